"""Column spaces, judged in a way that units and origins do not disturb."""

import numpy as np

from ellipmix._arrays import Array

# Rounding leaves an aliased column near 1e15; the cube of calendar years is near 1e10.
_ALIASED = 1e12


@np.errstate(all="ignore")
def independent(matrix: Array) -> Array:
    """The indices of the columns that are not combinations of earlier ones.

    A column is aliased when the coefficients that make a unit vector of its remainder are so
    large that the remainder could be rounding.
    """
    if _clearly_independent(matrix):
        return np.arange(matrix.shape[1])
    largest = np.abs(matrix).max(axis=0, initial=0.0)
    factor = np.linalg.qr(matrix / np.where(largest > 0, largest, 1.0), mode="r")
    lengths = np.linalg.norm(factor, axis=0)
    factor, order = factor / np.where(lengths > 0, lengths, 1.0), len(factor)
    axes, inverse, kept = np.zeros((order, order)), np.zeros((order, order)), list[int]()
    for j, column in enumerate(factor.T):
        rank = len(kept)
        if rank == order:
            break
        along = axes[:rank] @ column
        rest = column - along @ axes[:rank]
        rest -= (axes[:rank] @ rest) @ axes[:rank]
        length = np.sqrt(rest @ rest)
        coefficients = np.append(-inverse[:rank, :rank] @ along, 1.0) / length
        if np.abs(coefficients).sum() < _ALIASED:
            axes[rank], inverse[: rank + 1, rank] = rest / length, coefficients
            kept.append(j)
    return np.array(kept, dtype=int)


def _clearly_independent(matrix: Array) -> bool:
    """The usual case, which cross-products settle far faster than a QR factor does."""
    if not 0 < matrix.shape[1] <= len(matrix):
        return False
    products = matrix.T.astype(float, copy=False) @ matrix
    lengths = np.sqrt(products.diagonal())
    if not np.all((lengths > 1e-100) & (lengths < 1e100)):
        return False
    return bool(np.linalg.eigvalsh(products / np.outer(lengths, lengths))[0] > 1e-6)


def basis(matrix: Array) -> Array:
    """Columns of the matrix that span it."""
    return matrix[:, independent(matrix)]


def spans(matrix: Array, other: Array) -> bool:
    """Whether every column of `other` is a combination of those of `matrix`."""
    return bool(np.all(independent(np.column_stack([matrix, other])) < matrix.shape[1]))


def complement(columns: Array) -> Array:
    """Orthonormal rows that are orthogonal to these independent columns."""
    return np.linalg.qr(columns, mode="complete").Q[:, columns.shape[1] :].T
