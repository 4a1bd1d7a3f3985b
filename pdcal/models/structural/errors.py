"""The errors of the structural model's sums: each kind's variance, averaged by the kinds' weights.

A sum is cut at the knots, and its whole spans are known. Each part that is left errs by its amount times the error in
the model's mean over its time. Parts that different windows estimate are taken to err independently.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pdcal.core.arrays import Floats, Ints, divide, group_sums, is_run_start, occurrences
from pdcal.core.ranges import FAR, Ranges
from pdcal.models.base import Errors, Posterior
from pdcal.models.structural.estimates import Estimates
from pdcal.models.structural.kinds import covariances, learned_kinds
from pdcal.models.structural.mixture import SHIFT, Layout
from pdcal.models.structural.windows import Alike, step_length
from pdcal.solver.sums import Sums

_CAUTION = 1.3
"""The factor on all variances. Real seasons are more peaked than Gaussian ones, as December shows."""
_NUMBERS_AT_ONCE = 60_000


class Fitted(NamedTuple):
    alike: Alike
    estimates: Estimates


@dataclass(frozen=True)
class _Parts(Ranges):
    """In order of window and sum. `series` is the window's row in its batch, and time is the model's."""

    start: Any
    stop: Any
    owner: Ints
    segment: Ints
    amount: Floats
    """What an error of 1 in the model's mean comes to."""


def _parts(posterior: Posterior, zones: Ranges, fits: list[Fitted], wanted: Sums) -> Iterator[tuple[Fitted, _Parts]]:
    piece, window, pieces = wanted.pieces.intersect(zones)
    order = window.argsort(kind="stable")
    window = window[order]
    owner = wanted.owner_of(piece[order])
    pieces = pieces.take(order)
    for alike, estimates in fits:
        layout = Layout(*alike.layout.times)
        fit = Fitted(alike._replace(layout=layout), estimates)
        row, at = occurrences(window, alike.windows)
        own = replace(pieces.take(at), series=row)
        yield fit, _in_segments(posterior, fit, zones.series[alike.windows], own, owner[at])


def _in_segments(posterior: Posterior, fit: Fitted, series: Ints, pieces: Ranges, owner: Ints) -> _Parts:
    """`series` is that of each of the batch's windows."""
    data, ((layout, _, _, knots), estimates) = posterior.data, fit
    edges = np.pad(knots, [(0, 0), (1, 1)], constant_values=(-FAR, FAR))
    segments = Ranges(np.arange(len(edges)).repeat(len(layout.widths)), edges[:, :-1].ravel(), edges[:, 1:].ravel())
    piece, place, parts = pieces.intersect(segments)
    segment, whole = place % len(layout.widths), segments.take(place)
    is_span = np.isin(segment, layout.last_knot[layout.last_knot - layout.first_knot == 1]) & (not data.kind.day)

    def amounts(cells: Ranges) -> Floats:
        in_logs = estimates.in_logs[cells.series]
        unit = estimates.unit[cells.series]
        cells = replace(cells, series=series[cells.series])
        return in_logs * posterior.mean(cells) + (1 - in_logs) * unit * data.weights.total(cells)

    # The errors within a span cancel, also where its amount is spread unevenly over its time.
    amount, total = amounts(parts), amounts(whole.take(is_span))
    even_rest = total * (1 - parts.length / whole.length)[is_span]
    amount[is_span] *= divide(total - amount[is_span], even_rest)

    knot, width = np.maximum(segment - 1, 0), layout.widths[segment]
    years_a_cell = np.where(width > 0, width / whole.length, 1 / data.grid.per_year)
    start, stop = layout.knots[knot] + ([parts.start, parts.stop] - knots[parts.series, knot]) * years_a_cell
    if data.kind.day:
        step = step_length(data.grid.per_year) / data.grid.per_year
        start = stop - np.where(width > 0, width / np.rint(width / step).clip(1), step)
    return _Parts(parts.series, start, stop, owner[piece], segment, amount).take(amount != 0)


class _Groups:
    """The parts of each sum in each window, and the covariances between the errors of such groups."""

    def __init__(self, fit: Fitted, parts: _Parts) -> None:
        layout, estimates, variances = fit.alike.layout, fit.estimates, learned_kinds().variances
        is_first = parts.is_first | is_run_start(parts.owner)
        self.owner = parts.owner[is_first]
        self.window = parts.series[is_first]
        self._parts, self._group = parts, is_first.cumsum() - 1
        self.amount = np.bincount(self._group, parts.amount)
        self._by_part = estimates.variances[self.window] @ variances

        # The level drops out of a sum less its amount times the last span's mean, so the covariances are of that.
        times, place = np.unique(np.append(parts.start, parts.stop), return_inverse=True)
        at_start, at_stop = np.split(layout.integrals(times).transpose(1, 2, 0)[place], 2)
        of_parts = ((at_stop - at_start).T * parts.amount / parts.length).T
        with_spans = group_sums(of_parts, self._group, len(self.owner))
        of_last_span = np.multiply.outer(self.amount, layout.between_spans[:, -1].T)
        self._level = ((with_spans - of_last_span / 2)[:, -1] * self._by_part).sum(axis=1)
        self._with_spans = np.tensordot(variances, with_spans - of_last_span, axes=(1, 2))
        """By kind, group and span."""
        self._loads = self._with_spans @ layout.precision * estimates.variances[self.window].T[..., np.newaxis]

        # An event is in doubt where no span settles it. A one-off or a peak may lie anywhere in its segment.
        sizes = estimates.event_sizes[parts.series]
        chances = estimates.event_chances[parts.series].clip(1e-9, 1)
        squares = sizes**2 / (chances + sizes**2 * estimates.in_logs[parts.series, np.newaxis])  # at most 1 in logs
        shapes = layout.shapes(parts.start, parts.stop)
        is_covered = np.any(layout.holds, axis=0)[parts.segment]
        doubts = (shapes * np.sqrt(squares * (1 - chances))).T * parts.amount * ~is_covered
        self._doubts = group_sums(doubts.T, self._group, len(self.owner))
        self._width = layout.widths[parts.segment]
        is_within = (layout.event_sort != SHIFT) & (layout.event_years > self._width[:, np.newaxis] / 2)
        self._spread = (shapes * is_within * squares).sum(axis=1) * is_covered / 2

    def covariances(self, one: Ints, other: Ints) -> Floats:
        """Of some pairs of groups, each pair in one window."""
        pair, first = occurrences(self._group, one)
        again, second = occurrences(self._group, other[pair])
        pair, first = pair[again], first[again]
        a, b = self._parts.take(first), self._parts.take(second)
        prior = np.einsum("pi,ip->i", covariances(a.start, a.stop, b.start, b.stop), self._by_part[one[pair]])
        overlap = (np.minimum(a.stop, b.stop) - np.maximum(a.start, b.start)).clip(0)
        prior += (
            self._spread[first] * (a.segment == b.segment) * (self._width[first] * overlap / a.length / b.length - 1)
        )
        return _CAUTION * (
            np.bincount(pair, prior * a.amount * b.amount)
            - self.amount[one] * self._level[other]
            - self.amount[other] * self._level[one]
            - np.einsum("kgn,kgn->g", self._loads[:, one], self._with_spans[:, other])
            + (self._doubts[one] * self._doubts[other]).sum(axis=1)
        )


def errors(posterior: Posterior, zones: Ranges, fits: list[Fitted], wanted: Sums) -> Errors:
    variances, amounts, in_logs = np.zeros((3, len(wanted)))
    degrees = np.full(len(wanted), 3)
    for fit, parts in _parts(posterior, zones, fits, wanted):
        firsts = np.flatnonzero(parts.is_first | is_run_start(parts.owner))
        degrees[parts.owner] = own_degrees = fit.alike.layout.degrees
        cuts = firsts[is_run_start(firsts * own_degrees // _NUMBERS_AT_ONCE)]
        for own in np.split(np.arange(len(parts)), cuts)[1:]:
            groups = _Groups(fit, parts.take(own))
            every = np.arange(len(groups.owner))
            np.add.at(variances, groups.owner, groups.covariances(every, every).clip(0))
            np.add.at(amounts, groups.owner, groups.amount)
            in_logs[groups.owner] = fit.estimates.in_logs[groups.window]
    std = np.sqrt(variances)
    return Errors(std, degrees, is_exact_std=True, in_logs=in_logs, relative=divide(std, amounts))


def covariance(posterior: Posterior, zones: Ranges, fits: list[Fitted], wanted: Sums) -> Floats:
    """For one series."""
    found = np.zeros((len(wanted), len(wanted)))
    for fit, parts in _parts(posterior, zones, fits, wanted):
        for window in np.unique(parts.series):
            groups = _Groups(fit, parts.take(parts.series == window))
            every = np.arange(len(groups.owner))
            found[np.ix_(groups.owner, groups.owner)] += [groups.covariances(0 * every + one, every) for one in every]
    return found
