"""The years in which a named holiday is not found, although it probably took place."""

from __future__ import annotations

from pdcal.calendars.days import year_of
from pdcal.patterns.holidays.names import holiday_key
from pdcal.patterns.holidays.occurrences import occurrences
from pdcal.patterns.holidays.place import Place

YEARS_SEARCHED = (1990, 2035)
_LONGEST_YEAR = 400
"""The most days from one occurrence to the next: a feast that moves across New Year can skip a calendar year."""
_MOST_MOVED = 35
"""The most days by which a feast's date differs from one year to the next."""


def missing_years(place: Place, key: str, first: int, last: int) -> list[int]:
    """Those of the years `first` to `last` that are gaps in a yearly holiday, or in which it has another name."""
    absent = [year for year in range(first, last + 1) if place.covers(year) and not occurrences(place, key, [year])]
    if not absent:
        return []
    days = occurrences(place, key, range(min(first, YEARS_SEARCHED[0]), max(last, YEARS_SEARCHED[1]) + 1))
    if not days or len(days) < (year_of(days[-1]) - year_of(days[0])) / 2:
        return []  # this place does not have it, or not every year
    return [year for year in absent if _is_missing(place, days, year)]


def _is_missing(place: Place, days: list[int], year: int) -> bool:
    before = [day for day in days if year_of(day) < year]
    after = [day for day in days if year_of(day) > year]
    if before and after:
        return after[0] - before[-1] > _LONGEST_YEAR
    return _is_renamed(place, before[-1], step=1) if before else _is_renamed(place, after[0], step=-1)


def _is_renamed(place: Place, day: int, step: int) -> bool:
    """Whether a new name takes a holiday's place in the two years after its last day, or before its first."""
    this_year, next_year, year_after = (_keys_near(place, day + 365 * step * years) for years in range(3))
    return bool((next_year & year_after) - this_year)


def _keys_near(place: Place, day: int) -> set[str | None]:
    years = {year_of(day - _MOST_MOVED), year_of(day + _MOST_MOVED)}
    named = [each for year in years for each in place.unobserved[0].year(year).names]
    return {holiday_key(name) for other, name in named if abs(other - day) <= _MOST_MOVED}
