"""Monthly or quarterly factors that repeat every year."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, month_of, month_start
from pdcal.calendars.frequency import DAY, MONTH, QUARTER, Frequency
from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.patterns.base import Pattern
from pdcal.patterns.factors import read_factors
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.grid_weights import weights_from_days
from pdcal.patterns.learning.season import seasonal_factors
from pdcal.patterns.ready import ready_factors, ready_names
from pdcal.patterns.request import Request
from pdcal.patterns.saved.node import Node, Saved
from pdcal.plotting.patterns import draw_factors

MONTH_LABELS = tuple(name[:3].title() for name in MONTH_NAMES)

# Daily factors are worked out for years that start in July, as far as quarters allow from the leap day.
_JULY = 6


def _smooth_rates(means: Floats, lengths: Ints) -> Floats:
    """A daily factor round the year that has the given mean in each period and no jump between them.

    Its logarithm is a broken line through the periods' middles, so it stays above 0.
    """
    edges = offsets(lengths)
    days = np.arange(edges[-1])
    active = means > 0
    middles = (edges[:-1] + (lengths - 1) / 2)[active]
    heights = np.log(means[active])
    for _ in range(100):
        rates = np.exp(np.interp(days, middles, heights, period=edges[-1]))
        shortfall = means * lengths / np.add.reduceat(rates, edges[:-1])
        if np.abs(shortfall[active] - 1).max() < 1e-9:
            break
        heights += np.log(shortfall[active])
    return rates * shortfall.repeat(lengths)


@dataclass(frozen=True, init=False, repr=False)
class SeasonalPattern(Pattern):
    """Factors for the twelve months, or the four calendar quarters, of every year.

    On a finer grid the factors become a smooth curve that keeps each month's total, so there is no jump
    between one month's last day and the next month's first.

    Parameters
    ----------
    factors : sequence of float
        12 or 4 numbers on any scale, January first, or a dict of them by month ("Jan") or by quarter ("Q1").
        A month in which nothing happens has 0.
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
    _saved_types = ("seasonal",)

    def __init__(self, factors: Iterable[float], *, per_day: bool = False) -> None:
        object.__setattr__(self, "factors", read_factors(factors, "factors", MONTH_NAMES, counts=(12, 4)))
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

    @classmethod
    def named(cls, name: str) -> SeasonalPattern:
        """Take a ready season: that of a US retail trade, or of a US state's residential gas.

        They were learned with `fit` from the monthly figures for 2015 to 2019 of the US Census Bureau and the US
        Energy Information Administration.

        Parameters
        ----------
        name : str
            One of `names()`. Letter case does not matter.

        Returns
        -------
        SeasonalPattern
            Twelve factors with a mean of 1.

        Examples
        --------
        >>> import pdcal
        >>> gas = pdcal.SeasonalPattern.named("US residential gas: Ohio")
        >>> round(gas.factors[0], 1), round(gas.factors[6], 1)  # January and July
        (2.4, 0.2)
        """
        return cls(ready_factors(name))

    @staticmethod
    def names() -> list[str]:
        """List the ready seasons.

        Returns
        -------
        list of str
            The names that `named` takes.

        Examples
        --------
        >>> import pdcal
        >>> [name for name in pdcal.SeasonalPattern.names() if "shoe" in name]
        ['US retail: shoe stores']
        """
        return ready_names()

    def plot(self, ax: Any = None) -> Any:  # type: ignore[override]
        """Draw the factors as bars, and return the axes. Needs matplotlib.

        Examples
        --------
        >>> len(SeasonalPattern([80, 100, 100, 120]).plot().patches)
        4
        """
        names = MONTH_LABELS if len(self.factors) == 12 else ("Q1", "Q2", "Q3", "Q4")
        return draw_factors(ax, names, self.factors)

    def __repr__(self) -> str:
        factors = ", ".join(f"{factor:.4g}" for factor in self.factors)
        per_day = ", per_day=True" if self.per_day else ""
        return f"SeasonalPattern([{factors}]{per_day})"

    def _saved(self) -> Saved:
        return {"type": "seasonal", "factors": list(self.factors), "per_day": self.per_day}

    @classmethod
    def _from_saved(cls, node: Node) -> SeasonalPattern:
        _, factors, per_day = node.fields("type", "factors", "per_day")
        if len(factors.items()) not in (12, 4):
            raise factors.is_not("a list of 12 or 4")
        return cls(factors.weights(), per_day=per_day.flag())

    @property
    def _frequency(self) -> Frequency:
        return MONTH if len(self.factors) == 12 else QUARTER

    def _weights(self, request: Request) -> Floats:
        grid, cell = request.grid, request.cell_numbers()
        if grid == DAY:
            # A flow shares a month's factor out over its days, unless the factor is already that of one day.
            table = self._daily_shares if request.totals and not self.per_day else self._daily_levels
            july = (month_of(cell) - _JULY) // 12 * 12 + _JULY
            leap_days = month_start(july + 12) - month_start(july) - 365
            return table.array[leap_days, cell - month_start(july)]
        if grid.length != self._frequency.length or (self.per_day and request.totals):
            return weights_from_days(self, request)  # quarterly factors on months, or a month's worth of daily ones
        month_of_year = month_of(grid.first_day(cell)) % 12
        return np.array(self.factors)[month_of_year // grid.length]

    @cached_property
    def _daily_shares(self) -> FrozenArray:
        return self._daily_table(share_out=True)

    @cached_property
    def _daily_levels(self) -> FrozenArray:
        return self._daily_table(share_out=False)

    def _daily_table(self, share_out: bool) -> FrozenArray:
        """Daily factors from 1 July, in a row for a common year and a row for a leap year.

        A month's days add up to its factor if it is shared out, and otherwise have it as their mean.
        """
        months = self._frequency.length
        factors = np.roll(self.factors, -_JULY // months)
        table = np.zeros((2, 366))
        for leap_days in (0, 1):
            july = _JULY + 12 * leap_days  # July 1970 leads to a common February, and July 1971 to a leap one
            lengths = np.diff(month_start(july + np.arange(0, 13, months)))
            means = factors / lengths if share_out else factors
            table[leap_days, : 365 + leap_days] = _smooth_rates(means, lengths)
        return FrozenArray.of(table)
