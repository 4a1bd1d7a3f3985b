"""Twelve-month windows, to use as targets."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import intervals, month_of, month_start
from pdcal.calendars.fiscal import Intervals
from pdcal.calendars.row_times import Times
from pdcal.calendars.times import require_whole
from pdcal.core.arrays import Ints


def _days_after(dates: object) -> Ints:
    listed = dates if isinstance(dates, pd.Index | pd.Series | list | tuple | np.ndarray) else [dates]
    (read,) = read_dates({"the date": pd.Index(listed)})
    _, stop = require_whole(Times(read.first, read.closing(True), read.invalid_rows), "dates")
    return stop


def shifted(day: Ints, months: int) -> Ints:
    """The same day of another month. 29 February becomes 1 March where there is none."""
    month = month_of(day)
    return month_start(month + months) + day - month_start(month)


def last_twelve_months(dates: object) -> Intervals:
    """The twelve months up to and including each date, as a target.

    Parameters
    ----------
    dates : date-like, Period, or several
        The last day of each window. A Period stands for its last day.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([120.0, 240.0], pd.period_range("2023", periods=2, freq="Y-MAR"))
    >>> sales.calendarize.to(pdcal.last_twelve_months(["2023-06-30", "2023-09-30"]), method="prorata").tolist()
    [150.0, 180.0]
    """
    stop = _days_after(dates)
    return intervals(shifted(stop, -12), stop)


def next_twelve_months(dates: object) -> Intervals:
    """The twelve months after each date, as a target.

    Parameters
    ----------
    dates : date-like, Period, or several
        The day before each window. A Period stands for its last day.

    Examples
    --------
    >>> import pdcal
    >>> pdcal.next_twelve_months("2024-06-30").right.strftime("%Y-%m-%d").tolist()
    ['2025-06-30']
    """
    start = _days_after(dates)
    return intervals(start, shifted(start, 12))
