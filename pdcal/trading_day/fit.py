"""Weekday coefficients from monthly values: outliers, the three models, and the choice among them.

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
from pdcal.trading_day.irregular import FilterAllowance, allow_for_filter, regression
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
        coefficients = np.linalg.lstsq(design[used], y[used], rcond=None)[0]
        residuals = y - design @ coefficients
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


def _require_variety(model: Model, contrasts: Floats, name: str) -> None:
    """The months must determine the state, with two to spare, by the calendar's own contrasts as well as the design."""
    unfiltered = replace(model, design=contrasts)
    spare_months = model.seen[unfiltered.diffuse_end + 1 :].sum()
    if spare_months < 2 or model.diffuse_end == len(model.y):
        raise CalendarizeError(
            f"the {model.seen.sum()} months in use are too alike to tell the weekdays apart under model={name!r}. "
            "Give more months, list fewer outliers, or choose a simpler model."
        )


def _estimate(model: Model, name: str, procedure: str, y_with_outliers: Floats) -> ratio.Estimate:
    if procedure != "paper":
        return ratio.fixed(model) if name == "fixed" else ratio.diffuse(model)
    if name == "fixed":  # The paper has no AIC for it, and the diffuse one is on another scale.
        return replace(ratio.fixed(model), aic=np.nan)
    return ratio.paper(model, replace(model, y=y_with_outliers))


def fit(values: Floats, counts: Floats, *, model: str, raw: bool, procedure: str, outliers: Bools | None) -> Fit:
    """Fit consecutive months, given how often each weekday falls in each. With `outliers` None, the rule finds them."""
    seen = ~np.isnan(values)
    days = counts.sum(axis=1)
    contrasts = counts[:, :6] - counts[:, 6:]  # each weekday's count less Sunday's

    def prepare(used: Bools) -> tuple[Floats, Floats]:
        """The irregular and its regressors. Those of a raw series depend on which months are used."""
        return regression(values, contrasts, days, used) if raw else (values, contrasts)

    outliers = _find_outliers(prepare, seen) if outliers is None else outliers & seen
    used = seen & ~outliers
    y, design = prepare(used)

    names = list(ORDERS) if model == "auto" else [model]
    estimates = {}
    for name in names:
        candidate = Model(np.where(used, y, np.nan), design, ORDERS[name])
        _require_variety(candidate, contrasts, name)
        estimates[name] = _estimate(candidate, name, procedure, y)

    allowance = allow_for_filter(y, design, days, used) if raw else FilterAllowance(inflation=1.0, p_fixed=np.nan)
    chosen = _choose(estimates, allowance.p_fixed) if model == "auto" else model
    run = estimates[chosen].run
    sigma2 = run.likelihood().sigma2 * allowance.inflation
    return Fit(
        model=chosen,
        estimates=estimates,
        smoothed=_weekdays(run.smoothed(), sigma2),
        filtered=_weekdays(run.filtered(), sigma2),
        outliers=outliers,
        y=y,
        design=design,
        p_fixed=allowance.p_fixed,
    )
