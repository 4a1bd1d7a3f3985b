"""Raking: the least change to some values that makes them meet linear conditions.

Cells that the conditions link form a component. Many components share the arrays and the factorisation, but each takes
its own steps, so that none depends on another.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pdcal.core.arrays import Bools, Floats, Ints, divide, greatest, lots, mask_of
from pdcal.reconcile.conditions import Conditions, by_component, times_columns
from pdcal.solver.sums import components, diagonal

_BATCH = 50_000
"""Entries of the matrix that are solved at once, unless one component has more."""
_HOLDS = 1e-12
_CONFLICT = 1e-9
"""Smaller relative misses come from arithmetic. They stay shared by the rows' sizes, which spares small series."""
_MISS_VARIANCE = 1e-8
_VANISHED = 1e-10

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


def rake_values(values: Floats, variance: Floats, conditions: Conditions, sign: Floats) -> Floats:
    """The x with the least `sum((x - values)**2 / variance)` that meets the conditions and has `sign * x >= 0`.

    A variance of 0 fixes a cell, whatever its sign. Where conditions conflict, the signs and the rows over time hold,
    and the other rows' misses have the least sum of squares. Linked cells whose conditions hold are left as they are.
    """
    moves = variance > 0
    has_wrong_sign = moves & (sign * values < 0)
    raked = np.where(has_wrong_sign, 0.0, values)
    for own in _batches(conditions, moves, conditions.is_missed(values, _HOLDS) | conditions.touches(has_wrong_sign)):
        cells, columns = np.unique(own.matrix.indices, return_inverse=True)
        matrix = sparse.csr_array((own.matrix.data, columns, own.matrix.indptr))
        problem = _Problem.of(values[cells], variance[cells], replace(own, matrix=matrix), sign[cells])
        raked[cells[moves[cells]]] = _rake_in_own_units(problem)
    return raked


def _batches(conditions: Conditions, moves: Bools, is_unmet: Bools) -> Iterator[Conditions]:
    """The rows of the components in which some row is unmet and some cell moves, a few components at a time."""
    moving = times_columns(conditions.matrix, moves)
    count, _, component = components(moving)
    entries = np.bincount(component, np.diff(moving.indptr), count)
    chosen = mask_of(component[is_unmet], count) & (entries > 0)
    rows, starts = by_component(component, chosen)
    return (conditions.take(rows[starts[lot[0]] : starts[lot[-1] + 1]]) for lot in lots(entries[chosen], _BATCH))


@dataclass(frozen=True)
class _Problem(Conditions):
    """Every cell can move, and every row has a cell. Fixed cells have gone over to the right side."""

    fixed_size: Floats
    """For each row, the size of the terms that make up its right side."""
    values: Floats
    variance: Floats
    sign: Floats
    count: int
    """Of the components."""
    cell_component: Ints
    row_component: Ints

    @staticmethod
    def of(values: Floats, variance: Floats, conditions: Conditions, sign: Floats) -> _Problem:
        """The problem of the cells whose variance is above 0."""
        moves = variance > 0
        fixed = np.where(moves, 0.0, values)
        own = conditions.take(conditions.touches(moves))
        matrix = own.matrix[:, moves]
        return _Problem(
            matrix,
            own.right - own.matrix @ fixed,
            own.is_inequality,
            own.over_time,
            own.sizes(fixed),
            values[moves],
            variance[moves],
            sign[moves],
            *components(matrix),
        )

    def part(self, cells: Bools) -> _Problem:
        """The problem of some whole components."""
        return self if cells.all() else _Problem.of(self.values, self.variance * cells, self, self.sign)

    def take(self, rows: Bools | Ints) -> Self:
        return replace(super().take(rows), fixed_size=self.fixed_size[rows], row_component=self.row_component[rows])

    def with_cells(self, rows: Bools, values: Floats, variance: float, sign: float) -> _Problem:
        """Give each of some rows one more cell."""
        return replace(
            self.with_slack(rows),
            values=np.append(self.values, values),
            variance=np.append(self.variance, np.full_like(values, variance)),
            sign=np.append(self.sign, np.full_like(values, sign)),
            cell_component=np.append(self.cell_component, self.row_component[rows]),
        )

    def sizes(self, values: Floats) -> Floats:
        return abs(self.matrix) @ np.abs(values) + self.fixed_size

    def cell_sizes(self) -> Floats:
        """In units in which the largest value and variance are near 1. A cell of 0 is as large as its variance."""
        return np.where(self.values == 0, self.variance, np.abs(self.values))

    def errors(self, point: Floats, least: Floats | float = 0) -> Floats:
        """For each cell, its component's largest miss as a share of the row's size. No cell counts as below `least`."""
        shares = divide(np.abs(self.misses(point)), self.sizes(np.abs(point).clip(least)))
        return self.largest_in_rows(shares)[self.cell_component]

    def largest_in_rows(self, sizes: Floats) -> Floats:
        """For each component."""
        return greatest(sizes, self.row_component, self.count)

    def largest_linked(self, sizes: Floats | Bools) -> Floats:
        """For each cell, the largest size of any cell in its component."""
        return greatest(1.0 * sizes, self.cell_component, self.count)[self.cell_component]


def _rake_in_own_units(problem: _Problem) -> Floats:
    """Bring each component's values and variances near 1, by powers of two, so that their squares stay in range."""
    size = np.maximum(
        greatest(np.abs(problem.values), problem.cell_component, problem.count),
        problem.largest_in_rows(np.abs(problem.misses(problem.values))),
    )
    bits = np.frexp(size)[1]
    cell_bits = bits[problem.cell_component]
    row_bits = bits[problem.row_component]
    scaled = replace(
        problem,
        values=np.ldexp(problem.values, -cell_bits),
        variance=(problem.variance / problem.largest_linked(problem.variance)).clip(1e-100),
        right=np.ldexp(problem.right, -row_bits),
        fixed_size=np.ldexp(problem.fixed_size, -row_bits),
    )
    return np.ldexp(_rake(scaled), cell_bits)


def _rake(problem: _Problem) -> Floats:
    point = _nearest(problem)
    # Cells that have shrunk count at their first size, on which their rounding depends.
    agrees = problem.errors(point, problem.cell_sizes()) <= _CONFLICT
    if agrees.any():
        point[agrees] = _polished(problem.part(agrees), point[agrees])
    if not agrees.all():
        relaxed = _without_conflicts(problem.part(~agrees), point[~agrees])
        point[~agrees] = _polished(relaxed, _nearest(relaxed))
    return _keep_totals_over_time(problem, _refined(problem.take(problem.over_time), point))


def _polished(problem: _Problem, point: Floats) -> Floats:
    """Set to 0 the cells of which only rounding is left, unless the conditions need them."""
    polished = point
    noise = _VANISHED * problem.cell_sizes()
    for _ in range(3):  # refining can show that a small cell held nothing but a large one's rounding
        vanished = np.abs(polished) <= noise
        polished = _refined(problem, np.where(vanished, 0.0, polished))
        if not polished[np.abs(polished) <= noise].any():
            break
    errors = problem.errors(polished)
    doubtful = (errors > _HOLDS) & (problem.largest_linked(np.abs(point) * vanished) > 0)
    if not doubtful.any():
        return polished
    plain = _refined(problem, point)
    return np.where(doubtful & (problem.errors(plain) < errors / 10), plain, polished)


def _refined(problem: _Problem, point: Floats) -> Floats:
    """Rake once more, so that rows whose cells have shrunk are met at their new size. Zeros stay."""
    shrinkage = np.minimum(np.abs(point) / problem.cell_sizes(), 1.0)
    variance = (problem.errors(point) > _HOLDS / 2) * problem.variance * shrinkage
    refined = point.copy()
    if variance.any():
        refined[variance > 0] = _nearest(_Problem.of(point, variance, problem, problem.sign))
    return refined


def _nearest(problem: _Problem) -> Floats:
    """Signs and inequalities take several factorisations, so first try whether the equations alone will do."""
    point = problem.values.copy()
    equations = replace(problem.take(~problem.is_inequality), sign=0 * problem.sign)
    if (unmet := equations.errors(point) > 0).any():
        point[unmet] = _project(equations.part(unmet))
    breaks_signs = problem.largest_linked(problem.sign * point < 0) > 0
    if (unmet := breaks_signs | (problem.take(problem.is_inequality).errors(point) > _HOLDS / 10)).any():
        point[unmet] = _project(problem.part(unmet))
    return point


def _keep_totals_over_time(problem: _Problem, point: Floats) -> Floats:
    """Take from the rows over time what is left of a conflict. This changes `point`, and returns it."""
    own = replace(problem.take(problem.over_time), values=point)
    if (unmet := own.errors(point) > _HOLDS / 2).any():
        own = own.part(unmet)
        point[unmet] = _polished(own, _nearest(own))
    return point


def _without_conflicts(problem: _Problem, point: Floats) -> _Problem:
    """The problem with the nearest right sides that can be met. `point` is a rough compromise."""
    point = _keep_totals_over_time(problem, point)
    problem = _met_by(point, problem, problem.over_time)
    may_miss = ~problem.over_time
    for _ in range(2):  # the second takes away nearly all the pull of the starting point
        # Each row gets one more cell, its miss, beside which the others cost next to nothing.
        start = replace(problem, values=point, variance=np.ones(len(point)))
        point = _nearest(start.with_cells(may_miss, np.zeros(may_miss.sum()), _MISS_VARIANCE, sign=0))[: len(point)]
    return _met_by(_keep_totals_over_time(problem, point), problem, may_miss)


def _met_by(point: Floats, problem: _Problem, rows: Bools) -> _Problem:
    """Move the right sides of some rows to where a point meets them."""
    right = np.where(rows & problem.is_missed(point, 1e-14), problem.matrix @ point, problem.right)
    return replace(problem, right=right, fixed_size=problem.fixed_size + np.abs(right))


def _project(problem: _Problem) -> Floats:
    """The nearest point. Where conditions conflict, it keeps the signs and is only roughly a compromise."""
    search = _Search(problem)
    live = np.ones(problem.count, dtype=bool)
    if problem.sign.any() or problem.is_inequality.any():
        for ridge in _RIDGES:
            live &= search.round(ridge, live) > _MET
    least = np.full(problem.count, np.inf)
    idle = np.zeros(problem.count)
    for _ in range(_LAST_ROUNDS):
        if not live.any():
            break
        error = search.round(_LEAST_RIDGE, live)
        idle = np.where(error < 0.95 * least, 0, idle + 1)
        least = np.minimum(least, error)
        live &= (error > _MET) & (idle < _PATIENCE)
    return search.point()[: len(problem.values)]


class _Search:
    """The proximal method of multipliers (Rockafellar 1976; Hermans, Themelis and Patrinos 2022).

    With multipliers m, the point is `clip(values + V A' m)`. Each round finds the change in m that makes the misses
    equal `ridge * change`, by Newton's method with an exact line search. The ridge lets rows be redundant, and its
    effect dies out over the rounds.

    Rows are scaled to a variance of 1. An inequality is an equation with one more cell: a slack of at least 0.
    Moving a slack should cost nothing. It gets a large variance, and each round measures from where it last stood.
    """

    def __init__(self, problem: _Problem) -> None:
        # 1 over each row's standard deviation, without squaring a huge or tiny factor.
        terms, largest = problem.in_units(np.sqrt(problem.variance))
        scale = 1 / (largest * np.sqrt(terms.matrix.power(2).sum(axis=1)))
        scaled = replace(
            problem,
            matrix=diagonal(scale) @ problem.matrix,
            right=scale * problem.right,
            fixed_size=scale * problem.sizes(problem.values),
        )
        self._slacks = slice(len(problem.values), None)
        self._last_slack = (scaled.right - scaled.matrix @ problem.values).clip(0)[problem.is_inequality]
        self._problem = scaled.with_cells(problem.is_inequality, self._last_slack, variance=1, sign=1)
        self._absolute = abs(self._problem.matrix)
        self._unclipped = self._problem.values
        self._variance = self._problem.variance
        self._factored: tuple[float, Bools, Bools, Callable[[Floats], Floats]] | None = None

    def point(self) -> Floats:
        return np.where(self._problem.sign * self._unclipped < 0, 0.0, self._unclipped)

    def round(self, ridge: float, live: Bools) -> Floats:
        """Move the live components, and give each component's largest relative miss."""
        slacks = self._slacks
        # Change the slacks' variance and keep their multipliers.
        variance = min(1 / ridge, _LARGEST_SLACK_VARIANCE)
        pull = self._unclipped[slacks] - self._last_slack
        self._unclipped[slacks] = self._last_slack + pull * (variance / self._variance[slacks])
        self._variance[slacks] = variance
        change = np.zeros(len(self._problem))
        for _ in range(_NEWTON_STEPS):
            if not live.any():
                break
            live = self._newton_step(ridge, change, live)
        slack = self.point()[slacks]
        self._unclipped[slacks] += slack - self._last_slack
        self._last_slack = slack
        return self._problem.largest_in_rows(np.abs(divide(*self._shortfalls())))

    def _shortfalls(self) -> tuple[Floats, Floats]:
        """And the rows' sizes. A large row's mere rounding counts as 0, or it would be passed on to small cells."""
        point = self.point()
        shortfall = self._problem.right - self._problem.matrix @ point
        size = self._absolute @ np.abs(point) + self._problem.fixed_size
        return np.where(np.abs(shortfall) > _ROUNDING * size, shortfall, 0.0), size

    def _newton_step(self, ridge: float, change: Floats, moving: Bools) -> Bools:
        """Add a step to `change`. Give the components in which a cell met or left its bound, and so need another."""
        problem = self._problem
        rows = moving[problem.row_component]
        free = problem.sign * self._unclipped >= 0
        gradient = np.where(rows, self._shortfalls()[0] - ridge * change, 0.0)
        step = self._solve(ridge, free, rows, gradient)
        move = self._variance * (step @ problem.matrix)
        after = self._unclipped + move
        noise = _ROUNDING * (self._variance * (np.abs(step) @ self._absolute) + np.abs(self._unclipped))
        crossing = ((problem.sign * after >= 0) != free) & (np.abs(after) > 4 * noise)
        component = problem.cell_component[crossing]
        length = _step_lengths(
            np.bincount(problem.row_component, step * gradient, problem.count).astype(float),
            component,
            -self._unclipped[crossing] / move[crossing],
            np.where(free[crossing], -1.0, 1.0) * move[crossing] ** 2 / self._variance[crossing],
        )
        change += length[problem.row_component] * step
        self._unclipped += length[problem.cell_component] * move
        return mask_of(component, problem.count)

    def _solve(self, ridge: float, free: Bools, rows: Bools, gradient: Floats) -> Floats:
        """Solve `(A V A' + ridge) step = gradient` with the free cells. The last factors serve again if they can."""
        last = self._factored
        if last is None or last[0] != ridge or (last[1] != free).any() or (rows & ~last[2]).any():
            last = self._factored = None  # frees their memory first
            chosen = self._problem.matrix[rows]
            dual = times_columns(chosen, self._variance * free) @ chosen.T + diagonal(np.full(rows.sum(), ridge))
            factors = splu(dual.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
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
