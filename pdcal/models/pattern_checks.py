"""What a pattern's negative and zero weights mean for a model that moves in proportion to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, is_run_start, mask_of
from pdcal.core.forest import Forest
from pdcal.core.problems import SeriesError
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData
from pdcal.solver.determined import implied
from pdcal.solver.weights import Weights


def refuse_negative_pattern(data: ModelData, method: str) -> None:
    """Refuse the series whose pattern is negative somewhere in their solved range."""
    negative = data.has_negative_weights().nonzero()[0]
    if len(negative):
        raise SeriesError("negative_pattern", negative, method=method)


def open_spans(spans: Totals, weights: Weights) -> Totals:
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
    redundant, expected = all_closed.copy(), np.zeros_like(spans.values)
    binding = (spans.binds & ~all_closed).nonzero()[0]
    if overlap and len(binding):
        binding = binding[squeezed.take(binding).order()]
        open_days = replace(spans, start=squeezed.start, stop=squeezed.stop).take(binding)
        forest = Forest(open_days)
        spare = (~forest.kept).nonzero()[0]
        redundant[binding[spare]] = True
        expected[binding[spare]] = implied(forest, open_days, open_days.take(spare))
    is_first = is_run_start(spans.series)
    largest = np.maximum.reduceat(np.abs(spans.values), is_first.nonzero()[0])[is_first.cumsum() - 1]

    tolerance = np.where(all_closed[:, np.newaxis], 0.0, ROUNDING_ERROR * largest)
    missed = (np.abs(spans.values - expected) > tolerance).any(axis=1) & redundant & spans.binds
    if missed.any():
        raise SeriesError("value_on_closed_days", spans.series[missed], spans.row[missed])
    closed = (~mask_of(spans.series[~redundant], int(spans.series[-1]) + 1)).nonzero()[0]
    if len(closed):
        raise SeriesError("all_days_closed", closed)
    return spans.take(~redundant)
