"""`relative_error=`: values whose errors are known in the data's own units.

A model weighs a value's error variance against noise of variance 1. So known variances must first be divided by that
of the noise, sigma**2. This takes the sigma at which the model's own estimate of it comes out the same (Paule and
Mandel's estimator), and that scales with the data, so the result does not depend on their units.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import Floats, divide
from pdcal.models.base import Model, ModelData, Params, Posterior


@dataclass(frozen=True)
class WithKnownErrors(Model):
    inner: Model

    def fit(self, data: ModelData) -> Params:
        """The model's own parameters and sigma depend on each other, so each is estimated twice."""
        # Sigma is below the series' level or, where it is a share of a corrected pattern, below 1.
        spans, scale = data.spans, data.weights.to_power(self.inner.plan().pattern_power)
        sigma = divide(spans.sum_by_series(np.abs(spans.value)), spans.sum_by_series(scale.total(spans))).clip(1)
        params = self.inner.fit(data.over_noise(sigma**2))
        first = self._estimate(data, params, sigma)
        size = np.where(first > 0, first, sigma)
        params = self.inner.fit(data.over_noise(self._consistent_sigma(data, params, size) ** 2))
        return params | {"_sigma": self._consistent_sigma(data, params, size)}

    def _estimate(self, data: ModelData, params: Params, assumed: Floats) -> Floats:
        return self.condition(data, params | {"_sigma": assumed}).parameters().get("sigma", np.nan * assumed)

    def _consistent_sigma(self, data: ModelData, params: Params, size: Floats) -> Floats:
        """By bisection. A series too short to estimate it gets the largest, and so keeps its values."""
        high = size * 1e3
        for step in 1e9**0.5 ** np.arange(1, 33):
            high = np.where(self._estimate(data, params, high / step) < high / step, high / step, high)
        return high

    def condition(self, data: ModelData, params: Params) -> Posterior:
        return self.inner.condition(data.over_noise(params["_sigma"] ** 2), params)
