"""Cutting periods at their spans' boundaries, and giving each part's total to the spans that cover it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.constraints.constrained import ConstrainedPosterior
from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.extension import Extension
from pdcal.core.arrays import Bools, Floats, Ints, group_sums, is_run_end, is_run_start, mask_of, occurrences
from pdcal.core.forest import Forest
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.engine.solution import Solution
from pdcal.models.base import FittedModel
from pdcal.models.names import read_method
from pdcal.solver.determined import differences, follow_from


class Parts(NamedTuple):
    """Some ranges of cells, cut wherever a span starts or stops."""

    cells: Ranges
    whole: Ints
    """For each part, the range that it was cut from."""
    part: Ints
    span: Ints
    """These two list each part with each span that covers it, by part. The span that it counts under comes first."""

    @property
    def is_covered(self) -> Bools:
        return mask_of(self.part, len(self.cells))


def cut(wanted: Ranges, spans: Totals) -> Parts:
    """A part counts under a binding span if it can, and among those under the shortest, and then the latest."""
    bare = Ranges(spans.series, spans.start, spans.stop)
    segments = bare.join(bare.observed_range().widened(wanted)).sorted().segments()
    whole, segment, cells = wanted.intersect(segments)
    span, covered, _ = spans.intersect(segments)
    order = np.lexsort((-span, spans.length[span], ~spans.binds[span], covered))
    part, at = occurrences(covered[order], segment)
    return Parts(cells, whole, part, span[order[at]])


def part_totals(parts: Parts, solution: Solution, sums_cells: bool) -> tuple[Floats, Bools]:
    """For parts of the periods' pieces. Also marks those that stand for a whole piece, as under "nearest"."""
    totals = solution.totals(parts.cells)
    if sums_cells:
        return totals, np.zeros(len(totals), dtype=bool)
    pieces = solution.periods.pieces
    is_own = follow_from(solution.data.spans, pieces)[parts.whole]
    is_own |= _are_shared_out(parts.cells, solution)
    totals[~is_own] = 0.0
    has_rate = (parts.is_covered | solution.posterior.extension.adds_spans) & (
        solution.data.weights.total(parts.cells) > 0
    )
    claim = parts.cells.length * has_rate
    if (source := solution.posterior.source(pieces)) is not None:
        source = source.take(parts.whole)
        claim = np.minimum(parts.cells.stop, source.stop) - np.maximum(parts.cells.start, source.start)
    others = (~is_own).nonzero()[0]
    others = others[np.lexsort((claim[others], parts.whole[others]))]
    nearest = others[is_run_end(is_run_start(parts.whole[others]))]
    totals[nearest] = (solution.piece_totals - group_sums(totals, parts.whole, len(pieces)))[parts.whole[nearest]]
    return totals, mask_of(nearest, len(totals))


def span_amounts(parts: Parts, totals: Floats, spans: Totals, solution: Solution) -> Floats:
    """What each listed span gives to its part. Only in a ledger does more than one give anything."""
    if not solution.block.is_added:
        return np.where(is_run_start(parts.part)[:, np.newaxis], totals[parts.part], 0.0)
    values, weights, separate = (
        spans.values[parts.span],
        solution.data.weights,
        solution.chunk.resolved.separate_amounts,
    )
    apart = np.zeros(len(values), dtype=bool) if separate is None else spans.is_among(separate.shared_out)[parts.span]
    inside, whole = weights.total(parts.cells)[parts.part], weights.total(spans)[parts.span]
    shares = values * (apart * inside / np.where(whole > 0, whole, 1.0))[:, np.newaxis]

    # What is left goes to the rows of the one bill that is smoothed there, which all have the very same days.
    left = (totals - group_sums(shares, parts.part, len(totals)))[parts.part]
    net = group_sums(values * ~apart[:, np.newaxis], parts.part, len(totals))[parts.part]
    alike = np.ones_like(values) / np.maximum(np.bincount(parts.part, ~apart), 1)[parts.part, np.newaxis]
    return np.where(apart[:, np.newaxis], shares, left * np.divide(values, net, out=alike, where=net != 0))


def _are_shared_out(cells: Ranges, solution: Solution) -> Bools:
    """Which parts lie where some of a ledger's rows are shared out by the pattern alone."""
    separate = solution.chunk.resolved.separate_amounts
    if separate is None or not len(separate.shared_out):
        return np.zeros(len(cells), dtype=bool)
    return mask_of(cells.intersect(separate.shared_out.union())[0], len(cells))


def pro_rata(solution: Solution, nonnegative: bool | None) -> Solution:
    """The same spans on the same grid, shared out evenly. All bind, and there is no pattern or forecast."""
    spans = solution.posterior.seen.spans
    if spans.variance is not None:
        priority = np.lexsort((spans.length, ~spans.binds))
        spans = replace(spans, variance=None)
        spans = differences(Forest(spans, priority), spans) if len(spans.overlapping()) else spans
    data = replace(solution.posterior.seen, spans=spans, pattern=None, regressors={}, regressors_start=None)
    model = read_method("prorata")
    posterior = ConstrainedPosterior(
        FittedModel(model, model.plan(), model.fit(data)),
        data,
        Extension(Forecast(), solution.block, data, None),
        False if nonnegative is False else None,
        solution.chunk.resolved.separate_amounts,
    )
    return replace(solution.before_raking(), posterior=posterior)
