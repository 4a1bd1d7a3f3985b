"""What a sheet holds, before openpyxl sees it: values that Excel can store, each with its look."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.names import without_midnight

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384
SCIENTIFIC = -1
"""In place of a number of decimals."""

_LONGEST_TEXT, _CUT = 32_767, " [cut short]"
_FIRST_DAY = datetime.date(1900, 3, 1)
"""Excel has no dates before 1900, and takes that year for a leap year."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_READ_AS_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


class Formula(NamedTuple):
    """Only these are written as formulas. No text is, whatever it starts with."""

    text: str
    about: float = 0.0
    """Roughly its value, for the width of its column."""


class Look(NamedTuple):
    decimals: int | None = None
    estimated: bool = False
    extrapolated: bool = False
    total: bool = False
    percent: bool = False
    """`decimals` are still those of the fraction: with 4, 0.1575 shows as 15.75%."""


@dataclass(frozen=True)
class Column:
    header: object
    values: list[Any]
    looks: list[Look]


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: list[Column]
    frozen_columns: int = 0
    filtered: bool = True
    legend: str = ""


def storable(value: Any) -> Any:
    """A number, a date, a flag, a formula or None where Excel can hold the value as that, and otherwise text."""
    if isinstance(value, str):
        return _text(value) or None
    if isinstance(value, Formula):
        return value
    if isinstance(value, tuple):
        return _text(", ".join(map(_words, value)))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 10**15 else str(value)  # Excel keeps 15 digits
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return float(value)
    if isinstance(value, datetime.datetime):
        if value.tzinfo is None and value.date() >= _FIRST_DAY:
            return value.date() if value.time() == datetime.time() else value
    elif isinstance(value, datetime.date) and value >= _FIRST_DAY:
        return value
    return _text(_words(value))


def _words(value: object) -> str:
    if isinstance(value, pd.Interval):
        opening, closing = "[" if value.closed_left else "(", "]" if value.closed_right else ")"
        return f"{opening}{_words(value.left)}, {_words(value.right)}{closing}"
    return without_midnight(value) if isinstance(value, datetime.datetime) else str(value)


def _text(text: str) -> str:
    """Characters that a workbook cannot hold are spelled out, as Python does."""
    text = _NOT_IN_XML.sub(lambda found: ascii(found.group())[1:-1], text)
    text = _READ_AS_ESCAPE.sub("_x005F_", text)
    if len(text) > _LONGEST_TEXT // 2 and len(units := text.encode("utf-16-le")) > 2 * _LONGEST_TEXT:
        return units[: 2 * (_LONGEST_TEXT - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
    return text


def characters(value: Any, look: Look) -> int:
    """About how wide a storable value is when shown."""
    value = value.about if isinstance(value, Formula) else value
    if isinstance(value, float):
        return 11 if look.decimals in (None, SCIENTIFIC) else len(f"{value:,.{look.decimals}f}") + 2
    return 0 if value is None else len(str(value))
