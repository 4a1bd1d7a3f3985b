"""The model that the engine fits for a seasonal adjustment."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.adjustment.x11 import Filters, x11_filters
from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.problems import SeriesError
from pdcal.models.arima.model import Arima
from pdcal.models.arima.posterior import ArimaParams, ArimaPosterior
from pdcal.models.arima.series import THE_SERIES
from pdcal.models.base import Model, Plan
from pdcal.models.data import ModelData

YEARS_SHOWN = 3
"""How far the plot shows the projection on either side of the data."""
_SQUARABLE_BITS = 490
"""Sizes from about 1e-147 to 1e147 have squares that a likelihood can add up."""


@dataclass(frozen=True)
class AdjustmentModel(Model[ArimaParams]):
    """An ARIMA model whose projection reaches far enough either side of the data for the symmetric filters."""

    arima: Arima
    henderson: int
    seasonal: tuple[int, int]
    quarters: Frequency | None = None
    """The quarters to adjust, even of series that are modelled in months. By default the model's own grid is."""

    def steps_per_year(self, data: ModelData) -> int:
        return round(data.cells_per_year) if self.quarters is None else 4

    def filters(self, data: ModelData) -> Filters:
        return x11_filters(self.steps_per_year(data), self.henderson, self.seasonal)

    def margin(self, data: ModelData) -> int:
        """In steps of the adjustment."""
        return max(len(self.filters(data).seasonal) // 2, YEARS_SHOWN * self.steps_per_year(data))

    def plan(self) -> Plan:
        plan = replace(self.arima.plan(), rescale=False)  # the filters read the projection itself
        if self.quarters is None:
            return plan
        assert plan.grids is not None
        return replace(plan, grids=plan.grids._replace(choices=(self.quarters, MONTH)))

    def fit(self, data: ModelData) -> ArimaParams:
        if np.abs(np.frexp(np.abs(data.spans.values).max())[1]) > _SQUARABLE_BITS and not self.arima.log:
            raise SeriesError("too_extreme_to_adjust", THE_SERIES)
        if self.quarters is not None and data.cells_per_year == 12 and data.solved_range.length[0] < 5:
            raise SeriesError("too_short_to_adjust", THE_SERIES)
        try:
            return self.arima.fit(data)
        except SeriesError as error:
            too_coarse = error.problem.code == "too_coarse_for_arima"
            if too_coarse and self.quarters is not None and data.cells_per_year == 12:
                raise SeriesError("too_few_single_months", THE_SERIES, grid=self.quarters.name) from error
            raise

    def condition(self, data: ModelData, params: ArimaParams) -> ArimaPosterior:
        cells_per_step = round(data.cells_per_year) // self.steps_per_year(data)
        return self.arima.condition(data, params, self.margin(data) * cells_per_step)
