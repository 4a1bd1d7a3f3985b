"""`method="auto"`: the papers' smoothing between calm spans of like length, and the structural model elsewhere.

Smoothing is linear, fast and easy to defend. But it overshoots beside a jump, takes the season in short spans for a
trend, and stops dead at the ends. Its errors know nothing of a season either, so all errors are the model's.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, Ints, is_run_end, is_run_start, mask_of, next_of, places, previous_of
from pdcal.core.problems import Problem
from pdcal.core.ranges import FAR, Ranges, covered_length, outside
from pdcal.core.totals import Role
from pdcal.models.base import Params, Plan
from pdcal.models.data import Call, ModelData
from pdcal.models.denton import Denton
from pdcal.models.errors import Errors, WidenedErrors
from pdcal.models.pattern_checks import open_spans
from pdcal.models.posterior import ByColumn, Posterior, Spliced, Wrapper
from pdcal.models.structural.posterior import StructuralPosterior
from pdcal.solver.sums import Sums
from pdcal.solver.weights import Weights

_SHORT_YEARS, _ODD_BILL_YEARS = 38 / 365.25, 0.25
"""A bill of five weeks may be read a few days late. An odd one among such bills is shorter than a quarter."""
_UNLIKE_LENGTHS = 1.7
_SHARP_CHANGE, _LEAST_STEP = 1.499, 1.22
_STANDS_OUT_BY, _TIMES_THE_YARDSTICK = 0.15, 8
"""A smaller step than `_SHARP_CHANGE` counts if it is so much further from the usual change than the others are."""
_TOO_SMOOTH = 0.004
"""The mean third difference, as a share of the level, below which months are no measurements."""


class Choice(IntEnum):
    """Why a series gets its method. From `MIXED_LENGTHS` on, that is the model."""

    CALM_SPANS = 0
    SHORT_SPANS = 1
    STOCK = 2
    INDICATOR = 3
    FORECAST = 4
    ALTERABLE_VALUES = 5
    MIXED_LENGTHS = 6
    SHARP_CHANGE = 7


_IN_WORDS = np.array([choice.name.lower().replace("_", " ") for choice in Choice], dtype=object)
_METHODS = np.where(np.array(Choice) >= Choice.MIXED_LENGTHS, "structural", "proportional").astype(object)


@dataclass(frozen=True)
class AutoParams(Params):
    choices: Ints
    """For each series and column."""
    is_extended: Bools
    """For each series: whether the model is asked for days that no span covers."""

    def take(self, series: Ints, column: Ints | None = None) -> Self:
        is_one = column is None or self.choices.shape[1] == 1  # which serves the variants that `weights()` makes
        choices = self.choices[series] if is_one else self.choices[series, column, np.newaxis]
        return type(self)(choices, self.is_extended[series])

    def named(self) -> dict[str, NDArray[Any]]:
        return {"method": _METHODS[self.choices], "reason": _IN_WORDS[self.choices]}


@dataclass(frozen=True)
class Auto(Denton):
    def plan(self) -> Plan:
        plan = super().plan()
        return replace(plan, roles=plan.roles | {Role.ESTIMATE})

    def fit(self, data: ModelData) -> AutoParams:
        call = data.call
        assert call is not None
        choices = np.full((len(data), data.width), Choice.STOCK) if data.is_stock else _choices_by_spans(data, call)
        guide = np.where(call.has_indicator | data.has_negative_weights(), Choice.INDICATOR, 0)
        if call.has_forecast or data.spans.variance is not None:
            guide[guide == 0] = Choice.FORECAST if call.has_forecast else Choice.ALTERABLE_VALUES
        choices[guide > 0] = guide[guide > 0, np.newaxis]
        cover = _cover(data)
        wanted = data.solved_range if len(cover) == len(data) else call.wanted  # without gaps, that says as much
        is_extended = mask_of(wanted.series[covered_length(cover, wanted) < wanted.length], len(data))
        return AutoParams(choices, is_extended & (guide == 0) & (not call.follows_a_column))

    def condition(self, data: ModelData, params: Params) -> Posterior:
        assert isinstance(params, AutoParams)
        return _AutoPosterior(super().condition(data, params), params)


def _cover(data: ModelData) -> Ranges:
    return data.spans.observed_range() if data.is_stock else data.spans.union()


def _choices_by_spans(data: ModelData, call: Call) -> Ints:
    spans, choices = data.spans, np.full((len(data), data.width), Choice.CALM_SPANS)
    first, years = is_run_start(spans.series).nonzero()[0], spans.length / data.cells_per_year
    shortest, longest = np.minimum.reduceat(years, first), np.maximum.reduceat(years, first)
    is_short = longest < _ODD_BILL_YEARS
    if is_short.any():
        is_short &= np.add.reduceat(np.sign(_SHORT_YEARS - years), first) >= 0
    choices[is_short] = Choice.SHORT_SPANS
    # A fee on a bill with little use gives it a huge price, which smoothing would carry into the bills beside it.
    if call.follows_a_column or not is_short.all():
        series, column = _changes_sharply(data)
        counts = call.follows_a_column | ~is_short[series]
        choices[series[counts], column[counts]] = Choice.SHARP_CHANGE
    choices[(longest > _UNLIKE_LENGTHS * shortest) & ~is_short] = Choice.MIXED_LENGTHS
    return choices


def _changes_sharply(data: ModelData) -> tuple[Ints, Ints]:
    """The series and columns that change by a half or through 0, or by a smaller step that stands out."""
    spans, pattern_totals = data.spans, data.weights.total(data.spans)
    if not pattern_totals.all():
        spans, pattern_totals = spans.take(pattern_totals != 0), pattern_totals[pattern_totals != 0]
    ratios, is_last = spans.values / pattern_totals[:, np.newaxis], is_run_end(is_run_start(spans.series))
    with np.errstate(all="ignore"):  # 0 over 0 is no change, and compares as none
        growth = next_of(ratios) / ratios
    growth[is_last] = 1.0
    row, column = places((growth > _LEAST_STEP) | (growth < 1 / _LEAST_STEP))
    if not len(row):
        return row, column
    series, column = places(
        mask_of(spans.series[row] * data.width + column, len(data) * data.width).reshape(len(data), -1)
    )

    stop = np.bincount(spans.series).cumsum()
    first, last = previous_of(stop)[series], stop[series] - 1
    count, years = last - first, (spans.stop[last] - spans.start[first]) / data.cells_per_year
    is_sharp = np.zeros(len(series), dtype=bool)
    for changes_in_all in np.unique(count):
        own = (count == changes_in_all).nonzero()[0]
        steps = growth[first[own, np.newaxis] + np.arange(changes_in_all), column[own, np.newaxis]]
        is_sharp[own] = _has_a_sharp_step(np.log(np.where(np.isnan(steps), 1, steps).clip(0.1, 10)), years[own])
    return series[is_sharp], column[is_sharp]


def _has_a_sharp_step(steps: Floats, years: Floats) -> Bools:
    """For each row of changes in logarithms. Three or fewer show no usual growth."""
    count = steps.shape[1]
    steps = np.sort(steps)
    usual = (steps[:, (count - 1) // 2] + steps[:, count // 2]) / 2 * (count > 3)
    distances = np.sort(np.abs(steps - usual[:, np.newaxis]))
    # A one-off makes two changes, and a season repeats its own each year. So the yardstick is a smaller one than those.
    rank = np.minimum(count // 2, years.astype(int) - 1).clip(2).clip(max=count - 1)
    yardstick = distances[np.arange(len(steps)), -1 - rank]
    is_large = np.maximum(steps[:, -1], -steps[:, 0]) > np.log(_SHARP_CHANGE)
    return is_large | (distances[:, -1] > _STANDS_OUT_BY + _TIMES_THE_YARDSTICK * yardstick)


class _AutoPosterior(Wrapper):
    """The smooth path, with the model's in its place wherever that is chosen. The model runs when it is needed."""

    def __init__(self, smooth: Posterior, params: AutoParams) -> None:
        super().__init__(smooth)
        self._choices = np.broadcast_to(params.choices, (len(self.data), self.data.width))
        self._is_modelled = self._choices >= Choice.MIXED_LENGTHS
        self._series, self._columns = places(self._is_modelled | params.is_extended[:, np.newaxis])

    @cached_property
    def _model(self) -> Posterior:
        pairs = self._series, self._columns
        return StructuralPosterior(self.data.stack(*pairs), asked_within=self._is_modelled[pairs])

    def _spliced(self, smooth: Posterior, model: Posterior) -> Posterior:
        cover = _cover(self._model.data)
        where = outside(cover.take(~self._is_modelled[self._series, self._columns][cover.series]), len(self._series))
        return Spliced(smooth, model, self._series, self._columns, where)

    @cached_property
    def _estimate(self) -> Posterior:
        return self._spliced(self.inner, self._model) if len(self._series) else self.inner

    @property
    def linear(self) -> bool:
        return not len(self._series)

    def mean(self, wanted: Ranges) -> Floats:
        return self._estimate.mean(wanted)

    def local_minima(self) -> Ranges:
        if self.linear:
            return self.inner.local_minima()
        own = self._model.local_minima()
        return self.inner.local_minima().join(replace(own, series=self._series[own.series])).sorted()

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        smooth, worked = self.inner.above_zero(scale)
        if self.linear:
            return smooth, worked
        model, model_worked = self._model.above_zero(scale.of_series(self._series))
        is_modelled = self._is_modelled[:, 0]
        worked[is_modelled] = model_worked[is_modelled[self._series]]
        return self._spliced(smooth, model), worked

    def parameters(self) -> dict[str, NDArray[Any]]:
        found = self.inner.parameters()
        if self._is_modelled.any():
            found["sigma"] = np.where(self._is_modelled, np.nan, found["sigma"])
            for name, values in self._model.parameters().items():
                own = np.full(self._choices.shape, np.nan, dtype=object if name == "log" else float)
                own[self._is_modelled] = values[self._is_modelled[self._series, self._columns], 0]
                found[name] = own
        return found

    def problems(self) -> list[Problem]:
        found = [] if self.linear else self._model.problems()
        return [
            Problem(each.code, self._series[each.series], each.rows, columns=self._columns[each.series], **each.data)
            for each in found
        ]

    @cached_property
    def _for_errors(self) -> Posterior:
        """The model of every series. A pattern that goes below 0 counts by its size."""
        data = self.data
        if data.spans.variance is not None:  # the altered values agree with each other, as the reported need not
            data = replace(data, spans=replace(data.spans, values=self.inner.mean(data.spans), variance=None))
        each = replace(data, pattern=data.pattern and data.pattern.to_power(1)).stacked()
        each = _without_frozen_rows(each, self._choices.ravel() == Choice.INDICATOR)
        return ByColumn(data, StructuralPosterior(replace(each, spans=open_spans(each.spans, each.weights))))

    def centre(self, wanted: Ranges) -> Floats:
        return self._for_errors.mean(wanted)

    def errors(self, wanted: Sums) -> Errors:
        errors = self._for_errors.errors(wanted)
        return (
            errors
            if self.data.spans.variance is None
            else WidenedErrors(errors, np.nan_to_num(self.inner.errors(wanted).std))
        )

    def covariance(self, wanted: Sums) -> Floats:
        own = 0.0 if self.data.spans.variance is None else np.nan_to_num(self.inner.covariance(wanted))
        return self._for_errors.covariance(wanted) + own


def _without_frozen_rows(data: ModelData, has_indicator: Bools) -> ModelData:
    """With only the benchmarks of a series whose shorter rows are earlier results, which say nothing of its errors.

    Rows within longer ones are taken to be so if there is an indicator, or if they are too smooth for measurements.
    """
    rows = data.reported.take(data.reported.opens_a_span())
    if data.reported.variance is not None or not len(rows.overlapping()):
        return data
    by_length = rows.take(np.lexsort((-rows.stop, rows.start_key)))
    inner = by_length.take(by_length.stop_key <= previous_of(np.maximum.accumulate(by_length.stop_key), -FAR))
    inner = inner.take(data.weights.total(inner) > 0)
    ratios = inner.values[:, 0] / data.weights.total(inner)
    at = (inner.series[3:] == inner.series[:-3]).nonzero()[0]
    roughness, level = (
        np.bincount(inner.series[at], np.abs(each[at]), len(data)) for each in (np.diff(ratios, 3), ratios)
    )
    longest = np.zeros(len(data), dtype=np.int64)
    np.maximum.at(
        longest, inner.series, inner.length * (has_indicator | (roughness < _TOO_SMOOTH * level))[inner.series]
    )
    benchmarks = rows.take((longest[rows.series] > 0) & (rows.length > longest[rows.series]))
    return replace(data, spans=data.spans.take(longest[data.spans.series] == 0).join(benchmarks).sorted())
