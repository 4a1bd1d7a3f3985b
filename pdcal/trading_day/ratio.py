"""Estimating the ratio of the coefficients' variance to the noise's: exactly, or by the paper's steps.

Equations are those of Dagum and Quenneville (1989).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from pdcal.trading_day.kalman import Model, Run, State

_EXPONENTS = np.arange(-11, 2.1, 0.5)
_PRIOR_VARIANCE = 21.0


@dataclass(frozen=True)
class Estimate:
    """One model at its estimated ratio."""

    run: Run
    ratio: float
    aic: float
    t: float
    steps: dict[str, float] = field(default_factory=dict)


def _loglik(model: Model, ratio: float) -> float:
    return Run(model, ratio).likelihood()[0]


def _score(model: Model, ratio: float) -> tuple[float, float]:
    """The log-likelihood's slope (eq. 4.19) and the information (eq. 4.22)."""
    tiny = 1e-30  # An imaginary step differentiates the recursions with no cancellation.
    errors, variances = Run(model, complex(ratio, tiny)).innovations(model.settled)
    v, dv, f, df = errors.real, errors.imag / tiny, variances.real, variances.imag / tiny
    sigma2 = Run(model, ratio).likelihood()[1]
    slope = -df / (2 * f) - v * dv / (sigma2 * f) + v**2 * df / (2 * sigma2 * f**2)
    return float(slope.sum()), float(((df / f) ** 2 / 2 + dv**2 / (sigma2 * f)).sum())


def _t(model: Model, ratio: float) -> float:
    """Eq. 4.24."""
    return ratio * float(np.sqrt(_score(model, ratio)[1]))


def _aic(run: Run, after: int, parameters: int) -> float:
    """Eq. 4.25 over the months after `after`, without the constants, as in the paper's Table 2."""
    errors, variances = run.innovations(after)
    sigma2 = run.likelihood()[1]
    fit = len(errors) * (np.log(sigma2) - 1) + np.log(variances).sum() + (errors**2 / variances).sum() / sigma2
    return float(fit) + 2 * parameters


def _common_start(model: Model) -> int:
    """Diffuse likelihoods of different orders cannot be compared, but their predictions of the same months can."""
    return max(replace(model, order=2).settled, model.settled)


def fixed(model: Model) -> Estimate:
    """Ordinary least squares, which is the random walk with a ratio of 0."""
    run = Run(model, 0.0)
    return Estimate(run, 0.0, _aic(run, _common_start(model), 0), np.nan)


def diffuse(model: Model) -> Estimate:
    """Exact maximum likelihood. A coarse search comes first, since there may be a peak at 0 and another above it."""
    from scipy.optimize import minimize_scalar  # slow to import

    def loss(exponent: float) -> float:
        return -_loglik(model, 10.0**exponent)

    near = _EXPONENTS[np.argmin([loss(exponent) for exponent in _EXPONENTS])]
    best = minimize_scalar(loss, bounds=(near - 0.5, near + 0.5), method="bounded", options={"xatol": 1e-7})
    ratio = float(10.0**best.x) if -best.fun > _loglik(model, 0.0) + 1e-8 else 0.0
    run = Run(model, ratio)
    return Estimate(run, ratio, _aic(run, _common_start(model), 1), _t(model, ratio))


def _fibonacci(value: Callable[[float], float], cells: int) -> float:
    """The best midpoint of a Fibonacci number of equal cells between 0 and 1, for a function with one peak."""
    at = cache(lambda cell: value((cell + 0.5) / cells))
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
    """Eq. 4.17. NaN if it turns negative or does not settle."""
    for _ in range(200):
        slope, information = _score(model, ratio)
        ratio += slope / information
        if not 0 < ratio < 1e6:
            break
        if abs(slope / information) < 1e-8 * ratio:
            return ratio
    return np.nan


def paper(model: Model, with_outliers: Model) -> Estimate:
    """The steps of section 5. Its tables come out only if step 2 keeps the outliers, and with these search cells."""
    size, step = model.width * model.order, model.transition
    prior = State(np.zeros(size), _PRIOR_VARIANCE * np.eye(size))
    backward = Model(model.y[::-1], model.design[::-1], model.order, prior)
    first = _fibonacci(lambda ratio: _loglik(backward, ratio), 1597)

    mean, covariance = (part[-1] for part in Run(replace(backward, y=with_outliers.y[::-1]), first).filtered())
    for _ in range(model.order):
        mean, covariance = step @ mean, step @ covariance @ step.T + model.shocks(first)
    turned = np.arange(size).reshape(model.order, -1)[::-1].ravel()  # Section 4.3: time runs forwards again.
    forward = replace(model, start=State(mean[turned], covariance[np.ix_(turned, turned)]))

    third = _fibonacci(lambda ratio: _loglik(forward, ratio), 1597 if model.order == 1 else 10946)
    fourth = _scoring(forward, third)
    ratio = third if np.isnan(fourth) else fourth
    run, steps = Run(forward, ratio), {"step1": first, "step3": third, "step4": fourth}
    return Estimate(run, ratio, _aic(run, -1, size + 1), _t(forward, ratio), steps)
