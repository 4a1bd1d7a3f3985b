"""A regression whose coefficients move: its filter, and the estimates of how fast they move.

Equations are those of Dagum and Quenneville (1989), and variances are in units of the noise variance. The Kalman filter
is in information form. What is known of a state `x` is a matrix `M`, such that `[x, 1] @ M @ [x, 1]` is the sum of
squares that the state implies. So evidence adds up, and a first state of which nothing is known is exactly `M = 0`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.linalg import block_diag, get_lapack_funcs

from pdcal.core.arrays import Bools, Floats

WEEKDAYS = 6
"""The coefficients that are free: Sunday's is minus their sum."""
LEAST_VARIANCE = 1e-10
"""In days squared. Below this a fit is exact but for rounding, which must not pass for movement."""

_SHOCKS = np.eye(WEEKDAYS)
"""Their covariance, over the ratio."""

_EXPONENTS = np.arange(-11, 2.1, 0.5)  # The coarse search tries these powers of 10 as the ratio.
_PRIOR_VARIANCE = 21.0  # Of the coefficients from which the paper's backward pass starts.
# The paper's tables come out only if its searches have these numbers of cells.
_CELLS, _FINE_CELLS = 1597, 10946


@dataclass(frozen=True)
class Model:
    """`y[t] = design[t] @ coefficients[t] + noise`, where the weekdays' differences of `order` are white.

    Any further column of the design, which is Easter's, has a constant coefficient. The state holds the weekdays'
    slopes, if the order is 2, and then the coefficients. Each month, shocks move its first six entries, and then any
    slopes are added to the weekdays (eq. 4.12 and 4.13).
    """

    y: Floats
    """NaN where missing."""
    design: Floats
    order: int
    start: Floats | None = None
    """The information on the month before the first, if there is any."""

    @cached_property
    def seen(self) -> Bools:
        return ~np.isnan(self.y)

    @property
    def slopes(self) -> int:
        return WEEKDAYS * (self.order - 1)

    @cached_property
    def rows(self) -> Floats:
        """For each month, what takes `[state, 1]` to the error of its fit. It is 0 for a missing month."""
        rows = np.column_stack([np.zeros((len(self.y), self.slopes)), self.design, -self.y])
        rows[~self.seen] = 0
        return rows

    @cached_property
    def evidence(self) -> Floats:
        """The information that each month gives on its own state."""
        return np.einsum("ti,tj->tij", self.rows, self.rows)

    @cached_property
    def transition(self) -> Floats:
        """Of `[state, 1]`."""
        transition = np.eye(self.rows.shape[1])
        transition[WEEKDAYS : WEEKDAYS + self.slopes, : self.slopes] = np.eye(self.slopes)
        return transition

    @cached_property
    def diffuse_end(self) -> int:
        """The last month of the diffuse period: the first whose past and present determine the state.

        It is -1 if the start is known, and the number of months if the state is never determined.
        """
        if self.start is not None:
            return -1
        time = np.arange(len(self.y)) - self.seen.argmax()
        slopes = [self.design[:, :WEEKDAYS] * time[:, np.newaxis]] if self.order == 2 else []
        rows = np.hstack([self.design, *slopes])
        products = np.zeros((rows.shape[1], rows.shape[1]))
        for month in self.seen.nonzero()[0]:
            products += np.outer(rows[month], rows[month])
            scale = np.sqrt(products.diagonal())
            if scale.all() and np.linalg.eigvalsh(products / np.outer(scale, scale))[0] > 1e-8:
                return int(month)
        return len(self.y)


def _state(information: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance in each of some months."""
    covariance = np.linalg.inv(information[:, :-1, :-1])
    return -np.einsum("tij,tj->ti", covariance, information[:, :-1, -1]), covariance


def _determinant_and_squares(information: Floats) -> Floats:
    """The logarithm of the determinant of a state's precision, and the least sum of squares."""
    precision, linear = information[:-1, :-1], information[-1, :-1]
    squares = information[-1, -1] - linear @ np.linalg.solve(precision, linear)
    return np.array([np.linalg.slogdet(precision).logabsdet, squares])


class Run:
    """One pass of the filter (eq. 4.3 to 4.8), at a ratio of the shocks' variance to the noise's.

    A complex ratio carries derivatives in the imaginary parts.
    """

    def __init__(self, model: Model, ratio: complex) -> None:
        self.model = model
        self.ratio = ratio
        self._solve = get_lapack_funcs("gesv", dtype=type(ratio))  # on so small a matrix, far quicker than numpy's
        self._back = np.linalg.inv(model.transition)
        known = [0 * self._back if model.start is None else model.start]
        for evidence in model.evidence:
            known.append(self.month_later(known[-1]) + evidence)
        self.known = np.array(known)
        """The information at the start, and then after each month."""

    def _shocked(self, information: Floats) -> Floats:
        """Add the shocks to the covariance, in a form that needs no inverse of either."""
        moved = self.ratio * information[:WEEKDAYS]
        _, _, lost, _ = self._solve(_SHOCKS + moved[:, :WEEKDAYS], moved)
        return information - information[:, :WEEKDAYS] @ lost

    def month_later(self, information: Floats) -> Floats:
        return self._back.T @ self._shocked(information) @ self._back

    @cached_property
    def likelihood(self) -> tuple[float, float]:
        """Eq. 4.15, which is diffuse if the start is unknown; and the noise variance that maximises it."""
        count = self.model.seen.sum()
        if self.model.start is None:
            log_determinant, squares = _determinant_and_squares(self.known[-1])
            degrees = count - len(self._back) + 1
        else:
            log_determinant, squares = _determinant_and_squares(self.known[-1]) - _determinant_and_squares(
                self.known[0]
            )
            degrees = count
        log_determinant += np.linalg.slogdet(
            _SHOCKS + self.ratio * self.known[:-1, :WEEKDAYS, :WEEKDAYS]
        ).logabsdet.sum()
        sigma2 = max(squares / degrees, LEAST_VARIANCE)
        return -(count * np.log(2 * np.pi) + degrees * (np.log(sigma2) + 1) + log_determinant) / 2, sigma2

    def innovations(self, after: int) -> tuple[Floats, Floats]:
        """The prediction errors and their variances in the observed months after `after`, at least `diffuse_end`."""
        months = self.model.seen & (np.arange(len(self.model.y)) > after)
        mean, covariance = _state((self.known[1:] - self.model.evidence)[months])
        rows = self.model.rows[months, :-1]
        return self.model.y[months] - (rows * mean).sum(axis=1), 1 + np.einsum("ti,tij,tj->t", rows, covariance, rows)

    def filtered(self) -> tuple[Floats, Floats]:
        """Each month's state from the months up to it, once they determine it."""
        return _state(self.known[1 + max(self.model.diffuse_end, 0) :])

    def smoothed(self) -> tuple[Floats, Floats]:
        """Each month's state from all months (eq. 4.9 and 4.10): what the later ones say of it is added."""
        transition = self.model.transition
        later = [0 * transition]
        for evidence in self.model.evidence[:0:-1]:
            later.append(self._shocked(transition.T @ (later[-1] + evidence) @ transition))
        return _state(self.known[1:] + later[::-1])

    def score(self) -> tuple[float, float]:
        """The slope of the log-likelihood in the ratio (eq. 4.19), and the information on the ratio (eq. 4.22)."""
        tiny = 1e-30  # An imaginary step differentiates the recursions with no cancellation.
        errors, variances = Run(self.model, complex(self.ratio, tiny)).innovations(self.model.diffuse_end)
        # v is a prediction error and f its variance; dv and df are their derivatives in the ratio.
        v, dv = errors.real, errors.imag / tiny
        f, df = variances.real, variances.imag / tiny
        _, sigma2 = self.likelihood
        slope = -df / (2 * f) - v * dv / (sigma2 * f) + v**2 * df / (2 * sigma2 * f**2)
        information = (df / f) ** 2 / 2 + dv**2 / (sigma2 * f)
        return slope.sum(), information.sum()


def estimate(model: Model, is_fixed: bool, as_paper: bool, y_with_outliers: Floats) -> tuple[Run, dict[str, float]]:
    """The filter at the estimated ratio, and its row of `TradingDay.models`."""
    steps: dict[str, float] = {}
    if is_fixed:  # Ordinary least squares. The paper has no AIC for it, and the diffuse one is on another scale.
        run = Run(model, 0.0)
        parameters = np.nan if as_paper else 0
    elif as_paper:
        run, steps = _paper(model, y_with_outliers)
        parameters = len(model.transition)  # the state and the ratio
    else:
        run = Run(model, _likeliest_ratio(model))
        parameters = 1
    loglik, sigma2 = run.likelihood
    # Diffuse likelihoods of different orders cannot be compared, but their predictions of the same months can.
    errors, variances = run.innovations(max(replace(run.model, order=2).diffuse_end, run.model.diffuse_end))
    # Eq. 4.25, without the constants, as in the paper's Table 2.
    aic = (np.log(sigma2 * variances) - 1 + errors**2 / (sigma2 * variances)).sum() + 2 * parameters
    t = np.nan if is_fixed else run.ratio.real * np.sqrt(run.score()[1])  # Eq. 4.24
    return run, {"ratio": run.ratio.real, "sigma2": sigma2, "loglik": loglik, "aic": aic, "t": t, **steps}


def _likeliest_ratio(model: Model) -> float:
    """Exact maximum likelihood. A coarse search comes first, since there may be a peak at 0 and another above it."""
    from scipy.optimize import minimize_scalar  # slow to import

    # The residuals of fixed weights have the same likelihood, and their squares lose no digits if the fit is close.
    fixed = np.linalg.lstsq(model.design[model.seen], model.y[model.seen], rcond=None)[0]
    residuals = replace(model, y=model.y - model.design @ fixed)

    def loss(exponent: float) -> float:
        return -Run(residuals, 10.0**exponent).likelihood[0]

    near = min(_EXPONENTS, key=loss)
    best = minimize_scalar(loss, bounds=(near - 0.5, near + 0.5), method="bounded", options={"xatol": 1e-7})
    return float(10.0**best.x) if best.fun < loss(-np.inf) - 1e-8 else 0.0


def _fibonacci(model: Model, cells: int) -> float:
    """The likeliest ratio among the midpoints of a Fibonacci number of equal cells from 0 to 1, given one peak."""

    @cache
    def at(cell: int) -> float:
        return Run(model, (cell + 0.5) / cells).likelihood[0]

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
        slope, information = Run(model, ratio).score()
        ratio += slope / information
        if not 0 < ratio < 1e6:
            break
        if abs(slope / information) < 1e-8 * ratio:
            return ratio
    return np.nan


def _paper(model: Model, y_with_outliers: Floats) -> tuple[Run, dict[str, float]]:
    """The steps of section 5, and the ratio after each. Its tables come out only if step 2 keeps the outliers."""
    # The coefficients of the two months before the start are independent, and the slopes are their difference.
    transition = model.transition[:-1, :-1]
    prior = block_diag(np.linalg.inv(_PRIOR_VARIANCE * transition.T @ transition), 0)
    backward = Model(model.y[::-1], model.design[::-1], model.order, prior)
    step1 = _fibonacci(backward, _CELLS)

    # Step 2 goes on backwards, to the state before the first month (section 4.3).
    run = Run(replace(backward, y=y_with_outliers[::-1]), step1)
    start = run.known[-1]
    for _ in range(model.order):
        start = run.month_later(start)
    # When time runs forwards again, the slopes change sign, and the coefficients are those of the later month.
    turn = model.transition.copy()
    turn[:, : model.slopes] *= -1
    forward = replace(model, start=turn.T @ start @ turn)

    step3 = _fibonacci(forward, _CELLS if model.order == 1 else _FINE_CELLS)
    step4 = _scoring(forward, step3)
    return Run(forward, step3 if np.isnan(step4) else step4), {"step1": step1, "step3": step3, "step4": step4}
