"""From what a user has of the weather to a `Temperature`: a mean for every day at each station, and their unit.

Readings that no weather could give are refused, and missing days are made up.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import month_of, timestamps
from pdcal.core.arguments import as_indexed, type_name
from pdcal.core.arrays import Bools, Floats, Ints, runs
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import shown
from pdcal.core.ranges import FAR, MISSING, Ranges, outside
from pdcal.patterns.base import Pattern, Request
from pdcal.patterns.series import key_positions, read_series, split_index
from pdcal.reading.numbers import to_floats
from pdcal.solver.knots import KnotSolution
from pdcal.solver.weights import FLAT

FEW_DAYS = 7
"""A hole of up to so many days is bridged by a straight line. Longer ones, and the ends, get the usual weather."""

_DAYS_FOR_A_SEASON = 300

_PERSISTENCE = 0.7
"""The share of a departure from the usual weather that is left a day later."""


_LEAST_SHARE_OF_READINGS = 0.5
"""A day with fewer than this share of its station's usual number counts as missing."""

_COLDEST, _HOTTEST = -90, 60
"""In Celsius, just beyond the records."""

_CODES = (99, 99.9, 99.99)
"""With either sign. Weather can give them in Fahrenheit."""

_FAR_COLDER = 20
"""A negative code is real only if another reading is within so many degrees of it."""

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

    def rules_out(self, temperature: Floats) -> Bools:
        celsius = self.to_celsius(temperature)
        return (celsius < _COLDEST) | (celsius > _HOTTEST)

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
    if warm > _HOTTEST_FAHRENHEIT:
        return KELVIN
    return FAHRENHEIT if warm > _HOTTEST_CELSIUS else CELSIUS


@dataclass(frozen=True, eq=False, repr=False)
class Temperature(Pattern):
    """A regressor whose value on each day is a level, for a flow too."""

    days: Ranges
    """From each station's first reading to its last."""
    values: Floats
    """Those days end to end, with NaN for the missing ones."""
    keys: pd.MultiIndex | None
    argument: str = field(compare=False)
    stated_unit: Unit | None = None

    def __repr__(self) -> str:
        return "<temperature>"

    def stations(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        """For each of `count` series, its station's number, or -1.

        The columns of a DataFrame and the keys of a dict have no name, so they go with the key that holds their labels.
        """
        if self.keys is None or keys is None or list(self.keys.names) != [None]:
            return key_positions(self.keys, keys, count, self.argument)
        by_level = np.array(
            [
                key_positions(self.keys, pd.MultiIndex.from_arrays([keys.get_level_values(at)]), count)
                for at in range(keys.nlevels)
            ]
        )
        matches = np.any(by_level >= 0, axis=1)
        if (by_level[matches] != by_level[matches.argmax()]).any():
            names = list(itertools.compress(keys.names, matches))
            raise CalendarizeError(
                f"{self.argument} has stations whose labels are found in several keys, {names}. Say which is meant: "
                f"give a DataFrame with a column for each station, and .rename_axis(columns={names[0]!r})."
            )
        return by_level[matches.argmax()]

    def _known(self, keys: pd.MultiIndex | None, count: int) -> tuple[Ints, Ints]:
        stations = self.stations(keys, count)
        return np.append(self.days.start, -FAR)[stations], np.append(self.days.stop, -FAR)[stations]

    @cached_property
    def unit(self) -> Unit:
        """Told from all stations together."""
        return self.stated_unit or unit_of(self.values)

    @property
    def fits_both_units(self) -> bool:
        """Whether it may be a winter in Fahrenheit: it has under a year, and is hot or jumpy for Celsius."""
        if self.stated_unit or self.unit != CELSIUS:
            return False
        day = self.days.cells()[1][~np.isnan(self.values)]
        is_odd = np.nanquantile(self.values, 0.98) > 28 or np.nanmean(np.abs(np.diff(self.values, prepend=0))) > 4
        return bool(is_odd) and len(set(month_of(day) % 12)) < 10

    def unit_beside(self, station: int, fitted: Temperature, fitted_station: int) -> Unit:
        """A station's unit, which is that of `fitted` unless its days speak against it.

        What a station of `fitted` had in the same months of the year tells a Fahrenheit winter from Celsius.
        """
        day, values = self._readings(station)
        if (told := unit_of(values)) != CELSIUS:
            return told
        fitted_day, fitted_values = fitted._readings(fitted_station)
        by_month = pd.Series(fitted.unit.to_celsius(fitted_values)).groupby(month_of(fitted_day) % 12).mean()
        usual = by_month.reindex(month_of(day) % 12)
        likely, other = (FAHRENHEIT, CELSIUS) if fitted.unit == FAHRENHEIT else (CELSIUS, FAHRENHEIT)
        if not usual.count():
            return likely
        as_likely, as_other = (abs((usual - unit.to_celsius(values)).mean()) for unit in (likely, other))
        allowed = min(_ODD_YEAR + _ODD_SPELL / np.sqrt(usual.count()), _ODDEST)
        return other if as_likely > max(allowed, 2 * as_other) else likely

    def _readings(self, station: int) -> tuple[Ints, Floats]:
        """The days that have a value, and those values."""
        day = np.arange(self.days.start[station], self.days.stop[station])
        values = self.values[self.days.shifts()[station] + day]
        return day[~np.isnan(values)], values[~np.isnan(values)]

    @cached_property
    def holes(self) -> Ranges:
        """Each station's runs of days without a value, in order. Its first and last reach far away."""
        return outside(self.days.single_cells().take(~np.isnan(self.values)).union(), len(self.days))

    @cached_property
    def _usual(self) -> Floats:
        """For each station, the coefficients of its `_yearly_waves`. One with under a year has only its mean."""
        readings = map(self._readings, self.days.series)
        return np.array(
            [
                np.linalg.lstsq(
                    _yearly_waves(day) * ((np.arange(5) == 0) | (len(day) >= _DAYS_FOR_A_SEASON)), values, rcond=None
                )[0]
                for day, values in readings
            ]
        )

    @cached_property
    def _bridged(self) -> Floats:
        """`values`, with a straight line across each hole of a few days."""
        values = self.values.copy()
        holes = self.holes.take(self.holes.length <= FEW_DAYS)
        at = runs(self.days.shifts()[holes.series] + holes.start, holes.length)
        known = np.flatnonzero(~np.isnan(values))
        values[at] = np.interp(at, known, values[known])
        return values

    def _weights(self, request: Request) -> Floats:
        days, day = self.days, request.numbers
        station = self.stations(request.keys, len(request.cells)).clip(0).repeat(request.cells.length)
        nearest = np.clip(day, days.start[station], days.stop[station] - 1)
        values = self._bridged[days.shifts()[station] + nearest]
        if len(lacking := np.flatnonzero(np.isnan(values) | (nearest != day))):
            usual = (_yearly_waves(day[lacking]) * self._usual[station[lacking]]).sum(axis=1)
            # Weather lasts a few days, so the last reading fades into the usual.
            values[lacking] = usual + _PERSISTENCE ** np.abs(day - nearest)[lacking] * np.nan_to_num(
                values[lacking] - usual
            )
        return values


def _yearly_waves(day: Ints) -> Floats:
    angles = 2 * np.pi * day[:, np.newaxis] / 365.25 * np.array([1, 2])
    return np.column_stack([np.ones(len(day)), np.cos(angles), np.sin(angles)])


def read_temperature(given: Any, argument: str = "temperature", expected: Unit | None = None) -> Temperature:
    """Read a Series, a DataFrame or a dict of Series.

    A value for a week or a month is its mean, and its days get the smoothest path that has such means. `expected` is
    the unit of a fit that the readings are for, which tells a Fahrenheit winter from Celsius.
    """
    given = as_indexed(given)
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
    return Temperature(days, values, None if keys is None else keys.take(stations), argument)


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
    in_no_unit = FAHRENHEIT.rules_out(values) & KELVIN.rules_out(values)
    is_code = np.isin(np.abs(np.where(in_no_unit, 0, values)).round(2), _CODES)
    sound = values[~(in_no_unit | is_code | np.isnan(values))]
    if not len(sound):
        return in_no_unit | (is_code & (values < 0)), None
    unit = KELVIN if np.median(sound) > _HOTTEST_FAHRENHEIT else unit_of(sound[sound <= _HOTTEST_FAHRENHEIT])
    stray_code = is_code & ((unit == CELSIUS) | (values < sound.min() - _FAR_COLDER))
    if unit == CELSIUS and expected == FAHRENHEIT:
        return stray_code | FAHRENHEIT.rules_out(values), None
    return stray_code | unit.rules_out(values), unit
