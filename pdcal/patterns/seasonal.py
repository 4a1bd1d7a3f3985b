"""Monthly or quarterly factors that repeat every year."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, month_of, month_start, name_number
from pdcal.calendars.frequency import DAY, MONTH, QUARTER, Frequency
from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern, Request, by_way_of_days
from pdcal.patterns.learning.season import seasonal_factors
from pdcal.plotting import axes as canvas

# Daily factors are worked out for years that start in July, as far as quarters allow from the leap day.
_JULY = 6


def read_factors(
    values: Iterable[float], argument: str, names: tuple[str, ...], counts: tuple[int, ...]
) -> tuple[float, ...]:
    """Weights in calendar order, from a sequence, or from a dict or Series keyed by name or number."""
    if isinstance(values, dict | pd.Series):
        labels = list(values.keys())
        places: list[Any] = [key if isinstance(key, int | np.integer) else name_number(key, names) for key in labels]
        if None in places or sorted(places) not in (list(range(len(places))), list(range(1, len(places) + 1))):
            raise CalendarizeError(
                f"{argument} has the labels {labels[:12]}, which do not say their order. Label each by its "
                f"English name or its number, or pass a list with {names[0].title()} first."
            )
        values = [values[labels[i]] for i in np.argsort(places)]
    try:
        factors = np.array(list(values), dtype=float)
    except (TypeError, ValueError) as error:
        raise CalendarizeError(f"{argument} must be a list of numbers, with {names[0].title()} first.") from error
    if factors.ndim != 1 or len(factors) not in counts:
        wanted = " or ".join(map(str, counts))
        raise CalendarizeError(f"{argument} has {factors.size} values. Give {wanted}, with {names[0].title()} first.")
    wrong = ~np.isfinite(factors) | (factors < 0)
    if wrong.any() or not factors.any():
        raise CalendarizeError(
            f"{argument} has {factors[wrong.argmax()]} in place {wrong.argmax() + 1}. "
            "Use finite numbers of 0 or more, at least one of them above 0."
        )
    return tuple(factors.tolist())


def _smooth_rates(means: Floats, lengths: Ints) -> Floats:
    """A daily factor round the year that has the given mean in each period and no jump between them.

    Its logarithm is a broken line through the periods' middles, so it stays above 0.
    """
    edges, period = offsets(lengths), np.arange(len(means)).repeat(lengths)
    active = means > 0
    middles, days = (edges[:-1] + (lengths - 1) / 2)[active], np.arange(edges[-1])
    heights = np.log(means[active])
    for _ in range(100):
        rates = np.exp(np.interp(days, middles, heights, period=edges[-1]))
        shortfall = means * lengths / np.add.reduceat(rates, edges[:-1])
        if np.abs(shortfall[active] - 1).max() < 1e-9:
            break
        heights += np.log(shortfall[active])
    return rates * shortfall[period]


@dataclass(frozen=True, init=False, repr=False)
class SeasonalPattern(Pattern):
    """Factors for the twelve months, or the four calendar quarters, of every year.

    On a finer grid the factors become a smooth curve that keeps each month's total, so there is no jump
    between one month's last day and the next month's first.

    Parameters
    ----------
    factors : sequence of float
        12 or 4 numbers on any scale, January first. A month in which nothing happens has 0.
    per_day : bool, default False
        False takes a factor as the size of the month's total, as X-11 does, so a short February has a small
        one. True takes it as the size of one day in that month.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> christmas = pdcal.SeasonalPattern([8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 10, 14])
    >>> sales = pd.Series([240.0, 320.0, 240.0], pd.period_range("2024Q3", periods=3, freq="Q-JAN"))
    >>> sales.calendarize.to_calendar_quarter(pattern=christmas).round()
    period
    2023Q4    320.0
    2024Q1    240.0
    Freq: Q-DEC, dtype: float64
    """

    factors: tuple[float, ...]
    per_day: bool

    def __init__(self, factors: Iterable[float], *, per_day: bool = False) -> None:
        object.__setattr__(self, "factors", read_factors(factors, "factors", MONTH_NAMES, (12, 4)))
        object.__setattr__(self, "per_day", bool(per_day))

    @classmethod
    def fit(cls, history: pd.Series[Any] | pd.DataFrame) -> SeasonalPattern:
        """Learn the factors from two or more years of monthly or quarterly history.

        Each value is divided by the centred mean of its year. The ratios are averaged by month, with each year
        weighing three quarters of the next, and outliers much less.

        Parameters
        ----------
        history : Series or DataFrame
            The series' own past, or its industry's. Several columns, or several keyed series, are pooled.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> history = pd.Series([80, 100, 100, 120] * 3, pd.period_range("2021Q1", periods=12, freq="Q"))
        >>> pdcal.SeasonalPattern.fit(history)
        SeasonalPattern([0.8, 1, 1, 1.2])
        """
        return cls(seasonal_factors(history))

    def plot(self, ax: Any = None) -> Any:  # type: ignore[override]
        """Draw the factors as bars, and return the axes. Needs matplotlib.

        Examples
        --------
        >>> len(SeasonalPattern([80, 100, 100, 120]).plot().patches)
        4
        """
        (ax,) = canvas.get_axes(ax, 1)
        names = [name[:3].title() for name in MONTH_NAMES] if len(self.factors) == 12 else ["Q1", "Q2", "Q3", "Q4"]
        ax.bar(names, self.factors, color=canvas.BLUE)
        ax.axhline(np.mean(self.factors), color=canvas.GREY, lw=0.8, ls="--")
        canvas.finish(ax, "Seasonal pattern", "factor", legend=False)
        return ax

    def __repr__(self) -> str:
        return f"SeasonalPattern([{', '.join(f'{x:.4g}' for x in self.factors)}]{', per_day=True' * self.per_day})"

    @property
    def _frequency(self) -> Frequency:
        return MONTH if len(self.factors) == 12 else QUARTER

    @cached_property
    def _rates(self) -> dict[bool, Floats]:
        """The daily factors of a common year and of a leap year, from 1 July: for totals, and for levels."""
        step = self._frequency.length
        factors = np.roll(self.factors, -_JULY // step)
        rates: dict[bool, Floats] = {shared: np.zeros((2, 366)) for shared in (True, False)}
        for leap in (0, 1):  # July 1970 leads to a common February, and July 1971 to a leap one
            lengths = np.diff(month_start(np.arange(0, 13, step) + _JULY + 12 * leap))
            rates[True][leap, : 365 + leap] = _smooth_rates(factors / lengths, lengths)
            rates[False][leap, : 365 + leap] = _smooth_rates(factors, lengths)
        return rates

    def _weights(self, request: Request) -> Floats:
        cell = request.cells.cells()[1]
        if request.grid == DAY:
            july = (month_of(cell) - _JULY) // 12 * 12 + _JULY
            leap = month_start(july + 12) - month_start(july) - 365
            return self._rates[request.totals and not self.per_day][leap, cell - month_start(july)]
        if request.grid.length != self._frequency.length or (self.per_day and request.totals):
            return by_way_of_days(self, request)
        return np.array(self.factors)[month_of(request.grid.first_day(cell)) % 12 // request.grid.length]
