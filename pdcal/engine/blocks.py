"""Planning the work: blocks of series that share a kind, a method, a pattern and a grid, cut into chunks."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pdcal.calendars.targets import Listed, for_series
from pdcal.core.arrays import Bools, Ints, mask_of
from pdcal.core.kinds import MEAN, PEAK
from pdcal.core.problems import Log
from pdcal.core.spans import Spans
from pdcal.core.totals import Role
from pdcal.engine.evaluator import shared_cells
from pdcal.engine.extrapolation import reach, require_indicator
from pdcal.engine.grids import split_by_grid
from pdcal.engine.options import Settings
from pdcal.engine.refusals import require_accepted
from pdcal.engine.totals.common_grid import on_common_grids
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block, apply_to_good_series, column_blocks
from pdcal.resolve.resolve import Rules, resolve
from pdcal.resolve.resolved import Resolved

CHUNK_SIZE = 150_000
"""About how many spans and periods go into one solve. Arrays of that size stay in the processor's cache."""

_COST_OF_A_CELL = 2
"""Beside a span's, for a model that has an unknown for every cell."""

LARGEST_CHUNK = 1_000_000
"""A series is never cut in time. Where its columns together cost more than this, they are solved some at a time."""


def rules_of(table: Rows, settings: Settings) -> Rules:
    def by_months(means: Spans) -> Bools:
        blocks = _on_grids([Resolved(MEAN, means, means, means)], table, settings, Log(table.names, "skip"))
        return mask_of(
            np.hstack([means.row[:0], *(own.members.ravel() for own in blocks if own.grid.in_months)]), len(table.kinds)
        )

    if table.alterability is None:
        return Rules(settings.conflicts, by_months=by_months)
    alterable = np.tile([method.plan.alterable for method in settings.methods], table.key_count) & ~table.is_kind(PEAK)
    return Rules(settings.conflicts, alterable, by_months)


def plan_blocks(table: Rows, settings: Settings, log: Log) -> Iterator[Block]:
    return _on_grids(resolve(table, rules_of(table, settings), log), table, settings, log)


def _on_grids(kinds: list[Resolved], table: Rows, settings: Settings, log: Log) -> Iterator[Block]:
    blocks = _each_on_its_own_grid(kinds, table, settings, log)
    if settings.linking or table.ratios or settings.has_followers:
        return on_common_grids(list(blocks), table, settings, log)
    return blocks


def _each_on_its_own_grid(kinds: list[Resolved], table: Rows, settings: Settings, log: Log) -> Iterator[Block]:
    require_suitable = partial(_require_suitable, table=table, settings=settings)
    for resolved, columns in itertools.product(kinds, _columns_alike(table, settings)):
        plan = settings.methods[columns[0]].plan
        separately = settings.forecast.by_column or not plan.shares_columns or settings.depends_on_others(columns[0])
        is_peak = resolved.kind.is_peak
        for block in column_blocks(
            resolved, table, columns, together=not (separately or is_peak), alterable=plan.alterable and not is_peak
        ):
            for suitable in apply_to_good_series(require_suitable, block, log):
                yield from split_by_grid(suitable, settings, log)


def _require_suitable(block: Block, table: Rows, settings: Settings) -> Block:
    """Refuse the series that the options cannot serve, whatever their values."""
    require_accepted(block, table, settings)
    require_indicator(block, settings)
    return block


def _columns_alike(table: Rows, settings: Settings) -> list[Ints]:
    """The columns, grouped by their bound, and the very method and pattern that they were given."""
    traits: list[list[Any]] = [settings.nonnegative, settings.methods, list(map(id, settings.patterns))]
    if settings.linking or settings.has_followers:
        traits += [settings.leaders, [settings.depends_on_others(column) for column in range(table.width)]]
    if all(own[1:] == own[:-1] for own in traits):
        return [np.arange(table.width)]
    alike: dict[tuple[object, ...], list[int]] = {}
    for column, label in enumerate(zip(*traits, strict=True)):
        alike.setdefault(label, []).append(column)
    return [np.array(columns) for columns in alike.values()]


def plan_chunks(block: Block, settings: Settings) -> list[Block]:
    if len(block) == block.width == 1:
        return [block]
    if settings.method_of(block).plan.batch_by == "series":
        return block.chunks(cost=np.ones(len(block)), budget=1)
    cost = _cost_of_a_column(block, settings)
    columns_at_once = max(LARGEST_CHUNK // int(cost.max()), 1)
    parts = [block] if block.width <= columns_at_once else _by_columns(block, columns_at_once)
    return [chunk for part in parts for chunk in part.chunks(cost * (1 + part.width) / 2, CHUNK_SIZE)]


def _cost_of_a_column(block: Block, settings: Settings) -> Ints:
    """For each series: its spans, its periods and, if each is visited, its cells."""
    observed, target = reach(block, settings), for_series(settings.target, block.table_series)
    cost = block.spans.counts() + target.numbers(observed).length
    if _visits_every_cell(block, settings):
        start, stop = observed.start, observed.stop
        if isinstance(target, Listed) and len(target.index) and settings.incomplete == "estimate":
            start, stop = np.minimum(start, target.start.min()), np.maximum(stop, target.stop.max())
        cost += _COST_OF_A_CELL * (block.grid.period_of(stop) - block.grid.period_of(start))
    return cost


def _by_columns(block: Block, count: int) -> list[Block]:
    """The same series, with `count` of the columns in each block."""
    parts = []
    for first in range(0, block.width, count):
        columns = slice(first, first + count)
        spans = replace(block.spans, values=block.spans.values[:, columns])
        parts.append(replace(block, spans=spans, table_columns=block.table_columns[:, columns]))
    return parts


def _visits_every_cell(block: Block, settings: Settings) -> bool:
    plan, pattern = settings.method_of(block).plan, settings.pattern_of(block)
    return (
        plan.batch_by == "cells"
        or plan.window is not None
        or settings.leader_of(block) is not None
        or settings.forecast.role == Role.SEASONAL_FACTOR
        or (pattern is not None and (pattern._keyed or shared_cells(block, settings) is None))
    )
