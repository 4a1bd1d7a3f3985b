"""`Request`: the cells of a grid for which a pattern is asked its weights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import Frequency
from pdcal.core.arrays import Ints
from pdcal.core.ranges import Ranges


@dataclass(frozen=True)
class Request:
    """The cells whose weights are wanted."""

    grid: Frequency
    cells: Ranges
    """A range of the grid's period numbers for each series."""
    totals: bool = True
    """True for a flow: a weight is a share of a total, so it is divided when a month is cut into days.
    False for a mean or a stock: a weight is a level, which each of the days keeps."""
    keys: pd.MultiIndex | None = None
    """The keys of each series in `cells`, for a pattern that differs by series."""
    day: str | None = None
    """For a stock, "last" or "first"."""

    def cell_numbers(self) -> Ints:
        """The period number of every cell, series after series. On a daily grid these are day numbers."""
        _, numbers = self.cells.cells()
        return numbers


def one_range(start: int, stop: int) -> Ranges:
    """The cells of a single series."""
    return Ranges(
        series=np.zeros(1, dtype=np.int64),
        start=np.array([start], dtype=np.int64),
        stop=np.array([stop], dtype=np.int64),
    )


def days_in_cells(grid: Frequency, cell: Ints) -> Ints:
    return grid.first_day(cell + 1) - grid.first_day(cell)
