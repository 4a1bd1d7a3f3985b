"""The grammar of fiscal labels such as "FY24", "2023-24" and "Q3 2024". A label has no dates of its own."""

from __future__ import annotations

import re
from typing import NamedTuple

from pdcal.calendars.days import MONTH_NAMES, name_number
from pdcal.calendars.fiscal import Level


class Year(NamedTuple):
    number: int
    straddles: bool = False
    """Written as two years, so `number` is the calendar year in which it ends."""
    is_calendar: bool = False


class Part(NamedTuple):
    level: Level
    number: int
    to_date: bool = False
    """From the start of the year, as in "9M24"."""
    from_january: bool = False
    """A month given by its name, so `number` does not count from the fiscal year's start."""


class Label(NamedTuple):
    year: Year
    part: Part


WHOLE_YEAR = Part("year", 1)

_LEVELS: dict[str, Level] = {"H": "half", "S": "half", "Q": "quarter", "P": "period", "M": "period", "W": "week"}
_WORDS = r"HALF|H|S|QUARTER|QTR|FQ|Q|PERIOD|FP|P|M|WEEK|WK|FW|W"
_PART = rf"(?:(?P<word>{_WORDS})[ -]?(?P<number>\d\d?)|(?P<count>[1-4](?=[QH])|(?:3|6|9|12)(?=M))(?P<letter>[QHM]))"
_YEAR = (
    r"(?P<prefix>FYE?|F|CY|FISCAL(?: YEAR)?)?[ -]?'?(?P<year>\d{4}|\d\d)(?: ?[-/] ?(?P<second>\d{4}|\d\d))?(?: ?[AEF])?"
)
_YEAR_ALONE = re.compile(_YEAR)
_YEAR_FIRST = re.compile(rf"{_YEAR}[ /_.:-]*{_PART}[AEF]?")
_PART_FIRST = re.compile(rf"{_PART}[ /_.:-]*{_YEAR}")
_PART_ALONE = re.compile(_PART)
_TYPOGRAPHY = str.maketrans("\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}\N{RIGHT SINGLE QUOTATION MARK}", "---'")


def _tidy(text: str) -> str:
    return " ".join(text.upper().translate(_TYPOGRAPHY).split())


def _part(found: dict[str, str | None]) -> Part:
    word, letter = found.get("word"), found.get("letter")
    if word:
        return Part(_LEVELS[word.removeprefix("F")[0]], int(found["number"] or 0))
    if letter:
        return Part(_LEVELS[letter], int(found["count"] or 0), to_date=letter == "M")
    return WHOLE_YEAR


def _year(found: dict[str, str | None]) -> Year | None:
    number = int(found["year"] or 0)
    if len(found["year"] or "") == 2:
        number += 2000 if number < 50 else 1900
    if not 1000 <= number < 9000:
        return None
    second = found["second"]
    if not second:
        return Year(number, is_calendar=found["prefix"] == "CY")
    return Year(number + 1, straddles=True) if str(number + 1).endswith(second) else None


def parse_label(text: str) -> Label | None:
    """The year and part that a label names. A two-digit year lies from 1950 to 2049."""
    tidy = _tidy(text)
    if re.fullmatch(r"\d\d", tidy) or re.fullmatch(r"[PMW]\d{3,}", tidy):  # P124 could be P1 of 24 or P12 of 4
        return None
    for form in (_YEAR_ALONE, _YEAR_FIRST, _PART_FIRST):
        match = form.fullmatch(tidy)
        if match is None:
            continue
        year = _year(match.groupdict())
        if year is None:
            continue
        if form is _PART_FIRST and match["number"] and match.end("number") == match.start("year"):
            return _joined(match)
        return Label(year, _part(match.groupdict()))
    return None


def _joined(match: re.Match[str]) -> Label | None:
    """A part with its year straight after, as in Q324 or H12024, where the part has one digit."""
    digits = match["number"] + match["year"]
    if len(digits) not in (3, 5) or match["word"][-1] not in "QH":
        return None
    found = match.groupdict() | {"number": digits[0], "year": digits[1:]}
    year = _year(found)
    return None if year is None else Label(year, _part(found))


def parse_part(text: str) -> Part | None:
    """A part of a year on its own: "Q3", "P07", "9M", "March", or "FY" for all of it."""
    month = name_number(text, MONTH_NAMES)
    if month is not None:
        return Part("period", month + 1, from_january=True)
    tidy = _tidy(text)
    if tidy in ("FY", "Y", "YEAR"):
        return WHOLE_YEAR
    match = _PART_ALONE.fullmatch(tidy)
    return None if match is None else _part(match.groupdict())


def level_in_name(name: object) -> Level | None:
    """What a column's name says that its numbers count."""
    camel_case_split = re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name))
    words = re.findall("[a-z]+", camel_case_split.lower())
    known: dict[Level, str] = {
        "half": "h|half|semester",
        "quarter": "f?q|fqtr|qtr|quarter",
        "week": "f?w|wk|(epi|iso|mmwr)?week",
        "period": "p|per|period|fm|month",
    }
    for level, forms in known.items():
        if any(re.fullmatch(forms, word) for word in words):
            return level
    return None
