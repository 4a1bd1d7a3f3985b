"""Checks of a time-series model's residuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pdcal.plotting import axes as canvas
from pdcal.plotting.conversion import period_days
from pdcal.results import display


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
        centred, lags = (
            self.residuals.to_numpy() - self.residuals.mean(),
            range(1, min(self._lags, len(self.residuals) - 1) + 1),
        )
        found = [centred[lag:] @ centred[:-lag] / max(centred @ centred, 1e-300) for lag in lags]
        return pd.Series(found, pd.Index(lags, name="lag"), float, "autocorrelation")

    @property
    def ljung_box(self) -> pd.DataFrame:
        """The test of no autocorrelation up to each lag. Each estimated ARMA coefficient costs a degree of freedom."""
        correlations, count = self.autocorrelations, len(self.residuals)
        lags = correlations.index.to_numpy()
        statistic, freedom = (count * (count + 2) * correlations**2 / (count - lags)).cumsum(), lags - self._estimated
        p_value = np.where(freedom > 0, special.chdtrc(np.maximum(freedom, 1), statistic), np.nan)
        return pd.DataFrame({"statistic": statistic, "df": freedom, "p_value": p_value})

    def __repr__(self) -> str:
        facts = {"Series": self._title or "unnamed", "Residuals": str(len(self.residuals))}
        return str(display.as_text("Ljung-Box test", facts, self.ljung_box.iloc[::-1][::6][::-1]))

    def plot(self, ax: Any = None) -> Any:
        """Draw the residuals and their autocorrelations on two axes, and return them. Needs matplotlib."""
        (above, below), correlations = canvas.get_axes(ax, 2, height=2.4), self.autocorrelations
        above.vlines(period_days(pd.PeriodIndex(self.residuals.index), "end"), 0, self.residuals, color=canvas.BLUE)
        canvas.finish(above, self._title, "standardised residual", legend=False)
        below.axhspan(
            *(side * 1.96 / np.sqrt(len(self.residuals)) for side in (-1, 1)), color=canvas.GREY, alpha=0.15, lw=0
        )
        below.bar(correlations.index, correlations, width=0.4, color=canvas.BLUE)
        below.set_xlabel("lag")
        canvas.finish(below, "", "autocorrelation", legend=False)
        return canvas.returned([above, below])
