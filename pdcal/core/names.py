"""`Names`: the user's own labels for rows, series and columns, and how a message writes them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Ints
from pdcal.core.ranges import MISSING

CELL_LEVELS = (["row", "column"], ["position", "column"])
"""The levels of an index that names the cells of a wide table: by the row's label, or by its position."""

_SERIES_NAMED = 6


def without_midnight(label: object) -> str:
    """As `str`, but a timestamp with no time of day and no zone shows as its date."""
    return str(label).removesuffix(" 00:00:00")


def shown(value: object) -> str:
    """A label or a cell as a message quotes it."""
    if type(value) is tuple and len(value) > 1:
        return f"({', '.join(map(shown, value))})"
    if isinstance(value, pd.Timestamp | pd.Period | pd.Interval):
        return without_midnight(value)
    if isinstance(value, str) and len(value) > 60:
        return f"{value[:60]!r}..."
    return repr(value.item() if isinstance(value, np.generic) else value)


def show_day(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def show_days(start: int, stop: int) -> str:
    """A half-open range of days or, if one side is `MISSING`, the day at its other side."""
    if start == MISSING:
        return show_day(stop - 1)
    return show_day(start) if stop in (MISSING, start + 1) else f"{show_day(start)} to {show_day(stop - 1)}"


@dataclass(frozen=True)
class Names:
    """Each column of each key is a series, with the number `key * width + column`.

    A series is also one item of one company. Those are its column and its key or, with `item=`, its label in that key
    and its other keys.
    """

    index: pd.Index[Any]
    key: Ints
    """For each of the user's rows, the place of its key in `keys`."""
    start: Ints
    stop: Ints
    """Each row's days, as they were read."""
    keys: pd.MultiIndex | None
    columns: pd.Index[Any] | list[Hashable]
    single: bool
    """Whether the result is a Series, whose one column needs no naming."""
    positions: Ints | None = None
    """Each row's place in `index`, where only some of the user's rows were read."""
    item_level: int | None = None
    item_labels: pd.Index[Any] | None = None
    """With `item=`. A part of a table also lists those that only the rest has."""
    companies: Ints | None = None
    """Stands for `company`, where the keys repeat."""

    @property
    def items(self) -> pd.Index[Any] | list[Hashable]:
        return self.columns if self.item_labels is None else self.item_labels

    @cached_property
    def item(self) -> Ints:
        """For each series, its place in `items`."""
        if self.keys is None or self.item_labels is None or self.item_level is None:
            return np.arange(self.key_count * self.width) % self.width
        return self.item_labels.get_indexer(self.keys.get_level_values(self.item_level))

    @cached_property
    def company(self) -> Ints:
        """For each key, a number below `key_count`."""
        if self.keys is None or self.item_level is None or self.companies is not None:
            return np.arange(self.key_count) if self.companies is None else self.companies
        codes = np.array(self.keys.codes)
        codes[self.item_level] = 0
        return np.unique(codes, axis=1, return_inverse=True)[1].ravel()

    def series_with(self, company: Ints, item: Ints | int) -> Ints:
        """-1 where the company lacks the item."""
        wanted = company * len(self.items) + item
        if self.item_level is None:
            return wanted
        return pd.Index(self.company * len(self.items) + self.item).get_indexer(pd.Index(wanted))

    @property
    def is_dated(self) -> Bools:
        """For each of the user's rows, whether a day could be read from it."""
        return np.maximum(self.start, self.stop) != MISSING

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def key_count(self) -> int:
        return 1 if self.keys is None else len(self.keys)

    def labels(self, rows: Ints) -> pd.Index[Any]:
        return self.index.take(rows if self.positions is None else self.positions[rows])

    def of_rows(self, rows: Sequence[int]) -> str:
        """Such as "rows 3 and 4": by label where that is short and tells the rows apart, and otherwise by position."""
        index, plural = self.index, "s" * (len(rows) > 1)
        places = [int(row if self.positions is None else self.positions[row]) for row in rows]
        if list(index.names) in CELL_LEVELS:
            word = "row" if index.names[0] == "row" else "the row at position"
            return " and ".join(f"{word} {shown(row)}, column {shown(column)}" for row, column in index.take(places))
        by_label = index.nlevels == 1 and not isinstance(index, pd.IntervalIndex) and index.is_unique
        *others, last = [shown(index[place] if by_label else place) for place in places]
        listed = f"{', '.join(others)} and {last}" if others else last
        return f"row{plural} {listed}" if by_label else f"the row{plural} at position{plural} {listed}"

    def of_series(self, series: Ints) -> str:
        """The first few, and how many more."""
        rest = f"; and {len(series) - _SERIES_NAMED:,} more series" * (len(series) > _SERIES_NAMED)
        return "; ".join(map(self.subject, series[:_SERIES_NAMED].tolist())) + rest

    def subject(self, series: int | None, row: int | None = None) -> str:
        """What a problem is about, such as "row 3 (ticker='A', 2024-01-01 to 2024-03-31)". It may be empty."""
        words = []
        key = self.key[row] if row is not None else None if series is None else series // self.width
        if self.keys is not None and key is not None:
            for name, label in zip(self.keys.names, self.keys[int(key)], strict=True):
                words.append(shown(label) if name is None else f"{name}={shown(label)}")
        if series is not None and not self.single:
            words.append(f"column {shown(self.columns[series % self.width])}")
        if row is None:
            return ", ".join(words)
        start, stop = self.start[row], self.stop[row]
        if start < stop or start > stop == MISSING:
            words.append(show_days(start, stop))
        return self.of_rows([row]) + (f" ({', '.join(words)})" if words else "")
