"""Estimated bills. With `true_up`, each counts as one span with the actual bill that corrects it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Bools, changes, ends_of, group_sums
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block
from pdcal.resolve.disjoint import meets_previous
from pdcal.resolve.repeats import without_repeats

_MERGED = "it is an estimate, so it counts as one span with the next actual bill."
_READ_LEFT_OUT = "it is an estimated read, and a later actual one corrects it."


def standing_estimates(spans: Spans, estimated: Bools) -> Bools:
    """The flags for the table's rows, less those of estimates that a ledger has reversed, and of their reversals."""
    values = spans.values[:, 0]
    _, alike = np.unique(np.column_stack([spans.start_key, spans.stop, np.abs(values)]), axis=0, return_inverse=True)
    alike = alike.ravel()  # rows with the same days and the same value but for its sign
    is_reversed = (np.bincount(alike, np.sign(values)) == 0)[alike] & (values != 0)
    standing = estimated.copy()
    standing[spans.row[is_reversed]] = False
    return standing


def with_true_ups(block: Block, table: Table, log: Log) -> Block:
    """For a flow with one column. An estimate that no actual bill follows without a gap stays an estimate."""
    assert block.estimated is not None
    spans = block.spans
    if table.overlap != "add":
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
    changed = spans.take(merged_rows & is_estimate[bill])
    block.report([Problem(_MERGED, changed.row, changed.series, action="changed", warn=False)], log)
    return replace(block, spans=spans.take(~merged_rows).join(merged).sorted())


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
