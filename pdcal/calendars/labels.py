"""The grammar of fiscal labels such as "FY24", "2023-24" and "Q3 2024", and the days that a calendar gives them.

To add a spelling, add its word to `_WORDS`, `_PREFIX`, `_ACTUAL` or `_ESTIMATE`, or its whole form to `_FORMS`.
"""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

import numpy as np

from pdcal.calendars.days import MONTH_NAMES, months_later, name_number
from pdcal.calendars.fiscal import FiscalCalendar, Level, boundaries
from pdcal.core.ranges import MISSING

CALENDAR_YEARS = FiscalCalendar("DEC")


class Label(NamedTuple):
    """A year, or a numbered part of one. It has no days of its own."""

    year: int
    level: Level = "year"
    number: int = 1
    basis: Literal["fiscal", "ending", "calendar", "month"] = "fiscal"
    """What `year` is: the fiscal year's name; the calendar year in which it ends, as in "2023-24"; a calendar year, as
    in "CY2024"; or that of the month in which the span ends, as in "Jun-24"."""
    to_date: bool = False
    """From the start of the year, as in "9M24"."""
    from_january: bool = False
    """A month given by its name, so `number` does not count from the fiscal year's start."""
    is_estimate: bool = False
    months: int = 0
    """The span's length, where the label gives it beside the end, as in "Mar 2016 15m"."""


_WORDS: dict[Level, str] = {"half": "HALF|H|S", "quarter": "QUARTER|QTR|Q", "period": "PERIOD|P|M", "week": "WEEK|WK|W"}
_PREFIX = r"FYE?|F|CY|FISCAL(?: YEAR)?|TAX YEAR"
_ACTUAL = r"A|ACT|ACTUALS?|R|REV|REVISED|PA"
_ESTIMATE = r"E|EST|ESTIMATE[DS]?|F|FC|FCST|FORECAST|P|PROJ|PROJECTED|PROJECTION|PLAN|B|BUD|BUDGET|[ABR]E"

# A mark is tried last, so that the F of "2024 FQ1" is not taken for one.
_MARK = rf"(?:[ _-]?\(?(?:{_ACTUAL}|(?P<{{}}>{_ESTIMATE}))\.?\)?)??"
_WORD_THEN_NUMBER = rf"(?P<word>{'|'.join(_WORDS.values())})[ -]?(?P<number>\d\d?)"
_COUNT_THEN_LETTER = r"(?P<count>[1-4](?=F?[QH])|(?:3|6|9|12)(?=M))F?(?P<letter>[QHM])"
_PART = rf"(?P<basis>[FC])?(?:{_WORD_THEN_NUMBER}|{_COUNT_THEN_LETTER})" + _MARK.format("part_estimate")
_YEARS = r"(?P<year>\d{4}|\d\d)(?: ?(?:[-/]|TO) ?(?P<second>\d{4}|\d\d))?"
_YEAR = rf"(?P<prefix>{_PREFIX})?[ -]?'?{_YEARS}" + _MARK.format("estimate")
_GAP = r"[ /_.:-]*"
_FORMS = [
    rf"(?!\d\d$){_YEAR}",
    rf"(?!\d\dM(?:1[4-9]|[2-9]\d|00)){_YEAR}{_GAP}{_PART}",  # 12M24 cannot be month 24 of 2012
    rf"(?P<months>1[3-9]|2[0-3])M{_GAP}{_YEAR}",
    rf"(?P<letter>H)Y{_GAP}{_YEAR}",  # Australia's first half
    rf"FY ?(?P<year_end>\d\d?)/{_YEAR}",  # Japan's FY3/24 is the year to March 2024
    r"FY ?(?P<year>\d{4})/(?P<year_end>\d\d?)",
    rf"(?P<basis>[FC])?(?P<word>[QH])(?P<number>\d)(?=\d){_YEAR}",  # Q324, but not P124, which may be P1 or P12
    rf"{_PART}{_GAP}(?!(?<=\d)\d){_YEAR}",
    # May 12-13 is two days.
    rf"(?P<month>[A-Z]{{3,9}}?){_GAP}(?![ -]?\d\d[-/]\d){_YEAR}(?: \(?(?P<months>[1-9]\d?) ?M(?:ONTHS)?\)?)?",
]
"""The first that gives a label counts. A form has the group `year`, and may have any other that is named above."""

_TYPOGRAPHY = str.maketrans("\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}\N{RIGHT SINGLE QUOTATION MARK}", "---'")


def _tidy(text: str) -> str:
    return " ".join(text.upper().translate(_TYPOGRAPHY).split())


def _label_of(found: dict[str, str]) -> Label | None:
    """From the groups that a form matched."""
    year = int(found["year"])
    if len(found["year"]) == 2:
        year += 2000 if year < 50 else 1900
    label = Label(year, is_estimate="estimate" in found or "part_estimate" in found, months=int(found.get("months", 0)))
    if "second" in found:
        label = label._replace(year=year + 1, basis="ending")
    elif found.get("prefix") == "CY" or found.get("basis") == "C":
        label = label._replace(basis="calendar")
    if word := found.get("word", found.get("letter")):
        level = next(level for level, words in _WORDS.items() if re.fullmatch(words, word))
        number = int(found.get("number") or found.get("count", "1"))
        label = label._replace(level=level, number=number, to_date=found.get("letter") == "M")
    if "month" in found:
        month = name_number(found["month"], MONTH_NAMES)
        if month is None:
            return None
        basis = label.basis if "prefix" in found or "second" in found else "month"
        label = label._replace(level="period", number=month + 1, from_january=True, basis=basis)
    if "year_end" in found:
        label = label._replace(level="period", number=int(found["year_end"]), basis="month", months=12)
        if not 1 <= label.number <= 12:
            return None
    return label if 1000 <= year < 9000 and str(year + 1).endswith(found.get("second", "")) else None


def parse_label(text: str) -> Label | None:
    """The year and part that a label names. A two-digit year lies from 1950 to 2049.

    >>> parse_label("3Q24E")[:3]
    (2024, 'quarter', 3)
    """
    tidy = _tidy(text)
    for form in _FORMS:
        match = re.fullmatch(form, tidy)
        if match and (label := _label_of({name: own for name, own in match.groupdict().items() if own})):
            return label
    return None


def parse_part(text: str) -> Label | None:
    """A part of a year on its own, as a label of the year 2000: "Q3", "P07", "9M", "March", or "FY" for all of it."""
    if _tidy(text) in ("FY", "Y", "YEAR"):
        return Label(2000)
    label = parse_label(f"{text} FY2000")
    return label if label and label.level != "year" else None


def parse_code(text: str) -> tuple[int, str] | None:
    """A year from 1900 to 2199 and the digits of a number, with nothing to say what that counts: 202053, 2024-07."""
    match = re.fullmatch(r"((?:19|20|21)\d\d)[ ./_-]?(\d\d?)", _tidy(text))
    return None if match is None else (int(match[1]), match[2])


def marks_an_estimate(text: str) -> bool | None:
    """True for a mark or a label such as "E" or "FY25E", False for "Actual" or "FY24", and otherwise None."""
    if match := re.fullmatch(rf"\(?(?:{_ACTUAL}|({_ESTIMATE}|CONSENSUS|GUIDANCE))\.?\)?", _tidy(text)):
        return bool(match[1])
    label = None if text.strip().isdigit() else parse_label(re.sub("^(TP|STUB|TRANSITION)", "FY", _tidy(text)))
    return None if label is None else label.is_estimate


def days_of(label: Label, calendar: FiscalCalendar) -> tuple[int, int]:
    """The label's first day and the day after its last. Both are `MISSING` if the calendar has no such period."""
    calendar = CALENDAR_YEARS if label.basis == "calendar" else calendar
    layout, number = calendar._layout, label.number
    days = boundaries(layout, label.year + (0 if label.basis == "ending" else calendar._lag))[label.level]
    if label.from_january:
        number = (number - layout.end.month - 1) % 12 + 1
    if (
        not 0 < number < len(days)
        or (label.basis == "ending" and calendar.year_end == "DEC")
        or ((label.to_date or label.from_january) and len(days) != 13)
        or (label.from_january and layout.end.day != 31)  # 6 April to 5 May has no month's name
    ):
        return MISSING, MISSING
    if label.months:
        return int(months_later(np.array(days[number]), -label.months)), days[number]
    return days[0 if label.to_date else number - 1], days[number]
