"""Rows that give way: estimates to actuals, one source to another by `prefer`, and older bills to their rebills."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Ints, is_run_start
from pdcal.core.forest import Graph
from pdcal.core.kinds import Kind
from pdcal.core.problems import Log
from pdcal.core.spans import Spans
from pdcal.reading.rows import Rows
from pdcal.resolve.rounding import as_printed, beyond_rounding


def _follow_from(spans: Spans, better: Bools, kind: Kind) -> Bools:
    """Which spans are given by the better ones, directly or by subtraction. No peak follows from a subtraction."""
    return spans.is_among(spans.take(better)) if kind.is_peak else Graph(spans.take(better)).knows(spans)


def _disagree(spans: Spans, first: Bools, second: Bools, vintage: Ints | None) -> Bools:
    """For each span: whether two sources both give its very days, and their newest values differ beyond rounding."""
    days = spans.opens_a_span().cumsum() - 1
    order = np.lexsort((spans.value, np.zeros_like(days) if vintage is None else vintage[spans.row]))
    newest = np.full((2, days[-1] + 1), np.nan)
    for source, is_own in enumerate((first, second)):
        newest[source, days[order[is_own[order]]]] = spans.value[order[is_own[order]]]
    differ = np.abs(newest[0] - newest[1]) > 0
    values, pair = newest[:, differ], np.tile(np.arange(differ.sum()), 2)
    differ[differ] = beyond_rounding(values[0] - values[1], as_printed(values.ravel()), np.ones(len(pair)), pair)
    return differ[days]


def without_outranked(spans: Spans, kind: Kind, rows: Rows, log: Log) -> Spans:
    """Leave out each row whose total follows from rows of a better rank.

    But where two sources disagree on a year and only the lesser has its parts, that one's year is taken too. Their
    difference would otherwise land in the last quarter.
    """
    is_estimate = spans.marked("estimated")
    rank = np.zeros_like(spans.row) if rows.preference is None else rows.preference[spans.row]
    rank = rank + is_estimate * (int(rank.max()) + 1)
    outranked, has_no_parts = np.zeros((2, len(spans)), dtype=bool)
    for level in np.unique(rank)[1:]:
        own, better = rank == level, (rank < level) & ~outranked
        outranked |= own & _follow_from(spans, better, kind)
        if kind.day is None and not kind.is_peak and not is_estimate[own].any():
            meets_parts = spans.take(own & ~outranked).meets(spans)
            disputed = _disagree(spans, better, own, rows.vintage)
            has_no_parts |= disputed & meets_parts & better
            outranked = (outranked & ~(disputed & meets_parts & own)) | has_no_parts
            is_mixed = (
                better & meets_parts & ~spans.is_among(spans.take(own)) & np.isin(spans.series, spans.series[disputed])
            )
            log.add(spans.problem("mixed_sources", is_mixed))
    by_actuals = is_estimate & _follow_from(spans, ~is_estimate, kind)
    log.add(
        spans.problem("actuals_win", by_actuals),
        spans.problem("source_lacks_parts", has_no_parts),
        spans.problem("preferred_source_wins", outranked & ~by_actuals & ~has_no_parts),
    )
    return spans.take(~outranked)


def without_replaced(spans: Spans, vintage: Ints, log: Log) -> Spans:
    """``overlap="replace"``: leave out the rows that a newer one overlaps.

    Those that it merely restates stay for now.
    """
    segments, rank = spans.segments(), vintage[spans.row]
    span, segment, _ = spans.intersect(segments)
    newest_in_segment = np.full(len(segments), -1)
    np.maximum.at(newest_in_segment, segment, rank[span])
    is_newest = rank == np.maximum.reduceat(newest_in_segment[segment], is_run_start(span).nonzero()[0])
    days = spans.opens_a_span().cumsum() - 1
    replaced = np.bincount(days, is_newest)[days] == 0
    leaves_gap = replaced & ~spans.take(~replaced).covers(spans)
    log.add(spans.problem("replaced", replaced & ~leaves_gap), spans.problem("partly_replaced", leaves_gap))
    return spans.take(~replaced)
