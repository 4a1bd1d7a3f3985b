"""Credits and fees beside unbilled days. The method sees only a bill's total, so it carries them on into those days."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, changes, ends_of, mark, next_of, occurrences, previous_of
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, line
from pdcal.engine.solution import Solution
from pdcal.reading.table import Table

_MATERIAL = 0.05
"""As a share of the bill, beyond what the series' bills usually carry."""

_CARRIED_ON = (
    "it is a credit or a fee, and the estimate for the unbilled days beside its bill takes it to go on. If it is a "
    "one-off, leave it out of the table, and add it to its own period afterwards."
)


def carried_fees(solution: Solution, table: Table) -> list[Problem]:
    """The first credit or fee of each span that has an unusual amount of them, and borders on estimated days."""
    block, spans = solution.block, solution.data.spans
    if block.adjustments is None or not block.kind.adds_up:
        return []
    series, at = occurrences(table.spans.series, block.table_series)
    rows = table.spans.take(at)
    amount = np.nan_to_num(rows.values[np.arange(len(rows)), block.table_columns[series, 0]])
    fees = (block.adjustments[rows.row] & (amount != 0)).nonzero()[0]
    last_cell = line(series[fees], block.grid.period_of(rows.stop[fees] - 1))
    span = np.minimum(spans.stop_key.searchsorted(last_cell, side="right"), len(spans) - 1)
    is_inside = (spans.start_key[span] <= last_cell) & (last_cell < spans.stop_key[span])
    fees, span = fees[is_inside], span[is_inside]

    added = np.bincount(span, amount[fees], len(spans))
    billed = spans.values[:, 0] - added
    share = pd.Series(added / np.where(billed == 0, np.nan, billed))
    is_unusual = (share - share.groupby(spans.series).transform("median")).abs().to_numpy() > _MATERIAL
    found = (changes(span) & (is_unusual & _borders_on_estimated_days(solution))[span]).nonzero()[0]
    return [Problem(_CARRIED_ON, rows.row[fees[found]], series[fees[found]], action="kept")]


def _borders_on_estimated_days(solution: Solution) -> Bools:
    spans, solved_range = solution.data.spans, solution.data.solved_range
    is_first = changes(spans.series)
    since = np.where(is_first, solved_range.start[spans.series], previous_of(spans.stop))
    until = np.where(ends_of(is_first), solved_range.stop[spans.series], next_of(spans.start))
    borders = np.zeros(len(spans), dtype=bool)
    for gaps in (Ranges(spans.series, since, spans.start), Ranges(spans.series, spans.stop, until)):
        _, gap, wanted = solution.periods.pieces.intersect(gaps)
        borders |= mark(gap[wanted.length > 0], len(spans))
    return borders
