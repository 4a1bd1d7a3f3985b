"""The one check of values: a span that those beside it cannot explain is tried against a few explanations.

Each explanation says what the span's own figure would then be. It fits if that is like its neighbours', and they are
like each other. A write-off or a strong season fits none, except by chance. `benchmarks/quiet.py` counts those chances
on real series, and the constants here were chosen on its `--training` half.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pdcal.calendars.days import MONTH_NAMES, is_first_of_month, month_of
from pdcal.calendars.periods import count_in_series
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, is_run_start, mask_of, previous_of
from pdcal.core.catalogue import doubt, warning
from pdcal.core.kinds import FLOW
from pdcal.core.problems import Problem
from pdcal.core.ranges import panel_key
from pdcal.core.spans import Spans
from pdcal.reading.rows import Rows
from pdcal.resolve.checks import check
from pdcal.resolve.resolved import Resolved

_JUMP = 1.7
"""Only a span that is so many times the one before or after it is looked at."""
_BESIDE = np.array([-3, -2, -1, 1, 2, 3])
_SLIPS = (-1, 0.1, 10, 0.01, 100, 1000)
"""The factors that would put right a wrong sign, a 0 too many or too few, and cents or thousands."""


class _Suspects:
    """Some spans, each with its rate and a column of its neighbours' rates, or NaN for another length or series."""

    def __init__(self, spans: Spans, rates: Floats, at: Ints, steps: Ints = _BESIDE) -> None:
        at = at[is_run_start(at)]  # one may have a jump on both sides
        self.at = at
        self.spans = spans.take(at)
        self.rate = rates[at]
        beside = at + steps[:, np.newaxis]
        is_there = (spans.series.take(beside, mode="clip") == self.spans.series) & (beside >= 0) & (beside < len(spans))
        is_there &= (
            np.abs(spans.stop.take(beside, mode="clip") - spans.start.take(beside, mode="clip") - self.spans.length)
            < 0.3 * self.spans.length + 3
        )
        self.near = np.where(is_there, rates.take(beside, mode="clip"), np.nan)
        self.count = is_there.sum(axis=0)


def _are_alike(rate: Floats, near: Floats, times: float) -> Bools:
    """Whether a rate and those near it have one sign, and the largest is at most so many times the least."""
    ratios = near / rate
    least = np.fmin.reduce(ratios, initial=1)
    most = np.fmax.reduce(ratios, initial=1)
    return (most <= times * least) & (rate != 0)


@check(
    year_in_a_part=doubt(
        "kept",
        "{value:.15g} is read as the amount of these days alone, but beside the other rows it looks like that of the "
        "{months} months that end here. If so, give each row's length with months=, which is {months} for this one, "
        "or correct its start.",
    ),
    running_totals=doubt(
        "kept",
        "its series rises step by step through the year, as totals for the year so far do. If they are, "
        "pass kind='cumulative' and year_end={month!r}; if not, kind='flow'.",
    ),
    other_units=doubt(
        "kept",
        "{value:.15g} is a thousand times a row beside it or more, and would be like it in other units. Put all the "
        "rows in the same units.",
    ),
    unusual_value=warning(
        "kept", "{value:.15g} is unlike the rows beside it, and {other:.10g} would be like them. It is kept: check it."
    ),
)
def unexplained_values(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    spans = resolved.spans
    rates = spans.value / spans.length if resolved.kind.adds_up else spans.value
    with np.errstate(all="ignore"):
        steps = rates[1:] / rates[:-1]
        jumps = np.flatnonzero(((steps > _JUMP) | (steps < 1 / _JUMP)) & ~spans.is_first[1:])
        step = steps[jumps]
        counts = np.isfinite(step) & (step != 0) & (spans.start[jumps + 1] - spans.stop[jumps] < 732)
        jumps = jumps[counts]
        step = step[counts]
        if not len(jumps):
            return
        size = np.maximum(np.abs(step), 1 / np.abs(step))
        larger = jumps + (np.abs(step) > 1)
        found = list(_slips(spans, rates, jumps[(size > 6) | (step < 0)], larger[size > 200]))
        if resolved.kind == FLOW:
            # A row whose days and kind are both stated is believed.
            is_open = rows.is_assumed[spans.series[jumps]] | rows.by_neighbours
            found += _so_far_beside_a_year(spans, jumps[is_open & (step < 0)] + 1, rows)
            length = spans.stop[larger] - spans.start[larger]
            is_far = np.minimum(spans.stop[larger] - spans.stop[larger - 1], 366) > 2.8 * length
            found += _after_gaps(spans, rates, larger[is_open & (size > 2) & is_far])
            is_large = (step > 0) & (size > np.minimum(0.45 * 365 / length, 3)) & (length < 200)
            found += _years(spans, rates, larger[is_open & is_large], rows)
    yield from found


def _slips(spans: Spans, rates: Floats, jumps: Ints, huge: Ints) -> Iterator[Problem]:
    """Of units, of a digit or of the sign. One that is far too small is not refused: a shop may have shut.

    `jumps` are the spans before large jumps, and `huge` those that are hundreds of times one beside them.
    """
    own = _Suspects(spans, rates, huge)
    thousands = np.rint(np.log10(np.abs(own.near / own.rate)) / 3).clip(-3, 3)
    smaller = (thousands < 0).sum(axis=0)
    # Either one row is in other units, or all those on one side of it are.
    is_apart = (smaller == own.count) | ((smaller > 1) & (np.bincount(spans.series[huge])[own.spans.series] == 1))
    fits = is_apart & (own.count > 2) & _are_alike(own.rate, own.near / 1000**thousands, 8)
    yield own.spans.problem("other_units", fits, value=own.spans.value)

    # A slip has a jump on both sides, unless it is first or last.
    is_after_a_jump = mask_of(jumps + 1, len(spans))
    is_before_one = mask_of(jumps, len(spans))
    stands_out = (is_after_a_jump & (is_before_one | spans.is_last)) | (is_before_one & spans.is_first)
    own = _Suspects(spans, rates, stands_out.nonzero()[0])
    for factor in _SLIPS:
        fits = _are_alike(own.rate * factor, own.near, 1.4) & (own.count > 3)
        fits &= count_in_series(own.spans.series, fits) == 1  # or else it is a season
        yield own.spans.problem("unusual_value", fits, value=own.spans.value, other=own.spans.value * factor)


def _after_gaps(spans: Spans, rates: Floats, at: Ints) -> Iterator[Problem]:
    """A quarter's or a year's figure in its last month, with the months before it blank."""
    own = _Suspects(spans, rates, at[~spans.is_first[at]])
    reach = np.minimum(own.spans.stop - spans.stop[own.at - 1], 366)
    near = np.where(np.abs(own.near) < np.abs(own.rate) / _JUMP, own.near, np.nan)  # without others of its kind
    fits = _are_alike(own.spans.value / reach, near, 1.5) & (np.isfinite(near).sum(axis=0) > 1)
    yield own.spans.problem("year_in_a_part", fits, value=own.spans.value, months=np.rint(reach / 30.44).astype(int))


def _so_far_beside_a_year(spans: Spans, at: Ints, rows: Rows) -> Iterator[Problem]:
    """Running totals that are labelled as quarters leave less than nothing of their year."""
    own, parts = spans.take(at), at + np.arange(-3, 1)[:, np.newaxis]
    so_far = spans.value.take(parts, mode="clip")
    so_far[3] = so_far.sum(axis=0)
    steps = np.diff(so_far, axis=0, prepend=0)
    fits = (spans.series.take(parts[0], mode="clip") == own.series) & (at > 2) & rows.is_assumed[own.series]
    fits &= (spans.start.take(parts[0], mode="clip") == rows.names.start[own.row]) & _are_alike(steps[0], steps, 2)
    yield own.problem("running_totals", fits, month=_year_ends(own))


def _year_ends(spans: Spans) -> Any:
    return np.char.upper(np.array(MONTH_NAMES, "U3"))[month_of(spans.stop - 8) % 12].astype(object)


def _years(spans: Spans, rates: Floats, at: Ints, rows: Rows) -> Iterator[Problem]:
    """A year's figure in the place of its last part; or every figure of a year holding those before it."""
    own = _Suspects(spans, rates, at, _BESIDE[2:4])
    own = _Suspects(spans, rates, own.at[~(own.near / own.rate > [[1], [0.6]]).any(axis=0)])  # peaks before a fall
    at, series, length, value = own.at, own.spans.series, own.spans.length, own.spans.value
    first = spans.start_key.searchsorted(panel_key(series, own.spans.stop - 372))
    year, part = concatenated_ranges(first, np.maximum(at + 1 - first, 0))
    parts = spans.take(part)
    days, total = (np.bincount(year, each, len(at)) for each in (parts.length, parts.value))

    # Halves that are labelled or dated as such are believed, since one may well be twice the other.
    is_half = length > 150
    near = np.where(is_half & (_BESIDE[:, np.newaxis] % 2 == 0), np.nan, own.near)
    rest = (2 * value - total) / (365 - days + length)
    is_year = _are_alike(rest, near, 1.8) & (own.count > 2) & (~is_half | rows.by_neighbours)
    is_year &= (days > 355) | ((days == length) & (length > 80))

    steps = (parts.value - previous_of(parts.value) * ~is_run_start(year)) / parts.length * (days / value)[year]
    is_even = ~mask_of(year[(steps < 0.4) | (steps > 1.9)], len(at)) & (days > 355) & ~is_half
    # No season rises for eleven months.
    rises = ~mask_of(year[(steps <= 0) | (steps > 5)], len(at)) & (days > 320) & (length < 40)

    # Bills are believed, since a winter's may well exceed the rest. Few of them are whole months or weeks.
    doubted = spans.take(mask_of(series[is_year | is_even | rises], rows.series_count)[spans.series])
    is_whole = is_first_of_month(doubted.stop) | (doubted.length % 7 == 0)
    whole, count = (np.bincount(doubted.series, each, rows.series_count)[series] for each in (is_whole, None))
    is_fiscal = 2 * whole > count

    def is_a_habit(fits: Bools) -> Bools:
        return fits & (2 * count_in_series(series, fits) >= (count * length + 20) // 365)

    yield own.spans.problem("year_in_a_part", is_a_habit(is_year & is_fiscal), value=value, months=12)
    is_running = ((is_even & is_fiscal) | rises) & (own.near[3] / own.rate < 0.5) & rows.is_assumed[series]
    yield own.spans.problem("running_totals", is_a_habit(is_running), month=_year_ends(own.spans))
