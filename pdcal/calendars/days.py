"""Arithmetic on day numbers."""

from __future__ import annotations

import datetime as dt
from typing import TypeAlias

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Ints
from pdcal.core.ranges import MISSING

Intervals: TypeAlias = "pd.IntervalIndex[pd.Interval[pd.Timestamp]]"

MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_EPOCH = dt.date(1970, 1, 1).toordinal()
# Looking a month up is several times quicker than numpy's casts between dates.
_FIRST_MONTH = -1980 * 12
_MONTH_STARTS = np.arange(_FIRST_MONTH, 8140 * 12).astype("M8[M]").astype("M8[D]").astype(np.int64)
_IS_FIRST = np.zeros(_MONTH_STARTS[-1] - _MONTH_STARTS[0] + 3, dtype=bool)  # with a spare day at each end
_IS_FIRST[_MONTH_STARTS - _MONTH_STARTS[0] + 1] = True


def day_number(date: dt.date) -> int:
    return date.toordinal() - _EPOCH


def to_date(day: int) -> dt.date:
    return dt.date.fromordinal(int(day) + _EPOCH)


WEEK = 7
EARLIEST, LATEST = day_number(dt.date(2, 1, 1)), day_number(dt.date(9998, 12, 31))
"""The years 1 and 9999 are what databases write for "no date"."""


def month_start(month: Ints) -> Ints:
    """The first day of each month. Month 0 is January 1970."""
    return _MONTH_STARTS.take(month - _FIRST_MONTH, mode="clip")


def is_first_of_month(day: Ints) -> Bools:
    return _IS_FIRST.take(day - (_MONTH_STARTS[0] - 1), mode="clip")


def month_of(day: Ints) -> Ints:
    # Months start within three days of where their mean length, 146097 / 4800 days, would put them.
    month = (day + 15) * 4800 // 146097
    return month - (day < month_start(month))


def months_later(day: Ints, months: Ints | int) -> Ints:
    """The same day of another month or, where that month has none, the first of the next."""
    month = month_of(day)
    return np.minimum(month_start(month + months) + day - month_start(month), month_start(month + months + 1))


def year_of(day: int) -> int:
    return int(month_of(np.array(day))) // 12 + 1970


def weekday_of(day: Ints) -> Ints:
    """Monday is 0."""
    return (day + 3) % 7


def last_week_stop(stop: Ints, weekday: Ints | int) -> Ints:
    """The latest stop, up to this one, of a week that ends on `weekday`."""
    return stop - (weekday_of(stop - 1) - weekday) % 7


def weekday_counts(start: Ints, stop: Ints) -> Ints:
    """A row for each half-open range of days, and a column for each weekday from Monday."""
    weeks, rest = np.divmod((stop - start)[:, np.newaxis], 7)
    return weeks + ((np.arange(7) - weekday_of(start)[:, np.newaxis]) % 7 < rest)


def name_number(word: object, names: tuple[str, ...]) -> int | None:
    """The place of an English month or weekday name, or of its first three letters or more."""
    text = word.strip().rstrip(".").lower() if isinstance(word, str) else ""
    return next((place for place, name in enumerate(names) if len(text) > 2 and name.startswith(text)), None)


def timestamps(day: Ints) -> pd.DatetimeIndex:
    """Midnights in one unit, whatever pandas' default is: nanoseconds where they reach, else seconds."""
    unit = "ns" if np.abs(day[day != MISSING]).max(initial=0) < 106_000 else "s"
    ticks = np.where(day == MISSING, np.iinfo(np.int64).min, day * (86_400 * 10 ** (9 * (unit == "ns"))))
    return pd.DatetimeIndex(ticks.view(f"M8[{unit}]"), copy=False)


def intervals(start: Ints, stop: Ints) -> Intervals:
    """Half-open day numbers as intervals that include their first and last days."""
    both = timestamps(np.concatenate([start, stop - 1]))
    return pd.IntervalIndex.from_arrays(both[: len(start)], both[len(start) :], closed="both", name="period")
