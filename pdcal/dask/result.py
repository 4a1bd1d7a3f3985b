"""A conversion's estimates as plain columns, since Dask has no MultiIndex."""

from __future__ import annotations

import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.calendars.targets import Listed
from pdcal.core.arrays import runs
from pdcal.core.errors import CalendarizeError
from pdcal.engine.conversion import Conversion
from pdcal.results.labels import estimates


def as_columns(conversion: Conversion) -> pd.DataFrame:
    frame = pd.DataFrame(estimates(conversion))
    target, sides = conversion.settings.target, {}
    # Dask can neither filter nor write a column of Intervals, and Parquet has no type for mixed Periods.
    if isinstance(target, Listed) and not isinstance(target.index, pd.PeriodIndex):
        first, last = timestamps(target.start), timestamps(target.stop - 1)
        periods = runs(conversion.output.first, conversion.output.count)
        sides = {"start": first.take(periods), "end": last.take(periods)}
    keys = frame.index.names[:-1]
    names = [*keys, *(sides or ["period"]), *frame.columns]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise CalendarizeError(
            f"the result would have two columns called {repeated[0]!r}. Rename the one in by= or values=."
        )
    if not sides:
        return frame.reset_index()
    result = frame.droplevel(-1).reset_index() if keys else frame.reset_index(drop=True)
    for place, (name, days) in enumerate(sides.items(), len(keys)):
        result.insert(place, name, days)
    return result
