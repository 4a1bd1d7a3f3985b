"""`estimated=` and `prefer=`: which rows give way to others that describe the same days."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct
from pdcal.calendars.labels import estimate_in_label, estimate_in_mark
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, Reason
from pdcal.reading.names import shown
from pdcal.reading.source import Source
from pdcal.reading.time_columns import TimeColumns

_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "", "reported")
_UNCLEAR = (
    "estimated is {given}, which is neither true nor false. Use True and False, marks such as 'E' and 'A' or labels "
    "such as 'FY25E', or pass a comparison such as estimated=df['source'] == 'broker'."
)
_FINAL_OR_FORECAST = (
    "estimated is 'F', which on a bill may mean a final read or a forecast. Pass a comparison, such as "
    "estimated=df['read'] == 'E'."
)
_NEAR_MISS = (
    "its {column} is {given}, which prefer= does not list, so it ranks last. If the listed {listed} was meant for it, "
    "correct that; otherwise add it to the list."
)


class Estimated(NamedTuple):
    flags: Bools | None
    """For each row. None if no row is an estimate."""
    invalid_rows: list[Problem]


def read_estimated(source: Source, given: object, of_bills: bool) -> Estimated:
    """From True, False or a column. A blank is an actual."""
    if isinstance(given, bool | np.bool_):
        return Estimated(np.ones(len(source), dtype=bool) if given else None, [])
    place, values = distinct(source.get(given, "estimated"))
    meanings = [_is_estimate(value) for value in values]
    flags = np.array([*map(bool, meanings), False])[place]
    unclear = np.array([meaning is None for meaning in meanings] + [False])[place].nonzero()[0]
    written = np.array([shown(value) for value in values], dtype=object)[place[unclear]]
    invalid_rows = [Problem(Reason(_UNCLEAR, given=written), unclear)]
    if of_bills:
        is_f = [isinstance(value, str) and value.strip().upper() == "F" for value in values]
        invalid_rows.append(Problem(_FINAL_OR_FORECAST, np.array([*is_f, False])[place].nonzero()[0]))
    return Estimated(flags if flags.any() else None, invalid_rows)


def _is_estimate(value: object) -> bool | None:
    word = str(value if isinstance(value, bool | np.bool_) else as_text(value) or "").strip().casefold()
    if word in _YES + _NO:
        return word in _YES
    by_mark = estimate_in_mark(word)
    return estimate_in_label(word) if by_mark is None else by_mark


def estimated_by_labels(time: TimeColumns, has_calendar: bool) -> Estimated:
    """Rows whose label is marked, as "FY25E" is."""
    if time.period is None or time.period[0].dtype.kind not in "OU" or time.is_dated(has_calendar):
        return Estimated(None, [])
    place, values = distinct(time.period[0])
    marked = np.array([isinstance(value, str) and bool(estimate_in_label(value)) for value in values] + [False])
    return Estimated(marked[place] if marked.any() else None, [])


class Preference(NamedTuple):
    rank: Ints | None
    """For each row: the lower wins."""
    problems: list[Problem]


def read_prefer(source: Source, given: object) -> Preference:
    """With several columns, the first decides first. A label that is not listed comes after those that are."""
    if given is None:
        return Preference(None, [])
    if not isinstance(given, Mapping) or not given:
        raise CalendarizeError(
            "prefer= takes a column and its labels, best first, as {'concept': ['Revenues', 'Sales']}."
        )
    rank = np.zeros(len(source), dtype=np.int64)
    problems: list[Problem] = []
    for name, order in given.items():
        listed = list(order) if isinstance(order, list | tuple | pd.Index | np.ndarray) else [order]
        if not listed or not all(isinstance(label, Hashable) for label in listed):
            raise CalendarizeError(f"prefer[{name!r}] must list that column's labels, best first.")
        column_rank, near_misses = _ranks(source.get(name, "prefer"), listed)
        rank = rank * (len(listed) + 1) + column_rank
        problems += near_misses
    return Preference(rank, problems)


def _ranks(column: Column, listed: list[Hashable]) -> tuple[Ints, list[Problem]]:
    place, values = distinct(column)
    tidy = [value.strip() if isinstance(value, str) else value for value in values]
    ranks = [listed.index(value) if value in listed else len(listed) for value in tidy]
    # One list may serve many tables, so an absent label is no error. But it may be a slip for one that is there.
    absent = {str(label).casefold(): label for label in listed if label not in tidy}
    problems = []
    for at, value in enumerate(tidy):
        close = difflib.get_close_matches(str(value).casefold(), absent, 1, 0.8) if value not in listed else []
        if close:
            reason = Reason(_NEAR_MISS, column=column.name, given=shown(value), listed=shown(absent[close[0]]))
            problems.append(Problem(reason, (place == at).nonzero()[0][:1], action="kept"))
    return np.array([*ranks, len(listed)])[place], problems
