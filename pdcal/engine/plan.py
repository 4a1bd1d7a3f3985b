"""Planning the work: blocks of series that share a kind, a pattern and a grid, cut into chunks for one solve each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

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
    alike: dict[tuple[str, int], list[int]] = {}
    for column, (kind, pattern) in enumerate(zip(table.kinds, settings.patterns, strict=True)):
        alike.setdefault((kind, id(pattern)), []).append(column)
    separately = settings.forecast.by_column or not settings.plan.shares_columns
    for columns in alike.values():
        blocks = column_blocks(table, np.array(columns), log, separately=separately, alterable=settings.plan.alterable)
        for block in blocks:
            yield from split_by_grid(block, settings, log)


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
