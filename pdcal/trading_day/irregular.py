"""From a raw monthly flow to the trading-day regression, with trend and season filtered out of both sides."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.adjustment.x11 import x11_filters
from pdcal.core.arrays import Bools, Floats
from pdcal.solver.linear import SparseLU

_WEIGHTS = x11_filters(12, 13).irregular
_REACH = len(_WEIGHTS) // 2

# The extension follows the trend of about the last two years, and the season of about the last five.
_TREND_PENALTY, _SEASON_PENALTY = 200.0, 10.0
# Gives a season of 0 to a month of the year that is never seen.
_RIDGE = 1e-8
_DRAWS = 499


def _penalty(weights: list[float], size: int) -> sparse.sparray:
    rows = sparse.diags_array(weights, offsets=range(len(weights)), shape=(size - len(weights) + 1, size))
    return rows.T @ rows


def _filter(columns: Floats) -> Floats:
    return np.column_stack([np.convolve(column, _WEIGHTS, "valid") for column in columns.T])


class Irregular:
    """X-11's irregular, as a linear map that takes trend and season from the `used` months alone.

    A smooth trend plus a slowly changing season fills the other months and extends both ends, so that the
    symmetric filter reaches every month. A straight line plus a fixed season is continued as it is.
    """

    def __init__(self, used: Bools) -> None:
        self._used = np.pad(used, _REACH)[:, np.newaxis]
        size = len(self._used)
        seen = sparse.diags_array(self._used[:, 0].astype(float))
        trend = seen + _TREND_PENALTY * _penalty([1.0, -2.0, 1.0], size)
        season = seen + _SEASON_PENALTY * _penalty([1.0] * 12, size) + _RIDGE * sparse.eye_array(size)
        self._system = SparseLU(sparse.block_array([[trend, seen], [seen, season]]))

    def __call__(self, columns: Floats) -> Floats:
        """The irregular of each column. An unused month keeps all of its departure from trend and season."""
        known = np.where(self._used, np.pad(columns, ((_REACH, _REACH), (0, 0))), 0)
        trend, season = np.split(self._system.solve(np.vstack([known, known])), 2)
        filled = np.where(self._used, known, trend + season)
        return _filter(filled) + columns - filled[_REACH:-_REACH]


def regression(values: Floats, contrasts: Floats, days: Floats, used: Bools) -> tuple[Floats, Floats]:
    """The irregular in days (Dagum and Quenneville 1989, eq. 5.1), and the weekday contrasts filtered alike.

    The filter takes part of the trading-day effect for season. It takes the same part of the contrasts, so the
    coefficients are not shrunk. Working per day removes the length of a leap-year February.
    """
    irregular = Irregular(used)
    length = days[:, np.newaxis]
    logs = np.log(values / days)
    design = irregular(contrasts / length) * length
    share = np.zeros(len(days))
    for _ in range(4):
        # The effect enters as log(1 + share). Each round puts back what that lacks of being linear.
        y = irregular((logs + share - np.log1p(share))[:, np.newaxis])[:, 0] * days
        coefficients = np.linalg.lstsq(design[used], y[used], rcond=None)[0]
        share = (contrasts @ coefficients / days).clip(-0.5, 0.5)
    return y, design


class FilterAllowance(NamedTuple):
    inflation: float
    """A factor for the coefficients' variances."""
    p_fixed: float
    """The p-value of fixed weights."""


def allow_for_filter(y: Floats, design: Floats, days: Floats, used: Bools) -> FilterAllowance:
    """Correct the standard errors, and test for movement, given that the series went through the filter.

    The filter removes noise near the trend's and the season's frequencies, and little at the weekdays' own. So the
    residuals understate the noise that the coefficients face, and the excess looks like movement. Both results
    come from simulated white noise that takes the same path as the data. The seed is fixed, so a fit repeats.
    """
    white = np.random.default_rng(0).standard_normal((len(y), _DRAWS))
    noise = Irregular(used)(white) * days[:, np.newaxis]
    columns = np.column_stack([y, noise])[used]  # the data, and then the draws
    design = design[used]
    coefficients = np.linalg.lstsq(design, columns, rcond=None)[0]
    residuals = columns - design @ coefficients
    squares = (residuals**2).sum(axis=0)

    true_variance = (coefficients[:, 1:] ** 2).sum(axis=0).mean()
    claimed_variance = squares[1:].mean() / (len(design) - 6) * np.trace(np.linalg.pinv(design.T @ design))

    # The score statistic against a random walk is drift / squares: under fixed weights, the running sums stay near 0.
    drift = np.zeros(columns.shape[1])
    for regressor in design.T:
        running_sums = (regressor[:, np.newaxis] * residuals).cumsum(axis=0)
        drift += (running_sums**2).sum(axis=0)
    as_large = drift * squares[0] >= drift[0] * squares  # multiplied out, since an exact fit has no squares
    return FilterAllowance(inflation=float(true_variance / claimed_variance), p_fixed=float(as_large.mean()))
