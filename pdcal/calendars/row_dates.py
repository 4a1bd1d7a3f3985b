"""`Dates`: the days that each row's date names, and its time of day."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.core.arrays import Bools, Floats, Ints, Selection, mark
from pdcal.core.problems import Problem

DAY_SECONDS = 86_400
LAST_SECOND = DAY_SECONDS - 1
NOON = DAY_SECONDS // 2


@dataclass(frozen=True)
class Dates:
    """The first and last days that each value names; they differ for a month or a Period.

    Both are `MISSING` where a value is absent or invalid. `seconds` counts from the start of `first` to the time that
    was written, so it is negative where that has moved forward. It is None if all are midnights.
    """

    first: Ints
    last: Ints
    seconds: Floats | None
    invalid_rows: list[Problem]
    problems: list[Problem] = field(default_factory=list)
    """What the user is to be warned of."""
    moved: Bools | None = None
    """The rows whose time of day has moved to the nearest midnight, if there are any."""

    @property
    def moved_forward(self) -> Bools:
        """The rows that have moved to the day after the one that was written."""
        return np.zeros(len(self.first), dtype=bool) if self.seconds is None else self.seconds < 0

    def moments(self) -> Floats:
        """The times as they were written, in seconds since 1970."""
        return self.first * float(DAY_SECONDS) + (0.0 if self.seconds is None else self.seconds)

    def written_days(self, days: Ints, rows: Selection) -> Ints:
        """Some rows of `first` or `last`, as they were before any time of day moved."""
        if self.seconds is None or self.moved is None:
            return days[rows]
        return days[rows] + np.where(self.moved[rows], self.seconds[rows] // DAY_SECONDS, 0).astype(np.int64)

    def opening(self, included: bool) -> Ints:
        """The first day of spans that begin here."""
        if included and self.seconds is None:
            return self.first
        return self._boundary(after=not included)

    def closing(self, included: bool) -> Ints:
        """The day after the last of spans that end here."""
        return self._boundary(after=included)

    def _boundary(self, after: bool) -> Ints:
        """The midnight before or after each value. 23:59:59 always stands for the one after."""
        if self.seconds is None:
            day = self.last + 1 if after else self.first.copy()
        else:
            at_end_of_day = self.seconds >= LAST_SECOND
            if self.moved is not None:
                at_end_of_day |= self.moved & (self.seconds > NOON)
            day = np.where(at_end_of_day | after, self.last + 1, self.first)
        day[self.first == MISSING] = MISSING
        return day


def in_any_row(series: Ints, holds: Bools) -> Bools:
    """For each row, whether something holds in any row of its series."""
    return mark(series[holds], int(series.max(initial=0)) + 1)[series]


def in_every_row(series: Ints, holds: Bools, dates: Dates) -> Bools:
    """For each row, whether something holds in every dated row of its series."""
    return ~in_any_row(series, ~holds & (dates.first != MISSING))
