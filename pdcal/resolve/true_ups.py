"""Estimated bills. With `true_up`, each counts as one span with the actual bill that corrects it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Bools, changes, ends_of, group_sums
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.core.ranges import touching
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block
from pdcal.resolve.disjoint import meets_previous
from pdcal.resolve.mistyped import NEAR
from pdcal.resolve.repeats import without_repeats

_MERGED = "it is an estimate, so it counts as one span with the next actual bill."
_UNREVERSED = (
    "it is an estimate, and an actual bill covers some of the same days, so both are counted. If that bill replaces "
    "it, drop it or add its reversal. If they are separate supplies, tell them apart with by=."
)
_LIKE_SIZE = 0.25
"""A row with less than this share of an estimate's daily rate is taken for an extra charge, and not for a rebill."""
_READ_LEFT_OUT = "it is an estimated read, and a later actual one corrects it."


def standing_estimates(spans: Spans, estimated: Bools) -> Bools:
    """The flags for the table's rows, less those of estimates that a ledger has reversed, and of their reversals."""
    standing = estimated.copy()
    standing[spans.row[_is_reversed(spans)]] = False
    return standing


def _is_reversed(spans: Spans) -> Bools:
    values = spans.values[:, 0]
    _, alike = np.unique(np.column_stack([spans.start_key, spans.stop, np.abs(values)]), axis=0, return_inverse=True)
    alike = alike.ravel()  # rows with the same days and the same value but for its sign
    return (np.bincount(alike, np.sign(values)) == 0)[alike] & (values != 0)


def with_true_ups(block: Block, table: Table, log: Log) -> Block:
    """For a flow with one column. An estimate that no actual bill follows without a gap stays an estimate."""
    assert block.estimated is not None
    is_apart = (
        np.zeros(len(block.spans), dtype=bool)
        if block.adjustments is None
        else block.adjustments.apart[block.spans.row]
    )
    spans, apart = block.spans.take(~is_apart), block.spans.take(is_apart)
    if not len(spans):
        return block
    if table.overlap == "add":
        problems = _unreversed_estimates(block)
    else:
        spans, problems = without_repeats(spans, table)
    block.report(problems, log)

    # In a ledger, the rows for the same days are one bill.
    opens_bill = spans.opens_a_span() | (table.overlap != "add")
    bill, bills = opens_bill.cumsum() - 1, spans.take(opens_bill)
    is_estimate = np.bincount(bill, block.estimated[spans.row]) > 0
    opens_run = ~meets_previous(bills)  # a run is some estimates in a row, and the bill after them
    opens_run[1:] |= ~is_estimate[:-1]
    run, last = opens_run.cumsum() - 1, ends_of(opens_run)
    is_trued_up = ~is_estimate[last] & (np.bincount(run) > 1)

    merged_rows = is_trued_up[run[bill]]
    last_row = ends_of(opens_bill).nonzero()[0][last]
    totals = group_sums(spans.values, run[bill], len(is_trued_up))
    merged = replace(spans.take(last_row), start=bills.start[opens_run], values=totals).take(is_trued_up)
    changed = spans.take(merged_rows & block.estimated[spans.row])
    block.report([Problem(_MERGED, changed.row, changed.series, action="changed", warn=False)], log)
    return replace(block, spans=spans.take(~merged_rows).join(merged).join(apart).sorted())


def _unreversed_estimates(block: Block) -> list[Problem]:
    """The estimates that share their days with an actual bill of a like size, which may have replaced them."""
    assert block.estimated is not None
    spans = block.spans
    if not len(spans.overlapping()):
        return []
    is_estimate = block.estimated[spans.row]
    is_bill = ~_is_reversed(spans)
    if block.adjustments is not None:
        is_bill &= ~(block.adjustments.in_bills | block.adjustments.apart)[spans.row]
    estimates, actuals = spans.take(is_estimate & is_bill), spans.take(~is_estimate & is_bill)
    if not len(estimates) or not len(actuals):
        return []
    estimate, actual = touching(estimates, actuals)
    estimates, actuals = estimates.take(estimate), actuals.take(actual)
    shared = np.minimum(estimates.stop, actuals.stop) - np.maximum(estimates.start, actuals.start)
    estimated_rate, actual_rate = (np.abs(each.values[:, 0]) / each.length for each in (estimates, actuals))
    doubled = estimates.take((shared > NEAR) & (estimated_rate > 0) & (actual_rate > _LIKE_SIZE * estimated_rate))
    doubled = doubled.take(changes(doubled.row))
    return [Problem(_UNREVERSED, doubled.row, doubled.series, action="kept")]


def correctable_reads(reads: Spans, is_estimate: Bools) -> Bools:
    """The estimates that have a read before them, and an actual one on their day or later."""
    last_actual = np.full(int(reads.series.max(initial=0)) + 1, np.iinfo(np.int64).min)
    np.maximum.at(last_actual, reads.series[~is_estimate], reads.stop[~is_estimate])
    return is_estimate & (reads.stop <= last_actual[reads.series]) & ~changes(reads.series)


def without_corrected_reads(reads: Block, estimated: Bools, log: Log) -> Block:
    """For a register, whose next actual read makes an estimated one needless. The first read stays, to open it."""
    spans = reads.spans
    needless = correctable_reads(spans, estimated[spans.row])
    left_out = spans.take(needless)
    reads.report([Problem(_READ_LEFT_OUT, left_out.row, left_out.series, action="dropped", warn=False)], log)
    return reads.without(needless)


def beside_estimated_reads(reads: Spans, estimated: Bools) -> Bools:
    """The flags for the table's rows. The use up to an actual read is an estimate too, if the read before it is."""
    flags = estimated.copy()
    flags[reads.row[1:][estimated[reads.row[:-1]] & ~changes(reads.series)[1:]]] = True
    return flags
