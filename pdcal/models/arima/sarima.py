"""The seasonal ARIMA model as matrices, and its exact likelihood for any sums of the series.

With `delta` the differencing polynomial, the rows of D are `delta(B) y` for the first p steps and
`phi(B) delta(B) y` after them (Ansley 1979). Their covariance S is then banded, and the grid's saddle-point system
gives the projection of McElroy and Monsell's Theorem 2 and the likelihood of their Theorem 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.core.ranges import Ranges
from pdcal.solver.grid import Differences
from pdcal.solver.linear import Banded

TERMS = ("ar", "ma", "seasonal_ar", "seasonal_ma")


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
        edges = offsets(np.array(self.counts)).tolist()
        return [parameters[edges[i] : edges[i + 1]] for i in range(4)]

    @cached_property
    def delta(self) -> Floats:
        """The differencing polynomial, `(1-B)**d * (1-B**period)**D`."""
        ordinary = polynomial(np.ones(1))
        seasonal = polynomial(np.ones(1), self.period)
        factors = [ordinary] * self.order[1] + [seasonal] * self.seasonal_order[1]
        return reduce(np.convolve, factors, np.ones(1))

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
        return _Places(row, row + self.differences - lag, np.where(row >= p, 1, 0), lag)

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
