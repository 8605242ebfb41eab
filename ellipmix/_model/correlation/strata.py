"""A correlation with its own parameters in each stratum of the groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, Derivatives
from ellipmix._model.correlation.base import Correlation
from ellipmix._model.jets import Jet
from ellipmix._model.space import Parameter
from ellipmix._model.spelling import in_stratum, runs


@dataclass(frozen=True, kw_only=True)
class Stratified(Correlation):
    """One of `parts` for each stratum. A row's position is its own, and then its stratum."""

    parts: tuple[Correlation, ...]
    places: tuple[slice, ...]
    listed: tuple[Parameter, ...]

    @classmethod
    def on_rows(
        cls,
        structure: Correlation,
        x: Array,
        groups: Array,
        levels: Sequence[str],
        strata: Mapping[str, Array],
        centred: bool,
    ) -> tuple["Stratified", Array]:
        """The structure and the positions, given each stratum's rows as a mask (N,)."""
        positions, parts, listed = np.column_stack([x, np.zeros(len(x))]), [], []
        for code, (label, rows) in enumerate(strata.items()):
            within = _renumbered(groups[rows])
            part, own = structure._on_rows(x[rows], within, centred)
            positions[rows] = np.column_stack([own, np.full(len(own), code)])
            parts.append(part)
            listed.append([in_stratum(one, label) for one in part.parameters(own, within, levels)])
        places = runs([len(own) for own in listed])
        flat = tuple(one for own in listed for one in own)
        return cls(parts=tuple(parts), places=places, listed=flat), positions

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        return list(self.listed)

    def matrix(self, values: Array, x: Array) -> Array:
        whole = np.zeros((len(values), *x.shape[:-1], x.shape[-2]))
        for part, place, chosen, inside in self._pieces(x):
            own = part.matrix(values[:, place], self._positions(x[chosen]))
            whole[:, chosen] += np.where(inside, own, 0.0)
        return whole

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        shape, count = (len(values), *x.shape[:-1], x.shape[-2]), values.shape[1]
        value, gradient, hessian = np.zeros(shape), np.zeros((*shape, count)), None
        for part, place, chosen, inside in self._pieces(x):
            own = part.derivatives(values[:, place], self._positions(x[chosen]))
            value[:, chosen] += np.where(inside, own.value, 0.0)
            gradient[..., place][:, chosen] = own.gradient * inside[..., None]
            if own.hessian is not None:
                hessian = np.zeros((*shape, count, count)) if hessian is None else hessian
                hessian[..., place, place][:, chosen] = own.hessian * inside[..., None, None]
        return Derivatives(value, gradient, hessian)

    def is_valid(self, values: Array) -> Array:
        return np.all([part.is_valid(values[:, place]) for part, place in self._placed], axis=0)

    def __str__(self) -> str:
        return str(self.parts[0])

    @property
    def independent_at(self) -> float | None:  # type: ignore[override]
        return self.parts[0].independent_at

    @property
    def linear_in_parameters(self) -> bool:  # type: ignore[override]
        return self.parts[0].linear_in_parameters

    @property
    def _may_degenerate(self) -> bool:  # type: ignore[override]
        return self.parts[0]._may_degenerate

    @property
    def _repeat_remedy(self) -> str | None:
        return self.parts[0]._repeat_remedy

    def _other_starts(self, x: Array, groups: Array) -> list[list[float]]:
        starts = [part._other_starts(*rows) for part, _, rows in self._by_stratum(x, groups)]
        return [np.concatenate(alike).tolist() for alike in zip(*starts, strict=True)]

    def _at_corner(self, values: Array, x: Array, groups: Array) -> Array:
        each = self._by_stratum(x, groups)
        return np.hstack([part._at_corner(values[:, place], *rows) for part, place, rows in each])

    def _chain_order(self, x: Array) -> Array | None:
        return self.parts[0]._chain_order(self._positions(x))

    @property
    def _recoded(self) -> Mapping[int, tuple[float, float]]:
        return {
            place.start + j: ends
            for part, place in self._placed
            for j, ends in part._recoded.items()
        }

    def _to_user(self, values: Jet) -> Jet:
        parts = [part._to_user(values[:, place]) for part, place in self._placed]
        return Jet.stack([own[:, j] for own in parts for j in range(own.value.shape[1])])

    def _from_user(self, values: Array) -> Array:
        return np.hstack([part._from_user(values[:, place]) for part, place in self._placed])

    def _strata_of(self, count: int) -> Sequence[slice]:
        return self.places

    @property
    def _placed(self) -> Iterator[tuple[Correlation, slice]]:
        return zip(self.parts, self.places, strict=True)

    def _positions(self, x: Array) -> Array:
        return x[..., :-1] if self.parts[0]._takes_coordinates else x[..., 0]

    def _pieces(self, x: Array) -> Iterator[tuple[Correlation, slice, Array, Array]]:
        """Each part with its place, the groups (G,) that have it, and their pairs that do."""
        for code, (part, place) in enumerate(self._placed):
            rows = x[..., -1] == code
            if (chosen := rows.any(axis=1)).any():
                yield part, place, chosen, rows[chosen, :, None] & rows[chosen, None, :]

    def _by_stratum(
        self, x: Array, groups: Array
    ) -> Iterator[tuple[Correlation, slice, tuple[Array, Array]]]:
        for code, (part, place) in enumerate(self._placed):
            rows = x[:, -1] == code
            yield part, place, (self._positions(x[rows]), _renumbered(groups[rows]))


def _renumbered(groups: Array) -> Array:
    return np.unique(groups, return_inverse=True)[1]
