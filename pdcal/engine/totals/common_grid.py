"""The members of a group are raked, divided or followed cell by cell, so they need one grid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdcal.calendars.frequency import DAY, MONTH
from pdcal.core.arrays import mask_of
from pdcal.core.problems import Log
from pdcal.engine.grids import split_by_grid
from pdcal.engine.options import Settings
from pdcal.engine.totals.find_links import find_links, paired_links
from pdcal.engine.totals.links import members_of
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block


def on_common_grids(blocks: list[Block], table: Rows, settings: Settings, log: Log) -> Iterator[Block]:
    """A group with several grids moves to months if they are all made of months, and otherwise to days."""
    count = table.key_count * table.width
    group = find_links(settings.linking, table).join(paired_links(table, settings.leaders)).groups(count)
    grids = list(dict.fromkeys(block.grid for block in blocks))
    has_grid = {grid: np.zeros(count, dtype=bool) for grid in grids}
    for block in blocks:
        has_grid[block.grid] |= mask_of(group[members_of(block)].ravel(), count)
    is_mixed = sum(has_grid.values(), np.zeros(count)) > 1
    needs_days = sum((flags for grid, flags in has_grid.items() if not grid.in_months), np.zeros(count)) > 0

    for block in blocks:
        own = group[members_of(block)[:, 0]]  # a block with linked columns has only one
        if not is_mixed[own].all():
            yield block.of_series(~is_mixed[own])
        for grid, moves in ((DAY, needs_days[own]), (MONTH, ~needs_days[own])):
            if (moves & is_mixed[own]).any():
                yield from split_by_grid(block.of_series(moves & is_mixed[own]), replace(settings, grid=grid), log)
