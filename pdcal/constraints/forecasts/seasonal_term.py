"""The seasonal term of Cholette and Chhab (1988, section 4.2)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pdcal.calendars.frequency import MONTH
from pdcal.constraints.forecasts.base import Forecast
from pdcal.core.arguments import require_count
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Role, Spans
from pdcal.models.base import Plan
from pdcal.patterns.base import weights_on
from pdcal.patterns.request import Request, one_range
from pdcal.patterns.seasonal import SeasonalPattern
from pdcal.resolve.block import Block


@dataclass(frozen=True, init=False)
class SeasonalTerm:
    """Steady the last months by asking that they follow monthly seasonal factors.

    This adds ``(M[k]/xi[k] - M[k-1]/xi[k-1])**2`` to the objective for neighbours among the last months, where
    ``M`` is a month's total and ``xi`` its seasonal factor times the pattern's mean in it (Cholette and Chhab 1988,
    eq. 4.4, 4.5 and Appendix B). Pass it as ``forecast=``, with the proportional method.

    Parameters
    ----------
    seasonal : SeasonalPattern or 12 floats
        The season that `pattern` does not already hold. The factors are scaled to a mean of 1.
    months : int, default 2
        How many months to tie together, up to the one in which the spans end. The paper advises no more than 2.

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

    def __init__(self, seasonal: SeasonalPattern | Iterable[float], months: int = 2) -> None:
        pattern = seasonal if isinstance(seasonal, SeasonalPattern) else SeasonalPattern(seasonal)
        if min(pattern.factors) == 0:
            raise CalendarizeError(
                "seasonal has a factor of 0, by which the term would divide. Put closed months in pattern=."
            )
        object.__setattr__(self, "seasonal", pattern)
        object.__setattr__(self, "months", require_count("months", months, 2, 12))


@dataclass(frozen=True, kw_only=True)
class TermForecast(Forecast):
    term: SeasonalTerm
    role: Role = Role.SEASONAL_FACTOR

    def check(self, plan: Plan, has_pattern: bool) -> None:
        if self.role not in plan.roles or (has_pattern and plan.pattern_power != 1):
            raise CalendarizeError("forecast=SeasonalTerm(...) is a term of the proportional method. Leave method out.")

    def dated(self, block: Block) -> Spans:
        """Each series' last months, each with its factor as its value."""
        observed = block.spans.observed_range()
        after = MONTH.period_of(observed.stop - 1) + 1
        series, month = Ranges(observed.series, after - self.term.months, after).cells()
        a_common_year = one_range(12, 24)
        factors = weights_on(self.term.seasonal, Request(MONTH, a_common_year, totals=block.kind.adds_up))
        values = (factors / factors.mean())[month % 12, np.newaxis]
        return Spans(series, MONTH.first_day(month), MONTH.first_day(month + 1), values, row=series)
