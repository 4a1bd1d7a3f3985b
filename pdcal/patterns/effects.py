"""X-13's regression effects on a monthly or quarterly grid: trading day, leap year, Easter and outliers."""

from __future__ import annotations

import re
from abc import abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np

from pdcal.calendars.days import WEEKDAY_NAMES, month_of, month_start, weekday_counts, year_of
from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.anchors import FIRST_YEAR, WESTERN
from pdcal.patterns.base import Pattern, Request

_NAMES = ("constant", "trading_day", "leap_year", "easter", "easter[8]", "AO2020-04", "LS2020-04", "TC2020-04")

_EASTER_NAME = re.compile(r"easter(?:\[(?P<days>\d+)\])?")

_OUTLIER_NAME = re.compile(
    r"(?P<kind>ao|ls|tc) ?(?P<year>\d{4})(?:[-.](?P<month>0?[1-9]|1[0-2])|-?q(?P<quarter>[1-4]))"
)

_SUNDAY = 6

USUAL_EASTER_DAYS, MOST_EASTER_DAYS = 8, 25
"""How many days before Easter share its effect, as in X-13."""


class Effect(Pattern):
    """A regressor that follows from the calendar alone."""

    _frequency = MONTH

    def _fits(self, grid: Frequency) -> bool:
        return True

    def _weights(self, request: Request) -> Floats:
        if not request.grid.in_months:
            raise CalendarizeError(
                "regression effects given by name need a grid of months or quarters. Use a DailyPattern."
            )
        cell = request.numbers
        return self.values(request.grid.first_day(cell), request.grid.first_day(cell + 1), request.day)

    @abstractmethod
    def values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        """The effect in each half-open range of days. `day` is "last" or "first" for a stock."""


@dataclass(frozen=True, eq=False)
class Weekday(Effect):
    """A weekday's count less the Sundays'; for a stock, whether it is taken on that weekday or on a Sunday."""

    weekday: int

    def values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        if day == "last":
            start = stop - 1
        elif day == "first":
            stop = start + 1
        counts = weekday_counts(start, stop)
        return (counts[:, self.weekday] - counts[:, _SUNDAY]).astype(float)


@dataclass(frozen=True, eq=False)
class LeapYear(Effect):
    """February's days less their mean of 28.25, in a period that holds a February."""

    def values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        latest_february = (month_of(stop - 1) - 1) // 12 * 12 + 1
        length = month_start(latest_february + 1) - month_start(latest_february)
        holds_february = latest_february >= month_of(start)
        return np.where(holds_february, length - 28.25, 0.0)


@cache
def usual_shares(days: int) -> tuple[float, ...]:
    """What share of the days before Easter has passed by the start of each month, over the years 1600 to 2099."""
    before = np.subtract.outer(WESTERN.days(range(1600, 2100)), range(1, days + 1))
    by_month = np.bincount(month_of(before.ravel()) % 12, minlength=12)
    return tuple(offsets(by_month) / before.size)


@dataclass(frozen=True, eq=False)
class EasterRun(Effect):
    """The share of the days before Easter in a period, less the usual one; for a stock, the sum of those so far."""

    days: int

    def values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        if day is None:
            return self._passed(stop) - self._passed(start)
        return self._passed(stop if day == "last" else start)

    def _passed(self, first_of_month: Ints) -> Floats:
        """The share of that year's run that lies before each day, less the usual share."""
        month = month_of(first_of_month)
        first_year = year_of(first_of_month.min())
        last_year = year_of(first_of_month.max())
        if first_year < FIRST_YEAR:
            raise CalendarizeError(
                f"an Easter effect is asked for in {first_year}, but the Gregorian Easter began in {FIRST_YEAR}. "
                "Check the dates, or leave Easter out."
            )
        sunday = np.take(WESTERN.days(range(first_year, last_year + 1)), month // 12 + 1970 - first_year)
        share = np.clip((first_of_month - sunday) / self.days + 1, 0, 1)
        return share - np.array(usual_shares(self.days))[month % 12]


@dataclass(frozen=True, eq=False)
class Outlier(Effect):
    """One odd period (AO), a shift of level (LS), or a change that fades by 0.7 a month (TC)."""

    kind: str
    month: int
    """Counted from January 1970."""

    def values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        months_per_period = month_of(stop) - month_of(start)
        periods_since = -((self.month - month_of(start)) // months_per_period)  # 0 in the period that holds it
        if self.kind == "AO":
            return np.where(periods_since == 0, 1.0, 0.0)
        if self.kind == "LS":
            return np.where(periods_since >= 0, 0.0, -1.0)
        months_since = np.maximum(periods_since, 0) * months_per_period
        return np.where(periods_since >= 0, 0.7**months_since, 0.0)


def named_effects(name: str) -> dict[str, Pattern | None]:
    """The regressors that a name stands for. The constant is None, since its path depends on the model."""
    word = name.strip().lower()
    if word in ("constant", "intercept"):
        return {word: None}
    if word in ("trading_day", "td"):
        return {WEEKDAY_NAMES[weekday][:3]: Weekday(weekday) for weekday in range(_SUNDAY)}
    if word == "leap_year":
        return {word: LeapYear()}
    if easter_run := _EASTER_NAME.fullmatch(word):
        days = int(easter_run["days"] or USUAL_EASTER_DAYS)
        if 1 <= days <= MOST_EASTER_DAYS:
            return {"easter": EasterRun(days)}
    if outlier := _OUTLIER_NAME.fullmatch(word):
        january = (int(outlier["year"]) - 1970) * 12
        months_later = int(outlier["month"]) - 1 if outlier["month"] else 3 * (int(outlier["quarter"]) - 1)
        return {name: Outlier(outlier["kind"].upper(), january + months_later)}
    raise CalendarizeError(f"regressors has {name!r}, which is not known. {near_matches(name, _NAMES)}")
