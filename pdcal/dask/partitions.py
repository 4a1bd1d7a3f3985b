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
from pdcal.engine.options import Options, read_settings
from pdcal.reading.table import Description, Table, read
from pdcal.results.estimates import estimates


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
    figures: list[Hashable]
    """The columns to convert, as the meta has them."""
    target: TargetLike
    options: Options
    own: OwnForecasts | None
    meta: pd.DataFrame
    whole: bool
    """Whether one partition holds all the rows."""

    def label(self, part: pd.DataFrame) -> pd.DataFrame:
        return self.check(part).assign(**{HASH: hash_keys(part, self.keys)})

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
        settings = read_settings(self.target, self.options, table, all_series=self.whole)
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
        """The places of the forecasts' series that are in a partition, and -1 if it has any rows."""
        found = [-1] if len(part) else []
        if self.own is not None and len(part):
            table = read(part.drop(columns=HASH, errors="ignore"), self.values, self.description)
            found += (self.own.places(table) >= 0).nonzero()[0].tolist()
        return pd.DataFrame({"found": np.array(found, dtype=np.int64)})

    def close(self, tallies: pd.DataFrame) -> pd.DataFrame:
        """Say what only all partitions together can show. This makes the result's last, empty partition."""
        if self.own is not None and len(absent := np.setdiff1d(np.arange(len(self.own.keys)), tallies["found"])):
            raise CalendarizeError(f"forecast has the series {self.own.keys[absent[0]]}, and the data do not. Drop it.")
        if not len(tallies):
            warn("the input has no rows with dates, so the result is empty.")
        return self.meta.copy()


def with_forecast_keys(table: Table, figures: pd.Series[Any] | pd.DataFrame, whole: bool) -> Table:
    """The meta's table, as if it held just the series of the user's own forecasts."""
    theirs, ours = read_like(figures, table).names.keys, table.names.keys
    if ours is None or (theirs is None and whole):
        return table
    return replace(table, names=replace(table.names, keys=aligned_keys(theirs, ours)))
