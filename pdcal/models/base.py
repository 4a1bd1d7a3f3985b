"""The interface between the pipeline and an estimator."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, mark
from pdcal.core.limits import GRID_CELLS, OUTPUT_VALUES
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.resolve.forest import ROUNDING_ERROR, Forest, largest_in_series
from pdcal.solver.bounds import attainable
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.weights import FLAT, Weights


@dataclass(frozen=True)
class ModelData:
    """Some series on one grid. Means and stocks arrive as totals too: a stock is a span of one cell."""

    spans: Spans
    """Totals over cells, none missing. The binding ones are independent, and every series has a span."""
    reported: Spans
    """The same before redundant spans were taken out."""
    solved_range: Ranges
    """For each series, the cells that may be asked about."""
    pattern: Weights | None
    year: float
    """The number of cells in a year."""
    months: Spans | None = None
    """For a seasonal term: months to tie together, each with its factor as its value."""
    regressors: dict[str, Weights] = field(default_factory=dict)
    origin: Ints | None = None
    """For each series, the first cell from which the regressors are all known."""
    settled: Floats | None = None
    """The method's parameters for each series, once they are estimated."""

    @property
    def weights(self) -> Weights:
        return self.pattern or FLAT

    def stack(self, series: Ints, column: Ints) -> ModelData:
        """A one-column data with a series for each (series, column) pair."""
        solved_range = Ranges(np.arange(len(series)), self.solved_range.start[series], self.solved_range.stop[series])
        pattern = None if self.pattern is None else self.pattern.of_series(series)
        spans, reported = self.spans.stack(series, column), self.reported.stack(series, column)
        months = None if self.months is None else self.months.stack(series, np.zeros_like(column))
        regressors = {name: weights.of_series(series) for name, weights in self.regressors.items()}
        origin, settled = (None if part is None else part[series] for part in (self.origin, self.settled))
        return ModelData(spans, reported, solved_range, pattern, self.year, months, regressors, origin, settled)  # type: ignore[arg-type]

    def of_series(self, chosen: Bools) -> ModelData:
        """The chosen series of a one-column data."""
        series = chosen.nonzero()[0]
        return self if chosen.all() else self.stack(series, np.zeros_like(series))

    def cells(self) -> Cells:
        require_small(self.solved_range, self.spans.values.shape[1])
        return Cells(self.solved_range)

    def attainable(self, weights: Weights) -> Bools:
        """Which series of a one-column data could stay at or above 0."""
        rows = self.spans.binding()
        return attainable(rows, rows.values[:, 0], weights, len(self.solved_range))


def require_small(solved_range: Ranges, columns: int = 1) -> None:
    large = ((solved_range.length > GRID_CELLS) | (solved_range.length * columns > OUTPUT_VALUES // 10)).nonzero()[0]
    if len(large):
        raise SeriesError(
            lambda case: (
                f"the grid would have {solved_range.length[large[case]]:,} steps, and the limit is {GRID_CELLS:,}. "
                "Check the dates, or pass a coarser grid."
            ),
            large,
        )


class Solution(Protocol):
    """An estimate of every cell."""

    def sums(self, wanted: Ranges) -> Floats:
        """The total over each range, with a column for each column of the data."""
        ...


class Uncertainty(NamedTuple):
    variances: Floats
    """For each wanted sum and column."""
    scale: Floats
    """The estimated variance of the model's noise, for each series and column."""
    freedom: Floats
    """The degrees of freedom of that estimate, for each series."""


class Method(ABC):
    """The base of all methods."""

    _alters = True
    """Whether the method can weigh values that do not bind."""
    _is_linear = True
    """Whether the result is linear in the values, but for a constant."""
    _by_column = False
    """Whether each column must come as a series of its own."""
    _seasonal_grid = False
    """Whether the method models one series at a time, on quarters if they will do and otherwise on months."""
    _takes_pattern = True
    """Whether `pattern` and `forecast` apply, or the method has its own model of the movement and of the ends."""

    @property
    def _indicators(self) -> tuple[object, ...]:
        """The user's indicators, for the pipeline to put on the grid."""
        return ()

    def _settle(self, data: ModelData) -> Floats | None:
        """Estimate the parameters, a row for each series, that the other steps then find in `data.settled`."""
        return None

    @abstractmethod
    def _solve(self, data: ModelData) -> Solution:
        """Estimate the series, or raise a `SeriesError` that lists those which cannot be estimated."""

    def _solve_nonnegative(self, data: ModelData) -> tuple[Solution | None, Bools]:
        """Estimate one column with no cell below 0, and say for which series that worked."""
        return None, np.zeros(len(data.solved_range), dtype=bool)

    def _uncertainty(self, data: ModelData, wanted: Sums) -> Uncertainty | None:
        """The error variances of the wanted sums, if the method has a model of its errors."""
        return None

    def _covariance(self, data: ModelData, wanted: Sums) -> Floats:
        """The covariance of those errors, for one column of one series."""
        return np.full((len(wanted), len(wanted)), np.nan)

    def _residuals(self, data: ModelData) -> tuple[Ints, Floats, int] | None:
        """For one series: cells, the standardised prediction errors there, and how many ARMA terms were estimated."""
        return None

    def _warnings(self, data: ModelData) -> list[Problem]:
        return []

    def _params(self, data: ModelData) -> dict[str, Floats]:
        """What else was estimated, for each series and column."""
        return {}

    @property
    def _window(self) -> int | None:
        return getattr(self, "window", None)

    def _link(self, data: ModelData) -> tuple[Weights, int]:
        """To carry a path on into the next window: the weights that say which cells are free, and how many to hold."""
        return data.weights, 1

    @property
    def _uses_cells(self) -> bool:
        """Whether the work grows with the grid's cells, and not just with the spans."""
        return True


@dataclass(frozen=True)
class CellValues:
    """A solution that holds a value for every cell."""

    cells: Cells
    values: Floats

    def sums(self, wanted: Ranges) -> Floats:
        return self.cells.sums(self.values, wanted)


def require_positive(data: ModelData, method: str) -> None:
    """Refuse a pattern with negative weights within a series' solved_range."""
    if data.weights.has_negatives:
        series, cell = data.solved_range.cells()
        negative = np.unique(series[data.weights.at(series, cell) < 0])
        if len(negative):
            reason = f"pattern has negative values, which method={method!r} cannot use. Use method='additive'."
            raise SeriesError(reason, negative)


def open_spans(spans: Spans, weights: Weights) -> Spans:
    """Leave out the spans that say nothing because of cells with weight 0, where the result is 0 anyway.

    Such a span is all closed days, or differs from others only by closed days.
    """
    squeezed = weights.open_cells(spans)
    if squeezed is spans:
        return spans
    idle = squeezed.length == 0
    implied = np.zeros_like(spans.values)
    binding = ~idle if spans.variance is None else ~idle & (spans.variance == 0)
    if len(spans.overlapping()) and binding.any():
        at = binding.nonzero()[0]
        at = at[squeezed.take(at).order()]
        forest = Forest(replace(spans, start=squeezed.start, stop=squeezed.stop).take(at))
        spare = (~forest.kept).nonzero()[0]
        idle[at[spare]], implied[at[spare]] = True, forest.implied(spare)
    missed = (
        np.abs(spans.values - implied)
        > ROUNDING_ERROR * largest_in_series(spans) * (squeezed.length > 0)[:, np.newaxis]
    ).any(axis=1) & idle
    missed &= spans.binds
    cure = "Add a constant to the pattern, or use method='additive'."
    if missed.any():
        reason = f"pattern is 0 on all the days that only this row covers, but their value is not 0. {cure}"
        raise SeriesError(reason, spans.series[missed], spans.row[missed])
    closed = (~mark(spans.series[~idle], int(spans.series[-1]) + 1)).nonzero()[0]
    if len(closed):
        raise SeriesError(f"pattern is 0 on every day that is reported, so the level is unknown. {cure}", closed)
    return spans.take(~idle)
