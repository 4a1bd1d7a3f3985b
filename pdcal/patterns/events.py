"""The days around which events are placed: Easter, a named holiday, or dates."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
from dateutil import easter

from pdcal.calendars.days import day_number
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.holidays import Holidays, own_days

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
    words = re.sub(r"\(.*?\)|['\N{RIGHT SINGLE QUOTATION MARK}.]", "", text).replace("-", " ").split()
    key = " ".join(words[:-1] if len(words) > 1 and words[-1] == "day" else words)
    return _SYNONYMS.get(key, key)


@dataclass(frozen=True)
class Easter:
    method: int

    def days(self, first: int, last: int) -> Ints:
        years = range(max(first, 1583), last + 1)  # there was no Gregorian Easter before
        return np.array([day_number(easter.easter(year, self.method)) for year in years], dtype=np.int64)


@dataclass(frozen=True)
class Yearly:
    month: int
    day: int

    def days(self, first: int, last: int) -> Ints:
        dates = (dt.date(year, self.month, 1) + dt.timedelta(self.day - 1) for year in range(first, last + 1))
        return np.array([day_number(date) for date in dates if date.month == self.month], dtype=np.int64)


@dataclass(frozen=True)
class Once:
    dates: tuple[int, ...]

    def days(self, first: int, last: int) -> Ints:
        return np.array(self.dates, dtype=np.int64)


@dataclass(frozen=True)
class Named:
    closures: Holidays
    key: str

    def days(self, first: int, last: int) -> Ints:
        days = np.unique([day for day, name in self.closures.named(first, last) if holiday_key(name) == self.key])
        # A holiday that lasts several days is anchored on its first.
        return days[np.diff(days, prepend=-(1 << 30)) > 7].astype(np.int64)


Anchor = Easter | Yearly | Once | Named
"""Its `days(first, last)` gives an event's day 0 in each of those years."""


def read_anchor(anchor: object, closures: Holidays) -> Anchor:
    if not isinstance(anchor, str) or re.search(r"\d{4}", anchor):
        dates = anchor if isinstance(anchor, tuple | frozenset) else [anchor]
        return Once(tuple(own_days(dates, "an anchor in events")[1].tolist()))
    if numbers := re.fullmatch(r"\s*(\d\d?)-(\d\d?)\s*", anchor):
        try:
            date = dt.date(2000, int(numbers[1]), int(numbers[2]))
        except ValueError as error:
            raise CalendarizeError(
                f"events has {anchor!r}, which is no month and day. Write it like '12-24'."
            ) from error
        return Yearly(date.month, date.day)
    key = holiday_key(anchor)
    if key in _EASTERS:
        return Easter(_EASTERS[key])
    if key is not None and any(holiday_key(name) == key for _, name in closures.named(*_YEARS_SEARCHED)):
        return Named(closures, key)
    names = {
        name.replace(" (estimated)", "")
        for _, name in closures.named(*_YEARS_SEARCHED, native=False)
        if holiday_key(name)
    }
    cure = "" if closures else " Other holidays need holidays=, with holiday_weight=1 if they should not close."
    raise CalendarizeError(
        f"events has {anchor!r}, which is not the name of one holiday here. "
        f"{near_matches(anchor, ['Easter', 'Orthodox Easter', *sorted(names)])}{cure}"
    )
