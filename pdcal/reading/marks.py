"""What the table says of each row beside its days and its value: its kind, vintage, source, and series' life."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, as_text, by_row, distinct, holds_time, read_dates
from pdcal.calendars.days import timestamps
from pdcal.calendars.labels import marks_an_estimate
from pdcal.calendars.periods import Panel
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


def _first_of_key(values: Ints, is_known: Bools, key: Ints) -> Ints:
    """For each key, the first of its known values, or 0."""
    first = np.zeros(key.max(initial=0) + 1, dtype=np.int64)
    first[key[is_known][::-1]] = values[is_known][::-1]
    return first


def read_kinds(fields: Fields, panel: Panel, shape: tuple[int, int], columns: Any) -> Ints:
    """For each series, the place of its kind in `KINDS`. The panel's series are the keys."""
    given = fields.given.get("kind", "flow")
    if "kind" in fields.columns:
        place, values = fields.distinct("kind")
        own = by_row(place, pd.Index(KIND_NAMES).get_indexer(pd.Index(map(plain, values), dtype=object)), -1)
        kinds = _first_of_key(own, own >= 0, panel.series)[:, np.newaxis]
        first = kinds[panel.series, 0]
        data = {"cell": by_row(place, values, None), "first": np.array(KIND_NAMES)[first]}
        panel.flag("bad_kind", own < 0, **data)
        panel.flag("mixed_kinds", (own >= 0) & (own != first), **data)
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
    return np.full(shape, kinds).ravel()


def flag_changes_of_unit(column: Column, panel: Panel) -> None:
    """The rows whose currency or unit is not the first of their key."""
    place, labels = distinct(column)
    units = [own if own in ("GBp", "ZAc") else plain(own) for own in labels]  # only their case shows pence and cents
    unit = by_row(place, pd.factorize(pd.Series(units, dtype=object))[0], -1)
    first = _first_of_key(np.arange(len(unit)), unit >= 0, panel.series)[panel.series]
    if (differs := (unit >= 0) & (unit != unit[first])).any():
        cells = column.to_numpy(object)
        panel.flag("unit_changes", differs, name=column.name, cell=cells, first=cells[first])


def read_vintage(column: Column, date_format: str | None, panel: Panel) -> tuple[Ints, pd.Index[Any]]:
    """Each row's rank from oldest to newest, or -1 where it has none; and the vintages in that order."""
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.dtype.ordered:
        column = pd.Index(column.to_numpy(object))
    if column.dtype.kind not in "iufbM" and not isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        dates, problems = read_dates(column, "vintage", date_format)  # text does not sort by date
        if any(problems) and date_format is not None:  # it may be written in another way than the spans' dates
            dates, problems = read_dates(column, "vintage")
        panel.problems += problems
        column = timestamps(dates.first)
        if dates.seconds is not None:
            column += pd.to_timedelta(dates.seconds, unit="s")
    rank, labels = pd.factorize(column, sort=True)
    panel.flag("no_vintage", rank < 0)
    return rank.astype(np.int64, copy=False), pd.Index(labels)


def _is_estimate(value: object) -> bool | None:
    word = str(value if isinstance(value, bool | np.bool_) else as_text(value) or "?").casefold()
    return word in _YES if word in _YES + _NO else marks_an_estimate(word)


def read_estimated(fields: Fields, panel: Panel) -> Bools | None:
    """Which rows are estimates, by `estimated=` or else by labels such as "FY25E". None if no row is."""
    period = fields.columns.get("period", [None])[0]
    if "estimated" in fields.given:
        place, values = fields.distinct("estimated")
        # On a bill, F may mean a final read or a forecast.
        meanings = [None if fields.given.get("true_up") and plain(own) == "f" else _is_estimate(own) for own in values]
        if None in meanings:
            is_unclear = by_row(place, (own is None for own in meanings))
            panel.flag("bad_estimate_mark", is_unclear, cell=by_row(place, values, None))
    elif period is None or period.dtype.kind not in "OU" or (holds_time(period) and period.dtype != object):
        return None
    else:
        place, values = distinct(period)
        meanings = [isinstance(value, str) and marks_an_estimate(value) for value in values]
    flags = by_row(place, meanings)
    return flags if flags.any() else None


def read_preference(fields: Fields, panel: Panel) -> Ints:
    """Each row's rank by `prefer=`: the lower wins. The first column decides first, and unlisted labels come last."""
    rank = np.zeros_like(panel.series)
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
            if value not in listed and (close := difflib.get_close_matches(str(value).casefold(), absent, 1, 0.8)):
                row = np.flatnonzero(place == at)[:1]
                panel.problems.append(Problem("nearly_preferred", rows=row, cell=value, listed=absent[close[0]]))
    return rank


def read_amount(fields: Fields, argument: str) -> Floats | None:
    """`alterability`, `relative_error` or `rollover` for each row. None if it is not given, or is 0."""
    given = fields.given.get(argument)
    if argument in fields.columns:
        return fields.numbers(argument)
    if given is not None and not (is_number(given) and given >= 0 and (given or argument != "rollover")):
        raise CalendarizeError(f"{argument}={given!r} must be a number above 0, or a column of them.")
    return fields.numbers(argument) if given else None


def read_lives(fields: Fields, panel: Panel, key_count: int) -> Ranges:
    """`active=`: for each key, from the earliest first day in its rows to the latest last day."""
    sides = []
    for argument, endless, pattern in ("opened", -FAR, "0001"), ("closed_on", FAR, r"2[2-9]\d\d|[3-9]\d{3}"):
        place, values = fields.distinct(argument)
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
            case = pd.Index(problem.rows).get_indexer(place)  # type: ignore[arg-type]
            panel.flag(problem.code, case >= 0, **problem.take(case).data)
        day = np.where(dates.first == MISSING, np.nan, dates.first if argument == "opened" else dates.last + 1)
        day = by_row(place, np.where(is_endless, endless, day), np.nan)
        of_keys = pd.Series(day).groupby(panel.series).agg("min" if argument == "opened" else "max")
        sides.append(of_keys.reindex(range(key_count)).fillna(endless).to_numpy(np.int64))
    lives = Ranges.numbered(*sides)
    panel.flag("closes_before_opening", (lives.length <= 0)[panel.series])
    return lives
