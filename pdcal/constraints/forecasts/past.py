"""`Past`: the spans that a rule forecasts from. A backcast is a forecast with time reversed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, is_run_end, is_run_start, mask_of
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData
from pdcal.models.pattern_checks import open_spans
from pdcal.solver.knots import solve_on_knots
from pdcal.solver.weights import FLAT, Weights

YEAR_TOLERANCE = 8.5 / 365
"""How far, in years, a span may end from a year after another and still be its counterpart: a 53rd week."""


@dataclass(frozen=True)
class Past:
    """Disjoint spans, each with some weight, in order up to the end that is forecast."""

    spans: Totals
    weights: Weights
    cells_per_year: float
    backward: bool
    is_flat: Bools
    """For each series, whether it goes without a pattern."""

    def in_real_time(self, ranges: Ranges) -> Ranges:
        return Ranges(ranges.series, -ranges.stop, -ranges.start) if self.backward else ranges

    def pattern_total(self, ranges: Ranges) -> Floats:
        return self.weights.total(self.in_real_time(ranges))[:, np.newaxis]

    def rate(self, at: Ints) -> Floats:
        """Some spans' ratios to the pattern."""
        return self.spans.values[at] / self.pattern_total(self.spans.take(at))

    @property
    def last(self) -> Ints:
        """The place of each series' last span."""
        return is_run_end(is_run_start(self.spans.series)).nonzero()[0]

    def a_year_before(self, at: Ints, years: int = 1) -> tuple[Ints, Bools]:
        """The earlier span that ends nearest to so many years before each given one, and whether it is a fair match."""
        spans = self.spans
        aim = spans.stop_key[at] - years * self.cells_per_year
        above = np.minimum(spans.stop_key.searchsorted(aim), at)
        below_is_nearer = np.abs(spans.stop_key[above - 1] - aim) < np.abs(spans.stop_key[above] - aim)
        near = np.where(below_is_nearer, above - 1, above)
        alike = np.abs(spans.length[near] - spans.length[at]) <= 0.25 * np.maximum(spans.length[near], spans.length[at])
        return near, (np.abs(spans.stop_key[near] - aim) <= YEAR_TOLERANCE * self.cells_per_year) & alike & (near < at)

    def spacing(self, at: Ints) -> Ints:
        """How far on the next span ends. Levels on single days follow at their spacing, and other spans end to end."""
        spans = self.spans
        return np.where(spans.length[at] == 1, spans.stop[at] - spans.stop[at - 1], spans.length[at])

    def following(self, at: Ints, like: Ints, shift: Ints) -> Totals:
        """Spans like those at `like`, so many cells later, to follow the spans `at`."""
        copied = self.spans.take(like)
        return replace(copied, start=copied.start + shift, stop=copied.stop + shift, row=self.spans.row[at])


def reversed_in_time(spans: Totals) -> Totals:
    return replace(spans, start=-spans.stop, stop=-spans.start).sorted()


def _disjoint(data: ModelData, weights: Weights) -> Totals:
    """The spans, with those that cross replaced by the default method's totals over their segments."""
    spans = replace(data.spans, variance=None).take(weights.total(data.spans) > 0)
    crossing = mask_of(spans.overlapping(), len(data.solved_range))
    if not crossing.any():
        return spans
    rows = open_spans(data.spans, weights)
    path = solve_on_knots(rows, rows.values, rows.variance, weights, data.solved_range)
    segments = spans.take(crossing[spans.series]).segments()
    segments = segments.take(weights.total(segments) > 0)
    row = spans.row[spans.start_key.searchsorted(segments.start_key, side="right") - 1]
    pieces = Totals(segments.series, segments.start, segments.stop, path.sums(segments), row)
    return spans.take(~crossing[spans.series]).join(pieces).sorted()


def past_of(data: ModelData, backward: bool) -> Past:
    is_flat = data.has_negative_weights() | (data.weights is FLAT)  # a ratio to a pattern that passes 0 means nothing
    weights = data.weights.flat_for(is_flat)
    spans = _disjoint(data, weights)
    return Past(reversed_in_time(spans) if backward else spans, weights, data.cells_per_year, backward, is_flat)
