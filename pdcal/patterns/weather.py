"""From what a user has of the weather to daily means, and their unit.

Readings that no weather could give are refused.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import timestamps
from pdcal.core.arguments import type_name
from pdcal.core.arrays import Bools, Floats, runs
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import shown
from pdcal.core.ranges import MISSING, Ranges
from pdcal.patterns.series import read_series, split_index
from pdcal.reading.numbers import to_floats
from pdcal.solver.knots import KnotSolution
from pdcal.solver.weights import FLAT

_LEAST_SHARE_OF_READINGS = 0.5
"""A day with fewer than this share of its station's usual number counts as missing."""

_COLDEST, _HOTTEST = -90, 60
"""In Celsius, just beyond the records."""

_CODES = (99, 99.9, 99.99)
"""With either sign. Weather can give them in Fahrenheit."""

_FAR_COLDER = 20
"""A negative code is real only if another reading is within so many degrees of it."""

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


def daily_means(given: Any, argument: str, expected: Unit | None) -> tuple[Ranges, Floats, pd.MultiIndex | None]:
    """Each station's days from its first value to its last; their values, with NaN in the holes; and the keys.

    A value for a week or a month is its mean, and its days get the smoothest path that has such means. `expected` is
    the unit of a fit that the readings are for, which tells a Fahrenheit winter from Celsius.
    """
    if isinstance(given, pd.DataFrame):  # several columns are several stations, as a dict's entries are
        if given.index.dtype.kind in "iu" and len(labels := given.select_dtypes(exclude="number").columns):
            raise CalendarizeError(
                f"{argument} must have its dates in the index, and only temperatures in its columns. Pass "
                f"{argument}.set_index({list(labels) if len(labels) > 1 else labels[0]!r}), with the date last."
            )
        given = (
            given.iloc[:, 0] if given.shape[1] == 1 else pd.concat(dict(given.items()), names=list(given.columns.names))
        )
    elif isinstance(given, Mapping) and given and all(isinstance(each, pd.Series) for each in given.values()):
        # One station alone may be a Fahrenheit winter. The stations are checked together afterwards.
        given = pd.concat(
            {key: _by_day_or_longer(each, f"{argument}[{key!r}]", FAHRENHEIT) for key, each in given.items()}
        )
    elif not isinstance(given, pd.Series):
        raise CalendarizeError(
            f"{argument} is a {type_name(given)}, which has no dates. Pass a Series indexed by date, or by keys "
            "and date."
        )
    spans, keys = read_series(_by_day_or_longer(given, argument, expected), argument)
    stations = np.unique(spans.series)  # one may have had only missing values
    spans = spans.of_series(stations)
    days, known = spans.observed_range(), spans.value.repeat(spans.length)
    if (is_long := (spans.length > 1).repeat(spans.length)).any():
        known[is_long] = KnotSolution(replace(spans, value=spans.value * spans.length), FLAT).path.sums(
            spans.single_cells().take(is_long)
        )
    values = np.full(days.length.sum(), np.nan)
    values[runs(days.shifts()[spans.series] + spans.start, spans.length)] = known
    return days, values, None if keys is None else keys.take(stations)


def _by_day_or_longer(readings: pd.Series[Any], argument: str, expected: Unit | None) -> pd.Series[Any]:
    """Readings with times of day become the mean of each local day."""
    values = to_floats(readings, argument)
    wrong, unit = _impossible(values, expected)
    for at in wrong.nonzero()[0].tolist():
        raise CalendarizeError(
            f"{argument} is {values[at]:g} for {shown(readings.index[at])}, which no weather could give in "
            f"{unit.name if unit else 'any unit'}. It has {wrong.sum()} such readings. If that stands for a missing "
            f"value, make it NaN, as .replace({values[at]:g}, np.nan) does. Otherwise give all readings in one unit."
        )
    readings, (time, levels) = pd.Series(values, readings.index), split_index(readings.index)
    if isinstance(time, pd.PeriodIndex) and len(time) and time[0].start_time.date() == time[0].end_time.date():
        time = time.to_timestamp()
    if not len(time) or time.dtype.kind in "iufb" or isinstance(time[0], pd.Period | pd.Interval):
        return readings
    dates, _ = read_dates(time, f"the index of {argument}")
    if dates.seconds is None or (dates.first == MISSING).any():
        return readings
    by_day = pd.Series(values).groupby([*levels, timestamps(dates.first)], observed=True, dropna=False)
    counts = by_day.count()
    usual = (
        counts.groupby(level=list(range(len(levels))), observed=True, dropna=False).transform("median")
        if levels
        else counts.median()
    )
    return by_day.mean().where(counts >= _LEAST_SHARE_OF_READINGS * usual)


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
