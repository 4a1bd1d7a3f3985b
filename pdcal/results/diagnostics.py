"""Checks of a time-series model's residuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pdcal.core.arguments import require_count
from pdcal.core.errors import CalendarizeError
from pdcal.engine.fit import Fit
from pdcal.models.arima.model import ArimaPosterior
from pdcal.plotting.axes import BLUE, GREY, finish, get_axes, period_days, returned
from pdcal.results.display import as_text


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """One series' standardised residuals, which are white noise if the model fits. `fit(...).diagnostics()` makes one.

    Lags count values and not months, so in a series of mixed frequency they are of mixed length.

    Examples
    --------
    >>> import numpy as np, pandas as pd, pdcal
    >>> months = pd.period_range("2020", periods=60, freq="M")
    >>> simulated = pd.Series(np.random.default_rng(0).normal(size=60).cumsum(), months)
    >>> checks = simulated.calendarize.fit("M", method=pdcal.Arima((0, 1, 0), (0, 0, 0))).diagnostics()
    >>> list(checks.ljung_box)
    ['statistic', 'df', 'p_value']
    """

    residuals: pd.Series[float]
    """The errors of predicting each value from those before it, by the period in which it ends."""
    _lags: int
    _estimated: int
    _title: str

    @property
    def autocorrelations(self) -> pd.Series[float]:
        """By lag, from 1."""
        centred = self.residuals.to_numpy() - self.residuals.mean()
        lags = range(1, min(self._lags, len(self.residuals) - 1) + 1)
        found = [centred[lag:] @ centred[:-lag] / max(centred @ centred, 1e-300) for lag in lags]
        return pd.Series(found, pd.Index(lags, name="lag"), float, "autocorrelation")

    @property
    def ljung_box(self) -> pd.DataFrame:
        """The test of no autocorrelation up to each lag. Each estimated ARMA coefficient costs a degree of freedom."""
        correlations, count = self.autocorrelations, len(self.residuals)
        lags = correlations.index.to_numpy()
        statistic = (count * (count + 2) * correlations**2 / (count - lags)).cumsum()
        degrees = lags - self._estimated
        p_value = np.where(degrees > 0, special.chdtrc(np.maximum(degrees, 1), statistic), np.nan)
        return pd.DataFrame({"statistic": statistic, "df": degrees, "p_value": p_value})

    def __repr__(self) -> str:
        facts = {"Series": self._title or "unnamed", "Residuals": str(len(self.residuals))}
        every_sixth_from_the_last = self.ljung_box.iloc[::-6].sort_index()
        return str(as_text("Ljung-Box test", facts, every_sixth_from_the_last))

    def plot(self, ax: Any = None) -> Any:
        """Draw the residuals and their autocorrelations on two axes, and return them. Needs matplotlib."""
        (above, below), correlations = get_axes(ax, 2, height=2.4), self.autocorrelations
        above.vlines(period_days(pd.PeriodIndex(self.residuals.index), "end"), 0, self.residuals, color=BLUE)
        finish(above, self._title, "standardised residual", legend=False)
        limit = 1.96 / np.sqrt(len(self.residuals))
        below.axhspan(-limit, limit, color=GREY, alpha=0.15, lw=0)
        below.bar(correlations.index, correlations, width=0.4, color=BLUE)
        below.set_xlabel("lag")
        finish(below, "", "autocorrelation", legend=False)
        return returned([above, below])


def diagnostics(fit: Fit, title: str, lags: int | None) -> Diagnostics:
    if (found := fit.unconstrained.residuals()) is None:
        raise CalendarizeError(
            "diagnostics() checks a time-series model. Fit one with pdcal.Arima, Regression or DegreeDays."
        )
    (cell, residuals, estimated_terms), grid = found, fit.batch.grid
    # Two years' worth, but for a regression at most half its spans: a longer lag rests on too few pairs.
    if lags is None:
        apart = max(np.median(np.diff(cell)), 1) if len(cell) > 1 else 1
        lags = (
            2 * round(grid.per_year)
            if isinstance(fit.unconstrained, ArimaPosterior)
            else max(min(round(2 * grid.per_year / apart), len(cell) // 2), 1)
        )
    return Diagnostics(
        pd.Series(residuals, grid.labels(cell), name="residual"), require_count("lags", lags, 1), estimated_terms, title
    )
