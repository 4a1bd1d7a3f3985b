"""Adding a forecast's spans to the reported ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.windows import Stretch
from pdcal.core.arrays import Bools, Ints, find, mark
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Role, Spans
from pdcal.models.data import ModelData
from pdcal.resolve.block import Block
from pdcal.resolve.forest import Forest

_REDUNDANT = "a forecast is left out, because reported values or shorter forecasts already give its total."
_TOO_SHORT = "it is too short to forecast, so an end is left level. That takes two years, or one year and one span."
_NO_INDICATOR = "a forecast is left out, because an indicator has no values for its days. Extend the indicator."


class Extension:
    """The extra spans of some series, and a record of those that could not be used.

    `regressors_known` has each series' cells in which the regressors all have values, if there are regressors.
    """

    def __init__(self, forecast: Forecast, block: Block, data: ModelData, regressors_known: Ranges | None) -> None:
        self._forecast, self._block, self._regressors_known = forecast, block, regressors_known
        self._too_short, self._no_indicator = np.zeros((2, len(data)), dtype=bool)
        self._redundant: list[Problem] = []
        self._dated_before = None
        dated = forecast.dated(block)
        if dated is None:
            self._after = self._from_data(data, np.arange(len(data)), backward=False)
            return
        dated = _on_grid(dated, forecast.role, block, data)
        early = dated.start < data.spans.observed_range().start[dated.series]
        early &= forecast.role == Role.FORECAST
        self._dated_before, self._after = dated.take(early), dated.take(~early)

    @property
    def adds_spans(self) -> bool:
        return self._after is not None

    def for_other_values(self, data: ModelData) -> Extension:
        """The same forecast for the same spans with other values."""
        return Extension(self._forecast, self._block, data, self._regressors_known)

    def _from_data(self, data: ModelData, series: Ints, backward: bool) -> Spans | None:
        spans = self._forecast.from_data(data, backward)
        if spans is not None:
            self._too_short[series] |= ~mark(spans.series, len(series))
        return spans

    def _before(self, stretch: Stretch) -> Spans:
        """A backcast sees only the first window, so that later spans cannot change it."""
        if self._dated_before is not None:
            return _of_series(self._dated_before, stretch.series)
        spans = self._from_data(stretch.data, stretch.series, backward=True)
        assert spans is not None
        return spans

    def added_to(self, stretch: Stretch) -> ModelData:
        """Forecasts join a series' last window, and backcasts its first."""
        data = stretch.data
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
        data = replace(data, solved_range=data.solved_range.widened(extra))
        if self._forecast.role == Role.SEASONAL_FACTOR:
            return replace(data, seasonal_factors=extra)
        spans, redundant = _joined(data.spans, extra)
        self._redundant.append(Problem(_REDUNDANT, series=stretch.series[extra.series[redundant]], action="changed"))
        return replace(data, spans=spans)

    def _with_regressors(self, extra: Spans, series: Ints) -> Spans:
        """A forecast cannot be split between the regressors and the residuals where a regressor is unknown."""
        if self._regressors_known is None:
            return extra
        known = self._regressors_known.take(series[extra.series])
        beyond = (extra.start < known.start) | (extra.stop > known.stop)
        self._no_indicator[known.series[beyond]] = True
        return extra.take(~beyond)

    def problems(self) -> list[Problem]:
        warn = self._forecast.if_left_out == "warn"
        return [
            *self._redundant,
            Problem(_TOO_SHORT, series=self._too_short.nonzero()[0], action="kept", warn=warn),
            Problem(_NO_INDICATOR, series=self._no_indicator.nonzero()[0], action="changed", warn=warn),
        ]


def _on_grid(dated: Spans, role: Role, block: Block, data: ModelData) -> Spans:
    """Spans in days as cells, with the data's number of columns. A message about one names its series' last row."""
    last = data.spans.series.searchsorted(dated.series, side="right") - 1
    dated = replace(dated, row=data.spans.row[last], values=dated.values.repeat(data.width, axis=1))
    return block.kind.totals(dated, block.grid) if role == Role.FORECAST else block.kind.cells(dated, block.grid)


def _of_series(spans: Spans, series: Ints) -> Spans:
    """The spans of some sorted series, numbered in that order."""
    place, present = find(series, spans.series)
    return replace(spans, series=place).take(present)


def _joined(reported: Spans, forecasts: Spans) -> tuple[Spans, Bools]:
    """One independent set of spans, and which forecasts it had no use for."""
    spans = reported.join(forecasts)
    order = np.arange(len(spans))[spans.order()]
    spans = spans.take(order)
    binding, redundant = spans.binding(), np.zeros(len(spans), dtype=bool)
    if len(binding.overlapping()):
        assert binding.role is not None
        forest = Forest(binding, priority=np.lexsort((binding.length, binding.role)))
        redundant[order[spans.binds]] = ~forest.kept
        spans = forest.differences().join(spans.take(~spans.binds)).sorted()
    return spans, redundant[len(reported) :]
