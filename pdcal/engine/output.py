"""The rows of a result: one for each period of each series."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdcal.calendars.targets import Target
from pdcal.core.arrays import Bools, Floats, Ints, changes, expand, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import OUTPUT_VALUES
from pdcal.core.spans import Spans
from pdcal.resolve.block import Block

BATCH_SIZE = 500_000
"""About how many values of a result are worked on at once. The largest result leaves no room for a whole copy."""


def batches(sizes: Ints) -> Iterator[slice]:
    """Runs of items that together have about `BATCH_SIZE` values each."""
    edges = offsets(sizes)
    cuts = changes(edges[:-1] // BATCH_SIZE).nonzero()[0].tolist() if edges[-1] > BATCH_SIZE else [0]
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
    def possible(spans: Spans, target: Target, series_count: int) -> OutputRows:
        """Every period that a series may get."""
        first_period, count = np.zeros((2, series_count), dtype=np.int64)
        if len(spans):
            periods = target.numbers(spans.observed_range())
            first_period[periods.series], count[periods.series] = periods.start, periods.length
        return OutputRows(first_period, offsets(count))

    def __len__(self) -> int:
        return int(self.edges[-1])

    @cached_property
    def count(self) -> Ints:
        return np.diff(self.edges)

    def series_and_periods(self) -> tuple[Ints, Ints]:
        """Of each row."""
        return expand(self.first_period, self.count)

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
        row_of_period_zero = self.row_of(block.table_series, np.zeros_like(block.table_series))
        return period + row_of_period_zero[series]

    def trimmed(self, filled: Bools) -> OutputRows:
        """Each series from its first filled row to its last."""
        first_period, count = self.first_period.copy(), np.zeros_like(self.first_period)
        for batch in batches(self.count):
            edges = self.edges[batch.start : batch.stop + 1]
            at = filled[edges[0] : edges[-1]].nonzero()[0]
            cuts = at.searchsorted(edges - edges[0])
            present = (cuts[1:] > cuts[:-1]).nonzero()[0]
            first_row, last_row = at[cuts[present]] + edges[0], at[cuts[present + 1] - 1] + edges[0]
            first_period[batch][present] += first_row - edges[present]
            count[batch][present] = last_row + 1 - first_row
        return OutputRows(first_period, offsets(count))

    def select(self, values: Floats, rows: OutputRows) -> Floats:
        """From an array with a row for each of these rows, the rows of `rows`."""
        if len(rows) == len(self):
            return values
        selected = np.empty((len(rows), values.shape[1]))
        first_row = self.edges[:-1] + rows.first_period - self.first_period
        for batch in batches(rows.count):
            _, at = expand(first_row[batch], rows.count[batch])
            values.take(at, axis=0, out=selected[rows.edges[batch.start] : rows.edges[batch.stop]], mode="clip")
        return selected
