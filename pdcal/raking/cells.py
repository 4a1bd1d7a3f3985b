"""`Cells`: a table's figures as one array, with the labels that name them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import without_midnight

_HOLDS_NUMBERS = ("integer", "floating", "decimal", "mixed-integer", "mixed-integer-float")


@dataclass(frozen=True)
class Cells:
    """The cells are numbered row by row, through the columns of figures only."""

    frame: pd.DataFrame
    is_series: bool
    places: Ints
    """Where the columns of figures stand in the frame."""
    columns: pd.Index[Any]
    values: Floats
    """A row for each of the frame's, and a column for each column of figures."""

    @classmethod
    def read(cls, table: object) -> Cells:
        if not isinstance(table, pd.Series | pd.DataFrame):
            raise CalendarizeError(f"rake takes a pandas Series or DataFrame, not a {type(table).__name__}.")
        frame = table.to_frame() if isinstance(table, pd.Series) else table
        places = np.flatnonzero([dtype.kind in "iuf" for dtype in frame.dtypes])
        if not len(places):
            raise CalendarizeError("rake found no column of figures. Convert them with pd.to_numeric.")
        values = frame.iloc[:, places].to_numpy(dtype=float, na_value=np.nan)
        return cls(frame, isinstance(table, pd.Series), places, frame.columns[places], np.ascontiguousarray(values))

    @property
    def index(self) -> pd.Index[Any]:
        return self.frame.index

    @property
    def has_row_numbers(self) -> bool:
        """Whether the index only counts the rows."""
        return self.index.name is None and self.index.dtype.kind in "iu"

    def numbers(self) -> Ints:
        """Each cell's number, in the shape of `values`."""
        return np.arange(self.values.size).reshape(self.values.shape)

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
        for place in np.flatnonzero([dtype == np.dtype(object) for dtype in self.frame.dtypes]).tolist():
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
        columns = [column.reset_index(drop=True) for _, column in self.frame.items()]
        for own in np.flatnonzero(changed.any(axis=0)):
            is_nullable = not isinstance(columns[self.places[own]].dtype, np.dtype)
            columns[self.places[own]] = pd.Series(values[:, own], dtype="Float64" if is_nullable else "float64")
        result = pd.DataFrame(dict(enumerate(columns)), copy=True)
        result.index, result.columns, result.attrs = self.index.copy(), self.frame.columns.copy(), self.frame.attrs
        return result


def label_of(index: pd.Index[Any], place: int) -> str:
    """Such as "province='Yukon', period=2024Q1"."""
    (entry,) = index[place : place + 1].tolist()
    labels = entry if isinstance(index, pd.MultiIndex) else [entry]
    shown = [repr(label) if isinstance(label, str) else without_midnight(label) for label in labels]
    return ", ".join(text if name is None else f"{name}={text}" for name, text in zip(index.names, shown, strict=True))


def as_levels(index: pd.Index[Any]) -> pd.MultiIndex:
    return index if isinstance(index, pd.MultiIndex) else pd.MultiIndex.from_arrays([index])
