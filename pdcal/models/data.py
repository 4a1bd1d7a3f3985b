"""`ModelData`: all that a model sees. There are no dates, keys or kinds here, only totals over numbered cells."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, is_run_start, mask_of, occurrences
from pdcal.core.limits import GRID_CELLS
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.solver.magnitudes import has_extremes
from pdcal.solver.sums import Cells
from pdcal.solver.weights import FLAT, Weights


@dataclass(frozen=True)
class SeasonalFactors(Ranges):
    """Months whose figures are tied to those of their neighbours, sorted by series, end and time."""

    figure_start: Ints
    figure_stop: Ints
    """The cells that make the month's figure: all of them, or one for a stock."""
    factor: Floats
    at_last_end: Bools
    """Months at one end of a series are not tied to those at the other."""
    weight: Floats
    """What multiplies the difference from a neighbour. Of two months, the larger weight counts."""
    only_follows: Bools
    """Whether the month follows its neighbour without having any effect on it."""

    @property
    def figures(self) -> Ranges:
        return Ranges(self.series, self.figure_start, self.figure_stop)

    def for_series(self, series: Ints) -> SeasonalFactors:
        """The months of the listed series, which are numbered in that order."""
        number, at = occurrences(self.series, series)
        return replace(self.take(at), series=number)


class Call(NamedTuple):
    """What `"auto"` must know of the call, beside the data."""

    wanted: Ranges
    has_indicator: Bools
    """For each series: whether its pattern is a dated series."""
    follows_a_column: bool
    """Whether the pattern is another column's result. The last ratio to it, such as a price, then goes on."""
    has_forecast: bool


@dataclass(frozen=True)
class ModelData:
    """Some series on one grid. Means and stocks arrive as totals too: a stock is a span of one cell."""

    spans: Totals
    """Totals over cells, none missing. The binding ones are independent, and every series has a span."""
    reported: Totals
    """The rows as they were reported, before any was subtracted from another."""
    solved_range: Ranges
    """For each series, the cells that may be asked about: its spans, and the wanted periods beyond them."""
    pattern: Weights | None
    cells_per_year: float
    regressors: dict[str, Weights] = field(default_factory=dict)
    regressors_start: Ints | None = None
    """For each series, the first cell from which the regressors are all known, if they have a beginning."""
    seasonal_factors: SeasonalFactors | None = None
    """Only for a model whose plan has that role."""
    sign: float = 1.0
    """-1 in `mirrored` data. A model that adds the pattern to its result must mirror that too."""
    adds_up: bool = True
    """False for means and stocks."""
    is_stock: bool = False
    call: Call | None = None
    """Only in the data that are fitted."""

    def __len__(self) -> int:
        """The number of series."""
        return len(self.solved_range)

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.spans.values.shape[1]

    @property
    def weights(self) -> Weights:
        """The pattern, or 1 in every cell if there is none."""
        return self.pattern or FLAT

    @cached_property
    def is_extreme(self) -> bool:
        """Whether the values or the pattern are too large or too small to square."""
        return self.weights.is_extreme or has_extremes(self.spans.values)

    def largest_values(self) -> Floats:
        """The largest size of a span's value, for each series and column."""
        return np.maximum.reduceat(np.abs(self.spans.values), is_run_start(self.spans.series).nonzero()[0])

    def has_negative_weights(self) -> Bools:
        """For each series, within its solved range. `Weights.has_negatives` may be owed to another series."""
        if not self.weights.has_negatives:
            return np.zeros(len(self), dtype=bool)
        series, cell = self.solved_range.cells()
        return mask_of(series[self.weights.at(series, cell) < 0], len(self))

    def cells(self) -> Cells:
        require_small(self.solved_range)
        return Cells(self.solved_range)

    def with_series(self, series: Ints, spans: Totals, reported: Totals, solved_range: Ranges) -> ModelData:
        """Other spans for the listed series, which are numbered in that order and keep their pattern and regressors."""
        factors = self.seasonal_factors
        return ModelData(
            spans,
            reported,
            solved_range,
            None if self.pattern is None else self.pattern.of_series(series),
            self.cells_per_year,
            {name: weights.of_series(series) for name, weights in self.regressors.items()},
            None if self.regressors_start is None else self.regressors_start[series],
            None if factors is None else factors.for_series(series),
            self.sign,
            self.adds_up,
            self.is_stock,
        )

    def stack(self, series: Ints, column: Ints) -> ModelData:
        """One column, with a series for each (series, column) pair."""
        solved_range = replace(self.solved_range.take(series), series=np.arange(len(series)))
        spans, reported = self.spans.stack(series, column), self.reported.stack(series, column)
        return self.with_series(series, spans, reported, solved_range)

    def stacked(self) -> ModelData:
        """With a series for every pair, in order."""
        return self if self.width == 1 else self.stack(*np.divmod(np.arange(len(self) * self.width), self.width))

    def mirrored(self) -> ModelData:
        """With every value's sign changed, so that a bound from below can serve as one from above."""
        spans, reported = (replace(rows, values=-rows.values) for rows in (self.spans, self.reported))
        return replace(self, spans=spans, reported=reported, sign=-self.sign)

    def of_series(self, chosen: Bools) -> ModelData:
        """The chosen series, of data that have one column."""
        series = chosen.nonzero()[0]
        return self if chosen.all() else self.stack(series, np.zeros_like(series))


def require_small(solved_range: Ranges) -> None:
    steps = solved_range.length
    large = (steps > GRID_CELLS).nonzero()[0]
    if len(large):
        raise SeriesError("grid_too_large", large, steps=steps[large], limit=GRID_CELLS)
