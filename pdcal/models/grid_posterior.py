"""The posterior of any linear model on the grid. A pattern, regressors and a model of the residuals compose here:

    result = baseline + scale * (X beta + u),    where D u is noise of covariance sigma**2 * S.

The scale is the pattern unless a model says otherwise, so X and u describe the ratio of the result to the pattern.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Role, Totals
from pdcal.models.baseline import Baseline
from pdcal.models.calibration import CalibratedPattern
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors, noise_variance, student_errors
from pdcal.models.pattern_checks import open_spans
from pdcal.models.posterior import CellPosterior, Posterior
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.differences import Differences
from pdcal.solver.gls import Gls
from pdcal.solver.grid import GridSystem
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.weights import Weights


def on_cells(weights: Weights, cells: Cells, solved_range: Ranges) -> Floats:
    """The weight of each cell. It is 0 outside the solved range, where a pattern or regressor need not be known."""
    series, position = cells.series, cells.position
    inside = (position >= solved_range.start[series]) & (position < solved_range.stop[series])
    values = np.zeros(len(cells))
    values[inside] = weights.at(series[inside], position[inside])
    return values


def design_matrix(data: ModelData, cells: Cells) -> Floats:
    """X, with a row for each cell and a column for each regressor."""
    design = np.empty((len(cells), len(data.regressors)))
    for column, weights in enumerate(data.regressors.values()):
        design[:, column] = on_cells(weights, cells, data.solved_range)
    return design


class GridPosterior(Posterior):
    """`beta` is found by generalised least squares, from the reported spans alone: a forecast moves only `u`.

    Parameters
    ----------
    cells
        Those of `u`. They may reach beyond the solved range.
    residual_model
        D and S.
    unknowns
        How many numbers the spans must estimate for each series, such as 1 for a random walk's start. The
        degrees of freedom are the spans less these.
    noise_divisor
        What the sum of squares is divided by to give sigma**2. By default the degrees of freedom.
    known_noise
        sigma**2 for each series and column, where it is given and not estimated.
    """

    def __init__(
        self,
        data: ModelData,
        cells: Cells,
        residual_model: Differences,
        *,
        unknowns: int,
        scale: Weights | None = None,
        baseline: Baseline | CalibratedPattern | None = None,
        noise_divisor: Ints | None = None,
        known_noise: Floats | None = None,
    ) -> None:
        super().__init__(data)
        scale = scale or data.weights
        self.cells, self.residual_model, self._baseline = cells, residual_model, baseline
        self.spans = open_spans(data.spans, scale)
        self.scale, self.design = on_cells(scale, cells, data.solved_range), design_matrix(data, cells)
        self.system, self.gls = self._regress(self.spans)

        reported = self.spans.has_role(Role.REPORTED)
        self._estimate = (
            self.gls if reported.all() or not data.regressors else self._regress(self.spans.take(reported))[1]
        )
        if not self._estimate.identified.all():
            raise SeriesError(
                "indicators_not_identified",
                (~self._estimate.identified).nonzero()[0],
                regressors=", ".join(data.regressors),
            )
        self.degrees_of_freedom = np.bincount(self.spans.series) - unknowns
        self.noise = noise_variance(
            self.gls.squares, self.degrees_of_freedom if noise_divisor is None else noise_divisor
        )
        """sigma**2, for each series and column."""
        self._noise_is_known = known_noise is not None
        if known_noise is not None:  # with fewer spans than unknowns, the errors have no bound even so
            self.noise = np.where(self.degrees_of_freedom[:, np.newaxis] >= 0, known_noise, np.nan)

    def _regress(self, spans: Totals) -> tuple[GridSystem, Gls]:
        system = GridSystem(self.cells, self.residual_model, spans, self.scale, spans.variance)
        totals = spans.values if self._baseline is None else spans.values - self._baseline.sums(spans)
        design = self.cells.sums(self.design * self.scale[:, np.newaxis], spans)
        return system, Gls(system, spans, totals, design, len(self.data))

    @property
    def linear(self) -> bool:
        return True

    @cached_property
    def regression_path(self) -> Floats:
        """`X beta` in each cell and column."""
        return self._estimate.fitted(self.design, self.cells.series)

    @cached_property
    def residual_path(self) -> Floats:
        """`u` in each cell and column."""
        return self.gls.smoothed_totals - self._estimate.fitted(self.gls.smoothed_design, self.cells.series)

    @cached_property
    def _correction(self) -> Floats:
        return (self.regression_path + self.residual_path) * self.scale[:, np.newaxis]

    def mean(self, wanted: Ranges) -> Floats:
        correction = self.cells.sums(self._correction, wanted)
        return correction if self._baseline is None else self._baseline.sums(wanted) + correction

    def errors_of(self, of_residuals: sparse.csr_array, of_coefficients: Floats, series: Ints) -> Errors:
        """The errors of `of_residuals @ u + of_coefficients @ beta`, given the series of each row."""
        # An error in beta is partly made up by u, which must still meet the spans.
        left = of_coefficients - of_residuals @ self.gls.smoothed_design
        variances = self.system.variances(of_residuals)
        variances += np.einsum("ti,tij,tj->t", left, self.gls.covariance[series], left)
        return student_errors(variances, self.noise, None if self._noise_is_known else self.degrees_of_freedom, series)

    def errors(self, wanted: Sums, slopes: Floats | None = None) -> Errors:
        """`slopes` say how much the result moves with `X beta + u` in each cell, where that is not the scale."""
        operator = self.cells.operator(wanted, self.scale if slopes is None else slopes)
        return self.errors_of(operator, operator @ self.design, wanted.series)

    def covariance(self, wanted: Sums, slopes: Floats | None = None) -> Floats:
        operator = self.cells.operator(wanted, self.scale if slopes is None else slopes)
        left = operator @ (self.design - self.gls.smoothed_design)
        of_residuals = self.system.factors.inverse_between(operator)
        of_coefficients = left @ self.gls.covariance[0] @ left.T
        return (of_residuals + of_coefficients) * self.noise[0, 0]

    def coefficients(self) -> dict[str, Floats]:
        """`beta` and its standard errors by name, for each series and column."""
        found = {}
        for i, name in enumerate(self.data.regressors):
            found[name] = self.gls.coefficients[:, i]
            found[f"{name}_std_error"] = np.sqrt(self.gls.covariance[:, i, i, np.newaxis] * self.noise)
        return found

    def parameters(self) -> dict[str, NDArray[Any]]:
        return {"sigma": np.sqrt(self.noise), **self.coefficients()}

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        """The likeliest `u` that keeps the result at or above 0. `beta` stays as it was estimated without the bound."""
        cells, spans, open_cells = self.cells, self.spans, self.scale > 0
        floor = np.where(open_cells, -self.regression_path[:, 0], 0.0)
        if self._baseline is not None:
            floor[open_cells] -= self._baseline.sums(cells.as_ranges().take(open_cells))[:, 0] / self.scale[open_cells]
        above, worked = solve_above_floor(
            cells, self.residual_model, spans, self.scale, spans.values[:, 0], spans.variance, floor
        )
        return CellPosterior(self.data, cells, (above * self.scale)[:, np.newaxis]), worked
