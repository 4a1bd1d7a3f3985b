"""The targets "LTM" and "NTM": each series' own last and next twelve months."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdcal.calendars.days import intervals, months_later
from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Ints, find, greatest, mask_of
from pdcal.core.kinds import FLOW, YEAR_TO_DATE
from pdcal.core.ranges import FAR, Ranges, panel_key
from pdcal.forecasts.rules import reversed_in_time
from pdcal.reading.rows import Rows

_SHORTEST_YEAR, _LONGEST_YEAR = 361, 374
"""52 or 53 weeks, with a boundary mistyped by up to three days."""
_SHARE_NOT_YET_OUT = 0.8
"""The most of a company's flows that may end before its last twelve months do."""


def twelve_months_name(target: object) -> str | None:
    name = target.strip().upper() if isinstance(target, str) else None
    return name if name in ("LTM", "NTM") else None


def own_twelve_months(name: str, rows: Rows) -> OwnPeriods:
    """A company's items share them."""
    company, published, is_actual = rows.names.company, rows.published, ~rows.spans.marked("estimated")
    spans = replace(rows.spans, series=company[rows.spans.series // rows.width])
    actual = spans.take(is_actual)
    has_period = mask_of(actual.series, rows.key_count)
    start = stop = greatest(actual.stop, actual.series, rows.key_count, -FAR) * has_period
    if rows.names.item_level is not None:  # a balance, or a few headline figures, may be out before the statements are
        is_amount = rows.is_kind(FLOW, YEAR_TO_DATE) & (rows.measure is None or rows.measure == "money")
        ends = rows.spans.take(is_actual & is_amount[rows.spans.series]).observed_range()
        reached = pd.Series(ends.stop).groupby(company[ends.series]).quantile(_SHARE_NOT_YET_OUT, "higher")
        stop[reached.index] = reached
    if name == "LTM":
        start = -_a_year_on(reversed_in_time(actual), -stop, -months_later(stop, -12))
    elif published is not None and published.days is not None:
        has_period = mask_of(spans.series, rows.key_count)
        start[company[rows.names.key]] = published.days[published.moment] + 1
        stop = months_later(start, 12)
    else:
        stop = _a_year_on(spans, start, months_later(start, 12))
    distinct, number = np.unique(np.column_stack([start, stop])[has_period], axis=0, return_inverse=True)
    numbers = np.full(rows.key_count, -1)
    numbers[has_period] = number.ravel()
    return OwnPeriods(intervals(*distinct.T), distinct[:, 0], distinct[:, 1], name, numbers[company])


def _a_year_on(spans: Ranges, start: Ints, by_the_calendar: Ints) -> Ints:
    """Where each series' own year from its `start` stops.

    That is where a row for the whole year stops; or else a boundary of its rows 52 or 53 weeks on, if they are whole
    weeks; or else twelve months on.
    """
    series, stop = np.arange(len(start)), by_the_calendar.copy()
    boundaries = np.unique(np.append(spans.start_key, spans.stop_key))
    from_start = spans.take(spans.start == start[spans.series])
    in_weeks = from_start.any_by_series(from_start.length % 7 == 0, len(start))
    in_weeks &= ~find(boundaries, panel_key(series, by_the_calendar))[1]  # April to June is 13 weeks too
    for weeks in (53, 52):
        found = in_weeks & find(boundaries, panel_key(series, start + 7 * weeks))[1]
        stop[found] = start[found] + 7 * weeks
    years = from_start.take((from_start.length >= _SHORTEST_YEAR) & (from_start.length <= _LONGEST_YEAR)).sorted()
    stop[years.series] = years.stop
    return stop
