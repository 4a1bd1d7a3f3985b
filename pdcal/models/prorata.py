"""Each span shared out in proportion to the pattern, which is a spreadsheet's method; and one span for each period."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.calendars.days import month_of
from pdcal.calendars.fiscal import month_number
from pdcal.calendars.frequency import DAY, MONTH, YEAR
from pdcal.core.arrays import Bools, Floats, is_run_end, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges, interpolate, panel_key, widen
from pdcal.core.spans import Spans
from pdcal.models.base import NAMED, Feature, Model, ModelData, Params, PathPosterior, Plan, Posterior
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.grid import Differences, GridSystem
from pdcal.solver.knots import KnotSolution
from pdcal.solver.path import Path, straight_tiles
from pdcal.solver.sums import Cells, diagonal
from pdcal.solver.weights import FLAT, Weights

_DAYS_OF_GRACE = 7
"""A year of 52 or 53 weeks may run this far into the month after the one that it is said to end in."""


class ProRataPosterior(PathPosterior):
    """The pattern times a rate that is constant on each tile: a segment, with the uncovered cells nearest to it.

    What a span leaves over after the spans inside it is shared evenly. Where spans cross, the rates stay as near to the
    series' overall rate as the totals allow.
    """

    def __init__(self, data: ModelData, nonnegative: bool = False) -> None:
        spans, weights = data.spans, data.weights
        self.segments: Ranges = spans
        rate: Floats = spans.value / weights.total(spans)
        self.worked = np.ones(len(data), dtype=bool)
        if len(spans.overlapping()):  # the rates are the unknowns of a grid that has one cell for each segment
            self.segments = spans.segments().take(weights.total(spans.segments()) > 0)
            start, stop = self.segments.start_key.searchsorted([spans.start_key, spans.stop_key])
            rows = replace(spans, start=start, stop=stop)
            cells = Cells(rows.observed_range())
            totals = weights.total(self.segments)
            overall = spans.sum_by_series(spans.value) / spans.sum_by_series(weights.total(spans))
            model = Differences(
                diagonal(np.ones(len(cells))), diagonal(np.bincount(cells.series, totals)[cells.series] / totals)
            )
            if nonnegative:
                rate, self.worked = solve_above_floor(cells, model, rows, totals, -overall[cells.series])
            else:
                rate, _ = GridSystem(cells, model, rows, totals).solve(spans.value, offset=-overall[cells.series])
        super().__init__(
            data, Path(straight_tiles(widen(self.segments, data.solved), weights, rate, 0 * rate), weights)
        )

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        bounded = type(self)(self.data, nonnegative=True)
        return bounded, bounded.worked


@dataclass(frozen=True)
class ProRata(Model):
    """A constant ratio to the pattern within each span (Cholette and Baldwin 1989, eq. 5.3).

    Between a stock's levels the ratio follows a straight line, as a spreadsheet draws it.
    """

    def plan(self) -> Plan:
        return Plan(batch_by="spans", alterable=False)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        data = data.in_proportion("prorata")
        if data.kind.day:
            return PathPosterior(data, KnotSolution(data.spans, data.weights).path)
        return ProRataPosterior(data)


@dataclass(frozen=True)
class Nearest(Model):
    """Give each period the figure of one span, rescaled by the pattern. The spans' totals are not kept.

    This is Cholette and Chhab's period adjustment (1988, eq. 5.3) or, with `cutoff`, the assignment of fiscal years
    that Cholette and Baldwin describe (1989, section 5). Both papers find such figures biased. They serve to match
    what others publish.

    Parameters
    ----------
    cutoff : str or int, optional
        A month. Fiscal years that end in it or earlier go to the calendar year before, and the others to the year
        in which they end, as all do with "DEC". The target must be calendar years. By default each period takes
        the span that overlaps it most, and the later in a tie.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([120.0, 240.0], pd.period_range("2021", periods=2, freq="Y-MAY"))
    >>> [sales.calendarize.to("Y", method=pdcal.Nearest(month))["2021"].item() for month in ("MAR", "MAY")]
    [120.0, 240.0]
    """

    cutoff: str | int | None = None

    def __post_init__(self) -> None:
        if self.cutoff is not None and month_number(self.cutoff) is None:
            raise CalendarizeError(f"cutoff={self.cutoff!r} is not a month. Pass one such as 'MAR' or 3.")

    def plan(self) -> Plan:
        per = "per= divides one sum of steps by another, and 'nearest' has none. Use 'prorata'."
        plan = Plan(batch_by="spans", alterable=False, sums_cells=False, refusals={"per": per})
        if self.cutoff is None:
            return plan
        refusals: dict[Feature, str] = {
            "other targets": "cutoff= assigns fiscal years to calendar years. Convert to 'Y', or leave it out.",
            "opening": "cutoff= goes by a year's last day, and kind='opening' has only its first. Leave cutoff out.",
        }
        return replace(plan, grids=(MONTH, DAY), refusals={**plan.refusals, **refusals})

    def condition(self, data: ModelData, params: Params) -> Posterior:
        data = data.in_proportion("nearest")
        return _NearestPosterior(data) if self.cutoff is None else _AssignedPosterior(data, self.cutoff)


class _NearestPosterior(ProRataPosterior):
    def local_minima(self) -> Ranges:
        return self.segments.take(self.path.tiles.level < 0)

    def mean(self, wanted: Ranges) -> Floats:
        period, segment, _ = wanted.intersect(self.path.tiles)
        # Where a span and a period do not meet, this is minus their distance.
        overlap = np.minimum(wanted.stop[period], self.segments.stop[segment]) - np.maximum(
            wanted.start[period], self.segments.start[segment]
        )
        best = np.lexsort((overlap, period))[is_run_end(is_run_start(period))]  # a tie goes to the later span
        return self.path.tiles.level[segment[best]] * self.data.weights.total(wanted)


class _AssignedPosterior(Posterior):
    """Each calendar year has the ratio to the pattern of the span that is assigned to it."""

    is_linear = True

    def __init__(self, data: ModelData, cutoff: str | int) -> None:
        super().__init__(data)
        spans = data.spans
        # Months count from 0 and the cut-off from 1, so this moves the cut-off month itself into the year before.
        year = (month_of(data.grid.first_day(spans.stop) - 1 - _DAYS_OF_GRACE) - (month_number(cutoff) or 0) % 12) // 12
        self._years = panel_key(spans.series, year)
        spans.require(
            is_run_start(self._years) & ~spans.overlaps_earlier(),
            "two_rows_for_a_year",
            cutoff=cutoff,
            year=year + 1970,
        )

    def source(self, wanted: Ranges) -> Spans:
        """A year that has no span takes that of the nearest year which has one, and the later in a tie."""
        year = YEAR.period_of(self.data.grid.first_day(wanted.start))
        place = interpolate(1.0 * self._years, np.arange(len(self._years)), wanted.series, year)
        return self.data.spans.take(np.floor(place + 0.5).astype(np.int64))

    def mean(self, wanted: Ranges) -> Floats:
        data, spans = self.data, self.source(wanted)
        weight = data.weights.total(wanted)
        if data.grid == DAY and data.kind.adds_up and data.weights is FLAT:  # a leap day changes no year's figure
            year = YEAR.period_of(wanted.start)
            weight *= np.where(
                np.isin(spans.length, (365, 366)), spans.length / (YEAR.first_day(year + 1) - YEAR.first_day(year)), 1
            )
        return spans.value / data.weights.total(spans) * weight

    def local_minima(self) -> Ranges:
        return self.data.solved.take(np.unique(self.data.spans.series[self.data.spans.value < 0]))


NAMED["prorata"] = ProRata()
NAMED["nearest"] = Nearest()
