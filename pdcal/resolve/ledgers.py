"""Ledgers: rows that are separate amounts (`overlap="add"`), or that replace older ones (`overlap="replace"`).

Rows that are cancelled go before a grid is chosen, so that they leave no boundary and cover no day.
"""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Ints, changes, mark
from pdcal.core.cancelled import replaced_rows, reversed_rows
from pdcal.core.log import Log
from pdcal.core.problems import Problem, Reason
from pdcal.core.ranges import covered_length
from pdcal.core.spans import Spans
from pdcal.resolve.block import Block
from pdcal.resolve.whole_rows import WholeRows

_REVERSED = "it and the other rows for these days add up to 0, so they cancel each other."
_REVERSED_PEAK = "it is a reversal, or the bill that one reverses, so its peak does not count."
_ALL_CANCELLED = "all its rows cancel each other, so there is no result."
_SAME_PEAK = "another row has the peak for these days, and peaks are not added."
_LOWER_PEAK = (
    "another row for these days has a higher peak, which is used, since peaks are not added. If this one corrects it, "
    "leave the right peak in one row and clear the other. If they are separate supplies, tell them apart with by=."
)
_EMPTY_ADJUSTMENT = "it is a credit or a fee, so its 0 does not show that its days were billed."
_UNBILLED = (
    "it is a credit or a fee, and no bill covers {days} of its days, so their figure is its share alone. Add the "
    "missing bill (with 0 in every column if none was due), or give this row the dates of a bill."
)
_REPEAT = (
    "it has the same days and figures as another row, and both are counted. If it was entered twice, drop it, as "
    "drop_duplicates() does. If both are real, add them into one row."
)
_REPLACED = "it is replaced by a newer row that overlaps it."
_PARTLY_REPLACED = (
    "it is replaced by a newer row that covers only some of its days, so the others are a gap. Add a row for them; "
    "or, if the rows are separate amounts, pass overlap='add'."
)


def without_cancelled_rows(block: Block, whole_rows: WholeRows, log: Log) -> Block:
    """For ``overlap="add"``. The block has one column. The result may have no series left."""
    spans, place = block.sorted_days()
    if block.kind.day is not None:  # a stock that adds up to 0 is a level like any other
        return block
    column = block.table_columns[spans.series, 0]
    if block.kind.is_peak:
        cancelled = whole_rows.reversed_peak[spans.row, column]
        problems = [_dropped(spans, cancelled, _REVERSED_PEAK, warn=False)]
    else:
        cancelled = reversed_rows(spans) & ~whole_rows.truly_zero[spans.row, column]
        problems = [_dropped(spans, cancelled, _REVERSED, warn=False)]

    unbilled_days = whole_rows.unbilled_days[spans.row] * ~cancelled
    says_nothing = whole_rows.is_adjustment[spans.row] & ~cancelled & (spans.values[:, 0] == 0)
    problems.append(_dropped(spans, says_nothing, _EMPTY_ADJUSTMENT, warn=False))
    if block.kind.adds_up:
        alone = (unbilled_days > 0) & ~says_nothing
        reason = Reason(_UNBILLED, days=unbilled_days[alone])
        problems.append(Problem(reason, spans.row[alone], spans.series[alone], action="kept"))
        problems += _repeats(spans, whole_rows.is_repeat[spans.row] & ~cancelled)
    return _without(block, spans, place, cancelled | says_nothing, problems, log)


def _repeats(spans: Spans, is_repeat: Bools) -> list[Problem]:
    """Two equal deliveries are ordinary. Two equal bills, in a run of bills that meet, are not."""
    if not is_repeat.any():
        return []
    repeats = spans.take(is_repeat)
    meets_another = np.isin(repeats.start_key, spans.stop_key) | np.isin(repeats.stop_key, spans.start_key)
    is_bill = meets_another & (repeats.length > 1)
    return [
        Problem(_REPEAT, repeats.row[is_bill], repeats.series[is_bill], action="kept"),
        Problem(_REPEAT, repeats.row[~is_bill], repeats.series[~is_bill], action="kept", warn=False),
    ]


def without_replaced_rows(block: Block, vintage: Ints, log: Log) -> Block:
    """For ``overlap="replace"``. The block has one column."""
    spans, place = block.sorted_days()
    if not len(spans.overlapping()):
        return block
    cancelled = replaced_rows(spans, vintage[spans.row])
    leaves_gap = cancelled & (covered_length(spans.take(~cancelled).union(), spans) < spans.length)
    problems = [
        _dropped(spans, cancelled & ~leaves_gap, _REPLACED, warn=False),
        _dropped(spans, leaves_gap, _PARTLY_REPLACED, warn=True),
    ]
    return _without(block, spans, place, cancelled, problems, log)


def _without(block: Block, spans: Spans, place: Ints, cancelled: Bools, problems: list[Problem], log: Log) -> Block:
    """`spans` and `place` are the block's `sorted_days`."""
    emptied = (~mark(spans.series[~cancelled], len(block))).nonzero()[0]
    block.report([*problems, Problem(_ALL_CANCELLED, series=emptied, action="empty")], log)
    return block.without(mark(place[cancelled], len(spans)))


def largest_peaks(spans: Spans) -> tuple[Spans, list[Problem]]:
    """Of a ledger's peaks for the same days, the largest. There is one column."""
    bill, peak = spans.opens_a_span().cumsum() - 1, spans.values[:, 0]
    order = np.lexsort((-peak, bill))
    largest = order[changes(bill[order])]
    is_other = ~mark(largest, len(spans))
    differs = (peak != peak[largest][bill]) & (peak != 0)
    problems = [
        _dropped(spans, is_other & ~differs, _SAME_PEAK, warn=False),
        _dropped(spans, differs, _LOWER_PEAK, warn=True),
    ]
    return spans.take(largest), problems


def _dropped(spans: Spans, chosen: Bools, reason: str, warn: bool) -> Problem:
    return Problem(reason, spans.row[chosen], spans.series[chosen], action="dropped", warn=warn)
