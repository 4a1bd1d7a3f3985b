"""`Temperature`: a mean for every day at each station, and a record of the days for which it had to be made up."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of
from pdcal.core.arguments import as_indexed
from pdcal.core.arrays import Floats, Ints, runs
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import FAR, Ranges, outside
from pdcal.patterns.base import Pattern, Request
from pdcal.patterns.series import key_positions
from pdcal.patterns.weather import CELSIUS, Unit, daily_means, unit_beside, unit_of

FEW_DAYS = 7
"""A hole of up to so many days is bridged by a straight line. Longer ones, and the ends, get the usual weather."""

_DAYS_FOR_A_SEASON = 300

_PERSISTENCE = 0.7
"""The share of a departure from the usual weather that is left a day later."""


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

    @property
    def _keyed(self) -> bool:
        return self.keys is not None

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
        """A station's unit, judged by what a station of `fitted` had in the same months of the year."""
        day, values = self._readings(station)
        fitted_day, fitted_values = fitted._readings(fitted_station)
        usual = pd.Series(fitted_values).groupby(month_of(fitted_day) % 12).mean().reindex(month_of(day) % 12)
        return unit_beside(values, usual.to_numpy(), fitted.unit)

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


def read_temperature(given: object, argument: str = "temperature", expected: Unit | None = None) -> Temperature:
    return Temperature(*daily_means(as_indexed(given), argument, expected), argument)
