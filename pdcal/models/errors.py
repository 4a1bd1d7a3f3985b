"""The distribution of a posterior's errors: the true sums less their estimates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from pdcal.core.arrays import Floats, Ints


class Errors(Protocol):
    """A row for each sum that was asked for, and a column for each column. They need not be symmetric."""

    @property
    def std(self) -> Floats: ...

    def quantile(self, q: float) -> Floats: ...


@dataclass(frozen=True)
class StudentErrors:
    """Normal errors whose variance is estimated. NaN where there is nothing to estimate it from."""

    std: Floats
    degrees_of_freedom: Ints
    """For each sum."""
    is_exact_std: bool = False
    """Whether `std` is the distribution's own. Otherwise it is the scale, which is a little less."""

    def quantile(self, q: float) -> Floats:
        # A panel has millions of sums and few different degrees, so each quantile is worked out once.
        degrees = np.maximum(self.degrees_of_freedom, 1)
        quantiles = np.bincount(degrees) * 1.0
        (own,) = quantiles.nonzero()
        # By way of the beta distribution, since `stdtrit` has only eight digits in older releases of scipy.
        quantiles[own] = np.sqrt(own / special.betaincinv(own / 2, 0.5, 1 - abs(2 * q - 1)) - own) * np.sign(q - 0.5)
        quantiles = quantiles[degrees] * (np.sqrt(1 - 2 / degrees) if self.is_exact_std else 1)
        return quantiles[:, np.newaxis] * self.std


@dataclass(frozen=True)
class NormalErrors:
    """Normal errors whose variance is known."""

    std: Floats

    def quantile(self, q: float) -> Floats:
        return float(special.ndtri(q)) * self.std


@dataclass(frozen=True)
class ProportionalErrors:
    """Errors that are symmetric in the logarithm of each sum, so that its interval stays above 0."""

    symmetric: Errors
    estimates: Floats
    extent: Floats | float = 1.0
    """How far that is so. With 0 they stay symmetric."""

    @property
    def std(self) -> Floats:
        return self.symmetric.std

    def quantile(self, q: float) -> Floats:
        even = self.symmetric.quantile(q)
        relative = even / np.where(self.estimates != 0, self.estimates, np.inf)
        return (1 - self.extent) * even + self.extent * self.estimates * np.expm1(np.minimum(relative, 300))


@dataclass(frozen=True)
class WidenedErrors:
    """Errors with an independent one added, such as the distance between their centre and the estimates."""

    inner: Errors
    added: Floats | float

    @property
    def std(self) -> Floats:
        return np.hypot(self.inner.std, self.added)

    def quantile(self, q: float) -> Floats:
        own = self.inner.std
        return self.inner.quantile(q) * np.divide(self.std, own, out=np.ones_like(own), where=own > 0)


@dataclass(frozen=True)
class MappedErrors:
    """Other errors in another shape or in other units."""

    inner: Errors
    change: Callable[[Floats], Floats]

    @property
    def std(self) -> Floats:
        return self.change(self.inner.std)

    def quantile(self, q: float) -> Floats:
        return self.change(self.inner.quantile(q))


def student_errors(unit_variances: Floats, noise: Floats, degrees_of_freedom: Ints | None, series: Ints) -> Errors:
    """From each sum's variance for noise of variance 1, and each series' variance of the noise.

    That was estimated with so many degrees of freedom or, with None, is known.
    """
    std = np.sqrt(np.maximum(unit_variances[:, np.newaxis] * noise[series], 0))
    return NormalErrors(std) if degrees_of_freedom is None else StudentErrors(std, degrees_of_freedom[series])


def noise_variance(squares: Floats, divisor: Ints) -> Floats:
    """For each series and column. NaN where the divisor is not above 0."""
    return np.maximum(squares, 0) / np.where(divisor > 0, divisor, np.nan)[:, np.newaxis]
