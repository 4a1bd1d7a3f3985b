"""`TimeColumns`: the columns or index levels in which a table keeps its time."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct, first_value
from pdcal.calendars.labels import level_in_name, parse_label, parse_part
from pdcal.calendars.times import CLOSED, Times, holds_time, read_times
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.bounds import read_bounds
from pdcal.reading.label_columns import holds_codes, parse_column, plain_numbers
from pdcal.reading.labels import read_labels, refuse_labels
from pdcal.reading.levels import stated_level_of_codes
from pdcal.reading.numbered_bounds import Pairs, read_numbered_bounds, stated_level
from pdcal.reading.row_calendars import CALENDAR_YEARS, Calendars
from pdcal.reading.source import Source, plain


@dataclass(frozen=True)
class TimeColumns:
    """Either `period`, or some of `start`, `end` and `days`."""

    period: list[Column] | None = None
    start: Column | None = None
    end: Column | None = None
    days: Column | int | None = None
    argument: str = "period"
    in_index: bool = False
    start_part: Column | None = None
    """Where `start` holds years, the month, quarter or period in each. Likewise `end_part`."""
    end_part: Column | None = None

    @property
    def chained(self) -> bool:
        """Whether one side of each span comes from the neighbouring row."""
        return self.days is None and (self.start is None or self.end is None)

    @property
    def _pairs(self) -> Pairs:
        sides = {"start": (self.start, self.start_part), "end": (self.end, self.end_part)}
        return {name: (year, part) for name, (year, part) in sides.items() if year is not None and part is not None}

    def require_stated_level(self, has_calendar: bool, date_format: str | None) -> None:
        """For a table that is read in pieces: refuse numbers whose meaning would come from the rows at hand."""
        numbered = any(plain_numbers(part) for _, part in self._pairs.values())
        if numbered and stated_level(self._pairs, date_format) is None:
            raise CalendarizeError(
                "the periods' numbers could count months in one partition and quarters in another. Pass "
                "date_format='%Y-%m' for months, '%Y-%q' for quarters or '%Y' for whole years."
            )
        if not has_calendar or self.period is None or len(self.period) > 1 or holds_time(self.period[0]):
            return
        column = self.period[0]
        if holds_codes(parse_column(column)) and stated_level_of_codes(column.name) is None:
            raise CalendarizeError(
                f"the codes in {column.name!r} could count periods in one partition and weeks in another. Call the "
                "column 'quarter', 'fiscal_period' or 'week'."
            )

    def read(
        self, series: Ints, calendars: Calendars | None, closed: str | None, date_format: str | None, all_stocks: bool
    ) -> Times:
        if closed is not None:
            one_of("closed", closed, CLOSED)
        if self._pairs:
            return self._read_numbered(series, calendars, closed, date_format, all_stocks)
        dated = self.period is None or holds_time(self.period[0])
        if dated and calendars is not None:
            is_wide = self.period is not None and self.period[0].name == "columns"
            cure = "rename the columns as 'FY24'" if is_wide else "pass period=df.index.year"
            raise CalendarizeError(
                "calendar= and year_end= say what labels mean, but the time is given as dates or Periods. Leave them "
                f"out or, to use just the years as labels, {cure}."
            )
        if self.period is None:
            return read_bounds(self.start, self.end, self.days, series, closed, date_format, all_stocks)
        most_columns = 1 if dated else 2
        if len(self.period) > most_columns:
            raise CalendarizeError("period= takes one column, or two: the year, and the quarter, period or week in it.")
        if calendars is None and not dated and _all_calendar_labels(self.period[0]):
            calendars = Calendars([CALENDAR_YEARS])
        if calendars is not None:
            return read_labels(self.period, series, calendars, self.argument)
        if not dated and (date_format is None or len(self.period) > 1):
            refuse_labels(self.period[0], self.argument)
        column = self.period[0]
        if _names_first_days(column):
            return read_bounds(column, None, None, series, closed, date_format, all_stocks)
        return read_times(column, series, self.argument, closed, date_format, points=all_stocks)

    def _read_numbered(
        self, series: Ints, calendars: Calendars | None, closed: str | None, date_format: str | None, all_stocks: bool
    ) -> Times:
        """Turn each side that is a year and a number into dates, and read those."""
        found = read_numbered_bounds(self._pairs, series, calendars, closed, date_format)
        start, end = found.dates.get("start", self.start), found.dates.get("end", self.end)
        times = read_bounds(start, end, self.days, series, closed, date_format, all_stocks)
        return replace(
            times, invalid_rows=found.invalid_rows + times.invalid_rows, problems=found.problems + times.problems
        )


def _is_calendar_label(text: str) -> bool:
    label = parse_label(text)
    return label is not None and label.year.is_calendar


def _all_calendar_labels(column: Column) -> bool:
    """Labels such as CY2024Q1 need no calendar."""
    sample = first_value(column)
    if not isinstance(sample, str) or not _is_calendar_label(sample):
        return False
    _, values = distinct(column)
    return all(_is_calendar_label(str(value)) for value in values)


def _names_first_days(column: Column) -> bool:
    """Whether single dates are called something like week_start. Otherwise weekly dates end their weeks."""
    if not re.search("start|begin|commenc", str(column.name), re.IGNORECASE):
        return False
    if column.dtype == object:
        return not isinstance(first_value(column), pd.Period | pd.Interval)
    return not isinstance(column.dtype, pd.PeriodDtype | pd.IntervalDtype | pd.CategoricalDtype)


def _side(source: Source, spec: object, argument: str) -> tuple[Column, Column | None]:
    """A column of dates and None, or a column of years and one of the periods in them."""
    columns = source.several(spec, argument)
    if len(columns) == 1:
        return columns[0], None
    if len(columns) == 3:
        return _join_dates(columns), None
    if len(columns) != 2 or any(holds_time(column) for column in columns):
        raise CalendarizeError(
            f"{argument}= takes one column of dates; or two, the year and the period in it; or three, the year, the "
            "month and the day."
        )
    return columns[0], columns[1]


def _join_dates(columns: list[Column]) -> Column:
    """Dates as text, from columns of years, months and days."""
    parts = []
    for column in columns:
        place, values = distinct(column)
        texts = [as_text(value) or str(value) for value in values]
        parts.append(np.array([*texts, ""], dtype=object)[place])
    joined = parts[0] + "-" + parts[1] + "-" + parts[2]
    return pd.Index(np.where(joined == "--", None, joined), dtype=object)  # type: ignore[call-overload]


def _days_column(source: Source, days: object) -> Column | int | None:
    if days is None:
        return None
    if isinstance(days, int | np.integer) and not isinstance(days, bool):
        return int(days)
    return source.get(days, "days")


def _level_values(source: Source, level: int) -> pd.Index[Any]:
    return source.index.levels[level] if isinstance(source.index, pd.MultiIndex) else source.index


def _timed_level(source: Source) -> int | None:
    """The index level that holds time by its type, unless it is one of a pair called start and end."""
    timed = [level for level in source.free_levels() if holds_time(_level_values(source, level))]
    names = [plain(source.index.names[level]) for level in timed]
    if {"start", "end"} & set(names) and source.has("start") and source.has("end"):
        return None
    if len(timed) <= 1:
        return timed[0] if timed else None
    if "period" not in names:
        raise CalendarizeError(
            f"several index levels hold time ({', '.join(map(repr, names))}). Name the right one with period=, "
            "or two with start= and end=."
        )
    return timed[names.index("period")]


def _no_time(source: Source) -> CalendarizeError:
    columns = [] if source.columns is None else list(source.columns)
    hint = source.misread()
    if hint:
        return CalendarizeError(f"found no time in the index or the columns. {hint}")
    if columns and (holds_time(pd.Index(columns, tupleize_cols=False)) or parse_label(as_text(columns[-1]) or "")):
        return CalendarizeError(
            "found no time in the index, but some columns look like periods. If they hold the figures, pass "
            "period='columns', and name only such columns in values=."
        )
    nor_in_columns = f", and no start and end among the columns {columns[:12]}" if columns else ""
    return CalendarizeError(
        f"found no time in the index{nor_in_columns}. "
        "Name each row's first and last days with start= and end=, or its period with period=, or use a "
        "PeriodIndex such as pd.period_range('2020', periods=5, freq='Y-MAR')."
    )


def _written_time(source: Source, level: int) -> bool:
    """Whether an index level starts with text or a number that could be a date or a label."""
    values = _level_values(source, level)
    if values.dtype.kind in "iuf":
        return bool(values.min() >= 1000)
    sample = first_value(values)
    return sample is not None and re.search(r"\d\d", str(sample)) is not None


def _holds_parts(source: Source, level: int) -> bool:
    """Whether an index level counts the parts of a year, as groupby(["fy", "quarter"]) leaves it."""
    values = _level_values(source, level).dropna()
    if values.dtype.kind in "iuf":
        return level_in_name(source.index.names[level]) is not None and bool(values.max() <= 53)
    return 0 < len(values) <= 60 and all(parse_part(str(value)) for value in values)


def _last_resort(source: Source) -> TimeColumns:
    """Something called period, or dates or labels written in the index."""
    written = [level for level in source.free_levels() if _written_time(source, level)]
    parts = [level for level in source.free_levels() if _holds_parts(source, level)]
    years = [level for level in written if level not in parts]
    if years and parts:
        return TimeColumns([source.level(years[-1]), source.level(parts[-1])], argument="the index", in_index=True)
    if source.has("period"):
        return TimeColumns([source.get("period", "period")], in_index=not source.positions("period"))
    if not written:
        raise _no_time(source)
    return TimeColumns([source.level(written[-1])], argument="the index", in_index=True)


def find_time(source: Source, start: object, end: object, days: object, period: object) -> TimeColumns:
    """Take the columns that the arguments name or, failing that, the index or columns with the usual names."""
    if period is not None:
        if any(other is not None for other in (start, end, days)):
            raise CalendarizeError("period= gives the whole span, so start=, end= and days= cannot go with it.")
        columns = source.several(period, "period")
        if not columns:
            raise CalendarizeError("period= is empty. Name the column that holds each row's period, or leave it out.")
        return TimeColumns(columns, in_index=bool(source.taken_levels))
    unnamed = start is None and end is None
    level = _timed_level(source) if unnamed else None
    if level is not None and days is None:
        return TimeColumns([source.level(level)], argument="the index", in_index=True)
    sides: dict[str, Column] = {}
    parts: dict[str, Column | None] = {}
    for name, spec in (("start", start), ("end", end)):
        if spec is not None:
            sides[name], parts[name] = _side(source, spec, name)
    # A column called start still counts beside end="read_date", unless days= takes its place.
    if level is None and (unnamed or days is None):
        for name in ("start", "end"):
            if name not in sides and source.has(name) and source.taken_columns.isdisjoint(source.positions(name)):
                sides[name] = source.get(name, name)
    if not sides:
        if days is not None:
            raise CalendarizeError("days= needs each span's first or last day too. Pass end= (end=df.index will do).")
        return _last_resort(source)
    return TimeColumns(
        start=sides.get("start"),
        end=sides.get("end"),
        days=_days_column(source, days),
        start_part=parts.get("start"),
        end_part=parts.get("end"),
    )
