"""The smoothest path through weighted means, at a cost that follows the spans and not the days.

The problem is to minimise the sum of squared steps `u[j] - u[j-1]`, given each segment's weighted
mean of `u`. At the minimum the step into cell j of a segment is

    before * w[j] + after * (1 - w[j])

where `w[j]` is the share of the segment's weight that lies in cell j or later, and `before` and `after`
are the slopes at the knots on either side. Across a gap the slope is constant, and outside the
segments it is 0. The difference of two neighbouring means then ties three slopes together, which
makes one symmetric positive definite tridiagonal system for a whole panel. docs/mathematics.md has
the derivation.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, changes, ends_of, group_sums, mark
from pdcal.core.ranges import Ranges
from pdcal.solver.linear import SparseLU, Tridiagonal
from pdcal.solver.path import Path
from pdcal.solver.sums import diagonal, mean_operator
from pdcal.solver.weights import Weights


def slope_system(segments: Ranges, last: Bools, entering: Floats, cross: Floats, trailing: Floats) -> Tridiagonal:
    """Unknown i is the slope after segment i. After a series' last segment that is 0."""
    main, beside, ends = trailing.copy(), np.roll(cross, -1), last.nonzero()[0]
    main[:-1] += segments.start[1:] - segments.stop[:-1]
    main[:-1] += entering[1:]
    main[ends], beside[ends], beside[ends - 1] = 1.0, 0.0, 0.0
    return Tridiagonal(main, beside)


def with_gaps(
    path: Path, segments: Ranges, level: Floats, leaving: Floats, after: Floats, solved_range: Ranges
) -> Path:
    """Add straight tiles before, between and after the segments, given `u` on entering and on leaving each."""
    new = changes(segments.series)
    first, last = new.nonzero()[0], ends_of(new).nonzero()[0]
    next_start = np.roll(segments.start, -1)
    next_start[last] = solved_range.stop[segments.series[last]]
    led = first[solved_range.start[segments.series[first]] < segments.start[first]]
    trailed = (next_start > segments.stop).nonzero()[0]
    if not len(led) and not len(trailed):
        return path
    gaps = Ranges(
        segments.series[np.concatenate([led, trailed])],
        np.concatenate([solved_range.start[segments.series[led]], segments.stop[trailed]]),
        np.concatenate([segments.start[led], next_start[trailed]]),
    )
    level = np.concatenate([level[led], leaving[trailed]])
    slope = np.concatenate([np.zeros_like(after[led]), after[trailed]])
    mass, moment, _ = path.weights.moments(gaps)
    total = level * mass[:, np.newaxis] + slope * moment[:, np.newaxis]
    return Path.joined([path, Path(gaps, path.weights, mass, level, slope, np.zeros_like(slope), total)])


class Knots:
    """Sorted, disjoint segments that each have some weight, and their sums of w**2, w*(1-w) and (1-w)**2."""

    def __init__(self, segments: Ranges, weights: Weights) -> None:
        self.segments, self.weights = Ranges(segments.series, segments.start, segments.stop), weights
        self.mass, first, second = weights.moments(segments)
        share = first / self.mass
        self.entering = second / (self.mass * self.mass)
        self.cross = share - self.entering
        self.trailing = segments.length - share - self.cross
        self.last = ends_of(changes(segments.series))

    @cached_property
    def system(self) -> Tridiagonal:
        return slope_system(self.segments, self.last, self.entering, self.cross, self.trailing)

    def _rises(self, means: Floats) -> Floats:
        rises = np.empty_like(means)
        np.subtract(means[1:], means[:-1], out=rises[:-1])
        rises[self.last] = 0.0
        return rises

    def objective(self, totals: Floats, count: int) -> Floats:
        """The least sum of squared steps, for each of `count` series."""
        rises = self._rises(totals / self.mass[:, np.newaxis])
        return group_sums(rises * self.system.solve(rises), self.segments.series, count)

    def path(self, totals: Floats, solved_range: Ranges) -> Path:
        """The path that gives the segments these weighted totals, over each series' solved_range."""
        mass, cross = self.mass[:, np.newaxis], self.cross[:, np.newaxis]
        means = totals / mass
        after = self.system.solve(self._rises(means))
        before = np.zeros_like(after)
        before[1:] = after[:-1]
        level = means - before * self.entering[:, np.newaxis] - after * cross
        leaving = means + before * cross + after * self.trailing[:, np.newaxis]
        path = Path(self.segments, self.weights, self.mass, level, after, (before - after) / mass, totals)
        return with_gaps(path, self.segments, level, leaving, after, solved_range)


class Tangle:
    """The system for rows that cross, nest or do not bind. It finds the totals of their segments.

    With T the matrix of `Knots`, the objective is `slopes' T slopes`, and `T slopes` are the differences of
    the segments' means. The rows tie weighted averages of those means.
    """

    def __init__(self, rows: Ranges, variance: Floats | None, weights: Weights) -> None:
        segments = rows.segments()
        self.segments = segments.take(weights.mass(segments) > 0)
        self.knots = knots = Knots(self.segments, weights)
        self._series = rows.series
        self.mass = knots.mass
        average, self.row_mass = mean_operator(rows, self.segments, self.mass)
        inner = (~knots.last).astype(float)
        rise = diagonal(inner[:-1], 1) - diagonal(inner)
        main, beside = knots.system.diagonal, knots.system.beside[:-1]
        gram = diagonal(main) + diagonal(beside, 1) + diagonal(beside, -1)
        slack = None if variance is None else diagonal(-variance / self.row_mass**2)
        blocks = [[-gram, rise, None], [rise.T, None, average.T], [None, average, slack]]
        self.factors = SparseLU(sparse.block_array(blocks))

    def _solve(self, row_totals: Floats) -> tuple[Floats, Floats]:
        right = np.zeros((2 * len(self.segments) + len(row_totals), row_totals.shape[1]))
        right[-len(row_totals) :] = row_totals / self.row_mass[:, np.newaxis]
        return right, self.factors.solve(right)

    def totals(self, row_totals: Floats) -> Floats:
        count = len(self.segments)
        return self._solve(row_totals)[1][count : 2 * count] * self.mass[:, np.newaxis]

    def objective(self, row_totals: Floats, count: int) -> Floats:
        right, solution = self._solve(row_totals)
        return group_sums(-(right * solution)[-len(row_totals) :], self._series, count)


def tangled(rows: Ranges, variance: Floats | None, count: int) -> Bools:
    """The series whose rows overlap or do not all bind."""
    return mark(
        rows.overlapping() if variance is None else np.append(rows.overlapping(), rows.series[variance > 0]), count
    )


def solve_on_knots(
    rows: Ranges, totals: Floats, variance: Floats | None, weights: Weights, solved_range: Ranges
) -> Path:
    """Minimise `|diff(u)|**2`, given the weighted total of `u` over each row.

    The rows are sorted, each has some weight, the binding ones are independent, and every series has one.
    """
    segments = Ranges(rows.series, rows.start, rows.stop)
    chosen = tangled(rows, variance, len(solved_range))[rows.series]
    if chosen.any():
        tangle = Tangle(segments.take(chosen), None if variance is None else variance[chosen], weights)
        segments = segments.take(~chosen).join(tangle.segments)
        order = segments.order()
        segments, totals = (
            segments.take(order),
            np.concatenate([totals[~chosen], tangle.totals(totals[chosen])])[order],
        )
    return Knots(segments, weights).path(totals, solved_range)
