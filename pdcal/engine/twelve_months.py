"""The targets "LTM" and "NTM": each series' own last and next twelve months."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.days import intervals, months_later
from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Ints, find, mask_of
from pdcal.core.ranges import FAR, Ranges, panel_key
from pdcal.reading.rows import Rows

_SHORTEST_YEAR, _LONGEST_YEAR = 361, 374
"""52 or 53 weeks, with a boundary mistyped by up to three days."""


def own_twelve_months(name: str, table: Rows) -> OwnPeriods:
    spans = replace(table.spans, series=table.spans.series // table.width)
    actual = spans if spans.estimated is None else spans.take(~spans.estimated)
    last_stop = np.full(table.key_count, -FAR)
    np.maximum.at(last_stop, actual.series, actual.stop)
    has_period, selection = mask_of(actual.series, table.key_count), table.published
    edge = np.where(has_period, last_stop, 0)

    if name == "LTM":
        backwards = Ranges(actual.series, -actual.stop, -actual.start)
        start, stop = -_a_year_on(backwards, -edge, -months_later(edge, -12)), edge
    elif selection is not None and selection.days is not None:
        start, has_period = np.zeros_like(edge), mask_of(spans.series, table.key_count)
        start[table.names.key] = selection.days[selection.moment] + 1
        stop = months_later(start, 12)
    else:
        start, stop = edge, _a_year_on(spans, edge, months_later(edge, 12))

    distinct, number = np.unique(np.column_stack([start, stop])[has_period], axis=0, return_inverse=True)
    numbers = np.full(table.key_count, -1)
    numbers[has_period] = number.ravel()
    return OwnPeriods(intervals(*distinct.T), distinct[:, 0], distinct[:, 1], name, numbers)


def _a_year_on(spans: Ranges, start: Ints, by_the_calendar: Ints) -> Ints:
    """Where each series' own year from its `start` stops.

    That is where a row for the whole year stops; or else a boundary of its rows 52 or 53 weeks on, if they are whole
    weeks; or else twelve months on.
    """
    series, stop = np.arange(len(start)), by_the_calendar.copy()
    boundaries = np.unique(np.append(spans.start_key, spans.stop_key))
    from_start = spans.take(spans.start == start[spans.series])
    in_weeks = mask_of(from_start.series[from_start.length % 7 == 0], len(start))
    in_weeks &= ~find(boundaries, panel_key(series, by_the_calendar))[1]  # April to June is 13 weeks too
    for weeks in (53, 52):
        found = in_weeks & find(boundaries, panel_key(series, start + 7 * weeks))[1]
        stop[found] = start[found] + 7 * weeks
    years = from_start.take((from_start.length >= _SHORTEST_YEAR) & (from_start.length <= _LONGEST_YEAR)).sorted()
    stop[years.series] = years.stop
    return stop
