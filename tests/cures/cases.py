"""The form of a case, and the small tables that the cases spoil. Most hold 10 a day, so the right figures are plain."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import pdcal

NAN = np.nan
JAN, FEB, MAR, APR = (
    (str(month.start_time.date()), str(month.end_time.date()))
    for month in pd.period_range("2024-01", "2024-04", freq="M")
)
TEN_A_DAY = [310, 290, 310]
BILLS = pd.DataFrame([(*JAN, 310.0), (*FEB, 290.0), (*MAR, 310.0)], columns=["start", "end", "kwh"])


class Case(NamedTuple):
    code: str
    call: object
    cures: list
    """Pairs of a call and its right figures."""


def case(code, call, right, *cures):
    """A cure is a call that gives the `right` figures, or a pair of a call and figures of its own."""
    return Case(code, call, [cure if isinstance(cure, tuple) else (cure, right) for cure in cures])


def to(target, table, options=(), **description):
    """A call that is not made yet. The method is pro rata, unless the options name another."""
    return lambda: pdcal.calendarize(table, **description).to(target, **{"method": "prorata", **dict(options)})


def rows(*listed, columns=("kwh",)):
    return pd.DataFrame(listed, columns=["start", "end", *columns])


def second(column, value, table=BILLS):
    """The table with another value in its second row."""
    return table.assign(**{column: pd.Series([value if at == 1 else own for at, own in enumerate(table[column])])})


def series(values, first="2021", freq="Y"):
    return pd.Series(values, pd.period_range(first, periods=len(values), freq=freq))


def dated(values, *dates):
    return pd.Series(values, pd.to_datetime(dates))
