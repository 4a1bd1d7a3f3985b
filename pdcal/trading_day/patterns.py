"""The estimated effects as daily patterns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.days import WEEKDAY_NAMES, month_of, to_date, weekday_of, year_of
from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import Floats
from pdcal.core.names import show_day
from pdcal.patterns import saved
from pdcal.patterns.anchors import WESTERN
from pdcal.patterns.base import Pattern, Request, days_in_cells
from pdcal.patterns.effects import MOST_EASTER_DAYS, usual_shares
from pdcal.patterns.saved import PATTERN, Saved
from pdcal.patterns.seasonal import read_factors


@dataclass(frozen=True, eq=False, repr=False)
class TradingDayPattern(Pattern):
    """Weekday weights that change from month to month. Outside the sample, the nearest month's hold."""

    _first_month: int
    """Counted from January 1970."""
    _weekdays: Floats
    """A row for each month, and a column for each weekday from Monday."""

    def __repr__(self) -> str:
        first = np.datetime64(self._first_month, "M")
        return f"TradingDayPattern({first} to {first + len(self._weekdays) - 1})"

    def _saved(self) -> Saved:
        return "trading_day", MONTH.first_day(np.array(self._first_month)), self._weekdays

    def _weights(self, request: Request) -> Floats:
        return self._weekdays[
            (month_of(request.numbers) - self._first_month).clip(0, len(self._weekdays) - 1),
            weekday_of(request.numbers),
        ]


def _saved_months(first_day: int, weekdays_by_month: Saved) -> TradingDayPattern:
    saved.require(to_date(first_day).day == 1, show_day(first_day), "the first day of a month")
    weights = np.vstack([read_factors(own, "weekdays_by_month", WEEKDAY_NAMES, (7,)) for own in weekdays_by_month])
    return TradingDayPattern(month_of(np.array([first_day])).item(), weights)


@dataclass(frozen=True, eq=False, repr=False)
class EasterPattern(Pattern):
    """1, plus a coefficient on some days before Easter, but not below 0.

    Each month gives up the part of the effect that it has on average, which belongs to the season.
    """

    _days: int
    _coefficient: float

    def __repr__(self) -> str:
        return f"EasterPattern(days={self._days}, coefficient={self._coefficient:.3g})"

    def _saved(self) -> Saved:
        return "easter_run", self._days, self._coefficient

    def _weights(self, request: Request) -> Floats:
        days, months = request.numbers, month_of(request.numbers)
        run = np.subtract.outer(
            WESTERN.days(range(year_of(days.min()), year_of(days.max()) + 1)), range(1, self._days + 1)
        )
        usual = self._days * np.diff(usual_shares(self._days))[months % 12] / days_in_cells(MONTH, months)
        return np.maximum(1 + self._coefficient * (np.isin(days, run) - usual), 0)


PATTERN["trading_day"] = _saved_months, {"first_day": saved.DATE, "weekdays_by_month": [[saved.weight]]}
PATTERN["easter_run"] = EasterPattern, {"days": saved.whole(1, MOST_EASTER_DAYS), "coefficient": saved.number}
