"""Weekday weights that change from month to month."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.days import month_of, month_start, weekday_of
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats
from pdcal.core.names import show_day
from pdcal.patterns.base import Pattern
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.request import Request
from pdcal.patterns.saved.node import Node, Saved


@dataclass(frozen=True, init=False, repr=False)
class TradingDayPattern(Pattern):
    """1 plus each weekday's coefficient, but not below 0. Outside the sample, the nearest month's weights hold."""

    _first_month: int
    """Counted from January 1970."""
    _weekdays: FrozenArray
    """The weights: a row for each month, and a column for each weekday from Monday."""
    _saved_types = ("trading_day",)

    def __init__(self, first_month: int, coefficients: Floats) -> None:
        object.__setattr__(self, "_first_month", int(first_month))
        object.__setattr__(self, "_weekdays", FrozenArray.of(np.maximum(1 + coefficients, 0)))

    def __repr__(self) -> str:
        last_month = self._first_month + len(self._weekdays.array) - 1
        return f"TradingDayPattern({np.datetime64(self._first_month, 'M')} to {np.datetime64(last_month, 'M')})"

    def _saved(self) -> Saved:
        first_day = show_day(month_start(np.array([self._first_month]))[0])
        return {"type": "trading_day", "first_day": first_day, "weekdays_by_month": self._weekdays.array.tolist()}

    @classmethod
    def _from_saved(cls, node: Node) -> TradingDayPattern:
        _, first_day, months = node.fields("type", "first_day", "weekdays_by_month")
        first_month = month_of(np.array([first_day.day()]))
        if month_start(first_month)[0] != first_day.day():
            raise first_day.is_not("the first day of a month")
        weights = np.array([month.weights(7) for month in months.some_items()])
        pattern = object.__new__(cls)  # __init__ adds 1 to coefficients, and (weight - 1) + 1 may be another float
        object.__setattr__(pattern, "_first_month", int(first_month[0]))
        object.__setattr__(pattern, "_weekdays", FrozenArray.of(weights))
        return pattern

    @property
    def _frequency(self) -> Frequency:
        return DAY

    def _weights(self, request: Request) -> Floats:
        days, weights = request.cell_numbers(), self._weekdays.array
        row = (month_of(days) - self._first_month).clip(0, len(weights) - 1)
        return weights[row, weekday_of(days)]
