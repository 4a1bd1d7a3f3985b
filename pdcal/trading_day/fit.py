"""Weekday coefficients from monthly values: outliers, the three models, and the choice among them.

Equations are those of Dagum and Quenneville (1989).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pdcal.adjustment.x11 import preliminary_irregular
from pdcal.core.arrays import Bools, Floats
from pdcal.core.errors import CalendarizeError
from pdcal.trading_day.irregular import (
    FilterAllowance,
    Regression,
    Regressors,
    allow_for_filter,
    filtered,
    find_outliers,
    from_table_b13,
    paper_rule,
    raw_rule,
)
from pdcal.trading_day.kalman import WEEKDAYS, Model, Run, State
from pdcal.trading_day.options import ORDERS, Options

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
    estimates: dict[str, Estimate]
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


def _choose(estimates: dict[str, Estimate], p_fixed: float) -> str:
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
    shares = regressors.columns[used, WEEKDAYS]
    month_of_year = regressors.months[used] % 12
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


def _estimate(model: Model, name: str, procedure: str, y_with_outliers: Floats) -> Estimate:
    if procedure != "paper":
        return fixed(model) if name == "fixed" else diffuse(model)
    if name == "fixed":  # The paper has no AIC for it, and the diffuse one is on another scale.
        return replace(fixed(model), aic=np.nan)
    return paper(model, replace(model, y=y_with_outliers))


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


_EXPONENTS = np.arange(-11, 2.1, 0.5)  # The coarse search tries these powers of 10 as the ratio.
_PRIOR_VARIANCE = 21.0  # Of the state from which the paper's backward pass starts.
# The paper's tables come out only if its searches have these numbers of cells.
_CELLS, _FINE_CELLS = 1597, 10946


@dataclass(frozen=True)
class Estimate:
    """One model at its estimated ratio."""

    run: Run
    ratio: float
    aic: float
    t: float
    """The ratio over its standard error."""
    steps: dict[str, float] = field(default_factory=dict)
    """Under the paper's procedure, the ratio after each step that estimates it."""


class _Score(NamedTuple):
    slope: float
    """Of the log-likelihood in the ratio (eq. 4.19)."""
    information: float
    """Eq. 4.22."""


def _loglik(model: Model, ratio: float) -> float:
    return Run(model, ratio).likelihood().loglik


def _score(model: Model, ratio: float) -> _Score:
    tiny = 1e-30  # An imaginary step differentiates the recursions with no cancellation.
    errors, variances = Run(model, complex(ratio, tiny)).innovations(model.diffuse_end)
    # v is a prediction error and f its variance; dv and df are their derivatives in the ratio.
    v, dv = errors.real, errors.imag / tiny
    f, df = variances.real, variances.imag / tiny
    sigma2 = Run(model, ratio).likelihood().sigma2
    slope = -df / (2 * f) - v * dv / (sigma2 * f) + v**2 * df / (2 * sigma2 * f**2)
    information = (df / f) ** 2 / 2 + dv**2 / (sigma2 * f)
    return _Score(float(slope.sum()), float(information.sum()))


def _t_statistic(model: Model, ratio: float) -> float:
    """Eq. 4.24."""
    return ratio * float(np.sqrt(_score(model, ratio).information))


def _aic(run: Run, after: int, parameters: int) -> float:
    """Eq. 4.25 over the months after `after`, without the constants, as in the paper's Table 2."""
    errors, variances = run.innovations(after)
    sigma2 = run.likelihood().sigma2
    fit = len(errors) * (np.log(sigma2) - 1) + np.log(variances).sum() + (errors**2 / variances).sum() / sigma2
    return float(fit) + 2 * parameters


def _common_start(model: Model) -> int:
    """Diffuse likelihoods of different orders cannot be compared, but their predictions of the same months can."""
    return max(replace(model, order=2).diffuse_end, model.diffuse_end)


def fixed(model: Model) -> Estimate:
    """Ordinary least squares, which is the random walk with a ratio of 0."""
    run = Run(model, 0.0)
    return Estimate(run, ratio=0.0, aic=_aic(run, _common_start(model), parameters=0), t=np.nan)


def diffuse(model: Model) -> Estimate:
    """Exact maximum likelihood. A coarse search comes first, since there may be a peak at 0 and another above it."""
    from scipy.optimize import minimize_scalar  # slow to import

    def loss(exponent: float) -> float:
        return -_loglik(model, 10.0**exponent)

    near = _EXPONENTS[np.argmin([loss(exponent) for exponent in _EXPONENTS])]
    best = minimize_scalar(loss, bounds=(near - 0.5, near + 0.5), method="bounded", options={"xatol": 1e-7})
    ratio = float(10.0**best.x) if -best.fun > _loglik(model, 0.0) + 1e-8 else 0.0
    run = Run(model, ratio)
    return Estimate(run, ratio, aic=_aic(run, _common_start(model), parameters=1), t=_t_statistic(model, ratio))


def _fibonacci(value: Callable[[float], float], cells: int) -> float:
    """The best midpoint of a Fibonacci number of equal cells between 0 and 1, for a function with one peak."""

    @cache
    def at(cell: int) -> float:
        return value((cell + 0.5) / cells)

    short, long = 1, 2
    while short + long < cells:
        short, long = long, short + long
    below = -1  # The peak lies strictly between `below` and `below + short + long`.
    while short < long:
        if at(below + short) < at(below + long):
            below += short
        short, long = long - short, short
    return (below + 1.5) / cells


def _scoring(model: Model, ratio: float) -> float:
    """Eq. 4.17. NaN if it turns negative or does not converge."""
    for _ in range(200):
        slope, information = _score(model, ratio)
        ratio += slope / information
        if not 0 < ratio < 1e6:
            break
        if abs(slope / information) < 1e-8 * ratio:
            return ratio
    return np.nan


def _backcast(backward: Model, ratio: float) -> State:
    """The state before the first month, from a model in which time runs backwards (section 4.3)."""
    filtered = Run(backward, ratio).filtered()
    mean, covariance = filtered.mean[-1], filtered.covariance[-1]
    transition = backward.transition
    for _ in range(backward.order):
        mean = transition @ mean
        covariance = transition @ covariance @ transition.T + backward.shocks(ratio)
    # When time runs forwards again, the state's months swap places.
    turned = np.arange(backward.size)
    if backward.order == 2:
        turned = np.r_[backward.width : backward.size, WEEKDAYS : backward.width, :WEEKDAYS]
    return State(mean[turned], covariance[np.ix_(turned, turned)])


def paper(model: Model, with_outliers: Model) -> Estimate:
    """The steps of section 5. Its tables come out only if step 2 keeps the outliers."""
    size = model.size
    prior = State(np.zeros(size), _PRIOR_VARIANCE * np.eye(size))
    backward = Model(model.y[::-1], model.design[::-1], model.order, prior)
    step1 = _fibonacci(partial(_loglik, backward), _CELLS)
    step2 = _backcast(replace(backward, y=with_outliers.y[::-1]), step1)
    forward = replace(model, start=step2)
    step3 = _fibonacci(partial(_loglik, forward), _CELLS if model.order == 1 else _FINE_CELLS)
    step4 = _scoring(forward, step3)

    ratio = step3 if np.isnan(step4) else step4
    run = Run(forward, ratio)
    return Estimate(
        run,
        ratio,
        aic=_aic(run, after=-1, parameters=size + 1),
        t=_t_statistic(forward, ratio),
        steps={"step1": step1, "step3": step3, "step4": step4},
    )
