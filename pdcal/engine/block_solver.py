"""Solving a chunk: its resolved spans, its pattern and its regressors go to the model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pdcal.constraints.constrained import ConstrainedPosterior
from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.extension import Extension
from pdcal.core.arrays import Bools
from pdcal.core.problems import Problem
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.totals import Role
from pdcal.engine.catch_up import carried_catch_up
from pdcal.engine.estimated import with_estimates_marked
from pdcal.engine.evaluator import PatternEvaluator
from pdcal.engine.extrapolation import indicator_starts
from pdcal.engine.followers import Leaders
from pdcal.engine.methods import Method
from pdcal.engine.misses import missed_rows
from pdcal.engine.options import Settings
from pdcal.engine.periods import Periods, choose_periods, from_day
from pdcal.engine.solution import FittedChunk, Solution
from pdcal.engine.weather import check_weather
from pdcal.models.base import FittedModel
from pdcal.models.data import Call, ModelData
from pdcal.patterns.base import earliest_stops
from pdcal.patterns.weather.temperature import Temperature
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block, ResolvedBlock
from pdcal.solver.weights import FLAT, Weights


class BlockSolver:
    """Solves the chunks of one block, which share its pattern and regressors."""

    def __init__(self, block: Block, table: Rows, settings: Settings, leaders: Leaders | None = None) -> None:
        self._leaders, self._leader = leaders, settings.leader_of(block)
        self._block, self._settings, self._plan = block, settings, settings.method_of(block).plan
        pattern, keys = settings.pattern_of(block), table.names.keys
        self._keys = keys
        self._evaluator = None if pattern is None else PatternEvaluator(pattern, "pattern", block, keys, settings)
        self._regressors = {
            name: PatternEvaluator(regressor, f"the indicator {name!r}", block, keys, settings)
            for name, regressor in self._plan.regressors.items()
            if regressor is not None
        }

    def fit(self, method: Method, resolved: ResolvedBlock, followed: Weights | None = None) -> Solution:
        """Estimate the model's parameters, and solve. Any `SeriesError` is raised here.

        `followed` takes the place of the block's pattern.
        """
        periods, data, extension = self._prepare(resolved, method, followed)
        resolved = replace(resolved, problems=resolved.problems + self._weather_problems(resolved.block, data))
        if self._settings.incomplete == "extrapolate":
            resolved = replace(resolved, problems=resolved.problems + carried_catch_up(data))
        call = Call(
            periods.pieces,
            self._has_indicator(resolved.block),
            follows_a_column=followed is not None or self._leader is not None,
            has_forecast=self._settings.forecast.description != Forecast.description,
        )
        params = method.model.fit(replace(data, call=call))
        posterior = self._condition(resolved, FittedModel(method.model, method.plan, params), data, extension)
        bound = posterior.bound  # this solves: it conditions the model, and looks for cells below 0
        cell_count = int(data.solved_range.length.sum())
        followed = followed if self._leader is None else data.pattern
        chunk = FittedChunk(self._block, resolved, method, params, bound, cell_count, followed=followed)
        if missed := missed_rows(Solution(chunk, periods, posterior)):
            chunk = replace(chunk, resolved=replace(resolved, problems=resolved.problems + missed))
        return Solution(chunk, periods, posterior)

    def rebuild(self, chunk: FittedChunk) -> Solution:
        """The same solution again. It solves only what it is asked for."""
        periods, data, extension = self._prepare(chunk.resolved, chunk.method, chunk.followed)
        model = FittedModel(chunk.method.model, chunk.method.plan, chunk.params)
        return Solution(chunk, periods, self._condition(chunk.resolved, model, data, extension))

    def _prepare(
        self, resolved: ResolvedBlock, method: Method, followed: Weights | None = None
    ) -> tuple[Periods, ModelData, Extension]:
        """The wanted periods; the spans, pattern and regressors on the grid; and the forecasts."""
        chunk = resolved.block
        periods = choose_periods(chunk, self._settings)  # from the chunk's days; all that follows is in cells
        if (first_day := indicator_starts(chunk, self._settings, self._keys)) is not None:
            periods = from_day(periods, first_day, chunk.grid)
        solved_range = resolved.spans.observed_range().widened(periods.pieces)
        weights, pattern_known = (followed, None) if followed else self._pattern(resolved, solved_range)
        spans, reported = resolved.for_method
        spans = with_estimates_marked(resolved) if Role.ESTIMATE in method.plan.roles else spans
        data = ModelData(
            spans,
            reported,
            solved_range,
            weights,
            chunk.grid.per_year,
            adds_up=chunk.kind.adds_up,
            is_stock=chunk.kind.day is not None,
        )
        data, regressors_known = self._with_regressors(data, chunk)
        forecast, follows_a_result = self._settings.forecast, followed is not None or self._leader is not None
        # A result that serves as a pattern has had the seasonal term already.
        if chunk.kind.is_peak or (follows_a_result and forecast.role == Role.SEASONAL_FACTOR):
            forecast = Forecast()
        return periods, data, Extension(forecast, chunk, data, regressors_known, pattern_known)

    def _has_indicator(self, chunk: Block) -> Bools:
        """For each series. An indicator ends, where a seasonal or daily pattern repeats for ever."""
        pattern = self._settings.pattern_of(chunk)
        keys = None if self._keys is None or pattern is None else self._keys.take(chunk.table_series)
        stops = earliest_stops([pattern], keys, len(chunk))
        return np.zeros(len(chunk), dtype=bool) if stops is None else stops < FAR

    def _pattern(self, resolved: ResolvedBlock, solved_range: Ranges) -> tuple[Weights | None, Ranges | None]:
        """Also returns the cells in which a pattern that was given has values."""
        chunk, evaluator = resolved.block, self._evaluator
        if self._leader is not None:
            assert self._leaders is not None
            return self._leaders.pattern(resolved, solved_range, self._leader), None
        return (None, None) if evaluator is None else evaluator.on(chunk, solved_range)

    def _weather_problems(self, chunk: Block, data: ModelData) -> list[Problem]:
        problems = []
        for regressor in self._plan.regressors.values():
            if isinstance(regressor, Temperature):
                keys = None if self._keys is None else self._keys.take(chunk.table_series)
                problems += check_weather(regressor, keys, data.spans.union(), data.solved_range)
        return problems

    def _condition(
        self, resolved: ResolvedBlock, model: FittedModel[Any], data: ModelData, extension: Extension
    ) -> ConstrainedPosterior:
        nonnegative = self._settings.nonnegative_of(self._block)
        return ConstrainedPosterior(
            model, data, extension, nonnegative, resolved.separate_amounts, self._block.grid, resolved.block.estimated
        )

    def _with_regressors(self, data: ModelData, chunk: Block) -> tuple[ModelData, Ranges | None]:
        """Also returns the cells in which all the regressors are known."""
        if not self._plan.regressors:
            return data, None
        weights = dict.fromkeys(self._plan.regressors, FLAT)  # a constant stays flat
        known, first_cells = [], []
        for name, evaluator in self._regressors.items():
            weights[name], own_known = evaluator.on(chunk, data.solved_range)
            known.append(own_known)
            first = evaluator.first_cells(chunk)
            if first is not None:
                first_cells.append(first)
        data = replace(data, regressors=weights, regressors_start=np.max(first_cells, axis=0) if first_cells else None)
        if not known:
            return data, None
        start, stop = np.max([own.start for own in known], axis=0), np.min([own.stop for own in known], axis=0)
        return data, Ranges(data.solved_range.series, start, stop)

    def warnings(self) -> list[Problem]:
        evaluators = [self._evaluator, *self._regressors.values()]
        return [warning for evaluator in evaluators if evaluator is not None for warning in evaluator.warnings()]
