"""The time of `kind="cumulative"`: year-to-date totals if there is a calendar, and otherwise a meter's register."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pdcal.calendars.clock import short_steps, stop_without_start
from pdcal.calendars.dates import Column, as_text, read_dates
from pdcal.calendars.days import MISSING, year_of
from pdcal.calendars.frequency import MONTH
from pdcal.calendars.labels import parse_label
from pdcal.calendars.row_times import Times
from pdcal.calendars.times import holds_time
from pdcal.core.arguments import is_number, one_of
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.reading.fiscal.changed_year_end import possible_transitions_to_date
from pdcal.reading.fiscal.row_calendars import Calendars
from pdcal.reading.source import Source
from pdcal.reading.time_columns import TimeColumns
from pdcal.reading.values import to_floats


@dataclass(frozen=True)
class Cumulative:
    columns: Bools
    """Which of the table's columns are running totals."""
    start: Ints
    stop: Ints
    """For each row: the year so far or, for a register, the day that ends with its read."""
    is_register: bool
    rollover: Floats | None
    """For each row, or NaN where it has none."""
    read_on: Ints | None = None
    """For a register with `active`, the day on which each row was read."""

    def of_rows(self, spans: Spans) -> Spans:
        """The same rows, with these days."""
        return replace(spans, start=self.start[spans.row], stop=self.stop[spans.row]).sorted()


def read_rollover(source: Source, given: object, is_register: bool) -> Floats | None:
    if given is None:
        return None
    if not is_register:
        raise CalendarizeError(
            "rollover= is for a meter's register, which is kind='cumulative' with no calendar= or year_end=."
        )
    if not isinstance(given, numbers.Real):
        return to_floats(source.get(given, "rollover"), "rollover")
    if not is_number(given) or given <= 0:
        raise CalendarizeError(
            f"rollover={given!r} must be the reading at which the register returns to 0, as 100_000."
        )
    return np.full(len(source), float(given))


def holds_labels(time: TimeColumns) -> bool:
    """Whether the time is written as fiscal labels, and not as dates."""
    if time.period is None or holds_time(time.period[0]):
        return False
    texts = [as_text(value) or "" for value in time.period[0].dropna().array[:2]]
    return len(time.period) > 1 or all(parse_label(text) is not None for text in texts)


def year_to_date_times(
    time: TimeColumns, series: Ints, calendars: Calendars, closed: str | None, date_format: str | None
) -> Times:
    """Each row runs from the start of the fiscal year in which it ends."""
    times = time.read(series, calendars if holds_labels(time) else None, closed, date_format, all_stocks=True)
    start, dated = np.full(len(series), MISSING), times.stop != MISSING
    place = calendars.places(len(series))
    for number, calendar in enumerate(calendars.calendars):
        rows = (dated & (place == number)).nonzero()[0]
        if len(rows):
            last_day = times.stop[rows] - 1
            new_years = calendar._layout.year_stop(np.arange(year_of(last_day.min()) - 2, year_of(last_day.max()) + 2))
            start[rows] = new_years[new_years.searchsorted(last_day, side="right") - 1]
    reason = "its year_end or calendar is missing, or is not a month such as 'MAR' or 3. Correct it."
    invalid_rows = [*times.invalid_rows, Problem(reason, (dated & (place < 0)).nonzero()[0])]
    invalid_rows.append(_just_past_a_year_end(series, start, times.stop))
    so_far = Times(start, np.where(start == MISSING, MISSING, times.stop), invalid_rows, times.problems)
    return replace(so_far, problems=so_far.problems + possible_transitions_to_date(so_far, series, calendars))


def _just_past_a_year_end(series: Ints, start: Ints, stop: Ints) -> Problem:
    """Among months or quarters, a year of under a week so far is the close of a 52/53-week year."""
    rows = (start != MISSING).nonzero()[0]
    early = rows[(stop - start)[rows] < 7]
    if len(early):
        weeks_so_far = (stop - start)[rows] / 7
        has_weeks = np.isin(series[early], series[rows[(weeks_so_far >= 1) & (weeks_so_far < 3)]])
        early = early[~has_weeks & np.isin(series[early], series[rows[weeks_so_far >= 3]])]
    reason = (
        "it ends a few days after the year does, so its total would be that of those days alone. If the year is one "
        "of 52 or 53 weeks, pass calendar=pdcal.FiscalCalendar.weekly(...) in place of year_end=."
    )
    return Problem(reason, early)


def _single_dates(time: TimeColumns) -> Column | None:
    """The one column of dates or Periods, unless the time is given as spans or labels."""
    is_numbered = time.start_part is not None or time.end_part is not None
    if not time.chained or is_numbered or holds_labels(time):
        return None
    column = next(each for each in (time.end, time.start, *(time.period or ())) if each is not None)
    return None if any(isinstance(value, pd.Interval) for value in column.dropna().array[:1]) else column


def register_times(time: TimeColumns, series: Ints, closed: str | None, date_format: str | None) -> Times:
    """The day that ends with each read.

    A read closes its day, as a stock does. But reads on the firsts of months open theirs, and so give whole months.
    """
    column = _single_dates(time)
    if column is None:
        times = time.read(series, None, closed, date_format, all_stocks=True)
        start = np.where(times.stop == MISSING, MISSING, times.stop - 1)
        return Times(start, times.stop, times.invalid_rows, times.problems)
    if closed is not None:
        one_of("closed", closed, ("left", "right"))
    (dates,) = read_dates({"the day of the read": column}, date_format, round_times=True)
    opening, closing = dates.opening(included=True), stop_without_start(dates, series)
    if closed is not None or time.start is not None:
        opens_its_day = np.full(len(series), closed != "right")
    else:
        is_other_day = (opening != MISSING) & ~(MONTH.has_boundary(opening) & (dates.first == dates.last))
        opens_its_day = (np.bincount(series, is_other_day) == 0)[series]
    stop = np.where(opens_its_day, opening, closing)
    return Times(
        np.where(stop == MISSING, MISSING, stop - 1),
        stop,
        dates.invalid_rows + short_steps(dates, series),
        dates.problems,
    )


def days_of_reads(time: TimeColumns, stop: Ints, date_format: str | None) -> Ints:
    """The day that was written for each read, whether the read opens that day or closes it."""
    column = _single_dates(time)
    if column is None:
        return stop - 1
    (dates,) = read_dates({"the day of the read": column}, date_format, any_time=True)
    return np.clip(stop, dates.first, dates.last)
