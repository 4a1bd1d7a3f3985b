"""The temperatures' unit. The model works in Celsius, where it knows which bases are usual."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats

_HOTTEST_CELSIUS = 45
HOTTEST_FAHRENHEIT = 150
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


CELSIUS = Unit("Celsius", 0.0, 1.0, -40, 45)
FAHRENHEIT = Unit("Fahrenheit", 32.0, 1.8, 26, 115)
KELVIN = Unit("kelvin", 273.15, 1.0, 230, 320)

# How far the mean of some days may lie from the usual, in Celsius. A spell's part shrinks as the days grow in number.
_ODD_YEAR, _ODD_SPELL, _ODDEST = 10, 30, 25


def unit_of(temperatures: Floats) -> Unit:
    """Told from the warm days, leaving out the warmest, which may be wrong."""
    warm = np.nanquantile(temperatures, 0.98)
    if warm > HOTTEST_FAHRENHEIT:
        return KELVIN
    return FAHRENHEIT if warm > _HOTTEST_CELSIUS else CELSIUS


def unit_beside(temperatures: Floats, usual: Floats, expected: Unit) -> Unit:
    """The unit of one station's days, which is the expected one unless they speak against it.

    `usual` is each day's usual temperature in that unit, or NaN. It tells a Fahrenheit winter from Celsius.
    """
    told = unit_of(temperatures)
    if told != CELSIUS:
        return told
    likely, other = (FAHRENHEIT, CELSIUS) if expected == FAHRENHEIT else (CELSIUS, FAHRENHEIT)
    known = ~np.isnan(temperatures + usual)
    if not known.any():
        return likely
    as_likely, as_other = (
        abs(np.mean(unit.to_celsius(temperatures[known]) - expected.to_celsius(usual[known])))
        for unit in (likely, other)
    )
    allowed = min(_ODD_YEAR + _ODD_SPELL / np.sqrt(known.sum()), _ODDEST)
    return other if as_likely > max(allowed, 2 * as_other) else likely
