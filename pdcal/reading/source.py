"""Finding what an argument names: a column, an index level or an array."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.characters import as_seen

_ARRAYS = (np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray, list, range)


def plain(name: object) -> object:
    """A name without regard to letter case, surrounding spaces or invisible characters."""
    return as_seen(name).casefold() if isinstance(name, str) else name


class Source:
    """The user's object, and a record of which columns and levels the arguments have taken.

    With `rows`, only those positions are read, and they may repeat. An array still has an entry for every row.
    """

    def __init__(self, obj: pd.Series[Any] | pd.DataFrame, rows: Ints | None = None) -> None:
        self.whole, self._rows = obj, rows
        self.obj = obj if rows is None else obj.take(rows)
        self.index = self.obj.index
        self.columns: pd.Index[Any] | None = obj.columns if isinstance(obj, pd.DataFrame) else None
        self.taken_columns: set[int] = set()
        self.taken_levels: set[int] = set()

    def __len__(self) -> int:
        return len(self.index)

    def positions(self, name: object) -> list[int]:
        """The columns that bear a name: exactly if any does, or else but for case and spaces."""
        if self.columns is None or not isinstance(name, Hashable) or isinstance(name, range):
            return []
        if name in self.columns:
            found = self.columns.get_loc(name)  # a position, a slice or a mask
            return np.atleast_1d(np.arange(len(self.columns))[found]).tolist()
        if not isinstance(name, str) or self.columns.dtype.kind in "iuf":
            return []
        return [i for i, label in enumerate(self.columns.tolist()) if plain(label) == plain(name)]

    def level_named(self, name: object) -> int | None:
        if name is None or not isinstance(name, Hashable):
            return None
        return next((i for i, label in enumerate(self.index.names) if plain(label) == plain(name)), None)

    def has(self, name: object) -> bool:
        return bool(self.positions(name)) or self.level_named(name) is not None

    def free_levels(self) -> list[int]:
        return [level for level in range(self.index.nlevels) if level not in self.taken_levels]

    def level(self, level: int) -> pd.Index[Any]:
        self.taken_levels.add(level)
        return self.index.get_level_values(level)

    def column_at(self, position: int) -> pd.Series[Any]:
        assert isinstance(self.obj, pd.DataFrame)
        return self.obj.iloc[:, position]

    def get(self, spec: object, argument: str) -> Column:
        """The values that `spec` stands for, one for each row."""
        positions, level = self.positions(spec), self.level_named(spec)
        if len(positions) > 1:
            raise CalendarizeError(f"{argument}={spec!r} matches {len(positions)} columns. Rename all but one.")
        if positions:
            self.taken_columns.update(positions)
            if level is not None:
                self.taken_levels.add(level)
            column = self.column_at(positions[0])
            return column.rename(spec) if isinstance(spec, str) and column.name != spec else column
        if level is not None:
            return self.level(level)
        if isinstance(spec, _ARRAYS):
            array = self._array(spec, argument)
            return array if self._rows is None else array.take(self._rows)
        raise self.unknown(spec, argument)

    def several(self, spec: object, argument: str) -> list[Column]:
        """One thing or a list of them. A list with a plain value for each row is an array."""
        if not isinstance(spec, list | tuple) or self.has(spec):
            return [self.get(spec, argument)]
        if len(spec) == len(self.whole) > 1 and not any(
            isinstance(item, _ARRAYS) or self.has(item) for item in spec[:50]
        ):
            return [self.get(list(spec), argument)]
        return [self.get(item, argument) for item in spec]

    def unused_text(self) -> str | None:
        """The first column of text or categories that no argument has taken, and that is filled in."""
        if not isinstance(self.obj, pd.DataFrame) or len(self.taken_columns) == self.obj.shape[1]:
            return None
        for position, dtype in enumerate(self.obj.dtypes):
            if dtype.kind in "OU" and position not in self.taken_columns and self.column_at(position).notna().all():
                return repr(self.obj.columns[position])
        return None

    def unknown(self, spec: object, argument: str) -> CalendarizeError:
        columns = [] if self.columns is None else list(self.columns)
        levels = [name for name in self.index.names if name is not None]
        cure = self.misread() or near_matches(spec, columns + levels)
        return CalendarizeError(f"{argument}={spec!r} is not a column or an index level. {cure}")

    def misread(self) -> str:
        """A hint, where the columns suggest that a file was read with the wrong separator or heading."""
        names = [] if self.columns is None else [str(name) for name in self.columns]
        separator = re.search(r"[;\t|]", names[0]) if len(names) == 1 else None
        if separator:
            return f"The only column is {names[0]!r}: read the file with sep={separator[0]!r}."
        if len(names) > 1 and all(name.startswith("Unnamed: ") for name in names[1:]):
            return f"The columns are {names[:3]}: skip the lines above the file's heading with skiprows=."
        if len(names) > 2 and 2 * sum(name.startswith("Unnamed: ") for name in names) >= len(names):
            return f"The columns are {names[:4]}: if the file's heading has two rows, skip the first with skiprows=1."
        return ""

    def _array(self, values: Any, argument: str) -> Column:
        if len(values) != len(self.whole) or getattr(values, "ndim", 1) != 1:
            entry_shape = np.shape(values)[1:]
            entries = f"entries of shape {entry_shape}" if entry_shape else "entries"
            raise CalendarizeError(
                f"{argument} has {len(values)} {entries} for {len(self.whole)} rows. "
                "Give one for each row, or a column's name."
            )
        if not isinstance(values, pd.Series):
            return values if isinstance(values, pd.Index) else pd.Series(values)
        if not values.index.equals(self.whole.index) and values.index.nlevels == self.whole.index.nlevels:
            shared = values.index.isin(self.whole.index)
            if shared.all() and values.index.is_unique:
                values = values.reindex(self.whole.index)
            elif shared.any():
                raise CalendarizeError(
                    f"{argument} is a Series whose index differs from the data's, so its rows cannot be matched. "
                    "Line it up first, or pass .to_numpy() to match by position."
                )
        for position in self.positions(values.name):  # df.end stands for the column as "end" does
            if isinstance(self.whole, pd.DataFrame) and self.whole.iloc[:, position].equals(values):
                self.taken_columns.add(position)
        return values
