"""Columns of dates, of any type, as day numbers. No unit or time zone gets past this module."""

from __future__ import annotations

import datetime as dt
import numbers
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.days import EARLIEST, LATEST, MISSING, day_number, show
from pdcal.calendars.frequency import find_frequency
from pdcal.calendars.text import Reading, read_texts, seconds_of, why_unreadable
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem

Column: TypeAlias = "pd.Series[Any] | pd.Index[Any]"

_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_LAST_SECOND = 86_399


@dataclass(frozen=True)
class Dates:
    """The first and last days that each value names; they differ for a month or a Period.

    Both are `MISSING` where a value is absent or flawed. `seconds` is None if all are midnights.
    """

    first: Ints
    last: Ints
    seconds: Floats | None
    invalid_rows: list[Problem]

    def _late(self) -> Bools | bool:
        return False if self.seconds is None else self.seconds >= _LAST_SECOND

    def opening(self, included: bool) -> Ints:
        """The first day of spans that begin here. 23:59:59 is the end of its day, included or not."""
        if included and self.seconds is None:
            return self.first
        return np.where(
            self.first == MISSING, MISSING, np.where(self._late() | (not included), self.last + 1, self.first)
        )

    def closing(self, included: bool) -> Ints:
        """The day after the last of spans that end here."""
        return np.where(self.first == MISSING, MISSING, np.where(self._late() | included, self.last + 1, self.first))


def period_days(periods: pd.PeriodIndex, argument: str) -> tuple[Ints, Ints]:
    """The first day of each Period, and the day after its last. `4W` shows one week and spans four."""
    offset = periods.array.freq  # type: ignore[attr-defined]
    frequency = find_frequency(offset.rule_code)
    if frequency is None:
        raise CalendarizeError(
            f"{argument} has Periods of frequency {offset.rule_code!r}, but pdcal works in whole calendar days. "
            "Add the figures up to days first, with .groupby(index.asfreq('D')).sum()."
        )
    ordinal = periods.asi8  # type: ignore[attr-defined]
    absent = ordinal == np.iinfo(np.int64).min
    start, stop = frequency.first_day(ordinal), frequency.first_day(ordinal + offset.n)
    return np.where(absent, MISSING, start), np.where(absent, MISSING, stop)


def _from_timestamps(stamps: pd.DatetimeIndex) -> Dates:
    local = stamps if stamps.tz is None else stamps.tz_localize(None)
    ticks, rate = local.to_numpy().view(np.int64), _TICKS_A_SECOND[local.unit]
    day = ticks // (86_400 * rate)
    past = ticks - day * (86_400 * rate)
    if not past.any():
        return Dates(day, day, None, [])
    absent = local.isna()
    day[absent], past[absent] = MISSING, 0
    if stamps.tz is not None:  # where clocks go forward at midnight, the day's first moment is 01:00
        just_before = (stamps - pd.Timedelta(1, "s").as_unit(stamps.unit)).tz_localize(None)
        past[(past == 3600 * rate) & (just_before.normalize() != local.normalize())] = 0
    return Dates(day, day, past / rate, [])


def as_text(value: object) -> str | None:
    """Text without its surrounding spaces, and whole numbers as their digits."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(float(value)))
    return None


def distinct(column: Column) -> tuple[Ints, list[Any]]:
    """Each row's place in a list of the distinct values, or -1 where it is missing or blank."""
    codes, uniques = pd.factorize(column)
    values = list(uniques)
    blank = np.array([isinstance(value, str) and not value.strip() for value in values] + [True])
    if blank[:-1].any():
        codes = np.where(blank, -1, (~blank).cumsum() - 1)[codes]
        values = [value for value, drop in zip(values, blank, strict=False) if not drop]
    return codes.astype(np.int64, copy=False), values


def _read_object(value: object, argument: str) -> Reading | None:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, pd.Period):
        frequency = find_frequency(value.freq.rule_code)
        if frequency is None:
            period_days(pd.PeriodIndex([value]), argument)
            return None
        start, stop = frequency.first_day(np.array([value.ordinal, value.ordinal + value.freq.n]))
        return Reading(start, stop - 1)
    if isinstance(value, dt.date):
        day = day_number(value)
        return Reading(day, day, seconds_of(value) if isinstance(value, dt.datetime) else 0.0)
    return None


def _from_objects(columns: dict[str, Column], date_format: str | None) -> dict[str, Dates]:
    """Read each distinct value once. The columns settle the layout of their text together."""
    factorized = {argument: distinct(column) for argument, column in columns.items()}
    texts = list({text: None for _, values in factorized.values() for text in map(as_text, values) if text})
    by_text = dict(zip(texts, read_texts(texts, " and ".join(columns), date_format), strict=True))

    def read(argument: str, codes: Ints, values: list[Any]) -> Dates:
        readings = [by_text[text] if (text := as_text(v)) else _read_object(v, argument) for v in values]
        absent = Reading(MISSING, MISSING)
        first, last, seconds = (np.array(part) for part in zip(*(r or absent for r in readings), absent, strict=True))
        rows = ((first == MISSING)[codes] & (codes >= 0)).nonzero()[0]

        def explain(case: int) -> str:
            value = values[codes[rows[case]]]
            text = as_text(value) or str(value)
            return f"{argument} is {text!r}, which {why_unreadable(text, date_format)}"

        return Dates(first[codes], last[codes], seconds[codes] if seconds.any() else None, [Problem(explain, rows)])

    return {argument: read(argument, *parts) for argument, parts in factorized.items()}


def _checked(dates: Dates, argument: str, any_time: bool) -> Dates:
    first, last, seconds, invalid_rows = dates.first, dates.last, dates.seconds, list(dates.invalid_rows)
    if len(first) and (first.min() < EARLIEST or last.max() > LATEST):
        far = ((first != MISSING) & ((first < EARLIEST) | (last > LATEST))).nonzero()[0]
        cure = "which stands for no real date. Put in the true one, or drop the row."
        invalid_rows.append(Problem(lambda case: f"{argument} is {show(dates.last[far[case]])}, {cure}", far))
    if seconds is not None and not any_time:
        timed = ((seconds > 0) & (seconds < _LAST_SECOND)).nonzero()[0]
        invalid_rows.append(
            Problem(
                lambda case: (
                    f"{argument} is {show(dates.first[timed[case]])} "
                    f"{dt.timedelta(seconds=int(seconds[timed[case]]))}, "
                    "but spans are whole days. Drop the time of day with .normalize(), after converting to the "
                    "local time zone if the times are UTC. Add up hourly figures with .resample('D').sum()."
                ),
                timed,
            )
        )
    invalid_rows = [invalid for invalid in invalid_rows if len(invalid)]
    for invalid in invalid_rows:
        first, last = first.copy(), last.copy()
        first[invalid.rows] = last[invalid.rows] = MISSING
    return Dates(first, last, seconds, invalid_rows)


def read_dates(columns: dict[str, Column], date_format: str | None = None, any_time: bool = False) -> list[Dates]:
    """Read columns of dates, keyed by the name that messages give them."""
    found: dict[str, Dates] = {}
    for argument, column in columns.items():
        if isinstance(column.dtype, pd.PeriodDtype):
            start, stop = period_days(pd.PeriodIndex(column), argument)
            found[argument] = Dates(start, np.where(stop == MISSING, MISSING, stop - 1), None, [])
        elif column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype):
            found[argument] = _from_timestamps(pd.DatetimeIndex(column.array, copy=False))
    if len(found) < len(columns):
        found |= _from_objects({name: column for name, column in columns.items() if name not in found}, date_format)
    return [_checked(found[argument], argument, any_time) for argument in columns]


def read_day(value: object, argument: str) -> tuple[int, int]:
    """The first and last days of one date, month or Period."""
    (dates,) = read_dates({argument: pd.Index([value], dtype=object)}, "%Y" if len(as_text(value) or "") == 4 else None)
    if dates.first[0] == MISSING:
        raise CalendarizeError(f"{argument}={value!r} is not a date. Write it like '2024-03-31'.")
    return int(dates.first[0]), int(dates.last[0])
