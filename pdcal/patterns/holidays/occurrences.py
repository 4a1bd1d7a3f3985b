"""The day on which a named holiday falls in each year, whether or not that day is listed.

A list of holidays is a list of days off. When Christmas falls on a Saturday, an exchange may list "Christmas Day
(observed)" on the Friday, "Christmas Day" on the Monday, or nothing. So several lists are asked, the most exact first.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable

from pdcal.calendars.days import day_number, to_date
from pdcal.patterns.holidays.names import holiday_key, is_holiday_for
from pdcal.patterns.holidays.place import Place
from pdcal.patterns.holidays.source import Source, fill

LEAST_GAP = 8
"""Days of one name that are closer than this belong to one occurrence."""
_FEAST_METHODS = {
    "lunar new year": "_add_chinese_new_years_day",
    "eid al fitr": "_add_eid_al_fitr_day",
    "eid al adha": "_add_eid_al_adha_day",
}
"""The methods with which the package's classes add a feast's own day, by their country's lunar calendar."""
_YEARS_NEARBY = 3


def occurrences(place: Place, key: str, years: Iterable[int]) -> list[int]:
    """The first day of each occurrence, in some years, of the holiday that has this `holiday_key`."""
    days = []
    for year in filter(place.covers, years):
        days += _found(place, key, year) or _on_a_weekend(place, key, year)
    return days


def first_days(days: Iterable[int]) -> list[int]:
    """The first of each run of days."""
    ordered = sorted(set(days))
    return [day for i, day in enumerate(ordered) if i == 0 or day - ordered[i - 1] >= LEAST_GAP]


def _found(place: Place, key: str, year: int) -> list[int]:
    """What the most exact list that knows of the holiday says."""
    listed = [day for version in place.versions for day in _listed(version, key, year)]
    own_days = [day for version in place.unobserved for day in _listed(version, key, year)]
    days_off = [day for day, name in place.in_english.year(year).names if is_holiday_for(name, key)]
    if place.is_exchange:
        in_country = _found(place.country, key, year) if place.country else []
        answers = [in_country, _feast_days(place, key, year), own_days, listed, days_off]
    else:
        answers = [_under_its_own_name(place, key, year), own_days, listed, _feast_days(place, key, year), days_off]
    days = next((answer for answer in answers if answer), [])
    # The afternoon before a feast may be listed under the feast's name.
    half_days = place.half_days(year)
    return first_days([day for day in days if day not in half_days] or days)


def _listed(source: Source, key: str, year: int) -> list[int]:
    return [day for day, name in source.year(year).names if holiday_key(name) == key]


def _under_its_own_name(place: Place, key: str, year: int) -> list[int]:
    """The listed days that have no label such as "(in lieu)". A country may move the feast itself to another day."""
    own_names = {name for version in place.unobserved for _, name in version.year(year).names}
    named = [each for version in place.versions for each in version.year(year).names]
    return [day for day, name in named if name in own_names and holiday_key(name) == key]


def _feast_days(place: Place, key: str, year: int) -> list[int]:
    """The days of a lunar feast, of which a year can have two. Empty if the place's class has no such calendar."""
    method = _FEAST_METHODS.get(key)
    if method is None or not hasattr(place.entity_class, method):
        return []
    entity = place.new_entity()
    fill(entity, [year])
    dict.clear(entity)
    getattr(entity, method)(key)
    return [day_number(date) for date in entity]


def _on_a_weekend(place: Place, key: str, year: int) -> list[int]:
    """The date that the holiday has in the years on both sides, if this year it is left out for being on a weekend."""
    before = [other for other in range(year - _YEARS_NEARBY, year) if place.covers(other)]
    after = [other for other in range(year + 1, year + _YEARS_NEARBY + 1) if place.covers(other)]
    dates: list[dt.date] = []
    for side in (before, after):
        found = [to_date(day) for other in side for day in _found(place, key, other)]
        if not found and len(side) == _YEARS_NEARBY:
            return []  # the holiday had not begun, or has ended
        dates += found
    month_days = {(date.month, date.day) for date in dates}
    if len(dates) < 2 or len(month_days) > 1 or month_days == {(2, 29)}:
        return []
    date = dates[0].replace(year=year)
    is_weekday = place.weekdays(year)[(date - dt.date(year, 1, 1)).days]
    return [] if is_weekday else [day_number(date)]
