"""`Forecast`: whatever `forecast=` was given, as a source of extra spans. The engine sees nothing else of it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Bools, Ints
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Role, Totals
from pdcal.models.base import Plan
from pdcal.models.data import ModelData, SeasonalFactors
from pdcal.resolve.block import Block


def cells_in_a_year(grid: Frequency) -> int:
    """A year of days is 52 weeks here, so that a day's counterpart falls on the same weekday."""
    return 364 if grid == DAY else max(round(grid.per_year), 1)


@dataclass(frozen=True)
class Forecast:
    """This base adds no span. A subclass has spans with dates of their own, or works them out from the data."""

    description: str = "none"
    role: Role = Role.FORECAST
    by_column: bool = False
    """Whether each column has its own spans, and so must be solved as a series of its own."""
    is_amount: bool = False
    """Whether its values are given whatever the pattern, and do not follow from a ratio to it."""
    if_left_out: Literal["warn", "list"] = "warn"
    """How to report an end that could not be forecast."""
    too_short: str = "too_short_to_forecast"
    """What to say of such an end."""

    def check(self, plan: Plan, has_pattern: bool) -> None:
        """Raise if the model cannot use this forecast."""

    def dated(self, block: Block) -> Totals | None:
        """The spans that are known before solving, in days. The block's grid is chosen to fit them."""
        return None

    def fitted(self, block: Block, data: ModelData) -> Forecast:
        """With whatever it must estimate or look up for each of the block's series."""
        return self

    def parameters(self) -> dict[str, NDArray[Any]]:
        """What `fitted` estimated, as columns with a row for each series."""
        return {}

    def problems(self) -> list[Problem]:
        """What is doubtful in those estimates."""
        return []

    def is_expected(self, series: Ints, backward: bool) -> Bools:
        """Which of the series should get a span from `from_data`, and must be reported if they get none."""
        return np.ones(len(series), dtype=bool)

    def from_data(self, data: ModelData, backward: bool) -> Totals | None:
        """The spans that follow from the data, as totals over cells, after each series' end or before its start."""
        return None

    def seasonal_factors(self, block: Block, solved_range: Ranges) -> SeasonalFactors | None:
        """The months that a term of the objective ties together, in place of any span."""
        return None

    def margin(self, block: Block) -> int:
        """The `reach` in cells of the block's grid, rounded up."""
        return math.ceil(self.reach(block) * block.grid.per_year / 360)

    def reach(self, block: Block) -> int:
        """How many days beyond a block's spans the pattern may be asked for."""
        dated = self.dated(block)
        return 0 if dated is None else int(block.spans.observed_range().widened(dated).length.max())

    def renumbered(self, new_series: Ints) -> Forecast:
        """For another table, given the number there of each series of this one, or -1."""
        return self
