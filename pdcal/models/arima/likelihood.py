"""Exact maximum likelihood for one series of a seasonal ARIMA model with regression effects."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import linalg

from pdcal.core.arrays import Floats, Ints, group_sums, is_run_start
from pdcal.core.totals import Totals
from pdcal.models.arima.sarima import KINDS, BandedSystem, Sarima, polynomial
from pdcal.solver.gls import Gls

_VALUES_AT_ONCE = 1_000_000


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


class _Peak(NamedTuple):
    cost: float
    free: Floats
    converged: bool


class Likelihood:
    """Each span's value is a weighted sum of the series.

    `spans` count their cells from the model's first. `weights` has an entry for each cell of each span, in the order
    of `spans.cells()`, and `regressors` has a row for each cell of the model.
    """

    def __init__(self, model: Sarima, spans: Totals, weights: Floats, regressors: Floats) -> None:
        self.model, self._spans = model, spans
        span, cell = spans.cells()
        design = group_sums(regressors[cell] * weights[:, np.newaxis], span, len(spans))
        self._start = group_sums(model.unknown_start()[cell] * weights[:, np.newaxis], span, len(spans))
        self._start /= np.maximum(np.linalg.norm(self._start, axis=0), 1e-300)
        columns = np.column_stack([design, spans.values])
        fitted, _, rank, _ = np.linalg.lstsq(self._start, columns, rcond=1e-10)
        self.identified = rank == model.differences
        # The likelihood ignores whatever differencing removes. Taking it out first saves the digits that it would cost.
        left = columns - self._start @ fitted
        self._design, self._totals = left[:, :-1], left[:, -1:]
        self.absorbed = np.linalg.norm(self._design, axis=0) <= 1e-9 * np.linalg.norm(design, axis=0)
        """The regressors that are 0 over the spans, or that differencing removes."""
        self.observations = len(spans) - model.differences
        self._system = BandedSystem(model, spans, weights)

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

        kind = np.repeat(KINDS, self.model.counts)
        if not len(kind):
            return np.empty(0), True

        def cost(free: Floats) -> float:
            return -self(self._natural(free)) / self.observations

        def search(start: Floats) -> _Peak:
            found = minimize(cost, start, method="BFGS", options={"gtol": 2e-6, "eps": 1e-7})
            return _Peak(found.fun, found.x, bool(np.abs(found.jac).max() < 1e-4))

        def start_with(ma: float) -> Floats:
            """Usual values for the first term of each kind, and 0 for the others."""
            return np.where(is_run_start(kind), np.repeat([0.3, ma, 0.1, 0.6], self.model.counts), 0.0)

        best = search(min(map(start_with, (-0.5, 0.0, 0.5, 0.8)), key=cost))
        for name in ("ma", "seasonal_ma"):
            if np.count_nonzero(kind == name) != 1:
                continue
            term, on_circle = (kind == name).argmax(), best.free.copy()
            on_circle[term] = np.copysign(1.0, best.free[term])
            if cost(on_circle) > best.cost + 1e-9:
                continue
            if abs(best.free[term] - on_circle[term]) < 0.01:
                best = _Peak(cost(on_circle), on_circle, best.converged)
            else:
                best = search(on_circle)
            if abs(best.free[term] - on_circle[term]) < 1e-3:
                best.free[term] = on_circle[term]
        ar, ma, seasonal_ar, seasonal_ma = self.model.split(self._natural(best.free))
        return np.concatenate([ar, _invertible(ma), seasonal_ar, _invertible(seasonal_ma)]), best.converged

    def curvature(self, parameters: Floats, terms: Ints) -> Floats:
        """Minus the second derivatives in those terms, by central differences."""
        steps = 2e-4 * np.eye(len(parameters))[terms]
        curvature = np.zeros((len(terms), len(terms)))
        for i, j in itertools.combinations_with_replacement(range(len(terms)), 2):
            corners = (a * b * self(parameters + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1))
            curvature[i, j] = curvature[j, i] = -sum(corners) / 16e-8
        return curvature

    def std_errors(self, parameters: Floats) -> Floats:
        """From the likelihood's curvature. NaN on the unit circle, where that says nothing of the error."""
        parts, errors = self.model.split(parameters), np.full(len(parameters), np.nan)
        inside = (
            np.array([roots_of(part).max(initial=0) < 0.999 for part in parts]).repeat(self.model.counts).nonzero()[0]
        )
        curvature = self.curvature(parameters, inside)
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
        precision, weighed = np.empty((len(rows), len(rows)), order="F"), np.empty(len(rows))
        at_once = max(_VALUES_AT_ONCE // self.model.size, 1)
        for first in range(0, len(rows), at_once):
            batch = slice(first, first + at_once)
            units = np.equal.outer(np.arange(len(self._spans)), rows[batch]).astype(float)
            columns = self._system.solve_with_multipliers(units)[1]
            precision[:, batch], weighed[batch] = columns[rows], columns.T @ gls.residuals[:, 0]
        factor = linalg.cholesky(precision, lower=True, overwrite_a=True, check_finite=False)
        errors = linalg.solve_triangular(factor, weighed, lower=True, check_finite=False)
        return rows[::-1], errors[::-1] / np.sqrt(max(gls.squares[0, 0], 1e-300) / self.observations)
