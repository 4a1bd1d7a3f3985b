"""Reading a description from Dask's meta, which has no rows. Whatever only the rows could show is refused."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.dask.guards import described_time
from pdcal.reading.active import read_active
from pdcal.reading.keys import default_keys
from pdcal.reading.ratios import names_columns, read_per
from pdcal.reading.read import read
from pdcal.reading.source import Source
from pdcal.reading.table import Description, Table
from pdcal.reading.wide import is_wide

_SETTINGS_OR_COLUMNS = ("alterability", "relative_error", "rollover", "calendar", "year_end", "estimated", "kind")
"""Each takes one setting for all rows, or the name of a column."""
_COLUMN_ARGUMENTS = ("active", "by", "start", "end", "days", "period", "vintage", *_SETTINGS_OR_COLUMNS)


class Layout(NamedTuple):
    table: Table
    """With no rows."""
    keys: list[Hashable]
    needed: list[Hashable]
    """The columns that the conversion reads."""


def read_meta(meta: pd.DataFrame, values: object, description: Description) -> Layout:
    _refuse_arrays(meta, values, description)
    if is_wide(meta, values, description):
        raise CalendarizeError(
            "periods across the columns need pandas, since the keys and the spare columns are judged from all the "
            "rows. Call .compute() first, or make the table long with .melt(id_vars=[...], var_name='label') and pass "
            "period='label' and values='value'."
        )
    _refuse_labels_of_keys(meta, description)
    source = Source(meta)
    keys = _take_keys_and_described_columns(source, meta, description)
    needed = _needed_columns(source, meta, values)
    return Layout(read(meta, values, description | Description(by=keys)), keys, needed)


def _refuse_arrays(meta: pd.DataFrame, values: object, description: Mapping[str, object]) -> None:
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


def _refuse_labels_of_keys(meta: pd.DataFrame, description: Description) -> None:
    """On pandas, `kind=` and `per=` may name these in place of columns."""
    kind = description.get("kind")
    if isinstance(kind, Mapping) and kind and not any(Source(meta).positions(name) for name in kind):
        raise CalendarizeError(
            f"kind names {next(iter(kind))!r}, which is no column. On Dask it cannot name labels of a key, since a "
            "partition may lack them. Put each row's kind in a column, and pass that column's name."
        )
    per = read_per(description.get("per"))
    if per and not names_columns(per, Source(meta)):
        raise CalendarizeError(
            f"per names {next(iter(per))!r}, which is no column. On Dask, a ratio and its denominator must be "
            "columns of the same rows: pivot the table, or use pandas."
        )


def _take_keys_and_described_columns(source: Source, meta: pd.DataFrame, description: Description) -> list[Hashable]:
    """Returns the keys' names. The source notes each column that it is asked for, in `taken_columns`."""
    given = description.get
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
    time = described_time(source, description)
    if keys is None:
        if not time.in_index and meta.index.nlevels == 1 and meta.index.name is not None and source.free_levels():
            raise CalendarizeError(
                f"by= is needed, since only the rows could show whether the index {meta.index.name!r} is a key. "
                f"Pass by={meta.index.name!r} if it is, or by=[] for a single series."
            )
        keys = default_keys(source, time.in_index)
    if any(key.name is None for key in keys):
        raise CalendarizeError("by= needs a name for each key, to make it a column. Name the index's levels.")
    return [key.name for key in keys]


def _needed_columns(source: Source, meta: pd.DataFrame, values: object) -> list[Hashable]:
    if values is None:
        for position, (name, dtype) in enumerate(meta.dtypes.items()):
            is_doubtful = dtype == np.dtype(object) or str(name).startswith("Unnamed: ")
            if is_doubtful and position not in source.taken_columns:
                raise CalendarizeError(
                    f"values= is needed, since column {name!r} could count as figures in some partitions and not in "
                    "others. Name the columns to convert."
                )
        return list(meta.columns)
    for name in values if isinstance(values, list | tuple | pd.Index) and not source.has(values) else [values]:
        source.taken_columns.update(source.positions(name))
    return [meta.columns[position] for position in sorted(source.taken_columns)]
