"""The forms of `forecast=` that need dates: the user's own figures, and the seasonal term."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.calendars.times import holds_time
from pdcal.constraints.forecasts.rules import AutoForecast, Rule, SeasonalForecast, TrendForecast
from pdcal.core.arguments import near_matches, require_count
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import Kind
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.patterns.base import weights_on
from pdcal.patterns.request import Request, one_range
from pdcal.patterns.seasonal import SeasonalPattern
from pdcal.reading.table import Description, Table, read

RULES: dict[str, Rule] = {"auto": AutoForecast(), "seasonal": SeasonalForecast(), "trend": TrendForecast()}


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

    def _months(self, spans: Spans, kind: Kind, grid: Frequency) -> Spans:
        """The last months of spans in days, as cells, each with its factor as its value."""
        observed_range = spans.observed_range()
        after = MONTH.period_of(observed_range.stop - 1) + 1
        series, month = Ranges(observed_range.series, after - self.months, after).cells()
        factors = weights_on(self.seasonal, Request(MONTH, one_range(12, 24), kind.adds_up))
        values = (factors / factors.mean())[month % 12, np.newaxis]
        return kind.cells(Spans(series, MONTH.first_day(month), MONTH.first_day(month + 1), values, series), grid)


ForecastLike: TypeAlias = (
    'Literal["auto", "seasonal", "trend"] | Rule | SeasonalTerm | pd.Series[Any] | pd.DataFrame | None'
)
Forecast: TypeAlias = Rule | SeasonalTerm | Spans | None
"""`Spans` are the user's own figures, in days, with the table's series numbers and columns."""


def read_own(figures: pd.Series[Any] | pd.DataFrame, table: Table) -> Table:
    """Read the figures as the data were read, if they are laid out alike, and otherwise by their index."""
    named = {*figures.index.names, *(figures.columns if isinstance(figures, pd.DataFrame) else ())}
    description: dict[str, Any] = {}
    for argument, spec in table.description.items():
        names = spec if isinstance(spec, list) else [spec]
        if argument in ("by", "start", "end", "days", "period") and all(
            isinstance(n, str) and n in named for n in names
        ):
            description[argument] = spec
    index = figures.index.get_level_values(-1)
    timed = figures.get(description["period"]) if isinstance(description.get("period"), str) else index
    if timed is None or not holds_time(timed):
        description |= {name: table.description.get(name) for name in ("calendar", "year_end", "date_format")}
    if "start" in description or "end" in description or "end" in named:
        description["closed"] = table.description.get("closed")
    wanted = [name for name in table.values.columns if name in named]
    values = None if isinstance(figures, pd.Series) or not wanted else wanted
    kind = "stock" if set(table.kinds) == {"stock"} else "flow"
    try:
        return read(figures, values, Description(kind=kind, **description))  # type: ignore[typeddict-item]
    except CalendarizeError as error:
        raise CalendarizeError(f"forecast: {error}") from error


def aligned_keys(theirs: pd.MultiIndex | None, ours: pd.MultiIndex | None) -> pd.MultiIndex:
    """The forecasts' keys, with their levels in the order of the data's."""
    names = [] if ours is None else list(ours.names)
    if theirs is None or theirs.nlevels != len(names):
        raise CalendarizeError(f"forecast must have the data's keys, {names}, as index levels before its time.")
    return theirs.reorder_levels(names) if set(theirs.names) == set(names) and None not in names else theirs


def _own_figures(figures: pd.Series[Any] | pd.DataFrame, table: Table) -> Spans:
    own = read_own(figures, table)
    for invalid in own.invalid_rows:
        raise CalendarizeError(f"forecast, {own.names.sentence(invalid)}")
    if set(table.kinds) != {"stock"} and (own.names.start[own.spans.row] != own.spans.start).any():
        raise CalendarizeError("forecast has a row with no start. Give it a PeriodIndex, or start and end columns.")
    theirs, ours = own.names.keys, table.names.keys
    series = np.zeros(1, dtype=np.int64)
    if theirs is not None or (ours is not None and len(ours) > 1):
        theirs = aligned_keys(theirs, ours)
        assert ours is not None
        series = ours.get_indexer(theirs)
        if (series < 0).any():
            raise CalendarizeError(
                f"forecast has the series {theirs[int(series.argmin())]}, and the data do not. Drop it."
            )
    names = list(table.values.columns)
    values = np.full((len(own.spans), len(names)), np.nan)
    for column, name in enumerate(own.values.columns):
        if name not in names and (len(names) > 1 or len(own.values.columns) > 1):
            raise CalendarizeError(
                f"forecast is for {name!r}, which is not being converted. {near_matches(name, names)}"
            )
        values[:, names.index(name) if name in names else 0] = own.spans.values[:, column]
    return replace(own.spans, series=series[own.spans.series], values=values).sorted()


def read_forecast(forecast: ForecastLike, table: Table) -> Forecast:
    if isinstance(forecast, pd.Series | pd.DataFrame):
        return _own_figures(forecast, table)
    if forecast is None or isinstance(forecast, Rule | SeasonalTerm):
        return forecast
    if not isinstance(forecast, str) or forecast not in RULES:
        raise CalendarizeError(
            f"forecast={forecast!r} is not known. Pass 'auto', 'seasonal', 'trend', a rule such as "
            "pdcal.SeasonalForecast(), or your own figures as a Series with their periods in its index."
        )
    return RULES[forecast]
