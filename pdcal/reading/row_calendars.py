"""`Calendars`: each row's fiscal calendar, from `calendar=` or from `year_end=` and `named_by=`."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from pdcal.calendars.dates import distinct
from pdcal.calendars.fiscal import FiscalCalendar
from pdcal.calendars.year_end import NAMED_BY, NamedBy, month_number, read_year_ends
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.source import Source

CALENDAR_YEARS = FiscalCalendar("DEC")


class Calendars(NamedTuple):
    """The calendar of each row: one for all, or a place in the list (-1 where the row has none)."""

    calendars: list[FiscalCalendar]
    place: Ints | None = None
    naming_assumed: bool = False
    """Whether years are named by their end only because the user did not say."""
    column_name: object = None
    """The name of the column of year ends, if there is one."""

    def places(self, row_count: int) -> Ints:
        return np.zeros(row_count, dtype=np.int64) if self.place is None else self.place


def _is_column(source: Source, given: object) -> bool:
    return source.has(given) or (hasattr(given, "__len__") and not isinstance(given, str))


def _from_calendar(source: Source, calendar: object) -> Calendars:
    if isinstance(calendar, FiscalCalendar):
        return Calendars([calendar])
    if _is_column(source, calendar) and not isinstance(calendar, type):
        place, found = distinct(source.get(calendar, "calendar"))
        if all(isinstance(each, FiscalCalendar) for each in found):
            return Calendars(found, place)
    raise CalendarizeError(
        "calendar must be a FiscalCalendar, such as pdcal.FiscalCalendar.nrf(), or a column of them. "
        "For a year of months, year_end='MAR' will do."
    )


def _from_year_end(source: Source, year_end: object, named_by: NamedBy) -> Calendars:
    if month_number(year_end) or not _is_column(source, year_end):
        return Calendars([FiscalCalendar(year_end, named_by)])  # type: ignore[arg-type]
    column = source.get(year_end, "year_end")
    place, values = distinct(column)
    ends = read_year_ends(values)
    known = sorted({end for end in ends if end}, key=lambda end: (end.month, end.day or 31))
    calendar_of_value = [known.index(end) if end else -1 for end in ends]
    calendars = [FiscalCalendar(str(end), named_by) for end in known]
    return Calendars(calendars, np.array([*calendar_of_value, -1])[place], column_name=column.name)


def read_calendars(source: Source, calendar: object, year_end: object, named_by: object) -> Calendars | None:
    if calendar is not None and year_end is not None:
        raise CalendarizeError("calendar= and year_end= say the same thing twice. Pass one of them.")
    naming = cast(NamedBy, "end" if named_by is None else one_of("named_by", named_by, NAMED_BY))
    if year_end is not None:
        return _from_year_end(source, year_end, naming)._replace(naming_assumed=named_by is None)
    if named_by is not None and calendar is not None:
        raise CalendarizeError(
            "named_by= has no effect beside calendar=, which names its own years. Give it to the calendar, as in "
            f"pdcal.FiscalCalendar('MAR', named_by={named_by!r})."
        )
    if named_by is not None:
        raise CalendarizeError(
            "named_by= has no effect without year_end=. Pass that too if the time is given as fiscal years' numbers, "
            "or leave named_by= out if it is given as dates."
        )
    return None if calendar is None else _from_calendar(source, calendar)
