"""Responses drawn from a model, and the fits of many replicates, in tasks of bounded memory."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ellipmix._arrays import Array, Batch, keep_freed_memory
from ellipmix._fitting.ascent import Estimate, climb
from ellipmix._fitting.search import maximize
from ellipmix._inference.statistics import NullAndFull, fit_null
from ellipmix._model.block import Layout
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction
from ellipmix._progress import progress

T = TypeVar("T", bound=Batch)

_TIE = 1e-6  # On the boundary LR is often exactly 0, up to the optimiser's precision.
_TASK_CELLS = 2_000_000


@dataclass(frozen=True)
class Truth:
    """The model and the parameters (1, p) from which responses are drawn."""

    model: Model
    theta: Array

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Responses less the origin, (count, N). A linearisation draws from its true model."""
        structure = self.model.structure
        if structure.original:
            return structure.original.draw(self.model, self.theta, rng, count) - structure.origin
        return self.draw_elliptical(rng, count)

    @np.errstate(invalid="ignore")
    def draw_elliptical(self, rng: np.random.Generator, count: int) -> Array:
        """mu + sqrt(u) P z / |z| in each group."""
        model = self.model.laid_out(Layout.IN_ORDER)
        rows = np.zeros((count, len(model.structure.codes)))
        for block in model.blocks:
            stack, root = block.stack, block.moments(self.theta).scatter.factor()
            z = rng.standard_normal((count, *stack.rows.shape)) * stack.present
            u = np.empty(z.shape[:2])
            for size in np.unique(stack.sizes).tolist():
                alike = stack.sizes == size
                u[:, alike] = model.family.sample_distance(rng, size, (count, int(alike.sum())))
            z *= np.sqrt(u / np.einsum("bgq,bgq->bg", z, z))[..., None]
            stack.scatter_into(rows, block.transform(root.times, z))
        return rows + model.structure.mean(self.theta)


@dataclass
class Responses(Batch):
    rows: Array


@dataclass
class Roots(Batch):
    """r, or the square root of LR where it has no sign."""

    root: Array
    converged: Array


@dataclass(frozen=True)
class Experiment:
    """What is done to each replicate: a test of `restriction` in `model`.

    With a `smaller` model, the null hypothesis is that model under the restriction.
    """

    model: Model
    guess: Array
    restriction: Restriction
    smaller: Truth | None = None
    #: Whether `model` is the working model of the one replicate, and `guess` its estimate.
    settled: bool = False

    def each(self, rows: Array, analyse: "Callable[[Experiment, Array], T]") -> T:
        """Analyse replicates together, or one by one if each has a working model of its own."""
        structure = self.model.structure
        if self.settled or not structure.original:
            return analyse(self, rows)
        parts = []
        for y in rows + structure.origin:
            if found := structure.original.working(self.model, self.guess, y):
                model, theta = found
                restriction = model.space.carried(self.restriction, self.model.space)
                own, y = Experiment(model, theta, restriction, settled=True), y[None]
            else:  # Without responses its fits fail, and so it is counted.
                own, y = replace(self, settled=True), np.full((1, len(y)), np.nan)
            parts.append(analyse(own, y - own.model.structure.origin))
        return type(parts[0]).concatenate(parts)

    def maximum(self, rows: Array) -> tuple[Sample, Estimate]:
        sample, free = self.model.sample(rows), Restriction.none(len(self.model.space))
        if self.settled:
            return sample, climb(self.model, sample, self.guess, free, scoring=False)
        return sample, maximize(self.model, sample, self.guess)

    def fits(self, rows: Array) -> tuple[Sample, NullAndFull]:
        sample, full = self.maximum(rows)
        near = None if self.model.structure.linear_mean else self.guess
        return sample, fit_null(self.model, sample, full, self.restriction, near)

    def roots(self, rows: Array) -> Roots:
        """`rows` are responses less the origin of the model from which they were drawn."""
        if self.smaller is None:
            return self.each(rows, _roots)
        null = fit_smaller(self.smaller.model, rows, self.restriction, self.smaller.theta)
        moved = rows + (self.smaller.model.structure.origin - self.model.structure.origin)
        full = fit_smaller(self.model, moved, Restriction.none(len(self.model.space)), self.guess)
        with np.errstate(invalid="ignore"):
            root = np.sqrt(np.maximum(2 * (full.loglik - null.loglik), 0.0))
        return Roots(root, full.converged & null.converged)


def _roots(experiment: Experiment, rows: Array) -> Roots:
    fits = experiment.fits(rows)[1]
    return Roots(fits.root, fits.converged)


@dataclass(frozen=True)
class Replicates:
    """A statistic, and its values under the null hypothesis with NaN for failures.

    It is r if the test has a `direction`, 1 or -1, and LR if that is 0.
    """

    observed: float
    values: Array
    direction: int

    @classmethod
    def of(cls, root: float, simulated: Roots, alternative: str) -> "Replicates":
        roots = np.where(simulated.converged, simulated.root, np.nan)
        if alternative == "two-sided":
            return cls(root**2, roots**2, 0)
        return cls(root, roots, 1 if alternative == "greater" else -1)

    @property
    def failed(self) -> int:
        return int(np.isnan(self.values).sum())

    @property
    def extreme(self) -> int:
        sign = self.direction or 1
        return int(np.sum(sign * self.values >= sign * self.observed - _TIE))

    @property
    def pvalue(self) -> float:
        used = len(self.values) - self.failed
        return (1 + self.extreme) / (1 + used) if used else np.nan

    def critical(self, share: float) -> float:
        """The size of r beyond which the p-value is at most `share`; inf if it never is."""
        ordered = np.sort((self.direction or 1) * self.values[~np.isnan(self.values)])[::-1]
        place = int(share * (len(ordered) + 1) + 1e-9) - 1
        if place < 0:
            return np.inf
        return float(ordered[place] if self.direction else np.sqrt(ordered[place]))


def fit_smaller(model: Model, rows: Array, restriction: Restriction, guess: Array) -> Estimate:
    """The maxima under a restriction, which may be none. Their theta is in `model`'s terms."""

    def fit(own: Experiment, rows: Array) -> Estimate:
        found = own.fits(rows)[1].null if restriction.df else own.maximum(rows)[1]
        if own.model is not model:
            found.theta[0] = model.space.from_user(own.model.space.to_user(found.theta[0]))
        return found

    return Experiment(model, guess, restriction).each(rows, fit)


@dataclass(frozen=True)
class Plan:
    """How many replicates, from which seed, on how many workers."""

    nsim: int
    seed: int
    n_jobs: int = 1
    progress: bool | None = None
    #: Plans that differ in this alone draw independently.
    stream: int = 0

    def run(self, truth: Truth, analyse: Callable[[Array], T]) -> T:
        """Draw and analyse. The tasks depend on the model alone, so the workers change nothing."""
        structure = truth.model.structure
        cells = len(structure.codes) + 10 * len(structure.space) ** 2
        length = min(structure.replicates_per_task, max(1, _TASK_CELLS // cells))
        counts = [min(length, self.nsim - first) for first in range(0, self.nsim, length)]
        parts = []
        with (
            progress("simulation", self.nsim, "fits", self.progress) as count,
            closing(self._results(truth, analyse, counts)) as results,
        ):
            for part in results:
                parts.append(part)
                count(len(part))
        return type(parts[0]).concatenate(parts)

    def _results(
        self, truth: Truth, analyse: Callable[[Array], T], counts: list[int]
    ) -> Generator[T, None, None]:
        tasks = (
            (truth, analyse, np.random.SeedSequence(self.seed, spawn_key=(self.stream, j)), count)
            for j, count in enumerate(counts)
        )
        if self.n_jobs == 1:
            yield from (_task(*task) for task in tasks)
            return
        from joblib import Parallel, delayed
        from joblib.parallel import get_active_backend

        # The backend "multiprocessing" gives its results only all at once.
        stepwise = getattr(get_active_backend()[0], "supports_return_generator", False)
        workers = Parallel(self.n_jobs, return_as="generator" if stepwise else "list")
        yield from workers(delayed(_task)(*task) for task in tasks)


def _task(
    truth: Truth, analyse: Callable[[Array], T], seed: np.random.SeedSequence, count: int
) -> T:
    keep_freed_memory()
    return analyse(truth.draw(np.random.default_rng(seed), count))
