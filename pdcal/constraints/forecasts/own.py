"""The user's own figures as a forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import holds_time
from pdcal.constraints.forecasts.base import Forecast
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints, has_value
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import STOCK
from pdcal.core.totals import Totals
from pdcal.reading.read import read
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block


@dataclass(frozen=True, kw_only=True)
class OwnForecast(Forecast):
    spans: Totals
    """In days, with the table's series numbers and columns."""
    description: str = "own figures"
    by_column: bool = True
    is_amount: bool = True

    def dated(self, block: Block) -> Totals:
        spans = self.spans.stack(block.table_series, block.table_columns[:, 0])
        return spans.take(has_value(spans.values))

    def renumbered(self, new_series: Ints) -> Forecast:
        series = new_series[self.spans.series]
        if not (series >= 0).any():
            return Forecast()
        return replace(self, spans=replace(self.spans, series=series).take(series >= 0).sorted())


def read_like(figures: pd.Series[Any] | pd.DataFrame, table: Rows) -> Rows:
    """Read the figures as the data were read, if they are laid out alike, and otherwise by their index."""
    named = {*figures.index.names, *(figures.columns if isinstance(figures, pd.DataFrame) else ())}
    description: dict[str, Any] = {}
    for argument in ("by", "start", "end", "days", "period"):
        spec = table.given.get(argument)
        if all(isinstance(name, str) and name in named for name in (spec if isinstance(spec, list) else [spec])):
            description[argument] = spec
    index = figures.index.get_level_values(-1)
    timed = figures.get(description["period"]) if isinstance(description.get("period"), str) else index
    if timed is None or not holds_time(timed):
        description |= {name: table.given.get(name) for name in ("calendar", "year_end", "date_format")}
    if "start" in description or "end" in description or "end" in named:
        description["closed"] = table.given.get("closed")
    description["decimal"] = table.given.get("decimal")
    wanted = [name for name in table.names.columns if name in named]
    values = None if isinstance(figures, pd.Series) or not wanted else wanted
    kind = "stock" if table.kinds_present == [STOCK] else "flow"
    try:
        return read(figures, {"values": values, "kind": kind, **description})
    except CalendarizeError as error:
        raise CalendarizeError(f"forecast: {error}", error.code) from error


def aligned_keys(theirs: pd.MultiIndex | None, ours: pd.MultiIndex | None) -> pd.MultiIndex:
    """The forecasts' keys, with their levels in the order of the data's."""
    names = [] if ours is None else list(ours.names)
    if theirs is None or theirs.nlevels != len(names):
        raise CalendarizeError(f"forecast must have the data's keys, {names}, as index levels before its time.")
    return theirs.reorder_levels(names) if set(theirs.names) == set(names) and None not in names else theirs


def read_own_forecast(figures: pd.Series[Any] | pd.DataFrame, table: Rows) -> Totals:
    """The figures as spans in days, with the table's series numbers and columns."""
    own = read_like(figures, table)
    for problem in own.problems:
        if len(problem) and (
            CATALOGUE[problem.code].level not in ("note", "warning") or problem.code == "unknown_side"
        ):
            raise CalendarizeError(f"forecast, {problem.sentence(own.names)}", problem.code)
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
    names = list(table.names.columns)
    columns = []
    for name in own.names.columns:
        if name not in names and (len(names) > 1 or own.width > 1):
            raise CalendarizeError(
                f"forecast is for {name!r}, which is not being converted. {near_matches(name, names)}"
            )
        columns.append(names.index(name) if name in names else 0)
    spans, values = own.spans, np.full((len(own.spans), len(names)), np.nan)
    key, column = np.divmod(spans.series, own.width)
    values[np.arange(len(spans)), np.array(columns)[column]] = spans.value
    return Totals(series[key], spans.start, spans.stop, values, spans.row).sorted()
