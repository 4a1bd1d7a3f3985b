"""Each series' log-likelihood under a regression, as a function of each one's rho."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pdcal.core.arrays import Bools, Floats, is_run_start, mask_of
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData
from pdcal.models.grid_posterior import design_matrix, on_cells
from pdcal.models.pattern_checks import open_spans
from pdcal.models.residual_models import modelled_range, residual_model
from pdcal.solver.gls import Gls, System
from pdcal.solver.grid import GridSystem
from pdcal.solver.span_covariance import SpanSystem, WeightedSpans
from pdcal.solver.sums import Cells


def suits_span_likelihood(spans: Totals, count: int) -> Bools:
    """The series in which no spans overlap and some touch.

    Where none touch, as with stocks, the likelihood is level for small rho, and rounding decides where a search ends.
    """
    touches = (spans.start[1:] == spans.stop[:-1]) & ~is_run_start(spans.series)[1:]
    return mask_of(spans.series[1:][touches], count) & ~mask_of(spans.overlapping(), count)


def likelihood_by_spans(data: ModelData) -> Callable[[Floats], Floats]:
    """For AR(1) residuals. It does not solve for the cells, which makes it far quicker on a fine grid."""
    spans = open_spans(data.spans, data.weights)
    weighted = WeightedSpans(spans, data.weights)
    return _likelihood(data, spans, lambda rho: SpanSystem(weighted, rho))


def likelihood_on_grid(data: ModelData, residuals: str) -> Callable[[Floats], Floats]:
    """For any residuals and any spans."""
    cells, spans = Cells(modelled_range(data, residuals)), open_spans(data.spans, data.weights)
    scale = on_cells(data.weights, cells, data.solved_range)

    def system(rho: Floats) -> System:
        return GridSystem(cells, residual_model(residuals, cells, rho[cells.series]), spans, scale, spans.variance)

    return _likelihood(data, spans, system)


def _likelihood(data: ModelData, spans: Totals, system: Callable[[Floats], System]) -> Callable[[Floats], Floats]:
    cells, observations = data.cells(), np.bincount(spans.series).astype(float)
    scale = on_cells(data.weights, cells, data.solved_range)
    design = cells.sums(design_matrix(data, cells) * scale[:, np.newaxis], spans)
    return lambda rho: Gls(system(rho), spans, spans.values, design, len(data)).log_likelihood(observations)
