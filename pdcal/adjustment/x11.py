"""X-11: its symmetric filters, and its treatment of extreme values up to table B13."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints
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


_FULL_WEIGHT_LIMIT, _NO_WEIGHT_LIMIT = 1.5, 2.5  # X-11's default sigma limits
_NEIGHBOURS = 4


def _five_years(years: Ints, year: int) -> Bools:
    """The five years around one. Near an end they are the five whole years there, and any part of a year beyond."""
    whole = np.flatnonzero(np.bincount(years) == 12)
    if year < whole[0] + 2:
        return years <= whole[0] + 4
    if year > whole[-1] - 2:
        return years >= whole[-1] - 4
    return np.abs(years - year) <= 2


def _moving_sigma(deviations: Floats, years: Ints, kept: Bools) -> Floats:
    """For each month, the root mean square of the kept deviations in the five years around its own."""
    by_year = [np.mean(deviations[kept & _five_years(years, year)] ** 2) for year in range(years[-1] + 1)]
    return np.sqrt(by_year)[years]


def extreme_weights(deviations: Floats, months: Ints) -> Floats:
    """1 within 1.5 standard deviations, falling in a straight line to 0 at 2.5.

    `deviations` are an irregular less its neutral value, in consecutive `months` counted from a January.
    """
    years, sizes = months // 12 - months[0] // 12, np.abs(deviations)
    first_sigma = _moving_sigma(deviations, years, np.ones(len(years), dtype=bool))
    sigma = _moving_sigma(deviations, years, sizes <= _NO_WEIGHT_LIMIT * first_sigma)
    in_sigmas = sizes / np.maximum(sigma, np.finfo(float).eps)
    return np.interp(in_sigmas, [_FULL_WEIGHT_LIMIT, _NO_WEIGHT_LIMIT], [1.0, 0.0])


def replace_extremes(values: Floats, weights: Floats) -> Floats:
    """Average each month of less than full weight with the same month in four years that have full weight.

    Those are the two before it and the two after, or the four nearest to an end. Where there are not four, the mean
    of all years takes its place.
    """
    replaced = values.copy()
    for extreme in np.flatnonzero(weights < 1):
        same_month = np.arange(extreme % 12, len(values), 12)
        ordinary = same_month[weights[same_month] == 1]
        if len(ordinary) < _NEIGHBOURS:
            replaced[extreme] = values[same_month].mean()
            continue
        first = np.clip(ordinary.searchsorted(extreme) - _NEIGHBOURS // 2, 0, len(ordinary) - _NEIGHBOURS)
        neighbours = values[ordinary[first : first + _NEIGHBOURS]]
        weight = weights[extreme]
        replaced[extreme] = (weight * values[extreme] + neighbours.sum()) / (weight + _NEIGHBOURS)
    return replaced


FEWEST_MONTHS = 72
"""With fewer, X-11 changes to other seasonal averages."""

_HALF_YEAR = 6
# By the length of the 3 x n seasonal average: X-11's weights for the last year, the one before it, and so on.
_SEASONAL_ENDS = {
    3: [np.array([5, 11, 11]) / 27, np.array([3, 7, 10, 7]) / 27],
    5: [np.array([9, 17, 17, 17]) / 60, np.array([4, 11, 15, 15, 15]) / 60, np.array([4, 8, 13, 13, 13, 9]) / 60],
}
# By the length of the Henderson average: the ratio of irregular to trend movement that its end weights assume.
_ASSUMED_RATIO = {9: 1.0, 13: 3.5}


def _smooth(values: Floats, symmetric: Floats, ends: list[Floats]) -> Floats:
    """A moving average. `ends` has the weights for the last value, the one before and so on. The start mirrors them."""
    first = [weights[::-1] @ values[: len(weights)] for weights in ends]
    last = [weights @ values[-len(weights) :] for weights in reversed(ends)]
    middle = np.convolve(values, symmetric, "valid") if len(values) >= len(symmetric) else np.empty(0)
    return np.concatenate([first, middle, last])


def _musgrave(symmetric: Floats, count: int, ratio: float) -> Floats:
    """The weights for only the first `count` terms that are revised least, if the trend is a straight line."""
    kept, lost = symmetric[:count], symmetric[count:]
    position = np.arange(len(symmetric)) - (count - 1) / 2
    slope_to_noise = 4 / (np.pi * ratio**2)
    tilt = slope_to_noise / (1 + slope_to_noise * (position[:count] ** 2).sum()) * (position[count:] @ lost)
    return kept + lost.sum() / count + tilt * position[:count]


def _mean_change(values: Floats) -> float:
    return float(np.abs(values[1:] / values[:-1] - 1).mean())


def _trend(adjusted: Floats) -> Floats:
    """Table B7: a Henderson average of 13 terms, or of 9 if the irregular moves less than the trend."""
    trial = np.convolve(adjusted, henderson_weights(13), "valid")
    terms = 9 if _mean_change(adjusted[_HALF_YEAR:-_HALF_YEAR] / trial) < _mean_change(trial) else 13
    symmetric = henderson_weights(terms)
    ends = [_musgrave(symmetric, count, _ASSUMED_RATIO[terms]) for count in range(terms // 2 + 1, terms)]
    return _smooth(adjusted, symmetric, ends)


def _season(ratios: Floats, years: int) -> Floats:
    """A 3 x `years` average of each calendar month, scaled to a mean of 1 over the twelve months around each."""
    season = np.empty(len(ratios))
    for month in range(12):
        season[month::12] = _smooth(ratios[month::12], average_weights(3, years), _SEASONAL_ENDS[years])
    return season / np.pad(np.convolve(season, average_weights(2, 12), "valid"), _HALF_YEAR, mode="edge")


def _season_without_extremes(ratios: Floats, months: Ints, years: int) -> Floats:
    """Tables B4 and B5, or B9 and B10, from the ratios of the series to a trend."""
    weights = extreme_weights(ratios / _season(ratios, years) - 1, months)
    return _season(replace_extremes(ratios, weights), years)


def preliminary_irregular(values: Floats, months: Ints) -> Floats:
    """Table B13, as ratios around 1. The `months` are consecutive and counted from a January, and all have values."""
    inner = slice(_HALF_YEAR, -_HALF_YEAR)
    season = _season_without_extremes(
        values[inner] / np.convolve(values, average_weights(2, 12), "valid"), months[inner], 3
    )
    # The first and last half years have no centred average, and take the factors of the next year in.
    season = np.concatenate([season[_HALF_YEAR:12], season, season[-12:-_HALF_YEAR]])
    trend = _trend(values / season)
    return values / trend / _season_without_extremes(values / trend, months, 5)
