"""Columns of dates, of any type, as day numbers. No unit or time zone gets past this module."""

from __future__ import annotations

import datetime as dt
import numbers
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.arrow import from_arrow
from pdcal.calendars.days import EARLIEST, LATEST, MISSING, day_number, show
from pdcal.calendars.frequency import find_frequency
from pdcal.calendars.text import Reading, read_texts, seconds_of, why_unreadable
from pdcal.core.arrays import Bools, Floats, Ints, Selection
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Each, Problem, Reason

Column: TypeAlias = "pd.Series[Any] | pd.Index[Any]"

_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
DAY_SECONDS = 86_400
_LAST_SECOND = DAY_SECONDS - 1
_NOON = DAY_SECONDS // 2
_TIME_REFUSED = (
    "{argument} is {date} {clock}, but must be a whole day. Drop the time of day with .normalize(), after converting "
    "to the local time zone if the times are UTC."
)
_TIME_MOVED = (
    "{argument} is {date} {clock}, but spans are whole days, so times of day move to the nearest midnight. If they are "
    "UTC, convert them to the local zone with .tz_convert(). To choose the days yourself, drop the times with "
    ".normalize(), and say with closed= whether an end's day is included."
)


@dataclass(frozen=True)
class Dates:
    """The first and last days that each value names; they differ for a month or a Period.

    Both are `MISSING` where a value is absent or invalid. `seconds` counts from the start of `first` to the time that
    was written, so it is negative where that has moved forward. It is None if all are midnights.
    """

    first: Ints
    last: Ints
    seconds: Floats | None
    invalid_rows: list[Problem]
    problems: list[Problem] = field(default_factory=list)
    """What the user is to be warned of."""
    moved: Bools | None = None
    """The rows whose time of day has moved to the nearest midnight, if there are any."""

    @property
    def moved_forward(self) -> Bools:
        """The rows that have moved to the day after the one that was written."""
        return np.zeros(len(self.first), dtype=bool) if self.seconds is None else self.seconds < 0

    def moments(self) -> Floats:
        """The times as they were written, in seconds since 1970."""
        return self.first * float(DAY_SECONDS) + (0.0 if self.seconds is None else self.seconds)

    def written_days(self, days: Ints, rows: Selection) -> Ints:
        """Some rows of `first` or `last`, as they were before any time of day moved."""
        if self.seconds is None or self.moved is None:
            return days[rows]
        return days[rows] + np.where(self.moved[rows], self.seconds[rows] // DAY_SECONDS, 0).astype(np.int64)

    def opening(self, included: bool) -> Ints:
        """The first day of spans that begin here."""
        if included and self.seconds is None:
            return self.first
        return self._boundary(after=not included)

    def closing(self, included: bool) -> Ints:
        """The day after the last of spans that end here."""
        return self._boundary(after=included)

    def _boundary(self, after: bool) -> Ints:
        """The midnight before or after each value. 23:59:59 always stands for the one after."""
        if self.seconds is None:
            day = self.last + 1 if after else self.first.copy()
        else:
            at_end_of_day = self.seconds >= _LAST_SECOND
            if self.moved is not None:
                at_end_of_day |= self.moved & (self.seconds > _NOON)
            day = np.where(at_end_of_day | after, self.last + 1, self.first)
        day[self.first == MISSING] = MISSING
        return day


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
    ticks = local.to_numpy().view(np.int64)
    rate = _TICKS_A_SECOND[local.unit]
    day = ticks // (86_400 * rate)
    since_midnight = ticks - day * (86_400 * rate)
    if not since_midnight.any():
        return Dates(day, day, None, [])
    absent = local.isna()
    day[absent], since_midnight[absent] = MISSING, 0
    if stamps.tz is not None:  # where clocks go forward at midnight, the day's first moment is 01:00
        just_before = (stamps - pd.Timedelta(1, "s").as_unit(stamps.unit)).tz_localize(None)
        since_midnight[(since_midnight == 3600 * rate) & (just_before.normalize() != local.normalize())] = 0
    return Dates(day, day, since_midnight / rate, [])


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


def _placeholders(dates: Dates, argument: str) -> Problem:
    rows = ((dates.first != MISSING) & ((dates.first < EARLIEST) | (dates.last > LATEST))).nonzero()[0]
    reason = Reason(
        "{argument} is {date}, which stands for no real date. Put in the true one, or drop the row.",
        argument=argument,
        date=Each(show, dates.last[rows]),
    )
    return Problem(reason, rows)


def _show_clock(seconds: float) -> str:
    return str(dt.timedelta(seconds=int(seconds)))


def _times_of_day(dates: Dates, timed: Bools, template: str, argument: str) -> Problem:
    assert dates.seconds is not None
    rows = timed.nonzero()[0]
    date, clock = Each(show, dates.first[rows]), Each(_show_clock, dates.seconds[rows])
    return Problem(Reason(template, argument=argument, date=date, clock=clock), rows)


def _has_time_of_day(dates: Dates) -> Bools:
    if dates.seconds is None:
        return np.zeros(len(dates.first), dtype=bool)
    return (dates.seconds > 0) & (dates.seconds < _LAST_SECOND) & (dates.first != MISSING)


def _at_nearest_midnight(dates: Dates, argument: str) -> Dates:
    """Move each time of day. Noon stays on its day, and a last moment such as 04:59:59 becomes the end of one."""
    if dates.seconds is None:
        return dates
    moved = _has_time_of_day(dates) & (dates.first == dates.last)
    if not moved.any():
        return dates
    is_last_moment = (dates.seconds % 1800 >= 1799) | (dates.seconds >= DAY_SECONDS - 60)
    days = moved * ((dates.seconds > _NOON).astype(np.int64) - is_last_moment)
    warning = replace(_times_of_day(dates, moved, _TIME_MOVED, argument), action="changed")
    seconds = dates.seconds - days * DAY_SECONDS
    return Dates(dates.first + days, dates.last + days, seconds, dates.invalid_rows, [warning], moved)


def _checked(dates: Dates, argument: str, any_time: bool) -> Dates:
    """Add placeholder dates and times of day to the invalid rows, and make all of those `MISSING`."""
    first, last = dates.first, dates.last
    problems = list(dates.invalid_rows)
    if len(first) and (first.min() < EARLIEST or last.max() > LATEST):
        problems.append(_placeholders(dates, argument))
    if dates.seconds is not None and not any_time:
        problems.append(_times_of_day(dates, _has_time_of_day(dates), _TIME_REFUSED, argument))
    invalid_rows = [problem for problem in problems if len(problem)]
    if invalid_rows:
        first, last = first.copy(), last.copy()
    for problem in invalid_rows:
        first[problem.rows] = last[problem.rows] = MISSING
    return Dates(first, last, dates.seconds, invalid_rows)


def read_dates(
    columns: dict[str, Column], date_format: str | None = None, any_time: bool = False, round_times: bool = False
) -> list[Dates]:
    """Read columns of dates, keyed by the name that messages give them.

    A time of day makes its row invalid. With `any_time` it is kept. With `round_times` it moves to the nearest
    midnight, and the caller must pass on `Dates.problems`.
    """
    columns = {argument: from_arrow(column) for argument, column in columns.items()}
    found: dict[str, Dates] = {}
    for argument, column in columns.items():
        if isinstance(column.dtype, pd.PeriodDtype):
            start, stop = period_days(pd.PeriodIndex(column), argument)
            found[argument] = Dates(start, np.where(stop == MISSING, MISSING, stop - 1), None, [])
        elif column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype):
            found[argument] = _from_timestamps(pd.DatetimeIndex(column.array, copy=False))
    if len(found) < len(columns):
        found |= _from_objects({name: column for name, column in columns.items() if name not in found}, date_format)
    checked = {argument: _checked(found[argument], argument, any_time or round_times) for argument in columns}
    return [_at_nearest_midnight(dates, argument) if round_times else dates for argument, dates in checked.items()]


def read_day(value: object, argument: str) -> tuple[int, int]:
    """The first and last days of one date, month or Period."""
    is_year = len(as_text(value) or "") == 4
    (dates,) = read_dates({argument: pd.Index([value], dtype=object)}, "%Y" if is_year else None)
    if dates.first[0] == MISSING:
        raise CalendarizeError(f"{argument}={value!r} is not a date. Write it like '2024-03-31'.")
    return int(dates.first[0]), int(dates.last[0])
