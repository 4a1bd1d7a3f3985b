"""Regression on indicators: the methods of Chow and Lin, Fernandez, Litterman, and Santos Silva and Cardoso."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from pdcal.calendars.frequency import DAY, MONTH, Frequency
from pdcal.core.arguments import is_number, one_of, require_flag
from pdcal.core.arrays import Floats, Ints, divide, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import refuse
from pdcal.models.base import Model, ModelData, Params, Plan, Posterior, require_small
from pdcal.models.linear import GridPosterior, design_matrix, goodness_of_fit, on_cells
from pdcal.models.regressors import Regressors
from pdcal.solver.autoregressive import AutoregressiveSums, Noise, Segments
from pdcal.solver.gls import Gls, System, maximise
from pdcal.solver.grid import Differences, GridSystem, autoregression, quasi_difference
from pdcal.solver.linear import recurrence
from pdcal.solver.sums import Cells, diagonal
from pdcal.solver.weights import PatternWeights, WeightTable

# Each value has its prior weight. Bills say little about single days, so the prior matters: it favours a slow drift
# under much daily noise, and leaves the rest to data that insist. benchmarks/regression.py measures the outcome.
_DAYS_OF_MEMORY = {10: 0.05, 100: 1.0, 300: 1.0, 1000: 1.0}
"""The days in which an AR(1)'s correlation falls to 1/e."""

_NOISE_TO_DRIFT = {0: 0.01, 9: 1.0, 19: 1.0}
"""The variance of a day's noise over that of the AR(1)."""

_NOISE_TO_STEP = {0: 0.01, 500: 1.0, 2000: 1.0, 10000: 1.0}
"""The same over that of a walk's daily step. These span what the two above give for an AR(1)'s step."""

_RHO_OF_STEPS = {0.0: 1.0, 0.5: 1.0, 0.9: 1.0}


@dataclass(frozen=True)
class Regression(Model):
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
    dynamic : bool, default False
        Add the result's own lag, ``y[t] = rho * y[t-1] + X[t] beta + e[t]`` (Santos Silva and Cardoso's model), for a
        series that follows its indicators with a delay. `params` then also has `initial`, the first step's distance
        from its long-run level, unless `rho` is 0. It needs ``residuals="ar1"``.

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

    indicators: Any = field(repr=False, compare=False)
    residuals: Literal["ar1", "random_walk", "litterman"] = "ar1"
    rho: float | tuple[float, float] | None = None
    intercept: bool = True
    intervals: Literal["model", "full"] | None = field(default=None, kw_only=True)
    dynamic: bool = field(default=False, kw_only=True, repr=False)
    _regressors: Regressors = field(init=False, repr=False)

    def __post_init__(self) -> None:
        one_of("residuals", self.residuals, ("ar1", "random_walk", "litterman"))
        intervals = one_of("intervals", "full" if self.intervals is None else self.intervals, ("model", "full"))
        vars(self).update(
            intervals=intervals, _regressors=Regressors.read(["intercept" if self.intercept else None, self.indicators])
        )
        bounds = self._bounds(MONTH)
        if len(bounds) != 2 or not all(map(is_number, bounds)) or not -1 < bounds[0] <= bounds[1] < 1:
            raise CalendarizeError(
                f"rho={self.rho!r} must lie between -1 and 1, or be a pair of such bounds. For 1, use "
                "residuals='random_walk'."
            )
        if require_flag("dynamic", self.dynamic) and self.residuals != "ar1":
            raise CalendarizeError("dynamic=True makes the residuals an AR(1). Leave residuals out.")
        if self.dynamic and "initial" in self._regressors.own:
            raise CalendarizeError("the name 'initial' is taken. Rename that indicator, or pass a dict by name.")
        if self.residuals == "random_walk" and self.rho is not None:
            raise CalendarizeError("residuals='random_walk' has no rho. Leave it out, or use residuals='litterman'.")

    def __repr__(self) -> str:
        shown = ["residuals", "rho", "intercept", "intervals", *["dynamic"] * bool(self.dynamic)]
        return f"Regression({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _bounds(self, grid: Frequency) -> tuple[float, float]:
        """The least and the greatest that rho may be. A random walk is Litterman's model with a rho of 0."""
        if self.rho is None:
            return 0.0, 0.0 if self.residuals == "random_walk" else 0.9999 if grid == DAY else 0.999
        return self.rho if isinstance(self.rho, tuple) else (self.rho, self.rho)

    def plan(self) -> Plan:
        return Plan(
            regressors=dict(self._regressors.patterns),
            batch_by="series" if self.dynamic else "cells",
            other_regressors=self._regressors.with_others,
        )

    def _cells(self, data: ModelData) -> Cells:
        """Those that have a residual: a walk starts where the indicators do."""
        if self.residuals == "ar1" or data.regressors_start is None:
            return data.cells()
        return Cells(require_small(replace(data.solved, start=np.minimum(data.solved.start, data.regressors_start))))

    def _differences(self, cells: Cells, rho: Floats | float) -> Differences:
        if self.residuals == "ar1":
            return autoregression(cells, rho)
        return Differences(quasi_difference(cells, rho) @ quasi_difference(cells, 1.0), diagonal(np.ones(len(cells))))

    def fit(self, data: ModelData) -> Params:
        data = data.in_proportion("Regression")
        spans = data.spans
        cells = self._cells(data)
        counts = spans.counts()
        low, high = self._bounds(data.grid)
        terms = len(data.regressors) + self.dynamic * (1 + (low < high))  # the start, and the lag
        refuse("too_few_spans", counts <= terms, count=terms)
        if low == high:
            return {"rho": np.full(len(data), float(low))}
        scale = on_cells(data.weights, cells, data.solved)
        segments = Segments(cells, spans)

        @cache
        def design(lag: float | None) -> Floats:
            own = data if lag is None else _with_lag(data, lag)
            return cells.sums(design_matrix(own, cells) * scale[:, np.newaxis], spans)

        def log_likelihood(rho: Floats) -> Floats:
            system: System
            # Sums alone are far quicker than the cells of a fine grid, but nearer to 1 they differ by too few digits.
            if self.residuals == "ar1" and max(-low, high) <= 0.9999 and len(cells) > 20 * len(spans):
                system = AutoregressiveSums(segments, scale, Noise(rho, 0 * rho))
            else:
                system = GridSystem(cells, self._differences(cells, rho[cells.series]), spans, scale, spans.variance)
            return Gls(system, spans, design(rho[0] if self.dynamic else None)).log_likelihood(counts)

        points = np.tanh(np.linspace(np.arctanh(low), np.arctanh(high), 15))
        points[[0, -1]] = low, high
        return {"rho": maximise(log_likelihood, points, len(data))}

    def condition(self, data: ModelData, params: Params) -> Posterior:
        cells, (low, high) = self._cells(data), self._bounds(data.grid)
        lag = params["rho"][0] if self.dynamic else 0
        data = _with_lag(data, lag) if lag else data
        posterior = _RegressionPosterior(
            data, cells, self._differences(cells, params["rho"][cells.series]), len(data.regressors)
        )
        posterior.shown["rho"] = params["rho"]
        posterior.lag = lag
        posterior.estimated_terms = int(low < high)
        if self.intervals == "full":
            posterior.rivals = partial(self._rivals, posterior.data, cells, posterior.noise())
        return posterior

    def _rivals(self, data: ModelData, cells: Cells, noise: Floats) -> Iterator[tuple[Floats, GridPosterior]]:
        """Models of the same kind with daily noise added. Each weighs as its prior times its restricted likelihood."""
        days = 365.25 / data.grid.per_year
        is_ar1 = self.residuals == "ar1"
        allowed: defaultdict[float, float] = defaultdict(float)
        for key, prior in (_DAYS_OF_MEMORY if is_ar1 else _RHO_OF_STEPS).items():
            allowed[np.clip(np.exp(-days / key) if is_ar1 else key, *self._bounds(data.grid))] += prior
        for (rho, of_rho), (ratio, of_noise) in itertools.product(
            allowed.items(), (_NOISE_TO_DRIFT if is_ar1 else _NOISE_TO_STEP).items()
        ):
            # Over a longer cell the noise averages out, and a walk's steps add up.
            white = ratio / (days if is_ar1 else days**2 * (1 - rho**2))
            operator, covariance = self._differences(cells, rho)
            model = Differences(operator, (covariance + white * (operator @ operator.T)) / (1 + white))
            rival = GridPosterior(data, cells, model, len(data.regressors))
            # A value's variance is a multiple of sigma**2, and a rival has its own sigma. A few rounds bring the
            # product near to what it is in the fitted model.
            for _ in range(0 if data.spans.variance is None else 3):
                own = data.over_noise(1 / divide(noise, rival.noise() * (noise > 0), 1.0))
                rival = GridPosterior(own, cells, model, len(data.regressors))
            yield np.log(of_rho * of_noise) + rival.gls.restricted_log_likelihood(rival.degrees), rival


def _with_lag(data: ModelData, rho: float) -> ModelData:
    """For one series: the indicators as a result that keeps `rho` of its last value takes them up, bit by bit.

    They start from their long-run level. One more regressor, 1 in the first span's first cell, frees the start. So the
    dynamic model is Chow and Lin's on other indicators.
    """
    cells = data.cells()
    pushes = np.vstack([design_matrix(data, cells).T, cells.position == data.spans.start[0]])
    pushes[:-1, 0] /= 1 - rho
    lagged = (PatternWeights(WeightTable(recurrence(rho + 0 * own, own)), cells.ranges.shifts()) for own in pushes)
    return replace(data, regressors=dict(zip([*data.regressors, "initial"], lagged, strict=True)))


class _RegressionPosterior(GridPosterior):
    estimated_terms = 0
    lag = 0.0

    def parameters(self) -> Params:
        spans = self.data.spans
        found = super().parameters()
        found["log_likelihood"] = self.gls.log_likelihood(spans.counts()) - spans.counts() * np.log(self.data.unit)
        # An indicator may be called "r2", and then keeps the name.
        return found | goodness_of_fit(spans, self.gls.residuals, np.ones_like(spans.start), self.degrees) | found

    def residuals(self) -> tuple[Ints, Floats, int]:
        stop = self.data.spans.stop
        return (
            np.sort(stop) - 1,
            divide(self.gls.one_step_errors(stable_order(stop)), np.sqrt(self.noise())),
            self.estimated_terms,
        )

    def regression_line(self, other: ModelData) -> Floats:
        cells = other.cells()
        design = design_matrix(_with_lag(other, self.lag) if self.lag else other, cells)
        return self.gls.fitted(design, cells.series) * self.unit[cells.series]
