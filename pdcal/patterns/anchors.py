"""The days around which events are placed: Easter, a day of the year, dates, or a named holiday.

A list of holidays is a list of days off. When Christmas falls on a Saturday, an exchange may list "Christmas Day
(observed)" on the Friday, "Christmas Day" on the Monday, or nothing. So several lists are asked, the most exact first.
"""

from __future__ import annotations

import calendar
import datetime as dt
import itertools
import re
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter

from pdcal.calendars.days import day_number, to_date, year_of
from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import error
from pdcal.core.ranges import FAR
from pdcal.patterns import saved
from pdcal.patterns.holidays import Holidays, Named, Place, read_days, show_years, years_around
from pdcal.patterns.saved import ByType

FIRST_YEAR = 1583
"""There was no Gregorian Easter before."""

_MAINLY_ORTHODOX = {
    *("BG", "BY", "CY", "EG", "ER", "ET", "GE", "GR", "KG"),
    *("KZ", "MD", "ME", "MK", "RO", "RS", "RU", "SD", "UA"),
}
"""Countries whose Christians mostly keep the Orthodox Easter. Some list no holiday for it, and some list both."""

_EASTER_HOLIDAY = re.compile(r"easter|good friday|holy (friday|saturday)", re.IGNORECASE)

_TELLING_YEARS = (2021, 2024)
"""Years in which the two Easters are at least four weeks apart."""

_SYNONYMS = dict.fromkeys(
    ["chinese new year", "chinese new years", "korean new year", "spring festival"], "lunar new year"
)

_LEAST_GAP = 8
"""Days of one name that are closer than this belong to one occurrence."""
_FEAST_METHODS = {
    "lunar new year": "_add_chinese_new_years_day",
    "eid al fitr": "_add_eid_al_fitr_day",
    "eid al adha": "_add_eid_al_adha_day",
}
"""The methods with which the package's classes add a feast's own day, by their country's lunar calendar."""

_YEARS_SEARCHED = range(1990, 2036)
_LONGEST_YEAR = 400
"""The most days from one occurrence to the next: a feast that moves across New Year can skip a calendar year."""

_MOST_MOVED = 35
"""The most days by which a feast's date differs from one year to the next."""


class Easter(NamedTuple):
    orthodox: bool

    def days(self, years: Iterable[int], holidays: object = None) -> list[int]:
        """Each anchor has this: its event's day 0 in those years."""
        return [
            day_number(easter(year, EASTER_ORTHODOX if self.orthodox else EASTER_WESTERN))
            for year in years
            if year >= FIRST_YEAR
        ]


WESTERN, ORTHODOX = Easter(False), Easter(True)


class Yearly(NamedTuple):
    """The same month and day in every year that has it."""

    month: int
    day: int

    def days(self, years: Iterable[int], holidays: object = None) -> list[int]:
        return [day_number(dt.date(year, *self)) for year in years if self != (2, 29) or calendar.isleap(year)]


class Dates(NamedTuple):
    dates: tuple[int, ...]

    def days(self, years: range, holidays: object) -> list[int]:
        return list(self.dates)


class NamedHoliday(NamedTuple):
    """One that lasts several days is anchored on its first."""

    name: str

    def _added(self, holidays: Holidays) -> list[int]:
        return [day for day, name in holidays.added_days() if holiday_key(name) == holiday_key(self.name)]

    def days(self, years: range, holidays: Holidays) -> list[int]:
        key = holiday_key(self.name)
        return _first_days(
            self._added(holidays)
            + [day for place in holidays.places for year in years for day in _occurrences(place, key, year)]
        )

    def warnings(self, years: range, holidays: Holidays) -> list[str]:
        missing = {
            year for place in holidays.places for year in years if _is_missing(place, holiday_key(self.name), year)
        }
        missing -= set(map(year_of, self._added(holidays)))
        return [
            f"events has {self.name!r}, but no holiday has that name in {show_years(sorted(missing))}, so the "
            "event is left out there. In place of the name, give a tuple of its dates in all years."
        ] * bool(missing)


Anchor: TypeAlias = Easter | Yearly | Dates | NamedHoliday
_TYPES = {Easter: "easter", Yearly: "yearly", Dates: "dates", NamedHoliday: "holiday"}
ANCHOR = ByType(
    lambda anchor: (_TYPES[type(anchor)], *anchor),
    easter=(Easter, {"orthodox": saved.flag}),
    yearly=(Yearly, {"month": saved.whole(1, 12), "day": saved.whole(1, 31)}),
    dates=(lambda dates: Dates(tuple(sorted(dates))), {"dates": [saved.DATE]}),
    holiday=(NamedHoliday, {"name": saved.text}),
)


def read_anchor(anchor: Any, holidays: Holidays) -> Anchor:
    if isinstance(anchor, str) and not re.search(r"\d{4}", anchor):
        key = holiday_key(anchor)
        if month_and_day := re.fullmatch(r"\s*(\d\d?)-(\d\d?)\s*", anchor):
            anchor = Yearly(*map(int, month_and_day.groups()))
        elif words := re.fullmatch("(western |orthodox )?easter( sunday)?", key):
            anchor, *others = [Easter(words[1] == "orthodox ")] if words[1] else easters_kept(holidays)
            if others:
                raise error("two_easters", anchor=key.title())
        else:
            anchor = NamedHoliday(anchor)
    elif not isinstance(anchor, Anchor):
        anchor = Dates(
            tuple(
                np.unique(
                    read_days(anchor if isinstance(anchor, tuple | frozenset) else [anchor], "an anchor in events")[1]
                ).tolist()
            )
        )
    if isinstance(anchor, Yearly) and not (
        1 <= anchor.month <= 12 and 1 <= anchor.day <= calendar.monthrange(2000, anchor.month)[1]
    ):
        raise CalendarizeError(
            f"events has '{anchor.month:02}-{anchor.day:02}', which is no month and day. Write it like '12-24'."
        )
    if isinstance(anchor, NamedHoliday):
        years = [*_YEARS_SEARCHED[::-1], *(year for place in holidays.places for year in place.only_years or ())]
        if not holiday_key(anchor.name) or not any(anchor.days(range(year, year + 1), holidays) for year in years):
            names = {
                name.replace(" (estimated)", "") for _, name in holidays.named(_YEARS_SEARCHED) if holiday_key(name)
            }
            raise CalendarizeError(
                f"events has {anchor.name!r}, which is not the name of one holiday here. "
                f"{near_matches(anchor.name, ['Easter', 'Orthodox Easter', *sorted(names)])}"
                + " Other holidays need holidays=, with holiday_weight=1 if they should not close."
                * (not holidays)
            )
    return anchor


def easters_kept(holidays: Holidays) -> list[Easter]:
    """The Easters of the places whose holidays these are: one, or both with the Western first."""
    kept = set()
    for place in holidays.places:
        days = np.array(
            [day for year in _TELLING_YEARS for day, name in place.in_english(year) if _EASTER_HOLIDAY.search(name)]
        )
        listed = {
            own for own in (WESTERN, ORTHODOX) if (np.abs(np.subtract.outer(days, own.days(_TELLING_YEARS))) <= 2).any()
        }
        kept |= (
            listed
            if len(listed) == 1 or place.code is None
            else {ORTHODOX}
            if place.code in _MAINLY_ORTHODOX
            else listed or {WESTERN}
        )
    return sorted(kept) or [WESTERN]


@cache
def holiday_key(name: str) -> str:
    """A name stripped to what identifies the holiday. It is empty for the day on which one is observed instead."""
    words = re.sub(r"\(.*?\)|['\N{RIGHT SINGLE QUOTATION MARK}.]", "", name.casefold()).replace("-", " ").split()
    key = " ".join(words).removesuffix(" day")
    return "" if "observed" in name.casefold() else _SYNONYMS.get(key, key)


def _first_days(days: Iterable[int]) -> list[int]:
    """The first of each run of days."""
    return [day for before, day in itertools.pairwise([-FAR, *sorted(days)]) if day - before >= _LEAST_GAP]


@lru_cache(maxsize=20_000)
def _listed(place: Place, key: str, year: int) -> list[int]:
    """What the most exact list that knows of the holiday says."""

    def called(**settings: bool) -> Named:
        return [
            (day, name)
            for language in [*place.languages, place.empty.language]
            for day, name in place.named(year, language=language, **settings)
            if holiday_key(name) == key
        ]

    listed, unmoved = called(), dict(called(observed=False))
    # Such as "Eid al-Fitr Holiday".
    days_off = [day for day, name in place.in_english(year) if holiday_key(name.replace(" Holiday", "")) == key]
    feast = []
    if hasattr(place.empty, method := _FEAST_METHODS.get(key, "")) and place.covers(year):
        (entity := place.filled([year])).clear()
        getattr(entity, method)(key)
        feast = list(map(day_number, entity))
    if place.market:
        countries = [base for base in type(place.empty).__mro__ if base.__module__.startswith("holidays.countries.")]
        of_country = _listed(Place(countries[0]()), key, year) if countries and place.covers(year) else []
        days = set(of_country or feast or unmoved or dict(listed) or days_off)
    else:  # a country may move the feast itself to another day, where it has no label such as "(in lieu)"
        same_name = [day for day, name in listed if name in unmoved.values()]
        days = set(same_name or unmoved or dict(listed) or feast or days_off)
    return _first_days(days - place.half_days(year) or days)  # the afternoon before a feast may have its name


def _occurrences(place: Place, key: str, year: int) -> list[int]:
    """A holiday that is left out for being on a weekend has the date that it has in the years on both sides."""
    if (days := _listed(place, key, year)) or not place.covers(year):
        return days
    dates = []
    for side in range(year - 3, year), range(year + 1, year + 4):
        found = [to_date(day) for other in filter(place.covers, side) for day in _listed(place, key, other)]
        if not found and all(map(place.covers, side)):
            return []  # the holiday had not begun, or has ended
        dates += found
    usual = {Yearly(date.month, date.day) for date in dates}
    weekend, worked = place.weekends(year)
    return [day for day in usual.pop().days([year]) if day in weekend - worked] if len(usual) == 1 < len(dates) else []


def _is_missing(place: Place, key: str, year: int) -> bool:
    """Whether a year is a gap in a yearly holiday, or one in which a new name takes its place."""
    if not place.covers(year) or _occurrences(place, key, year):
        return False
    days = [
        day
        for other in range(min(year, _YEARS_SEARCHED.start), max(year, _YEARS_SEARCHED.stop))
        for day in _occurrences(place, key, other)
    ]
    if not days or len(days) < (year_of(days[-1]) - year_of(days[0])) / 2:
        return False  # this place does not have it, or not every year
    if 0 < (after := sum(year_of(day) < year for day in days)) < len(days):
        return days[after] - days[after - 1] > _LONGEST_YEAR
    last, next_year, year_after = (
        {
            holiday_key(name)
            for other in years_around(year_of(day), year_of(day))
            for own, name in place.in_english(other, observed=False)
            if abs(own - day) <= _MOST_MOVED
        }
        for day in (range(days[-1], FAR, 365) if after else range(days[0], -FAR, -365))[:3]
    )
    return bool(next_year & year_after - last)
