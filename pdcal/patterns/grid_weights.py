"""A pattern's weights on any grid, even one that is coarser than the pattern."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Floats, offsets
from pdcal.core.ranges import Ranges
from pdcal.patterns.base import Pattern
from pdcal.patterns.request import Request, days_in_cells


def weights_on(pattern: Pattern, request: Request) -> Floats:
    """The weight of every cell of any grid."""
    if pattern._fits(request.grid):
        return pattern._weights(request)
    return weights_from_days(pattern, request)


def weights_from_days(pattern: Pattern, request: Request) -> Floats:
    """The sum of each cell's daily weights, or their mean if levels are wanted."""
    grid, cells = request.grid, request.cells
    days = Ranges(cells.series, grid.first_day(cells.start), grid.first_day(cells.stop))
    daily = pattern._weights(replace(request, grid=DAY, cells=days))
    lengths = days_in_cells(grid, request.cell_numbers())
    sums = np.add.reduceat(daily, offsets(lengths)[:-1])
    return sums if request.totals else sums / lengths
