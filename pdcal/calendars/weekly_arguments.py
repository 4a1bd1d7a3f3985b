"""The arguments of `FiscalCalendar.weekly`, checked."""

from __future__ import annotations

from pdcal.calendars.counts import read_counts, whole_number
from pdcal.calendars.days import WEEKDAY_NAMES, name_number
from pdcal.calendars.layouts import Weeks
from pdcal.calendars.year_end import YearEnd
from pdcal.core.arguments import one_of
from pdcal.core.errors import CalendarizeError

_SATURDAY = 5


def _read_weekday(weekday: object, rule: str) -> int | None:
    if weekday is None:
        return None if rule == "fixed" else _SATURDAY
    day = name_number(weekday, WEEKDAY_NAMES) if isinstance(weekday, str) else whole_number(weekday)
    if day not in range(7):
        raise CalendarizeError(f"weekday={weekday!r} is not known. Pass a name such as 'SAT', or 0 (Monday) to 6.")
    return day


def _read_lengths(weeks: object) -> tuple[int, ...]:
    cycle = read_counts(weeks, "weeks")
    lengths = cycle * (52 // sum(cycle))
    if sum(lengths) != 52 or len(lengths) < 4:
        raise CalendarizeError(
            f"weeks={weeks!r} does not repeat to make 52 weeks in four or more periods. "
            "Pass (4, 4, 5), (4, 5, 4), (5, 4, 4), 4 or (12, 12, 12, 16), for example."
        )
    return lengths


def _read_quarters(periods_per_quarter: object, count: int) -> tuple[int, ...]:
    each, left_over = divmod(count, 4)
    even = [each, each, each, each + left_over]
    quarters = read_counts(even if periods_per_quarter is None else periods_per_quarter, "periods_per_quarter")
    if len(quarters) != 4 or sum(quarters) != count:
        raise CalendarizeError(f"periods_per_quarter={periods_per_quarter!r} must be 4 numbers that make {count}.")
    return quarters


def read_weeks(
    end: YearEnd, weekday: object, rule: str, weeks: object, extra_week_in: object, periods_per_quarter: object
) -> Weeks:
    one_of("rule", rule, ("last", "nearest", "fixed"))
    day, lengths = _read_weekday(weekday, rule), _read_lengths(weeks)
    count = len(lengths)
    extra = count if extra_week_in is None else whole_number(extra_week_in)
    if extra is None or not 1 <= extra <= count:
        raise CalendarizeError(f"extra_week_in={extra_week_in!r} must be a period's number, from 1 to {count}.")
    if day is None and extra != count:
        raise CalendarizeError(
            f"extra_week_in={extra_week_in!r} places a 53rd week, but with rule='fixed' and no weekday a year has 52. "
            "Leave it out, or pass the weekday= on which weeks end."
        )
    return Weeks(end, day, rule, lengths, extra, _read_quarters(periods_per_quarter, count))
