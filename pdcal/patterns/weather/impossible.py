"""Refusing readings that no weather could give, such as a provider's codes for a missing value."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Floats
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import without_midnight
from pdcal.patterns.weather.units import CELSIUS, FAHRENHEIT, HOTTEST_FAHRENHEIT, KELVIN, Unit, unit_of

_COLDEST, _HOTTEST = -90, 60
"""In Celsius, just beyond the records."""
_CODES = (99, 99.9, 99.99)
"""With either sign. Weather can give them in Fahrenheit."""
_FAR_COLDER = 20
"""A negative code is real only if another reading is within so many degrees of it."""


def refuse_impossible(readings: pd.Series[Any], argument: str, expected: Unit | None) -> None:
    """`expected` is the unit of a fit that the readings are for. It tells a Fahrenheit winter from Celsius."""
    values = readings.to_numpy(float, na_value=np.nan)
    wrong, unit = _impossible(values, expected)
    if not wrong.any():
        return
    first, count = int(wrong.argmax()), int(wrong.sum())
    label, value = readings.index[first], f"{values[first]:g}"
    where = ", ".join(map(without_midnight, label if isinstance(label, tuple) else [label]))
    among = "" if unit is None else f" among readings that seem to be in {unit.name}"
    in_all = f" It has {count} such readings." if count > 1 else ""
    raise CalendarizeError(
        f"{argument} is {value} for {where}, which no weather could give{among}.{in_all} If that stands for a missing "
        f"value, make it NaN, as .replace({value}, np.nan) does. Otherwise give all readings in degrees of one unit."
    )


def _impossible(values: Floats, expected: Unit | None) -> tuple[Bools, Unit | None]:
    """Which readings are impossible, and the unit if it is clear. Readings that may be codes do not decide the unit."""
    in_no_unit = ~(_within(values, FAHRENHEIT) | _within(values, KELVIN) | np.isnan(values))
    is_code = np.isin(np.abs(np.where(in_no_unit, 0, values)).round(2), _CODES)
    sound = values[~(in_no_unit | is_code | np.isnan(values))]
    if not len(sound):
        return in_no_unit | (is_code & (values < 0)), None
    unit = KELVIN if np.median(sound) > HOTTEST_FAHRENHEIT else unit_of(sound[sound <= HOTTEST_FAHRENHEIT])
    stray_code = is_code & ((unit == CELSIUS) | (values < sound.min() - _FAR_COLDER))
    if unit == CELSIUS and expected == FAHRENHEIT:
        return stray_code | ~(_within(values, FAHRENHEIT) | np.isnan(values)), None
    return stray_code | ~(_within(values, unit) | np.isnan(values)), unit


def _within(values: Floats, unit: Unit) -> Bools:
    celsius = unit.to_celsius(values)
    return (celsius >= _COLDEST) & (celsius <= _HOTTEST)
