"""Regression on indicators: the methods of Chow and Lin, Fernandez, and Litterman."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from pdcal.errors import CalendarizeError, Fault, one_of
from pdcal.methods.base import Problem, is_number, require_small
from pdcal.methods.regressive import Regressive
from pdcal.ranges import Floats, changes
from pdcal.solver.gls import maximise
from pdcal.solver.grid import Differences, autoregression
from pdcal.solver.sums import Cells, diagonal


@dataclass(frozen=True, eq=False)
class Regression(Regressive):
    """Regress the reported values on the indicators' totals, and spread the residuals smoothly.

    The result is ``X beta + u``, with ``beta`` by generalised least squares. `fit(...).params` gives the
    coefficients with their standard errors, `rho` and the log-likelihood.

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

    def __post_init__(self) -> None:
        one_of("residuals", self.residuals, ("ar1", "random_walk", "litterman"))
        given = [] if self.rho is None else list(self.rho) if isinstance(self.rho, tuple) else [self.rho, self.rho]
        if given and (len(given) != 2 or not all(is_number(x) and -1 < x < 1 for x in given) or given[0] > given[1]):
            raise CalendarizeError(
                f"rho={self.rho!r} must lie between -1 and 1, or be a pair of such bounds. For 1, use "
                f"residuals='random_walk'."
            )
        if given and self.residuals == "random_walk":
            raise CalendarizeError("residuals='random_walk' has no rho. Leave it out, or use residuals='litterman'.")

    @property
    def _indicators(self) -> tuple[object, ...]:
        return (*(["intercept"] if self.intercept else []), self.indicators)

    def _model(self, problem: Problem, parameters: Floats) -> tuple[Cells, Differences]:
        extent = problem.extent
        if self.residuals != "ar1" and problem.origin is not None:
            extent = replace(extent, start=np.minimum(extent.start, problem.origin))
        require_small(extent)
        cells = Cells(extent)
        rho = parameters[cells.series, 0]
        if self.residuals == "ar1":
            return cells, autoregression(cells, rho)
        ones, follows = diagonal(np.ones(len(cells))), 1.0 * ~changes(cells.series)[1:]
        return cells, Differences((ones - diagonal(follows * rho[1:], -1)) @ (ones - diagonal(follows, -1)), ones)

    def _freedom(self, problem: Problem) -> tuple[Floats, Floats]:
        freedom = np.bincount(problem.spans.series) - float(len(problem.regressors))
        return freedom, freedom

    def _log_likelihood(self, problem: Problem, rho: Floats) -> Floats:
        return self._regress(problem, rho[:, np.newaxis]).gls.log_likelihood(np.bincount(problem.spans.series) * 1.0)

    def _settle(self, problem: Problem) -> Floats:
        few, count = (self._freedom(problem)[0] < 1).nonzero()[0], len(problem.extent)
        if len(few):
            size = len(problem.regressors)
            raise Fault(f"{size} coefficients need more than {size} spans. Use fewer indicators, or pattern=.", few)
        if self.residuals == "random_walk" or is_number(self.rho):
            return np.full((count, 1), self.rho or 0.0)
        low, high = self.rho if isinstance(self.rho, tuple) else (0.0, 0.9999 if problem.year > 100 else 0.999)
        points = np.tanh(np.linspace(np.arctanh(low), np.arctanh(high), 15))
        points[[0, -1]] = low, high
        return maximise(lambda rho: self._log_likelihood(problem, rho), points, count)[:, np.newaxis]

    def _params(self, problem: Problem) -> dict[str, Floats]:
        assert problem.settled is not None
        gls = self._regress(problem).gls
        likelihood = gls.log_likelihood(np.bincount(problem.spans.series) * 1.0)[:, np.newaxis]
        return {"rho": problem.settled, **self._coefficients(problem, gls), "log_likelihood": likelihood}
