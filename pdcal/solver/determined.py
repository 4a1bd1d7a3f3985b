"""The totals that follow from spans by adding and subtracting, with no model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, find, mask_of, slice_sums
from pdcal.core.forest import Forest
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.spans import Spans


def implied(forest: Forest, spans: Spans, known: Ranges) -> Floats:
    """The totals of some ranges that the spans' forest knows."""
    if not len(known):
        return spans.value[:0]
    owner, span, sign = forest.terms(known)
    return np.bincount(owner, spans.value[span] * sign).astype(float)


def independent(spans: Spans, priority: Ints) -> tuple[Spans, Bools]:
    """Equivalent spans of which none follows from the others, and which of the given ones they rest on."""
    forest = Forest(spans, priority)
    owner, term, sign = forest.terms(forest.pieces)
    like = replace(spans.take(forest.source), start=forest.pieces.start, stop=forest.pieces.stop)
    return spans.combined(like, owner, term, sign).sorted(), forest.kept


def determined(spans: Spans, wanted: Ranges) -> tuple[Ints, Floats]:
    """Which of the wanted ranges follow from binding spans, and their totals."""
    spans = spans.binding()
    if len(spans.overlapping()):
        forest = Forest(spans)
        known = forest.knows(wanted).nonzero()[0]
        return known, implied(forest, spans, wanted.take(known))
    # Few fiscal spans start or stop where any period does, and only those are searched.
    longest = wanted.length.max(initial=0)
    openers = _among(spans.start, wanted.start) if longest >= spans.length.min(initial=FAR) else wanted.start[:0]
    closers = _among(spans.stop, wanted.stop) if len(openers) else openers
    if not len(closers):
        return closers, spans.value[:0]
    nearest = closers.take(closers.searchsorted(openers), mode="clip")
    openers = openers[
        (spans.series[nearest] == spans.series[openers]) & (spans.stop[nearest] - spans.start[openers] <= longest)
    ]
    if not len(openers):
        return openers, spans.value[:0]
    known = _among(wanted.series, spans.series[openers])
    opener, starts_there = find(spans.take(openers).start_key, wanted.take(known).start_key)
    closer, stops_there = find(spans.take(closers).stop_key, wanted.take(known).stop_key)
    first, last = openers[opener], closers[closer]
    gaps = np.flatnonzero(spans.start[1:] != spans.stop[:-1])
    is_filled = starts_there & stops_there & (gaps.searchsorted(first) == gaps.searchsorted(last))
    return known[is_filled], slice_sums(spans.value, first[is_filled], last[is_filled] + 1)


def follow_from(spans: Spans, wanted: Ranges) -> Bools:
    """Marks the wanted ranges that are `determined`."""
    return mask_of(determined(spans, wanted)[0], len(wanted))


def _among(numbers: Ints, wanted: Ints) -> Ints:
    """The places of the numbers that are wanted. `np.isin` takes several times as long."""
    if not len(wanted):
        return wanted
    before = wanted.min() - 1
    is_wanted = mask_of(wanted - before, wanted.max() - before + 2)  # with False at both ends
    return is_wanted.take(numbers - before, mode="clip").nonzero()[0]
