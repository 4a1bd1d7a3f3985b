"""Daily weights from daily history: one robust regression of the logarithms.

A *special day* is an anchor's name and a distance from it, such as the second day before Easter. A *term* is one of
those and whether it falls on a weekend, since its effect then differs.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.calendars.days import WEEKDAY_NAMES, month_of, month_start, to_date, weekday_of, year_of
from pdcal.core.arrays import Floats, Ints, find, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.core.spans import Spans
from pdcal.patterns.anchors import Yearly, easters_kept, holiday_key
from pdcal.patterns.holidays import Holidays, years_around
from pdcal.patterns.robust import cyclic_curvature, robust_fit
from pdcal.patterns.seasonal import read_history
from pdcal.solver.sums import diagonal

SEASON_KNOTS = 36

ANY_HOLIDAY = "any holiday"

EASTER_DISTANCES = range(-7, 8)

CHRISTMAS_DISTANCES = range(-10, 13)

CHRISTMAS = Yearly(12, 25)
_TWO_YEARS = 720

# The size that a coefficient is expected to have, in logarithms. The smaller, the more it is drawn towards 0.
_ANY_SIZE = 10.0

_HOLIDAY_SIZE = 0.5

_NEIGHBOUR_SIZE = 0.05


class Learned(NamedTuple):
    history: tuple[int, ...]
    """Its first and last days."""
    weekdays: list[float]
    log_season: list[float]
    log_weekend_season: list[float]
    """These two are for the columns of `season_matrix`."""
    log_factors: dict[tuple[Any, ...], float]
    """By term."""
    closed: list[tuple[Any, ...]]
    """The special days that weigh 0."""


def _special_days(days: Ints, holidays: Holidays) -> dict[tuple[str, int], Ints]:
    """The positions, among the sorted days, at which each falls."""
    years = years_around(year_of(days[0]) - 1, year_of(days[-1]) + 1)
    all_holidays, half_days = holidays.days(years)
    windows: dict[str, tuple[Any, range]] = {ANY_HOLIDAY: (np.setdiff1d(all_holidays, half_days), range(-1, 2))}
    for key, easter in zip(("easter", "second easter"), easters_kept(holidays), strict=False):
        windows[key] = easter.days(years), EASTER_DISTANCES
    windows["christmas and new year"] = CHRISTMAS.days(years), CHRISTMAS_DISTANCES
    by_name: dict[str, set[int]] = {}
    for day, name in holidays.named(years):  # a half day may have the name of the whole holiday that follows it
        by_name.setdefault(
            (holiday_key(name.replace("observed", "")) or name) + ", half day" * (day in half_days), set()
        ).add(day)
    windows |= {key: (sorted(own), range(-3, 4)) for key, own in by_name.items() if key not in windows}
    positions = {}
    for key, (anchors, distances) in windows.items():
        for distance in distances:
            at, is_there = find(days, np.array(anchors, dtype=np.int64) + distance)
            # A neighbour that is a holiday itself has its own effect.
            positions[key, distance] = at[
                is_there & ~(find(all_holidays, days[at])[1] & (distance != 0 and key in by_name))
            ]
    return positions


def terms(days: Ints, holidays: Holidays) -> dict[tuple[Any, ...], Ints]:
    """The positions, among the sorted days, at which each applies. Those that never do are left out."""
    weekend = ~holidays.is_weekday(days)
    return {
        (*day, flag): own
        for day, at in _special_days(days, holidays).items()
        for flag in (False, True)
        if len(own := at[weekend[at] == flag])
    }


def season_matrix(days: Ints, holidays: Holidays) -> sparse.csr_array:
    """A column for each knot of a curve round the year, and then of a second curve that weekends add to it."""
    january = month_of(days) // 12 * 12
    elapsed = (days - month_start(january)) / (month_start(january + 12) - month_start(january))
    curve = interpolation_matrix(elapsed * SEASON_KNOTS, SEASON_KNOTS)
    return sparse.hstack([curve, diagonal(1.0 - holidays.is_weekday(days)) @ curve], format="csr")


def interpolation_matrix(position: Floats, knots: int) -> sparse.csr_array:
    """The matrix that interpolates linearly between knots at 0, 1, 2, ... Past the last knot comes the first."""
    left = np.floor(position).astype(np.int64)
    right = (left + 1) % knots
    share = position - left
    rows, columns = np.tile(np.arange(len(left)), 2), np.append(left, right)
    return sparse.csr_array((np.append(1 - share, share), (rows, columns)), shape=(len(left), knots))


def learn_days(history: object, holidays: Holidays, season: bool) -> Learned:
    spans, *others = read_history(history)
    if others or (spans.length != 1).any():
        raise CalendarizeError(
            "history must be one series of single days. Add several up first; for months use pdcal.SeasonalPattern.fit."
        )
    days, by_weekday = spans.start, pd.Series(spans.value).groupby(weekday_of(spans.start))
    if (counts := by_weekday.size().reindex(range(7), fill_value=0)).min() < 4:
        raise CalendarizeError(
            f"history has fewer than four {WEEKDAY_NAMES[counts.argmin()].title()}s. Give more weeks, with 0 for "
            "closed days."
        )
    is_open = by_weekday.median().to_numpy() > 0
    if not is_open.any():
        raise CalendarizeError(
            "history is 0 on most days of every weekday, so it shows no pattern. Use monthly totals."
        )
    # An export often has no row for a day on which the shop was closed. Such a holiday would pass for open.
    due = [
        (day, name)
        for day, name in holidays.named(range(year_of(days[0]), year_of(days[-1]) + 1))
        if days[0] <= day <= days[-1] and is_open[to_date(day).weekday()]
    ]
    if absent := {name for _, name in due} - {name for day, name in due if day in days}:
        warn("holiday_not_in_history", absent=", ".join(sorted(absent)[:5]))
    spans = spans.take(is_open[weekday_of(days)])
    # A special day is closed if there is usually nothing at all. One open holiday shows that not all of them close.
    closed = sorted(
        day
        for day, at in _special_days(spans.start, holidays).items()
        if len(at) > (day[1] != 0) and (spans.value[at] == 0).mean() > (0.999 if day[0] == ANY_HOLIDAY else 0.6)
    )
    # With under two years, a season cannot be told from the trend.
    with_season = bool(season and np.ptp(spans.start) >= _TWO_YEARS)
    spans = spans.take(spans.value > 0)
    rows = terms(spans.start, holidays)
    weekdays, factors, curve, weekend_curve, _ = np.split(
        _regress(spans, holidays, rows, with_season), np.cumsum([7, len(rows), SEASON_KNOTS, SEASON_KNOTS])
    )
    weekdays = np.exp(weekdays - weekdays[is_open].mean()) * is_open
    return Learned(
        (int(days[0]), int(days[-1])),
        (weekdays / weekdays.mean()).tolist(),
        (curve - curve.mean()).tolist(),
        weekend_curve.tolist(),
        dict(zip(rows, factors.tolist(), strict=True)),
        closed,
    )


def _regress(spans: Spans, holidays: Holidays, rows: dict[tuple[Any, ...], Ints], with_season: bool) -> Floats:
    """Fit four groups of columns at once: weekdays, terms, the season and a piecewise linear trend."""
    days, logs = spans.start, np.log(spans.value)
    listed = [*(np.flatnonzero(weekday_of(days) == weekday) for weekday in range(7)), *rows.values()]
    edges = offsets(np.array(list(map(len, listed))))
    dummies = sparse.csc_array((np.ones(edges[-1]), np.concatenate(listed), edges), shape=(len(days), len(listed)))
    days_per_knot, stiffness = (122, 10) if with_season else (21, 1)  # otherwise the trend must hold the season too
    position = (days - days[0]) / days_per_knot
    curvature = cyclic_curvature(SEASON_KNOTS)
    knots = int(position[-1]) + 2
    design = sparse.hstack(
        [dummies, season_matrix(days, holidays) * with_season, interpolation_matrix(position, knots)],
        format="csr",
    )
    of_weekends = np.vstack([10 * curvature, 0.3 * np.eye(SEASON_KNOTS)])
    of_trend = np.diff(np.eye(knots), 2, axis=0) * stiffness
    penalty = sparse.block_diag([sparse.csr_array((1, len(listed))), curvature, of_weekends, of_trend], format="csr")
    sizes = np.full(design.shape[1], _ANY_SIZE)
    sizes[7 : len(listed)] = [
        _HOLIDAY_SIZE if anchor == ANY_HOLIDAY or distance == 0 else _NEIGHBOUR_SIZE for anchor, distance, _ in rows
    ]
    return robust_fit(design, logs - np.median(logs), penalty, sizes)
