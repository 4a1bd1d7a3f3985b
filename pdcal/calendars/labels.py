"""The grammar of fiscal labels such as "FY24", "2023-24" and "Q3 2024". A label has no dates of its own."""

from __future__ import annotations

import re
from typing import NamedTuple

from pdcal.calendars.days import MONTH_NAMES, name_number
from pdcal.calendars.layouts import Level


class Year(NamedTuple):
    number: int
    straddles: bool = False
    """Written as two years, so `number` is the calendar year in which it ends."""
    is_calendar: bool = False
    of_month: bool = False
    """Written with a month, as in "Jun-24", so `number` is the calendar year of that month."""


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
    is_estimate: bool = False
    """Marked as an estimate, a forecast, a projection or a budget."""


class Code(NamedTuple):
    """A year and a number, as in 202405, with nothing to say what the number counts."""

    year: int
    number: int
    digits: int
    """How many digits the number was written with."""


WHOLE_YEAR = Part("year", 1)
TRANSITION = re.compile(r"^(TP|STUB|TRANSITION)", re.IGNORECASE)
"""What stands for "FY" in the label of the months between two year ends. Such a label does not say how many."""

_LEVELS: dict[str, Level] = {"H": "half", "S": "half", "Q": "quarter", "P": "period", "M": "period", "W": "week"}
_ACTUAL = r"A|ACT|ACTUALS?"
_ESTIMATE = r"E|EST|ESTIMATE[DS]?|F|FC|FCST|FORECAST|P|PROJ|PROJECTED|PROJECTION|PLAN|B|BUD|BUDGET"
_GAP = r"[ /_.:-]*"


def _mark(name: str) -> str:
    """The pattern of an optional mark. It is tried last, so that the F of "2024 FQ1" is not taken for one."""
    return rf"(?:[ _-]?\(?(?:{_ACTUAL}|(?P<{name}>{_ESTIMATE}))\.?\)?)??"


_WORD_THEN_NUMBER = r"(?P<word>HALF|H|S|QUARTER|QTR|Q|PERIOD|P|M|WEEK|WK|W)[ -]?(?P<number>\d\d?)"
_COUNT_THEN_LETTER = r"(?P<count>[1-4](?=F?[QH])|(?:3|6|9|12)(?=M))F?(?P<letter>[QHM])"
_BARE_PART = rf"(?:{_WORD_THEN_NUMBER}|{_COUNT_THEN_LETTER})"
_PART = rf"(?P<basis>[FC])?{_BARE_PART}{_mark('part_estimate')}"
_PREFIX = r"(?P<prefix>FYE?|F|CY|FISCAL(?: YEAR)?|TAX YEAR)?[ -]?'?"
_YEARS = r"(?P<year>\d{4}|\d\d)(?: ?(?:[-/]|TO) ?(?P<second>\d{4}|\d\d))?"
_YEAR = rf"{_PREFIX}{_YEARS}{_mark('year_estimate')}"
_YEAR_ALONE = re.compile(_YEAR)
_YEAR_FIRST = re.compile(rf"{_YEAR}{_GAP}{_PART}")
_PART_FIRST = re.compile(rf"{_PART}{_GAP}{_YEAR}")
_MONTH_FIRST = re.compile(rf"(?P<month>[A-Z]{{3,9}}?){_GAP}{_YEAR}")
_PART_ALONE = re.compile(rf"F?{_BARE_PART}")
_CODE = re.compile(r"(?P<year>(?:19|20|21)\d\d)[ /_-]?(?P<number>\d\d?)")
_TYPOGRAPHY = str.maketrans("\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}\N{RIGHT SINGLE QUOTATION MARK}", "---'")


def _tidy(text: str) -> str:
    return " ".join(text.upper().translate(_TYPOGRAPHY).split())


def _part(found: dict[str, str | None]) -> Part:
    word, letter = found.get("word"), found.get("letter")
    if word:
        return Part(_LEVELS[word[0]], int(found["number"] or 0))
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
        return Year(number, is_calendar=found["prefix"] == "CY" or found.get("basis") == "C")
    return Year(number + 1, straddles=True) if str(number + 1).endswith(second) else None


def _label(found: dict[str, str | None]) -> Label | None:
    year = _year(found)
    is_estimate = bool(found["year_estimate"] or found.get("part_estimate"))
    return None if year is None else Label(year, _part(found), is_estimate)


def _joined(match: re.Match[str]) -> Label | None:
    """A part with its year straight after, as in Q324 or H12024, where the part has one digit."""
    digits = match["number"] + match["year"]
    if len(digits) not in (3, 5) or match["word"][-1] not in "QH":  # P124 could be P1 of 24 or P12 of 4
        return None
    return _label(match.groupdict() | {"number": digits[0], "year": digits[1:]})


def _month_label(tidy: str) -> Label | None:
    """A month's name and a year: its own calendar year in "Jun-24", and a fiscal year in "Jun FY24"."""
    match = _MONTH_FIRST.fullmatch(tidy)
    if match is None:
        return None
    month, label = name_number(match["month"], MONTH_NAMES), _label(match.groupdict())
    if month is None or label is None or (match["second"] and len(match["year"]) == 2):  # May 12-13 is two days
        return None
    year = label.year._replace(of_month=not match["prefix"] and not match["second"])
    return Label(year, Part("period", month + 1, from_january=True), label.is_estimate)


def parse_label(text: str) -> Label | None:
    """The year and part that a label names. A two-digit year lies from 1950 to 2049."""
    tidy = _tidy(text)
    if re.fullmatch(r"\d\d", tidy):
        return None
    twelve_months = re.match(r"12M(?:1[4-9]|[2-9]\d|00)", tidy)  # 12M24 cannot be month 24 of 2012
    forms = [_PART_FIRST] if twelve_months else [_YEAR_ALONE, _YEAR_FIRST, _PART_FIRST]
    for form in forms:
        match = form.fullmatch(tidy)
        label = _label(match.groupdict()) if match else None
        if match is None or label is None:
            continue
        if form is _PART_FIRST and match["number"] and match.end("number") == match.start("year"):
            return _joined(match)
        return label
    return _month_label(tidy)


def estimate_in_mark(text: str) -> bool | None:
    """For a mark on its own: True for one such as "E" or "Forecast", False for "A" or "Actual", and otherwise None."""
    match = re.fullmatch(rf"\(?(?:{_ACTUAL}|(?P<estimate>{_ESTIMATE}|CONSENSUS|GUIDANCE))\.?\)?", _tidy(text))
    return None if match is None else bool(match["estimate"])


def estimate_in_label(text: str) -> bool | None:
    """True for a label such as "FY25E", False for "FY24A" or "FY24", and None for a plain number or other text."""
    label = None if text.strip().isdigit() else parse_label(TRANSITION.sub("FY", text.strip()))
    return None if label is None else label.is_estimate


def parse_code(text: str) -> Code | None:
    """A year from 1900 to 2199 and a number: 202053, 20243 or 2024-07."""
    match = _CODE.fullmatch(_tidy(text))
    return None if match is None else Code(int(match["year"]), int(match["number"]), len(match["number"]))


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


def words_in_name(name: object) -> list[str]:
    """The words of a column's name, in lower case: "startYear" and "START_YEAR" both give start and year."""
    camel_case_split = re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name))
    return re.findall("[a-z]+", camel_case_split.lower())


def level_in_name(name: object) -> Level | None:
    """What a column's name says that its numbers count."""
    words = words_in_name(name)
    prefix = "(fiscal|year|yr|yyyy|start|end)?"
    known: dict[Level, str] = {
        "half": f"{prefix}(h|half|semester)",
        "quarter": f"{prefix}(f?q|qq|fqtr|qtr|quarter)",
        "week": f"{prefix}(f?w|ww|wk|(epi|iso|mmwr)?week(num|no|id)?)",
        "period": f"{prefix}(p|per|period|fm|month)|yyyy(mm|pp)",
    }
    for level, forms in known.items():
        if any(re.fullmatch(forms, word) for word in words):
            return level
    return None
