"""Spans from fiscal labels, through the calendar that the user names."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, get_args

import numpy as np

from pdcal.calendars.dates import Column, read_day
from pdcal.calendars.days import MISSING
from pdcal.calendars.fiscal import FiscalCalendar
from pdcal.calendars.labels import TRANSITION, Label, Part
from pdcal.calendars.layouts import Level
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Ints
from pdcal.core.problems import Each, Problem, Reason
from pdcal.reading.fiscal.changed_year_end import possible_transitions
from pdcal.reading.fiscal.label_columns import (
    Labels,
    is_written_month,
    parse_column,
    plain_numbers,
    with_codes,
    with_months,
    with_parts,
)
from pdcal.reading.fiscal.levels import level_of_numbers
from pdcal.reading.fiscal.month_labels import read_month_labels
from pdcal.reading.fiscal.row_calendars import CALENDAR_YEARS, Calendars
from pdcal.reading.fiscal.year_names import year_name_warnings

_LEVELS: tuple[Level, ...] = get_args(Level)


def _can_mean(label: Label, calendar: FiscalCalendar) -> bool:
    if label.year.of_month or (label.year.straddles and calendar.year_end == "DEC"):
        return False
    if label.part.from_january:
        return calendar._layout.has_named_months
    return not label.part.to_date or calendar._layout.periods_per_year == 12


def _ending_year(label: Label, calendar: FiscalCalendar) -> int:
    return label.year.number if label.year.straddles else label.year.number + calendar._lag


def _number_in_year(part: Part, calendar: FiscalCalendar) -> int:
    """The part's number, counted from the start of the fiscal year."""
    return (part.number - calendar._layout.end.month - 1) % 12 + 1 if part.from_january else part.number


def _locate(fiscal: FiscalCalendar, labels: list[Label | None]) -> tuple[Ints, Ints]:
    """The start and stop of each label. `MISSING` where the calendar has no such period."""
    start = np.full(len(labels), MISSING)
    stop = np.full(len(labels), MISSING)
    for level, is_calendar in product(_LEVELS, (False, True)):
        calendar = CALENDAR_YEARS if is_calendar else fiscal
        chosen = {
            at: label
            for at, label in enumerate(labels)
            if label
            and label.part.level == level
            and label.year.is_calendar == is_calendar
            and _can_mean(label, calendar)
        }
        ending = np.array([_ending_year(label, calendar) for label in chosen.values()], dtype=np.int64)
        number = np.array([_number_in_year(label.part, calendar) for label in chosen.values()], dtype=np.int64)
        exists = (number >= 1) & (number <= calendar._layout.count(level, ending))
        if not exists.any():
            continue
        passed_before = np.where([label.part.to_date for label in chosen.values()], 0, number - 1)
        places = np.array(list(chosen))[exists]
        start[places] = calendar._layout.boundary(level, ending[exists], passed_before[exists])
        stop[places] = calendar._layout.boundary(level, ending[exists], number[exists])
    return start, stop


def _why_no_days(argument: str, text: str, calendar: FiscalCalendar | None, label: Label | None) -> str:
    if calendar is None:
        return (
            "its year_end or calendar is missing, cannot be read, or reads two ways as '04-05' does. Write a month "
            "as 'MAR' or 3, and a day as '5 April'. A dict must name every series, with tuples in the order of by=."
        )
    if label is None and is_written_month(text):
        return (
            f"{argument} is {text!r}, which could be a calendar month or a period of the fiscal year. Write the month "
            f"as 'CY{text[:4]}M{text[5:]}' or as a pd.Period, and the fiscal period as 'FY{text[:4]} P{text[5:]}'."
        )
    if label is None and TRANSITION.match(text):
        return (
            f"{argument} is {text!r}, which does not say how long the transition period is. Label its own months, as "
            "'2H24' or '4Q24' do, or give each row's days with start= and end=."
        )
    if label is None:
        return (
            f"{argument} is {text!r}, which is not a fiscal label such as 'FY24', '2023-24', 'Q3 2024', 'FY24 P07' or "
            "'2024-W05'. Correct it; dates need no calendar."
        )
    cure = "Correct one of them."
    if label.part.level == "week" and not calendar._layout.has_weeks:
        cure = "For weeks pass one that has them, such as calendar=pdcal.FiscalCalendar.iso()."
    return f"{argument} is {text!r}, but the calendar has no such period in that year. {cure}"


def _objects(items: list[Label | None] | list[FiscalCalendar] | list[str]) -> np.ndarray[Any, Any]:
    """An array with an entry for each item, and a last one, None, that serves the place -1."""
    return np.fromiter([*items, None], dtype=object)


def locate_labels(labels: Labels, series: Ints, calendars: Calendars, argument: str) -> Times:
    """Each row's span, by its label and its calendar."""
    listed = calendars.calendars
    # A row for each calendar and a column for each label. The last row and column serve the place -1.
    starts = np.full((len(listed) + 1, len(labels.parsed) + 1), MISSING)
    stops = starts.copy()
    for at, calendar in enumerate(listed):
        starts[at, :-1], stops[at, :-1] = _locate(calendar, labels.parsed)
    for at, period in labels.periods.items():
        first, last = read_day(period, argument)
        starts[:, at], stops[:, at] = first, last + 1
    calendar_place = calendars.places(len(series))
    by_month = read_month_labels(labels, series, calendars, argument)
    start = np.maximum(starts[calendar_place, labels.place], by_month.start)
    stop = np.maximum(stops[calendar_place, labels.place], by_month.stop)

    unexplained = (start == MISSING) & (labels.place >= 0)
    for problem in by_month.invalid_rows:
        unexplained[problem.rows] = False
    wrong = unexplained.nonzero()[0]
    why = Each(
        partial(_why_no_days, argument),
        _objects(labels.texts)[labels.place[wrong]],
        _objects(listed)[calendar_place[wrong]],
        _objects(labels.parsed)[labels.place[wrong]],
    )
    no_days = Problem(Reason("{why_label_has_no_days}", why_label_has_no_days=why), wrong)
    return Times(start, stop, [no_days, *by_month.invalid_rows], by_month.problems)


def read_labels(columns: list[Column], series: Ints, calendars: Calendars, argument: str, all_stocks: bool) -> Times:
    """Read a column of labels or codes, or a column of years and one of their parts."""
    listed = calendars.calendars or [CALENDAR_YEARS]
    labels = parse_column(columns[0])
    if len(columns) == 1:
        labels = with_codes(with_months(labels, listed), columns[0].name, listed, argument)
    else:
        numbers = plain_numbers(columns[1])
        level = level_of_numbers(columns[1].name, numbers, len(labels.texts), listed[0]) if numbers else "year"
        labels = with_parts(labels, columns[1], level)
    times = locate_labels(labels, series, calendars, argument)
    warnings = year_name_warnings(labels, [column.name for column in columns], calendars)
    if not all_stocks:
        warnings += possible_transitions(labels, times, series, calendars)
    return replace(times, problems=times.problems + warnings)
