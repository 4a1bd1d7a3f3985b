"""`Baseline`: what a series is expected to be before any span is seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import Floats, Ints
from pdcal.core.ranges import Ranges
from pdcal.solver.weights import Weights


@dataclass(frozen=True)
class Baseline:
    """`factor * pattern + constant` in each cell, with a factor and a constant for each series and column."""

    pattern: Weights
    factor: Floats
    constant: Floats

    def sums(self, wanted: Ranges) -> Floats:
        scaled = self.factor[wanted.series] * self.pattern.total(wanted)[:, np.newaxis]
        return scaled + self.constant[wanted.series] * wanted.length[:, np.newaxis]

    def of_series(self, series: Ints) -> Baseline:
        return Baseline(self.pattern.of_series(series), self.factor[series], self.constant[series])
