"""Which cells of a table form a series through time, and the signs that those series keep."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.raking.cells import Cells, as_levels
from pdcal.reading.fields import usual_time, written_time
from pdcal.reading.source import Source


class RowKeys(NamedTuple):
    """A series is one column of the rows that have the same number."""

    number: Ints
    time_levels: list[int]


def read_row_keys(cells: Cells, summed_keys: list[Hashable]) -> RowKeys:
    """Every level is a key, but for time and for plain row numbers."""
    index = cells.index
    source = Source(pd.DataFrame(index=index))
    summed = {level for level, name in enumerate(index.names) if name in summed_keys}
    free = source.free_levels = sorted(set(source.free_levels) - summed)
    with suppress(CalendarizeError):  # only `keep` needs time, and it says so itself
        if not usual_time(source, {}):
            written_time(source, None)
    time_levels = sorted(set(free) - set(source.free_levels))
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
