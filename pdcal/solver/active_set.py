"""The smoothest path that stays at or above 0, still at a cost that follows the spans.

In a segment that touches 0, the path comes down on a curve, lies on 0 for a stretch, and rises on a
curve with the same bend. Given that stretch, the levels at the segment's two ends are linear in the slopes
there, as in any other segment, so the system stays tridiagonal. Given the slopes and the bend, each curve
ends where its own slope reaches 0. Taking turns at the two is Newton's method on the dual problem, and
a state that repeats meets the conditions for the constrained minimum.
"""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, divide, mask_of, previous_of
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.knots import Knots
from pdcal.solver.path import Path, Tiles, straight_tiles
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
        self.per_square = divide(1.0, squares)


class _State:
    """The solution when the segments `at` lie on 0 between their curves."""

    def __init__(self, knots: Knots, totals: Floats, at: Ints, left: Ints, right: Ints) -> None:
        self.at = at
        self.curves = curves = _Curves(knots.segments.take(at), left, right, knots.weights)
        fall = curves.fall[0]
        rise = curves.rise[0]
        per_square = curves.per_square
        entry, leaving = np.tile(totals / knots.pattern_total, (2, 1))
        entering, cross, trailing = np.array([knots.entering, knots.cross, knots.trailing])
        entry[at] = totals[at] * fall * per_square
        leaving[at] = totals[at] * rise * per_square
        entering[at] = left + 1 - fall * fall * per_square
        trailing[at] = right - rise * rise * per_square
        cross[at] = fall * rise * per_square
        self.after = knots.slope_system(entering, cross, trailing).solve(knots.rises(entry, leaving))
        self.before = previous_of(self.after)
        self.level = entry - entering * self.before - cross * self.after
        self.exit = leaving + cross * self.before + trailing * self.after
        self.curvature = (self.after - self.before) / knots.pattern_total
        self.curvature[at] = (self.after[at] * rise - self.before[at] * fall - totals[at]) * per_square


def _next_active_set(knots: Knots, totals: Floats, state: _State) -> tuple[Ints, Ints, Ints]:
    """Which segments should touch 0, and the lengths of their curves."""
    before, after, curvature = state.before, state.after, state.curvature
    empty = totals == 0
    touching = mask_of(state.at, len(totals))
    stays = touching & (curvature * knots.pattern_total >= after - before)  # 0 pushes the path up, and never pulls
    dips = ~touching & (before <= 0) & (after >= 0) & (state.level + before * knots.segments.length < 0)
    at = np.flatnonzero(empty | ((stays | dips) & (curvature > 0)))
    segments = knots.segments.take(at)
    per_curvature = divide(~empty[at], curvature[at])
    left = knots.weights.cells_short_of(segments, -before[at] * per_curvature)
    right = knots.weights.cells_short_of(segments, after[at] * per_curvature, True).clip(max=segments.length - 1 - left)
    curves = _Curves(segments, left, right, knots.weights)
    lowest = state.level[at] + before[at] * (left + 1) + curvature[at] * curves.fall[0]
    keep = empty[at] | ((curves.per_square > 0) & (touching[at] | (lowest < 0)))
    return at[keep], left[keep], right[keep]


def _path(knots: Knots, totals: Floats, state: _State) -> Path:
    """A tile for each segment that is clear of 0, and three for each that touches it: falling, flat and rising."""
    own, at, curves = knots.segments, state.at, state.curves
    before = state.before[at]
    after = state.after[at]
    bend = -state.curvature[at]
    series, lands, leaves = own.series[at], curves.falling.stop, curves.rising.start
    zero = np.zeros(len(at))
    landing = before - bend * curves.left_pattern_total
    fallen = bend * curves.fall[1] - before * curves.fall[0]
    risen = bend * curves.rise[1] + after * curves.rise[0]
    clear = Tiles(
        own.series, own.start, own.stop, knots.pattern_total, state.level, state.after, -state.curvature, totals
    )
    tiles = clear.take(~mask_of(at, len(own))).join(
        Tiles(series, own.start[at], lands, curves.left_pattern_total, state.level[at], landing, bend, fallen),
        straight_tiles(Ranges(series, lands, leaves), knots.weights, zero, zero),
        Tiles(series, leaves, own.stop[at], curves.right_pattern_total, zero, after, bend, risen),
    )
    return knots.with_gaps(tiles.nonempty().sorted(), state.level, state.exit, state.after)


def solve_above_zero(spans: Spans, weights: Weights) -> tuple[Path, Bools]:
    """The path for disjoint spans, none negative; and for which series it converged."""
    knots = Knots(spans, weights)
    lengths = np.full((2, len(spans)), -1)
    state = _State(knots, spans.value, *np.empty((3, 0), dtype=np.int64))
    for _ in range(_ROUNDS):
        at, left, right = _next_active_set(knots, spans.value, state)
        previous, lengths = lengths, np.full_like(lengths, -1)
        lengths[:, at] = left, right
        moving = (lengths != previous).any(axis=0)
        if not moving.any():
            break
        state = _State(knots, spans.value, at, left, right)
    return _path(knots, spans.value, state), np.bincount(spans.series, moving) == 0
