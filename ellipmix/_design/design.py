"""What every kind of model gives to the analysis: arrays, and the names that go with them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._design.random_terms import RandomTerm
from ellipmix._errors import EllipmixError, listing
from ellipmix._formulas.mean import Term
from ellipmix._model.effects import Effects
from ellipmix._model.model import Model, Sample, Structure

#: A stray subject or two, with items of their own, must not pass for a sample of groups.
_LEAST_COMPONENTS = 4


@dataclass(frozen=True)
class Labels:
    """What is said about a design. `cautions` are warned of and repeated under every test."""

    response: str
    call: Mapping[str, str]  # "Formula", "Random" and so on, as the user wrote them
    omitted: int = 0
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def described(self) -> str:
        formula, *others = self.call.values()
        return f"{formula} [{', '.join(others)}]" if others else formula


@dataclass(frozen=True)
class Targets:
    """Rows to predict, at the estimate and in working parameters."""

    index: "pd.Index[Any]"
    mean: Array  # (n,)
    gradient: Array  # (n, coefficients)
    residual_scatter: Array | None  # (n,); None unless asked for
    #: For each of the structure's effects, Z (n, k) and the rows' levels (n,); -1 is a new one.
    effects: list[tuple[Array, Array]] = field(default_factory=list)


class Design(ABC):
    """Responses `y` (N,) with a label each in `index`, in independent `groups`."""

    title: str
    labels: Labels
    y: Array
    index: "pd.Index[Any]"
    groups: Factor
    #: The name of the grouping; None where each row of the data is a group of its own. Crossed
    #: factors and a single field have groups that are not among the `groupings`.
    group_name: str | None
    #: Every grouping that the model names, outermost first.
    groupings: Mapping[str, Factor]
    structure: Structure
    random: Sequence[RandomTerm] = ()
    #: For each random term, which of the structure's effects it is made of.
    parts: Sequence[Sequence[Effects]] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all parameters, the coefficients first."""
        return self.structure.space.names

    @property
    def group_labels(self) -> "pd.Index[Any]":
        return pd.Index(self.groups.levels, name=self.group_name, tupleize_cols=False)

    @property
    def is_crossed(self) -> bool:
        """Whether no grouping contains the others, so the groups are the connected components."""
        return False

    @property
    def subjects(self) -> tuple[str | None, Factor]:
        """What a reader counts as the units: the groups, or the first of crossed factors."""
        return self.group_name, self.groups

    @property
    def lack_of_groups(self) -> str | None:
        """Why the groups are too few to show anything about tails or outlying groups."""
        count = len(self.groups.levels)
        if self.is_crossed and count < _LEAST_COMPONENTS:
            left = "one independent group" if count == 1 else f"only {count} independent groups"
            return f"the factors {listing(self.groupings)} are crossed, which leaves {left}"
        if count > 1:
            return None
        return f"{self.group_name!r} has one group" if self.groupings else "the rows form one group"

    @property
    def synonyms(self) -> dict[str, str]:
        """Other spellings of parameters' names that a hypothesis may use."""
        return {}

    @property
    def terms(self) -> Sequence[Term]:
        """The terms of a linear mean."""
        return ()

    @property
    def aliased(self) -> list[str]:
        """The columns of a linear mean that were dropped as combinations of others."""
        return []

    @property
    def idle_grouping(self) -> str | None:
        """A grouping that names the independent units, while nothing correlates their rows."""
        return None

    @property
    def remarks(self) -> list[str]:
        """What a reader of any test must know about the way in which it is fitted."""
        return []

    @property
    def is_curve(self) -> bool:
        """Whether it is a regression whose mean is nonlinear in its coefficients."""
        return False

    @property
    def follows_own_fits(self) -> bool:
        """Whether a variance function asks for each group's own fitted values."""
        return False

    @property
    def starts_itself(self) -> bool:
        """Whether its starting values come from the data, and not from the user."""
        return False

    @property
    def state(self) -> Array | None:
        """What fitting finds beside the parameters: the point at which a model is linearised."""
        return None

    def in_state(self, state: Array) -> "Design":
        return self

    def is_settled(self, model: Model, sample: Sample, theta: Array) -> bool:
        """Whether the estimate theta (1, p) leads back to this `state`."""
        return True

    def places(self, coefficients: int) -> list[slice]:
        """Where each random term's parameters stand, after so many coefficients."""
        edges = np.cumsum([coefficients, *(len(term.entries) for term in self.random)]).tolist()
        return [slice(*ends) for ends in pairwise(edges)]

    def has_rows_of(self, other: "Design") -> bool:
        """Whether both are of the same responses, from the same rows."""
        whole = self.labels.omitted == other.labels.omitted == 0
        return np.array_equal(self.y, other.y) and (whole or self.index.equals(other.index))

    def coefficients_of(self, term: Term) -> list[int]:
        """The places of a term's parameters."""
        return []

    def uncentred(self) -> "Design":
        """The same design, with working parameters that are all linear in the user's."""
        return self

    def tune(
        self, model: Model, sample: Sample, theta: Array | None = None, check: bool = True
    ) -> bool:
        """Suit numerical derivatives to theta (1, p), or to the start; False if there are none."""
        return False

    @abstractmethod
    def on_boundary(self, values: Mapping[str, float]) -> "Design":
        """The smaller design in which these parameters are at an end of their range."""

    @abstractmethod
    def targets(self, theta: Array, new: Any, with_scatter: bool) -> Targets:
        """The rows `new`, in the design's own form, or the fitted rows for None."""

    def group_targets(self, theta: Array, new: Any, with_scatter: bool) -> Targets:
        """The same, for a prediction to which the groups' own effects will be added."""
        return self.targets(theta, new, with_scatter)


def outside_model(name: str, value: float) -> EllipmixError:
    return EllipmixError(
        f"There is no model with {name} = {value:g}. Choose a null value inside its range."
    )


def check_groups(groups: Factor, name: str | None) -> None:
    if len(groups.levels) < 2:
        what = f"{name!r} has one group" if name else "The data have one row"
        raise EllipmixError(f"{what}, and the method needs several independent groups.")


def row_groups(index: "pd.Index[Any]") -> Factor:
    """Each row as a group of its own."""
    return Factor(np.arange(len(index)), tuple(index.tolist()))
