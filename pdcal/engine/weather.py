"""Whether the temperatures reach over the days that a chunk's series need, and are in the unit of its fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.days import show_span
from pdcal.core.arrays import Ints, changes
from pdcal.core.problems import Each, Problem, Reason, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.patterns.weather.temperature import FEW_DAYS, Temperature

_NO_STATION = "{argument} has no station for this series. Add its key to the temperatures' index."
_HOLE = (
    "{argument} has no value for {days}, and only {few} days in a row are filled in. Add them, from a station nearby "
    "if need be."
)
_OTHER_UNIT = (
    "{argument} seems to be in {unit}, and the fit's temperatures in {fitted}. Convert it to {fitted}. If both are in "
    "one unit already, convert both to Celsius and fit again."
)
_FILLED = (
    "{argument} has no value for {count} of the days that it needs, first for {days}. They are filled in from {source}."
)


def check_weather(
    temperature: Temperature, keys: pd.MultiIndex | None, essential: Ranges, wanted: Ranges
) -> list[Problem]:
    """Refuse series with a long hole in their sorted, disjoint `essential` days, and report all days that are made up.

    `wanted` has one range for each series.
    """
    argument, stations = temperature.argument, temperature.stations(keys, len(wanted))
    if (stations < 0).any():
        raise SeriesError(Reason(_NO_STATION, argument=argument), (stations < 0).nonzero()[0])
    lacking = _lacking(essential, stations, temperature)
    long = lacking.take(lacking.length > FEW_DAYS)
    if len(long):
        long = long.take(changes(long.series))
        reason = Reason(_HOLE, argument=argument, days=Each(show_span, long.start, long.stop), few=FEW_DAYS)
        raise SeriesError(reason, long.series)
    lacking = _lacking(wanted, stations, temperature)
    first = lacking.take(changes(lacking.series))
    is_long = np.bincount(lacking.series, lacking.length > FEW_DAYS)[first.series] > 0
    reason = Reason(
        _FILLED,
        argument=argument,
        count=np.bincount(lacking.series, lacking.length).astype(np.int64)[first.series],
        days=Each(show_span, first.start, first.stop),
        source=np.where(is_long, "the station's usual weather", "the days nearby"),
    )
    return [Problem(reason, series=first.series, action="kept")]


def require_same_unit(temperature: Temperature, fitted: Temperature, keys: pd.MultiIndex | None, count: int) -> None:
    """For `count` series, each of which has a station in both."""
    stations = np.column_stack([temperature.stations(keys, count), fitted.stations(keys, count)])
    pairs, pair = np.unique(stations, axis=0, return_inverse=True)
    units = np.array([temperature.unit_beside(own, fitted, theirs).name for own, theirs in pairs])[pair.ravel()]
    wrong = (units != fitted.unit.name).nonzero()[0]
    if len(wrong):
        reason = Reason(_OTHER_UNIT, argument=temperature.argument, unit=units[wrong], fitted=fitted.unit.name)
        raise SeriesError(reason, wrong)


def _lacking(days: Ranges, stations: Ints, temperature: Temperature) -> Ranges:
    own, _, shared = Ranges(stations[days.series], days.start, days.stop).intersect(temperature.holes)
    return Ranges(days.series[own], shared.start, shared.stop)
