"""Which form of block serves a regression's groups fastest, within the limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from ellipmix import _limits
from ellipmix._arrays import Array, distinct_rows
from ellipmix._model.block import WORKING_CELLS, Block, Layout, Stack, stacks
from ellipmix._model.effects import Effects
from ellipmix._model.mean import Mean
from ellipmix._model.regression.banded import BandedBlock
from ellipmix._model.regression.blocks import DenseBlock
from ellipmix._model.regression.compact import CompactBlock
from ellipmix._model.residual import Residual
from ellipmix._model.space import Space

Count = TypeVar("Count", int, Array)

_KEPT_CELLS = 20_000_000  # Larger bases are rebuilt at each use, one block at a time.
_BANDED_FROM = 16  # In smaller groups, a matrix costs less than the band's many steps.
_BLOCK_CELLS = 30_000  # One more block costs about as much as working on this many numbers.
_WIDEST_WEIGHTS = 10  # In log sd. Beyond that, heavy rows would drown light ones in a rotation.


@dataclass
class Stacking:
    """The `groups` of a regression, whose rows have the `codes` (N,)."""

    space: Space
    codes: Array
    mean: Mean
    effects: list[Effects]
    residual: Residual
    groups: Array

    def __post_init__(self) -> None:
        self.sizes = np.bincount(self.codes)[self.groups]
        self.longest, self.width = int(self.sizes.max()), sum(term.width for term in self.effects)
        self.count = len(self.space) - self.space.scatter.start

    def blocks(self, layout: Layout) -> list[Block]:
        residual = self.residual
        if self.effects and self.mean.design is not None:
            if residual.is_spherical and layout < Layout.ROWS:
                return self._compact(self.mean.design, None)
            known = residual.known_log_sd(len(self.codes)) if layout == Layout.ANY else None
            if known is not None and np.ptp(known) < _WIDEST_WEIGHTS:
                return self._compact(self.mean.design, known)
        if residual.is_banded and layout < Layout.ROWS:
            if not self._fits_in_matrices:  # The band's own root then stands in for the others.
                return self._banded(Layout.IN_ORDER)
            if layout == Layout.ANY and self.longest >= max(_BANDED_FROM, 2 * self.width):
                return self._banded(Layout.ANY)
        _limits.DENSE_GROUP.check(self.longest)
        _limits.CELLS.check(self.sizes.sum() * self.width)
        _limits.GROUP_CELLS.check(self.longest**2 * self.count)
        shared = [] if layout > Layout.ROTATED or residual.follows_mean else list(self._shared())
        left = np.isin(self.groups, [g for stack in shared for g in stack.groups], invert=True)
        parts = stacks(self.codes, self.groups[left], self._dense_cells)
        return [
            *(self._dense(stack, Layout.ROTATED).share() for stack in shared),
            *(self._dense(stack, Layout.ROWS) for stack in parts),
        ]

    @property
    def _fits_in_matrices(self) -> bool:
        cells = self.longest**2 * self.count
        return self.longest <= _limits.DENSE_GROUP.most and cells <= _limits.GROUP_CELLS.most

    def _check_effects(self) -> int:
        """The order of the matrices that the effects need."""
        order = min(self.width, self.longest)
        _limits.GROUP_EFFECTS.check(self.width)
        _limits.CELLS.check(self.sizes.sum() * self.width)
        _limits.GROUP_CELLS.check(order**2 * self.count)
        return order

    def _compact(self, design: Array, log_sd: Array | None) -> list[Block]:
        order = self._check_effects()
        keep = len(self.groups) * order**2 * self.count < _KEPT_CELLS
        cells = order**2 * self.count + (order + 1) * len(self.space)
        parts = stacks(self.codes, self.groups, lambda rows: cells + rows)
        return [CompactBlock(stack, design, self.effects, keep, log_sd) for stack in parts]

    def _banded(self, layout: Layout) -> list[Block]:
        order, own = self._check_effects(), self.count - sum(len(t.cone.row) for t in self.effects)
        by_row = (order + own) * own + len(self.space)
        _limits.CELLS.check(self.longest * by_row)
        parts = stacks(self.codes, self.groups, lambda rows: rows * by_row, self.residual.sort_keys)
        return [
            BandedBlock(stack, self.mean, self.effects, self.residual, layout) for stack in parts
        ]

    def _dense(self, stack: Stack, layout: Layout) -> DenseBlock:
        return DenseBlock(stack, self.mean, self.effects, self.residual, layout, self._keeps_bases)

    @cached_property
    def _keeps_bases(self) -> bool:
        return bool((self.sizes**2).sum() * self.count < _KEPT_CELLS)

    def _dense_cells(self, rows: Count) -> Count:
        return rows * (rows * self.count + len(self.space))

    def _shared(self) -> Iterator[Stack]:
        """Groups with one scatter matrix, wherever they are enough to be worth a block."""
        if len(self.groups) * self._dense_cells(self.longest) < _BLOCK_CELLS:
            return
        for stack in stacks(self.codes, self.groups, lambda _: 1, self.residual.sort_keys):
            keys = [stack.present, *(term.on(stack) for term in self.effects)]
            keys += self.residual.pattern(stack.rows)
            first, kinds = distinct_rows(np.hstack([key.reshape(len(key), -1) for key in keys]))
            saved = (np.bincount(kinds) - 1) * self._dense_cells(stack.sizes[first])
            for kind in np.flatnonzero(saved > _BLOCK_CELLS):
                alike, rows = np.flatnonzero(kinds == kind), stack.sizes[first[kind]]
                length = max(WORKING_CELLS // (rows * len(self.space)), rows)
                yield from map(stack.only, np.split(alike, range(length, len(alike), length)))
