"""Periods that smoothing takes far from the spans around them.

A smooth path makes room for a one-off by swinging the other way beside it. So years of 10, 10 and -500 give 79 for a
calendar year that is made of the two 10s. A user who names the method has chosen that, and gets no warning.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools, Floats, Ints, changes, ends_of, mark
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.solution import Solution

_FAR = 0.5
"""How far outside its spans' rates a period must be, as a share of their size."""

_SWING = (
    "smoothing takes a period here far from this row's level, to make room for a jump nearby. If that jump is a "
    "one-off or a step, pass method='structural' or method='prorata'. method='proportional' confirms the "
    "smooth path."
)


def swings(solution: Solution) -> list[Problem]:
    """One case for each series and column that has such a period, with the row that the first one starts in."""
    spans, weights = solution.data.spans, solution.data.weights
    is_level = solution.block.kind.day is not None
    if solution.chunk.method.was_named or is_level or spans.variance is not None or weights.has_negatives:
        return []
    jumping = _series_that_jump(spans, len(solution.data))
    if not jumping.any():
        return []
    jumping[spans.overlapping()] = False
    spans = spans.take(jumping[spans.series])
    spans = spans.take(weights.total(spans) > 0)
    periods = solution.periods.pieces.take(jumping[solution.periods.pieces.series])
    periods = periods.take(weights.total(periods) > 0)
    periods = periods.take(_covered(periods, spans))
    if not len(periods):
        return []

    period, span, _ = periods.intersect(spans)
    first = changes(period).nonzero()[0]
    first_span, span_rates = span[first], spans.values / weights.total(spans)[:, np.newaxis]
    low, high = np.minimum.reduceat(span_rates[span], first), np.maximum.reduceat(span_rates[span], first)
    allowed = np.maximum(
        _FAR * np.maximum(np.abs(low), np.abs(high)), _ordinary_movement(spans, span_rates)[first_span]
    )

    # A period much shorter than its span is expected to lean towards the spans either side.
    is_short = (2 * periods.length <= spans.length[first_span])[:, np.newaxis]
    for beside in _rates_either_side(spans, span_rates):
        beside = np.where(is_short, beside[first_span], low)
        low, high = np.minimum(low, beside), np.maximum(high, beside)
    rates = solution.totals(periods) / weights.total(periods)[:, np.newaxis]
    return [_first_of_each(np.maximum(low - rates, rates - high) > allowed, spans, first_span)]


def _series_that_jump(spans: Spans, count: int) -> Bools:
    """A quick look that spares most series the rest: a swing needs a span at over twice its neighbour's rate."""
    rates: Floats = spans.values / spans.length[:, np.newaxis]
    sizes = np.abs(rates)
    jumps = np.logical_or.reduce(np.abs(rates[1:] - rates[:-1]) > np.minimum(sizes[1:], sizes[:-1]), axis=1)
    after = jumps.nonzero()[0] + 1
    return mark(spans.series[after[spans.series[after] == spans.series[after - 1]]], count)


def _ordinary_movement(spans: Spans, rates: Floats) -> Floats:
    """For each span, what is no swing in its series: a season's usual step, a share of the usual size, or rounding."""
    sizes = pd.DataFrame(np.abs(rates)).groupby(spans.series)
    steps = pd.DataFrame(rates).groupby(spans.series).diff().abs().groupby(spans.series)
    usual_step = steps.transform("quantile", 0.5, interpolation="lower")
    return np.maximum.reduce([usual_step, _FAR * sizes.transform("median"), 1e-9 * sizes.transform("max")])


def _covered(periods: Ranges, spans: Spans) -> Bools:
    period, _, shared = periods.intersect(spans)
    return np.bincount(period, shared.length, len(periods)) == periods.length


def _rates_either_side(spans: Spans, rates: Floats) -> tuple[Floats, Floats]:
    """Of the span before and the span after. Past a series' end, its last step is taken once more."""
    is_first = changes(spans.series)
    before, after = np.roll(rates, 1, axis=0), np.roll(rates, -1, axis=0)
    return (
        np.where(is_first[:, np.newaxis], 2 * rates - after, before),
        np.where(ends_of(is_first)[:, np.newaxis], 2 * rates - before, after),
    )


def _first_of_each(is_far: Bools, spans: Spans, first_span: Ints) -> Problem:
    column, period = is_far.T.nonzero()
    span = first_span[period]
    first = changes(spans.series[span]) | changes(column)
    return Problem(_SWING, spans.row[span[first]], spans.series[span[first]], column[first], "kept")
