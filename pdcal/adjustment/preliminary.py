"""Part B of multiplicative X-11 on months, without forecasts: from the series (table B1) to its irregular (B13)."""

from __future__ import annotations

import numpy as np

from pdcal.adjustment.extremes import extreme_weights, replace_extremes
from pdcal.adjustment.x11 import average_weights, henderson_weights
from pdcal.core.arrays import Floats, Ints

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
