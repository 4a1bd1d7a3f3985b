"""Generalised least squares on sums of a series, through the grid's saddle-point system."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pdcal.core.arrays import Floats, Ints, group_sums
from pdcal.core.ranges import Ranges

_GOLDEN = (3 - 5**0.5) / 2


class System(Protocol):
    def solve_with_multipliers(self, totals: Floats) -> tuple[Floats, Floats]: ...
    def log_determinants(self) -> Floats: ...


class Gls:
    """Regress the rows' totals on `design`, for every series and column at once.

    The errors are sums of the system's `u`. The design may have no columns, and then the totals are the residuals.
    """

    def __init__(self, system: System, rows: Ranges, totals: Floats, design: Floats, count: int) -> None:
        self._system, size = system, design.shape[1]
        smoothed, weighed = system.solve_with_multipliers(np.hstack([design, totals]))
        self.smoothed_design = smoothed[:, :size]
        """For each regressor, the path of `u` that would give its totals."""
        self.smoothed_totals = smoothed[:, size:]
        products = group_sums(design[:, :, np.newaxis] * weighed[:, np.newaxis, :], rows.series, count)
        information = products[:, :, :size]
        scale = np.sqrt(np.maximum(np.einsum("sii->si", information), 1e-300))
        outer = scale[:, :, np.newaxis] * scale[:, np.newaxis, :]
        self.identified = np.linalg.eigvalsh(information / outer).min(axis=1, initial=1.0) > 1e-11
        usable = np.where(self.identified[:, np.newaxis, np.newaxis], information / outer, np.eye(size))
        self.covariance = np.linalg.inv(usable) / outer
        """Of each series' coefficients, for noise of variance 1."""
        self.coefficients = self.covariance @ products[:, :, size:]
        """By series, regressor and column."""

        # From the residuals themselves: subtracting the explained part from the whole would lose digits.
        self.residuals = totals - self.fitted(design, rows.series)
        weighed_residuals = weighed[:, size:] - self.fitted(weighed[:, :size], rows.series)
        self.squares = np.maximum(group_sums(self.residuals * weighed_residuals, rows.series, count), 0.0)
        """The generalised sum of squared residuals, for each series and column."""

    def fitted(self, design: Floats, series: Ints) -> Floats:
        """Each row of a design times its series' coefficients."""
        return np.einsum("ri,ric->rc", design, self.coefficients[series])

    def log_likelihood(self, observations: Floats) -> Floats:
        """Of each series' first column, with the noise's variance at its maximum-likelihood value."""
        variance = np.maximum(self.squares[:, 0], 1e-300) / observations
        return -(observations * (np.log(2 * np.pi * variance) + 1) + self._system.log_determinants()) / 2

    def restricted_log_likelihood(self, degrees_of_freedom: Ints) -> Floats:
        """With the coefficients and the noise's variance integrated out, for each series and column.

        It leaves out a constant, so it compares only models of the same totals with the same design.
        """
        determinants = self._system.log_determinants() - np.linalg.slogdet(self.covariance)[1]
        misfit = degrees_of_freedom[:, np.newaxis] * np.log(np.maximum(self.squares, 1e-300))
        return -(misfit + determinants[:, np.newaxis]) / 2


def maximise(function: Callable[[Floats], Floats], points: Floats, count: int) -> Floats:
    """The maxima of `count` functions of one variable that are evaluated together.

    The best of the sorted `points` brackets each maximum, and golden-section search narrows it. An end point
    that is best comes back exactly.
    """
    values = np.array([function(np.full(count, point)) for point in points])
    best = values.argmax(axis=0)
    low, high = points[np.maximum(best - 1, 0)], points[np.minimum(best + 1, len(points) - 1)]
    middle, top = points[best], values.max(axis=0)
    for _ in range(30):
        trial = middle + _GOLDEN * np.where(high - middle > middle - low, high - middle, low - middle)
        value = function(trial)
        better, above = value > top + 1e-13 * np.abs(top), trial > middle
        low = np.where(better & above, middle, np.where(~better & ~above, trial, low))
        high = np.where(better & ~above, middle, np.where(~better & above, trial, high))
        middle, top = np.where(better, trial, middle), np.where(better, value, top)
    return middle
