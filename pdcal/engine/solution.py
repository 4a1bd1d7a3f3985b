"""Solving one chunk: its resolved spans and its pattern go to the model, and the posterior is summed over periods."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pdcal.constraints.bounds import BoundRecord
from pdcal.constraints.constrained import ConstrainedPosterior
from pdcal.constraints.forecasts.extension import Extension
from pdcal.core.arrays import Bools, Floats, Ints, offsets, slice_sums
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.evaluator import PatternEvaluator
from pdcal.engine.methods import Method
from pdcal.engine.options import Settings
from pdcal.engine.periods import Periods, choose_periods, covered_length
from pdcal.engine.weather import check_weather
from pdcal.models.base import FittedModel, Params
from pdcal.models.data import ModelData
from pdcal.patterns.seasonal import SeasonalPattern
from pdcal.patterns.weather.temperature import Temperature
from pdcal.reading.table import Table
from pdcal.resolve.block import Block
from pdcal.resolve.forest import determined
from pdcal.resolve.resolved import ResolvedBlock
from pdcal.solver.sums import Sums
from pdcal.solver.weights import FLAT

_ESTIMATED_AS_ZERO = (
    "a period that spans do not cover is estimated as 0, because the smoothest path would pass 0 there. "
    "method='log' or method='prorata' would keep it away from 0."
)


class Denominators(NamedTuple):
    """For a chunk with one column, in which some series are the numerators of ratios."""

    is_ratio: Bools
    """For each series."""
    cells: Floats
    """For each cell of the solved ranges. Those of the other series mean nothing."""
    spans: Spans
    """Each series' denominator's, so that a ratio which was reported comes back free of rounding."""

    def of_series(self, chosen: Bools, chosen_cells: Bools) -> Denominators:
        return Denominators(self.is_ratio[chosen], self.cells[chosen_cells], self.spans.of_series(chosen))


@dataclass(frozen=True)
class FittedChunk:
    """All that must be kept of a chunk to have its solution again without resolving or estimating anything."""

    whole_block: Block
    resolved: ResolvedBlock
    method: Method
    params: Params
    bound: BoundRecord
    cell_count: int
    """Of all its series' solved ranges."""
    raked: Floats | None = None
    """Each of those cells' values, where `identities` or `totals` have moved any. The chunk then has one column."""
    denominators: Denominators | None = None

    def of_series(self, chosen: Bools, solved_range: Ranges) -> FittedChunk:
        cells, denominators = chosen.repeat(solved_range.length), self.denominators
        return replace(
            self,
            resolved=self.resolved.of_series(chosen),
            params=self.params.take(chosen.nonzero()[0]),
            bound=BoundRecord(self.bound.sign[chosen], self.bound.changed[chosen]),
            cell_count=int(solved_range.length[chosen].sum()),
            raked=None if self.raked is None else self.raked[cells],
            denominators=denominators and denominators.of_series(chosen, cells),
        )


@dataclass(frozen=True)
class Solution:
    chunk: FittedChunk
    periods: Periods
    posterior: ConstrainedPosterior

    @property
    def block(self) -> Block:
        """The chunk's own series."""
        return self.chunk.resolved.block

    @property
    def data(self) -> ModelData:
        return self.posterior.data

    def totals(self, wanted: Ranges) -> Floats:
        """Totals over cells. Those that reported values determine are taken from them, free of rounding."""
        known, exact = determined(self.data.spans, wanted)
        if len(known) == len(wanted):
            return exact
        totals = self.posterior.mean(wanted) if self.chunk.raked is None else self._sums(self.chunk.raked, wanted)
        totals[known] = exact
        return totals

    def _sums(self, cells: Floats, wanted: Ranges) -> Floats:
        solved_range = self.data.solved_range
        shift = (offsets(solved_range.length)[:-1] - solved_range.start)[wanted.series]
        return slice_sums(cells[:, np.newaxis], wanted.start + shift, wanted.stop + shift)

    def before_raking(self) -> Solution:
        return replace(self, chunk=replace(self.chunk, raked=None))

    def in_units(self, totals: Floats) -> Floats:
        """From the periods' totals to the user's kind: a mean or a stock is a total over its number of cells.

        A ratio is a total over its denominator's.
        """
        if self.chunk.denominators is not None:
            return totals / self._divisors(self.periods)
        return totals if self.block.kind.adds_up else totals / self.periods.cell_count

    def cell_values(self, cells: Ranges) -> Floats:
        """For single cells, in the user's units."""
        totals = self.totals(cells)
        return totals if self.chunk.denominators is None else totals / self._divisors(Sums(cells.series, cells, None))

    def is_ratio(self, series: Ints) -> Bools:
        denominators = self.chunk.denominators
        return np.zeros(len(series), dtype=bool) if denominators is None else denominators.is_ratio[series]

    def _divisors(self, wanted: Sums) -> Floats:
        """A ratio to a total of 0 is NaN."""
        assert self.chunk.denominators is not None
        totals = self._sums(self.chunk.denominators.cells, wanted.pieces)
        known, exact = determined(self.chunk.denominators.spans, wanted.pieces)
        totals[known] = exact
        denominators = wanted.gather(totals)
        denominators[denominators == 0] = np.nan
        others = 1.0 if self.block.kind.adds_up else wanted.cell_count
        return np.where(self.is_ratio(wanted.series)[:, np.newaxis], denominators, others)

    @cached_property
    def piece_totals(self) -> Floats:
        return self.totals(self.periods.pieces)

    def estimates(self) -> Floats:
        """A row for each period, and a column for each of the block's."""
        return self.in_units(self.periods.gather(self.piece_totals))

    def estimated_as_zero(self) -> Problem:
        """Series in which the bound brings a period with uncovered days to 0, which would look like a reported 0."""
        zero = np.zeros_like(self.chunk.bound.changed)
        if self.chunk.bound.changed.any():
            pieces = self.periods.pieces
            pieces = pieces.take(covered_length(self.data.spans.union(), pieces) < pieces.length)
            if len(pieces):
                rows, columns = (self.posterior.mean(pieces) == 0).nonzero()
                zero[pieces.series[rows], columns] = True
        series, columns = (zero & self.chunk.bound.changed).nonzero()
        return Problem(_ESTIMATED_AS_ZERO, series=series, columns=columns, action="kept")


class BlockSolver:
    """Solves the chunks of one block, which share its pattern and regressors."""

    def __init__(self, block: Block, table: Table, settings: Settings) -> None:
        self._block, self._settings, self._plan = block, settings, settings.method_of(block).plan
        pattern, keys = settings.pattern_of(block), table.names.keys
        self._keys = keys
        self._evaluator = None if pattern is None else PatternEvaluator(pattern, "pattern", block, keys, settings)
        self._regressors = {
            name: PatternEvaluator(regressor, f"the indicator {name!r}", block, keys, settings)
            for name, regressor in self._plan.regressors.items()
            if regressor is not None
        }

    @cached_property
    def _days_in_each_cell(self) -> PatternEvaluator:
        return PatternEvaluator(SeasonalPattern([1] * 12, per_day=True), "pattern", self._block, None, self._settings)

    def fit(self, method: Method, resolved: ResolvedBlock) -> Solution:
        """Estimate the model's parameters, and solve. Any `SeriesError` is raised here."""
        periods, data, extension = self._prepare(resolved, method)
        resolved = replace(resolved, problems=resolved.problems + self._weather_problems(resolved.block, data))
        params = method.model.fit(data)  # empty for a model with nothing to search for, as the default is
        posterior = self._condition(resolved, FittedModel(method.model, method.plan, params), data, extension)
        bound = posterior.bound  # this solves: it conditions the model, and looks for cells below 0
        cell_count = int(data.solved_range.length.sum())
        return Solution(FittedChunk(self._block, resolved, method, params, bound, cell_count), periods, posterior)

    def rebuild(self, chunk: FittedChunk) -> Solution:
        """The same solution again. It solves only what it is asked for."""
        periods, data, extension = self._prepare(chunk.resolved, chunk.method)
        model = FittedModel(chunk.method.model, chunk.method.plan, chunk.params)
        return Solution(chunk, periods, self._condition(chunk.resolved, model, data, extension))

    def _prepare(self, resolved: ResolvedBlock, method: Method) -> tuple[Periods, ModelData, Extension]:
        """The wanted periods; the spans, pattern and regressors on the grid; and the forecasts."""
        chunk = resolved.block
        periods = choose_periods(chunk, self._settings)  # from the chunk's days; all that follows is in cells
        solved_range = resolved.spans.observed_range().widened(periods.pieces)
        evaluator = self._evaluator
        if evaluator is None and method.plan.counts_days and chunk.kind.adds_up and chunk.grid.in_months:
            evaluator = self._days_in_each_cell
        weights = None if evaluator is None else evaluator.on(chunk, solved_range).weights
        data = ModelData(resolved.spans, resolved.reported, solved_range, weights, chunk.grid.per_year)
        data, regressors_known = self._with_regressors(data, chunk)
        return periods, data, Extension(self._settings.forecast, chunk, data, regressors_known)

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
        return ConstrainedPosterior(model, data, extension, nonnegative, resolved.separate_amounts)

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

    def warnings(self) -> list[str]:
        evaluators = [self._evaluator, *self._regressors.values()]
        return [warning for evaluator in evaluators if evaluator is not None for warning in evaluator.warnings()]
