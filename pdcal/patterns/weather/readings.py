"""From what a user has of the weather to daily means, with NaN for the days that it lacks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import timestamps
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import MISSING, Ranges
from pdcal.patterns.indicator import read_series, split_index
from pdcal.patterns.weather.impossible import refuse_impossible
from pdcal.patterns.weather.units import FAHRENHEIT, Unit
from pdcal.reading.numbers import to_floats
from pdcal.solver.knots import KnotSolution
from pdcal.solver.weights import FLAT

_LEAST_SHARE_OF_READINGS = 0.5
"""A day with fewer than this share of its station's usual number counts as missing."""


class DailyMeans(NamedTuple):
    days: Ranges
    """For each station, from its first day with a value to its last."""
    values: Floats
    """Those days, laid end to end."""
    keys: pd.MultiIndex | None


def daily_means(given: object, argument: str, expected: Unit | None) -> DailyMeans:
    """A value for a week or a month is its mean, and its days get the smoothest path that has such means."""
    readings = _by_day_or_longer(_as_series(given, argument), argument, expected)
    spans, keys = read_series(readings, argument)
    stations, number = np.unique(spans.series, return_inverse=True)  # one may have had only missing values
    spans = replace(spans, series=number)
    days = spans.observed_range()
    span, day = spans.cells()
    known = spans.value[span]
    if (spans.length > 1).any():
        path = KnotSolution(replace(spans, value=spans.value * spans.length), FLAT).path
        known = np.where(spans.length[span] > 1, path.sums(Ranges(number[span], day, day + 1)), known)
    values = np.full(int(days.length.sum()), np.nan)
    values[days.shifts()[number[span]] + day] = known
    return DailyMeans(days, values, None if keys is None else keys.take(stations))


def _as_series(given: object, argument: str) -> pd.Series[Any]:
    """A dict, or a DataFrame of several columns, has a station for each key."""
    if isinstance(given, pd.DataFrame):
        _require_dates_in_index(given, argument)
        if given.shape[1] == 1:
            return given.iloc[:, 0]
        return pd.concat(dict(given.items()), names=list(given.columns.names))
    if isinstance(given, Mapping) and given and all(isinstance(each, pd.Series) for each in given.values()):
        # One station alone may be a Fahrenheit winter. The stations are checked together afterwards.
        return pd.concat(
            {key: _by_day_or_longer(each, f"{argument}[{key!r}]", FAHRENHEIT) for key, each in given.items()}
        )
    if not isinstance(given, pd.Series):
        raise CalendarizeError(
            f"{argument} is a {type(given).__name__}, which has no dates. Pass a Series indexed by date, or by keys "
            "and date."
        )
    return given


def _require_dates_in_index(frame: pd.DataFrame, argument: str) -> None:
    if frame.index.nlevels > 1 or frame.index.dtype.kind not in "iu":
        return
    labels = [name for name, column in frame.items() if _holds_labels(column)]
    if labels:
        shown = repr(labels[0]) if len(labels) == 1 else f"{labels}"
        order = "" if len(labels) == 1 else ", with the date last"
        raise CalendarizeError(
            f"{argument} must have its dates in the index, and only temperatures in its columns. Pass "
            f"{argument}.set_index({shown}){order}."
        )


def _holds_labels(column: pd.Series[Any]) -> bool:
    """Dates or names, as against numbers, which may be held as text."""
    if column.dtype.kind in "iufb":
        return False
    sample = column.dropna().head(100).astype(str)
    return len(sample) > 0 and bool(pd.to_numeric(sample, errors="coerce").isna().all())


def _by_day_or_longer(readings: pd.Series[Any], argument: str, expected: Unit | None) -> pd.Series[Any]:
    """Readings with times of day become the mean of each local day."""
    if readings.dtype.kind not in "iuf":
        readings = pd.Series(to_floats(readings, argument), readings.index)
    refuse_impossible(readings, argument, expected)
    time, keys = split_index(readings.index)
    if isinstance(time, pd.PeriodIndex) and len(time) and time[0].start_time.date() == time[0].end_time.date():
        time = time.to_timestamp()
    if isinstance(time, pd.PeriodIndex | pd.IntervalIndex) or time.dtype.kind in "iufb":
        return readings
    if time.dtype == object and any(isinstance(each, pd.Period | pd.Interval) for each in time[:1]):
        return readings
    dates, _ = read_dates(time, f"the index of {argument}")
    if dates.seconds is None or (dates.first == MISSING).any():
        return readings
    levels = [] if keys is None else [keys.get_level_values(level) for level in range(keys.nlevels)]
    day = timestamps(dates.first)
    by_day = pd.Series(readings.to_numpy(float, na_value=np.nan)).groupby([*levels, day], observed=True, dropna=False)
    means, counts = by_day.mean(), by_day.count()
    usual: Any = counts.median()
    if levels:
        usual = counts.groupby(level=list(range(len(levels))), observed=True, dropna=False).transform("median")
    return means.where(counts >= _LEAST_SHARE_OF_READINGS * usual)
