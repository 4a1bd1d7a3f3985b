"""The user's own figures as a forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.times import holds_time
from pdcal.constraints.forecasts.base import Forecast
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints, has_value
from pdcal.core.errors import CalendarizeError
from pdcal.core.spans import Spans
from pdcal.reading.read import read
from pdcal.reading.table import Description, Table
from pdcal.resolve.block import Block


@dataclass(frozen=True, kw_only=True)
class OwnForecast(Forecast):
    spans: Spans
    """In days, with the table's series numbers and columns."""
    description: str = "own figures"
    by_column: bool = True
    is_amount: bool = True

    def dated(self, block: Block) -> Spans:
        spans = self.spans.stack(block.table_series, block.table_columns[:, 0])
        return spans.take(has_value(spans.values))

    def renumbered(self, new_series: Ints) -> Forecast:
        series = new_series[self.spans.series]
        if not (series >= 0).any():
            return Forecast()
        return replace(self, spans=replace(self.spans, series=series).take(series >= 0).sorted())


def read_like(figures: pd.Series[Any] | pd.DataFrame, table: Table) -> Table:
    """Read the figures as the data were read, if they are laid out alike, and otherwise by their index."""
    named = {*figures.index.names, *(figures.columns if isinstance(figures, pd.DataFrame) else ())}
    description: dict[str, Any] = {}
    for argument in ("by", "start", "end", "days", "period"):
        spec = table.description.get(argument)
        if all(isinstance(name, str) and name in named for name in (spec if isinstance(spec, list) else [spec])):
            description[argument] = spec
    index = figures.index.get_level_values(-1)
    timed = figures.get(description["period"]) if isinstance(description.get("period"), str) else index
    if timed is None or not holds_time(timed):
        description |= {name: table.description.get(name) for name in ("calendar", "year_end", "date_format")}
    if "start" in description or "end" in description or "end" in named:
        description["closed"] = table.description.get("closed")
    description["decimal"] = table.description.get("decimal")
    wanted = [name for name in table.values.columns if name in named]
    values = None if isinstance(figures, pd.Series) or not wanted else wanted
    kind = "stock" if set(table.all_kinds) == {"stock"} else "flow"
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


def read_own_forecast(figures: pd.Series[Any] | pd.DataFrame, table: Table) -> Spans:
    """The figures as spans in days, with the table's series numbers and columns."""
    own = read_like(figures, table)
    if own.invalid_rows:
        raise CalendarizeError(f"forecast, {own.names.sentence(own.invalid_rows[0])}")
    if set(table.all_kinds) != {"stock"} and (own.names.start[own.spans.row] != own.spans.start).any():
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
