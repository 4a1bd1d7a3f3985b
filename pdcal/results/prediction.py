"""`predict()`: what a fitted regression gives for other indicators, with no residuals."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.targets import OwnPeriods, Regular, for_series
from pdcal.core.arrays import Floats, Ints, mask_of, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Log, SeriesError
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.totals import Totals
from pdcal.engine.conversion import Conversion
from pdcal.engine.evaluator import PatternEvaluator
from pdcal.engine.options import Settings, read_table_target
from pdcal.engine.output import OutputRows, require_room
from pdcal.engine.solution import Solution
from pdcal.engine.totals.links import members_of
from pdcal.engine.weather import check_weather, require_same_unit
from pdcal.models.data import ModelData
from pdcal.patterns.base import Pattern, SeriesPattern
from pdcal.patterns.weather.temperature import Temperature
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block
from pdcal.results.estimates import estimates
from pdcal.solver.weights import FLAT


class _Predicted(NamedTuple):
    """The periods of one chunk's series."""

    block: Block
    series: Ints
    number: Ints
    values: Floats


def prediction(conversion: Conversion, indicators: object, target: object) -> Any:
    table, settings = conversion.table, conversion.settings
    if target is not None:
        settings = replace(settings, target=read_table_target(target, table))
    readers = {chunk.method: chunk.method.plan.other_regressors for chunk in conversion.chunks}
    regressors = {method: reader(indicators) for method, reader in readers.items() if reader is not None}
    if not regressors:
        raise CalendarizeError(
            "predict() needs a regression. Fit with method=pdcal.DegreeDays(...) or Regression(...)."
        )

    found, log = [], Log(table.names)
    for solution in conversion.solutions():
        if solution.chunk.method in regressors:
            try:
                found.append(_Predictor(solution, regressors[solution.chunk.method], table, settings, log).predict())
            except SeriesError as error:
                raise CalendarizeError(
                    solution.block.in_table(error.problem).sentence(table.names), error.problem.code
                ) from None
    log.warn()
    return _labelled(found, conversion, settings)


def _labelled(found: list[_Predicted], conversion: Conversion, settings: Settings) -> Any:
    """Indexed as the estimates are, with the columns that have a regression."""
    table = conversion.table
    first, stop = np.full(table.key_count, FAR), np.full(table.key_count, -FAR)
    for part in found:
        np.minimum.at(first, part.block.table_series[part.series], part.number)
        np.maximum.at(stop, part.block.table_series[part.series], part.number + 1)
    rows = OutputRows(np.where(stop > first, first, 0), offsets(np.maximum(stop - first, 0)))
    require_room(len(rows) * table.width, "predict()")
    values = np.full((len(rows), table.width), np.nan)
    for part in found:
        values[rows.places(part.block, part.series, part.number)] = part.values

    predicted = copy.copy(conversion)  # which lends its labels
    predicted.settings, predicted.rows, predicted.values = settings, rows, values
    result = estimates(predicted)
    has_regression = mask_of(np.concatenate([part.block.table_columns.ravel() for part in found]), table.width)
    return result if table.names.single else result.loc[:, has_regression]


class _Predictor:
    """For one chunk. `regressors` hold the other indicators, and `settings` the target to predict."""

    def __init__(
        self, solution: Solution, regressors: Mapping[str, Pattern | None], table: Rows, settings: Settings, log: Log
    ) -> None:
        self._solution, self._block, self._regressors = solution, solution.block, regressors
        self._table, self._settings, self._log = table, settings, log
        self._target = for_series(settings.target, self._block.table_series)
        self._keys = None if table.names.keys is None else table.names.keys.take(self._block.table_series)

    def predict(self) -> _Predicted:
        block = self._block
        is_ratio = self._table.is_ratio(members_of(block)).any(axis=1)
        if is_ratio.any():
            raise SeriesError("prediction_of_a_ratio", np.flatnonzero(is_ratio))
        self._require_target_on_grid()
        days, number = self._periods()
        return _Predicted(block, days.series, number, self._values(days))

    def _values(self, days: Ranges) -> Floats:
        """Only a series' active days count. Without any, a flow is 0 and a level is NaN."""
        block = self._block
        values = np.full((len(days), block.width), 0.0 if block.kind.adds_up else np.nan)
        period, active = np.arange(len(days)), days
        if block.lives is not None:
            period, _, active = days.intersect(block.lives.active)
        cells = block.kind.cells(active, block.grid)
        other = self._other_data(days, block.kind.cells(days, block.grid).sorted().observed_range())
        self._require_same_units()
        line = self._solution.posterior.unconstrained.regression_line(other)
        assert line is not None
        if len(cells):
            totals = line.mean(cells)
            values[period] = totals if block.kind.adds_up else totals / cells.length[:, np.newaxis]
        return values

    def _require_target_on_grid(self) -> None:
        block, target = self._block, self._target
        if isinstance(target, OwnPeriods):
            if (target.number < 0).any():
                raise SeriesError("no_actual_row", (target.number < 0).nonzero()[0])
            fits = bool(target.series_that_fit(block.grid, block.kind).all())
        else:
            fits = target.fits(block.grid, block.kind.starts, block.kind.stops)
        if not fits:
            raise CalendarizeError(
                f"the target's periods are not made of the fit's steps, {block.grid.name!r}. Fit with grid='D'."
            )

    def _periods(self) -> tuple[Ranges, Ints]:
        """Their days and their numbers. A frequency gives only the periods that the indicators cover whole."""
        block, target = self._block, self._target
        known = _known_days(self._regressors, self._keys, block.reach())
        series, number = target.numbers(known).cells()
        days = block.kind.days(Ranges(series, *target.days(number)))
        if not isinstance(target, Regular):
            return days, number
        whole = (days.start >= known.start[series]) & (days.stop <= known.stop[series])
        has_period = mask_of(series[whole], len(block))
        if not has_period.all():
            raise SeriesError("indicators_cover_no_period", (~has_period).nonzero()[0])
        return days.take(whole), number[whole]

    def _other_data(self, days: Ranges, solved_range: Ranges) -> ModelData:
        """The fit's data, with its pattern and the other indicators over the wanted days."""
        if self._settings.leader_of(self._block) is not None:
            raise CalendarizeError("predict() has no pattern for a column that follows another. Fit that one alone.")
        pattern = self._settings.pattern_of(self._block)
        weights = None if pattern is None else self._on_grid(pattern, "pattern", days, solved_range)
        regressors = {
            name: FLAT if own is None else self._on_grid(own, f"the indicator {name!r}", days, solved_range)
            for name, own in self._regressors.items()
        }
        return replace(self._solution.data, solved_range=solved_range, pattern=weights, regressors=regressors)

    def _on_grid(self, pattern: Pattern, name: str, days: Ranges, solved_range: Ranges) -> Any:
        wanted = days.sorted().observed_range()
        if isinstance(pattern, Temperature):
            self._block.report(check_weather(pattern, self._keys, days.sorted().union(), wanted), self._log)
        # A pattern is evaluated for a block's spans, so each series gets one span over all its wanted days.
        spans = Totals(wanted.series, wanted.start, wanted.stop, np.ones((len(wanted), 1)), wanted.series)
        block = replace(self._block, spans=spans, parts={})
        evaluator = PatternEvaluator(pattern, name, block, self._table.names.keys, self._settings)
        weights = evaluator.on(block, solved_range).weights
        self._log.add(*evaluator.warnings())
        return weights

    def _require_same_units(self) -> None:
        for name, fitted in self._solution.chunk.method.plan.regressors.items():
            if isinstance(fitted, Temperature) and isinstance(given := self._regressors[name], Temperature):
                require_same_unit(given, fitted, self._keys, len(self._block))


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
