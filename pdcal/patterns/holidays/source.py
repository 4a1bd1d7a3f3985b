"""`Source`: a frozen stand-in for an object of the `holidays` package, which is called an entity here.

An entity fills itself in as it is asked about years, so it cannot be shared. A source works out each year on a new
entity, and keeps only the immutable result. No year can then depend on another that was asked for before.
"""

from __future__ import annotations

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pdcal.calendars.days import day_number
from pdcal.core.arrays import Bools
from pdcal.patterns.frozen import FrozenArray, without_caches
from pdcal.patterns.holidays.package_warnings import record_warnings


class NamedDay(NamedTuple):
    day: int
    name: str


@dataclass(frozen=True)
class HolidayYear:
    days: tuple[int, ...]
    names: tuple[NamedDay, ...]
    """A day on which two holidays fall is listed twice."""
    warnings: tuple[str, ...]
    """What the package warned of."""


class Source(ABC):
    """The holidays of any year. Threads that ask for one year at once may each work it out, with the same result."""

    @abstractmethod
    def new_entity(self) -> Any:
        """An entity with no year filled in, which nothing else refers to."""

    def edit(self, entity: Any, year: int) -> None:  # noqa: B027
        """Make the user's own changes to an entity that has just filled in this year."""

    def year(self, year: int) -> HolidayYear:
        if year not in self._years:
            entity = self.new_entity()
            warnings = fill(entity, [year])
            self.edit(entity, year)
            dates = list(entity)
            self._years[year] = HolidayYear(
                days=tuple(map(day_number, dates)),
                names=tuple(NamedDay(day_number(date), name) for date in dates for name in entity.get_list(date)),
                warnings=tuple(warnings),
            )
        return self._years[year]

    def weekdays(self, year: int) -> Bools:
        """Whether each day of a year lies outside the weekend of that time, or is worked to make up for a holiday."""
        if year not in self._weekdays:
            entity = self.new_entity()
            fill(entity, years_around(year, year))
            self.edit(entity, year)
            ordinals = range(dt.date(year, 1, 1).toordinal(), dt.date(year, 12, 31).toordinal() + 1)
            worked = _are_worked(entity, list(map(dt.date.fromordinal, ordinals)))
            self._weekdays[year] = FrozenArray.of(np.array(worked))
        return self._weekdays[year].array

    @cached_property
    def _years(self) -> dict[int, HolidayYear]:
        return {}

    @cached_property
    def _weekdays(self) -> dict[int, FrozenArray]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return without_caches(self)


def _are_worked(entity: Any, dates: list[dt.date]) -> list[bool]:
    """A sum takes no weekend from its terms, so they are asked one by one, unless the user has given it a weekend."""
    parts = [part for part in parts_of(entity) if has_own_weekend(part)]
    if not parts or "weekend" in vars(entity):
        parts = [entity]
    return [
        date in entity.weekend_workdays
        or all(not part.is_weekend(date) or date in part.weekend_workdays for part in parts)
        for date in dates
    ]


def has_own_weekend(entity: Any) -> bool:
    """False for a mere list of days, such as a company's, which has no country and has kept the default weekend."""
    return bool(getattr(entity, "country", None) or getattr(entity, "market", None)) or set(entity.weekend) != {5, 6}


def years_around(first: int, last: int) -> range:
    """Some years and one on either side, since a holiday may be observed in the year before or after its own."""
    return range(max(first - 1, dt.MINYEAR), min(last + 1, dt.MAXYEAR) + 1)


def parts_of(entity: Any) -> list[Any]:
    """The terms of a sum such as `holidays.US() + holidays.MX()`, or else the entity alone."""
    return list(getattr(entity, "holidays", [entity]))


def fill(entity: Any, years: Iterable[int]) -> list[str]:
    """Have an entity work out some years, and return what it warned of."""
    with record_warnings(map(type, parts_of(entity))) as warnings:
        for year in years:
            if hasattr(entity, "holidays"):
                _fill_sum(entity, year)
            else:
                entity.get(dt.date(year, 7, 1))
    return warnings


def _fill_sum(total: Any, year: int) -> None:
    """Left to itself, a sum in holidays 0.85 works out each term twice, and so observes some holidays twice."""
    if year in total.years or not total.expand:
        return
    total.years.add(year)
    for part in parts_of(total):
        part.get(dt.date(year, 7, 1))
        total.update({date: name for date, name in part.items() if date.year == year})
