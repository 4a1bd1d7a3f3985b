"""The totals that follow from spans by adding and subtracting, with no model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, find, group_sums, is_run_start, mask_of, occurrences, slice_sums
from pdcal.core.forest import Forest, Graph
from pdcal.core.ranges import Ranges, panel_key
from pdcal.core.totals import Totals


def implied(forest: Forest, spans: Totals, known: Ranges) -> Floats:
    """The totals of some ranges that the spans' forest knows."""
    if not len(known):
        return spans.values[:0]
    owner, span, sign = forest.terms(known)
    return group_sums(spans.values[span] * sign[:, np.newaxis], owner, len(known))


def differences(forest: Forest, spans: Totals) -> Totals:
    """Equivalent spans, the forest's pieces. A piece is no better than the worst of its terms."""
    pieces, role = forest.pieces, spans.role
    if role is not None:
        owner, span, _ = forest.terms(pieces)
        role = np.maximum.reduceat(role[span], is_run_start(owner).nonzero()[0])
    values = implied(forest, spans, pieces)
    return replace(spans.take(forest.source), start=pieces.start, stop=pieces.stop, values=values, role=role).sorted()


def determined(spans: Totals, wanted: Ranges) -> tuple[Ints, Floats]:
    """Which of the wanted ranges follow from binding spans, and their totals. They are in order of series."""
    spans = spans.binding()
    if not len(spans.overlapping()):
        return _filled(spans, wanted)
    forest = Forest(spans)
    known = forest.knows(wanted).nonzero()[0]
    return known, implied(forest, spans, wanted.take(known))


def follow_from(spans: Totals, wanted: Ranges) -> Bools:
    """Marks the wanted ranges that are `determined`."""
    spans = spans.binding()
    if not len(spans) or len(spans.overlapping()):
        return Graph(spans).knows(wanted)
    return mask_of(_filled(spans, wanted)[0], len(wanted))


def _filled(spans: Totals, wanted: Ranges) -> tuple[Ints, Floats]:
    """Which of the wanted ranges are made of whole, disjoint spans with no gap, and their totals."""
    # Few fiscal spans start or stop where any period does, and only series that have both are searched.
    openers, closers = _among(spans.start, wanted.start), _among(spans.stop, wanted.stop)
    likely = _series_with_both(spans, openers, closers, wanted)
    if not len(likely):
        return likely, spans.values[:0]
    searched = occurrences(wanted.series, likely)[1]
    ranges = wanted.take(searched)
    opener, starts_there = find(panel_key(spans.series[openers], spans.start[openers]), ranges.start_key)
    closer, stops_there = find(panel_key(spans.series[closers], spans.stop[closers]), ranges.stop_key)
    found = (starts_there & stops_there).nonzero()[0]
    known, first, last = searched[found], openers[opener[found]], closers[closer[found]]
    gaps = (spans.start[1:] != spans.stop[:-1]).nonzero()[0]
    unbroken = gaps.searchsorted(first) == gaps.searchsorted(last)
    return known[unbroken], slice_sums(spans.values, first[unbroken], last[unbroken] + 1)


def _among(positions: Ints, wanted: Ints) -> Ints:
    """The places of the positions that are wanted. `np.isin` takes several times as long."""
    if not len(wanted):
        return wanted
    before = int(wanted.min()) - 1
    is_wanted = mask_of(
        wanted - before, int(wanted.max()) - before + 2
    )  # both ends are False, for the positions beyond
    return is_wanted.take(positions - before, mode="clip").nonzero()[0]


def _series_with_both(spans: Totals, openers: Ints, closers: Ints, wanted: Ranges) -> Ints:
    """The series in which a closer is an opener too, or follows one closely enough to fill a wanted range."""
    if not len(closers):
        return closers
    openers = openers[openers <= closers[-1]]
    closers, series = closers[closers.searchsorted(openers)], spans.series[openers]
    is_close = spans.stop[closers] - spans.start[openers] <= wanted.length.max()
    series = series[(series == spans.series[closers]) & is_close]
    return series[is_run_start(series)]
