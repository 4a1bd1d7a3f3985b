"""`interpolated`: the values on the grid."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import Frequency
from pdcal.core.arrays import Ints
from pdcal.core.ranges import Ranges, line, series_of
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import require_room
from pdcal.results.labels import to_pandas, with_keys


def interpolated(conversion: Conversion) -> Any:
    """A series' columns may lie on different grids, so a row is a series, a first day and a grid."""
    values, keys = conversion.table.values, conversion.table.names.keys
    grids = list(dict.fromkeys(chunk.whole_block.grid for chunk in conversion.chunks))
    grid_count, cell_count = max(len(grids), 1), sum(chunk.cell_count for chunk in conversion.chunks)
    require_room(cell_count * len(values.columns), "interpolated")
    row_keys, columns, totals = [], [], []
    for solution in conversion.solutions():
        block, (series, cell) = solution.block, solution.data.solved_range.cells()
        series_and_day = line(block.table_series[series], block.grid.first_day(cell))
        row_keys.append(series_and_day * grid_count + grids.index(block.grid))
        columns.append(block.table_columns[series])
        totals.append(solution.totals(Ranges(series, cell, cell + 1)))

    rows = np.unique(np.concatenate([np.empty(0, dtype=np.int64), *row_keys]))
    matrix = np.full((len(rows), len(values.columns)), np.nan)
    for own_keys, own_columns, own_totals in zip(row_keys, columns, totals, strict=True):
        matrix[rows.searchsorted(own_keys)[:, np.newaxis], own_columns] = own_totals
    series = series_of(rows // grid_count)
    steps, codes = np.unique(rows - line(series, np.zeros_like(series)) * grid_count, return_inverse=True)
    labels = _labels(grids, *np.divmod(steps, grid_count))
    index = labels.take(codes) if keys is None else with_keys(keys, series, [labels], [codes])
    return to_pandas(matrix, index, values.columns, values.single)


def _labels(grids: list[Frequency], first_day: Ints, grid_number: Ints) -> pd.Index[Any]:
    """Series on different grids share a level of mixed Periods."""
    if len(grids) == 1:
        return grids[0].labels(grids[0].period_of(first_day))
    mixed = np.empty(len(first_day), dtype=object)
    for number, grid in enumerate(grids):
        own = grid_number == number
        mixed[own] = grid.labels(grid.period_of(first_day[own])).to_numpy(object)
    return pd.Index(mixed, dtype=object, name="period")
