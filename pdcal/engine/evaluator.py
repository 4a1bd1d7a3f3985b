"""Putting a pattern on a block's grid."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from pdcal.calendars.days import show
from pdcal.calendars.frequency import DAY
from pdcal.constraints.forecasts.rules import Rule
from pdcal.core.arrays import Ints, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import GRID_CELLS
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges, line
from pdcal.engine.options import Settings
from pdcal.engine.plan import Block
from pdcal.models.base import require_small
from pdcal.patterns.base import Pattern, weights_on
from pdcal.patterns.request import Request, one_range
from pdcal.solver.weights import PatternWeights, WeightTable


def _forecast_reach(block: Block, settings: Settings) -> int:
    """How many days a forecast may reach beyond a block's spans."""
    forecast, spans = settings.forecast, block.spans
    if (own := block.forecasts(settings)) is not None:
        return int(spans.observed_range().widened(own).length.max())
    if isinstance(forecast, Rule):
        apart = np.diff(spans.stop)[np.diff(spans.series) == 0]
        return int(max(spans.length.max(), np.abs(apart).max(initial=0), 400) + 40) * forecast.steps
    return 0 if forecast is None else 400


class PatternEvaluator:
    """Gives the weights for the chunks of one block. A shared pattern is worked out once for them all."""

    def __init__(
        self, block: Block, settings: Settings, keys: pd.MultiIndex | None, pattern: Pattern, argument: str
    ) -> None:
        self._pattern, self._argument, self._grid, self._keys = pattern, argument, block.grid, keys
        self._kind, target = block.kind, settings.target
        self._margin = math.ceil(_forecast_reach(block, settings) * block.grid.per_year / 360)
        self._used: list[int] = []
        if not self._pattern._keyed:
            whole = one_range(block.spans.start.min(), block.spans.stop.max())
            starts, stops = target.days(target.numbers(whole).cells()[1])
            first, last = block.grid.period_of(
                np.array([starts.min(initial=whole.start[0]), stops.max(initial=whole.stop[0]) - 1])
            )
            if last - first >= GRID_CELLS:
                raise CalendarizeError(
                    f"{argument} would be needed for {last - first + 1:,} steps, and the limit is {GRID_CELLS:,}. "
                    f"Check the dates, from {show(whole.start[0])} to {show(whole.stop[0] - 1)}, and the target."
                )
            self._shared = self._table(one_range(first, last + 1), None)

    def _table(self, cells: Ranges, keys: pd.MultiIndex | None) -> tuple[WeightTable, Ints, Ints]:
        """The weights, each range's shift into them, and the places where the pattern has none.

        Those places take the nearest value that it has. Only a forecast, which is of the ratio to the pattern,
        may reach them.
        """
        cells = Ranges(cells.series, cells.start - self._margin, cells.stop + self._margin)
        weights = weights_on(self._pattern, Request(self._grid, cells, self._kind.adds_up, keys, self._kind.day))
        missing = np.isnan(weights)
        holes, known = missing.nonzero()[0], (~missing).nonzero()[0]
        if len(holes) and len(known):
            place = line(*cells.cells())
            after = np.minimum(known.searchsorted(holes), len(known) - 1)
            sides = known[after - 1], known[after]
            weights[holes] = weights[np.where(np.less(*np.abs(place[holes] - place[np.array(sides)])), *sides)]
        return WeightTable(np.nan_to_num(weights)), offsets(cells.length)[:-1] - cells.start, holes

    def weights(self, block: Block, solved_range: Ranges) -> PatternWeights:
        if self._pattern._keyed:
            require_small(solved_range)
            table, shift, holes = self._table(
                solved_range, None if self._keys is None else self._keys.take(block.origin)
            )
        else:
            table, shift, holes = self._shared
            shift = shift.repeat(len(solved_range))
        if len(holes):
            hole = np.append(holes, len(table.values))[holes.searchsorted(solved_range.start + shift)] - shift
            short = (hole < solved_range.stop).nonzero()[0]
            if len(short):
                raise SeriesError(lambda case: self._explain(block, short[case], hole, solved_range), short)
        self._used += [solved_range.start.min(), solved_range.stop.max()]
        return PatternWeights(table, shift)

    def origin(self, block: Block) -> Ints | None:
        """The first cell in which the pattern has a value, for each series, if it has a beginning."""
        first = self._pattern._first_days(None if self._keys is None else self._keys.take(block.origin), len(block))
        return None if first is None else self._grid.period_of(first - 1) + 1

    def doubts(self) -> list[str]:
        """The pattern's warnings about the days for which it was used."""
        days = self._grid.first_day(np.array(self._used, dtype=np.int64))
        return self._pattern._warnings(days.min(), days.max()) if self._used else []

    def _explain(self, block: Block, series: int, hole: Ints, solved_range: Ranges) -> str:
        day, start, stop = self._grid.first_day(
            np.array([hole[series], solved_range.start[series], solved_range.stop[series]])
        )
        if not self._pattern._fits(self._grid):
            keys = None if self._keys is None else self._keys.take(block.origin[[series]])
            day += np.isnan(weights_on(self._pattern, Request(DAY, one_range(day, stop), keys=keys))).argmax()
        return (
            f"{self._argument} has no value for {show(day)}, and is needed from {show(start)} to {show(stop - 1)}. "
            "Extend or fill it (with 0 for closed days), or ask for fewer periods."
        )
