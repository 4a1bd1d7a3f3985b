"""The table that `rake` takes: its figures as one array, the series that they form, and how freely each moves."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches, type_name
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import without_midnight
from pdcal.reading.fields import usual_time, written_time
from pdcal.reading.source import Source
from pdcal.reading.totals import KeyTotals, combinations, read_totals

_HOLDS_NUMBERS = ("integer", "floating", "decimal", "mixed-integer", "mixed-integer-float")


class Cells:
    """The cells are numbered row by row, through the columns of figures only."""

    def __init__(self, table: object, totals: object) -> None:
        if not isinstance(table, pd.Series | pd.DataFrame):
            raise CalendarizeError(f"rake takes a pandas Series or DataFrame, not a {type_name(table)}.")
        self.is_series = isinstance(table, pd.Series)
        self.frame = frame = table.to_frame() if isinstance(table, pd.Series) else table
        self.places = np.flatnonzero([dtype.kind in "iuf" for dtype in frame.dtypes])
        """Where the columns of figures stand in the frame."""
        if not len(self.places):
            raise CalendarizeError("rake found no column of figures. Convert them with pd.to_numeric.")
        self.index = frame.index
        self.columns = frame.columns[self.places]
        self.values = np.ascontiguousarray(frame.iloc[:, self.places].to_numpy(dtype=float, na_value=np.nan))
        """A row for each of the frame's, and a column for each column of figures."""
        self.has_row_numbers = self.index.name is None and self.index.dtype.kind in "iu"
        """Whether the index only counts the rows."""
        self.size = self.values.size
        self.row_labels = as_levels(self.index)
        self.totals = self._read_totals(totals)
        self.series, self.time_levels = self._read_keys()
        """A series is one column of the rows that have the same number in `series`."""

    def _read_totals(self, given: object) -> list[KeyTotals]:
        names = [*self.index.names, *self.columns.names]
        how = "set_index(..., append=True)"
        if self.has_row_numbers:
            how = "set_index, together with all others that tell rows apart"
        cure = f"Keys are the levels of the index or of the columns: move a column there with {how}."
        totals = read_totals(given, names, cure)
        for own in totals:
            if names.count(own.key) > 1:
                raise CalendarizeError(f"totals names {own.key!r}, and two levels are called that. Use rename_axis.")
        return totals

    def _read_keys(self) -> tuple[Ints, list[int]]:
        """Every level is a key, but for time and for plain row numbers."""
        source = Source(pd.DataFrame(index=self.index))
        summed = {self.index.names.index(own.key) for own in self.totals if own.key in self.index.names}
        free = source.free_levels = sorted(set(source.free_levels) - summed)
        with suppress(CalendarizeError):  # only `keep` needs time, and it says so itself
            if not usual_time(source, {}):
                written_time(source, None)
        time_levels = sorted(set(free) - set(source.free_levels))
        keys = set(range(self.index.nlevels)) - set(time_levels) if summed or not self.has_row_numbers else ()
        return combinations(self.row_labels, keys), time_levels

    def signs(self) -> Floats:
        """For each cell, 1 if its series has no negative value, -1 if it has no positive one, and otherwise 0."""
        has_positive, has_negative = (
            pd.DataFrame(flags).groupby(self.series).any().to_numpy(float)
            for flags in (self.values > 0, self.values < 0)
        )
        return np.ravel((has_positive - has_negative)[self.series])

    def numbers(self) -> Ints:
        """Each cell's number, in the shape of `values`."""
        return np.arange(self.size).reshape(self.values.shape)

    def other_columns(self) -> list[Any]:
        return self.frame.columns.delete(self.places.tolist()).tolist()

    def row_name(self, row: int) -> str:
        return f"row {row} ({label_of(self.index, row)})"

    def name(self, cell: int) -> str:
        row, column = divmod(cell, len(self.columns))
        return self.row_name(row) if self.is_series else f"{self.columns[column]!r} in {self.row_name(row)}"

    def require_distinct_rows(self, argument: str) -> None:
        repeated = self.index.duplicated()
        if repeated.any():
            others = self.other_columns()
            such_as = f", such as {others[0]!r}," if others else ""
            raise CalendarizeError(
                f"{argument}= needs distinct row labels, but {self.row_name(int(repeated.argmax()))} repeats an "
                f"earlier one. If a column{such_as} tells the rows apart, add it to the index with "
                "set_index(..., append=True); otherwise drop or add up the repeats."
            )

    def require_distinct_columns(self) -> None:
        repeated = self.columns[self.columns.duplicated()]
        if len(repeated):
            raise CalendarizeError(f"two columns are called {repeated[0]!r}. Rename or drop one.")

    def refuse_numbers_as_objects(self) -> None:
        """Totals act on every column of figures, so one that is not recognised would be passed over in silence."""
        for place in np.flatnonzero(self.frame.dtypes == "object").tolist():
            if pd.api.types.infer_dtype(self.frame.iloc[:, place]) in _HOLDS_NUMBERS:
                raise CalendarizeError(
                    f"column {self.frame.columns[place]!r} holds numbers as objects. Convert it with pd.to_numeric "
                    "to rake it, or with astype(str) to leave it alone."
                )

    def require_finite(self, used: Bools) -> None:
        values = self.values.ravel()
        invalid = used & ~np.isfinite(values)
        if invalid.any():
            cell = int(invalid.argmax())
            raise CalendarizeError(
                f"{self.name(cell)} is {'missing' if np.isnan(values[cell]) else 'infinite'}, so the table cannot be "
                "made to add up. Give it an estimate, or 0 if there is nothing, or drop the row."
            )

    def replaced(self, changed: Bools, values: Floats) -> pd.DataFrame:
        """A copy of the frame with new values in the changed cells. Columns without any keep their type."""
        changed = changed.reshape(self.values.shape)
        values = np.where(changed, values.reshape(self.values.shape), self.values)
        result = self.frame.copy(deep=False)
        is_plain = [isinstance(dtype, np.dtype) for dtype in result.dtypes]
        for column, place in enumerate(self.places.tolist()):
            if changed[:, column].any():
                result.isetitem(place, values[:, column] if is_plain[place] else pd.array(values[:, column], "Float64"))
        return result.copy()  # which also joins the columns into blocks again


def label_of(index: pd.Index[Any], place: int) -> str:
    """Such as "province='Yukon', period=2024Q1"."""
    (entry,) = index[place : place + 1].tolist()
    labels = entry if isinstance(index, pd.MultiIndex) else [entry]
    shown = [repr(label) if isinstance(label, str) else without_midnight(label) for label in labels]
    return ", ".join(text if name is None else f"{name}={text}" for name, text in zip(index.names, shown, strict=True))


def as_levels(index: pd.Index[Any]) -> pd.MultiIndex:
    return index if isinstance(index, pd.MultiIndex) else pd.MultiIndex.from_arrays([index])


def read_alterability(cells: Cells, given: object, fixed: Bools) -> Floats:
    """For each cell. Where nothing is given, it is 0 for the `fixed` ones and 1 for the others."""
    stated = np.broadcast_to(_stated(cells, given), cells.values.shape).ravel()
    invalid = (stated < 0) | np.isinf(stated)
    if invalid.any():
        cell = int(invalid.argmax())
        raise CalendarizeError(
            f"alterability is {stated[cell]:g} for {cells.name(cell)}. Use 0 to fix a cell, or a finite number above 0."
        )
    return np.where(np.isnan(stated), ~fixed, stated)


def _stated(cells: Cells, given: object) -> Floats:
    """Numbers that broadcast over the table, with NaN where none is given."""
    if given is None or isinstance(given, numbers.Real):
        return np.array(np.nan if given is None else float(given))
    if isinstance(given, pd.Series) and not cells.is_series and _names_columns(given.index, cells):
        return _numbers(given)[_places(given.index, cells.columns, "columns of figures")]
    if isinstance(given, pd.Series):
        return _numbers(given)[_places(given.index, cells.index, "rows"), None]
    if isinstance(given, pd.DataFrame):
        given = given.drop(columns=given.columns.intersection(cells.other_columns()))
        rows = _places(given.index, cells.index, "rows")
        return _numbers(given)[rows][:, _places(given.columns, cells.columns, "columns of figures")]
    if isinstance(given, Mapping):
        return _by_column(cells, given)
    raise CalendarizeError(
        f"alterability= takes a number, a dict by column, or a Series or DataFrame, not a {type_name(given)}."
    )


def _names_columns(labels: pd.Index[Any], cells: Cells) -> bool:
    """Whether a Series runs along the columns. Labels that could be either are the rows'."""
    if labels.names[0] is not None and labels.names[0] in [*cells.index.names, *cells.columns.names]:
        return labels.names[0] not in cells.index.names
    listed = set(labels.tolist())
    return listed.isdisjoint(cells.index.tolist()) and not listed.isdisjoint(cells.columns.tolist())


def _by_column(cells: Cells, given: Mapping[Any, Any]) -> Floats:
    """Where columns have several levels, a heading stands for all under it, and a whole label overrides that."""
    if not all(isinstance(number, numbers.Real) for number in given.values()):
        raise CalendarizeError("alterability= takes one number for each column. For single cells, pass a DataFrame.")
    labels = cells.columns.tolist()
    headings = cells.columns.get_level_values(0).tolist()
    known = dict.fromkeys([*headings, *labels])
    for name in given:
        if name not in known:
            advice = "For rows, pass a Series with their labels." if cells.is_series else near_matches(name, known)
            raise CalendarizeError(f"alterability names {name!r}, which is not a column of figures. {advice}")
    pairs = zip(labels, headings, strict=True)
    return np.array([given.get(label, given.get(heading, np.nan)) for label, heading in pairs], dtype=float)


def _numbers(given: pd.Series[Any] | pd.DataFrame) -> Floats:
    """With one more NaN at the end of each axis, for the place -1."""
    try:
        values = given.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise CalendarizeError("alterability holds something that is not a number. Use NaN for the default.") from None
    return np.pad(values, (0, 1), constant_values=np.nan)


def _places(given: pd.Index[Any], table: pd.Index[Any], what: str) -> Ints:
    """Where each of the table's labels stands among the given ones, or -1. These may have only some of its levels."""
    names = list(given.names)
    if given.equals(table) and (names == list(table.names) or None in names):
        return np.arange(len(table))
    if None not in names and all(list(table.names).count(name) == 1 for name in names):
        levels = [table.get_level_values(list(table.names).index(name)) for name in names]
        table = pd.MultiIndex.from_arrays(levels) if isinstance(given, pd.MultiIndex) else levels[0]
    if given.has_duplicates:
        repeated = label_of(given, int(given.duplicated().argmax()))
        raise CalendarizeError(f"alterability has the label {repeated} twice. Drop one.")
    places = given.get_indexer(table) if given.nlevels == table.nlevels else np.full(len(table), -1)
    unused = np.setdiff1d(np.arange(len(given)), places)
    if len(unused):
        raise CalendarizeError(
            f"alterability has the label {label_of(given, int(unused[0]))}, which is not among the table's {what}. "
            "Use the table's own labels, and its names for their levels."
        )
    return np.asarray(places, dtype=np.int64)
