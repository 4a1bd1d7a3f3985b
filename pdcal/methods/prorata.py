"""Each span shared out in proportion to the pattern: the papers' traditional method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdcal.methods.base import Method, Problem, Solution, open_spans, require_positive
from pdcal.ranges import Floats, Ranges, changes, ends_of, group_sums
from pdcal.solver.knots import Path
from pdcal.solver.linear import SparseLU
from pdcal.solver.sums import diagonal, mean_operator


def rates(problem: Problem, method: str) -> tuple[Ranges, Floats]:
    """Disjoint segments, and each one's value for a unit of the pattern. Every value is taken as binding.

    What a span leaves over after the spans inside it is shared evenly. Where spans cross, the rates
    stay as near to the series' overall rate as the totals allow.
    """
    require_positive(problem, method)
    weights = problem.weights
    spans = open_spans(problem.spans, weights)
    if not len(spans.overlapping()):
        return Ranges(spans.series, spans.start, spans.stop), spans.values / weights.mass(spans)[:, np.newaxis]
    segments = spans.segments()
    segments = segments.take(weights.mass(segments) > 0)
    mass, count = weights.mass(segments), len(problem.extent)
    average, span_mass = mean_operator(spans, segments, mass)
    span_mass = span_mass[:, np.newaxis]
    overall = group_sums(spans.values, spans.series, count) / group_sums(span_mass, spans.series, count)
    share = mass / np.bincount(segments.series, mass)[segments.series]
    system = SparseLU(sparse.block_array([[diagonal(share), average.T], [average, None]]))
    right = np.concatenate([overall[segments.series] * share[:, np.newaxis], spans.values / span_mass])
    return segments, system.solve(right)[: len(segments)]


def widen(segments: Ranges, extent: Ranges) -> Ranges:
    """Give every uncovered cell to the nearest segment."""
    first = changes(segments.series)
    halfway = (segments.stop[:-1] + segments.start[1:]) // 2
    start = np.where(first, extent.start[segments.series], np.append(0, halfway))
    return Ranges(segments.series, start, np.where(ends_of(first), extent.stop[segments.series], np.append(halfway, 0)))


@dataclass(frozen=True)
class ProRata(Method):
    """A constant ratio to the pattern within each span (Cholette and Baldwin 1989, eq. 5.3)."""

    _uses_cells = False
    _alters = False

    def _solve(self, problem: Problem) -> Solution:
        segments, rate = rates(problem, "prorata")
        tiles = widen(segments, problem.extent)
        mass, still = problem.weights.mass(tiles), np.zeros_like(rate)
        return Path(tiles, problem.weights, mass, rate, still, still, rate * mass[:, np.newaxis])
