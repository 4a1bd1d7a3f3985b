"""Periods across the columns: such a table is read as its long form, with a row for each cell that is filled in."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, distinct
from pdcal.calendars.times import holds_time
from pdcal.calendars.year_end import month_number
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.active import read_active
from pdcal.reading.kinds import KIND_NAMES
from pdcal.reading.names import cell_index
from pdcal.reading.number_column import is_gap
from pdcal.reading.source import Source, plain
from pdcal.reading.table import Description
from pdcal.reading.time_columns import find_time
from pdcal.reading.wide_headings import chosen_positions, is_period, period_positions, read_headings
from pdcal.reading.wide_keys import find_keys, refuse_repeated_rows

ACROSS = "columns"
_VERSIONS = ("vintage", "estimated", "prefer", "year_end", "calendar", "alterability", "relative_error")
"""Rows of one series may differ in these."""
_ONE_COLUMN = ("kind", "vintage", "estimated", "year_end", "calendar", "alterability", "relative_error", "rollover")


class _Field(NamedTuple):
    """What an argument stands for: an entry for each of the table's rows or, if `across`, for each column."""

    argument: str
    entries: Column
    across: bool = False


class _Arguments:
    """The columns, index levels, levels of the columns and arrays that a description names."""

    def __init__(self, frame: pd.DataFrame, description: Description) -> None:
        self.source, self._columns = Source(frame), frame.columns
        self.taken_levels: set[int] = set()
        self.fields: list[_Field] = []
        by, prefer = description.get("by"), description.get("prefer")
        listed = list(by) if isinstance(by, list | tuple) else [by]
        if any(self._level_named(name) is not None for name in listed[:50]):
            self.fields += [self._field(name, "by") for name in listed]
        elif by is not None:
            self.fields += [_Field("by", column) for column in self.source.several(by, "by")]
        for argument in _ONE_COLUMN:
            if self._is_column(argument, spec := description.get(argument)):
                self.fields.append(self._field(spec, argument))
        for name in prefer if isinstance(prefer, Mapping) else ():
            field = self._field(name, "prefer")
            self.fields.append(field._replace(entries=field.entries.rename(name)))

        self.active = read_active(self.source, description.get("active"))

    def _level_named(self, name: object) -> int | None:
        names = [plain(own) for own in self._columns.names] if self._columns.nlevels > 1 else []
        return names.index(plain(name)) if isinstance(name, str) and plain(name) in names else None

    def _is_column(self, argument: str, spec: object) -> bool:
        """Otherwise it is one setting for all rows."""
        if spec is None or isinstance(spec, Mapping | type):
            return False
        if not isinstance(spec, str):
            return hasattr(spec, "__len__") or (argument == "vintage" and self.source.has(spec))
        if (argument == "kind" and spec in KIND_NAMES) or (argument == "year_end" and month_number(spec)):
            return False
        is_known = self.source.has(spec) or self._level_named(spec) is not None
        return is_known or argument not in ("kind", "year_end", "calendar")

    def _field(self, spec: object, argument: str) -> _Field:
        level = self._level_named(spec)
        if level is None or self.source.has(spec):
            return _Field(argument, self.source.get(spec, argument))
        self.taken_levels.add(level)
        return _Field(argument, self._columns.get_level_values(level), across=True)

    def by_row(self, *arguments: str) -> list[Column]:
        return [field.entries for field in self.fields if field.argument in arguments and not field.across]


def _rows_have_time(source: Source, date_format: str | None) -> bool:
    try:
        time = find_time(source, None, None, None, None)
    except CalendarizeError:
        return any(holds_time(source.index.get_level_values(level)) for level in source.free_levels())
    if time.period is None or len(time.period) > 1:
        return True
    # For want of anything else, a ticker such as "7203.T" is tried as time, and so is "Annual" under "Period".
    labels = distinct(time.period[0])[1]
    return not labels or any(not isinstance(label, str) or is_period(label, date_format) for label in labels)


def is_wide(obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description) -> bool:
    """Whether the periods are said to run across the columns, or are to be found nowhere else."""
    period, date_format = description.get("period"), description.get("date_format")
    if period is not None:
        return isinstance(period, str) and period == ACROSS and not Source(obj).has(ACROSS)
    if isinstance(obj, pd.Series) or any(description.get(name) is not None for name in ("start", "end", "days")):
        return False
    if obj.index.nlevels == 1 and description.get("by") is None and holds_time(obj.index):
        return False
    outer = [*obj.columns[:30], *obj.columns[30:][-30:]]
    labels = [part for label in outer for part in (label if isinstance(label, tuple) else [label])]
    if not any(is_period(label, date_format) for label in labels):
        return False
    arguments = _Arguments(obj, description)
    if _rows_have_time(arguments.source, date_format):
        return False
    periods = read_headings(obj.columns, arguments.taken_levels, date_format).periods
    free = set(range(obj.shape[1])) - arguments.source.taken_columns
    return any(periods[at] is not None for at in (free if values is None else chosen_positions(Source(obj), values)))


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


def as_long(
    obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description
) -> tuple[pd.Series[Any] | pd.DataFrame, object, Description]:
    """The object, `values` and description to read. Those of a long table come back as they are."""
    if not is_wide(obj, values, description):
        return obj, values, description
    if isinstance(obj, pd.Series):
        raise CalendarizeError("period='columns' is for a DataFrame. A Series has its periods in its index.")
    arguments = _Arguments(obj, description)
    source, fields = arguments.source, arguments.fields
    headings = read_headings(obj.columns, arguments.taken_levels, description.get("date_format"))
    positions = period_positions(source, headings, values)
    row, column, cells = _filled_cells(obj, positions)

    filled_rows, by = np.flatnonzero(np.bincount(row)), description.get("by")
    if by is None:
        periods = [at for at, period in enumerate(headings.periods) if period is not None]
        fields += [_Field("by", key) for key in find_keys(source, periods, filled_rows)]
    if description.get("overlap") is None and (by is None or any(field.argument == "by" for field in fields)):
        refuse_repeated_rows(source, arguments.by_row("by"), arguments.by_row(*_VERSIONS), filled_rows)
    for level in range(obj.columns.nlevels):
        if level not in arguments.taken_levels and level not in headings.levels:
            fields.append(_Field("by", obj.columns.get_level_values(level), across=True))

    # The long form has a real column called "columns", so the description reads much as the user wrote it.
    place = np.zeros(obj.shape[1], dtype=np.int64)
    place[positions] = np.arange(len(positions))
    long: dict[Hashable, Any] = {ACROSS: pd.Index([headings.periods[at] for at in positions]).take(place[column])}
    keys: list[object] = []
    specs: dict[str, object] = {"period": ACROSS, "by": keys}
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

    if arguments.active is not None:
        sides = zip(arguments.active, description["active"] or (), strict=True)
        specs["active"] = tuple(pd.Index(own).take(row) if np.ndim(own) else given for own, given in sides)  # type: ignore[arg-type]

    index = cell_index(obj, row, column)
    figures = pd.Series(cells, index, dtype=cells.dtype, name="value")
    return pd.DataFrame(long).set_axis(index), figures, cast(Description, {**description, **specs})
