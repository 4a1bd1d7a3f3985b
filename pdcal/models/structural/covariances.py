"""The covariances of the seven parts between weighted means of steps, for a batch of layouts at once.

A layout is the dates and the pattern of a window's spans. Series that share one share these covariances.
"""

from __future__ import annotations

import copy

import numpy as np

from pdcal.core.arrays import Floats

_HARMONICS = np.arange(1, 7)
_SMOOTH = _HARMONICS**-3.0 / np.sum(_HARMONICS**-3.0)
_ROUGH_ON_MONTHS = np.array([2, 2, 2, 2, 2, 1]) / 12  # 1 for the same month of the year, less 1/12
_ROUGH_ON_DAYS = _HARMONICS**-2.0 / np.sum(_HARMONICS**-2.0)


class Covariances:
    """`time` is each step's middle, in years from the first span's start, and `noise` its noise's variance.

    Both have a row for each layout. Before the first span, the walks run backwards from it.
    """

    def __init__(self, time: Floats, noise: Floats, cells_per_year: float) -> None:
        self._time, self._noise = time[:, :, np.newaxis], noise[:, :, np.newaxis]
        angles = 2 * np.pi * self._time * _HARMONICS
        # A quarter or a year averages out the faster waves.
        kept = np.sinc(_HARMONICS / cells_per_year) if cells_per_year < 12 else 1.0
        self._waves = np.concatenate([np.cos(angles) * kept, np.sin(angles) * kept], axis=2)
        self._smooth = np.tile(_SMOOTH, 2)
        self._rough = np.tile(_ROUGH_ON_DAYS if cells_per_year > 12 else _ROUGH_ON_MONTHS, 2)

        distance, is_after = np.abs(self._time), self._time > 0
        self._walk = np.minimum(distance, distance.swapaxes(1, 2))
        if not is_after.all():
            self._walk *= is_after == is_after.swapaxes(1, 2)
        self._integrated = np.maximum(distance / 2, distance.swapaxes(1, 2) / 2)
        self._integrated -= self._walk / 6
        self._integrated *= self._walk
        self._integrated *= self._walk
        self._moving = (self._waves * (self._smooth + self._rough) / 2) @ self._waves.swapaxes(1, 2)
        self._moving *= self._walk

    def take(self, layouts: slice) -> Covariances:
        taken = copy.copy(self)
        taken._time, taken._noise, taken._waves = self._time[layouts], self._noise[layouts], self._waves[layouts]
        taken._walk, taken._integrated = self._walk[layouts], self._integrated[layouts]
        taken._moving = self._moving[layouts]
        return taken

    def with_steps(self, means: Floats) -> Floats:
        """By layout, part, step and mean. `means` has a weight for each layout, step and mean."""
        waves = self._waves.swapaxes(1, 2) @ means
        parts = [
            self._time * (self._time.swapaxes(1, 2) @ means),
            self._walk @ means,
            self._integrated @ means,
            self._noise * means,
            (self._waves * self._smooth) @ waves,
            (self._waves * self._rough) @ waves,
            self._moving @ means,
        ]
        return np.stack(parts, axis=1)
