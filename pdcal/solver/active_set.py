"""The smoothest path that stays at or above 0, still at a cost that follows the spans.

In a segment that touches 0, the path comes down on a curve, lies on 0 for a stretch, and rises on a
curve with the same bend. Given that stretch, the levels at the segment's two ends are linear in the slopes
there, as in any other segment, so the system stays tridiagonal. Given the slopes and the bend, each curve
ends where its own slope reaches 0. Taking turns at the two is Newton's method on the dual problem, and
a state that repeats meets the conditions for the constrained minimum.
"""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, mask_of, next_of, previous_of
from pdcal.core.ranges import Ranges
from pdcal.solver.knots import Knots, slope_system, with_gaps
from pdcal.solver.path import Path
from pdcal.solver.weights import Weights

_ROUNDS = 60


class _Curves:
    """The falling and rising curves of some segments, of `left` and `right` cells.

    With C the weight up to a cell of the first and h the weight from a cell of the second, `fall` holds the sums
    of C and C**2, and `rise` those of h and h**2.
    """

    def __init__(self, segments: Ranges, left: Ints, right: Ints, weights: Weights) -> None:
        self.left, self.right = left, right
        self.falling = Ranges(segments.series, segments.start, segments.start + left)
        self.rising = Ranges(segments.series, segments.stop - right, segments.stop)
        self.left_pattern_total, first, second = weights.moments(self.falling)
        pattern_total = self.left_pattern_total
        self.fall = (
            (left + 1) * pattern_total - first,
            ((left + 1) * pattern_total - 2 * first) * pattern_total + second,
        )
        self.right_pattern_total, *self.rise = weights.moments(self.rising)
        squares = self.fall[1] + self.rise[1]
        self.per_square = np.divide(1.0, squares, out=np.zeros_like(squares), where=squares > 0)


class _State:
    """The solution when the segments `at` lie on 0 between their curves."""

    def __init__(self, knots: Knots, totals: Floats, at: Ints, left: Ints, right: Ints) -> None:
        self.at, self.curves = at, (curves := _Curves(knots.segments.take(at), left, right, knots.weights))
        fall, rise, per_square = curves.fall[0], curves.rise[0], curves.per_square
        entry, leaving = totals / knots.pattern_total, totals / knots.pattern_total
        entering, cross, trailing = knots.entering.copy(), knots.cross.copy(), knots.trailing.copy()
        entry[at], leaving[at] = totals[at] * fall * per_square, totals[at] * rise * per_square
        entering[at], trailing[at] = left + 1 - fall * fall * per_square, right - rise * rise * per_square
        cross[at] = fall * rise * per_square
        rises = np.where(knots.last, 0.0, next_of(entry) - leaving)
        system = slope_system(knots, entering, cross, trailing)
        self.after = system.solve(rises[:, np.newaxis])[:, 0]
        self.before = previous_of(self.after)
        self.level = entry - entering * self.before - cross * self.after
        self.exit = leaving + cross * self.before + trailing * self.after
        self.curvature = (self.after - self.before) / knots.pattern_total
        self.curvature[at] = (self.after[at] * rise - self.before[at] * fall - totals[at]) * per_square


def _next_active_set(knots: Knots, totals: Floats, state: _State) -> tuple[Ints, Ints, Ints]:
    """Which segments should touch 0, and the lengths of their curves."""
    before, after, curvature, empty = state.before, state.after, state.curvature, totals == 0
    touching = mask_of(state.at, len(totals))
    stays = touching & (
        curvature * knots.pattern_total >= after - before
    )  # 0 pushes the path up, and never pulls it down
    dips = ~touching & (before <= 0) & (after >= 0) & (state.level + before * knots.segments.length < 0)
    at = (empty | ((stays | dips) & (curvature > 0))).nonzero()[0]
    segments, per_curvature = knots.segments.take(at), np.where(empty[at], 0.0, 1 / np.where(empty, 1, curvature)[at])
    left = knots.weights.cells_short_of(segments, -before[at] * per_curvature)
    right = np.minimum(
        knots.weights.cells_short_of(segments, after[at] * per_curvature, True), segments.length - 1 - left
    )
    curves = _Curves(segments, left, right, knots.weights)
    lowest = state.level[at] + before[at] * (left + 1) + curvature[at] * curves.fall[0]
    keep = empty[at] | ((curves.per_square > 0) & (touching[at] | (lowest < 0)))
    return at[keep], left[keep], right[keep]


def _tiles(
    tiles: Ranges, weights: Weights, pattern_total: Floats, level: Floats, slope: Floats, bend: Floats, total: Floats
) -> Path:
    """A path of one column."""
    columns = [values[:, np.newaxis] for values in (level, slope, bend, total)]
    return Path(tiles, weights, pattern_total, *columns)


def _path(knots: Knots, totals: Floats, state: _State) -> Path:
    """A tile for each segment that is clear of 0, and three for each that touches it: falling, flat and rising."""
    segments, weights, at, curves = knots.segments, knots.weights, state.at, state.curves
    before, after, curvature = state.before[at], state.after[at], state.curvature[at]
    zero, free = np.zeros(len(at)), ~mask_of(at, len(segments))
    flat = Ranges(curves.falling.series, curves.falling.stop, curves.rising.start)
    landing = before + curvature * curves.left_pattern_total
    fallen = -before * curves.fall[0] - curvature * curves.fall[1]
    risen = after * curves.rise[0] - curvature * curves.rise[1]
    clear = [values[free] for values in (knots.pattern_total, state.level, state.after, -state.curvature, totals)]
    paths = [
        _tiles(segments.take(free), weights, *clear),
        _tiles(curves.falling, weights, curves.left_pattern_total, state.level[at], landing, -curvature, fallen),
        _tiles(flat, weights, weights.total(flat), zero, zero, zero, zero),
        _tiles(curves.rising, weights, curves.right_pattern_total, zero, after, -curvature, risen),
    ]
    level, slope = state.level[:, np.newaxis], state.after[:, np.newaxis]
    return with_gaps(Path.joined(paths), knots, level, lambda listed: state.exit[listed, np.newaxis], slope)


def solve_above_zero(segments: Ranges, totals: Floats, weights: Weights, count: int) -> tuple[Path, Bools]:
    """The path for one column of totals, none negative, over disjoint segments; and for which series it converged."""
    knots, totals = Knots(segments, weights), totals[:, 0]
    lengths = np.full((2, len(segments)), -1)
    state = _State(knots, totals, *np.empty((3, 0), dtype=np.int64))
    for _ in range(_ROUNDS):
        at, left, right = _next_active_set(knots, totals, state)
        previous, lengths = lengths, np.full_like(lengths, -1)
        lengths[:, at] = left, right
        moving = (lengths != previous).any(axis=0)
        if not moving.any():
            break
        state = _State(knots, totals, at, left, right)
    return _path(knots, totals, state), ~mask_of(segments.series[moving], count)
