"""Each span shared out in proportion to the pattern: the papers' traditional method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.methods.base import Method, Problem, Solution, open_spans, require_positive
from pdcal.methods.nonnegative import Combined
from pdcal.ranges import Bools, Floats, Ranges, changes, ends_of, group_sums
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.grid import Differences, GridSystem
from pdcal.solver.path import Path
from pdcal.solver.sums import Cells, diagonal
from pdcal.solver.weights import Weights
from pdcal.spans import Spans


def _on_segments(spans: Spans, weights: Weights) -> tuple[Ranges, Cells, Ranges, Floats]:
    """The segments that have weight, a grid with a cell for each, the spans on that grid, and its weights."""
    segments = spans.segments()
    segments = segments.take(weights.mass(segments) > 0)
    first, stop = segments.start_key.searchsorted(spans.start_key), segments.start_key.searchsorted(spans.stop_key)
    rows = Ranges(spans.series, first, stop)
    return segments, Cells(rows.hull()), rows, weights.mass(segments)


def rates(problem: Problem, method: str, nonnegative: bool = False) -> tuple[Ranges, Floats, Bools]:
    """Disjoint segments, each one's value for a unit of the pattern, and the series for which that worked.

    What a span leaves over after the spans inside it is shared evenly. Where spans cross, the rates
    stay as near to the series' overall rate as the totals allow.
    """
    require_positive(problem, method)
    spans, count = open_spans(problem.spans, problem.weights), len(problem.extent)
    span_mass, worked = problem.weights.mass(spans)[:, np.newaxis], np.ones(count, dtype=bool)
    if not len(spans.overlapping()):
        return Ranges(spans.series, spans.start, spans.stop), spans.values / span_mass, worked
    segments, cells, rows, mass = _on_segments(spans, problem.weights)
    overall = (group_sums(spans.values, spans.series, count) / group_sums(span_mass, spans.series, count))[cells.series]
    model = Differences(diagonal(np.ones(len(cells))), diagonal(np.bincount(cells.series, mass)[cells.series] / mass))
    if not nonnegative:
        return segments, GridSystem(cells, model, rows, mass).solve(spans.values, offset=-overall), worked
    rate, worked = solve_above_floor(cells, model, rows, mass, spans.values[:, 0], None, -overall[:, 0])
    return segments, rate[:, np.newaxis], worked


def widen(segments: Ranges, extent: Ranges) -> Ranges:
    """Give every uncovered cell to the nearest segment."""
    first = changes(segments.series)
    halfway = (segments.stop[:-1] + segments.start[1:]) // 2
    start = np.where(first, extent.start[segments.series], np.append(0, halfway))
    return Ranges(segments.series, start, np.where(ends_of(first), extent.stop[segments.series], np.append(halfway, 0)))


@dataclass(frozen=True)
class ProRata(Method):
    """A constant ratio to the pattern within each span (Cholette and Baldwin 1989, eq. 5.3)."""

    _name = "prorata"
    _uses_cells = False
    _alters = False

    def _spread(self, problem: Problem, segments: Ranges, rate: Floats) -> Solution:
        tiles = widen(segments, problem.extent)
        mass, still = problem.weights.mass(tiles), np.zeros_like(rate)
        return Path(tiles, problem.weights, mass, rate, still, still, rate * mass[:, np.newaxis])

    def _solve(self, problem: Problem) -> Solution:
        return self._spread(problem, *rates(problem, self._name)[:2])

    def _solve_nonnegative(self, problem: Problem) -> tuple[Solution, Bools]:
        def solve(part: Problem) -> tuple[Solution, Bools]:
            segments, rate, worked = rates(part, self._name, nonnegative=True)
            return self._spread(part, segments, rate), worked

        combined = Combined(problem)
        combined.attempt(problem.attainable(problem.weights), solve)
        return combined, combined.solved
