"""The days of each row, from whichever arguments give them."""

from __future__ import annotations

import re
from typing import Any, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.dates import A_DAY, YEAR_LAST, Column, Dates, as_text, by_row, first_value, holds_time
from pdcal.calendars.days import EARLIEST, LATEST, is_first_of_month, months_later, timestamps
from pdcal.calendars.fiscal import FiscalCalendar, NamedBy, read_year_ends
from pdcal.calendars.labels import CALENDAR_YEARS, parse_label
from pdcal.calendars.periods import (
    LONG,
    Panel,
    Times,
    between,
    flag_within_days,
    lies_after,
    read_periods,
    regular_spacing,
    side_in_name,
)
from pdcal.calendars.spacing import FIRST
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Floats, Ints, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import SPAN_YEARS
from pdcal.core.problems import error
from pdcal.core.ranges import MISSING, Ranges, panel_key, series_of
from pdcal.reading.fields import Fields
from pdcal.reading.fiscal import (
    Calendars,
    flag_transitions,
    level_in_range,
    locate_labels,
    month_ends,
    needs_no_calendar,
    read_labels,
    refuse_calendar_months,
    refuse_labels,
    stated_level,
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
    argument = "year_end" if "year_end" in given else "calendar"
    if argument not in given:
        return None
    named_by = one_of("named_by", given.get("named_by", "end"), get_args(NamedBy))
    place, values = fields.distinct(argument)
    column = fields.columns.get(argument)
    if column:  # it may hold year ends, calendars or both
        ends = read_year_ends([None if isinstance(value, FiscalCalendar) else value for value in values])
        values = [FiscalCalendar(str(end), named_by) if end else value for value, end in zip(values, ends, strict=True)]
    elif argument == "year_end":
        values = [FiscalCalendar(values[0], named_by)]
    listed = list(dict.fromkeys(own for own in values if isinstance(own, FiscalCalendar)))
    if argument == "calendar" and values and not listed:
        raise CalendarizeError(
            "calendar must be a FiscalCalendar, such as pdcal.FiscalCalendar.nrf(), or a column or a dict by key of "
            "them. For a year of months, year_end='MAR' will do."
        )
    place = by_row(place, (listed.index(own) if isinstance(own, FiscalCalendar) else -1 for own in values), -1)
    return Calendars(listed, place, None if given.keys() & {"calendar", "named_by"} else str(column and column[0].name))


def _numbered_sides(fields: Fields, panel: Panel, calendars: Calendars | None) -> dict[str, Column]:
    """G-Series gives each side as a year and a period in it.

    These become the days that `closed` takes in or leaves out.
    """
    pairs = {side: own for side in ("start", "end") if len(own := fields.columns.get(side, [])) == 2}
    calendars = calendars or Calendars([CALENDAR_YEARS], np.zeros_like(panel.series))
    numbered = set[Any]().union(*(with_parts(years, parts)[1] for years, parts in pairs.values()))
    years, parts = next(iter(pairs.values()))
    level = stated_level(parts.name, fields.given.get("date_format"))
    if numbered and calendars.listed:
        if "month" in str(parts.name).lower() or not re.search("fiscal|fy", str(years.name).lower()):
            refuse_calendar_months("", calendars.listed, "start and end")
        level = level or level_in_range(numbered, calendars.listed[0])
        if level is None or (level == "week" and not calendars.listed[0]._has_weeks):
            raise error("unclear_periods_per_year", name=parts.name)
    days = dict[str, Column]()
    for side, (years, parts) in pairs.items():
        times = locate_labels(with_parts(years, parts, level or "year")[0], panel, calendars, side, [years.name])
        takes_last_day = lies_after(side, fields.given.get("closed"))
        days[side] = timestamps(np.maximum(times.stop - 1, MISSING) if takes_last_day else times.start)
    return days


def _side_columns(fields: Fields, panel: Panel, calendars: Calendars | None) -> dict[str, Column]:
    """One column of dates for `start`, for `end` or for each."""
    columns = dict[str, Column]()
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
            columns |= _numbered_sides(fields, panel, calendars)
    return columns


def _by_lengths(known: Ints, is_end: bool, fields: Fields, panel: Panel, written: Floats | None = None) -> Times:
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
        taken = np.unique(panel_key(panel.series, known))
        week_before = panel_key(panel.series, other - 7)
        beyond = taken.take(taken.searchsorted(week_before), mode="clip") - week_before
        other = np.where((beyond >= 0) & (beyond <= 14), other - 7 + beyond, other)
    is_good &= (known == MISSING) | ((other >= EARLIEST) & (other <= LATEST))
    other[~is_good | (known == MISSING)] = MISSING
    # The SEC gives a balance a length of 0 quarters.
    is_wrong = ~is_good & ~np.isnan(length) & ((length != 0) | (argument == "days"))
    panel.flag("bad_length", is_wrong, argument=argument, length=length)
    return Times(other, known, panel) if is_end else Times(known, other, panel)


def _by_neighbours(column: Column, known: Ints, shift: int, is_end: bool, panel: Panel, points: bool) -> Times:
    """Each row reaches to the next date of its series. At the edge it takes one more step, if the dates are regular.

    `shift` is how many days each boundary lies after its date.
    """
    spacing, _ = regular_spacing(column, np.maximum(known - shift, MISSING), panel.series)
    neighbour, by_step = (spacing.previous, spacing.before) if is_end else (spacing.following, spacing.after)
    # Among quarters or years, one that is missing is plain to see.
    step = np.abs(known - shift - by_step)
    has_gap = (
        (neighbour != MISSING) & (by_step != MISSING) & (np.abs(neighbour - by_step) > 80) & (step > 80) & (not points)
    )
    other = np.where((neighbour == MISSING) | has_gap, by_step, neighbour)
    other = np.where(other == MISSING, MISSING, other + shift)
    start, stop = (other, known) if is_end else (known, other)
    if not points:
        panel.flag("gap_beside", has_gap)
        _flag_missing_rows(np.where(other == MISSING, np.nan, stop - start), panel)
    return Times(start, stop, panel, by_neighbours=True)


def _flag_missing_rows(length: Floats, panel: Panel) -> None:
    """Among bills of like length, one that is twice as long may hide a missing one. So may 15 months among years."""
    usual = pd.Series(length).groupby(panel.series).transform("median").to_numpy()
    in_weeks = ~panel.any(length % 7 > 0)  # as 4-5-4 periods are
    is_double = (usual >= 28) & (usual <= 33) & (np.abs(length - 61) < 5)
    is_like = (np.abs(length / usual - 1) < 0.1 + 0.25 * in_weeks) | is_double
    is_long = length > np.minimum((1.75 - 0.2 * in_weeks) * usual, usual + 75)
    is_long &= 3 * panel.count(is_like) >= 2 * panel.count(~np.isnan(length))
    panel.flag("missing_row", is_long, days=length, usual=usual, months=(usual / 30.44).clip(1))


def _boundary(dates: Dates, panel: Panel, side: str, closed: str | None) -> Ints:
    """The one side of each span that its own date gives. Times around the turns of months end whole months."""
    own = dates.midnight(lies_after(side, closed))
    if side == "start" or closed or dates.seconds is None:
        return own
    nearest = dates.midnight(after=False)
    is_timed = panel.any(dates.seconds > 0) & (nearest != MISSING)
    for stop in (nearest + 1, nearest):
        own = np.where(is_timed & ~panel.any((nearest != MISSING) & ~is_first_of_month(stop)), stop, own)
    return own


def _from_sides(columns: dict[str, Column], fields: Fields, panel: Panel, points: bool, argument: str = "") -> Times:
    """From the dates of "start", of "end" or of both. Text must have one layout in the two."""
    closed = fields.given.get("closed")
    dates = {}
    for side, column in columns.items():
        others = [own for own in columns.values() if own is not column]
        dates[side] = panel.read_dates(column, argument or side, fields.given.get("date_format"), *others)
    if len(columns) == 2:
        if fields.has_lengths:
            raise CalendarizeError("start=, end= and a length say the same thing twice. Pass two of them.")
        return between(dates["start"], dates["end"], panel, closed or ("both" if points else None))
    ((side, column),) = columns.items()
    known = _boundary(dates[side], panel, side, closed)
    if fields.has_lengths:
        times = _by_lengths(known, side == "end", fields, panel)
    else:
        times = _by_neighbours(column, known, lies_after(side, closed), side == "end", panel, points)
        flag_within_days(dates[side], panel)
    if side == "end" and not closed and not points and "days" not in fields.given:
        on_firsts = ~panel.any((known != MISSING) & ~is_first_of_month(known - 1))
        panel.flag_first("ends_on_firsts", on_firsts & (known != MISSING))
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
        one_of("closed", closed, ("both", "left", "right", "neither"))
    panel = Panel(series)
    period = fields.columns.get("period")
    argument = "the index" if fields.time_in_index else "period"
    stop, months = (period and len(period) == 1 and month_ends(period[0], series)) or (None, None)
    if stop is not None and (months is not None or "months" in fields.given):
        return _by_lengths(stop, True, fields, panel, months)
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
        return _from_sides(_side_columns(fields, panel, calendars), fields, panel, points)

    column = period[0]
    if len(period) > (1 if holds_time(column) else 2):
        raise CalendarizeError("period= takes one column, or two: the year, and the quarter, period or week in it.")
    if calendars is None and not holds_time(column):
        if date_format is None and needs_no_calendar(period):
            calendars = Calendars([CALENDAR_YEARS], np.zeros_like(series))
        elif date_format is None or len(period) > 1:
            refuse_labels(column, argument)
    is_start = bool(column.name) and side_in_name(column.name) == FIRST
    if calendars is not None:
        calendars = calendars._replace(has_adjustments=fields.given.get("overlap") == "add")
        times = read_labels(period, series, calendars, argument, points)
    elif isinstance(first_value(column), pd.Period | pd.Interval) or not (is_start or "months" in fields.given):
        times = read_periods(column, series, argument, closed, date_format, points)
    else:
        return _from_sides({"start" if is_start else "end": column}, fields, panel, points, argument)
    if "months" not in fields.given:
        return times
    panel.problems = [own for own in times.panel.problems if own.code != "month_label_length"]
    return _by_lengths(times.stop, True, fields, panel)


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
    panel = times.panel
    panel.flag("no_calendar", is_dated & (calendars.place < 0))
    panel.flag("just_past_year_end", (weeks == 0) & ~panel.any((weeks == 1) | (weeks == 2)) & panel.any(weeks > 2))
    if len(calendars.listed) > 1:
        flag_transitions(so_far, calendars, np.zeros_like(is_dated), is_dated)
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
        _, stop, panel, *_ = read_times(fields, series, None, points=True)
    else:
        panel = Panel(series)
        dates = panel.read_dates(columns[0], "the day of the read", fields.given.get("date_format"))
        opening = dates.midnight(after=False)
        is_a_day = dates.first == dates.last
        opens_its_day = ~panel.any((opening != MISSING) & ~(is_first_of_month(opening) & is_a_day))
        if closed or "start" in fields.columns:
            opens_its_day[:] = one_of("closed", closed or "left", ("left", "right")) == "left"
        stop = np.where(opens_its_day, opening, _boundary(dates, panel, "end", None))
        if lives is not None:
            life = lives.take(series)
            day = np.where(is_a_day, dates.first, MISSING)
            opens = (day == life.start) & ~panel.any((day != MISSING) & (day < life.start))
            closes = (day == life.stop - 1) & ~panel.any(day >= life.stop)
            lives.start[series[opens]] = stop[opens]
            lives.stop[series[closes]] = stop[closes]
        flag_within_days(dates, panel)
    return Times(np.maximum(stop - 1, MISSING), stop, panel, by_neighbours=True)


def _snapped(series: Ints, old: Ints, distance: int) -> Ints:
    """Move each run of close boundaries to its best-attested one. `old` has a row of starts and one of stops."""
    days = old.ravel()
    keys, row, place = np.unique(panel_key(series, old).ravel(), return_index=True, return_inverse=True)
    starts, stops = (np.bincount(side, minlength=len(keys)) for side in place.reshape(2, -1))
    dates = pd.DataFrame(
        {"run": (np.diff(keys, prepend=keys[0]) > distance).cumsum(), "joins_spans": starts * stops > 0}
    )
    dates = dates.assign(uses=starts + stops, is_month_start=is_first_of_month(days[row]), earliness=-days[row])
    best = dates.sort_values(list(dates.columns)).drop_duplicates("run", keep="last")
    return -best["earliness"].to_numpy()[dates["run"]][place].reshape(2, -1)


def snap(times: Times, series: Ints, distance: int) -> Times:
    """`snap=`: treat a series' boundaries that lie up to so many days apart as one."""
    if not len(series):
        return times
    old = np.array(times[:2])
    start, stop = new = _snapped(series, old, distance)
    shift = np.abs(new - old).max(axis=0)
    times.panel.flag(
        "snapped_too_far", (shift > distance) | ((start == stop) & (times.start < times.stop)), snap=distance
    )
    times.panel.flag("snapped", shift > 0, snap=distance, was=old.T)
    return Times(start, stop, times.panel, times.by_neighbours)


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
    old = np.array([times.start[rows], times.stop[rows]])
    new = _snapped(series[rows], old, NEAR)
    keys = panel_key(series[rows], new)
    matters = (old[1] - old[0] < LONG) | (np.abs(new - old) > NEAR)
    start, stop = days = np.array(times[:2])
    days[:, rows] = np.where(np.isin(keys, keys[matters]), old, new)
    times.panel.flag("mistyped_date", (start != times.start) | (stop != times.stop), was=np.transpose(times[:2]))
    return Times(start, stop, times.panel, times.by_neighbours)
