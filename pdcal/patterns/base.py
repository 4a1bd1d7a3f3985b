"""`Pattern`, and the two patterns that its `*` makes: `Product` and `SeriesPattern`.

The three share a file because each needs the others: every pattern can be multiplied, by a Series too.
"""

from __future__ import annotations

import datetime as dt
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_day
from pdcal.calendars.days import show, timestamps
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.core.errors import CalendarizeError, warn
from pdcal.core.ranges import Ranges
from pdcal.patterns.frozen import without_caches
from pdcal.patterns.indicator import Indicator, read_indicator
from pdcal.patterns.request import Request, days_in_cells, one_range
from pdcal.patterns.saved.document import from_text, to_text
from pdcal.patterns.saved.files import write_whole
from pdcal.patterns.saved.labels import read_label, saved_label
from pdcal.patterns.saved.node import Node, Saved, unsavable
from pdcal.patterns.saved.series import read_saved_indicator, saved_indicator
from pdcal.plotting.axes import BLUE, finish, get_axes

SAVED_TYPES: dict[str, type[Pattern]] = {}
"""The class that reads each "type" of a saved pattern."""


class Pattern(ABC):
    """The base of all patterns. Each is a frozen dataclass: it compares by value, and threads may share it."""

    __pandas_priority__ = 5000  # so that Series * pattern comes to __rmul__
    __array_ufunc__ = None

    _saved_types: ClassVar[tuple[str, ...]] = ()
    """Its names in saved files, which never change. A class that has any defines `_saved` and `_from_saved`."""

    def __init_subclass__(cls) -> None:
        SAVED_TYPES.update(dict.fromkeys(vars(cls).get("_saved_types", ()), cls))

    def _saved(self) -> Saved:
        raise NotImplementedError

    @classmethod
    def _from_saved(cls, node: Node) -> Pattern:
        raise NotImplementedError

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
            raise CalendarizeError(f"end ({show(last)}) is before start ({show(first)}). Swap them.")
        if self._keyed:
            raise CalendarizeError("this pattern differs by series. Build it from one series' values to look at it.")
        weights = self._weights(Request(DAY, one_range(first, stop)))
        warnings = self._warnings(first, stop)
        if warnings:
            warn("\n".join(warnings))
        return pd.Series(weights, index=pd.DatetimeIndex(timestamps(np.arange(first, stop)), freq="D"), name="weight")

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """Save the pattern as JSON, which `pdcal.read_pattern` reads in this and every later version.

        Parameters
        ----------
        path : str or path, optional
            A file to write, in UTF-8. If writing fails, a file that was there stays whole.

        Returns
        -------
        str
            The JSON, with or without a path.

        Examples
        --------
        >>> import pdcal
        >>> shop = pdcal.DailyPattern([1, 1, 1, 1, 2, 3, 0], events={"12-24": {0: 5}})
        >>> pdcal.read_pattern(shop.to_json()) == shop
        True
        """
        text = to_text(saved_form(self))
        if pattern_from(from_text(text, "this pattern's JSON")) != self:
            raise unsavable(
                "keys, a name or a holidays object that would not be read back the same",
                "Give keys and names as text, and holidays as codes or dates.",
            )
        if path is not None:
            write_whole(path, text)
        return text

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
        weights = self.to_series(first, end or first)
        (ax,) = get_axes(ax, 1)
        ax.plot(weights.index.to_numpy(), weights.to_numpy(), drawstyle="steps-mid", lw=1, color=BLUE)
        ax.set_ylim(bottom=min(0, weights.min()))
        finish(ax, "Daily pattern", "weight", legend=False)
        return ax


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
        return 0
    if frequency == DAY:
        return np.inf
    return frequency.length * 30 if frequency.in_months else frequency.length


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


def saved_form(pattern: Pattern) -> Saved:
    if type(pattern) not in SAVED_TYPES.values():
        raise unsavable(
            f"the class {type(pattern).__name__}", "Build it from SeasonalPattern, DailyPattern or a Series."
        )
    return pattern._saved()


def pattern_from(node: Node) -> Pattern:
    return SAVED_TYPES[node.type(sorted(SAVED_TYPES))]._from_saved(node)


def weights_on(pattern: Pattern, request: Request) -> Floats:
    """The weight of every cell of any grid."""
    if pattern._fits(request.grid):
        return pattern._weights(request)
    return weights_from_days(pattern, request)


def weights_from_days(pattern: Pattern, request: Request) -> Floats:
    """The sum of each cell's daily weights, or their mean if levels are wanted."""
    grid, cells = request.grid, request.cells
    days = Ranges(cells.series, grid.first_day(cells.start), grid.first_day(cells.stop))
    daily = pattern._weights(replace(request, grid=DAY, cells=days))
    lengths = days_in_cells(grid, request.cell_numbers())
    sums = np.add.reduceat(daily, offsets(lengths)[:-1])
    return sums if request.totals else sums / lengths
