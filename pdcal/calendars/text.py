"""Dates written as text or as integers. One reading must fit a whole table, and only one."""

from __future__ import annotations

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

from pdcal.calendars.days import MONTH_NAMES, day_number, name_number
from pdcal.calendars.labels import parse_label
from pdcal.core.errors import CalendarizeError


class Reading(NamedTuple):
    """The first and last days that a value names (a month has two), and its time of day in seconds."""

    first: int
    last: int
    seconds: float = 0.0


_CLOCK = re.compile(
    r"(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([AP]M)?\s*(?:Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE,
)
_ISO = r"(\d{4}-\d\d-\d\d)(?: 00:00:00)?"
_RANGE = re.compile(rf"{_ISO}/{_ISO}|\[{_ISO}, {_ISO}\]")  # how pandas writes a week, and a closed Interval
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thur?s?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,?\s*", re.IGNORECASE)
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b", re.IGNORECASE)
_TOKEN = re.compile(r"[0-9]+|[A-Za-z]+")
_SHAPE = re.compile(r"[0-9A-Za-z][0-9A-Za-z\s,./\-年月日]*")
_SERIAL_ZERO = day_number(dt.date(1899, 12, 30))
_SERIALS = range(10_000, 80_000)  # 1927 to 2119: smaller numbers could be years
_ORDERS = {"ymd": "%Y-%m-%d", "dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y"}


def seconds_of(time: dt.datetime) -> float:
    return time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6


def _reading(year: int, month: int | None, day: int | None, seconds: float = 0.0) -> Reading | None:
    try:
        first = dt.date(year, 1 if month is None else month, 1 if day is None else day)
    except (ValueError, OverflowError):
        return None
    last_month = month or 12
    last = first if day else dt.date(year, last_month, calendar.monthrange(year, last_month)[1])
    return Reading(day_number(first), day_number(last), seconds)


def _split_clock(text: str) -> tuple[str, float]:
    clock = _CLOCK.search(text)
    if clock is None:
        return text, 0.0
    hour, minute, second, half = clock.groups()
    hours = int(hour)
    past_midnight = hours == 24 and (int(minute) or float(second or 0))
    if hours > 24 or past_midnight or int(minute) > 59 or float(second or 0) >= 61:
        return text, 0.0  # no time of day, so the text is no date
    if half:
        hours = hours % 12 + (12 if half.upper() == "PM" else 0)
    return text[: clock.start()], hours * 3600 + int(minute) * 60 + float(second or 0)


def _range_reading(match: re.Match[str]) -> Reading | None:
    first_date, last_date = [date for date in match.groups() if date]
    opening = possible_readings(first_date).get("ymd")
    closing = possible_readings(last_date).get("ymd")
    if opening is None or closing is None:
        return None
    return Reading(opening.first, closing.last)


def _number_readings(digits: str, seconds: float) -> dict[str, Reading | None]:
    """One run of digits: a spreadsheet's serial number, or 202403, or 20240331."""
    if len(digits) == 5 and int(digits) in _SERIALS:
        day = int(digits) + _SERIAL_ZERO
        return {"serial": Reading(day, day)}
    if digits == "99991231":
        return {"ymd": _reading(9999, 12, 31)}
    if len(digits) not in (6, 8) or not 1800 <= int(digits[:4]) <= 2199:
        return {}
    tokens = [digits[:4], digits[4:6]]
    if len(digits) == 8:
        tokens.append(digits[6:])
    return _token_readings(tokens, seconds)


def _token_readings(tokens: list[str], seconds: float) -> dict[str, Reading | None]:
    """A year, a month and perhaps a day, in any order. Only the month may be a word."""
    words = [token for token in tokens if token.isalpha()]
    named_month = name_number(words[0], MONTH_NAMES) if len(words) == 1 else None
    if len(tokens) not in (2, 3) or (words and named_month is None):
        return {}
    orders = list(_ORDERS) if len(tokens) == 3 else ["ym", "my"]
    found: dict[str, Reading | None] = {}
    for order in orders:
        part = dict(zip(order, tokens, strict=True))
        if len(part["y"]) != 4 or len(part.get("d", "")) > 2 or (words and not part["m"].isalpha()):
            continue
        if not words and len(part["m"]) > 2:
            continue
        month = int(part["m"]) if named_month is None else named_month + 1
        if "d" in part:
            layout = "ymd" if words else order  # a month's name leaves no doubt, so it can stand among ISO dates
            found[layout] = _reading(int(part["y"]), month, int(part["d"]), seconds)
        else:
            found["month"] = _reading(int(part["y"]), month, None, seconds)
    return found


def possible_readings(text: str) -> dict[str, Reading | None]:
    """What a text would mean under each layout that its shape allows. None where there is no such day."""
    as_range = _RANGE.fullmatch(text)
    if as_range:
        return {"ymd": _range_reading(as_range)}
    text, seconds = _split_clock(text)
    text = _ORDINAL.sub("", _WEEKDAY.sub("", text))
    if not _SHAPE.fullmatch(text):
        return {}
    tokens = _TOKEN.findall(text)
    if len(tokens) == 1 and tokens[0].isdigit():
        return _number_readings(tokens[0], seconds)
    return _token_readings(tokens, seconds)


def read_with_format(text: str, date_format: str) -> Reading | None:
    if date_format in ("%d%m%Y", "%m%d%Y"):
        text = text.zfill(8)  # integers lose their leading zero
    for attempt, seconds in ((text, 0.0), _split_clock(text)):
        try:
            time = dt.datetime.strptime(attempt, date_format)
        except (ValueError, re.error):
            continue
        has_day = re.search("%[djx]", date_format)
        has_month = has_day or re.search("%[mbB]", date_format)
        month = time.month if has_month else None
        day = time.day if has_day else None
        return _reading(time.year, month, day, seconds + seconds_of(time))
    return None


def read_texts(texts: Sequence[str], argument: str, date_format: str | None) -> list[Reading | None]:
    """Read all texts under one layout, giving None for those that do not fit it."""
    if date_format is not None:
        if not isinstance(date_format, str) or not re.search("%[Yyx]", date_format):
            raise CalendarizeError(f"date_format={date_format!r} names no year. Pass one such as '%d/%m/%Y'.")
        readings = [read_with_format(text, date_format) for text in texts]
        # The format may be meant for another column, such as the vintage.
        if any(readings) or not all(re.fullmatch(_ISO, text) for text in texts):
            return readings
    candidates = [possible_readings(text) for text in texts]
    layouts = {name: [found.get(name) for found in candidates] for name in (*_ORDERS, "month", "serial")}
    misses = {name: readings.count(None) for name, readings in layouts.items()}
    best = min(misses, key=misses.__getitem__)
    if best == "dmy" and misses["dmy"] == misses["mdy"] and layouts["dmy"] != layouts["mdy"]:
        example = next(text for text, a, b in zip(texts, layouts["dmy"], layouts["mdy"], strict=True) if a != b)
        non_digit = re.search(r"\D", example)
        separator = non_digit[0] if non_digit else "/"
        day_first = _ORDERS["dmy"].replace("/", separator)
        month_first = _ORDERS["mdy"].replace("/", separator)
        raise CalendarizeError(
            f"{argument}: dates such as {example!r} could be day-first or month-first. "
            f"Write them as 2024-03-31, or pass date_format={day_first!r} or date_format={month_first!r}."
        )
    return layouts[best]


def why_unreadable(text: str, date_format: str | None) -> str:
    """The rest of a sentence that begins with an unreadable date."""
    label = parse_label(text)
    if label is not None and re.search("[A-Za-z]", text) and not label.year.of_month:
        return (
            "is a label, and not a date. Labels go in period=, with year_end= ('DEC' for calendar periods) and without "
            "date_format=. Months and Periods may stand among them."
        )
    if date_format is not None:
        return f"is not a date in date_format={date_format!r}. Correct the one or the other."
    if re.fullmatch(r"\d{4}", text):
        return (
            "looks like a year, which says nothing of its days. For fiscal years use period= with year_end=; "
            "for calendar years pass date_format='%Y'."
        )
    if re.fullmatch(r"\d{9,}", text):
        return "may count seconds since 1970. Convert it with pd.to_datetime(..., unit='s') or unit='ms'."
    found = possible_readings(text)
    if any(found.values()):
        return "is written in another way than the other dates. Write them all alike."
    if found:
        return "is not a day of the calendar. Correct it."
    if re.fullmatch(r"\d{1,2}\W(\d{1,2}|[A-Za-z]{3,9})\W\d\d\b.*|[A-Za-z]{3}\W\d\d", text):
        return "has a two-digit year, so its order is unclear. Pass date_format=, such as '%d/%m/%y' or '%d-%b-%y'."
    return "is not a date that can be read for certain. Correct it, or say how it is written with date_format=."
