"""`Calendars`: each row's fiscal calendar, from `calendar=` or from `year_end=` and `named_by=`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, distinct
from pdcal.calendars.fiscal import FiscalCalendar
from pdcal.calendars.year_end import NAMED_BY, NamedBy, month_number, read_year_ends
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.dict_by_key import name_of_each_series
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


def _by_key(given: Mapping[Any, Any], keys: list[Column], argument: str) -> Column:
    """Each row's entry, from a dict that names keys as they are written. A row that it does not name has none."""
    if not keys:
        raise CalendarizeError(f"{argument}= is a dict by key, but there are no keys. Name their column with by=.")
    keys_of_rows = pd.MultiIndex.from_arrays(keys)
    keys_of_series = keys_of_rows.unique()
    name = name_of_each_series(list(given), keys_of_series, argument, "calendars")
    entries = np.fromiter([*given.values(), None], dtype=object)[name]
    return pd.Index(entries[keys_of_series.get_indexer(keys_of_rows)], dtype=object)


def _from_column(column: Column, named_by: NamedBy) -> Calendars:
    """A column of year ends, of calendars, or of both."""
    place, values = distinct(column)
    ends = read_year_ends([None if isinstance(value, FiscalCalendar) else value for value in values])
    known = sorted({end for end in ends if end}, key=lambda end: (end.month, end.day or 31))
    of_end = {end: FiscalCalendar(str(end), named_by) for end in known}
    given = [value for value in values if isinstance(value, FiscalCalendar)]
    calendars = list(dict.fromkeys([*given, *of_end.values()]))
    number = {calendar: at for at, calendar in enumerate(calendars)}
    of_value = [number.get(of_end[end] if end else value, -1) for value, end in zip(values, ends, strict=True)]
    return Calendars(calendars, np.array([*of_value, -1])[place], column_name=column.name)


def _from_calendar(source: Source, calendar: object, keys: list[Column]) -> Calendars:
    if isinstance(calendar, FiscalCalendar):
        return Calendars([calendar])
    if isinstance(calendar, Mapping):
        return _from_column(_by_key(calendar, keys, "calendar"), "end")
    if _is_column(source, calendar) and not isinstance(calendar, type):
        column = source.get(calendar, "calendar")
        found = _from_column(column, "end")
        if found.calendars or not distinct(column)[1]:
            return found
    raise CalendarizeError(
        "calendar must be a FiscalCalendar, such as pdcal.FiscalCalendar.nrf(), or a column or a dict by key of them. "
        "For a year of months, year_end='MAR' will do."
    )


def _from_year_end(source: Source, year_end: object, named_by: NamedBy, keys: list[Column]) -> Calendars:
    if isinstance(year_end, Mapping):
        return _from_column(_by_key(year_end, keys, "year_end"), named_by)
    if month_number(year_end) or not _is_column(source, year_end):
        return Calendars([FiscalCalendar(year_end, named_by)])  # type: ignore[arg-type]
    return _from_column(source.get(year_end, "year_end"), named_by)


def read_calendars(
    source: Source, calendar: object, year_end: object, named_by: object, keys: list[Column]
) -> Calendars | None:
    if calendar is not None and year_end is not None:
        raise CalendarizeError("calendar= and year_end= say the same thing twice. Pass one of them.")
    naming = cast(NamedBy, "end" if named_by is None else one_of("named_by", named_by, NAMED_BY))
    if year_end is not None:
        return _from_year_end(source, year_end, naming, keys)._replace(naming_assumed=named_by is None)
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
    return None if calendar is None else _from_calendar(source, calendar, keys)
