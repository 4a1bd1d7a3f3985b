"""Weekday weights that change from month to month."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.days import month_of, weekday_of
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats
from pdcal.patterns.base import Pattern
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.request import Request


@dataclass(frozen=True, init=False, repr=False)
class TradingDayPattern(Pattern):
    """1 plus each weekday's coefficient, but not below 0. Outside the sample, the nearest month's weights hold."""

    _first_month: int
    """Counted from January 1970."""
    _weekdays: FrozenArray
    """The weights: a row for each month, and a column for each weekday from Monday."""

    def __init__(self, first_month: int, coefficients: Floats) -> None:
        object.__setattr__(self, "_first_month", int(first_month))
        object.__setattr__(self, "_weekdays", FrozenArray.of(np.maximum(1 + coefficients, 0)))

    def __repr__(self) -> str:
        last_month = self._first_month + len(self._weekdays.array) - 1
        return f"TradingDayPattern({np.datetime64(self._first_month, 'M')} to {np.datetime64(last_month, 'M')})"

    @property
    def _frequency(self) -> Frequency:
        return DAY

    def _weights(self, request: Request) -> Floats:
        days, weights = request.cell_numbers(), self._weekdays.array
        row = (month_of(days) - self._first_month).clip(0, len(weights) - 1)
        return weights[row, weekday_of(days)]
