"""Refusing whatever one partition could read in another way than the whole table does."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct
from pdcal.calendars.fiscal import whole_number
from pdcal.calendars.labels import level_in_name
from pdcal.calendars.text import possible_readings, read_with_format
from pdcal.core.errors import CalendarizeError
from pdcal.reading.active import read_active
from pdcal.reading.keys import default_keys
from pdcal.reading.number_column import text_needing_decimal
from pdcal.reading.source import Source
from pdcal.reading.table import Description
from pdcal.reading.time_columns import TimeColumns, find_time
from pdcal.reading.wide import is_wide

_SETTINGS_OR_COLUMNS = ("alterability", "relative_error", "rollover", "calendar", "year_end", "estimated", "kind")
"""Each takes one setting for all rows, or the name of a column."""
_COLUMN_ARGUMENTS = ("active", "by", "start", "end", "days", "period", "vintage", *_SETTINGS_OR_COLUMNS)


def refuse_arrays(meta: pd.DataFrame, values: object, description: Mapping[str, object]) -> None:
    """An array's entries cannot follow their rows from one partition to another."""
    source = Source(meta)
    for argument, spec in {"values": values, **{name: description.get(name) for name in _COLUMN_ARGUMENTS}}.items():
        names: Any = list | tuple | pd.Index if argument == "values" else list | tuple
        items = list(spec) if isinstance(spec, names) else [spec]
        arrays = any(getattr(item, "ndim", 0) or isinstance(item, range | list) for item in items)
        listed = isinstance(spec, list) and len(spec) > 1 and argument != "active"
        if arrays or (listed and not any(map(source.has, items[:50]))):
            raise CalendarizeError(
                f"{argument}= must name columns or the index of a Dask DataFrame, and an array will not do. Choose "
                f"from {list(meta.columns[:12])}, or add the column first with .assign(...)."
            )


def _find_time(source: Source, description: Description) -> TimeColumns:
    given = description.get
    return find_time(source, given("start"), given("end"), given("days"), given("period"))


def settle(meta: pd.DataFrame, values: object, description: Description) -> tuple[list[Hashable], list[Hashable]]:
    """The keys and the columns that are needed. Defaults that depend on the rows are refused."""
    if is_wide(meta, values, description):
        raise CalendarizeError(
            "periods across the columns need pandas, since the keys and the spare columns are judged from all the "
            "rows. Call .compute() first, or make the table long with .melt(id_vars=[...], var_name='label') and pass "
            "period='label' and values='value'."
        )
    source, given = Source(meta), description.get
    keys = None if given("by") is None else source.several(given("by"), "by")
    for argument in ("vintage", *_SETTINGS_OR_COLUMNS):
        spec = given(argument)
        if source.has(spec) and (argument == "vintage" or isinstance(spec, str)):
            source.get(spec, argument)
    read_active(source, given("active"))
    for name in description.get("prefer") or ():
        source.get(name, "prefer")
    unnamed = all(given(argument) is None for argument in ("start", "end", "period"))
    if unnamed and meta.index.dtype == object and meta.index.nlevels == 1 and source.free_levels():
        raise CalendarizeError(
            "the index holds objects, which may or may not be the time. Name the time with period=, or with "
            "start= and end=."
        )
    time = _find_time(source, description)
    if keys is None:
        if not time.in_index and meta.index.nlevels == 1 and meta.index.name is not None and source.free_levels():
            raise CalendarizeError(
                f"by= is needed, since only the rows could show whether the index {meta.index.name!r} is a key. "
                f"Pass by={meta.index.name!r} if it is, or by=[] for a single series."
            )
        keys = default_keys(source, time.in_index)
    if any(key.name is None for key in keys):
        raise CalendarizeError("by= needs a name for each key, to make it a column. Name the index's levels.")
    if values is None:
        for position, (name, dtype) in enumerate(meta.dtypes.items()):
            if position not in source.taken_columns and (
                dtype == np.dtype(object) or str(name).startswith("Unnamed: ")
            ):
                raise CalendarizeError(
                    f"values= is needed, since column {name!r} could count as figures in some partitions and not in "
                    "others. Name the columns to convert."
                )
        return [key.name for key in keys], list(meta.columns)
    for name in values if isinstance(values, list | tuple | pd.Index) and not source.has(values) else [values]:
        source.taken_columns.update(source.positions(name))
    return [key.name for key in keys], [meta.columns[position] for position in sorted(source.taken_columns)]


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


def require_one_decimal(part: pd.DataFrame, figures: list[Hashable], description: Description) -> None:
    """pandas takes the decimal mark that fits a whole column of text, and one partition's may not be another's."""
    if description.get("decimal") is not None:
        return
    for name, column in part.items():
        if name in figures and (cell := text_needing_decimal(column)) is not None:
            raise CalendarizeError(
                f"column {name!r} has numbers as text, such as {cell!r}, which partitions could read in different "
                "ways. Pass decimal='.' if they are written as 1,234.5, or decimal=',' if as 1.234,5."
            )


def require_same_figures(found: list[Hashable], figures: list[Hashable]) -> None:
    """The meta has no rows, so it cannot show that a column of text holds numbers."""
    for name in [*found, *figures]:
        if (name in found) != (name in figures):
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
    time = _find_time(source, description)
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
