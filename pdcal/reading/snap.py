"""`snap=`: treating boundaries that lie a few days apart as one."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING, show, show_span
from pdcal.calendars.frequency import MONTH
from pdcal.calendars.times import Times, distinct_dates
from pdcal.core.arrays import Ints, changes
from pdcal.core.problems import Problem
from pdcal.core.ranges import line


def snapped_days(series: Ints, start: Ints, stop: Ints, distance: int) -> tuple[Ints, Ints]:
    """Move each run of close boundaries to its best-attested one.

    That is one where a span ends and another starts; then the one that most rows use; then a month's first day.
    """
    count = len(series)
    own_series, day, place = distinct_dates(np.tile(series, 2), np.concatenate([start, stop]))
    cluster = (np.diff(line(own_series, day), prepend=-(1 << 40)) > distance).cumsum() - 1
    starts, stops = (np.bincount(side[side >= 0], minlength=len(day)) for side in (place[:count], place[count:]))
    merit = ((starts > 0) & (stops > 0)) * 4 * count + (starts + stops) * 2 + MONTH.has_boundary(day)
    best = (merit == np.maximum.reduceat(merit, changes(cluster).nonzero()[0])[cluster]).nonzero()[0]
    moved = np.append(day[best[changes(cluster[best])]][cluster], MISSING)[place]
    return moved[:count], moved[count:]


def snap_times(times: Times, series: Ints, distance: int) -> Times:
    if (times.start == MISSING).all() and (times.stop == MISSING).all():
        return times
    start, stop = snapped_days(series, times.start, times.stop, distance)
    shift = np.maximum(np.abs(start - times.start), np.abs(stop - times.stop))
    lost = ((shift > distance) | ((start == stop) & (times.start < times.stop))).nonzero()[0]
    rows = shift.nonzero()[0]

    def explain(case: int) -> str:
        first, after = times.start[rows[case]], times.stop[rows[case]]
        was = show(max(first, after - 1)) if MISSING in (first, after) else show_span(first, after)
        return f"snap={distance} moved it from {was}."

    invalid = Problem(f"snap={distance} would swallow it, or move it further than that. Lower snap.", lost)
    problem = Problem(explain, rows, action="changed", warn=False)
    return Times(start, stop, [*times.invalid_rows, invalid], [*times.problems, problem])
