"""Whole years' figures among shorter rows, where each row has one date and so cannot show its length."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Bools, Floats, Ints, expand, group_sums
from pdcal.core.problems import Problem, Reason
from pdcal.core.ranges import line
from pdcal.core.spans import Spans

_YEAR, _LONGEST_YEAR, _SHORTEST_YEAR = 365, 371, 364
_LONGEST_PART = 280
"""Three quarters, in days."""
_MAY_BE_A_YEAR = (
    "it is read as the {days} days since the row before, but beside the earlier rows {value:.15g} looks like a whole "
    "year's figure. Say which days each row covers with both start= and end=, or with days=."
)


@np.errstate(over="ignore", invalid="ignore")  # an infinite value is refused elsewhere
def possible_year_totals(series: Ints, times: Times, flows: Floats, estimated: Bools | None) -> Problem:
    """Short rows that are as large as a year, and are the first estimate or the last row before whole years.

    `flows` has a value for each row and column, which is NaN unless it is a flow.
    """
    rows = Spans(series, times.start, times.stop, flows, np.arange(len(series)))
    rows = rows.take((times.start != MISSING) & (times.stop > times.start)).sorted()
    same_series = rows.series[1:] == rows.series[:-1]
    is_candidate = np.zeros(len(rows), dtype=bool)
    is_candidate[:-1] = same_series & (rows.length[1:] >= _SHORTEST_YEAR)
    if estimated is not None:
        is_candidate[1:] |= same_series & estimated[rows.row[1:]] & ~estimated[rows.row[:-1]]
    candidates = rows.take(is_candidate & (rows.length <= _LONGEST_PART))

    # Each is compared with the earlier rows of the year that would end with it.
    first = rows.start_key.searchsorted(line(candidates.series, candidates.stop - _LONGEST_YEAR))
    candidate, earlier = expand(first, rows.start_key.searchsorted(candidates.start_key) - first)
    values = rows.values[earlier]
    days = group_sums(~np.isnan(values) * rows.length[earlier, np.newaxis], candidate, len(candidates))
    daily = group_sums(np.nan_to_num(values), candidate, len(candidates)) / np.maximum(days, 1)
    length = candidates.length[:, np.newaxis]
    # At their rate, a year's figure holds the rest of the year, and is nearer by ratio to a year than to its own days.
    least = np.abs(daily) * np.maximum(_YEAR - length, np.sqrt(_YEAR * length))
    is_large = (candidates.values * np.sign(daily) > least) & (days >= (_YEAR - length) / 2)
    at, column = is_large.nonzero()
    reason = Reason(_MAY_BE_A_YEAR, days=candidates.length[at], value=candidates.values[at, column])
    return Problem(reason, candidates.row[at], columns=column, action="kept")
