# mypy: allow-untyped-calls
"""The work on each partition, through the pandas code."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd
from dask.dataframe.utils import has_known_categories

from pdcal.calendars.targets import TargetLike
from pdcal.core.errors import CalendarizeWarning, warn
from pdcal.core.log import Log
from pdcal.dask.forecasts import OwnForecasts
from pdcal.dask.guards import require_one_decimal, require_one_reading, require_same_columns
from pdcal.dask.keys import HASH, hash_keys
from pdcal.dask.result import as_columns
from pdcal.engine.conversion import Conversion
from pdcal.engine.options import Options, read_call
from pdcal.reading.read import read
from pdcal.reading.table import Description, Table
from pdcal.reading.totals import KeyTotals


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


@dataclass(frozen=True, eq=False)
class Job:
    """What the workers do to each partition."""

    values: object
    description: Description
    keys: list[Hashable]
    group_keys: list[Hashable]
    """Those that no total runs over. Rows that share them must share a partition."""
    value_columns: list[Hashable]
    """As the meta has them."""
    target: TargetLike
    options: Options
    own_forecasts: OwnForecasts | None
    totals: list[KeyTotals]
    result_meta: pd.DataFrame
    one_partition: bool
    """Whether one partition holds all the rows."""

    def with_hash(self, part: pd.DataFrame) -> pd.DataFrame:
        return self.check(part).assign(**{HASH: hash_keys(part, self.group_keys)})

    def check(self, part: pd.DataFrame) -> pd.DataFrame:
        """Refuse what this partition could read in its own way."""
        require_one_reading(part, self.description)
        require_one_decimal(part, self.value_columns, self.description)
        return part

    def read(self, part: pd.DataFrame) -> Table:
        return read(part.drop(columns=HASH, errors="ignore"), self.values, self.description)

    def convert(self, part: pd.DataFrame) -> pd.DataFrame:
        if not len(part) and not self.one_partition:
            return self.result_meta.copy()
        table = self.read(part)
        require_same_columns(list(table.values.columns), self.value_columns)
        table, settings = read_call(self.target, self.options, table, all_series=self.one_partition)
        if self.own_forecasts is not None:
            own = self.own_forecasts
            settings = replace(settings, forecast=own.forecast.renumbered(own.places(table)))
        conversion = Conversion(table, settings)
        _warn(conversion.log)
        result = as_columns(conversion)
        for name in self.keys:
            promised = self.result_meta[name]
            unknown = isinstance(promised.dtype, pd.CategoricalDtype) and not has_known_categories(promised)
            result[name] = result[name].astype("category" if unknown else promised.dtype)
        return result
