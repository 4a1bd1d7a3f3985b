"""The symmetric filters of additive X-11, when no value is replaced as extreme."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import HENDERSON_TERMS, SEASONAL_YEARS


class Filters(NamedTuple):
    """Symmetric weights of one odd length, which give tables D10, D11, D12 and D13."""

    seasonal: Floats
    adjusted: Floats
    trend: Floats
    irregular: Floats


def _chain(*filters: Floats) -> Floats:
    """The one filter that does what these do in turn."""
    return reduce(np.convolve, filters)


def _complement(weights: Floats) -> Floats:
    """The filter for what `weights` leaves behind."""
    complement = -weights
    complement[len(complement) // 2] += 1
    return complement


def average_weights(first: int, second: int, step: int = 1) -> Floats:
    """A `first` x `second` moving average of values that lie `step` apart."""
    weights = np.zeros((first + second - 2) * step + 1)
    weights[::step] = np.convolve(np.ones(first), np.ones(second)) / (first * second)
    return weights


def henderson_weights(terms: int) -> Floats:
    """The average that keeps cubics and has the smoothest weights."""
    n = terms // 2 + 2
    squares = (np.arange(terms) - terms // 2) ** 2.0
    weights = ((n - 1) ** 2 - squares) * (n**2 - squares) * ((n + 1) ** 2 - squares) * (3 * n**2 - 16 - 11 * squares)
    return weights / weights.sum()


def _centred(weights: Floats, length: int) -> Floats:
    """Pad both sides to `length`. Averaging with the mirror image removes the asymmetry of rounding."""
    return np.pad((weights + weights[::-1]) / 2, (length - len(weights)) // 2)


def _is_odd(value: object, least: int) -> bool:
    return isinstance(value, int | np.integer) and bool(value >= least and value % 2 == 1)


def x11_filters(period: int, henderson: int, seasonal: tuple[int, int] = (3, 5)) -> Filters:
    """X-11's two passes as single filters. `seasonal=(3, 5)` is a 3x3 average in the first and a 3x5 in the second."""
    if not isinstance(period, int | np.integer) or period not in (12, 4):
        raise CalendarizeError(f"period={period!r} must be 12 for months or 4 for quarters.")
    if not _is_odd(henderson, 3):
        raise CalendarizeError(f"henderson={henderson!r} must be an odd whole number of 3 or more, such as 13.")
    if henderson > HENDERSON_TERMS:
        raise CalendarizeError(f"henderson={henderson!r} is past the limit of {HENDERSON_TERMS:,}. X-11 uses 5 to 23.")
    if np.asarray(seasonal, dtype=object).shape != (2,) or not all(_is_odd(years, 1) for years in seasonal):
        raise CalendarizeError(f"seasonal={seasonal!r} must be two odd whole numbers, such as (3, 5).")
    if max(seasonal) > SEASONAL_YEARS:
        raise CalendarizeError(f"seasonal={seasonal!r} is past the limit of {SEASONAL_YEARS}. X-11 uses 3 to 15.")
    detrend = _complement(average_weights(2, period))
    smooth = henderson_weights(int(henderson))
    # Each pass averages a calendar month's detrended values over the years, and then centres the result.
    first_season = _chain(detrend, average_weights(3, seasonal[0], period), detrend)
    first_trend = _chain(smooth, _complement(first_season))
    season = _chain(detrend, average_weights(3, seasonal[1], period), _complement(first_trend))
    adjusted = _complement(season)
    irregular = _chain(_complement(smooth), adjusted)
    length = len(irregular)
    return Filters(
        seasonal=_centred(season, length),
        adjusted=_centred(adjusted, length),
        trend=_centred(_chain(smooth, adjusted), length),
        irregular=_centred(irregular, length),
    )
