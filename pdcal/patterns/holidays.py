"""Holidays, from the `holidays` package or from the user's own dates. The package is imported on first use."""

from __future__ import annotations

import copy
import datetime as dt
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import day_number, to_date
from pdcal.calendars.times import Times, require_whole
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges


def own_days(dates: Iterable[Any], argument: str) -> tuple[Ints, Ints]:
    """Every day of some dates or Periods, as (entry, day)."""
    (read,) = read_dates({"the date": pd.Index(list(dates), tupleize_cols=False)})
    start, stop = require_whole(Times(read.first, read.closing(True), read.invalid_rows), argument)
    return Ranges(start, start, stop).cells()


def _entity(code: str, categories: tuple[str, ...] | None) -> Any:
    """The holidays of a country, a subdivision or an exchange."""
    import holidays
    from holidays.registry import COUNTRIES, FINANCIAL

    names = {name.upper(): entry[1] for entry in (*FINANCIAL.values(), *COUNTRIES.values()) for name in entry[::-1]}
    place, _, subdivision = code.strip().partition("-")
    found = names.get(re.sub(r"[\s_]", "", place).upper())
    if found is None:
        spelled = {entry[0]: entry[1] for entry in (*COUNTRIES.values(), *FINANCIAL.values())}
        raise CalendarizeError(
            f"holidays={code!r} is not a country or an exchange that the holidays package knows. "
            f"{near_matches(place, [*spelled, *(name for name in names if len(name) <= 4)])}"
        )
    make = getattr(holidays, found)
    kind = type(make())
    subdivisions = {name.upper(): name for name in (*kind.subdivisions_aliases, *kind.subdivisions)}
    if subdivision and subdivision.strip().upper() not in subdivisions:
        offered = near_matches(subdivision, [*kind.subdivisions, *kind.subdivisions_aliases])
        raise CalendarizeError(f"holidays={code!r}: {found} has no subdivision {subdivision!r}. {offered}")
    for category in categories or ():
        if category not in kind.supported_categories:
            offered = near_matches(category, kind.supported_categories)
            raise CalendarizeError(f"categories: {found} has no category {category!r}. {offered}")
    chosen = subdivisions.get(subdivision.strip().upper())
    return make(subdiv=chosen, categories=categories, language=_languages(kind)[0])


def _languages(entity: Any) -> list[str | None]:
    """English and the country's own language. Left unsaid, the language would follow the locale."""
    return list(dict.fromkeys(["en_US"] * ("en_US" in entity.supported_languages) + [entity.default_language]))


def _fill(entity: Any, years: Iterable[int]) -> list[str]:
    """Have a holidays object work out some years, and return what it warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for year in years:
            entity.get(dt.date(year, 7, 1))
    return [str(warning.message) for warning in caught if warning.category is UserWarning]


def _near(first: int, last: int) -> range:
    """A holiday may be observed in the year before or after its own."""
    return range(max(first - 1, 1), min(last + 1, 9999) + 1)


class Holidays:
    """The days that a pattern treats as holidays."""

    def __init__(self, given: Any, categories: str | Iterable[str] | None) -> None:
        chosen = None if categories is None else (categories,) if isinstance(categories, str) else tuple(categories)
        single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
        self._entities: list[Any] = []
        self._own: dict[int, str] = {}
        codes, dates = [], []
        for item in [] if given is None else [given] if single else given:
            if hasattr(item, "is_working_day"):  # a holidays object fills itself in when asked, so use a copy
                self._entities.append(copy.deepcopy(item))
            elif isinstance(item, Mapping):
                names = list(item.values())
                self._own |= {int(day): str(names[i]) for i, day in zip(*own_days(item, "holidays"), strict=True)}
            elif isinstance(item, str) and not re.search(r"\d{4}|^\s*\d", item):
                codes.append(item)
            else:
                dates.append(item)
        if chosen is not None and not codes:
            raise CalendarizeError("categories= picks among a country's holidays. Pass its code too: holidays='US'.")
        self._entities += [_entity(code, chosen) for code in codes]
        if dates:
            self._own = dict.fromkeys(own_days(dates, "holidays")[1].tolist(), "") | self._own

    def __bool__(self) -> bool:
        return bool(self._entities or self._own)

    def days(self, first: int, last: int) -> Ints:
        """The holidays in some years, and perhaps more."""
        found = set(self._own)
        for entity in self._entities:
            _fill(entity, _near(first, last))
            found.update(map(day_number, entity))
        return np.array(sorted(found), dtype=np.int64)

    def named(self, first: int, last: int, native: bool = True) -> list[tuple[int, str]]:
        """Each holiday's day and name, in English and in the country's own language."""
        found = [(day, name) for day, name in self._own.items() if name]
        for entity in self._entities:
            parts = getattr(entity, "holidays", [entity])
            versions = [
                type(part)(subdiv=part.subdiv, categories=part.categories, observed=part.observed, language=language)
                for part in parts
                if part.default_language is not None
                for language in _languages(part)[: 1 + native]
            ]
            for version in [entity, *versions] if native or not versions else versions:
                _fill(version, _near(first, last))
                found += [(day_number(date), name) for date in list(version) for name in version.get_list(date)]
        return found

    def is_weekday(self, days: Ints) -> Bools:
        """Whether each day lies outside the country's weekend at that time, or is worked to make up for a holiday."""
        dates = [to_date(day) for day in days]
        working = np.array([date.weekday() < 5 for date in dates])
        for number, entity in enumerate(self._entities):
            _fill(entity, _near(dates[0].year, dates[-1].year))
            own = np.array([not entity.is_weekend(date) or date in entity.weekend_workdays for date in dates])
            working = working & own if number else own
        return working

    def doubts(self, first: int, last: int) -> list[str]:
        doubts = []
        for entity in (part for whole in self._entities for part in getattr(whole, "holidays", [whole])):
            code = getattr(entity, "country", None) or getattr(entity, "market", None)
            if code is None:
                continue
            fresh = type(entity)(subdiv=entity.subdiv, categories=entity.categories)
            edges = _fill(fresh, {first, last})  # some countries warn of years that they cover only in part
            lacking = [
                year
                for year in range(first, last + 1)
                if not entity.start_year <= year <= entity.end_year or not (entity.expand or year in entity.years)
            ]
            doubts += [f"holidays for {code}: {message}" for message in edges]
            if lacking:
                years = (
                    f"{lacking[0]}" if len(lacking) == 1 else f"{len(lacking)} years from {lacking[0]} to {lacking[-1]}"
                )
                doubts.append(
                    f"holidays has none for {code} in {years}, so no day there counts as one. "
                    f"Add those dates yourself: holidays=[{code!r}, *dates]."
                )
        return doubts
