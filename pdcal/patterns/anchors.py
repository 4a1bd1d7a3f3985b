"""The days around which events are placed: Easter, a named holiday, or dates."""

from __future__ import annotations

import calendar
import datetime as dt
import math
import re
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from pdcal.calendars.days import day_number, year_of
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.patterns.easter import ORTHODOX, WESTERN, Easter, easters_kept
from pdcal.patterns.holidays.combined import Holidays, read_days
from pdcal.patterns.holidays.coverage import show_years
from pdcal.patterns.holidays.missing_years import YEARS_SEARCHED, missing_years
from pdcal.patterns.holidays.names import holiday_key, is_holiday_for
from pdcal.patterns.holidays.occurrences import LEAST_GAP, first_days, occurrences
from pdcal.patterns.holidays.place import Place
from pdcal.patterns.holidays.source import years_around

_EASTERS = {
    "western easter": WESTERN,
    "western easter sunday": WESTERN,
    "orthodox easter": ORTHODOX,
    "orthodox easter sunday": ORTHODOX,
}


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
    places: tuple[Place, ...]
    """Those of `holidays` that have a holiday of this name."""
    as_written: str = field(compare=False)
    least_gap: ClassVar[int] = LEAST_GAP

    def days(self, first: int, last: int) -> Ints:
        days = self._added_days()
        for place in self.places:
            days += occurrences(place, self.key, years_around(first, last))
        return np.array(first_days(days), dtype=np.int64)

    def warnings(self, first: int, last: int) -> list[str]:
        missing = {year for place in self.places for year in missing_years(place, self.key, first, last)}
        missing -= set(map(year_of, self._added_days()))
        if not missing:
            return []
        return [
            f"events has {self.as_written!r}, but no holiday has that name in {show_years(sorted(missing))}, so the "
            "event is left out there. In place of the name, give a tuple of its dates in all years."
        ]

    def _added_days(self) -> list[int]:
        return [day for day, name in self.holidays.added_days if holiday_key(name) == self.key]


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
    if key in ("easter", "easter sunday"):
        return _local_easter(anchor, holidays)
    if key in _EASTERS:
        return _EASTERS[key]
    if key:
        places = tuple(place for place in holidays.places if _has_holiday(place, key))
        if places or any(holiday_key(name) == key for _, name in holidays.added_days):
            return NamedHoliday(holidays, key, places, as_written=anchor)
    raise _unknown_holiday(anchor, holidays)


def _local_easter(anchor: str, holidays: Holidays) -> Easter:
    easter, *others = easters_kept(holidays)
    if others:
        warn("two_easters", anchor=anchor)
    return easter


def _has_holiday(place: Place, key: str) -> bool:
    years = [year for year in place.only_years or years_around(*YEARS_SEARCHED) if place.covers(year)]
    return any(
        holiday_key(name) == key or is_holiday_for(name, key)
        for version in (*place.versions, *place.unobserved)
        for year in years
        for _, name in version.year(year).names
    )


def _unknown_holiday(anchor: str, holidays: Holidays) -> CalendarizeError:
    known = holidays.named(*YEARS_SEARCHED, native=False)
    names = {name.replace(" (estimated)", "") for _, name in known if holiday_key(name)}
    cure = "" if holidays else " Other holidays need holidays=, with holiday_weight=1 if they should not close."
    return CalendarizeError(
        f"events has {anchor!r}, which is not the name of one holiday here. "
        f"{near_matches(anchor, ['Easter', 'Orthodox Easter', *sorted(names)])}{cure}"
    )
