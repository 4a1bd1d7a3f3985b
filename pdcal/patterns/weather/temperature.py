"""`Temperature`: a mean for every day at each station, and a record of the days for which it had to be made up."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats, Ints, is_run_end, is_run_start, offsets
from pdcal.core.ranges import FAR, Ranges
from pdcal.patterns.base import Pattern
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.patterns.request import Request
from pdcal.patterns.weather.readings import daily_means
from pdcal.patterns.weather.stations import find_stations
from pdcal.patterns.weather.units import Unit, unit_beside, unit_of

FEW_DAYS = 7
"""A hole of up to so many days is bridged by a straight line. Longer ones, and the ends, get the usual weather."""
_DAYS_FOR_A_SEASON = 300
_PERSISTENCE = 0.7
"""The share of a departure from the usual weather that is left a day later."""


@dataclass(frozen=True, repr=False)
class Temperature(Pattern):
    """A regressor whose value on each day is a level, for a flow too."""

    first_day: FrozenArray
    day_count: FrozenArray
    """`first_day` and `day_count` have an entry for each station."""
    values: FrozenArray
    """The stations' days end to end, with NaN for those that are missing."""
    keys: Keys | None
    argument: str = field(compare=False)

    def __repr__(self) -> str:
        return "<temperature>"

    @property
    def _frequency(self) -> Frequency:
        return DAY

    @property
    def _keyed(self) -> bool:
        return self.keys is not None

    def stations(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        """For each of `count` series, its station's number, or -1."""
        return np.zeros(count, dtype=np.int64) if self.keys is None else find_stations(self.keys, keys, self.argument)

    @property
    def days(self) -> Ranges:
        """From each station's first reading to its last."""
        first = self.first_day.array
        return Ranges(np.arange(len(first)), first, first + self.day_count.array)

    def _start_days(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        stations = self.stations(keys, count)
        return np.where(stations >= 0, self.days.start[stations], -FAR)

    def _stop_days(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        stations = self.stations(keys, count)
        return np.where(stations >= 0, self.days.stop[stations], -FAR)

    @cached_property
    def unit(self) -> Unit:
        """Told from all stations together."""
        return unit_of(self.values.array)

    def unit_beside(self, station: int, fitted: Temperature, fitted_station: int) -> Unit:
        """A station's unit, judged by what a station of `fitted` had in the same months of the year."""
        month, values = self._readings(station)
        fitted_month, fitted_values = fitted._readings(fitted_station)
        count = np.bincount(fitted_month, minlength=12)
        usual = np.bincount(fitted_month, fitted_values, minlength=12) / np.where(count > 0, count, np.nan)
        return unit_beside(values, usual[month], fitted.unit)

    def _readings(self, station: int) -> tuple[Ints, Floats]:
        """The month of the year and the value of each day that has one."""
        first, count = self.day_count.array[:station].sum(), self.day_count.array[station]
        values = self.values.array[first : first + count]
        known = (~np.isnan(values)).nonzero()[0]
        return month_of(self.first_day.array[station] + known) % 12, values[known]

    @cached_property
    def holes(self) -> Ranges:
        """Each station's runs of days without a value, in order. Its first and last reach far away."""
        days = self.days
        station, day = days.cells()
        missing = np.isnan(self.values.array)
        opens = is_run_start(missing) | is_run_start(station)
        inner = Ranges(station[opens & missing], day[opens & missing], day[is_run_end(opens) & missing] + 1)
        far = np.full(len(days), FAR)
        return inner.join(Ranges(days.series, -far, days.start)).join(Ranges(days.series, days.stop, far)).sorted()

    @cached_property
    def _usual(self) -> Floats:
        """For each station, the coefficients of its `_yearly_waves`. One with under a year has only its mean."""
        edges, coefficients = offsets(self.day_count.array), np.zeros((len(self.days), 5))
        for station, first in enumerate(self.first_day.array):
            own = self.values.array[edges[station] : edges[station + 1]]
            known = (~np.isnan(own)).nonzero()[0]
            terms = 5 if len(known) >= _DAYS_FOR_A_SEASON else 1
            coefficients[station, :terms] = np.linalg.lstsq(
                _yearly_waves(first + known)[:, :terms], own[known], rcond=None
            )[0]
        return coefficients

    @cached_property
    def _bridged(self) -> Floats:
        """`values`, with a straight line across each hole of a few days."""
        values, holes = self.values.array.copy(), self.holes.take(self.holes.length <= FEW_DAYS)
        hole, day = holes.cells()
        at, known = self._positions(holes.series[hole], day), (~np.isnan(values)).nonzero()[0]
        values[at] = np.interp(at, known, values[known])
        return values

    def _positions(self, station: Ints, day: Ints) -> Ints:
        """Where each station's day stands in `values`."""
        return self.days.shifts()[station] + day

    def _weights(self, request: Request) -> Floats:
        owner, day = request.cells.cells()
        station = np.maximum(self.stations(request.keys, len(request.cells)), 0)[owner]
        days = self.days
        nearest = np.clip(day, days.start[station], days.stop[station] - 1)
        values = self._bridged[self._positions(station, nearest)]
        lacking = (np.isnan(values) | (nearest != day)).nonzero()[0]
        if len(lacking):
            usual = (_yearly_waves(day[lacking]) * self._usual[station[lacking]]).sum(axis=1)
            # Weather lasts a few days, so the last reading fades into the usual.
            share_left = np.where(np.isnan(values[lacking]), 0, _PERSISTENCE ** np.abs(day - nearest)[lacking])
            values[lacking] = usual + share_left * np.nan_to_num(values[lacking] - usual)
        return values


def _yearly_waves(day: Ints) -> Floats:
    angles = 2 * np.pi * day[:, np.newaxis] / 365.25 * np.array([1, 2])
    return np.column_stack([np.ones(len(day)), np.cos(angles), np.sin(angles)])


def read_temperature(given: object, argument: str = "temperature", expected: Unit | None = None) -> Temperature:
    days, values, keys = daily_means(given, argument, expected)
    first_day, day_count = FrozenArray.of(days.start), FrozenArray.of(days.length)
    return Temperature(first_day, day_count, FrozenArray.of(values), None if keys is None else Keys(keys), argument)
