"""Whether the temperatures reach over the days that a chunk's series need, and are in the unit of its fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.arrays import Ints, is_run_start
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.patterns.weather.temperature import FEW_DAYS, Temperature


def check_weather(
    temperature: Temperature, keys: pd.MultiIndex | None, essential: Ranges, wanted: Ranges
) -> list[Problem]:
    """Refuse series with a long hole in their sorted, disjoint `essential` days, and report all days that are made up.

    `wanted` has one range for each series.
    """
    argument, stations = temperature.argument, temperature.stations(keys, len(wanted))
    if (stations < 0).any():
        raise SeriesError("no_station", (stations < 0).nonzero()[0], argument=argument)
    lacking = _lacking(essential, stations, temperature)
    long = lacking.take(lacking.length > FEW_DAYS)
    if len(long):
        long = long.take(is_run_start(long.series))
        raise SeriesError(
            "hole_in_temperatures",
            long.series,
            argument=argument,
            days=np.column_stack([long.start, long.stop]),
            few=FEW_DAYS,
        )
    lacking = _lacking(wanted, stations, temperature)
    first = lacking.take(is_run_start(lacking.series))
    is_long = np.bincount(lacking.series, lacking.length > FEW_DAYS)[first.series] > 0
    return [
        Problem(
            "temperatures_filled",
            first.series,
            argument=argument,
            count=np.bincount(lacking.series, lacking.length).astype(np.int64)[first.series],
            days=np.column_stack([first.start, first.stop]),
            source=np.where(is_long, "the station's usual weather", "the days nearby"),
        )
    ]


def require_same_unit(temperature: Temperature, fitted: Temperature, keys: pd.MultiIndex | None, count: int) -> None:
    """For `count` series, each of which has a station in both."""
    stations = np.column_stack([temperature.stations(keys, count), fitted.stations(keys, count)])
    pairs, pair = np.unique(stations, axis=0, return_inverse=True)
    units = np.array([temperature.unit_beside(own, fitted, theirs).name for own, theirs in pairs])[pair.ravel()]
    wrong = (units != fitted.unit.name).nonzero()[0]
    if len(wrong):
        raise SeriesError(
            "temperatures_in_other_unit",
            wrong,
            argument=temperature.argument,
            unit=units[wrong],
            fitted=fitted.unit.name,
        )


def _lacking(days: Ranges, stations: Ints, temperature: Temperature) -> Ranges:
    own, _, shared = Ranges(stations[days.series], days.start, days.stop).intersect(temperature.holes)
    return Ranges(days.series[own], shared.start, shared.stop)
