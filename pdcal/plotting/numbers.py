"""Amounts and lengths of time, written as a reader would say them."""

from __future__ import annotations

_SCALES = [(1e12, "tn"), (1e9, "bn"), (1e6, "m")]
_DAYS_IN_A_MONTH = 365.25 / 12


def _scaled(value: float) -> tuple[float, str]:
    return next(((value / size, suffix) for size, suffix in _SCALES if abs(value) >= size), (value, ""))


def tick_text(value: float, _position: object = None) -> str:
    """For an axis that reaches the thousands, with every digit that tells one tick from the next."""
    number, suffix = _scaled(round(value, 6) + 0.0)
    return f"{number:,.12g}{suffix}".replace("-", "\N{MINUS SIGN}")


def value_text(value: float) -> str:
    """With three digits or more: 383.3bn, 12,345, 0.431."""
    number, suffix = _scaled(value + 0.0)
    whole = abs(number) >= 1000 or (not suffix and number == round(number))
    form = ",.0f" if whole else ".1f" if abs(number) >= 10 else ".3g"
    return f"{number:{form}}{suffix}".replace("-", "\N{MINUS SIGN}")


def length_text(days: float) -> str:
    """In months if it is within a tenth of them and at most ten days off, so that 13 and 14 weeks are both 3 months."""
    months = round(days / _DAYS_IN_A_MONTH)
    if months and abs(days - months * _DAYS_IN_A_MONTH) <= min(0.1 * months * _DAYS_IN_A_MONTH, 10):
        count, unit = months, "month"
    else:
        count, unit = (round(days / 7), "week") if days % 7 == 0 else (round(days), "day")
    return f"{count} {unit}{'' if count == 1 else 's'}"
