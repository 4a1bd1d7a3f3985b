"""The errors of the structural model: for each sum, a mixture of Student's t distributions, one for each draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from pdcal.core.arrays import Bools, Floats, Ints

_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class MixtureErrors:
    """The first three arrays have a row for each sum and a column for each draw, and are in the model's own terms."""

    weights: Floats
    centres: Floats
    """Less their weighted mean."""
    scales: Floats
    degrees_of_freedom: Ints
    unit: Floats
    """What 1 is in the data's units. With logarithms, this is the estimate. It is negative for a mirrored series."""
    in_logs: Bools

    def _own_std(self) -> Floats:
        of_t = (self.degrees_of_freedom / (self.degrees_of_freedom - 2))[:, np.newaxis]
        return np.sqrt((self.weights * (self.centres**2 + of_t * self.scales**2)).sum(axis=1))

    @property
    def std(self) -> Floats:
        return (np.abs(self.unit) * self._own_std())[:, np.newaxis]

    def quantile(self, q: float) -> Floats:
        own, is_mirrored = self._own_quantile(q), self.unit < 0
        if is_mirrored.any():  # the upper end of its interval is the lower end of its mirror image's
            own = np.where(is_mirrored, self._own_quantile(1 - q), own)
        with np.errstate(over="ignore"):  # far from the spans, an interval in logarithms may have no upper end
            return (self.unit * np.where(self.in_logs, np.expm1(np.minimum(own, 700)), own))[:, np.newaxis]

    def _own_quantile(self, q: float) -> Floats:
        """Newton's method, kept within a bracket: the mixture's quantile lies between those of its draws."""
        degrees, place = np.unique(self.degrees_of_freedom, return_inverse=True)
        of_draws = self.centres + self.scales * special.stdtrit(degrees, q)[place, np.newaxis]
        matters = self.weights > _NEGLIGIBLE
        low, high = np.where(matters, of_draws, np.inf).min(axis=1), np.where(matters, of_draws, -np.inf).max(axis=1)
        peak = np.exp(special.gammaln((degrees + 1) / 2) - special.gammaln(degrees / 2)) / np.sqrt(np.pi * degrees)
        x, tolerance = np.clip((self.weights * of_draws).sum(axis=1), low, high), 1e-7 * self._own_std()
        moving = high - low > tolerance
        for _ in range(60):
            row, draw = (matters & moving[:, np.newaxis]).nonzero()
            if not len(row):
                break
            weight, scale, own = self.weights[row, draw], np.maximum(self.scales[row, draw], 1e-150), place[row]
            t = (x[row] - self.centres[row, draw]) / scale
            excess = np.bincount(row, weight * special.stdtr(degrees[own], t), len(x)) - q
            density = weight * peak[own] / scale * (1 + t**2 / degrees[own]) ** (-(degrees[own] + 1) / 2)
            low, high = np.where(moving & (excess < 0), x, low), np.where(moving & (excess >= 0), x, high)
            trial = x - excess / np.maximum(np.bincount(row, density, len(x)), 1e-300)
            trial = np.where((trial >= low) & (trial <= high), trial, (low + high) / 2)
            x, moving = np.where(moving, trial, x), moving & (np.abs(trial - x) > tolerance)
        return x
