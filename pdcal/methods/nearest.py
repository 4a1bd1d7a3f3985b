"""The span that overlaps most, rescaled by the pattern: the papers' period adjustment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.methods.base import Method, Problem, Solution
from pdcal.methods.prorata import rates, widen
from pdcal.ranges import Floats, Ranges, changes, ends_of
from pdcal.solver.weights import Weights


@dataclass(frozen=True)
class Nearest(Method):
    """One span's ratio to the pattern for a whole period (Cholette and Chhab 1988, eq. 5.3)."""

    _uses_cells = False
    _alters = False

    def _solve(self, problem: Problem) -> Solution:
        segments, rate = rates(problem, "nearest")
        return _Choice(segments, widen(segments, problem.extent), rate, problem.weights)


@dataclass(frozen=True)
class _Choice:
    segments: Ranges
    tiles: Ranges
    rate: Floats
    weights: Weights

    def sums(self, wanted: Ranges) -> Floats:
        period, segment, _ = wanted.intersect(self.tiles)
        # Where a span and a period do not meet, this is minus their distance.
        overlap = np.minimum(wanted.stop[period], self.segments.stop[segment])
        overlap -= np.maximum(wanted.start[period], self.segments.start[segment])
        best = (overlap == np.maximum.reduceat(overlap, changes(period).nonzero()[0])[period]).nonzero()[0]
        latest = best[ends_of(changes(period[best]))]  # a tie goes to the later span
        return self.rate[segment[latest]] * self.weights.mass(wanted)[:, np.newaxis]
