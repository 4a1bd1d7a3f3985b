"""The errors of the structural model's sums: each kind's variance, averaged by the kinds' weights.

A sum is cut at the knots, and its whole spans are known. Each part that is left errs by its amount times the error in
the model's mean over its time. Parts that different windows estimate are taken to err independently.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats, Ints, changes, expand, group_sums, occurrences
from pdcal.core.ranges import FAR, Ranges
from pdcal.models.errors import Errors, StudentErrors
from pdcal.models.posterior import Posterior
from pdcal.models.structural.estimates import Estimates
from pdcal.models.structural.kinds import covariances, learned_kinds
from pdcal.models.structural.mixture import SHIFT
from pdcal.models.structural.windows import Batch, step_length
from pdcal.solver.sums import Sums

_CAUTION = 1.3
"""The factor on all variances. Real seasons are more peaked than Gaussian ones, as December shows."""
_NUMBERS_AT_ONCE = 20_000


class Fitted(NamedTuple):
    batch: Batch
    estimates: Estimates


@dataclass(frozen=True)
class LopsidedErrors:
    """Student's errors, which are symmetric in the logarithm of an amount to the extent that the model is."""

    symmetric: StudentErrors
    amount: Floats
    in_logs: Floats

    @property
    def std(self) -> Floats:
        return self.symmetric.std

    def quantile(self, q: float) -> Floats:
        degrees = self.symmetric.degrees_of_freedom[:, np.newaxis]
        even = self.symmetric.quantile(q) * np.sqrt(1 - 2 / degrees)
        share = np.divide(even, self.amount, out=np.zeros_like(even), where=self.amount != 0)
        return even + self.in_logs * self.amount * (np.expm1(share.clip(max=50)) - share)


class _Parts(NamedTuple):
    """Of the sums in one batch's windows, in order of window and sum."""

    window: Ints
    """Its row in the batch."""
    owner: Ints
    segment: Ints
    start: Floats
    stop: Floats
    """In the model's time."""
    amount: Floats
    """What an error of 1 in the model's mean comes to. Every part of a mirrored series has a negative one."""

    def take(self, chosen: Ints | slice) -> _Parts:
        return _Parts(*(field[chosen] for field in self))  # type: ignore[arg-type]


def _parts(posterior: Posterior, zones: Ranges, fits: list[Fitted], wanted: Sums) -> Iterator[tuple[Fitted, _Parts]]:
    data, order = posterior.data, wanted.pieces.series.argsort(kind="stable")
    piece, window, pieces = wanted.pieces.take(order).intersect(zones)
    by_window = window.argsort(kind="stable")
    window, owner, pieces = window[by_window], wanted.owner_of(order[piece])[by_window], pieces.take(by_window)
    for batch, estimates in fits:
        layout, (row, at) = batch.layout, occurrences(window, batch.windows)
        edges = np.pad(batch.knots, [(0, 0), (1, 1)], constant_values=(-FAR, FAR))
        rows = np.arange(len(edges)).repeat(len(layout.widths))
        segments = Ranges(rows, edges[:, :-1].ravel(), edges[:, 1:].ravel())
        piece, place, parts = Ranges(row, pieces.start[at], pieces.stop[at]).intersect(segments)
        segment, whole = place % len(layout.widths), segments.take(place)
        is_span = (layout.holds & (layout.holds.sum(axis=1, keepdims=True) == 1)).any(axis=0)[segment] & ~np.bool_(
            data.is_stock
        )
        kept = (~is_span | (parts.length < whole.length)).nonzero()[0]
        if not len(kept):
            continue
        parts, whole, segment, is_span = parts.take(kept), whole.take(kept), segment[kept], is_span[kept]
        row = parts.series

        def amounts(cells: Ranges, estimates: Estimates = estimates, windows: Ints = batch.windows) -> Floats:
            in_logs, unit = estimates.in_logs[cells.series], estimates.unit[cells.series]
            cells = Ranges(zones.series[windows[cells.series]], cells.start, cells.stop)
            return in_logs * posterior.mean(cells)[:, 0] + (1 - in_logs) * unit * data.weights.total(cells)

        # The errors within a span cancel, also where its amount is spread unevenly over its time.
        amount, inside = amounts(parts), whole.take(is_span)
        total = amounts(inside)
        share = np.divide(amount[is_span], total, out=np.ones(len(total)), where=total != 0)
        amount[is_span] *= (1 - share) / (1 - parts.length[is_span] / inside.length)

        knot, width = np.maximum(segment - 1, 0), layout.widths[segment]
        years_a_cell = np.where(width > 0, width / whole.length, 1 / data.cells_per_year)
        start, stop = (
            layout.knots[knot] + (side - batch.knots[row, knot]) * years_a_cell for side in (parts.start, parts.stop)
        )
        if data.is_stock:
            step = step_length(data.cells_per_year) / data.cells_per_year
            start = stop - np.where(width > 0, width / np.rint(width / step).clip(1), step)
        yield Fitted(batch, estimates), _Parts(row, owner[at[piece[kept]]], segment, start, stop, amount)


def _prior(fit: Fitted, parts: _Parts, one: Ints, other: Ints) -> Floats:
    """The covariances of some pairs of parts, before the spans are known."""
    layout, estimates = fit.batch.layout, fit.estimates
    a, b = parts.take(one), parts.take(other)
    by_part = (estimates.variances @ learned_kinds().variances)[a.window]
    found = np.einsum("pi,ip->i", covariances(a.start, a.stop, b.start, b.stop), by_part)

    # An event that may last is in doubt where no span settles it. One that does not may lie anywhere in its segment.
    squares = estimates.event_sizes**2 / estimates.event_chances.clip(1e-9)
    squares /= 1 + squares * estimates.in_logs[:, np.newaxis]  # no part of a total is less than nothing
    shapes, is_covered = layout.shapes(parts.start, parts.stop), layout.holds.any(axis=0)[parts.segment]
    doubts = shapes * np.sqrt(squares * (1 - estimates.event_chances).clip(0))[parts.window] * ~is_covered[:, None]
    is_within = (layout.event_sort != SHIFT) & (layout.event_years > layout.widths[parts.segment, np.newaxis] / 2)
    spread = (shapes * is_within * squares[parts.window]).sum(axis=1) * is_covered / 2
    overlap = (np.minimum(a.stop, b.stop) - np.maximum(a.start, b.start)).clip(0)
    within = layout.widths[a.segment] * overlap / ((a.stop - a.start) * (b.stop - b.start)) - 1
    found += (doubts[one] * doubts[other]).sum(axis=1) + spread[one] * within * (a.segment == b.segment)
    return found * a.amount * b.amount


def _with_spans(fit: Fitted, parts: _Parts, group: Ints) -> tuple[Floats, Floats, Floats]:
    """For each group of parts: its amount, its covariances with the spans, and the term that frees it of the level.

    The level drops out of a sum less its amount times the last span's mean, so the covariances are of that. They are by
    kind, group and span.
    """
    layout, variances, count = fit.batch.layout, learned_kinds().variances, group[-1] + 1
    times, place = np.unique(np.append(parts.start, parts.stop), return_inverse=True)
    integrals = layout.integrals(times).swapaxes(0, 1)
    first, last = np.split(place, 2)
    weighted = (integrals[last] - integrals[first]) * (parts.amount / (parts.stop - parts.start))[:, None, None]
    with_spans, amount = group_sums(weighted, group, count), np.bincount(group, parts.amount)
    of_last_span = amount[:, np.newaxis, np.newaxis] * layout.between_spans[:, -1]
    by_part = (fit.estimates.variances @ variances)[parts.window[changes(group)]]
    level = ((with_spans - of_last_span / 2)[..., -1] * by_part).sum(axis=1)
    return amount, np.tensordot(variances, with_spans - of_last_span, axes=(1, 1)), level


def errors(posterior: Posterior, zones: Ranges, fits: list[Fitted], wanted: Sums) -> Errors:
    variances, amounts, in_logs = np.zeros((3, len(wanted)))
    degrees = np.full(len(wanted), 3)
    for fit, all_parts in _parts(posterior, zones, fits, wanted):
        layout = fit.batch.layout
        firsts = (changes(all_parts.window) | changes(all_parts.owner)).nonzero()[0]
        edges = [*firsts[:: _NUMBERS_AT_ONCE // len(layout.lengths)], len(all_parts.owner)]
        for low, high in itertools.pairwise(edges):
            parts = all_parts.take(slice(low, high))
            is_first = changes(parts.window) | changes(parts.owner)
            group, owner, window = is_first.cumsum() - 1, parts.owner[is_first], parts.window[is_first]
            one, other = expand(is_first.nonzero()[0][group], np.bincount(group)[group])
            amount, with_spans, level = _with_spans(fit, parts, group)
            by_kind = np.einsum("kgn,kgn->gk", with_spans @ layout.precision, with_spans)
            explained = (by_kind * fit.estimates.variances[window]).sum(axis=1)
            prior = np.bincount(group[one], _prior(fit, parts, one, other)) - 2 * amount * level
            np.add.at(variances, owner, np.maximum(prior - explained, 0))
            np.add.at(amounts, owner, amount)
            in_logs[owner], degrees[owner] = fit.estimates.in_logs[window], layout.degrees
    symmetric = StudentErrors(np.sqrt(_CAUTION * variances)[:, np.newaxis], degrees)
    return LopsidedErrors(symmetric, amounts[:, np.newaxis], in_logs[:, np.newaxis])


def covariance(posterior: Posterior, zones: Ranges, fits: list[Fitted], wanted: Sums) -> Floats:
    """For one series."""
    found = np.zeros((len(wanted), len(wanted)))
    for fit, all_parts in _parts(posterior, zones, fits, wanted):
        for window in np.unique(all_parts.window):
            parts = all_parts.take((all_parts.window == window).nonzero()[0])
            owner, group = np.unique(parts.owner, return_inverse=True)
            amount, with_spans, level = _with_spans(fit, parts, group)
            loads = with_spans @ fit.batch.layout.precision * fit.estimates.variances[window, :, None, None]
            own = (
                -np.tensordot(loads, with_spans, axes=([0, 2], [0, 2]))
                - np.outer(amount, level)
                - np.outer(level, amount)
            )
            every = np.arange(len(group))
            for part in every:
                own[group[part]] += np.bincount(group, _prior(fit, parts, np.full_like(every, part), every))
            found[np.ix_(owner, owner)] += own
    return _CAUTION * found
