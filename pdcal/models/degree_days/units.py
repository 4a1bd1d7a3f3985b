"""The temperatures' unit. The model works in Celsius, where it knows which bases are usual."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats

_HOTTEST_CELSIUS = 45
_HOTTEST_FAHRENHEIT = 150
"""Daily means do not stay above these."""


class Unit(NamedTuple):
    name: str
    freezing: float
    degree: float
    """One degree Celsius."""

    lowest_base: float
    highest_base: float
    """A base beyond these was meant in another unit."""

    def to_celsius(self, temperature: Floats) -> Floats:
        return (temperature - self.freezing) / self.degree

    def from_celsius(self, celsius: Floats) -> Floats:
        return np.round(celsius * self.degree + self.freezing, 10)  # so that a given base comes back as it was


def unit_of(temperatures: Floats) -> Unit:
    """Told from the warm days, leaving out the warmest, which may be faults."""
    warm = np.nanquantile(temperatures, 0.98)
    if warm > _HOTTEST_FAHRENHEIT:
        return Unit("kelvin", 273.15, 1.0, 230, 320)
    return Unit("Fahrenheit", 32.0, 1.8, 26, 115) if warm > _HOTTEST_CELSIUS else Unit("Celsius", 0.0, 1.0, -40, 45)
