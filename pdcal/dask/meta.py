"""Reading a description from Dask's meta, which has no rows, and checking each partition against it.

Whatever only all the rows could show is refused, since one partition could read it in another way than the next.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import A_MONTH, YEAR_LAST, as_text, distinct, holds_time, read_dates
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import error
from pdcal.reading.fields import SETTINGS_OR_COLUMNS, find_fields
from pdcal.reading.fiscal import codes_in, level_in_name, parse_labels, stated_level, with_parts
from pdcal.reading.identities import names_in
from pdcal.reading.numbers import read_cells
from pdcal.reading.read import read
from pdcal.reading.rows import Rows
from pdcal.reading.source import Source


class Layout(NamedTuple):
    table: Rows
    """With no rows."""
    keys: list[Hashable]
    needed: list[Hashable]
    """The columns that the conversion reads."""


def _refuse_arrays(source: Source, description: Mapping[str, Any]) -> None:
    """An array's entries cannot follow their rows from one partition to another."""
    for argument in ("values", "active", "by", "start", "end", "period", *SETTINGS_OR_COLUMNS):
        spec = description.get(argument)
        items = (
            list(spec)
            if isinstance(spec, list | tuple) or (argument == "values" and isinstance(spec, pd.Index))
            else [spec]
        )
        is_listed = (
            isinstance(spec, list) and len(spec) > 1 and argument != "active" and not any(map(source.has, items[:50]))
        )
        if is_listed or any(getattr(item, "ndim", 0) or isinstance(item, range | list) for item in items):
            raise CalendarizeError(
                f"{argument}= must name columns or the index of a Dask DataFrame, and an array will not do. Choose "
                f"from {list(source.obj.columns[:12])}, or add the column first with .assign(...)."
            )


def items_named(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """With `item=`, the items that a call names. Each partition is told of them, since it may lack some."""
    if arguments.get("item") is None:
        return {}
    found = [*arguments.get("other_items", ()), *names_in(arguments.get("identities"))]
    for name in ("kind", "per", "method", "nonnegative", "round_to", "pattern"):
        for key, entry in own.items() if isinstance(own := arguments.get(name), Mapping) else ():
            follows = name in ("per", "pattern") and isinstance(entry, str) and entry != "own"
            found += [key, entry] if follows else [key] * (name != "pattern" and key != arguments["values"])
    return {"other_items": found}


def read_meta(meta: pd.DataFrame, description: Mapping[str, Any]) -> Layout:
    source, given = Source(meta), description.get
    _refuse_arrays(source, description)
    has_named_time = any(given(argument) is not None for argument in ("start", "end", "period"))
    if (
        not has_named_time
        and meta.index.dtype == object
        and meta.index.nlevels == 1
        and given("by") not in (meta.index.name or 0, [meta.index.name])
    ):
        raise error("index_may_be_time")
    description = {**description, **items_named(description)}
    fields = find_fields(meta, description)
    if fields.is_wide:
        raise error("wide_on_dask")
    for argument in ("kind", "per"):
        if (
            isinstance(names := given(argument), Mapping)
            and names
            and not any(map(source.positions, names))
            and given("item") is None
        ):
            raise CalendarizeError(
                f"{argument} names {next(iter(names))!r}, which is no column. If it is a label of a key, name that "
                "key with item=."
            )
    taken = [column for columns in fields.columns.values() for column in columns]
    if given("by") is None and meta.index.name is not None and all(column.name != meta.index.name for column in taken):
        raise error("index_may_be_key", name=meta.index.name)
    keys = [key.name for key in fields.columns["by"]]
    if None in keys:
        raise CalendarizeError("by= needs a name for each key, to make it a column. Name the index's levels.")

    needed = set(fields.positions) | {
        at for column in [*taken, fields.figures] for at in source.positions(getattr(column, "name", None))
    }
    for at in fields.positions if given("values") is None else ():
        if meta.dtypes.iloc[at] == np.dtype(object) or str(meta.columns[at]).startswith("Unnamed: "):
            raise error("values_needed", name=meta.columns[at])
    return Layout(read(meta, {**description, "by": keys}), keys, list(meta.columns[sorted(needed)]))


def require_one_reading(part: pd.DataFrame, description: Mapping[str, Any], value_columns: list[Hashable]) -> None:
    """Refuse the dates, numbers and codes that could mean something else in this partition than in the whole table."""
    fields = find_fields(part, description)
    date_format = fields.given.get("date_format")
    period = fields.columns.get("period", [])
    has_calendar = bool(fields.given.keys() & {"calendar", "year_end"})
    for argument in ("start", "end", "vintage", "opened", "closed_on", *["period"] * (not has_calendar)):
        for column in fields.columns.get(argument, [])[:1]:
            unclear = f"{YEAR_LAST}|(?:{A_MONTH.removeprefix('(?i)')})$" if argument == "period" else YEAR_LAST
            texts = (
                []
                if holds_time(column)
                else [text for text in map(as_text, distinct(column)[1]) if re.match(unclear, text, re.I)]
            )
            if texts and (
                date_format is None or (argument == "vintage" and any(read_dates(column, argument, date_format)[1]))
            ):
                raise error("dates_by_partition", argument=argument, text=texts[0])

    for years, parts in (
        own for argument in ("start", "end", "period") if len(own := fields.columns.get(argument, [])) == 2
    ):
        level = level_in_name(parts.name) if period else stated_level(parts.name, date_format)
        if level is None and ((period and parts.dtype.kind in "iuf") or with_parts(years, parts)[1]):
            raise error("numbers_by_partition", name=parts.name)
    if len(period) == 1 and has_calendar and stated_level(period[0].name) is None and codes_in(parse_labels(period[0])):
        raise error("numbers_by_partition", name=period[0].name)
    if period and getattr(period[0], "freq", None) is not None and isinstance(period[0], pd.DatetimeIndex):
        raise error("frequency_on_dask")

    for name, column in part.items():
        if name in value_columns and column.dtype.kind in "OU" and "decimal" not in fields.given:
            cells = read_cells(column.drop_duplicates()).dropna(subset=["with_point", "with_comma"], how="all")["cell"]
            for cell in cells:
                if isinstance(cell, str) and re.search("[.,]", cell):
                    raise error("decimals_by_partition", name=name, cell=cell)
