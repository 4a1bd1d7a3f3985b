"""Columns of dates, of any type, as day numbers. No unit, time zone or text gets past this module."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.calendars.days import EARLIEST, LATEST, day_number, month_of, month_start, months_later
from pdcal.calendars.frequency import find_frequency
from pdcal.core.arguments import whole_number
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, error
from pdcal.core.ranges import MISSING

Column: TypeAlias = "pd.Series[Any] | pd.Index[Any]"

DAY_SECONDS = 86_400

_CLOCK = r"(?:(?:T|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AP]M)?)?"
_ZONE = r"(?i)(:\d\d(?:\.\d+)? ?(?:[AP]M)?) ?(?:Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)$"
_MONTH = r"(?:0?[1-9]|1[0-2])"
_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_GAP = r"[ ,./-]*"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_WITH_NAME = rf"(?:[a-z]{{3,9}}\.?,? )?(?:{_DAY}{_GAP}{_NAME}|{_NAME}{_GAP}{_DAY}\b){_GAP}\d{{4}}"
A_DAY = rf"(?i)(?:\d{{4}}[ ./-](?:{_MONTH}|{_NAME})[ ./-]\d\d?|(?:1[89]|2[01]|99)\d{{6}}|{_WITH_NAME}){_CLOCK}"
"""The texts that name a day for certain. pandas reads more, by guessing."""
A_MONTH = rf"(?i)\d{{4}}[ ./-](?:{_MONTH}|{_NAME})|(?:{_MONTH}[ ./-]|{_NAME}{_GAP})\d{{4}}"
YEAR_LAST = r"^(\d\d?)([ ./-]) ?(\d\d?)[ ./-] ?(\d{4})"
_SERIAL = r"[1-7]\d{4}"  # a spreadsheet's numbers for 1927 to 2119; smaller ones could be years
SERIAL_ZERO = day_number(dt.date(1899, 12, 30))
_RANGE = r"\[?(\d{4}-\d\d-\d\d)(?: 00:00:00)?(?:/|, )(\d{4}-\d\d-\d\d)(?: 00:00:00)?\]?"  # as pandas writes a week


class Dates(NamedTuple):
    """The first and last days that each value names, which differ for a month or a Period. They may be `MISSING`."""

    first: Ints
    last: Ints
    seconds: Floats | None = None
    """The time of day. None if all are midnights."""

    @property
    def moment(self) -> Ints | Floats:
        """In seconds since 1970."""
        return self.first * DAY_SECONDS + (0 if self.seconds is None else self.seconds)

    @property
    def ends_a_day(self) -> Bools:
        """Times such as 23:59:59, or 04:59:59 in another zone, which stand for the moment after."""
        assert self.seconds is not None
        return (self.seconds % 1800 >= 1799) | (self.seconds >= DAY_SECONDS - 60)

    def midnight(self, after: bool) -> Ints:
        """The midnight before each value, or after it. One that is past noon has only the nearest, which is after."""
        before = self.first if self.seconds is None else self.first + (self.seconds > DAY_SECONDS / 2)
        if not after:
            return before
        stop = self.last + (self.last != MISSING)
        return stop if self.seconds is None else np.where(self.ends_a_day, before, stop)


def from_arrow(column: Column) -> Column:
    """Periods and Intervals that Arrow holds, as `read_parquet` may leave them, in pandas' own type."""
    arrow_type: Any = getattr(column.dtype, "pyarrow_dtype", None)
    if str(arrow_type) == "string_view":  # which Arrow can neither sort nor take from
        return pd.Series(column.array.__arrow_array__().to_pylist(), name=column.name)  # type: ignore[attr-defined]
    if getattr(arrow_type, "extension_name", None) not in ("pandas.period", "pandas.interval"):
        return column
    stored = column.array.__arrow_array__()  # type: ignore[attr-defined]
    return pd.Index(arrow_type.to_pandas_dtype().__from_arrow__(stored), name=column.name)


def as_text(value: object) -> str:
    """Text without its surrounding spaces, and whole numbers as their digits. Anything else is empty."""
    if isinstance(value, str):
        return value.strip()
    number = whole_number(value)
    return "" if number is None else str(number)


def first_value(column: Column) -> Any:
    """The first value that is not missing, or None."""
    present = column if len(column) and pd.notna(column.array[0]) is True else column.dropna()
    return present.array[0] if len(present) else None


def distinct(column: Column) -> tuple[Ints, list[Any]]:
    """Each row's place in a list of the distinct values, or -1 where it is missing or blank."""
    try:
        codes, uniques = pd.factorize(column)
    except TypeError:  # a cell that holds a list, which as text is unreadable like any other
        codes, uniques = pd.factorize(column.map(lambda cell: cell if pd.api.types.is_hashable(cell) else str(cell)))
    values = list(uniques)
    filled = [not isinstance(value, str) or bool(value.strip()) for value in values]
    if not all(filled):
        codes = by_row(codes, np.where(filled, np.cumsum(filled) - 1, -1), -1)
    return codes.astype(np.int64, copy=False), list(compress(values, filled))


def by_row(place: Ints, entries: Iterable[Any], missing: float | str | None = False) -> NDArray[Any]:
    """Given an entry for each distinct value, that of each row. Where `missing` is a number, they get its type."""
    return np.fromiter([*entries, missing], type(missing) if isinstance(missing, int | float) else object)[place]


def holds_time(column: Column) -> bool:
    """Whether the values are Periods, dates or Intervals of dates by their type."""
    dtype: Any = from_arrow(column).dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return holds_time(dtype.categories)
    if dtype == np.dtype(object):
        sample = first_value(column)
        return hasattr(getattr(sample, "left", sample), "year")
    return isinstance(dtype, pd.PeriodDtype) or getattr(dtype, "subtype", dtype).kind == "M"


def _from_periods(periods: pd.arrays.PeriodArray, argument: str) -> Dates:
    """`4W` shows one week and spans four."""
    offset, ordinal = periods.freq, periods.asi8  # type: ignore[attr-defined]
    frequency = find_frequency(offset.rule_code)
    if frequency is None:
        raise error("periods_within_days", argument=argument, frequency=offset.rule_code)
    first = frequency.first_day(ordinal)
    last = frequency.first_day(ordinal + offset.n) - 1
    absent = periods.isna()
    return Dates(np.where(absent, MISSING, first), np.where(absent, MISSING, last))


def _from_timestamps(stamps: Any) -> Dates:
    """The local dates and times of a `DatetimeArray`."""
    local = stamps if stamps.tz is None else stamps.tz_localize(None)
    ticks, rate = local.asi8, {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[local.unit]
    day = ticks // (DAY_SECONDS * rate)
    since_midnight = ticks - day * (DAY_SECONDS * rate)
    if not since_midnight.any():  # NaT is no midnight
        return Dates(day, day)
    absent = local.isna()
    day[absent], since_midnight[absent] = MISSING, 0
    return Dates(day, day, since_midnight / rate)


def _year_first(texts: pd.Series[str], argument: str) -> pd.Series[str]:
    """Write 31/03/2024 or 03/31/2024 as 2024-03-31. One order must fit the whole table, and only one."""
    parts = texts.str.extract(YEAR_LAST).dropna()
    first, second = parts[0].astype(int), parts[2].astype(int)
    days_first, months_first = (first > 12).sum(), (second > 12).sum()
    if days_first == months_first and (first != second).any():
        at = parts.index[first != second][0]
        raise error("day_or_month_first", argument=argument, text=texts[at], gap=parts[1][at])
    return texts.str.replace(YEAR_LAST, r"\4-\3-\1" if days_first > months_first else r"\4-\1-\3", regex=True)


def read_texts(written: list[str], argument: str, date_format: str | None) -> Dates:
    """Dates written as text. A zone is ignored, so each keeps its local date."""
    texts = pd.Series(written, dtype=object).str.replace(_ZONE, r"\1", regex=True)
    if date_format is None:
        texts = texts.str.replace("[年月]", "-", regex=True).str.rstrip("日-")
        texts = _year_first(texts.str.replace(r"^((?:1[89]|2[01])\d\d)(\d\d)$", r"\1-\2", regex=True), argument)
        months = texts.str.fullmatch(A_MONTH).to_numpy(bool)
        readable = texts.where(months | texts.str.fullmatch(A_DAY), "?")
        texts = readable.mask(months, readable.str.replace(".", "-"))
    elif (
        isinstance(date_format, str)
        and re.search("%[YyxGc]", date_format)
        and not re.search("%[^aAwdbBmyYHIpMSfzZjUWcxXGuV%]|(%[a-zA-Z]).*\\1", date_format)
    ):
        months = np.full(
            len(texts), 0 if re.search("%[djxcUWV]", date_format) else 1 if re.search("%[mbB]", date_format) else 12
        )
        texts = texts.str.zfill(8 if date_format in ("%d%m%Y", "%m%d%Y") else 0)  # integers lose their leading zero
        if not re.search("%[HIXc]", date_format):
            texts = texts.str.replace(f"(?i){_CLOCK}$", "", regex=True)
        if re.search("%[UWV]", date_format) and not re.search("%[aAwudj]", date_format):
            return _read_weeks(texts, date_format)
    else:
        raise CalendarizeError(
            f"date_format={date_format!r} names no year, or is no strptime format. Pass one such as '%d/%m/%Y'."
        )
    first, _, seconds = np.array([_read_text(text, date_format) for text in texts]).T
    last = np.where((months > 0) & (first != MISSING), month_start(month_of(first) + months) - 1, first)
    for at, text in enumerate(written if date_format is None else ()):
        if re.fullmatch(_SERIAL, text):
            first[at] = last[at] = int(text) + SERIAL_ZERO
        elif sides := re.fullmatch(_RANGE, text):
            first[at], last[at] = _from_timestamps(pd.to_datetime(sides.groups(), errors="coerce").array).first
    return Dates(first, last, seconds)


def _read_weeks(texts: pd.Series[str], date_format: str) -> Dates:
    """Weeks by their year and number. Those of %U and %W are cut at New Year, and ISO's are not."""

    def days(suffix: str, layout: str) -> Ints:
        return np.array([_read_text(text + suffix, layout)[0] for text in texts])

    # With a Wednesday, strptime gives the week that holds it. Without a weekday, it gives 1 January.
    wednesday = days(" 3", date_format + " %w")
    first = wednesday - 2 - ("%U" in date_format)
    new_year = first if "%V" in date_format else days("", date_format)
    first, last = np.maximum(first, new_year), np.minimum(first + 7, months_later(new_year, 12)) - 1
    return Dates(*np.where((wednesday == MISSING) | (last < first), MISSING, [first, last]), 0.0 * first)  # type: ignore[call-arg]


def _read_text(text: str, date_format: str | None) -> tuple[int, int, float]:
    """One by one, since `pd.to_datetime` stops at the year 2262 in pandas 2."""
    with suppress(ValueError):
        if date_format is None:
            return _read_object(pd.Timestamp(text).to_pydatetime(warn=False))
        return _read_object(dt.datetime.strptime(text, date_format.removesuffix("%z").rstrip()))
    return MISSING, MISSING, 0


def _read_object(value: object, argument: str = "") -> tuple[int, int, float]:
    if isinstance(value, pd.Period):
        first, last, _ = _from_periods(pd.PeriodIndex([value]).array, argument)  # type: ignore[arg-type]
        return first[0], last[0], 0
    value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    if not isinstance(value, dt.date) or not dt.MINYEAR <= value.year <= dt.MAXYEAR:
        return MISSING, MISSING, 0
    seconds = value.hour * 3600 + value.minute * 60 + value.second if isinstance(value, dt.datetime) else 0
    return day_number(value), day_number(value), seconds


def read_dates(
    column: Column, argument: str, date_format: str | None = None, beside: Column | None = None
) -> tuple[Dates, list[Problem]]:
    """Each row's date, and the rows whose date cannot be read. Those are `MISSING`, as blank ones are.

    The dates in a column `beside` it help to show whether the day or the month is written first.
    """
    column, problems = from_arrow(column), []
    if isinstance(column.array, pd.arrays.PeriodArray):
        dates = _from_periods(column.array, argument)
    elif isinstance(column.array, pd.arrays.DatetimeArray):
        dates = _from_timestamps(column.array)
    else:
        place, values = distinct(column)
        texts = [as_text(value) for value in values]
        table = np.array([_read_object(value, argument) for value in [*values, None]], dtype=np.int64)
        if any(texts):
            # The format may be meant for another column, such as the vintage.
            written = [text for text in texts if text]
            count = len(written)
            is_iso = all(re.fullmatch(r"\d{4}-\d\d-\d\d( 00:00:00)?", text) for text in written)
            if beside is not None and re.match(YEAR_LAST, written[0]):
                written += map(as_text, distinct(beside)[1])
            found = read_texts(written, argument, date_format)
            if is_iso and (found.first == MISSING).all():
                found = read_texts(written, argument, None)
            table[np.flatnonzero(texts)] = np.array(found).T[:count]
        first, last, seconds = table.T.take(place, axis=1)
        dates = Dates(first, last, seconds if seconds.any() else None)
        rows = np.flatnonzero((first == MISSING) & (place >= 0))
        code = "bad_date" if date_format is None else "date_not_in_format"
        problems.append(
            Problem(code, rows=rows, argument=argument, cell=by_row(place[rows], values, None), date_format=date_format)
        )
        is_serial = by_row(place, (date_format is None and re.fullmatch(_SERIAL, text) for text in texts))
        rows = np.flatnonzero(is_serial & (first < 0))
        problems.append(Problem("early_serial", rows=rows, argument=argument, day=first[rows]))
    if dates.first.min(initial=0) < EARLIEST or dates.last.max(initial=0) > LATEST:
        unreal = (dates.first != MISSING) & ((dates.first < EARLIEST) | (dates.last > LATEST))
        problems.append(
            Problem("placeholder_date", rows=unreal.nonzero()[0], argument=argument, day=dates.last[unreal])
        )
        dates = Dates(np.where(unreal, MISSING, dates.first), np.where(unreal, MISSING, dates.last), dates.seconds)
    return dates, problems


def read_day(value: object, argument: str) -> tuple[int, int]:
    """The first and last days of one date, month, year or Period."""
    column = pd.Index([value], dtype=object, tupleize_cols=False)
    (first, last, _), _ = read_dates(column, argument, "%Y" if len(as_text(value)) == 4 else None)
    if first[0] == MISSING:
        raise CalendarizeError(f"{argument}={value!r} is not a date. Write it like '2024-03-31'.")
    return int(first[0]), int(last[0])
