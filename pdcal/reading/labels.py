"""Spans from fiscal labels, through the calendar that the user names."""

from __future__ import annotations

import re
from functools import partial
from itertools import product
from typing import NamedTuple, get_args

import numpy as np

from pdcal.calendars.dates import Column, as_text, distinct, first_value
from pdcal.calendars.days import MISSING
from pdcal.calendars.fiscal import FiscalCalendar, Level, month_number, whole_number
from pdcal.calendars.labels import WHOLE_YEAR, Label, Part, level_in_name, parse_label, parse_part
from pdcal.calendars.times import Times
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Each, Problem, Reason
from pdcal.reading.source import Source

_LEVELS: tuple[Level, ...] = get_args(Level)
CALENDAR_YEARS = FiscalCalendar("DEC")


class Calendars(NamedTuple):
    """The calendar of each row: one for all, or a place in the list (-1 where the row has none)."""

    calendars: list[FiscalCalendar]
    place: Ints | None = None


class _Labels(NamedTuple):
    """The distinct labels of a column, or of a pair of columns."""

    place: Ints
    """Where each row's label stands among them, or -1."""
    texts: list[str]
    parsed: list[Label | None]


def _is_column(source: Source, given: object) -> bool:
    return source.has(given) or (hasattr(given, "__len__") and not isinstance(given, str))


def _from_calendar(source: Source, calendar: object) -> Calendars:
    if isinstance(calendar, FiscalCalendar):
        return Calendars([calendar])
    if _is_column(source, calendar) and not isinstance(calendar, type):
        place, found = distinct(source.get(calendar, "calendar"))
        if all(isinstance(each, FiscalCalendar) for each in found):
            return Calendars(found, place)
    raise CalendarizeError(
        "calendar must be a FiscalCalendar, such as pdcal.FiscalCalendar.nrf(), or a column of them. "
        "For a year of months, year_end='MAR' will do."
    )


def _from_year_end(source: Source, year_end: object) -> Calendars:
    if month_number(year_end) or not _is_column(source, year_end):
        return Calendars([FiscalCalendar(year_end)])  # type: ignore[arg-type]
    place, found = distinct(source.get(year_end, "year_end"))
    months = [month_number(value) for value in found]
    known = sorted({month for month in months if month})
    calendar_of_value = [known.index(month) if month else -1 for month in months]
    return Calendars([FiscalCalendar(month) for month in known], np.array([*calendar_of_value, -1])[place])


def read_calendars(source: Source, calendar: object, year_end: object, named_by: object) -> Calendars | None:
    if calendar is not None and year_end is not None:
        raise CalendarizeError("calendar= and year_end= say the same thing twice. Pass one of them.")
    if calendar is not None:
        return _from_calendar(source, calendar)
    if year_end is not None:
        return _from_year_end(source, year_end)
    return None


def refuse_labels(column: Column, argument: str) -> None:
    """Raise if a column holds fiscal labels, for which no calendar was named."""
    sample = as_text(first_value(column))
    if not sample or parse_label(sample) is None:
        return
    # 2001-02 is February 2001 among other months, and a fiscal year among other pairs of years.
    texts = [as_text(value) or "" for value in distinct(column)[1]]
    if any(re.fullmatch(r"\d{4}\D\d\d", text) and parse_label(text) is None for text in texts):
        return
    raise CalendarizeError(
        f"{argument} holds labels such as {sample!r}, which do not say which days they cover. Pass year_end= "
        "(such as 'MAR', or 'DEC' for calendar periods) or calendar=pdcal.FiscalCalendar(...), or convert them "
        "to Periods."
    )


def _level_in_range(largest: int, years: int, calendar: FiscalCalendar) -> Level | None:
    """What the largest of the plain numbers says that they count."""
    if largest > 14:
        return "week"
    if largest == calendar._periods_per_year:
        return "period"
    if largest == 4 and years > 1:
        return "quarter"
    return None


def _level_of_numbers(column: Column, numbers: list[int], years: int, calendar: FiscalCalendar) -> Level:
    """Whether plain numbers count quarters, periods or weeks. The column's name and its range must not disagree."""
    if re.search("month", str(column.name), re.IGNORECASE) and calendar.year_end != "DEC" and calendar._weeks is None:
        raise CalendarizeError(
            f"period: in {column.name!r}, 1 could count as January or as the fiscal year's first month. Use the "
            "months' names, or call the column 'period' if they are fiscal."
        )
    by_name = level_in_name(column.name)
    by_range = _level_in_range(max(numbers), years, calendar)
    level = by_name or by_range
    if level is None or (by_name == "period" and by_range == "quarter"):
        raise CalendarizeError(
            f"period: the numbers in {column.name!r} could count fiscal quarters, periods or weeks. Write them as "
            "'Q1', 'P1' or 'W1', or call the column 'quarter' or 'week' if that is what it holds."
        )
    return level


def _parse_column(column: Column) -> _Labels:
    place, values = distinct(column)
    texts = [as_text(value) or str(value) for value in values]
    return _Labels(place, texts, [parse_label(text) for text in texts])


def _join_parts(years: _Labels, column: Column, calendar: FiscalCalendar) -> _Labels:
    """Put a column of years together with a column of their quarters, periods or weeks."""
    part_place, values = distinct(column)
    numbers = [whole_number(value) for value in values]
    plain = [number for number in numbers if number is not None]
    level = _level_of_numbers(column, plain, len(years.texts), calendar) if plain else "year"
    parts = [
        parse_part(str(value)) if number is None else Part(level, number)
        for value, number in zip(values, numbers, strict=True)
    ]
    known = (years.place >= 0) & (part_place >= 0)
    pair_of_row = years.place * len(parts) + part_place
    pairs, inverse = np.unique(pair_of_row[known], return_inverse=True)
    place = np.full(len(known), -1)
    place[known] = inverse

    texts: list[str] = []
    parsed: list[Label | None] = []
    for pair in pairs.tolist():
        year_at, part_at = divmod(pair, len(parts))
        label, part = years.parsed[year_at], parts[part_at]
        texts.append(f"{years.texts[year_at]} {as_text(values[part_at]) or values[part_at]}")
        parsed.append(Label(label.year, part) if label and label.part == WHOLE_YEAR and part else None)
    return _Labels(place, texts, parsed)


def _can_mean(label: Label, calendar: FiscalCalendar) -> bool:
    if label.year.straddles and calendar.year_end == "DEC":
        return False
    counts_months = label.part.to_date or label.part.from_january
    return not counts_months or calendar._periods_per_year == 12


def _ending_year(label: Label, calendar: FiscalCalendar) -> int:
    return label.year.number if label.year.straddles else label.year.number + calendar._lag


def _number_in_year(part: Part, calendar: FiscalCalendar) -> int:
    """The part's number, counted from the start of the fiscal year."""
    if not part.from_january:
        return part.number
    last_month = month_number(calendar.year_end) or 0
    return (part.number - last_month - 1) % 12 + 1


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
        if not chosen:
            continue
        ending = np.array([_ending_year(label, calendar) for label in chosen.values()], dtype=np.int64)
        number = np.array([_number_in_year(label.part, calendar) for label in chosen.values()], dtype=np.int64)
        to_date = np.array([label.part.to_date for label in chosen.values()])
        exists = (number >= 1) & (number <= calendar._count(level, ending))
        places = np.array(list(chosen))[exists]
        start[places] = calendar._boundary(level, ending, np.where(to_date, 0, number - 1))[exists]
        stop[places] = calendar._boundary(level, ending, number)[exists]
    return start, stop


def _why_no_days(argument: str, text: str, has_calendar: bool, is_label: bool) -> str:
    if not has_calendar:
        return "its year_end or calendar is missing, or is not a month such as 'MAR' or 3. Correct it."
    if not is_label:
        return (
            f"{argument} is {text!r}, which is not a fiscal label such as 'FY24', '2023-24', 'Q3 2024', 'FY24 P07' or "
            "'2024-W05'. Split a code such as 202405 into a year and a number; dates need no calendar."
        )
    return f"{argument} is {text!r}, but the calendar has no such period in that year. Correct one of them."


def read_labels(columns: list[Column], calendars: Calendars, argument: str) -> Times:
    """Read a column of labels, or a column of years and one of their parts."""
    listed = calendars.calendars
    labels = _parse_column(columns[0])
    if len(columns) > 1:
        labels = _join_parts(labels, columns[1], listed[0] if listed else CALENDAR_YEARS)

    # A row for each calendar and a column for each label. The last row and column serve the place -1.
    starts = np.full((len(listed) + 1, len(labels.parsed) + 1), MISSING)
    stops = starts.copy()
    for at, calendar in enumerate(listed):
        starts[at, :-1], stops[at, :-1] = _locate(calendar, labels.parsed)
    calendar_place = np.zeros_like(labels.place) if calendars.place is None else calendars.place
    start, stop = starts[calendar_place, labels.place], stops[calendar_place, labels.place]

    wrong = ((start == MISSING) & (labels.place >= 0)).nonzero()[0]
    texts = np.array(labels.texts, dtype=object)[labels.place[wrong]]
    is_label = np.array([label is not None for label in labels.parsed])[labels.place[wrong]]
    why = Each(partial(_why_no_days, argument), texts, calendar_place[wrong] >= 0, is_label)
    return Times(start, stop, [Problem(Reason("{why_label_has_no_days}", why_label_has_no_days=why), wrong)])
