"""`table()`: the estimates with their errors, intervals, coverage and status."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.core.arrays import expand
from pdcal.core.ranges import Ranges
from pdcal.engine.conversion import Conversion
from pdcal.results.estimates import long_index
from pdcal.results.uncertainty import coverage, is_extrapolated, uncertainty

_STATUSES = pd.CategoricalDtype(["exact", "interpolated", "extrapolated"])
_EXACT, _INTERPOLATED, _EXTRAPOLATED = np.arange(3, dtype=np.int8)


def estimates_table(conversion: Conversion, level: float) -> pd.DataFrame:
    rows, settings, shape = conversion.rows, conversion.settings, conversion.values.shape
    std_error, lower, upper = np.full((3, *shape), np.nan)
    covered, exact = np.zeros(shape), np.zeros(shape, dtype=bool)
    for solution in conversion.solutions():
        block, periods = solution.block, solution.periods
        places = rows.places(block, periods.series, periods.number)
        found = uncertainty(solution, conversion.values[places], level)
        std_error[places], lower[places], upper[places] = found.std_error, found.lower, found.upper
        exact[places] = found.exact[:, np.newaxis]
        # A period that got no estimate has a coverage too.
        series, number = expand(rows.first_period[block.table_series], rows.count[block.table_series])
        share = coverage(block, Ranges(series, *settings.target.days(number)))
        covered[rows.places(block, series, number)] = share[:, np.newaxis]

    status = np.where(is_extrapolated(covered, settings.incomplete), _EXTRAPOLATED, _INTERPOLATED)
    status[exact] = _EXACT
    labels, order = long_index(conversion)
    period = rows.series_and_periods()[1].repeat(shape[1])[order]
    start, stop = settings.target.days(period)
    columns = {
        "estimate": conversion.values.flatten()[order],
        "std_error": std_error.ravel()[order],
        "lower": lower.ravel()[order],
        "upper": upper.ravel()[order],
        "coverage": covered.ravel()[order],
        "status": pd.Categorical.from_codes(status.ravel()[order], dtype=_STATUSES),
        "start": timestamps(start),
        "end": timestamps(stop - 1),
    }
    return pd.DataFrame(columns, index=labels, copy=False)
