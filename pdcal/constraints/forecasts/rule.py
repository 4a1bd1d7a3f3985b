"""What the rules of forecasting share: each adds one more span at an end of a series, from those before it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.past import Past, past_of, reversed_in_time
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData
from pdcal.resolve.block import Block


class Rule(ABC):
    """The base of all forecasting rules."""

    steps: int

    @abstractmethod
    def _next(self, past: Past) -> Totals:
        """One more span for each series to which the rule applies."""


@dataclass(frozen=True, kw_only=True)
class RuleForecast(Forecast):
    rule: Rule

    def from_data(self, data: ModelData, backward: bool) -> Totals:
        past = past_of(data, backward)
        found = past.spans.take(slice(0))
        for _ in range(self.rule.steps if len(past.spans) else 0):
            new = self.rule._next(past)
            new = new.take(past.pattern_total(new)[:, 0] > 0)
            found = found.join(new)
            past = replace(past, spans=past.spans.join(new).sorted())
        return reversed_in_time(found) if backward else found.sorted()

    def reach(self, block: Block) -> int:
        """Each step is as long as a span, or as the time between two. A little over a year is the least."""
        spans = block.spans
        apart = np.diff(spans.stop)[np.diff(spans.series) == 0]
        return int(max(spans.length.max(), np.abs(apart).max(initial=0), 400) + 40) * self.rule.steps
