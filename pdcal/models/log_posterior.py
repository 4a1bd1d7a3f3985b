"""The posterior of a random walk in `z = log(result / pattern)`, with errors from the model's tangent at the result.

A small change in `z` moves a total by `sum(result * change)`. So the errors are those of the proportional method with
the result as its pattern (the delta method).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, is_run_start
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors, ProportionalErrors, StudentErrors, noise_variance
from pdcal.models.posterior import Posterior
from pdcal.solver.differences import differences
from pdcal.solver.grid import GridSystem
from pdcal.solver.sums import Cells, Sums


class Logarithms(NamedTuple):
    """What the iteration found for one column."""

    z: Floats
    """For each cell, as a column."""
    converged: Bools
    """For each series."""


def relative_variance(spans: Totals, column: int = 0) -> Floats | None:
    """The error variance of each value's logarithm."""
    return None if spans.variance is None else spans.variance / spans.values[:, column] ** 2


class LogPosterior(Posterior):
    """Puts off the iteration, which gives an entry for each column, until something is asked.

    Every span of the data must have some weight in the pattern; see `open_spans`.
    """

    def __init__(
        self, data: ModelData, cells: Cells, pattern: Floats, iterate: Callable[[], list[Logarithms]], method: str
    ) -> None:
        super().__init__(data)
        self._cells, self._pattern, self._iterate, self._method = cells, pattern, iterate, method

    @cached_property
    def _found(self) -> list[Logarithms]:
        return self._iterate()

    @cached_property
    def _z(self) -> Floats:
        """In each cell and column. It is 0 for a series that has no solution."""
        z = [np.where(converged[self._cells.series, np.newaxis], z, 0.0) for z, converged in self._found]
        return np.clip(np.hstack(z), -300, 300)

    @cached_property
    def _result(self) -> Floats:
        return self._pattern[:, np.newaxis] * np.exp(self._z)

    def require_solution(self) -> None:
        for column in self._found:
            if not column.converged.all():
                raise SeriesError("no_positive_series", (~column.converged).nonzero()[0], method=self._method)

    def mean(self, wanted: Ranges) -> Floats:
        self.require_solution()
        return self._cells.sums(self._result, wanted)

    @cached_property
    def _totals(self) -> Floats:
        return self._cells.sums(self._result, self.data.spans)

    def _tangent(self, column: int) -> GridSystem:
        relative = relative_variance(self.data.spans, column)
        variance = None if relative is None else relative * self._totals[:, column] ** 2
        return GridSystem(self._cells, differences(self._cells), self.data.spans, self._result[:, column], variance)

    @property
    def _degrees_of_freedom(self) -> NDArray[np.int64]:
        return np.bincount(self.data.spans.series) - 1

    @cached_property
    def _noise(self) -> Floats:
        """The variance of a step of `z`: the objective over the spans less one.

        It is NaN where there is no solution, as there may be none for a whole series whose moving windows have one.
        """
        spans, series = self.data.spans, self._cells.series
        steps = np.diff(self._z, axis=0, prepend=0.0)
        steps[is_run_start(series)] = 0.0
        objective = np.add.reduceat(steps**2, self._cells.first)
        for column, found in enumerate(self._found):
            if (relative := relative_variance(spans, column)) is not None:
                misses = np.log(spans.values[:, column] / self._totals[:, column])
                squares = np.divide(misses**2, relative, out=np.zeros(len(spans)), where=relative > 0)
                objective[:, column] += np.bincount(spans.series, squares)
            objective[~found.converged, column] = np.nan
        return noise_variance(objective, self._degrees_of_freedom)

    def errors(self, wanted: Sums) -> Errors:
        variances = np.empty((len(wanted), self.data.width))
        for column in range(self.data.width):
            variances[:, column] = self._tangent(column).variances(
                self._cells.operator(wanted, self._result[:, column])
            )
        std = np.sqrt(np.maximum(variances * self._noise[wanted.series], 0))
        estimates = wanted.gather(self._cells.sums(self._result, wanted.pieces))
        return ProportionalErrors(StudentErrors(std, self._degrees_of_freedom[wanted.series]), estimates)

    def covariance(self, wanted: Sums) -> Floats:
        operator = self._cells.operator(wanted, self._result[:, 0])
        return self._tangent(0).factors.inverse_between(operator) * self._noise[0, 0]

    def parameters(self) -> dict[str, NDArray[Any]]:
        return {"sigma": np.sqrt(self._noise)}
