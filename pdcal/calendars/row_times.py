"""`Times`: the days that each row covers, with what was wrong or ambiguous in reading them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.core.arrays import Ints, changes, stable_order
from pdcal.core.problems import Problem
from pdcal.core.ranges import line

CLOSED = {"both": (True, True), "left": (True, False), "right": (False, True), "neither": (False, False)}
"""Whether a span includes its first date, and its last."""


@dataclass(frozen=True)
class Times:
    """Each row's span, in the rows' own order. `start` or `stop` is `MISSING` where it is not known."""

    start: Ints
    stop: Ints
    invalid_rows: list[Problem] = field(default_factory=list)
    """Rows that cannot be read."""
    problems: list[Problem] = field(default_factory=list)
    """Rows that were read in one of two possible ways."""
    order: Ints | slice | None = None
    """`Ranges.order` of these very spans, if reading them took a sort. It saves a second one."""


class DistinctDates(NamedTuple):
    """Each series' known dates, sorted and once each."""

    series: Ints
    day: Ints
    place: Ints
    """Where each row's date stands among them, or -1."""
    row: Ints
    """The first row that has each date."""

    def by_row(self, days: Ints) -> Ints:
        """Spread a day for each distinct date over the rows. A row without a date gets `MISSING`."""
        return np.append(days, MISSING)[self.place]


def distinct_dates(series: Ints, day: Ints) -> DistinctDates:
    known = (day != MISSING).nonzero()[0]
    key = line(series[known], day[known])
    order = stable_order(key)
    new = changes(key[order])
    place = np.full(len(day), -1)
    place[known[order]] = new.cumsum() - 1
    rows = known[order[new]]
    return DistinctDates(series[rows], day[rows], place, rows)
