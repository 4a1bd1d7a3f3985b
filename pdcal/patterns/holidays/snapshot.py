"""`Snapshot`: a user's `holidays` object, as it was when a pattern was built from it."""

from __future__ import annotations

import copy
import datetime as dt
import pickle
import uuid
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from pdcal.calendars.days import day_number, to_date, year_of
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.frozen import without_caches
from pdcal.patterns.holidays.place import Place
from pdcal.patterns.holidays.source import NamedDay, Source, fill, parts_of, years_around

_NOT_SETTINGS = {"years", "_year", "weekend_workdays", "_canada_day", "dts_observed", "tr", "holidays"}
"""The attributes that change as years are filled in; the translator; and the parts of a sum, which have their own."""


class Edit(NamedTuple):
    """A day that the user added, renamed or removed."""

    day: int
    name: str | None
    """None if it was removed."""


@dataclass(frozen=True)
class Snapshot(Source):
    """The object's rules and the user's edits, kept apart so that the years it had filled in make no difference."""

    places: tuple[Place, ...]
    """One, or several for a sum such as `holidays.US() + holidays.MX()`."""
    edits: tuple[Edit, ...]
    added_workdays: tuple[int, ...]
    removed_workdays: tuple[int, ...]
    """The user's changes to the weekend days that are worked."""
    settings: Hashable = field(repr=False)
    """The attributes of `_empty`, in a form that compares: a class may take any arguments of its own."""
    _empty: Any = field(compare=False, repr=False)
    """A copy of the object with no dates. It is only ever copied."""

    @cached_property
    def added_days(self) -> tuple[NamedDay, ...]:
        """The names that the user gave. An object made with `expand=False` has its rules' days among its edits too."""
        named = [NamedDay(day, name) for day, names in self.edits if names is not None for name in names.split("; ")]
        return tuple(
            each for each in named if not any(each in place.year(year_of(each.day)).names for place in self.places)
        )

    def new_entity(self) -> Any:
        return copy.deepcopy(self._empty)

    def edit(self, entity: Any, year: int) -> None:
        for each in (entity, *parts_of(entity)):
            each.weekend_workdays.difference_update(map(to_date, self.removed_workdays))
        # The entity's own methods would fill in other years, and join a new name to the old one.
        for day, name in self.edits:
            date = to_date(day)
            if name is None:
                dict.pop(entity, date, None)
            elif date.year == year:
                dict.__setitem__(entity, date, name)


def take_snapshot(given: Any) -> Snapshot:
    try:
        entity = copy.deepcopy(given)
    except FileNotFoundError as error:  # the package looks for one translation of all a sum's countries
        raise CalendarizeError(
            "holidays is a sum of objects with a language, which cannot be copied. Pass them as a list."
        ) from error
    parts = parts_of(entity)
    for part in parts:
        part.expand = entity.expand  # a sum fills in all of its terms, or none
    years = sorted(set(entity.years).union(*(part.years for part in parts)))
    fill(entity, years)  # a sum may lag behind its parts
    actual = dict(entity.items())
    for each in (entity, *parts):
        dict.clear(each)
        each.years.clear()

    unedited = copy.deepcopy(entity)
    fill(unedited, years)
    by_rule = dict(unedited.items())
    edits = [
        Edit(day_number(date), actual.get(date))
        for date in sorted(actual.keys() | by_rule.keys())
        if actual.get(date) != by_rule.get(date)
    ]
    return Snapshot(
        places=tuple(Place.of(part, None if entity.expand else tuple(years)) for part in parts),
        edits=tuple(edits),
        added_workdays=tuple(sorted({day for each in (entity, *parts) for day in added_workdays(each)})),
        removed_workdays=tuple(sorted(map(day_number, _workdays(unedited) - _workdays(entity)))),
        settings=tuple(settings_of(each) for each in (entity, *parts)),
        _empty=entity,
    )


def _workdays(entity: Any) -> set[dt.date]:
    return {date for each in (entity, *parts_of(entity)) for date in each.weekend_workdays}


def added_workdays(empty: Any) -> tuple[int, ...]:
    """The worked weekend days that an entity has, and that its rules would not give it."""
    if not empty.weekend_workdays:
        return ()
    years = sorted({year for date in empty.weekend_workdays for year in years_around(date.year, date.year)})
    as_given, by_rule = copy.deepcopy(empty), copy.deepcopy(empty)
    by_rule.weekend_workdays.clear()
    fill(as_given, years)
    fill(by_rule, years)
    return tuple(sorted(map(day_number, as_given.weekend_workdays - by_rule.weekend_workdays)))


def settings_of(entity: Any) -> Hashable:
    attributes = without_caches(entity)
    return _comparable({name: value for name, value in attributes.items() if name not in _NOT_SETTINGS})


def _comparable(value: Any) -> Hashable:
    """A hashable form of any attribute, which is equal only if the contents are."""
    if isinstance(value, Mapping):
        return frozenset((key, _comparable(item)) for key, item in value.items())
    if isinstance(value, set | frozenset):
        return frozenset(value)
    if isinstance(value, list | tuple):
        return tuple(map(_comparable, value))
    if value is None or isinstance(value, str | int | float):
        return value
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError):
        return uuid.uuid4()  # its contents cannot be seen, so it equals no other
