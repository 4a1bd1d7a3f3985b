"""Ledgers: rows that are separate amounts (`overlap="add"`), or that replace older ones (`overlap="replace"`).

Rows that are cancelled go before a grid is chosen, so that they leave no boundary and cover no day.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, group_sums
from pdcal.core.cancelled import replaced_rows, reversed_rows
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block

_REVERSED = "it and the other rows for these days add up to 0, so they cancel each other."
_REPLACED = "it is replaced by a newer row that overlaps it."
_PARTLY_REPLACED = (
    "it is replaced by a newer row that covers only some of its days, so the others are a gap. Add a row for them; "
    "or, if the rows are separate amounts, pass overlap='add'."
)


def without_cancelled_rows(block: Block, table: Table, log: Log) -> Block:
    """The block has one column. The result may have no series left."""
    spans = block.kind.days(block.spans)
    order = np.arange(len(spans))[spans.order()]
    spans = spans.take(order)
    if not len(spans.overlapping()):
        return block
    if table.overlap == "add":
        # A stock that adds up to 0 is a level like any other.
        cancelled = reversed_rows(spans) & (block.kind.day is None)
        problems = [_dropped(spans, cancelled, _REVERSED, warn=False)]
    else:
        assert table.vintage is not None
        cancelled = replaced_rows(spans, table.vintage[spans.row])
        leaves_gap = cancelled & ~_covered(spans, spans.take(~cancelled).union())
        problems = [
            _dropped(spans, cancelled & ~leaves_gap, _REPLACED, warn=False),
            _dropped(spans, leaves_gap, _PARTLY_REPLACED, warn=True),
        ]
    emptied = np.setdiff1d(spans.series[cancelled], spans.series[~cancelled])
    problems.append(Problem("all its rows cancel each other, so there is no result.", series=emptied, action="empty"))
    for problem in filter(len, problems):
        log.add(block.in_table(problem))
    return block.without(cancelled[order.argsort()])


def _dropped(spans: Spans, chosen: Bools, reason: str, warn: bool) -> Problem:
    return Problem(reason, spans.row[chosen], spans.series[chosen], action="dropped", warn=warn)


def _covered(spans: Spans, cover: Ranges) -> Bools:
    row, _, shared = spans.intersect(cover)
    return np.bincount(row, shared.length, minlength=len(spans)) == spans.length


class Added(NamedTuple):
    spans: Spans
    """Disjoint totals: a row, or a run of rows that overlap."""
    netted: Spans
    """One row for each span that was given."""
    overlapping: Spans | None
    """Those of them that overlap, and so must each be shared out over their own days."""


def add_up(rows: Spans) -> Added:
    opens = rows.opens_a_span()
    netted = replace(rows.take(opens), values=group_sums(rows.values, opens.cumsum() - 1, int(opens.sum())))
    if not len(netted.overlapping()):
        return Added(netted, netted, None)
    opens_run = np.ones(len(netted), dtype=bool)
    opens_run[1:] = netted.start_key[1:] >= np.maximum.accumulate(netted.stop_key)[:-1]
    run, first = opens_run.cumsum() - 1, opens_run.nonzero()[0]
    totals = group_sums(netted.values, run, len(first))
    spans = replace(netted.take(first), stop=np.maximum.reduceat(netted.stop, first), values=totals)
    return Added(spans, netted, netted.take(np.bincount(run)[run] > 1))
