"""Which days a span covers when its dates had times of day, and have moved to the nearest midnight.

A time leaves open whether an end's day is included. 1 February 06:00 ends January's gas, but 31 January 05:00 in UTC
is New York's way to write a last day. The neighbouring rows tell these apart, or else the months do.
"""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING, is_first_of_month
from pdcal.calendars.row_dates import DAY_SECONDS, Dates, in_any_row, in_every_row
from pdcal.core.arrays import Bools, Ints, find
from pdcal.core.problems import Problem
from pdcal.core.ranges import line

_SHORTEST_DAY = 20 * 3600  # clocks change, and a daily read may come a few hours early
_TOO_SHORT = (
    "it is shorter than a day, and pdcal works in whole days. Add the figures up to days first, with "
    ".resample('D').sum(), or .resample('D', on=...).sum() if the times are in a column."
)


def after_written_day(dates: Dates, series: Ints) -> Ints:
    """The midnight after each date's own day. An afternoon has already moved there.

    A series that has moved onto months' last days is the exception: those are midnights of a place further east.
    """
    after = dates.closing(True)
    if dates.moved is None:
        return after
    on_month_ends = in_every_row(series, is_first_of_month(after), dates)
    return after - (dates.moved_forward & ~on_month_ends)


def stop_without_start(ends: Dates, series: Ints) -> Ints:
    """The day after the last, where rows have no start. Times on the firsts of months end the months before."""
    stop = after_written_day(ends, series)
    if ends.moved is None:
        return stop
    midnight = ends.opening(True)
    on_firsts = in_any_row(series, ends.moved) & in_every_row(series, is_first_of_month(midnight), ends)
    return np.where(on_firsts, midnight, stop)


def _commonest_shift(group: Ints, meets: dict[int, Bools], otherwise: Ints) -> Ints:
    """For each row, the shift at which most rows of its group meet another. The earlier one wins a tie."""
    votes = np.array([np.bincount(group, met) for met in meets.values()])
    best = np.array(list(meets))[votes.argmax(axis=0)]
    return np.where(votes.sum(axis=0)[group] > 0, best[group], otherwise)


def stop_by_neighbours(start: Ints, ends: Dates, series: Ints) -> Ints:
    """The day after the last: each end's midnight, or the one beside it if that is where the next rows start."""
    midnight, forward = ends.opening(True), ends.moved_forward
    start_keys = np.sort(line(series, start))

    def starts_a_later_row(day: Ints) -> Bools:
        return find(start_keys, line(series, day))[1] & (day > start)

    before = forward & starts_a_later_row(midnight - 1)
    at = starts_a_later_row(midnight) & ~before
    after = starts_a_later_row(midnight + 1) & ~before & ~at
    meets = {0: at, 1: after, -1: before}

    plain_date = True if ends.moved is None else ~ends.moved
    to_month_end = is_first_of_month(start) & is_first_of_month(midnight + 1)
    to_first = is_first_of_month(start) & is_first_of_month(midnight)
    alone = (midnight == start) | to_month_end | (plain_date & ~to_first)
    shift = _commonest_shift(series, meets, otherwise=alone.astype(np.int64))
    # Mornings and afternoons moved opposite ways, so each may need its own shift.
    shift = _commonest_shift(2 * series + forward, meets, otherwise=shift)
    shift[(shift < 0) & ~forward] = 0
    return np.where(ends.closing(True) == midnight, midnight, midnight + shift)


def short_spans(starts: Dates, ends: Dates, timed: Bools) -> Problem:
    """Rows that last for some hours, and so cover no whole day."""
    elapsed = ends.moments() - starts.moments()
    no_midnight_between = ends.opening(True) == starts.opening(True)
    short = timed & (elapsed > 0) & ((elapsed < _SHORTEST_DAY) | no_midnight_between)
    known = (starts.first != MISSING) & (ends.first != MISSING) & (ends.first == ends.last)
    return Problem(_TOO_SHORT, (short & known).nonzero()[0])


def short_steps(dates: Dates, series: Ints) -> list[Problem]:
    """Rows that have moved to the same midnight as an earlier time of their series."""
    if dates.moved is None:
        return []
    moments = dates.moments()
    order = np.lexsort((moments, series))
    order = order[dates.first[order] != MISSING]
    earlier, later = order[:-1], order[1:]
    elapsed = moments[later] - moments[earlier]
    same_day = (dates.first[later] == dates.first[earlier]) | (elapsed < DAY_SECONDS / 4)
    timed = dates.moved[later] | dates.moved[earlier]
    short = (series[later] == series[earlier]) & (elapsed > 0) & same_day & timed
    return [Problem(_TOO_SHORT, later[short])] if short.any() else []
