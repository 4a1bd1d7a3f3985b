"""What the table says of each row beside its days and its value: its kind, vintage, source, and series' life."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct, holds_time, read_dates
from pdcal.calendars.days import timestamps
from pdcal.calendars.labels import marks_an_estimate
from pdcal.core.arguments import is_number, near_matches, one_of
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS
from pdcal.core.problems import Problem
from pdcal.core.ranges import FAR, MISSING, Ranges
from pdcal.reading.fields import Fields, KindName
from pdcal.reading.source import plain

KIND_NAMES: tuple[str, ...] = get_args(KindName)
"""In the order of `KINDS`. "cumulative" is a year so far, or without a calendar a register."""

_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "", "reported")


def for_each_column(given: object, columns: Any, argument: str, default: object) -> list[Any]:
    """One setting for each column, from one for all or from a dict by column."""
    if not isinstance(given, Mapping):
        return [given] * len(columns)
    for name in given.keys() - set(columns):
        cure = "A dict goes by column: give a Series just one." if len(columns) == 1 else near_matches(name, columns)
        raise CalendarizeError(f"{argument} names {name!r}, which is not a column being converted, nor an item. {cure}")
    return [given.get(name, default) for name in columns]


def read_kinds(fields: Fields, key: Ints, shape: tuple[int, int], columns: Any) -> tuple[Ints, list[Problem]]:
    """For each series, the place of its kind in `KINDS`; and the rows whose own kind is unknown or another."""
    problems, given = [], fields.given.get("kind", "flow")
    if "kind" in fields.columns:
        place, values = fields.distinct("kind")
        own = np.append(pd.Index(KIND_NAMES).get_indexer(pd.Index(map(plain, values), dtype=object)), -1)[place]
        kinds = np.zeros((shape[0], 1), dtype=np.int64)
        known = np.flatnonzero(own >= 0)[::-1]
        kinds[key[known], 0] = own[known]  # a series' first row has the last word
        cells = np.fromiter([*values, None], dtype=object)[place]
        every = Problem("bad_kind", None, np.arange(len(key)), cell=cells, first=np.array(KIND_NAMES)[kinds[key, 0]])
        problems = [
            every.take(own < 0),
            Problem("mixed_kinds", None, every.rows, **every.data).take((own >= 0) & (own != kinds[key, 0])),
        ]
    else:
        try:
            for name in given.values() if isinstance(given, Mapping) else [given]:
                one_of("kind", name, KIND_NAMES)
        except CalendarizeError as cause:
            raise CalendarizeError(
                f"{cause} For a margin, a rate or a price, say what it is a ratio to: per={{'margin': 'revenue'}}."
            ) from None
        listed = for_each_column(given, columns, "kind", "flow") if isinstance(given, Mapping) else [given]
        kinds = np.array([KIND_NAMES.index(name) for name in listed])
    if "calendar" not in fields.given and "year_end" not in fields.given:
        kinds = np.where(kinds == KIND_NAMES.index("cumulative"), len(KINDS) - 1, kinds)
    return np.broadcast_to(kinds, shape).ravel(), problems


def changes_of_unit(column: Column, key: Ints) -> Problem:
    """The rows whose currency or unit is not the first of their key."""
    place, labels = distinct(column)
    units = [own if own in ("GBp", "ZAc") else plain(own) for own in labels]  # only their case shows pence and cents
    place = np.append(pd.factorize(pd.Series(units, dtype=object))[0], -1)[place]
    first = np.zeros(int(key.max(initial=0)) + 1, dtype=np.int64)
    known = np.flatnonzero(place >= 0)[::-1]
    first[key[known]] = known
    rows = np.flatnonzero((place >= 0) & (place != place[first[key]]))
    cell, other = (column.take(own).to_numpy(object) for own in (rows, first[key[rows]]))
    return Problem("unit_changes", rows=rows, name=column.name, cell=cell, first=other)


def read_vintage(column: Column, date_format: str | None) -> tuple[Ints, pd.Index[Any], list[Problem]]:
    """Each row's rank from oldest to newest, or -1 where it has none; and the vintages in that order."""
    problems: list[Problem] = []
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.dtype.ordered:
        column = pd.Index(column.to_numpy(object))
    if column.dtype.kind not in "iufbM" and not isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        dates, problems = read_dates(column, "vintage", date_format)  # text does not sort by date
        if any(problems) and date_format is not None:  # it may be written in another way than the spans' dates
            dates, problems = read_dates(column, "vintage")
        column = timestamps(dates.first)
        if dates.seconds is not None:
            column += pd.to_timedelta(dates.seconds, unit="s")
    rank, labels = pd.factorize(column, sort=True)
    return (
        rank.astype(np.int64, copy=False),
        pd.Index(labels),
        [*problems, Problem("no_vintage", rows=np.flatnonzero(rank < 0))],
    )


def _is_estimate(value: object) -> bool | None:
    word = str(value if isinstance(value, bool | np.bool_) else as_text(value) or "?").casefold()
    return word in _YES if word in _YES + _NO else marks_an_estimate(word)


def read_estimated(fields: Fields) -> tuple[Bools | None, list[Problem]]:
    """Which rows are estimates, by `estimated=` or else by labels such as "FY25E". None if no row is."""
    if "estimated" not in fields.given:
        period = fields.columns.get("period", [None])[0]
        if period is None or period.dtype.kind not in "OU" or (holds_time(period) and period.dtype != object):
            return None, []
        place, values = distinct(period)
        flags = np.array([*(isinstance(value, str) and bool(marks_an_estimate(value)) for value in values), False])[
            place
        ]
        return (flags if flags.any() else None), []
    place, values = fields.distinct("estimated")
    # On a bill, F may mean a final read or a forecast.
    meanings = [
        None if fields.given.get("true_up") and plain(value) == "f" else _is_estimate(value) for value in values
    ]
    flags = np.array([*map(bool, meanings), False])[place]
    unclear = np.array([*(own is None for own in meanings), False])[place]
    cells = np.fromiter(values, dtype=object)[place[unclear]]
    return (flags if flags.any() else None), [Problem("bad_estimate_mark", rows=unclear.nonzero()[0], cell=cells)]


def read_preference(fields: Fields) -> tuple[Ints, list[Problem]]:
    """Each row's rank by `prefer=`: the lower wins. The first column decides first, and unlisted labels come last."""
    rank, problems = np.zeros(len(fields), dtype=np.int64), []
    for column, (name, order) in zip(fields.columns["prefer"], fields.given["prefer"].items(), strict=True):
        listed = list(order) if pd.api.types.is_list_like(order) else [order]
        if not listed or not all(map(pd.api.types.is_hashable, listed)):
            raise CalendarizeError(f"prefer[{name!r}] must list that column's labels, best first.")
        place, values = distinct(column)
        values = [value.strip() if isinstance(value, str) else value for value in values]
        ranks = [listed.index(value) if value in listed else len(listed) for value in [*values, None]]
        rank = rank * (len(listed) + 1) + np.array(ranks)[place]
        # One list may serve many tables, so an absent label is no error. But it may be a slip for one that is there.
        absent = {str(label).casefold(): label for label in listed if label not in values}
        for at, value in enumerate(values):
            for close in (
                difflib.get_close_matches(str(value).casefold(), absent, 1, 0.8) if value not in listed else ()
            ):
                problems.append(
                    Problem("nearly_preferred", rows=np.flatnonzero(place == at)[:1], cell=value, listed=absent[close])
                )
    return rank, problems


def read_amount(fields: Fields, argument: str) -> Floats | None:
    """`alterability`, `relative_error` or `rollover` for each row. None if it is not given, or is 0."""
    given = fields.given.get(argument)
    if argument in fields.columns:
        return fields.numbers(argument)
    if given is not None and not (is_number(given) and given >= 0 and (given or argument != "rollover")):
        raise CalendarizeError(f"{argument}={given!r} must be a number above 0, or a column of them.")
    return fields.numbers(argument) if given else None


def read_lives(fields: Fields, key: Ints, key_count: int) -> tuple[Ranges, list[Problem]]:
    """`active=`: for each key, from the earliest first day in its rows to the latest last day."""
    sides, problems = [], []
    for argument, endless, pattern in ("opened", -FAR, "0001"), ("closed_on", FAR, r"2[2-9]\d\d|[3-9]\d{3}"):
        place, values = fields.distinct(argument) if argument in fields.given else (key, [None] * (key_count or 1))
        # Databases write the year 1 for "always", and one from 2200 on for "still open".
        is_endless = np.array(
            [bool(re.search(rf"(^|\D)({pattern})(\D|$|1231|0101)", as_text(own) or str(own)[:10])) for own in values],
            bool,
        )
        cells = pd.Index(values, dtype=object, tupleize_cols=False)
        date_format = (
            fields.given.get("date_format")
            if argument in fields.columns
            else "%Y"
            if len(as_text(values[0])) == 4
            else None
        )
        dates, unreadable = read_dates(cells.where(~is_endless), "active", date_format)
        for problem in filter(len, unreadable):
            if argument not in fields.columns:
                raise CalendarizeError(f"active={values[0]!r} is not a date. Write it like '2024-03-31'.")
            case = pd.Index(np.asarray(problem.rows)).get_indexer(pd.Index(place))
            problems.append(
                Problem(problem.code, None, np.flatnonzero(case >= 0), **problem.take(case[case >= 0]).data)
            )
        day = np.where(dates.first == MISSING, np.nan, dates.first if argument == "opened" else dates.last + 1)
        day = np.append(np.where(is_endless, endless, day), np.nan)[place]
        of_keys = pd.Series(day).groupby(key).agg("min" if argument == "opened" else "max")
        sides.append(of_keys.reindex(range(key_count)).fillna(endless).to_numpy(np.int64))
    lives = Ranges.numbered(*sides)
    return lives, [*problems, Problem("closes_before_opening", rows=(lives.length <= 0)[key].nonzero()[0])]
