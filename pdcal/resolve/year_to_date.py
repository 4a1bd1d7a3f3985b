"""Totals for the year so far that start again in another month than their calendar's year does."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MONTH_NAMES, month_of
from pdcal.core.arrays import Bools, Ints, changes, ends_of, mark
from pdcal.core.problems import Problem, Reason
from pdcal.core.spans import Spans

_DROP = 2 / 3
"""A total that starts again falls below this share of itself. With half years it falls to about a half."""
_LEAST_SIGNS = 3
"""How many drops within a year, and rises into a new one, it takes; and as many again for each step that
speaks against them. A profit shows one or two by chance."""
_HALF_YEAR = 190
"""In days. Rows that are further apart show nothing."""

_OTHER_YEAR_END = (
    "its total drops after {month} year after year, and not when a new year begins, so the year seems to end in "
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
    later = later[spans.stop[later] - spans.stop[later - 1] <= _HALF_YEAR]
    earlier, series = later - 1, spans.series[later]
    falls, drops = totals[later] < totals[earlier], totals[later] < _DROP * totals[earlier]
    same_year = spans.start[later] == spans.start[earlier]

    # A week back, since a year of weeks may end in the first days of the next month.
    month = month_of(spans.stop[earlier] - 7) % 12
    drops_by_month = np.bincount(12 * series + month, drops & same_year, 12 * count).reshape(count, 12)
    is_due = same_year & (month == drops_by_month.argmax(axis=1)[series])

    def counted(chosen: Bools) -> Ints:
        return np.bincount(series[chosen], minlength=count)

    drops_when_due, rises_at_new_year = counted(is_due & drops), counted(~same_year & ~falls)
    signs = drops_when_due + rises_at_new_year
    against = counted(is_due & ~drops) + counted(~is_due & falls)
    is_suspect = (signs >= _LEAST_SIGNS * (1 + against)) & (np.minimum(drops_when_due, rises_at_new_year) > 0)
    is_suspect &= ~mark(spans.series[totals < 0], count)

    found = (is_due & drops & is_suspect[series]).nonzero()[0]
    found = found[changes(series[found])]
    reason = Reason(_OTHER_YEAR_END, month=np.char.title(MONTH_NAMES)[month[found]])
    return Problem(reason, spans.row[earlier[found]], series[found], np.full(len(found), column), "kept")
