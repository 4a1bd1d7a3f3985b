"""Adding a forecast's spans to the reported ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcal.constraints.forecasts.base import Forecast, cells_in_a_year
from pdcal.constraints.windows import Stretch
from pdcal.core.arrays import Bools, Ints, find, mask_of
from pdcal.core.forest import Forest
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData, SeasonalFactors
from pdcal.resolve.block import Block
from pdcal.solver.determined import differences


class Extension:
    """The extra spans of some series, and a record of those that could not be used.

    `regressors_known` has each series' cells in which the regressors all have values, if there are regressors.
    `pattern_known` is the same for a pattern that may end.
    `original` is the extension of the reported values, if the data hold others. Its coefficients are then kept.
    """

    def __init__(
        self,
        forecast: Forecast,
        block: Block,
        data: ModelData,
        regressors_known: Ranges | None,
        pattern_known: Ranges | None = None,
        original: Extension | None = None,
    ) -> None:
        self._forecast, self._block, self._regressors_known = forecast, block, regressors_known
        self._data, self._original = data, original
        self._pattern_known = pattern_known
        self._too_short, self._window_too_short, self._no_indicator, self._past_pattern = np.zeros(
            (4, len(data)), dtype=bool
        )
        self._redundant: list[Problem] = []
        self._fitted: Forecast = forecast.fitted(block, data) if original is None else original._fitted
        self._dated_before: Totals | None = None
        self._tied_months = forecast.seasonal_factors(block, data.solved_range)
        dated = forecast.dated(block) if self._tied_months is None else None
        if dated is None:
            self._after = self._fitted.from_data(data, backward=False)
            if self._after is not None:
                self._too_short |= self._lacking(self._after, np.arange(len(data)), backward=False)
        else:
            dated = _on_grid(dated, block, data)
            early = dated.start < data.spans.observed_range().start[dated.series]
            self._dated_before, self._after = dated.take(early), dated.take(~early)

    @property
    def adds_spans(self) -> bool:
        return self._after is not None or self._tied_months is not None

    def for_other_values(self, data: ModelData) -> Extension:
        """The same forecast, with the same coefficients, for the same spans with other values."""
        return Extension(self._forecast, self._block, data, self._regressors_known, self._pattern_known, original=self)

    def parameters(self) -> dict[str, NDArray[Any]]:
        """The coefficients that were estimated for the forecast, named apart from the method's own."""
        return {f"forecast_{name}": values for name, values in self._fitted.parameters().items()}

    def _lacking(self, found: Totals, series: Ints, backward: bool) -> Bools:
        return self._fitted.is_expected(series, backward) & ~mask_of(found.series, len(series))

    def _before(self, stretch: Stretch) -> Totals:
        """A backcast sees only the first window, so that later spans cannot change it."""
        if self._dated_before is not None:
            return _of_series(self._dated_before, stretch.series)
        spans = self._fitted_within(stretch).from_data(stretch.data, backward=True)
        assert spans is not None
        lacking = self._lacking(spans, stretch.series, backward=True)
        self._too_short[stretch.series] |= lacking & stretch.is_last
        self._window_too_short[stretch.series] |= lacking & ~self._too_short[stretch.series]
        return spans

    def _fitted_within(self, first: Stretch) -> Forecast:
        """With coefficients from the reported values of the first window, which holds every series."""
        data = (self._original or self)._data
        if self._fitted is self._forecast or len(first.data.spans) == len(data.spans):
            return self._fitted
        within = data.spans.stop <= first.data.spans.observed_range().stop[data.spans.series]
        return self._forecast.fitted(self._block, replace(data, spans=data.spans.take(within)))

    def added_to(self, stretch: Stretch) -> ModelData:
        """Forecasts join a series' last window, and backcasts its first."""
        data = stretch.data
        if self._tied_months is not None:
            return _with_tied_months(stretch, self._tied_months)
        if self._after is None or not (stretch.is_first.any() or stretch.is_last.any()):
            return data
        extra = _of_series(self._after, stretch.series)
        extra = extra.take(stretch.is_last[extra.series])
        if stretch.is_first.any():
            before = self._before(stretch)
            extra = extra.join(before.take(stretch.is_first[before.series])).sorted()
        extra = self._with_regressors(extra, stretch.series).as_role(self._forecast.role)
        if not len(extra):
            return data
        if self._forecast.is_amount and self._pattern_known is not None:
            series = stretch.series[extra.series]
            self._past_pattern[series[_reaches_outside(extra, self._pattern_known.take(series))]] = True
        data = replace(data, solved_range=data.solved_range.widened(extra))
        spans, redundant = _joined(data.spans, extra)
        self._redundant.append(Problem("forecast_redundant", stretch.series[extra.series[redundant]]))
        return replace(data, spans=spans)

    def _with_regressors(self, extra: Totals, series: Ints) -> Totals:
        """A forecast cannot be split between the regressors and the residuals where a regressor is unknown."""
        if self._regressors_known is None:
            return extra
        known = self._regressors_known.take(series[extra.series])
        beyond = _reaches_outside(extra, known)
        self._no_indicator[known.series[beyond]] = True
        return extra.take(~beyond)

    def _pattern_problems(self) -> list[Problem]:
        if self._pattern_known is None or not self._past_pattern.any():
            return []
        has_a_year = self._pattern_known.length >= cells_in_a_year(self._block.grid)
        carried_on, held_level = self._past_pattern & has_a_year, self._past_pattern & ~has_a_year
        return [
            Problem("pattern_carried_on", carried_on.nonzero()[0]),
            Problem("pattern_held_level", held_level.nonzero()[0]),
        ]

    def problems(self) -> list[Problem]:
        left_out = {
            self._forecast.too_short: self._too_short,
            "window_too_short_to_forecast": self._window_too_short,
            "forecast_past_indicator": self._no_indicator,
        }
        if self._forecast.if_left_out == "list":
            left_out = {"no_automatic_forecast": np.logical_or.reduce(list(left_out.values()))}
        return [
            *self._redundant,
            *self._fitted.problems(),
            *self._pattern_problems(),
            *(Problem(code, series.nonzero()[0]) for code, series in left_out.items()),
        ]


def _reaches_outside(spans: Totals, known: Ranges) -> Bools:
    return (spans.start < known.start) | (spans.stop > known.stop)


def _with_tied_months(stretch: Stretch, months: SeasonalFactors) -> ModelData:
    months = months.for_series(stretch.series)
    months = months.take(np.where(months.at_last_end, stretch.is_last[months.series], stretch.is_first[months.series]))
    if not len(months):
        return stretch.data
    return replace(stretch.data, solved_range=stretch.data.solved_range.widened(months), seasonal_factors=months)


def _on_grid(dated: Totals, block: Block, data: ModelData) -> Totals:
    """Spans in days as cells, with the data's number of columns. A message about one names its series' last row."""
    last = data.spans.series.searchsorted(dated.series, side="right") - 1
    dated = replace(dated, row=data.spans.row[last], values=dated.values.repeat(data.width, axis=1))
    return block.kind.totals(dated, block.grid)


def _of_series(spans: Totals, series: Ints) -> Totals:
    """The spans of some sorted series, numbered in that order."""
    place, present = find(series, spans.series)
    return replace(spans, series=place).take(present)


def _joined(reported: Totals, forecasts: Totals) -> tuple[Totals, Bools]:
    """One independent set of spans, and which forecasts it had no use for."""
    spans = reported.join(forecasts)
    order = np.arange(len(spans))[spans.order()]
    spans = spans.take(order)
    binding, redundant = spans.binding(), np.zeros(len(spans), dtype=bool)
    if len(binding.overlapping()):
        assert binding.role is not None
        forest = Forest(binding, priority=np.lexsort((binding.length, binding.role)))
        redundant[order[spans.binds]] = ~forest.kept
        spans = differences(forest, binding).join(spans.take(~spans.binds)).sorted()
    return spans, redundant[len(reported) :]
