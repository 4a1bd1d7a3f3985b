"""Errors that allow for doubt about the model: of a regression's residuals, or of an ARIMA's coefficients.

Each rival model gives an estimate and a variance. If it is the true one, the reported estimate's mean squared error is
that variance plus the square of the gap between the two estimates. These are averaged over the rivals.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from pdcal.core.arrays import Floats, Ints
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors, StudentErrors
from pdcal.models.grid_posterior import GridPosterior
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.solver.differences import Differences
from pdcal.solver.sums import Sums

Solved = TypeVar("Solved", bound=Posterior)


class Rival(NamedTuple):
    prior: float
    residual_model: Differences


def with_white_noise(model: Differences, ratio: float) -> Differences:
    """The same process plus independent noise of that variance in each cell, scaled down by `1 + ratio`."""
    operator = model.operator
    return Differences(operator, (model.covariance + ratio * (operator @ operator.T)) / (1 + ratio))


class WeightedRival(NamedTuple, Generic[Solved]):
    log_weight: Floats
    """For each series and column. Only the differences between rivals matter."""
    posterior: Solved


def average(rivals: Iterable[WeightedRival[Solved]], quantity: Callable[[Solved], Floats], series: Ints) -> Floats:
    """A running weighted mean, so that one rival is held at a time. `series` is that of each of the quantity's rows."""
    mean, log_total = np.zeros((len(series), 1)), np.array(-np.inf)
    for log_weight, rival in rivals:
        log_total = np.logaddexp(log_total, log_weight)
        share = np.exp(log_weight - log_total)[series]
        mean = (1 - share) * mean + share * quantity(rival)
    return mean


def averaged_variances(fitted: Posterior, rivals: Iterable[WeightedRival[Solved]], wanted: Sums) -> Floats:
    """The mean squared errors of the fitted posterior's sums."""

    def mean_squares(rival: Posterior) -> Floats:
        return rival.errors(wanted).std ** 2 + _gap(fitted, rival, wanted) ** 2

    return average(rivals, mean_squares, wanted.series)


def averaged_covariance(fitted: Posterior, rivals: Iterable[WeightedRival[Solved]], wanted: Sums) -> Floats:
    """The mean products of those errors, where the data are one column of one series."""

    def mean_products(rival: Posterior) -> Floats:
        gap = _gap(fitted, rival, wanted)
        return rival.covariance(wanted) + gap @ gap.T

    return average(rivals, mean_products, wanted.series)


def _gap(fitted: Posterior, rival: Posterior, wanted: Sums) -> Floats:
    return wanted.gather(rival.mean(wanted.pieces) - fitted.mean(wanted.pieces))


class AveragedErrors(Wrapper):
    """A fitted regression with other errors. Each rival weighs as its prior times its restricted likelihood.

    The rivals are solved one at a time, whenever errors are asked for.
    """

    def __init__(self, fitted: GridPosterior, rivals: Callable[[], Iterator[Rival]]) -> None:
        super().__init__(fitted)
        self._fitted, self._rivals = fitted, rivals

    def errors(self, wanted: Sums) -> Errors:
        variances = averaged_variances(self._fitted, self._weighted_rivals(), wanted)
        return StudentErrors(np.sqrt(variances), self._fitted.degrees_of_freedom[wanted.series])

    def covariance(self, wanted: Sums) -> Floats:
        return averaged_covariance(self._fitted, self._weighted_rivals(), wanted)

    def _weighted_rivals(self) -> Iterator[WeightedRival[GridPosterior]]:
        for prior, residual_model in self._rivals():
            rival = self._solve(residual_model)
            yield WeightedRival(np.log(prior) + rival.gls.restricted_log_likelihood(rival.degrees_of_freedom), rival)

    def _solve(self, residual_model: Differences) -> GridPosterior:
        def on(data: ModelData) -> GridPosterior:
            return GridPosterior(data, self._fitted.cells, residual_model, unknowns=len(data.regressors))

        rival, spans = on(self.data), self.data.spans
        if spans.variance is None:
            return rival
        # A value's variance is a multiple of sigma**2, and a rival has its own sigma. A few rounds bring the product
        # near to what it is in the fitted model.
        for _ in range(3):
            fitted, own = self._fitted.noise[:, 0], rival.noise[:, 0]
            ratio = np.divide(fitted, own, out=np.ones(len(own)), where=(own > 0) & (fitted > 0))
            rival = on(replace(self.data, spans=replace(spans, variance=spans.variance * ratio[spans.series])))
        return rival
