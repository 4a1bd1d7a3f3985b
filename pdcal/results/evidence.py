"""What each period rests on: actuals that determine it, estimates, or the method alone."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, group_sums, is_run_start, mask_of
from pdcal.core.ranges import Ranges, covered_length, touching, widen
from pdcal.engine.estimated import actuals
from pdcal.engine.solution import Solution
from pdcal.solver.determined import follow_from


class Evidence(NamedTuple):
    """A flag for each of a solution's periods."""

    exact: Bools
    """Actuals determine it."""
    estimated: Bools
    """Rows determine it, but some are estimates."""
    unknown_error: Bools
    """The model cannot say how wrong it may be: it is determined and yet not exact, or is a ratio."""


def evidence_for(solution: Solution) -> Evidence:
    periods = solution.periods

    def whole_periods(pieces: Bools) -> Bools:
        return periods.gather((~pieces)[:, np.newaxis].astype(float))[:, 0] == 0

    if solution.block.kind.is_peak:
        return _evidence_for_peaks(solution)
    is_determined = follow_from(solution.data.spans, periods.pieces)
    by_actuals = is_determined.copy()
    if solution.block.estimated is not None:
        by_actuals &= follow_from(actuals(solution.chunk.resolved), periods.pieces)
    exact = by_actuals
    kind = solution.block.kind
    if not kind.adds_up and kind.day is None and "independent" in solution.block.parts and not solution.block.is_added:
        # A year's margin less three quarters' is not the fourth's, and no table says how its means were weighted.
        exact = exact & (_are_averages_of_rows(solution) | solution.is_ratio(periods.pieces.series))
    exact, is_determined, by_actuals = map(whole_periods, (exact, is_determined, by_actuals))
    return Evidence(exact, is_determined & ~by_actuals, (is_determined | solution.is_ratio(periods.series)) & ~exact)


def _evidence_for_peaks(solution: Solution) -> Evidence:
    """A peak is known if spans cover its period and the largest lies inside. Otherwise it may be a neighbour's."""
    periods, spans, estimated = solution.periods, solution.data.spans, solution.block.estimated
    pieces, peaks = periods.pieces, solution.estimates()[:, 0]
    owner = periods.owner_of(np.arange(len(pieces)))
    piece, span = touching(pieces, spans)
    inside = (spans.start[span] >= pieces.start[piece]) & (spans.stop[span] <= pieces.stop[piece])
    is_known = mask_of(owner[piece[inside & (spans.values[span, 0] == peaks[owner[piece]])]], len(periods))
    is_known &= ~mask_of(owner[covered_length(spans.union(), pieces) < pieces.length], len(periods))
    has_estimate = np.zeros(len(periods), dtype=bool)
    if estimated is not None:
        has_estimate[owner[piece[estimated[spans.row[span]]]]] = True
    return Evidence(is_known & ~has_estimate, is_known & has_estimate, ~is_known | has_estimate)


def _are_averages_of_rows(solution: Solution) -> Bools:
    """The pieces that are a row, or are made of rows with none subtracted."""
    rows, spans, pieces = solution.data.reported.binding(), solution.data.spans, solution.periods.pieces
    return pieces.is_among(rows) | follow_from(spans.take(spans.is_among(rows)), pieces)


def _estimated_segments(solution: Solution) -> tuple[Ranges, Bools]:
    """The spans' segments, and whether the shortest span over each rests on an estimate."""
    spans = solution.data.spans
    segments, known = spans.segments(), actuals(solution.chunk.resolved)
    is_estimate = ~follow_from(replace(known, variance=None), spans)
    span, segment, _ = spans.intersect(segments)
    order = np.lexsort((is_estimate[span], spans.length[span], segment))
    return segments, is_estimate[span[order[is_run_start(segment[order])]]]


def rest_on_estimates(solution: Solution, spans: Ranges) -> Bools:
    """Which of some of the solution's spans have a segment that rests on an estimate."""
    if solution.block.estimated is None:
        return np.zeros(len(spans), dtype=bool)
    segments, is_estimate = _estimated_segments(solution)
    return mask_of(spans.intersect(segments.take(is_estimate))[0], len(spans))


def estimated_shares(solution: Solution) -> Floats:
    """For each period and column, the share that comes from estimates: by size for a flow, and otherwise by time.

    Days that no span covers go with the nearest span.
    """
    periods, kind = solution.periods, solution.block.kind
    if solution.block.estimated is None or not len(periods):
        return np.zeros((len(periods), solution.data.width))
    segments, is_estimate = _estimated_segments(solution)
    if kind.day is not None:
        shares = _between_levels(segments, is_estimate, periods.pieces)[:, np.newaxis].repeat(solution.data.width, 1)
    else:
        piece, tile, shared = periods.pieces.intersect(widen(segments, solution.data.solved_range))
        period: Ints = periods.owner_of(piece)

        def share_of(sizes: Floats) -> Floats:
            whole = group_sums(sizes, period, len(periods))
            part = group_sums(sizes * is_estimate[tile, np.newaxis], period, len(periods))
            return np.divide(part, whole, out=np.full_like(whole, np.nan), where=whole > 0)

        shares = share_of(shared.length[:, np.newaxis].repeat(solution.data.width, 1).astype(float))
        if kind.adds_up:
            by_size = share_of(np.abs(solution.totals(shared)))
            shares = np.where(np.isnan(by_size) | solution.is_ratio(periods.series)[:, np.newaxis], shares, by_size)
    if solution.chunk.moved_by_estimates is not None:
        shares = np.maximum(shares, solution.share_moved_by_estimates())
    return np.where(evidence_for(solution).exact[:, np.newaxis], 0.0, shares)


def _between_levels(levels: Ranges, is_estimate: Bools, wanted: Ranges) -> Floats:
    """A stock leans on the levels either side of it, each by how near it is."""
    first, last = levels.series.searchsorted(wanted.series), levels.series.searchsorted(wanted.series, "right") - 1
    inside = np.clip(wanted.start_key, levels.start_key[first], levels.start_key[last])
    return np.interp(inside, levels.start_key, is_estimate)
