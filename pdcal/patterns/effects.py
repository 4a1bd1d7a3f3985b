"""X-13's regression effects on a monthly or quarterly grid: trading day, leap year, Easter and outliers."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from dateutil import easter

from pdcal.calendars.days import WEEKDAY_NAMES, month_of, month_start, weekday_of, year_of
from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern, Request
from pdcal.patterns.events import Easter

_NAMES = ("constant", "trading_day", "leap_year", "easter", "easter[8]", "AO2020-04", "LS2020-04", "TC2020-04")


class Effect(Pattern):
    """`role` says where seasonal adjustment puts it: "seasonal", "trend" or "irregular"."""

    role = "seasonal"

    @property
    def _frequency(self) -> Frequency:
        return MONTH

    def _fits(self, grid: Frequency) -> bool:
        return True

    def _weights(self, request: Request) -> Floats:
        if not request.grid.in_months:
            raise CalendarizeError(
                "regression effects given by name need a grid of months or quarters. Use a DailyPattern."
            )
        cell = request.cells.cells()[1]
        return self._values(request.grid.first_day(cell), request.grid.first_day(cell + 1), request.day)

    def _values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        """For steps of these days. `day` is "last" or "first" for a stock."""
        raise AssertionError


def _moment(start: Ints, stop: Ints, day: str) -> Ints:
    return stop - 1 if day == "last" else start


@dataclass(frozen=True)
class Weekday(Effect):
    """A weekday's count less the Sundays'; for a stock, whether it is taken on that weekday or on a Sunday."""

    weekday: int

    def _values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        if day is not None:
            start, stop = _moment(start, stop, day), _moment(start, stop, day) + 1
        own, sundays = ((stop - start + 6 - (weekday - weekday_of(start)) % 7) // 7 for weekday in (self.weekday, 6))
        return (own - sundays).astype(float)


class LeapYear(Effect):
    def _values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        february = (month_of(stop - 1) - 1) // 12 * 12 + 1
        return (month_start(february + 1) - month_start(february) - 28.25) * (february >= month_of(start))


@cache
def _usual_shares(days: int) -> Floats:
    """What share of the days before Easter has passed by the start of each month, over the years 1600 to 2099."""
    before = Easter(easter.EASTER_WESTERN).days(1600, 2099)[:, np.newaxis] - np.arange(1, days + 1)
    return offsets(np.bincount(month_of(before.ravel()) % 12, minlength=12)) / before.size


@dataclass(frozen=True)
class EasterRun(Effect):
    """The share of the days before Easter in a step, less the usual one; for a stock, the sum of those so far."""

    days: int

    def _passed(self, day: Ints) -> Floats:
        first = year_of(day.min())
        sunday = Easter(easter.EASTER_WESTERN).days(first, year_of(day.max()))[month_of(day) // 12 + 1970 - first]
        return np.clip((day - sunday) / self.days + 1, 0, 1) - _usual_shares(self.days)[month_of(day) % 12]

    def _values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        return (
            self._passed(stop) - self._passed(start) if day is None else self._passed(stop if day == "last" else start)
        )


@dataclass(frozen=True)
class Outlier(Effect):
    """One odd step (AO), a shift of level (LS), or a change that fades by 0.7 a month (TC)."""

    kind: str
    month: int

    @property
    def role(self) -> str:  # type: ignore[override]
        return "trend" if self.kind == "LS" else "irregular"

    def _values(self, start: Ints, stop: Ints, day: str | None) -> Floats:
        first, size = month_of(start), month_of(stop) - month_of(start)
        since = -((self.month - first) // size)
        if self.kind == "LS":
            return (since >= 0) - 1.0
        return (since == 0) * 1.0 if self.kind == "AO" else (since >= 0) * 0.7 ** (np.maximum(since, 0) * size)


def named_effects(name: str) -> dict[str, Pattern | None]:
    """The regressors that a name stands for. The constant is None, since its path depends on the model."""
    word = name.strip().lower()
    if word in ("constant", "intercept"):
        return {word: None}
    if word in ("trading_day", "td"):
        return {day[:3]: Weekday(i) for i, day in enumerate(WEEKDAY_NAMES[:6])}
    if word == "leap_year":
        return {word: LeapYear()}
    if (match := re.fullmatch(r"easter(?:\[(\d+)\])?", word)) and 1 <= int(match[1] or 8) <= 25:
        return {"easter": EasterRun(int(match[1] or 8))}
    if match := re.fullmatch(r"(ao|ls|tc) ?(\d{4})(?:[-.](0?[1-9]|1[0-2])|-?q([1-4]))", word):
        month = (int(match[2]) - 1970) * 12 + (int(match[3]) - 1 if match[3] else 3 * int(match[4]) - 3)
        return {name: Outlier(match[1].upper(), month)}
    raise CalendarizeError(f"regressors has {name!r}, which is not known. {near_matches(name, _NAMES)}")
