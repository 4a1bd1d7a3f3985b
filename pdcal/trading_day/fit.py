"""Weekday coefficients from monthly figures: outliers, the three models, and the choice among them.

Equations are those of Dagum and Quenneville (1989).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats
from pdcal.core.errors import CalendarizeError
from pdcal.trading_day import ratio
from pdcal.trading_day.irregular import allow_for_filter, regression
from pdcal.trading_day.kalman import LEAST_VARIANCE, Model, State

ORDERS = {"fixed": 1, "random_walk": 1, "quadratic": 2}
_OUTLIER_LIMIT = 2.5
_CRITICAL_T = 1.645  # One-sided, at 5%: a variance cannot be negative.
_WITH_SUNDAY = np.vstack([np.eye(6), -np.ones(6)])  # Eq. 2.2


class Weekdays(NamedTuple):
    """A row for each month, and a column for each day from Monday to Sunday."""

    coefficients: Floats
    std_errors: Floats


@dataclass(frozen=True)
class Fit:
    model: str
    estimates: dict[str, ratio.Estimate]
    smoothed: Weekdays
    filtered: Weekdays
    outliers: Bools
    y: Floats
    """The irregular in days, with its outliers."""
    design: Floats
    p_fixed: float
    """For a raw series, the p-value of fixed weights. Otherwise NaN."""


def _find_outliers(prepare: Callable[[Bools], tuple[Floats, Floats]], seen: Bools) -> Bools:
    """Refit fixed weights without the months beyond the limit, until they are the same months again."""
    tried = [np.zeros_like(seen)]
    for _ in range(50):
        used = seen & ~tried[-1]
        y, design = prepare(used)
        residuals = y - design @ np.linalg.lstsq(design[used], y[used], rcond=None)[0]
        variance = max((residuals[used] ** 2).sum() / (used.sum() - 6), LEAST_VARIANCE)
        flagged = seen & (np.abs(residuals) > _OUTLIER_LIMIT * np.sqrt(variance))
        for turn, earlier in enumerate(tried):
            if np.array_equal(flagged, earlier):
                return np.any(tried[turn:], axis=0)  # In a cycle, a month that is ever flagged stays out.
        tried.append(flagged)
    return tried[-1]


def _choose(estimates: dict[str, ratio.Estimate], p_fixed: float) -> str:
    """Section 4.6: the AIC decides on the quadratic model, and the t-test between the other two."""
    if p_fixed > 0.05:  # Both of those take filtered noise for movement.
        return "fixed"
    if estimates["quadratic"].aic < np.fmin(estimates["fixed"].aic, estimates["random_walk"].aic):
        return "quadratic"
    return "random_walk" if estimates["random_walk"].t > _CRITICAL_T else "fixed"


def _weekdays(state: State, sigma2: float) -> Weekdays:
    variances = np.einsum("di,tij,dj->td", _WITH_SUNDAY, state.covariance[:, :6, :6], _WITH_SUNDAY)
    return Weekdays(state.mean[:, :6] @ _WITH_SUNDAY.T, np.sqrt(sigma2 * variances.clip(0)))


def fit(values: Floats, counts: Floats, *, model: str, raw: bool, procedure: str, outliers: Bools | None) -> Fit:
    """Fit consecutive months, given how often each weekday falls in each. With `outliers` None, the rule finds them."""
    seen, contrasts = ~np.isnan(values), counts[:, :6] - counts[:, 6:]

    def prepare(used: Bools) -> tuple[Floats, Floats]:
        return regression(values, contrasts, counts.sum(axis=1), used) if raw else (values, contrasts)

    outliers = _find_outliers(prepare, seen) if outliers is None else outliers & seen
    used = seen & ~outliers
    y, design = prepare(used)
    kept = np.where(used, y, np.nan)

    def estimate(name: str) -> ratio.Estimate:
        one = Model(kept, design, ORDERS[name])
        if used[Model(kept, contrasts, one.order).settled + 1 :].sum() < 2 or one.settled == len(y):
            raise CalendarizeError(
                f"the {used.sum()} months in use are too alike to tell the weekdays apart under model={name!r}. "
                "Give more months, list fewer outliers, or choose a simpler model."
            )
        if name == "fixed":  # The paper has no AIC for it, and the diffuse one is on another scale.
            return replace(ratio.fixed(one), aic=np.nan) if procedure == "paper" else ratio.fixed(one)
        return ratio.paper(one, replace(one, y=y)) if procedure == "paper" else ratio.diffuse(one)

    estimates = {name: estimate(name) for name in (ORDERS if model == "auto" else [model])}
    inflation, p_fixed = allow_for_filter(y, design, counts.sum(axis=1), used) if raw else (1.0, np.nan)
    chosen = _choose(estimates, p_fixed) if model == "auto" else model
    run = estimates[chosen].run
    sigma2 = run.likelihood()[1] * inflation
    smoothed, filtered = _weekdays(run.smoothed(), sigma2), _weekdays(run.filtered(), sigma2)
    return Fit(chosen, estimates, smoothed, filtered, outliers, y, design, p_fixed)
