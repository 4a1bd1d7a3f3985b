"""Arithmetic on day numbers."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Ints

MISSING = -(1 << 22)
"""Stands for a date that is absent or unreadable. It sorts before every real day."""

MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_EPOCH = dt.date(1970, 1, 1).toordinal()
_FIRST_MONTH = -1980 * 12
_MONTH_STARTS = np.arange(_FIRST_MONTH, 8140 * 12).astype("M8[M]").astype("M8[D]").astype(np.int64)
_IS_FIRST = np.zeros(_MONTH_STARTS[-1] - _MONTH_STARTS[0] + 3, dtype=bool)  # with a spare day at each end
_IS_FIRST[_MONTH_STARTS - _MONTH_STARTS[0] + 1] = True
_FEW_DAYS = 64
"""For fewer than these, one search is quicker than several passes of arithmetic."""


def day_number(date: dt.date) -> int:
    return date.toordinal() - _EPOCH


def to_date(day: int) -> dt.date:
    return dt.date.fromordinal(int(day) + _EPOCH)


EARLIEST, LATEST = day_number(dt.date(2, 1, 1)), day_number(dt.date(9998, 12, 31))
"""The years 1 and 9999 are what databases write for "no date"."""


def month_start(month: Ints) -> Ints:
    """The first day of each month. Month 0 is January 1970."""
    return _MONTH_STARTS.take(month - _FIRST_MONTH, mode="clip")


def is_first_of_month(day: Ints) -> Bools:
    return _IS_FIRST.take(day - (_MONTH_STARTS[0] - 1), mode="clip")


def month_of(day: Ints) -> Ints:
    if day.size < _FEW_DAYS:
        return _MONTH_STARTS.searchsorted(day, side="right") + (_FIRST_MONTH - 1)
    # Months start within three days of where their mean length, 146097 / 4800 days, would put them.
    month = (day + 15) * 4800 // 146097
    return month - (day < month_start(month))


def year_of(day: int) -> int:
    return int(month_of(np.array([day]))[0]) // 12 + 1970


def weekday_of(day: Ints) -> Ints:
    """Monday is 0."""
    return (day + 3) % 7


def weekday_ending(month: Ints, weekday: Ints | int, nearest: bool) -> Ints:
    """The last such weekday in each month, or the one nearest its last day: how 52/53-week years end."""
    latest = month_start(month + 1) + (2 if nearest else -1)
    return latest - (weekday_of(latest) - weekday) % 7


def name_number(word: object, names: tuple[str, ...]) -> int | None:
    """The place of an English month or weekday name, or of its first three letters or more."""
    text = word.strip().rstrip(".").lower() if isinstance(word, str) else ""
    if len(text) < 3:
        return None
    return next((i for i, name in enumerate(names) if name.startswith(text)), None)


def show(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def show_span(start: int, stop: int) -> str:
    return show(start) if stop == start + 1 else f"{show(start)} to {show(stop - 1)}"


def show_known(start: int, stop: int) -> str:
    """A span or, if one side is `MISSING`, the day at its other side."""
    if start == MISSING:
        return show(stop - 1)
    return show(start) if stop == MISSING else show_span(start, stop)


def timestamps(day: Ints) -> pd.DatetimeIndex:
    """Midnights in one unit, whatever pandas' default is: nanoseconds where they reach, else seconds."""
    unit = "ns" if np.abs(day[day != MISSING]).max(initial=0) < 106_000 else "s"
    dates = np.where(day == MISSING, np.iinfo(np.int64).min, day).view("M8[D]")
    return pd.DatetimeIndex(dates.astype(f"M8[{unit}]"))


def intervals(start: Ints, stop: Ints, name: str = "period") -> pd.IntervalIndex[pd.Interval[pd.Timestamp]]:
    """Half-open day numbers as intervals that include their first and last days."""
    both = timestamps(np.concatenate([start, stop - 1]))
    return pd.IntervalIndex.from_arrays(both[: len(start)], both[len(start) :], closed="both", name=name)
