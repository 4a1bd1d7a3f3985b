"""The estimated Easter effect as a daily pattern."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.days import month_of, month_start, year_of
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats, Ints
from pdcal.patterns.base import Pattern
from pdcal.patterns.easter import WESTERN
from pdcal.patterns.effects import MOST_EASTER_DAYS
from pdcal.patterns.request import Request
from pdcal.patterns.saved.node import Node, Saved
from pdcal.trading_day.regressors import WEEKDAYS, regressors


@dataclass(frozen=True, repr=False)
class EasterPattern(Pattern):
    """1, plus a coefficient on some days before Easter, but not below 0.

    Each month gives up the part of the effect that it has on average, which belongs to the season.
    """

    _days: int
    _coefficient: float
    _saved_types = ("easter_run",)

    def __repr__(self) -> str:
        return f"EasterPattern(days={self._days}, coefficient={self._coefficient:.3g})"

    def _saved(self) -> Saved:
        return {"type": "easter_run", "days": self._days, "coefficient": self._coefficient}

    @classmethod
    def _from_saved(cls, node: Node) -> EasterPattern:
        _, days, coefficient = node.fields("type", "days", "coefficient")
        return cls(days.integer(1, MOST_EASTER_DAYS), coefficient.number())

    @property
    def _frequency(self) -> Frequency:
        return DAY

    def _run(self, first_year: int, last_year: int) -> Ints:
        """The days before Easter in those years."""
        return (WESTERN.days(first_year, last_year)[:, np.newaxis] - np.arange(1, self._days + 1)).ravel()

    def _usual_days(self) -> Floats:
        """How many of those days fall in each month of the year on average: their number less the regressor."""
        months_of_1970 = np.arange(12)
        in_1970 = np.bincount(month_of(self._run(1970, 1970)), minlength=12)
        return in_1970 - regressors(months_of_1970, None, self._days).columns[:, WEEKDAYS]

    def _weights(self, request: Request) -> Floats:
        days = request.cell_numbers()
        if not len(days):
            return np.empty(0)
        months = month_of(days)
        in_run = np.isin(days, self._run(year_of(days.min()), year_of(days.max())))
        usual = self._usual_days()[months % 12] / (month_start(months + 1) - month_start(months))
        return np.maximum(1 + self._coefficient * (in_run - usual), 0)
