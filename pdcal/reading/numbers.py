"""Numbers of any type as floats, text such as "$1,200" and "12,5 %" as numbers, and which columns hold them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.calendars.periods import Panel, words_in
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import shown
from pdcal.core.problems import Problem
from pdcal.reading.source import as_seen

GAPS = {
    "", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "none", "nm", "n/m", "n.m.", "n.m", "..",
    "not available", "not applicable", "not reported", "unavailable", "no data", "missing",
}  # fmt: skip

_PLAIN_CHARACTERS = str.maketrans(
    "\u2212\u2010\u2011\u2012\u2013\u2014\u2019\u02bc\u00d7\uffe5"  # dashes, apostrophes, times and the wide yen
    "\uff10\uff11\uff12\uff13\uff14\uff15\uff16\uff17\uff18\uff19\uff0e\uff0c\uff0b\uff0d\uff08\uff09\uff05\uff04",
    "------''x¥0123456789.,+-()%$",
)
# Codes are listed, because other capitals change the figure: "12 CR" is a credit, and "12 MLN" twelve million.
CURRENCY = (
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|GHS|HKD|HUF|IDR|ILS|INR|ISK|JOD|JPY|KES|"
    "KRW|KWD|KZT|LKR|MAD|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|"
    r"UYU|VND|XAF|XOF|ZAR|(?:US|AU?|CA?|HK|MX|NT|NZ|R|SG?)?\$|[€£¥₹₩₽₺₪₫₱₦₴฿]|(?:[Kk]r|Rs|Rp|Fr)\.?|zł|Kč|Ft|lei|RM|円|元"
)
_SAME_UNIT = {"€": "EUR", "£": "GBP", "₹": "INR", "US$": "USD", "X": "x", "Kr": "kr"}
_NUMBER = re.compile(
    rf"([-+( ]*)({CURRENCY}|%)?([-+( ]*)([.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    r"(?:(?<=[.,])--?)?(?:[eE]([-+]?[0-9]{1,3}))?"
    rf"([-) ]*)({CURRENCY}|[%xX])?([-) ]*)"
)
"""Signs and a unit, the digits and an exponent, and signs and a unit again. "12.-" is a price without cents."""
_SIGNS = {"|": "", "+|": "", "-|": "-", "|-": "-", "(|)": "-"}
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ])\d{3}(\2\d{3})*)(,\d*)?"),
}
"""By their decimal mark."""
_ONES, _NO_DIGIT = str.maketrans("23456789", "11111111"), re.compile(r"\D")
_UNSCALABLE = re.compile(r"\d\W*[eE]\W*\d|^(\D*\d){16}")
"""An exponent, or more digits than a float holds: the value is then not exactly the digits over a power of ten."""


ROWS_TRIED = 200
IDENTIFIER = (
    r"\b(id|no|nr|code|key|ref|number|account|acct|invoice|zip|postcode|phone|cik|gvkey|sku|serial|mpan|mprn|nmi)$"
)
_YEAR = r"(?:19|20)\d\d"
_CODE = rf"[A-Za-z]+(?:[- ]?0|-?)\d+|\d+X|\d\d?\.\d\d?\.\d{{2,4}}|{_YEAR}\.\d\d?\.\d\d?"
_WITH_EXTRAS = (
    rf"(?!{_YEAR}\D|0\d)[-+(<>~≈≤≥='\" ]*(?:{CURRENCY})? ?\d[\d,.' ]*"
    r"(?i:k|mm?|mn|bn?|[kmg]?wh?|kg|m3|bps?|pp|[ %$€£]?[^\w\s-].{0,3}|[¹²³⁴⁵⁶⁷⁸⁹]|"
    r" (?!day|week|month|quarter|year|(?-i:[A-Z][a-z]{2}))[^\d\s]{1,12}3?(?: [^\d\s]{1,4})?|)"
)
"""Such as "120 kWh", "1.2m" and "12*", but not "2024A", "10-K", "7 Mill Lane" or a number of months."""


class Written(NamedTuple):
    """What a cell says. A value is NaN where it cannot be read with that decimal mark."""

    with_point: float = math.nan
    with_comma: float = math.nan
    unit: str = ""
    """A currency, "%" or "x"."""
    fault: str = ""
    """The code of the problem, if it is neither a number nor a gap."""
    suggests_point: bool = False
    """Whether custom rules out the decimal comma that the digits would allow, as in "$1,200"."""


class Numbers(NamedTuple):
    values: Floats
    """NaN for gaps, and for the cells that could not be read."""
    problems: tuple[Problem, ...] = ()
    percent_rows: Ints | None = None
    """The rows that were written with a % sign."""
    has_decimal_comma: bool = False


def is_numeric(cell: object) -> bool:
    return hasattr(cell, "__float__") and not isinstance(
        cell, str | bytes | bool | np.bool_ | complex | np.timedelta64 | np.datetime64
    )


def read_cell(cell: Any) -> Written:
    """Read one cell, of any type.

    >>> read_cell("(1,234)")[:2], read_cell("12,5 %")[:3]
    ((-1234.0, -1.234), (nan, 0.125, '%'))
    """
    if is_numeric(cell):
        value = math.inf if isinstance(cell, int) and cell.bit_length() > 1023 else float(cell)
        return Written(value, value)
    text = as_seen(cell).translate(_PLAIN_CHARACTERS) if isinstance(cell, str) else "?"
    match = _NUMBER.fullmatch(text)
    if match is None:
        is_dash = re.fullmatch(rf"({CURRENCY})? ?-+ ?({CURRENCY}|%)?", text)
        return Written(fault="" if text.lower() in GAPS else "dash" if is_dash else "not_a_number")
    first, before, second, digits, power, third, after, fourth = match.groups("")
    sign = _SIGNS.get(f"{first}{second}|{third}{fourth}".replace(" ", ""))
    unit = (after or before).rstrip(".")
    exponent, values = int(power or 0) - 2 * (unit == "%"), []
    for mark, other in ".,", ",.":
        fits = _DIGITS[mark].fullmatch(digits) and not (power and other in digits)
        plain = re.sub(f"[{other}' ]", "", digits).replace(",", ".")
        values.append(float(f"{sign or ''}{plain}e{exponent}") if fits else math.nan)
    has_two_units = before and after and not (before == "$" and after.endswith("D"))  # "$12 CAD" has one
    if sign is None or has_two_units or all(map(math.isnan, values)):
        return Written(fault="not_a_number")
    suggests_point = before in ("$", "US$", "£", "¥", "₹") and "," in digits and not math.isnan(values[0])
    return Written(values[0], values[1], _SAME_UNIT.get(unit, unit), "", suggests_point)


def _read_texts(texts: list[str]) -> pd.DataFrame:
    """`read_cell` for many texts. "$2,500.75" and "$3,900.25" share the layout "$1,100.11", which is read once."""

    def digits(texts: Iterable[str]) -> Floats:
        return np.array([float("0" + _NO_DIGIT.sub("", text)) for text in texts])

    layouts = np.array([text.translate(_ONES) for text in texts], dtype=object)
    whole = digits(texts)
    place, found = pd.factorize(layouts)
    is_own = np.array([_UNSCALABLE.search(layout) is not None for layout in found], dtype=bool)[place]
    layouts[is_own] = np.array(texts, dtype=object)[is_own]
    place, found = pd.factorize(layouts)
    table = pd.DataFrame([*map(read_cell, found), Written()]).take(place)
    layout_whole = digits(found)[place]
    for name in "with_point", "with_comma":
        value = table[name].to_numpy()
        with np.errstate(all="ignore"):
            divisor = np.sign(value) * 10 ** np.round(np.log10(layout_whole / np.abs(value)))
            table[name] = np.where(is_own | (whole == 0), value, whole / divisor)
    return table


def read_cells(column: Column) -> pd.DataFrame:
    """A row for each cell: the `cell` itself, and the fields of `Written`. Each distinct text is read once."""
    cells = np.where(column.isna(), "", column.to_numpy(object))
    is_text = np.array([isinstance(cell, str) for cell in cells.tolist()], dtype=bool)
    place = np.empty(len(cells), dtype=np.int64)
    place[is_text], texts = pd.factorize(cells[is_text])  # only text is hashed: True would pass for 1
    place[~is_text] = len(texts) + np.arange((~is_text).sum())
    table = pd.concat([_read_texts(texts.tolist()), pd.DataFrame([*map(read_cell, cells[~is_text]), Written()])])
    return table.take(place).reset_index(drop=True).assign(cell=pd.Series(cells, dtype=object))


def read_numbers(column: Column, decimal: str | None = None, series: Ints | None = None) -> Numbers:
    """One decimal mark serves a whole column of text, and each of the `series` may have its own unit."""
    if column.dtype.kind in "iufb":
        if isinstance(column.dtype, np.dtype):
            return Numbers(np.array(column.array, dtype=float))
        return Numbers(column.to_numpy(dtype=float, na_value=np.nan).astype(float))
    table = read_cells(column)
    cell, point, comma = (table[name].to_numpy() for name in ("cell", "with_point", "with_comma"))
    needs_point = np.isnan(comma) & ~np.isnan(point)
    needs_comma = np.isnan(point) & ~np.isnan(comma)
    mark = decimal or ("," if needs_comma.sum() > needs_point.sum() else ".")
    values, misfits = (point, needs_comma) if mark == "." else (comma, needs_point)
    is_shown = (needs_point.any() != needs_comma.any()) or (not needs_comma.any() and table["suggests_point"].any())
    is_open = ((point < comma) | (point > comma)) & (decimal is None and not is_shown)

    # Statements give a currency once, but a % sign every time. 0 is the same in any unit.
    units = table["unit"].where(np.abs(values) > 0)
    panel = Panel(np.zeros(len(table), dtype=np.int64) if series is None else series)
    example = table[["unit", "cell"]].where(units.notna() & (units != "")).groupby(panel.series).transform("first")
    differs = (
        units.notna()
        & example["unit"].notna()
        & (units != example["unit"])
        & ((units != "") | (example["unit"] == "%"))
    )
    faults = {
        "not_a_number": table["fault"] == "not_a_number",
        "dash": table["fault"] == "dash",
        "other_decimal_mark": misfits,
        "decimal_mark": is_open,
        "mixed_units": differs,
    }
    data = {"cell": cell, "point": point, "comma": comma, "example": example["cell"].to_numpy(), "mark": mark}
    for code, rows in faults.items():
        panel.flag(code, np.asarray(rows), **data)
    percent_rows = np.flatnonzero(table["unit"] == "%")
    return Numbers(np.where(is_open, np.nan, values), tuple(panel.problems), percent_rows, mark == ",")


def to_floats(column: Column, argument: str) -> Floats:
    """A fresh array of floats, with NaN for missing values. Text must have just one reading."""
    numbers = read_numbers(column)
    for problem in numbers.problems:
        assert problem.rows is not None
        raise CalendarizeError(
            f"{argument} holds {shown(problem.data['cell'][0])} at position {problem.rows[0]}, which cannot be "
            "read for certain. Give it as numbers and not as text, with NaN for a gap."
        )
    return numbers.values


def contents_of(
    column: Any, any_number: bool = False
) -> Literal["figures", "more than figures", "years", "digits", "identifiers", "words"]:
    """What a column holds, by a few hundred of its rows. With `any_number`, one figure among words counts."""
    present = column.dropna() if column.dtype.kind in "iufOU" else column[:0]
    cells = present.iloc[:: 1 if any_number else max(len(present) // ROWS_TRIED, 1)].tolist()
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    is_named_so = re.search(IDENTIFIER, words_in(column.name)) or str(column.name).endswith("#")
    if all(map(is_numeric, cells)):
        return "words" if not cells or is_categorical or (any_number and is_named_so) else "figures"
    texts = [str(cell).strip() for cell in cells]
    faults = [
        (text, read_cell(text).fault) for text in texts if re.search(r"\d", text) and not re.fullmatch(_CODE, text)
    ]
    numbers = [text for text, fault in faults if not fault]
    extras = [text for text, fault in faults if fault and re.fullmatch(_WITH_EXTRAS, text)]
    known = {*numbers, *extras}
    others = [text for text in texts if len(text) > 4 and text not in known and text.lower() not in GAPS]
    is_mostly_words = len(others) > len(numbers + extras) and (len(set(others)) > 1 or len(set(numbers + extras)) < 2)
    if not numbers + extras or (is_mostly_words and not (any_number and numbers)) or (any_number and is_named_so):
        return "words"
    if is_categorical or len(extras) > len(numbers) or len(others) > len(numbers):
        return (
            "words"
            if is_named_so or (all(map(str.isdecimal, numbers + extras)) and is_categorical)
            else "more than figures"
        )
    if is_named_so or any(re.match(r"0\d", text) for text in numbers):
        return "identifiers"
    if all(re.fullmatch(rf"{_YEAR}(\.\d\d?)?|\d\d?\.{_YEAR}", text) for text in numbers):
        return "years"
    are_long_and_alike = len(set(map(len, numbers))) == 1 and len(numbers[0]) >= 5
    are_much_repeated = 2 * len(set(numbers)) <= len(numbers) == len(texts)
    are_digits = all(re.fullmatch(r"\d+([eE]\d+)?", text) for text in numbers)
    return "digits" if are_digits and (are_long_and_alike or are_much_repeated) else "figures"
