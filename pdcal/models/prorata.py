"""Each span shared out in proportion to the pattern: the papers' traditional method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.constraints.bounds import Combined
from pdcal.core.arrays import Bools, Floats, changes, ends_of, group_sums
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.models.base import Method, ModelData, Solution, open_spans, require_positive
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.grid import Differences, GridSystem
from pdcal.solver.path import Path
from pdcal.solver.sums import Cells, diagonal
from pdcal.solver.weights import Weights


def _on_segments(spans: Spans, weights: Weights) -> tuple[Ranges, Cells, Ranges, Floats]:
    """The segments that have weight, a grid with a cell for each, the spans on that grid, and its weights."""
    segments = spans.segments()
    segments = segments.take(weights.mass(segments) > 0)
    first, stop = segments.start_key.searchsorted(spans.start_key), segments.start_key.searchsorted(spans.stop_key)
    rows = Ranges(spans.series, first, stop)
    return segments, Cells(rows.observed_range()), rows, weights.mass(segments)


def rates(data: ModelData, method: str, nonnegative: bool = False) -> tuple[Ranges, Floats, Bools]:
    """Disjoint segments, each one's value for a unit of the pattern, and the series for which that worked.

    What a span leaves over after the spans inside it is shared evenly. Where spans cross, the rates
    stay as near to the series' overall rate as the totals allow.
    """
    require_positive(data, method)
    spans, count = open_spans(data.spans, data.weights), len(data.solved_range)
    span_mass, worked = data.weights.mass(spans)[:, np.newaxis], np.ones(count, dtype=bool)
    if not len(spans.overlapping()):
        return Ranges(spans.series, spans.start, spans.stop), spans.values / span_mass, worked
    segments, cells, rows, mass = _on_segments(spans, data.weights)
    overall = (group_sums(spans.values, spans.series, count) / group_sums(span_mass, spans.series, count))[cells.series]
    model = Differences(diagonal(np.ones(len(cells))), diagonal(np.bincount(cells.series, mass)[cells.series] / mass))
    if not nonnegative:
        return segments, GridSystem(cells, model, rows, mass).solve(spans.values, offset=-overall), worked
    rate, worked = solve_above_floor(cells, model, rows, mass, spans.values[:, 0], None, -overall[:, 0])
    return segments, rate[:, np.newaxis], worked


def widen(segments: Ranges, solved_range: Ranges) -> Ranges:
    """Give every uncovered cell to the nearest segment."""
    first = changes(segments.series)
    halfway = (segments.stop[:-1] + segments.start[1:]) // 2
    start = np.where(first, solved_range.start[segments.series], np.append(0, halfway))
    return Ranges(
        segments.series, start, np.where(ends_of(first), solved_range.stop[segments.series], np.append(halfway, 0))
    )


@dataclass(frozen=True)
class ProRata(Method):
    """A constant ratio to the pattern within each span (Cholette and Baldwin 1989, eq. 5.3)."""

    _name = "prorata"
    _uses_cells = False
    _alters = False

    def _spread(self, data: ModelData, segments: Ranges, rate: Floats) -> Solution:
        tiles = widen(segments, data.solved_range)
        mass, still = data.weights.mass(tiles), np.zeros_like(rate)
        return Path(tiles, data.weights, mass, rate, still, still, rate * mass[:, np.newaxis])

    def _solve(self, data: ModelData) -> Solution:
        return self._spread(data, *rates(data, self._name)[:2])

    def _solve_nonnegative(self, data: ModelData) -> tuple[Solution, Bools]:
        def solve(part: ModelData) -> tuple[Solution, Bools]:
            segments, rate, worked = rates(part, self._name, nonnegative=True)
            return self._spread(part, segments, rate), worked

        combined = Combined(data)
        combined.attempt(data.attainable(data.weights), solve)
        return combined, combined.solved
