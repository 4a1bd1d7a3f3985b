"""What a pattern's negative and zero weights mean for a model that moves in proportion to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, mark
from pdcal.core.problems import Reason, SeriesError
from pdcal.core.spans import Spans
from pdcal.models.data import ModelData
from pdcal.resolve.forest import Forest, largest_in_series
from pdcal.solver.weights import Weights

_CURE = (
    "Add a constant to the pattern, or use method='additive'. If it is meant for other columns, name those in a dict."
)


def refuse_negative_pattern(data: ModelData, method: str) -> None:
    """Refuse the series whose pattern is negative somewhere in their solved range."""
    negative = data.has_negative_weights().nonzero()[0]
    if len(negative):
        template = "pattern has negative values, which method={method!r} cannot use. Use method='additive'."
        raise SeriesError(Reason(template, method=method), negative)


def open_spans(spans: Spans, weights: Weights) -> Spans:
    """Leave out the spans that say nothing because of cells with weight 0, where the result is 0 anyway.

    Such a span is all closed days, or differs from others only by closed days.
    """
    squeezed = weights.open_cells(spans)
    if squeezed is spans:
        return spans
    all_closed = squeezed.length == 0
    overlap = len(spans.overlapping()) > 0
    if not overlap and not all_closed.any():
        return spans
    redundant, implied = all_closed.copy(), np.zeros_like(spans.values)
    binding = (spans.binds & ~all_closed).nonzero()[0]
    if overlap and len(binding):
        binding = binding[squeezed.take(binding).order()]
        forest = Forest(replace(spans, start=squeezed.start, stop=squeezed.stop).take(binding))
        spare = (~forest.kept).nonzero()[0]
        redundant[binding[spare]] = True
        implied[binding[spare]] = forest.implied(spare)

    tolerance = np.where(all_closed[:, np.newaxis], 0.0, ROUNDING_ERROR * largest_in_series(spans))
    missed = (np.abs(spans.values - implied) > tolerance).any(axis=1) & redundant & spans.binds
    if missed.any():
        reason = "pattern is 0 on all the days that only this row covers, but their value is not 0. " + _CURE
        raise SeriesError(reason, spans.series[missed], spans.row[missed])
    closed = (~mark(spans.series[~redundant], int(spans.series[-1]) + 1)).nonzero()[0]
    if len(closed):
        raise SeriesError("pattern is 0 on every day that is reported, so the level is unknown. " + _CURE, closed)
    return spans.take(~redundant)
