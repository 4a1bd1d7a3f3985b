"""How far published parts may miss their total through rounding alone."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, greatest, is_run_start, stable_order

SINGLE_PRECISION = 2e-7
"""The relative error of a figure that was stored with seven digits."""
_LARGEST_SHARE = 0.05
"""A miss of more than this share of the largest value is never put down to rounding."""


def _last_digit(values: Floats) -> Floats:
    """The power of ten of each value's last digit that is not 0, as an exponent. For 0 it is large."""
    size = np.abs(values)
    exponent = np.floor(np.log10(np.where(size > 0, size, 1e30))) + 1
    pending = np.flatnonzero(size > 0)
    is_single = np.where(size < 1e30, size, 0).astype(np.float32) == size
    tolerance = np.where(is_single, 6e-8, 1e-14)  # 0.51 held as a float32 still has two digits
    for _ in range(14):
        if not len(pending):
            break
        exponent[pending] -= 1
        scaled = size[pending] / 10.0 ** exponent[pending]
        pending = pending[np.abs(scaled - np.rint(scaled)) > tolerance[pending] * scaled]
    return exponent


def _first_digit(size: Floats) -> Floats:
    """The exponent of each size's first digit. For 0 it is 0."""
    return np.floor(np.log10(np.where(size > 0, size, 1.0)))


def _coarsest_unit(last_digit: Floats, top: Floats) -> Floats:
    """The exponent up to which trailing zeros count as rounding, beside a value whose first digit has `top`."""
    return np.maximum(np.minimum(last_digit, top - 3), np.floor(np.minimum(last_digit, top - 2) / 3) * 3)


def rounding_limits(values: Floats, weight: Floats, group: Ints) -> Floats:
    """The most that rounding can move each group's weighted sum: half a unit in each value's last place.

    Trailing zeros may be rounding or chance. They count as rounding only while the group's largest value keeps
    four digits, or three where the unit is a thousand, a million or a billion.
    """
    first = is_run_start(group).nonzero()[0]
    own = _last_digit(values)
    coarse = _coarsest_unit(own, _first_digit(np.maximum.reduceat(np.abs(values), first))[group])
    finest = np.minimum(np.minimum.reduceat(own, first), 0)[group]
    halves = 10.0 ** np.where(coarse > 0, coarse, finest) / 2 + SINGLE_PRECISION * np.abs(values)
    limit = np.add.reduceat(halves * weight, first) * (1 + 1e-9)
    return np.minimum(limit, _LARGEST_SHARE * np.maximum.reduceat(np.abs(values) * weight, first))


def beyond_rounding(misses: Floats, values: Floats, weight: Floats, group: Ints) -> Bools:
    """Whether each group's miss is above its `rounding_limits`. The groups may come in any order."""
    # Last digits take long to find, and most misses would be too large even with the coarsest unit that could count.
    largest = greatest(np.abs(values), group, len(misses))
    top = _first_digit(largest)
    half = 10.0 ** np.maximum(_coarsest_unit(top, top), 0) / 2 + SINGLE_PRECISION * largest
    beyond = np.abs(misses) > 1.001 * half * np.bincount(group, weight)
    if beyond.all():
        return beyond
    members = (~beyond)[group].nonzero()[0]
    members = members[stable_order(group[members])]
    limits = rounding_limits(values[members], weight[members], is_run_start(group[members]).cumsum() - 1)
    beyond[~beyond] = np.abs(misses[~beyond]) > limits
    return beyond


def as_printed(values: Floats) -> Floats:
    """Without the last digits, which subtracting or dividing has filled with noise."""
    size = np.abs(values)
    unit = 10.0 ** (np.floor(np.log10(np.where(size > 1e-290, size, 1.0))) - 11)
    return np.rint(values / unit) * unit
