"""`snap=`: treating boundaries that lie a few days apart as one."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING, show_known
from pdcal.calendars.end_days import ONE_SHARED_DAY
from pdcal.calendars.frequency import MONTH
from pdcal.calendars.row_times import Times, distinct_dates
from pdcal.core.arrays import Ints, changes
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import line


def snapped_days(series: Ints, start: Ints, stop: Ints, distance: int) -> tuple[Ints, Ints]:
    """Move each run of close boundaries to its best-attested one.

    That is one where a span ends and another starts; then the one that most rows use; then a month's first day.
    """
    count = len(series)
    boundaries = distinct_dates(np.tile(series, 2), np.concatenate([start, stop]))
    day = boundaries.day
    opens_run = np.diff(line(boundaries.series, day), prepend=-(1 << 40)) > distance
    run = opens_run.cumsum() - 1

    start_place, stop_place = boundaries.place[:count], boundaries.place[count:]
    starts = np.bincount(start_place[start_place >= 0], minlength=len(day))
    stops = np.bincount(stop_place[stop_place >= 0], minlength=len(day))
    # Each term outweighs those after it.
    merit = np.where((starts > 0) & (stops > 0), 4 * count, 0) + 2 * (starts + stops) + MONTH.has_boundary(day)
    best_merit = np.maximum.reduceat(merit, opens_run.nonzero()[0])
    best = (merit == best_merit[run]).nonzero()[0]
    earliest_best = best[changes(run[best])]
    moved = boundaries.by_row(day[earliest_best][run])
    return moved[:count], moved[count:]


def snap_times(times: Times, series: Ints, distance: int) -> Times:
    if (times.start == MISSING).all() and (times.stop == MISSING).all():
        return times
    start, stop = snapped_days(series, times.start, times.stop, distance)
    shift = np.maximum(np.abs(start - times.start), np.abs(stop - times.stop))
    swallowed = (start == stop) & (times.start < times.stop)
    lost = Problem(
        Reason("snap={snap} would swallow it, or move it further than that. Lower snap.", snap=distance),
        ((shift > distance) | swallowed).nonzero()[0],
    )
    rows = shift.nonzero()[0]
    was = Each(show_known, times.start[rows], times.stop[rows])
    moved = Problem(
        Reason("snap={snap} moved it from {was}.", snap=distance, was=was), rows, action="changed", warn=False
    )
    uncured = [problem for problem in times.problems if problem.code != ONE_SHARED_DAY]
    return Times(start, stop, [*times.invalid_rows, lost], [*uncured, moved])
