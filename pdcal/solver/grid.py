"""The saddle-point system on the fine grid, for any differencing and any rows.

It minimises `(D u)' S^-1 (D u)` subject to weighted sums of `u`:

    [ 0   D'  J' ] [ u ]   [ 0 ]
    [ D  -S   0  ] [ v ] = [ 0 ]
    [ J   0  -V  ] [ m ]   [ f ]

Keeping `v` as an unknown avoids `D'D`, whose condition number is the square of D's.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, Ints, is_run_end, is_run_start
from pdcal.core.ranges import Ranges
from pdcal.solver.linear import SparseLU
from pdcal.solver.sums import Cells, diagonal, mean_operator

# A row of J with 365 entries would fill the factors. Running sums, as extra unknowns every few cells,
# keep each row short and the factors' size linear in the cells.
_STRIDE = 6


class Differences(NamedTuple):
    """The matrix D, and the covariance S of `D u`."""

    operator: sparse.csr_array
    covariance: sparse.csr_array

    def with_rows(self, rows: sparse.csr_array) -> Differences:
        """The same with further squares in the objective."""
        covariance = sparse.block_diag([self.covariance, diagonal(np.ones(rows.shape[0]))], format="csr")
        return Differences(sparse.vstack([self.operator, rows], format="csr"), covariance)


def differences(cells: Cells, order: int = 1) -> Differences:
    """Uncorrelated differences of variance 1 within each series. Order 1 is a random walk with an unknown start."""
    operator = reduce(
        lambda steps, _: steps[1:] - steps[:-1], range(min(order, len(cells))), diagonal(np.ones(len(cells)))
    )
    within_one_series = np.flatnonzero(cells.series[order:] == cells.series[:-order])
    return Differences(operator[within_one_series], diagonal(np.ones(len(within_one_series))))


def quasi_difference(cells: Cells, rho: float | Floats) -> sparse.csr_array:
    """The matrix of `u[t] - rho * u[t-1]`, where u is 0 before each series' first cell."""
    lagged = np.where(is_run_start(cells.series), 0.0, rho)
    return diagonal(np.ones(len(cells))) - diagonal(lagged[1:], -1)


def autoregression(cells: Cells, rho: float | Floats) -> Differences:
    """The quasi-differences of a stationary AR(1) of variance 1 (Cholette and Baldwin 1989, eq. 3.7)."""
    variance = np.where(is_run_start(cells.series), 1.0, (1 - rho) * (1 + rho))
    return Differences(quasi_difference(cells, rho), diagonal(variance))


class _Constraints(NamedTuple):
    """Equations over `u` and the running sums. The first define the running sums, and the last are the rows."""

    matrix: sparse.csr_array
    pattern_total: Floats
    """Each row's total weight. The row's equation is divided by this, and so gives a weighted mean."""
    last_cell: Ints
    """The cell at which each running sum stands."""


def _constraints(cells: Cells, rows: Ranges, weights: Floats) -> _Constraints:
    """The running sums start again in each segment, and a row adds up the closing ones of its segments."""
    segments = rows.segments()
    segment, position = segments.cells()
    cell = cells.index(segments.series[segment], position)
    pattern_total = np.bincount(segment, weights[cell], minlength=len(segments)).astype(float)
    opens = (position - segments.start[segment]) % _STRIDE == 0
    count = int(opens.sum())
    shares = weights[cell] / np.where(pattern_total > 0, pattern_total, 1.0)[segment]
    added = sparse.csr_array((shares, (opens.cumsum() - 1, cell)), shape=(count, len(cells)))
    restarts = is_run_start(segment[opens])
    carried = diagonal((~restarts[1:]).astype(float), -1) - diagonal(np.ones(count))
    average, row_pattern_total = mean_operator(rows, segments, pattern_total)
    closing = is_run_end(restarts).nonzero()[0]
    means = sparse.csr_array((average.data, closing[average.indices], average.indptr), shape=(len(rows), count))
    matrix = sparse.block_array([[added, carried], [None, means]], format="csr")
    return _Constraints(matrix, row_pattern_total, cell[is_run_end(opens)])


class GridSystem:
    """The factorised system for rows that each have some weight, the binding ones independent.

    A row's multiplier acts on its cells in proportion to `spread`. Least squares has that equal to the
    weights, which is the default; the logarithmic variant does not. `stiffness` adds
    `stiffness * u**2` to the objective.
    """

    def __init__(
        self,
        cells: Cells,
        model: Differences,
        rows: Ranges,
        weights: Floats,
        variance: Floats | None = None,
        spread: Floats | None = None,
        stiffness: Floats | None = None,
    ) -> None:
        self._cells, self._rows, self._operator = cells, rows, model.operator
        self._constraints = _constraints(cells, rows, weights)
        constraints, running_sums = self._constraints.matrix, len(self._constraints.last_cell)
        forces = constraints if spread is None else _constraints(cells, rows, spread).matrix
        operator = model.operator.copy()
        operator.resize((operator.shape[0], constraints.shape[1]))
        slack = springs = None
        if variance is not None:
            slack = diagonal(np.append(np.zeros(running_sums), -variance / self._constraints.pattern_total**2))
        if stiffness is not None:
            springs = diagonal(np.append(stiffness, np.zeros(running_sums)))
        blocks = [[springs, operator.T, forces.T], [operator, -model.covariance, None], [constraints, None, slack]]
        self.factors = SparseLU(sparse.block_array(blocks, format="csc"))

    def solve(self, totals: Floats, load: Floats | None = None, offset: Floats | None = None) -> tuple[Floats, Floats]:
        """`u` in every cell; and the rows' totals times the inverse of their covariance. These may have columns.

        `load` adds `-2 * load * u` to the objective. With `offset`, the differences are those of `u + offset`.
        """
        count, pattern_total = len(self._cells), self._constraints.pattern_total
        right = np.zeros((self.factors.size, *totals.shape[1:]))
        right[-len(totals) :] = (totals.T / pattern_total).T
        if load is not None:
            right[:count] = load
        if offset is not None:
            right[self._constraints.matrix.shape[1] :][: self._operator.shape[0]] = -(self._operator @ offset)
        solution = self.factors.solve(right)
        return solution[:count], (solution[-len(totals) :].T / -pattern_total).T

    def log_determinants(self) -> Floats:
        """Each series' log|det| with the rows unscaled: that of the totals' covariance, if det(D) is 1."""
        scaling = 2 * np.bincount(self._rows.series, np.log(self._constraints.pattern_total))
        return self.factors.log_determinants(self._cells.series) + scaling

    def variances(self, operator: sparse.csr_array) -> Floats:
        """The variance of each row of `operator @ u` given the totals, where `D u` has the covariance S."""
        differences, running_sums = self._operator.tocoo(), self._constraints.last_cell
        last_differenced = np.zeros(differences.shape[0], dtype=np.int64)
        np.maximum.at(last_differenced, differences.row, differences.col)
        last_in_row = self._cells.index(self._rows.series, self._rows.stop - 1)
        time = np.concatenate([np.arange(len(self._cells)), running_sums, last_differenced, running_sums, last_in_row])
        return self.factors.inverse_forms(operator, time)
