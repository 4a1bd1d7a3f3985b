"""A series whose year end changes. The months between its old year and its new one are easily taken for a year."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING, show
from pdcal.calendars.labels import WHOLE_YEAR
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Bools, Ints, mark
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import Ranges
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


def possible_transitions(labels: Labels, times: Times, series: Ints, calendars: Calendars) -> list[Problem]:
    """The labels of whole years that may stand for fewer months."""
    if len(calendars.calendars) < 2:
        return []
    whole_years = [bool(label and label.part == WHOLE_YEAR and not label.year.is_calendar) for label in labels.parsed]
    is_year = np.array([*whole_years, False])[labels.place]
    rows = (is_year & _start_under_another_calendar(times, series, calendars)).nonzero()[0]
    texts = np.array(labels.texts, dtype=object)[labels.place[rows]]
    return [Problem(Reason(_MAY_BE_SHORT, text=texts), rows, action="kept")]


def possible_transitions_to_date(times: Times, series: Ints, calendars: Calendars) -> list[Problem]:
    """The totals for a year so far that may run from the end of the old year, and not from the start of the new."""
    if len(calendars.calendars) < 2:
        return []
    rows = _start_under_another_calendar(times, series, calendars).nonzero()[0]
    return [Problem(Reason(_MAY_START_LATER, since=Each(show, times.start[rows])), rows, action="kept")]


def _start_under_another_calendar(times: Times, series: Ints, calendars: Calendars) -> Bools:
    """Marks the rows whose first days are also in a row of their series that has another calendar."""
    place = calendars.places(len(series))
    one_of_series = np.zeros(int(series.max()) + 1, dtype=np.int64)
    one_of_series[series] = place
    changing = mark(series[place != one_of_series[series]], len(one_of_series))
    spans, is_read = Ranges(series, times.start, times.stop), changing[series] & (times.start != MISSING)

    found = np.zeros(len(series), dtype=bool)
    for calendar in np.unique(place[is_read]):
        own, others = (is_read & (place == calendar)).nonzero()[0], spans.take(is_read & (place != calendar))
        if len(others):
            first_days = Ranges(series[own], times.start[own], times.start[own] + _LEAST_OVERLAP)
            row, _, shared = first_days.intersect(others.sorted().union())
            found[own[row[shared.length == _LEAST_OVERLAP]]] = True
    return found
