"""The past values from which a pattern is learned."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import show_days
from pdcal.core.spans import Spans
from pdcal.patterns.indicator import read_series


def read_history(history: object) -> list[Spans]:
    """Each series of a Series, of a Series with keys, or of a DataFrame's columns."""
    if isinstance(history, pd.Series):
        return _read_column(history, "history")
    if not isinstance(history, pd.DataFrame):
        raise CalendarizeError(f"history is a {type(history).__name__}. Pass a Series or DataFrame indexed by time.")
    if history.columns.empty:
        raise CalendarizeError("history has no columns. Pass a Series or DataFrame of past values.")
    return [spans for name, column in history.items() for spans in _read_column(column, f"history[{name!r}]")]


def _read_column(column: pd.Series[Any], argument: str) -> list[Spans]:
    spans, _ = read_series(column, argument)
    negative = np.flatnonzero(spans.value < 0)
    if len(negative):
        when = show_days(spans.start[negative[0]], spans.stop[negative[0]])
        cure = "Set it to NaN." if (spans.value > 0).any() else "Change the sign of all its values."
        raise CalendarizeError(f"{argument} is negative for {when}, and a pattern cannot be. {cure}")
    first_rows = np.flatnonzero(is_run_start(spans.series))
    return [spans.take(rows) for rows in np.split(np.arange(len(spans)), first_rows[1:])]
