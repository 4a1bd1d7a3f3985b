"""From a raw monthly series to the trading-day regression, with trend and season filtered out of both sides."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import convolution_matrix

from pdcal.adjustment.x11 import x11_filters
from pdcal.core.arrays import Bools, Floats
from pdcal.solver.linear import SparseLU
from pdcal.trading_day.regressors import WEEKDAYS, Regressors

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


@lru_cache(maxsize=2)  # The search for outliers repeats its last round, and a loop over series its first.
def _irregular_filter(months_used: tuple[bool, ...]) -> Floats:
    """X-11's irregular, as a matrix that takes trend and season from the used months alone.

    A smooth trend plus a slowly changing season fills the other months and extends both ends, so that the
    symmetric filter reaches every month. A straight line plus a fixed season is continued as it is. An unused
    month keeps all of its departure from trend and season.
    """
    used = np.array(months_used)
    extended = np.pad(used, _REACH)
    size = len(extended)
    seen = sparse.diags_array(extended.astype(float))
    trend = seen + _TREND_PENALTY * _penalty([1.0, -2.0, 1.0], size)
    season = seen + _SEASON_PENALTY * _penalty([1.0] * 12, size) + _RIDGE * sparse.eye_array(size)
    system = SparseLU(sparse.block_array([[trend, seen], [seen, season]]))

    known = np.pad(np.diag(used.astype(float)), ((_REACH, _REACH), (0, 0)))
    filled = np.where(extended[:, np.newaxis], known, sum(np.split(system.solve(np.vstack([known, known])), 2)))
    return convolution_matrix(_WEIGHTS, size, "valid") @ filled + np.eye(len(used)) - filled[_REACH:-_REACH]


class Regression(NamedTuple):
    y: Floats
    """The irregular in days (Dagum and Quenneville 1989, eq. 5.1). NaN where the series is missing."""
    design: Floats
    noise_filter: Floats
    """The matrix that takes white noise in the series to the noise in `y`."""


def filtered(values: Floats, regressors: Regressors, used: Bools) -> Regression:
    """The irregular of a raw series, and the regressors filtered alike.

    The filter takes part of the trading-day effect for season. It takes the same part of the regressors, so the
    coefficients are not shrunk. Working per day removes the length of a leap-year February.
    """
    days, missing = regressors.days, np.isnan(values)
    in_days = _irregular_filter(tuple(used)) * days[:, np.newaxis]
    per_day = regressors.columns / days[:, np.newaxis]
    logs = np.where(missing, 0, np.log(values / days))
    design = in_days @ per_day
    share = np.zeros(len(days))
    for _ in range(4):
        # The effect enters as log(1 + share). Each round puts back what that lacks of being linear.
        y = in_days @ (logs + share - np.log1p(share))
        coefficients = np.linalg.lstsq(design[used], y[used], rcond=None)[0]
        share = (per_day @ coefficients).clip(-0.5, 0.5)
    return Regression(np.where(missing, np.nan, y), design, in_days / days.mean())


def from_table_b13(irregular: Floats, regressors: Regressors) -> Regression:
    """X-11's own irregular in days, less what is left in it of leap years, and the regressors filtered.

    Replacing extreme values is not linear, so the linear filter stands in for what X-11 does to the regressors.
    """
    days = regressors.days
    in_days = _irregular_filter((True,) * len(days)) * days[:, np.newaxis]
    leap_years = in_days @ np.log(days / regressors.usual_days)
    design = in_days @ (regressors.columns / days[:, np.newaxis])
    return Regression(irregular - leap_years, design, in_days / days.mean())


class FilterAllowance(NamedTuple):
    inflation: Floats
    """A factor for each coefficient's variance. The weekdays share one."""
    p_fixed: float
    """The p-value of fixed weights."""


def allow_for_filter(regression: Regression, used: Bools) -> FilterAllowance:
    """Correct the standard errors, and test for movement, given that the series went through the filter.

    The filter removes noise near the trend's and the season's frequencies, and little at the weekdays' own. So the
    residuals understate the noise that the coefficients face, and the excess looks like movement. Both results
    come from simulated white noise that takes the same path as the data. The seed is fixed, so a fit repeats.
    """
    white = np.random.default_rng(0).standard_normal((len(used), _DRAWS))
    columns = np.column_stack([regression.y, regression.noise_filter @ white])[used]  # the data, and then the draws
    design = regression.design[used]
    coefficients = np.linalg.pinv(design) @ columns
    residuals = columns - design @ coefficients
    squares = (residuals**2).sum(axis=0)

    true_variances = (coefficients[:, 1:] ** 2).mean(axis=1)
    sigma2 = squares[1:].mean() / (len(design) - design.shape[1])
    claimed_variances = sigma2 * np.linalg.pinv(design.T @ design).diagonal()
    inflation = true_variances / claimed_variances
    inflation[:WEEKDAYS] = true_variances[:WEEKDAYS].sum() / claimed_variances[:WEEKDAYS].sum()

    # The score statistic against a random walk is drift / squares: under fixed weights, the running sums stay near 0.
    drift = np.zeros(columns.shape[1])
    for regressor in design.T[:WEEKDAYS]:
        running_sums = (regressor[:, np.newaxis] * residuals).cumsum(axis=0)
        drift += (running_sums**2).sum(axis=0)
    as_large = drift * squares[0] >= drift[0] * squares  # multiplied out, since an exact fit has no squares
    return FilterAllowance(inflation, p_fixed=float(as_large.mean()))
