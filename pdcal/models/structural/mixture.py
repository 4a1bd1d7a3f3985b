"""Averaging over the variances: each draw is a Gaussian model with a free level, weighed by its marginal likelihood.

Arrays are by layout and draw, and then by span and by the series that share the layout.
"""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats
from pdcal.models.structural.covariances import Covariances
from pdcal.models.structural.priors import SCALE_DEGREES, variance_draws
from pdcal.solver.stacked import StackedCholesky

_RIDGE = 1e-13
"""Keeps the covariances positive definite, in spite of rounding, where two spans are almost the same."""


def for_each_draw(by_part: Floats) -> Floats:
    """From an array by layout and part to one by layout and draw, with each part at its drawn variance."""
    flat = by_part.reshape(*by_part.shape[:2], -1)
    return (variance_draws() @ flat).reshape(len(by_part), -1, *by_part.shape[2:])


class Smoothed(NamedTuple):
    level: Floats
    """By layout and series."""
    parts: Floats
    """By layout, part, step and series."""

    @property
    def path(self) -> Floats:
        return self.level[:, np.newaxis] + self.parts.sum(axis=1)


class Mixture:
    """`spans` has the weights of each span's mean, by layout, step and span. `observed` has those means."""

    def __init__(self, covariances: Covariances, spans: Floats, observed: Floats) -> None:
        self._covariances, self._with_steps = covariances, covariances.with_steps(spans)
        between_spans, each = spans.swapaxes(1, 2)[:, np.newaxis] @ self._with_steps, np.arange(spans.shape[2])
        between_spans[..., each, each] *= 1 + _RIDGE
        self._factors = StackedCholesky(for_each_draw(between_spans))
        ones = np.ones((*observed.shape[:2], 1))
        whitened = self._factors.forward(np.concatenate([ones, observed], axis=2)[:, np.newaxis])
        self._ones = whitened[..., :1]
        self._level_precision = (self._ones**2).sum(axis=2)
        self._level, self._residuals = self._without_level(whitened[..., 1:])

        self.degrees_of_freedom = SCALE_DEGREES + observed.shape[1] - 1
        self.scale = (SCALE_DEGREES + (self._residuals**2).sum(axis=2)) / self.degrees_of_freedom
        """The factor on all the variances, by layout, draw and series."""
        log_determinant = self._factors.log_determinants()[..., np.newaxis] + np.log(self._level_precision)
        log_likelihood = -(log_determinant + self.degrees_of_freedom * np.log(self.scale)) / 2
        weights = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
        self.weights = weights / weights.sum(axis=1, keepdims=True)

    def of_one(self, layout: int, series: int) -> Mixture:
        """The same for one series of one layout."""
        one, own, column = copy.copy(self), slice(layout, layout + 1), slice(series, series + 1)
        one._covariances, one._factors = self._covariances.take(own), self._factors.take(own)
        one._with_steps, one._ones = self._with_steps[own], self._ones[own]
        one._level_precision = self._level_precision[own]
        one._level, one._residuals = self._level[own, ..., column], self._residuals[own, ..., column]
        one.scale, one.weights = self.scale[own, ..., column], self.weights[own, ..., column]
        return one

    def _variance_factors(self) -> Floats:
        """Each draw's weight times the mean of its factor on the variances."""
        return self.weights * self.scale * self.degrees_of_freedom / (self.degrees_of_freedom - 2)

    def mean_variances(self) -> Floats:
        """The posterior mean of each part's variance, by layout, part and series."""
        return variance_draws().T @ self._variance_factors()

    def _without_level(self, whitened: Floats) -> tuple[Floats, Floats]:
        """Generalised least squares on a constant."""
        level = (self._ones * whitened).sum(axis=2) / self._level_precision
        return level, whitened - self._ones * level[:, :, np.newaxis]

    def smooth(self, observed: Floats | None = None) -> Smoothed:
        """The mean over the draws, given these means of the spans, or else those that weighed the draws."""
        level, residuals = self._level, self._residuals
        if observed is not None:
            level, residuals = self._without_level(self._factors.forward(observed[:, np.newaxis]))
        loads = self._factors.backward(residuals) * self.weights[:, :, np.newaxis]
        by_part = variance_draws().T @ loads.reshape(*loads.shape[:2], -1)
        parts = self._with_steps @ by_part.reshape(len(loads), -1, *loads.shape[2:])
        return Smoothed((level * self.weights).sum(axis=1), parts)

    def _explained(self, means: Floats) -> tuple[Floats, Floats]:
        """The whitened covariances of the spans with some weighted sums, and what is left of the level in each."""
        whitened = self._factors.forward(for_each_draw(self._with_steps.swapaxes(2, 3) @ means[:, np.newaxis]))
        return whitened, means.sum(axis=1)[:, np.newaxis] - (self._ones * whitened).sum(axis=2)

    def _predicted(self, means: Floats, whitened: Floats) -> Floats:
        totals = means.sum(axis=1)[:, np.newaxis, :, np.newaxis]
        return totals * self._level[:, :, np.newaxis] + whitened.swapaxes(2, 3) @ self._residuals

    def predict(self, means: Floats) -> tuple[Floats, Floats]:
        """Each draw's mean of some weighted sums, by sum and series; and their variances for a scale of 1."""
        whitened, level_left = self._explained(means)
        prior = for_each_draw((self._covariances.with_steps(means) * means[:, np.newaxis]).sum(axis=2))
        variances = prior - (whitened**2).sum(axis=2) + level_left**2 / self._level_precision
        return self._predicted(means, whitened), np.maximum(variances, 0)

    def covariance(self, means: Floats) -> Floats:
        """Between some weighted sums, over all draws, where there is one layout and one series."""
        whitened, level_left = self._explained(means)
        predicted, weights = self._predicted(means, whitened)[0, :, :, 0], self.weights[0, :, 0]
        spread = self._variance_factors()[0, :, 0]
        prior = means[0].T @ np.tensordot(
            self.mean_variances()[0, :, 0], self._covariances.with_steps(means)[0], axes=1
        )
        explained = (whitened[0] * np.sqrt(spread)[:, np.newaxis, np.newaxis]).reshape(-1, means.shape[2])
        of_level = level_left[0] * np.sqrt(spread / self._level_precision[0, :, 0])[:, np.newaxis]
        between_draws = (predicted - weights @ predicted) * np.sqrt(weights)[:, np.newaxis]
        return prior - explained.T @ explained + of_level.T @ of_level + between_draws.T @ between_draws
