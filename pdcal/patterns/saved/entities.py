"""The saved form of an object of the `holidays` package: which calendars it sums, their settings, and its edits."""

from __future__ import annotations

import functools
import inspect
import itertools
import operator
from dataclasses import replace
from typing import Any

from pdcal.calendars.days import WEEKDAY_NAMES, to_date
from pdcal.core.names import show_day
from pdcal.patterns.holidays.snapshot import Edit, Snapshot, added_workdays, settings_of, take_snapshot
from pdcal.patterns.holidays.source import parts_of
from pdcal.patterns.saved.node import Node, Saved, unsavable

AS_DATES = "Pass its dates in its place, as in holidays=dict(YourHolidays(years=range(2000, 2051)))."
_SWITCHES = ("hindu_show_estimated", "include_sundays", "islamic_show_estimated")
"""Arguments that only some countries take. An object does not keep them under these names."""
_PREFERRED = "preferred_discretionary_holidays"
_CHANGES = ("weekend", "added_workdays")
OBJECT_FIELDS = ("calendars", "only_years", "edits", "removed_workdays", *_CHANGES)


def saved_snapshot(snapshot: Snapshot) -> Saved:
    entity, only_years = snapshot.new_entity(), snapshot.places[0].only_years
    is_sum = len(snapshot.places) > 1
    return {
        "calendars": [_saved_calendar(part) for part in parts_of(entity)],
        "only_years": None if only_years is None else list(only_years),
        "edits": [{"date": show_day(day), "name": name} for day, name in snapshot.edits],
        "removed_workdays": [show_day(day) for day in snapshot.removed_workdays],
        **(_saved_changes(entity) if is_sum else {"weekend": None, "added_workdays": []}),
    }


def read_snapshot(node: Node) -> Snapshot:
    calendars, only_years, edits, removed = map(node.field, ("calendars", "only_years", "edits", "removed_workdays"))
    parts = [_read_calendar(calendar, expand=only_years.is_null) for calendar in calendars.some_items()]
    with calendars.blamed():
        entity = functools.reduce(operator.add, parts)
    for each, changes in [*zip(parts_of(entity), calendars.items(), strict=True), (entity, node)]:
        _apply_changes(each, changes)
    if not only_years.is_null:
        entity.years.update(year.integer(1, 9999) for year in only_years.items())
    rows = [edit.fields("date", "name") for edit in edits.items()]
    edited = [Edit(date.day(), name.optional_text()) for date, name in rows]
    edits.require_distinct([edit.day for edit in edited], "date")
    with node.blamed():
        unedited = take_snapshot(entity)
    return replace(unedited, edits=tuple(sorted(edited)), removed_workdays=removed.days())


def _saved_calendar(entity: Any) -> Saved:
    kind = type(entity)
    name = kind.__name__ if kind.__name__ in _known_names() else None
    if kind is not _entity_class(name):
        raise unsavable(f"holidays of your own class {kind.__name__}, whose rules are code", AS_DATES)
    return {
        "name": name,
        "subdivision": entity.subdiv,
        "categories": sorted(entity.categories),
        "observed": bool(entity.observed),
        "language": entity.language,
        "options": _options(entity),
        **_saved_changes(entity),
    }


def _options(entity: Any) -> Saved:
    """The country's own arguments, found by trying which of them give an object with the same settings."""
    parameters = inspect.signature(type(entity).__init__).parameters
    switches = [name for name in _SWITCHES if name in parameters]
    chosen = vars(entity).get(_PREFERRED)
    preferred = {} if chosen is None else {_PREFERRED: sorted(chosen) if isinstance(chosen, set) else list(chosen)}
    for values in itertools.product((True, False), repeat=len(switches)):
        options = dict(zip(switches, values, strict=True)) | preferred
        arguments = {name: getattr(entity, name) for name in ("categories", "observed", "language", "expand")}
        twin = _new_entity(type(entity), entity.subdiv, arguments | options)
        if "weekend" in vars(entity):
            twin.weekend = entity.weekend
        if settings_of(twin) == settings_of(entity):
            return options
    raise unsavable(f"a holidays object for {type(entity).__name__} whose attributes were changed", AS_DATES)


def _read_calendar(node: Node, expand: bool) -> Any:
    name, subdivision, categories, observed, language, options, *_ = node.fields(
        "name", "subdivision", "categories", "observed", "language", "options", *_CHANGES
    )
    if not name.is_null and name.text() not in _known_names():
        raise name.is_not("a country or an exchange that the installed holidays package knows")
    kind, subdiv = _entity_class(name.value), subdivision.optional_text()
    arguments = {
        "categories": [category.text() for category in categories.some_items()],
        "observed": observed.flag(),
        "language": language.optional_text(),
        "expand": expand,
    }
    if not isinstance(options.value, dict):
        raise options.is_not("an object")
    given = [option for option in (*_SWITCHES, _PREFERRED) if option in options.value]
    for option, value in zip(given, options.fields(*given), strict=True):
        arguments[option] = [item.text() for item in value.items()] if option == _PREFERRED else value.flag()
    with node.blamed():
        entity = _new_entity(kind, subdiv, arguments)
    if entity.subdiv != subdiv:
        raise subdivision.is_not(f"one of the subdivisions of {kind.__name__}")
    return entity


def _new_entity(kind: Any, subdivision: str | None, arguments: Saved) -> Any:
    if _PREFERRED in arguments:
        arguments = arguments | {_PREFERRED: tuple(arguments[_PREFERRED])}
    entity = kind(**arguments)
    # Some territories and exchanges name their own subdivision, and take none.
    return entity if entity.subdiv == subdivision else kind(subdiv=subdivision, **arguments)


def _saved_changes(entity: Any) -> Saved:
    weekend = vars(entity).get("weekend")
    return {
        "weekend": None if weekend is None else [WEEKDAY_NAMES[day] for day in sorted(weekend)],
        "added_workdays": [show_day(day) for day in added_workdays(entity)],
    }


def _apply_changes(entity: Any, node: Node) -> None:
    weekend, workdays = map(node.field, _CHANGES)
    if not weekend.is_null:
        entity.weekend = {WEEKDAY_NAMES.index(day.one_of(WEEKDAY_NAMES)) for day in weekend.items()}
    entity.weekend_workdays.update(map(to_date, workdays.days()))


def _known_names() -> set[str]:
    from holidays.registry import COUNTRIES, FINANCIAL

    return {name for entry in (*COUNTRIES.values(), *FINANCIAL.values()) for name in entry}


def _entity_class(name: str | None) -> type:
    """The class that has one of `_known_names`, or for None the one with no holidays."""
    import holidays

    return holidays.HolidayBase if name is None else type(getattr(holidays, name)())
