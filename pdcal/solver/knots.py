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

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints, group_sums, is_run_end, is_run_start, mask_of, next_of, previous_of
from pdcal.core.ranges import Ranges
from pdcal.solver.linear import SparseLU, Tridiagonal
from pdcal.solver.path import Ends, Path
from pdcal.solver.sums import diagonal, mean_operator
from pdcal.solver.weights import Weights


def slope_system(knots: Knots, entering: Floats, cross: Floats, trailing: Floats) -> Tridiagonal:
    """Unknown i is the slope after segment i. After a series' last segment that is 0."""
    main, beside = np.empty_like(trailing), next_of(cross)
    np.add(trailing[:-1], entering[1:], out=main[:-1])
    main[knots.before_gaps] += knots.gaps.length
    main[knots.lasts] = 1.0
    beside[knots.lasts] = beside[knots.lasts - 1] = 0.0
    return Tridiagonal(main, beside)


def with_gaps(path: Path, knots: Knots, entering: Floats, leaving: Callable[[Ints], Floats], after: Floats) -> Path:
    """Go on straight between the segments and level beyond them, given `u` on entering and on leaving each.

    `leaving` gives it for the listed segments, since few need it. `after` is the slope after each segment.
    """
    segments, gaps, lasts = knots.segments, knots.gaps, knots.lasts
    if len(gaps):
        level, slope = leaving(knots.before_gaps), after[knots.before_gaps]
        pattern_total, moment, _ = path.weights.moments(gaps)
        total = level * pattern_total[:, np.newaxis] + slope * moment[:, np.newaxis]
        path = Path.joined([path, Path(gaps, path.weights, pattern_total, level, slope, np.zeros_like(slope), total)])
    firsts, count = previous_of(lasts + 1), segments.series[-1] + 1
    if len(lasts) < count:  # a series with no segment is never asked about, and takes the next one's ends
        present = segments.series[lasts].searchsorted(np.arange(count))
        firsts, lasts = firsts[present], lasts[present]
    return replace(path, ends=Ends(segments.start[firsts], segments.stop[lasts], entering[firsts], leaving(lasts)))


class Knots:
    """Sorted, disjoint segments that each have some weight, and their `Shares`."""

    def __init__(self, segments: Ranges, weights: Weights) -> None:
        self.segments, self.weights = Ranges(segments.series, segments.start, segments.stop), weights
        self.pattern_total, self.entering, self.cross, self.trailing = weights.shares(segments)
        self.last = is_run_end(is_run_start(segments.series))
        """Marks each series' last segment."""
        self.lasts = self.last.nonzero()[0]
        self.before_gaps = at = ((segments.start[1:] > segments.stop[:-1]) & ~self.last[:-1]).nonzero()[0]
        self.gaps = Ranges(segments.series[at], segments.stop[at], segments.start[at + 1])

    @cached_property
    def system(self) -> Tridiagonal:
        return slope_system(self, self.entering, self.cross, self.trailing)

    def _rises(self, means: Floats) -> Floats:
        rises = np.empty_like(means)
        np.subtract(means[1:], means[:-1], out=rises[:-1])
        rises[self.lasts] = 0.0
        return rises

    def objective(self, totals: Floats, count: int) -> Floats:
        """The least sum of squared steps, for each of `count` series."""
        rises = self._rises(totals / self.pattern_total[:, np.newaxis])
        return group_sums(rises * self.system.solve(rises), self.segments.series, count)

    def path(self, totals: Floats) -> Path:
        """The path that gives the segments these weighted totals."""
        pattern_total, cross = self.pattern_total[:, np.newaxis], self.cross[:, np.newaxis]
        means = totals / pattern_total
        after = self.system.solve(self._rises(means))
        before = previous_of(after)
        level = means - before * self.entering[:, np.newaxis] - after * cross
        bend = (before - after) / pattern_total
        path = Path(self.segments, self.weights, self.pattern_total, level=level, slope=after, bend=bend, total=totals)

        def leaving(at: Ints) -> Floats:
            return means[at] + before[at] * cross[at] + after[at] * self.trailing[at, np.newaxis]

        return with_gaps(path, self, level, leaving, after)


class OverlapSystem:
    """The system for rows that cross, nest or do not bind. It finds the totals of their segments.

    With T the matrix of `Knots`, the objective is `slopes' T slopes`, and `T slopes` are the differences of
    the segments' means. The rows tie weighted averages of those means. The unknowns are the slopes, the means and
    the rows' multipliers.
    """

    def __init__(self, rows: Ranges, totals: Floats, variance: Floats | None, weights: Weights) -> None:
        segments = rows.segments()
        segments = segments.take(weights.total(segments) > 0)
        self.rows, self.knots = rows, Knots(segments, weights)
        average, row_pattern_total = mean_operator(rows, segments, self.knots.pattern_total)
        inner = (~self.knots.last).astype(float)
        rise = diagonal(inner[:-1], 1) - diagonal(inner)
        main, beside = self.knots.system.diagonal, self.knots.system.beside[:-1]
        gram = diagonal(main) + diagonal(beside, 1) + diagonal(beside, -1)
        slack = None if variance is None else diagonal(-variance / row_pattern_total**2)
        blocks = [[-gram, rise, None], [rise.T, None, average.T], [None, average, slack]]
        self.factors = SparseLU(sparse.block_array(blocks))

        self._row_means = totals / row_pattern_total[:, np.newaxis]
        right = np.vstack([np.zeros((2 * len(segments), totals.shape[1])), self._row_means])
        _, means, self._multipliers = np.split(self.factors.solve(right), [len(segments), 2 * len(segments)])
        self.segment_totals = means * self.knots.pattern_total[:, np.newaxis]

    def objective(self, count: int) -> Floats:
        return group_sums(-self._row_means * self._multipliers, self.rows.series, count)

    def times(self) -> Ints:
        """The segment at which each unknown stands."""
        segments = self.knots.segments
        last_in_row = segments.start_key.searchsorted(self.rows.stop_key) - 1
        return np.concatenate([np.arange(len(segments)), np.arange(len(segments)), last_in_row])


def overlapping_or_alterable(rows: Ranges, variance: Floats | None, count: int) -> Bools:
    """The series whose rows overlap or do not all bind."""
    found = mask_of(rows.overlapping(), count)
    if variance is not None:
        found[rows.series[variance > 0]] = True
    return found


class KnotSolution:
    """The least `|diff(u)|**2` for `count` series, given the weighted total of `u` over each row.

    The rows are sorted, each has some weight, and the binding ones are independent.
    """

    def __init__(self, rows: Ranges, totals: Floats, variance: Floats | None, weights: Weights, count: int) -> None:
        segments = Ranges(rows.series, rows.start, rows.stop)
        self.in_overlaps = overlapping_or_alterable(rows, variance, count)
        """The series whose rows must first be cut into segments, by `overlaps`."""
        self.overlaps: OverlapSystem | None = None
        if self.in_overlaps.any():
            chosen = self.in_overlaps[rows.series]
            own_variance = None if variance is None else variance[chosen]
            self.overlaps = OverlapSystem(segments.take(chosen), totals[chosen], own_variance, weights)
            segments = segments.take(~chosen).join(self.overlaps.knots.segments)
            totals = np.concatenate([totals[~chosen], self.overlaps.segment_totals])
            order = segments.order()
            segments, totals = segments.take(order), totals[order]
        self.knots, self._totals = Knots(segments, weights), totals

    def path(self) -> Path:
        return self.knots.path(self._totals)

    def objective(self) -> Floats:
        """Its least value, for each series and column."""
        count = len(self.in_overlaps)
        objective = self.knots.objective(self._totals, count)
        if self.overlaps is not None:  # this one includes the misses of rows that do not bind
            objective[self.in_overlaps] = self.overlaps.objective(count)[self.in_overlaps]
        return objective


def solve_on_knots(
    rows: Ranges, totals: Floats, variance: Floats | None, weights: Weights, solved_range: Ranges
) -> Path:
    """The smoothest path with these totals, over each series' solved range."""
    if variance is None and weights.is_extreme:  # the path's sums are the same in any unit of the weights
        weights = weights.in_units(weights.units(solved_range))
    return KnotSolution(rows, totals, variance, weights, len(solved_range)).path()
