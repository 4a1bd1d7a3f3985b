"""The rows of a result: one for each period of each series."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdcal.calendars.targets import Target
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, is_run_start, next_of, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import OUTPUT_VALUES
from pdcal.core.ranges import Ranges
from pdcal.resolve.block import Block

BATCH_SIZE = 500_000
"""About how many values of a result are worked on at once. The largest result leaves no room for a whole copy."""


def batches(sizes: Ints) -> Iterator[slice]:
    """Runs of items that together have about `BATCH_SIZE` values each."""
    edges = offsets(sizes)
    cuts = is_run_start(edges[:-1] // BATCH_SIZE).nonzero()[0].tolist() if edges[-1] > BATCH_SIZE else [0]
    return itertools.starmap(slice, itertools.pairwise([*cuts, len(sizes)]))


def require_room(values: int, what: str) -> None:
    if values > OUTPUT_VALUES:
        raise CalendarizeError(
            f"{what} would have {values:,} values, and the limit is {OUTPUT_VALUES:,}. Check the dates, choose a "
            "coarser target, or convert the series in batches."
        )


@dataclass(frozen=True)
class OutputRows:
    """Each of the table's series has a run of consecutive periods, which may be empty. They are laid end to end."""

    first_period: Ints
    edges: Ints
    """Each series' first row, and then the number of rows."""

    @staticmethod
    def possible(reach: Ranges, target: Target, series_count: int) -> OutputRows:
        """Every period that a series may get, given the days that it reaches over."""
        first_period, count = np.zeros((2, series_count), dtype=np.int64)
        if len(reach):
            periods = target.numbers(reach)
            first_period[periods.series], count[periods.series] = periods.start, periods.length
        return OutputRows(first_period, offsets(count))

    def __len__(self) -> int:
        return int(self.edges[-1])

    @cached_property
    def count(self) -> Ints:
        return self.edges[1:] - self.edges[:-1]

    def series_and_periods(self) -> tuple[Ints, Ints]:
        """Of each row."""
        return concatenated_ranges(self.first_period, self.count)

    def row_of(self, series: Ints, period: Ints) -> Ints:
        return period + (self.edges[series] - self.first_period[series])

    def has(self, series: Ints, period: Ints) -> Bools:
        row = self.row_of(series, period)
        return (row >= self.edges[series]) & (row < self.edges[series + 1])

    def places(self, block: Block, series: Ints, period: Ints) -> Ints | tuple[Ints, Ints]:
        """Where some periods of a block's series stand in an array of these rows by the table's columns."""
        rows = self.rows_of(block, series, period)
        return rows if block.width == block.table_width else (rows[:, np.newaxis], block.table_columns[series])

    def rows_of(self, block: Block, series: Ints, period: Ints) -> Ints:
        """`row_of` for series that go by their numbers in a block."""
        row_of_period_zero = self.edges[block.table_series] - self.first_period[block.table_series]
        return period + row_of_period_zero[series]

    def only_of(self, chosen: Bools) -> OutputRows:
        """The rows of some series."""
        return OutputRows(self.first_period, offsets(self.count * chosen))

    def select(self, values: Floats, rows: OutputRows) -> Floats:
        """From an array with a row for each of these rows, the rows of `rows`."""
        if len(rows) == len(self):
            return values
        before = rows.first_period - self.first_period
        lengths = np.empty((len(before), 3), dtype=np.int64)  # of the values left out, kept, and left out again
        lengths[:, 0], lengths[:, 1], lengths[:, 2] = before, rows.count, self.count - before - rows.count
        kept = np.zeros(lengths.shape, dtype=bool)
        kept[:, 1] = True
        width = values.shape[1]
        return values.ravel()[kept.repeat(lengths.ravel() * width)].reshape(-1, width)


class FilledRows:
    """Keeps track of each series' first and last periods that have an estimate, in any column."""

    def __init__(self, possible: OutputRows) -> None:
        self._possible = possible
        self._first, self._stop = possible.first_period + possible.count, possible.first_period.copy()

    def note(self, block: Block, series: Ints, period: Ints) -> None:
        """Some periods of a block's series, in order."""
        first = is_run_start(series).nonzero()[0]
        table_series, last = block.table_series[series[first]], next_of(first, at_end=len(series)) - 1
        np.minimum.at(self._first, table_series, period[first])
        np.maximum.at(self._stop, table_series, period[last] + 1)

    def rows(self) -> OutputRows:
        """Each series from its first filled row to its last."""
        count = np.maximum(self._stop - self._first, 0)
        return OutputRows(np.where(count, self._first, self._possible.first_period), offsets(count))
