"""`Indicator`: the values of a pandas Series as weights, shared by all series or with a part for each."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import holds_time
from pdcal.calendars.frequency import DAY, Frequency, frequency_of
from pdcal.calendars.periods import read_periods, require_whole
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import show_days
from pdcal.core.ranges import FAR, panel_key
from pdcal.core.spans import Spans
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.patterns.request import Request, days_in_cells


@dataclass(frozen=True)
class Indicator:
    """A value for each of some half-open ranges of days, sorted by series and then by start."""

    series: FrozenArray
    """Each value's position in `keys`, or 0 if there are none."""
    start: FrozenArray
    stop: FrozenArray
    values: FrozenArray
    keys: Keys | None
    frequency: Frequency | None
    """The frequency of which every range is one period, if there is one."""
    start_key: FrozenArray = field(compare=False)
    """`series` and `start` as one sorted number, for searching."""
    argument: str = field(compare=False)
    """What errors call it."""

    def fits(self, grid: Frequency) -> bool:
        """Whether each value covers whole cells of the grid."""
        if self.frequency is not None:
            return grid.nests_in(self.frequency)
        if grid == DAY:
            return True
        return bool(grid.has_boundary(self.start.array).all() and grid.has_boundary(self.stop.array).all())

    def first_days(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        first_rows = self.series.array.searchsorted(self._own_series(keys, count))
        return self.start.array[first_rows]

    def stop_days(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        own = self._own_series(keys, count)
        last_rows = self.series.array.searchsorted(own, side="right") - 1
        return np.where(self.series.array[last_rows] == own, self.stop.array[last_rows], -FAR)

    def weights(self, request: Request) -> Floats:
        """Each cell's value, or its share of it by days if totals are wanted. NaN where there is no value."""
        requester, cell = request.cells.cells()
        series = self._own_series(request.keys, len(request.cells))[requester]
        day = request.grid.first_day(cell)
        row = self.start_key.array.searchsorted(panel_key(series, day), side="right") - 1
        start, stop = self.start.array[row], self.stop.array[row]
        covered = (self.series.array[row] == series) & (start <= day) & (day < stop)
        weights = np.where(covered, self.values.array[row], np.nan)
        if request.totals:
            weights *= days_in_cells(request.grid, cell) / (stop - start)
        return weights

    def _own_series(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        """Which of the indicator's series serves each of the `count` that ask."""
        if self.keys is None:
            return np.zeros(count, dtype=np.int64)
        return self.keys.positions(keys, self.argument)


def read_indicator(series: pd.Series[Any], argument: str) -> Indicator:
    spans, keys = read_series(series, argument)
    if keys is not None:
        # Equal Series may list their index's levels in different orders, so number the keys by their first rows.
        first_row = np.full(len(keys), len(series))
        np.minimum.at(first_row, spans.series, spans.row)
        order = first_row.argsort(kind="stable")
        new_number = order.argsort()
        spans, keys = replace(spans, series=new_number[spans.series]).sorted(), keys.take(order)
    return indicator_of(spans, None if keys is None else Keys(keys), argument)


def indicator_of(spans: Spans, keys: Keys | None, argument: str) -> Indicator:
    return Indicator(
        series=FrozenArray.of(spans.series),
        start=FrozenArray.of(spans.start),
        stop=FrozenArray.of(spans.stop),
        values=FrozenArray.of(spans.value),
        keys=keys,
        frequency=frequency_of(spans.start, spans.stop),
        start_key=FrozenArray.of(spans.start_key),
        argument=argument,
    )


def read_series(series: pd.Series[Any], argument: str) -> tuple[Spans, pd.MultiIndex | None]:
    """The spans and keys of a Series indexed by time, or by keys and time. Missing values are left out."""
    time, row_keys = split_index(series.index)
    if row_keys is None:
        number, keys = np.zeros(len(series), dtype=np.int64), None
    else:
        number, keys = _number_keys(row_keys)
    if not len(series) or (not holds_time(time) and time.dtype.kind in "iufb"):
        raise CalendarizeError(
            f"{argument} has no dates in its index. Give it a PeriodIndex or a DatetimeIndex; "
            "for twelve monthly factors, use pdcal.SeasonalPattern."
        )
    start, stop = _read_days(time, number, argument)
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise CalendarizeError(
            f"{argument} holds values that are not numbers. Convert it with pd.to_numeric or, for text such as "
            "'1,200', read its file with thousands= and decimal=."
        ) from error
    spans = Spans(number, start, stop, values, row=np.arange(len(values)))
    spans = spans.take(~np.isnan(values)).sorted()
    _check_values(spans, argument)
    return spans, keys


def _read_days(time: pd.Index[Any], series: Ints, argument: str) -> tuple[Ints, Ints]:
    """`date_format=` and `period=` describe the data and not a pattern, so advice that names them is replaced."""
    try:
        return require_whole(read_periods(time, series, f"the index of {argument}", points=True, holes=True), argument)
    except CalendarizeError as error:
        if "date_format=" not in str(error):
            raise
        fault = re.split(r"\. (?=[A-Z])", str(error))[0]
        raise CalendarizeError(
            f"{fault}. Convert the dates first, as pd.to_datetime(labels, format='%b-%y').to_period('M') does for "
            "'Jan-22'. Beside keys, dates that are text must be the last level of the index."
        ) from None


def split_index(index: pd.Index[Any]) -> tuple[pd.Index[Any], pd.MultiIndex | None]:
    """Each row's time, which is the last level that holds dates, and its keys, which are the other levels."""
    if not isinstance(index, pd.MultiIndex):
        return index, None
    dated = [i for i, level in enumerate(index.levels) if holds_time(level)]
    time_level = dated[-1] if dated else index.nlevels - 1
    others = [index.get_level_values(i) for i in range(index.nlevels) if i != time_level]
    return index.get_level_values(time_level), pd.MultiIndex.from_arrays(others) if others else None


def _number_keys(row_keys: pd.MultiIndex) -> tuple[Ints, pd.MultiIndex]:
    """Each row's position among the distinct keys, and those keys."""
    codes = [codes.astype(np.int64) + 1 for codes in row_keys.codes]  # a missing label has the code -1
    combined = np.ravel_multi_index(codes, [len(level) + 1 for level in row_keys.levels])
    _, first_row, number = np.unique(combined, return_index=True, return_inverse=True)
    return number, row_keys.take(first_row)


def _check_values(spans: Spans, argument: str) -> None:
    if not len(spans):
        raise CalendarizeError(f"{argument} holds only missing values. Check how it was lined up with its dates.")
    infinite = np.flatnonzero(np.isinf(spans.value))
    if len(infinite):
        when = show_days(spans.start[infinite[0]], spans.stop[infinite[0]])
        raise CalendarizeError(f"{argument} is infinite for {when}. Replace that value.")
    repeated = np.flatnonzero(spans.start_key[1:] < spans.stop_key[:-1]) + 1
    if len(repeated):
        when = show_days(spans.start[repeated[0]], spans.stop[repeated[0]])
        raise CalendarizeError(
            f"{argument} has more than one value for {when}. "
            "Keep one or add them up. Where several series are allowed, put their keys in its index before the time."
        )
