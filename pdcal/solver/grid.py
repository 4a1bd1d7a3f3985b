"""The saddle-point system on the fine grid, for any differencing and any rows.

It minimises `(D u)' S^-1 (D u)` subject to weighted sums of `u`:

    [ 0   D'  J' ] [ u ]   [ 0 ]
    [ D  -S   0  ] [ v ] = [ 0 ]
    [ J   0  -V  ] [ m ]   [ f ]

Keeping `v` as an unknown avoids `D'D`, whose condition number is the square of D's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, Ints, changes, ends_of, group_sums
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


def stencil(cells: Cells, at: Ints, coefficients: tuple[float, ...]) -> sparse.csr_array:
    """A row for each cell in `at`: `coefficients[0] * u[t] + coefficients[1] * u[t-1] + ...`."""
    lags = np.arange(len(coefficients))
    where = np.arange(len(at)).repeat(len(lags)), (at[:, np.newaxis] - lags).ravel()
    return sparse.csr_array((np.tile(coefficients, len(at)), where), shape=(len(at), len(cells)))


def differences(cells: Cells, coefficients: tuple[float, ...]) -> Differences:
    """Uncorrelated differences of variance 1, wherever the series reaches back far enough."""
    at = (np.arange(len(cells)) - cells.first[cells.series] >= len(coefficients) - 1).nonzero()[0]
    return Differences(stencil(cells, at, coefficients), diagonal(np.ones(len(at))))


def autoregression(cells: Cells, rho: float | Floats) -> Differences:
    """The quasi-differences of a stationary AR(1) of variance 1 (Cholette and Baldwin 1989, eq. 3.7)."""
    first = changes(cells.series)
    operator = diagonal(np.ones(len(cells))) + diagonal(np.where(first, 0.0, -rho)[1:], -1)
    return Differences(operator, diagonal(np.where(first, 1.0, (1 - rho) * (1 + rho))))


def _constraints(cells: Cells, rows: Ranges, weights: Floats) -> tuple[sparse.csr_array, Floats]:
    """Rows of weighted means, over `u` and the running sums; and each row's weight.

    The first equations define the running sums, which restart at each knot. The last are the rows.
    """
    segments = rows.segments()
    segment, position = segments.cells()
    cell = cells.index(segments.series[segment], position)
    mass = np.bincount(segment, weights[cell], minlength=len(segments)).astype(float)
    opens = (position - segments.start[segment]) % _STRIDE == 0
    count = int(opens.sum())
    shares = weights[cell] / np.where(mass > 0, mass, 1.0)[segment]
    added = sparse.csr_array((shares, (opens.cumsum() - 1, cell)), shape=(count, len(cells)))
    restarts = changes(segment[opens])
    carried = diagonal((~restarts[1:]).astype(float), -1) - diagonal(np.ones(count))
    average, row_mass = mean_operator(rows, segments, mass)
    closing = ends_of(restarts).nonzero()[0]
    means = sparse.csr_array((average.data, closing[average.indices], average.indptr), shape=(len(rows), count))
    return sparse.block_array([[added, carried], [None, means]], format="csr"), row_mass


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
        self._count, self._series, self._cell_series = len(cells), rows.series, cells.series
        constraints, self._row_mass = _constraints(cells, rows, weights)
        forces = constraints if spread is None else _constraints(cells, rows, spread)[0]
        operator = model.operator.copy()
        operator.resize((operator.shape[0], constraints.shape[1]))
        slack = None
        if variance is not None:
            slack = diagonal(np.append(np.zeros(constraints.shape[0] - len(rows)), -variance / self._row_mass**2))
        self._operator, self._unknowns = model.operator, constraints.shape[1]
        springs = None if stiffness is None else diagonal(np.append(stiffness, np.zeros(self._unknowns - len(cells))))
        blocks = [
            [springs, operator.T, forces.T],
            [operator, -model.covariance, None],
            [constraints, None, slack],
        ]
        matrix = sparse.block_array(blocks, format="csc")
        self._size = matrix.shape[0]
        self.factors = SparseLU(matrix)

    def solve_with_multipliers(self, totals: Floats) -> tuple[Floats, Floats]:
        """`u`, and the totals times the inverse of their covariance, which are minus the multipliers."""
        right, mass = np.zeros((self._size, totals.shape[1])), self._row_mass[:, np.newaxis]
        right[-len(totals) :] = totals / mass
        solution = self.factors.solve(right)
        return solution[: self._count], -solution[-len(totals) :] / mass

    def objective(self, totals: Floats, count: int) -> Floats:
        """The least value of the objective, for each of `count` series."""
        return group_sums(totals * self.solve_with_multipliers(totals)[1], self._series, count)

    def log_determinants(self) -> Floats:
        """Each series' log|det| with the rows unscaled: that of the totals' covariance, if det(D) is 1."""
        return self.factors.log_determinants(self._cell_series) + 2 * np.bincount(self._series, np.log(self._row_mass))

    def solve(self, totals: Floats, load: Floats | None = None, offset: Floats | None = None) -> Floats:
        """`u` in every cell, for each column of the rows' weighted totals.

        `load` adds `-2 * load * u` to the objective. With `offset`, the differences are those of `u + offset`.
        """
        right = np.zeros((self._size, totals.shape[1]))
        right[-len(totals) :] = totals / self._row_mass[:, np.newaxis]
        if load is not None:
            right[: self._count] = load
        if offset is not None:
            right[self._unknowns : self._unknowns + self._operator.shape[0]] = -(self._operator @ offset)
        return self.factors.solve(right)[: self._count]
