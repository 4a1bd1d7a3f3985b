"""Whether a column of text holds figures, when `values=` does not say."""

from __future__ import annotations

import re
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of
from pdcal.core.arrays import Ints
from pdcal.reading.characters import as_seen
from pdcal.reading.numbers.cells import is_numeric
from pdcal.reading.numbers.styles import CURRENCY, SCALE, read_number

_ROWS_TRIED = 200
_MINUS = "-+\N{MINUS SIGN}\N{EN DASH}"
_PLAINLY_A_NUMBER = re.compile(
    rf"[\s({_MINUS}]*(?:[A-Z]{{0,2}}[$€£¥₹]|(?:USD|EUR|GBP|CHF|JPY|CAD|AUD)\s)?[\s({_MINUS}]*"
    r"(?:\d+(?:[\s,.'\N{RIGHT SINGLE QUOTATION MARK}]\d{2,3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
    r"\s*(?:[%$€£¥*kKmMB]|bn|kr|EUR|USD)?[\s)-]*"
)
_NUMBER_WITH_EXTRAS = re.compile(
    rf"(?P<before>[{_MINUS}(<>~≈≤≥='\" ]*(?:{CURRENCY}|[A-Z]{{3}} )?[{_MINUS}( ]*)"
    r"(?P<digits>\d+(?:[ ,.'\N{RIGHT SINGLE QUOTATION MARK}]\d{2,3})*(?:[.,]\d+)?)"
    r"(?P<after> ?[^\d\s]{0,12}(?: [^\d\s]{1,4})?|\S? ?[(\[]\d[)\]]| ?m3)"
)
_UNIT_OR_FOOTNOTE = re.compile(rf" ?(?:{SCALE}|(?i:[kmg]?wh?|kg|m3|bps?|pp|ccf|mcf|therms?)|[^\w\s].*|.*[¹²³⁴⁵⁶⁷⁸⁹])")
_LENGTH_OF_TIME = re.compile(r"(?i:day|week|month|quarter|year)")
_CODE = re.compile(r"[A-Za-z]+[- ]?0\d+|[A-Za-z]+-?\d+|\d+X")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.(?:\d\d){1,2}|\d{4}\.\d\d?\.\d\d?")
_YEAR = re.compile(r"(?:19|20)\d\d")
_YEAR_OR_PERIOD = re.compile(rf"{_YEAR.pattern}(?:\.\d\d?)?|\d\d?\.{_YEAR.pattern}")
_DIGITS_ALONE = re.compile(r"\d+(?:[eE]\d+)?")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|#")
_IDENTIFIERS = re.compile(
    r"#|id|no|nr|code|key|ref|number|account|acct|invoice|zip|postcode|phone|cik|gvkey|sku|serial"
)


class Contents(NamedTuple):
    what: Literal["figures", "likely figures", "digits", "identifiers", "words"]
    """Likely figures are in a style that labels have too. Digits could as well be years or codes as figures."""
    row: int = 0
    """A row that shows it."""


def _may_be_a_figure(text: str) -> bool:
    """True of "1.2x" and "120 kWh", and not of "2024A", "10-K", "PEN12" or "12 months"."""
    if _CODE.fullmatch(text):
        return False
    if read_number(text).what == "number":
        return True
    match = _NUMBER_WITH_EXTRAS.fullmatch(text)
    if match is None or _LENGTH_OF_TIME.search(match["after"]) or match["after"].startswith("-"):
        return False
    if not match["digits"].isdecimal():
        return True
    if _YEAR.fullmatch(match["digits"]) or match["digits"].startswith("0"):
        return False
    if match["before"].strip() and not match["before"].strip().isalpha():
        return True
    is_a_unit = match["after"].startswith(" ") and not match["after"].istitle()  # "7 Mill Lane" is an address
    return is_a_unit or _UNIT_OR_FOOTNOTE.fullmatch(match["after"]) is not None


def _has_an_identifiers_name(name: object) -> bool:
    """By its last word, so that "account_no" is one, and "account_balance" is not."""
    words = _WORDS.findall(str(name))
    return bool(words) and _IDENTIFIERS.fullmatch(words[-1].lower()) is not None


def _judge_numbers(name: object, texts: dict[int, str], numbers: list[int]) -> Contents:
    """Tell figures from identifiers. `numbers` are the rows of `texts` that look like numbers."""
    if _has_an_identifiers_name(name):
        return Contents("identifiers", numbers[0])
    for row in numbers:
        if re.match(r"0\d", texts[row]):
            return Contents("identifiers", row)
    written = [texts[row] for row in numbers]
    if all(map(_YEAR_OR_PERIOD.fullmatch, written)):
        return Contents("digits", numbers[0])
    if all(_DIGITS_ALONE.fullmatch(text) for text in written):
        long_and_alike = len({len(text) for text in written}) == 1 and len(written[0]) >= 5
        much_repeated = len(written) == len(texts) and 2 * len(set(written)) <= len(written)
        if long_and_alike or much_repeated:
            return Contents("digits", numbers[0])
    return Contents("figures", numbers[0])


def _sample(column: pd.Series[Any], stop: Ints) -> tuple[dict[int, str], set[int]]:
    """The text of a few hundred rows, and the rows that give a year near their own, as fiscal years do."""
    rows = column.notna().to_numpy().nonzero()[0]
    rows = rows[:: max(len(rows) // _ROWS_TRIED, 1)]
    cells = column.array.take(rows)  # type: ignore[attr-defined]
    texts = {row: str(cell).strip() for row, cell in zip(rows.tolist(), cells, strict=True)}
    years = dict(zip(texts, (month_of(stop[rows] - 1) // 12 + 1970).tolist(), strict=True))
    return texts, {row for row, text in texts.items() if text.isdecimal() and abs(float(text) - years[row]) <= 1}


def contents_of(column: pd.Series[Any], stop: Ints) -> Contents:
    """What a column that is not numeric holds. `stop` is the day after each row's span."""
    if column.dtype.kind not in "OU" or isinstance(column.dtype, pd.PeriodDtype | pd.IntervalDtype):
        return Contents("words")
    texts, own_years = _sample(column, stop)
    candidates = {row: text for row, text in texts.items() if row not in own_years and re.search(r"\d", text)}
    if all(map(_DOTTED_DATE.fullmatch, candidates.values())):
        return Contents("words")
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if is_categorical and (
        column.cat.categories.dtype.kind not in "OU" or all(map(str.isdecimal, candidates.values()))
    ):
        return Contents("words")

    numbers = [row for row, text in candidates.items() if _PLAINLY_A_NUMBER.fullmatch(text)]
    long_texts = {row for row, text in texts.items() if len(text) > 4}  # shorter ones may be marks such as "n/a"
    if numbers and len(numbers) >= len(long_texts.difference(numbers)) and not is_categorical:
        return _judge_numbers(column.name, texts, numbers)

    possible = {text for text in set(candidates.values()) if _may_be_a_figure(as_seen(text))}
    likely = [row for row, text in candidates.items() if text in possible]
    if not likely or _judge_numbers(column.name, texts, likely).what != "figures":
        return Contents("words")
    gaps = {text for text in set(texts.values()) if text.startswith("#") or read_number(text).what in ("gap", "dash")}
    filled = [text for text in texts.values() if text not in gaps]
    one_phrase = len(possible) > 1 and len(set(filled) - possible) == 1  # such as "not disclosed", however often
    return Contents("likely figures", likely[0]) if one_phrase or 2 * len(likely) >= len(filled) else Contents("words")


def holds_any_figure(column: pd.Series[Any]) -> bool:
    """Whether a figure could be lost with this column, unless its name says that it holds identifiers."""
    if _has_an_identifiers_name(column.name) or column.dtype.kind not in "iufOU":
        return False
    cells = column.dropna().tolist()
    texts = {cell for cell in cells if isinstance(cell, str) and re.search(r"\d", cell)}
    if any(map(is_numeric, cells)) or any(read_number(text).what == "number" for text in texts):
        return True
    return contents_of(column, np.ones(len(column), dtype=np.int64)).what != "words"
