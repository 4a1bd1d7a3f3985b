"""Monthly or quarterly factors that repeat every year: given, ready, or learned from history."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, month_of, month_start, name_number
from pdcal.calendars.frequency import DAY, MONTH, QUARTER, Frequency, frequency_of
from pdcal.core.arguments import as_indexed, near_matches, type_name, whole_number
from pdcal.core.arrays import Floats, Ints, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.spans import Spans
from pdcal.patterns import saved
from pdcal.patterns.base import Pattern, PatternsByKey, Request, weights_from_days
from pdcal.patterns.robust import robust_weights
from pdcal.patterns.saved import LABEL, PATTERN, Saved
from pdcal.patterns.series import labels_of, read_series, require_values
from pdcal.plotting.axes import draw_factors, draw_factors_by_group

MONTH_LABELS = tuple(name[:3].title() for name in MONTH_NAMES)

# Daily factors are worked out for years that start in July, as far as quarters allow from the leap day.
_JULY = 6

MEMORY = 0.75
"""What each year weighs beside the next: seasons drift."""

_CLOSED = 0.05
"""A month whose factor is no more than this counts as closed."""


def read_factors(values: Any, argument: str, names: tuple[str, ...], counts: tuple[int, ...]) -> tuple[float, ...]:
    """Weights in calendar order, from a sequence, or from a mapping or Series keyed by name or number."""
    cure = f"Give {' or '.join(map(str, counts))} numbers of 0 or more, not all 0, with {names[0].title()} first."
    if isinstance(values, Mapping | pd.Series):
        labels = list(values.keys())
        places: list[Any] = [name_number(label, names) for label in labels]
        if None in places:
            places = [whole_number(str(label).strip().upper().removeprefix("Q")) for label in labels]
        if set(places) not in (set(range(len(labels))), set(range(1, len(labels) + 1))) or (
            len(labels) < len(names) and name_number(labels[0] if labels else 0, names) is not None
        ):
            raise CalendarizeError(
                f"{argument} has the labels {labels[:12]}, which are not a whole set. Label each of {len(names)} by "
                "its English name or its number, with 0 where nothing happens; or four quarters as 'Q1' to 'Q4'."
            )
        values = [values[labels[at]] for at in np.argsort(places)]
    try:
        factors = np.array(values if isinstance(values, Set | pd.DataFrame) else list(values), dtype=float, ndmin=1)
    except (TypeError, ValueError) as cause:
        raise CalendarizeError(f"{argument} is a {type(values).__name__}, and no list of numbers. {cure}") from cause
    if factors.ndim != 1 or len(factors) not in counts or not ((factors >= 0).all() and 0 < factors.max() < np.inf):
        raise CalendarizeError(f"{argument} is {factors[:13].tolist()}. {cure}")
    return tuple(factors.tolist())


@dataclass(frozen=True, init=False, eq=False, repr=False)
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

    def __init__(self, factors: Iterable[float], *, per_day: bool = False) -> None:
        vars(self).update(factors=read_factors(factors, "factors", MONTH_NAMES, (12, 4)), per_day=bool(per_day))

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

        return cls(_learned_factors(read_history(history)))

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

        words = str(name).casefold().split()
        near = [known for known in cls.names() if all(word in known.casefold() for word in words)]
        for known in near:
            if known.casefold().split() == words:
                return cls(_ready()[known].tolist())
        raise CalendarizeError(
            f"name={name!r} is not a ready season. {near_matches(name, near or cls.names())} SeasonalPattern.names() "
            "lists them all."
        )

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

        return list(_ready().columns)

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
        return "seasonal", self.factors, self.per_day

    @property
    def _frequency(self) -> Frequency:
        return MONTH if len(self.factors) == 12 else QUARTER

    def _weights(self, request: Request) -> Floats:
        grid, cell = request.grid, request.numbers
        if grid == DAY:
            # A flow shares a month's factor out over its days, unless the factor is already that of one day.
            july = (month_of(cell) - _JULY) // 12 * 12 + _JULY
            leap_days = month_start(july + 12) - month_start(july) - 365
            return _daily_table(self.factors, request.totals and not self.per_day)[leap_days, cell - month_start(july)]
        if grid.length != self._frequency.length or (self.per_day and request.totals):
            return weights_from_days(self, request)  # quarterly factors on months, or a month's worth of daily ones
        return np.take(self.factors, month_of(grid.first_day(cell)) % 12 // grid.length)


@cache
def _ready() -> pd.DataFrame:
    """A column for each ready season. The head of `ready.csv` credits their sources."""
    with resources.files(__package__).joinpath("ready.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#", index_col=0).T


@lru_cache(maxsize=1000)
def _daily_table(factors: tuple[float, ...], share_out: bool) -> Floats:
    """Daily factors from 1 July, in a row for a common year and a row for a leap year.

    A month's days add up to its factor if it is shared out, and otherwise have it as their mean.
    """

    months, table = 12 // len(factors), np.zeros((2, 366))
    for leap_days in (0, 1):  # July 1970 leads to a common February, and July 1971 to a leap one
        lengths = np.diff(month_start(_JULY + 12 * leap_days + np.arange(0, 13, months)))
        table[leap_days, : 365 + leap_days] = _smooth_rates(
            np.roll(factors, -_JULY // months) / lengths**share_out, lengths
        )
    return table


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


@dataclass(frozen=True, init=False, eq=False, repr=False)
class GroupPatterns(PatternsByKey):
    """A `SeasonalPattern` for each group of series. `pattern[group]` gives one, and `factors` shows them all."""

    _otherwise = np.nan

    def __init__(self, groups: pd.MultiIndex, patterns: Iterable[SeasonalPattern]) -> None:
        super().__init__(groups.copy(), np.arange(len(groups)), tuple(patterns))

    @property
    def factors(self) -> pd.DataFrame:
        groups = self._keys.get_level_values(0) if self._keys.nlevels == 1 else self._keys.copy()
        return pd.DataFrame([own.factors for own in self._patterns], groups, list(MONTH_LABELS))

    def __getitem__(self, group: object) -> SeasonalPattern:
        labels = self.factors.index.tolist()
        if group not in labels:
            raise CalendarizeError(f"there is no group {group!r}. {near_matches(group, labels)}")
        return self._patterns[labels.index(group)]

    def __repr__(self) -> str:
        return f"Seasonal patterns by {', '.join(map(str, self._keys.names))}\n{self.factors.round(2)}"

    def plot(self, ax: Any = None) -> Any:  # type: ignore[override]
        """Draw each group's factors as a line, and return the axes."""
        return draw_factors_by_group(ax, self.factors)

    def _saved(self) -> Saved:
        groups = zip(labels_of(self._keys), self._patterns, strict=True)
        return "seasonal_by_group", self._keys.names, [(key, own.factors, own.per_day) for key, own in groups]


def _saved_groups(key_names: Saved, groups: Saved) -> GroupPatterns:
    patterns = (
        SeasonalPattern(read_factors(factors, "factors", MONTH_NAMES, (12,)), per_day=per_day)
        for _, factors, per_day in groups
    )
    return GroupPatterns(saved.keys_from(key_names, tuple(key for key, *_ in groups)), patterns)


_FORM = {"factors": [saved.weight], "per_day": saved.flag}
PATTERN["seasonal"] = lambda factors, per_day: SeasonalPattern(factors, per_day=per_day), _FORM
PATTERN["seasonal_by_group"] = _saved_groups, {"key_names": [LABEL], "groups": [{"key": [LABEL], **_FORM}]}


def read_history(history: object) -> list[Spans]:
    """Each series of a Series, of a Series with keys, or of a DataFrame's columns."""
    history = as_indexed(history)
    if not isinstance(history, pd.Series | pd.DataFrame) or history.shape[1:] == (0,):
        raise CalendarizeError(
            f"history is a {type_name(history)} with no columns of values. Pass a Series or DataFrame indexed by time."
        )
    found = []
    for argument, column in (
        [("history", history)]
        if isinstance(history, pd.Series)
        else ((f"history[{name!r}]", own) for name, own in history.items())
    ):
        spans, _ = read_series(column, argument)
        require_values(
            spans,
            spans.value >= 0,
            argument,
            "is negative",
            "Set it to NaN." if (spans.value > 0).any() else "Change the sign of all its values.",
        )
        found += [spans.of_series(series) for series in np.unique(spans.series)[:, np.newaxis]]
    return found


def _learned_factors(history: list[Spans]) -> Floats:
    """Ratios to a centred moving average, averaged by month with more weight on late years and less on wild ones."""

    frequency, *others = {frequency_of(spans.start, spans.stop) for spans in history}
    if others or frequency is None or frequency not in (MONTH, QUARTER):
        raise CalendarizeError(
            "history must hold calendar months, or calendar quarters. Convert one company's fiscal quarters first: "
            "SeasonalPattern.fit(history.calendarize.to('M')). For peers whose quarters end in different months use "
            ".calendarize(by=...).seasonal_pattern(), and for daily values pdcal.DailyPattern.fit."
        )
    per_year, series = round(frequency.per_year), [(frequency.period_of(spans.start), spans.value) for spans in history]
    for periods, values in series:
        if np.bincount(periods % per_year, minlength=per_year).min() < 2 or not values.any():
            raise CalendarizeError(
                f"history has {len(periods)} values for one of its series, and needs two years' for every "
                "month or quarter, not all 0. Give a longer one, or an industry's."
            )
    factors: Floats = np.ones(per_year)
    for _ in range(6):  # better factors give a better level, and that gives better factors
        periods, ratios = map(np.concatenate, zip(*(_ratios_to_level(*own, factors) for own in series), strict=True))
        season = periods % per_year
        typical = pd.Series(ratios).groupby(season).transform("median").to_numpy()
        weights = MEMORY ** ((periods.max() - periods) / per_year) * robust_weights(
            (ratios - typical) / np.sqrt(typical.clip(_CLOSED)), limit=4
        )
        factors = np.bincount(season, weights * ratios) / np.bincount(season, weights)
        factors /= factors.mean()
    return factors


def _ratios_to_level(periods: Ints, values: Floats, factors: Floats) -> tuple[Ints, Floats]:
    """Each value over the level of the seasonally adjusted series, where that is above 0."""
    per_year = len(factors)
    factor = factors[periods % per_year]
    is_open = factor > _CLOSED  # a closed month says nothing of the level
    adjusted = np.interp(periods, periods[is_open], values[is_open] / factor[is_open])
    level = _moving_average(periods - periods[0], adjusted, per_year)
    # A wild value must not bend the level that its neighbours are measured against.
    level = _moving_average(
        periods - periods[0], level + (adjusted - level) * robust_weights(adjusted - level, limit=4), per_year
    )
    return periods[level > 0], values[level > 0] / level[level > 0]


def _moving_average(position: Ints, values: Floats, per_year: int) -> Floats:
    """The centred mean over a year, with gaps bridged and both ends carried on."""
    path = np.interp(np.arange(position[-1] + 1), position, values)
    before = _next_half_year(path[::-1], per_year)[::-1]
    after = _next_half_year(path, per_year)
    window = np.convolve(np.ones(per_year), [0.5, 0.5]) / per_year
    return np.convolve(np.concatenate([before, path, after]), window, "valid")[position]


def _next_half_year(path: Floats, per_year: int) -> Floats:
    """A line from the mean of the last half year, which grows as the last year did over the one before."""
    half = per_year // 2
    growth = (path[-per_year:].mean() - path[-2 * per_year : -per_year].mean()) / per_year
    steps_from_middle = np.arange(1, half + 1) + (half - 1) / 2
    return path[-half:].mean() + growth * steps_from_middle
