"""`TimeColumns`: the columns or index levels in which a table keeps its time."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct, first_value
from pdcal.calendars.labels import parse_label
from pdcal.calendars.row_times import CLOSED, Times
from pdcal.calendars.text import possible_readings
from pdcal.calendars.times import holds_time, read_times
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.bounds import read_bounds
from pdcal.reading.fiscal.label_columns import holds_codes, parse_column, plain_numbers
from pdcal.reading.fiscal.levels import stated_level_of_codes
from pdcal.reading.fiscal.numbered_bounds import Pairs, read_numbered_bounds, stated_level
from pdcal.reading.fiscal.row_calendars import CALENDAR_YEARS, Calendars
from pdcal.reading.fiscal.spans import read_labels
from pdcal.reading.labels import refuse_labels
from pdcal.reading.side_columns import days_column, side_columns
from pdcal.reading.source import Source
from pdcal.reading.time_levels import holds_parts, holds_written_time, timed_level

_FIRST_DAY_NAME = re.compile("start|begin|commenc", re.IGNORECASE)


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

    def is_dated(self, has_calendar: bool) -> bool:
        """Whether the time is given as dates or Periods. Beside a calendar, Periods may stand among labels."""
        if self.period is None:
            return True
        column = self.period[0]
        if not holds_time(column):
            return False
        return not (has_calendar and column.dtype.kind == "O" and any(map(as_text, distinct(column)[1])))

    def goes_by_neighbours(self, has_calendar: bool) -> bool:
        """Whether a row's days depend on the other rows' dates, as those of a Period or of "FY24" do not."""
        if self.period is None:
            return self.chained
        column = self.period[0]
        if isinstance(first_value(column), pd.Period | pd.Interval):
            return False
        if holds_time(column) or _names_first_days(column):
            return True
        labels = parse_column(column)
        if has_calendar or _all_calendar_labels(column):
            return any(label is not None and label.year.of_month for label in labels.parsed)
        months = sum("month" in possible_readings(text) for text in labels.texts)
        return 2 * months <= len(labels.texts)

    @property
    def _pairs(self) -> Pairs:
        if self.start_part is None and self.end_part is None:
            return {}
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
        dated = self.is_dated(has_calendar=calendars is not None)
        if dated and calendars is not None:
            raise self._needs_no_calendar(calendars)
        if self.period is None:
            return read_bounds(self.start, self.end, self.days, series, closed, date_format, all_stocks)
        most_columns = 1 if dated else 2
        if len(self.period) > most_columns:
            raise CalendarizeError("period= takes one column, or two: the year, and the quarter, period or week in it.")
        if calendars is None and not dated and _all_calendar_labels(self.period[0]):
            calendars = Calendars([CALENDAR_YEARS])
        if calendars is not None:
            return read_labels(self.period, series, calendars, self.argument, all_stocks)
        if not dated and (date_format is None or len(self.period) > 1):
            refuse_labels(self.period[0], self.argument)
        column = self.period[0]
        if _names_first_days(column):
            return read_bounds(column, None, None, series, closed, date_format, all_stocks)
        return read_times(column, series, self.argument, closed, date_format, points=all_stocks)

    def _needs_no_calendar(self, calendars: Calendars) -> CalendarizeError:
        calendar = calendars.calendars[0] if calendars.calendars else CALENDAR_YEARS
        is_of_months = calendar.year_end.isalpha() and not calendar._layout.has_weeks
        target = f"'Y-{calendar.year_end}'" if is_of_months else "calendar.years(2020, 2025)"
        message = (
            "calendar= and year_end= say what labels mean, but the time is given as dates or Periods. Leave them out. "
            f"For results by fiscal year, name those as the target: .to({target})."
        )
        if self.period is not None:
            cure = "rename the columns as 'FY24'" if self.period[0].name == "columns" else "pass period=df.index.year"
            message += f" If each row is a fiscal year and only its number counts, {cure}."
        return CalendarizeError(message)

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
    if not _FIRST_DAY_NAME.search(str(column.name)):
        return False
    if column.dtype == object:
        return not isinstance(first_value(column), pd.Period | pd.Interval)
    return not isinstance(column.dtype, pd.PeriodDtype | pd.IntervalDtype | pd.CategoricalDtype)


def _no_time(source: Source) -> CalendarizeError:
    columns, hint = source.labels, source.misread()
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


def _last_resort(source: Source) -> TimeColumns:
    """Something called period, or dates or labels written in the index."""
    written = [level for level in source.free_levels() if holds_written_time(source, level)]
    parts = [level for level in source.free_levels() if holds_parts(source, level)]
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
    level = timed_level(source) if unnamed else None
    if level is not None and days is None:
        return TimeColumns([source.level(level)], argument="the index", in_index=True)
    sides: dict[str, Column] = {}
    parts: dict[str, Column | None] = {}
    for name, spec in (("start", start), ("end", end)):
        if spec is not None:
            sides[name], parts[name] = side_columns(source, spec, name)
    # A column called start still counts beside end="read_date", unless days= takes its place.
    if level is None and (unnamed or days is None):
        for name in ("start", "end"):
            if name not in sides and source.has_free(name):
                sides[name] = source.get(name, name)
    if not sides:
        if days is not None:
            raise CalendarizeError("days= needs each span's first or last day too. Pass end= (end=df.index will do).")
        return _last_resort(source)
    return TimeColumns(
        start=sides.get("start"),
        end=sides.get("end"),
        days=days_column(source, days),
        start_part=parts.get("start"),
        end_part=parts.get("end"),
    )
