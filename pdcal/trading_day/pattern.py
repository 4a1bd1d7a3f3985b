"""Weekday weights that change from month to month."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import month_of, weekday_of
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats
from pdcal.patterns.base import Pattern, Request


class TradingDayPattern(Pattern):
    """1 plus each weekday's coefficient, but not below 0. Outside the sample, the nearest month's weights hold."""

    def __init__(self, first_month: int, coefficients: Floats) -> None:
        self._first_month, self._weekdays = first_month, np.maximum(1 + coefficients, 0)

    def __repr__(self) -> str:
        first = np.datetime64(self._first_month, "M")
        return f"TradingDayPattern({first} to {first + np.timedelta64(len(self._weekdays) - 1, 'M')})"

    @property
    def _frequency(self) -> Frequency:
        return DAY

    def _weights(self, request: Request) -> Floats:
        days = request.cells.cells()[1]
        row = (month_of(days) - self._first_month).clip(0, len(self._weekdays) - 1)
        return self._weekdays[row, weekday_of(days)]
