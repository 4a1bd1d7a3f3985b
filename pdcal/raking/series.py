"""Which cells of a table form a series through time, and the signs that those series keep."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.raking.cells import Cells, as_levels
from pdcal.reading.source import Source
from pdcal.reading.time_columns import find_time


class RowKeys(NamedTuple):
    """A series is one column of the rows that have the same number."""

    number: Ints
    time_levels: list[int]


def read_row_keys(cells: Cells, summed_keys: list[Hashable]) -> RowKeys:
    """Every level is a key, but for time and for plain row numbers."""
    index = cells.index
    source = Source(pd.DataFrame(index=index))
    summed = {level for level, name in enumerate(index.names) if name in summed_keys}
    source.taken_levels.update(summed)
    try:
        find_time(source, None, None, None, None)
    except CalendarizeError:  # only `keep` needs time, and it says so itself
        time_levels = []
    else:
        time_levels = sorted(source.taken_levels - summed)
    number = np.zeros(len(index), dtype=np.int64)
    if summed or not cells.has_row_numbers:
        for level, codes in enumerate(as_levels(index).codes):
            if level not in time_levels:
                number = pd.factorize(number * (len(index) + 1) + pd.factorize(codes)[0])[0]
    return RowKeys(number, time_levels)


def signs(cells: Cells, keys: RowKeys) -> Floats:
    """For each cell, 1 if its series has no negative value, -1 if it has no positive one, and otherwise 0."""
    has_positive, has_negative = (
        pd.DataFrame(flags).groupby(keys.number).any().to_numpy(float) for flags in (cells.values > 0, cells.values < 0)
    )
    return np.ravel((has_positive - has_negative)[keys.number])
