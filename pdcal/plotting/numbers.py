"""Amounts and lengths of time, written as a reader would say them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats

_SCALES = [(1e12, "tn"), (1e9, "bn"), (1e6, "m")]
_DAYS_IN_A_MONTH = 365.25 / 12


def _scale(value: float) -> tuple[float, str]:
    """What to divide a value by, and the suffix that says so."""
    return next(((size, suffix) for size, suffix in _SCALES if abs(value) >= size), (1.0, ""))


def tick_text(value: float, _position: object = None) -> str:
    """For an axis that reaches the thousands, with every digit that tells one tick from the next."""
    value = round(value, 6) + 0.0  # adding 0 turns -0.0 into 0.0
    size, suffix = _scale(value)
    return f"{value / size:,.12g}{suffix}".replace("-", "\N{MINUS SIGN}")


def percent_tick_text(value: float, _position: object = None) -> str:
    return f"{tick_text(100 * value)}%"


class NumberFormat(NamedTuple):
    """How all the values on one chart are written."""

    divisor: float
    suffix: str
    decimals: int

    def text(self, value: float) -> str:
        number = round(value / self.divisor, self.decimals) + 0.0
        return f"{number:,.{self.decimals}f}{self.suffix}".replace("-", "\N{MINUS SIGN}")


def number_format(main: Floats, others: Floats, is_percent: bool = False) -> NumberFormat:
    """Three digits or more for the usual size of the `main` values: 383.3bn, 12,345, 0.431.

    A last decimal is left off if it is 0 in all of them and in the `others`.
    """
    values = np.append(main, others)
    sizes = np.abs(main if main.any() else values)
    if not sizes.any():
        return NumberFormat(1.0, "%" if is_percent else "", 0)
    usual = max(float(np.median(sizes)), sizes.max() / 1000)
    divisor, suffix = (0.01, "%") if is_percent else _scale(usual)
    decimals = max(2 - math.floor(math.log10(usual / divisor)), 1 if sizes.max() / divisor < 1000 else 0)
    while decimals and (np.round(values / divisor * 10.0**decimals) % 10 == 0).all():
        decimals -= 1
    return NumberFormat(divisor, suffix, decimals)


def length_text(days: float) -> str:
    """In months if it is within a tenth of them and at most ten days off, so that 13 and 14 weeks are both 3 months."""
    months = round(days / _DAYS_IN_A_MONTH)
    if months and abs(days - months * _DAYS_IN_A_MONTH) <= min(0.1 * months * _DAYS_IN_A_MONTH, 10):
        count, unit = months, "month"
    else:
        count, unit = (round(days / 7), "week") if days % 7 == 0 else (round(days), "day")
    return f"{count} {unit}{'' if count == 1 else 's'}"
