"""The input as it was read, and what became of each row."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats, Ints
from pdcal.core.problems import Problem


@dataclass(frozen=True)
class Rows:
    """The user's rows, in their own order."""

    index: pd.Index[Any]
    series: Ints
    first_day: pd.DatetimeIndex
    last_day: pd.DatetimeIndex
    values: Floats
    keys: pd.MultiIndex | None
    columns: pd.Index[Any] | list[Hashable] | None
    """None where the result is a Series."""
    name: Hashable
    """The name of that Series."""

    @property
    def names(self) -> list[Hashable]:
        return [self.name] if self.columns is None else list(self.columns)

    def _frame(self, series: Ints, column: Ints, rest: dict[str, Any]) -> pd.DataFrame:
        """The keys, the column where there are several, and then the rest."""
        if self.columns is not None:
            names = np.append(pd.Index(self.columns).to_flat_index().to_numpy(object), np.array([None]))
            rest = {"column": names[column]} | rest
        frame = pd.DataFrame(rest)
        if self.keys is None:
            return frame
        return pd.concat([self.keys.take(series).to_frame(index=False, allow_duplicates=True), frame], axis=1)

    def spans(self, problems: list[Problem], keyed: bool = True) -> pd.DataFrame:
        count, width = self.values.shape
        dated = np.logical_or(self.first_day.notna(), self.last_day.notna())[:, np.newaxis]
        used, skipped = (
            ~np.isnan(self.values) & dated,
            np.zeros((int(self.series.max(initial=0)) + 1, width), dtype=bool),
        )
        for problem in problems:
            columns = slice(None) if problem.columns is None else problem.columns
            if problem.action == "dropped":
                used[problem.rows, columns] = False
            elif problem.action == "skipped":
                skipped[self.series[problem.rows] if problem.series is None else problem.series, columns] = True
        row, column = np.divmod(np.arange(count * width), width)
        rest = {
            "start": self.first_day[row],
            "end": self.last_day[row],
            "value": self.values.ravel(),
            "used": (used & ~skipped[self.series]).ravel(),
        }
        return (self._frame(self.series[row], column, rest) if keyed else pd.DataFrame(rest)).set_axis(
            self.index.take(row)
        )

    def problems(self, problems: list[Problem]) -> pd.DataFrame:
        def gathered(parts: list[Ints | None]) -> Ints:
            filled = [
                np.full(len(problem), -1) if part is None else part
                for problem, part in zip(problems, parts, strict=True)
            ]
            return np.concatenate([np.empty(0, dtype=np.int64), *filled])

        row, column = (
            gathered([problem.rows for problem in problems]),
            gathered([problem.columns for problem in problems]),
        )
        series = gathered(
            [self.series[problem.rows] if problem.series is None else problem.series for problem in problems]
        )
        labels = np.full(len(row), None, dtype=object)
        labels[row >= 0] = self.index.take(row[row >= 0]).to_flat_index().to_numpy(object)
        rest = {
            "row": labels,
            "start": self.first_day.array.take(row, allow_fill=True),
            "end": self.last_day.array.take(row, allow_fill=True),
            "action": np.array([problem.action for problem in problems for _ in range(len(problem))], dtype=object),
            "reason": np.array(
                [problem.reason_alone(case) for problem in problems for case in range(len(problem))], dtype=object
            ),
        }
        return self._frame(series, column, rest).take(np.lexsort((column, row, series))).reset_index(drop=True)
