"""The model that is fitted for a seasonal adjustment, and the months or quarters that are adjusted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from pdcal.adjustment.x11 import Filters, x11_filters
from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.arrays import Floats, Ints
from pdcal.core.kinds import Kind
from pdcal.core.problems import Problem, SeriesError, refuse
from pdcal.core.ranges import Ranges
from pdcal.models.arima.model import Arima, ArimaPosterior
from pdcal.models.base import Model, ModelData, Params, Plan
from pdcal.solver.sums import Cells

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


@dataclass(frozen=True)
class Steps:
    """The series' own steps, with `margin` more on either side. A step is one cell, or a quarter of monthly cells."""

    frequency: Frequency
    numbers: Ints
    """As pandas numbers its periods."""
    cells: Ranges
    """Those that each step's value describes: as many for every step, and only one for a stock."""
    adds_up: bool
    margin: int

    @classmethod
    def within(cls, observed: Ranges, grid: Frequency, frequency: Frequency, kind: Kind, margin: int) -> Steps:
        """The series' own steps are those whose cells all lie in its `observed` range of the grid."""
        touched = frequency.period_of(grid.first_day(np.append(observed.start, observed.stop - 1)))
        days = Ranges(np.zeros_like(touched), frequency.first_day(touched), frequency.first_day(touched + 1))
        ends = kind.cells(days, grid)
        cut_short = (ends.start < observed.start) | (ends.stop > observed.stop)
        numbers = np.arange(touched[0] + cut_short[0] - margin, touched[1] - cut_short[1] + margin + 1)
        # By counting, since a long filter reaches years that have no dates.
        start = ends.start[0] + (numbers - touched[0]) * (frequency.length // grid.length)
        return cls(
            frequency, numbers, Ranges(np.zeros_like(start), start, start + ends.length[0]), kind.adds_up, margin
        )

    @property
    def count(self) -> int:
        """Of the series' own steps."""
        return max(len(self.numbers) - 2 * self.margin, 0)

    def own(self, beyond: int = 0) -> slice:
        """The series' own steps, and so many more on either side."""
        return slice(self.margin - beyond, self.margin + self.count + beyond)

    def labels(self, chosen: slice) -> pd.PeriodIndex:
        return self.frequency.labels(self.numbers[chosen])

    @property
    def cells_in_each(self) -> int:
        return int(self.cells.length[0])

    @property
    def divisor(self) -> int:
        """What turns the total of a step's cells into its value."""
        return 1 if self.adds_up else self.cells_in_each

    def _places(self, cells: Cells) -> Ints:
        return cells.index(self.cells.series, self.cells.start)[:, np.newaxis] + np.arange(self.cells_in_each)

    def combine(self, values: Floats, cells: Cells, log: bool) -> Floats:
        """Each step's value from those of the cells. With `log`, both are logarithms."""
        by_step = values[self._places(cells)]
        if log:
            return special.logsumexp(by_step, axis=1) - np.log(self.divisor)
        return by_step.sum(axis=1) / self.divisor

    def operator(self, cells: Cells, log: bool) -> sparse.csr_array:
        """The same for errors. The logarithm of a sum moves as the mean logarithm does (section 2.3 of the paper)."""
        places = self._places(cells)
        weights = np.full(places.size, 1 / (self.cells_in_each if log else self.divisor))
        first_entry = np.arange(len(places) + 1) * self.cells_in_each
        return sparse.csr_array((weights, places.ravel(), first_entry), shape=(len(places), len(cells)))
