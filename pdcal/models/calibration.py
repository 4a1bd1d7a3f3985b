"""The calibrated pattern of Cholette's fiscal-quarter paper, section 4: one brought to the data's own level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges, panel_key
from pdcal.core.totals import Role, Totals
from pdcal.models.data import ModelData
from pdcal.models.posterior import Posterior
from pdcal.solver.sums import Cells
from pdcal.solver.weights import Weights


@dataclass(frozen=True)
class CalibratedPattern:
    """A baseline with a value of its own for each cell and column."""

    cells: Cells
    values: Floats

    def sums(self, wanted: Ranges) -> Floats:
        return self.cells.sums(self.values, wanted)

    def of_series(self, series: Ints) -> CalibratedPattern:
        own = self.cells.solved_range.take(series)
        _, rows = concatenated_ranges(self.cells.first[series], own.length)
        return CalibratedPattern(Cells(Ranges(np.arange(len(series)), own.start, own.stop)), self.values[rows])


def calibrated_pattern(data: ModelData) -> CalibratedPattern:
    """The pattern times factors that run straight from the middle of each span to the next, and are level beyond.

    At a span's middle the factor is its value over the pattern's total. The paper asks only that the factors "evolve
    gradually"; this is the rule that Cholette and Baldwin (1989, eq. 5.1) give for stocks.
    """
    spans, cells = _without_closed_links(data), data.cells()
    pattern_totals = data.weights.total(spans)
    wrong = pattern_totals <= 0
    if wrong.any():
        raise SeriesError("no_calibration_factor", spans.series[wrong], spans.row[wrong])
    middles, first, which = np.unique(
        (spans.start_key + spans.stop_key - 1) / 2, return_index=True, return_inverse=True
    )
    pooled = np.zeros((len(middles), data.width))  # spans that have the same middle count as one
    np.add.at(pooled, which, spans.values)
    ratios = pooled / np.bincount(which, pattern_totals)[:, np.newaxis]

    series = spans.series[first]
    earliest, latest = series.searchsorted(cells.series), series.searchsorted(cells.series, "right") - 1
    position = np.clip(panel_key(cells.series, cells.position), middles[earliest], middles[latest])
    factors = np.column_stack([np.interp(position, middles, column) for column in ratios.T])
    return CalibratedPattern(cells, factors * data.weights.at(cells.series, cells.position)[:, np.newaxis])


def _without_closed_links(data: ModelData) -> Totals:
    """A moving window starts from the last final cell. If the pattern is not above 0 there, it gives no factor."""
    spans, first_reported = data.spans, data.reported.observed_range().start
    is_link = spans.has_role(Role.REPORTED) & (spans.stop <= first_reported[spans.series])
    return spans.take(~is_link | (data.weights.total(spans) > 0))


class WithoutErrors(Posterior):
    """The calibration has already taken up most of the movement, so what it leaves would understate the errors."""

    def __init__(self, inner: Posterior) -> None:
        super().__init__(inner.data)
        self._inner = inner

    @property
    def linear(self) -> bool:
        return self._inner.linear

    def mean(self, wanted: Ranges) -> Floats:
        return self._inner.mean(wanted)

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        return self._inner.above_zero(scale)
