"""Generalised least squares on sums of a series, and the search for a parameter of their covariance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import linalg

from pdcal.core.arrays import Floats, Ints, group_sums
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import RESIDUALS
from pdcal.core.spans import Spans

_GOLDEN = (3 - 5**0.5) / 2


class System(Protocol):
    """The covariance of some spans' totals."""

    def solve(self, totals: Floats) -> tuple[Floats, Floats]:
        """For each column, the path that it implies, and its product with the inverse of the covariance."""

    def log_determinants(self) -> Floats: ...


class Gls:
    """Regress the spans' values on `design`, for every series at once. The design may have no columns."""

    def __init__(self, system: System, spans: Spans, design: Floats) -> None:
        self._system, self._spans = system, spans
        size, count = design.shape[1], spans.series[-1] + 1
        self.paths, weighed = system.solve(np.column_stack([design, spans.value]))
        """For each regressor and then for the values, the path of `u` that would give those totals."""
        products = group_sums(design[:, :, np.newaxis] * weighed[:, np.newaxis, :], spans.series, count)
        scale = np.sqrt(np.einsum("sii->si", products[..., :size]).clip(1e-300))
        outer = scale[:, :, np.newaxis] * scale[:, np.newaxis, :]
        correlation = products[..., :size] / outer
        self.identified = np.linalg.eigvalsh(correlation).min(axis=1, initial=1.0) > 1e-11
        correlation[~self.identified] = np.eye(size)
        self.covariance = np.linalg.inv(correlation) / outer
        """Of each series' coefficients, for noise of variance 1."""
        self.coefficients = np.einsum("sij,sj->si", self.covariance, products[..., size])
        # From the residuals themselves: subtracting the explained part from the whole would lose digits.
        self.residuals = spans.value - self.fitted(design, spans.series)
        self._weighed = weighed[:, size] - self.fitted(weighed[:, :size], spans.series)
        self.squares = np.bincount(spans.series, self.residuals * self._weighed).clip(0)
        """The generalised sum of squared residuals, for each series."""

    def fitted(self, design: Floats, series: Ints) -> Floats:
        """Each row of a design times its series' coefficients."""
        return np.einsum("ri,ri->r", design, self.coefficients[series])

    def log_likelihood(self, observations: Ints | int) -> Floats:
        """With the noise's variance at its maximum-likelihood value."""
        variance = self.squares.clip(1e-300) / observations
        return -(observations * (np.log(2 * np.pi * variance) + 1) + self._system.log_determinants()) / 2

    def restricted_log_likelihood(self, degrees: Ints) -> Floats:
        """With the coefficients and the noise's variance integrated out, for each series and column.

        It leaves out a constant, so it compares only models of the same totals with the same design.
        """

        determinants = self._system.log_determinants() - np.linalg.slogdet(self.covariance)[1]
        return -(degrees * np.log(self.squares.clip(1e-300)) + determinants) / 2

    def one_step_errors(self, in_order: Ints) -> Floats:
        """For one series: the error of predicting each listed span from those before it, for noise of variance 1.

        Spans that are not listed count as known. This takes a dense matrix with a row for each span.
        """
        count, backward = len(self._spans), in_order[::-1]
        if count > RESIDUALS:
            raise CalendarizeError(
                f"diagnostics() would check {count:,} values, and the limit is {RESIDUALS:,}. Fit a shorter stretch.",
                "limit",
            )
        lots = np.array_split(backward, min(1 + count * len(self.paths) // 300_000, len(backward)))
        precision = np.hstack(
            [self._system.solve(1.0 * np.equal.outer(range(count), lot))[1][backward] for lot in lots]
        )
        factor = linalg.cholesky(precision, lower=True, overwrite_a=True)
        return linalg.solve_triangular(factor, self._weighed[backward], lower=True)[::-1]


def maximise(function: Callable[[Floats], Floats], points: Floats, count: int) -> Floats:
    """The maxima of `count` functions of one variable that are evaluated together.

    The best of the sorted `points` brackets each maximum, and golden-section search narrows it. An end point
    that is best comes back exactly.
    """
    values = np.array([function(np.full(count, point)) for point in points])
    best = values.argmax(axis=0)
    low = points[np.maximum(best - 1, 0)]
    high = points[np.minimum(best + 1, len(points) - 1)]
    middle, top = points[best], values.max(axis=0)
    for _ in range(30):
        trial = middle + _GOLDEN * np.where(high - middle > middle - low, high - middle, low - middle)
        value = function(trial)
        better, above = value > top + 1e-13 * np.abs(top), trial > middle
        low = np.where(better & above, middle, np.where(~better & ~above, trial, low))
        high = np.where(better & ~above, middle, np.where(~better & above, trial, high))
        middle = np.where(better, trial, middle)
        top = np.where(better, value, top)
    return middle
