"""`PatternsByKey`: the pattern behind a dict by key, which gives each series one of several patterns, or none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import DAY, MONTH, Frequency
from pdcal.core.arrays import Floats, Ints, offsets, runs
from pdcal.core.ranges import FAR
from pdcal.patterns.base import Pattern, earliest_stops, latest_starts
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.patterns.request import Request


@dataclass(frozen=True, repr=False)
class PatternsByKey(Pattern):
    keys: Keys
    pattern_of_key: FrozenArray
    """For each key, its pattern's position in `patterns`, or -1 if the dict leaves it out."""
    patterns: tuple[Pattern | None, ...]
    """All of the dict's, used or not, so that the grid does not depend on which series are at hand."""

    def __repr__(self) -> str:
        return "a pattern for each key"

    @property
    def _frequency(self) -> Frequency | None:
        frequencies = {MONTH if pattern is None else pattern._frequency for pattern in self.patterns}
        if len(frequencies) == 1:
            return frequencies.pop()
        return MONTH if self._fits(MONTH) else DAY

    @property
    def _keyed(self) -> bool:
        return True

    def _fits(self, grid: Frequency) -> bool:
        return all(pattern._fits(grid) for pattern in self.patterns if pattern is not None)

    def _warnings(self, start: int, stop: int) -> list[str]:
        used = [self.patterns[number] for number in np.unique(self.pattern_of_key.array) if number >= 0]
        return [warning for pattern in used if pattern is not None for warning in pattern._warnings(start, stop)]

    def _start_days(self, keys: pd.MultiIndex | None, count: int) -> Ints | None:
        return self._own_days(latest_starts, keys, default=-FAR)

    def _stop_days(self, keys: pd.MultiIndex | None, count: int) -> Ints | None:
        return self._own_days(earliest_stops, keys, default=FAR)

    def _own_days(self, find: Callable[..., Ints | None], keys: pd.MultiIndex | None, default: int) -> Ints | None:
        """For each series, the day that is found in its own pattern. None if no pattern has such a day."""
        assert keys is not None
        pattern_of_series = self._pattern_of_series(keys)
        days, any_found = np.full(len(keys), default), False
        for number, pattern in enumerate(self.patterns):
            if pattern is None:
                continue
            series = np.flatnonzero(pattern_of_series == number)
            own_days = find([pattern], keys.take(series) if pattern._keyed else None, len(series))
            if own_days is not None:
                days[series], any_found = own_days, True
        return days if any_found else None

    def _weights(self, request: Request) -> Floats:
        return weights_by_series(self.patterns, self._pattern_of_series(request.keys), request, default=1.0)

    def _pattern_of_series(self, keys: pd.MultiIndex | None) -> Ints:
        return self.pattern_of_key.array[self.keys.positions(keys, "pattern")]


def weights_by_series(
    patterns: Sequence[Pattern | None], pattern_of_series: Ints, request: Request, default: float
) -> Floats:
    """Each series' weights from its own pattern. Those whose number is -1, or whose pattern is None, get `default`."""
    assert request.keys is not None
    cells = request.cells
    first_cell = offsets(cells.length)[:-1]
    weights = np.full(int(cells.length.sum()), default)
    for number in np.unique(pattern_of_series[pattern_of_series >= 0]):
        pattern = patterns[number]
        if pattern is None:
            continue
        series = np.flatnonzero(pattern_of_series == number)
        own_cells = replace(cells.take(series), series=np.arange(len(series)))
        own_keys = request.keys.take(series) if pattern._keyed else None
        at = runs(first_cell[series], own_cells.length)
        weights[at] = pattern._weights(replace(request, cells=own_cells, keys=own_keys))
    return weights
