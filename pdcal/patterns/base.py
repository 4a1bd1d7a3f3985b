"""What every pattern can do: give weights on a grid, be multiplied, and be looked at."""

from __future__ import annotations

import datetime as dt
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_day
from pdcal.calendars.days import show, timestamps
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.core.errors import CalendarizeError, warn
from pdcal.core.ranges import Ranges
from pdcal.plotting import axes as canvas


@dataclass(frozen=True)
class Request:
    """The cells whose weights are wanted.

    For a flow, a weight is a cell's share of a total, and so it is divided when a month is cut into
    days. For a mean or a stock it is a level, which each of the days keeps.
    """

    grid: Frequency
    cells: Ranges
    totals: bool = True
    keys: pd.MultiIndex | None = None
    """The keys of each series in `cells`, for a pattern that differs by series."""
    day: str | None = None
    """For a stock, "last" or "first"."""


class Pattern(ABC):
    """The base of all patterns."""

    __pandas_priority__ = 5000  # so that Series * pattern comes to __rmul__
    __array_ufunc__ = None

    @property
    @abstractmethod
    def _frequency(self) -> Frequency | None:
        """The pattern's own frequency, which is the first choice of grid."""

    @property
    def _keyed(self) -> bool:
        """Whether the weights differ by series."""
        return False

    def _fits(self, grid: Frequency) -> bool:
        """Whether the grid is fine enough to lose nothing of the pattern."""
        return grid == DAY or (self._frequency is not None and grid.nests_in(self._frequency))

    @abstractmethod
    def _weights(self, request: Request) -> Floats:
        """The weight of every cell, on a grid that fits. NaN where the pattern has none."""

    def _first_days(self, keys: pd.MultiIndex | None, count: int) -> Ints | None:
        """Where the pattern begins for each of some series, if it has a beginning."""
        return None

    def _warnings(self, start: int, stop: int) -> list[str]:
        """Warnings about using the pattern on these days."""
        return []

    def __mul__(self, other: Pattern | pd.Series[Any]) -> Pattern:
        return Product(self, as_pattern(other)) if isinstance(other, Pattern | pd.Series) else NotImplemented

    __rmul__ = __mul__

    def to_series(self, start: object, end: object) -> pd.Series[float]:
        """Show the weight of each day.

        Parameters
        ----------
        start, end : date-like
            The first and last days.

        Returns
        -------
        pandas.Series
            Weights on a daily DatetimeIndex. A monthly factor is shared out over its month's days.

        Examples
        --------
        >>> import pdcal
        >>> days = pdcal.SeasonalPattern([90, 100, 100, 130]).to_series("2024-01-01", "2024-12-31")
        >>> days.resample("QE").sum().round(6).tolist()
        [90.0, 100.0, 100.0, 130.0]
        """
        first, stop = read_day(start, "start")[0], read_day(end, "end")[1] + 1
        if stop <= first:
            raise CalendarizeError(f"end ({show(stop - 1)}) is before start ({show(first)}). Swap them.")
        if self._keyed:
            raise CalendarizeError("this pattern differs by series. Build it from one series' values to look at it.")
        weights = self._weights(Request(DAY, one_range(first, stop)))
        if doubts := self._warnings(first, stop):
            warn("\n".join(doubts))
        return pd.Series(weights, index=pd.DatetimeIndex(timestamps(np.arange(first, stop)), freq="D"), name="weight")

    def plot(self, ax: Any = None, *, start: object = None, end: object = None) -> Any:
        """Draw the weight of each day, by default over this year, and return the axes. Needs matplotlib.

        Examples
        --------
        >>> import pdcal
        >>> pdcal.DailyPattern([1, 1, 1, 1, 2, 3, 0]).plot(start="2024-03", end="2024-04").get_ylabel()
        'weight'
        """
        year = str(dt.date.today().year)
        first = start or end or year
        weights, (ax,) = self.to_series(first, end or first), canvas.get_axes(ax, 1)
        ax.plot(weights.index.to_numpy(), weights.to_numpy(), drawstyle="steps-mid", lw=1, color=canvas.BLUE)
        ax.set_ylim(bottom=min(0, weights.min()))
        canvas.finish(ax, "Daily pattern", "weight", legend=False)
        return ax


def match_keys(own: pd.MultiIndex, keys: pd.MultiIndex | None, argument: str) -> Ints:
    """For each series' keys, its place among a pattern's own, or -1. The pattern may have fewer levels."""
    names, theirs = list(own.names), [] if keys is None else list(keys.names)
    if None not in names and set(names) <= set(theirs):
        levels = [theirs.index(name) for name in names]
    elif len(names) == len(theirs) and all(
        None in pair or pair[0] == pair[1] for pair in zip(names, theirs, strict=True)
    ):
        levels = list(range(len(names)))
    else:
        raise CalendarizeError(
            f"{argument} has the index levels {names} beside its time, but the series are told apart by {theirs}. "
            "Name its levels after the columns in by=, or index it by time alone."
        )
    assert keys is not None
    return own.get_indexer(pd.MultiIndex.from_arrays([keys.get_level_values(level) for level in levels]))


def one_range(start: int, stop: int) -> Ranges:
    return Ranges(*np.array([[0], [start], [stop]], dtype=np.int64))


def weights_on(pattern: Pattern, request: Request) -> Floats:
    """The weight of every cell of any grid."""
    return pattern._weights(request) if pattern._fits(request.grid) else by_way_of_days(pattern, request)


def by_way_of_days(pattern: Pattern, request: Request) -> Floats:
    grid, cells = request.grid, request.cells
    days = Ranges(cells.series, grid.first_day(cells.start), grid.first_day(cells.stop))
    lengths = cell_days(grid, cells.cells()[1])
    sums = np.add.reduceat(pattern._weights(replace(request, grid=DAY, cells=days)), offsets(lengths)[:-1])
    return sums if request.totals else sums / lengths


def cell_days(grid: Frequency, cell: Ints) -> Ints:
    return grid.first_day(cell + 1) - grid.first_day(cell)


@dataclass(frozen=True, repr=False)
class Product(Pattern):
    """Two patterns multiplied, cell by cell."""

    left: Pattern
    right: Pattern

    def __repr__(self) -> str:
        return f"{self.left!r} * {self.right!r}"

    @property
    def _frequency(self) -> Frequency | None:
        own = (self.left._frequency, self.right._frequency)
        return next((frequency for frequency in own if frequency is not None and self._fits(frequency)), DAY)

    @property
    def _keyed(self) -> bool:
        return self.left._keyed or self.right._keyed

    def _fits(self, grid: Frequency) -> bool:
        return self.left._fits(grid) and self.right._fits(grid)

    def _warnings(self, start: int, stop: int) -> list[str]:
        return self.left._warnings(start, stop) + self.right._warnings(start, stop)

    def _weights(self, request: Request) -> Floats:
        # Only one factor may be shared out over a month's days, or the month's length would count twice.
        shared, level = sorted(self._factors(), key=_coarse_first)[0], replace(request, totals=False)
        weights = shared._weights(request)
        others = self._factors()
        others.remove(shared)
        for factor in others:
            weights = weights * factor._weights(level)
        return weights

    def _factors(self) -> list[Pattern]:
        sides = (self.left, self.right)
        return [factor for side in sides for factor in (side._factors() if isinstance(side, Product) else [side])]


def _coarse_first(pattern: Pattern) -> tuple[bool, int]:
    """The finest factor that is coarser than days comes first."""
    own = pattern._frequency
    return own == DAY, 0 if own is None else own.length * (30 if own.in_months else 1)


def as_pattern(value: object, argument: str = "pattern") -> Pattern:
    from pdcal.patterns.series import SeriesPattern  # it derives from Pattern, above

    if isinstance(value, Pattern):
        return value
    if isinstance(value, pd.Series):
        return SeriesPattern(value, argument)
    raise CalendarizeError(
        f"{argument} is a {type(value).__name__}, which has no dates. Pass a Series indexed by time, or a pattern "
        "object such as pdcal.SeasonalPattern([...12 monthly factors...])."
    )
