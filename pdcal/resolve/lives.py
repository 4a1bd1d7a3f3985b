"""With `active=`, a row that reaches outside its series' life describes only the days inside."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Ints, changes, ends_of
from pdcal.core.log import Log
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.resolve.block import Block, Lives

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


def within_lives(block: Block, lives: Ranges, log: Log) -> Block:
    """`lives` are those of the table's series. The result may have no series left."""
    spans, active = block.spans, _lives_of(block, lives) if block.lives is None else block.lives.active
    block = replace(block, lives=Lives(active, spans.observed_range()))
    if block.kind.day is not None:
        return block
    start, stop = np.maximum(spans.start, active.start[spans.series]), np.minimum(spans.stop, active.stop[spans.series])
    outside = stop <= start
    lost = outside & (spans.values != 0).any(axis=1)  # reading the table has refused all other such rows
    if lost.any():
        raise SeriesError(_USED_OUTSIDE, spans.series[lost], spans.row[lost])
    reason = "it is 0, and lies outside its series' active days."
    if outside.any():
        log.add(block.in_table(Problem(reason, spans.row[outside], spans.series[outside], None, "dropped", warn=False)))
    block = replace(block, spans=replace(spans, start=start, stop=stop)).without(outside)
    return replace(block, spans=block.spans.sorted()) if len(block) else block
