"""The model that the engine fits for a seasonal adjustment."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pdcal.adjustment.x11 import Filters, x11_filters
from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.problems import Problem, SeriesError, refuse
from pdcal.models.arima.model import Arima, ArimaPosterior
from pdcal.models.base import Model, ModelData, Params, Plan

YEARS_SHOWN = 3
"""How far the plot shows the projection on either side of the data."""


@dataclass(frozen=True)
class AdjustmentModel(Model):
    """An ARIMA model whose projection reaches far enough either side of the data for the symmetric filters."""

    arima: Arima
    henderson: int
    seasonal: tuple[int, int]
    quarters: Frequency | None = None
    """The quarters to adjust, even of series that are modelled in months. By default the model's own grid is."""

    def steps_per_year(self, data: ModelData) -> int:
        return round(data.grid.per_year) if self.quarters is None else 4

    def filters(self, data: ModelData) -> Filters:
        return x11_filters(self.steps_per_year(data), self.henderson, self.seasonal)

    def margin(self, data: ModelData) -> int:
        """In steps of the adjustment."""
        return max(len(self.filters(data).seasonal) // 2, YEARS_SHOWN * self.steps_per_year(data))

    def plan(self) -> Plan:
        plan = replace(self.arima.plan(), is_unit_free=False)  # the filters read the projection itself
        return plan if self.quarters is None else replace(plan, grids=(self.quarters, MONTH))

    def fit(self, data: ModelData) -> Params:
        refuse("too_short_to_adjust", (data.solved.length < 5) & (self.quarters is not None and data.grid == MONTH))
        try:
            return self.arima.fit(data)
        except SeriesError as error:
            too_coarse = error.problem.code == "too_coarse_for_arima"
            if too_coarse and self.quarters is not None and data.grid.per_year == 12:
                raise SeriesError(
                    Problem("too_few_single_months", data.solved.series, grid=self.quarters.name)
                ) from error
            raise

    def condition(self, data: ModelData, params: Params) -> ArimaPosterior:
        cells_per_step = round(data.grid.per_year) // self.steps_per_year(data)
        return self.arima.condition(data, params, self.margin(data) * cells_per_step)
