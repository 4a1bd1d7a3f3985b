"""The nearest point that meets linear conditions and signs, by the proximal method of multipliers.

With multipliers m, the point is `clip(values + V A' m)`. Each round finds the change in m that makes the misses equal
`ridge * change`, by Newton's method with an exact line search (Rockafellar 1976; Hermans, Themelis and Patrinos 2022).
The ridge lets rows be redundant, and its effect dies out over the rounds. All the components of a problem share the
arrays and the factorisation, but each takes its own steps.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.reconcile.conditions import RakingProblem

_LEAST_RIDGE = 2e-14
"""Beside a diagonal of 1. It must outweigh the factorisation's rounding, which is all that redundant rows leave."""
_RIDGES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
"""Under a large ridge Newton's steps cross many bounds at once, so that few are left to find under a small one."""
_LAST_ROUNDS = 60
_PATIENCE = 3
_NEWTON_STEPS = 100
_LARGEST_SLACK_VARIANCE = 1e6
_MET = 1e-14
_ROUNDING = 4e-16


def project(problem: RakingProblem) -> Floats:
    """The nearest point. Where conditions conflict, it keeps the signs and is only roughly a compromise."""
    search = _Search(problem)
    live = np.ones(problem.count, dtype=bool)
    if problem.sign.any() or problem.conditions.is_inequality.any():
        for ridge in _RIDGES:
            live &= search.round(ridge, live) > _MET
    least, idle = np.full(problem.count, np.inf), np.zeros(problem.count)
    for _ in range(_LAST_ROUNDS):
        if not live.any():
            break
        error = search.round(_LEAST_RIDGE, live)
        idle = np.where(error < 0.95 * least, 0, idle + 1)
        least = np.minimum(least, error)
        live &= (error > _MET) & (idle < _PATIENCE)
    return search.point()[: len(problem.values)]


class _Search:
    """Rows are scaled to a variance of 1. An inequality is an equation with one more cell: a slack of at least 0.

    Moving a slack should cost nothing. It gets a large variance, and each round measures from where it last stood.
    """

    def __init__(self, problem: RakingProblem) -> None:
        conditions, self._problem = problem.conditions, problem
        scale = _row_scales(conditions.matrix, problem.variance)
        matrix = _times_rows(scale, conditions.matrix)
        self._right = scale * conditions.right
        rows = conditions.is_inequality.nonzero()[0]
        ones = np.ones(len(rows))
        slacks = sparse.csr_array((ones, (rows, np.arange(len(rows)))), shape=(len(scale), len(rows)))
        self._matrix = sparse.csr_array(sparse.hstack([matrix, slacks], format="csr"))
        self._absolute = abs(self._matrix)
        self._least_size = scale * problem.sizes(problem.values)
        self._slacks = slice(len(problem.values), None)
        self._last_slack = np.maximum(self._right - matrix @ problem.values, 0.0)[rows]
        self._unclipped = np.append(problem.values, self._last_slack)
        self._variance = np.append(problem.variance, ones)
        self._sign = np.append(problem.sign, ones)
        self._cell_component = np.append(problem.cell_component, problem.row_component[rows])
        self._factored: tuple[float, Bools, Bools, Callable[[Floats], Floats]] | None = None

    def point(self) -> Floats:
        return np.where(self._sign * self._unclipped < 0, 0.0, self._unclipped)

    def round(self, ridge: float, live: Bools) -> Floats:
        """Move the live components, and give each component's largest relative miss."""
        self._weigh_slacks(min(1 / ridge, _LARGEST_SLACK_VARIANCE))
        change, moving = np.zeros(len(self._right)), live
        for _ in range(_NEWTON_STEPS):
            if not moving.any():
                break
            moving = self._newton_step(ridge, change, moving)
        slack = self.point()[self._slacks]
        self._unclipped[self._slacks] += slack - self._last_slack
        self._last_slack = slack
        shortfall, size = self._shortfalls()
        return self._problem.largest_by_rows(np.abs(shortfall) / np.where(size > 0, size, 1.0))

    def _weigh_slacks(self, variance: float) -> None:
        """Change the slacks' variance and keep their multipliers."""
        pull = self._unclipped[self._slacks] - self._last_slack
        self._unclipped[self._slacks] = self._last_slack + pull * (variance / self._variance[self._slacks])
        self._variance[self._slacks] = variance

    def _shortfalls(self) -> tuple[Floats, Floats]:
        """And the rows' sizes. A large row's mere rounding counts as 0, or it would be passed on to small cells."""
        point = self.point()
        shortfall = self._right - self._matrix @ point
        size = self._absolute @ np.abs(point) + self._least_size
        return np.where(np.abs(shortfall) > _ROUNDING * size, shortfall, 0.0), size

    def _newton_step(self, ridge: float, change: Floats, moving: Bools) -> Bools:
        """Add a step to `change`. Give the components in which a cell met or left its bound, and so need another."""
        row_component, count = self._problem.row_component, self._problem.count
        rows = moving[row_component]
        free = self._sign * self._unclipped >= 0
        gradient = np.where(rows, self._shortfalls()[0] - ridge * change, 0.0)
        step = self._solve(ridge, free, rows, gradient)
        move = self._variance * (self._matrix.T @ step)
        after = self._unclipped + move
        noise = _ROUNDING * (self._variance * (self._absolute.T @ np.abs(step)) + np.abs(self._unclipped))
        crossing = ((self._sign * after >= 0) != free) & (np.abs(after) > 4 * noise)
        component = self._cell_component[crossing]
        length = _step_lengths(
            np.bincount(row_component, step * gradient, count).astype(float),
            component,
            -self._unclipped[crossing] / move[crossing],
            np.where(free[crossing], -1.0, 1.0) * move[crossing] ** 2 / self._variance[crossing],
        )
        change += length[row_component] * step
        self._unclipped += length[self._cell_component] * move
        return np.bincount(component, minlength=count) > 0

    def _solve(self, ridge: float, free: Bools, rows: Bools, gradient: Floats) -> Floats:
        """Solve `(A V A' + ridge) step = gradient` with the free cells. The last factors serve again if they can."""
        last = self._factored
        if last is None or last[0] != ridge or (last[1] != free).any() or (rows & ~last[2]).any():
            last = self._factored = None  # frees their memory first
            chosen = self._matrix[rows.nonzero()[0]]
            dual = chosen @ _times_rows(self._variance * free, sparse.csr_array(chosen.T))
            dual = sparse.csc_array(dual + ridge * sparse.identity(dual.shape[0], format="csr"))
            factors = splu(dual, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
            last = self._factored = (ridge, free, rows, factors.solve)
        step = np.zeros(len(gradient))
        step[last[2]] = last[3](gradient[last[2]])
        return step


def _step_lengths(slope: Floats, component: Ints, crossed_at: Floats, curvature: Floats) -> Floats:
    """How much of each component's Newton step makes the dual largest, by bisection of the length's logarithm.

    The dual's slope would fall evenly to 0 at a length of 1. Each cell that crosses its bound adds some curvature.
    """
    length = np.ones(len(slope))
    crossed, own = np.unique(component, return_inverse=True)
    if not len(crossed):
        return length
    low, high = np.full(len(crossed), -64.0), np.zeros(len(crossed))
    for _ in range(44):
        middle = (low + high) / 2
        trial = 2.0**middle
        rising = slope[crossed] * (1 - trial) > np.bincount(own, curvature * np.maximum(trial[own] - crossed_at, 0))
        low = np.where(rising, middle, low)
        high = np.where(rising, high, middle)
    length[crossed] = 2.0**high
    return length


def _row_scales(matrix: sparse.csr_array, variance: Floats) -> Floats:
    """1 over each row's standard deviation, without squaring a huge or tiny factor."""
    first = matrix.indptr[:-1]
    terms = np.abs(matrix.data) * np.sqrt(variance)[matrix.indices]
    largest = np.maximum.reduceat(terms, first)
    return 1 / (largest * np.sqrt(np.add.reduceat((terms / largest.repeat(np.diff(matrix.indptr))) ** 2, first)))


def _times_rows(factors: Floats, matrix: sparse.csr_array) -> sparse.csr_array:
    data = matrix.data * factors.repeat(np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
