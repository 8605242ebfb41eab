"""The link from a fit back to the user's columns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._data.table import Table
from ellipmix._design.design import Design

OFFSET = "(offset)"


@dataclass(frozen=True)
class NewRows:
    """Rows to predict, in the design's own form, and the table of which they are the complete."""

    rows: Any
    whole: Table | None = None


@dataclass(frozen=True)
class ModelColumns:
    """The user's columns, with a row for each response of the fit."""

    table: Table
    #: Where these rows are in the data, and how many rows the data had.
    rows: Array
    length: int
    #: The columns on which the mean depends, and those that may order the rows of a group.
    names: list[str]
    positions: list[str]
    #: The innermost grouping; None where the rows are independent.
    groups: Factor | None
    group_name: str | None
    #: Whether a row's mean follows from its own columns, whatever its place in its group.
    by_row: bool = True
    #: The columns that each variable of a linear formula reads, and under OFFSET the offsets'.
    reads: Mapping[str, Sequence[str]] = field(default_factory=dict)


class Reader(ABC):
    """Reads the fit's data, and later new data in the same coding."""

    @abstractmethod
    def design(self) -> Design: ...

    @abstractmethod
    def new_rows(self, data: Any, by_group: bool, with_scatter: bool) -> NewRows:
        """What a prediction needs of `data`: the groups' effects, and the scatter, if asked."""

    @abstractmethod
    def model_columns(self, design: Design) -> ModelColumns: ...

    def mean_rows(self, table: Table) -> tuple[Array, Array]:
        """X with its aliased columns, and the offset, for complete rows of the mean's columns."""
        raise NotImplementedError

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """The `call`, the `table` and the `functions` from which it can be made again."""
