"""`relative_error=`: values whose errors are known in the data's own units.

A model weighs a value's error variance against noise of variance 1. So known variances must first be divided by that
of the noise, sigma**2. This takes the sigma at which the model's own estimate of it comes out the same (Paule and
Mandel's estimator), and that scales with the data, so the result does not depend on their units.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.models.base import Model, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.posterior import Posterior

_SMALLEST, _LARGEST = 1e-6, 1e3
"""The limits of sigma, as multiples of its estimate when the values all but bind."""


@dataclass(frozen=True)
class KnownErrorParams(Params):
    inner: Params
    sigma: Floats

    def take(self, series: Ints, column: Ints | None = None) -> Self:
        return replace(self, inner=self.inner.take(series, column), sigma=self.sigma[series])

    def named(self) -> dict[str, Floats]:
        return self.inner.named()


@dataclass(frozen=True)
class WithKnownErrors(Model[KnownErrorParams]):
    inner: Model[Any]

    def plan(self) -> Plan:
        return self.inner.plan()

    def fit(self, data: ModelData) -> KnownErrorParams:
        """The model's own parameters and sigma depend on each other, so each is estimated twice."""
        # Sigma is below the series' level or, where it is a share of a corrected pattern, below 1.
        spans, scale = data.spans, data.weights.to_power(self.plan().pattern_power)
        totals = np.bincount(spans.series, np.abs(spans.values[:, 0]))
        pattern_totals = np.bincount(spans.series, scale.total(spans))
        sigma = np.maximum(np.divide(totals, pattern_totals, out=np.ones(len(data)), where=pattern_totals > 0), 1.0)
        inner = self.inner.fit(_in_units_of(sigma, data))
        first_estimate = self._estimated_sigma(data, inner, sigma)
        size = np.where(first_estimate > 0, first_estimate, sigma)
        low, high = size * _SMALLEST, size * _LARGEST
        sigma = self._consistent_sigma(data, inner, low, high)
        inner = self.inner.fit(_in_units_of(sigma, data))
        return KnownErrorParams(inner, self._consistent_sigma(data, inner, low, high))

    def _estimated_sigma(self, data: ModelData, inner: Params, assumed: Floats) -> Floats:
        parameters = self.inner.condition(_in_units_of(assumed, data), inner).parameters()
        if "sigma" not in parameters:
            raise CalendarizeError(
                "relative_error= must be weighed against the noise of a model, and this method has none. Use the "
                "default method, Regression, or Denton without bias='calibrate'."
            )
        return parameters["sigma"][:, 0]

    def _consistent_sigma(self, data: ModelData, inner: Params, low: Floats, high: Floats) -> Floats:
        """By bisection. A series too short to estimate it gets the largest, and so keeps its values."""
        for _ in range(32):
            middle = np.sqrt(low) * np.sqrt(high)
            too_large = self._estimated_sigma(data, inner, middle) < middle
            low, high = np.where(too_large, low, middle), np.where(too_large, middle, high)
        return high

    def condition(self, data: ModelData, params: KnownErrorParams) -> Posterior:
        return self.inner.condition(_in_units_of(params.sigma, data), params.inner)


def _in_units_of(sigma: Floats, data: ModelData) -> ModelData:
    spans = data.spans
    if spans.variance is None:
        return data
    return replace(data, spans=replace(spans, variance=spans.variance / sigma[spans.series] ** 2))
