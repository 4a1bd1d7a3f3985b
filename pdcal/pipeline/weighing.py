"""Putting a pattern on a block's grid."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.days import show
from pdcal.calendars.frequency import DAY
from pdcal.calendars.targets import Target
from pdcal.errors import CalendarizeError, Fault
from pdcal.limits import GRID_CELLS
from pdcal.methods.base import require_small
from pdcal.patterns.base import Request, one_range, weights_on
from pdcal.pipeline.blocks import Block
from pdcal.ranges import Ints, Ranges, offsets
from pdcal.solver.weights import PatternWeights, WeightTable


class Weigher:
    """Gives the weights for the chunks of one block. A shared pattern is worked out once for them all."""

    def __init__(self, block: Block, target: Target, keys: pd.MultiIndex | None) -> None:
        assert block.pattern is not None
        self._pattern, self._grid, self._keys = block.pattern, block.grid, keys
        self._totals = block.kind.adds_up
        self._used: list[int] = []
        if not self._pattern._keyed:
            whole = one_range(block.spans.start.min(), block.spans.stop.max())
            starts, stops = target.days(target.numbers(whole).cells()[1])
            first, last = block.grid.period_of(
                np.array([min(starts.min(), *whole.start), max(stops.max(), *whole.stop) - 1])
            )
            if last - first >= GRID_CELLS:
                raise CalendarizeError(
                    f"pattern would be needed for {last - first + 1:,} steps, and the limit is {GRID_CELLS:,}. "
                    f"Check the dates, from {show(whole.start[0])} to {show(whole.stop[0] - 1)}, and the target."
                )
            self._first = first
            self._shared = self._table(Request(self._grid, one_range(first, last + 1), self._totals))

    def _table(self, request: Request) -> tuple[WeightTable, Ints]:
        """The weights, and the places where the pattern has none."""
        weights = weights_on(self._pattern, request)
        holes = np.isnan(weights)
        return WeightTable(np.where(holes, 0.0, weights)), holes.nonzero()[0]

    def weights(self, block: Block, extent: Ranges) -> PatternWeights:
        if self._pattern._keyed:
            require_small(extent)
            keys = None if self._keys is None else self._keys.take(block.origin)
            table, holes = self._table(Request(self._grid, extent, self._totals, keys))
            shift = offsets(extent.length)[:-1] - extent.start
        else:
            (table, holes), shift = self._shared, np.full(len(extent), -self._first)
        if len(holes):
            hole = np.append(holes, len(table.values))[holes.searchsorted(extent.start + shift)] - shift
            short = (hole < extent.stop).nonzero()[0]
            if len(short):
                raise Fault(lambda case: self._explain(block, short[case], hole, extent), short)
        self._used += [extent.start.min(), extent.stop.max()]
        return PatternWeights(table, shift)

    def doubts(self) -> list[str]:
        """The pattern's warnings about the days for which it was used."""
        days = self._grid.first_day(np.array(self._used, dtype=np.int64))
        return self._pattern._doubts(days.min(), days.max()) if self._used else []

    def _explain(self, block: Block, series: int, hole: Ints, extent: Ranges) -> str:
        day, start, stop = self._grid.first_day(np.array([hole[series], extent.start[series], extent.stop[series]]))
        if not self._pattern._fits(self._grid):
            keys = None if self._keys is None else self._keys.take(block.origin[[series]])
            day += np.isnan(weights_on(self._pattern, Request(DAY, one_range(day, stop), keys=keys))).argmax()
        return (
            f"pattern has no value for {show(day)}, and is needed from {show(start)} to {show(stop - 1)}. "
            "Extend or fill it (with 0 for closed days), or ask for fewer periods."
        )
