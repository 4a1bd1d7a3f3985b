"""A cubic spline through a stock's ratios to its pattern, after the idea of G-Series' stock benchmarking."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import is_run_start
from pdcal.models.base import NAMED, CellPosterior, Model, ModelData, Params, Plan, Posterior
from pdcal.models.linear import KnotsPosterior

_ONLY_FOR_STOCKS = (
    "method='spline' is for stocks, and these values are {kind}. If they are levels on one day, such as "
    "inventories, pass kind='stock' or kind='opening'. Otherwise use the default method, which has no kinks for "
    "{kind}. A dict in method= gives each column its own."
)


@dataclass(frozen=True)
class Spline(Model):
    """For stocks. The proportional method joins their ratios by straight lines, and this by a clamped cubic spline.

    Its slope is 0 at a series' first and last levels, so it meets the constant ratio beyond them without a kink.
    """

    def plan(self) -> Plan:
        return Plan(
            refusals={"flow": _ONLY_FOR_STOCKS.format(kind="flows"), "mean": _ONLY_FOR_STOCKS.format(kind="means")}
        )

    def condition(self, data: ModelData, params: Params) -> Posterior:
        return _SplinePosterior(data.in_proportion("spline"))


class _SplinePosterior(CellPosterior):
    """The errors are those of the proportional method, with the distance from its estimate added in squares."""

    is_linear = True

    def __init__(self, data: ModelData) -> None:
        from scipy.interpolate import CubicSpline  # slow to import

        self._proportional = KnotsPosterior(data, data.weights)
        knots = data.spans.take(is_run_start(data.spans.start_key))
        cells = data.cells()
        # A level that may be altered is as the proportional method leaves it.
        ratios = np.where(knots.binds, knots.value, self._proportional.mean(knots)) / data.weights.total(knots)
        later = knots.firsts[1:]
        paths = [
            CubicSpline(x, y, bc_type="clamped")(own.clip(x[0], x[-1])) if len(x) > 1 else y.repeat(len(own))
            for x, y, own in zip(
                np.split(knots.start, later),
                np.split(ratios, later),
                np.split(cells.position, cells.first[1:]),
                strict=True,
            )
        ]
        super().__init__(data, cells, np.concatenate(paths) * data.weights.at(cells.series, cells.position))

    def error_models(self) -> list[Posterior]:
        return [self._proportional]

    def parameters(self) -> Params:
        return self._proportional.parameters()


NAMED["spline"] = Spline()
