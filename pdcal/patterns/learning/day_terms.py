"""The terms of a learned daily pattern: the days near holidays, and a curve round the year."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.calendars.days import month_of, month_start, year_of
from pdcal.core.arrays import Bools, Floats, Ints, find
from pdcal.patterns.anchors import Yearly
from pdcal.patterns.easter import easters_kept
from pdcal.patterns.holidays.combined import Holidays
from pdcal.patterns.holidays.names import holiday_key
from pdcal.patterns.holidays.source import years_around
from pdcal.solver.sums import diagonal

SEASON_KNOTS = 36
ANY_HOLIDAY = "any holiday"
EASTER_DISTANCES = range(-7, 8)
CHRISTMAS_DISTANCES = range(-10, 13)


class SpecialDay(NamedTuple):
    """A day such as the second before Easter."""

    anchor: str
    distance: int


class Term(NamedTuple):
    """A special day has one effect when it falls on a weekend, and another when it does not."""

    day: SpecialDay
    weekend: bool


class _Window(NamedTuple):
    anchors: Ints
    distances: range


def special_days(days: Ints, holidays: Holidays) -> dict[SpecialDay, Ints]:
    """The positions, among the sorted days, at which each special day falls."""
    years = years_around(year_of(days[0]), year_of(days[-1]))
    first, last = years[0], years[-1]
    all_holidays = holidays.days(first, last)
    half_days = holidays.half_days(first, last)
    windows = {ANY_HOLIDAY: _Window(np.setdiff1d(all_holidays, half_days), range(-1, 2))}
    for key, easter in zip(("easter", "second easter"), easters_kept(holidays), strict=False):
        windows[key] = _Window(easter.days(first, last), EASTER_DISTANCES)
    windows["christmas and new year"] = _Window(Yearly(12, 25).days(first, last), CHRISTMAS_DISTANCES)
    by_name: dict[str, set[int]] = {}
    for day, name in holidays.named(first, last, native=False):
        key = holiday_key(name.replace("observed", "")) or name
        if day in half_days:  # it may have the name of the whole holiday that follows it
            key += ", half day"
        by_name.setdefault(key, set()).add(day)
    for key, anchors in by_name.items():
        windows.setdefault(key, _Window(np.array(sorted(anchors)), range(-3, 4)))

    positions = {}
    for key, window in windows.items():
        for distance in window.distances:
            at, present = find(days, window.anchors + distance)
            at = at[present]
            if distance != 0 and key in by_name:  # a neighbour that is a holiday itself has its own effect
                _, is_holiday = find(all_holidays, days[at])
                at = at[~is_holiday]
            positions[SpecialDay(key, distance)] = at
    return positions


def terms(days: Ints, holidays: Holidays, weekend: Bools) -> dict[Term, Ints]:
    """The positions, among the sorted days, at which each term applies. Those that never do are left out."""
    positions = {}
    for day, at in special_days(days, holidays).items():
        for on_weekend in (False, True):
            matching = at[weekend[at] == on_weekend]
            if len(matching):
                positions[Term(day, on_weekend)] = matching
    return positions


def season_matrix(days: Ints, weekend: Bools) -> sparse.csr_array:
    """A column for each knot of a curve round the year, and then of a second curve that weekends add to it."""
    january = month_of(days) // 12 * 12
    elapsed = (days - month_start(january)) / (month_start(january + 12) - month_start(january))
    curve = interpolation_matrix(elapsed * SEASON_KNOTS, SEASON_KNOTS)
    return sparse.hstack([curve, diagonal(weekend.astype(float)) @ curve], format="csr")


def interpolation_matrix(position: Floats, knots: int) -> sparse.csr_array:
    """The matrix that interpolates linearly between knots at 0, 1, 2, ... Past the last knot comes the first."""
    left = np.floor(position).astype(np.int64)
    right = (left + 1) % knots
    share = position - left
    rows, columns = np.tile(np.arange(len(left)), 2), np.append(left, right)
    return sparse.csr_array((np.append(1 - share, share), (rows, columns)), shape=(len(left), knots))
