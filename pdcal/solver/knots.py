"""The smoothest path through weighted means, at a cost that follows the spans and not the days.

The problem is to minimise the sum of squared steps `u[j] - u[j-1]`, given each segment's weighted
mean of `u`. At the minimum the step into cell j of a segment is

    before * w[j] + after * (1 - w[j])

where `w[j]` is the share of the segment's weight that lies in cell j or later, and `before` and `after`
are the slopes at the knots on either side. Across a gap the slope is constant, and outside the
segments it is 0. The difference of two neighbouring means then ties three slopes together, which
makes one symmetric positive definite tridiagonal system for a whole panel. docs/papers.md has
the derivation.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, mask_of, next_of, previous_of
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.linear import SparseLU, Tridiagonal
from pdcal.solver.path import Ends, Path, Tiles, straight_tiles
from pdcal.solver.sums import diagonal, mean_operator
from pdcal.solver.weights import Weights


class Knots:
    """Sorted, disjoint segments that each have some weight, and their `Shares`."""

    def __init__(self, segments: Ranges, weights: Weights) -> None:
        self.segments = Ranges(segments.series, segments.start, segments.stop)
        self.weights = weights
        self.pattern_total, self.entering, self.cross, self.trailing = weights.shares(segments)
        self.is_last = segments.is_last
        self._lasts = self.is_last.nonzero()[0]
        self._before_gaps = at = np.flatnonzero((segments.start[1:] > segments.stop[:-1]) & ~self.is_last[:-1])
        self._gaps = Ranges(segments.series[at], segments.stop[at], segments.start[at + 1])
        self.system = self.slope_system(self.entering, self.cross, self.trailing)

    def slope_system(self, entering: Floats, cross: Floats, trailing: Floats) -> Tridiagonal:
        """Unknown i is the slope after segment i. After a series' last segment that is 0."""
        main = trailing + next_of(entering)
        main[self._before_gaps] += self._gaps.length
        main[self._lasts] = 1.0
        beside = next_of(cross)
        beside[self._lasts] = beside[self._lasts - 1] = 0.0
        return Tridiagonal(main, beside)

    def rises(self, entering: Floats, leaving: Floats) -> Floats:
        """From a level on leaving each segment to one on entering the next."""
        rises = next_of(entering) - leaving
        rises[self._lasts] = 0.0
        return rises

    def path(self, totals: Floats) -> Path:
        """The path that gives the segments these weighted totals."""
        means = totals / self.pattern_total
        after = self.system.solve(self.rises(means, means))
        before = previous_of(after)
        level = means - before * self.entering - after * self.cross
        bend = (before - after) / self.pattern_total
        own = self.segments
        tiles = Tiles(own.series, own.start, own.stop, self.pattern_total, level, after, bend, totals)
        return self.with_gaps(tiles, level, means + before * self.cross + after * self.trailing, after)

    def with_gaps(self, tiles: Tiles, entering: Floats, leaving: Floats, after: Floats) -> Path:
        """Go on straight between the segments and level beyond them, given `u` on entering and on leaving each."""
        if len(at := self._before_gaps):
            tiles = tiles.join(straight_tiles(self._gaps, self.weights, leaving[at], after[at])).sorted()
        own = self.segments
        # A series with no segment is never asked about, and takes the next one's ends.
        present = own.series[self._lasts].searchsorted(np.arange(own.series[-1] + 1))
        firsts = previous_of(self._lasts + 1)[present]
        lasts = self._lasts[present]
        return Path(tiles, self.weights, Ends(own.start[firsts], own.stop[lasts], entering[firsts], leaving[lasts]))


class OverlapSystem:
    """The system for rows that cross, nest or do not bind. It finds the totals of their segments.

    With T the matrix of `Knots`, the objective is `slopes' T slopes`, and `T slopes` are the differences of
    the segments' means. The rows tie weighted averages of those means. The unknowns are the slopes, the means and
    the rows' multipliers.
    """

    def __init__(self, rows: Spans, weights: Weights) -> None:
        segments = rows.segments()
        segments = segments.take(weights.total(segments) > 0)
        self.knots = Knots(segments, weights)
        average, pattern_total = mean_operator(rows, segments, self.knots.pattern_total)
        inner = 1.0 - self.knots.is_last
        rise = diagonal(inner[:-1], 1) - diagonal(inner)
        beside = diagonal(self.knots.system.beside[:-1], 1)
        gram = diagonal(self.knots.system.diagonal) + beside + beside.T
        slack = None if rows.variance is None else diagonal(-rows.variance / pattern_total**2)
        self.factors = SparseLU(
            sparse.block_array([[-gram, rise, None], [rise.T, None, average.T], [None, average, slack]])
        )
        count, row_means = len(segments), rows.value / pattern_total
        _, means, multipliers = np.split(self.factors.solve(np.pad(row_means, (2 * count, 0))), [count, 2 * count])
        self.totals = Spans(
            segments.series, segments.start, segments.stop, means * self.knots.pattern_total, segments.series
        )
        self.squares = -row_means * multipliers
        """Each row's part of the objective, with the misses of those that do not bind."""
        self.times = np.append(np.tile(np.arange(count), 2), segments.start_key.searchsorted(rows.stop_key) - 1)
        """The segment at which each unknown stands."""


class KnotSolution:
    """The least `|diff(u)|**2`, given the weighted total of `u` over each row.

    The rows are sorted, each has some weight, and the binding ones are independent.
    """

    def __init__(self, rows: Spans, weights: Weights) -> None:
        self.in_overlaps = mask_of(rows.overlapping(), rows.series[-1] + 1)
        """The series whose rows must first be cut into segments, by `overlaps`."""
        if rows.variance is not None:
            self.in_overlaps[rows.series[rows.variance > 0]] = True
        self.overlaps = None
        self._rows = self._segments = rows
        if self.in_overlaps.any():
            chosen = self.in_overlaps[rows.series]
            self.overlaps = OverlapSystem(rows.take(chosen), weights)
            self._segments = rows.take(~chosen).join(self.overlaps.totals).sorted()
        self.knots = Knots(self._segments, weights)
        self.path = self.knots.path(self._segments.value)

    def objective(self) -> Floats:
        """Its least value, for each series."""
        means = self._segments.value / self.knots.pattern_total
        rises = self.knots.rises(means, means)
        objective: Any = np.bincount(self._segments.series, rises * self.knots.system.solve(rises))
        if self.overlaps is None:
            return objective
        series = self._rows.series[self.in_overlaps[self._rows.series]]
        return np.where(self.in_overlaps, np.bincount(series, self.overlaps.squares, len(objective)), objective)
