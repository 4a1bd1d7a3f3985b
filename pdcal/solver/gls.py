"""Generalised least squares on sums of a series, through the grid's saddle-point system."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pdcal.core.arrays import Floats, group_sums
from pdcal.core.ranges import Ranges

_GOLDEN = (3 - 5**0.5) / 2


class System(Protocol):
    def solve_with_multipliers(self, totals: Floats) -> tuple[Floats, Floats]: ...
    def log_determinants(self) -> Floats: ...


class Gls:
    """Regress the rows' totals on `design`, for every series at once. The errors are sums of the system's `u`."""

    def __init__(self, system: System, rows: Ranges, totals: Floats, design: Floats, count: int) -> None:
        self._system = system
        columns = np.column_stack([design, totals])
        self.smoothed, weighed = system.solve_with_multipliers(columns)
        """For each regressor and then the totals, the path of `u` that would give its sums."""
        products = group_sums(columns[:, :, np.newaxis] * weighed[:, np.newaxis, :], rows.series, count)
        information, size = products[:, :-1, :-1], design.shape[1]
        scale = np.sqrt(np.maximum(np.einsum("sii->si", information), 1e-300))
        outer = scale[:, :, np.newaxis] * scale[:, np.newaxis, :]
        self.identified = np.linalg.eigvalsh(information / outer).min(axis=1, initial=1.0) > 1e-11
        usable = np.where(self.identified[:, np.newaxis, np.newaxis], information / outer, np.eye(size))
        self.covariance = np.linalg.inv(usable) / outer
        """Of the coefficients, for noise of variance 1."""
        self.coefficients = np.einsum("sij,sj->si", self.covariance, products[:, :-1, -1])
        # From the residuals themselves: subtracting the explained part from the whole would lose digits.
        both = np.column_stack([-self.coefficients, np.ones(count)])[rows.series]
        self.residuals = (columns * both).sum(axis=1)
        self.squares = np.maximum(np.bincount(rows.series, self.residuals * (weighed * both).sum(axis=1)), 0.0)

    def log_likelihood(self, observations: Floats) -> Floats:
        """With the noise's variance at its maximum-likelihood value."""
        variance = np.maximum(self.squares, 1e-300) / observations
        return -(observations * (np.log(2 * np.pi * variance) + 1) + self._system.log_determinants()) / 2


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
