"""The seasonal term of Cholette and Chhab (1988, section 4.2)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pdcal.calendars.frequency import DAY, MONTH
from pdcal.core.arguments import one_of, require_count
from pdcal.core.arrays import Ints, concatenated_ranges, divide, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import FLOW, MEAN, Kind
from pdcal.core.problems import Problem, flagged
from pdcal.core.ranges import Ranges, joined
from pdcal.models.base import ModelData, SeasonalFactors
from pdcal.patterns.base import Request, one_range, weights_on
from pdcal.patterns.seasonal import SeasonalPattern

_LEAST_CORRELATION = 0.75
"""Twelve unrelated values reach this about once in 400 times."""

_LEAST_SHARE = 0.5
"""Of the factors' swing. Weekdays alone move a month by much less than a season does."""


@dataclass(frozen=True)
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

    seasonal: Any
    months: int = 2
    ends: Literal["last", "first", "both"] = "last"
    beyond: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.seasonal, SeasonalPattern):
            vars(self).update(seasonal=SeasonalPattern(self.seasonal))
        if min(self.seasonal.factors) == 0:
            raise CalendarizeError(
                "seasonal has a factor of 0, by which the term would divide. Put closed months in pattern=."
            )
        require_count("beyond", self.beyond, 0, 12)
        require_count("months", self.months, 1 if self.beyond else 2, 12)
        one_of("ends", self.ends, ("last", "first", "both"))


def tied_months(term: SeasonalTerm, data: ModelData) -> tuple[SeasonalFactors, Problem]:
    """The months that enter eq. 4.5, and those further out that are asked for; and the series with the season twice."""
    kind, grid = data.kind, data.grid

    def in_months(cells: Ranges) -> Ranges:
        return FLOW.cells(Ranges(cells.series, *grid.first_day(cells.sides)), MONTH)

    def in_cells(series: Ints, month: Ints, kind: Kind) -> Ranges:
        return kind.cells(Ranges(series, MONTH.first_day(month), MONTH.first_day(month + 1)), grid)

    covered = in_months(data.spans.observed_range())
    wanted = in_months(data.solved)
    factors = weights_on(term.seasonal, Request(MONTH, one_range(12, 24), totals=kind.adds_up))  # of a common year
    factors = factors / factors.mean()
    first = Ranges(covered.series, covered.start - term.beyond, covered.start + term.months)
    last = Ranges(covered.series, covered.stop - term.months, covered.stop + term.beyond)
    if term.ends == "both":  # in a short series the two ends then share one month, so that no pair is tied twice
        first = Ranges(first.series, np.minimum(first.start, last.start), np.minimum(first.stop, last.start + 1))
    parts = []
    for tied in {"first": [first], "last": [last], "both": [first, last]}[term.ends]:
        further = replace(tied, stop=wanted.stop) if tied is last else replace(tied, start=wanted.start)
        series, month = tied.widened(further).cells()
        months = Ranges(series, month, month + 1)
        cells = in_cells(series, month, kind)
        # A mean's factor becomes that of its total over the cells.
        factor = factors[month % 12] * (cells.length * 12 / grid.per_year if kind == MEAN else 1)
        # Eq. 4.5 is for days, where the term far outweighs smoothness. On a coarser grid that takes a weight: a step of
        # n days has n times the variance, and the month's total has n times fewer cells to add up.
        weight = np.where(
            (months.within(covered).length == 0) & (term.beyond > 0), (DAY.per_year / grid.per_year) ** 1.5, 1.0
        )
        at_last_end = np.full(len(series), tied is last)
        parts.append(
            SeasonalFactors(
                series, cells.start, cells.stop, factor, at_last_end, weight, months.within(tied).length == 0
            )
        )
    found = joined(parts)
    # In eq. 4.4 the pattern is of weekdays alone, and the factors multiply it. A season that is in both counts twice.
    series, month = concatenated_ranges(
        covered.start if term.ends == "first" else covered.stop - 12, np.full(len(data), 12)
    )
    cells = in_cells(series, month, FLOW)
    own, season = np.array([data.weights.total(cells) / cells.length, factors[month % 12]]).reshape(2, -1, 12)
    own = divide(own, own.mean(axis=1, keepdims=True), 1) - 1
    season = season - 1
    together, own_size, size = np.sum([own * season, own**2, season**2], axis=2)
    is_twice = (together > np.maximum(_LEAST_CORRELATION * np.sqrt(own_size * size), _LEAST_SHARE * size)) & (
        size > 1e-20
    )
    return found.take(stable_order(found.series)), flagged("season_counted_twice", is_twice)
