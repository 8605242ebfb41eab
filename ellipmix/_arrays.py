"""Small operations on stacks of arrays, shared by the numerical layers."""

import dataclasses
import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

#: Up to this order, arithmetic across the whole stack beats one LAPACK call a matrix.
SMALL_ORDER = 4


class Batch:
    """Base of dataclasses whose fields are arrays with a leading axis of replicates.

    A batch of one stands for any number of equal replicates.
    """

    def _arrays(self) -> list[Array]:
        return list(vars(self).values())

    def __len__(self) -> int:
        return len(self._arrays()[0])

    def __getitem__(self, index: Array | slice) -> Self:
        return type(self)(*(take(array, index) for array in self._arrays()))

    def __setitem__(self, index: Array, other: Self) -> None:
        for mine, theirs in zip(self._arrays(), other._arrays(), strict=True):
            mine[index] = theirs

    def repeat(self, count: int) -> Self:
        """A writable copy with `count` replicates."""
        return self[np.arange(count)]

    @classmethod
    def concatenate(cls, parts: list[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(part._arrays() for part in parts), strict=True)))


@dataclasses.dataclass
class Derivatives:
    """A function's value (...), gradient (..., m) and Hessian (..., m, m; None if zero)."""

    value: Array
    gradient: Array
    hessian: Array | None = None


def take(array: Array, index: Array | slice) -> Array:
    """The chosen replicates; a leading axis of length one serves every replicate."""
    if len(array) > 1:
        return array[index]
    if isinstance(index, slice):
        return array
    return array[np.zeros(int(index.sum()) if index.dtype == bool else len(index), dtype=int)]


def diagonal(matrices: Array) -> Array:
    """A writable view of the diagonals, (..., n, n) -> (..., n)."""
    return np.einsum("...ii->...i", matrices)


def outer(left: Array, right: Array) -> Array:
    """(..., n), (..., m) -> (..., n, m)."""
    return left[..., :, None] * right[..., None, :]


def groups_inner(array: Array) -> Array:
    """The same values (B, G, ...), with the groups adjacent in memory.

    BLAS spends 100 ns on each matrix of a stack, however small. In this layout the products below
    run along the groups instead, several times faster for matrices of order 4 or less.
    """
    result = _empty_groups_inner(array.shape)
    result[...] = array
    return result


def empty_as(template: Array, shape: tuple[int, ...]) -> Array:
    """An array (B, G, ...) that is laid out as the stack of matrices `template` is."""
    inner = _has_groups_inner(template) and suits_groups_inner(shape)
    return _empty_groups_inner(shape) if inner else np.empty(shape)


def suits_groups_inner(shape: tuple[int, ...]) -> bool:
    """Not where a few groups have many columns, as the blocks of a variety trial do."""
    return shape[-1] <= max(shape[1], 2 * SMALL_ORDER)


def _empty_groups_inner(shape: tuple[int, ...]) -> Array:
    rank = len(shape)
    return np.empty((*shape[2:], *shape[:2])).transpose(rank - 2, rank - 1, *range(rank - 2))


def _has_groups_inner(stack: Array) -> bool:
    return stack.ndim > 3 and stack.strides[1] == stack.itemsize


def _along_groups(formula: str, left: Array, right: Array, *shape: int) -> Array:
    out = _empty_groups_inner(
        (max(len(left), len(right)), max(left.shape[1], right.shape[1]), *shape)
    )
    return np.einsum(formula, left, right, out=out)


def product(left: Array, right: Array) -> Array:
    """(B, G, n, k), (B, G, k, m) -> (B, G, n, m)."""
    if _has_groups_inner(left):
        return _along_groups("...ik,...kj->...ij", left, right, left.shape[2], right.shape[3])
    return left @ right


def matvec(matrices: Array, vectors: Array) -> Array:
    """(..., n, m), (..., m) -> (..., n)."""
    if _has_groups_inner(matrices):
        return _along_groups("...ik,...k->...i", matrices, vectors, *matrices.shape[2:-1])
    return (matrices @ vectors[..., None])[..., 0]


def vecmat(vectors: Array, matrices: Array) -> Array:
    """(..., n), (..., n, m) -> (..., m)."""
    if _has_groups_inner(matrices):
        shape = (*matrices.shape[2:-2], matrices.shape[-1])
        return _along_groups("...km,...k->...m", matrices, vectors, *shape)
    return (vectors[..., None, :] @ matrices)[..., 0, :]


def cross(left: Array, right: Array) -> Array:
    """Sum of products over all middle axes: (B, ..., r), (B, ..., s) -> (B, r, s)."""
    if _has_groups_inner(left) and _has_groups_inner(right):
        order = (*range(2, left.ndim - 1), 0, 1, left.ndim - 1)
        parts = left.transpose(order).mT @ right.transpose(order)
        return parts.sum(axis=tuple(range(left.ndim - 3)))
    inner = math.prod(left.shape[1:-1])
    flat = left.reshape(len(left), inner, left.shape[-1])
    return flat.mT @ right.reshape(len(right), inner, right.shape[-1])


def inner_products(left: Array, right: Array) -> Array:
    """Sum of products over all later axes: (B, r, ...), (B, s, ...) -> (B, r, s)."""
    inner = math.prod(left.shape[2:])
    return left.reshape(*left.shape[:2], inner) @ right.reshape(*right.shape[:2], inner).mT


def distinct_rows(keys: Array) -> tuple[Array, Array]:
    """Of keys (n, ...): the first of each kind, and the kind of each. Sorting bytes is fastest."""
    flat = np.ascontiguousarray(keys, dtype=float).reshape(len(keys), math.prod(keys.shape[1:]))
    whole = flat.view(f"V{flat.itemsize * flat.shape[1]}")[:, 0]
    return np.unique(whole, return_index=True, return_inverse=True)[1:]


def combine(values: Array, basis: Array) -> Array:
    """Linear combinations: (B, m), (1, G, ..., m) -> (B, G, ...)."""
    if _has_groups_inner(basis):
        rank = basis.ndim - 1
        inner = values @ basis[0].transpose(*range(1, rank), 0)
        return inner.transpose(rank - 2, rank - 1, *range(rank - 2))
    flat = basis.reshape(math.prod(basis.shape[:-1]), basis.shape[-1])
    return (values @ flat.T).reshape(len(values), *basis.shape[1:-1])


def sandwich(bread: Array, fillings: Array) -> Array:
    """A S_r A' for symmetric S_r: (B, G, n, n), (B, G, n, n, m) -> (B, G, n, n, m)."""
    n, _, m = shape = fillings.shape[-3:]
    if _has_groups_inner(bread):
        half = _along_groups("...ik,...kjr->...ijr", bread, fillings, *shape)
        return _along_groups("...jk,...ikr->...ijr", bread, half, *shape)
    half = bread @ fillings.reshape(*fillings.shape[:-3], n, n * m)
    stack = half.shape[:-2]
    turned = half.reshape(*stack, n, n, m).swapaxes(-2, -3).reshape(*stack, n, n * m)
    return (bread @ turned).reshape(*stack, n, n, m)


def cholesky_and_inverse(matrices: Array) -> tuple[Array, Array]:
    """Lower factors L with L L' = A, and their inverses. NaN where A is not positive definite.

    Small ones are returned with the stack adjacent in memory.
    """
    order = matrices.shape[-1]
    if order > SMALL_ORDER and order * 8 > math.prod(matrices.shape[:-2]):
        try:
            factor = np.linalg.cholesky(matrices)
            return factor, np.linalg.inv(factor)
        except np.linalg.LinAlgError:
            pass  # LAPACK refuses the whole stack; the loops below spoil only the bad matrices.
    rank = matrices.ndim
    rest = matrices.transpose(rank - 2, rank - 1, *range(rank - 2)).copy()
    factor, inverse = np.zeros((2, *rest.shape))
    for j in range(order):
        factor[j:, j] = rest[j:, j] / np.sqrt(rest[j, j])
        inverse[j, j] = 1.0
        inverse[j, : j + 1] /= factor[j, j]
        if j + 1 < order:
            below = factor[j + 1 :, j, None]
            rest[j + 1 :, j + 1 :] -= below * factor[None, j + 1 :, j]
            inverse[j + 1 :, : j + 1] -= below * inverse[None, j, : j + 1]
    back = (*range(2, rank), 0, 1)
    inverse = inverse.transpose(back)
    return factor.transpose(back), inverse if order <= SMALL_ORDER else inverse.copy()


def solve(matrices: Array, right: Array) -> Array:
    """A^-1 b for stacks (..., n, n), (..., n, k). NaN, not an exception, where A is singular."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)[..., None, None]
        safe = np.where(regular, matrices, np.eye(matrices.shape[-1]))
        return np.where(regular, np.linalg.solve(safe, right), np.nan)


def eigh(matrices: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues and eigenvectors; a matrix that is not finite counts as zero."""
    finite = np.isfinite(matrices)
    if not finite.all():
        matrices = np.where(finite.all(axis=(-1, -2), keepdims=True), matrices, 0.0)
    return np.linalg.eigh(matrices)


def unit_diagonal(matrices: Array) -> tuple[Array, Array]:
    """D A D with a unit diagonal, and the diagonal of D. It makes a solve blind to units."""
    size = np.abs(diagonal(matrices))
    scale = 1 / np.sqrt(np.where(size > 0, size, 1.0))
    return matrices * outer(scale, scale), scale


def symmetric_inverse(matrices: Array) -> Array:
    """A^-1 for symmetric A, whatever the units of its rows; NaN where it is singular."""
    scaled, scale = unit_diagonal(matrices)
    return scale[..., None] * solve(scaled, scale[..., None] * np.eye(scale.shape[-1]))


def keep_freed_memory() -> None:
    """Once it has freed a large block, glibc stops giving working arrays back to the system."""
    np.empty(4_000_000)
