"""`pattern={"cost": "kwh"}`: one column, the follower, takes another's result as its pattern."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pdcal.core.arrays import Floats, Ints, slice_sums
from pdcal.core.problems import Reason, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.options import Settings
from pdcal.engine.solution import Solution
from pdcal.engine.totals.converted import Converted, gather
from pdcal.reading.table import Table
from pdcal.resolve.resolved import ResolvedBlock
from pdcal.solver.weights import PatternWeights, Weights, WeightTable

_NO_LEADER = (
    "its pattern is the column {leader!r}, which has no result for some of its days. Give that column a value in the "
    "first and last of these rows, or another pattern to this one."
)


class Leaders:
    """The results of the columns that others follow. All are added before any is asked for."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self._table, self._settings = table, settings
        self._columns = set(settings.leaders) if settings.has_followers else set()
        self._solutions: list[Solution] = []

    def note(self, solution: Solution) -> None:
        if solution.block.table_columns[0, 0] in self._columns:
            self._solutions.append(solution)

    @cached_property
    def _converted(self) -> Converted:
        return gather(self._solutions, self._settings)

    def pattern(self, resolved: ResolvedBlock, solved_range: Ranges, leader: int) -> Weights:
        block, reason = resolved.block, Reason(_NO_LEADER, leader=self._table.values.columns[leader])
        if not self._solutions:
            raise SeriesError(reason, solved_range.series)
        converted = self._converted
        leaders, is_there = converted.series_of(block.table_series * block.table_width + leader)
        theirs = converted.solved_range.take(leaders)
        short = ~is_there | (theirs.start > solved_range.start) | (theirs.stop < solved_range.stop)
        if short.any():
            raise SeriesError(reason, short.nonzero()[0])
        series, cell = solved_range.cells()
        values = converted.values[converted.place(leaders[series], cell)]
        shift = solved_range.shifts()
        return PatternWeights(WeightTable(_open_where_needed(values, shift, resolved.spans)), shift)


def _open_where_needed(values: Floats, shift: Ints, spans: Spans) -> Floats:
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
