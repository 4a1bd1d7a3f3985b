"""Boundaries that lie a few days apart, as mistyped dates do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.days import show_span
from pdcal.core.arrays import Bools, Ints, changes, mark
from pdcal.core.problems import Action, Each, Problem, Reason
from pdcal.core.ranges import line, series_of
from pdcal.core.spans import Spans
from pdcal.reading.snap import snapped_days
from pdcal.resolve.forest import Forest

NEAR = 3
"""Without `snap`, boundaries this close are reported."""
LONG = 20
"""Spans shorter than this may well have neighbours a few days off, as weeks without weekends do."""

_CURE = "If a date is mistyped, pass snap={near}."
_SPIKE = "other rows cover {days}, and beside them it would leave a spike of a few days, so it is left out. " + _CURE
_USED = "its neighbours suggest {days}, but it is used as it stands. " + _CURE
_COUNTED_ONCE = (
    "its neighbours suggest {days}, but it is used as it stands. The days that it shares with them are counted once, "
    "so the result adds up to about {lost} less than the rows. If a date is mistyped, pass snap={near}, which keeps "
    "the total."
)


def near_misses(spans: Spans) -> Bools:
    """The series in which two boundaries of spans of days nearly meet."""
    starts = spans.start_key
    keys = np.concatenate([starts.compress(changes(starts)), spans.stop_key])
    keys.sort(kind="stable")  # the quickest kind for two runs that are nearly in order
    apart = keys[1:] - keys[:-1]
    return mark(series_of(keys[1:][(apart > 0) & (apart <= NEAR)]), int(spans.series[-1]) + 1)


def mistyped(spans: Spans, strict: bool, adds_up: bool) -> tuple[Bools, list[Problem]]:
    """Find the rows of one column that are a few days off, and mark those that would cause a spike."""
    snapped = _snapped(spans)
    days_moved = np.abs(snapped.start - spans.start) + np.abs(snapped.stop - spans.stop)
    spike = np.zeros(len(spans), dtype=bool)
    if not days_moved.any():
        return spike, []
    if spans.binds.any() and len(spans.overlapping()):
        spike[_spikes(spans, snapped, days_moved, strict)] = True

    def problem(which: Bools, template: str, action: Action) -> Problem:
        reason = Reason(template, days=Each(show_span, snapped.start[which], snapped.stop[which]), near=NEAR)
        return Problem(reason, spans.row[which], spans.series[which], action=action)

    used = (days_moved > 0) & ~spike
    shared = _shared_days(spans, snapped, ~spike) * (used & adds_up)
    loses = shared > 0
    counted_once = Reason(
        _COUNTED_ONCE,
        days=Each(show_span, snapped.start[loses], snapped.stop[loses]),
        lost=Each(_roughly, (spans.values[:, 0] * shared / spans.length)[loses]),
        near=NEAR,
    )
    return spike, [
        problem(spike, _SPIKE, "dropped"),
        Problem(counted_once, spans.row[loses], spans.series[loses], action="kept"),
        problem(used & ~loses, _USED, "kept"),
    ]


def _shared_days(spans: Spans, snapped: Spans, stands: Bools) -> Ints:
    """How many days each row reaches into a neighbour that it would only meet, once both are snapped."""
    meets_earlier = np.isin(snapped.start_key, snapped.stop_key[stands])
    meets_later = np.isin(snapped.stop_key, snapped.start_key[stands])
    too_early, too_late = np.maximum(snapped.start - spans.start, 0), np.maximum(spans.stop - snapped.stop, 0)
    return too_early * meets_earlier + too_late * meets_later


def _roughly(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 10 else f"{amount:.2g}"


def _snapped(spans: Spans) -> Spans:
    """The spans as `snap` would move them, in the same order. A boundary beside a short span stays where it is."""
    start, stop = snapped_days(spans.series, spans.start, spans.stop, NEAR)
    is_short = spans.length < LONG
    if is_short.any():
        beside_short = np.concatenate([line(spans.series, side)[is_short] for side in (start, stop)])
        start = np.where(np.isin(line(spans.series, start), beside_short), spans.start, start)
        stop = np.where(np.isin(line(spans.series, stop), beside_short), spans.stop, stop)
    return replace(spans, start=start, stop=stop)


def _spikes(spans: Spans, snapped: Spans, days_moved: Ints, strict: bool) -> Ints:
    """The rows that repeat what others say but for a few days, and leave those a value far from the usual rate.

    That value is 0 when the figure is the same. In a series with losses any other may be real, unless `strict`.
    """
    binding = spans.binds.nonzero()[0]
    binding = binding[snapped.take(binding).order()]
    is_moved = days_moved[binding] > 0
    forest = Forest(snapped.take(binding), priority=np.lexsort((snapped.length[binding], is_moved)))
    implied = (~forest.kept & is_moved).nonzero()[0]
    at = binding[implied]

    value, moved, extra_days = spans.values[at, 0], days_moved[at], spans.length[at] - snapped.length[at]
    excess, rate = value - forest.implied(implied)[:, 0], value / spans.length[at]
    is_same_figure = (np.abs(excess) <= 1e-9 * np.abs(value)) & (value != 0)
    far_from_rate = np.abs(excess - rate * extra_days) > 4 * np.abs(rate) * moved
    wrong_sign = (np.abs(extra_days) == moved) & (excess * extra_days * rate < 0)
    has_losses = np.isin(spans.series[at], spans.series[spans.values[:, 0] < 0])
    return at[is_same_figure | ((far_from_rate | wrong_sign) & (strict | ~has_losses))]
