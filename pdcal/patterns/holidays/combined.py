"""`Holidays`: everything that was passed as `holidays=`, combined."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdcal.calendars.days import day_number, weekday_of, year_of
from pdcal.calendars.targets import whole_days
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.patterns.holidays.codes import read_place, require_categories
from pdcal.patterns.holidays.coverage import coverage_warnings
from pdcal.patterns.holidays.names import is_half_day
from pdcal.patterns.holidays.place import Place
from pdcal.patterns.holidays.snapshot import Snapshot, take_snapshot
from pdcal.patterns.holidays.source import NamedDay, Source, years_around


@dataclass(frozen=True)
class Holidays:
    """The days that a pattern treats as holidays. `first` and `last` are years, and both are included."""

    sources: tuple[Place | Snapshot, ...]
    own_days: tuple[NamedDay, ...]
    """The user's dates, in order. The name is empty if none was given."""

    def __bool__(self) -> bool:
        return bool(self.sources or self.own_days)

    @property
    def places(self) -> list[Place]:
        return [place for source in self.sources for place in source.places]

    @property
    def added_days(self) -> list[NamedDay]:
        """The user's own days, and those that the user has added to an object of the package."""
        return [*self.own_days, *(named for snapshot in self._snapshots for named in snapshot.added_days)]

    @property
    def _snapshots(self) -> list[Snapshot]:
        return [source for source in self.sources if isinstance(source, Snapshot)]

    def days(self, first: int, last: int) -> Ints:
        """The sorted holidays of these years and the ones on either side, and all of the user's own."""
        days = {own.day for own in self.own_days}
        for source in self.sources:
            for year in years_around(first, last):
                days.update(source.year(year).days)
        return np.array(sorted(days), dtype=np.int64)

    def half_days(self, first: int, last: int) -> Ints:
        """Those of `days` that take only part of the day. One that is a whole holiday anywhere is not among them."""
        half = {day for day, name in self.added_days if is_half_day(name)}
        whole = {day for day, name in self.added_days if not is_half_day(name)}
        for place in self.places:
            for year in filter(place.covers, years_around(first, last)):
                half_here = place.half_days(year)
                half |= half_here
                whole |= set(place.year(year).days) - half_here
        return np.intersect1d(self.days(first, last), np.array(list(half - whole), dtype=np.int64))

    def named(self, first: int, last: int, native: bool = True) -> list[NamedDay]:
        """The same days with their names: in English where there is one, and with `native` in the local language."""
        named = [own for own in self.own_days if own.name]
        for source in self.sources:
            for version in _versions(source, native):
                for year in years_around(first, last):
                    named += version.year(year).names
        return named

    def is_weekday(self, days: Ints) -> Bools:
        """Whether each of the sorted days lies outside every source's weekend, or is worked in place of a holiday."""
        if not self.sources:
            return weekday_of(days) < 5
        years = range(year_of(days[0]), year_of(days[-1]) + 1)
        position = days - day_number(dt.date(years[0], 1, 1))
        worked = np.ones(len(days), dtype=bool)
        with_weekends = [source for source in self.sources if any(place.has_own_weekend for place in source.places)]
        for source in with_weekends or self.sources:
            worked &= np.concatenate([source.weekdays(year) for year in years])[position]
        return worked

    def warnings(self, first: int, last: int) -> list[str]:
        with_days_off = {year_of(day) for day, _ in self.added_days}
        with_workdays = {year_of(day) for snapshot in self._snapshots for day in snapshot.added_workdays}
        warnings = []
        for place in self.places:
            warnings += coverage_warnings(place, first, last, with_days_off if place.is_exchange else with_workdays)
        return warnings


def _versions(source: Place | Snapshot, native: bool) -> list[Source]:
    """A source in each language whose names are wanted."""
    if native:
        return [source, *(version for place in source.places for version in place.versions)]
    if any(place.languages for place in source.places):
        return [place.in_english for place in source.places]
    return [source]


def read_holidays(given: Any, categories: str | Iterable[str] | None) -> Holidays:
    """Read the arguments `holidays=` and `categories=`."""
    if isinstance(categories, str):
        categories = [categories]
    chosen = None if categories is None else tuple(categories)
    snapshots, codes, dates = [], [], []
    has_class = False
    names: dict[int, str] = {}
    for item in _as_items(given):
        if callable(item) and hasattr(item, "is_working_day"):  # a class of the holidays package
            snapshots.append(take_snapshot(_new_entity(item, chosen)))
            has_class = True
        elif hasattr(item, "is_working_day"):  # one of its objects, which is a Mapping too
            snapshots.append(take_snapshot(item))
        elif isinstance(item, Mapping):
            given_names = list(item.values())
            entries, days = read_days(item, "holidays")
            for entry, day in zip(entries, days, strict=True):
                names[int(day)] = str(given_names[entry])
        elif isinstance(item, str) and not re.search(r"\d{4}|^\s*\d", item):
            codes.append(item)
        else:
            dates.append(item)
    if chosen is not None and not codes and not has_class:
        raise CalendarizeError("categories= picks among a country's holidays. Pass its code too: holidays='US'.")
    places = [read_place(code, chosen) for code in codes]
    if dates:
        _, days = read_days(dates, "holidays")
        for day in days.tolist():
            names.setdefault(day, "")
    return Holidays(sources=(*snapshots, *places), own_days=tuple(NamedDay(day, names[day]) for day in sorted(names)))


def _new_entity(entity_class: Any, categories: tuple[str, ...] | None) -> Any:
    try:
        entity = entity_class()
    except TypeError as error:
        name = entity_class.__name__
        raise CalendarizeError(f"holidays has the class {name}, which needs arguments. Pass {name}(...).") from error
    if categories is not None:
        require_categories(entity, categories)
        entity.categories = set(categories)
    return entity


def _as_items(given: Any) -> Iterable[Any]:
    if given is None:
        return []
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [given]
    return given


def read_days(dates: Iterable[Any], argument: str) -> tuple[Ints, Ints]:
    """Every day of some dates or Periods, as (which entry, day)."""
    start, stop = whole_days(list(dates), argument)
    return Ranges(np.arange(len(start)), start, stop).cells()
