"""One series in the model's own terms: as a ratio to the pattern, and in logarithms if they are asked for."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pdcal.models.arima.likelihood import Likelihood
from pdcal.models.arima.sarima import Sarima
from pdcal.models.data import ModelData
from pdcal.models.grid_posterior import design_matrix
from pdcal.models.pattern_checks import open_spans, refuse_negative_pattern
from pdcal.models.value_checks import refuse_not_positive
from pdcal.solver.sums import Cells
from pdcal.solver.weights import PatternWeights, Weights, WeightTable

THE_SERIES = np.zeros(1, dtype=np.int64)
"""The numbers of the series in `Arima`'s data, which come one at a time."""


class ArimaSeries:
    """`estimated` says whether the ARMA coefficients are estimated, or fixed by the user."""

    def __init__(
        self,
        data: ModelData,
        order: tuple[int, int, int],
        seasonal_order: tuple[int, int, int],
        log: bool,
        estimated: bool,
    ) -> None:
        refuse_negative_pattern(data, "arima")
        self.data, self.log = data, log
        self.spans = open_spans(data.spans, data.weights)
        self.sarima = Sarima(order, seasonal_order, round(data.cells_per_year), size=0)
        self.estimated_terms = len(self.sarima.parameter_names) if estimated else 0
        self.unknowns = self.sarima.differences + len(data.regressors) + self.estimated_terms

    def modelled(self) -> ModelData:
        """The data with totals of the logarithms if need be, and with the constant as the path that it implies."""
        spans, regressors = self.spans, self.data.regressors
        if "constant" in regressors:
            regressors = regressors | {"constant": self._constant_path()}
        if self.log:
            refuse_not_positive(spans)
            # Section 2.3: the logarithm of a span's mean is about the mean of its steps' logarithms.
            pattern_total = self.data.weights.total(spans)[:, np.newaxis]
            spans = replace(spans, values=pattern_total * np.log(spans.values / pattern_total))
        return replace(self.data, spans=spans, regressors=regressors)

    def _constant_path(self) -> Weights:
        """The polynomial that differencing turns into 1."""
        solved_range, seasonal_differences = self.data.solved_range, self.sarima.seasonal_order[1]
        power = self.sarima.order[1] + seasonal_differences
        steps = np.arange(solved_range.start[0], solved_range.stop[0], dtype=float) - self.spans.start.min()
        path = steps**power / (math.factorial(power) * self.data.cells_per_year**seasonal_differences)
        return PatternWeights(WeightTable(path), -solved_range.start)

    def likelihood(self) -> Likelihood:
        """The pattern is scaled to a mean of 1 within each span, so that its own units do not matter."""
        modelled = self.modelled()
        spans, weights = modelled.spans, modelled.weights
        cells = Cells(spans.observed_range())
        span, position = spans.cells()
        rescale = spans.length / weights.total(spans)
        within_spans = weights.at(spans.series[span], position) * rescale[span]
        first = cells.position[0]
        spans = replace(
            spans, start=spans.start - first, stop=spans.stop - first, values=spans.values * rescale[:, np.newaxis]
        )
        return Likelihood(replace(self.sarima, size=len(cells)), spans, within_spans, design_matrix(modelled, cells))

    def log_jacobian(self, likelihood: Likelihood) -> float:
        """What turns that likelihood into the likelihood of the reported values."""
        later = self.spans.take(likelihood.later_rows())
        own_units = later.values[:, 0] if self.log else self.data.weights.total(later)
        return float(-np.log(own_units / later.length).sum())
