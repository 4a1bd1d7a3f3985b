"""`kind="peak"`, whatever the method: a period's peak is the largest among the spans that touch it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import Floats, greatest
from pdcal.core.ranges import Ranges, touching, widen
from pdcal.models.base import Model, ModelData, Params, Plan, Posterior


@dataclass(frozen=True)
class Peak(Model):
    def plan(self) -> Plan:
        return Plan(batch_by="spans", alterable=False)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        return _PeakPosterior(data)


class _PeakPosterior(Posterior):
    def mean(self, wanted: Ranges) -> Floats:
        """A range that no span touches takes the peak of the nearest covered days."""
        spans = self.data.spans
        own, span = touching(wanted, spans)
        peaks = greatest(spans.value[span], own, len(wanted), -np.inf)
        if np.isinf(peaks).any():
            own, segment, _ = wanted.intersect(widen(spans.segments(), self.data.solved))
            peaks = np.where(
                np.isinf(peaks), greatest(self.mean(spans.segments())[segment], own, len(wanted), -np.inf), peaks
            )
        return peaks
