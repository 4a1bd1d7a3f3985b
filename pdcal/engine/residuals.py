"""What each span holds that its series' other spans do not foretell. It shows how rough a series is, and when."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Floats, next_of, previous_of
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.fit import Fit


def line_totals(fit: Fit, spans: Ranges) -> Floats:
    """The pattern times the fitted regression, over some of the fit's own cells and in the user's units."""
    data, cells = fit.data, fit.data.cells()
    weights = data.weights.at(cells.series, cells.position) * data.pattern_unit[cells.series]
    return cells.sums(fit.unconstrained.regression_line(data) * weights, spans)


def surprises(fit: Fit, of_residuals: bool = False) -> Spans:
    """Each span less what a straight line between its two neighbours gives it, in their ratios to the pattern.

    So a trend is no surprise, and nor is the pattern's season. `of_residuals` takes out any regression too.
    """
    weights = fit.data.weights.to_power(1)
    spans = fit.spans.take(~fit.spans.overlaps_earlier() & (weights.total(fit.spans) > 0))
    size, time = weights.total(spans), spans.start + spans.stop
    line = line_totals(fit, spans) if of_residuals and fit.batch.plan.other_regressors else 0
    ratios = (spans.value - line) / size
    share = (time - previous_of(time)) / np.maximum(next_of(time) - previous_of(time), 1)
    misses = ratios - (1 - share) * previous_of(ratios) - share * next_of(ratios)
    misses[np.abs(misses) < 1e-9 * np.abs(ratios)] = 0.0
    return replace(spans, value=misses * size).take(~spans.is_first & ~spans.is_last)
