"""Numbers so large or small that their squares and ratios leave the range of floats, and units to bring them back."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Floats

_ORDINARY_BITS = 160
"""Sizes from 2**-160 to 2**160, or about 1e-48 to 1e48, are ordinary."""
_UNIT_BITS = 32


def has_extremes(values: Floats) -> bool:
    exponent = np.frexp(values)[1]
    return bool(exponent.max(initial=0) > _ORDINARY_BITS or exponent.min(initial=0) < -_ORDINARY_BITS)


def unit_for(size: Floats) -> Floats:
    """1 for an ordinary size, and otherwise one of a few powers of two, by which dividing loses no digit."""
    exponent = np.frexp(size)[1]
    rounded = np.fix((exponent - 1) / _UNIT_BITS) * _UNIT_BITS
    return np.where(np.abs(exponent) > _ORDINARY_BITS, 2.0 ** np.maximum(rounded, -992), 1.0)
