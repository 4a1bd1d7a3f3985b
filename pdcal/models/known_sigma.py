"""A check on the units of `Denton(sigma=)`."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Floats, group_sums
from pdcal.core.problems import Problem
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.solver.weights import Weights


class SigmaOfRatio(Wrapper):
    """Reports the series for which one step of the ratio to the pattern is said to exceed the ratio itself."""

    def __init__(self, inner: Posterior, scale: Weights, sigma: float, noise: Floats) -> None:
        super().__init__(inner)
        self._scale, self._sigma, self._noise = scale, sigma, noise

    def problems(self) -> list[Problem]:
        spans, count = self.data.spans, len(self.data)
        cell_count = np.bincount(spans.series, spans.length, count)[:, np.newaxis]
        level = group_sums(np.abs(spans.values), spans.series, count) / cell_count
        mean_scale = np.bincount(spans.series, self._scale.total(spans), count)[:, np.newaxis] / cell_count
        step = np.sqrt(self._noise) * mean_scale
        series, columns = ((step > level) & (level > 0)).nonzero()
        step, level = step[series, columns], level[series, columns]
        return [
            *self.inner.problems(),
            Problem("sigma_too_large", series, columns=columns, times=step / level, unit=step / self._sigma),
        ]
