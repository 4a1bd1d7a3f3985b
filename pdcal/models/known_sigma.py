"""A check on the units of `Denton(sigma=)`."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Floats, group_sums
from pdcal.core.problems import Problem, Reason
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.solver.weights import Weights

_LARGER_THAN_THE_RATIO = (
    "sigma is {times:,.3g} times its whole ratio to the pattern, so its intervals are very wide. Beside a pattern, "
    "sigma is a change in that ratio. If yours is in the data's units, divide it by {unit:,.4g}."
)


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
        reason = Reason(_LARGER_THAN_THE_RATIO, times=step / level, unit=step / self._sigma)
        return [*self.inner.problems(), Problem(reason, series=series, columns=columns, action="kept")]
