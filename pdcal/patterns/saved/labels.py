"""The saved form of keys and names. JSON's own values stand for themselves, and the rest are objects with a type."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pdcal.calendars.days import to_date
from pdcal.patterns.keys import Keys
from pdcal.patterns.saved.node import Node, unsavable

_Label = TypeVar("_Label")


def saved_label(label: Any) -> Any:
    if isinstance(label, tuple):
        return {"type": "tuple", "items": [saved_label(item) for item in label]}
    if pd.isna(label) is True:
        return None
    if isinstance(label, dt.timedelta | np.timedelta64):
        return {"type": "duration", "nanoseconds": pd.Timedelta(label).value}
    if isinstance(label, np.bool_ | np.number):
        label = label.item()
    if isinstance(label, float) and math.isinf(label):
        return {"type": "infinity", "negative": label < 0}
    if isinstance(label, str | int | float):
        return label
    if isinstance(label, dt.datetime | np.datetime64):
        time = pd.Timestamp(label)
        zone = getattr(time.tz, "key", None) or getattr(time.tz, "zone", None)  # of zoneinfo, or of pytz
        return {"type": "timestamp", "time": time.isoformat(), "zone": zone}
    if isinstance(label, dt.date):
        return {"type": "date", "date": label.isoformat()}
    if isinstance(label, pd.Period):
        return {"type": "period", "period": str(label), "frequency": label.freqstr}
    if isinstance(label, pd.Interval):
        sides = {"left": saved_label(label.left), "right": saved_label(label.right)}
        return {"type": "interval", **sides, "closed": label.closed}
    if isinstance(label, Decimal):
        return {"type": "decimal", "digits": str(label)}
    raise unsavable(f"the key or name {label!r}, which is a {type(label).__name__}", "Turn it into text first.")


def read_label(node: Node) -> Any:
    if isinstance(node.value, dict):
        return _READERS[node.type(_READERS)](node)
    if isinstance(node.value, list):
        raise node.is_not("one label")
    if type(node.value) in (int, float):
        node.number()  # pandas cannot index a number that is too large for a float
    return node.value


def _tuple(node: Node) -> tuple[Any, ...]:
    _, items = node.fields("type", "items")
    return tuple(map(read_label, items.items()))


def _duration(node: Node) -> pd.Timedelta:
    _, nanoseconds = node.fields("type", "nanoseconds")
    return pd.Timedelta(nanoseconds.integer(pd.Timedelta.min.value, pd.Timedelta.max.value))


def _infinity(node: Node) -> float:
    _, negative = node.fields("type", "negative")
    return -math.inf if negative.flag() else math.inf


def _timestamp(node: Node) -> pd.Timestamp:
    _, text, zone = node.fields("type", "time", "zone")
    time, name = _parsed(text, pd.Timestamp, lambda time: time.isoformat()), zone.optional_text()
    with zone.blamed():
        return time if name is None else time.tz_convert(ZoneInfo(name))


def _date(node: Node) -> dt.date:
    _, date = node.fields("type", "date")
    return to_date(date.day())


def _period(node: Node) -> pd.Period:
    _, text, frequency = node.fields("type", "period", "frequency")
    name = frequency.text()
    period = _parsed(text, lambda written: pd.Period(written, name), str)
    if period.freqstr != name:
        raise frequency.is_not(f"written {period.freqstr!r}")
    return period


def _interval(node: Node) -> pd.Interval[Any]:
    _, left, right, closed = node.fields("type", "left", "right", "closed")
    arguments: list[Any] = [read_label(left), read_label(right), closed.text()]
    with node.blamed():
        return pd.Interval(*arguments)


def _decimal(node: Node) -> Decimal:
    _, digits = node.fields("type", "digits")
    try:
        return _parsed(digits, Decimal, str)
    except InvalidOperation as error:
        raise digits.is_not("a number in text") from error


def _parsed(node: Node, parse: Callable[[str], _Label], write: Callable[[_Label], str]) -> _Label:
    """A label that is spelled just as it is saved. The parsers would also take words such as "now"."""
    text = node.text()
    with node.blamed():
        label: Any = parse(text)
    if pd.isna(label) or write(label) != text:
        raise node.is_not("spelled as to_json() spells it")
    return label  # type: ignore[no-any-return]


_READERS: dict[str, Callable[[Node], Any]] = {
    "date": _date,
    "decimal": _decimal,
    "duration": _duration,
    "infinity": _infinity,
    "interval": _interval,
    "period": _period,
    "timestamp": _timestamp,
    "tuple": _tuple,
}


def saved_labels(labels: Sequence[Any]) -> list[Any]:
    return [saved_label(label) for label in labels]


def read_keys(names: Node, keys: list[Node]) -> Keys:
    """From the levels' names, and a list of labels for each key."""
    level_names = [read_label(name) for name in names.some_items()]
    rows = [tuple(map(read_label, key.items(len(level_names)))) for key in keys]
    seen = set()
    for key, row in zip(keys, rows, strict=True):
        if row in seen:
            raise key.error("repeats an earlier key")
        seen.add(row)
    levels: list[Any] = []
    codes: list[Any] = []
    for labels in zip(*rows, strict=True):
        distinct = [label for label in dict.fromkeys(labels) if label is not None]
        code_of = {label: code for code, label in enumerate(distinct)}
        with names.blamed():
            levels.append(pd.Index(distinct, tupleize_cols=False))
        codes.append([code_of.get(label, -1) for label in labels])
    with names.blamed():
        return Keys(pd.MultiIndex(levels, codes, names=level_names))
