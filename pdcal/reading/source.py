"""Finding what an argument names: a column, an index level or an array."""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import cached_property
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
        self._level_names = list(self.index.names)
        self.columns: pd.Index[Any] | None = obj.columns if isinstance(obj, pd.DataFrame) else None
        self.taken_columns: set[int] = set()
        self.taken_levels: set[int] = set()

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def labels(self) -> list[Hashable]:
        """The columns' labels, as a list: pandas is slow to hand them out one at a time."""
        return [] if self.columns is None else self.columns.tolist()

    @cached_property
    def dtypes(self) -> list[Any]:
        return self.obj.dtypes.tolist() if isinstance(self.obj, pd.DataFrame) else []

    def positions(self, name: object) -> list[int]:
        """The columns that bear a name: exactly if any does, or else but for case and spaces."""
        if self.columns is None or not isinstance(name, Hashable) or isinstance(name, range):
            return []
        if name in self.columns:
            found = self.columns.get_loc(name)  # a position, a slice or a mask
            return [found] if isinstance(found, int) else np.atleast_1d(np.arange(len(self.columns))[found]).tolist()
        if not isinstance(name, str) or self.columns.dtype.kind in "iuf":
            return []
        wanted = plain(name)
        return [position for position, label in enumerate(self.labels) if plain(label) == wanted]

    def level_named(self, name: object) -> int | None:
        if name is None or not isinstance(name, Hashable):
            return None
        for level, label in enumerate(self._level_names):
            if label is not None and plain(label) == plain(name):
                return level
        return None

    def has(self, name: object) -> bool:
        return bool(self.positions(name)) or self.level_named(name) is not None

    def has_free(self, name: object) -> bool:
        """Like `has`, but not for a column that another argument has taken."""
        positions = self.positions(name)
        return self.taken_columns.isdisjoint(positions) if positions else self.level_named(name) is not None

    def free_levels(self) -> list[int]:
        return [level for level in range(len(self._level_names)) if level not in self.taken_levels]

    def level(self, level: int) -> pd.Index[Any]:
        self.taken_levels.add(level)
        return self.index.get_level_values(level) if isinstance(self.index, pd.MultiIndex) else self.index

    def column_at(self, position: int) -> pd.Series[Any]:
        return self._column(position, self.labels[position])

    def _column(self, position: int, name: object) -> pd.Series[Any]:
        """The column at a position, called `name` if that is text. Where it can be had by name, that is quicker."""
        assert isinstance(self.obj, pd.DataFrame)
        if not isinstance(name, str):
            return self.obj.iloc[:, position]
        columns = self.obj.columns
        # Other types of index read text as a date, or give a frame for it.
        by_name = type(columns) is pd.Index and columns.is_unique and name in columns
        column = self.obj[name] if by_name else self.obj.iloc[:, position]
        return column if column.name == name else column.rename(name)

    def get(self, spec: object, argument: str) -> Column:
        """The values that `spec` stands for, one for each row."""
        positions, level = self.positions(spec), self.level_named(spec)
        if len(positions) > 1:
            raise CalendarizeError(f"{argument}={spec!r} matches {len(positions)} columns. Rename all but one.")
        if positions:
            self.taken_columns.update(positions)
            if level is not None:
                self.taken_levels.add(level)
            return self._column(positions[0], spec)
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

    @property
    def has_spare_columns(self) -> bool:
        return self.columns is not None and len(self.taken_columns) < len(self.columns)

    def unused_text(self) -> str | None:
        """The first column of text or categories that no argument has taken, and that is filled in."""
        if self.columns is None or len(self.taken_columns) == len(self.columns):
            return None
        for position, dtype in enumerate(self.dtypes):
            if dtype.kind in "OU" and position not in self.taken_columns and self.column_at(position).notna().all():
                return repr(self.columns[position])
        return None

    def unknown(self, spec: object, argument: str) -> CalendarizeError:
        levels = [name for name in self.index.names if name is not None]
        cure = self.misread() or near_matches(spec, self.labels + levels)
        return CalendarizeError(f"{argument}={spec!r} is not a column or an index level. {cure}")

    def misread(self) -> str:
        """A hint, where the columns suggest that a file was read with the wrong separator or heading."""
        names = [str(label) for label in self.labels]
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
