"""`TrueSpans`: the resolved spans of a whole table, which are the truth that the methods are scored against."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.calendars.targets import NoPeriods
from pdcal.core.arrays import Bools, Floats, Ints, is_run_start, locate
from pdcal.core.problems import Log
from pdcal.core.ranges import Ranges
from pdcal.engine.options import Options, Settings, read_settings
from pdcal.engine.run import solve_table
from pdcal.engine.solution import Solution
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block


@dataclass(frozen=True)
class TrueSpans(Ranges):
    """Sorted, in days, with one value each. A stock covers only the day of its level.

    Each column of each series is a series of its own here, numbered `series * columns + column`.
    """

    value: Floats
    weight: Ints
    """What `value` is multiplied by to give a total: a mean's number of months or days, and otherwise 1."""
    is_mean: Bools
    is_stock: Bools
    follows: Bools
    """Whether it carries on from the span before it, with no gap, and neither overlaps another."""

    def weighed_by_days(self) -> TrueSpans:
        return replace(self, weight=np.where(self.is_mean, self.length, 1))


def series_numbers(block: Block) -> Ints:
    """The numbers in `TrueSpans` of a block's series (rows) and columns."""
    return block.table_series[:, np.newaxis] * block.table_width + block.table_columns


def settings_without_periods(options: Options, table: Rows) -> Settings:
    """Each series has spans of its own to be estimated, so no target serves. Its solution is asked for them."""
    return replace(read_settings("Y", options, table), target=NoPeriods())


def read_true_spans(table: Rows, log: Log) -> TrueSpans:
    """Resolve the rows as a conversion would, with each series on months if it fits them, and otherwise on days."""
    settings = settings_without_periods(Options(method="prorata", nonnegative=False), table)
    parts = [_true_spans_of(solution) for solution in solve_table(table, settings, log)]
    if not parts:
        no_numbers, no_flags = np.empty(0, dtype=np.int64), np.empty(0, dtype=bool)
        return TrueSpans(no_numbers, no_numbers, no_numbers, np.empty(0), no_numbers, no_flags, no_flags, no_flags)
    fields = {name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])}
    return TrueSpans(**fields).sorted()


def _true_spans_of(solution: Solution) -> TrueSpans:
    block, cells = solution.block, solution.data.spans.sorted()
    kind, is_stock = block.kind, block.kind.day is not None
    days = kind.days(Ranges(cells.series, block.grid.first_day(cells.start), block.grid.first_day(cells.stop)))
    # Spans that cross, as rolling totals do, are never paired: each would give away part of what another hides.
    follows = _in_same_stretch(days, kind.cover(block.spans)) if is_stock else days.meets_previous()
    weight = np.ones_like(cells.length) if kind.adds_up else cells.length

    span, column = np.divmod(np.arange(cells.values.size), block.width)
    return TrueSpans(
        series=series_numbers(block)[cells.series[span], column],
        start=days.start[span],
        stop=days.stop[span],
        value=cells.values[span, column] / weight[span],
        weight=weight[span],
        is_mean=np.full(len(span), not kind.adds_up and not is_stock),
        is_stock=np.full(len(span), is_stock),
        follows=follows[span],
    )


def _in_same_stretch(levels: Ranges, cover: Ranges) -> Bools:
    """Which levels lie in the same unbroken stretch of covered days as the level before."""
    return ~is_run_start(locate(cover.start_key, levels.start_key))
