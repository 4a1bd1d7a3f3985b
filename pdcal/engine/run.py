"""Solving a table block by block."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Floats, mark
from pdcal.core.log import Log
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.estimating import Estimate
from pdcal.engine.evaluator import PatternEvaluator
from pdcal.engine.forecasting import SeasonalTerm
from pdcal.engine.options import Settings
from pdcal.engine.periods import Periods, choose_periods, covered_days
from pdcal.engine.plan import Block, blocks
from pdcal.models.base import ModelData
from pdcal.patterns.base import Pattern
from pdcal.reading.table import Table
from pdcal.resolve.forest import determined
from pdcal.resolve.mistyped import NEAR
from pdcal.resolve.overlaps import Revalue, Rules, resolve
from pdcal.solver.weights import FLAT

_BUDGET = 60_000
"""About how many spans, periods or cells go into one solve."""


Settled = dict[tuple[bytes, bytes], Floats | None]
"""The parameters found for each block, kept so that solving again does not search again."""


@dataclass(frozen=True)
class Solved:
    block: Block
    periods: Periods
    data: ModelData
    estimate: Estimate
    replay: Callable[[Revalue], Spans]
    problems: list[Problem]

    def totals(self, wanted: Ranges) -> Floats:
        """Totals over cells. Those that reported values determine are taken from them, free of rounding."""
        known, exact = determined(self.data.spans, wanted)
        if len(known) == len(wanted):
            return exact
        totals = self.estimate.solution.sums(wanted)
        totals[known] = exact
        return totals

    def estimates(self) -> Floats:
        totals = self.periods.gather(self.totals(self.periods.pieces))
        return totals if self.block.kind.adds_up else totals / self.periods.cell_count


def _solve(
    block: Block, table: Table, settings: Settings, weighers: dict[str | None, PatternEvaluator], settled: Settled
) -> Solved:
    if settings.grid is not None or settings.method._seasonal_grid:
        misfit = ~block.kind.fits(block.spans, block.grid)
        if misfit.any():
            reason = f"it is not made of whole steps of grid={block.grid.name!r}. Leave grid out, or pass grid='D'."
            if settings.method._seasonal_grid:
                reason = (
                    "Arima needs spans of whole months or quarters. Convert it to months with the default method first."
                )
            raise SeriesError(reason, block.spans.series[misfit], block.spans.row[misfit])
    periods = choose_periods(block, settings)
    kind = block.kind
    check_dates = block.grid == DAY and kind.starts and kind.stops and table.snap < NEAR
    rules = Rules(table.names, settings.conflicts, table.vintage, not kind.adds_up, check_dates, table.unused_key)
    spans, reported, problems, replay = resolve(kind.totals(block.spans, block.grid), rules)
    solved_range = spans.observed_range().widened(periods.pieces)
    weights = {name: weigher.weights(block, solved_range) for name, weigher in weighers.items()}
    regressors = {name: weights.get(name, FLAT) for name in settings.regressors}
    origins = [
        origin for name in regressors if name in weighers and (origin := weighers[name].origin(block)) is not None
    ]
    origin = np.max(origins, axis=0) if origins else None
    data = ModelData(spans, reported, solved_range, weights.get(None), block.grid.per_year, None, regressors, origin)
    if settings.method._by_column:
        key = block.origin.tobytes(), block.columns.tobytes()
        if key not in settled:
            settled[key] = settings.method._settle(data)
        data = replace(data, settled=settled[key])
    if (own := block.forecasts(settings)) is not None:  # a message about a forecast names its series' last row
        own = kind.totals(
            replace(own, row=spans.row[spans.series.searchsorted(own.series, side="right") - 1]), block.grid
        )
    months = (
        settings.forecast._months(block.spans, kind, block.grid)
        if isinstance(settings.forecast, SeasonalTerm)
        else None
    )
    estimate = Estimate(data, settings, own, months)
    solved = Solved(
        block, periods, data, estimate, replay, problems + estimate.problems + settings.method._warnings(data)
    )
    if settings.incomplete == "estimate" and estimate.bounded.any():
        solved.problems.append(_floored(solved))
    return solved


def _floored(solved: Solved) -> Problem:
    """Series in which a period with days that nothing covers comes out as 0, which looks like a reported 0."""
    pieces = solved.periods.pieces
    pieces = pieces.take(covered_days(solved.data.spans.union(), pieces) < pieces.length)
    zero = np.zeros_like(solved.estimate.bounded)
    if len(pieces):
        rows, columns = (solved.estimate.solution.sums(pieces) == 0).nonzero()
        zero[pieces.series[rows], columns] = True
    series, columns = (zero & solved.estimate.bounded).nonzero()
    reason = (
        "a period that spans do not cover is estimated as 0, because the smoothest path would go below 0 there. "
        "method='log' or method='prorata' would keep it above 0."
    )
    return Problem(reason, None, series, columns, "kept")


def _costs(block: Block, settings: Settings) -> Floats:
    if settings.method._seasonal_grid:
        return np.full(len(block), float(_BUDGET))
    observed_range = block.spans.observed_range()
    cost = np.bincount(block.spans.series) + settings.target.numbers(observed_range).length
    if (
        settings.method._uses_cells
        or settings.method._window
        or isinstance(settings.forecast, SeasonalTerm)
        or (block.pattern is not None and block.pattern._keyed)
    ):
        cost += block.grid.period_of(observed_range.stop) - block.grid.period_of(observed_range.start)
    return cost * (1 + block.width) / 2


def solve(table: Table, settings: Settings, log: Log, settled: Settled) -> Iterator[Solved]:
    """Solve every series that can be solved, and tell the log about the rest."""
    for whole in blocks(table, settings, log):
        patterns: list[tuple[str | None, Pattern | None]] = [(None, whole.pattern), *settings.regressors.items()]
        weighers = {
            name: PatternEvaluator(
                whole, settings, table.names.keys, pattern, "pattern" if name is None else f"the indicator {name!r}"
            )
            for name, pattern in patterns
            if pattern is not None
        }
        for chunk in [whole] if len(whole) == 1 else whole.chunks(_costs(whole, settings), _BUDGET):
            pending = [chunk]
            while pending:
                block = pending.pop()
                try:
                    solved = _solve(block, table, settings, weighers, settled)
                except SeriesError as fault:
                    faulty = mark(fault.series, len(block))
                    if not faulty.all():
                        pending.append(block.of_series(~faulty))
                    if block.width > 1:  # try the columns one by one, to find which are at fault
                        pending.append(block.of_series(faulty).stacked())
                    else:
                        log.fail(block.located(fault.problem, len(table.kinds)))
                    continue
                for problem in solved.problems:
                    log.add(block.located(problem, len(table.kinds)))
                yield solved
        log.warnings += [doubt for weigher in weighers.values() for doubt in weigher.doubts()]
