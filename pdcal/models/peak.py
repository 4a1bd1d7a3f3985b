"""`kind="peak"`, whatever the method: a period's peak is the largest among the spans that touch it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import Floats, is_run_start, mask_of
from pdcal.core.ranges import Ranges, touching, widen
from pdcal.models.base import ModelWithoutParams, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.posterior import Posterior


@dataclass(frozen=True)
class Peak(ModelWithoutParams):
    def plan(self) -> Plan:
        return Plan(batch_by="spans", alterable=False, rescale=False)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        return _PeakPosterior(data)


class _PeakPosterior(Posterior):
    def mean(self, wanted: Ranges) -> Floats:
        """A range that no span touches takes the peak of the nearest covered days."""
        spans, peaks = self.data.spans, np.full((len(wanted), self.data.width), -np.inf)
        own, span = touching(wanted, spans)
        np.maximum.at(peaks, own, spans.values[span])
        untouched = (~mask_of(own, len(wanted))).nonzero()[0]
        if len(untouched):
            segments = spans.segments()
            own, segment, _ = wanted.take(untouched).intersect(widen(segments, self.data.solved_range))
            peaks[untouched] = np.maximum.reduceat(self.mean(segments)[segment], is_run_start(own).nonzero()[0])
        return peaks
