"""Spans that overlap no other: which they are, and which ranges they fill. The spans are sorted."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, find, mark, occurrences, slice_sums
from pdcal.core.ranges import Ranges, line
from pdcal.core.spans import Spans


def overlaps_earlier(spans: Ranges) -> Bools:
    """Which spans start before an earlier one of their series has stopped."""
    overlaps = np.zeros(len(spans), dtype=bool)
    overlaps[1:] = spans.start_key[1:] < np.maximum.accumulate(spans.stop_key)[:-1]
    return overlaps


def meets_previous(spans: Ranges) -> Bools:
    """Which spans start just where the one before stops, while neither overlaps any other."""
    start, stop = spans.start_key, spans.stop_key
    is_alone = ~overlaps_earlier(spans)
    is_alone[:-1] &= stop[:-1] <= start[1:]
    meets = np.zeros(len(spans), dtype=bool)
    meets[1:] = (start[1:] == stop[:-1]) & is_alone[1:] & is_alone[:-1]
    return meets


def filled(spans: Spans, wanted: Ranges) -> tuple[Ints, Floats]:
    """Which of the wanted ranges are made of whole, disjoint spans with no gap, and their totals."""
    # Few fiscal spans start or stop where any period does, and only series that have both are searched.
    openers, closers = _among(spans.start, wanted.start), _among(spans.stop, wanted.stop)
    likely = _series_with_both(spans, openers, closers, wanted)
    if not len(likely):
        return likely, spans.values[:0]
    searched = occurrences(wanted.series, likely)[1]
    ranges = wanted.take(searched)
    opener, starts_there = find(line(spans.series[openers], spans.start[openers]), ranges.start_key)
    closer, stops_there = find(line(spans.series[closers], spans.stop[closers]), ranges.stop_key)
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
    is_wanted = mark(wanted - before, int(wanted.max()) - before + 2)  # both ends are False, for the positions beyond
    return is_wanted.take(positions - before, mode="clip").nonzero()[0]


def _series_with_both(spans: Spans, openers: Ints, closers: Ints, wanted: Ranges) -> Ints:
    """The series in which a closer is an opener too, or follows one closely enough to fill a wanted range."""
    if not len(closers):
        return closers
    openers = openers[openers <= closers[-1]]
    closers, series = closers[closers.searchsorted(openers)], spans.series[openers]
    is_close = spans.stop[closers] - spans.start[openers] <= wanted.length.max()
    series = series[(series == spans.series[closers]) & is_close]
    return series[changes(series)]
