"""A cubic spline through a stock's ratios to its pattern, after the idea of G-Series' stock benchmarking."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_banded

from pdcal.core.arrays import Floats, Ints, changes, ends_of
from pdcal.core.ranges import Ranges, line
from pdcal.models.base import ModelWithoutParams, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.denton import Denton
from pdcal.models.errors import Errors
from pdcal.models.pattern_checks import refuse_negative_pattern
from pdcal.models.posterior import CellPosterior, Posterior
from pdcal.solver.sums import Sums

_ONLY_FOR_STOCKS = (
    "method='spline' is for stocks, and these values are {kind}. If they are levels on one day, such as "
    "inventories, pass kind='stock' or kind='opening'. Otherwise use the default method, which has no kinks for "
    "{kind}. A dict in method= gives each column its own."
)


@dataclass(frozen=True)
class Spline(ModelWithoutParams):
    """For stocks. The proportional method joins their ratios by straight lines, and this by a clamped cubic spline.

    Its slope is 0 at a series' first and last levels, so it meets the constant ratio beyond them without a kink.
    """

    def plan(self) -> Plan:
        return Plan(
            shares_columns=True,
            refusals={"flow": _ONLY_FOR_STOCKS.format(kind="flows"), "mean": _ONLY_FOR_STOCKS.format(kind="means")},
        )

    def condition(self, data: ModelData, params: Params) -> Posterior:
        refuse_negative_pattern(data, "spline")
        return _SplinePosterior(data, Denton().condition(data, params))


class _SplinePosterior(CellPosterior):
    """The errors are those of the `proportional` method, with the distance from its estimate added in squares."""

    def __init__(self, data: ModelData, proportional: Posterior) -> None:
        self._proportional = proportional
        knots, levels = _knots(proportional)
        ratios = levels / data.weights.total(knots)[:, np.newaxis]
        cells = data.cells()
        path = _clamped_spline(knots, ratios, cells.series, cells.position)
        super().__init__(data, cells, path * data.weights.at(cells.series, cells.position)[:, np.newaxis])

    @property
    def linear(self) -> bool:
        return True

    def _distance(self, wanted: Sums) -> Floats:
        return wanted.gather(self.mean(wanted.pieces) - self._proportional.mean(wanted.pieces))

    def errors(self, wanted: Sums) -> Errors:
        return _WidenedErrors(self._proportional.errors(wanted), self._distance(wanted))

    def covariance(self, wanted: Sums) -> Floats:
        distance = self._distance(wanted)[:, 0]
        return self._proportional.covariance(wanted) + np.outer(distance, distance)

    def parameters(self) -> dict[str, NDArray[Any]]:
        return self._proportional.parameters()


@dataclass(frozen=True)
class _WidenedErrors:
    inner: Errors
    distance: Floats

    @property
    def std(self) -> Floats:
        return np.hypot(self.inner.std, self.distance)

    def quantile(self, q: float) -> Floats:
        own = self.inner.std
        return self.inner.quantile(q) * np.divide(self.std, own, out=np.ones_like(own), where=own > 0)


def _knots(proportional: Posterior) -> tuple[Ranges, Floats]:
    """Each cell that has a level, and that level. One that may be altered is as the proportional method leaves it."""
    spans = proportional.data.spans  # without the cells that the pattern closes
    knots = spans.take(changes(spans.start_key))
    if spans.variance is None:
        return knots, knots.values
    return knots, np.where(knots.binds[:, np.newaxis], knots.values, proportional.mean(knots))


def _slopes(knots: Ranges, values: Floats) -> Floats:
    """At each knot: 0 at a series' ends, and elsewhere the slope that makes the second derivative continuous.

    This is the system of scipy's `CubicSpline`, which takes one series at a time. Here one solve serves them all.
    """
    is_first = changes(knots.series)
    inner = (~is_first & ~ends_of(is_first)).nonzero()[0]
    before = (knots.start[inner] - knots.start[inner - 1])[:, np.newaxis]
    after = (knots.start[inner + 1] - knots.start[inner])[:, np.newaxis]
    secant_before = (values[inner] - values[inner - 1]) / before
    secant_after = (values[inner + 1] - values[inner]) / after
    share_before = before / (before + after)

    bands, right_side = np.zeros((3, len(knots))), np.zeros_like(values)
    bands[0, inner + 1], bands[1], bands[2, inner - 1] = share_before[:, 0], 2, 1 - share_before[:, 0]
    right_side[inner] = 3 * ((1 - share_before) * secant_before + share_before * secant_after)
    slopes: Floats = solve_banded((1, 1), bands, right_side, check_finite=False)
    return slopes


def _clamped_spline(knots: Ranges, values: Floats, series: Ints, cell: Ints) -> Floats:
    """Its value in some cells, in Hermite's form. Beyond a series' knots it keeps the nearest one's value."""
    slopes, is_first = _slopes(knots, values), changes(knots.series)
    first, last = is_first.nonzero()[0][series], ends_of(is_first).nonzero()[0][series]
    cell = np.clip(cell, knots.start[first], knots.start[last])
    left = knots.start_key.searchsorted(line(series, cell), side="right") - 1
    right = np.minimum(left + 1, last)
    width = np.maximum(knots.start[right] - knots.start[left], 1)[:, np.newaxis]
    t = (cell - knots.start[left])[:, np.newaxis] / width
    between_values = values[left] + t**2 * (3 - 2 * t) * (values[right] - values[left])
    return between_values + width * t * (1 - t) * ((1 - t) * slopes[left] - t * slopes[right])
