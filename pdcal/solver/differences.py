"""How a series is expected to move: a matrix D that turns it into noise, and the covariance S of that noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, is_run_start
from pdcal.solver.sums import Cells, diagonal


class Differences(NamedTuple):
    """The matrix D, and the covariance S of `D u`."""

    operator: sparse.csr_array
    covariance: sparse.csr_array

    def with_rows(self, rows: sparse.csr_array) -> Differences:
        """The same with further squares in the objective."""
        covariance = sparse.block_diag([self.covariance, diagonal(np.ones(rows.shape[0]))], format="csr")
        return Differences(sparse.vstack([self.operator, rows], format="csr"), covariance)


def difference_matrix(size: int, order: int = 1) -> sparse.csr_array:
    """The sparse form of `np.diff(np.eye(size), order, axis=0)`."""
    if size <= order:
        return sparse.csr_array((0, size))
    coefficients = np.diff(np.eye(order + 1), order, axis=0)[0]
    return sparse.diags_array(coefficients, offsets=range(order + 1), shape=(size - order, size), format="csr")


def differences(cells: Cells, order: int = 1) -> Differences:
    """Uncorrelated differences of variance 1 within each series. Order 1 is a random walk with an unknown start."""
    within_one_series = (cells.series[order:] == cells.series[:-order]).nonzero()[0]
    operator = difference_matrix(len(cells), order)[within_one_series]
    return Differences(operator, diagonal(np.ones(len(within_one_series))))


def quasi_difference(cells: Cells, rho: float | Floats) -> sparse.csr_array:
    """The matrix of `u[t] - rho * u[t-1]`, where u is 0 before each series' first cell."""
    lagged = np.where(is_run_start(cells.series), 0.0, rho)
    return diagonal(np.ones(len(cells))) - diagonal(lagged[1:], -1)


def autoregression(cells: Cells, rho: float | Floats) -> Differences:
    """The quasi-differences of a stationary AR(1) of variance 1 (Cholette and Baldwin 1989, eq. 3.7)."""
    variance = np.where(is_run_start(cells.series), 1.0, (1 - rho) * (1 + rho))
    return Differences(quasi_difference(cells, rho), diagonal(variance))
