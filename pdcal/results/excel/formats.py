"""How many decimals each series is shown with."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Floats, Ints
from pdcal.engine.conversion import Conversion
from pdcal.results.excel.sheet import SCIENTIFIC

_DIGITS, _MOST_DECIMALS = 4, 8


def decimals(conversion: Conversion) -> Ints:
    """For each series and column: enough for four digits of its usual estimate, and none fewer than `round_to` has."""
    table = conversion.table
    size = _usual_size(conversion.values, conversion.rows.series_and_periods()[0], table.key_count)
    size = np.where(size > 0, size, _usual_size(table.values, table.names.key, table.key_count))
    whole_digits = np.floor(np.log10(np.where(size > 0, size, 1000))).astype(np.int64) + 1
    found = np.maximum(_DIGITS - whole_digits, 0)
    for column, unit in enumerate(conversion.settings.round_to):
        if unit:
            needed = len(np.format_float_positional(unit, trim="-").partition(".")[2])
            found[:, column] = np.maximum(found[:, column], needed)
    return np.where((found > _MOST_DECIMALS) | (whole_digits > 15), SCIENTIFIC, found)


def _usual_size(values: Floats, series: Ints, count: int) -> Floats:
    """The mean size of those that are finite, or 0."""
    sums, counts = np.zeros((2, count, values.shape[1]))
    np.add.at(sums, series, np.abs(np.nan_to_num(values, posinf=0, neginf=0)))
    np.add.at(counts, series, np.isfinite(values))
    return sums / np.maximum(counts, 1)
