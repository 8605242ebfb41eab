"""Small operations on stacks of arrays, shared by the numerical layers."""

import dataclasses
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Up to this order, arithmetic across the whole stack beats one LAPACK call a matrix.
_SMALL_ORDER = 4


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


def matvec(matrices: Array, vectors: Array) -> Array:
    """(..., n, m), (..., m) -> (..., n)."""
    return (matrices @ vectors[..., None])[..., 0]


def vecmat(vectors: Array, matrices: Array) -> Array:
    """(..., n), (..., n, m) -> (..., m)."""
    return (vectors[..., None, :] @ matrices)[..., 0, :]


def cross(left: Array, right: Array) -> Array:
    """Sum of products over all middle axes: (B, ..., r), (B, ..., s) -> (B, r, s)."""
    inner = int(np.prod(left.shape[1:-1]))
    flat = left.reshape(len(left), inner, left.shape[-1])
    return flat.mT @ right.reshape(len(right), inner, right.shape[-1])


def sandwich(bread: Array, fillings: Array) -> Array:
    """A S_r A' for symmetric S_r: (..., n, n), (..., n, n, m) -> (..., n, n, m)."""
    n, _, m = fillings.shape[-3:]
    half = bread @ fillings.reshape(*fillings.shape[:-3], n, n * m)
    stack = half.shape[:-2]
    turned = half.reshape(*stack, n, n, m).swapaxes(-2, -3).reshape(*stack, n, n * m)
    return (bread @ turned).reshape(*stack, n, n, m)


def cholesky_and_inverse(matrices: Array) -> tuple[Array, Array]:
    """Lower factors L with L L' = A, and their inverses. NaN where A is not positive definite."""
    order = matrices.shape[-1]
    if order > _SMALL_ORDER:
        try:
            factor = np.linalg.cholesky(matrices)
            return factor, np.linalg.inv(factor)
        except np.linalg.LinAlgError:
            pass  # LAPACK refuses the whole stack; the loops below spoil only the bad matrices.
    # The stack goes last, so that each step is one long contiguous operation.
    rest = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    factor, inverse = np.zeros_like(rest), np.zeros_like(rest)
    for j in range(order):
        factor[j:, j] = rest[j:, j] / np.sqrt(rest[j, j])
        inverse[j, j] = 1.0
        inverse[j, : j + 1] /= factor[j, j]
        if j + 1 < order:
            below = factor[j + 1 :, j, None]
            rest[j + 1 :, j + 1 :] -= below * factor[None, j + 1 :, j]
            inverse[j + 1 :, : j + 1] -= below * inverse[None, j, : j + 1]
    back = (*range(2, rest.ndim), 0, 1)
    return factor.transpose(back), np.ascontiguousarray(inverse.transpose(back))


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
