"""Daily weights from daily history: one robust regression of the logarithms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.calendars.days import WEEKDAY_NAMES, weekday_of, year_of
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.patterns.holidays.combined import Holidays
from pdcal.patterns.learning.day_terms import (
    ANY_HOLIDAY,
    SEASON_KNOTS,
    SpecialDay,
    interpolation_matrix,
    season_matrix,
    special_days,
    terms,
)
from pdcal.patterns.learning.history import read_history
from pdcal.patterns.learning.learned_days import Coefficient, LearnedDays
from pdcal.patterns.learning.robust import cyclic_curvature, robust_fit

_TWO_YEARS = 720

# The size that a coefficient is expected to have, in logarithms. The smaller, the more it is drawn towards 0.
_ANY_SIZE = 10.0
_HOLIDAY_SIZE = 0.5
_NEIGHBOUR_SIZE = 0.05


class _Estimates(NamedTuple):
    """The regression's coefficients, in logarithms, less those of the trend."""

    weekdays: Floats
    coefficients: tuple[Coefficient, ...]
    season: Floats


def learn_days(history: object, holidays: Holidays, season: bool) -> LearnedDays:
    days, values = _read_daily_history(history)
    history_start, history_stop = int(days[0]), int(days[-1]) + 1
    is_open = _open_weekdays(days, values)
    _warn_of_absent_holidays(days, is_open, holidays)
    on_open_weekday = is_open[weekday_of(days)]
    days, values = days[on_open_weekday], values[on_open_weekday]
    closed = _closed_days(days, values, holidays)

    # With under two years, a season cannot be told from the trend.
    with_season = bool(season and np.ptp(days) >= _TWO_YEARS)
    positive = values > 0
    estimates = _regress(days[positive], np.log(values[positive]), holidays, with_season)
    weekdays = np.exp(estimates.weekdays - estimates.weekdays[is_open].mean()) * is_open
    curve, weekend_curve = np.split(estimates.season, 2)
    return LearnedDays(
        weekdays=tuple((weekdays / weekdays.mean()).tolist()),
        holidays=holidays,
        season=tuple(np.concatenate([curve - curve.mean(), weekend_curve]).tolist()),
        coefficients=estimates.coefficients,
        closed=closed,
        history_start=history_start,
        history_stop=history_stop,
    )


def _read_daily_history(history: object) -> tuple[Ints, Floats]:
    spans, *others = read_history(history)
    if others or (spans.length != 1).any():
        raise CalendarizeError(
            "history must be one series of single days. Add several up first; for months use pdcal.SeasonalPattern.fit."
        )
    return spans.start, spans.value


def _open_weekdays(days: Ints, values: Floats) -> Bools:
    """Whether each weekday, from Monday, usually has more than 0."""
    weekday = weekday_of(days)
    counts = np.bincount(weekday, minlength=7)
    if counts.min() < 4:
        rare = WEEKDAY_NAMES[counts.argmin()].title()
        raise CalendarizeError(f"history has fewer than four {rare}s. Give more weeks, with 0 for closed days.")
    is_open = np.array([np.median(values[weekday == i]) > 0 for i in range(7)])
    if not is_open.any():
        raise CalendarizeError(
            "history is 0 on most days of every weekday, so it shows no pattern. Use monthly totals."
        )
    return is_open


def _warn_of_absent_holidays(days: Ints, is_open: Bools, holidays: Holidays) -> None:
    """An export often has no row for a day on which the shop was closed. Such a holiday would pass for open."""
    named = pd.DataFrame(holidays.named(year_of(days[0]), year_of(days[-1]), native=False), columns=["day", "name"])
    named = named[named["day"].between(days[0], days[-1])]
    named = named[is_open[weekday_of(named["day"].to_numpy(np.int64))]]
    is_seen = named["day"].isin(days).groupby(named["name"], sort=False).any()
    if not is_seen.all():
        absent = ", ".join(is_seen.index[~is_seen][:5])
        warn("holiday_not_in_history", absent=absent)


def _closed_days(days: Ints, values: Floats, holidays: Holidays) -> tuple[SpecialDay, ...]:
    """The special days on which there is usually nothing at all. Other zeros are outliers."""
    closed = []
    for day, at in special_days(days, holidays).items():
        least_cases = 1 if day.distance == 0 else 2
        # One open holiday shows that not all of them close.
        least_share = 0.999 if day.anchor == ANY_HOLIDAY else 0.6
        if len(at) >= least_cases and (values[at] == 0).mean() > least_share:
            closed.append(day)
    return tuple(sorted(closed))


def _regress(days: Ints, logs: Floats, holidays: Holidays, with_season: bool) -> _Estimates:
    """Fit four groups of columns at once: weekdays, special days, the season and a piecewise linear trend."""
    weekend = ~holidays.is_weekday(days)
    term_rows = terms(days, holidays, weekend)
    weekday_rows = [np.flatnonzero(weekday_of(days) == i) for i in range(7)]
    dummies = _dummy_matrix([*weekday_rows, *term_rows.values()], len(days))
    season = season_matrix(days, weekend)
    if with_season:
        days_per_knot, stiffness = 122, 10
    else:
        days_per_knot, stiffness = 21, 1  # the trend must be supple enough to hold the season too
        season = season * 0.0
    position = (days - days[0]) / days_per_knot
    knots = int(position[-1]) + 2
    design = sparse.hstack([dummies, season, interpolation_matrix(position, knots)], format="csr")

    curvature = cyclic_curvature(SEASON_KNOTS)
    no_penalty = sparse.csr_array((1, dummies.shape[1]))
    weekend_penalty = np.vstack([10 * curvature, 0.3 * np.eye(SEASON_KNOTS)])
    trend_penalty = np.diff(np.eye(knots), 2, axis=0) * stiffness
    penalty = sparse.block_diag([no_penalty, curvature, weekend_penalty, trend_penalty], format="csr")

    of_terms = slice(7, dummies.shape[1])
    sizes = np.full(design.shape[1], _ANY_SIZE)
    sizes[of_terms] = [_expected_size(term.day) for term in term_rows]
    solution = robust_fit(design, logs - np.median(logs), penalty, sizes)
    return _Estimates(
        weekdays=solution[:7],
        coefficients=tuple(map(Coefficient, term_rows, solution[of_terms].tolist())),
        season=solution[of_terms.stop : -knots],
    )


def _expected_size(day: SpecialDay) -> float:
    return _HOLIDAY_SIZE if day.anchor == ANY_HOLIDAY or day.distance == 0 else _NEIGHBOUR_SIZE


def _dummy_matrix(rows_by_column: list[Ints], row_count: int) -> sparse.csr_array:
    """A matrix that has 1 in the listed rows of each column."""
    rows = np.concatenate(rows_by_column)
    columns = np.arange(len(rows_by_column)).repeat([len(each) for each in rows_by_column])
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(row_count, len(rows_by_column)))
