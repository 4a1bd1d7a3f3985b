"""`YearEnd`: the month or the day on which a fiscal year ends, and the ways to write it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from pdcal.calendars.counts import whole_number
from pdcal.calendars.days import MONTH_NAMES, month_start, name_number
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError

NamedBy: TypeAlias = Literal["end", "start", "majority"]
NAMED_BY: tuple[NamedBy, ...] = get_args(NamedBy)

_MOST_DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DAY_THEN_NAME = re.compile(rf"{_DAY}(?: of |[ ./-]*)(?P<name>[a-z]+)\.?")
_NAME_THEN_DAY = re.compile(rf"(?P<name>[a-z]+)[ ./-]*{_DAY}")
_NAME_THEN_DAY_OR_YEAR = re.compile(r"[a-z]+[/-]?\d\d")  # a spreadsheet shows March 2024 as Mar-24
_TWO_NUMBERS = re.compile(r"(\d\d?)[ ./-](\d\d?)\.?")
_XBRL = re.compile(r"--(\d\d)-(\d\d)")


class YearEnd(NamedTuple):
    month: int
    day: int | None = None
    """None for the month's last day."""

    def __str__(self) -> str:
        name = MONTH_NAMES[self.month - 1][:3].upper()
        return name if self.day is None else f"{self.day} {name}"

    def month_stop(self, ending: Ints, passed: Ints | int = 12) -> Ints:
        """The day after so many months have passed, of the years that end in the calendar years `ending`."""
        month = (ending - 1971) * 12 + self.month - 1 + passed
        next_month = month_start(month + 1)
        return next_month if self.day is None else np.minimum(month_start(month) + self.day, next_month)

    def lag(self, named_by: str) -> int:
        """What to add to a year's name to get the calendar year in which it ends."""
        if named_by == "start":
            return 0 if self == DECEMBER else 1
        if named_by == "majority":
            ends_before_mid_june = (self.month, self.day or 31) < (6, 15)
            return 1 if ends_before_mid_june else 0
        return 0


DECEMBER = YearEnd(12)


def month_number(value: object) -> int | None:
    """1 to 12, from a number or an English name."""
    named = name_number(value, MONTH_NAMES)
    number = whole_number(value) if named is None else named + 1
    return number if number in range(1, 13) else None


def _on_day(month: int | None, day: int) -> YearEnd | None:
    if month is None or not 1 <= month <= 12 or not 1 <= day <= _MOST_DAYS[month - 1]:
        return None
    is_last = day == _MOST_DAYS[month - 1] or (month, day) == (2, 28)
    return YearEnd(month, None if is_last else day)


def _from_numbers(first: int, second: int) -> dict[str, YearEnd | None]:
    return {"month first": _on_day(first, second), "day first": _on_day(second, first)}


def _candidates(value: object) -> dict[str, YearEnd | None]:
    if month := month_number(value):
        return {"plain": YearEnd(month)}
    number = whole_number(value)
    if number is not None:  # 0930, or the 930 that a CSV file makes of it
        could_be_a_year = 1900 <= number < 2100
        return {} if could_be_a_year else _from_numbers(*divmod(number, 100))
    text = " ".join(value.lower().split()) if isinstance(value, str) else ""
    if match := _XBRL.fullmatch(text):
        return {"plain": _on_day(int(match[1]), int(match[2]))}
    if match := _TWO_NUMBERS.fullmatch(text):
        return _from_numbers(int(match[1]), int(match[2]))
    match = _DAY_THEN_NAME.fullmatch(text) or _NAME_THEN_DAY.fullmatch(text)
    month = month_number(match["name"]) if match else None
    if match is None or month is None:
        return {}
    on_day = _on_day(month, int(match["day"]))
    if on_day and _NAME_THEN_DAY_OR_YEAR.fullmatch(text):
        return {"plain": on_day, "month and year": YearEnd(month)}
    return {"plain": on_day}


def _readings(value: object) -> dict[str, YearEnd]:
    """What a value could mean, under each way of writing that fits it."""
    return {way: found for way, found in _candidates(value).items() if found is not None}


def read_year_end(value: object) -> YearEnd:
    found = list(dict.fromkeys(_readings(value).values()))
    if not found:
        raise CalendarizeError(
            f"year_end={value!r} is not a month or a day of the year. Pass a month such as 'MAR' or 3, a day such as "
            "'5 April', or a column."
        )
    if len(found) > 1:
        cures = " or ".join(f"year_end='{each}'" for each in found)
        raise CalendarizeError(f"year_end={value!r} reads two ways. Pass {cures}.")
    return found[0]


def read_year_ends(values: Sequence[object]) -> list[YearEnd | None]:
    """Read a column's values. None where one cannot be read, or reads two ways and the others do not say which."""
    readings = [_readings(value) for value in values]
    orders_shown = {way for ways in readings if len(ways) == 1 for way in ways} & {"month first", "day first"}
    order = orders_shown.pop() if len(orders_shown) == 1 else ""
    year_ends: list[YearEnd | None] = []
    for ways in readings:
        found = set(ways.values())
        year_ends.append(found.pop() if len(found) == 1 else ways.get(order))
    return year_ends
