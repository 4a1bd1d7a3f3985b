"""`forecast=`: reading whatever it was given against a table, and adding its spans to the reported ones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.dates import holds_time
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Floats, Ints, mask_of, previous_of
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import STOCK
from pdcal.core.problems import Problem, flagged
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.spans import Spans
from pdcal.forecasts.arima import ArimaForecast
from pdcal.forecasts.rules import YEAR_TOLERANCE, AutoForecast, GrowthByKey, Past, Rule, SeasonalForecast, TrendForecast
from pdcal.forecasts.seasonal_term import SeasonalTerm, tied_months
from pdcal.models.arima.model import Arima
from pdcal.models.base import ModelData, Params
from pdcal.reading.keys import name_of_each_key
from pdcal.reading.read import read
from pdcal.reading.rows import AS_OF, Rows
from pdcal.solver.determined import independent

ForecastLike: TypeAlias = "str | Rule | SeasonalTerm | Arima | pd.Series[Any] | pd.DataFrame | None"
_DOUBTFUL = 0.8
"""From here on a growth may be a factor (0.97 for a fall of 3%, 1.03 for a rise) or a percentage (3)."""


@dataclass(frozen=True)
class Forecast:
    """At most one of `rule`, `term` and `own` is given."""

    description: str = "none"
    rule: Rule | None = None
    term: SeasonalTerm | None = None
    own: Spans | None = None
    """The user's figures, in days."""
    growth: Floats | None = None
    """For each series, if the rule is an anticipation."""

    def __bool__(self) -> bool:
        return self.description != "none"

    @property
    def is_amount(self) -> bool:
        """Whether its values are given whatever the pattern, and do not follow from a ratio to it."""
        return self.own is not None or self.growth is not None

    def take(self, series: Ints) -> Forecast:
        """For the listed series, numbered in that order. -1 stands for one that has no figure or growth."""
        if self.growth is not None:
            return replace(self, growth=np.append(self.growth, np.nan)[series])
        return self if self.own is None else replace(self, own=self.own.of_series(series))

    def reach(self, spans: Ranges) -> int:
        """How many days beyond some spans the pattern may be asked for. A rule's step is like a span or a gap."""
        if self.own is not None:
            return int(spans.observed_range().widened(self.own).length.max())
        apart = np.abs(np.diff(spans.stop))[np.diff(spans.series) == 0]
        return int(max(spans.length.max(), apart.max(initial=400)) + 40) * (self.rule.steps if self.rule else 1)


def read_forecast(given: Any, rows: Rows) -> Forecast:
    if given is None:
        return Forecast()
    if isinstance(given, pd.Series | pd.DataFrame):
        return Forecast("own figures", own=_own_figures(given, rows))
    if isinstance(given, str):
        if given == "auto":
            return Forecast("auto", AutoForecast())
        given = {"seasonal": SeasonalForecast(), "trend": TrendForecast(), "arima": Arima()}.get(given, given)
    if isinstance(given, SeasonalTerm):
        return Forecast(repr(given), term=given)
    if isinstance(given, TrendForecast) and given.growth is not None:
        return Forecast(repr(given), given, growth=_growth_by_key(given.growth, rows).repeat(rows.width))
    if isinstance(given, Rule | Arima):
        return Forecast(repr(given), ArimaForecast(given) if isinstance(given, Arima) else given)
    raise CalendarizeError(
        f"forecast={given!r} is not known. Pass 'auto', 'seasonal', 'trend', a rule such as pdcal.SeasonalForecast() "
        "or pdcal.Arima(), or your own figures as a Series with their periods in its index. For an anticipated rise "
        "of 3%, pass pdcal.TrendForecast(growth=0.03)."
    )


def _growth_by_key(growth: Any, rows: Rows) -> Floats:
    """Every key needs an entry. So a mistyped one is found, though a partition sees only its own."""
    keys = rows.names.keys
    if keys is not None and AS_OF in keys.names:
        raise CalendarizeError("forecast= has a growth, which belongs to one date, and as_of lists several. Pass one.")
    if not isinstance(growth, GrowthByKey):
        return np.full(rows.key_count, growth)
    if keys is None or not set(growth.names) <= {None, *keys.names}:
        raise CalendarizeError(
            f"growth is by {list(growth.names)}, but the series are told apart by {rows.given.get('by')!r}. Name the "
            "same keys in both, or pass one number."
        )
    named = keys if None in growth.names else pd.MultiIndex.from_frame(keys.to_frame()[list(growth.names)])
    entries = dict(growth.entries)
    place = name_of_each_key(list(entries), named, "growth")
    for key in keys[place < 0]:
        raise CalendarizeError(
            f"growth has no entry for the series {key if len(key) > 1 else key[0]!r}. Add one, with NaN if it has no "
            "anticipation."
        )
    return np.array(list(entries.values()), dtype=float)[place]


def read_like(figures: pd.Series[Any] | pd.DataFrame, rows: Rows) -> Rows:
    """Read the figures as the data were read, if they are laid out alike, and otherwise by their index."""
    named = {*figures.index.names, *(figures.columns if isinstance(figures, pd.DataFrame) else ())}
    given = {
        argument: rows.given[argument]
        for argument in ("by", "start", "end", "days", "period")
        if all(
            isinstance(name, str) and name in named
            for name in np.ravel(np.array(rows.given.get(argument), dtype=object))
        )
    }
    timed = figures.get(given["period"]) if isinstance(given.get("period"), str) else figures.index.get_level_values(-1)
    settings = [
        "decimal",
        "accept",
        *["calendar", "year_end", "date_format"] * (timed is None or not holds_time(timed)),
    ]
    settings += ["closed"] * bool({"start", "end"} & given.keys() or "end" in named)
    values = None if isinstance(figures, pd.Series) else [name for name in rows.names.columns if name in named] or None
    given |= {"values": values, "kind": "stock" if rows.kinds_present == [STOCK] else "flow"}
    try:
        return read(figures, given | {name: rows.given.get(name) for name in settings})
    except CalendarizeError as cause:
        raise CalendarizeError(f"forecast: {cause}", cause.code) from cause


def aligned_keys(theirs: pd.MultiIndex | None, ours: pd.MultiIndex | None) -> pd.MultiIndex:
    """The forecasts' keys, with their levels in the order of the data's."""
    names = [] if ours is None else list(ours.names)
    if theirs is None or theirs.nlevels != len(names):
        raise CalendarizeError(f"forecast must have the data's keys, {names}, as index levels before its time.")
    return theirs.reorder_levels(names) if set(theirs.names) == set(names) and None not in names else theirs


def _own_figures(figures: pd.Series[Any] | pd.DataFrame, rows: Rows) -> Spans:
    """With the table's series numbers."""
    own = read_like(figures, rows)
    for problem in filter(len, own.problems):
        if CATALOGUE[problem.code].level not in ("note", "warning") or problem.code == "unknown_side":
            raise CalendarizeError(f"forecast, {problem.sentence(own.names)}", problem.code)
    key = np.zeros(1, dtype=np.int64)
    ours = rows.names.keys
    names = list(rows.names.columns)
    if own.names.keys is not None or rows.key_count > 1:
        theirs = aligned_keys(own.names.keys, ours)
        key = ours.get_indexer(theirs)  # type: ignore[union-attr]
        for label in theirs[key < 0]:
            raise CalendarizeError(f"forecast has the series {label}, and the data do not. Drop it.")
    for name in own.names.columns:
        if name not in names and max(len(names), own.width) > 1:
            raise CalendarizeError(
                f"forecast is for {name!r}, which is not being converted. {near_matches(name, names)}"
            )
    column = [names.index(name) if name in names else 0 for name in own.names.columns]
    return replace(own.spans, estimated=None).renumbered(np.add.outer(key * rows.width, column).ravel()).sorted()


def cells_in_a_year(grid: Frequency) -> int:
    """A year of days is 52 weeks here, so that a day's counterpart falls on the same weekday."""
    return 364 if grid == DAY else max(round(grid.per_year), 1)


class Extension:
    """The extra spans, or the tied months, of some series.

    `first` has their first moving windows, or is `data`. A backcast sees only those, so later spans cannot change it.
    `known` has the cells in which the pattern has values, and then those in which each regressor has.
    """

    def __init__(
        self, forecast: Forecast, data: ModelData, first: ModelData, params: Params, known: list[Ranges]
    ) -> None:
        self.problems: list[Problem] = []
        self._months, self._observed = None, data.spans.observed_range()
        extra = data.spans.take(slice(0))
        if forecast.term is not None:
            self._months, counted_twice = tied_months(forecast.term, data)
            self.problems.append(counted_twice)
        elif forecast.own is not None:  # a message about one of these names its series' last row
            own = data.kind.totals(forecast.own, data.grid)
            row = data.spans.row[data.spans.is_last][own.series]
            extra = replace(own, value=own.value / data.unit[own.series], row=row)
        elif forecast.rule is not None:
            extra = self._by_rule(forecast.rule, forecast.growth, data, first, params)
        for own_known in known[1:]:  # a forecast cannot be split between the regressors and the residuals there
            is_known = extra.within(own_known).length == extra.length
            code = "no_automatic_forecast" if forecast.description == "auto" else "forecast_past_indicator"
            self.problems.append(Problem(code, np.unique(extra.series[~is_known])))
            extra = extra.take(is_known)
        if forecast.is_amount:
            is_past = extra.any_by_series(extra.within(known[0]).length < extra.length, len(data))
            has_a_year = known[0].length >= cells_in_a_year(data.grid)
            self.problems += [
                flagged("pattern_carried_on", is_past & has_a_year),
                flagged("pattern_held_level", is_past & ~has_a_year),
            ]
        self._extra = replace(extra, is_forecast=np.ones(len(extra), dtype=bool)).sorted()

    def _by_rule(self, rule: Rule, growth: Floats | None, data: ModelData, first: ModelData, params: Params) -> Spans:
        if growth is not None:
            after = rule._spans(Past.of(self._to_grow_from(data, growth)), {"_growth": growth})
            self.problems.append(flagged(rule._too_short, ~mask_of(after.series, len(data)) & ~np.isnan(growth)))
            return after
        after = rule._spans(Past.of(data), params)
        before = rule._spans(Past.of(first, backward=True), params if first is data else rule._fit(Past.of(first)))
        lacks_after, lacks_before = (~mask_of(own.series, len(data)) for own in (after, before))
        by_window = (first.spans.counts() < data.spans.counts()) & ~lacks_after & (not isinstance(rule, AutoForecast))
        self.problems += [
            flagged(rule._too_short, lacks_after | (lacks_before & ~by_window)),
            flagged("window_too_short_to_forecast", lacks_before & by_window),
            flagged("forecast_not_converged", params.get("_forecast_failed", by_window[:0])),
        ]
        return after.join(before)

    def _to_grow_from(self, data: ModelData, growth: Floats) -> ModelData:
        """With a last row that is a year kept whole, and not cut down by the rows inside it."""
        rows, count = data.reported, len(data)
        is_year = (rows.length >= (1 - YEAR_TOLERANCE) * data.grid.per_year) & np.isin(rows.series, rows.overlapping())
        last = np.lexsort((rows.length, -rows.stop, rows.series))[rows.is_first]  # the shortest to end last
        limit = np.where(is_year[last], rows.start[last], FAR)
        spans = (
            data.spans.take(data.spans.stop <= limit[data.spans.series]).join(rows.take(last[is_year[last]])).sorted()
        )
        size = np.abs(spans.value)
        rose_as_much = ~spans.is_first & (size > previous_of(size) * (1 + growth[spans.series] / 2))
        self.problems += [
            flagged(
                "growth_never_seen", (growth >= _DOUBTFUL) & ~spans.any_by_series(rose_as_much, count), growth=growth
            ),
            flagged("growth_of_parts", rows.any_by_series(is_year, count) & ~is_year[last] & ~np.isnan(growth)),
        ]
        return replace(data, spans=spans)

    def added_to(self, data: ModelData, series: Ints, is_first: bool, is_last: Bools) -> ModelData:
        """For a window of each listed series. Forecasts join a series' last window, and backcasts its first."""
        if self._months is not None:
            months = self._months.of_series(series)
            months = months.take(np.where(months.at_last_end, is_last[months.series], is_first))
            return replace(data, solved=data.solved.widened(months), seasonal_factors=months)
        extra = self._extra.of_series(series)
        is_early = extra.start < self._observed.start[series[extra.series]]
        extra = extra.take(np.where(is_early, is_first, is_last[extra.series]))
        spans = data.spans.join(extra).sorted()
        binding = spans.binding()
        if len(binding.overlapping()):
            pieces, kept = independent(binding, np.lexsort((binding.length, binding.marked("is_forecast"))))
            self.problems.append(Problem("forecast_redundant", series[binding.series[~kept]]))
            spans = pieces.join(spans.take(~spans.binds)).sorted()
        return replace(data, spans=spans, solved=data.solved.widened(extra))
