"""A cubic spline through a stock's ratios to its pattern, after the idea of G-Series' stock benchmarking."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Floats, Ints, is_run_start
from pdcal.core.ranges import Ranges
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
        ratios, cells = levels / data.weights.total(knots)[:, np.newaxis], data.cells()
        ends = is_run_start(knots.series).nonzero()[0][1:]
        each = np.split(knots.start, ends), np.split(ratios, ends), np.split(cells.position, cells.first[1:])
        path = np.vstack(list(map(_clamped_spline, *each)))
        super().__init__(data, cells, path * data.weights.at(cells.series, cells.position)[:, np.newaxis])

    @property
    def linear(self) -> bool:
        return True

    def centre(self, wanted: Ranges) -> Floats:
        return self._proportional.mean(wanted)

    def errors(self, wanted: Sums) -> Errors:
        return self._proportional.errors(wanted)

    def covariance(self, wanted: Sums) -> Floats:
        return self._proportional.covariance(wanted)

    def parameters(self) -> dict[str, NDArray[Any]]:
        return self._proportional.parameters()


def _knots(proportional: Posterior) -> tuple[Ranges, Floats]:
    """Each cell that has a level, and that level. One that may be altered is as the proportional method leaves it."""
    spans = proportional.data.spans  # without the cells that the pattern closes
    knots = spans.take(is_run_start(spans.start_key))
    if spans.variance is None:
        return knots, knots.values
    return knots, np.where(knots.binds[:, np.newaxis], knots.values, proportional.mean(knots))


def _clamped_spline(knots: Ints, ratios: Floats, cells: Ints) -> Floats:
    """Beyond its knots it keeps the nearest one's value."""
    from scipy.interpolate import CubicSpline  # slow to import

    if len(knots) == 1:
        return ratios.repeat(len(cells), axis=0)
    return CubicSpline(knots, ratios, bc_type="clamped")(cells.clip(knots[0], knots[-1]))
