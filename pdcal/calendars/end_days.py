"""End dates that belong to the next span, where `closed=` does not say: bills' read dates, and firsts of months."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import MISSING, is_first_of_month, show
from pdcal.calendars.row_dates import Dates
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Bools, Ints, changes, find, locate, mark
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import Ranges, line

_SHARED_DAYS = (
    "it is read without its end date, {end}: rows end on the day that the next one starts, so that day is counted in "
    "the later row only. Pass closed='left' to confirm this, or closed='right' to count it in the earlier row."
)
_FIRST_TO_FIRST = (
    "it runs from the first of a month to the first of another, so it is read as whole months, without its end date, "
    "{end}. Pass closed='left' to confirm this, or closed='both' to include that day."
)
ONE_SHARED_DAY = (
    "it starts on the day that another row ends, unlike the rest of its series, so both rows include that day. "
    "Correct the date or pass snap=1; if the rows do share the day, pass closed='both'."
)


def meetings(spans: Ranges, shift: int, count: int) -> Ints:
    """How many of each series' sorted spans are followed by one that starts `shift` days after their stop."""
    start_key, wanted = spans.start_key, line(spans.series, spans.stop + shift)
    firsts = changes(start_key).nonzero()[0]
    starts = start_key[firsts]
    # Only the spans that reach the next later start need a search. Few do in a table of year-to-date figures.
    next_start = np.append(starts, np.iinfo(np.int64).max)[1:].repeat(np.diff(firsts, append=len(spans)))
    reaching = (wanted >= next_start).nonzero()[0]
    is_met = starts[locate(starts, wanted[reaching])] == wanted[reaching]
    return np.bincount(spans.series[reaching[is_met]], minlength=count)


def _starts_on_a_last_day(spans: Ranges) -> Bools:
    """Which spans begin with the last day of an earlier one, and go on beyond it."""
    several_days = spans.length > 1
    last_days = np.sort(line(spans.series, spans.stop - 1)[several_days])
    return find(last_days, spans.start_key)[1] & several_days


def _firsts_to_firsts(times: Times, ends: Dates) -> Ints:
    """The rows that run from the first of a month to the first of a later one."""
    rows = is_first_of_month(ends.first).nonzero()[0]
    rows = rows[is_first_of_month(times.start[rows])]
    if not len(rows):
        return rows
    start, end = times.start[rows], ends.first[rows]
    single_day = ends.last[rows] == end
    at_midnight = True if ends.seconds is None else ends.seconds[rows] == 0
    return rows[(start < end) & single_day & at_midnight]


class _Habits(NamedTuple):
    """For each series, what its spans say of their end dates."""

    shares_days: Bools
    """Bills are read on one day, which then ends one bill and starts the next."""
    shares_by_chance: Bools
    """One coincidence is no such convention."""
    may_omit_ends: Bools
    """It shares no days by convention, and no span shows that its end date is included."""


def _habits(spans: Ranges, shared: Ints, is_timed: Bools) -> _Habits:
    """`shared` counts each series' spans whose last day starts another. A series with times of day has no habit."""
    count = len(shared)
    adjacent = meetings(spans, 0, count)
    from_firsts = spans.take(is_first_of_month(spans.start))
    whole_months = np.bincount(from_firsts.series[is_first_of_month(from_firsts.stop)], minlength=count)
    mostly_shared = ~is_timed & (shared > adjacent)
    few_rows = np.bincount(spans.series, minlength=count) <= 3
    shares_days = mostly_shared & (shared >= whole_months) & ((shared > 1) | few_rows)
    return _Habits(
        shares_days=shares_days,
        shares_by_chance=mostly_shared & ~shares_days,
        may_omit_ends=~is_timed & ~shares_days & (adjacent == 0) & (whole_months == 0),
    )


def _all_have_a_neighbour(touches: Bools, count: int) -> bool:
    """Whether each of so many sorted spans touches the one before or the one after. `touches` is for each pair."""
    has_neighbour = np.zeros(count, dtype=bool)
    has_neighbour[1:] = touches
    has_neighbour[:-1] |= touches
    return bool(has_neighbour.all())


def without_end_days(times: Times, ends: Dates, series: Ints, timed: Bools | None) -> Times:
    """Leave out the end dates that belong to what comes next: a shared read date, or the first of a month."""
    rows = Ranges(series, times.start, times.stop)
    order = rows.order()
    spans = rows.take(order)
    unchanged = Times(times.start, times.stop, times.invalid_rows, times.problems, order)
    same_series = spans.series[1:] == spans.series[:-1]
    any_overlap = (same_series & (spans.start[1:] < spans.stop[:-1])).any()
    # A span that the next one touches includes its last day, and so its series omits no first of a month.
    touches = same_series & (spans.start[1:] == spans.stop[:-1])
    touches &= spans.stop[:-1] > spans.start[:-1]  # as in `meetings`, a span that covers no day does not count
    if not any_overlap and _all_have_a_neighbour(touches, len(spans)):
        return unchanged

    count = int(spans.series[-1]) + 1
    to_firsts = _firsts_to_firsts(times, ends)
    if len(to_firsts):
        to_firsts = to_firsts[~mark(spans.series[touches.nonzero()[0]], count)[series[to_firsts]]]
    shared = meetings(spans, -1, count) if any_overlap else np.zeros(count, dtype=np.int64)
    may_change = (shared > 0) | mark(series[to_firsts], count)
    if not may_change.any():
        return unchanged

    spans = spans.take(may_change[spans.series])
    habits = _habits(spans, shared, np.zeros(count, dtype=bool) if timed is None else mark(series[timed], count))
    to_firsts = to_firsts[habits.may_omit_ends[series[to_firsts]]]
    if not len(to_firsts) and not (habits.shares_days | habits.shares_by_chance).any():
        return unchanged
    sharing = (habits.shares_days[series] & (times.stop != MISSING)).nonzero()[0]
    stop, midnight = times.stop.copy(), ends.closing(False)
    stop[sharing], stop[to_firsts] = midnight[sharing], midnight[to_firsts]
    by_chance = habits.shares_by_chance[series]
    if by_chance.any():
        by_chance &= _starts_on_a_last_day(Ranges(series, times.start, stop))
    problems = [
        Problem(Reason(_SHARED_DAYS, end=Each(show, midnight[sharing])), sharing, action="changed"),
        Problem(Reason(_FIRST_TO_FIRST, end=Each(show, midnight[to_firsts])), to_firsts, action="changed"),
        Problem(ONE_SHARED_DAY, by_chance.nonzero()[0], action="kept"),
    ]
    return replace(times, stop=stop, problems=times.problems + problems)
