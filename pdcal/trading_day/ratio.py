"""Estimating the ratio of the coefficients' variance to the noise's: exactly, or by the paper's steps.

Equations are those of Dagum and Quenneville (1989).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pdcal.trading_day.kalman import Model, Run, State
from pdcal.trading_day.regressors import WEEKDAYS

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
