"""Finding a `SeasonalTerm` whose season the pattern already holds.

In Cholette and Chhab's eq. 4.4 the pattern is of weekdays alone, and the factors multiply it. A season that is in
both is therefore counted twice.
"""

from __future__ import annotations

import numpy as np

from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.ranges import Ranges
from pdcal.solver.weights import Weights

_LEAST_CORRELATION = 0.75
"""Twelve unrelated values reach this about once in 400 times."""
_LEAST_SHARE = 0.5
"""Of the factors' swing. Weekdays alone move a month by much less than a season does."""


def holds_season(pattern: Weights, grid: Frequency, first_month: Ints, factors: Floats) -> Bools:
    """For each series, whether its pattern moves with the factors over the twelve months from its `first_month`."""
    month = first_month[:, np.newaxis] + np.arange(12)
    start, stop = (grid.period_of(MONTH.first_day(each.ravel())) for each in (month, month + 1))
    cells = Ranges(np.arange(len(month)).repeat(12), start, stop)
    own, season = _swings((pattern.total(cells) / cells.length).reshape(-1, 12)), _swings(factors[month % 12])
    together, own_size, season_size = (own * season).sum(axis=1), (own**2).sum(axis=1), (season**2).sum(axis=1)
    is_alike = together > _LEAST_CORRELATION * np.sqrt(own_size * season_size)
    return is_alike & (together > _LEAST_SHARE * season_size) & (np.ptp(factors) > 0)


def _swings(by_month: Floats) -> Floats:
    """Each row's distances from its mean, as shares of it."""
    mean = by_month.mean(axis=1, keepdims=True)
    return np.divide(by_month, mean, out=np.ones_like(by_month), where=mean > 0) - 1
