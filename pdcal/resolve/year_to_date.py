"""Totals for the year so far that start again in another month than their calendar's year does."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MONTH_NAMES, month_of
from pdcal.core.arrays import Bools, changes, ends_of, mark
from pdcal.core.problems import Problem, Reason
from pdcal.core.spans import Spans

_DROP = 2 / 3
"""A total that starts again falls below this share of itself. With half years it falls to about a half."""
_LEAST_SIGNS = 3
"""How many drops within a year, and rises into a new one, it takes. A profit shows one or two by chance."""

_OTHER_YEAR_END = (
    "its total drops after {month} in every year, and never when a new year begins, so the year seems to end in "
    "{month}. If it does, correct year_end= or calendar=. If the drops are losses, give start= and end= in place of "
    "kind='cumulative'."
)


def other_year_ends(spans: Spans) -> list[Problem]:
    """For each column, the series that have such totals, with the row before the first drop."""
    spans = spans.take(ends_of(spans.opens_a_span()))  # one of the rows that repeat or restate a span
    return [_in_column(spans, column) for column in range(spans.values.shape[1])]


def _in_column(spans: Spans, column: int) -> Problem:
    count, totals = int(spans.series[-1]) + 1, spans.values[:, column]
    later = (~changes(spans.series)).nonzero()[0]
    earlier, series = later - 1, spans.series[later]

    def series_with(chosen: Bools) -> Bools:
        return mark(series[chosen], count)

    falls = totals[later] < totals[earlier]
    drops = totals[later] < _DROP * totals[earlier]
    same_year = spans.start[later] == spans.start[earlier]
    opens_a_year = spans.start[later] == spans.stop[earlier]

    # A week back, since a year of weeks may end in the first days of the next month.
    month = month_of(spans.stop[earlier] - 7) % 12
    month_of_drops = np.full(count, -1)
    month_of_drops[series[drops & same_year]] = month[drops & same_year]
    is_due = same_year & (month == month_of_drops[series])

    signs = np.bincount(series, is_due | opens_a_year, count)
    is_ruled_out = series_with(is_due & ~drops) | series_with(~is_due & falls & (same_year | opens_a_year))
    is_ruled_out |= mark(spans.series[totals < 0], count)
    is_suspect = (signs >= _LEAST_SIGNS) & series_with(opens_a_year) & ~is_ruled_out

    found = (is_due & is_suspect[series]).nonzero()[0]
    found = found[changes(series[found])]
    reason = Reason(_OTHER_YEAR_END, month=np.char.title(MONTH_NAMES)[month[found]])
    return Problem(reason, spans.row[earlier[found]], series[found], np.full(len(found), column), "kept")
