"""The Kalman filter and smoother for a regression whose coefficients move (Dagum and Quenneville 1989, section 4).

Variances are in units of the noise variance. An unknown first state is handled exactly, by augmentation: every
mean is a matrix, whose first column is its value for a first state of 0 and whose others are its slopes in that state.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats

LEAST_VARIANCE = 1e-10
"""In days squared. Below this a fit is exact but for rounding, which must not pass for movement."""


class State(NamedTuple):
    """A mean and its covariance, or one of each for every month."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True)
class Model:
    """`y[t] = design[t] @ coefficients[t] + noise`, where the coefficients' differences of `order` are white."""

    y: Floats
    """NaN where missing."""
    design: Floats
    order: int
    start: State | None = None
    """The state of the month before the first. None when nothing is known of it."""

    @cached_property
    def seen(self) -> Bools:
        return ~np.isnan(self.y)

    @property
    def width(self) -> int:
        return self.design.shape[1]

    @cached_property
    def transition(self) -> Floats:
        """Eq. 4.12 and 4.13."""
        return np.kron([[1.0]] if self.order == 1 else [[2.0, -1.0], [1.0, 0.0]], np.eye(self.width))

    def shocks(self, ratio: complex) -> NDArray[Any]:
        return ratio * np.diag(np.arange(self.width * self.order) < self.width)

    @cached_property
    def settled(self) -> int:
        """The first month whose past and present determine the state; the number of months if there is none."""
        if self.start is not None:
            return -1
        time = np.arange(len(self.y)) - self.seen.argmax()
        rows = np.hstack([self.design * (time**power)[:, np.newaxis] for power in range(self.order)])
        products = np.zeros((rows.shape[1], rows.shape[1]))
        for month in self.seen.nonzero()[0]:
            products += np.outer(rows[month], rows[month])
            scale = np.sqrt(products.diagonal())
            if scale.all() and np.linalg.eigvalsh(products / np.outer(scale, scale))[0] > 1e-8:
                return int(month)
        return len(self.y)


class Run:
    """One pass of the filter (eq. 4.3 to 4.8). A complex ratio carries derivatives in the imaginary parts."""

    def __init__(self, model: Model, ratio: complex) -> None:
        self.model = model
        step, shocks, count = model.transition, model.shocks(ratio), len(model.y)
        size = len(step)
        if model.start is None:
            mean, covariance = np.eye(size, size + 1, 1), np.zeros((size, size))
        else:
            mean, covariance = step @ model.start.mean[:, np.newaxis], step @ model.start.covariance @ step.T + shocks
        self._rows = np.pad(model.design, ((0, 0), (0, size - model.width)))
        self._means = np.empty((count, *mean.shape), shocks.dtype)
        self._covariances = np.empty((count, size, size), shocks.dtype)
        self._gains = np.zeros((count, size), shocks.dtype)
        self._errors = np.zeros((count, mean.shape[1]), shocks.dtype)
        self._variances = np.ones(count, shocks.dtype)
        for t, (row, seen) in enumerate(zip(self._rows, model.seen, strict=True)):
            if seen:
                link, error = covariance @ row, -row @ mean
                error[0] += model.y[t]
                variance = row @ link + 1
                gain = link / variance
                mean, covariance = mean + gain[:, np.newaxis] * error, covariance - gain[:, np.newaxis] * link
                self._gains[t], self._errors[t], self._variances[t] = gain, error, variance
            self._means[t], self._covariances[t] = mean, covariance
            mean, covariance = step @ mean, step @ covariance @ step.T + shocks
            covariance = (covariance + covariance.T) / 2
        self._scaled = self._errors / self._variances[:, np.newaxis]

    @staticmethod
    def _first_state(products: Floats) -> State:
        """Generalised least squares from the errors' cross products. The mean leads with a 1."""
        covariance = np.linalg.inv(products[..., 1:, 1:])
        mean = -(covariance @ products[..., 1:, :1])
        return State(np.concatenate([np.ones_like(products[..., :1, :1]), mean], axis=-2), covariance)

    def _so_far(self) -> State:
        """The first state as estimated in each month: NaN until it is determined."""
        products = (self._errors[:, :, np.newaxis] * self._scaled[:, np.newaxis]).cumsum(axis=0)
        early = max(self.model.settled, 0)
        known = self._first_state(products[early:])
        return State(*(np.pad(part, ((early, 0), (0, 0), (0, 0)), constant_values=np.nan) for part in known))

    def likelihood(self) -> tuple[float, float]:
        """The log-likelihood, diffuse if the start is unknown, and the noise variance that maximises it (eq. 4.15)."""
        products, count = self._errors.T @ self._scaled, int(self.model.seen.sum())
        errors, freedom = (self._errors @ self._first_state(products).mean)[:, 0], count - len(products) + 1
        sigma2 = max(float((errors**2 / self._variances).sum()) / freedom, LEAST_VARIANCE)
        determinant = np.log(self._variances).sum() + np.linalg.slogdet(products[1:, 1:])[1]
        return -float(count * np.log(2 * np.pi) + freedom * (np.log(sigma2) + 1) + determinant) / 2, sigma2

    def innovations(self, after: int) -> tuple[Floats, Floats]:
        """The prediction errors and their variances in the observed months after one that is settled."""
        months = self.model.seen.nonzero()[0]
        months = months[months > after]
        errors, variances = self._errors[months], self._variances[months]
        if self.model.start is not None:
            return errors[:, 0], variances
        mean, covariance = (part[months - 1] for part in self._so_far())
        added = np.einsum("ti,tij,tj->t", errors[:, 1:], covariance, errors[:, 1:])
        return (errors * mean[:, :, 0]).sum(axis=1), variances + added

    @staticmethod
    def _given(means: Floats, covariances: Floats, first: State) -> State:
        slopes = means[:, :, 1:]
        return State((means @ first.mean)[:, :, 0], covariances + slopes @ first.covariance @ slopes.swapaxes(1, 2))

    def filtered(self) -> State:
        """Each month's state from the months up to it."""
        return self._given(self._means, self._covariances, self._so_far())

    def smoothed(self) -> State:
        """Each month's state from all months: eq. 4.9 and 4.10, in a form that needs no inverse at ratio 0."""
        step, means, covariances = self.model.transition, self._means.copy(), self._covariances.copy()
        pull, precision = np.zeros(means.shape[1:]), np.zeros(step.shape)
        for t in reversed(range(len(means))):
            means[t] += covariances[t] @ pull
            covariances[t] -= covariances[t] @ precision @ covariances[t]
            if self.model.seen[t]:
                row = self._rows[t]
                kept = np.eye(len(step)) - np.outer(self._gains[t], row)
                pull = np.outer(row, self._scaled[t]) + kept.T @ pull
                precision = np.outer(row, row) / self._variances[t] + kept.T @ precision @ kept
            pull, precision = step.T @ pull, step.T @ precision @ step
        return self._given(means, covariances, self._first_state(self._errors.T @ self._scaled))
