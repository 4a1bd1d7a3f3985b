"""Checks of a time-series model's residuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pdcal.core.arrays import Ints
from pdcal.plotting.axes import BLUE, GREY, finish, get_axes, returned
from pdcal.plotting.dates import period_days
from pdcal.results import display


def lags_for_spans(last_cells: Ints, cells_per_year: float) -> int:
    """Two years' worth of spans, but at most half of them: a longer lag rests on too few pairs."""
    spans_per_year = cells_per_year / max(float(np.median(np.diff(last_cells))), 1) if len(last_cells) > 1 else 1
    return max(min(round(2 * spans_per_year), len(last_cells) // 2), 1)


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
        statistic, degrees = (count * (count + 2) * correlations**2 / (count - lags)).cumsum(), lags - self._estimated
        p_value = np.where(degrees > 0, special.chdtrc(np.maximum(degrees, 1), statistic), np.nan)
        return pd.DataFrame({"statistic": statistic, "df": degrees, "p_value": p_value})

    def __repr__(self) -> str:
        facts = {"Series": self._title or "unnamed", "Residuals": str(len(self.residuals))}
        every_sixth_from_the_last = self.ljung_box.iloc[::-6].sort_index()
        return str(display.as_text("Ljung-Box test", facts, every_sixth_from_the_last))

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
