"""`predict()`: what a fitted regression gives for other indicators, with no residuals."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.targets import OwnPeriods, Regular, for_series
from pdcal.core.arrays import Floats, Ints, mark, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.log import Log
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion
from pdcal.engine.evaluator import PatternEvaluator
from pdcal.engine.options import Settings, read_table_target
from pdcal.engine.output import OutputRows, require_room
from pdcal.engine.solution import Solution
from pdcal.engine.totals.links import members_of
from pdcal.engine.weather import check_weather, require_same_unit
from pdcal.patterns.base import Pattern, SeriesPattern
from pdcal.patterns.weather.temperature import Temperature
from pdcal.results.estimates import estimates
from pdcal.solver.weights import FLAT

_OF_A_RATIO = (
    "it is a ratio by per=, and predict() would give its numerator. Give the regression to the amounts alone, with "
    "method={column: ...}, or fit the numerator as an amount and divide after."
)
_NO_OWN_PERIOD = "it has no actual row to count twelve months from. Pass a target such as 'Y'."


def prediction(conversion: Conversion, indicators: object, target: object) -> Any:
    table, log = conversion.table, Log(conversion.table.names, skip=False)
    settings = conversion.settings
    if target is not None:
        settings = replace(settings, target=read_table_target(target, table))
    readers = {chunk.method: chunk.method.plan.other_regressors for chunk in conversion.chunks}
    regressors = {method: reader(indicators) for method, reader in readers.items() if reader is not None}
    if not regressors:
        raise CalendarizeError(
            "predict() needs a regression. Fit with method=pdcal.DegreeDays(...) or Regression(...)."
        )

    found = []
    for solution in conversion.solutions():
        if solution.chunk.method in regressors:
            try:
                found.append(
                    (solution.block, *_of_chunk(solution, regressors[solution.chunk.method], conversion, settings, log))
                )
            except SeriesError as error:
                raise CalendarizeError(table.names.sentence(solution.block.in_table(error.problem))) from None
    log.warn()

    first, stop = np.full(table.series_count, FAR), np.full(table.series_count, -FAR)
    for block, series, number, _ in found:
        np.minimum.at(first, block.table_series[series], number)
        np.maximum.at(stop, block.table_series[series], number + 1)
    rows = OutputRows(np.where(stop > first, first, 0), offsets(np.maximum(stop - first, 0)))
    require_room(len(rows) * len(table.kinds), "predict()")
    values = np.full((len(rows), len(table.kinds)), np.nan)
    for block, series, number, own in found:
        values[rows.places(block, series, number)] = own
    predicted = copy.copy(conversion)  # which lends its labels
    predicted.settings, predicted.rows, predicted.values = settings, rows, values
    result = estimates(predicted)
    has_regression = mark(np.concatenate([block.table_columns.ravel() for block, *_ in found]), len(table.kinds))
    return result if table.values.single else result.loc[:, has_regression]


def _of_chunk(
    solution: Solution, regressors: Mapping[str, Pattern | None], conversion: Conversion, settings: Settings, log: Log
) -> tuple[Ints, Ints, Floats]:
    """The series and number of each period, and its values."""
    block, all_keys = solution.block, conversion.table.names.keys
    target = for_series(settings.target, block.table_series)
    keys = None if all_keys is None else all_keys.take(block.table_series)
    if (is_ratio := conversion.table.is_ratio(members_of(block)).any(axis=1)).any():
        raise SeriesError(_OF_A_RATIO, np.flatnonzero(is_ratio))
    fits = target.fits(block.grid, block.kind.starts, block.kind.stops)
    if isinstance(target, OwnPeriods):
        if (target.number < 0).any():
            raise SeriesError(_NO_OWN_PERIOD, (target.number < 0).nonzero()[0])
        fits = bool(target.series_that_fit(block.grid, block.kind).all())
    if not fits:
        raise CalendarizeError(
            f"the target's periods are not made of the fit's steps, {block.grid.name!r}. Fit with grid='D'."
        )
    known = _known_days(regressors, keys, block.reach())
    series, number = target.numbers(known).cells()
    days = block.kind.days(Ranges(series, *target.days(number)))
    if isinstance(target, Regular):
        whole = (days.start >= known.start[series]) & (days.stop <= known.stop[series])
        days, number = days.take(whole), number[whole]
        if not (has_period := mark(days.series, len(block))).all():
            reason = "the indicators cover no whole period of the target. Pass more days, or a finer target."
            raise SeriesError(reason, (~has_period).nonzero()[0])

    wanted = days.sorted().observed_range()
    cells = block.kind.cells(days, block.grid)
    solved_range = cells.sorted().observed_range()
    standing_in = replace(
        block, spans=Spans(wanted.series, wanted.start, wanted.stop, np.ones((len(wanted), 1)), wanted.series)
    )

    def on_grid(pattern: Pattern, name: str) -> Any:
        if isinstance(pattern, Temperature):
            for problem in filter(len, check_weather(pattern, keys, days.sorted().union(), wanted)):
                log.add(block.in_table(problem))
        evaluator = PatternEvaluator(pattern, name, standing_in, all_keys, settings)
        weights = evaluator.on(standing_in, solved_range).weights
        log.warnings += evaluator.warnings()
        return weights

    if settings.leader_of(block) is not None:
        raise CalendarizeError("predict() has no pattern for a column that follows another. Fit that one alone.")
    pattern = settings.pattern_of(block)
    other = replace(
        solution.data,
        solved_range=solved_range,
        pattern=None if pattern is None else on_grid(pattern, "pattern"),
        regressors={
            name: FLAT if own is None else on_grid(own, f"the indicator {name!r}") for name, own in regressors.items()
        },
    )
    for name, fitted in solution.chunk.method.plan.regressors.items():
        if isinstance(fitted, Temperature) and isinstance(given := regressors[name], Temperature):
            require_same_unit(given, fitted, keys, len(block))
    line = solution.posterior.unconstrained.regression_line(other)
    assert line is not None
    totals = line.mean(cells)
    return days.series, number, totals if block.kind.adds_up else totals / cells.length[:, np.newaxis]


def _known_days(regressors: Mapping[str, Pattern | None], keys: pd.MultiIndex | None, observed: Ranges) -> Ranges:
    """For each series, from where all its indicators have begun to where the first ends. By default, its own days."""
    ranges = []
    for pattern in regressors.values():
        if isinstance(pattern, Temperature):
            ranges.append(pattern.days.take(pattern.stations(keys, len(observed))))
        elif isinstance(pattern, SeriesPattern):
            own = pattern.indicator
            stations = np.zeros(len(observed), np.int64) if own.keys is None else own.keys.positions(keys, own.argument)
            ranges.append(Ranges(own.series.array, own.start.array, own.stop.array).observed_range().take(stations))
    if not ranges:
        return observed
    start, stop = np.max([each.start for each in ranges], axis=0), np.min([each.stop for each in ranges], axis=0)
    return Ranges(observed.series, start, np.maximum(stop, start + 1))
