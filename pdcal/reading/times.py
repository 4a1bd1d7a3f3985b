"""The days of each row, from whichever arguments give them."""

from __future__ import annotations

import re
from typing import Any, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.dates import A_DAY, YEAR_LAST, Column, Dates, as_text, first_value, holds_time, read_dates
from pdcal.calendars.days import EARLIEST, LATEST, is_first_of_month, months_later, timestamps
from pdcal.calendars.fiscal import FiscalCalendar, NamedBy
from pdcal.calendars.labels import CALENDAR_YEARS, parse_label
from pdcal.calendars.periods import (
    CLOSED,
    LONG,
    Times,
    between,
    count_in_series,
    first_in_series,
    read_periods,
    regular_spacing,
    side_in_name,
    within_days,
)
from pdcal.calendars.spacing import FIRST
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Floats, Ints, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import SPAN_YEARS
from pdcal.core.problems import Problem, error
from pdcal.core.ranges import MISSING, Ranges, panel_key, series_of
from pdcal.reading.fields import Fields
from pdcal.reading.fiscal import (
    Calendars,
    level_in_range,
    locate_labels,
    month_ends,
    needs_no_calendar,
    read_labels,
    refuse_calendar_months,
    refuse_labels,
    stated_level,
    transitions,
    with_parts,
)

NEAR = 3
"""Boundaries of long spans that lie so few days apart are taken for slips."""


def read_calendars(fields: Fields) -> Calendars | None:
    """Each row's fiscal calendar, from `calendar=` or from `year_end=` and `named_by=`."""
    given = fields.given
    if "calendar" in given and "year_end" in given:
        raise CalendarizeError("calendar= and year_end= say the same thing twice. Pass one of them.")
    if "named_by" in given and "year_end" not in given:
        raise CalendarizeError(
            "named_by= has no effect without year_end=. Pass that too, or leave it out. A calendar names its own "
            f"years, as in pdcal.FiscalCalendar('MAR', named_by={given['named_by']!r})."
        )
    if "year_end" in given:
        named_by = one_of("named_by", given.get("named_by", "end"), get_args(NamedBy))
        place, values = fields.distinct("year_end")
        column = fields.columns.get("year_end")
        name = None if "named_by" in given else str(column and column[0].name)
        return Calendars.of(place, values if column else [FiscalCalendar(values[0], named_by)], named_by, name)
    if "calendar" not in given:
        return None
    place, values = fields.distinct("calendar")
    calendars = Calendars.of(place, values, "end", None)
    if (values and not calendars.listed) or not ("calendar" in fields.columns or isinstance(values[0], FiscalCalendar)):
        raise CalendarizeError(
            "calendar must be a FiscalCalendar, such as pdcal.FiscalCalendar.nrf(), or a column or a dict by key of "
            "them. For a year of months, year_end='MAR' will do."
        )
    return calendars


def _numbered_sides(
    fields: Fields, series: Ints, calendars: Calendars | None
) -> tuple[dict[str, Column], list[Problem]]:
    """G-Series gives each side as a year and a period in it.

    These become the days that `closed` takes in or leaves out.
    """
    pairs = {side: own for side in ("start", "end") if len(own := fields.columns.get(side, [])) == 2}
    calendars = calendars or Calendars([CALENDAR_YEARS], np.zeros(len(series), dtype=np.int64))
    numbered = set[Any]().union(*(with_parts(own[0], own[1])[1] for own in pairs.values()))
    years, parts = next(iter(pairs.values()))
    level = stated_level(parts.name, fields.given.get("date_format"))
    if numbered and calendars.listed:
        if "month" in str(parts.name).lower() or not re.search("fiscal|fy", str(years.name).lower()):
            refuse_calendar_months("", calendars.listed, "start and end")
        level = level or level_in_range(numbered, calendars.listed[0])
        if level is None or (level == "week" and not calendars.listed[0]._has_weeks):
            raise error("unclear_periods_per_year", name=parts.name)
    with_start, with_end = CLOSED[fields.given.get("closed", "both")]
    days, problems = dict[str, Column](), []
    for side, own in pairs.items():
        times = locate_labels(with_parts(own[0], own[1], level or "year")[0], series, calendars, side, [own[0].name])
        takes_first_day = with_start if side == "start" else not with_end
        days[side] = timestamps(times.start if takes_first_day else np.maximum(times.stop - 1, MISSING))
        problems += times.problems
    return days, problems


def _read_sides(
    fields: Fields, series: Ints, calendars: Calendars | None
) -> tuple[dict[str, tuple[Column, Dates]], list[Problem]]:
    """The dates of `start`, of `end` or of both. Text must have one layout in the two."""
    columns, problems = dict[str, Column](), list[Problem]()
    for side in ("start", "end"):
        own = fields.columns.get(side, [])
        if len(own) == 1:
            columns[side] = own[0]
        elif len(own) == 3:
            year, month, day = (pd.Series(each.array, dtype=object).map(as_text).astype(object) for each in own)
            columns[side] = (year + "-" + month + "-" + day).replace("--", "")
        elif side in fields.columns and (len(own) != 2 or any(map(holds_time, own))):
            raise CalendarizeError(
                f"{side}= takes one column of dates; or two, the year and the period in it; or three, the year, the "
                "month and the day."
            )
        elif own and side not in columns:
            numbered, problems = _numbered_sides(fields, series, calendars)
            columns |= numbered
    found = {}
    for side, column in columns.items():
        others = [own for own in columns.values() if own is not column]
        dates, unreadable = read_dates(column, side, fields.given.get("date_format"), *others)
        found[side] = column, dates
        problems += unreadable
    return found, problems


def _by_lengths(known: Ints, is_end: bool, fields: Fields, series: Ints, written: Floats | None = None) -> Times:
    """By `days=` or `months=`, or else by the months that are `written` in the labels."""
    argument = "days" if "days" in fields.given else "months"
    sign = -1 if is_end else 1
    column: Any = fields.columns.get("days", [None])[0]
    is_a_duration = column is not None and column.dtype.kind == "m"
    if is_a_duration:
        length = np.asarray(pd.TimedeltaIndex(column) / pd.Timedelta(1, "D"))
    else:
        length = fields.numbers(argument) if fields.has_lengths or written is None else written
    bounded = length.clip(-1, 1e9)
    whole = np.rint(bounded)
    # A duration may be an hour out, since clocks change.
    is_good = (whole >= 1) & (whole <= SPAN_YEARS * 366) & (np.abs(bounded - whole) <= is_a_duration / 23)
    steps = np.where(is_good, whole, 0).astype(np.int64) * sign
    other = known + steps
    if argument == "months":  # twelve months may be 52 or 53 weeks, so a row meets another that is within a week
        other = months_later(known, steps)
        taken = np.unique(panel_key(series, known))
        week_before = panel_key(series, other - 7)
        beyond = taken.take(taken.searchsorted(week_before), mode="clip") - week_before
        other = np.where((beyond >= 0) & (beyond <= 14), other - 7 + beyond, other)
    is_good &= (known == MISSING) | ((other >= EARLIEST) & (other <= LATEST))
    other[~is_good | (known == MISSING)] = MISSING
    # The SEC gives a balance a length of 0 quarters.
    wrong = np.flatnonzero(~is_good & ~np.isnan(length) & ((length != 0) | (argument == "days")))
    start, stop = (other, known) if is_end else (known, other)
    return Times(start, stop, [Problem("bad_length", rows=wrong, argument=argument, length=length[wrong])])


def _by_neighbours(column: Column, known: Ints, shift: int, is_end: bool, series: Ints, points: bool) -> Times:
    """Each row reaches to the next date of its series. At the edge it takes one more step, if the dates are regular.

    `shift` is how many days each boundary lies after its date.
    """
    spacing, _ = regular_spacing(column, np.maximum(known - shift, MISSING), series)
    neighbour, by_step = (spacing.previous, spacing.before) if is_end else (spacing.following, spacing.after)
    # Among quarters or years, one that is missing is plain to see.
    step = np.abs(known - shift - by_step)
    has_gap = (
        (neighbour != MISSING) & (by_step != MISSING) & (np.abs(neighbour - by_step) > 80) & (step > 80) & (not points)
    )
    other = np.where((neighbour == MISSING) | has_gap, by_step, neighbour)
    other = np.where(other == MISSING, MISSING, other + shift)
    start, stop = (other, known) if is_end else (known, other)
    if points:
        return Times(start, stop, [], by_neighbours=True)

    # Among bills of like length, one that is twice as long may hide a missing one. So may 15 months among years.
    length = pd.Series(np.where(other == MISSING, np.nan, stop - start))
    usual = length.groupby(series).transform("median")
    in_weeks = count_in_series(series, np.asarray(length % 7 > 0)) == 0  # as 4-5-4 periods are
    is_double = usual.between(28, 33) & ((length - 61).abs() < 5)
    is_like = count_in_series(series, np.asarray(((length / usual - 1).abs() < 0.1 + 0.25 * in_weeks) | is_double))
    is_long = (length > np.minimum((1.75 - 0.2 * in_weeks) * usual, usual + 75)) & (
        3 * is_like >= 2 * count_in_series(series, other != MISSING)
    )
    rows = np.flatnonzero(is_long)
    days = usual.to_numpy()[rows]
    problems = [
        Problem("gap_beside", rows=has_gap.nonzero()[0]),
        Problem("missing_row", rows=rows, days=length.to_numpy()[rows], usual=days, months=(days / 30.44).clip(1)),
    ]
    return Times(start, stop, problems, by_neighbours=True)


def _boundary(dates: Dates, series: Ints, is_end: bool, closed: str | None) -> Ints:
    """The one side of each span that its own date gives. Times around the turns of months end whole months."""
    with_start, with_end = CLOSED[closed or "both"]
    own = dates.midnight(after=with_end if is_end else not with_start)
    if not is_end or closed or dates.seconds is None:
        return own
    nearest = dates.midnight(after=False)
    is_timed = count_in_series(series, dates.seconds > 0) > 0
    for stop in (nearest + 1, nearest):
        is_monthly = count_in_series(series, (nearest != MISSING) & ~is_first_of_month(stop)) == 0
        own = np.where(is_timed & is_monthly & (nearest != MISSING), stop, own)
    return own


def _from_sides(sides: dict[str, tuple[Column, Dates]], fields: Fields, series: Ints, points: bool) -> Times:
    closed = fields.given.get("closed")
    if len(sides) == 2:
        if fields.has_lengths:
            raise CalendarizeError("start=, end= and a length say the same thing twice. Pass two of them.")
        return between(sides["start"][1], sides["end"][1], series, closed or ("both" if points else None))
    ((side, (column, dates)),) = sides.items()
    known = _boundary(dates, series, side == "end", closed)
    if fields.has_lengths:
        times = _by_lengths(known, side == "end", fields, series)
    else:
        with_start, with_end = CLOSED[closed or "both"]
        shift = with_end if side == "end" else not with_start
        times = _by_neighbours(column, known, shift, side == "end", series, points)
        times.problems.extend(within_days(dates, series))
    if side == "end" and not closed and not points and "days" not in fields.given:
        on_firsts = count_in_series(series, (known != MISSING) & ~is_first_of_month(known - 1)) == 0
        times.problems.append(Problem("ends_on_firsts", rows=first_in_series(series, on_firsts & (known != MISSING))))
    return times


def holds_labels(fields: Fields) -> bool:
    """Whether the time is surely written as fiscal labels, and not as dates. Periods may stand among them."""
    period = fields.columns.get("period", [])
    if (
        len(period) != 1
        or period[0].dtype.kind == "M"
        or isinstance(period[0].dtype, pd.PeriodDtype | pd.IntervalDtype)
    ):
        return len(period) > 1 and not holds_time(period[0])
    return any(parse_label(as_text(value)) for value in period[0].drop_duplicates().array[:100])


def read_times(fields: Fields, series: Ints, calendars: Calendars | None, points: bool) -> Times:
    """With `points` the figures are levels, for which a date is enough."""
    closed = fields.given.get("closed")
    date_format = fields.given.get("date_format")
    if closed is not None:
        one_of("closed", closed, CLOSED)
    period = fields.columns.get("period")
    argument = "the index" if fields.time_in_index else "period"
    stop, months = (period and len(period) == 1 and month_ends(period[0], series)) or (None, None)
    if stop is not None and (months is not None or "months" in fields.given):
        return _by_lengths(stop, True, fields, series, months)
    if (
        calendars
        and not holds_labels(fields)
        and all(len(fields.columns.get(side, [])) != 2 for side in ("start", "end"))
    ):
        sample = period and as_text(first_value(period[0]))
        if not period or holds_time(period[0]) or re.match(A_DAY, str(sample)) or re.match(YEAR_LAST, str(sample)):
            end = calendars.listed[0].year_end if calendars.listed else ""
            raise error("calendar_for_dates", month=end if end.isalpha() else "MAR")
    if period is None:
        sides, problems = _read_sides(fields, series, calendars)
        times = _from_sides(sides, fields, series, points)
        return times._replace(problems=problems + times.problems)

    column = period[0]
    if len(period) > (1 if holds_time(column) else 2):
        raise CalendarizeError("period= takes one column, or two: the year, and the quarter, period or week in it.")
    if calendars is None and not holds_time(column):
        if date_format is None and needs_no_calendar(period):
            calendars = Calendars([CALENDAR_YEARS], np.zeros(len(series), dtype=np.int64))
        elif date_format is None or len(period) > 1:
            refuse_labels(column, argument)
    is_start = bool(column.name) and side_in_name(column.name) == FIRST
    if calendars is not None:
        calendars = calendars._replace(has_adjustments=fields.given.get("overlap") == "add")
        times = read_labels(period, series, calendars, argument, points)
    elif isinstance(first_value(column), pd.Period | pd.Interval) or not (is_start or "months" in fields.given):
        times = read_periods(column, series, argument, closed, date_format, points)
    else:
        dates, problems = read_dates(column, argument, date_format)
        times = _from_sides({"start" if is_start else "end": (column, dates)}, fields, series, points)
        return times._replace(problems=problems + times.problems)
    if "months" not in fields.given:
        return times
    longer = _by_lengths(times.stop, True, fields, series)
    return longer._replace(
        problems=[own for own in times.problems if own.code != "month_label_length"] + longer.problems
    )


def year_to_date_times(fields: Fields, series: Ints, calendars: Calendars) -> Times:
    """Each row runs from the start of the fiscal year in which it ends."""
    times = read_times(fields, series, calendars if holds_labels(fields) else None, points=True)
    start, is_dated = np.full(len(series), MISSING), times.stop != MISSING
    for place, calendar in enumerate(calendars.listed):
        rows = is_dated & (calendars.place == place)
        start[rows] = calendar._year_start(times.stop[rows] - 1)
    so_far = times._replace(start=start, stop=np.where(start == MISSING, MISSING, times.stop), order=None)
    # Among months or quarters, a year of under a week so far is the close of a year of 52 or 53 weeks.
    weeks = np.where(start == MISSING, -1, (times.stop - start) // 7)
    is_early = (
        (weeks == 0)
        & (count_in_series(series, (weeks == 1) | (weeks == 2)) == 0)
        & (count_in_series(series, weeks > 2) > 0)
    )
    times.problems.append(Problem("no_calendar", rows=np.flatnonzero(is_dated & (calendars.place < 0))))
    times.problems.append(Problem("just_past_year_end", rows=is_early.nonzero()[0]))
    if len(calendars.listed) > 1:
        times.problems.append(transitions(so_far, series, calendars, np.zeros_like(is_dated), is_dated))
    return so_far


def register_times(fields: Fields, series: Ints, lives: Ranges | None) -> Times:
    """The day that ends with each read.

    A read closes its day, as a stock does. But reads on the firsts of months open theirs, and so give whole months.
    A read on a meter's first day comes before any use, and one on its last day after all of it, so `lives` is cut to
    them.
    """
    columns = [column for argument in ("start", "end", "period") for column in fields.columns.get(argument, [])]
    closed = fields.given.get("closed")
    if (
        len(columns) > 1
        or fields.has_lengths
        or holds_labels(fields)
        or isinstance(first_value(columns[0]), pd.Interval)
    ):
        _, stop, problems, *_ = read_times(fields, series, None, points=True)
    else:
        dates, problems = read_dates(columns[0], "the day of the read", fields.given.get("date_format"))
        opening = dates.midnight(after=False)
        is_a_day = dates.first == dates.last
        opens_its_day = count_in_series(series, (opening != MISSING) & ~(is_first_of_month(opening) & is_a_day)) == 0
        if closed or "start" in fields.columns:
            opens_its_day[:] = one_of("closed", closed or "left", ("left", "right")) == "left"
        stop = np.where(opens_its_day, opening, _boundary(dates, series, True, None))
        if lives is not None:
            life = lives.take(series)
            day = np.where(is_a_day, dates.first, MISSING)
            opens = (day == life.start) & (count_in_series(series, (day != MISSING) & (day < life.start)) == 0)
            closes = (day == life.stop - 1) & (count_in_series(series, day >= life.stop) == 0)
            lives.start[series[opens]] = stop[opens]
            lives.stop[series[closes]] = stop[closes]
        problems += within_days(dates, series)
    return Times(np.maximum(stop - 1, MISSING), stop, problems, by_neighbours=True)


def _snapped(spans: Ranges, distance: int) -> tuple[Ints, Ints]:
    """Move each run of close boundaries to its best-attested one, and give the starts and the stops."""
    days = np.append(spans.start, spans.stop)
    sides = np.arange(2 * len(spans)) < len(spans)
    keys, row, place = np.unique(panel_key(np.tile(spans.series, 2), days), return_index=True, return_inverse=True)
    starts, stops = np.bincount(place, sides), np.bincount(place, ~sides)
    dates = pd.DataFrame(
        {"run": (np.diff(keys, prepend=keys[0]) > distance).cumsum(), "joins_spans": starts * stops > 0}
    )
    dates = dates.assign(uses=starts + stops, is_month_start=is_first_of_month(days[row]), earliness=-days[row])
    best = dates.sort_values(list(dates.columns)).drop_duplicates("run", keep="last")
    moved = -best["earliness"].to_numpy()[dates["run"]][place]
    return moved[: len(spans)], moved[len(spans) :]


def snap(times: Times, series: Ints, distance: int) -> Times:
    """`snap=`: treat a series' boundaries that lie up to so many days apart as one."""
    if not len(series):
        return times
    start, stop = _snapped(Ranges(series, times.start, times.stop), distance)
    shift = np.maximum(np.abs(start - times.start), np.abs(stop - times.stop))
    lost = np.flatnonzero((shift > distance) | ((start == stop) & (times.start < times.stop)))
    moved = shift.nonzero()[0]
    was = np.column_stack([times.start, times.stop])[moved]
    problems = [
        Problem("snapped_too_far", rows=lost, snap=distance),
        Problem("snapped", rows=moved, snap=distance, was=was),
    ]
    return Times(start, stop, times.problems + problems, times.by_neighbours)


def without_slips(times: Times, series: Ints, spans: Ranges) -> Times:
    """In a series whose rows overlap, boundaries a few days apart would lose those days' amount, or make a spike of it.

    So they are snapped, unless a short row or a run of such boundaries shows that single days matter there.
    `spans` are the same rows, sorted.
    """
    keys = np.sort(np.append(spans.start_key, spans.stop_key), kind="stable")
    apart = np.diff(keys)
    suspects = np.intersect1d(series_of(keys[1:][(apart > 0) & (apart <= NEAR)]), spans.overlapping())
    rows = np.flatnonzero(
        mask_of(suspects, int(series.max()) + 1)[series] & (times.start != MISSING) & (times.stop > times.start)
    )
    if not len(rows):
        return times
    own = Ranges(series[rows], times.start[rows], times.stop[rows])
    old = np.array([own.start, own.stop])
    new = np.array(_snapped(own, NEAR))
    matters = (own.length < LONG) | (np.abs(new - old) > NEAR)
    new = np.where(np.isin(panel_key(own.series, new), panel_key(own.series, new)[matters]), old, new)
    start = times.start.copy()
    stop = times.stop.copy()
    moved = (new != old).any(axis=0)
    start[rows], stop[rows] = new
    return Times(
        start,
        stop,
        [*times.problems, Problem("mistyped_date", rows=rows[moved], was=old.T[moved])],
        times.by_neighbours,
    )
