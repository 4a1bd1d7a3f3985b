"""The warnings for regular dates that are commonly meant in two ways, and the names that say which."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import Literal

import numpy as np

from pdcal.calendars.days import MISSING, is_first_of_month, month_of, weekday_of
from pdcal.core.arrays import Ints
from pdcal.core.problems import Problem, Reason

_START_NAME = re.compile(r"start|begin|commenc|\bw ?c\b")
_END_NAME = re.compile(r"\b(week|wk|month|quarter|qtr|year|fy|period)?end(s|ed|ing|date|dt)?\b|\bw ?e\b|\bfye\b")


class Ambiguity(IntEnum):
    """How dates were read, where another reading is common."""

    NONE = 0
    ENDS_OF_WEEKS = 1
    FIRST_MONTHS = 2
    WITHIN_PERIODS = 3
    FIRST_DAYS = 4
    SINGLE_DAYS = 5
    FISCAL_ENDS = 6
    LABELS_OF_RESAMPLE = 7
    LATE_IN_MONTHS = 8


# How the dates were read, and what a table's owner can do about it.
_WORDS = {
    Ambiguity.ENDS_OF_WEEKS: (
        "are read as the last days of spans of {days} days, but could be the first",
        "Pass them as end= with days={days} to confirm this, or as start= with days={days}.",
    ),
    Ambiguity.FIRST_MONTHS: (
        "are read as the first days of their spans, but could name the months in which those end",
        "Pass them as start= to confirm this. If they name the last month, pass end=dates.to_period('M'); if the day "
        "after the last, pass them as end= with closed='left'.",
    ),
    Ambiguity.WITHIN_PERIODS: (
        "are read as the calendar months, quarters or years in which they fall",
        "Convert them with .to_period('M'), 'Q' or 'Y' to confirm this. If spans end or start on them, as bills do, "
        "pass them as end= or start=.",
    ),
    Ambiguity.FIRST_DAYS: (
        "are read as the first days of spans of {days} days, but could be the last",
        "Pass them as start= to confirm this, or as end=.",
    ),
    Ambiguity.SINGLE_DAYS: (
        "are read as single days, with gaps where days are missing",
        "Convert them with .to_period('D') to confirm this, or pass them as end= if each row runs from the one before.",
    ),
    Ambiguity.FISCAL_ENDS: (
        "are read as the last days of fiscal periods of whole weeks, and this one is taken to have {days} days",
        "To be sure, pass them as end= with each row's days=. If they are first days, pass them as start=.",
    ),
    Ambiguity.LABELS_OF_RESAMPLE: (
        "are read as the last days of their spans, but with this frequency resample labels spans by their first",
        "If they come from resample, pass start=df.index; if they are last days, pass end=df.index.",
    ),
    Ambiguity.LATE_IN_MONTHS: (
        "fall late on the last days of months, so they could end those months or, as midnights further east, start "
        "the next",
        "Drop the time with .normalize() if they end them, or convert them to the local zone with .tz_convert().",
    ),
}
_CURE_WITHOUT_ARGUMENTS = (
    "Say which days each value covers with an IntervalIndex, or with Periods: .to_period('W-SAT') gives the weeks from "
    "Sunday to Saturday in which the dates fall, and .to_period('Q') their quarters."
)


def side_in_name(name: object) -> Literal["start", "end"] | None:
    """The side of their spans that dates mark, if they are called something like week_start or PeriodEnding."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    words = re.sub(r"[^a-z]+", " ", spaced.lower())
    if _START_NAME.search(words):
        return "start"
    return "end" if _END_NAME.search(words) else None


def ambiguity_of_spans(day: Ints, start: Ints, stop: Ints) -> Ints:
    """Which readings of evenly spaced dates are commonly meant in another way."""
    length = np.where(start == MISSING, 0, stop - start)
    ambiguity = np.full(len(day), int(Ambiguity.NONE))

    # Fiscal quarters and years are known by their ends, unless the day is one on which weeks often start.
    weeks = (stop == day + 1) & (length > 0) & (length % 7 == 0)
    whole_months = is_first_of_month(start) & is_first_of_month(stop)
    could_start = (length < 91) | ((length < 364) & np.isin(weekday_of(day), (0, 6)))
    ambiguity[weeks & could_start & ~whole_months] = Ambiguity.ENDS_OF_WEEKS

    # Quarters and years commonly start in January, April, July or October. Other months often name the end.
    from_first_month = whole_months & (day - start < 7) & (length > 62)
    ambiguity[from_first_month & (month_of(day) % 3 != 0)] = Ambiguity.FIRST_MONTHS
    return ambiguity


def warnings_of(ambiguity: Ints, length: Ints, rows: Ints, argument: str, has_arguments: bool) -> list[Problem]:
    """A problem for each ambiguity. Without `has_arguments`, as in a pattern, there is no `start=` or `end=`."""
    problems = []
    for kind, (reading, cure) in _WORDS.items():
        cases = ambiguity == kind
        if cases.any():
            template = f"the dates of {{argument}} {reading}. {cure if has_arguments else _CURE_WITHOUT_ARGUMENTS}"
            problems.append(
                Problem(Reason(template, argument=argument, days=length[cases]), rows[cases], action="kept")
            )
    return problems
