"""`pattern={"cost": "kwh"}`: one column, the follower, takes another's result as its pattern."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from pdcal.core.arrays import Floats, Ints, mask_of, slice_sums
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.engine.holes import filled_with_season
from pdcal.engine.options import Settings
from pdcal.engine.solution import Solution
from pdcal.engine.standing_charges import standing_charges
from pdcal.engine.totals.converted import Converted, converted_series
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block, ResolvedBlock
from pdcal.solver.weights import PatternWeights, Weights, WeightTable


class Leaders:
    """The results of the columns that others follow. All are added before any is asked for."""

    def __init__(self, table: Rows, settings: Settings) -> None:
        self._table, self._settings = table, settings
        self._columns = set(settings.leaders) if settings.has_followers else set()
        self._solutions: list[Solution] = []

    def note(self, solution: Solution) -> None:
        if solution.block.table_columns[0, 0] in self._columns:
            self._solutions.append(solution)

    @cached_property
    def _converted(self) -> Converted:
        return converted_series(self._solutions, self._settings)

    def pattern(self, resolved: ResolvedBlock, solved_range: Ranges, leader: int) -> Weights:
        block, refusal = (
            resolved.block,
            partial(SeriesError, "pattern_column_too_short", leader=self._table.names.columns[leader]),
        )
        if not self._solutions:
            raise refusal(solved_range.series)
        converted = self._converted
        leaders, is_there = converted.series_of(block.table_series * block.table_width + leader)
        theirs = converted.solved_range.take(leaders)
        short = ~is_there | (theirs.start > solved_range.start) | (theirs.stop < solved_range.stop)
        spans = resolved.spans
        beyond = (spans.start < theirs.start[spans.series]) | (spans.stop > theirs.stop[spans.series])
        at_fault = spans.take(beyond & is_there[spans.series])
        if len(at_fault):
            raise refusal(at_fault.series, at_fault.row)
        if short.any():
            raise refusal(short.nonzero()[0])
        series, cell = solved_range.cells()
        values = converted.values[converted.place(leaders[series], cell)]
        if block.kind.adds_up and converted.adds_up[leaders].all():
            values = _with_standing_charge(values, solved_range, resolved)
        values = _open_where_needed(values, solved_range.shifts(), resolved.for_method.spans)
        if resolved.separate_amounts is not None:  # a fee may fall on a day without use
            values = _open_where_needed(values, solved_range.shifts(), resolved.separate_amounts.shared_out)
        return result_as_pattern(values, solved_range, block, self._settings)


def result_as_pattern(values: Floats, solved_range: Ranges, block: Block, settings: Settings) -> Weights:
    """`values` has each cell of the solved range. A forecast reaches beyond that, as past a pattern's end."""
    margin = settings.forecast.margin(block)
    reached = Ranges(solved_range.series, solved_range.start - margin, solved_range.stop + margin)
    if margin:
        series, cell = reached.cells()
        nearest = np.clip(cell, solved_range.start[series], solved_range.stop[series] - 1)
        values = values[nearest + solved_range.shifts()[series]]
        if settings.forecast.is_amount:
            values = filled_with_season(np.where(cell == nearest, values, np.nan), reached, block.grid)
    return PatternWeights(WeightTable(values), reached.shifts())


def _with_standing_charge(use: Floats, solved_range: Ranges, resolved: ResolvedBlock) -> Floats:
    """Each cell's use, and the use that would cost as much as its days' standing charge."""
    spans, grid, count = resolved.for_method.spans, resolved.block.grid, len(solved_range)
    first = spans.start + solved_range.shifts()[spans.series]
    billed_days = grid.first_day(spans.stop) - grid.first_day(spans.start)
    billed_use = slice_sums(use, first, first + spans.length)
    standing = standing_charges(spans.series, billed_use / billed_days, spans.values[:, 0] / billed_days, count)
    series, cell = solved_range.cells()
    standing[series[use < 0]] = 0.0  # a meter that exports has no one tariff
    standing[~mask_of(series[use != 0], count)] = 1.0  # with no use at all, the whole cost goes by the day
    return use + standing[series] * (grid.first_day(cell + 1) - grid.first_day(cell))


def _open_where_needed(values: Floats, shift: Ints, spans: Totals) -> Floats:
    """A bill with no use may still cost something. Its days share that evenly, as if at the series' average price."""
    first = spans.start + shift[spans.series]
    use, amount = slice_sums(np.abs(values), first, first + spans.length), np.abs(spans.values[:, 0])
    unused = (use == 0) & (amount > 0)
    all_use, paid_for_use = np.bincount(spans.series, use), np.bincount(spans.series, amount * ~unused)
    per_amount = np.divide(all_use, paid_for_use, out=np.ones(len(all_use)), where=paid_for_use > 0)
    span, cell = spans.take(unused).cells()
    rate = (amount * per_amount[spans.series] / spans.length)[unused]
    values[cell + shift[spans.series[unused][span]]] = rate[span]
    return values
