"""Weighted sums of an AR(1) plus white noise, with two unknowns for each sum and none for each cell.

Cut time at the sums' ends. Given the AR(1) at those knots, x, the segments' totals are independent. So the sums are
`A x` plus noise of a sparse covariance N, and x has a tridiagonal precision P. Their covariance `A P^-1 A' + N` is
dense, and is never formed. Solving with it is solving with

    [ P   A' ]
    [ A  -N  ]
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, is_run_start
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.linear import SparseLU, recurrence
from pdcal.solver.sums import Cells, Sums, diagonal


class Noise(NamedTuple):
    """Noise of variance 1. Both fields have an entry for each series, below 1."""

    rho: Floats
    white_share: Floats


class Segments:
    """All the cells, cut at the ends of some rows and of some wanted sums."""

    def __init__(self, cells: Cells, rows: Spans, wanted: Sums | None = None) -> None:
        self.cells, self.rows = cells, rows
        opens = np.append(is_run_start(cells.series), True)
        for ranges in [rows] if wanted is None else [rows, wanted.pieces]:
            opens[cells.index(ranges.series, ranges.start)] = opens[cells.index(ranges.series, ranges.stop)] = True
        self.first = opens.nonzero()[0][:-1]
        self.length = np.diff(opens.nonzero()[0])
        self.series = cells.series[self.first]
        start = cells.position[self.first]
        self._ranges = Ranges(self.series, start, start + self.length)
        self.in_rows = self.adding(Sums(rows.series, rows))

    def adding(self, sums: Sums) -> sparse.csr_array:
        """The matrix that adds up segments into sums."""
        piece, segment, _ = sums.pieces.intersect(self._ranges)
        where = sums.owner_of(piece), segment
        return sparse.csr_array((np.ones(len(piece)), where), shape=(len(sums), len(self.first)))

    def totals(self, values: Floats) -> Floats:
        """From a value for each cell."""
        return np.add.reduceat(values, self.first)


class AutoregressiveSums:
    """The rows' totals of `weights * noise`. The rows are independent, and each has some weight."""

    def __init__(self, segments: Segments, weights: Floats, noise: Noise) -> None:
        self._segments, self._weights, self._noise = segments, weights, noise
        rho = noise.rho[segments.series]
        white = noise.white_share[segments.series]
        carried = rho**segments.length
        self._step_precision = precision = 1 / (1 - carried**2)
        before, after, variance, squares = _moments(segments, weights, rho)
        on_before = (before - carried * after) * precision
        on_after = (after - carried * before) * precision
        self._left_over = (1 - white) * (variance - on_before * before - on_after * after) + white * squares

        # A segment lies between knots `opening` and `opening + 1`. Each series has one more knot than segments.
        segment = np.arange(len(rho))
        opening = segment + segments.series
        self._knots = len(rho) + len(noise.rho)
        both = np.append(opening, opening + 1)
        loads = np.append(on_before, on_after) * np.tile(np.sqrt(1 - white), 2)
        self._on_knots = sparse.csr_array((loads, (np.tile(segment, 2), both)), shape=(len(rho), self._knots))
        own = np.append(carried**2 * precision + is_run_start(segments.series), precision)
        beside = np.tile(-carried * precision, 2)

        rows = segments.in_rows
        between_rows = rows @ diagonal(self._left_over) @ rows.T
        if segments.rows.variance is not None:
            between_rows += diagonal(segments.rows.variance)
        a, n = (rows @ self._on_knots).tocoo(), between_rows.tocoo()
        row = np.concatenate([both, both, a.row + self._knots, a.col, n.row + self._knots])
        column = np.concatenate([both, np.roll(both, len(rho)), a.col, a.row + self._knots, n.col + self._knots])
        entries = np.concatenate([own, beside, a.data, a.data, -n.data])
        self._factors = SparseLU(sparse.coo_array((entries, (row, column))))

    def _solve(self, totals: Floats) -> Floats:
        return self._factors.solve(np.concatenate([np.zeros((self._knots, *totals.shape[1:])), totals]))

    def solve(self, totals: Floats) -> tuple[Floats, Floats]:
        """The AR(1) at the knots; and the inverse of the rows' covariance, times each column."""
        solution = self._solve(totals)
        return solution[: self._knots], -solution[self._knots :]

    def log_determinants(self) -> Floats:
        """Of each series' rows' covariance."""
        series = self._segments.series
        of_knots = np.arange(len(self._noise.rho)).repeat(np.bincount(series) + 1)
        whole = self._factors.log_determinants(np.append(of_knots, self._segments.rows.series))
        return whole - np.bincount(series, np.log(self._step_precision))

    def path(self, totals: Floats) -> Floats:
        """The expected `weights * noise` in each cell."""
        segments, series = self._segments, self._segments.cells.series
        white = self._noise.white_share[series]
        pull = self._weights * (segments.in_rows.T @ self.solve(totals)[1]).repeat(segments.length)
        forward, backward = _both_ways(np.where(is_run_start(series), 0.0, self._noise.rho[series]), pull)
        return self._weights * ((1 - white) * (forward + backward - pull) + white * pull)

    def _loads(self, adding: sparse.csr_array) -> sparse.csr_array:
        """The row that each sum would add to the system. `adding` comes from `Segments.adding`, here and below."""
        shared = adding @ diagonal(self._left_over) @ self._segments.in_rows.T
        return sparse.csr_array(sparse.hstack([adding @ self._on_knots, -shared]))

    def expected(self, adding: sparse.csr_array, totals: Floats) -> Floats:
        """Each sum, given each column of the rows' totals."""
        return self._loads(adding) @ self._solve(totals)

    def variances(self, adding: sparse.csr_array) -> Floats:
        """Of each sum, given the rows."""
        rows, cells = self._segments.rows, self._segments.cells
        last_knot = self._segments.first.searchsorted(cells.index(rows.series, rows.stop)) + rows.series
        time = np.append(np.arange(self._knots), last_knot)
        return adding.power(2) @ self._left_over + self._factors.inverse_forms(self._loads(adding), time)

    def covariance(self, adding: sparse.csr_array) -> Floats:
        own = (adding @ diagonal(self._left_over) @ adding.T).toarray()
        return own + self._factors.inverse_between(self._loads(adding))


def _both_ways(factor: Floats, added: Floats) -> tuple[Floats, Floats]:
    """Running sums that fade by `factor` on entering each cell, forwards and backwards."""
    return recurrence(factor, added), recurrence(np.roll(factor, -1)[::-1], added[::-1])[::-1]


def _moments(segments: Segments, weights: Floats, rho: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Of each segment's weighted total of the AR(1): its covariance with the cell before the segment, that with the
    segment's last cell, and its variance. Then the sum of the squared weights.
    """
    factor = rho.repeat(segments.length)
    factor[segments.first] = 0.0
    forward, backward = _both_ways(factor, weights)
    squares = segments.totals(weights**2)
    variance = 2 * segments.totals(weights * forward) - squares
    return rho * backward[segments.first], forward[segments.first + segments.length - 1], variance, squares
