"""The user's own figures in `forecast=`. They are read once, and each partition takes those of its series."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.targets import TargetLike
from pdcal.engine.options import Options, read_settings, require_one_date
from pdcal.forecasts.forecast import Forecast, aligned_keys, read_like
from pdcal.reading.rows import Rows


@dataclass(frozen=True, eq=False)
class OwnForecasts:
    """The user's own forecasts, read once. Its series numbers are places in `keys`."""

    keys: pd.MultiIndex
    forecast: Forecast

    def places(self, table: Rows) -> np.ndarray[Any, Any]:
        assert table.names.keys is not None
        key = self.keys.get_indexer(table.names.keys)[:, np.newaxis]
        return np.where(key < 0, -1, key * table.width + np.arange(table.width)).ravel()


def read_own_forecasts(target: TargetLike, options: Options, table: Rows, one_partition: bool) -> OwnForecasts | None:
    """`table` is the meta's. With one partition the figures are only checked, since it can read them itself."""
    figures = options["forecast"]
    assert isinstance(figures, pd.Series | pd.DataFrame)
    require_one_date(options)
    theirs, keys = read_like(figures, table).names.keys, table.names.keys
    if keys is not None and (theirs is not None or not one_partition):
        keys = aligned_keys(theirs, keys)
        table = replace(table, names=replace(table.names, keys=keys))  # as if it held just the forecasts' series
    forecast = read_settings(target, options, table, all_series=False).forecast
    if one_partition:
        return None
    assert keys is not None
    return OwnForecasts(keys, forecast)
