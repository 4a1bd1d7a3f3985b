"""The months to treat as missing (Dagum and Quenneville 1989, section 4.5), in an irregular and in a raw series."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import chdtr, chdtrc

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.trading_day.irregular import Regression
from pdcal.trading_day.kalman import LEAST_VARIANCE

_LIMIT = 2.5  # standard deviations, which 1.24% of normal noise exceeds
_WINDOW = 84  # months
_PRIOR_YEARS = 48  # A month of the year is taken to have been as noisy as the others in this many more years.
# The mean of a standard normal's square, once it is capped at the limit's square.
_CAPPED_VARIANCE = chdtr(3, _LIMIT**2) + _LIMIT**2 * chdtrc(1, _LIMIT**2)

Rule = Callable[[Regression, Bools, Bools], Bools]
"""From a regression, the months that it uses and those with values, to the months beyond the limit."""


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


def find_outliers(prepare: Callable[[Bools], Regression], seen: Bools, rule: Rule) -> Bools:
    """Refit fixed weights without the months that the rule flags, until they are the same months again."""
    tried = [np.zeros_like(seen)]
    for _ in range(50):
        used = seen & ~tried[-1]
        flagged = rule(prepare(used), used, seen)
        for turn, earlier in enumerate(tried):
            if np.array_equal(flagged, earlier):
                return np.any(tried[turn:], axis=0)  # In a cycle, a month that is ever flagged stays out.
        tried.append(flagged)
    return tried[-1]
