"""What raking could not meet: a warning if rounding explains it, and otherwise an error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, is_run_start, mask_of, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.raking.cells import Cells
from pdcal.raking.keep import Kept
from pdcal.raking.rules import Rule
from pdcal.resolve.rounding import SINGLE_PRECISION, rounding_limits
from pdcal.solver.conditions import Conditions

_ARITHMETIC = 2e-9
"""The relative miss that solving in floats may leave."""


@dataclass(frozen=True)
class Outcome:
    """A raked table, with all that is needed to say where and why it does not add up."""

    cells: Cells
    rules: list[Rule]
    conditions: Conditions
    """Those of all the rules, in their order."""
    kept: Kept | None
    moves: Bools
    """Which cells may move."""
    raked: Floats

    def check(self) -> None:
        misses, sizes = np.abs(self.conditions.misses(self.raked)), self.conditions.sizes(self.raked)
        rows = (misses > _ARITHMETIC * sizes).nonzero()[0]
        if not len(rows):
            return
        missed = self.conditions.take(mask_of(rows, len(misses)))
        beyond = misses[rows] > self._limits(missed)
        if beyond.any():
            stuck = beyond & (abs(missed.matrix) @ self.moves.astype(float) == 0)  # the plainest cause comes first
            row = int(rows[np.argmax(misses[rows] * (stuck if stuck.any() else beyond))])
            others = f" In all, {beyond.sum():,} sums do." if beyond.sum() > 1 else ""
            raise CalendarizeError(
                f"{self._where(row)} cannot be met: at best it misses by {misses[row]:.6g}, which is more than "
                f"rounding.{others} {self._cause(row)}"
            )
        visible = misses * (misses > SINGLE_PRECISION * sizes)
        if visible.any():
            row = int(visible.argmax())
            warn("rake_still_misses", where=self._where(row), miss=misses[row])

    def _is_kept(self) -> Bools:
        return mask_of(self.kept.conditions.matrix.indices, len(self.raked)) if self.kept else np.zeros_like(self.moves)

    def _limits(self, missed: Conditions) -> Floats:
        """Only the rounding of figures that are fixed, or part of a kept total, can cause a conflict."""
        values = self.cells.values.ravel()
        limits = _rounding(missed.matrix, values, ~self.moves & (values != 0))
        limits += _rounding(missed.matrix, values, self.moves & self._is_kept())
        only_shares = (limits == 0) & (missed.right == 0)  # it takes a share of other rows' conflict
        return np.where(only_shares, limits.max(), limits)

    def _where(self, row: int) -> str:
        starts = offsets(np.array([len(rule.conditions) for rule in self.rules]))
        number = int(starts.searchsorted(row, side="right")) - 1
        rule = self.rules[number]
        return f"{rule.name} for {self.cells.name(int(rule.named_cell[row - starts[number]]))}"

    def _cause(self, row: int) -> str:
        cell = self.conditions.matrix[[row]].indices
        movable = cell[self.moves[cell]]
        if not len(movable):
            return (
                "Its cells are all fixed or 0, and a 0 never moves. Correct them, give a part a first estimate, or "
                "let a fixed cell move with alterability=."
            )
        if (self.raked[movable] == 0).all():
            return (
                f"{self.cells.name(int(movable[0]))} would have to change sign, and its series never does. Correct "
                "the fixed figures, or let them move with alterability=."
            )
        if self.kept and self._is_kept()[movable].any():
            period = self.kept.periods[movable[0] // len(self.cells.columns)]
            return (
                f"The totals that keep= holds for {period} disagree with each other or with the fixed figures. "
                "Benchmark the series to annual or other totals that add up first, or leave out keep=."
            )
        return "The fixed figures disagree with each other. Correct them, or let some move with alterability=."


def _rounding(matrix: sparse.csr_array, values: Floats, counted: Bools) -> Floats:
    """The most that the rounding of the counted cells can move each row."""
    entries = counted[matrix.indices]
    row = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))[entries]
    limits, first = np.zeros(matrix.shape[0]), is_run_start(row)
    if len(row):
        weights = np.abs(matrix.data[entries])
        limits[row[first]] = rounding_limits(values[matrix.indices[entries]], weights, first.cumsum() - 1)
    return limits
