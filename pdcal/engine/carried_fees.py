"""Credits and fees that are part of a bill. The method sees only its total, and carries it into unbilled days."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Floats, Ints, changes, ends_of, mark, next_of, occurrences, previous_of
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, line
from pdcal.engine.solution import Solution
from pdcal.reading.table import Table

_MATERIAL = 0.05
"""As a share of the bill, beyond what the series' bills usually carry."""
_ONE_BILL_AWAY = 0.27
"""The share of a jump that the smooth path passes on through one bill: 2 less the square root of 3."""

_CARRIED_ON = (
    "it is a credit or a fee, and counts as part of its bill, so it moves the estimate for the unbilled days nearby. "
    "If it is a one-off, give it a date of its own, as both start and end."
)


def carried_fees(solution: Solution, table: Table) -> list[Problem]:
    """The first credit or fee of each span that has an unusual amount of them, near estimated days."""
    block, spans = solution.block, solution.posterior.seen.spans
    if block.adjustments is None:
        return []
    series, at = occurrences(table.spans.series, block.table_series)
    rows = table.spans.take(at)
    amount = np.nan_to_num(rows.values[np.arange(len(rows)), block.table_columns[series, 0]])
    fees = (block.adjustments.in_bills[rows.row] & (amount != 0)).nonzero()[0]
    last_cell = line(series[fees], block.grid.period_of(rows.stop[fees] - 1))
    span = np.minimum(spans.stop_key.searchsorted(last_cell, side="right"), len(spans) - 1)
    is_inside = (spans.start_key[span] <= last_cell) & (last_cell < spans.stop_key[span])
    fees, span = fees[is_inside], span[is_inside]

    added = np.bincount(span, amount[fees], len(spans)).astype(float)
    billed = spans.values[:, 0] - added
    size = np.abs(np.where(billed == 0, np.nan, billed))
    # A regular fee is like the other bills' in amount, and a tax is like theirs as a share.
    excess = np.minimum(_from_usual(added, spans.series) / size, _from_usual(added / size, spans.series))
    borders, same_series = _borders_on_estimated_days(solution), ~changes(spans.series)
    is_one_away = (previous_of(borders) & same_series) | next_of(borders & same_series)
    effect = excess * np.select([borders, is_one_away], [1.0, _ONE_BILL_AWAY])
    found = (changes(span) & (effect > _MATERIAL)[span]).nonzero()[0]
    return [Problem(_CARRIED_ON, rows.row[fees[found]], series[fees[found]], action="kept")]


def _from_usual(values: Floats, series: Ints) -> Floats:
    """How far each is from its series' median."""
    return np.abs(values - pd.Series(values).groupby(series).transform("median").to_numpy())


def _borders_on_estimated_days(solution: Solution) -> Bools:
    spans, solved_range = solution.posterior.seen.spans, solution.data.solved_range
    is_first = changes(spans.series)
    since = np.where(is_first, solved_range.start[spans.series], previous_of(spans.stop))
    until = np.where(ends_of(is_first), solved_range.stop[spans.series], next_of(spans.start))
    borders = np.zeros(len(spans), dtype=bool)
    for gaps in (Ranges(spans.series, since, spans.start), Ranges(spans.series, spans.stop, until)):
        _, gap, wanted = solution.periods.pieces.intersect(gaps)
        borders |= mark(gap[wanted.length > 0], len(spans))
    return borders
