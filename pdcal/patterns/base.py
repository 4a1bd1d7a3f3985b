"""`Pattern`, and the two patterns that its `*` makes: `Product` and `SeriesPattern`.

The three share a file because each needs the others: every pattern can be multiplied, by a Series too.
"""

from __future__ import annotations

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_day
from pdcal.calendars.days import timestamps
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import show_day
from pdcal.core.problems import warn
from pdcal.patterns.frozen import without_caches
from pdcal.patterns.indicator import Indicator, read_indicator
from pdcal.patterns.request import Request, one_range
from pdcal.patterns.saved.labels import read_label, saved_label
from pdcal.patterns.saved.node import Node, Saved
from pdcal.patterns.saved.savable import Savable, pattern_from, saved_form
from pdcal.patterns.saved.series import read_saved_indicator, saved_indicator
from pdcal.plotting.patterns import draw_daily_weights


class Pattern(Savable, ABC):
    """The base of all patterns. Each is a frozen dataclass: it compares by value, and threads may share it."""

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

    def _start_days(self, keys: pd.MultiIndex | None, count: int) -> Ints | None:
        """The same, but also for a pattern that is made of others. It is `-FAR` for a part with no beginning."""
        return self._first_days(keys, count)

    def _stop_days(self, keys: pd.MultiIndex | None, count: int) -> Ints | None:
        """The day after the pattern's last for each of some series, or None for a pattern that has no end.

        It is `FAR` for a series whose own part never ends, and `-FAR` for one that the pattern has no values for.
        """
        return None

    def _warnings(self, start: int, stop: int) -> list[str]:
        """Warnings about using the pattern on these days."""
        return []

    def __getstate__(self) -> dict[str, Any]:
        return without_caches(self)

    def __mul__(self, other: Pattern | pd.Series[Any]) -> Pattern:
        if not isinstance(other, Pattern | pd.Series):
            return NotImplemented
        return Product(self, as_pattern(other))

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
        first, _ = read_day(start, "start")
        _, last = read_day(end, "end")
        stop = last + 1
        if last < first:
            raise CalendarizeError(f"end ({show_day(last)}) is before start ({show_day(first)}). Swap them.")
        if self._keyed:
            raise CalendarizeError("this pattern differs by series. Build it from one series' values to look at it.")
        weights = self._weights(Request(DAY, one_range(first, stop)))
        warnings = self._warnings(first, stop)
        if warnings:
            warn("holidays_incomplete", text="\n".join(warnings))
        return pd.Series(weights, index=pd.DatetimeIndex(timestamps(np.arange(first, stop)), freq="D"), name="weight")

    def plot(self, ax: Any = None, *, start: object = None, end: object = None) -> Any:
        """Draw the weight of each day, by default over this year, and return the axes. Needs matplotlib.

        Examples
        --------
        >>> import pdcal
        >>> pdcal.DailyPattern([1, 1, 1, 1, 2, 3, 0]).plot(start="2024-03", end="2024-04").get_ylabel()
        'weight'
        """
        first = start or end or str(dt.date.today().year)
        return draw_daily_weights(ax, self.to_series(first, end or first))


@dataclass(frozen=True, repr=False)
class Product(Pattern):
    """Two patterns multiplied, cell by cell."""

    left: Pattern
    right: Pattern
    _saved_types = ("product",)

    def _saved(self) -> Saved:
        return {"type": "product", "left": saved_form(self.left), "right": saved_form(self.right)}

    @classmethod
    def _from_saved(cls, node: Node) -> Product:
        _, left, right = node.fields("type", "left", "right")
        return cls(pattern_from(left), pattern_from(right))

    def __repr__(self) -> str:
        return f"{self.left!r} * {self.right!r}"

    @property
    def _frequency(self) -> Frequency | None:
        for frequency in (self.left._frequency, self.right._frequency):
            if frequency is not None and self._fits(frequency):
                return frequency
        return DAY

    @property
    def _keyed(self) -> bool:
        return self.left._keyed or self.right._keyed

    def _fits(self, grid: Frequency) -> bool:
        return self.left._fits(grid) and self.right._fits(grid)

    def _warnings(self, start: int, stop: int) -> list[str]:
        return self.left._warnings(start, stop) + self.right._warnings(start, stop)

    def _start_days(self, keys: pd.MultiIndex | None, count: int) -> Ints | None:
        return latest_starts([self.left, self.right], keys, count)

    def _stop_days(self, keys: pd.MultiIndex | None, count: int) -> Ints | None:
        return earliest_stops([self.left, self.right], keys, count)

    def _weights(self, request: Request) -> Floats:
        # Only one factor may be shared out over a month's days, or the month's length would count twice.
        factors = self._factors()
        ranks = [_sharing_rank(factor) for factor in factors]
        shared_out = factors.pop(ranks.index(min(ranks)))
        weights = shared_out._weights(request)
        for factor in factors:
            weights = weights * factor._weights(replace(request, totals=False))
        return weights

    def _factors(self) -> list[Pattern]:
        """The patterns that are multiplied, from left to right, with products taken apart."""
        factors = []
        for side in (self.left, self.right):
            factors += side._factors() if isinstance(side, Product) else [side]
        return factors


def _sharing_rank(pattern: Pattern) -> float:
    """The factor of lowest rank is the one shared out: the finest of those that are coarser than days."""
    frequency = pattern._frequency
    if frequency is None:
        return 0  # ranges of any lengths, such as bills
    if frequency == DAY:
        return np.inf
    return frequency.length * 30 if frequency.in_months else frequency.length  # roughly in days


@dataclass(frozen=True, repr=False)
class SeriesPattern(Pattern):
    """A pandas Series as a pattern: each value is spread evenly over its days."""

    indicator: Indicator
    name: Hashable
    _saved_types = ("series",)

    def _saved(self) -> Saved:
        return {"type": "series", "name": saved_label(self.name), **saved_indicator(self.indicator)}

    @classmethod
    def _from_saved(cls, node: Node) -> SeriesPattern:
        _, name, key_names, series = node.fields("type", "name", "key_names", "series")
        return cls(read_saved_indicator(key_names, series), read_label(name))

    def __repr__(self) -> str:
        return f"<Series {self.name!r}>"

    @property
    def _frequency(self) -> Frequency | None:
        return self.indicator.frequency

    @property
    def _keyed(self) -> bool:
        return self.indicator.keys is not None

    def _fits(self, grid: Frequency) -> bool:
        return self.indicator.fits(grid)

    def _first_days(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        return self.indicator.first_days(keys, count)

    def _stop_days(self, keys: pd.MultiIndex | None, count: int) -> Ints:
        return self.indicator.stop_days(keys, count)

    def _weights(self, request: Request) -> Floats:
        return self.indicator.weights(request)


def as_pattern(value: object, argument: str = "pattern") -> Pattern:
    if isinstance(value, Pattern):
        return value
    if isinstance(value, pd.Series):
        return SeriesPattern(read_indicator(value, argument), value.name)
    raise CalendarizeError(
        f"{argument} is a {type(value).__name__}, which has no dates. Pass a Series indexed by time, or a pattern "
        "object such as pdcal.SeasonalPattern([...12 monthly factors...])."
    )


def latest_starts(patterns: Iterable[Pattern | None], keys: pd.MultiIndex | None, count: int) -> Ints | None:
    """For each of some series, where the last of the patterns begins. None if none of them has a beginning."""
    starts = [pattern._start_days(keys, count) for pattern in patterns if pattern is not None]
    beginning = [own for own in starts if own is not None]
    return np.max(beginning, axis=0) if beginning else None


def earliest_stops(patterns: Iterable[Pattern | None], keys: pd.MultiIndex | None, count: int) -> Ints | None:
    """For each of some series, where the first of the patterns stops. None if none of them does."""
    stops = [pattern._stop_days(keys, count) for pattern in patterns if pattern is not None]
    ending = [own for own in stops if own is not None]
    return np.min(ending, axis=0) if ending else None
