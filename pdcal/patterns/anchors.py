"""The days around which events are placed: Easter, a named holiday, or dates."""

from __future__ import annotations

import calendar
import datetime as dt
import math
import re
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from dateutil import easter

from pdcal.calendars.days import day_number
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.holidays.combined import Holidays, read_days

_EASTERS = {
    "easter": easter.EASTER_WESTERN,
    "easter sunday": easter.EASTER_WESTERN,
    "western easter": easter.EASTER_WESTERN,
    "orthodox easter": easter.EASTER_ORTHODOX,
}
_SYNONYMS = dict.fromkeys(["chinese new year", "korean new year", "spring festival"], "lunar new year")
_YEARS_SEARCHED = (1990, 2035)


def holiday_key(name: str) -> str | None:
    """A name stripped to what identifies the holiday. None for the day on which one is observed instead."""
    text = name.casefold()
    if "observed" in text:
        return None
    text = re.sub(r"\(.*?\)|['\N{RIGHT SINGLE QUOTATION MARK}.]", "", text)
    words = text.replace("-", " ").split()
    if len(words) > 1 and words[-1] == "day":
        words.pop()
    key = " ".join(words)
    return _SYNONYMS.get(key, key)


@dataclass(frozen=True)
class Easter:
    method: int
    """dateutil's number for the Western or the Orthodox reckoning."""
    least_gap: ClassVar[int] = 330

    def days(self, first: int, last: int) -> Ints:
        years = range(max(first, 1583), last + 1)  # there was no Gregorian Easter before
        return np.array([day_number(easter.easter(year, self.method)) for year in years], dtype=np.int64)


@dataclass(frozen=True)
class Yearly:
    """The same month and day in every year that has it."""

    month: int
    day: int
    least_gap: ClassVar[int] = 365

    def days(self, first: int, last: int) -> Ints:
        years = [year for year in range(first, last + 1) if (self.month, self.day) != (2, 29) or calendar.isleap(year)]
        return np.array([day_number(dt.date(year, self.month, self.day)) for year in years], dtype=np.int64)


@dataclass(frozen=True)
class Dates:
    """The user's own dates."""

    day_numbers: tuple[int, ...]
    """Sorted and distinct."""

    @property
    def least_gap(self) -> float:
        return min(np.diff(self.day_numbers).tolist(), default=math.inf)

    def days(self, first: int, last: int) -> Ints:
        return np.array(self.day_numbers, dtype=np.int64)


@dataclass(frozen=True)
class NamedHoliday:
    """The holiday that has this `holiday_key`. One that lasts several days is anchored on its first."""

    holidays: Holidays
    key: str
    least_gap: ClassVar[int] = 8

    def days(self, first: int, last: int) -> Ints:
        matching = [day for day, name in self.holidays.named(first, last) if holiday_key(name) == self.key]
        days = np.unique(np.array(matching, dtype=np.int64))
        is_first = np.ones(len(days), dtype=bool)
        is_first[1:] = np.diff(days) >= self.least_gap
        return days[is_first]


Anchor = Easter | Yearly | Dates | NamedHoliday
"""`days(first, last)` gives an event's day 0 in each of those years. No two are closer than `least_gap` days."""


def read_anchor(anchor: object, holidays: Holidays) -> Anchor:
    if not isinstance(anchor, str) or re.search(r"\d{4}", anchor):
        dates = anchor if isinstance(anchor, tuple | frozenset) else [anchor]
        _, days = read_days(dates, "an anchor in events")
        return Dates(tuple(np.unique(days).tolist()))
    month_and_day = re.fullmatch(r"\s*(?P<month>\d\d?)-(?P<day>\d\d?)\s*", anchor)
    if month_and_day:
        try:
            date = dt.date(2000, int(month_and_day["month"]), int(month_and_day["day"]))  # a leap year
        except ValueError as error:
            raise CalendarizeError(
                f"events has {anchor!r}, which is no month and day. Write it like '12-24'."
            ) from error
        return Yearly(date.month, date.day)
    key = holiday_key(anchor)
    if key in _EASTERS:
        return Easter(_EASTERS[key])
    if key is not None and any(holiday_key(name) == key for _, name in holidays.named(*_YEARS_SEARCHED)):
        return NamedHoliday(holidays, key)
    raise _unknown_holiday(anchor, holidays)


def _unknown_holiday(anchor: str, holidays: Holidays) -> CalendarizeError:
    known = holidays.named(*_YEARS_SEARCHED, native=False)
    names = {name.replace(" (estimated)", "") for _, name in known if holiday_key(name)}
    cure = "" if holidays else " Other holidays need holidays=, with holiday_weight=1 if they should not close."
    return CalendarizeError(
        f"events has {anchor!r}, which is not the name of one holiday here. "
        f"{near_matches(anchor, ['Easter', 'Orthodox Easter', *sorted(names)])}{cure}"
    )
