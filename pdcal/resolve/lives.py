"""With `active=`, a row that reaches outside its series' life describes only the days inside."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Ints, changes, ends_of
from pdcal.core.log import Log
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block, Lives
from pdcal.resolve.repeats import without_repeats

_ZERO_OUTSIDE = "it is 0, and lies outside its series' active days."
_AMOUNT_OUTSIDE = (
    "it has a value, but active= has its series closed on all its days. Correct the dates, or drop the row."
)
_USED_OUTSIDE = (
    "the register moves before it, but active= has the series closed on all those days. Correct the dates. A blank "
    "date in one row does not undo a date in another, so if the series is still open, clear them all."
)


def _lives_of(block: Block, lives: Ranges) -> Ranges:
    return replace(lives.take(block.table_series), series=np.arange(len(block)))


def between_end_reads(reads: Block, lives: Ranges, read_on: Ints) -> Block:
    """A register's life starts with a first read on its opening day, and ends with a last read on its closing day."""
    spans, active = reads.spans, _lives_of(reads, lives)
    opens = changes(spans.series)
    first, last = spans.take(opens), spans.take(ends_of(opens))
    start = np.where(read_on[first.row] == active.start, np.maximum(first.stop, active.start), active.start)
    stop = np.where(read_on[last.row] == active.stop - 1, np.minimum(last.stop, active.stop), active.stop)
    return replace(reads, lives=Lives(replace(active, start=start, stop=stop), spans.observed_range()))


def within_lives(block: Block, table: Table, log: Log) -> Block:
    """Cut each row to its series' active days. The result may have no series left."""
    assert table.lives is not None
    is_register = block.lives is not None  # only `between_end_reads` has given lives so far
    spans = block.spans
    active = _lives_of(block, table.lives) if block.lives is None else block.lives.active
    block = replace(block, lives=Lives(active, spans.observed_range()))
    if block.kind.day is not None:
        return block
    start, stop = np.maximum(spans.start, active.start[spans.series]), np.minimum(spans.stop, active.stop[spans.series])
    outside = stop <= start
    if outside.any():
        block.report(_check_rows_outside(spans.take(outside), table, is_register), log)
    block = replace(block, spans=replace(spans, start=start, stop=stop)).without(outside)
    return replace(block, spans=block.spans.sorted()) if len(block) else block


def _check_rows_outside(rows: Spans, table: Table, is_register: bool) -> list[Problem]:
    """Rows outside their series' life must be 0, once restatements are taken into account."""
    problems: list[Problem] = []
    if table.vintage is not None and table.overlap != "add":
        rows, problems = without_repeats(rows, table)
    lost = rows.take((rows.values != 0).any(axis=1))  # reading refused those that no row might undo
    if len(lost):
        raise SeriesError(_USED_OUTSIDE if is_register else _AMOUNT_OUTSIDE, lost.series, lost.row)
    return [*problems, Problem(_ZERO_OUTSIDE, rows.row, rows.series, action="dropped", warn=False)]
