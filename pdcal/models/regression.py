"""Regression on indicators: the methods of Chow and Lin, Fernandez, and Litterman."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arguments import is_number, one_of
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import SeriesError
from pdcal.models.averaged_errors import AveragedErrors
from pdcal.models.base import Model, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.fit_checks import goodness_of_fit, one_step_errors
from pdcal.models.grid_posterior import GridPosterior, design_matrix
from pdcal.models.pattern_checks import open_spans, refuse_negative_pattern
from pdcal.models.posterior import CellPosterior, Posterior, Residuals
from pdcal.models.regressors import own_copy, read_other_regressors, read_regressors
from pdcal.models.residual_models import modelled_range, residual_model, rivals
from pdcal.models.rho_likelihood import likelihood_by_spans, likelihood_on_grid, suits_span_likelihood
from pdcal.patterns.base import Pattern
from pdcal.solver.differences import Differences
from pdcal.solver.gls import maximise
from pdcal.solver.sums import Cells


@dataclass(frozen=True)
class RegressionParams(Params):
    rho: Floats
    """The residuals' AR(1) coefficient. The regression's own coefficients follow from it in closed form."""


class RegressionPosterior(GridPosterior):
    def __init__(
        self, data: ModelData, cells: Cells, residual_model: Differences, params: RegressionParams, estimates_rho: bool
    ) -> None:
        super().__init__(data, cells, residual_model, unknowns=len(data.regressors))
        self._params, self._estimates_rho = params, estimates_rho

    def log_likelihood(self) -> Floats:
        return self.gls.log_likelihood(np.bincount(self.spans.series).astype(float))

    def parameters(self) -> dict[str, NDArray[Any]]:
        found = {
            "sigma": np.sqrt(self.noise),
            **self._params.named(),
            **self.coefficients(),
            "log_likelihood": self.log_likelihood()[:, np.newaxis],
        }
        measures = goodness_of_fit(self.spans, self.gls.residuals, len(self.data.regressors))
        return found | {name: values for name, values in measures.items() if name not in self.data.regressors}

    def residuals(self) -> Residuals:
        return Residuals(np.sort(self.spans.stop) - 1, one_step_errors(self), int(self._estimates_rho))

    def regression_line(self, other: ModelData) -> Posterior:
        cells = other.cells()
        in_order = replace(other, regressors={name: other.regressors[name] for name in self.data.regressors})
        line = self.gls.fitted(design_matrix(in_order, cells), cells.series)
        return CellPosterior(other, cells, line * other.weights.at(cells.series, cells.position)[:, np.newaxis])


@dataclass(frozen=True, eq=False)
class Regression(Model[RegressionParams]):
    """Regress the reported values on the indicators' totals, and spread the residuals smoothly.

    The result is ``X beta + u``, with ``beta`` by generalised least squares. `fit(...).params` gives the
    coefficients with their standard errors, `rho`, the log-likelihood, `r2` and `cv_rmse`. With a `pattern`, the
    result is ``pattern * (X beta + u)``, so a closed day gets nothing.

    Parameters
    ----------
    indicators : Series, DataFrame, pattern, or a list or dict of them
        Each is indexed by time, or by keys and time, like a pattern.
    residuals : {"ar1", "random_walk", "litterman"}, default "ar1"
        An AR(1) (Chow and Lin 1971), a random walk (Fernandez 1981), or a random walk whose steps are an AR(1)
        (Litterman 1983). The last two start from 0 where the indicators start.
    rho : float or (low, high), optional
        The AR(1) coefficient for one step of the grid. By default it is estimated by maximum likelihood, from 0
        to 0.999 (0.9999 on a daily grid); a pair gives other bounds.
    intercept : bool, default True
        Add a constant for each step of the grid, such as a base load for each day.
    intervals : {"full", "model"}, optional
        By default the periods' errors allow for day-to-day noise and for other values of `rho`. "model" takes the
        residuals' model and the estimated `rho` as true, as other programs do. The estimates and `params` are the same.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> months = pd.period_range("2023-01", periods=12, freq="M")
    >>> cold = pd.Series([900, 700, 500, 200, 50, 0, 0, 0, 100, 300, 600, 800], months)
    >>> gas = pd.Series([450.0, 80, 50, 370], pd.period_range("2023Q1", periods=4, freq="Q"))
    >>> fit = gas.calendarize.fit("M", method=pdcal.Regression({"cold": cold}, rho=0.5))
    >>> fit.params[["intercept", "cold"]].round(3).iloc[0].tolist()
    [10.0, 0.2]
    """

    indicators: Any = field(repr=False)
    residuals: Literal["ar1", "random_walk", "litterman"] = "ar1"
    rho: float | tuple[float, float] | None = None
    intercept: bool = True
    intervals: Literal["model", "full"] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        one_of("residuals", self.residuals, ("ar1", "random_walk", "litterman"))
        object.__setattr__(self, "intervals", "full" if self.intervals is None else self.intervals)
        one_of("intervals", self.intervals, ("model", "full"))
        object.__setattr__(self, "indicators", own_copy(self.indicators))
        if self.rho is None:
            return
        bounds = self.rho if isinstance(self.rho, tuple) else (self.rho, self.rho)
        if len(bounds) != 2 or not all(map(is_number, bounds)) or not -1 < bounds[0] <= bounds[1] < 1:
            raise CalendarizeError(
                f"rho={self.rho!r} must lie between -1 and 1, or be a pair of such bounds. For 1, use "
                "residuals='random_walk'."
            )
        if self.residuals == "random_walk":
            raise CalendarizeError("residuals='random_walk' has no rho. Leave it out, or use residuals='litterman'.")

    @cached_property
    def _regressors(self) -> dict[str, Pattern | None]:
        return read_regressors(["intercept", self.indicators] if self.intercept else self.indicators)

    @property
    def _estimates_rho(self) -> bool:
        return self.residuals != "random_walk" and not is_number(self.rho)

    def _value(self) -> tuple[object, ...]:
        return tuple(self._regressors.items()), self.residuals, self.rho, self.intervals

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Regression) and self._value() == other._value()

    def __hash__(self) -> int:
        return hash(self._value())

    def plan(self) -> Plan:
        return Plan(
            regressors=self._regressors,
            other_regressors=partial(read_other_regressors, self._regressors, self.indicators),
        )

    def fit(self, data: ModelData) -> RegressionParams:
        refuse_negative_pattern(data, "Regression")
        coefficients = len(data.regressors)
        too_short = np.bincount(open_spans(data.spans, data.weights).series) <= coefficients
        if too_short.any():
            raise SeriesError("too_few_spans", too_short.nonzero()[0], count=coefficients)
        low, high = self._bounds(data)
        if not self._estimates_rho:
            return RegressionParams(rho=np.full(len(data), low, dtype=float))

        points = np.tanh(np.linspace(np.arctanh(low), np.arctanh(high), 15))
        points[[0, -1]] = low, high
        modelled_range(data, self.residuals)  # refuses a grid that is too large, while the series have their numbers
        # Nearer to 1, the spans' covariances differ by too few digits.
        has_shortcut = self.residuals == "ar1" and max(-low, high) <= 0.9999
        by_spans = suits_span_likelihood(data.spans, len(data)) & has_shortcut
        rho, on_the_grid = np.empty(len(data)), partial(likelihood_on_grid, residuals=self.residuals)
        for chosen, likelihood in ((by_spans, likelihood_by_spans), (~by_spans, on_the_grid)):
            if chosen.any():
                rho[chosen] = maximise(likelihood(data.of_series(chosen)), points, int(chosen.sum()))
        return RegressionParams(rho)

    def _bounds(self, data: ModelData) -> tuple[float, float]:
        """The least and the greatest that rho may be."""
        if self.residuals == "random_walk":
            return 0.0, 0.0
        if self.rho is None:
            is_daily = data.cells_per_year > 100
            return 0.0, 0.9999 if is_daily else 0.999
        return self.rho if isinstance(self.rho, tuple) else (self.rho, self.rho)

    def condition(self, data: ModelData, params: RegressionParams) -> Posterior:
        cells = Cells(modelled_range(data, self.residuals))
        model = residual_model(self.residuals, cells, params.rho[cells.series])
        posterior = RegressionPosterior(data, cells, model, params, self._estimates_rho)
        if self.intervals == "model":
            return posterior
        bounds = self._bounds(data)
        return AveragedErrors(posterior, partial(rivals, self.residuals, cells, data.cells_per_year, bounds))
