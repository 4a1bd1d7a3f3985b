"""`method="auto"`: the papers' smoothing between calm spans of like length, and the structural model elsewhere.

Smoothing is linear, fast and easy to defend. But it overshoots beside a jump, takes the season in short spans for a
trend, and stops dead at the ends. Its errors know nothing of a season either, so all errors are the model's.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, greatest, next_of, previous_of
from pdcal.core.ranges import FAR, Ranges, covered_length, joined_ranges, outside
from pdcal.models.base import NAMED, Call, ModelData, Params, Patched, Posterior
from pdcal.models.denton import Denton
from pdcal.models.structural.posterior import StructuralPosterior
from pdcal.solver.weights import Weights

_SHORT_YEARS, _ODD_BILL_YEARS = 38 / 365.25, 0.25
"""A bill of five weeks may be read a few days late. An odd one among such bills is shorter than a quarter."""

_UNLIKE_LENGTHS = 1.7
_YEARS_FOR_A_SEASON = 13 / 12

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
class Auto(Denton):
    def fit(self, data: ModelData) -> Params:
        call = data.call
        assert call is not None
        choice = np.full(len(data), Choice.STOCK) if data.kind.day else _choices_by_spans(data, call)
        is_guided = call.has_indicator | data.has_negative_weights()
        is_free = not call.has_forecast and data.spans.variance is None
        if not is_free:
            choice[:] = Choice.FORECAST if call.has_forecast else Choice.ALTERABLE_VALUES
        choice[is_guided] = Choice.INDICATOR
        cover = _smoothed(data, choice)
        wanted = data.solved if len(cover) == len(data) else call.wanted  # without gaps, that says as much
        is_extended = wanted.any_by_series(covered_length(cover, wanted) < wanted.length, len(data))
        is_extended &= ~is_guided & (is_free and not call.follows_a_column)
        return {"_choice": choice, "_uses_model": is_extended | (choice >= Choice.MIXED_LENGTHS)}

    def condition(self, data: ModelData, params: Params) -> Posterior:
        return _AutoPosterior(super().condition(data, params), params)


def methods_chosen(params: Params) -> Params:
    """Each series' method and the reason for it, if these are the params of `Auto`."""
    return (
        {"method": _METHODS[params["_choice"]], "reason": _IN_WORDS[params["_choice"]]} if "_choice" in params else {}
    )


def _smoothed(data: ModelData, choice: Ints) -> Ranges:
    """The covered cells and, for up to a year of short spans, a tenth of one beyond each end.

    Those are three days after monthly bills. With no season yet to repeat, the model did no better in them on real
    meters, and it takes ten times as long.
    """
    spans, observed = data.spans, data.spans.observed_range()
    cover = observed if data.kind.day else spans.union()
    goes_on = (choice == Choice.SHORT_SPANS) & (observed.length < _YEARS_FOR_A_SEASON * data.grid.per_year)
    first = spans.firsts
    before, after = (spans.length[[first, next_of(first) - 1]] + 5) // 10 * goes_on
    return cover.moved(-before[cover.series] * cover.is_first, after[cover.series] * cover.is_last)


def _choices_by_spans(data: ModelData, call: Call) -> Ints:
    first, years = data.spans.firsts, data.spans.length / data.grid.per_year
    shortest = np.minimum.reduceat(years, first)
    longest = np.maximum.reduceat(years, first)
    is_short = longest < _ODD_BILL_YEARS
    if is_short.any():
        is_short &= np.add.reduceat(np.sign(_SHORT_YEARS - years), first) >= 0
    choice = np.where(is_short, Choice.SHORT_SPANS, Choice.CALM_SPANS)
    # A fee on a bill with little use gives it a huge price, which smoothing would carry into the bills beside it.
    if call.follows_a_column or not is_short.all():
        choice[_changes_sharply(data) & (call.follows_a_column | ~is_short)] = Choice.SHARP_CHANGE
    choice[(longest > _UNLIKE_LENGTHS * shortest) & ~is_short] = Choice.MIXED_LENGTHS
    return choice


def _changes_sharply(data: ModelData) -> Bools:
    """Whether each series changes by a half or through 0, or by a smaller step that stands out."""
    totals = data.weights.total(data.spans)
    spans = data.spans.take(totals != 0)
    ratios = spans.value / totals[totals != 0]
    with np.errstate(all="ignore"):  # 0 over 0 is no change, and compares as none
        growth = next_of(ratios) / ratios
    is_step = ((growth > _LEAST_STEP) | (growth < 1 / _LEAST_STEP)) & (next_of(spans.series, -1) == spans.series)
    is_sharp = np.zeros(len(data), dtype=bool)
    series = np.unique(spans.series[is_step])
    first = spans.series.searchsorted(series)
    last = spans.series.searchsorted(series, "right") - 1
    for count in np.unique(last - first):
        own = last - first == count
        steps = np.nan_to_num(growth[first[own, np.newaxis] + np.arange(count)], nan=1)
        years = (spans.stop[last[own]] - spans.start[first[own]]) / data.grid.per_year
        is_sharp[series[own]] = _has_a_sharp_step(np.log(steps.clip(0.1, 10)), years)
    return is_sharp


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


class _AutoPosterior(Posterior):
    """The smooth path, with the model's in its place wherever that is chosen."""

    def __init__(self, smooth: Posterior, params: Params) -> None:
        super().__init__(smooth.data)
        self._smooth = self._estimate = smooth
        self._choice = params["_choice"]
        self._series = params["_uses_model"].nonzero()[0]
        self._is_modelled = self._choice >= Choice.MIXED_LENGTHS
        self.is_linear = ~params["_uses_model"]
        if len(self._series):
            self._model = StructuralPosterior(
                self.data.take(self._series), asked_within=self._is_modelled[self._series]
            )
            self._estimate = self._with_model(smooth)
            self.problems = [problem.renumbered(self._series) for problem in self._model.problems]

    def _with_model(self, smooth: Posterior) -> Posterior:
        cover = _smoothed(self._model.data, self._choice[self._series])
        where = outside(cover.take(~self._is_modelled[self._series][cover.series]), len(self._series))
        return Patched(smooth, self._model.mean, self._series, where)

    def mean(self, wanted: Ranges) -> Floats:
        return self._estimate.mean(wanted)

    def local_minima(self) -> Ranges:
        found = self._smooth.local_minima()
        if not len(self._series):
            return found
        return joined_ranges([found, self._model.local_minima().renumbered(self._series)]).sorted()

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        smooth, worked = self._smooth.above_zero(scale)
        if len(self._series):
            smooth, also_worked = self._with_model(smooth).clipped(scale)
            worked = (worked | self._is_modelled) & also_worked
        return smooth, worked

    def parameters(self) -> Params:
        found = self._smooth.parameters()
        if self._is_modelled.any():
            found["sigma"][self._is_modelled] = np.nan
            for name, values in self._model.parameters().items():
                found[name] = np.full(len(self.data), np.nan, dtype=object if name == "log" else float)
                found[name][self._is_modelled] = values[self._is_modelled[self._series]]
        return found

    @cached_property
    def _model_of_all(self) -> Posterior:
        """A pattern that goes below 0 counts by its size."""
        data = replace(self.data, weights=self.data.weights.to_power(1))
        if data.spans.variance is not None:  # the altered values agree with each other, as the reported need not
            data = data.with_spans(value=self._smooth.mean(data.spans), variance=None)
        return StructuralPosterior(
            _without_frozen_rows(data, self._choice == Choice.INDICATOR).with_open_spans(data.weights)
        )

    def error_models(self) -> list[Posterior]:
        return [self._model_of_all] if self.data.spans.variance is None else [self._model_of_all, self._smooth]


def _without_frozen_rows(data: ModelData, has_indicator: Bools) -> ModelData:
    """With only the benchmarks of a series whose shorter rows are earlier results, which say nothing of its errors.

    Rows within longer ones are taken to be so if there is an indicator, or if they are too smooth for measurements.
    """

    rows = data.reported.take(data.reported.opens_a_span())
    if rows.variance is not None or not len(rows.overlapping()):
        return data
    by_length = rows.take(np.lexsort((-rows.stop, rows.start_key)))
    inner = by_length.take(by_length.stop_key <= previous_of(np.maximum.accumulate(by_length.stop_key), -FAR))
    inner = inner.take(data.weights.total(inner) > 0)
    ratios = inner.value / data.weights.total(inner)
    at = np.flatnonzero(inner.series[3:] == inner.series[:-3])
    roughness, level = (
        np.bincount(inner.series[at], np.abs(own[at]), len(data)) for own in (np.diff(ratios, 3), ratios)
    )
    longest = greatest(inner.length, inner.series, len(data)) * (has_indicator | (roughness < _TOO_SMOOTH * level))
    benchmarks = rows.take((longest[rows.series] > 0) & (rows.length > longest[rows.series]))
    return replace(data, spans=data.spans.take(longest[data.spans.series] == 0).join(benchmarks).sorted())


NAMED["auto"] = Auto()
