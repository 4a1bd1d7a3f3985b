"""Variances of sums over cells on the knots path, for steps of variance 1 and a start that is unknown.

A sum of `c*u`, less multiples of the segments' means that cancel its level, is `sum(phi * step)`. Its variance
given the means is `|phi|**2 - b' T^-1 b`, where T is the tridiagonal matrix of the slopes and b holds the inner
products of phi with each slope's shape. phi is 0 on segments that the sum holds whole or does not touch.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, Ints, changes
from pdcal.core.ranges import Ranges
from pdcal.solver.knots import Knots, Tangle, tangled
from pdcal.solver.linear import recurrence
from pdcal.solver.sums import Sums
from pdcal.solver.weights import Weights


@dataclass(frozen=True)
class _Shares:
    """For each sum and each segment that it touches (with the gap after it): the weight, |phi|**2 and b."""

    owner: Ints
    segment: Ints
    mass: Floats
    square: Floats
    before: Floats
    after: Floats


def _shares(knots: Knots, wanted: Sums) -> _Shares:
    segments, weights, far = knots.segments, knots.weights, 1 << 22
    first = changes(segments.series)
    reach = Ranges(
        segments.series, np.where(first, -far, segments.start), np.where(knots.last, far, np.roll(segments.start, -1))
    )
    piece, at, part = wanted.pieces.intersect(reach)
    start, stop = segments.start[at], segments.stop[at]
    inside = Ranges(part.series, np.clip(part.start, start, stop), np.clip(part.stop, start, stop))
    mass, tails, squares = weights.moments(inside)
    passed_mass, passed_tails, _ = weights.moments(Ranges(part.series, start, inside.start))
    steps, whole, ww, w = inside.start - start, knots.mass[at], knots.entering[at], (knots.entering + knots.cross)[at]
    ahead = whole - passed_mass
    # Sums over the segment of h, h**2 and h*w, where h is the wanted weight from each cell on.
    hw = (squares + mass * (passed_tails + steps * ahead) + (ahead - mass) * tails) / whole
    h, hh = tails + steps * mass, squares + steps * mass * mass
    later, outside, gap_tails = np.zeros((3, len(at)))
    total = mass.copy()
    if len(i := (part.stop > stop).nonzero()[0]):
        gap = Ranges(part.series[i], np.maximum(part.start[i], stop[i]), part.stop[i])
        later[i], tails, squares = weights.moments(gap)
        gap_tails[i], outside[i] = (
            tails + (gap.start - stop[i]) * later[i],
            squares + (gap.start - stop[i]) * later[i] ** 2,
        )
        total += later
    if len(i := (part.start < start).nonzero()[0]):
        lead = Ranges(part.series[i], part.start[i], np.minimum(part.stop[i], start[i]))
        earlier, tails, squares = weights.moments(lead)
        outside[i] += squares - 2 * earlier * tails + (start[i] - lead.start) * earlier**2
        total[i] += earlier
    # On the segment, phi = h + later - total * w.
    on_w, on_one = hw + later * w - total * ww, h + later * (stop - start) - total * w
    square = hh + later * h - total * hw + later * on_one - total * on_w + outside
    before, after = on_w * ~first[at], (on_one - on_w + gap_tails) * ~knots.last[at]
    return _Shares(piece if wanted.owner is None else wanted.owner[piece], at, total, square, before, after)


def _given_means(knots: Knots, wanted: Sums) -> Floats:
    """Away from its diagonal, T's inverse shrinks by the multipliers, so one recurrence gives `b' T^-1 b`."""
    shares, system = _shares(knots, wanted), knots.system
    inverse, own, previous = system.inverse_diagonal(), shares.segment, shares.segment - 1
    shrink = np.where(changes(knots.segments.series)[own], 0.0, -np.append(system.multipliers, 0.0)[previous])
    # What the earlier entries of b pass on to the slope before each segment.
    continues = ~changes(shares.owner)
    carried = recurrence(np.roll(shrink, 1) * continues, np.roll(shrink * shares.before + shares.after, 1) * continues)
    explained = inverse[previous] * shares.before * (shares.before + 2 * carried)
    explained += inverse[own] * shares.after * (shares.after + 2 * shrink * (carried + shares.before))
    return np.bincount(shares.owner, shares.square - explained, minlength=len(wanted)).astype(float)


def _given_rows(tangle: Tangle, wanted: Sums) -> Floats:
    shares, count = _shares(tangle.knots, wanted), len(tangle.segments)
    where = (
        np.tile(shares.owner, 3),
        np.concatenate([np.maximum(shares.segment - 1, 0), shares.segment, count + shares.segment]),
    )
    loads = sparse.csr_array(
        (np.concatenate([shares.before, shares.after, shares.mass]), where), shape=(len(wanted), 2 * count)
    )
    squares = np.bincount(shares.owner, shares.square, minlength=len(wanted))
    return squares + tangle.factors.inverse_forms(loads, wanted.series)


def variances_on_knots(
    rows: Ranges, totals: Floats, variance: Floats | None, weights: Weights, wanted: Sums, count: int
) -> tuple[Floats, Floats]:
    """The variance of each wanted sum; and the least value of the objective, for each of `count` series and column."""
    result, objective = np.zeros(len(wanted)), np.zeros((count, totals.shape[1]))
    is_tangled, rows = tangled(rows, variance, count), Ranges(rows.series, rows.start, rows.stop)
    if (chosen := ~is_tangled[rows.series]).any():
        knots = Knots(rows.take(chosen), weights)
        objective += knots.objective(totals[chosen], count)
        if (asked := ~is_tangled[wanted.series]).any():
            result[asked] = _given_means(knots, wanted.take(asked))
    if (chosen := ~chosen).any():
        tangle = Tangle(rows.take(chosen), None if variance is None else variance[chosen], weights)
        objective += tangle.objective(totals[chosen], count)
        if (asked := is_tangled[wanted.series]).any():
            result[asked] = _given_rows(tangle, wanted.take(asked))
    return result, objective
