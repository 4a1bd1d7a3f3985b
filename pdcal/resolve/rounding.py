"""How far published parts may miss their total through rounding alone."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Floats, Ints, changes

_SINGLE_PRECISION = 2e-7
_LARGEST_SHARE = 0.05


def _last_digit(values: Floats) -> Floats:
    """The power of ten of each value's last digit that is not 0, as an exponent. For 0 it is large."""
    size = np.abs(values)
    exponent = np.floor(np.log10(np.where(size > 0, size, 1e30))) + 1
    pending = (size > 0).nonzero()[0]
    slack = np.where(size < 1e30, size, 0).astype(np.float32) == size  # 0.51 held as a float32 still has two digits
    for _ in range(14):
        exponent[pending] -= 1
        scaled = size[pending] / 10.0 ** exponent[pending]
        pending = pending[np.abs(scaled - np.rint(scaled)) > np.where(slack[pending], 6e-8, 1e-14) * scaled]
    return exponent


def rounding_limits(values: Floats, weight: Floats, group: Ints) -> Floats:
    """The most that rounding can move each group's weighted sum: half a unit in each value's last place.

    Trailing zeros may be rounding or chance. They count as rounding only while the group's largest value keeps
    four digits, or three where the unit is a thousand, a million or a billion.
    """
    first = changes(group).nonzero()[0]
    largest = np.maximum.reduceat(np.abs(values), first)
    top = np.floor(np.log10(np.where(largest > 0, largest, 1.0)))[group]
    own = _last_digit(values)
    coarse = np.maximum(np.minimum(own, top - 3), np.minimum(own, top - 2) // 3 * 3)
    finest = np.minimum(np.minimum.reduceat(own, first), 0)[group]
    halves = 10.0 ** np.where(coarse > 0, coarse, finest) / 2 + _SINGLE_PRECISION * np.abs(values)
    limit = np.add.reduceat(halves * weight, first) * (1 + 1e-9)
    return np.minimum(limit, _LARGEST_SHARE * np.maximum.reduceat(np.abs(values) * weight, first))


def as_printed(values: Floats) -> Floats:
    """Without the last digits, which subtracting or dividing has filled with noise."""
    size = np.abs(values)
    unit = 10.0 ** (np.floor(np.log10(np.where(size > 1e-290, size, 1.0))) - 11)
    return np.rint(values / unit) * unit
