"""Each span shared out in proportion to the pattern: the method of a spreadsheet."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, group_sums
from pdcal.core.ranges import Ranges, widen
from pdcal.models.base import ModelWithoutParams, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.pattern_checks import open_spans, refuse_negative_pattern
from pdcal.models.posterior import Posterior
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.differences import Differences
from pdcal.solver.grid import GridSystem
from pdcal.solver.path import Path
from pdcal.solver.sums import Cells, diagonal
from pdcal.solver.weights import Weights


class Rates(NamedTuple):
    segments: Ranges
    """Disjoint pieces of the spans."""
    rate: Floats
    """Each one's value for a unit of the pattern, in each column."""
    worked: Bools
    """For each series. Only the bound at 0 can fail."""


def rates(data: ModelData, nonnegative: bool = False) -> Rates:
    """What a span leaves over after the spans inside it is shared evenly.

    Where spans cross, the rates stay as near to the series' overall rate as the totals allow.
    """
    weights, count = data.weights, len(data)
    spans = open_spans(data.spans, weights)
    pattern_totals, worked = weights.total(spans)[:, np.newaxis], np.ones(count, dtype=bool)
    if not len(spans.overlapping()):
        return Rates(Ranges(spans.series, spans.start, spans.stop), spans.values / pattern_totals, worked)

    # The rates are the unknowns of a grid that has one cell for each segment.
    segments = spans.segments()
    segments = segments.take(weights.total(segments) > 0)
    first, stop = segments.start_key.searchsorted(spans.start_key), segments.start_key.searchsorted(spans.stop_key)
    rows = Ranges(spans.series, first, stop)
    cells, cell_weights = Cells(rows.observed_range()), weights.total(segments)
    overall = group_sums(spans.values, spans.series, count) / group_sums(pattern_totals, spans.series, count)
    variances = np.bincount(cells.series, cell_weights)[cells.series] / cell_weights
    model, offset = Differences(diagonal(np.ones(len(cells))), diagonal(variances)), -overall[cells.series]
    if not nonnegative:
        return Rates(segments, GridSystem(cells, model, rows, cell_weights).solve(spans.values, offset=offset), worked)
    rate, worked = solve_above_floor(cells, model, rows, cell_weights, spans.values[:, 0], None, offset[:, 0])
    return Rates(segments, rate[:, np.newaxis], worked)


class ProRataPosterior(Posterior):
    """The pattern times a rate that is constant on each tile: a segment, with the uncovered cells nearest to it."""

    def __init__(self, data: ModelData, found: Rates) -> None:
        super().__init__(data)
        self.segments, self.rate = found.segments, found.rate
        self.tiles = widen(found.segments, data.solved_range)
        totals, no_step = data.weights.total(self.tiles), np.zeros_like(self.rate)
        self._path = Path(
            self.tiles, data.weights, totals, self.rate, no_step, no_step, self.rate * totals[:, np.newaxis]
        )

    @property
    def linear(self) -> bool:
        return True

    def mean(self, wanted: Ranges) -> Floats:
        return self._path.sums(wanted)

    def local_minima(self) -> Ranges:
        return self._path.local_minima()

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        found = rates(self.data, nonnegative=True)
        return type(self)(self.data, found), found.worked


@dataclass(frozen=True)
class ProRata(ModelWithoutParams):
    """A constant ratio to the pattern within each span (Cholette and Baldwin 1989, eq. 5.3)."""

    def plan(self) -> Plan:
        return Plan(batch_by="spans", shares_columns=True, alterable=False)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        refuse_negative_pattern(data, "prorata")
        return ProRataPosterior(data, rates(data))
