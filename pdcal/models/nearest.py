"""The span that overlaps most, rescaled by the pattern: the papers' period adjustment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import Floats, changes, ends_of
from pdcal.core.ranges import Ranges
from pdcal.models.base import ModelData, Solution
from pdcal.models.prorata import ProRata, widen
from pdcal.solver.weights import Weights


@dataclass(frozen=True)
class Nearest(ProRata):
    """One span's ratio to the pattern for a whole period (Cholette and Chhab 1988, eq. 5.3)."""

    _name = "nearest"

    def _spread(self, data: ModelData, segments: Ranges, rate: Floats) -> Solution:
        return _Choice(segments, widen(segments, data.solved_range), rate, data.weights)


@dataclass(frozen=True)
class _Choice:
    segments: Ranges
    tiles: Ranges
    rate: Floats
    weights: Weights

    def local_minima(self) -> Ranges:
        return self.segments.take(self.rate.min(axis=1) < 0)

    def sums(self, wanted: Ranges) -> Floats:
        period, segment, _ = wanted.intersect(self.tiles)
        # Where a span and a period do not meet, this is minus their distance.
        overlap = np.minimum(wanted.stop[period], self.segments.stop[segment])
        overlap -= np.maximum(wanted.start[period], self.segments.start[segment])
        best = (overlap == np.maximum.reduceat(overlap, changes(period).nonzero()[0])[period]).nonzero()[0]
        latest = best[ends_of(changes(period[best]))]  # a tie goes to the later span
        return self.rate[segment[latest]] * self.weights.mass(wanted)[:, np.newaxis]
