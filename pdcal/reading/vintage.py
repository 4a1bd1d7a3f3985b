"""When each row was published."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import from_arrow, read_dates
from pdcal.calendars.days import timestamps
from pdcal.core.arrays import Ints
from pdcal.core.problems import Problem
from pdcal.reading.source import Source


class Vintages(NamedTuple):
    rank: Ints | None
    """Each row's place from oldest to newest, or -1 where it has none."""
    labels: pd.Index[Any] | None
    invalid_rows: list[Problem]


def read_vintage(source: Source, given: object, date_format: str | None) -> Vintages:
    if given is None:
        return Vintages(None, None, [])
    column = from_arrow(source.get(given, "vintage"))
    invalid_rows: list[Problem] = []
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.dtype.ordered:
        column = pd.Index(column.to_numpy(object))
    if column.dtype.kind not in "iufbM" and not isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        # Text does not sort by date. It may be written in another way than the spans' dates.
        (dates,) = read_dates({"vintage": column}, date_format, any_time=True)
        if dates.invalid_rows and date_format is not None:
            (dates,) = read_dates({"vintage": column}, None, any_time=True)
        column, invalid_rows = timestamps(dates.first), dates.invalid_rows
        if dates.seconds is not None:
            column += pd.to_timedelta(dates.seconds, unit="s")
    rank, labels = pd.factorize(column, sort=True)
    return Vintages(rank.astype(np.int64), pd.Index(labels), invalid_rows)
