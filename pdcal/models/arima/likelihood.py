"""Exact maximum likelihood for one series of a seasonal ARIMA model, and other coefficients that its values allow."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg

from pdcal.core.arrays import Bools, Floats, Ints, group_sums, is_run_start
from pdcal.core.spans import Spans
from pdcal.models.arima.sarima import TERMS, BandedSystem, Sarima, polynomial
from pdcal.solver.gls import Gls

_LIKELIHOOD_POWER = 0.5
"""Quarters speak of the coefficients as if the months within them followed the same model, which they do only roughly.

So the likelihood counts for half. That was chosen on retail and gas sales, as docs/accuracy.md describes.
"""

_POINTS = 48
"""At which the likelihood of one term is taken."""

_NODES = {"ma": 2, "seasonal_ma": 3}
"""To which those are condensed."""

_LONGEST_STEP = 1.0
"""Where the likelihood is flat. Coefficients are of about this size."""


def _stationary(free: Floats) -> Floats:
    """Autoregressive coefficients from any numbers, by way of partial autocorrelations."""
    coefficients = np.empty(0)
    for last in np.tanh(free) * (1 - 1e-7):
        coefficients = np.append(coefficients - last * coefficients[::-1], last)
    return coefficients


def _invertible(coefficients: Floats) -> Floats:
    """A root and its inverse have the same likelihood. Take the one inside the unit circle."""
    roots = np.roots(polynomial(coefficients))
    outside = np.abs(roots) > 1
    if not outside.any():
        return coefficients
    roots[outside] = 1 / roots[outside].conj()
    return -np.poly(roots).real[1:]


def largest_root(coefficients: Floats) -> float:
    """The size of the largest inverse root, which is below 1 in a stationary or invertible polynomial."""
    return float(np.abs(np.roots(polynomial(coefficients))).max(initial=0))


class Likelihood:
    """Each span's value is a weighted sum of the series.

    `spans` count their cells from the model's first. `weights` has an entry for each cell of each span, in the order
    of `spans.cells()`, and `regressors` has a row for each cell of the model.
    """

    def __init__(self, model: Sarima, spans: Spans, weights: Floats, regressors: Floats) -> None:
        self.model, self._kind = model, np.repeat(TERMS, model.counts)
        span, cell = spans.cells()
        design, self._start = (
            group_sums(own[cell] * weights[:, np.newaxis], span, len(spans))
            for own in (regressors, model.unknown_start())
        )
        self._start /= np.linalg.norm(self._start, axis=0).clip(1e-300)
        columns = np.column_stack([design, spans.value])
        fitted, _, rank, _ = np.linalg.lstsq(self._start, columns, rcond=1e-10)
        self.identified = rank == model.differences
        # The likelihood ignores whatever differencing removes. Taking it out first saves the digits that it would cost.
        left = columns - self._start @ fitted
        self._design = left[:, :-1]
        self._spans = replace(spans, value=left[:, -1])
        self.absorbed = np.linalg.norm(self._design, axis=0) <= 1e-9 * np.linalg.norm(design, axis=0)
        """The regressors that are 0 over the spans, or that differencing removes."""
        self.observations = len(spans) - model.differences
        self._system = BandedSystem(model, spans, weights)

    def regress(self, parameters: Floats) -> Gls:
        return Gls(self._system.refill(parameters), self._spans, self._design)

    def __call__(self, parameters: Floats) -> float:
        try:
            return float(self.regress(parameters).log_likelihood(self.observations)[0])
        except np.linalg.LinAlgError:
            return -1e100

    def _natural(self, free: Floats) -> Floats:
        ar, ma, seasonal_ar, seasonal_ma = self.model.split(free)
        return np.concatenate([_stationary(ar), ma, _stationary(seasonal_ar), seasonal_ma])

    def _lone_moving_averages(self) -> list[int]:
        """The terms that are alone of their kind. They are often estimated at or near 1."""
        return [int((self._kind == kind).argmax()) for kind in _NODES if (self._kind == kind).sum() == 1]

    def maximise(self) -> tuple[Floats, bool]:
        """The estimates, and whether the search converged.

        Moving-average terms need no bounds, since the likelihood is symmetric about the unit circle. That makes the
        circle a stationary point, and often a maximum of its own, so it is tried beside the interior.
        """

        from scipy.optimize import minimize  # slow to import

        if not len(self._kind):
            return np.empty(0), True

        def cost(free: Floats) -> float:
            return -self(self._natural(free)) / self.observations

        search = partial(minimize, cost, method="BFGS", options={"gtol": 2e-6, "eps": 1e-7})
        # Usual values for the first term of each kind, and 0 for the others.
        starts = [
            is_run_start(self._kind) * np.repeat([0.3, ma, 0.1, 0.6], self.model.counts) for ma in (-0.5, 0.0, 0.5, 0.8)
        ]
        best = search(min(starts, key=cost))
        for term in self._lone_moving_averages():
            on_circle = best.x.copy()
            on_circle[term] = np.copysign(1.0, best.x[term])
            if cost(on_circle) <= cost(best.x) + 1e-9:
                if abs(best.x[term] - on_circle[term]) >= 0.01:
                    best = search(on_circle)
                if abs(best.x[term] - on_circle[term]) < 0.01:
                    best.x[term] = on_circle[term]
        ar, ma, seasonal_ar, seasonal_ma = self.model.split(self._natural(best.x))
        return np.concatenate([ar, _invertible(ma), seasonal_ar, _invertible(seasonal_ma)]), np.abs(
            best.jac
        ).max() < 1e-4

    def curvature(self, parameters: Floats, terms: Ints) -> Floats:
        """Minus the second derivatives in those terms, by central differences."""
        steps = 2e-4 * np.eye(len(parameters))[terms]
        curvature = np.zeros((len(terms), len(terms)))
        for i, j in itertools.combinations_with_replacement(range(len(terms)), 2):
            corners = (a * b * self(parameters + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1))
            curvature[i, j] = curvature[j, i] = -sum(corners) / 16e-8
        return curvature

    def _is_inside(self, parameters: Floats, limit: float = 0.999) -> Bools:
        """For each term, whether its polynomial's roots are clear of the unit circle."""
        return np.repeat([largest_root(part) < limit for part in self.model.split(parameters)], self.model.counts)

    def std_errors(self, parameters: Floats) -> Floats:
        """From the likelihood's curvature. NaN on the unit circle, where that says nothing of the error."""
        inside = self._is_inside(parameters).nonzero()[0]
        errors = np.nan * parameters
        curvature = self.curvature(parameters, inside)
        if len(inside) and np.linalg.eigvalsh(curvature).min() > 0:
            errors[inside] = np.sqrt(np.diag(np.linalg.inv(curvature)))
        return errors

    def later_rows(self) -> Ints:
        """In order of time, the spans other than the initial values: the first that pin down the unknown start."""
        order = np.lexsort((self._spans.length, self._spans.stop))
        basis = np.empty((0, self.model.differences))
        later = np.ones(len(order), dtype=bool)
        for place, row in enumerate(self._start[order]):
            if len(basis) == self.model.differences:
                break
            left = row - basis.T @ (basis @ row)
            if np.linalg.norm(left) > 1e-7 * np.linalg.norm(row):
                basis, later[place] = np.vstack([basis, left / np.linalg.norm(left)]), False
        return order[later]

    def rivals(self, estimates: Floats) -> list[tuple[float, Floats]]:
        """Weights that add up to 1, and their coefficients: a small quadrature rule for a prior times the likelihood.

        The prior is flat, but for a seasonal moving average, where it falls in a straight line to 0 at 1. The
        likelihood often peaks there, at a season that never changes, even for a series whose season does. So a lone
        moving average is integrated from -1 to 1, with the others at their estimates. The rest are taken to be normal.
        """
        lone = self._lone_moving_averages()
        is_ma = np.isin(self._kind, list(_NODES))
        rules = [self._steps_of_one_term(estimates, term) for term in lone]
        # Next to a unit root there is no room to take an autoregression's curvature.
        if len(terms := np.setdiff1d(np.flatnonzero(is_ma | self._is_inside(estimates)), lone).astype(int)):
            curvatures, axes = np.linalg.eigh(_LIKELIHOOD_POWER * self.curvature(estimates, terms))
            changes = np.zeros((len(terms), len(estimates)))
            changes[:, terms] = (axes / np.sqrt(np.maximum(curvatures / len(terms), _LONGEST_STEP**-2))).T
            rules.append([])
            for change in np.vstack([changes, -changes]):  # one each way along each axis, halved until it is stationary
                halved = (change / 2**times for times in range(20))
                stationary = (own for own in halved if (is_ma | self._is_inside(estimates + own, 1)).all())
                rules[-1].append((1 / (2 * len(terms)), next(stationary, 0 * change)))
        return [
            (math.prod(weight for weight, _ in steps), sum((change for _, change in steps), estimates))
            for steps in itertools.product(*rules)
        ]

    def _steps_of_one_term(self, estimates: Floats, term: int) -> list[tuple[float, Floats]]:
        """The likelihood is cheap and a rival's errors are not, so many points are condensed to a few."""
        kind, is_term = self._kind[term], np.arange(len(estimates)) == term
        points, widths = np.polynomial.legendre.leggauss(_POINTS)
        heights = np.array([self(np.where(is_term, point, estimates)) for point in points])
        masses = widths * (1 - points * (kind == "seasonal_ma")) * np.exp(_LIKELIHOOD_POWER * (heights - heights.max()))
        # The nodes of Gauss's rule for these masses are the eigenvalues of their Jacobi matrix.
        bordered = np.diag(np.append(0.0, points))
        bordered[0, 1:] = bordered[1:, 0] = np.sqrt(masses / masses.sum())
        nodes, vectors = np.linalg.eigh(linalg.hessenberg(bordered)[1:, 1:][: _NODES[kind], : _NODES[kind]])
        return [
            (weight, is_term * (node - estimates))
            for node, weight in zip(nodes, vectors[0] ** 2, strict=True)
            if weight > 0
        ]
