"""`active=`: the first and last days of each series' life."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.calendars.dates import Column, read_dates, read_day
from pdcal.calendars.days import MISSING, show
from pdcal.calendars.times import Times
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import FAR, Ranges
from pdcal.reading.source import Source

_OUTSIDE = "it has a value, but active= has its series {opening} on {day}. Correct the dates, or drop the row."
_BACKWARDS = "active= has its series closing before it opens. Correct the dates."


class Active(NamedTuple):
    """Each side is a column, one day for all series, or None."""

    first: Column | int | None
    last: Column | int | None

    def lives(self, series: Ints, count: int, date_format: str | None) -> tuple[Ranges, list[Problem]]:
        """A range of days for each series, from the earliest first day in its rows to the latest last day."""
        first, invalid_first = _days(self.first, "first", len(series), date_format)
        last, invalid_last = _days(self.last, "last", len(series), date_format)
        start, stop = np.full(count, FAR), np.full(count, -FAR)
        np.minimum.at(start, series[first != MISSING], first[first != MISSING])
        np.maximum.at(stop, series[last != MISSING], last[last != MISSING] + 1)
        lives = Ranges(np.arange(count), np.where(start == FAR, -FAR, start), np.where(stop == -FAR, FAR, stop))
        return lives, [*invalid_first, *invalid_last, Problem(_BACKWARDS, (lives.length <= 0)[series].nonzero()[0])]


def _days(side: Column | int | None, which: str, rows: int, date_format: str | None) -> tuple[Ints, list[Problem]]:
    if side is None or isinstance(side, int):
        return np.full(rows, MISSING if side is None else side), []
    (dates,) = read_dates({f"the {which} day of active": side}, date_format, any_time=True)
    return dates.first if which == "first" else dates.last, dates.invalid_rows


def read_active(source: Source, given: object) -> Active | None:
    if given is None:
        return None
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise CalendarizeError(
            "active= takes a pair of dates or columns, either of which may be None, such as ('opened', 'closed')."
        )
    return Active(*(_read_side(source, side, which) for which, side in enumerate(given)))


def _read_side(source: Source, side: object, which: int) -> Column | int | None:
    if source.has(side) or np.ndim(side) == 1:  # type: ignore[arg-type]
        return source.get(side, "active")
    if side is None or side != side:  # NaN or NaT
        return None
    if isinstance(side, str) and not any(character.isdigit() for character in side):
        raise source.unknown(side, "active")
    return read_day(side, "active")[which]


def rows_outside(lives: Ranges, series: Ints, times: Times, has_amount: Bools) -> list[Problem]:
    """Rows with an amount that lie wholly before or after their series' life."""
    start, stop = lives.start[series], lives.stop[series]
    before = (has_amount & (times.stop != MISSING) & (times.stop <= start) & (times.start != MISSING)).nonzero()[0]
    after = (has_amount & (times.start >= stop) & (times.stop != MISSING)).nonzero()[0]
    return [
        Problem(Reason(_OUTSIDE, opening="opening", day=Each(show, start[before])), before),
        Problem(Reason(_OUTSIDE, opening="closing", day=Each(show, stop[after] - 1)), after),
    ]
