"""Planning the work: blocks of series that share a kind, a pattern and a grid, cut into chunks for one solve each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pdcal.core.arrays import Ints
from pdcal.core.log import Log
from pdcal.core.spans import Role
from pdcal.engine.grids import split_by_grid
from pdcal.engine.options import Settings
from pdcal.reading.table import Table
from pdcal.resolve.block import Block
from pdcal.resolve.columns import column_blocks

CHUNK_SIZE = 60_000
"""About how many spans, periods or cells go into one solve. Arrays of that size stay in the processor's cache."""


def plan_blocks(table: Table, settings: Settings, log: Log) -> Iterator[Block]:
    separately = settings.forecast.by_column or not settings.plan.shares_columns
    for columns in _columns_alike(table, settings):
        for block in column_blocks(table, columns, log, separately=separately, alterable=settings.plan.alterable):
            yield from split_by_grid(block, settings, log)


def _columns_alike(table: Table, settings: Settings) -> list[Ints]:
    """The columns, grouped by their kind and by the very pattern object that they were given."""
    kinds, pattern_ids = table.kinds, list(map(id, settings.patterns))
    if len(set(kinds)) == len(set(pattern_ids)) == 1:
        return [np.arange(len(kinds))]
    alike: dict[tuple[str, int], list[int]] = {}
    for column, label in enumerate(zip(kinds, pattern_ids, strict=True)):
        alike.setdefault(label, []).append(column)
    return [np.array(columns) for columns in alike.values()]


def plan_chunks(block: Block, settings: Settings) -> list[Block]:
    if len(block) == 1:
        return [block]
    if settings.plan.batch_by == "series":
        return block.chunks(cost=np.ones(len(block)), budget=1)
    observed = block.spans.observed_range()
    cost = np.bincount(block.spans.series) + settings.target.numbers(observed).length
    if _visits_every_cell(block, settings):
        cost += block.grid.period_of(observed.stop) - block.grid.period_of(observed.start)
    return block.chunks(cost * (1 + block.width) / 2, CHUNK_SIZE)


def _visits_every_cell(block: Block, settings: Settings) -> bool:
    pattern = settings.pattern_of(block)
    return (
        settings.plan.batch_by == "cells"
        or settings.plan.window is not None
        or settings.forecast.role == Role.SEASONAL_FACTOR
        or (pattern is not None and pattern._keyed)
    )
