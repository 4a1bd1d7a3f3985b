"""First and last days from a year and a period's number, as in G-Series' ``start=["startYear", "startPeriod"]``."""

from __future__ import annotations

import re
from typing import NamedTuple, TypeAlias

import numpy as np

from pdcal.calendars.dates import Column
from pdcal.calendars.days import MISSING, timestamps
from pdcal.calendars.fiscal import FiscalCalendar
from pdcal.calendars.labels import level_in_name
from pdcal.calendars.layouts import Level
from pdcal.calendars.row_times import CLOSED
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.reading.fiscal.label_columns import parse_column, plain_numbers, with_parts
from pdcal.reading.fiscal.levels import MOST_PERIODS, months_are_shifted, names_months, says_fiscal
from pdcal.reading.fiscal.row_calendars import CALENDAR_YEARS, Calendars
from pdcal.reading.fiscal.spans import locate_labels
from pdcal.reading.fiscal.year_names import year_name_warnings

Pairs: TypeAlias = "dict[str, tuple[Column, Column]]"
"""For "start", "end" or both: the column of years, and the column of the periods in them."""


class NumberedBounds(NamedTuple):
    dates: dict[str, Column]
    invalid_rows: list[Problem]
    problems: list[Problem]


def _level_in_format(date_format: object) -> Level | None:
    """As in `Period.strftime`, %q is the quarter. A format with a day is meant for another column."""
    levels: dict[str, Level] = {"Ym": "period", "Yq": "quarter", "Y": "year"}
    return levels.get("".join(re.findall("%(.)", str(date_format))))


def _level_in_names(pairs: Pairs) -> Level | None:
    """G-Series calls months and quarters alike periods, so that word says nothing."""
    levels = {
        level_in_name(part.name)
        for _, part in pairs.values()
        if names_months(part.name) or level_in_name(part.name) != "period"
    } - {None}
    return levels.pop() if len(levels) == 1 else None


def stated_level(pairs: Pairs, date_format: str | None) -> Level | None:
    """What the numbers count, as far as that can be told without looking at them."""
    return _level_in_format(date_format) or _level_in_names(pairs)


def _years_with(pair: tuple[Column, Column], number: int) -> set[int]:
    labels = with_parts(parse_column(pair[0]), pair[1], "period")
    return {label.year.number for label in labels.parsed if label and label.part.number == number}


def _level_in_range(pairs: Pairs, largest: int, calendar: FiscalCalendar) -> Level | None:
    """Where one span ends with the largest number and another starts the next year, a year has that many periods."""
    sides = list(pairs.values())
    years_closed, years_opened = _years_with(sides[-1], largest), _years_with(sides[0], 1)
    runs_on = any(year + 1 in years_opened for year in years_closed)
    if largest > MOST_PERIODS:
        return "week" if calendar._layout.has_weeks else None
    if runs_on and largest < calendar._layout.periods_per_year:
        return "quarter" if largest == 4 else None
    if calendar._layout.has_weeks:
        return "period" if runs_on and largest == calendar._layout.periods_per_year else None
    return "period" if largest > 4 else None


def _level(pairs: Pairs, calendars: list[FiscalCalendar], date_format: str | None) -> Level:
    numbers = [number for _, part in pairs.values() for number in plain_numbers(part)]
    if not numbers or not calendars:
        return "year"  # no plain number needs a level
    years, parts = next(iter(pairs.values()))
    counts_fiscal_periods = says_fiscal(years.name) and not names_months(parts.name)
    if any(map(months_are_shifted, calendars)) and not counts_fiscal_periods:
        raise CalendarizeError(
            f"the numbers in {parts.name!r} could count from January or from the start of the fiscal year. For the "
            "first, as in G-Series, leave out year_end= and calendar=; for the second call the columns "
            "'startFiscalYear', 'startPeriod' and so on."
        )
    level = stated_level(pairs, date_format) or _level_in_range(pairs, max(numbers), calendars[0])
    if level is None:
        raise CalendarizeError(
            f"the numbers in {parts.name!r} do not show how many periods a year has. Pass date_format='%Y-%m' for "
            "months or a calendar's periods, date_format='%Y-%q' for quarters, or date_format='%Y' for whole years. "
            "For weeks, pass a calendar= and call the columns 'startWeek' and 'endWeek'."
        )
    return level


def read_numbered_bounds(
    pairs: Pairs, series: Ints, calendars: Calendars | None, closed: str | None, date_format: str | None
) -> NumberedBounds:
    """The day that stands for each period: the one that, under `closed`, takes all of it in or leaves all of it out."""
    calendars = calendars or Calendars([CALENDAR_YEARS])
    level = _level(pairs, calendars.calendars, date_format)
    with_start, with_end = CLOSED[closed or "both"]
    found = NumberedBounds({}, [], [])
    for side, (years, parts) in pairs.items():
        labels = with_parts(parse_column(years), parts, level)
        times = locate_labels(labels, series, calendars, side)
        takes_first_day = with_start if side == "start" else not with_end
        day = times.start if takes_first_day else np.where(times.stop == MISSING, MISSING, times.stop - 1)
        found.dates[side] = timestamps(day)
        found.invalid_rows.extend(times.invalid_rows)
        if not found.problems:  # once is enough
            found.problems.extend(year_name_warnings(labels, [years.name, parts.name], calendars))
    return found
