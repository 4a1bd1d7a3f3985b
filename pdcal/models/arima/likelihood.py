"""Exact maximum likelihood for one series of a seasonal ARIMA model with regression effects."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Floats, Ints, slice_sums
from pdcal.core.spans import Spans
from pdcal.models.arima.sarima import BandedSystem, Sarima, polynomial
from pdcal.solver.gls import Gls


def roots_of(coefficients: Floats) -> Floats:
    """The sizes of the inverse roots, which lie below 1 in a stationary or invertible polynomial."""
    return np.abs(np.roots(polynomial(coefficients)))


def _stationary(free: Floats) -> Floats:
    """Autoregressive coefficients from any numbers, by way of partial autocorrelations."""
    coefficients = np.empty(0)
    for partial in np.tanh(free) * (1 - 1e-7):
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
    return coefficients


def _invertible(coefficients: Floats) -> Floats:
    """A root and its inverse have the same likelihood. Take the one inside the unit circle."""
    roots = np.roots(polynomial(coefficients))
    outside = np.abs(roots) > 1
    if not outside.any():
        return coefficients
    roots[outside] = 1 / roots[outside].conj()
    return -np.poly(roots).real[1:]


class Likelihood:
    """`spans` count their cells from the model's first, and `design` has the regressors' totals over them."""

    def __init__(self, model: Sarima, spans: Spans, design: Floats) -> None:
        self.model, self._spans = model, spans
        self._start = slice_sums(model.unknown_start(), spans.start, spans.stop)
        self._start /= np.maximum(np.linalg.norm(self._start, axis=0), 1e-300)
        columns = np.column_stack([design, spans.values])
        fitted, _, rank, _ = np.linalg.lstsq(self._start, columns, rcond=1e-10)
        self.identified = rank == model.differences
        # The likelihood ignores whatever differencing removes. Taking it out first saves the digits that it would cost.
        left = columns - self._start @ fitted
        self._design, self._totals = left[:, :-1], left[:, -1]
        self.absorbed = np.linalg.norm(self._design, axis=0) <= 1e-9 * np.linalg.norm(design, axis=0)
        """The regressors that are 0 over the spans, or that differencing removes."""
        self.observations = len(spans) - model.differences
        self._system = BandedSystem(model, spans, spans.variance)

    def regress(self, parameters: Floats) -> Gls:
        return Gls(self._system.refill(parameters), self._spans, self._totals, self._design, 1)

    def __call__(self, parameters: Floats) -> float:
        try:
            return float(self.regress(parameters).log_likelihood(np.array([float(self.observations)]))[0])
        except np.linalg.LinAlgError:
            return -1e100

    def _natural(self, free: Floats) -> Floats:
        ar, ma, seasonal_ar, seasonal_ma = self.model.split(free)
        return np.concatenate([_stationary(ar), ma, _stationary(seasonal_ar), seasonal_ma])

    def maximise(self) -> tuple[Floats, bool]:
        """The estimates, and whether the search converged.

        Moving-average terms need no bounds, since the likelihood is symmetric about the unit circle. That makes the
        circle a stationary point, and often a maximum of its own, so it is tried beside the interior.
        """
        from scipy.optimize import minimize  # slow to import

        kind = np.arange(4).repeat(self.model.counts)
        if not len(kind):
            return np.empty(0), True

        def cost(free: Floats) -> float:
            return -self(self._natural(free)) / self.observations

        def search(start: Floats) -> tuple[float, Floats, bool]:
            found = minimize(cost, start, method="BFGS", options={"gtol": 2e-6, "eps": 1e-7})
            return found.fun, found.x, bool(np.abs(found.jac).max() < 1e-4)

        leading = np.append(True, kind[1:] != kind[:-1])
        starts = [np.array([0.3, ma, 0.1, 0.6])[kind] * leading for ma in (-0.5, 0.0, 0.5, 0.8)]
        value, free, converged = search(min(starts, key=cost))
        for i in (kind % 2 == 1).nonzero()[0]:
            if self.model.counts[kind[i]] == 1:
                edge = np.where(np.arange(len(free)) == i, np.copysign(1.0, free[i]), free)
                if cost(edge) <= value + 1e-9:
                    near = abs(free[i] - edge[i]) < 0.01
                    value, free, converged = (cost(edge), edge, converged) if near else search(edge)
                    free[i] = edge[i] if abs(free[i] - edge[i]) < 1e-3 else free[i]
        ar, ma, seasonal_ar, seasonal_ma = self.model.split(self._natural(free))
        return np.concatenate([ar, _invertible(ma), seasonal_ar, _invertible(seasonal_ma)]), converged

    def std_errors(self, parameters: Floats) -> Floats:
        """From the likelihood's curvature. NaN on the unit circle, where that says nothing of the error."""
        parts, errors = self.model.split(parameters), np.full(len(parameters), np.nan)
        inside = (
            np.array([roots_of(part).max(initial=0) < 0.999 for part in parts]).repeat(self.model.counts).nonzero()[0]
        )
        steps = 2e-4 * np.eye(len(parameters))[inside]
        curvature = np.zeros((len(inside), len(inside)))
        for i, j in itertools.combinations_with_replacement(range(len(inside)), 2):
            corners = (a * b * self(parameters + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1))
            curvature[i, j] = curvature[j, i] = -sum(corners) / 16e-8
        if len(inside) and np.linalg.eigvalsh(curvature).min() > 0:
            errors[inside] = np.sqrt(np.diag(np.linalg.inv(curvature)))
        return errors

    def later_rows(self) -> Ints:
        """In order of time, the spans other than the initial values: the first that pin down the unknown start."""
        order = np.lexsort((self._spans.length, self._spans.stop))
        basis, later = np.empty((0, self.model.differences)), np.ones(len(order), dtype=bool)
        for place, row in enumerate(self._start[order]):
            if len(basis) == self.model.differences:
                break
            left = row - basis.T @ (basis @ row)
            if np.linalg.norm(left) > 1e-7 * np.linalg.norm(row):
                basis, later[place] = np.vstack([basis, left / np.linalg.norm(left)]), False
        return order[later]

    def residuals(self, parameters: Floats) -> tuple[Ints, Floats]:
        """The standardised errors of predicting each later span from those before it (section 2.3 of the paper).

        This takes a dense matrix with a row for each span.
        """
        gls, rows = self.regress(parameters), self.later_rows()[::-1]
        precision = self._system.solve_with_multipliers(np.eye(len(self._spans))[:, rows])[1]
        errors = np.linalg.solve(np.linalg.cholesky(precision[rows]), precision.T @ gls.residuals)
        return rows[::-1], errors[::-1] / np.sqrt(max(gls.squares[0], 1e-300) / self.observations)


def from_first_cell(spans: Spans) -> Spans:
    first = spans.start.min()
    return replace(spans, start=spans.start - first, stop=spans.stop - first)
