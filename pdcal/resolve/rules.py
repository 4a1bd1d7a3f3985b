"""What the steps of resolving need to know beside the rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pdcal.core.arrays import Ints
from pdcal.core.problems import SeriesError
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.mistyped import NEAR

Conflicts: TypeAlias = Literal["raise", "shortest", "reconcile"]


@dataclass(frozen=True)
class Rules:
    table: Table
    conflicts: Conflicts
    averaged: bool
    """Whether the totals are the user's values times their number of cells."""
    in_days: bool
    """Whether the spans are stretches of days, and not of a coarser grid's cells or a stock's single ones."""
    columns: Ints | None = None
    """For each of the block's series, its first column in the table."""

    @property
    def check_dates(self) -> bool:
        """Whether boundaries can nearly meet."""
        return self.in_days and self.table.snap < NEAR


def require_one_column(spans: Spans, series: Ints) -> None:
    """For a decision that depends on the values. `apply_to_good_series` brings these series back column by column."""
    if spans.values.shape[1] > 1 and len(series):
        raise SeriesError("its columns must be resolved one by one.", series)
