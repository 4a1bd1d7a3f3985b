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
from pdcal.convert import convert
from pdcal.core.errors import CalendarizeWarning, warn_caller
from pdcal.core.problems import Log, error
from pdcal.dask.forecasts import OwnForecasts
from pdcal.dask.keys import HASH, hash_keys
from pdcal.dask.meta import require_one_reading
from pdcal.dask.result import as_columns
from pdcal.engine.options import Options, read_call
from pdcal.reading.fields import Description
from pdcal.reading.read import read
from pdcal.reading.rows import Rows
from pdcal.reading.totals import KeyTotals


def _warn(log: Log) -> None:
    """Give a partition's warning. From a cluster's worker it goes to the client, where the user can see it."""
    distributed, warning = sys.modules.get("distributed"), log.warning()
    if warning is None:
        return
    if distributed is not None:
        with suppress(ValueError):  # this is no worker
            distributed.get_worker()
            distributed.warn(warning, CalendarizeWarning)
            return
    warn_caller(warning)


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
        require_one_reading(part, {"values": self.values, **self.description}, self.value_columns)
        return part

    def read(self, part: pd.DataFrame) -> Rows:
        return read(part.drop(columns=HASH, errors="ignore"), {"values": self.values, **self.description})

    def convert(self, part: pd.DataFrame) -> pd.DataFrame:
        if not len(part) and not self.one_partition:
            return self.result_meta.copy()
        table = self.read(part)
        for name in set(table.names.columns) ^ set(
            self.value_columns
        ):  # the meta has no rows to show that text is figures
            raise error("values_needed", name=name)
        table, settings = read_call(self.target, self.options, table, all_series=self.one_partition)
        if self.own_forecasts is not None:
            own = self.own_forecasts
            settings = replace(settings, forecast=own.forecast.take(own.places(table)))
        conversion = convert(table, settings)
        _warn(conversion.log)
        result = as_columns(conversion)
        for name in self.keys:
            promised = self.result_meta[name]
            unknown = isinstance(promised.dtype, pd.CategoricalDtype) and not has_known_categories(promised)
            result[name] = result[name].astype("category" if unknown else promised.dtype)
        return result
