"""One number written as text: what it would be with a decimal point, and what with a decimal comma."""

from __future__ import annotations

import math
import re
from typing import Literal, NamedTuple

from pdcal.reading.characters import as_seen

_GAPS = {"", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "none", "nm", "n/m", "n.m.", "n.m"}
_FULL_WIDTH = ord("\N{FULLWIDTH DIGIT ZERO}") - ord("0")
_PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}\N{EN DASH}\N{EM DASH}", "-")
    | dict.fromkeys("\N{RIGHT SINGLE QUOTATION MARK}\N{MODIFIER LETTER APOSTROPHE}", "'")
    | {"\N{MULTIPLICATION SIGN}": "x", "\N{FULLWIDTH YEN SIGN}": "¥"}
    | {chr(ord(plain) + _FULL_WIDTH): plain for plain in "0123456789.,+-()%$"}
)

# Codes are listed, because other capitals change the figure: "12 CR" is a credit, and "12 MLN" twelve million.
_CURRENCY_CODES = (
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|GHS|HKD|HUF|IDR|ILS|INR|ISK|JOD|JPY|KES|"
    "KRW|KWD|KZT|LKR|MAD|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|"
    "UYU|VND|XAF|XOF|ZAR"
)
_CURRENCY_SIGNS = r"(?:US|AU?|CA?|HK|MX|NT|NZ|R|SG?)?\$|[€£¥₹₩₽₺₪₫₱₦₴฿]|(?:[Kk]r|Rs|Rp|Fr)\.?|zł|Kč|Ft|lei|RM|円|元"
CURRENCY = f"{_CURRENCY_CODES}|{_CURRENCY_SIGNS}"
SCALE = r"(?i:k|m|mm|mn|mio|mln|mrd|b|bn|tn|thousands?|millions?|billions?|lakhs?|crores?)"
_SAME_UNIT = {"€": "EUR", "£": "GBP", "₹": "INR", "US$": "USD", "X": "x", "Kr": "kr"}
_POINT_CURRENCIES = ("$", "US$", "£", "¥", "₹")
"""After these signs a comma before three digits separates thousands, unless the column shows otherwise."""

_SIGNS = r"[-+() ]*"
_NUMBER = re.compile(
    rf"(?P<first>{_SIGNS})(?P<unit_before>{CURRENCY}|%)?(?P<second>{_SIGNS})"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?(?:[.,]-{0,2})?)(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?"
    rf"(?P<third>{_SIGNS})(?P<unit_after>{CURRENCY}|[%xX])?(?P<fourth>{_SIGNS})"
)
_SIGN_OF = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
"""By what stands before the digits and after them."""
_DASH = re.compile(rf"(?:{CURRENCY})? ?-+ ?(?:{CURRENCY}|%)?")

_UNGROUPED = "[0-9]*"
_IN_THREES = r"[1-9][0-9]{{0,2}}(?P<separator>[{separators}])[0-9]{{3}}(?:(?P=separator)[0-9]{{3}})*"
_INDIAN = "[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
_WHOLE_PART = {
    ".": re.compile("|".join([_UNGROUPED, _IN_THREES.format(separators=",' "), _INDIAN])),
    ",": re.compile("|".join([_UNGROUPED, _IN_THREES.format(separators=".' ")])),
}
_NO_SEPARATORS = str.maketrans("", "", ".,' ")


class Written(NamedTuple):
    """What a text says. A value is NaN where the text cannot be read with that decimal mark."""

    what: Literal["number", "gap", "dash", "unreadable"]
    with_point: float = math.nan
    with_comma: float = math.nan
    unit: str = ""
    """A currency, "%" or "x"."""
    suggests_point: bool = False
    """Whether custom rules out the decimal comma that the digits would allow, as in "$1,200"."""


def _magnitude(digits: str, decimal: str, exponent: int) -> float:
    whole, _, fraction = digits.partition(decimal)
    fraction = fraction.rstrip("-")  # "12.-" and "12,-" are prices without cents, and not negative
    if not _WHOLE_PART[decimal].fullmatch(whole) or (fraction and not fraction.isdecimal()):
        return math.nan
    return float(f"{whole.translate(_NO_SEPARATORS)}.{fraction}e{exponent}")


def _read_match(match: re.Match[str]) -> Written:
    before = (match["first"] + match["second"]).replace(" ", "")
    after = (match["third"] + match["fourth"]).replace(" ", "")
    sign = _SIGN_OF.get((before, after))
    units = [unit.rstrip(".") for unit in (match["unit_before"], match["unit_after"]) if unit]
    if len(units) == 2 and units[0] == "$" and units[1].endswith("D"):  # "$12 CAD"
        units = units[1:]
    if sign is None or len(units) > 1:
        return Written("unreadable")
    unit = units[0] if units else ""

    digits = match["digits"]
    exponent = int(match["exponent"] or 0) - (2 if unit == "%" else 0)
    with_point, with_comma = (sign * _magnitude(digits, decimal, exponent) for decimal in ".,")
    if match["exponent"]:  # scientific notation has no thousands
        with_point = math.nan if "," in digits else with_point
        with_comma = math.nan if "." in digits else with_comma
    if math.isnan(with_point) and math.isnan(with_comma):
        return Written("unreadable")
    suggests_point = match["unit_before"] in _POINT_CURRENCIES and "," in digits and not math.isnan(with_point)
    return Written("number", with_point, with_comma, _SAME_UNIT.get(unit, unit), suggests_point)


def read_number(text: str) -> Written:
    """Read one cell's text.

    >>> read_number("(1,234)")[:3]
    ('number', -1234.0, -1.234)
    >>> read_number("12,5 %")[:4]
    ('number', nan, 0.125, '%')
    """
    text = as_seen(text).translate(_PLAIN_CHARACTERS)
    if match := _NUMBER.fullmatch(text):
        return _read_match(match)
    if text.lower() in _GAPS:
        return Written("gap")
    return Written("dash" if _DASH.fullmatch(text) else "unreadable")
