"""A series whose year end changes. The months between its old year and its new one are often labelled as a year."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.calendars.labels import WHOLE_YEAR
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Ints, mark
from pdcal.core.problems import Problem, Reason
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


def possible_transitions(labels: Labels, times: Times, series: Ints, calendars: Calendars) -> list[Problem]:
    """The whole years whose first days are also in a row that has another calendar."""
    place = calendars.place
    if place is None or len(calendars.calendars) < 2:
        return []
    one_of_series = np.zeros(int(series.max()) + 1, dtype=np.int64)
    one_of_series[series] = place
    changing = mark(series[place != one_of_series[series]], len(one_of_series))
    if not changing.any():
        return []
    spans, is_read = Ranges(series, times.start, times.stop), changing[series] & (times.start != MISSING)
    whole_years = [bool(label and label.part == WHOLE_YEAR and not label.year.is_calendar) for label in labels.parsed]
    is_year = is_read & np.array([*whole_years, False])[labels.place]

    is_suspect = np.zeros(len(series), dtype=bool)
    for calendar in np.unique(place[is_year]):
        years, others = (is_year & (place == calendar)).nonzero()[0], spans.take(is_read & (place != calendar))
        if len(others):
            first_days = Ranges(series[years], times.start[years], times.start[years] + _LEAST_OVERLAP)
            year, _, shared = first_days.intersect(others.sorted().union())
            is_suspect[years[year[shared.length == _LEAST_OVERLAP]]] = True
    rows = is_suspect.nonzero()[0]
    texts = np.array(labels.texts, dtype=object)[labels.place[rows]]
    return [Problem(Reason(_MAY_BE_SHORT, text=texts), rows, action="kept")]
