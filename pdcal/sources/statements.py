"""`read_statements`: frames with items in rows and period ends as headings, as yfinance gives them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendarizer import Calendarizer
from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import month_of, months_later, timestamps
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import shown
from pdcal.core.problems import warn
from pdcal.core.ranges import MISSING
from pdcal.sources.table import described

Frames: TypeAlias = "pd.DataFrame | Sequence[pd.DataFrame]"

_FURTHEST_START = 24
"""A quarter may have 12 to 17 weeks, so it starts at another heading that is up to so many days from three months."""


def read_statements(frames: Frames | Mapping[Any, Frames]) -> Calendarizer[pd.Series[float]]:
    """Read any mix of annual and quarterly income statements, balance sheets and cash flows, ready to convert.

    Standard names say what each item is: a flow, a balance, or a mean such as a share count or a tax rate. Others are
    left out with a warning. Where quarters contradict their year, they win, with a warning.

    Parameters
    ----------
    frames : list of DataFrame, or a dict of lists by company
        Each has items in its index, and the last days of its periods as its columns. Their spacing gives their length,
        so a frame of flows needs two columns or more, all years, all halves or all quarters.

    Returns
    -------
    Calendarizer
        By `item` or, for a dict, by `company` and `item`.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> income = pd.DataFrame([[120, 100]], ["Total Revenue"], pd.to_datetime(["2024-06-30", "2023-06-30"]))
    >>> pdcal.read_statements([income]).to_calendar_year()
    item           period
    Total Revenue  2023      110.0
    Name: value, dtype: float64
    """
    by_company = frames if isinstance(frames, Mapping) else {None: frames}
    found = [own for company, listed in by_company.items() for own in _of_company(company, listed)]
    if not found:
        raise CalendarizeError("frames names no company. Pass at least one.")
    table = pd.concat(found).dropna(subset="value")
    if unknown := table.loc[table["kind"].isna(), "item"].unique().tolist():
        warn("unknown_items", names=", ".join(map(shown, unknown[:12])), count=len(unknown))
    by = ["company", "item"] if isinstance(frames, Mapping) else "item"
    # A balance is in both the annual and the quarterly frame.
    return described(table.dropna(subset="kind"), by=by, prefer={"months": [3, 6, 12]})


def _of_company(company: Any, listed: Any) -> list[pd.DataFrame]:
    argument = "frames" if company is None else f"frames[{company!r}]"
    listed = [listed] if isinstance(listed, pd.DataFrame) else listed
    if not isinstance(listed, Sequence) or not all(isinstance(frame, pd.DataFrame) for frame in listed):
        raise CalendarizeError(f"{argument} must be a list of DataFrames, such as [t.income_stmt, t.balance_sheet].")
    named = {
        f"{argument}[{place}]": frame.loc[:, frame.notna().any() | ~frame.columns.astype(str).str.match("Unnamed")]
        for place, frame in enumerate(listed)
        if frame.notna().any(axis=None)
    }
    if not named:
        raise CalendarizeError(f"{argument} has no figures. Fetch the statements again, or check a saved file's sep=.")
    stops = {name: _stops(frame, name) for name, frame in named.items()}
    every = np.hstack(list(stops.values()))
    ends = {
        name: set(month_of(own - 8) % 12) for name, own in stops.items() if _steps(own).min(initial=9) in range(2, 9)
    }
    if ends and not set.intersection(*ends.values()):
        raise CalendarizeError(
            f"{' and '.join(ends)} have headings half a year or more apart, but no year end in common. If quarters are "
            "missing from one, add them as empty columns."
        )
    return [
        _long(frame, name, stops[name], every).assign(company=[company] * frame.size) for name, frame in named.items()
    ]


def _steps(stop: Ints) -> Ints:
    """Between headings, in quarters."""
    return np.rint(np.diff(np.unique(stop)) / 91.3).astype(np.int64)


def _stops(frame: pd.DataFrame, argument: str) -> Ints:
    dates, _ = read_dates(frame.columns, f"the headings of {argument}")
    for heading in frame.columns[dates.last == MISSING]:
        raise CalendarizeError(
            f"{argument} has the heading {shown(heading)}, which is not the last day of a period. The "
            "items belong in the index (read a saved file with index_col=0), and only dates across the top."
        )
    return dates.last + 1


@cache
def _standard_items() -> pd.DataFrame:
    """The `kind` and `measure` of each name."""
    with files(__package__).joinpath("items.csv").open("rb") as file:
        return pd.read_csv(file, comment="#", index_col="item").rename(index=str.lower)


def _long(frame: pd.DataFrame, argument: str, stop: Ints, every_stop: Ints) -> pd.DataFrame:
    """A row for each cell."""
    items = _standard_items().reindex([re.sub("[^a-z]", "", str(name).lower()) for name in frame.index])
    steps = _steps(stop)
    is_annual = (steps >= 4).all()  # its year end may have changed
    if not (len(steps) and (is_annual or set(steps) <= {1, 2, 3})) and (items["kind"].dropna() != "stock").any():
        raise CalendarizeError(
            f"the headings of {argument} do not show how long its periods are. It needs two or more, of years alone or "
            "of quarters alone, with any missing quarters as empty columns. Split it, or drop the odd columns; or "
            "describe it yourself, with .calendarize(months=...)."
        )
    months = 12 if is_annual else 6 if set(steps) == {2} else 3
    start = months_later(stop, -months)
    nearest = every_stop[np.abs(every_stop - start[:, np.newaxis]).argmin(axis=1)]
    start = np.where(np.abs(nearest - start) <= _FURTHEST_START, nearest, start)

    row, column = np.divmod(np.arange(frame.size), len(stop))
    kind = items["kind"].to_numpy(object)[row]
    cells = {
        "item": frame.index.to_numpy()[row],
        "start": timestamps(start)[column].where(kind != "stock"),
        "end": timestamps(stop - 1)[column].where(kind != "opening"),
        "value": frame.to_numpy().ravel(),
        "kind": kind,
        "measure": items["measure"].to_numpy(object)[row],
        "months": np.where((kind == "stock") | (kind == "opening"), months, 3),
    }
    return pd.DataFrame(cells, [f"{argument}, {shown(heading)}" for heading in frame.columns[column]])
