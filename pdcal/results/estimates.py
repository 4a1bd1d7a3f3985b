"""A conversion's estimates under their labels, and the indexes that its other tables share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.targets import Listed
from pdcal.core.arrays import Ints, offsets, runs
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import batches
from pdcal.results.labels import column_level, empty_codes, to_pandas, with_repeated_keys


class LongIndex(NamedTuple):
    """A row for each series, column and period."""

    labels: pd.Index[Any]
    order: Ints | slice
    """Puts a flattened array of output rows by columns in line with the labels."""


def _period_level(conversion: Conversion, width: int) -> tuple[pd.Index[Any], Ints]:
    """The periods as an index level, and the codes that list each series' periods `width` times over."""
    rows, target = conversion.rows, conversion.settings.target
    present = rows.count > 0
    first, count = rows.first_period[present].repeat(width), rows.count[present].repeat(width)
    earliest, stop = (int(first.min()), int((first + count).max())) if len(first) else (0, 0)
    level, code_of, edges = target.labels(np.arange(earliest, stop)), np.arange(stop - earliest), offsets(count)
    if isinstance(target, Listed):  # a period may be listed twice
        in_order = level.dtype != object and conversion.table.names.keys is not None
        code_of, distinct = pd.factorize(level, sort=in_order)
        level = pd.Index(distinct, name=level.name)
    elif not present.all():
        depth = np.zeros(len(level) + 1, dtype=np.int64)  # how many series have each period
        np.add.at(depth, first - earliest, 1)
        np.add.at(depth, first + count - earliest, -1)
        used = depth.cumsum()[:-1] > 0
        level, code_of = level[used], used.cumsum() - 1
    codes = empty_codes(int(edges[-1]), level)
    for batch in batches(count):
        codes[edges[batch.start] : edges[batch.stop]] = code_of[runs(first[batch] - earliest, count[batch])]
    return level, codes


def _index(conversion: Conversion) -> pd.Index[Any]:
    """The key levels, if any, and then the periods."""
    keys, rows = conversion.table.names.keys, conversion.rows
    if keys is None:
        return conversion.settings.target.labels(rows.series_and_periods()[1])
    periods, codes = _period_level(conversion, width=1)
    return with_repeated_keys(keys, rows.count, [periods], [codes])


def long_labels(conversion: Conversion) -> pd.Index[Any]:
    """The estimates' index, with a level for the columns before the periods where the result is a DataFrame."""
    values, count = conversion.table.names, conversion.rows.count
    if values.single:
        return _index(conversion)
    width = len(values.columns)
    periods, period_codes = _period_level(conversion, width)
    columns, code_of = column_level(values.columns)
    column_codes = empty_codes(len(count) * width, columns)
    column_codes[:] = np.tile(code_of, len(count))
    codes = [column_codes.repeat(count.repeat(width)), period_codes]
    return with_repeated_keys(conversion.table.names.keys, count * width, [columns, periods], codes)


def long_places(conversion: Conversion, series: Ints, periods: Ints, columns: Ints) -> Ints:
    """Where some series' periods stand among the long labels. `columns` and the result have a row for each period."""
    rows, width = conversion.rows, conversion.table.width
    in_first_column = rows.edges[series] * width + periods - rows.first_period[series]
    return in_first_column[:, np.newaxis] + columns * rows.count[series, np.newaxis]


def long_index(conversion: Conversion) -> LongIndex:
    labels, width = long_labels(conversion), conversion.table.width
    if width == 1:
        return LongIndex(labels, slice(None))
    places = long_places(conversion, *conversion.rows.series_and_periods(), np.arange(width))
    order = np.empty(places.size, dtype=np.int64)
    order[places.ravel()] = np.arange(places.size)
    return LongIndex(labels, order)


def estimates(conversion: Conversion) -> Any:
    """A Series or a DataFrame, which shares the conversion's array."""
    values = conversion.table.names
    return to_pandas(conversion.values, _index(conversion), values.columns, values.single)
