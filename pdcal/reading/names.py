"""How messages name rows, series and columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MISSING, show_known
from pdcal.core.arrays import Ints
from pdcal.core.problems import Problem


def shown(value: object) -> str:
    if type(value) is tuple and len(value) > 1:
        return f"({', '.join(map(shown, value))})"
    if isinstance(value, pd.Timestamp):
        return str(value.date() if value == value.normalize() else value)
    if isinstance(value, pd.Period | pd.Interval):
        return str(value)
    return repr(value.item() if isinstance(value, np.generic) else value)


_CELL_LEVELS = (["row", "column"], ["position", "column"])


def cell_index(frame: pd.DataFrame, row: Ints, column: Ints) -> pd.MultiIndex:
    """Names for cells of a wide table: the row's label, or its position where labels repeat, and the column's label."""
    by_label = frame.index.is_unique
    row_place, rows = pd.factorize(frame.index.to_flat_index() if by_label else pd.RangeIndex(len(frame)))
    column_place, columns = pd.factorize(frame.columns.to_flat_index())
    levels: Any = [rows, columns]
    codes: Any = [row_place[row], column_place[column]]
    return pd.MultiIndex(levels, codes, names=_CELL_LEVELS[not by_label], verify_integrity=False)


def names_cells(index: pd.Index[Any]) -> bool:
    return list(index.names) in _CELL_LEVELS


@dataclass(frozen=True)
class Names:
    """The labels of the user's rows, with each one's series and days as they were read."""

    index: pd.Index[Any]
    series: Ints
    start: Ints
    stop: Ints
    keys: pd.MultiIndex | None
    columns: pd.Index[Any] | list[Hashable] | None
    """None for a single column, which needs no naming."""
    positions: Ints | None = None
    """Each row's place in `index`, where only some of the user's rows were read."""

    def labels(self, rows: Ints) -> pd.Index[Any]:
        return self.index.take(rows if self.positions is None else self.positions[rows])

    @property
    def series_count(self) -> int:
        return 1 if self.keys is None else len(self.keys)

    @property
    def has_several(self) -> bool:
        return self.series_count > 1 or (self.columns is not None and len(self.columns) > 1)

    def rows(self, rows: Sequence[int]) -> str:
        """By label where that is short and tells the rows apart, and otherwise by position."""
        places = [int(row if self.positions is None else self.positions[row]) for row in rows[:6]]
        if names_cells(self.index):
            return self._cells(places, len(rows) - len(places))
        by_label = self.index.nlevels == 1 and not isinstance(self.index, pd.IntervalIndex) and self.index.is_unique
        labels = [shown(self.index[place]) if by_label else str(place) for place in places]
        if len(rows) > 6:
            labels.append(f"{len(rows) - 6} more")
        if len(labels) == 1:
            return f"row {labels[0]}" if by_label else f"the row at position {labels[0]}"
        listed = f"{', '.join(labels[:-1])} and {labels[-1]}"
        return f"rows {listed}" if by_label else f"the rows at positions {listed}"

    def _cells(self, places: list[int], more: int) -> str:
        word = "row" if self.index.names[0] == "row" else "the row at position"
        cells = [f"{word} {shown(row)}, column {shown(column)}" for row, column in self.index.take(places)]
        *first, last = [*cells, f"{more} more"] if more else cells
        return f"{'; '.join(first)} and {last}" if first else last

    def days(self, row: int) -> str:
        """What is known of a row's span. Empty if it has no dates, or runs backwards."""
        start, stop = self.start[row], self.stop[row]
        if start == stop or (stop != MISSING and stop < start):
            return ""
        return show_known(start, stop)

    def sentence(self, problem: Problem, case: int = 0) -> str:
        """One case of a problem, with the row, series and column that it concerns."""
        reason = problem.explain(case)
        context = self._series_and_column(problem, case)
        if problem.rows is None:
            return f"{', '.join(context)}: {reason}" if context else reason
        row = int(problem.rows[case])
        days = self.days(row)
        if problem.rivals is not None:
            return f"{self.rows([problem.rivals[case], row])}{_in_brackets(context)} both cover {days}, {reason}"
        if days:
            context.append(days)
        return f"{self.rows([row])}{_in_brackets(context)}: {reason}"

    def _series_and_column(self, problem: Problem, case: int) -> list[str]:
        series = None
        if problem.rows is not None:
            series = self.series[problem.rows[case]]
        elif problem.series is not None:
            series = problem.series[case]
        words = []
        if self.keys is not None and series is not None:
            for name, key in zip(self.keys.names, self.keys[int(series)], strict=True):
                words.append(shown(key) if name is None else f"{name}={shown(key)}")
        if self.columns is not None and problem.columns is not None:
            words.append(f"column {shown(self.columns[problem.columns[case]])}")
        return words


def _in_brackets(words: list[str]) -> str:
    return f" ({', '.join(words)})" if words else ""
