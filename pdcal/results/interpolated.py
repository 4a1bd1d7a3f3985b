"""`interpolated`: the values on the grid."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import Frequency
from pdcal.core.arrays import Ints, concatenated_ranges, offsets
from pdcal.core.ranges import Ranges, panel_key
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import BATCH_SIZE, batches, require_room
from pdcal.results.labels import empty_codes, to_pandas, with_repeated_keys


class _Rows:
    """Cells in order of series, first day and grid, since a series' columns may lie on different grids."""

    def __init__(self, cells: dict[Frequency, Ranges]) -> None:
        self.cells = {grid: own.sorted().union() for grid, own in cells.items()}
        self._starts = {grid: own.start_key for grid, own in self.cells.items()}
        self._before = {grid: offsets(own.length) for grid, own in self.cells.items()}

    def __len__(self) -> int:
        return sum(int(before[-1]) for before in self._before.values())

    def of(self, series: Ints, cell: Ints, grid: Frequency) -> Ints:
        """Each cell's row, which is the number of cells on all grids that come before it."""
        row, wins_ties = self._count_before(series, cell, grid), True
        for other in self.cells:
            if other == grid:
                wins_ties = False
            else:
                last_day_before = grid.first_day(cell) - (0 if wins_ties else 1)
                row += self._count_before(series, other.period_of(last_day_before) + 1, other)
        return row

    def _count_before(self, series: Ints, cell: Ints, grid: Frequency) -> Ints:
        key, starts, before = panel_key(series, cell), self._starts[grid], self._before[grid]
        at = np.maximum(starts.searchsorted(key, side="right") - 1, 0)
        return np.minimum(before[at] + np.maximum(key - starts[at], 0), before[at + 1])


class Steps:
    """The steps that any series has, on whichever grid, as a level of an index."""

    def __init__(self, cells: dict[Frequency, Ranges]) -> None:
        self._rows = _Rows({grid: replace(own, series=np.zeros_like(own.series)) for grid, own in cells.items()})
        self.level = _level(self._rows)

    def codes(self, cell: Ints, grid: Frequency) -> Ints:
        return self._rows.of(np.zeros_like(cell), cell, grid)


def interpolated(conversion: Conversion) -> Any:
    table, width = conversion.table, conversion.table.width
    rows = _Rows(solved_cells(conversion))
    require_room(len(rows) * width, "interpolated")
    steps = Steps(rows.cells)

    matrix, codes = np.full((len(rows), width), np.nan), empty_codes(len(rows), steps.level)
    for solution in conversion.solutions():
        block, solved = solution.block, solution.data.solved_range
        for piece in _pieces(solved, block.width):
            owner, cell = piece.cells()
            series = piece.series[owner]
            row = rows.of(block.table_series[series], cell, block.grid)
            matrix[row[:, np.newaxis], block.table_columns[series]] = solution.cell_values(
                Ranges(series, cell, cell + 1)
            )
            codes[row] = steps.codes(cell, block.grid)

    count = np.zeros(table.key_count, dtype=np.int64)
    for own in rows.cells.values():
        np.add.at(count, own.series, own.length)
    index = with_repeated_keys(table.names.keys, count, [steps.level], [codes])
    return to_pandas(matrix, index, table.names.columns, table.names.single)


def solved_cells(conversion: Conversion) -> dict[Frequency, Ranges]:
    """On each grid, by the table's series."""
    found: dict[Frequency, list[Ranges]] = {}
    for solution in conversion.solutions():
        block, solved = solution.block, solution.data.solved_range
        found.setdefault(block.grid, []).append(replace(solved, series=block.table_series[solved.series]))
    return {grid: reduce(Ranges.join, parts) for grid, parts in found.items()}


def _pieces(solved: Ranges, width: int) -> list[Ranges]:
    """The same cells, in lots of a bounded number of values."""
    longest = max(BATCH_SIZE // width, 1)
    owner, number = concatenated_ranges(np.zeros_like(solved.start), -(-solved.length // longest))
    start = solved.start[owner] + number * longest
    pieces = Ranges(solved.series[owner], start, np.minimum(start + longest, solved.stop[owner]))
    return [pieces.take(batch) for batch in batches(pieces.length * width)]


def _level(steps: _Rows) -> pd.Index[Any]:
    """Series on different grids share a level of mixed Periods."""
    cells = {grid: own.cells()[1] for grid, own in steps.cells.items()}
    if len(cells) == 1:
        ((grid, cell),) = cells.items()
        return grid.labels(cell)
    mixed = np.empty(len(steps), dtype=object)
    for grid, cell in cells.items():
        mixed[steps.of(np.zeros_like(cell), cell, grid)] = grid.labels(cell).to_numpy(object)
    return pd.Index(mixed, dtype=object, name="period")
