"""Many numbers written as text, read at once. "$1,234.5" and "$9,876.0" share a layout, which is parsed only once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats, Ints
from pdcal.reading.numbers.styles import Written, read_number

_LONGEST = 24
_EXACT_DIGITS = 15
"""So many digits, divided by a power of ten, give the very float that `float` reads."""
_ZERO, _ONE, _NINE = map(ord, "019")


class Readings(NamedTuple):
    styles: list[Written]
    style: Ints
    """Each text's place in `styles`, which give all but its values."""
    with_point: Floats
    with_comma: Floats


def _layouts(texts: list[str]) -> tuple[list[str], Floats]:
    """Each text with its digits as ones, but for a leading 0; and those digits as one whole number.

    The layout is empty where the digits' values could change the reading, as an exponent's do.
    """
    fitting = np.array([text if len(text) <= _LONGEST and "\0" not in text else "" for text in texts], dtype=str)
    characters = fitting.view(np.uint32).reshape(len(texts), -1)
    whole, count, usual = np.zeros(len(texts)), np.zeros(len(texts), dtype=np.int8), np.ones(len(texts), dtype=bool)
    for place in range(characters.shape[1]):
        code = characters[:, place].copy()
        is_digit = (code >= _ZERO) & (code <= _NINE)
        whole = np.where(is_digit, whole * 10 + (code - _ZERO), whole)
        characters[:, place] = np.where(is_digit & ((code != _ZERO) | (count > 0)), _ONE, code)
        count += is_digit
        usual &= ((code < 128) & (code != ord("e")) & (code != ord("E"))) | (code == ord("€")) | (code == ord("£"))
    fitting[~usual | (count > _EXACT_DIGITS) | (whole == 0)] = ""
    return fitting.tolist(), whole


def _divisors(layouts: list[str], values: list[float]) -> Floats:
    """The signed power of ten that turns each layout's digits into its value."""
    ratio = np.array([float("0" + "".join(filter(str.isdigit, layout))) for layout in layouts]) / np.array(values)
    powers = np.array([float(10**power) for power in range(_EXACT_DIGITS + 3)])
    return np.sign(ratio) * powers[np.nan_to_num(np.log10(np.abs(ratio))).round().astype(np.int64)]


def read_numbers(texts: list[str]) -> Readings:
    """What `read_number` says of each text."""
    if not texts:
        return Readings([], np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))
    each_layout, whole = _layouts(texts)
    style, found = pd.factorize(np.array(each_layout, dtype=object))
    layouts = found.tolist()
    styles = [read_number(layout) for layout in layouts]
    with_point = whole / _divisors(layouts, [each.with_point for each in styles])[style]
    with_comma = whole / _divisors(layouts, [each.with_comma for each in styles])[style]

    unusual = (found == "")[style].nonzero()[0]
    own = [read_number(texts[at]) for at in unusual]
    style[unusual] = len(styles) + np.arange(len(own))
    with_point[unusual], with_comma[unusual] = [each.with_point for each in own], [each.with_comma for each in own]
    return Readings(styles + own, style, with_point, with_comma)
