"""The month or the day on which a fiscal year ends, and the ways to write it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from pdcal.calendars.days import MONTH_NAMES, name_number
from pdcal.core.arguments import whole_number
from pdcal.core.errors import CalendarizeError

_MOST_DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_PART = r"([a-z]+|\d\d?)(?:st|nd|rd|th)?"
_TWO_PARTS = re.compile(rf"(--)?{_PART}(?: of |[ ./-]*){_PART}\.?")  # XBRL writes 5 April as --04-05


class YearEnd(NamedTuple):
    month: int
    day: int = 31
    """31 stands for the last day of any month."""

    def __str__(self) -> str:
        name = MONTH_NAMES[self.month - 1][:3].upper()
        return name if self.day == 31 else f"{self.day} {name}"


def month_number(value: object) -> int | None:
    """1 to 12, from a number or an English name."""
    named = name_number(value, MONTH_NAMES)
    number = whole_number(value) if named is None else named + 1
    return number if number in range(1, 13) else None


def _readings(value: object) -> dict[str, YearEnd]:
    """What a value could mean, under each way of writing that fits it."""
    if month := month_number(value):
        return {"name": YearEnd(month)}
    number = whole_number(value)
    text = " ".join(str(value).lower().split()) if number is None else f"{number // 100}-{number % 100}"
    match = _TWO_PARTS.fullmatch(text)
    if match is None or number in range(1900, 2100):  # 0930 is a day, and 2012 a year
        return {}
    is_xbrl, first, second = match.groups()
    found = {}
    for order, name, digits in [("month first", first, second), ("day first", second, first)][: 1 if is_xbrl else 2]:
        month, day = month_number(name), whole_number(digits)
        if month and day and day <= _MOST_DAYS[month - 1]:
            is_last = day == _MOST_DAYS[month - 1] or (month, day) == (2, 28)
            found["name" if is_xbrl or name.isalpha() else order] = YearEnd(month, 31 if is_last else day)
    if found and re.fullmatch(r"[a-z]+[/-]?\d\d", text):  # a spreadsheet shows March 2024 as Mar-24
        found["month and year"] = YearEnd(found["name"].month)
    return found


def read_year_end(value: object) -> YearEnd:
    found = list(dict.fromkeys(_readings(value).values()))
    if not found:
        raise CalendarizeError(
            f"year_end={value!r} is not a month or a day of the year. Pass a month such as 'MAR' or 3, a day such as "
            "'5 April', or a column."
        )
    if len(found) > 1:
        raise CalendarizeError(f"year_end={value!r} reads two ways. Pass year_end='{found[0]}' or '{found[1]}'.")
    return found[0]


def read_year_ends(values: Sequence[object]) -> list[YearEnd | None]:
    """Read a column's values. None where one cannot be read, or reads two ways and the others do not say which."""
    readings = [_readings(value) for value in values]
    orders_shown = {way for ways in readings if len(ways) == 1 for way in ways} - {"name"}
    order = orders_shown.pop() if len(orders_shown) == 1 else ""
    return [next(iter(ways.values())) if len(set(ways.values())) == 1 else ways.get(order) for ways in readings]
