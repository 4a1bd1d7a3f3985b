"""A pandas Series as a pattern: an indicator shared by all series, or one for each."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import show_span
from pdcal.calendars.frequency import DAY, Frequency, frequency_of
from pdcal.calendars.times import holds_time, read_times, require_whole
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import line
from pdcal.core.spans import Spans
from pdcal.patterns.base import Pattern, Request, cell_days, match_keys


def read_series(series: pd.Series[Any], argument: str) -> tuple[Spans, pd.MultiIndex | None]:
    """The spans and keys of a Series indexed by time, or by keys and time. Missing values are left out."""
    index, keys = series.index, None
    number = np.zeros(len(series), dtype=np.int64)
    if isinstance(index, pd.MultiIndex):
        level = max((i for i, values in enumerate(index.levels) if holds_time(values)), default=index.nlevels - 1)
        others = [i for i in range(index.nlevels) if i != level]
        if others:
            rows = pd.MultiIndex.from_arrays([index.get_level_values(i) for i in others])
            shape = [len(values) + 1 for values in rows.levels]
            combined = np.ravel_multi_index([codes.astype(np.int64) + 1 for codes in rows.codes], shape)
            _, first, number = np.unique(combined, return_index=True, return_inverse=True)
            keys = rows.take(first)
        index = index.get_level_values(level)
    if not len(series) or (not holds_time(index) and index.dtype.kind in "iufb"):
        raise CalendarizeError(
            f"{argument} has no dates in its index. Give it a PeriodIndex or a DatetimeIndex; "
            "for twelve monthly factors, use pdcal.SeasonalPattern."
        )
    times = read_times(index, number, f"the index of {argument}", points=True, holes=True)
    start, stop = require_whole(times, argument)
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise CalendarizeError(
            f"{argument} holds values that are not numbers. Convert it with pd.to_numeric."
        ) from error
    spans = Spans(number, start, stop, values[:, np.newaxis], np.arange(len(values))).take(~np.isnan(values)).sorted()
    if not len(spans):
        raise CalendarizeError(f"{argument} holds only missing values. Check how it was lined up with its dates.")
    repeated = np.append(False, spans.start_key[1:] < spans.stop_key[:-1])
    for wrong, cure in (
        (np.isinf(spans.values[:, 0]), "is infinite for {}. Replace that value."),
        (
            repeated,
            "has more than one value for {}. Keep one, or put the series' keys in its index before the time.",
        ),
    ):
        if wrong.any():
            at = wrong.argmax()
            raise CalendarizeError(f"{argument} {cure.format(show_span(spans.start[at], spans.stop[at]))}")
    return spans, keys


class SeriesPattern(Pattern):
    """Each value of a Series, spread evenly over its days."""

    def __init__(self, series: pd.Series[Any], argument: str) -> None:
        self._argument, self._name = argument, series.name
        self._spans, self._keys = read_series(series, argument)
        self._start_keys = self._spans.start_key
        self._own = frequency_of(self._spans.start, self._spans.stop)

    def __repr__(self) -> str:
        return f"<Series {self._name!r}>"

    @property
    def _frequency(self) -> Frequency | None:
        return self._own

    @property
    def _keyed(self) -> bool:
        return self._keys is not None

    def _fits(self, grid: Frequency) -> bool:
        if self._own is not None or grid == DAY:
            return super()._fits(grid)
        return bool(grid.has_boundary(self._spans.start).all() and grid.has_boundary(self._spans.stop).all())

    def _match(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        return np.zeros(count, dtype=np.int64) if self._keys is None else match_keys(self._keys, keys, self._argument)

    def _first_days(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        return self._spans.start[self._spans.series.searchsorted(self._match(keys, count))]

    def _weights(self, request: Request) -> Floats:
        spans, grid = self._spans, request.grid
        owner, cell = request.cells.cells()
        series, day = self._match(request.keys, len(request.cells))[owner], grid.first_day(cell)
        at = self._start_keys.searchsorted(line(series, day), side="right") - 1
        inside = (spans.series[at] == series) & (spans.start[at] <= day) & (day < spans.stop[at])
        weights = np.where(inside, spans.values[at, 0], np.nan)
        if request.totals:
            weights *= cell_days(grid, cell) / (spans.stop[at] - spans.start[at])
        return weights
