"""A series whose year end changes. The months between its old year and its new one are easily taken for a year."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import MISSING, show
from pdcal.calendars.labels import WHOLE_YEAR
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Bools, Ints, mark
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import Ranges, covered_length
from pdcal.reading.fiscal.label_columns import Labels
from pdcal.reading.fiscal.row_calendars import Calendars

_LEAST_OVERLAP = 15
"""In days. Years of 52 or 53 weeks that are given by their last days overlap by fewer."""
_MAY_BE_SHORT = (
    "{text!r} is read as twelve months, but it starts within rows of its series that have another year end. If it or "
    "the year before is a shorter transition period, label its own months, as '2H24' or '4Q24' do, or give start= and "
    "end=. If it is twelve months, write it like '12M24'. If the rows are different series, pass by=."
)
_MAY_START_LATER = (
    "its total is read as running from {since}, which is within rows of its series that have another year end. If it "
    "belongs to a transition period of up to twelve months, give it the old year end, from which it runs. Otherwise "
    "give start= and end= in place of kind='cumulative'. If the rows are different series, pass by=."
)
_MAY_RUN_FROM_OLD_YEAR = (
    "{text!r} is read as running from {since}, which is within rows of its series that have another year end. If it is "
    "a transition period, label its own months, as '2H24' or '4Q24' do. Otherwise give start= and end=. If the rows "
    "are different series, pass by=."
)
_MAY_BE_LONG = (
    "{text!r} is read as twelve months from {since}, which leaves a gap after the rows that have another year end. If "
    "it is a longer year, give start= and end=. If a transition period is missing, add it, or confirm the gap by "
    "writing this label like '12M24'."
)
_YEAR = 364
"""The fewest days in one."""


def possible_transitions(labels: Labels, times: Times, series: Ints, calendars: Calendars) -> list[Problem]:
    """The labels that may stand for other months than they do in an ordinary year."""
    if len(calendars.calendars) < 2:
        return []
    parts = [label.part if label and not label.year.is_calendar else None for label in labels.parsed]
    is_year = np.array([*(part == WHOLE_YEAR for part in parts), False])[labels.place]
    is_to_date = np.array([*(bool(part and part.to_date) for part in parts), False])[labels.place]
    is_to_date &= times.stop - times.start < _YEAR
    change = _changes_of_calendar(times, series, calendars)

    def problem(template: str, chosen: Bools) -> Problem:
        texts = np.array(labels.texts, dtype=object)[labels.place[chosen]]
        reason = Reason(template, text=texts, since=Each(show, times.start[chosen]))
        return Problem(reason, chosen.nonzero()[0], action="kept")

    return [
        problem(_MAY_BE_SHORT, is_year & change.starts_within),
        problem(_MAY_RUN_FROM_OLD_YEAR, is_to_date & change.starts_within),
        problem(_MAY_BE_LONG, is_year & change.follows_a_gap),
    ]


def possible_transitions_to_date(times: Times, series: Ints, calendars: Calendars) -> list[Problem]:
    """The totals for a year so far that may run from the end of the old year, and not from the start of the new."""
    if len(calendars.calendars) < 2:
        return []
    rows = _changes_of_calendar(times, series, calendars).starts_within.nonzero()[0]
    return [Problem(Reason(_MAY_START_LATER, since=Each(show, times.start[rows])), rows, action="kept")]


class _Changes(NamedTuple):
    """How each row stands to the rows of its series that have another calendar."""

    starts_within: Bools
    follows_a_gap: Bools
    """Whether they stop less than a year before it, and no row fills the days between."""


def _changes_of_calendar(times: Times, series: Ints, calendars: Calendars) -> _Changes:
    place = calendars.places(len(series))
    one_of_series = np.zeros(int(series.max()) + 1, dtype=np.int64)
    one_of_series[series] = place
    changing = mark(series[place != one_of_series[series]], len(one_of_series))
    spans, is_read = Ranges(series, times.start, times.stop), changing[series] & (times.start != MISSING)

    def days_covered(by: Bools, rows: Ints, since: int, until: int) -> Ints:
        """`since` and `until` count from each row's start."""
        days = Ranges(series[rows], times.start[rows] + since, times.start[rows] + until)
        return covered_length(spans.take(by).sorted().union(), days) if by.any() else np.zeros_like(rows)

    found = _Changes(*np.zeros((2, len(series)), dtype=bool))
    for calendar in np.unique(place[is_read]):
        own, others = (is_read & (place == calendar)).nonzero()[0], is_read & (place != calendar)
        found.starts_within[own] = days_covered(others, own, 0, _LEAST_OVERLAP) == _LEAST_OVERLAP
        is_after_others = days_covered(others, own, _LEAST_OVERLAP - _YEAR, 0) > 0
        found.follows_a_gap[own] = is_after_others & (days_covered(is_read, own, -_LEAST_OVERLAP, 0) == 0)
    return found
