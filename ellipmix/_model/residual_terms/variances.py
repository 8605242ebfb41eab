"""A variance function on the rows of a fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, Derivatives
from ellipmix._model.jets import Jet
from ellipmix._model.residual_terms.special_cases import (
    SpecialCase,
    Surface,
    columns,
    have_same_bounds,
    probes,
)
from ellipmix._model.space import Parameter
from ellipmix._model.variance import Variance


@dataclass(frozen=True)
class VarianceTerm:
    """A variance function with its covariate (N,) and its place in theta.

    A log-linear one works as delta (c(x) - centre), so that the working sigma^2 is the scatter
    amid the data. At x = 0 it can be 1e-300, and is almost collinear with delta.
    """

    structure: Variance
    x: Array
    place: slice
    parameters: Sequence[Parameter]
    centre: float = 0.0
    #: Where each stratum has its own parameters: every row's stratum (N,), and their places.
    strata: Array | None = None
    by_stratum: tuple[slice, ...] = ()
    other_starts: Sequence[Sequence[float]] = ()

    @property
    def keys(self) -> Array:
        """What two rows must share to get the same variance, (N, k), unless it follows the mean."""
        return np.column_stack([self.x] if self.strata is None else [self.x, self.strata])

    def log_sd(self, theta: Array, mean: Array) -> Array:
        """The working log s by row, given the mean (B, N)."""
        own = theta[:, self.place]
        if self.recoded:
            own = self.to_user(own).value
        return self._log_sd(own, mean) - (own * self.tilt).sum(axis=1, keepdims=True)

    @property
    def recoded(self) -> Mapping[int, tuple[float, float]]:
        """The places of the working parameters that are not the user's, with the user's ranges."""
        places = self.structure._recoded if self.centre else ()
        return {j: (self.parameters[j].lower, self.parameters[j].upper) for j in places}

    def to_user(self, values: Array) -> Jet:
        return self.structure._to_user(Jet.variables(values), self.centre)

    def from_user(self, values: Array) -> Array:
        return self.structure._to_user(Jet.variables(values), -self.centre).value

    @property
    def tilt(self) -> Array | float:
        return self.structure._tilt(self.centre) if self.centre else 0.0

    def derivatives(
        self, theta: Array, rows: Array, mean: Derivatives
    ) -> tuple[Array, Derivatives]:
        """The places in theta on which the working log s of `rows` (G, q) depends, and how."""
        follows, values = self.structure._follows_mean, theta[:, self.place]
        x = mean if follows else Derivatives(self.x[rows][None], np.zeros(0))
        shared = np.arange(x.gradient.shape[-1])
        places = np.append(shared, np.arange(self.place.start, self.place.stop))
        if self.strata is None:
            return places, self.structure._centred(values, x, self.centre)
        shape = (len(theta), *rows.shape)
        value, gradient = np.zeros(shape), np.zeros((*shape, len(places)))
        hessian = np.zeros((*shape, len(places), len(places)))
        for own, inside in self._each_stratum(rows):
            part = self.structure._centred(values[:, own], x, 0.0)
            among = np.append(shared, len(shared) + np.arange(own.start, own.stop))
            value += np.where(inside, part.value, 0.0)
            gradient[..., among] += np.where(inside[..., None], part.gradient, 0.0)
            if part.hessian is not None:
                bend = np.where(inside[..., None, None], part.hessian, 0.0)
                hessian[..., among[:, None], among] += bend
        return places, Derivatives(value, gradient, hessian)

    def constancy(self) -> SpecialCase | None:
        """Where the variance is constant, if it is so at the starting values or in a limit."""
        start = columns(self.parameters)[0]
        if self.structure._flattens:
            return SpecialCase.without_rows(len(start), regular=False)
        if np.ptp(self._log_sd(start[None], self._somewhere[None])) > 1e-12:
            return None
        return SpecialCase.of(np.eye(len(start)), start)

    @np.errstate(all="ignore")
    def is_like(self, other: "VarianceTerm") -> bool:
        alike = have_same_bounds(self.parameters, other.parameters) and len(self.x) == len(other.x)
        if not alike or self.strata is not None or other.strata is not None:
            return alike and self._is_like_by_stratum(other)
        tried = probes(self.parameters)
        return self.structure._is_like(self._somewhere, other.structure, other._somewhere, tried)

    def _is_like_by_stratum(self, other: "VarianceTerm") -> bool:
        if self.strata is None or other.strata is None:
            return False
        tried, mean = probes(self.parameters), self._somewhere[None]
        return np.allclose(self._log_sd(tried, mean), other._log_sd(tried, mean), 1e-12, 0)

    def _log_sd(self, values: Array, mean: Array) -> Array:
        x = mean[:, None] if self.structure._follows_mean else self.x[None]
        if self.strata is None:
            return self.structure.log_sd(values, x)[:, 0]
        parts = (
            np.where(inside, self.structure.log_sd(values[:, own], x)[:, 0], 0.0)
            for own, inside in self._each_stratum(slice(None))
        )
        return np.asarray(sum(parts))

    def _each_stratum(self, rows: Array | slice) -> Iterator[tuple[slice, Array]]:
        assert self.strata is not None
        return ((own, self.strata[rows] == code) for code, own in enumerate(self.by_stratum))

    @property
    def _somewhere(self) -> Array:
        """The covariate; for one that follows the mean, any values."""
        if len(self.x):
            return self.x
        return _any_mean(3 if self.strata is None else len(self.strata))


@np.errstate(all="ignore")
def variances_within(
    inner: Sequence[VarianceTerm], outer: Sequence[VarianceTerm], rows: int
) -> SpecialCase | None:
    """How one product of variance functions lies in another, whose parameters are joined."""

    def surface(terms: Sequence[VarianceTerm]) -> Surface:
        edges, mean = np.cumsum([len(term.parameters) for term in terms])[:-1], _any_mean(rows)

        def at(values: Array) -> Array:
            pairs = zip(terms, np.split(values, edges, axis=1), strict=True)
            total = np.asarray(sum(term._log_sd(own, mean[None]) for term, own in pairs))
            return np.asarray(total - total.mean(axis=1, keepdims=True))  # sigma^2 takes the rest.

        return Surface(at, [one for term in terms for one in term.parameters])

    # Free ratios that match at a few points match everywhere: their logarithms span a plane.
    free = all(term.structure.categorical for term in outer)
    return surface(outer).special_case(surface(inner), allow_curves=free)


def _any_mean(rows: int) -> Array:
    return np.random.default_rng(0).uniform(0.5, 3.0, rows)
