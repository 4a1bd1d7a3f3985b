"""When each row was published."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import MISSING
from pdcal.errors import Note
from pdcal.ranges import Ints
from pdcal.reading.source import Source


def read_vintage(source: Source, given: object, date_format: str | None) -> tuple[Ints | None, list[Note]]:
    """Each row's rank from oldest to newest, or -1 where it has none; and the rows that cannot be read."""
    if given is None:
        return None, []
    column = source.get(given, "vintage")
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.dtype.ordered:
        column = pd.Index(column.to_numpy(object))
    if column.dtype.kind in "iufbM" or isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        return pd.factorize(column, sort=True)[0].astype(np.int64), []
    # Text does not sort by date. It may be written in another way than the spans' dates.
    (dates,) = read_dates({"vintage": column}, date_format, any_time=True)
    if dates.flaws and date_format is not None:
        (dates,) = read_dates({"vintage": column}, None, any_time=True)
    moment = dates.first * 86_400.0 + (0 if dates.seconds is None else dates.seconds)
    return pd.factorize(np.where(dates.first == MISSING, np.nan, moment), sort=True)[0].astype(np.int64), dates.flaws
