"""What the steps of resolving need to know beside the rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pdcal.core.arrays import Ints
from pdcal.core.problems import SeriesError
from pdcal.core.spans import Spans
from pdcal.reading.names import Names

Conflicts: TypeAlias = Literal["raise", "shortest", "reconcile"]


@dataclass(frozen=True)
class Rules:
    names: Names
    conflicts: Conflicts
    vintage: Ints | None
    """Each row's rank, from oldest to newest."""
    averaged: bool
    """Whether the totals are the user's values times their number of cells."""
    check_dates: bool
    """Whether the cells are days, so that boundaries can nearly meet."""
    unused_key: str | None
    """A column that might have been meant for `by`."""


def require_one_column(spans: Spans, series: Ints) -> None:
    """For a decision that depends on the values. `apply_to_good_series` brings these series back column by column."""
    if spans.values.shape[1] > 1 and len(series):
        raise SeriesError("its columns must be resolved one by one.", series)
