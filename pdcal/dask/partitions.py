# mypy: allow-untyped-calls
"""The work on each partition, through the pandas code."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from dask.dataframe.utils import has_known_categories

from pdcal.calendars.days import timestamps
from pdcal.calendars.targets import Listed, TargetLike
from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.own import aligned_keys, read_like
from pdcal.core.errors import CalendarizeError, CalendarizeWarning, warn
from pdcal.core.log import Log
from pdcal.dask.guards import require_one_decimal, require_one_reading, require_same_figures
from pdcal.dask.keys import HASH, hash_keys
from pdcal.engine.conversion import Conversion
from pdcal.engine.options import Options, read_call
from pdcal.reading.read import read
from pdcal.reading.table import Description, Table
from pdcal.reading.totals import KeyTotals
from pdcal.results.estimates import estimates

_HAS_ROWS, _FORECAST = -2, -1
"""What a row of a tally is about, unless that is the key at this place in `totals=`."""


def _tally(found: dict[int, list[int]]) -> pd.DataFrame:
    rows = [(about, place) for about, places in found.items() for place in places]
    return pd.DataFrame(np.array(rows, dtype=np.int64).reshape(-1, 2), columns=["about", "place"])


NO_TALLY = _tally({})


def _warn(log: Log) -> None:
    """Give a partition's warning. From a cluster's worker it goes to the client, where the user can see it."""
    distributed, message = sys.modules.get("distributed"), log.message()
    if not message:
        return
    if distributed is not None:
        with suppress(ValueError):  # this is no worker
            distributed.get_worker()
            distributed.warn(message, CalendarizeWarning)
            return
    warn(message)


def as_columns(conversion: Conversion) -> pd.DataFrame:
    frame = pd.DataFrame(estimates(conversion))
    target, sides = conversion.settings.target, {}
    # Dask can neither filter nor write a column of Intervals, and Parquet has no type for mixed Periods.
    if isinstance(target, Listed) and not isinstance(target.index, pd.PeriodIndex):
        first, last = timestamps(target.start), timestamps(target.stop - 1)
        _, periods = conversion.rows.series_and_periods()
        sides = {"start": first.take(periods), "end": last.take(periods)}
    keys = frame.index.names[:-1]
    names = [*keys, *(sides or ["period"]), *frame.columns]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise CalendarizeError(
            f"the result would have two columns called {repeated[0]!r}. Rename the one in by= or values=."
        )
    if not sides:
        return frame.reset_index()
    result = frame.droplevel(-1).reset_index() if keys else frame.reset_index(drop=True)
    for place, (name, days) in enumerate(sides.items(), len(keys)):
        result.insert(place, name, days)
    return result


@dataclass(frozen=True, eq=False)
class OwnForecasts:
    """The user's own forecasts, read once. Its series numbers are places in `keys`."""

    keys: pd.MultiIndex
    forecast: Forecast

    def places(self, table: Table) -> np.ndarray[Any, Any]:
        assert table.names.keys is not None
        return table.names.keys.get_indexer(self.keys)


@dataclass(frozen=True, eq=False)
class Job:
    """What the workers do to each partition."""

    values: object
    description: Description
    keys: list[Hashable]
    group_keys: list[Hashable]
    """Those that no total runs over. Rows that share them must share a partition."""
    figures: list[Hashable]
    """The columns to convert, as the meta has them."""
    target: TargetLike
    options: Options
    own: OwnForecasts | None
    totals: list[KeyTotals]
    meta: pd.DataFrame
    whole: bool
    """Whether one partition holds all the rows."""

    def label(self, part: pd.DataFrame) -> pd.DataFrame:
        return self.check(part).assign(**{HASH: hash_keys(part, self.group_keys)})

    def check(self, part: pd.DataFrame) -> pd.DataFrame:
        """Refuse what this partition could read in its own way."""
        require_one_reading(part, self.description)
        require_one_decimal(part, self.figures, self.description)
        return part

    def convert(self, part: pd.DataFrame) -> pd.DataFrame:
        if not len(part) and not self.whole:
            return self.meta.copy()
        table = read(part.drop(columns=HASH, errors="ignore"), self.values, self.description)
        require_same_figures(list(table.values.columns), self.figures)
        table, settings = read_call(self.target, self.options, table, all_series=self.whole)
        if self.own is not None:
            settings = replace(settings, forecast=self.own.forecast.renumbered(self.own.places(table)))
        conversion = Conversion(table, settings)
        _warn(conversion.log)
        result = as_columns(conversion)
        for name in self.keys:
            promised = self.meta[name]
            unknown = isinstance(promised.dtype, pd.CategoricalDtype) and not has_known_categories(promised)
            result[name] = result[name].astype("category" if unknown else promised.dtype)
        return result

    def tally(self, part: pd.DataFrame) -> pd.DataFrame:
        """Whether a partition has rows, and which of the forecasts' series and of the totals' labels are in it."""
        found = {_HAS_ROWS: [0]} if len(part) else {}
        if len(part) and (self.own is not None or self.totals):
            table = read(part.drop(columns=HASH, errors="ignore"), self.values, self.description)
            assert table.names.keys is not None
            if self.own is not None:
                found[_FORECAST] = (self.own.places(table) >= 0).nonzero()[0].tolist()
            for number, totals in enumerate(self.totals):
                present = set(table.names.keys.get_level_values(self.keys.index(totals.key)).tolist())
                found[number] = [place for place, label in enumerate(totals.labels()) if label in present]
        return _tally(found)

    def close(self, tallies: pd.DataFrame) -> pd.DataFrame:
        """Say what only all partitions together can show. This makes the result's last, empty partition."""

        def absent(about: int, count: int) -> list[int]:
            return np.setdiff1d(np.arange(count), tallies.loc[tallies["about"] == about, "place"]).tolist()

        if self.own is not None and (places := absent(_FORECAST, len(self.own.keys))):
            raise CalendarizeError(f"forecast has the series {self.own.keys[places[0]]}, and the data do not. Drop it.")
        for number, totals in enumerate(self.totals):
            if places := absent(number, len(totals.labels())):
                label = totals.labels()[places[0]]
                raise CalendarizeError(
                    f"totals[{totals.key!r}] names {label!r}, which is not in the table. Correct it."
                )
        if not len(tallies):
            warn("the input has no rows with dates, so the result is empty.")
        return self.meta.copy()


def with_forecast_keys(table: Table, figures: pd.Series[Any] | pd.DataFrame, whole: bool) -> Table:
    """The meta's table, as if it held just the series of the user's own forecasts."""
    theirs, ours = read_like(figures, table).names.keys, table.names.keys
    if ours is None or (theirs is None and whole):
        return table
    return replace(table, names=replace(table.names, keys=aligned_keys(theirs, ours)))
