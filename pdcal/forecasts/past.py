"""`Past`: the spans that a rule forecasts from. A backcast is a forecast with time reversed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, locate, mask_of
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.models.base import ModelData, Params
from pdcal.solver.knots import KnotSolution
from pdcal.solver.weights import FLAT, PatternWeights, Weights

YEAR_TOLERANCE = 8.5 / 365
"""How far, in years, a span may end from a year after another and still be its counterpart: a 53rd week."""


def reversed_in_time(ranges: Any) -> Any:
    return replace(ranges, start=-ranges.stop, stop=-ranges.start)


@dataclass(frozen=True)
class Past:
    """Disjoint spans, each with some weight, in order up to the end that is forecast."""

    spans: Spans
    weights: Weights
    per_year: float
    backward: bool
    is_flat: Bools
    """For each series, whether it goes without a pattern."""

    @staticmethod
    def of(data: ModelData, backward: bool = False) -> Past:
        """Spans that cross are replaced by the proportional method's totals over their segments."""
        weights, is_flat = data.weights, data.has_negative_weights() | (data.weights is FLAT)
        if isinstance(weights, PatternWeights) and is_flat.any():  # a ratio to a pattern that passes 0 means nothing
            weights = weights.flat_for(is_flat)
        spans = replace(data.spans, variance=None, estimated=None).take(weights.total(data.spans) > 0)
        if (crosses := mask_of(spans.overlapping(), len(data))[spans.series]).any():
            own = spans.take(crosses).segments()
            own = own.take(weights.total(own) > 0)
            totals = KnotSolution(data.with_open_spans(weights).spans, weights).path.sums(own)
            row = spans.row[locate(spans.start_key, own.start_key)]
            spans = spans.take(~crosses).join(Spans(own.series, own.start, own.stop, totals, row))
        return Past(
            (reversed_in_time(spans) if backward else spans).sorted(), weights, data.grid.per_year, backward, is_flat
        )

    def in_real_time(self, ranges: Any) -> Any:
        return reversed_in_time(ranges) if self.backward else ranges

    def pattern_total(self, ranges: Ranges) -> Floats:
        return self.weights.total(self.in_real_time(ranges))

    @property
    def last(self) -> Ints:
        """The place of each series' last span."""
        return self.spans.is_last.nonzero()[0]

    def rate(self, at: Ints) -> Floats:
        """Some spans' ratios to the pattern."""
        return self.spans.value[at] / self.pattern_total(self.spans.take(at))

    def size(self, spans: Ranges) -> Ints:
        """What turns a rate into the equation's y.

        Without a pattern the paper's totals are used, as if a 53rd week had not lengthened one of a pair.
        """

        return np.where(self.is_flat[spans.series], spans.length, 1)

    def a_year_before(self, at: Ints, years: int = 1) -> tuple[Ints, Bools]:
        """The earlier span that ends nearest to so many years before each given one, and whether it is a fair match."""
        stop, length = self.spans.stop_key, self.spans.length
        aim = stop[at] - years * self.per_year
        above = np.minimum(stop.searchsorted(aim), at)
        near = above - (np.abs(stop[above - 1] - aim) < np.abs(stop[above] - aim))
        is_alike = np.abs(length[near] - length[at]) <= 0.25 * np.maximum(length[near], length[at])
        return near, (np.abs(stop[near] - aim) <= YEAR_TOLERANCE * self.per_year) & is_alike & (near < at)

    def spacing(self, at: Ints) -> Ints:
        """How far on the next span ends. Levels on single days follow at their spacing, and other spans end to end."""
        spans = self.spans
        return np.where(spans.length[at] == 1, spans.stop_key[at] - spans.stop_key[at - 1], spans.length[at])

    def following(self, at: Ints, like: Ints, shift: Ints) -> Spans:
        """Spans like those at `like`, so many cells later, to follow the spans `at`."""
        copied = self.spans.take(like)
        return replace(copied, start=copied.start + shift, stop=copied.stop + shift, row=self.spans.row[at])

    def bundled(self, chosen: Bools, whole: bool = False) -> Past:
        """Some series as even bundles: four weeks long, or one step of a coarser grid.

        They cover the last year and a bit, or with `whole` as much of the series as they can.
        """

        size = max(round(28 * self.per_year / DAY.per_year), 1)
        count = round(self.per_year / size) + 1
        last, observed = self.last, self.spans.observed_range()
        counts = np.where(whole, observed.length // size, count) * (
            chosen[observed.series] & (observed.length >= count * size)
        )
        owner, number = concatenated_ranges(-counts, counts)
        start = observed.stop[owner] + number * size
        bundles = replace(self.spans.take(last[owner]), start=start, stop=start + size)
        if len(bundles):
            path = KnotSolution(self.in_real_time(self.spans).sorted(), self.weights).path
            bundles = replace(bundles, value=path.sums(self.in_real_time(bundles)))
        return replace(self, spans=bundles.take(self.pattern_total(bundles) > 0))


class Rule(ABC):
    """The base of all forecasting rules. Each adds one more span at an end of a series, from those before it."""

    steps: int = 1
    _too_short = "too_short_to_forecast"

    def _fit(self, past: Past) -> Params:
        """Each series' coefficients, which serve both its ends."""
        return {}

    @abstractmethod
    def _next(self, past: Past, params: Params) -> Spans:
        """One more span for each series to which the rule applies."""

    def _spans(self, past: Past, params: Params) -> Spans:
        """All its steps, in real time."""
        found = past.spans.take(slice(0))
        for _ in range(self.steps if len(past.spans) else 0):
            new = self._next(past, params)
            new = new.take(past.pattern_total(new) > 0)
            found = found.join(new)
            past = replace(past, spans=past.spans.join(new).sorted())
        return past.in_real_time(found).sorted()
