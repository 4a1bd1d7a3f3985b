"""`Forecast`: whatever `forecast=` was given, as a source of extra spans. The engine sees nothing else of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pdcal.core.arrays import Ints
from pdcal.core.spans import Role, Spans
from pdcal.models.base import Plan
from pdcal.models.data import ModelData
from pdcal.resolve.block import Block


@dataclass(frozen=True)
class Forecast:
    """This base adds no span. A subclass has spans with dates of their own, or works them out from the data."""

    description: str = "none"
    role: Role = Role.FORECAST
    by_column: bool = False
    """Whether each column has its own spans, and so must be solved as a series of its own."""
    if_left_out: Literal["warn", "list"] = "warn"
    """How to report an end that could not be forecast."""

    def check(self, plan: Plan, has_pattern: bool) -> None:
        """Raise if the model cannot use this forecast."""

    def dated(self, block: Block) -> Spans | None:
        """The spans that are known before solving, in days. The block's grid is chosen to fit them."""
        return None

    def from_data(self, data: ModelData, backward: bool) -> Spans | None:
        """The spans that follow from the data, as totals over cells, after each series' end or before its start."""
        return None

    def reach(self, block: Block) -> int:
        """How many days beyond a block's spans the pattern may be asked for."""
        dated = self.dated(block)
        return 0 if dated is None else int(block.spans.observed_range().widened(dated).length.max())

    def renumbered(self, new_series: Ints) -> Forecast:
        """For another table, given the number there of each series of this one, or -1."""
        return self
