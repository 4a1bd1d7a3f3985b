"""One series' components: the linear X-11 filters applied to its projection (McElroy and Monsell, section 3).

The filters run on the series less its regression effects, which then join the component that they belong to.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.adjustment.x11 import Filters, x11_filters
from pdcal.core.arrays import Floats, Ints, mark
from pdcal.core.problems import SeriesError
from pdcal.engine.solution import Solution
from pdcal.models.arima.model import Arima
from pdcal.models.arima.posterior import ArimaParams, ArimaPosterior
from pdcal.models.arima.series import THE_SERIES
from pdcal.models.base import Model, Plan
from pdcal.models.data import ModelData
from pdcal.models.grid_posterior import GridPosterior
from pdcal.patterns.effects import Effect
from pdcal.solver.sums import diagonal

_YEARS_SHOWN = 3
_WEIGHTS_AT_ONCE = 3_000_000
_SQUARABLE_BITS = 490
"""Sizes from about 1e-147 to 1e147 have squares that a likelihood can add up."""


@dataclass(frozen=True)
class AdjustmentModel(Model[ArimaParams]):
    """An ARIMA model whose projection reaches far enough either side of the data for the symmetric filters."""

    arima: Arima
    henderson: int
    seasonal: tuple[int, int]

    def filters(self, data: ModelData) -> Filters:
        return x11_filters(round(data.cells_per_year), self.henderson, self.seasonal)

    def margin(self, data: ModelData) -> int:
        return max(len(self.filters(data).seasonal) // 2, _YEARS_SHOWN * round(data.cells_per_year))

    def plan(self) -> Plan:
        return replace(self.arima.plan(), rescale=False)  # the filters read the projection itself

    def fit(self, data: ModelData) -> ArimaParams:
        if np.abs(np.frexp(np.abs(data.spans.values).max())[1]) > _SQUARABLE_BITS and not self.arima.log:
            reason = (
                "its values are too large or too small to square. Multiply them by a constant that brings them near 1."
            )
            raise SeriesError(reason, THE_SERIES)
        return self.arima.fit(data)

    def condition(self, data: ModelData, params: ArimaParams) -> ArimaPosterior:
        return self.arima.condition(data, params, self.margin(data))


def _effects_of(component: str, design: Floats, model: AdjustmentModel) -> Floats:
    """The design, with zeros for the regressors that belong to other components."""
    belongs = []
    for regressor in model.plan().regressors.values():
        if regressor is None:
            belongs.append(component == "trend")
        else:
            belongs.append(component == (regressor.role if isinstance(regressor, Effect) else "irregular"))
    return np.where(belongs, design, 0.0)


def _filtered(weights: Floats, values: Floats, margin: int) -> Floats:
    """A symmetric filter applied to the projection, at each step between its margins."""
    unreached = margin - len(weights) // 2
    return np.convolve(values[unreached : len(values) - unreached], weights, mode="valid")


def _filter_matrix(weights: Floats, centres: Ints, size: int) -> sparse.csr_array:
    """Applies a symmetric filter at some steps of a projection that has `size` of them."""
    columns = centres[:, np.newaxis] + np.arange(len(weights)) - len(weights) // 2
    first_entry = np.arange(len(centres) + 1) * len(weights)
    return sparse.csr_array((np.tile(weights, len(centres)), columns.ravel(), first_entry), shape=(len(centres), size))


def _filtered_errors(projection: GridPosterior, weights: Floats, margin: int, of_coefficients: Floats) -> Floats:
    """Some steps at a time, since a long filter has many weights for each."""
    steps = np.arange(len(of_coefficients))
    errors = []
    for batch in np.array_split(steps, -(-len(steps) * len(weights) // _WEIGHTS_AT_ONCE)):
        matrix = _filter_matrix(weights, margin + batch, len(projection.cells))
        errors.append(_std_errors(projection, matrix, of_coefficients[batch]))
    return np.concatenate(errors)


def _std_errors(projection: GridPosterior, of_residuals: sparse.csr_array, of_coefficients: Floats) -> Floats:
    series = np.zeros(len(of_coefficients), dtype=np.int64)
    return projection.errors_of(of_residuals, of_coefficients, series).std[:, 0]


def components(solution: Solution, model: AdjustmentModel) -> pd.DataFrame:
    """The components, and the projection for some years either side."""
    data, posterior = solution.data, solution.posterior.unconstrained
    assert isinstance(posterior, ArimaPosterior)
    projection, filters, margin = posterior.projection, model.filters(data), model.margin(data)
    size = int(data.solved_range.length[0])
    own = slice(margin, margin + size)
    steps, design, beta = (
        projection.cells.as_ranges().take(own),
        projection.design[own],
        projection.gls.coefficients[0, :, 0],
    )
    series = solution.totals(steps)[:, 0]

    # From here on, all is in the model's own terms.
    cleaned = projection.residual_path[:, 0].copy()
    values = cleaned[own] + design @ beta
    if model.arima.log:  # the series was scaled within each span, so that its total holds
        cleaned[own] += np.log(series) - values
        values = np.log(series)
    seasonal_effects, trend_effects = _effects_of("seasonal", design, model), _effects_of("trend", design, model)
    seasonal = _filtered(filters.seasonal, cleaned, margin) + seasonal_effects @ beta
    trend = _filtered(filters.trend, cleaned, margin) + trend_effects @ beta
    parts = {
        "seasonal": seasonal,
        "adjusted": values - seasonal,
        "trend": trend,
        "irregular": values - seasonal - trend,
    }
    std_error = _filtered_errors(projection, filters.adjusted, margin, design - seasonal_effects)

    # Beyond the data, regressors need not be known, so only a model without them is projected there.
    beyond = 0 if data.regressors else _YEARS_SHOWN * round(data.cells_per_year)
    shown = slice(margin - beyond, margin + size + beyond)
    projected = cleaned[shown] if beyond else values
    projected_error = _std_errors(projection, diagonal(np.ones(len(cleaned)))[shown], projection.design[shown])
    if model.arima.log:
        parts, projected = {name: np.exp(part) for name, part in parts.items()}, np.exp(projected)
        std_error, projected_error = std_error * parts["adjusted"], projected_error * projected

    labels, position = solution.block.grid.labels, projection.cells.position[shown]
    reported = mark(data.spans.start[data.spans.length == 1] - position[0], len(position))
    around = {
        "projection": projected,
        "projection_error": np.where(reported, 0.0, projected_error),
        "reported": reported,
    }
    within = pd.DataFrame({"series": series, **parts, "std_error": std_error}, labels(steps.start))
    return pd.DataFrame(around, labels(position)).join(within)
