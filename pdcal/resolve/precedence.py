"""Rows that give way: estimates to actuals, and by `prefer` one source to another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Ints, mark
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block
from pdcal.resolve.forest import determined
from pdcal.resolve.mixed_sources import mixed_sources

_ACTUALS_WIN = "it is an estimate, and actuals give the same days."
_PREFERRED_WIN = "rows that come earlier in prefer= give the same days."


def _given_by(better: Spans, rows: Spans, block: Block) -> Ints:
    """Which of the rows follow from better ones. No peak follows from a subtraction."""
    return rows.is_among(better).nonzero()[0] if block.kind.is_peak else determined(better, rows)[0]


def without_outranked_rows(block: Block, table: Table, log: Log) -> Block:
    """Leave out each row whose total follows from rows of a better rank. Every series keeps some."""
    rows, place = block.sorted_days()
    spans = replace(rows, values=np.zeros((len(rows), 1)), variance=None)  # only their days matter
    if not len(spans.overlapping()):
        return block
    is_estimate = np.zeros(len(spans), dtype=bool) if table.estimated is None else table.estimated[spans.row]
    rank = np.zeros(len(spans), dtype=np.int64) if table.preference is None else table.preference[spans.row]
    rank = rank + is_estimate * (int(rank.max()) + 1)

    outranked = np.zeros(len(spans), dtype=bool)
    for level in np.unique(rank)[1:]:
        own = (rank == level).nonzero()[0]
        outranked[own[_given_by(spans.take((rank < level) & ~outranked), spans.take(own), block)]] = True
    by_actuals = np.zeros(len(spans), dtype=bool)
    if is_estimate.any() and not is_estimate.all():
        by_actuals[is_estimate.nonzero()[0][_given_by(spans.take(~is_estimate), spans.take(is_estimate), block)]] = True
    problems = [
        Problem(reason, spans.row[chosen], spans.series[chosen], action="dropped", warn=False)
        for reason, chosen in ((_ACTUALS_WIN, by_actuals), (_PREFERRED_WIN, outranked & ~by_actuals))
    ]
    if table.preference is not None and block.kind.day is None and not block.kind.is_peak:
        problems += mixed_sources(rows.take(~is_estimate), outranked[~is_estimate], table)
    block.report(problems, log)
    return block.without(mark(place[outranked], len(spans)))
