"""A wide table is read as its long form, with a row for each cell that is filled in."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, cast

import numpy as np
import pandas as pd

from pdcal.calendars.ambiguity import side_in_name
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.names import cell_index
from pdcal.reading.numbers.cells import is_gap
from pdcal.reading.table import Description
from pdcal.reading.wide.arguments import ACROSS, Field, WideArguments
from pdcal.reading.wide.detection import is_wide
from pdcal.reading.wide.headings import Headings, period_positions, read_headings
from pdcal.reading.wide.keys import find_keys, refuse_repeated_rows

_VERSIONS = ("vintage", "estimated", "prefer", "year_end", "calendar", "alterability", "relative_error")
"""Rows of one series may differ in these."""


def _filled_cells(frame: pd.DataFrame, positions: list[int]) -> tuple[Ints, Ints, np.ndarray[Any, Any]]:
    """The row, the column and the content of each cell that is not a gap."""
    chosen = frame.iloc[:, positions]
    if all(dtype.kind in "iuf" for dtype in chosen.dtypes):
        cells = chosen.to_numpy(dtype=float, na_value=np.nan).ravel()
    else:
        cells = chosen.astype(object).to_numpy().ravel()
    filled = np.flatnonzero(~np.column_stack([is_gap(column) for _, column in chosen.items()]))
    row, place = np.divmod(filled, len(positions))
    return row, np.array(positions)[place], cells[filled]


def _implied_keys(arguments: WideArguments, headings: Headings, description: Description, rows: Ints) -> list[Field]:
    """The keys that `by` does not name: those of the `rows` that have figures, and spare levels of the columns."""
    source, by = arguments.source, description.get("by")
    assert source.columns is not None
    row_keys = []
    if by is None:
        periods = [position for position, period in enumerate(headings.periods) if period is not None]
        row_keys = find_keys(source, periods, rows)
    has_keys = by is None or any(field.argument == "by" for field in arguments.fields)  # by=[] asks for none
    if has_keys and description.get("overlap") is None:
        refuse_repeated_rows(source, arguments.by_row("by") + row_keys, arguments.by_row(*_VERSIONS), rows)
    keys = [Field("by", key) for key in row_keys]
    for level in range(source.columns.nlevels):
        if level not in arguments.taken_levels and level not in headings.levels:
            keys.append(Field("by", source.columns.get_level_values(level), across=True))
    return keys


def _long_columns(
    periods: pd.Index[Any], fields: list[Field], row: Ints, column: Ints
) -> tuple[pd.DataFrame, dict[str, object]]:
    """The long form's columns, and the arguments that name them. A field with no name of its own goes as an array."""
    time_name = periods.name if side_in_name(periods.name) else ACROSS  # a name such as week_ending says how to read it
    long: dict[Hashable, Any] = {time_name: periods}
    keys: list[object] = []
    specs: dict[str, object] = {"period": time_name, "by": keys}
    for argument, entries, across in fields:
        spread = pd.Index(entries, tupleize_cols=False).take(column if across else row)
        is_named = argument == "prefer" or (isinstance(entries.name, str) and entries.name != ACROSS)
        spec: object = spread
        if is_named and (entries.name not in long or long[entries.name].equals(spread)):
            spec, long[entries.name] = entries.name, spread
        if argument == "by":
            keys.append(spec)
        elif argument != "prefer":
            specs[argument] = spec
    return pd.DataFrame(long), specs


def as_long(
    obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description
) -> tuple[pd.Series[Any] | pd.DataFrame, object, Description]:
    """The object, `values` and description to read. Those of a long table come back as they are."""
    if not is_wide(obj, values, description):
        return obj, values, description
    if isinstance(obj, pd.Series):
        raise CalendarizeError("period='columns' is for a DataFrame. A Series has its periods in its index.")
    arguments = WideArguments(obj, description)
    headings = read_headings(obj.columns, arguments.taken_levels, description.get("date_format"))
    positions = period_positions(arguments.source, headings, values)
    row, column, cells = _filled_cells(obj, positions)

    fields = arguments.fields + _implied_keys(arguments, headings, description, np.flatnonzero(np.bincount(row)))

    # The long form has a real column called "columns", so the description reads much as the user wrote it.
    place = np.zeros(obj.shape[1], dtype=np.int64)
    place[positions] = np.arange(len(positions))
    periods = pd.Index([headings.periods[position] for position in positions], name=obj.columns.name).take(
        place[column]
    )
    long, specs = _long_columns(periods, fields, row, column)
    if arguments.active is not None:
        sides = zip(arguments.active, description["active"] or (), strict=True)
        specs["active"] = tuple(pd.Index(own).take(row) if np.ndim(own) else given for own, given in sides)  # type: ignore[arg-type]

    index = cell_index(obj, row, column)
    figures = pd.Series(cells, index, dtype=cells.dtype, name="value")
    return long.set_axis(index), figures, cast(Description, {**description, **specs})
