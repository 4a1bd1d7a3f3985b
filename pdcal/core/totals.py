"""`Totals`: figures as the solver takes them, with a column for each series that shares the spans."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, occurrences
from pdcal.core.ranges import Ranges


class Role(IntEnum):
    """Where a span's value comes from. Of two totals for the same days, the lower role is believed."""

    REPORTED = 0
    ESTIMATE = 1
    """It rests on a row that is an estimate. Only a model whose plan has this role is told so."""
    FORECAST = 2
    SEASONAL_FACTOR = 3
    """Not a total: the factor of a month that a `SeasonalTerm` ties to its neighbour."""


@dataclass(frozen=True)
class Totals(Ranges):
    """Figures sorted by series, start and stop. Time is in days until a grid is chosen, then in cells."""

    values: Floats
    """A row for each span, and a column for each figure that shares the spans."""
    row: Ints
    """The position in the user's table of the row that each span came from."""
    variance: Floats | None = None
    """The error variance of each value, 0 where it binds. None when all bind."""
    role: Ints | None = None
    """Each span's `Role`. None when all are reported."""

    @property
    def binds(self) -> Bools:
        """Which values must be met exactly."""
        return np.ones(len(self), dtype=bool) if self.variance is None else self.variance == 0

    def binding(self) -> Totals:
        return self if self.variance is None else self.take(self.variance == 0)

    def has_role(self, role: Role) -> Bools:
        return np.full(len(self), role == Role.REPORTED) if self.role is None else self.role == role

    def as_role(self, role: Role) -> Totals:
        return replace(self, role=np.full(len(self), role, dtype=np.int64))

    def of_series(self, chosen: Bools) -> Totals:
        """The spans of the chosen series, which are numbered from 0 again."""
        kept = self.take(chosen[self.series])
        return replace(kept, series=(chosen.cumsum() - 1)[kept.series])

    def stack(self, series: Ints, column: Ints) -> Totals:
        """Make a one-column series of each (series, column) pair, numbered in the order given."""
        pair, at = occurrences(self.series, series)
        values = self.values[at, column[pair]][:, np.newaxis]
        variance = None if self.variance is None else self.variance[at]
        role = None if self.role is None else self.role[at]
        return Totals(pair, self.start[at], self.stop[at], values, self.row[at], variance, role)
