"""A series whose values are all below 0 is modelled as its mirror image, which has logarithms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import Bools, Floats
from pdcal.core.ranges import Ranges
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.solver.sums import Sums
from pdcal.solver.weights import Weights


@dataclass(frozen=True)
class _TurnedErrors:
    inner: Errors
    is_turned: Bools

    @property
    def std(self) -> Floats:
        return self.inner.std

    def quantile(self, q: float) -> Floats:
        return np.where(self.is_turned, -self.inner.quantile(1 - q), self.inner.quantile(q))


class TurnedBack(Wrapper):
    """`inner` is of the `data` with the signs of some series turned."""

    def __init__(self, inner: Posterior, data: ModelData, is_turned: Bools) -> None:
        super().__init__(inner)
        self.data, self._is_turned = data, is_turned[:, np.newaxis]

    def mean(self, wanted: Ranges) -> Floats:
        return np.where(self._is_turned[wanted.series], -1, 1) * self.inner.mean(wanted)

    def errors(self, wanted: Sums) -> Errors:
        return _TurnedErrors(self.inner.errors(wanted), self._is_turned[wanted.series])

    def local_minima(self) -> Ranges:
        return self.data.solved_range

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        return Posterior.above_zero(self, scale)
