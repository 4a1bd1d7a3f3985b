"""Whether the plain numbers beside or inside a year count its quarters, its periods or its weeks."""

from __future__ import annotations

import re

from pdcal.calendars.fiscal import FiscalCalendar
from pdcal.calendars.labels import Code, level_in_name
from pdcal.calendars.layouts import Level
from pdcal.core.errors import CalendarizeError

MOST_PERIODS = 14
"""Thirteen, and one for a ledger's adjustments. Larger numbers count weeks."""


def names_months(name: object) -> bool:
    return re.search("month|yymm", str(name), re.IGNORECASE) is not None


def says_fiscal(name: object) -> bool:
    return re.search("fiscal|fy|yypp", str(name), re.IGNORECASE) is not None


def months_are_shifted(calendar: FiscalCalendar) -> bool:
    """Whether the periods are months, of which the first is not January."""
    return calendar.year_end != "DEC" and not calendar._layout.has_weeks


def _level_in_range(largest: int, years: int, calendar: FiscalCalendar) -> Level | None:
    """What the largest of the plain numbers says that they count."""
    if largest > MOST_PERIODS:
        return "week"
    if largest == calendar._layout.periods_per_year:
        return "period"
    if largest == 4 and years > 1:
        return "quarter"
    return None


def level_of_numbers(name: object, numbers: list[int], years: int, calendar: FiscalCalendar) -> Level:
    """What the numbers beside a column of years count. The column's name and its range must not disagree."""
    if re.search("month", str(name), re.IGNORECASE) and months_are_shifted(calendar):
        raise CalendarizeError(
            f"period: in {name!r}, 1 could count as January or as the fiscal year's first month. Use the "
            "months' names, or call the column 'period' if they are fiscal."
        )
    by_name = level_in_name(name)
    by_range = _level_in_range(max(numbers), years, calendar)
    level = by_name or by_range
    if level is None or (by_name == "period" and by_range == "quarter"):
        raise CalendarizeError(
            f"period: the numbers in {name!r} could count fiscal quarters, periods or weeks. Write them as "
            "'Q1', 'P1' or 'W1', or call the column 'quarter' or 'week' if that is what it holds."
        )
    return level


def _level_that_fits(codes: list[Code], calendar: FiscalCalendar) -> Level | None:
    """The only level that the codes fit, or the one under which they run on from one year into the next."""
    largest = max(code.number for code in codes)
    if largest in (3, 4) and all(code.digits == 1 for code in codes):
        return "quarter"
    if not calendar._layout.has_weeks and 4 < largest <= MOST_PERIODS:
        return "period"
    if largest > MOST_PERIODS:
        return "week"  # if the calendar has none, the rows' own errors say so
    years_closed = {code.year for code in codes if code.number == largest}
    runs_on = any(code.number == 1 and code.year - 1 in years_closed for code in codes)
    if not runs_on:
        return "week" if largest > calendar._layout.periods_per_year else None
    if largest == calendar._layout.periods_per_year:
        return "period"
    return "quarter" if largest == 4 else None


def stated_level_of_codes(name: object) -> Level | None:
    """What a column's name says of its codes. Any column of time may be called period, so that alone is no answer."""
    level = level_in_name(name)
    return None if level == "period" and not names_months(name) and not says_fiscal(name) else level


def _level_of_codes_in(calendar: FiscalCalendar, codes: list[Code], name: object) -> Level | None:
    if stated := stated_level_of_codes(name):
        return stated
    level = _level_that_fits(codes, calendar)
    if level_in_name(name) != "period":
        return level
    if level == "quarter":
        return "quarter" if all(code.digits == 1 for code in codes) else None
    return "week" if level == "week" and max(code.number for code in codes) > MOST_PERIODS else "period"


def _refuse_calendar_months(codes: list[Code], name: object, calendars: list[FiscalCalendar], opening: str) -> None:
    """Raise where 202406 may well be June 2024, and not the year's sixth period."""
    if says_fiscal(name):
        return
    if len(codes) > 1 and all(code.number % 3 == 0 for code in codes):
        raise CalendarizeError(
            f"{opening}, which are a quarter or more apart. If they are the months in which spans end, pass them as "
            "end= with no year_end= or calendar=; if each is one period, call the column 'fiscal_period'."
        )
    not_from_january = any(calendar.year_end != "DEC" for calendar in calendars)
    if any(map(months_are_shifted, calendars)) or (not_from_january and names_months(name)):
        raise CalendarizeError(
            f"{opening}, which could count months from January or from the start of the fiscal year. For the first "
            "leave out year_end= and calendar=; for the second call the column 'fiscal_period'."
        )


def level_of_codes(codes: list[Code], name: object, calendars: list[FiscalCalendar], argument: str) -> Level:
    """What the last digits of codes such as 202405 count. It must be the same under all the calendars."""
    levels = {_level_of_codes_in(calendar, codes, name) for calendar in calendars}
    level = levels.pop() if len(levels) == 1 else None
    year, number, digits = codes[0]
    opening = f"{argument} holds codes such as {year}{number:0{digits}}"
    if level is None:
        raise CalendarizeError(
            f"{opening}, which could count fiscal quarters, periods or weeks. Call the column 'quarter', "
            f"'fiscal_period' or 'week', or write them as '{year}Q{number}', '{year}P{number}' or '{year}W{number}'."
        )
    if level == "period":
        _refuse_calendar_months(codes, name, calendars, opening)
    return level
