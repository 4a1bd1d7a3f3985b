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

WEEKDAYS = 6
"""The coefficients that are free: Sunday's is minus their sum."""
LEAST_VARIANCE = 1e-10
"""In days squared. Below this a fit is exact but for rounding, which must not pass for movement."""


class State(NamedTuple):
    """A mean and its covariance, or one of each for every month."""

    mean: Floats
    covariance: Floats


class Likelihood(NamedTuple):
    loglik: float
    """Diffuse, if the start is unknown."""
    sigma2: float
    """The noise variance that maximises it."""


@dataclass(frozen=True)
class Model:
    """`y[t] = design[t] @ coefficients[t] + noise`, where the weekdays' differences of `order` are white.

    Any further column of the design, which is Easter's, has a constant coefficient. The state holds this month's
    coefficients, and then under order 2 last month's for the weekdays.
    """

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

    @property
    def size(self) -> int:
        """Of the state."""
        return self.width + WEEKDAYS * (self.order - 1)

    @cached_property
    def transition(self) -> Floats:
        """Eq. 4.12 and 4.13."""
        transition = np.eye(self.size)
        if self.order == 2:
            weekdays = np.r_[:WEEKDAYS, self.width : self.size]
            transition[np.ix_(weekdays, weekdays)] = np.kron([[2.0, -1.0], [1.0, 0.0]], np.eye(WEEKDAYS))
        return transition

    def shocks(self, ratio: complex) -> NDArray[Any]:
        """The covariance of the state's shocks. They move this month's weekdays, and nothing else."""
        return ratio * np.diag(np.arange(self.size) < WEEKDAYS).astype(float)

    @cached_property
    def diffuse_end(self) -> int:
        """The last month of the diffuse period: the first whose past and present determine the state.

        It is -1 if the start is known, and the number of months if the state is never determined.
        """
        if self.start is not None:
            return -1
        time = np.arange(len(self.y)) - self.seen.argmax()
        slopes = [self.design[:, :WEEKDAYS] * time[:, np.newaxis]] if self.order == 2 else []
        rows = np.hstack([self.design, *slopes])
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
        transition, shocks = model.transition, model.shocks(ratio)
        count, size = len(model.y), len(transition)
        if model.start is None:
            mean = np.hstack([np.zeros((size, 1)), np.eye(size)])
            covariance = np.zeros((size, size))
        else:
            mean = transition @ model.start.mean[:, np.newaxis]
            covariance = transition @ model.start.covariance @ transition.T + shocks
        self._rows = np.pad(model.design, ((0, 0), (0, size - model.width)))
        self._means = np.empty((count, *mean.shape), shocks.dtype)
        self._covariances = np.empty((count, size, size), shocks.dtype)
        self._gains = np.zeros((count, size), shocks.dtype)
        self._errors = np.zeros((count, mean.shape[1]), shocks.dtype)
        self._variances = np.ones(count, shocks.dtype)
        for t, (row, seen) in enumerate(zip(self._rows, model.seen, strict=True)):
            if seen:
                error = -row @ mean
                error[0] += model.y[t]
                with_error = covariance @ row  # the state's covariance with the error
                variance = row @ with_error + 1
                gain = with_error / variance
                mean = mean + gain[:, np.newaxis] * error
                covariance = covariance - gain[:, np.newaxis] * with_error
                self._gains[t], self._errors[t], self._variances[t] = gain, error, variance
            self._means[t], self._covariances[t] = mean, covariance
            mean = transition @ mean
            covariance = transition @ covariance @ transition.T + shocks
            covariance = (covariance + covariance.T) / 2
        self._scaled_errors = self._errors / self._variances[:, np.newaxis]

    @staticmethod
    def _first_state(products: Floats) -> State:
        """Generalised least squares from the errors' cross products. The mean leads with a 1."""
        covariance = np.linalg.inv(products[..., 1:, 1:])
        mean = -(covariance @ products[..., 1:, :1])
        return State(np.concatenate([np.ones_like(products[..., :1, :1]), mean], axis=-2), covariance)

    def _first_state_by_month(self) -> State:
        """The first state as estimated in each month: NaN until it is determined."""
        products = (self._errors[:, :, np.newaxis] * self._scaled_errors[:, np.newaxis]).cumsum(axis=0)
        early = max(self.model.diffuse_end, 0)
        known = self._first_state(products[early:])
        padding = ((early, 0), (0, 0), (0, 0))
        return State(
            np.pad(known.mean, padding, constant_values=np.nan),
            np.pad(known.covariance, padding, constant_values=np.nan),
        )

    def likelihood(self) -> Likelihood:
        """Eq. 4.15."""
        products = self._errors.T @ self._scaled_errors
        errors = (self._errors @ self._first_state(products).mean)[:, 0]
        count = int(self.model.seen.sum())
        unknowns = len(products) - 1
        degrees_of_freedom = count - unknowns
        sigma2 = max(float((errors**2 / self._variances).sum()) / degrees_of_freedom, LEAST_VARIANCE)
        log_determinant = np.log(self._variances).sum() + np.linalg.slogdet(products[1:, 1:]).logabsdet
        deviance = count * np.log(2 * np.pi) + degrees_of_freedom * (np.log(sigma2) + 1) + log_determinant
        return Likelihood(-float(deviance) / 2, sigma2)

    def innovations(self, after: int) -> tuple[Floats, Floats]:
        """The prediction errors and their variances in the observed months after `after`, at least `diffuse_end`."""
        months = self.model.seen.nonzero()[0]
        months = months[months > after]
        errors, variances = self._errors[months], self._variances[months]
        if self.model.start is not None:
            return errors[:, 0], variances
        first = self._first_state_by_month()
        mean = first.mean[months - 1]
        covariance = first.covariance[months - 1]
        added = np.einsum("ti,tij,tj->t", errors[:, 1:], covariance, errors[:, 1:])
        return (errors * mean[:, :, 0]).sum(axis=1), variances + added

    @staticmethod
    def _given_first_state(means: Floats, covariances: Floats, first: State) -> State:
        """Put an estimate of the first state into the augmented means, and add its uncertainty."""
        slopes = means[:, :, 1:]
        return State((means @ first.mean)[:, :, 0], covariances + slopes @ first.covariance @ slopes.swapaxes(1, 2))

    def filtered(self) -> State:
        """Each month's state from the months up to it."""
        return self._given_first_state(self._means, self._covariances, self._first_state_by_month())

    def smoothed(self) -> State:
        """Each month's state from all months: eq. 4.9 and 4.10, in a form that needs no inverse at ratio 0."""
        transition = self.model.transition
        means, covariances = self._means.copy(), self._covariances.copy()
        # What the later months say of the state: the slope of their log-likelihood, and its curvature.
        score = np.zeros(means.shape[1:])
        information = np.zeros(transition.shape)
        for t in reversed(range(len(means))):
            means[t] += covariances[t] @ score
            covariances[t] -= covariances[t] @ information @ covariances[t]
            if self.model.seen[t]:
                row = self._rows[t]
                kept = np.eye(len(transition)) - np.outer(self._gains[t], row)
                score = np.outer(row, self._scaled_errors[t]) + kept.T @ score
                information = np.outer(row, row) / self._variances[t] + kept.T @ information @ kept
            score = transition.T @ score
            information = transition.T @ information @ transition
        return self._given_first_state(means, covariances, self._first_state(self._errors.T @ self._scaled_errors))
