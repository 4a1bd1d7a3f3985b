"""`PatternsByKey`: the pattern behind a dict by key, which gives each series one of several patterns, or none."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.calendars.frequency import DAY, MONTH, Frequency
from pdcal.core.arrays import Floats, expand, offsets
from pdcal.patterns.base import Pattern
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.patterns.request import Request


@dataclass(frozen=True, repr=False)
class PatternsByKey(Pattern):
    keys: Keys
    places: FrozenArray
    """For each key, the place of its pattern, or -1 if the dict leaves it out."""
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
        used = [self.patterns[place] for place in np.unique(self.places.array) if place >= 0]
        return [warning for pattern in used if pattern is not None for warning in pattern._warnings(start, stop)]

    def _weights(self, request: Request) -> Floats:
        assert request.keys is not None
        cells, places = request.cells, self.places.array[self.keys.positions(request.keys, "pattern")]
        first_cell = offsets(cells.length)[:-1]
        weights = np.ones(int(cells.length.sum()))
        for place in np.unique(places[places >= 0]):
            pattern = self.patterns[place]
            if pattern is None:
                continue
            members = np.flatnonzero(places == place)
            own_cells = replace(cells.take(members), series=np.arange(len(members)))
            _, at = expand(first_cell[members], own_cells.length)
            own_keys = request.keys.take(members) if pattern._keyed else None
            weights[at] = pattern._weights(replace(request, cells=own_cells, keys=own_keys))
        return weights
