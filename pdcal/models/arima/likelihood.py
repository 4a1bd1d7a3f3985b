"""A seasonal ARIMA model of one series: its matrices, its exact likelihood for any sums, and the likely coefficients.

With `delta` the differencing polynomial, the rows of D are `delta(B) y` for the first p steps and
`phi(B) delta(B) y` after them (Ansley 1979). Their covariance S is then banded, and the grid's saddle-point system
gives the projection of McElroy and Monsell's Theorem 2 and the likelihood of their Theorem 1.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from pdcal.core.arrays import Bools, Floats, Ints, group_sums, is_run_start
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.gls import Gls
from pdcal.solver.grid import Differences
from pdcal.solver.linear import Banded

TERMS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
_LIKELIHOOD_POWER = 0.5
"""Quarters speak of the coefficients as if the months within them followed the same model, which they do only roughly.

So the likelihood counts for half. That was chosen on retail and gas sales, as benchmarks/mixed.py describes.
"""

_POINTS = 48
"""At which the likelihood of one term is taken."""

_NODES = {"ma": 2, "seasonal_ma": 3}
"""To which those are condensed."""

_LONGEST_STEP = 1.0
"""Where the likelihood is flat. Coefficients are of about this size."""


def polynomial(coefficients: Floats, step: int = 1) -> Floats:
    """`1 - c[0] B**step - c[1] B**(2*step) - ...`, with the signs of Box and Jenkins and of X-13."""
    result = np.zeros(len(coefficients) * step + 1)
    result[0], result[step::step] = 1.0, -coefficients
    return result


def _inverse_filter(lag_polynomial: Floats, values: Floats) -> Floats:
    """Solve `lag_polynomial(B) x = values` down each column, from zeros."""
    from scipy.signal import lfilter  # slow to import

    return lfilter([1.0], lag_polynomial, values, axis=0) if values.size else values


def _covariances(ar: Floats, ma: Floats, lags: int) -> Floats:
    """By lag, in three rows: the covariance of two ARMA values, of one with a later MA value, and of two MA values."""
    p = len(ar) - 1
    q = len(ma) - 1
    table = np.zeros((3, lags + len(ar)))
    table[2, : q + 1] = np.correlate(ma, ma, "full")[q:]
    if p:
        table[1, : q + 1] = np.correlate(ma, _inverse_filter(ar, ma), "full")[q:]
        lag, equations = np.arange(p + 1), np.zeros((p + 1, p + 1))
        np.add.at(equations, (lag[:, np.newaxis], np.abs(lag[:, np.newaxis] - lag)), ar)
        table[0, : p + 1] = np.linalg.solve(equations, table[1, : p + 1])
    return table[:, :lags]


class _Places(NamedTuple):
    """Where the entries of D, or of the lower half of S, stand. These do not depend on the coefficients."""

    row: Ints
    column: Ints
    table_row: Ints
    lag: Ints
    """With `table_row`, the entry's place in a small table of values."""


@dataclass(frozen=True)
class Sarima:
    """The model for one series of `size` steps."""

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int]
    period: int
    size: int

    @property
    def counts(self) -> tuple[int, ...]:
        return self.order[0], self.order[2], self.seasonal_order[0], self.seasonal_order[2]

    @property
    def parameter_names(self) -> list[str]:
        return [f"{kind}{i + 1}" for kind, count in zip(TERMS, self.counts, strict=True) for i in range(count)]

    def split(self, parameters: Floats) -> list[Floats]:
        return [parameters[low:high] for low, high in itertools.pairwise(itertools.accumulate(self.counts, initial=0))]

    @cached_property
    def delta(self) -> Floats:
        """The differencing polynomial, `(1-B)**d * (1-B**period)**D`."""
        steps = [1] * self.order[1] + [self.period] * self.seasonal_order[1]
        return reduce(np.convolve, [polynomial(np.ones(1), step) for step in steps], np.ones(1))

    @property
    def differences(self) -> int:
        return len(self.delta) - 1

    def unknown_start(self) -> Floats:
        """A basis of the paths that differencing removes: a level, a trend, a fixed season."""
        return _inverse_filter(self.delta, np.eye(self.size, self.differences))

    @property
    def rows(self) -> int:
        """The number of rows of D and S."""
        return max(self.size - self.differences, 0)

    @property
    def _ar_degree(self) -> int:
        return self.order[0] + self.period * self.seasonal_order[0]

    @cached_property
    def operator_places(self) -> _Places:
        """The table has the differencing in row 0, for D's first p rows, and in row 1 the autoregression too."""
        p = self._ar_degree
        row, lag = np.divmod(np.arange(self.rows * (self.differences + p + 1)), self.differences + p + 1)
        used = (row >= p) | (lag <= self.differences)
        row, lag = row[used], lag[used]
        return _Places(row, row + self.differences - lag, 1 * (row >= p), lag)

    @cached_property
    def covariance_places(self) -> _Places:
        """The table is that of `_covariances`. Its row counts how many of the two values are past the first p."""
        p, q = self._ar_degree, self.order[2] + self.period * self.seasonal_order[2]
        row, lag = np.divmod(np.arange(self.rows * max(p, q + 1)), max(p, q + 1))
        row, lag = row[lag <= row], lag[lag <= row]
        column = row - lag
        return _Places(row, column, np.count_nonzero([row >= p, column >= p], axis=0), lag)

    def entries(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The entries of D, and of the lower half of S."""
        ar, ma, seasonal_ar, seasonal_ma = self.split(parameters)
        ar = np.convolve(polynomial(ar), polynomial(seasonal_ar, self.period))
        ma = np.convolve(polynomial(ma), polynomial(seasonal_ma, self.period))
        filters = np.zeros((2, len(ar) + self.differences))
        filters[0, : len(self.delta)], filters[1] = self.delta, np.convolve(ar, self.delta)
        covariances = _covariances(ar, ma, max(len(ar) - 1, len(ma)))
        in_d, in_s = self.operator_places, self.covariance_places
        return filters[in_d.table_row, in_d.lag], covariances[in_s.table_row, in_s.lag]

    def matrices(self, parameters: Floats) -> Differences:
        of_d, of_s = self.entries(parameters)
        in_d, in_s = self.operator_places, self.covariance_places
        operator = sparse.csr_array((of_d, (in_d.row, in_d.column)), shape=(self.rows, self.size))
        operator.eliminate_zeros()
        halved = np.where(in_s.lag == 0, of_s / 2, of_s)
        half = sparse.csr_array((halved, (in_s.row, in_s.column)), shape=(self.rows, self.rows))
        return Differences(operator, half + half.T)


class BandedSystem:
    """The same saddle-point system in order of time, where it is banded. Trying other parameters only refills it.

    The rows all bind. `weights` has an entry for each cell of each row, in the order of `rows.cells()`.
    """

    def __init__(self, model: Sarima, rows: Ranges, weights: Floats) -> None:
        self._model, self._weights = model, weights
        # The unknowns are the cells, then D's rows, then the spans. Each stands at the middle of the cells it touches.
        time = [np.arange(model.size), np.arange(model.rows) + model.differences / 2, (rows.start + rows.stop - 1) / 2]
        place = np.concatenate(time).argsort(kind="stable").argsort()
        self._of_cells, of_differences, self._of_rows = np.split(place, [model.size, model.size + model.rows])
        in_d, in_s = model.operator_places, model.covariance_places
        span, cell = rows.cells()
        row = np.concatenate([of_differences[in_d.row], of_differences[in_s.row], self._of_rows[span]])
        column = np.concatenate([self._of_cells[in_d.column], of_differences[in_s.column], self._of_cells[cell]])
        self._matrix = Banded(row, column, len(place))

    def refill(self, parameters: Floats) -> BandedSystem:
        of_d, of_s = self._model.entries(parameters)
        self._matrix.factorise(np.concatenate([of_d, -of_s, self._weights]))
        return self

    def solve(self, totals: Floats) -> tuple[Floats, Floats]:
        right = np.zeros((self._matrix.size, totals.shape[1]), order="F")
        right[self._of_rows] = totals
        solution = self._matrix.solve(right)
        return solution[self._of_cells], -solution[self._of_rows]

    def log_determinants(self) -> Floats:
        return np.array([self._matrix.log_determinant()])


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
        estimates = np.concatenate([ar, _invertible(ma), seasonal_ar, _invertible(seasonal_ma)])
        return estimates, np.abs(best.jac).max() < 1e-4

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
