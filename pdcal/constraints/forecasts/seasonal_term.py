"""The seasonal term of Cholette and Chhab (1988, section 4.2)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from pdcal.calendars.frequency import DAY, MONTH
from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.season_in_pattern import holds_season
from pdcal.core.arguments import one_of, require_count
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Role, Totals
from pdcal.models.base import Plan
from pdcal.models.data import ModelData, SeasonalFactors
from pdcal.patterns.grid_weights import weights_on
from pdcal.patterns.request import Request, one_range
from pdcal.patterns.seasonal import SeasonalPattern
from pdcal.resolve.block import Block

Ends: TypeAlias = Literal["last", "first", "both"]


@dataclass(frozen=True, init=False)
class SeasonalTerm:
    """Steady the last months, or the first, by asking that they follow monthly seasonal factors.

    This adds ``(M[k]/xi[k] - M[k-1]/xi[k-1])**2`` to the objective for neighbours among the last months, where
    ``M`` is a month's total and ``xi`` its seasonal factor times the pattern's mean in it (Cholette and Chhab 1988,
    eq. 4.4, 4.5 and Appendix B). Pass it as ``forecast=``, with the proportional method.

    Any months further out that the target asks for follow their factors too, and change no other month.

    Parameters
    ----------
    seasonal : SeasonalPattern or 12 floats
        The season that `pattern` does not already hold: one that is in both counts twice, with a warning. The factors
        are scaled to a mean of 1.
    months : int, default 2
        How many months to tie together, up to the one in which the spans end. The paper advises no more than 2.
    ends : {"last", "first", "both"}, default "last"
        Which ends of each series to steady.
    beyond : int, default 0
        How many months outside the spans to tie as well. The path within the spans then bends to meet them.

    Examples
    --------
    >>> import pdcal
    >>> term = pdcal.SeasonalTerm([1, 1, 1, 1, 1, 1.2, 1, 1, 1, 1, 1, 1])
    >>> months = pdcal.datasets.weekly_bundles().calendarize.to("M", incomplete="estimate", forecast=term)["sales"]
    >>> round(float(months["1985-06"] / months["1985-05"]), 2)
    1.2
    """

    seasonal: SeasonalPattern
    months: int
    ends: Ends
    beyond: int

    def __init__(
        self, seasonal: SeasonalPattern | Iterable[float], months: int = 2, ends: Ends = "last", beyond: int = 0
    ) -> None:
        pattern = seasonal if isinstance(seasonal, SeasonalPattern) else SeasonalPattern(seasonal)
        if min(pattern.factors) == 0:
            raise CalendarizeError(
                "seasonal has a factor of 0, by which the term would divide. Put closed months in pattern=."
            )
        object.__setattr__(self, "seasonal", pattern)
        object.__setattr__(self, "beyond", require_count("beyond", beyond, 0, 12))
        object.__setattr__(self, "months", require_count("months", months, 1 if beyond else 2, 12))
        object.__setattr__(self, "ends", one_of("ends", ends, get_args(Ends)))


@dataclass(frozen=True, kw_only=True)
class TermForecast(Forecast):
    term: SeasonalTerm
    role: Role = Role.SEASONAL_FACTOR
    counted_twice: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64), compare=False)
    """After `fitted`, the block's series whose pattern has the term's season."""

    def check(self, plan: Plan, has_pattern: bool) -> None:
        if self.role not in plan.roles or (has_pattern and plan.pattern_power != 1):
            raise CalendarizeError("forecast=SeasonalTerm(...) is a term of the proportional method. Leave method out.")

    def dated(self, block: Block) -> Totals:
        """The tied months, without values: the grid must fit them, and the pattern must reach them."""
        series, month = np.hstack([_each_month(tied) for tied in self._tied(block).values()])
        no_values = np.full((len(series), 1), np.nan)
        return Totals(series, MONTH.first_day(month), MONTH.first_day(month + 1), no_values, row=series).sorted()

    def reach(self, block: Block) -> int:
        """At least a year, in which to look for the pattern's own season."""
        return max(super().reach(block), 400)

    def fitted(self, block: Block, data: ModelData) -> Forecast:
        if data.pattern is None:
            return self
        covered = _covered_months(block)
        first_month = covered.start if self.term.ends == "first" else covered.stop - 12
        has_season = holds_season(data.pattern, block.grid, first_month, self._monthly_factors(block))
        return replace(self, counted_twice=has_season.nonzero()[0])

    def problems(self) -> list[Problem]:
        return [Problem("season_counted_twice", self.counted_twice)]

    def _monthly_factors(self, block: Block) -> Floats:
        """From January, with a mean of 1."""
        a_common_year = one_range(12, 24)
        factors = weights_on(self.term.seasonal, Request(MONTH, a_common_year, totals=block.kind.adds_up))
        return factors / factors.mean()

    def seasonal_factors(self, block: Block, solved_range: Ranges) -> SeasonalFactors:
        first_day, stop_day = block.grid.first_day(solved_range.start), block.grid.first_day(solved_range.stop)
        wanted = _in_months(Ranges(solved_range.series, first_day, stop_day))
        parts = []
        for end, tied in self._tied(block).items():
            start = np.minimum(tied.start, wanted.start) if end == "first" else tied.start
            stop = np.maximum(tied.stop, wanted.stop) if end == "last" else tied.stop
            parts.append(self._factors(block, Ranges(tied.series, start, stop), tied, at_last_end=end == "last"))
        months = parts[0] if len(parts) == 1 else parts[0].join(parts[1])
        return months.take(np.lexsort((months.start, months.at_last_end, months.series)))

    def _tied(self, block: Block) -> dict[str, Ranges]:
        """For each end that is steadied, the numbers of each series' months that enter eq. 4.5."""
        term, covered = self.term, _covered_months(block)
        first = Ranges(covered.series, covered.start - term.beyond, covered.start + term.months)
        last = Ranges(covered.series, covered.stop - term.months, covered.stop + term.beyond)
        if term.ends != "both":
            return {term.ends: first if term.ends == "first" else last}
        # In a short series the two ends meet. They then share one month, so that no pair is tied twice.
        first = Ranges(first.series, np.minimum(first.start, last.start), np.minimum(first.stop, last.start + 1))
        return {"first": first, "last": last}

    def _factors(self, block: Block, months: Ranges, tied: Ranges, at_last_end: bool) -> SeasonalFactors:
        """Of the `months`, those that are not `tied` only follow."""
        kind, grid = block.kind, block.grid
        series, month = _each_month(months)
        days = Ranges(series, MONTH.first_day(month), MONTH.first_day(month + 1))
        figures = kind.cells(days, grid)
        factor = self._monthly_factors(block)[month % 12]
        if not kind.adds_up and kind.day is None:  # the factor of a mean, as that of its total over the cells
            factor = factor * figures.length / (grid.per_year / 12)

        # Eq. 4.5 is for days, where the term far outweighs smoothness. On a coarser grid that takes a weight: a
        # step of n days has n times the variance, and the month's total has n times fewer cells to add up.
        is_beyond = ~_is_within(_covered_months(block), series, month) & (self.term.beyond > 0)
        weight = np.where(is_beyond, max(DAY.per_year / grid.per_year, 1) ** 1.5, 1.0)
        return SeasonalFactors(
            series=series,
            start=grid.period_of(days.start),
            stop=grid.period_of(days.stop),
            figure_start=figures.start,
            figure_stop=figures.stop,
            factor=factor,
            at_last_end=np.full(len(series), at_last_end),
            weight=weight,
            only_follows=~_is_within(tied, series, month),
        )


def _in_months(days: Ranges) -> Ranges:
    return Ranges(days.series, MONTH.period_of(days.start), MONTH.period_of(days.stop - 1) + 1)


def _covered_months(block: Block) -> Ranges:
    """From the month of each series' first figure to the month in which its spans end."""
    observed = block.spans.observed_range()
    first_day = block.kind.days(block.spans).sorted().observed_range().start
    return _in_months(Ranges(observed.series, first_day, observed.stop))


def _each_month(months: Ranges) -> tuple[Ints, Ints]:
    """As (series, month)."""
    owner, month = months.cells()
    return months.series[owner], month


def _is_within(months: Ranges, series: Ints, month: Ints) -> Bools:
    return (months.start[series] <= month) & (month < months.stop[series])
