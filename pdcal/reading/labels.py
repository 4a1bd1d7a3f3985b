"""Spans from fiscal labels, through the calendar that the user names."""

from __future__ import annotations

import re
from typing import NamedTuple, get_args

import numpy as np

from pdcal.calendars.dates import Column, as_text, distinct
from pdcal.calendars.days import MISSING
from pdcal.calendars.fiscal import FiscalCalendar, Level, month_number, whole_number
from pdcal.calendars.labels import WHOLE_YEAR, Part, Year, level_in_name, parse_label, parse_part
from pdcal.calendars.times import Times
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.reading.source import Source

_LEVELS: tuple[Level, ...] = get_args(Level)
_EXAMPLES = "such as 'FY24', '2023-24', 'Q3 2024', 'FY24 P07' or '2024-W05'"


_OTHERWISE = "Split a code such as 202405 into a year and a number; dates need no calendar."


class Calendars(NamedTuple):
    """The calendar of each row: one for all, or a place in the list (-1 where the row has none)."""

    calendars: list[FiscalCalendar]
    place: Ints | None = None


def read_calendars(source: Source, calendar: object, year_end: object) -> Calendars | None:
    if calendar is not None and year_end is not None:
        raise CalendarizeError("calendar= and year_end= say the same thing twice. Pass one of them.")
    if isinstance(calendar, FiscalCalendar):
        return Calendars([calendar])
    if calendar is not None:
        is_column = source.has(calendar) or (not isinstance(calendar, str | type) and hasattr(calendar, "__len__"))
        place, found = distinct(source.get(calendar, "calendar")) if is_column else (None, [calendar])
        if not all(isinstance(each, FiscalCalendar) for each in found):
            raise CalendarizeError(
                "calendar must be a FiscalCalendar, such as pdcal.FiscalCalendar.nrf(), or a column of them. "
                "For a year of months, year_end='MAR' will do."
            )
        return Calendars(found, place)  # type: ignore[arg-type]
    if year_end is None:
        return None
    is_column = source.has(year_end) or (hasattr(year_end, "__len__") and not isinstance(year_end, str))
    if month_number(year_end) or not is_column:
        return Calendars([FiscalCalendar(year_end)])  # type: ignore[arg-type]
    place, found = distinct(source.get(year_end, "year_end"))
    months = [month_number(value) for value in found]
    known = sorted({month for month in months if month})
    return Calendars(
        [FiscalCalendar(m) for m in known], np.array([known.index(m) if m else -1 for m in [*months, None]])[place]
    )


def refuse_labels(column: Column, argument: str) -> None:
    """Raise if a column holds fiscal labels, for which no calendar was named."""
    sample = [as_text(value) for value in column.dropna().array[:1]]
    if not sample or not sample[0] or parse_label(sample[0]) is None:
        return
    # 2001-02 is February 2001 among other months, and a fiscal year among other pairs of years.
    texts = [as_text(value) or "" for value in distinct(column)[1]]
    if any(re.fullmatch(r"\d{4}\D\d\d", text) and parse_label(text) is None for text in texts):
        return
    raise CalendarizeError(
        f"{argument} holds labels such as {sample[0]!r}, which do not say which days they cover. Pass year_end= "
        "(such as 'MAR', or 'DEC' for calendar periods) or calendar=pdcal.FiscalCalendar(...), or convert them "
        "to Periods."
    )


def _level_of_numbers(column: Column, numbers: list[int], years: int, calendar: FiscalCalendar) -> Level:
    """Whether plain numbers count quarters, periods or weeks. The column's name and its range must not disagree."""
    named, largest = level_in_name(column.name), max(numbers)
    periods = len(calendar._period_edges("period")) - 1
    like_quarters = largest == 4 and years > 1
    ranged: Level | None = (
        "week" if largest > 14 else "period" if largest == periods else "quarter" if like_quarters else None
    )
    if re.search("month", str(column.name), re.IGNORECASE) and calendar.year_end != "DEC" and calendar._weeks is None:
        raise CalendarizeError(
            f"period: in {column.name!r}, 1 could count as January or as the fiscal year's first month. Use the "
            f"months' "
            "names, or call the column 'period' if they are fiscal."
        )
    if named == "period" and ranged == "quarter":
        named = ranged = None
    if (level := named or ranged) is None:
        raise CalendarizeError(
            f"period: the numbers in {column.name!r} could count fiscal quarters, periods or weeks. Write them as "
            "'Q1', 'P1' or 'W1', or call the column 'quarter' or 'week' if that is what it holds."
        )
    return level


def _parse(columns: list[Column], calendar: FiscalCalendar) -> tuple[Ints, list[str], list[tuple[Year, Part] | None]]:
    """Each row's place among the distinct labels, their texts, and what each says."""
    place, values = distinct(columns[0])
    texts = [as_text(value) or str(value) for value in values]
    labels = [parse_label(text) for text in texts]
    if len(columns) == 1:
        return place, texts, labels
    part_place, part_values = distinct(columns[1])
    numbers = [whole_number(value) for value in part_values]
    plain = [number for number in numbers if number is not None]
    level = _level_of_numbers(columns[1], plain, len(values), calendar) if plain else "year"
    parts = [parse_part(str(v)) if n is None else Part(level, n) for v, n in zip(part_values, numbers, strict=True)]
    known = (place >= 0) & (part_place >= 0)
    pairs, place[known] = np.unique((place * len(parts) + part_place)[known], return_inverse=True)
    place[~known] = -1
    listed = [divmod(pair, len(parts)) for pair in pairs.tolist()]
    joined = [(labels[i], parts[j]) for i, j in listed]
    return (
        place,
        [f"{texts[i]} {as_text(part_values[j]) or part_values[j]}" for i, j in listed],
        [(label[0], part) if label and label[1] == WHOLE_YEAR and part else None for label, part in joined],
    )


def _place(part: Part, calendar: FiscalCalendar) -> int:
    return (part.number - (month_number(calendar.year_end) or 0) - 1) % 12 + 1 if part.from_january else part.number


def _locate(calendar: FiscalCalendar, labels: list[tuple[Year, Part] | None]) -> tuple[Ints, Ints]:
    """The days of each label, and then of a missing one. `MISSING` where the calendar has no such period."""
    start, stop = np.full((2, len(labels) + 1), MISSING)
    for level in _LEVELS:
        for own, is_calendar in ((calendar, False), (FiscalCalendar("DEC"), True)):
            chosen = [
                (i, year.number + (0 if year.straddles else own._lag), _place(part, own), part.to_date)
                for i, (year, part) in ((i, label) for i, label in enumerate(labels) if label)
                if (part.level, year.is_calendar) == (level, is_calendar)
                and not (year.straddles and own.year_end == "DEC")
                if not (part.to_date or part.from_january) or len(own._period_edges("period")) == 13
            ]
            if chosen:
                at, ending, number, to_date = np.array(chosen, dtype=np.int64).T
                exists = (number >= 1) & (number <= own._count(level, ending))
                start[at[exists]] = own._boundary(level, ending, np.where(to_date, 0, number - 1))[exists]
                stop[at[exists]] = own._boundary(level, ending, number)[exists]
    return start, stop


def read_labels(columns: list[Column], calendars: Calendars, argument: str) -> Times:
    """Read a column of labels, or a column of years and one of their parts."""
    own, rows = calendars.calendars, len(columns[0])
    place, texts, labels = _parse(columns, own[0] if own else FiscalCalendar("DEC"))
    which = np.zeros(rows, dtype=np.int64) if calendars.place is None else calendars.place
    days = np.array([*(_locate(calendar, labels) for calendar in own), np.full((2, len(labels) + 1), MISSING)])
    start, stop = days[which, 0, place], days[which, 1, place]
    wrong = ((start == MISSING) & (place >= 0)).nonzero()[0]

    def explain(case: int) -> str:
        row = wrong[case]
        text, label = texts[place[row]], labels[place[row]]
        if which[row] < 0:
            return "its year_end or calendar is missing, or is not a month such as 'MAR' or 3. Correct it."
        if label is None:
            return f"{argument} is {text!r}, which is not a fiscal label {_EXAMPLES}. {_OTHERWISE}"
        return f"{argument} is {text!r}, but the calendar has no such period in that year. Correct one of them."

    return Times(start, stop, [Problem(explain, wrong)])
