"""Frequencies: evenly repeating periods, which serve as grids and as targets."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, WEEKDAY_NAMES, is_first_of_month, month_of, month_start, name_number
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError


@dataclass(frozen=True)
class Frequency:
    """Period number p starts with month (or day) `p * length + phase`. The numbers are pandas' ordinals."""

    name: str
    in_months: bool
    length: int
    phase: int

    def period_of(self, day: Ints) -> Ints:
        unit = month_of(day) if self.in_months else day
        return unit if self.length == 1 else (unit - self.phase) // self.length

    def first_day(self, period: Ints) -> Ints:
        unit = period if self.length == 1 else period * self.length + self.phase
        return month_start(unit) if self.in_months else unit

    def has_boundary(self, day: Ints) -> Bools:
        """Whether a period starts on each day."""
        return is_first_of_month(day) if self == MONTH else self.first_day(self.period_of(day)) == day

    @property
    def per_year(self) -> float:
        return (12 if self.in_months else 365.25) / self.length

    def nests_in(self, other: Frequency) -> bool:
        """Whether each period of `other` is made of whole periods of this frequency."""
        alike = self.in_months == other.in_months and other.length % self.length == 0
        return self == DAY or (alike and (other.phase - self.phase) % self.length == 0)

    @cached_property
    def _dtype(self) -> pd.PeriodDtype:
        return pd.PeriodDtype(self.name)

    def labels(self, period: Ints) -> pd.PeriodIndex:
        return pd.PeriodIndex(pd.arrays.PeriodArray(period, dtype=self._dtype), name="period", copy=False)


DAY = Frequency("D", in_months=False, length=1, phase=0)
MONTH = Frequency("M", in_months=True, length=1, phase=0)
# The phases make the periods' numbers agree with pandas' ordinals.
_WEEKS = [Frequency(f"W-{name[:3].upper()}", False, 7, (i + 1) % 7 - 10) for i, name in enumerate(WEEKDAY_NAMES)]
_QUARTERS = [Frequency(f"Q-{name[:3].upper()}", True, 3, i - 11) for i, name in enumerate(MONTH_NAMES)]
_YEARS = [Frequency(f"Y-{name[:3].upper()}", True, 12, i - 11) for i, name in enumerate(MONTH_NAMES)]
QUARTER_PHASES = _QUARTERS[-1], *_QUARTERS[:2]
QUARTER, YEAR = _QUARTERS[-1], _YEARS[-1]

_WORDS = {
    "DAY": "D", "DAILY": "D", "WEEK": "W", "WEEKLY": "W", "MONTH": "M", "MONTHLY": "M",
    "QUARTER": "Q", "QUARTERLY": "Q", "YEAR": "Y", "YEARLY": "Y", "ANNUAL": "Y",
}  # fmt: skip
_SPELLING = re.compile(r"1?([DWMQYA])([ES]?)(?:-([A-Z]+))?")


@lru_cache(maxsize=256)
def find_frequency(name: str) -> Frequency | None:
    """The frequency that one of pandas' spellings stands for, past or present."""
    text = name.strip().upper()
    match = _SPELLING.fullmatch(_WORDS.get(text, text))
    if match is None or name == "ms":  # pandas' milliseconds
        return None
    letter, edge, anchor = match.groups()
    if letter == "D":
        return None if anchor or edge else DAY
    if letter == "M":
        return None if anchor else MONTH
    if letter == "W":
        weekday = name_number(anchor or "SUN", WEEKDAY_NAMES)
        return None if weekday is None or edge else _WEEKS[weekday]
    by_start = edge == "S"  # "QS-APR" names the year's first month, and "Q-MAR" its last
    month = name_number(anchor or ("JAN" if by_start else "DEC"), MONTH_NAMES)
    if month is None:
        return None
    last_month = (month - 1) % 12 if by_start else month
    return _QUARTERS[last_month] if letter == "Q" else _YEARS[last_month]


def read_frequency(value: object, argument: str, cure: str = "") -> Frequency:
    name = value.freqstr if isinstance(value, pd.offsets.BaseOffset) else value
    frequency = find_frequency(name) if isinstance(name, str) else None
    if frequency is None:
        shown = repr(name) if isinstance(name, str | int | None) else f"<{type(name).__name__}>"
        raise CalendarizeError(
            f"{argument}={shown} is not a frequency of single years, quarters, months, weeks or days. "
            f"Use one such as 'Y', 'Y-JUN', 'Q', 'M', 'W-SAT' or 'D'{cure}."
        )
    return frequency


def are_periods(frequency: Frequency, start: Ints, stop: Ints) -> bool:
    period = frequency.period_of(start)
    return np.array_equal(frequency.first_day(period), start) and np.array_equal(frequency.first_day(period + 1), stop)


def frequency_of(start: Ints, stop: Ints) -> Frequency | None:
    """The frequency of which every span is one period, if there is one."""
    for frequency in (DAY, MONTH, *_WEEKS, *_QUARTERS[::-1], *_YEARS):
        # The first span alone rules out most frequencies, and costs nothing.
        if are_periods(frequency, start[:1], stop[:1]) and are_periods(frequency, start, stop):
            return frequency
    return None
