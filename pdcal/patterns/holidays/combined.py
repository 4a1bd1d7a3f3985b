"""`Holidays`: everything that was passed as `holidays=`, combined."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import day_number, weekday_of, year_of
from pdcal.calendars.times import Times, require_whole
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.patterns.holidays.place import Place, read_place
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

    def days(self, first: int, last: int) -> Ints:
        """The sorted holidays of these years and the ones on either side, and all of the user's own."""
        days = {own.day for own in self.own_days}
        for source in self.sources:
            for year in years_around(first, last):
                days.update(source.year(year).days)
        return np.array(sorted(days), dtype=np.int64)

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
        for source in self.sources:
            worked &= np.concatenate([source.weekdays(year) for year in years])[position]
        return worked

    def warnings(self, first: int, last: int) -> list[str]:
        places = [place for source in self.sources for place in source.places]
        return [warning for place in places for warning in place.warnings(first, last)]


def _versions(source: Place | Snapshot, native: bool) -> list[Source]:
    """A source in each language whose names are wanted."""
    if native:
        return [source, *(version for place in source.places for version in place.translations)]
    english: list[Source] = [place.translations[0] for place in source.places if place.translations]
    return english or [source]


def read_holidays(given: Any, categories: str | Iterable[str] | None) -> Holidays:
    """Read the arguments `holidays=` and `categories=`."""
    if isinstance(categories, str):
        categories = [categories]
    chosen = None if categories is None else tuple(categories)
    snapshots, codes, dates = [], [], []
    names: dict[int, str] = {}
    for item in _as_items(given):
        if hasattr(item, "is_working_day"):  # an object of the holidays package, which is a Mapping too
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
    if chosen is not None and not codes:
        raise CalendarizeError("categories= picks among a country's holidays. Pass its code too: holidays='US'.")
    places = [read_place(code, chosen) for code in codes]
    if dates:
        _, days = read_days(dates, "holidays")
        for day in days.tolist():
            names.setdefault(day, "")
    return Holidays(sources=(*snapshots, *places), own_days=tuple(NamedDay(day, names[day]) for day in sorted(names)))


def _as_items(given: Any) -> Iterable[Any]:
    if given is None:
        return []
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [given]
    return given


def read_days(dates: Iterable[Any], argument: str) -> tuple[Ints, Ints]:
    """Every day of some dates or Periods, as (which entry, day)."""
    (read,) = read_dates({"the date": pd.Index(list(dates), tupleize_cols=False)})
    start, stop = require_whole(Times(read.first, read.closing(True), read.invalid_rows), argument)
    return Ranges(np.arange(len(start)), start, stop).cells()
