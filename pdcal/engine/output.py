"""The rows of a result: one for each period of each series."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdcal.calendars.targets import Target
from pdcal.core.arrays import Bools, Ints, expand, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import OUTPUT_VALUES
from pdcal.core.spans import Spans
from pdcal.resolve.block import Block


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

    def trimmed(self, filled: Bools) -> tuple[OutputRows, Ints]:
        """Each series from its first filled row to its last, and where those rows stood before."""
        at = filled.nonzero()[0]
        cuts = at.searchsorted(self.edges)
        present = (cuts[1:] > cuts[:-1]).nonzero()[0]
        first_row, count = self.edges[:-1].copy(), np.zeros_like(self.first_period)
        first_row[present] = at[cuts[present]]
        count[present] = at[cuts[present + 1] - 1] + 1 - first_row[present]
        has_holes = count.sum() > len(at)
        trimmed = OutputRows(self.first_period + first_row - self.edges[:-1], offsets(count))
        return trimmed, expand(first_row, count)[1] if has_holes else at
