"""One span for each period, rescaled by the pattern: period adjustment, and assignment by a cut-off month."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.calendars.days import month_of
from pdcal.calendars.frequency import DAY, MONTH, YEAR
from pdcal.calendars.year_end import month_number
from pdcal.core.arrays import Floats, Ints, is_run_end, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges, panel_key
from pdcal.models.base import Feature, Grids, Params, Plan
from pdcal.models.data import ModelData
from pdcal.models.pattern_checks import open_spans, refuse_negative_pattern
from pdcal.models.posterior import Posterior
from pdcal.models.prorata import ProRata, ProRataPosterior, rates

_OTHER_GRID = "Nearest(cutoff=...) counts months or days. Leave grid out."
_REFUSALS: dict[Feature, str] = {
    "other targets": "Nearest(cutoff=...) assigns fiscal years to calendar years. Convert to 'Y', or leave cutoff out.",
    "opening": "Nearest(cutoff=...) goes by the day on which a year ends, and kind='opening' has only its first day. "
    "Leave cutoff out.",
}
_DAYS_OF_GRACE = 7
"""A year of 52 or 53 weeks may run this far into the month after the one that it is said to end in."""


@dataclass(frozen=True)
class Nearest(ProRata):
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
        plan = replace(super().plan(), sums_cells=False)
        if self.cutoff is None:
            return plan
        return replace(plan, grids=Grids((MONTH, DAY), _OTHER_GRID, _OTHER_GRID), refusals=_REFUSALS)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        refuse_negative_pattern(data, "nearest")
        return _NearestPosterior(data, rates(data)) if self.cutoff is None else _AssignedPosterior(data, self.cutoff)


class _NearestPosterior(ProRataPosterior):
    def local_minima(self) -> Ranges:
        return self.segments.take(self.rate.min(axis=1) < 0)

    def mean(self, wanted: Ranges) -> Floats:
        period, segment, _ = wanted.intersect(self.tiles)
        # Where a span and a period do not meet, this is minus their distance.
        overlap = np.minimum(wanted.stop[period], self.segments.stop[segment])
        overlap -= np.maximum(wanted.start[period], self.segments.start[segment])
        best = (overlap == np.maximum.reduceat(overlap, is_run_start(period).nonzero()[0])[period]).nonzero()[0]
        latest = best[is_run_end(is_run_start(period[best]))]  # a tie goes to the later span
        return self.rate[segment[latest]] * self.data.weights.total(wanted)[:, np.newaxis]


class _AssignedPosterior(Posterior):
    """Each calendar year has the ratio to the pattern of the span that is assigned to it."""

    def __init__(self, data: ModelData, cutoff: str | int) -> None:
        super().__init__(data)
        self._grid = MONTH if data.cells_per_year == MONTH.per_year else DAY
        self._spans = spans = open_spans(data.spans, data.weights)
        self._rate = spans.values / data.weights.total(spans)[:, np.newaxis]

        last_month = month_of(self._grid.first_day(spans.stop) - 1 - _DAYS_OF_GRACE)
        cutoff_month = month_number(cutoff)
        assert cutoff_month is not None
        # Months count from 0 and the cut-off from 1, so this moves the cut-off month itself into the year before.
        year = (last_month - cutoff_month % 12) // 12
        self._year_keys = panel_key(spans.series, year)
        clashes = (np.diff(self._year_keys) <= 0) | (spans.start_key[1:] < spans.stop_key[:-1])
        if clashes.any():
            later = clashes.nonzero()[0] + 1
            raise SeriesError(
                "two_rows_for_a_year",
                spans.series[later],
                spans.row[later],
                cutoff=cutoff,
                year=YEAR.labels(year[later]).year.to_numpy(),
            )

    @property
    def linear(self) -> bool:
        return True

    def _assigned(self, wanted: Ranges) -> Ints:
        """A year that has no span takes that of the nearest year which has one, and the later in a tie."""
        year, series = panel_key(wanted.series, YEAR.period_of(self._grid.first_day(wanted.start))), self._spans.series
        first, last = series.searchsorted(wanted.series), series.searchsorted(wanted.series, "right") - 1
        later = np.clip(self._year_keys.searchsorted(year), first, last)
        earlier = np.maximum(later - 1, first)
        return np.where(year - self._year_keys[earlier] < self._year_keys[later] - year, earlier, later)

    def source(self, wanted: Ranges) -> Ranges:
        return self._spans.take(self._assigned(wanted))

    def mean(self, wanted: Ranges) -> Floats:
        assigned, weight = self._assigned(wanted), self.data.weights.total(wanted)
        if self._grid == DAY and self.data.adds_up and self.data.pattern is None:  # a leap day changes no year's figure
            year, days = YEAR.period_of(wanted.start), self._spans.length[assigned]
            weight *= np.where(np.isin(days, (365, 366)), days / (YEAR.first_day(year + 1) - YEAR.first_day(year)), 1)
        return self._rate[assigned] * weight[:, np.newaxis]

    def local_minima(self) -> Ranges:
        has_negative = np.unique(self._spans.series[self._rate.min(axis=1) < 0])
        return self.data.solved_range.take(has_negative)
