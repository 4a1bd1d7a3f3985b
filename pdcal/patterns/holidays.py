"""Everything that `holidays=` takes: places of the `holidays` package, its objects, and the user's own dates.

An object of that package, called an entity here, fills itself in as it is asked about years, so it cannot be shared.
Each year is worked out on a new copy of an empty one. The package is imported on first use.
"""

from __future__ import annotations

import copy
import datetime as dt
import importlib
import itertools
import re
import statistics
import threading
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.days import day_number, weekday_of, year_of
from pdcal.calendars.targets import whole_days
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import show_day
from pdcal.core.problems import error
from pdcal.core.ranges import Ranges

Named: TypeAlias = list[tuple[int, str]]
"""Days and their names. A day on which two holidays fall is listed twice."""

_HALF_DAY = re.compile(
    r"half[- ]day|early clos|\((from \d+(:\d\d)? ?[ap]m|afternoon\)|markets (close|pause) (at|early)|workday short)",
    re.IGNORECASE,
)
_SWAP_YEARS = range(2024, 2050)
"""A country that swaps no day in these years has given the practice up."""

_FIRST_TABLE_END = 2030
"""A holiday whose last year is earlier was abolished, or is announced year by year."""

_FILTERS = threading.Lock()
"""Two threads that swap the filters of warnings at once would leave the wrong ones behind."""
CHECKED_YEARS = range(1990, 2051)


def years_around(first: int, last: int) -> range:
    """Some years and one on either side, since a holiday may be observed in the year before or after its own."""
    return range(max(first - 1, dt.MINYEAR), min(last + 1, dt.MAXYEAR) + 1)


def show_years(years: list[int]) -> str:
    if len(years) <= 3:
        return ", ".join(map(str, years))
    return f"{len(years)} years from {years[0]} to {years[-1]}"


def _named(entity: Any) -> Named:
    return [(day_number(date), name) for date, names in entity.items() for name in names.split("; ")]


def _days(dates: Iterable[dt.date]) -> frozenset[int]:
    return frozenset(map(day_number, dates))


def weekend_set_in(entity: Any) -> frozenset[int] | None:
    """If the user has set it."""
    return frozenset(entity.weekend) if "weekend" in vars(entity) else None


class Place:
    """A country, a subdivision or an exchange: the rules of an entity, and the weekend days that were added to it."""

    def __init__(self, entity: Any, only_years: tuple[int, ...] | None = None) -> None:
        """`only_years` are those of an entity that was made with `expand=False`."""
        self.empty, self.only_years = copy.deepcopy(entity), only_years
        for filled in self.empty, self.empty.years, self.empty.weekend_workdays:
            filled.clear()
        self.empty.expand, self.market = True, getattr(entity, "market", None)
        # Each of a group of exchanges, such as Euronext's XOSL, is a subdivision.
        self.code = (
            (self.market and not entity.subdivisions and entity.subdiv)
            or self.market
            or getattr(entity, "country", None)
        )
        own = entity.default_language
        self.languages = (
            list(dict.fromkeys(["en_US"] * ("en_US" in entity.supported_languages) + [own]))
            if own
            else [entity.language]
        )
        """English if there is a translation, and the country's own. Left unsaid, the language follows the locale."""
        self.added_workdays = _days(entity.weekend_workdays)
        self.added_workdays -= self.workdays(
            {year for day in self.added_workdays for year in years_around(year_of(day), year_of(day))}
        )

    def covers(self, year: int) -> bool:
        return self.empty.start_year <= year <= self.empty.end_year and (
            self.only_years is None or year in self.only_years
        )

    def filled(self, years: Iterable[int], **settings: Any) -> Any:
        entity = copy.copy(self.empty)
        vars(entity).update(settings)  # a user's own class may take any arguments, or none
        entity = copy.deepcopy(entity)  # which also loads its language
        with _FILTERS, warnings.catch_warnings():  # some countries warn of years that are only searched
            warnings.filterwarnings("ignore", module="holidays")
            for year in years:
                entity.get(dt.date(year, 7, 1))
        return entity

    @lru_cache(maxsize=20_000)  # noqa: B019
    def named(self, year: int, **settings: Any) -> Named:
        try:
            return _named(self.filled([year], **settings)) if self.only_years is None or year in self.only_years else []
        except KeyError:  # a user's own class removes a name or a date that these settings do not give
            return _named(self.filled([year]))

    def in_english(self, year: int, **settings: Any) -> Named:
        """Or in the only language that the place has."""
        return self.named(year, language=self.languages[0], **settings)

    def half_days(self, year: int) -> set[int]:
        """The holidays that take only part of the day, by their category or by their name."""
        others = frozenset(self.empty.categories - {"half_day"} or [self.empty.default_category])
        whole = (
            self.in_english(year, categories=others) if "half_day" in self.empty.categories else self.in_english(year)
        )
        return set(dict(self.in_english(year))) - {day for day, name in whole if not _HALF_DAY.search(name)}

    def workdays(self, years: Iterable[int]) -> frozenset[int]:
        """The weekend days that its rules have worked, to make up for a holiday."""
        return _days(self.filled(years).weekend_workdays)

    @lru_cache(maxsize=5000)  # noqa: B019
    def weekends(self, year: int) -> tuple[frozenset[int], frozenset[int]]:
        """A year's weekend days, and those of them that are worked."""
        entity = self.filled(years_around(year, year))
        return _days(filter(entity.is_weekend, _dates_in(year))), _days(entity.weekend_workdays) | self.added_workdays

    @property
    def has_own_weekend(self) -> bool:
        """False for a mere list of days, such as a company's, which has kept the default weekend."""
        return bool(self.code) or set(self.empty.weekend) != {5, 6}

    def _last_years(self, until: int) -> list[int]:
        """For each feast that comes from a table which stops before this year, its last. It is then gone for good."""
        if until <= _FIRST_TABLE_END:
            return []
        years = range(_FIRST_TABLE_END - 5, min(until + 10, self.empty.end_year) + 1)
        names = pd.DataFrame(
            [(name.split(" (")[0], year) for year in years for _, name in self.in_english(year)],
            columns=["name", "year"],
        )
        feasts = names.groupby("name")["year"].agg(["max", "nunique"])
        is_yearly = feasts["nunique"] > 0.6 * (feasts["max"] - years.start + 1)
        return sorted(feasts["max"][is_yearly & feasts["max"].between(_FIRST_TABLE_END, years.stop - 12)])

    @lru_cache(maxsize=1000)  # noqa: B019
    def warnings(self, first: int, last: int, given: frozenset[int], completed: frozenset[int]) -> list[str]:
        """Of the years that the package knows only in part. Those that it does not reach are refused.

        The user has added holidays in the years `given`, and swapped days in those in `completed`.
        """
        if self.code is None:
            return []
        for year in first, last:  # so that the package gives its own
            copy.deepcopy(self.empty).get(dt.date(year, 7, 1))
        code = f"{self.code}-{self.empty.subdiv}" if self.empty.subdiv in self.empty.subdivisions else self.code
        found, years, add = [], range(first, last + 1), f"add those dates yourself: holidays=[{code!r}, *dates]."
        ends = self._last_years(last)
        known = range(self.empty.start_year, (statistics.mode(ends) if ends else self.empty.end_year) + 1)
        if beyond := [year for year in years if year not in known and year not in given]:
            raise error("holidays_unknown", code_given=code, years=show_years(beyond), first=known[0], last=known[-1])
        if lacking := sorted(
            {year for year in years if year > min(ends, default=last) or not self.covers(year)} - given
        ):
            found.append(f"holidays lacks some or all of {self.code}'s in {show_years(lacking)}. You may {add}")
        swaps = [
            year
            for year in _SWAP_YEARS
            if self.empty.has_substituted_holidays and "substituted from" in str(self.in_english(year))
        ]
        if unknown := [
            year for year in years if year > max(swaps, default=last) and self.covers(year) and year not in completed
        ]:
            found.append(
                f"{self.code} announces year by year which working days it swaps for days off, and holidays has them "
                f"only up to {swaps[-1]}, so none counts in {show_years(unknown)}. Upgrade the holidays package, or "
                + (
                    add
                    if self.market
                    else "pass one of its objects, after .append(days_off) and .weekend_workdays.update(days_worked)."
                )
            )
        return found


def _dates_in(year: int) -> Iterator[dt.date]:
    return map(dt.date.fromordinal, range(dt.date(year, 1, 1).toordinal(), dt.date(year, 12, 31).toordinal() + 1))


@dataclass(frozen=True, eq=False)
class HolidayList:
    """A code, or a user's entity as it was. Its rules and edits are apart, so its filled years do not count."""

    places: tuple[Place, ...]
    """One, or several for a sum such as `holidays.US() + holidays.MX()`."""
    edits: tuple[tuple[int, str | None], ...] | None = None
    """The days that the user added, renamed or, with None, removed. A code has none."""
    removed_workdays: frozenset[int] = frozenset()
    weekend: frozenset[int] | None = None
    added_workdays: frozenset[int] = frozenset()
    """These two are a sum's own."""

    @staticmethod
    def of(entity: Any) -> HolidayList:
        parts = getattr(entity, "holidays", [entity])
        years = set(entity.years).union(*(part.years for part in parts))
        places = tuple(Place(part, None if entity.expand else tuple(sorted(years))) for part in parts)
        # A sum may lag behind its parts.
        actual = {
            *_named(entity),
            *(own for part in parts for own in _named(part) if year_of(own[0]) not in entity.years),
        }
        actual.update(
            own
            for part, place in zip(parts, places, strict=True)
            for year in years - entity.years - part.years
            for own in place.named(year)
        )
        changed = sorted(dict(actual ^ {own for place in places for year in years for own in place.named(year)}))
        edits = tuple((day, "; ".join(sorted(name for own, name in actual if own == day)) or None) for day in changed)
        worked = _days(date for part in parts for date in part.weekend_workdays)
        removed = (
            frozenset().union(*(place.workdays(part.years) for part, place in zip(parts, places, strict=True))) - worked
        )
        return HolidayList(
            places,
            edits,
            removed,
            weekend_set_in(entity) if len(parts) > 1 else None,
            _days(entity.weekend_workdays) - worked,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HolidayList) and hash(self) == hash(other) and self.checksums == other.checksums

    def __hash__(self) -> int:
        return hash(
            (
                self.edits,
                self.removed_workdays,
                self.added_workdays,
                *((own.code, own.only_years, own.added_workdays) for own in self.places),
            )
        )

    def _by_rule(self, year: int) -> Named:
        return [own for place in self.places for own in place.named(year)]

    def _edited(self) -> Named:
        return [(day, name) for day, names in self.edits or () if names for name in names.split("; ")]

    def added_days(self) -> Named:
        return [own for own in self._edited() if own not in self._by_rule(year_of(own[0]))]

    def named(self, year: int) -> Named:
        edits = dict(self.edits or ())
        return [own for own in self._by_rule(year) if own[0] not in edits] + [
            own for own in self._edited() if year_of(own[0]) == year
        ]

    def days_off(self, year: int) -> frozenset[int]:
        """The weekend days of that time that are not worked. In a sum, a day must be worked in every term."""
        if self.weekend is not None:
            return _days(date for date in _dates_in(year) if date.weekday() in self.weekend) - self.added_workdays
        off: frozenset[int] = frozenset()
        for place in [place for place in self.places if place.has_own_weekend] or self.places[:1]:
            weekend, worked = place.weekends(year)
            off |= weekend - (worked - self.removed_workdays)
        return off - self.added_workdays

    @cached_property
    def checksums(self) -> list[str]:
        """Of all that a year's weights take from the package: the holidays, their English names and the weekends."""
        found = []
        for year in CHECKED_YEARS:
            lines = list(map(show_day, sorted(dict(self.named(year)))))
            off = self.days_off(year)
            lines += [
                f"{show_day(day)} {name}" for place in self.places for day, name in sorted(place.in_english(year))
            ]
            lines.append("".join("10"[day_number(date) in off] for date in _dates_in(year)))
            found.append(format(zlib.crc32("\n".join(lines).encode()), "08x"))
        return found


@dataclass(frozen=True)
class Holidays:
    """The days that a pattern treats as holidays. Each method takes its years from `years_around`."""

    sources: tuple[HolidayList, ...]
    own_days: tuple[tuple[int, str], ...]
    """The user's dates, in order. The name is empty if none was given."""

    def __bool__(self) -> bool:
        return bool(self.sources or self.own_days)

    @property
    def places(self) -> list[Place]:
        return [place for source in self.sources for place in source.places]

    def added_days(self) -> Named:
        """The user's own days, and those that the user has added to an entity."""
        return [*self.own_days, *(own for source in self.sources for own in source.added_days())]

    def days(self, years: range) -> tuple[Ints, Ints]:
        """All the holidays, sorted; and those that take only part of the day, in every place that has them."""
        named = [*self.own_days, *(own for source in self.sources for year in years for own in source.named(year))]
        days = np.array(sorted(dict(named)), dtype=np.int64)
        whole = {day for day, name in self.added_days() if not _HALF_DAY.search(name)}
        for place, year in itertools.product(self.places, years):
            whole |= set(dict(place.named(year))) - place.half_days(year)
        return days, np.setdiff1d(days, list(whole))

    def named(self, years: range) -> Named:
        """In English, where there is a translation."""
        found = [own for own in self.own_days if own[1]]
        for source in self.sources:
            is_translated = any(place.empty.default_language for place in source.places)
            for names in [place.in_english for place in source.places] if is_translated else [source.named]:
                found += [own for year in years for own in names(year)]
        return found

    def is_weekday(self, days: Ints) -> Bools:
        """Whether each of the sorted days lies outside every source's weekend, or is worked in place of a holiday."""
        sources = [
            source for source in self.sources if any(place.has_own_weekend for place in source.places)
        ] or self.sources
        years = range(year_of(days[0]), year_of(days[-1]) + 1)
        return (
            ~np.isin(days, [day for source in sources for year in years for day in source.days_off(year)])
            if sources
            else weekday_of(days) < 5
        )

    def warnings(self, first: int, last: int) -> list[str]:
        days_off = frozenset(year_of(day) for day, _ in self.added_days())
        worked = frozenset(year_of(day) for own in [*self.sources, *self.places] for day in own.added_workdays)  # type: ignore[attr-defined]
        return [
            warning
            for place in self.places
            for warning in place.warnings(first, last, days_off, days_off if place.market else worked)
        ]


def read_holidays(given: Any, categories: str | Iterable[str] | None) -> Holidays:
    """Read the arguments `holidays=` and `categories=`."""
    chosen = None if categories is None else {categories} if isinstance(categories, str) else set(categories)
    chosen = chosen and chosen | {"public"}  # the others are only the days on top of those
    sources, codes, dates, takes_categories = [], [], [], False
    names: dict[int, str] = {}
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [] if given is None else [given]
    for item in given:
        if hasattr(item, "is_working_day"):  # one of the package's classes, or of its objects, which are Mappings too
            takes_categories |= callable(item)
            try:
                sources.append(HolidayList.of(_with_categories(item(), chosen) if callable(item) else item))
            except TypeError as cause:
                raise CalendarizeError(
                    f"holidays has {item!r}, which needs arguments. Pass one of its objects."
                ) from cause
        elif isinstance(item, Mapping):
            labels = list(item.values())
            names.update(
                (int(day), str(labels[entry])) for entry, day in zip(*read_days(item, "holidays"), strict=True)
            )
        elif isinstance(item, str) and not re.search(r"\d{4}|^\s*\d", item):
            codes.append(read_code(item, chosen))
        else:
            dates.append(item)
    if chosen is not None and not codes and not takes_categories:
        raise CalendarizeError("categories= picks among a country's holidays. Pass its code too: holidays='US'.")
    unnamed = dict.fromkeys(read_days(dates, "holidays")[1].tolist(), "") if dates else {}
    return Holidays((*sources, *codes), tuple(sorted((unnamed | names).items())))


def read_days(dates: Iterable[Any], argument: str) -> tuple[Ints, Ints]:
    """Every day of some dates or Periods, as (which entry, day)."""
    start, stop = whole_days(list(dates), argument)
    return Ranges.numbered(start, stop).cells()


def package() -> Any:
    return importlib.import_module("holidays")


@cache
def registered() -> dict[str, tuple[str, str]]:
    """For each name in capitals: its spelling, and its entry's short name. A country wins a name that is used twice."""
    registry = package().registry
    return {
        name.upper(): (name, entry[1])
        for entry in (*registry.FINANCIAL.values(), *registry.COUNTRIES.values())
        for name in entry[::-1]
    }


def _with_categories(entity: Any, categories: Iterable[str] | None) -> Any:
    for category in set(categories or ()) - set(entity.supported_categories):
        raise CalendarizeError(
            f"categories: {type(entity).__name__} has no category {category!r}. "
            f"{near_matches(category, entity.supported_categories)}"
        )
    entity.categories = set(entity.categories if categories is None else categories)
    return entity


def read_code(code: str, categories: Iterable[str] | None) -> HolidayList:
    """Such as "US", "CA-ON" or "NYSE"."""
    name, _, subdivision = code.strip().partition("-")
    if (whole := re.sub(r"\W", "", code).upper()) in registered() and len(name) > 4:  # such as Guinea-Bissau
        name, subdivision = whole, ""
    if not (names := registered().get(re.sub(r"[\s_]", "", name).upper())):
        offered = near_matches(name, dict(registered().values()))
        raise CalendarizeError(
            f"holidays={code!r} is not a country or an exchange that the holidays package knows. {offered}"
        )
    # Most names in an entry are one place, but each of Euronext's is a subdivision with holidays of its own.
    as_named, by_short_name = (getattr(package(), each)() for each in names)
    usual = by_short_name if as_named.subdiv == by_short_name.subdiv else as_named
    known = {own.upper(): own for own in (*usual.subdivisions_aliases, *usual.subdivisions)}
    if subdivision and subdivision.strip().upper() not in known:
        raise CalendarizeError(
            f"holidays={code!r}: {type(usual).__name__} has no subdivision {subdivision!r}. "
            f"{near_matches(subdivision, known.values())}"
        )
    entity = type(usual)(subdiv=known.get(subdivision.strip().upper()), language=Place(usual).languages[0])
    return HolidayList((Place(_with_categories(entity, categories)),))
