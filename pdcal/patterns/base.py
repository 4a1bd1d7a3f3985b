"""`Pattern`, and the two patterns that its `*` makes: `Product` and `SeriesPattern`."""

from __future__ import annotations

import datetime as dt
import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_day
from pdcal.calendars.days import timestamps
from pdcal.calendars.frequency import DAY, MONTH, Frequency, frequency_of
from pdcal.core.arguments import as_indexed, type_name
from pdcal.core.arrays import Bools, Floats, Ints, find, locate, offsets, runs
from pdcal.core.errors import CalendarizeError
from pdcal.core.files import writable, write_whole
from pdcal.core.kinds import FLOW
from pdcal.core.names import show_day
from pdcal.core.problems import warn
from pdcal.core.ranges import FAR, Ranges, panel_key
from pdcal.core.spans import Spans
from pdcal.patterns import saved
from pdcal.patterns.saved import DATE, LABEL, PATTERN, Saved, unsavable
from pdcal.patterns.series import key_positions, labels_of, read_series, require_usable, require_values
from pdcal.plotting.axes import draw_daily_weights


@dataclass(frozen=True)
class Request:
    """The cells whose weights are wanted."""

    grid: Frequency

    cells: Ranges
    """A range of the grid's period numbers for each series."""

    totals: bool = True
    """True for a flow: a weight is a share of a total, so it is divided when a month is cut into days.
    False for a mean or a stock: a weight is a level, which each of the days keeps."""

    keys: pd.MultiIndex | None = None
    """The keys of each series in `cells`, for a pattern that differs by series."""

    day: str | None = None
    """For a stock, "last" or "first"."""

    @property
    def numbers(self) -> Ints:
        """The period number of every cell, series after series. On a daily grid these are day numbers."""
        return runs(self.cells.start, self.cells.length)


def one_range(start: int, stop: int) -> Ranges:
    """The cells of a single series."""
    return Ranges(*np.array([[0], [start], [stop]], dtype=np.int64))


def days_in_cells(grid: Frequency, cell: Ints) -> Ints:
    return grid.first_day(cell + 1) - grid.first_day(cell)


def _content(value: Any) -> Any:
    """What a pattern is compared by. Keys count by their names and labels, whatever their dtypes."""
    if isinstance(value, np.ndarray):  # NaN has many forms, and adding 0 turns -0.0 into 0.0
        return (np.nan_to_num(value, nan=1e300) + 0).tobytes()
    if isinstance(value, pd.MultiIndex):
        return tuple(value.names), *labels_of(value)
    if isinstance(value, Pattern | Ranges):
        return type(value), *(_content(getattr(value, own.name)) for own in fields(value) if own.compare)
    if isinstance(value, dict):
        return frozenset(value.items())
    return tuple(map(_content, value)) if isinstance(value, tuple | list) else value


@dataclass(frozen=True, eq=False)
class Pattern(ABC):
    """The base of all patterns. Each is a frozen dataclass that compares by value, and threads may share it."""

    __pandas_priority__ = 5000  # so that Series * pattern comes to __rmul__
    __array_ufunc__ = None

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Pattern) and _content(self) == _content(other))

    def __hash__(self) -> int:
        return hash(_content(self))

    @property
    def _frequency(self) -> Frequency | None:
        """The pattern's own frequency, which is the first choice of grid."""
        return DAY

    @property
    def _keyed(self) -> bool:
        """Whether the weights differ by series, as they do where a pattern has `keys`."""
        return getattr(self, "keys", None) is not None

    def _fits(self, grid: Frequency) -> bool:
        """Whether the grid is fine enough to lose nothing of the pattern."""
        return grid == DAY or (self._frequency is not None and grid.nests_in(self._frequency))

    @abstractmethod
    def _weights(self, request: Request) -> Floats:
        """The weight of every cell, on a grid that fits. NaN where the pattern has none."""

    def _known(self, keys: pd.MultiIndex | None, count: int) -> tuple[Ints | int, Ints | int]:
        """Where the pattern starts and stops for each of some series. It stops at `-FAR` for one that it lacks."""
        return -FAR, FAR

    def _warnings(self, start: int, stop: int) -> list[str]:
        """Warnings about using the pattern on these days."""
        return []

    def _saved(self) -> Saved:
        """A class that has this also says in `saved.PATTERN` how it is read."""
        raise unsavable(f"the class {type(self).__name__}. Build it from SeasonalPattern, DailyPattern or a Series")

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

        first, last = read_day(start, "start")[0], read_day(end, "end")[1]
        if last < first:
            raise CalendarizeError(f"end ({show_day(last)}) is before start ({show_day(first)}). Swap them.")
        if self._keyed:
            raise CalendarizeError("this pattern differs by series. Build it from one series' values to look at it.")
        if warnings := self._warnings(first, last + 1):
            warn("holidays_incomplete", text="\n".join(warnings))
        request = Request(DAY, one_range(first, last + 1))
        return pd.Series(self._weights(request), pd.DatetimeIndex(timestamps(request.numbers), freq="D"), name="weight")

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

        content = saved.to_text(self)
        if saved.from_text(content, "this pattern's JSON") != self:
            raise unsavable(
                "a class of your own, or keys or a name that would not be read back the same. Give those as text"
            )
        if path is not None:
            write_whole(writable(path), content.encode())
        return content


def read_pattern(path_or_text: str | os.PathLike[str]) -> Pattern:
    """Read a pattern that `to_json` saved, with this version of pdcal or an earlier one.

    A country's holidays come from the installed `holidays` package. You get a warning if they have changed since
    the pattern was saved.

    Parameters
    ----------
    path_or_text : str or path
        The file's name, or the JSON itself.

    Returns
    -------
    pattern
        Equal to the one that was saved.

    Examples
    --------
    >>> import pdcal
    >>> pdcal.read_pattern(pdcal.SeasonalPattern([90, 100, 100, 130]).to_json())
    SeasonalPattern([90, 100, 100, 130])
    """

    if (
        isinstance(path_or_text, str)
        and re.match(r"\ufeff?\s*([{[]|$)|.*\n", path_or_text)
        and not os.path.isfile(path_or_text)
    ):
        return saved.from_text(path_or_text, "the text")
    try:
        with open(os.path.expanduser(path_or_text), "rb") as file:
            content = file.read()
    except (OSError, ValueError, TypeError) as cause:
        raise CalendarizeError(
            f"path_or_text={path_or_text!r} cannot be opened ({cause}). Check its name, or pass to_json()'s text."
        ) from cause
    return saved.from_text(content, f"the file {file.name!r}")


@dataclass(frozen=True, eq=False, repr=False)
class Product(Pattern):
    """Two patterns multiplied, cell by cell."""

    left: Pattern
    right: Pattern

    def _saved(self) -> Saved:
        return "product", self.left, self.right

    def __repr__(self) -> str:
        return f"{self.left!r} * {self.right!r}"

    @property
    def _frequency(self) -> Frequency:
        return next((own for own in (self.left._frequency, self.right._frequency) if own and self._fits(own)), DAY)

    @property
    def _keyed(self) -> bool:
        return self.left._keyed or self.right._keyed

    def _fits(self, grid: Frequency) -> bool:
        return self.left._fits(grid) and self.right._fits(grid)

    def _warnings(self, start: int, stop: int) -> list[str]:
        return self.left._warnings(start, stop) + self.right._warnings(start, stop)

    def _known(self, keys: pd.MultiIndex | None, count: int) -> tuple[Ints, Ints]:
        known = known_days(self._factors(), keys, count)
        return known.start, known.stop

    def _weights(self, request: Request) -> Floats:
        """Only one factor is shared out over a month's days, or the month's length would count twice.

        That is the finest of those that are coarser than days. Ranges of any lengths, such as bills, come first.
        """
        first, *others = sorted(
            self._factors(), key=lambda own: (own._frequency == DAY, -getattr(own._frequency, "per_year", FAR))
        )
        return math.prod(
            (own._weights(replace(request, totals=False)) for own in others), start=first._weights(request)
        )

    def _factors(self) -> list[Pattern]:
        return [
            own
            for side in (self.left, self.right)
            for own in (side._factors() if isinstance(side, Product) else [side])
        ]


@dataclass(frozen=True, eq=False, repr=False)
class SeriesPattern(Pattern):
    """A pandas Series as a pattern: each value is spread evenly over its days."""

    spans: Spans
    keys: pd.MultiIndex | None
    name: Hashable
    argument: str = field(default="pattern", compare=False)
    """What errors call it."""

    def __repr__(self) -> str:
        return f"<Series {self.name!r}>"

    def _saved(self) -> Saved:
        spans = self.spans
        series: list[Saved] = [(key, []) for key in ([()] if self.keys is None else labels_of(self.keys))]
        for number, *row in zip(spans.series, spans.start, spans.stop - 1, spans.value, strict=True):
            series[number][1].append(row)
        return "series", self.name, () if self.keys is None else self.keys.names, series

    @cached_property
    def _frequency(self) -> Frequency | None:
        return frequency_of(self.spans.start, self.spans.stop)

    def _fits(self, grid: Frequency) -> bool:
        return grid.nests_in(self._frequency) if self._frequency else bool(FLOW.fits(self.spans, grid).all())

    def _known(self, keys: pd.MultiIndex | None, count: int) -> tuple[Ints, Ints]:
        observed = self.spans.observed_range()
        at, is_there = find(observed.series, key_positions(self.keys, keys, count, self.argument))
        return observed.start[at], np.where(is_there, observed.stop[at], -FAR)

    def _weights(self, request: Request) -> Floats:
        series = key_positions(self.keys, request.keys, len(request.cells), self.argument).repeat(request.cells.length)
        key = panel_key(series, request.grid.first_day(request.numbers))
        own = self.spans.take(locate(self.spans.start_key, key))
        weights = np.where((own.start_key <= key) & (key < own.stop_key), own.value, np.nan)
        return weights * (days_in_cells(request.grid, request.numbers) / own.length) if request.totals else weights


def _saved_series(name: Hashable, key_names: Saved, series: Saved) -> SeriesPattern:
    rows = [(at, *row) for at, (_, own) in enumerate(series) for row in own]
    number, first, last, value = map(np.array, zip(*rows, strict=True))
    spans = Spans(number, first, last + 1, value, 0 * number)
    keys = tuple(key for key, _ in series)
    require_values(spans, spans.length > 0, "pattern", "ends before it starts", "")
    return SeriesPattern(
        require_usable(spans.sorted(), "pattern"),
        None if not key_names and keys == ((),) else saved.keys_from(key_names, keys),
        name,
    )


PATTERN["product"] = Product, {"left": PATTERN, "right": PATTERN}
PATTERN["series"] = (
    _saved_series,
    {
        "name": LABEL,
        "key_names": [LABEL],
        "series": [{"key": [LABEL], "values": [{"first": DATE, "last": DATE, "value": saved.number}]}],
    },
)


def as_pattern(value: object, argument: str = "pattern") -> Pattern:
    if isinstance(value, Pattern):
        return value
    if isinstance(value := as_indexed(value), pd.Series):
        spans, keys = read_series(value, argument)
        return SeriesPattern(replace(spans, row=0 * spans.row), keys, value.name, argument)
    raise CalendarizeError(
        f"{argument} is a {type_name(value)}, which has no dates. Pass a Series indexed by time, or a pattern "
        "object such as pdcal.SeasonalPattern([...12 monthly factors...])."
    )


def known_days(patterns: Iterable[Pattern | None], keys: pd.MultiIndex | None, count: int) -> Ranges:
    """For each series, from where all the patterns have begun to where the first ends. Either may be `FAR` off."""
    start, stop = np.full(count, -FAR), np.full(count, FAR)
    for own in (pattern._known(keys, count) for pattern in patterns if pattern):
        start, stop = np.maximum(start, own[0]), np.minimum(stop, own[1])
    return Ranges.numbered(start, stop)


def weights_on(pattern: Pattern, request: Request) -> Floats:
    """The weight of every cell of any grid."""
    return pattern._weights(request) if pattern._fits(request.grid) else weights_from_days(pattern, request)


def weights_from_days(pattern: Pattern, request: Request) -> Floats:
    """The sum of each cell's daily weights, or their mean if levels are wanted."""
    grid, cells = request.grid, request.cells
    days = Ranges(cells.series, grid.first_day(cells.start), grid.first_day(cells.stop))
    daily = pattern._weights(replace(request, grid=DAY, cells=days))
    lengths = days_in_cells(grid, request.numbers)
    sums = np.add.reduceat(daily, offsets(lengths)[:-1])
    return sums if request.totals else sums / lengths


@dataclass(frozen=True, eq=False, repr=False)
class PatternsByKey(Pattern):
    """A dict by key gives each series one of several patterns, or none."""

    _keys: pd.MultiIndex
    _choice: Ints
    """For each key, its pattern's place, or -1 if the dict leaves it out."""
    _patterns: tuple[Any, ...]
    _keyed = True
    _otherwise = 1.0

    def __repr__(self) -> str:
        return "a pattern for each key"

    @property
    def _frequency(self) -> Frequency | None:
        frequencies = {own._frequency if own else MONTH for own in self._patterns}
        return frequencies.pop() if len(frequencies) == 1 else MONTH if self._fits(MONTH) else DAY

    def _fits(self, grid: Frequency) -> bool:
        return all(own._fits(grid) for own in self._patterns if own)

    def _by_frequency(self, keys: Any) -> Iterator[tuple[Pattern | None, Bools]]:
        """The like of this one for each frequency among its patterns, or None; and which of the series that serves."""
        kinds = [own and [own._frequency] for own in [*self._patterns, None]]
        group = np.array(list(map(kinds.index, kinds)))
        of_series = group[self._choice[key_positions(self._keys, keys, 0)]]
        for first in np.unique(of_series):
            patterns = tuple(own for own, at in zip(self._patterns, group, strict=False) if at == first)
            choice = np.where(group == first, (group == first).cumsum() - 1, -1)[self._choice]
            yield PatternsByKey(self._keys, choice, patterns) if kinds[first] else None, of_series == first

    def _each(self, keys: Any) -> Iterator[tuple[Pattern, Ints]]:
        """Each pattern that some of the series have, and their places."""
        choice = np.append(self._choice, -1)[key_positions(self._keys, keys, 0)]
        return (
            (self._patterns[at], np.flatnonzero(choice == at))
            for at in np.unique(choice)
            if at >= 0 and self._patterns[at]
        )

    def _warnings(self, start: int, stop: int) -> list[str]:
        return [warning for own, _ in self._each(self._keys) for warning in own._warnings(start, stop)]

    def _known(self, keys: Any, count: int) -> tuple[Ints, Ints]:
        start, stop = np.full(count, -FAR), np.full(count, FAR)
        for own, series in self._each(keys):
            start[series], stop[series] = own._known(keys.take(series), len(series))
        return start, stop

    def _weights(self, request: Request) -> Floats:
        cells = request.cells
        keys: Any = request.keys
        weights = np.full(cells.length.sum(), self._otherwise)
        for own, series in self._each(keys):
            part = replace(
                request, cells=replace(cells.take(series), series=np.arange(len(series))), keys=keys.take(series)
            )
            weights[runs(offsets(cells.length)[series], part.cells.length)] = own._weights(part)
        return weights
