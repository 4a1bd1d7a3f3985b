"""The seasonal ARIMA model as matrices, and its exact likelihood for any sums of the series.

With `delta` the differencing polynomial, the rows of D are `delta(B) y` for the first p steps and
`phi(B) delta(B) y` after them (Ansley 1979). Their covariance S is then banded, and the grid's saddle-point system
gives the projection of McElroy and Monsell's Theorem 2 and the likelihood of their Theorem 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.core.ranges import Ranges
from pdcal.solver.grid import Differences
from pdcal.solver.linear import Banded, recurrence_of_order

KINDS = ("ar", "ma", "seasonal_ar", "seasonal_ma")


def parameter_names(counts: tuple[int, ...]) -> list[str]:
    return [f"{kind}{i + 1}" for kind, count in zip(KINDS, counts, strict=True) for i in range(count)]


def polynomial(coefficients: Floats, step: int = 1) -> Floats:
    """`1 - c[0] B**step - c[1] B**(2*step) - ...`, with the signs of Box and Jenkins and of X-13."""
    result = np.zeros(len(coefficients) * step + 1)
    result[0], result[step::step] = 1.0, -coefficients
    return result


def _covariances(ar: Floats, ma: Floats, lags: int) -> Floats:
    """By lag, in three rows: the covariance of two ARMA values, of one with a later MA value, and of two MA values."""
    p, q, table = len(ar) - 1, len(ma) - 1, np.zeros((3, lags + len(ar)))
    table[2, : q + 1] = np.correlate(ma, ma, "full")[q:]
    if p:
        table[1, : q + 1] = np.correlate(ma, recurrence_of_order(ar, ma[:, np.newaxis])[:, 0], "full")[q:]
        lag, equations = np.arange(p + 1), np.zeros((p + 1, p + 1))
        np.add.at(equations, (lag[:, np.newaxis], np.abs(lag[:, np.newaxis] - lag)), ar)
        table[0, : p + 1] = np.linalg.solve(equations, table[1, : p + 1])
    return table[:, :lags]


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

    def split(self, parameters: Floats) -> list[Floats]:
        edges = offsets(np.array(self.counts)).tolist()
        return [parameters[edges[i] : edges[i + 1]] for i in range(4)]

    @cached_property
    def delta(self) -> Floats:
        factors = [polynomial(np.ones(1))] * self.order[1] + [
            polynomial(np.ones(1), self.period)
        ] * self.seasonal_order[1]
        return reduce(np.convolve, factors, np.ones(1))

    @property
    def differences(self) -> int:
        return len(self.delta) - 1

    def unknown_start(self) -> Floats:
        """A basis of the paths that differencing removes: a level, a trend, a fixed season."""
        return recurrence_of_order(self.delta, np.eye(self.size, self.differences))

    @cached_property
    def _places(self) -> tuple[Ints, ...]:
        """The rows and lags of D's entries, and then those of S's, each with the row of its table of values."""
        p, q = (self.order[i] + self.period * self.seasonal_order[i] for i in (0, 2))
        rows = max(self.size - self.differences, 0)
        row, lag = np.divmod(np.arange(rows * (self.differences + p + 1)), self.differences + p + 1)
        row, lag = (part[(row >= p) | (lag <= self.differences)] for part in (row, lag))
        later, apart = np.divmod(np.arange(rows * max(p, q + 1)), max(p, q + 1))
        later, apart = later[apart <= later], apart[apart <= later]
        return row, lag, 1 * (row >= p), later, apart, 1 * (later >= p) + (later - apart >= p)

    def entries(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The entries of D, and of the lower half of S."""
        ar, ma, seasonal_ar, seasonal_ma = self.split(parameters)
        ar, ma = (
            np.convolve(polynomial(a), polynomial(b, self.period)) for a, b in ((ar, seasonal_ar), (ma, seasonal_ma))
        )
        filters = np.zeros((2, len(ar) + self.differences))
        filters[0, : len(self.delta)], filters[1] = self.delta, np.convolve(ar, self.delta)
        _, lag, filtered, _, apart, stage = self._places
        return filters[filtered, lag], _covariances(ar, ma, max(len(ar) - 1, len(ma)))[stage, apart]

    def positions(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The rows and columns of those entries."""
        row, lag, _, later, apart, _ = self._places
        return row, row + self.differences - lag, later, later - apart

    def matrices(self, parameters: Floats) -> Differences:
        (of_d, of_s), (row, column, later, earlier) = self.entries(parameters), self.positions()
        count = max(self.size - self.differences, 0)
        operator = sparse.csr_array((of_d, (row, column)), shape=(count, self.size))
        half = sparse.csr_array((np.where(later == earlier, of_s / 2, of_s), (later, earlier)), shape=(count, count))
        operator.eliminate_zeros()
        return Differences(operator, half + half.T)


class BandedSystem:
    """The same saddle-point system in order of time, where it is banded. Trying other parameters only refills it."""

    def __init__(self, model: Sarima, rows: Ranges, variance: Floats | None) -> None:
        self._model, size = model, model.size
        row, column, later, earlier = model.positions()
        count = max(size - model.differences, 0)
        span, cell = rows.cells()
        time = np.concatenate(
            [np.arange(size), np.arange(count) + model.differences / 2, (rows.start + rows.stop - 1) / 2]
        )
        place = np.empty(len(time), dtype=np.int64)
        place[time.argsort(kind="stable")] = np.arange(len(time))
        self._of_cells, self._of_rows = place[:size], place[size + count :]
        first = place[
            np.concatenate([size + row, size + later, size + count + span, size + count + np.arange(len(rows))])
        ]
        second = place[np.concatenate([column, size + earlier, cell, size + count + np.arange(len(rows))])]
        self._fixed = np.append(np.ones(len(cell)), np.zeros(len(rows)) if variance is None else -variance)
        self._matrix = Banded(first, second, len(time))

    def refill(self, parameters: Floats) -> BandedSystem:
        of_d, of_s = self._model.entries(parameters)
        self._matrix.factorise(np.concatenate([of_d, -of_s, self._fixed]))
        return self

    def solve_with_multipliers(self, totals: Floats) -> tuple[Floats, Floats]:
        right = np.zeros((self._matrix.size, totals.shape[1]), order="F")
        right[self._of_rows] = totals
        solution = self._matrix.solve(right)
        return solution[self._of_cells], -solution[self._of_rows]

    def log_determinants(self) -> Floats:
        return np.array([self._matrix.log_determinant()])
