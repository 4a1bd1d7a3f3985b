"""Spans from labels such as "Jun-24A", which name the month in which a year, half, quarter or month ends."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.calendars.labels import Label
from pdcal.calendars.layouts import Level
from pdcal.calendars.row_times import Times, distinct_dates
from pdcal.core.arrays import Ints, changes
from pdcal.core.problems import Problem, Reason
from pdcal.reading.fiscal.label_columns import Labels
from pdcal.reading.fiscal.row_calendars import Calendars

_LEVELS: dict[int, Level] = {12: "year", 6: "half", 3: "quarter", 1: "period"}
"""By their length in months."""
_CURE = "Write a year as 'FY24', a half as 'H2 FY24', a quarter as 'Q4 FY24' and a month as 'Jun FY24'."


def month_named(label: Label | None) -> int:
    """The calendar month that a label names, where 0 is January 1970, or `MISSING`."""
    if label is None or not label.year.of_month:
        return MISSING
    return (label.year.number - 1970) * 12 + label.part.number - 1


def _spacing(series: Ints, month: Ints) -> tuple[Ints, Ints]:
    """For each row, the months since its series' label before, and the step that all its series' labels keep.

    The first is 0 for a series' first label, and the second for its only one.
    """
    known = distinct_dates(series, month)
    is_first = changes(known.series)
    since = np.where(is_first, 0, known.day - np.roll(known.day, 1))
    step = np.gcd.reduceat(since, is_first.nonzero()[0])[is_first.cumsum() - 1]
    return since[known.place], step[known.place]


def _lengths(step: Ints, number: Ints) -> Ints:
    """The months that each row covers, or 0 where there is no telling. `number` is its month in the fiscal year."""
    spaced = np.select([step % 12 == 0, step % 6 == 0, step % 3 == 0], [12, 6, 3], 1)
    ends_no_quarter = number % 3 != 0
    length = np.where((step == 0) & ends_no_quarter, 1, spaced)
    return np.where(number % length == 0, length, 0)


def read_month_labels(labels: Labels, series: Ints, calendars: Calendars, argument: str) -> Times:
    """Each series' spacing says how long its spans are. Rows with other labels, or no calendar, are `MISSING`."""
    start, stop = np.full(len(series), MISSING), np.full(len(series), MISSING)
    months = np.array([*map(month_named, labels.parsed), MISSING])[labels.place]
    places = calendars.places(len(series))
    rows = ((months != MISSING) & (places >= 0)).nonzero()[0]
    if not len(rows):
        return Times(start, stop)
    month, place = months[rows], places[rows]
    last_month = np.array([calendar._layout.end.month for calendar in calendars.calendars])[place]
    years_passed, months_passed = np.divmod(month - last_month, 12)
    ending, number = years_passed + 1971, months_passed + 1
    since, step = _spacing(series[rows], month)
    length = _lengths(step, number)

    for at, calendar in enumerate(calendars.calendars):
        for months_long, level in _LEVELS.items():
            if level == "period" and not calendar._layout.has_named_months:
                continue
            chosen = (place == at) & (length == months_long)
            passed = number[chosen] // months_long
            start[rows[chosen]] = calendar._layout.boundary(level, ending[chosen], passed - 1)
            stop[rows[chosen]] = calendar._layout.boundary(level, ending[chosen], passed)

    texts = np.array(labels.texts, dtype=object)[labels.place[rows]]
    unread = start[rows] == MISSING
    alone = ~unread & (step == 0) & (length == 12)
    could_be_longer = ~unread & (since > length) & np.isin(since, list(_LEVELS)) & (number % np.maximum(since, 1) == 0)
    no_telling = Reason(
        "{argument} is {text!r}, and neither the calendar nor the series' other labels say which span ends in that "
        "month. Check the year's end. " + _CURE,
        argument=argument,
        text=texts[unread],
    )
    taken_for_a_year = Reason(
        "{text!r} is read as the year that ends in that month, but could be a shorter span. " + _CURE, text=texts[alone]
    )
    taken_for_less = Reason(
        "{text!r} is read as {length} month(s) long, like its series' closest labels, but could cover all {since} "
        "since the label before. " + _CURE,
        text=texts[could_be_longer],
        length=length[could_be_longer],
        since=since[could_be_longer],
    )
    warnings = [
        Problem(taken_for_a_year, rows[alone], action="kept"),
        Problem(taken_for_less, rows[could_be_longer], action="kept"),
    ]
    return Times(start, stop, [Problem(no_telling, rows[unread])], warnings)
