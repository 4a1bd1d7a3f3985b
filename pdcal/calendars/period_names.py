"""The days of the periods in an index, and the label that a part of a fiscal year bears."""

from __future__ import annotations

from typing import Any, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of
from pdcal.calendars.layouts import Layout, Level
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError

_PARTS = {"year": "", "half": " H{}", "quarter": " Q{}", "period": " P{:02}", "week": " W{:02}"}


def _part_label(year: int, level: str, number: int) -> str:
    digits = f"{year % 100:02}" if 1950 <= year <= 2049 else year  # two digits are read as one of these years
    return f"FY{digits}{_PARTS[level].format(number)}"


def labels_near(days: Ints, layout: Layout, lag: int) -> dict[tuple[int, int], str]:
    """The label of every part of the fiscal years around these days, by its start and stop.

    A year's name is `lag` less than the calendar year in which it ends. Of two labels for one span, the higher level's
    is kept.
    """
    near = np.unique(month_of(days) // 12 + 1970)[:, np.newaxis] + np.arange(-1, 3)
    years = np.intersect1d(near, np.arange(1000, 9000) + lag)
    labels: dict[tuple[int, int], str] = {}
    for level in get_args(Level):
        for ending, number, start, stop in np.column_stack(layout.parts(level, years)).tolist():
            labels.setdefault((start, stop), _part_label(ending - lag, level, number))
    return labels


def period_index(given: Any) -> pd.PeriodIndex | pd.IntervalIndex[Any]:
    """The argument of `FiscalCalendar.label`, as an index of periods or of intervals of dates."""
    if isinstance(given, pd.MultiIndex) and "period" in given.names:
        given = given.get_level_values("period")
    index: Any = pd.Index(given if pd.api.types.is_list_like(given) else [given])
    if index.dtype == object or isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist(), name=index.name) if len(index) else pd.PeriodIndex([], freq="D")
    if not isinstance(index, pd.PeriodIndex) and not (
        isinstance(index, pd.IntervalIndex) and isinstance(index.left, pd.DatetimeIndex)
    ):
        raise CalendarizeError(
            f"index holds {index.dtype}, and not periods of one frequency or intervals of dates. "
            "Pass a result's index, or one such as calendar.quarters(2024)."
        )
    if index.hasnans:
        raise CalendarizeError(f"index has no period at position {index.isna().argmax()}. Drop that row.")
    return index


def days_of(index: pd.PeriodIndex | pd.IntervalIndex[Any]) -> tuple[Ints, Ints]:
    """Each period's first day, and the day after its last."""
    if isinstance(index, pd.PeriodIndex):
        first, last = index.asfreq("D", "S"), index.asfreq("D", "E")
        return first.astype("int64").to_numpy(), last.astype("int64").to_numpy() + 1
    left, right = _midnights(index.left), _midnights(index.right)
    return left + (index.closed in ("right", "neither")), right + (index.closed in ("right", "both"))


def _midnights(side: Any) -> Ints:
    times = side.tz_localize(None).to_numpy()
    days = times.astype("M8[D]")
    if (wrong := np.flatnonzero(days != times)).size:
        raise CalendarizeError(
            f"index has a time of day at position {wrong[0]}: {side[wrong[0]]}. Pass intervals of whole days."
        )
    return np.asarray(days.astype(np.int64))
