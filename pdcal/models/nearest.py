"""The span that overlaps most, rescaled by the pattern: the papers' period adjustment."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arrays import Floats, changes, ends_of
from pdcal.core.ranges import Ranges
from pdcal.models.base import Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.pattern_checks import refuse_negative_pattern
from pdcal.models.posterior import Posterior
from pdcal.models.prorata import ProRata, ProRataPosterior, rates


@dataclass(frozen=True)
class Nearest(ProRata):
    """One span's ratio to the pattern for a whole period (Cholette and Chhab 1988, eq. 5.3)."""

    def plan(self) -> Plan:
        return replace(super().plan(), sums_cells=False)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        refuse_negative_pattern(data, "nearest")
        return _NearestPosterior(data, rates(data))


class _NearestPosterior(ProRataPosterior):
    def local_minima(self) -> Ranges:
        return self.segments.take(self.rate.min(axis=1) < 0)

    def mean(self, wanted: Ranges) -> Floats:
        period, segment, _ = wanted.intersect(self.tiles)
        # Where a span and a period do not meet, this is minus their distance.
        overlap = np.minimum(wanted.stop[period], self.segments.stop[segment])
        overlap -= np.maximum(wanted.start[period], self.segments.start[segment])
        best = (overlap == np.maximum.reduceat(overlap, changes(period).nonzero()[0])[period]).nonzero()[0]
        latest = best[ends_of(changes(period[best]))]  # a tie goes to the later span
        return self.rate[segment[latest]] * self.data.weights.total(wanted)[:, np.newaxis]
