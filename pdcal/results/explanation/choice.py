"""Which series and periods `explain` was asked for."""

from __future__ import annotations

import datetime
import numbers
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.targets import OwnPeriods, Target
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.engine.conversion import Conversion
from pdcal.results.panels import as_list, with_key


def chosen_series(conversion: Conversion, series: object) -> Ints | None:
    if series is None:
        return None
    chosen = []
    for key in as_list(series, "series"):
        chosen.append(with_key(conversion.table.names.keys, key))
        if not conversion.rows.count[chosen[-1]].any():
            raise CalendarizeError(f"series={key!r} has no estimate to explain. See .problems for the reason.")
    return np.unique(np.concatenate(chosen))


def period_numbers(conversion: Conversion, series: Ints | None = None) -> Ints:
    """The periods that any of the series has in the result."""
    rows = conversion.rows
    own = slice(None) if series is None else series
    first, count = rows.first_period[own], rows.count[own]
    runs = np.unique(np.column_stack([first, first + count]), axis=0)
    return np.unique(np.concatenate([first[:0], *(np.arange(*run) for run in runs)]))


def chosen_periods(conversion: Conversion, series: Ints | None, period: object) -> Ints | None:
    if period is None:
        return None
    target, known = conversion.settings.target, period_numbers(conversion, series)
    labels, chosen = target.labels(known), np.zeros(len(known), dtype=bool)
    for given in as_list(list(period) if isinstance(period, tuple) else period, "period"):
        matches = _by_label(given, labels, target)
        if not matches.any():
            matches = _by_days(given, *target.days(known))
        if not matches.any():
            where = "the result" if series is None else "the result for this series"
            raise CalendarizeError(f"period={given!r} is not in {where}. {near_matches(given, map(str, labels))}")
        chosen |= matches
    return known[chosen]


def _by_label(given: object, labels: pd.Index[Any], target: Target) -> Bools:
    if isinstance(given, pd.Period | pd.Interval):
        return np.array([label == given for label in labels], dtype=bool)
    text = str(given).strip().upper()
    if isinstance(target, OwnPeriods) and text == target.name:
        return np.ones(len(labels), dtype=bool)
    return np.array([str(label).upper() == text for label in labels], dtype=bool)


def _by_days(given: object, start: Ints, stop: Ints) -> Bools:
    """A day chooses the periods that hold it, and a longer time, such as "2024", those that lie within it."""
    time = None
    with suppress(ValueError, OverflowError):
        if isinstance(given, datetime.date | np.datetime64):
            time = pd.Period(str(given)[:10], "D")
        elif isinstance(given, pd.Period):
            time = given
        elif isinstance(given, str | numbers.Integral) and str(given)[:4].isdigit():
            time = pd.Period(str(given))
    if not isinstance(time, pd.Period):
        return np.zeros(len(start), dtype=bool)
    first, last = time.asfreq("D", "start").ordinal, time.asfreq("D", "end").ordinal
    return (start <= first) & (first < stop) if first == last else (first <= start) & (stop <= last + 1)
