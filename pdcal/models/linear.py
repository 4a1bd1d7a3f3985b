"""The posteriors of linear models. A pattern, regressors and a model of the residuals compose here:

    result = baseline + scale * (X beta + u),    where D u is noise of covariance sigma**2 * S.

The scale is the pattern unless a model says otherwise, so X and u describe the ratio of the result to the pattern.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints, divide
from pdcal.core.problems import refuse
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.models.base import CellPosterior, Errors, ModelData, Params, PathPosterior, Posterior
from pdcal.solver.active_set import solve_above_zero
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.gls import Gls
from pdcal.solver.grid import Differences, GridSystem, differences
from pdcal.solver.knots import KnotSolution
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.variance import variances_on_knots
from pdcal.solver.weights import Weights

Baseline: TypeAlias = Callable[[Ranges], Floats]
"""What some ranges are expected to hold before any span is seen."""


def on_cells(weights: Weights, cells: Cells, solved: Ranges) -> Floats:
    """The weight of each cell. It is 0 outside the solved range, where a pattern or regressor need not be known."""
    own = cells.as_ranges().within(solved)
    return weights.at(own.series, np.minimum(own.start, solved.stop[own.series] - 1)) * own.length


def design_matrix(data: ModelData, cells: Cells) -> Floats:
    """X, with a row for each cell and a column for each regressor."""
    return np.array([on_cells(own, cells, data.solved) for own in data.regressors.values()]).reshape(-1, len(cells)).T


def goodness_of_fit(spans: Spans, residuals: Floats, size: Ints, degrees: Ints) -> Params:
    """R squared and CV(RMSE) as in ASHRAE Guideline 14: of each span's value over its size, weighted by that."""
    total = spans.sum_by_series(size)
    mean = spans.sum_by_series(spans.value) / total
    left, spread = (
        spans.sum_by_series(own**2 / size) / total for own in (residuals, spans.value - size * mean[spans.series])
    )
    return {
        "r2": 1 - divide(left, spread * (spread > (1e-12 * mean) ** 2), np.nan),
        "cv_rmse": divide(np.sqrt(divide(left * spans.counts(), degrees.clip(0), np.nan)), np.abs(mean), np.nan),
    }


class LinearPosterior(Posterior):
    """Every span must have some weight in the scale; see `ModelData.with_open_spans`."""

    is_linear = True

    def __init__(self, data: ModelData, unknowns: int, baseline: Baseline | None) -> None:
        super().__init__(data)
        self.baseline = baseline
        self._unknowns = unknowns
        self.left = (
            data.spans if baseline is None else replace(data.spans, value=data.spans.value - baseline(data.spans))
        )
        """What the baseline leaves of the spans."""
        self.known_noise: Floats | None = None
        self.unit: Floats = data.unit / data.pattern_unit
        """What turns `u` into the user's units."""
        self.shown: Params = {}

    @cached_property
    def degrees(self) -> Ints:
        """Of freedom: the spans, less the numbers that they must estimate, such as 1 for a random walk's start."""
        return self.data.spans.counts() - self._unknowns

    @abstractmethod
    def squares(self) -> Floats:
        """Each series' least value of the objective."""

    def noise(self) -> Floats:
        """sigma**2 for each series, estimated as JDemetra+ does. With too few spans it is NaN."""
        if self.known_noise is not None:
            return np.where(self.degrees >= 0, self.known_noise, np.nan)
        return divide(self.squares().clip(0), self.degrees.clip(0), np.nan)

    def with_noise(self, variances: Floats, series: Ints) -> Errors:
        """From each sum's variance for noise of variance 1."""
        degrees = self.degrees[series] if self.known_noise is None else None
        return Errors(np.sqrt(variances.clip(0) * self.noise()[series]), degrees)

    def parameters(self) -> Params:
        return {"sigma": np.sqrt(self.noise()) * self.unit, **self.shown}


class KnotsPosterior(LinearPosterior):
    """A random walk with no regressors, at a cost that follows the spans and not the cells."""

    def __init__(self, data: ModelData, scale: Weights, baseline: Baseline | None = None) -> None:
        super().__init__(data, 1, baseline)
        self._scale = scale
        self._solution = KnotSolution(self.left, scale)

    def mean(self, wanted: Ranges) -> Floats:
        correction = self._solution.path.sums(wanted)
        return correction if self.baseline is None else self.baseline(wanted) + correction

    def squares(self) -> Floats:
        return self._solution.objective()

    def errors(self, wanted: Sums) -> Errors:
        return self.with_noise(variances_on_knots(self._solution, wanted), wanted.series)

    def _on_grid(self) -> GridPosterior:
        cells = self.data.cells()
        return GridPosterior(self.data, cells, differences(cells), 1, self._scale, self.baseline)

    def covariance(self, wanted: Sums) -> Floats:
        on_grid = self._on_grid()
        on_grid.known_noise = self.noise()
        return on_grid.covariance(wanted)

    def local_minima(self) -> Ranges:
        return self._solution.path.local_minima() if self.baseline is None else self.data.solved

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        if self.baseline is None and self._solution.overlaps is None:
            path, converged = solve_above_zero(self.data.spans, scale)
            if converged.all():
                return PathPosterior(self.data, path), converged
        return self._on_grid().above_zero(scale)


class GridPosterior(LinearPosterior):
    """Any linear model of the cells. `beta` is found from the reported spans alone: a forecast moves only `u`.

    The `cells` are those of `u`, and may reach beyond the solved range. `model` has D and S.
    """

    rivals: Callable[[], Iterator[tuple[Floats, GridPosterior]]] | None = None
    """Other models that the errors are to allow for, each with the logarithm of its weight for every series."""

    def __init__(
        self,
        data: ModelData,
        cells: Cells,
        model: Differences,
        unknowns: int,
        scale: Weights | None = None,
        baseline: Baseline | None = None,
    ) -> None:
        super().__init__(data.with_open_spans(scale or data.weights), unknowns, baseline)
        self.cells, self._model = cells, model
        self.scale = self.slopes = on_cells(scale or data.weights, cells, data.solved)
        """`slopes` say how much the result moves with `X beta + u` in each cell."""
        self.design = design_matrix(data, cells)
        self.system, self.gls = self._regress(self.left)
        is_forecast = self.left.marked("is_forecast")
        line = self._regress(self.left.take(~is_forecast))[1] if data.regressors and is_forecast.any() else self.gls
        refuse("indicators_not_identified", ~line.identified, regressors=", ".join(data.regressors))
        self.line = line.fitted(self.design, cells.series)
        """`X beta` in each cell."""
        self.residual_path = self.gls.paths[:, -1] - line.fitted(self.gls.paths[:, :-1], cells.series)
        """`u` in each cell."""
        self.values: Floats = (self.line + self.residual_path) * self.scale

    def _regress(self, spans: Spans) -> tuple[GridSystem, Gls]:
        system = GridSystem(self.cells, self._model, spans, self.scale, spans.variance)
        return system, Gls(system, spans, self.cells.sums(self.design * self.scale[:, np.newaxis], spans))

    def mean(self, wanted: Ranges) -> Floats:
        correction = self.cells.sums(self.values, wanted)
        return correction if self.baseline is None else self.baseline(wanted) + correction

    def squares(self) -> Floats:
        return self.gls.squares

    def errors_of(self, of_residuals: sparse.csr_array, of_coefficients: Floats, series: Ints) -> Errors:
        """The errors of `of_residuals @ u + of_coefficients @ beta`, given the series of each row."""
        # An error in beta is partly made up by u, which must still meet the spans.
        left = of_coefficients - of_residuals @ self.gls.paths[:, :-1]
        of_line = np.einsum("ti,tij,tj->t", left, self.gls.covariance[series], left)
        return self.with_noise(self.system.variances(of_residuals) + of_line, series)

    def averaged(self, quantity: Callable[[GridPosterior], Floats], series: Ints) -> Floats:
        """A running mean over the rivals, so that one is held at a time. `series` is that of each entry."""
        assert self.rivals is not None
        mean = log_total = np.array(-1e300)
        for log_weight, rival in self.rivals():
            log_total = np.logaddexp(log_total, log_weight)
            share = np.exp(log_weight - log_total)[series]
            mean = (1 - share) * mean + share * quantity(rival)
        return mean

    def _gap(self, rival: Posterior, wanted: Sums) -> Floats:
        return wanted.gather(rival.mean(wanted.pieces) - self.mean(wanted.pieces))

    def errors(self, wanted: Sums) -> Errors:
        """If a rival is the true model, the mean squared error is its variance plus the square of the gap from it."""
        if self.rivals is None:
            operator = self.cells.operator(wanted, self.slopes)
            return self.errors_of(operator, operator @ self.design, wanted.series)
        squares = self.averaged(
            lambda rival: rival.errors(wanted).std ** 2 + self._gap(rival, wanted) ** 2, wanted.series
        )
        return Errors(np.sqrt(squares), self.degrees[wanted.series])

    def covariance(self, wanted: Sums) -> Floats:
        def mean_products(rival: Posterior) -> Floats:
            gap = self._gap(rival, wanted)
            return rival.covariance(wanted) + np.outer(gap, gap)

        if self.rivals is not None:
            return self.averaged(mean_products, wanted.series)
        operator = self.cells.operator(wanted, self.slopes)
        left = operator @ (self.design - self.gls.paths[:, :-1])
        return (self.system.factors.inverse_between(operator) + left @ self.gls.covariance[0] @ left.T) * self.noise()

    def parameters(self) -> Params:
        found = super().parameters()
        for i, name in enumerate(self.data.regressors):
            found[name] = self.gls.coefficients[:, i] * self.unit
            found[f"{name}_std_error"] = np.sqrt(self.gls.covariance[:, i, i]) * found["sigma"]
        return found

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        """The likeliest `u` that keeps the result at or above 0. `beta` stays as it was estimated without the bound."""
        floor = -self.line * (self.scale > 0)
        if self.baseline is not None:
            floor -= divide(self.baseline(self.cells.as_ranges()), self.scale)
        above, worked = solve_above_floor(self.cells, self._model, self.data.spans, self.scale, floor)
        return CellPosterior(self.data, self.cells, above * self.scale), worked
