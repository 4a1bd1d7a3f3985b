"""What only all partitions together can show: that a name in `forecast=` or `totals=` is in none, or no row is."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.dask.job import Job

_HAS_ROWS, _FORECAST = -2, -1
"""What a row of a tally is about, unless that is the key at this place in `totals=`."""


def _as_tally(found: dict[int, list[int]]) -> pd.DataFrame:
    rows = [(about, place) for about, places in found.items() for place in places]
    return pd.DataFrame(np.array(rows, dtype=np.int64).reshape(-1, 2), columns=["about", "place"])


EMPTY_TALLY = _as_tally({})


def tally(part: pd.DataFrame, job: Job) -> pd.DataFrame:
    """Whether a partition has rows, and which of the forecasts' series and of the totals' labels are in it."""
    found = {_HAS_ROWS: [0]} if len(part) else {}
    if len(part) and (job.own_forecasts is not None or job.totals):
        table = job.read(part)
        assert table.names.keys is not None
        if job.own_forecasts is not None:
            found[_FORECAST] = (job.own_forecasts.places(table) >= 0).nonzero()[0].tolist()
        for number, totals in enumerate(job.totals):
            present = set(table.names.keys.get_level_values(job.keys.index(totals.key)).tolist())
            found[number] = [place for place, label in enumerate(totals.labels()) if label in present]
    return _as_tally(found)


def check_tallies(tallies: pd.DataFrame, job: Job) -> pd.DataFrame:
    """Returns the result's last partition, which is empty."""

    def absent(about: int, count: int) -> list[int]:
        return np.setdiff1d(np.arange(count), tallies.loc[tallies["about"] == about, "place"]).tolist()

    own = job.own_forecasts
    if own is not None and (places := absent(_FORECAST, len(own.keys))):
        raise CalendarizeError(f"forecast has the series {own.keys[places[0]]}, and the data do not. Drop it.")
    for number, totals in enumerate(job.totals):
        if places := absent(number, len(totals.labels())):
            label = totals.labels()[places[0]]
            raise CalendarizeError(f"totals[{totals.key!r}] names {label!r}, which is not in the table. Correct it.")
    if not len(tallies):
        warn("no_rows")
    return job.result_meta.copy()
