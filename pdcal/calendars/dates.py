"""Columns of dates, of any type, as day numbers. No unit or time zone gets past this module."""

from __future__ import annotations

import datetime as dt
import numbers
from functools import partial
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.date_checks import at_nearest_midnight, checked
from pdcal.calendars.days import MISSING, day_number
from pdcal.calendars.frequency import Frequency, find_frequency
from pdcal.calendars.row_dates import DAY_SECONDS, Dates
from pdcal.calendars.text import Reading, read_texts, seconds_of, why_unreadable
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Each, Problem, Reason

Column: TypeAlias = "pd.Series[Any] | pd.Index[Any]"

_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def from_arrow(column: Column) -> Column:
    """Periods and Intervals that Arrow holds, as `read_parquet` may leave them, in pandas' own type.

    Their values would otherwise be integers or dicts. Any other column is left alone.
    """
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    arrow_type = column.dtype.pyarrow_dtype
    if getattr(arrow_type, "extension_name", None) not in ("pandas.period", "pandas.interval"):
        return column
    stored = column.array.__arrow_array__()  # type: ignore[attr-defined]
    return pd.Index(arrow_type.to_pandas_dtype().__from_arrow__(stored), name=column.name)


def as_text(value: object) -> str | None:
    """Text without its surrounding spaces, and whole numbers as their digits."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int) and value.bit_length() > 64:
        return None
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(float(value)))
    return None


def first_value(column: Column) -> Any:
    """The first value that is not missing, or None."""
    present = from_arrow(column).dropna()
    return present.array[0] if len(present) else None


def distinct(column: Column) -> tuple[Ints, list[Any]]:
    """Each row's place in a list of the distinct values, or -1 where it is missing or blank."""
    codes, uniques = pd.factorize(from_arrow(column))
    values = list(uniques)
    filled = [not isinstance(value, str) or bool(value.strip()) for value in values]
    if not all(filled):
        new_codes = np.where(filled, np.cumsum(filled) - 1, -1)
        codes = np.append(new_codes, -1)[codes]
        values = list(compress(values, filled))
    return codes.astype(np.int64, copy=False), values


def _frequency_of_periods(offset: pd.offsets.BaseOffset, argument: str) -> Frequency:
    frequency = find_frequency(offset.rule_code)
    if frequency is None:
        raise CalendarizeError(
            f"{argument} has Periods of frequency {offset.rule_code!r}, but pdcal works in whole calendar days. "
            "Add the figures up to days first, with .groupby(index.asfreq('D')).sum()."
        )
    return frequency


def _from_periods(column: Column, argument: str) -> Dates:
    """`4W` shows one week and spans four."""
    periods: Any = column.array
    offset, ordinal = periods.freq, periods.asi8
    frequency = _frequency_of_periods(offset, argument)
    first, last = frequency.first_day(ordinal), frequency.first_day(ordinal + offset.n) - 1
    absent = periods.isna()
    return Dates(np.where(absent, MISSING, first), np.where(absent, MISSING, last), None, [])


def _from_timestamps(column: Column) -> Dates:
    stamps: Any = column.array
    if not isinstance(stamps, pd.arrays.DatetimeArray):  # a sparse array
        stamps = pd.DatetimeIndex(stamps).array
    local = stamps if stamps.tz is None else stamps.tz_localize(None)
    ticks, rate = local.asi8, _TICKS_A_SECOND[local.unit]
    day = ticks // (DAY_SECONDS * rate)
    midnight = day * (DAY_SECONDS * rate)
    if (ticks == midnight).all():
        return Dates(day, day, None, [])
    since_midnight, absent = ticks - midnight, local.isna()
    day[absent], since_midnight[absent] = MISSING, 0
    if stamps.tz is not None:  # where clocks go forward at midnight, the day's first moment is 01:00
        just_before = (stamps - pd.Timedelta(1, "s").as_unit(stamps.unit)).tz_localize(None)
        since_midnight[(since_midnight == 3600 * rate) & (just_before.normalize() != local.normalize())] = 0
    return Dates(day, day, since_midnight / rate, [])


def _read_object(value: object, argument: str) -> Reading | None:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, pd.Period):
        frequency = _frequency_of_periods(value.freq, argument)
        start, stop = frequency.first_day(np.array([value.ordinal, value.ordinal + value.freq.n]))
        return Reading(start, stop - 1)
    if isinstance(value, dt.date):
        day = day_number(value)
        return Reading(day, day, seconds_of(value) if isinstance(value, dt.datetime) else 0.0)
    return None


def _from_distinct(
    argument: str, codes: Ints, values: list[Any], by_text: dict[str, Reading | None], date_format: str | None
) -> Dates:
    """One column, given what `distinct` says of it and the reading of each text."""
    absent = Reading(MISSING, MISSING)
    readings = []
    unreadable = np.empty(len(values), dtype=object)
    for code, value in enumerate(values):
        text = as_text(value)
        reading = by_text[text] if text else _read_object(value, argument)
        if reading is None:
            unreadable[code] = text or str(value)
        readings.append(reading or absent)
    readings.append(absent)  # for the code -1
    first = np.array([reading.first for reading in readings])[codes]
    last = np.array([reading.last for reading in readings])[codes]
    seconds = np.array([reading.seconds for reading in readings])

    rows = ((first == MISSING) & (codes >= 0)).nonzero()[0]
    texts = unreadable[codes[rows]]
    why = Each(partial(why_unreadable, date_format=date_format), texts)
    reason = Reason("{argument} is {text!r}, which {why}", argument=argument, text=texts, why=why)
    return Dates(first, last, seconds[codes] if seconds.any() else None, [Problem(reason, rows)])


def _from_objects(columns: dict[str, Column], date_format: str | None) -> dict[str, Dates]:
    """Read each distinct value once. The text of all the columns must have one layout."""
    factorized = {argument: distinct(column) for argument, column in columns.items()}
    written = [as_text(value) for _, values in factorized.values() for value in values]
    texts = list(dict.fromkeys(text for text in written if text))
    by_text = dict(zip(texts, read_texts(texts, " and ".join(columns), date_format), strict=True))
    return {
        argument: _from_distinct(argument, codes, values, by_text, date_format)
        for argument, (codes, values) in factorized.items()
    }


def read_dates(
    columns: dict[str, Column], date_format: str | None = None, any_time: bool = False, round_times: bool = False
) -> list[Dates]:
    """Read columns of dates, keyed by the name that messages give them.

    A time of day makes its row invalid. With `any_time` it is kept. With `round_times` it moves to the nearest
    midnight, and the caller must pass on `Dates.problems`.
    """
    found: dict[str, Dates] = {}
    others: dict[str, Column] = {}
    for argument, given in columns.items():
        column = from_arrow(given)
        dtype = column.dtype
        if isinstance(dtype, pd.PeriodDtype):
            found[argument] = _from_periods(column, argument)
        elif dtype.kind == "M" and not isinstance(dtype, pd.ArrowDtype):
            found[argument] = _from_timestamps(column)
        else:
            others[argument] = column
    if others:
        found |= _from_objects(others, date_format)
    if round_times:
        return [at_nearest_midnight(checked(found[name], name, any_time=True), name) for name in columns]
    return [checked(found[name], name, any_time) for name in columns]


def read_day(value: object, argument: str) -> tuple[int, int]:
    """The first and last days of one date, month or Period."""
    is_year = len(as_text(value) or "") == 4
    (dates,) = read_dates({argument: pd.Index([value], dtype=object)}, "%Y" if is_year else None)
    if dates.first[0] == MISSING:
        raise CalendarizeError(f"{argument}={value!r} is not a date. Write it like '2024-03-31'.")
    return int(dates.first[0]), int(dates.last[0])
