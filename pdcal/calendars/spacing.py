"""What the spacing of a series' dates says about the days that each date stands for.

A ruler numbers the dates that follow some rhythm, such as months' last days. A series follows the first ruler on
which all its dates lie, an even number of marks apart. Some marks may be missing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import last_week_stop, month_of, month_start, weekday_of
from pdcal.core.arrays import Bools, Ints, is_run_end, is_run_start, stable_order
from pdcal.core.ranges import FAR, MISSING, panel_key

FIRST, LAST = 0, 1
"""The side of its span that a date marks, as the days from the date to that boundary."""

_PARTS_OF_MONTHS = ((0, 15), (0, 14), (0, 10, 20))  # halves and thirds, by the days of the month before each


class Spacing(NamedTuple):
    """An entry for each row. The days are `MISSING` where the dates say nothing."""

    previous: Ints
    following: Ints
    """The neighbouring dates of the row's series."""
    before: Ints
    after: Ints
    """The dates one step of the ruler away, whether or not a row has them."""
    start: Ints
    stop: Ints
    """The span that the date usually stands for."""
    is_sure: Bools
    """Whether that reading is the settled convention. Weekly dates may as well start their weeks as end them."""
    is_month_edge: Bools


class _Ruler(NamedTuple):
    lies_on: Bools
    """For each date."""
    mark: Ints
    boundary: Callable[[Ints], Ints]
    """The boundary between two spans that lies so many marks from each date."""
    side: int
    usual_steps: tuple[int, ...]
    """Those that two dates are enough to show."""
    is_sure: Callable[[Ints], Bools | bool] = lambda step: True
    is_middle: Bools | bool = False
    """Whether the dates lie in the middle of their months."""


class _Dates:
    """Sorted, distinct dates of several series. What is found of a series is repeated for each of its dates."""

    def __init__(self, series: Ints, day: Ints) -> None:
        self.day, self.is_first = day, is_run_start(series)
        self._firsts = self.is_first.nonzero()[0]
        self._group = self.is_first.cumsum() - 1
        self.count = self.reduce(np.add, np.ones_like(day))

    def reduce(self, function: np.ufunc, values: Ints | Bools) -> Ints:
        return function.reduceat(values, self._firsts)[self._group]

    def every(self, holds: Bools) -> Bools:
        return self.reduce(np.logical_and, holds) > 0

    def all_equal(self, values: Ints) -> Bools:
        return self.every(self.is_first | (values == np.roll(values, 1)))

    def step(self, ruler: _Ruler, any_gaps: bool) -> Ints:
        """The series' step on the ruler, or 0 if it has none.

        At least half of the dates must follow the one before without a gap. Dates that stand far from both their
        neighbours are more likely longer periods, such as years before quarters.
        """
        since = np.where(self.is_first, FAR, np.diff(ruler.mark, prepend=0))
        step = np.maximum(self.reduce(np.minimum, since), 1)
        fits = self.every(ruler.lies_on & (self.is_first | ((since > 0) & (since % step == 0))))
        if not any_gaps:
            nearest = np.minimum(since, np.roll(since, -1))
            is_longer = (nearest > 2 * step) | ((nearest > step) & np.roll(nearest > step, 1) & ~self.is_first)
            fits &= self.every(~is_longer) & (2 * self.reduce(np.add, since == step) >= self.count - 1)
        return step * (fits & ((self.count > 2) | np.isin(step, ruler.usual_steps)))


def _month_edges(dates: _Dates, month: Ints, side: int) -> _Ruler:
    """Months' first or last days, or the working days beside them, which a holiday may move."""
    distance = np.abs(dates.day + side - month_start(month + side))
    weekday = weekday_of(dates.day)
    is_working = (weekday < 5) & (distance < 4)
    by_weekend = is_working & ((distance == 0) | ((weekday == 4 * side) & (distance < 3)))
    by_holiday = is_working & ~dates.all_equal(weekday) & ~dates.all_equal(dates.day - month_start(month))
    return _Ruler(
        dates.every(distance == 0) | dates.every(by_weekend) | (by_holiday & ~dates.every(~by_weekend)),
        month,
        lambda marks: month_start(month + side + marks),
        side,
        (1, 3, 6, 12),
        # Quarters and years commonly start in January, April, July or October. Other months often name the end.
        lambda step: (side == LAST) | (step < 3) | (month % 3 == 0),
    )


def _parts_of_months(dates: _Dates, cuts: tuple[int, ...], side: int) -> _Ruler:
    def first_day(part: Ints) -> Ints:
        return month_start(part // len(cuts)) + np.array(cuts)[part % len(cuts)]

    month = month_of(dates.day + side)
    part = month * len(cuts) + np.searchsorted(cuts, dates.day + side - month_start(month), side="right") - 1
    lies_on = (first_day(part) == dates.day + side) & ~dates.all_equal(part % len(cuts))
    return _Ruler(lies_on, part, lambda marks: first_day(part + marks), side, ())


def _months_of_weeks(dates: _Dates) -> _Ruler:
    """The ends of 52/53-week years, of quarters of 13 or 14 weeks, or of months of four or five."""
    stop, weekday = dates.day + 1, weekday_of(dates.day)
    days = np.diff(stop, prepend=0) * ~dates.is_first
    months = np.rint(days / 30.44).astype(np.int64)
    are_four_weekly = dates.every(days % 28 == 0) & ~dates.every(days != 28)
    lies_on = (days % 7 == 0) & (np.abs(days - 30.44 * months) < 8) & ~are_four_weekly

    # A year ends on a month's last such weekday, or on the one nearest its end. The dates may fit both rules.
    month = month_of(stop + 10)
    fits_last, fits_nearest = (dates.every(stop == last_week_stop(month_start(month) + by, weekday)) for by in (0, 3))
    by_last, by_nearest = (last_week_stop(month_start(month - 12) + by, weekday) for by in (0, 3))
    is_open = fits_last & fits_nearest & (by_last != by_nearest)
    year_before = np.select([is_open, fits_last, fits_nearest], [MISSING, by_last, by_nearest], stop - 364)
    # The first month is as long as the one a quarter later, unless that hides a gap.
    month_before = stop - np.where(dates.count > 3, np.roll(days, -3).clip(max=35), 28)

    def boundary(marks: Ints) -> Ints:
        cases = [marks == -months, marks == np.roll(months, -1), marks == -12, marks == -1]
        days_of_cases = [stop - days, stop + np.roll(days, -1), year_before, month_before]
        return np.select(cases, days_of_cases, stop + 7 * np.rint(marks * 13 / 3).astype(np.int64))

    # Weeks often start on a Sunday or a Monday.
    return _Ruler(
        lies_on, months.cumsum(), boundary, LAST, (12,), lambda step: (step > 3) | ((step > 1) & (weekday % 6 > 0))
    )


def _rulers(dates: _Dates) -> Iterator[_Ruler]:
    day, month = dates.day, month_of(dates.day)
    yield _month_edges(dates, month, LAST)
    yield _month_edges(dates, month, FIRST)

    since_first = day - month_start(month)
    is_middle = dates.every((since_first == 14) | (since_first == 15))
    latest = np.where(is_middle, since_first, dates.reduce(np.maximum, since_first))

    def after_that_day(marks: Ints) -> Ints:
        return np.minimum(month_start(month + marks) + latest + 1, month_start(month + marks + 1))

    yield _Ruler(day + 1 == after_that_day(0 * day), month, after_that_day, LAST, (), lambda step: False, is_middle)
    for cuts in _PARTS_OF_MONTHS:
        yield _parts_of_months(dates, cuts, FIRST)
        yield _parts_of_months(dates, cuts, LAST)
    yield _months_of_weeks(dates)
    yield _Ruler(day == day, day, lambda marks: day + 1 + marks, LAST, (1, 7), lambda step: step == 1)


def spacing_of(series: Ints, day: Ints, any_gaps: bool = False) -> Spacing:
    """Judge each series alone. The rows may be in any order, repeat a date or lack one.

    With `any_gaps`, any number of steps may be missing, as in a pattern.
    """
    known = np.flatnonzero(day != MISSING)
    key = panel_key(series[known], day[known])
    order = stable_order(key)
    is_new, place = is_run_start(key[order]), np.full(len(day), -1)
    place[known[order]] = is_new.cumsum() - 1
    dates = _Dates(series[known[order[is_new]]], day[known[order[is_new]]])

    # A last column serves the rows that have no date.
    days = np.full((6, len(dates.day) + 1), MISSING)
    flags = np.zeros((2, len(dates.day) + 1), dtype=bool)
    days[0, :-1] = np.where(dates.is_first, MISSING, np.roll(dates.day, 1))
    days[1, :-1] = np.where(is_run_end(dates.is_first), MISSING, np.roll(dates.day, -1))
    undecided = dates.count > 1
    for number, ruler in enumerate(_rulers(dates) if undecided.any() else ()):
        if not (undecided & dates.every(ruler.lies_on)).any():
            continue
        step = dates.step(ruler, any_gaps)
        chosen = np.flatnonzero(undecided & (step > 0))
        earlier, own, later = (ruler.boundary(marks * step) for marks in (-1, 0, 1))
        span = np.array([earlier, own] if ruler.side == LAST else [own, later])
        # The very middle of a month or of a quarter stands for it.
        is_inside = ruler.is_middle & ((step == 1) | ((step == 3) & (ruler.mark % 3 == 1)))
        span = np.where(is_inside, month_start(ruler.mark - step // 2 + [[0], [1]] * step), span)
        days[2:, chosen] = np.array([np.maximum(earlier - ruler.side, MISSING), later - ruler.side, *span])[:, chosen]
        flags[0, chosen] = (is_inside | ruler.is_sure(step))[chosen]
        flags[1, chosen] = number < 2
        undecided[chosen] = False
        if not undecided.any():
            break
    return Spacing(*days[:, place], *flags[:, place])


def steps_since(series: Ints, position: Ints) -> Ints:
    """How far each row lies after the one before it in time, or 0."""
    previous = spacing_of(series, position).previous
    return np.where(previous == MISSING, 0, position - previous)
