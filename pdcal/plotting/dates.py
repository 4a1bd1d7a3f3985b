"""Periods as dates for an axis."""

from __future__ import annotations

from typing import Any, Literal

import pandas as pd


def period_days(periods: pd.PeriodIndex, how: Literal["start", "end"]) -> Any:
    """Each period's first or last day, in seconds, which reach years that nanoseconds do not."""
    return periods.asfreq("D", how).asi8.astype("M8[D]").astype("M8[s]")  # type: ignore[attr-defined, arg-type]
