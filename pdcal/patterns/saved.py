"""The saved form of patterns: versioned JSON, which docs/saving.md describes.

A *form* says what a JSON value must be, and what it becomes. It is a function of the value; `[form]` for a list; a dict
of forms for an object; `(constant, form)` where that constant is allowed too; or a `ByType`.
"""

from __future__ import annotations

import datetime as dt
import json
import math
import re
import reprlib
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pdcal.calendars.days import day_number, to_date
from pdcal.core.errors import CalendarizeError

Saved: TypeAlias = dict[str, Any]
_FORMAT, _VERSION = "pdcal pattern", 1


class ByType(dict[str, tuple[Callable[..., Any], Saved]]):
    """The form of objects that have a "type". For each type: what is built from its other fields, and their forms."""


PATTERN = ByType()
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


def day(value: Any) -> int:
    require(re.fullmatch(r"\d{4}-\d\d-\d\d", text(value)), value, "a date such as '2024-12-31'")
    return day_number(dt.date.fromisoformat(value))


def distinct(pairs: Iterable[Any]) -> dict[Any, Any]:
    """A dict of some pairs, or of objects with two fields."""
    found: dict[Any, Any] = {}
    for key, value in (pair.values() if isinstance(pair, dict) else pair for pair in pairs):
        found[require(key not in found, key, "given only once")] = value
    return found


def saved_label(label: Any) -> Any:
    """Of a key or a name. JSON's own values stand for themselves."""
    match label:
        case tuple():
            return {"type": "tuple", "items": list(map(saved_label, label))}
        case _ if pd.isna(label) is True:
            return None
        case dt.timedelta() | np.timedelta64():
            return {"type": "duration", "nanoseconds": pd.Timedelta(label).value}
        case np.bool_() | np.number():
            return saved_label(label.item())
        case float() if math.isinf(label):
            return {"type": "infinity", "negative": label < 0}
        case str() | int() | float():
            return label
        case dt.datetime() | np.datetime64():
            time = pd.Timestamp(label)  # its zone is zoneinfo's, or pytz's
            return {
                "type": "timestamp",
                "time": time.isoformat(),
                "zone": getattr(time.tz, "key", getattr(time.tz, "zone", None)),
            }
        case dt.date():
            return {"type": "date", "date": label.isoformat()}
        case pd.Period():
            return {"type": "period", "period": str(label), "frequency": label.freqstr}
        case pd.Interval():
            return {
                "type": "interval",
                "left": saved_label(label.left),
                "right": saved_label(label.right),
                "closed": label.closed,
            }
        case Decimal():
            return {"type": "decimal", "digits": str(label)}
    raise unsavable(f"the key or name {label!r}, which is a {type(label).__name__}. Turn it into text first")


LABEL = ByType()
LABEL.update(
    tuple=(lambda items: tuple(items), {"items": [LABEL]}),
    duration=(lambda nanoseconds: pd.Timedelta(nanoseconds), {"nanoseconds": whole(-(2**63), 2**63)}),
    infinity=(lambda negative: -math.inf if negative else math.inf, {"negative": flag}),
    timestamp=(
        lambda time, zone: pd.to_datetime([time]).tz_convert(ZoneInfo(zone))[0] if zone else pd.Timestamp(time),
        {"time": text, "zone": (None, text)},
    ),
    date=(lambda date: to_date(date), {"date": day}),
    period=(lambda period, frequency: pd.Period(period, frequency), {"period": text, "frequency": text}),
    interval=(pd.Interval, {"left": LABEL, "right": LABEL, "closed": text}),
    decimal=(lambda digits: Decimal(digits), {"digits": text}),
)


def keys_from(names: list[Any], keys: list[list[Any]]) -> pd.MultiIndex:
    distinct((tuple(key), None) for key in require(keys, keys, "a list of keys"))
    found: list[Any] = [pd.factorize(pd.Series(labels, dtype=object)) for labels in zip(*keys, strict=True)]
    return pd.MultiIndex(
        [pd.Index(list(level), tupleize_cols=False) for _, level in found], [codes for codes, _ in found], names=names
    )


def unsavable(what: str) -> CalendarizeError:
    return CalendarizeError(f"this pattern cannot be saved, because it has {what}.")


def to_text(pattern: Saved) -> str:
    def laid_out(value: Any, indent: str) -> str:
        """Each innermost list or object takes one line."""
        is_object = isinstance(value, dict)
        items = value.items() if is_object else list(enumerate(value if isinstance(value, list) else ()))
        if not any(isinstance(item, dict | list) for _, item in items):
            return json.dumps(value, ensure_ascii=False, allow_nan=False)
        lines = (f"\n{indent}  " + f'"{name}": ' * is_object + laid_out(item, indent + "  ") for name, item in items)
        return "[{"[is_object] + ",".join(lines) + f"\n{indent}" + "]}"[is_object]

    # UTF-8 cannot hold a lone surrogate.
    return (
        laid_out({"format": _FORMAT, "version": _VERSION, "pattern": pattern}, "")
        .encode(errors="backslashreplace")
        .decode()
        + "\n"
    )


class _Damage(Exception):
    """It says where."""


def _read(value: Any, form: Any, place: str) -> Any:
    try:
        if isinstance(form, tuple):
            return value if value == form[0] else _read(value, form[1], place)
        if isinstance(form, list):
            return [
                _read(item, form[0], f"{place}[{at}]")
                for at, item in enumerate(require(isinstance(value, list), value, "a list"))
            ]
        if form is LABEL and not isinstance(value, dict):
            return require(
                value is None or isinstance(value, str | bool) or number(value) is not None, value, "one label"
            )
        if not isinstance(form, dict):
            return form(value)
        require(isinstance(value, dict), value, "an object")
        if isinstance(form, ByType):
            build, fields = form[
                require(value.get("type") in form, value.get("type"), f"of a type among {sorted(form)}")
            ]
            built = build(**_read({name: own for name, own in value.items() if name != "type"}, fields, place))
            # A label such as "now" would read differently each day.
            require(form is not LABEL or saved_label(built) == value, value, "spelled as to_json() spells it")
            return built
        require(
            value.keys() == form.keys(),
            list(value),
            f"the fields {list(form)}, and so differs by {value.keys() ^ form.keys()}",
        )
        return {name: _read(value[name], own, f"{place}.{name}") for name, own in form.items()}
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
        return _read(value, {"format": text, "version": whole(1, _VERSION), "pattern": PATTERN}, "")["pattern"]
    except (_Damage, RecursionError) as cause:
        raise CalendarizeError(f"{source} cannot be read: {cause}. Correct that, or save the pattern again.") from cause
