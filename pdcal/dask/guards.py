"""Refusing whatever one partition could read in another way than the whole table does."""

from __future__ import annotations

from collections.abc import Hashable

import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct
from pdcal.calendars.fiscal import whole_number
from pdcal.calendars.labels import level_in_name
from pdcal.calendars.text import possible_readings, read_with_format
from pdcal.core.errors import CalendarizeError
from pdcal.reading.active import read_active
from pdcal.reading.number_column import text_needing_decimal
from pdcal.reading.source import Source
from pdcal.reading.table import Description
from pdcal.reading.time_columns import TimeColumns, find_time


def described_time(source: Source, description: Description) -> TimeColumns:
    given = description.get
    return find_time(source, given("start"), given("end"), given("days"), given("period"))


def _require_year_first(column: Column, argument: str, date_format: str | None) -> None:
    """pandas picks the layout that fits most of a table's text, and one partition's choice may not be another's."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype | pd.IntervalDtype):
        return
    texts = [text for text in map(as_text, distinct(column)[1]) if text]
    if date_format is not None and all(read_with_format(text, date_format) for text in texts):
        return
    for text in texts:
        if any(reading for layout, reading in possible_readings(text).items() if layout != "ymd"):
            raise CalendarizeError(
                f"{argument} has dates such as {text!r}, which partitions could read in different ways. Pass a "
                "date_format= that fits them, such as '%d/%m/%Y', or convert them with dask.dataframe.to_datetime."
            )


def require_one_decimal(part: pd.DataFrame, value_columns: list[Hashable], description: Description) -> None:
    """pandas takes the decimal mark that fits a whole column of text, and one partition's may not be another's."""
    if description.get("decimal") is not None:
        return
    for name, column in part.items():
        if name in value_columns and (cell := text_needing_decimal(column)) is not None:
            raise CalendarizeError(
                f"column {name!r} has numbers as text, such as {cell!r}, which partitions could read in different "
                "ways. Pass decimal='.' if they are written as 1,234.5, or decimal=',' if as 1.234,5."
            )


def require_same_columns(found: list[Hashable], value_columns: list[Hashable]) -> None:
    """The meta has no rows, so it cannot show that a column of text holds numbers."""
    for name in [*found, *value_columns]:
        if (name in found) != (name in value_columns):
            raise CalendarizeError(
                f"values= is needed, since column {name!r} holds figures in a partition and not in Dask's meta, or the "
                "other way round. Name the columns to convert."
            )


def require_one_reading(part: pd.DataFrame, description: Description) -> None:
    """Refuse time that could mean something else in this partition than in the whole table."""
    source, given = Source(part), description.get
    source.several(given("by"), "by")
    date_format = description.get("date_format")
    if given("vintage") is not None:
        vintage = source.get(given("vintage"), "vintage")
        if vintage.dtype.kind not in "iufb" and not getattr(vintage.dtype, "ordered", False):
            _require_year_first(vintage, "vintage", date_format)
    for side in read_active(source, given("active")) or ():
        if isinstance(side, pd.Series | pd.Index) and date_format is None:
            _require_year_first(side, "active", None)
    time = described_time(source, description)
    period = time.period or []
    if len(period) == 2 and level_in_name(period[1].name) is None:
        numbers = period[1].dtype.kind in "iuf" or any(whole_number(v) is not None for v in distinct(period[1])[1])
        if numbers:
            raise CalendarizeError(
                f"period: the numbers in {period[1].name!r} could count quarters in one partition and weeks in "
                "another. Call the column 'quarter', 'period' or 'week', or write them as 'Q1', 'P1' or 'W1'."
            )
    if period and isinstance(period[0], pd.DatetimeIndex) and period[0].freq is not None:
        raise CalendarizeError(
            "the index has a frequency, which is lost when rows change partitions. Convert it to Periods, or name "
            "each span's days with start= and end=."
        )
    labelled = given("calendar") is not None or given("year_end") is not None
    time.require_stated_level(labelled, date_format)
    dated = {"start": time.start, "end": time.end, "period": period[0] if period and not labelled else None}
    for argument, column in dated.items():
        if column is not None and date_format is None:
            _require_year_first(column, argument, None)
