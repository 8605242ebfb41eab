"""How each factor of a term is coded, so that no term repeats what the earlier ones span."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from formulaic.transforms.contrasts import Contrasts, CustomContrasts

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._errors import EllipmixError


class Use(IntEnum):
    """What a variable gives to a product. Every level is the constant plus the contrasts."""

    CONSTANT = 0
    CONTRASTS = 1
    ALL = 2


@dataclass(frozen=True)
class VariableColumns:
    """Named columns of one variable. For a factor, `by_level` (columns, levels) holds them."""

    variable: str
    names: tuple[str, ...]
    by_level: Array | None = None


def products(
    terms: Sequence[tuple[str, ...]], factors: Collection[str]
) -> Iterator[list[list[tuple[str, Use]]]]:
    """For each term, the products of variables that span what it adds to the earlier terms."""
    spanned: set[frozenset[str]] = set()
    for term in terms:
        options = [(Use.CONSTANT, Use.CONTRASTS) if v in factors else (Use.ALL,) for v in term]
        parts = {
            uses: frozenset(itertools.compress(term, uses)) for uses in itertools.product(*options)
        }
        new = {uses for uses, part in parts.items() if part not in spanned}
        spanned.update(parts.values())
        for j in reversed(range(len(term))):
            for uses in [uses for uses in new if uses[j] is Use.CONTRASTS]:
                without, joined = (
                    (*uses[:j], use, *uses[j + 1 :]) for use in (Use.CONSTANT, Use.ALL)
                )
                if without in new:
                    new ^= {uses, without, joined}
        ordered = sorted(new, key=lambda uses: (sum(map(bool, uses)), uses[::-1]))
        yield [[(v, use) for v, use in zip(term, uses, strict=True) if use] for uses in ordered]


def code_factor(name: str, factor: Factor, contrasts: Any, use: Use) -> VariableColumns:
    """Indicators of all levels, of all but the first, or formulaic's `contrasts`."""
    identity, labels = np.eye(len(factor.levels)), factor.labels
    if use is Use.ALL:
        return VariableColumns(name, tuple(f"{name}[{label}]" for label in labels), identity)
    if contrasts is None or len(labels) == 1:
        return VariableColumns(
            name, tuple(f"{name}[T.{label}]" for label in labels[1:]), identity[1:]
        )
    try:
        contrasts = contrasts() if isinstance(contrasts, type) else contrasts
        if not isinstance(contrasts, Contrasts):
            contrasts = CustomContrasts(contrasts)
        table = contrasts.get_coding_matrix(list(factor.levels))
        pattern, matrix = contrasts.get_factor_format(factor.levels), table.to_numpy(dtype=float)
    except (ValueError, TypeError, IndexError) as error:
        raise EllipmixError(f"Cannot use the contrasts of {name}: {error}") from error
    if not _spans.spans(np.column_stack([np.ones(len(matrix)), matrix]), identity):
        raise EllipmixError(f"{name} needs {len(labels) - 1} independent contrasts. Add some.")
    return VariableColumns(
        name, tuple(pattern.format(name=name, field=f) for f in table.columns), matrix.T
    )
