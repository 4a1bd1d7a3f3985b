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

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdcal.ranges import Floats, Ints, Ranges, changes, ends_of, mark, slice_sums
from pdcal.solver.linear import SparseLU, Tridiagonal
from pdcal.solver.sums import diagonal, mean_operator
from pdcal.solver.weights import Weights


class Knots:
    """The tridiagonal system of sorted, disjoint segments, each with some weight.

    Unknown i is the slope after segment i. After a series' last segment that is 0.
    """

    def __init__(self, segments: Ranges, weights: Weights) -> None:
        self.segments, self.weights = segments, weights
        self.mass, first, second = weights.moments(segments)
        self.sum_w = first / self.mass
        self.sum_ww = second / (self.mass * self.mass)
        self.sum_cross = self.sum_w - self.sum_ww  # of w * (1 - w)
        self.first = changes(segments.series)
        self.last = ends_of(self.first)
        self.diagonal = np.ones(len(segments))
        stride = segments.start[1:] - segments.start[:-1]
        self.diagonal[:-1] = stride - self.sum_w[:-1] - self.sum_cross[:-1] + self.sum_ww[1:]
        self.diagonal[self.last] = 1.0
        self.beside = np.zeros(len(segments))
        self.beside[:-1] = np.where(self.last[:-1] | self.last[1:], 0.0, self.sum_cross[1:])

    def slopes(self, means: Floats) -> Floats:
        """The slope after each segment, for each column of means."""
        rises = np.empty_like(means)
        np.subtract(means[1:], means[:-1], out=rises[:-1])
        rises[self.last] = 0.0
        return Tridiagonal(self.diagonal, self.beside).solve(rises)

    def path(self, totals: Floats, extent: Ranges) -> Path:
        """The path that gives the segments these weighted totals, over each series' extent."""
        segments, count = self.segments, len(self.segments)
        means = totals / self.mass[:, np.newaxis]
        after = self.slopes(means)
        before = np.zeros_like(after)
        before[1:] = after[:-1]
        level = means - before * self.sum_ww[:, np.newaxis] - after * self.sum_cross[:, np.newaxis]
        bend = (before - after) / self.mass[:, np.newaxis]

        next_start = np.empty(count, dtype=np.int64)
        next_start[:-1] = segments.start[1:]
        next_start[self.last] = extent.stop[segments.series[self.last]]
        first = self.first.nonzero()[0]
        led = first[extent.start[segments.series[first]] < segments.start[first]]
        trailed = (next_start > segments.stop).nonzero()[0]
        if not len(led) and not len(trailed):
            return Path(segments, self.weights, self.mass, level, after, bend, totals)

        # The stretches before, between and after the segments are straight tiles of the path.
        beside = np.concatenate([led, trailed])
        gaps = Ranges(
            segments.series[beside],
            np.concatenate([extent.start[segments.series[led]], segments.stop[trailed]]),
            np.concatenate([segments.start[led], next_start[trailed]]),
        )
        climb = after[trailed] * segments.length[trailed, np.newaxis]
        climb += bend[trailed] * (self.sum_w * self.mass)[trailed, np.newaxis]
        gap_level = np.concatenate([level[led], level[trailed] + climb])
        gap_slope = np.concatenate([before[led], after[trailed]])
        gap_mass, gap_first, _ = self.weights.moments(gaps)
        gap_total = gap_level * gap_mass[:, np.newaxis] + gap_slope * gap_first[:, np.newaxis]
        tiles = Ranges(segments.series, segments.start, segments.stop).join(gaps)
        order = tiles.start_key.argsort(kind="stable")
        parts = zip(
            (self.mass, level, after, bend, totals),
            (gap_mass, gap_level, gap_slope, np.zeros_like(gap_slope), gap_total),
            strict=True,
        )
        return Path(tiles.take(order), self.weights, *(np.concatenate(pair).take(order, axis=0) for pair in parts))


@dataclass(frozen=True)
class Path:
    """A solution in closed form, on tiles that cover each series' extent.

    `u` is `level` in the cell before a tile, and steps by `slope + bend * h[j]` into its cell j.
    """

    tiles: Ranges
    weights: Weights
    mass: Floats
    level: Floats
    slope: Floats
    bend: Floats
    total: Floats

    def sums(self, wanted: Ranges) -> Floats:
        """The weighted sum of `u` over each range: part of a tile, whole tiles, and the head of another."""
        tiles, starts = self.tiles, self.tiles.start_key
        first = starts.searchsorted(wanted.start_key, side="right") - 1
        tile_stop = tiles.stop[first]
        result = self._within(first, Ranges(wanted.series, wanted.start, np.minimum(wanted.stop, tile_stop)))
        longer = (wanted.stop > tile_stop).nonzero()[0]
        if len(longer):
            rest, first = wanted.take(longer), first[longer]
            last = starts.searchsorted(rest.stop_key) - 1
            more = self._within(last, Ranges(rest.series, tiles.start[last], rest.stop), from_start=True)
            spanning = (last > first + 1).nonzero()[0]
            more[spanning] += slice_sums(self.total, first[spanning] + 1, last[spanning])
            result[longer] += more
        return result

    def _within(self, tile: Ints, part: Ranges, from_start: bool = False) -> Floats:
        """The weighted sum of `u` over a part of each tile."""
        mass, first, second = self.weights.moments(part)
        ahead = self.mass[tile]
        by_slope, by_bend = first, second
        if not from_start:
            passed = Ranges(part.series, self.tiles.start[tile], part.start)
            passed_mass, passed_first, _ = self.weights.moments(passed)
            steps = passed.length
            ahead -= passed_mass
            by_slope = first + mass * steps
            by_bend = second + mass * (passed_first + steps * ahead)
        by_bend += (ahead - mass) * first
        result = self.level.take(tile, axis=0)
        result *= mass[:, np.newaxis]
        for state, factor in ((self.slope, by_slope), (self.bend, by_bend)):
            term = state.take(tile, axis=0)
            term *= factor[:, np.newaxis]
            result += term
        return result


class Tangle:
    """The system for rows that cross, nest or do not bind. It finds the totals of their segments.

    With T the matrix of `Knots`, the objective is `slopes' T slopes`, and `T slopes` are the differences of
    the segments' means. The rows tie weighted averages of those means.
    """

    def __init__(self, rows: Ranges, variance: Floats | None, weights: Weights) -> None:
        segments = rows.segments()
        self.segments = segments.take(weights.mass(segments) > 0)
        knots = Knots(self.segments, weights)
        self.mass = knots.mass
        average, self.row_mass = mean_operator(rows, self.segments, self.mass)
        inner = (~knots.last).astype(float)
        rise = diagonal(inner[:-1], 1) - diagonal(inner)
        gram = diagonal(knots.diagonal) + diagonal(knots.beside[:-1], 1) + diagonal(knots.beside[:-1], -1)
        slack = None if variance is None else diagonal(-variance / self.row_mass**2)
        blocks = [[-gram, rise, None], [rise.T, None, average.T], [None, average, slack]]
        self.factors = SparseLU(sparse.block_array(blocks))

    def totals(self, row_totals: Floats) -> Floats:
        count = len(self.segments)
        right = np.zeros((2 * count + len(row_totals), row_totals.shape[1]))
        right[2 * count :] = row_totals / self.row_mass[:, np.newaxis]
        return self.factors.solve(right)[count : 2 * count] * self.mass[:, np.newaxis]


def solve_on_knots(rows: Ranges, totals: Floats, variance: Floats | None, weights: Weights, extent: Ranges) -> Path:
    """Minimise `|diff(u)|**2`, given the weighted total of `u` over each row.

    The rows are sorted, each has some weight, the binding ones are independent, and every series has one.
    """
    segments = Ranges(rows.series, rows.start, rows.stop)
    tangled = mark(rows.overlapping(), len(extent))
    if variance is not None:
        tangled[rows.series[variance > 0]] = True
    if tangled.any():
        chosen = tangled[rows.series]
        tangle = Tangle(segments.take(chosen), None if variance is None else variance[chosen], weights)
        segments = segments.take(~chosen).join(tangle.segments)
        order = segments.order()
        segments, totals = (
            segments.take(order),
            np.concatenate([totals[~chosen], tangle.totals(totals[chosen])])[order],
        )
    return Knots(segments, weights).path(totals, extent)
