"""With `active=`, a row that reaches outside its series' life describes only the days inside."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.log import Log
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.resolve.block import Block, Lives

_USED_OUTSIDE = "the register moves before it, but active= has the series closed on all those days. Correct the dates."


def within_lives(block: Block, lives: Ranges, log: Log) -> Block:
    """`lives` are those of the table's series. The result may have no series left."""
    spans, active = block.spans, replace(lives.take(block.table_series), series=np.arange(len(block)))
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
