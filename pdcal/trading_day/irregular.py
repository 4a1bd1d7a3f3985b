"""From a raw monthly series to the trading-day regression: its regressors, its irregular and its outliers."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import convolution_matrix
from scipy.special import chdtr, chdtrc

from pdcal.adjustment.x11 import x11_filters
from pdcal.calendars.days import month_start
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.patterns.effects import EasterRun, Weekday
from pdcal.solver.linear import SparseLU
from pdcal.trading_day.kalman import LEAST_VARIANCE, WEEKDAYS


class Regressors(NamedTuple):
    """A row for each of some consecutive months. A stock is taken on one day, so its month counts as that day."""

    months: Ints
    """Counted from January 1970."""
    columns: Floats
    """In days: the count of each weekday from Monday less Sunday's, and then Easter's if it is asked for."""
    days: Floats
    usual_days: Floats
    """The mean of `days` over the years, which for a flow's February is 28.25."""


def regressors(months: Ints, stock_day: str | None, easter: int | None) -> Regressors:
    """X-13's `tdnolpyear` and `easter[w]`, or `tdstock` and `easterstock[w]`, with Easter's multiplied by `w`."""
    start, stop = month_start(months), month_start(months + 1)
    columns = [Weekday(weekday).values(start, stop, stock_day) for weekday in range(WEEKDAYS)]
    if easter:
        columns.append(easter * EasterRun(easter).values(start, stop, stock_day))
    days = np.ones(len(months)) if stock_day else (stop - start).astype(float)
    return Regressors(months, np.column_stack(columns), days, np.where(np.isin(days, (28, 29)), 28.25, days))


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


def regression_of(values: Floats, regressors: Regressors, raw: bool, is_table_b13: bool, used: Bools) -> Regression:
    """The irregular, and the regressors filtered as it was.

    The filter takes part of the trading-day effect for season. It takes the same part of the regressors, so the
    coefficients are not shrunk. Working per day removes the length of a leap-year February.

    X-11's own irregular, in days, only loses what is left in it of leap years. Replacing extreme values is not linear,
    so the linear filter of all months stands in for what X-11 does to the regressors.
    """
    if not raw:
        return Regression(values, regressors.columns, np.eye(len(values)))
    days = regressors.days
    in_days = _irregular_filter(tuple(used | is_table_b13)) * days[:, np.newaxis]
    per_day = regressors.columns / days[:, np.newaxis]
    design = in_days @ per_day
    if is_table_b13:
        y = values - in_days @ np.log(days / regressors.usual_days)
    else:
        logs = np.nan_to_num(np.log(values / days))
        share = np.zeros(len(days))
        for _ in range(4):
            # The effect enters as log(1 + share). Each round puts back what that lacks of being linear.
            y = in_days @ (logs + share - np.log1p(share))
            share = (per_day @ np.linalg.lstsq(design[used], y[used], rcond=None)[0]).clip(-0.5, 0.5)
        y[np.isnan(values)] = np.nan
    return Regression(y, design, in_days / days.mean())


def allow_for_filter(regression: Regression, used: Bools) -> tuple[Floats, float]:
    """A factor for each coefficient's variance, which the weekdays share, and the p-value of fixed weights.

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
    running_sums = ((regressor[:, np.newaxis] * residuals).cumsum(axis=0) for regressor in design.T[:WEEKDAYS])
    drift = np.sum([(own**2).sum(axis=0) for own in running_sums], axis=0)
    as_large = drift * squares[0] >= drift[0] * squares  # multiplied out, since an exact fit has no squares
    return inflation, float(as_large.mean())


_LIMIT = 2.5  # standard deviations, which 1.24% of normal noise exceeds
_WINDOW = 84  # months
_PRIOR_YEARS = 48  # A month of the year is taken to have been as noisy as the others in this many more years.
# The mean of a standard normal's square, once it is capped at the limit's square.
_CAPPED_VARIANCE = chdtr(3, _LIMIT**2) + _LIMIT**2 * chdtrc(1, _LIMIT**2)


def paper_rule(regression: Regression, used: Bools, seen: Bools) -> Bools:
    """Residuals against the standard deviation of those in use. This reproduces the paper's tables."""
    y, design, _ = regression
    residuals = y - design @ np.linalg.lstsq(design[used], y[used], rcond=None)[0]
    variance = max((residuals[used] ** 2).sum() / (used.sum() - design.shape[1]), LEAST_VARIANCE)
    return seen & (np.abs(residuals) > _LIMIT * np.sqrt(variance))


def _moving_scale(residuals: Floats, month_of_year: Ints) -> Floats:
    """The standard deviation in the seven years around each month, times a factor for its month of the year.

    A large residual counts as if it lay at the limit (Huber's proposal 2). Dropping it would lower the scale, and so
    flag further months.
    """
    count = len(residuals)
    width = min(_WINDOW, count)
    window_of_month = (np.arange(count) - width // 2).clip(0, count - width)
    years_seen = np.bincount(month_of_year)
    squares = capped = residuals**2
    for _ in range(50):  # Each round closes part of the distance that is left.
        unbiased = np.maximum(capped / _CAPPED_VARIANCE, LEAST_VARIANCE)
        variance = np.convolve(unbiased, np.ones(width) / width, "valid")[window_of_month]
        factors = (np.bincount(month_of_year, unbiased / variance) + _PRIOR_YEARS) / (years_seen + _PRIOR_YEARS)
        variance *= factors[month_of_year]
        capped = np.minimum(squares, _LIMIT**2 * variance)
    return np.sqrt(variance)


def raw_rule(regression: Regression, used: Bools, seen: Bools) -> Bools:
    """Standardised residuals against a moving scale.

    Trend and season take up part of the noise of a month in use, and none of a month that is left out. So each
    residual is divided by the spread that white noise would give it, or a month once flagged would never come back.
    """
    y, design, noise_filter = regression
    fitted_from_used = design @ np.linalg.pinv(design[used])
    spread = np.linalg.norm(noise_filter - fitted_from_used @ noise_filter[used], axis=1)
    # A month that the fit must match, such as the only August, has neither spread nor residual.
    residuals = ((y - fitted_from_used @ y[used]) / np.maximum(spread, 0.01))[seen]
    month_of_year, sizes = np.arange(len(y)) % 12, np.zeros(len(y))
    sizes[seen] = np.abs(residuals) / _moving_scale(residuals, month_of_year[seen])
    # An outlier in use distorts the same month of other years, so only the worst of them leaves in one round.
    in_use = np.where(used, sizes, 0)
    worst = np.array([in_use[month::12].max() for month in range(12)])[month_of_year]
    return (sizes > _LIMIT) & (~used | (in_use == worst))


def find_outliers(prepare: Callable[[Bools], Regression], seen: Bools, raw: bool) -> Bools:
    """Refit fixed weights without the months that the rule flags, until they are the same months again."""
    rule = raw_rule if raw else paper_rule
    tried = [np.zeros_like(seen)]
    for _ in range(50):
        used = seen & ~tried[-1]
        flagged = rule(prepare(used), used, seen)
        for turn, earlier in enumerate(tried):
            if np.array_equal(flagged, earlier):
                return np.any(tried[turn:], axis=0)  # In a cycle, a month that is ever flagged stays out.
        tried.append(flagged)
    return tried[-1]
