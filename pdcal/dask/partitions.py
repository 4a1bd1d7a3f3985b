# mypy: allow-untyped-calls
"""The work on each partition, through the pandas code."""

from __future__ import annotations

import sys
import threading
import warnings
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from dask.dataframe.utils import has_known_categories

from pdcal.calendars.days import timestamps
from pdcal.calendars.targets import Listed, TargetLike
from pdcal.core.errors import CalendarizeError, CalendarizeWarning, warn
from pdcal.core.log import Log
from pdcal.core.spans import Spans
from pdcal.dask.guards import require_one_reading
from pdcal.dask.keys import HASH, hash_keys
from pdcal.engine.conversion import Conversion
from pdcal.engine.forecasting import aligned_keys, read_own
from pdcal.engine.options import Options, read_settings
from pdcal.reading.table import Description, Table, read

_RECORDING = threading.Lock()


def _warn(log: Log) -> None:
    """Give a partition's warning. From a cluster's worker it goes to the client, where the user can see it."""
    worker = None
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            worker = distributed.get_worker()
    if distributed is None or worker is None or not (log.problems or log.warnings):
        log.warn()
        return
    with _RECORDING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CalendarizeWarning)
        log.warn()
    for each in caught:
        distributed.warn(str(each.message), each.category)


def as_columns(conversion: Conversion) -> pd.DataFrame:
    estimates = pd.DataFrame(conversion.estimates())
    target, sides = conversion.settings.target, {}
    # Dask can neither filter nor write a column of Intervals, and Parquet has no type for mixed Periods.
    if isinstance(target, Listed) and not isinstance(target.index, pd.PeriodIndex):
        first, last = timestamps(target.start), timestamps(target.stop - 1)
        sides = {"start": first.take(conversion.numbers), "end": last.take(conversion.numbers)}
    keys = estimates.index.names[:-1]
    names = [*keys, *(sides or ["period"]), *estimates.columns]
    for name in (name for name in names if names.count(name) > 1):
        raise CalendarizeError(f"the result would have two columns called {name!r}. Rename the one in by= or values=.")
    if not sides:
        return estimates.reset_index()
    result = estimates.droplevel(-1).reset_index() if keys else estimates.reset_index(drop=True)
    for place, (name, days) in enumerate(sides.items(), len(keys)):
        result.insert(place, name, days)
    return result


@dataclass(frozen=True, eq=False)
class OwnForecasts:
    """The user's own forecasts, read once. The spans' series numbers are places in `keys`."""

    keys: pd.MultiIndex
    spans: Spans

    def places(self, table: Table) -> np.ndarray[Any, Any]:
        assert table.names.keys is not None
        return table.names.keys.get_indexer(self.keys)

    def of(self, table: Table) -> Spans | None:
        series = self.places(table)[self.spans.series]
        return replace(self.spans, series=series).take(series >= 0).sorted() if (series >= 0).any() else None


@dataclass(frozen=True, eq=False)
class Job:
    """What the workers do to each partition."""

    values: object
    description: Description
    keys: list[Hashable]
    target: TargetLike
    options: Options
    own: OwnForecasts | None
    meta: pd.DataFrame
    whole: bool
    """Whether one partition holds all the rows."""
    divisions: tuple[Any, ...] = ()

    def label(self, part: pd.DataFrame) -> pd.DataFrame:
        require_one_reading(part, self.description)
        return part.assign(**{HASH: hash_keys(part, self.keys)})

    def check(self, part: pd.DataFrame, partition_info: Any = None) -> pd.DataFrame:
        """Vet a partition that stays as it is. Divisions from Parquet statistics let a key straddle two files."""
        require_one_reading(part, self.description)
        if self.divisions and len(part):
            last = part.index.max()
            if part.index.hasnans or (last in self.divisions[1:-1] and last != partition_info["division"]):
                raise CalendarizeError(
                    f"by={part.index.name!r} has a key that is missing or lies outside its partition's divisions, "
                    "so a series may be split. Call .clear_divisions() first."
                )
        return part

    def convert(self, part: pd.DataFrame) -> pd.DataFrame:
        if not len(part) and not self.whole:
            return self.meta.copy()
        table = read(part.drop(columns=HASH, errors="ignore"), self.values, self.description)
        settings = read_settings(self.target, self.options, table)
        if self.own is not None:
            settings = replace(settings, forecast=self.own.of(table))
        conversion = Conversion(table, settings)
        _warn(conversion.log)
        result = as_columns(conversion)
        if list(result.columns) != list(self.meta.columns):
            raise CalendarizeError(
                f"a partition gives the columns {list(result.columns)}, but Dask's meta promises "
                f"{list(self.meta.columns)}. Name the columns to convert with values=, or correct the meta."
            )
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
    theirs, ours = read_own(figures, table).names.keys, table.names.keys
    if ours is None or (theirs is None and whole):
        return table
    return replace(table, names=replace(table.names, keys=aligned_keys(theirs, ours)))
