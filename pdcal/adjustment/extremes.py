"""X-11's treatment of extreme values: a weight for each month, and a replacement for those of less than full weight."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints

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
        neighbours, weight = values[ordinary[first : first + _NEIGHBOURS]], weights[extreme]
        replaced[extreme] = (weight * values[extreme] + neighbours.sum()) / (weight + _NEIGHBOURS)
    return replaced
