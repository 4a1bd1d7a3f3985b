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
from pdcal.resolve.repeats import drop_repeats

_MERGED = "it is an estimate, so it counts as one span with the next actual bill."
_READ_LEFT_OUT = "it is an estimated read, and a later actual one corrects it."


def standing_estimates(spans: Spans, estimated: Bools) -> Bools:
    """The flags for the table's rows, less those of estimates that a ledger has reversed, and of their reversals."""
    values = spans.values[:, 0]
    _, alike = np.unique(np.column_stack([spans.start_key, spans.stop, np.abs(values)]), axis=0, return_inverse=True)
    standing = estimated.copy()
    standing[spans.row[(np.bincount(alike.ravel(), np.sign(values)) == 0)[alike.ravel()] & (values != 0)]] = False
    return standing


def with_true_ups(block: Block, table: Table, log: Log) -> Block:
    """For a flow with one column. An estimate that no actual bill follows without a gap stays an estimate."""
    assert block.estimated is not None
    spans = block.spans
    if table.overlap != "add":
        spans, _, _, problems = drop_repeats(spans, table.vintage, table.names)
        for problem in filter(len, problems):
            log.add(block.in_table(problem))

    # In a ledger, the rows for the same days are one bill.
    opens_bill = spans.opens_a_span() | (table.overlap != "add")
    bill, bills = opens_bill.cumsum() - 1, spans.take(opens_bill)
    is_estimate = np.bincount(bill, block.estimated[spans.row]) > 0
    stands_alone = np.append(True, bills.start_key[1:] >= np.maximum.accumulate(bills.stop_key)[:-1])
    stands_alone[:-1] &= bills.stop_key[:-1] <= bills.start_key[1:]
    leads_on = is_estimate[:-1] & (bills.stop_key[:-1] == bills.start_key[1:]) & stands_alone[:-1] & stands_alone[1:]
    opens_run = np.append(True, ~leads_on)
    run, last = opens_run.cumsum() - 1, ends_of(opens_run)
    is_trued_up = ~is_estimate[last] & (np.bincount(run) > 1)

    merged_rows = is_trued_up[run[bill]]
    last_row = ends_of(opens_bill).nonzero()[0][last]
    totals = group_sums(spans.values, run[bill], len(is_trued_up))
    merged = replace(spans.take(last_row), start=bills.start[opens_run], values=totals).take(is_trued_up)
    changed = merged_rows & is_estimate[bill]
    log.add(block.in_table(Problem(_MERGED, spans.row[changed], spans.series[changed], None, "changed", warn=False)))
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
    log.add(
        reads.in_table(Problem(_READ_LEFT_OUT, spans.row[needless], spans.series[needless], None, "dropped", False))
    )
    return reads.without(needless)


def beside_estimated_reads(reads: Spans, estimated: Bools) -> Bools:
    """The flags for the table's rows. The use up to an actual read is an estimate too, if the read before it is."""
    flags = estimated.copy()
    flags[reads.row[1:][estimated[reads.row[:-1]] & ~changes(reads.series)[1:]]] = True
    return flags
