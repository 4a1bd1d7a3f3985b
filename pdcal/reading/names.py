"""How messages name rows, series and columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MISSING, show, show_span
from pdcal.core.arrays import Ints
from pdcal.core.problems import Problem


def shown(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.date() if value == value.normalize() else value)
    if isinstance(value, pd.Period | pd.Interval):
        return str(value)
    return repr(value.item() if isinstance(value, np.generic) else value)


def shown_number(value: float) -> str:
    return f"{value:.15g}"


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

    @property
    def series_count(self) -> int:
        return 1 if self.keys is None else len(self.keys)

    def rows(self, rows: Sequence[int]) -> str:
        """By label where that is short and tells the rows apart, and otherwise by position."""
        by_label = self.index.nlevels == 1 and not isinstance(self.index, pd.IntervalIndex) and self.index.is_unique
        labels = [shown(self.index[int(row)]) if by_label else str(row) for row in rows[:6]]
        if len(rows) > 6:
            labels.append(f"{len(rows) - 6} more")
        listed = labels[0] if len(labels) == 1 else f"{', '.join(labels[:-1])} and {labels[-1]}"
        plural = "s" * (len(rows) > 1)
        return f"row{plural} {listed}" if by_label else f"the row{plural} at position{plural} {listed}"

    def days(self, row: int) -> str:
        start, stop = self.start[row], self.stop[row]
        if MISSING in (start, stop):
            return "" if start == stop else show(max(start, stop - 1))
        return show_span(start, stop) if stop > start else ""

    def sentence(self, problem: Problem, case: int = 0) -> str:
        """One case of a problem, with the row, series and column that it concerns."""
        row = None if problem.rows is None else int(problem.rows[case])
        series = self.series[row] if row is not None else None if problem.series is None else problem.series[case]
        details = []
        if self.keys is not None and series is not None:
            pairs = zip(self.keys.names, self.keys[int(series)], strict=True)
            details += [shown(key) if name is None else f"{name}={shown(key)}" for name, key in pairs]
        if self.columns is not None and problem.columns is not None:
            details.append(f"column {shown(self.columns[problem.columns[case]])}")
        if row is not None and problem.rivals is not None:
            where = f" ({', '.join(details)})" if details else ""
            return (
                f"{self.rows([problem.rivals[case], row])}{where} both cover {self.days(row)}, {problem.explain(case)}"
            )
        if row is not None:
            listed = ", ".join(filter(None, [*details, self.days(row)]))
            return f"{self.rows([row])}{f' ({listed})' if listed else ''}: {problem.explain(case)}"
        return f"{', '.join(details)}: {problem.explain(case)}" if details else problem.explain(case)
