"""Variances of sums over cells on the knots path, for steps of variance 1 and a start that is unknown.

A sum of `c*u`, less multiples of the segments' means that cancel its level, is `sum(phi * step)`. Its variance
given the means is `|phi|**2 - b' T^-1 b`, where T is the tridiagonal matrix of the slopes and b holds the inner
products of phi with each slope's shape. phi is 0 on segments that the sum holds whole or does not touch.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, Ints, is_run_start
from pdcal.core.ranges import FAR, Ranges
from pdcal.solver.knots import Knots, KnotSolution, OverlapSystem
from pdcal.solver.linear import recurrence
from pdcal.solver.sums import Sums


@dataclass(frozen=True)
class _Shares:
    """For each sum and each segment that it touches (with the gap after it): the weight, |phi|**2 and b."""

    owner: Ints
    segment: Ints
    pattern_total: Floats
    square: Floats
    before: Floats
    after: Floats


def _shares(knots: Knots, wanted: Sums) -> _Shares:
    segments, weights = knots.segments, knots.weights
    first = segments.is_first
    # Each segment answers for the gap after it, and a series' first also for all the time before.
    reach_start = np.where(first, -FAR, segments.start)
    reach_stop = np.where(knots.is_last, FAR, np.roll(segments.start, -1))
    piece, at, part = wanted.pieces.intersect(Ranges(segments.series, reach_start, reach_stop))
    start, stop = segments.start[at], segments.stop[at]

    # Sums over the segment of w, w**2, h, h**2 and h*w, where h is the wanted weight from each cell on.
    inside = Ranges(part.series, np.clip(part.start, start, stop), np.clip(part.stop, start, stop))
    within = weights.moments(inside)
    passed = weights.moments(Ranges(part.series, start, inside.start))
    steps, whole = inside.start - start, knots.pattern_total[at]
    ahead = whole - passed.total
    w, ww = (knots.entering + knots.cross)[at], knots.entering[at]
    h = within.first + steps * within.total
    hh = within.second + steps * within.total * within.total
    hw = (within.second + within.total * (passed.first + steps * ahead) + (ahead - within.total) * within.first) / whole

    later, outside, gap_tails = np.zeros((3, len(at)))
    total = within.total.copy()
    trails = np.flatnonzero(part.stop > stop)
    if len(trails):  # into the gap after the segment
        gap = Ranges(part.series[trails], np.maximum(part.start[trails], stop[trails]), part.stop[trails])
        in_gap, skipped = weights.moments(gap), gap.start - stop[trails]
        later[trails] = in_gap.total
        gap_tails[trails] = in_gap.first + skipped * in_gap.total
        outside[trails] = in_gap.second + skipped * in_gap.total**2
        total += later
    leads = np.flatnonzero(part.start < start)
    if len(leads):  # from before the series' first segment
        lead = Ranges(part.series[leads], part.start[leads], np.minimum(part.stop[leads], start[leads]))
        earlier, distance = weights.moments(lead), start[leads] - lead.start
        outside[leads] += earlier.second - 2 * earlier.total * earlier.first + distance * earlier.total**2
        total[leads] += earlier.total

    # On the segment, phi = h + later - total * w.
    on_w = hw + later * w - total * ww
    on_one = h + later * (stop - start) - total * w
    square = hh + later * h - total * hw + later * on_one - total * on_w + outside
    before = np.where(first[at], 0.0, on_w)
    after = np.where(knots.is_last[at], 0.0, on_one - on_w + gap_tails)
    return _Shares(wanted.owner_of(piece), at, total, square, before, after)


def _given_means(knots: Knots, wanted: Sums) -> Floats:
    """Away from its diagonal, T's inverse shrinks by the multipliers, so one recurrence gives `b' T^-1 b`."""
    shares, system = _shares(knots, wanted), knots.system
    inverse = system.inverse_diagonal()
    own = shares.segment
    previous = shares.segment - 1
    shrink = np.where(knots.segments.is_first[own], 0.0, -np.append(system.multipliers, 0.0)[previous])
    # What the earlier entries of b pass on to the slope before each segment.
    continues = ~is_run_start(shares.owner)
    carried = recurrence(np.roll(shrink, 1) * continues, np.roll(shrink * shares.before + shares.after, 1) * continues)
    explained = inverse[previous] * shares.before * (shares.before + 2 * carried)
    explained += inverse[own] * shares.after * (shares.after + 2 * shrink * (carried + shares.before))
    return np.bincount(shares.owner, shares.square - explained, minlength=len(wanted)).astype(float)


def _given_rows(overlaps: OverlapSystem, wanted: Sums) -> Floats:
    """Where rows overlap, the segments' means are uncertain too, so a sum loads on them as well as on the slopes."""
    shares = _shares(overlaps.knots, wanted)
    count = len(overlaps.knots.segments)
    slope_before = np.maximum(shares.segment - 1, 0)
    slope_after = shares.segment
    mean = count + shares.segment
    where = np.tile(shares.owner, 3), np.concatenate([slope_before, slope_after, mean])
    entries = np.concatenate([shares.before, shares.after, shares.pattern_total])
    loads = sparse.csr_array((entries, where), shape=(len(wanted), 2 * count))
    squares = np.bincount(shares.owner, shares.square, minlength=len(wanted))
    return squares + overlaps.factors.inverse_forms(loads, overlaps.times)


def variances_on_knots(solution: KnotSolution, wanted: Sums) -> Floats:
    """The variance of each wanted sum."""
    variances = np.zeros(len(wanted))
    in_overlaps = solution.in_overlaps[wanted.series]
    if not in_overlaps.all():
        variances[~in_overlaps] = _given_means(solution.knots, wanted.take(~in_overlaps))
    if solution.overlaps is not None and in_overlaps.any():
        variances[in_overlaps] = _given_rows(solution.overlaps, wanted.take(in_overlaps))
    return variances
