"""The least `|diff(z)|**2 / 2`, given each row's total of `weights * exp(z)`, by Newton's method with a line search.

A row's miss is the logarithm of its total over its value. Each round solves the problem with the misses made linear
and their curvature moved into the objective, and then shortens the step until it lowers an exact penalty function
(sequential quadratic programming). The problem is not convex, so the minimum is a local one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import Bools, Floats, is_run_start
from pdcal.core.ranges import Ranges
from pdcal.solver.differences import differences
from pdcal.solver.grid import GridSystem
from pdcal.solver.sums import Cells

_ROUNDS = 300
_HALVINGS = 30
_LONGEST_STEP = 2.0
_ROUNDING = 1e-13


@dataclass(frozen=True)
class GrowthProblem:
    cells: Cells
    weights: Floats
    rows: Ranges
    values: Floats
    variance: Floats | None
    """Of each row's miss. A row with 0 binds."""

    def minimise(self, z: Floats) -> tuple[Floats, Bools]:
        """The minimum that is reached from this start, and for which series it was reached."""
        series, count = self.cells.series, len(self.cells.first)
        multipliers, penalty = np.zeros(len(self.rows)), np.zeros(len(self.rows))
        converged, bold = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
        for _ in range(_ROUNDS):
            # Negative curvature speeds up the last rounds, but may point uphill. So it counts only after a full step.
            curvature = self._curvature(z, multipliers)
            curvature = np.where(bold[series], curvature, np.maximum(curvature, 0))
            step, correction, proposed = self._newton_step(z, curvature)
            largest = np.maximum.reduceat(np.abs(step), self.cells.first)
            bending = self._roughness(step) * 2 + np.bincount(series, curvature * step**2)
            usable = ~converged & ~(bold & (bending < 0) & (largest > 1e-9))
            needed = 1.5 * np.abs(proposed)
            penalty = np.where(usable[self.rows.series], np.maximum(needed, (penalty + needed) / 2), penalty)

            longest = usable / np.maximum(largest / _LONGEST_STEP, 1)
            length = self._line_search(z, step, correction, longest, penalty, np.maximum(bending, 0))
            z = z + length[series] * step + length[series] ** 2 * correction
            multipliers = np.where(usable[self.rows.series], proposed, multipliers)
            converged, bold = converged | (largest < 1e-9), length == 1
            if converged.all():
                break
        return z, converged

    def _result(self, z: Floats) -> Floats:
        return self.weights * np.exp(np.clip(z, -300, 300))

    def _sums(self, values: Floats) -> Floats:
        return self.cells.sums(values[:, np.newaxis], self.rows)[:, 0]

    def _misses(self, z: Floats) -> Floats:
        return np.log(self._sums(self._result(z)) / self.values)

    def _roughness(self, z: Floats) -> Floats:
        steps = np.where(is_run_start(self.cells.series), 0.0, np.diff(z, prepend=0.0))
        return np.add.reduceat(steps**2, self.cells.first) / 2

    def _curvature(self, z: Floats, multipliers: Floats) -> Floats:
        """For each cell, its share of each row's total times that row's multiplier."""
        result, (row, position) = self._result(z), self.rows.cells()
        cell = self.cells.index(self.rows.series[row], position)
        return np.bincount(cell, (multipliers / self._sums(result))[row] * result[cell], minlength=len(z)).astype(float)

    def _newton_step(self, z: Floats, curvature: Floats) -> tuple[Floats, Floats, Floats]:
        """The step; a correction of the second order for what it adds to the misses; and the rows' multipliers."""
        result, misses = self._result(z), self._misses(z)
        totals = self._sums(result)
        slack = None if self.variance is None else self.variance * totals**2
        system = GridSystem(self.cells, differences(self.cells), self.rows, result, slack, stiffness=curvature)
        wanted = self._sums(result * z) - totals * misses
        new_z, weighed = system.solve_with_multipliers(wanted[:, np.newaxis], (curvature * z)[:, np.newaxis])
        step = new_z[:, 0] - z
        mean, mean_square = self._sums(result * step) / totals, self._sums(result * step**2) / totals
        added = (mean_square - mean**2) / 2
        return step, system.solve(-(totals * added)[:, np.newaxis])[:, 0], -weighed[:, 0] * totals

    def _merit(self, z: Floats, penalty: Floats) -> Floats:
        """Each series' objective, plus a penalty for missing the rows that bind."""
        misses = self._misses(z)
        costs = penalty * np.abs(misses)
        if self.variance is not None:
            np.divide(misses**2, 2 * self.variance, out=costs, where=self.variance > 0)
        return self._roughness(z) + np.bincount(self.rows.series, costs)

    def _line_search(
        self, z: Floats, step: Floats, correction: Floats, length: Floats, penalty: Floats, promised: Floats
    ) -> Floats:
        """Halve each series' length until the merit falls by a part of what the step promised (Armijo's rule)."""
        before = self._merit(z, penalty)
        for _ in range(_HALVINGS):
            share = length[self.cells.series]
            after = self._merit(z + share * step + share**2 * correction, penalty)
            too_long = after > before - 1e-4 * length * promised + _ROUNDING * (1 + before)
            if not too_long.any():
                break
            length = np.where(too_long, length / 2, length)
        return length
