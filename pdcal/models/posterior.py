"""`Posterior`: what a model says of every cell, given the spans. All that a fit shows is asked of one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, Ints, occurrences
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors, MappedErrors, StudentErrors
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.differences import differences
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.weights import Weights


class Residuals(NamedTuple):
    """One series' standardised errors of prediction."""

    cell: Ints
    """The last cell of each predicted span."""
    values: Floats
    estimated_terms: int


class Posterior(ABC):
    """Only `mean` must be written. The other defaults are those of a method with no model of its errors."""

    def __init__(self, data: ModelData) -> None:
        self.data = data

    @property
    def linear(self) -> bool:
        """Whether the mean is known to be linear in the spans' values, but for a constant."""
        return False

    @abstractmethod
    def mean(self, wanted: Ranges) -> Floats:
        """The posterior mean of each range's total (not an average of its cells), in each column of the data."""

    def require_solution(self) -> None:  # noqa: B027
        """Raise a `SeriesError` now if `mean` would. Only a posterior that puts off such work needs this."""

    def source(self, wanted: Ranges) -> Ranges | None:
        """For `explain()`: the one span that gives each range its value, where that need not overlap it most."""
        return None

    def errors(self, wanted: Sums) -> Errors:
        """The standard error and the quantiles of each sum's error."""
        return StudentErrors(np.full((len(wanted), self.data.width), np.nan), 0 * wanted.series)

    def centre(self, wanted: Ranges) -> Floats | None:
        """The totals around which those errors lie, where they are another model's and not the estimates."""
        return None

    def covariance(self, wanted: Sums) -> Floats:
        """Between those errors, where the data are one column of one series."""
        return np.full((len(wanted), len(wanted)), np.nan)

    def parameters(self) -> dict[str, NDArray[Any]]:
        """What `fit(...).params` shows beside the `Params`: each has a row for each series, and may have columns."""
        return {}

    def problems(self) -> list[Problem]:
        """Series that were estimated, but with a warning."""
        return []

    def residuals(self) -> Residuals | None:
        """For `diagnostics()`, where the data are one column of one series."""
        return None

    def regression_line(self, other: ModelData) -> Posterior | None:
        """For `predict()`: pattern times regression, without the residuals. None for a model that has no regression.

        `other` has the same series, with another solved range, pattern and regressors. Its spans mean nothing.
        """
        return None

    def local_minima(self) -> Ranges:
        """Cells among which, if any is below 0, is each series' lowest."""
        return self.data.solved_range

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        """The result with no cell below 0, and for which series that worked.

        The data have one column, and totals that allow it. Cells may move in proportion to `scale`. By default they
        make the smoothest change that keeps the totals.
        """
        cells = self.data.cells()
        weights = scale.at(cells.series, cells.position)
        floor = np.divide(-self.mean(cells.as_ranges())[:, 0], weights, out=np.zeros(len(cells)), where=weights > 0)
        spans = self.data.spans.take(scale.total(self.data.spans) > 0)
        totals = spans.values[:, 0]
        above, worked = solve_above_floor(cells, differences(cells), spans, weights, totals, spans.variance, floor)
        return CellPosterior(self.data, cells, (above * weights)[:, np.newaxis]), worked


class CellPosterior(Posterior):
    """A value for every cell and column."""

    def __init__(self, data: ModelData, cells: Cells, values: Floats) -> None:
        super().__init__(data)
        self.cells, self.values = cells, values

    def mean(self, wanted: Ranges) -> Floats:
        return self.cells.sums(self.values, wanted)


class Wrapper(Posterior):
    """Answers as another posterior does. A subclass changes some of the answers."""

    def __init__(self, inner: Posterior) -> None:
        super().__init__(inner.data)
        self.inner = inner

    @property
    def linear(self) -> bool:
        return self.inner.linear

    def mean(self, wanted: Ranges) -> Floats:
        return self.inner.mean(wanted)

    def require_solution(self) -> None:
        self.inner.require_solution()

    def source(self, wanted: Ranges) -> Ranges | None:
        return self.inner.source(wanted)

    def errors(self, wanted: Sums) -> Errors:
        return self.inner.errors(wanted)

    def centre(self, wanted: Ranges) -> Floats | None:
        return self.inner.centre(wanted)

    def covariance(self, wanted: Sums) -> Floats:
        return self.inner.covariance(wanted)

    def parameters(self) -> dict[str, NDArray[Any]]:
        return self.inner.parameters()

    def problems(self) -> list[Problem]:
        return self.inner.problems()

    def residuals(self) -> Residuals | None:
        return self.inner.residuals()

    def regression_line(self, other: ModelData) -> Posterior | None:
        return self.inner.regression_line(other)

    def local_minima(self) -> Ranges:
        return self.inner.local_minima()

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        return self.inner.above_zero(scale)


class Spliced(Posterior):
    """One posterior's mean, with another's in its place in some stretches.

    Each series of the `patch` stands for one of the listed (series, column) pairs. `where` has its stretches.
    """

    def __init__(self, base: Posterior, patch: Posterior, series: Ints, column: Ints, where: Ranges) -> None:
        super().__init__(base.data)
        self._base, self._patch, self._series, self._column, self._where = base, patch, series, column, where

    def mean(self, wanted: Ranges) -> Floats:
        totals = self._base.mean(wanted)
        pair, at = occurrences(wanted.series, self._series)
        own, _, parts = Ranges(pair, wanted.start[at], wanted.stop[at]).intersect(self._where)
        if len(parts):
            row, column = at[own], self._column[parts.series]
            replaced = self._base.mean(replace(parts, series=wanted.series[row]))[np.arange(len(parts)), column]
            is_whole = parts.length == wanted.length[row]
            totals[row[is_whole], column[is_whole]] = replaced[is_whole] = 0.0
            np.add.at(totals, (row, column), self._patch.mean(parts)[:, 0] - replaced)
        return totals


class ByColumn(Posterior):
    """Several columns, from a posterior of the `stacked` data."""

    def __init__(self, data: ModelData, stacked: Posterior) -> None:
        super().__init__(data)
        self._stacked = stacked

    def _for_each_column(self, wanted: Ranges) -> Ranges:
        """All the ranges for the first column, then for the second."""
        width = self.data.width
        series = wanted.series * width + np.arange(width)[:, np.newaxis]
        return Ranges(series.ravel(), np.tile(wanted.start, width), np.tile(wanted.stop, width))

    def _in_columns(self, stacked: Floats) -> Floats:
        return stacked.reshape(self.data.width, -1).T

    def mean(self, wanted: Ranges) -> Floats:
        return self._in_columns(self._stacked.mean(self._for_each_column(wanted)))

    def errors(self, wanted: Sums) -> Errors:
        first = len(wanted) * np.arange(self.data.width)[:, np.newaxis]
        owner = (first + wanted.owner_of(np.arange(len(wanted.pieces)))).ravel()
        series = (wanted.series * self.data.width + np.arange(self.data.width)[:, np.newaxis]).ravel()
        stacked = self._stacked.errors(Sums(series, self._for_each_column(wanted.pieces), owner))
        return MappedErrors(stacked, self._in_columns)

    def covariance(self, wanted: Sums) -> Floats:
        return self._stacked.covariance(wanted)
