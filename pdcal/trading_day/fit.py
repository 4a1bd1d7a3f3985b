"""Weekday coefficients from monthly values: outliers, the three models, and the choice among them.

Equations are those of Dagum and Quenneville (1989).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pdcal.adjustment.preliminary import preliminary_irregular
from pdcal.core.arrays import Bools, Floats
from pdcal.core.errors import CalendarizeError
from pdcal.trading_day import ratio
from pdcal.trading_day.irregular import FilterAllowance, Regression, allow_for_filter, filtered, from_table_b13
from pdcal.trading_day.kalman import Model, State
from pdcal.trading_day.options import ORDERS, Options
from pdcal.trading_day.outliers import find_outliers, paper_rule, raw_rule
from pdcal.trading_day.regressors import WEEKDAYS, Regressors

_CRITICAL_T = 1.645  # One-sided, at 5%: a variance cannot be negative.
_WITH_SUNDAY = np.vstack([np.eye(WEEKDAYS), -np.ones(WEEKDAYS)])  # Eq. 2.2


class Coefficients(NamedTuple):
    """A row for each month. A column for each day from Monday to Sunday, and then Easter's if it is asked for."""

    values: Floats
    std_errors: Floats

    def effect(self, design: Floats) -> Floats:
        """Eq. 2.1, in days. The design has no column for Sunday."""
        return (design * np.delete(self.values, WEEKDAYS, axis=1)).sum(axis=1)


@dataclass(frozen=True)
class Fit:
    model: str
    estimates: dict[str, ratio.Estimate]
    smoothed: Coefficients
    filtered: Coefficients
    outliers: Bools
    irregular: Floats
    """In days, with its outliers."""
    y: Floats
    """What was regressed on the design: the irregular, without the leap years that table B13 holds."""
    design: Floats
    p_fixed: float
    """For a raw series, the p-value of fixed weights. Otherwise NaN."""


def _choose(estimates: dict[str, ratio.Estimate], p_fixed: float) -> str:
    """Section 4.6: the AIC decides on the quadratic model, and the t-test between the other two."""
    if p_fixed > 0.05:  # In a raw series, the AIC and the t-test take filtered noise for movement.
        return "fixed"
    if estimates["quadratic"].aic < np.fmin(estimates["fixed"].aic, estimates["random_walk"].aic):
        return "quadratic"
    return "random_walk" if estimates["random_walk"].t > _CRITICAL_T else "fixed"


def _coefficients(state: State, noise_variances: Floats) -> Coefficients:
    """`noise_variances` has the unit of the state's variance for each column of the design."""
    width = len(noise_variances)
    reported = block_diag(_WITH_SUNDAY, np.eye(width - WEEKDAYS))
    scaled = reported * np.sqrt(noise_variances)
    variances = np.einsum("di,tij,dj->td", scaled, state.covariance[:, :width, :width], scaled)
    return Coefficients(state.mean[:, :width] @ reported.T, np.sqrt(variances.clip(0)))


def _require_moving_easter(regressors: Regressors, used: Bools, days: int | None) -> None:
    """Unless some month's share of the days differs between years, Easter cannot be told from the season."""
    if days is None:
        return
    shares, month_of_year = regressors.columns[used, WEEKDAYS], regressors.months[used] % 12
    if not any(np.ptp(shares[month_of_year == month]) > 1e-9 for month in np.unique(month_of_year)):
        raise CalendarizeError(
            f"easter={days} cannot be told from the season: in the months in use, those days before Easter fall "
            "alike every year. Give more years, keep March and April out of outliers=, or leave easter= out."
        )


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


def fit(values: Floats, regressors: Regressors, options: Options, outliers: Bools | None) -> Fit:
    """Fit consecutive months. With `outliers` None, a rule finds them."""
    seen = ~np.isnan(values)
    if options.extremes:
        values = (preliminary_irregular(values, regressors.months) - 1) * regressors.days  # Eq. 5.1

    def prepare(used: Bools) -> Regression:
        if options.extremes:
            return from_table_b13(values, regressors)
        if options.raw:
            return filtered(values, regressors, used)
        return Regression(values, regressors.columns, noise_filter=np.eye(len(values)))

    if outliers is None:
        outliers = find_outliers(prepare, seen, raw_rule if options.raw else paper_rule)
    used = seen & ~outliers
    _require_moving_easter(regressors, used, options.easter)
    regression = prepare(used)
    y, design, _ = regression

    estimates = {}
    for name in ORDERS if options.model == "auto" else [options.model]:
        candidate = Model(np.where(used, y, np.nan), design, ORDERS[name])
        _require_variety(candidate, regressors.columns, name)
        estimates[name] = _estimate(candidate, name, options.procedure, y)

    no_allowance = FilterAllowance(inflation=np.ones(design.shape[1]), p_fixed=np.nan)
    allowance = allow_for_filter(regression, used) if options.raw else no_allowance
    chosen = _choose(estimates, allowance.p_fixed) if options.model == "auto" else options.model
    run = estimates[chosen].run
    noise_variances = run.likelihood().sigma2 * allowance.inflation
    return Fit(
        model=chosen,
        estimates=estimates,
        smoothed=_coefficients(run.smoothed(), noise_variances),
        filtered=_coefficients(run.filtered(), noise_variances),
        outliers=outliers & seen,
        irregular=values if options.extremes else y,
        y=y,
        design=design,
        p_fixed=allowance.p_fixed,
    )
