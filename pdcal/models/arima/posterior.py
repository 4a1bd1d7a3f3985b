"""A fitted ARIMA model's projection of one series (McElroy and Monsell, Theorem 2), in the data's units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Role
from pdcal.models.arima.rivals import RivalCoefficients, rival_coefficients
from pdcal.models.arima.series import THE_SERIES, ArimaSeries
from pdcal.models.averaged_errors import WeightedRival, averaged_covariance, averaged_variances
from pdcal.models.base import Params
from pdcal.models.data import require_small
from pdcal.models.errors import Errors, StudentErrors
from pdcal.models.fit_checks import require_few_residuals
from pdcal.models.grid_posterior import GridPosterior
from pdcal.models.posterior import Posterior, Residuals
from pdcal.models.prorata import rates
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.weights import PatternWeights, Weights, WeightTable

_ENOUGH_YEARS = 4


@dataclass(frozen=True)
class ArimaParams(Params):
    coefficients: Floats
    """In the order ar, ma, seasonal_ar, seasonal_ma."""
    converged: Bools


class ArimaPosterior(Posterior):
    """Its errors take the coefficients as known. sigma is by maximum likelihood, as in X-13, unless it `is_rival`."""

    def __init__(self, series: ArimaSeries, params: ArimaParams, margin: int, is_rival: bool = False) -> None:
        super().__init__(series.data)
        self._series, self._params, self._margin = series, params, margin
        solved = self.data.solved_range
        modelled_range = replace(solved, start=solved.start - margin, stop=solved.stop + margin)
        require_small(modelled_range)
        cells = Cells(modelled_range)
        self.projection = GridPosterior(
            series.modelled(),
            cells,
            replace(series.sarima, size=len(cells)).matrices(params.coefficients[0]),
            unknowns=series.unknowns,
            noise_divisor=None if is_rival else np.array([len(series.spans) - series.sarima.differences]),
        )
        """In the model's own terms, which may be logarithms."""

    @property
    def linear(self) -> bool:
        return not self._series.log

    @cached_property
    def _antilogarithms(self) -> Floats:
        """In each cell and column, scaled within each span so that its total holds."""
        projection = self.projection
        shown, first = projection.scale > 0, projection.cells.solved_range.start
        values = np.zeros_like(projection.residual_path)
        logarithms = (projection.regression_path + projection.residual_path)[shown]
        values[shown] = np.exp(logarithms) * projection.scale[shown, np.newaxis]
        for column in range(self.data.width):
            unscaled = PatternWeights(WeightTable(values[:, column].copy()), -first)
            spans = replace(self.data.spans, values=self.data.spans.values[:, [column]])
            found = rates(replace(self.data, spans=spans, pattern=unscaled))
            segment, position = found.segments.cells()
            values[position - first[0], column] *= found.rate[segment, 0]
        return values

    def _slopes(self) -> Floats | None:
        """With logarithms, the result moves in proportion to itself."""
        return self._antilogarithms[:, 0] if self._series.log else None

    def mean(self, wanted: Ranges) -> Floats:
        if self._series.log:
            return self.projection.cells.sums(self._antilogarithms, wanted)
        return self.projection.mean(wanted)

    def errors(self, wanted: Sums) -> Errors:
        return self.projection.errors(wanted, self._slopes())

    def covariance(self, wanted: Sums) -> Floats:
        return self.projection.covariance(wanted, self._slopes())

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        return super().above_zero(scale) if self._series.log else self.projection.above_zero(scale)

    def parameters(self) -> dict[str, NDArray[Any]]:
        series, coefficients, likelihood = self._series, self._params.coefficients[0], self._series.likelihood()
        std_errors = (
            likelihood.std_errors(coefficients) if series.estimated_terms else np.full_like(coefficients, np.nan)
        )
        found = {"sigma": np.sqrt(self.projection.noise)}
        for name, estimate, error in zip(series.sarima.parameter_names, coefficients, std_errors, strict=True):
            found[name], found[f"{name}_std_error"] = np.array(estimate), np.array(error)
        log_likelihood = likelihood(coefficients)
        estimated = series.estimated_terms + len(self.data.regressors) + 1  # the 1 is sigma
        aic = 2 * (estimated - log_likelihood - series.log_jacobian(likelihood))
        return (
            found | self.projection.coefficients() | {"log_likelihood": np.array(log_likelihood), "aic": np.array(aic)}
        )

    def problems(self) -> list[Problem]:
        problems = [] if self._params.converged[0] else [Problem("not_converged", THE_SERIES)]
        spans = self.data.spans.take(self.data.spans.has_role(Role.REPORTED))
        single = spans.start[spans.length == 1]
        in_a_run = int((np.isin(single + 1, single) | np.isin(single - 1, single)).sum())
        enough = min(_ENOUGH_YEARS * self.data.cells_per_year, 0.9 * len(spans))
        if self._series.sarima.seasonal_order != (0, 0, 0) and in_a_run < enough:
            problems.append(Problem("few_single_steps", THE_SERIES, count=in_a_run))
        return problems

    def residuals(self) -> Residuals:
        require_few_residuals(len(self._series.spans))
        rows, errors = self._series.likelihood().residuals(self._params.coefficients[0])
        return Residuals(self._series.spans.stop[rows] - 1, errors, self._series.estimated_terms)


class AveragedArimaPosterior(ArimaPosterior):
    """The same estimates, with errors that are averaged over other values of the coefficients."""

    @cached_property
    def _rival_coefficients(self) -> list[RivalCoefficients]:
        return rival_coefficients(self._series.likelihood(), self._params.coefficients[0])

    def rivals(self) -> Iterator[WeightedRival[ArimaPosterior]]:
        for weight, coefficients in self._rival_coefficients:
            params = replace(self._params, coefficients=coefficients[np.newaxis])
            rival = ArimaPosterior(self._series, params, self._margin, is_rival=True)
            yield WeightedRival(np.log([[weight]]), rival)

    def errors(self, wanted: Sums) -> Errors:
        variances = averaged_variances(self, self.rivals(), wanted)
        return StudentErrors(np.sqrt(variances), self.projection.degrees_of_freedom[wanted.series])

    def covariance(self, wanted: Sums) -> Floats:
        return averaged_covariance(self, self.rivals(), wanted)
