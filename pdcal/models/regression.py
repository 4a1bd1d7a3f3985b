"""Regression on indicators: the methods of Chow and Lin, Fernandez, and Litterman."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from pdcal.core.arguments import is_number, one_of
from pdcal.core.arrays import Floats, changes
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import SeriesError
from pdcal.models.base import ModelData, require_small
from pdcal.models.regressive import Regressive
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

    def _model(self, data: ModelData, parameters: Floats) -> tuple[Cells, Differences]:
        solved_range = data.solved_range
        if self.residuals != "ar1" and data.origin is not None:
            solved_range = replace(solved_range, start=np.minimum(solved_range.start, data.origin))
        require_small(solved_range)
        cells = Cells(solved_range)
        rho = parameters[cells.series, 0]
        if self.residuals == "ar1":
            return cells, autoregression(cells, rho)
        ones, follows = diagonal(np.ones(len(cells))), 1.0 * ~changes(cells.series)[1:]
        return cells, Differences((ones - diagonal(follows * rho[1:], -1)) @ (ones - diagonal(follows, -1)), ones)

    def _freedom(self, data: ModelData) -> tuple[Floats, Floats]:
        freedom = np.bincount(data.spans.series) - float(len(data.regressors))
        return freedom, freedom

    def _log_likelihood(self, data: ModelData, rho: Floats) -> Floats:
        return self._regress(data, rho[:, np.newaxis]).gls.log_likelihood(np.bincount(data.spans.series) * 1.0)

    def _settle(self, data: ModelData) -> Floats:
        few, count = (self._freedom(data)[0] < 1).nonzero()[0], len(data.solved_range)
        if len(few):
            size = len(data.regressors)
            raise SeriesError(
                f"{size} coefficients need more than {size} spans. Use fewer indicators, or pattern=.", few
            )
        if self.residuals == "random_walk" or is_number(self.rho):
            return np.full((count, 1), self.rho or 0.0)
        low, high = self.rho if isinstance(self.rho, tuple) else (0.0, 0.9999 if data.year > 100 else 0.999)
        points = np.tanh(np.linspace(np.arctanh(low), np.arctanh(high), 15))
        points[[0, -1]] = low, high
        return maximise(lambda rho: self._log_likelihood(data, rho), points, count)[:, np.newaxis]

    def _params(self, data: ModelData) -> dict[str, Floats]:
        assert data.settled is not None
        gls = self._regress(data).gls
        likelihood = gls.log_likelihood(np.bincount(data.spans.series) * 1.0)[:, np.newaxis]
        return {"rho": data.settled, **self._coefficients(data, gls), "log_likelihood": likelihood}
