"""A conversion's estimates under their labels, and the indexes that its other tables share."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from pdcal.calendars.targets import Listed
from pdcal.core.arrays import Ints
from pdcal.engine.conversion import Conversion
from pdcal.results.labels import period_index, stack_columns, to_pandas


class LongIndex(NamedTuple):
    """A row for each series, column and period."""

    labels: pd.Index[Any]
    order: Ints | slice
    """Puts a flattened array of output rows by columns in line with the labels."""


def _index(conversion: Conversion, series: Ints, periods: Ints) -> pd.Index[Any]:
    target = conversion.settings.target
    return period_index(conversion.table.names.keys, series, periods, target.labels, isinstance(target, Listed))


def long_index(conversion: Conversion) -> LongIndex:
    series, periods = conversion.rows.series_and_periods()
    index, values = _index(conversion, series, periods), conversion.table.values
    return LongIndex(index, slice(None)) if values.single else LongIndex(*stack_columns(index, series, values.columns))


def estimates(conversion: Conversion) -> Any:
    """A Series or a DataFrame, which shares the conversion's array."""
    index, values = _index(conversion, *conversion.rows.series_and_periods()), conversion.table.values
    return to_pandas(conversion.values, index, values.columns, values.single)
