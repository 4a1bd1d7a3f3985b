"""`OwnSeasons`: the pattern behind ``pattern="own"``, with twelve factors for each series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.days import month_of, month_start
from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.arrays import Floats, Ints
from pdcal.patterns.base import Pattern
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.patterns.request import Request, days_in_cells

_MEAN_MONTH = 365.25 / 12


def part_of_month(day: Ints) -> Floats:
    """How much of its month has passed by the end of each day."""
    month = month_of(day)
    return (day + 1 - month_start(month)) / (month_start(month + 1) - month_start(month))


@dataclass(frozen=True, repr=False)
class OwnSeasons(Pattern):
    """For a flow or a mean, a factor is the size of each day of its month.

    For a stock it is the level at the month's end, and the level runs straight from one end to the next.
    """

    keys: Keys | None
    """None for a table of one series."""
    factors: FrozenArray
    """A row for each key, January first. It is NaN for a series that shows no season."""

    def __repr__(self) -> str:
        return "each series' own season"

    @property
    def _frequency(self) -> Frequency:
        return MONTH

    @property
    def _keyed(self) -> bool:
        return self.keys is not None

    def _weights(self, request: Request) -> Floats:
        grid, factors = request.grid, self.factors.array
        series, cell = request.cells.cells()
        row = np.zeros_like(series) if self.keys is None else self.keys.positions(request.keys, "pattern")[series]
        day = grid.first_day(cell + 1) - 1 if request.day == "last" else grid.first_day(cell)
        month = month_of(day)
        weights = factors[row, month % 12]
        if request.day is not None:
            passed = part_of_month(day)
            weights = passed * weights + (1 - passed) * factors[row, (month - 1) % 12]
        if request.totals:
            weights = weights * days_in_cells(grid, cell) / _MEAN_MONTH
        return np.where(np.isnan(weights), 1.0, weights)  # all steps alike, as without a pattern
