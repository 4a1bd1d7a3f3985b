"""Periods that smoothing takes far from the spans around them.

A smooth path makes room for a one-off by swinging the other way beside it. So years of 10, 10 and -500 give 79 for a
calendar year that is made of the two 10s. A user who names the method has chosen that, and gets no warning.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, ends_of, group_sums, mark, occurrences, places
from pdcal.core.problems import Problem, Reason
from pdcal.core.ranges import covered_length
from pdcal.core.spans import Spans
from pdcal.engine.solution import Solution

_FAR = 0.5
"""How far outside its spans' rates a period must be, as a share of their size."""

_SWING = (
    "smoothing takes a period here far from this row's level, to make room for a jump nearby. If that jump is a "
    "one-off or a step, pass method='structural' or method='prorata'. method='proportional' confirms the "
    "smooth path."
)
_SWING_IN_PRICE = (
    "it follows another column, and smoothing takes their ratio in a period here far from this row's, to make room "
    "for a jump nearby. To hold the ratio within each row, pass method={{{column!r}: 'prorata'}}, and keep the other "
    "columns' methods in that dict. 'proportional' there confirms the smooth path."
)


def swings(solution: Solution, follower: Hashable | None = None) -> list[Problem]:
    """One case for each series and column that has such a period, with the row that the first one starts in.

    `follower` is the name of the solution's column, if its pattern is another.
    """
    spans, weights = solution.data.spans, solution.data.weights
    is_level = solution.block.kind.day is not None
    if solution.chunk.method.was_named or is_level or spans.variance is not None:
        return []
    jumping = _series_that_jump(spans, len(solution.data))
    if not jumping.any():
        return []
    jumping &= ~solution.data.has_negative_weights()
    jumping[spans.overlapping()] = False
    spans = spans.take(jumping[spans.series])
    spans = spans.take(weights.total(spans) > 0)
    at = jumping[solution.periods.pieces.series].nonzero()[0]
    periods = solution.periods.pieces.take(at)
    at = at[(weights.total(periods) > 0) & (covered_length(spans, periods) == periods.length)]
    periods = solution.periods.pieces.take(at)
    if not len(periods):
        return []

    period, span, _ = periods.intersect(spans)
    first = changes(period).nonzero()[0]
    first_span, span_rates = span[first], spans.values / weights.total(spans)[:, np.newaxis]
    low, high = np.minimum.reduceat(span_rates[span], first), np.maximum.reduceat(span_rates[span], first)
    allowed = _FAR * np.maximum(np.abs(low), np.abs(high))

    # A period much shorter than its span is expected to lean towards the spans either side.
    is_short = (2 * periods.length <= spans.length[first_span])[:, np.newaxis]
    for beside in _rates_either_side(spans, span_rates):
        beside = np.where(is_short, beside[first_span], low)
        low, high = np.minimum(low, beside), np.maximum(high, beside)
    rates = solution.piece_totals[at] / weights.total(periods)[:, np.newaxis]
    outside = np.maximum(low - rates, rates - high)
    if not (outside > allowed).any():
        return []
    allowed = np.maximum(allowed, _ordinary_movement(spans, span_rates)[first_span])
    reason = _SWING if follower is None else Reason(_SWING_IN_PRICE, column=follower)
    return [_first_of_each(reason, outside > allowed, spans, first_span)]


def _series_that_jump(spans: Spans, count: int) -> Bools:
    """The series with a step of over three times the smaller span beside it, and over the series' mean size.

    A smaller step gives no swing worth a warning, and this quick look spares most series the rest.
    """
    rates: Floats = spans.values / spans.length[:, np.newaxis]
    sizes = np.abs(rates)
    steps = np.abs(rates[1:] - rates[:-1])
    same_series = (spans.series[1:] == spans.series[:-1])[:, np.newaxis]
    before, column = places((steps > 3 * np.minimum(sizes[1:], sizes[:-1])) & same_series)
    if not len(before):
        return np.zeros(count, dtype=bool)
    series = spans.series[before]
    new = changes(series)
    owner, at = occurrences(spans.series, series[new])
    mean_sizes = group_sums(sizes[at], owner, int(new.sum())) / np.bincount(owner)[:, np.newaxis]
    mean_size = mean_sizes[new.cumsum() - 1, column]
    return mark(series[steps[before, column] > mean_size], count)


def _ordinary_movement(spans: Spans, rates: Floats) -> Floats:
    """For each span, what is no swing in its series: a season's usual step, a share of the usual size, or rounding."""
    first = changes(spans.series)
    start, own = first.nonzero()[0], first.cumsum() - 1
    count = np.bincount(own)
    steps = np.abs(rates - np.roll(rates, 1, axis=0))
    steps[first] = np.inf  # a series' first span has none, and this sorts last
    sizes, steps = _sorted_within_series(np.abs(rates), own), _sorted_within_series(steps, own)
    median_size = (sizes[start + (count - 1) // 2] + sizes[start + count // 2]) / 2
    usual_step = steps[start + np.maximum(count - 2, 0) // 2]
    return np.maximum.reduce([usual_step, _FAR * median_size, 1e-9 * sizes[start + count - 1]])[own]


def _sorted_within_series(values: Floats, series: Ints) -> Floats:
    by_value = values.argsort(axis=0)
    order = np.take_along_axis(by_value, series[by_value].argsort(axis=0, kind="stable"), axis=0)
    return np.take_along_axis(values, order, axis=0)


def _rates_either_side(spans: Spans, rates: Floats) -> tuple[Floats, Floats]:
    """Of the span before and the span after. Past a series' end, its last step is taken once more."""
    is_first = changes(spans.series)
    before, after = np.roll(rates, 1, axis=0), np.roll(rates, -1, axis=0)
    return (
        np.where(is_first[:, np.newaxis], 2 * rates - after, before),
        np.where(ends_of(is_first)[:, np.newaxis], 2 * rates - before, after),
    )


def _first_of_each(reason: str | Reason, is_far: Bools, spans: Spans, first_span: Ints) -> Problem:
    column, period = is_far.T.nonzero()
    span = first_span[period]
    first = changes(spans.series[span]) | changes(column)
    return Problem(reason, spans.row[span[first]], spans.series[span[first]], column[first], "kept")
