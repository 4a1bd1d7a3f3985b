"""The saved form of patterns: versioned JSON, which docs/patterns.md describes.

A *form* describes a JSON value once, for reading and for writing. It is a function that checks a plain value; `[form]`
for a list; a dict of forms for an object; `(constant, form)` where that constant is allowed too; a `Coded`; or a
`ByType`. In Python, a list is a tuple, and so are an object's fields, in their form's order.
"""

from __future__ import annotations

import datetime as dt
import inspect
import itertools
import json
import math
import re
import reprlib
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pdcal.calendars.days import WEEKDAY_NAMES, day_number, to_date
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import show_day
from pdcal.core.problems import warn
from pdcal.patterns.holidays import (
    CHECKED_YEARS,
    HolidayList,
    Holidays,
    Place,
    package,
    read_code,
    registered,
    weekend_set_in,
)

Saved: TypeAlias = tuple[Any, ...]
"""An object's fields, after its type if it has one."""
_FORMAT, _VERSION = "pdcal pattern", 1


@dataclass(frozen=True)
class Coded:
    """The form of something that JSON holds in another form."""

    form: Any
    decode: Callable[[Any], Any]
    encode: Callable[[Any], Any]


class ByType(dict[str, tuple[Callable[..., Any], dict[str, Any]]]):
    """The form of objects that have a "type". For each type: what is built from its other fields, and their forms."""

    def __init__(self, describe: Callable[[Any], Any], **types: Any) -> None:
        super().__init__(types)
        self.describe = describe
        """Gives an object's type and fields."""


PATTERN = ByType(lambda pattern: pattern._saved())
"""Each class of pattern adds its own types."""


def require(holds: object, value: Any, words: str) -> Any:
    if not holds:
        raise ValueError(f"is {reprlib.repr(value)}, but must be {words}")
    return value


def text(value: Any) -> str:
    return require(isinstance(value, str), value, "text")


def flag(value: Any) -> bool:
    return require(isinstance(value, bool), value, "true or false")


def number(value: Any) -> float:
    return float(require(type(value) in (int, float) and abs(value) <= sys.float_info.max, value, "a finite number"))


def weight(value: Any) -> float:
    return require(number(value) >= 0, float(value), "at least 0")


def whole(least: int, most: int) -> Callable[[Any], int]:
    return lambda value: require(
        type(value) is int and least <= value <= most, value, f"a whole number from {least} to {most}"
    )


def _day(value: str) -> int:
    require(re.fullmatch(r"\d{4}-\d\d-\d\d", value), value, "a date such as '2024-12-31'")
    return day_number(dt.date.fromisoformat(value))


DATE = Coded(text, _day, show_day)


def distinct(pairs: Iterable[Any]) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for key, value in pairs:
        found[require(key not in found, key, "given only once")] = value
    return found


def _label_fields(label: Any) -> Any:
    """Of a key or a name. JSON's own values stand for themselves."""
    match label:
        case tuple():
            return "tuple", label
        case _ if pd.isna(label) is True:
            return None
        case dt.timedelta() | np.timedelta64():
            return "duration", pd.Timedelta(label).value
        case np.bool_() | np.number():
            return _label_fields(label.item())
        case float() if math.isinf(label):
            return "infinity", label < 0
        case str() | int() | float():
            return label
        case dt.datetime() | np.datetime64():
            time = pd.Timestamp(label)  # its zone is zoneinfo's, or pytz's
            return "timestamp", time.isoformat(), getattr(time.tz, "key", getattr(time.tz, "zone", None))
        case dt.date():
            return "date", day_number(label)
        case pd.Period():
            return "period", str(label), label.freqstr
        case pd.Interval():
            return "interval", label.left, label.right, label.closed
        case Decimal():
            return "decimal", str(label)
    raise unsavable(f"the key or name {label!r}, which is a {type(label).__name__}. Turn it into text first")


LABEL = ByType(_label_fields)
LABEL.update(
    tuple=(tuple, {"items": [LABEL]}),
    duration=(pd.Timedelta, {"nanoseconds": whole(-(2**63), 2**63)}),
    infinity=(lambda negative: -math.inf if negative else math.inf, {"negative": flag}),
    timestamp=(
        lambda time, zone: pd.to_datetime([time]).tz_convert(ZoneInfo(zone))[0] if zone else pd.Timestamp(time),
        {"time": text, "zone": (None, text)},
    ),
    date=(to_date, {"date": DATE}),
    period=(pd.Period, {"period": text, "frequency": text}),
    interval=(pd.Interval, {"left": LABEL, "right": LABEL, "closed": text}),
    decimal=(Decimal, {"digits": text}),
)


def keys_from(names: Saved, keys: Saved) -> pd.MultiIndex:
    distinct((key, None) for key in require(keys, list(keys), "a list of keys"))
    found: list[Any] = [pd.factorize(pd.Series(labels, dtype=object)) for labels in zip(*keys, strict=True)]
    return pd.MultiIndex(
        [pd.Index(list(level), tupleize_cols=False) for _, level in found], [codes for codes, _ in found], names=names
    )


def unsavable(what: str) -> CalendarizeError:
    return CalendarizeError(f"this pattern cannot be saved, because it has {what}.")


def _written(value: Any, form: Any) -> Any:
    if callable(form):
        return value
    match form:
        case tuple():
            return value if value == form[0] else _written(value, form[1])
        case list():
            return [_written(item, form[0]) for item in value]
        case Coded():
            return _written(form.encode(value), form.form)
        case ByType():
            value = form.describe(value)
            return _written(value, {"type": text} | form[value[0]][1]) if isinstance(value, tuple) else value
        case dict():
            return dict(zip(form, map(_written, value, form.values()), strict=True))


def _laid_out(value: Any, indent: str) -> str:
    """Each innermost list or object takes one line."""
    is_object = isinstance(value, dict)
    items = value.items() if is_object else list(enumerate(value if isinstance(value, list) else ()))
    if not any(isinstance(item, dict | list) for _, item in items):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    lines = ",".join(
        f"\n{indent}  " + f'"{name}": ' * is_object + _laid_out(item, indent + "  ") for name, item in items
    )
    return f"{{{lines}\n{indent}}}" if is_object else f"[{lines}\n{indent}]"


_DOCUMENT = {"format": text, "version": whole(1, _VERSION), "pattern": PATTERN}


def to_text(pattern: object) -> str:
    content = _laid_out(_written((_FORMAT, _VERSION, pattern), _DOCUMENT), "") + "\n"
    return content.encode(errors="backslashreplace").decode()  # UTF-8 cannot hold a lone surrogate


class _Damage(Exception):
    """It says where."""


def _read(value: Any, form: Any, place: str) -> Any:
    try:
        if callable(form):
            return form(value)
        match form:
            case tuple():
                return value if value == form[0] else _read(value, form[1], place)
            case list():
                require(isinstance(value, list), value, "a list")
                return tuple(_read(item, form[0], f"{place}[{at}]") for at, item in enumerate(value))
            case Coded():
                return form.decode(_read(value, form.form, place))
            case _ if form is LABEL and not isinstance(value, dict):
                return require(isinstance(value, str | bool | None) or number(value) is not None, value, "one label")
            case ByType():
                name = require(isinstance(value, dict), value, "an object").get("type")
                build, fields = form[require(name in form, name, f"of a type among {sorted(form)}")]
                built = build(*_read(value, {"type": text} | fields, place)[1:])
                # A label such as "now" would read differently each day.
                require(form is not LABEL or _written(built, form) == value, value, "spelled as to_json() spells it")
                return built
            case dict():
                if odd := require(isinstance(value, dict), value, "an object").keys() ^ form.keys():
                    require(False, list(value), f"the fields {list(form)}, and so differs by {odd}")
                return tuple(_read(value[name], own, f"{place}.{name}") for name, own in form.items())
    except (ValueError, TypeError, LookupError, ArithmeticError, OSError, NotImplementedError) as cause:
        words = str(cause).rstrip(".")
        raise _Damage(
            f"{place[1:] or 'its outer object'} {words if words.startswith('is ') else f'is refused ({words})'}"
        ) from cause


def from_text(content: str | bytes, source: str) -> Any:
    """The pattern. `source` is what errors call the text."""
    try:
        value = json.loads(
            content.removeprefix("\ufeff") if isinstance(content, str) else content, object_pairs_hook=distinct
        )
    except (ValueError, RecursionError) as cause:
        raise CalendarizeError(
            f"{source} is not JSON, or is cut short ({cause}). Pass all that to_json() wrote."
        ) from cause
    if not isinstance(value, dict) or value.get("format") != _FORMAT:
        raise CalendarizeError(
            f'{source} is JSON but no saved pattern, since it lacks "format": "{_FORMAT}". Pass what to_json() wrote.'
        )
    if type(value.get("version")) is int and value["version"] > _VERSION:
        raise CalendarizeError(
            f"{source} is a saved pattern of version {value['version']}, and this pdcal reads up to version "
            f"{_VERSION}. Upgrade pdcal."
        )
    try:
        return _read(value, _DOCUMENT, "")[-1]
    except (_Damage, RecursionError) as cause:
        raise CalendarizeError(f"{source} cannot be read: {cause}. Correct that, or save the pattern again.") from cause


_SWITCHES = ("hindu_show_estimated", "include_sundays", "islamic_show_estimated")
"""Arguments that only some countries take. An entity of the `holidays` package does not keep them under these names."""
_PREFERRED = "preferred_discretionary_holidays"


def _entity(
    name: str | None,
    subdivision: str | None,
    categories: list[str],
    observed: bool,
    language: str | None,
    options: dict[str, Any],
) -> Any:
    require(set(options) <= {*_SWITCHES, _PREFERRED}, options, "a country's own arguments")
    require(name is None or name.upper() in registered(), name, "a name that the holidays package knows")
    kind: Any = type(getattr(package(), name or "HolidayBase")())
    make = partial(kind, categories=categories, observed=observed, language=language, **options)
    # Some territories and exchanges name their own subdivision, and take none.
    if (entity := make()).subdiv != subdivision:
        entity = make(subdiv=subdivision)
    require(
        (entity.subdiv, entity.language) == (subdivision, language),
        subdivision,
        "a subdivision and a language that it has",
    )
    return entity


def _calendar_fields(place: Place) -> Saved:
    """A country's own arguments are found by trying which of them give the same holidays."""
    entity, kind = place.empty, type(place.empty)
    name = kind.__name__ if kind.__name__.upper() in registered() else None
    arguments = name, entity.subdiv, sorted(entity.categories), bool(entity.observed), entity.language
    preferred = {_PREFERRED: sorted(vars(entity)[_PREFERRED])} if _PREFERRED in vars(entity) else {}
    switches = [own for own in _SWITCHES if own in inspect.signature(kind.__init__).parameters]
    for values in itertools.product((True, False), repeat=len(switches)):
        options = dict(zip(switches, values, strict=True)) | preferred
        twin = Place(_entity(*arguments, options), place.only_years)
        if kind is type(twin.empty) and all(twin.in_english(year) == place.in_english(year) for year in CHECKED_YEARS):
            return *arguments, options, weekend_set_in(entity), place.added_workdays
    raise unsavable(
        f"holidays of {kind.__name__}, which is a class of your own or has attributes that you set. Pass its "
        "dates, as in holidays=dict(YourHolidays(years=range(2000, 2051)))"
    )


def _source_fields(source: HolidayList) -> Saved:
    first = source.places[0]
    when_saved = package().__version__, source.checksums
    if source.edits is None:
        entity = first.empty
        code = type(entity).__name__ + f"-{entity.subdiv}" * bool(entity.subdiv and entity.subdivisions)
        return "code", code, sorted(entity.categories), when_saved
    changes = source.edits, source.removed_workdays, source.weekend, source.added_workdays
    return "object", map(_calendar_fields, source.places), first.only_years, *changes, when_saved


def _object(calendars: Saved, only_years: tuple[int, ...] | None, *rest: Any) -> HolidayList:
    """The user's changes are saved in the order of `HolidayList`'s fields."""
    *changes, when_saved = rest
    places = []
    for *arguments, weekend, workdays in require(calendars, list(calendars), "a list of calendars"):
        entity = _entity(*arguments)
        if weekend is not None:
            entity.weekend = set(weekend)
        entity.weekend_workdays.update(map(to_date, workdays))
        places.append(Place(entity, only_years and tuple(sorted(only_years))))
    return _as_when_saved(HolidayList(tuple(places), *changes), *when_saved)


def _as_when_saved(source: HolidayList, version: str, checksums: Saved) -> HolidayList:
    if changed := [
        str(year) for year, old, new in zip(CHECKED_YEARS, checksums, source.checksums, strict=True) if old != new
    ]:
        places = " + ".join(place.code or "the holidays object" for place in source.places)
        warn("holidays_changed", places=places, years=", ".join(changed), old=version, new=package().__version__)
    return source


def _categories(value: Any) -> list[str]:
    return require(value and isinstance(value, list), value, "a list of categories")


def _named_days(name: object) -> Coded:
    return Coded([{"date": DATE, "name": name}], lambda pairs: tuple(sorted(distinct(pairs).items())), list)


_TEXT = (None, text)
_DAYS = Coded([DATE], frozenset, sorted)
_WEEKDAYS = Coded([Coded(text, WEEKDAY_NAMES.index, WEEKDAY_NAMES.__getitem__)], frozenset, sorted)
_CHANGES = {"weekend": (None, _WEEKDAYS), "added_workdays": _DAYS}
_WHEN = {"when_saved": {"holidays_version": text, "checksums": [text]}}
_CALENDAR = {
    "name": _TEXT,
    "subdivision": _TEXT,
    "categories": _categories,
    "observed": flag,
    "language": _TEXT,
    "options": dict,
    **_CHANGES,
}
_OBJECT = {
    "calendars": [_CALENDAR],
    "only_years": (None, [whole(1, 9999)]),
    "edits": _named_days(_TEXT),
    "removed_workdays": _DAYS,
}
_SOURCE = ByType(
    _source_fields,
    code=(
        lambda code, categories, when_saved: _as_when_saved(read_code(code, categories), *when_saved),
        {"code": text, "categories": _categories, **_WHEN},
    ),
    object=(_object, _OBJECT | _CHANGES | _WHEN),
)
HOLIDAYS = Coded(
    {"sources": [_SOURCE], "dates": _named_days(text)}, lambda own: Holidays(*own), attrgetter("sources", "own_days")
)
