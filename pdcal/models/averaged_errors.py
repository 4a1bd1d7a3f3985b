"""Errors that allow for doubt about the model of a regression's residuals.

Each rival model gives an estimate and a variance. If it is the true one, the reported estimate's mean squared error is
that variance plus the square of the gap between the two estimates. These are averaged, with weights in proportion to
each rival's prior times its restricted likelihood.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats, Ints
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors, StudentErrors
from pdcal.models.grid_posterior import GridPosterior
from pdcal.models.posterior import Wrapper
from pdcal.solver.differences import Differences
from pdcal.solver.sums import Sums


class Rival(NamedTuple):
    prior: float
    residual_model: Differences


def with_white_noise(model: Differences, ratio: float) -> Differences:
    """The same process plus independent noise of that variance in each cell, scaled down by `1 + ratio`."""
    operator = model.operator
    return Differences(operator, (model.covariance + ratio * (operator @ operator.T)) / (1 + ratio))


class AveragedErrors(Wrapper):
    """The fitted posterior with other errors. The rivals are solved one at a time, whenever errors are asked for."""

    def __init__(self, fitted: GridPosterior, rivals: Callable[[], Iterator[Rival]]) -> None:
        super().__init__(fitted)
        self._fitted, self._rivals = fitted, rivals

    def errors(self, wanted: Sums) -> Errors:
        def mean_squares(rival: GridPosterior) -> Floats:
            return rival.errors(wanted).std ** 2 + self._gap(rival, wanted) ** 2

        variances = self._average(mean_squares, wanted.series)
        return StudentErrors(np.sqrt(variances), self._fitted.degrees_of_freedom[wanted.series])

    def covariance(self, wanted: Sums) -> Floats:
        def mean_products(rival: GridPosterior) -> Floats:
            gap = self._gap(rival, wanted)
            return rival.covariance(wanted) + gap @ gap.T

        return self._average(mean_products, wanted.series)

    def _gap(self, rival: GridPosterior, wanted: Sums) -> Floats:
        return wanted.gather(rival.mean(wanted.pieces) - self._fitted.mean(wanted.pieces))

    def _average(self, quantity: Callable[[GridPosterior], Floats], series: Ints) -> Floats:
        """A running weighted mean, given the series of each of the quantity's rows."""
        average, log_total = np.zeros((len(series), 1)), np.full(self._fitted.noise.shape, -np.inf)
        for prior, residual_model in self._rivals():
            rival = self._solve(residual_model)
            log_weight = np.log(prior) + rival.gls.restricted_log_likelihood(rival.degrees_of_freedom)
            log_total = np.logaddexp(log_total, log_weight)
            share = np.exp(log_weight - log_total)[series]
            average = (1 - share) * average + share * quantity(rival)
        return average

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
