"""Putting a pattern or a regressor on a block's grid: from dates to a weight for each cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import DAY, Frequency
from pdcal.calendars.targets import Listed
from pdcal.constraints.forecasts.base import cells_in_a_year
from pdcal.core.arrays import Floats, Ints
from pdcal.core.limits import GRID_CELLS
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import FAR, Ranges
from pdcal.engine.extrapolation import reach
from pdcal.engine.holes import filled_with_nearest, filled_with_season
from pdcal.engine.options import Settings
from pdcal.models.data import require_small
from pdcal.patterns.base import Pattern
from pdcal.patterns.grid_weights import weights_on
from pdcal.patterns.request import Request, one_range
from pdcal.resolve.block import Block
from pdcal.solver.weights import PatternWeights, Weights, WeightTable


class Evaluated(NamedTuple):
    weights: Weights
    known: Ranges
    """For each series, the unbroken run of cells around its solved range in which the pattern has values."""


class _Lookup(NamedTuple):
    table: WeightTable
    shift: Ints
    """For each range that was evaluated, what to add to a cell to get its place in the table."""
    holes: Ints
    """The places where the pattern has no value."""


def shared_cells(block: Block, settings: Settings) -> Ranges | None:
    """One range that holds all the block's spans, and all the periods that they may get.

    None if that is past the limit. Each series then has the pattern worked out, and its size judged, on its own.
    """
    start, stop = block.spans.start.min(), block.spans.stop.max()
    if settings.indicator_stops is not None:
        stop = max(stop, reach(block, settings).stop.max())
    target = settings.target
    numbers = (
        np.arange(len(target.index))
        if isinstance(target, Listed)
        else target.numbers(one_range(start, stop)).cells()[1]
    )
    starts, stops = target.days(numbers)
    first, last = block.grid.period_of(np.array([starts.min(initial=start), stops.max(initial=stop) - 1]))
    return one_range(first, last + 1) if last - first < GRID_CELLS else None


class PatternEvaluator:
    """Gives the weights for the chunks of one block. A pattern that all series share is worked out once.

    `argument` is what messages call the pattern, and `keys` are those of the table's series.
    """

    def __init__(
        self, pattern: Pattern, argument: str, block: Block, keys: pd.MultiIndex | None, settings: Settings
    ) -> None:
        self._pattern, self._argument, self._keys = pattern, argument, keys
        self._grid, self._kind = block.grid, block.kind
        self._margin = settings.forecast.margin(block)
        self._forecasts_amounts = settings.forecast.is_amount
        if self._forecasts_amounts:  # holes are then filled from the two years beside them
            self._margin += 2 * cells_in_a_year(block.grid)
        self._used_cells: list[int] = []
        self._weekly = pattern._weekly if block.grid == DAY else None
        cells = None if pattern._keyed or self._weekly else shared_cells(block, settings)
        self._shared = None if cells is None else self._evaluate(cells, keys=None)

    def _evaluate(self, cells: Ranges, keys: pd.MultiIndex | None) -> _Lookup:
        cells = Ranges(cells.series, cells.start - self._margin, cells.stop + self._margin)
        request = Request(self._grid, cells, totals=self._kind.adds_up, keys=keys, day=self._kind.day)
        weights = weights_on(self._pattern, request)
        holes = np.isnan(weights).nonzero()[0]
        if len(holes):
            weights = self._filled(weights, cells)
        return _Lookup(WeightTable(weights), cells.shifts(), holes)

    def _filled(self, weights: Floats, cells: Ranges) -> Floats:
        if self._forecasts_amounts:
            return filled_with_season(weights, cells, self._grid)
        return filled_with_nearest(weights, cells)

    def _keys_of(self, chunk: Block) -> pd.MultiIndex | None:
        return None if self._keys is None else self._keys.take(chunk.table_series)

    def on(self, chunk: Block, solved_range: Ranges) -> Evaluated:
        """The weights of a chunk's series. One that has a hole in its solved range is refused."""
        if self._weekly:
            far = np.full(len(solved_range), FAR)
            return Evaluated(self._weekly, Ranges(solved_range.series, -far, far))
        if self._shared is None:
            require_small(solved_range)
            table, shift, holes = self._evaluate(solved_range, self._keys_of(chunk) if self._pattern._keyed else None)
        else:
            table, shift, holes = self._shared
            shift = shift.repeat(len(solved_range))
        walls = np.concatenate([[-FAR], holes, [len(table.values) + FAR]])
        next_hole = walls.searchsorted(solved_range.start + shift)
        known = Ranges(solved_range.series, walls[next_hole - 1] + 1 - shift, walls[next_hole] - shift)
        short = (known.stop < solved_range.stop).nonzero()[0]
        if len(short):
            raise self._too_short(chunk, solved_range.take(short), known.stop[short])
        self._used_cells += [solved_range.start.min(), solved_range.stop.max()]
        return Evaluated(PatternWeights(table, shift), known)

    def first_cells(self, chunk: Block) -> Ints | None:
        """For each series, the first cell that lies wholly within the pattern, if the pattern has a beginning."""
        first_day = self._pattern._first_days(self._keys_of(chunk), len(chunk))
        return None if first_day is None else self._grid.period_of(first_day - 1) + 1

    def warnings(self) -> list[Problem]:
        """The pattern's own, about the days for which it was used."""
        if not self._used_cells:
            return []
        days = self._grid.first_day(np.array(self._used_cells, dtype=np.int64))
        return [Problem("holidays_incomplete", text=text) for text in self._pattern._warnings(days.min(), days.max())]

    def _too_short(self, chunk: Block, needed: Ranges, hole: Ints) -> SeriesError:
        cases = zip(chunk.table_series[needed.series], hole, strict=True)
        day = np.array([_first_missing_day(self._pattern, self._grid, self._keys, *case) for case in cases])
        days = self._grid.first_day(np.column_stack([needed.start, needed.stop]))
        return SeriesError("pattern_too_short", needed.series, argument=self._argument, day=day, days=days)


def _first_missing_day(pattern: Pattern, grid: Frequency, keys: pd.MultiIndex | None, series: int, hole: int) -> int:
    day, stop = grid.first_day(np.array([hole, hole + 1]))
    if not pattern._fits(grid):  # a finer pattern may have some of the cell's days
        request = Request(DAY, one_range(day, stop), keys=None if keys is None else keys.take([series]))
        day += np.isnan(weights_on(pattern, request)).argmax()
    return int(day)
