"""A model is a family and a structure; a sample is responses in that model's coordinates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array, take
from ellipmix._model.block import WORKING_CELLS, Block, Layout
from ellipmix._model.effects import Effects
from ellipmix._model.families import is_normal
from ellipmix._model.family import Family
from ellipmix._model.space import Space


class Structure(ABC):
    """mu_i(theta) and Sigma_i(theta) for independent groups of rows."""

    space: Space
    #: The group of each row, as codes 0, 1, 2, ... (N,).
    codes: Array
    #: What is subtracted from the responses before any arithmetic, to keep their digits. (N,).
    origin: Array
    #: The parameters that, multiplied by c, multiply every Sigma_i by c. It may be empty.
    scale_parameters: slice = slice(0, 0)
    #: The place of the residual scatter in theta, if the structure has one.
    sigma2: int | None = None
    effects: Sequence[Effects] = ()
    linear_mean: bool = False
    #: The places of unbounded coefficients in which a nonlinear mean is linear, all together.
    proportional: Array = np.zeros(0, dtype=int)
    #: Whether a coefficient moves a corner of the mean, so that a maximum need not be smooth.
    has_corners: bool = False
    #: The model of which this one is a linearisation, if it is one.
    original: "Original | None" = None
    #: How many replicates make a second or so of simulation, for data of the usual size.
    replicates_per_task: int = 500

    @abstractmethod
    def blocks(self, groups: Array, layout: Layout) -> list[Block]:
        """These groups, stacked; in the fastest form that has this layout."""

    @abstractmethod
    def mean(self, theta: Array) -> Array:
        """The mean of every row less `origin`, (B, p) -> (B, N)."""

    @abstractmethod
    def start(self, blocks: list[Block], responses: list[Array], guess: Array | None) -> Array:
        """Starting values (B, p). `guess` (1, p) helps where the data suggest no start."""

    def residual_scale(self, theta: Array) -> Array:
        """The scatter of a typical row's residual, against which a cone's rank is judged. (B,)."""
        return np.ones(len(theta))

    def ordinary(self, theta: Array) -> Array | None:
        """theta (B, p) with an unremarkable scatter in place of its own, if one is known."""
        return None

    def other_starts(self, theta: Array) -> list[Array]:
        """theta (B, p) with other values for a structure whose likelihood has several modes."""
        return []

    def power_of_mean(self, theta: Array) -> float:
        """The typical d log(standard deviation) / d log(mean) at theta (1, p)."""
        return 0.0


class Original(ABC):
    """A model that is fitted through a working one, which differs from sample to sample."""

    @abstractmethod
    def draw(self, model: "Model", theta: Array, rng: np.random.Generator, count: int) -> Array:
        """Responses (count, N) at the parameters (1, p) of the working `model`."""

    @abstractmethod
    def working(self, model: "Model", theta: Array, y: Array) -> "tuple[Model, Array] | None":
        """The working model of responses y (N,) and its estimate (1, p), sought from theta."""


@dataclass(frozen=True)
class Sample:
    """B replicates of the responses: by row (B, N), less the origin, and by block (B, G, n)."""

    rows: Array
    blocks: list[Array]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Array | slice) -> "Sample":
        if len(self) == 1:
            return self
        return Sample(take(self.rows, index), [take(block, index) for block in self.blocks])


@dataclass(frozen=True)
class Model:
    """The general elliptical model: y_i ~ El(mu_i(theta), Sigma_i(theta), g), independently."""

    family: Family
    structure: Structure
    blocks: list[Block]
    #: Whether the likelihood is the restricted one, which a normal linear model has.
    restricted: bool = False

    @classmethod
    def of(cls, family: Family, structure: Structure, groups: Array | None = None) -> "Model":
        if groups is None:
            groups = np.arange(structure.codes.max() + 1)
        return cls(family, structure, structure.blocks(groups, Layout.ANY))

    def without(self, rows: Array) -> "Model":
        """The model of all rows but these (N,), which still stand in the responses."""
        structure, codes = copy(self.structure), self.structure.codes
        structure.codes = np.where(rows, codes.max() + 1, codes)
        return Model.of(self.family, structure, np.unique(codes[~rows]))

    @property
    def space(self) -> Space:
        return self.structure.space

    @property
    def is_normal_linear(self) -> bool:
        """Whether y ~ N(X beta, Sigma), with a Sigma that does not depend on beta."""
        separate = self.space.scatter.start >= self.space.mean.stop
        return is_normal(self.family) and self.structure.linear_mean and separate

    @cached_property
    def groups(self) -> Array:
        """The groups, in the order of the blocks."""
        return np.concatenate([block.stack.groups for block in self.blocks])

    @cached_property
    def sizes(self) -> Array:
        """The number of rows of each of `groups`."""
        return np.concatenate([block.stack.sizes for block in self.blocks])

    def laid_out(self, layout: Layout) -> "Model":
        """The same model in coordinates that keep this much of the rows."""
        if all(block.layout >= layout for block in self.blocks):
            return self
        if layout not in self._layouts:
            blocks = self.structure.blocks(np.sort(self.groups), layout)
            self._layouts[layout] = Model(self.family, self.structure, blocks)
        return self._layouts[layout]

    @cached_property
    def _layouts(self) -> dict[Layout, "Model"]:
        return {}

    @cached_property
    def constants(self) -> list[Array]:
        """For each block, (3, G): the family's log constant and two information constants."""
        sizes = np.unique(self.sizes)
        family = self.family
        table = np.array(
            [(family.log_constant(q), *family.information_constants(q)) for q in sizes.tolist()]
        )
        return [table[np.searchsorted(sizes, block.stack.sizes)].T for block in self.blocks]

    def batches(self, replicates: int) -> list[slice]:
        """Runs of replicates whose working arrays stay small."""
        width = len(self.space)
        cells = max(block.cells for block in self.blocks)
        most = max(1, WORKING_CELLS // (cells * width + width**2))
        # A few replicates left over would cost a run of their own: the others take them instead.
        length = math.ceil(replicates / max(1, round(replicates / most))) or 1
        return [slice(first, first + length) for first in range(0, replicates, length)]

    def sample(self, rows: Array) -> Sample:
        """Responses (B, N), from which the origin has been subtracted."""
        return Sample(rows, [block.reduce(rows) for block in self.blocks])

    def ranks(self, theta: Array) -> Array:
        """The rank of each cone, (B, cones): its eigenvalues above 1e-6 sigma^2."""
        least = 1e-6 * self.structure.residual_scale(theta)[:, None]
        ranks = [(cone.spectrum(theta)[0] > least).sum(axis=1) for cone in self.space.cones]
        return np.array(ranks, dtype=int).reshape(len(ranks), len(theta)).T

    def is_singular(self, theta: Array) -> Array:
        orders = [cone.order for cone in self.space.cones]
        return np.asarray((self.ranks(theta) < orders).any(axis=1))
