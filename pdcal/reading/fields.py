"""`Fields`: the user's table as named columns, one long row after another. Nothing is parsed yet."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, by_row, distinct, first_value, holds_time
from pdcal.calendars.fiscal import month_number
from pdcal.calendars.labels import marks_an_estimate, parse_label, parse_part
from pdcal.calendars.periods import words_in
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import CELL_LEVELS
from pdcal.core.problems import error
from pdcal.reading.fiscal import level_in_name
from pdcal.reading.keys import name_of_each_key, read_keys, require_items
from pdcal.reading.numbers import ROWS_TRIED, contents_of, to_floats
from pdcal.reading.source import ARRAYS, Columns, Source, plain
from pdcal.reading.wide import is_period, long_form

KindName = Literal["flow", "mean", "stock", "opening", "peak", "cumulative"]


class Description(TypedDict, total=False):
    """The keywords of `calendarize` other than `values`, for type checkers."""

    by: object
    item: Hashable
    start: object
    end: object
    days: object
    months: object
    period: object
    calendar: object
    year_end: object
    closed: Literal["both", "left", "right", "neither"] | None
    kind: object
    vintage: object
    alterability: object
    date_format: str | None
    snap: int
    named_by: Literal["end", "start", "majority"] | None
    decimal: Literal[".", ","] | None
    overlap: Literal["same", "add", "replace"] | None
    rollover: object
    relative_error: object
    per: Mapping[Any, Any] | None
    prefer: Mapping[Any, Any] | None
    estimated: object
    true_up: bool
    active: tuple[object, object] | None
    accept: str | list[str] | None


SETTINGS_OR_COLUMNS = (
    "days", "months", "kind", "year_end", "calendar", "vintage", "estimated", "alterability", "relative_error",
    "rollover", "opened", "closed_on",
)  # fmt: skip
"""Each is one setting for all rows, or a column. The last two are the sides of `active`."""

_TIME = {"start", "end", "period"}
_OF_A_SPAN = "((period|bill|billing|service|usage|read|week|month|quarter|date) )?"
_SIDE_COLUMNS = {
    "start": f"{_OF_A_SPAN}(start|starting|begin|beginning|from)( date| dt)?",
    "end": f"{_OF_A_SPAN}(end|ending|ended|to|thru|through)( date| dt)?",
}
_UNTIL = r"(?i)\s+(?:-|to|thru|through)\s+|\s*[\u2013\u2014]\s*"
_UNIT_COLUMN = r"(?!business|org)(\w+ )?(currency|ccy|curcd|units?|uom|scale)( code| of measure)?"


@dataclass(frozen=True)
class Fields:
    given: dict[str, Any]
    """The arguments that are not None."""
    columns: Columns
    """By argument, where that stands for one or more columns."""
    figures: pd.Series[Any] | pd.DataFrame | pd.Index[Any]
    """The one column to convert, or a frame of which `positions` are."""
    positions: list[int]
    """Unless `values=` is given, these are only the columns that no other argument has taken."""
    index: pd.Index[Any]
    """The rows' labels."""
    time_in_index: bool = False
    unused_marks: Hashable | None = None
    """A spare column that marks estimates."""
    table: Any = None
    """The user's object, whose other columns may show how numbers are written."""

    @property
    def has_lengths(self) -> bool:
        return "days" in self.given or "months" in self.given

    @property
    def is_wide(self) -> bool:
        return list(self.index.names) in CELL_LEVELS

    @property
    def item_level(self) -> int:
        for level, key in enumerate(self.columns["by"]):
            if plain(key.name) == plain(self.given["item"]):
                return level
        raise CalendarizeError(f"item={self.given['item']!r} is not among the keys. Name them with by=.")

    def items(self) -> pd.Index[Any]:
        """The labels of `item=` in the table's order, and then any that only the rest of a larger table has."""
        key, labels = read_keys([self.columns["by"][self.item_level]], len(self))
        own: Any = [] if labels is None else labels.get_level_values(0)[pd.unique(key)]
        return pd.Index(
            [*own, *self.given.get("other_items", ())] or [None], dtype=object, tupleize_cols=False
        ).unique()

    def __len__(self) -> int:
        return len(self.figures)

    def distinct(self, argument: str) -> tuple[Ints, list[Any]]:
        """Each row's place among an argument's distinct values, or -1, whether that is a column or one setting."""
        if argument in self.columns:
            return distinct(self.columns[argument][0])
        return np.zeros(len(self), dtype=np.int64), [self.given.get(argument)]

    def numbers(self, argument: str) -> Floats:
        if argument in self.columns:
            return to_floats(self.columns[argument][0], argument)
        return to_floats(pd.Index([self.given[argument]], dtype=object), argument).repeat(len(self))

    def take(self, rows: Ints) -> Fields:
        """A copy of some rows, which may repeat. `index` stays whole."""
        columns = {argument: [column.take(rows) for column in own] for argument, own in self.columns.items()}
        table = self.table.take(rows[:ROWS_TRIED]) if len(self.table) else self.table  # a wide one keeps no rows
        given = self.given | {"other_items": self.items()} if "item" in self.given else self.given
        return replace(self, given=given, columns=columns, figures=self.figures.take(rows), table=table)


def _is_column(argument: str, spec: object, source: Source) -> bool:
    """The names of kinds and months win over a column's. Other text is a column, unless it may be a setting."""
    if isinstance(spec, ARRAYS) or argument == "vintage":
        return True
    if not isinstance(spec, str):
        return isinstance(spec, tuple)
    if (argument == "kind" and spec in get_args(KindName)) or (argument == "year_end" and month_number(spec)):
        return False
    may_be_a_date = argument in ("opened", "closed_on") and any(map(str.isdigit, spec))
    return source.has(spec) or not (may_be_a_date or argument in ("kind", "year_end", "calendar"))


def _with_item(keys: list[Column], source: Source, given: dict[str, Any]) -> list[Column]:
    if "item" not in given or any(plain(key.name) == plain(given["item"]) for key in keys):
        return keys
    return [*keys, source.get(given["item"], "item")]


def _refuse_merged_cells(key: Column, source: Source) -> None:
    """A spreadsheet saves a merged cell's label in its first row, and leaves the others blank."""

    def blanks(cells: Any) -> Any:
        cells = np.asarray(cells, dtype=object)
        return np.where(pd.isna(cells), "", cells) == ""

    if (is_blank := blanks(key.array[:ROWS_TRIED])).sum() < 2 or len(key) != len(source.obj):
        return
    labels = pd.Index(key.array[:ROWS_TRIED][~is_blank])
    is_blank = is_blank[~(is_blank & blanks(pd.DataFrame(source.obj.iloc[:ROWS_TRIED])).all(axis=1))]  # empty lines
    if 2 * (~is_blank[:-1] & is_blank[1:]).sum() > len(labels) and not is_blank[0] and labels.astype(str).is_unique:
        raise error("merged_keys", name=key.name, label=labels[0])


def _two_dates(column: Column, date_format: str | None) -> Columns:
    """A bill's period may be one cell, as in "Jan 14, 2023 - Feb 18, 2023"."""
    if not isinstance(sample := first_value(column), str) or len(sides := re.split(_UNTIL, sample)) != 2:
        return {}
    if not all(is_period(side, date_format) and not parse_label(side) for side in sides):
        return {}
    both = pd.Series(column.array, dtype=object).str.split(_UNTIL, n=1, expand=True, regex=True)
    return {"start": [pd.Index(both[0], name=column.name)], "end": [pd.Index(both[1], name=column.name)]}


def _named_columns(source: Source, given: dict[str, Any]) -> Columns:
    across = isinstance(period := given.get("period"), str) and period == "columns" and not source.has(period)
    listed = ("by", "start", "end") if across else ("by", "start", "end", "period")
    columns = {argument: source.several(given[argument], argument) for argument in listed if argument in given}
    if "by" in columns:
        columns["by"] = _with_item(columns["by"], source, given)
        for key in columns["by"]:
            _refuse_merged_cells(key, source)
    if len(columns.get("period", [])) == 1 and (sides := _two_dates(columns["period"][0], given.get("date_format"))):
        columns = {argument: own for argument, own in columns.items() if argument != "period"} | sides
    for argument in SETTINGS_OR_COLUMNS:
        if argument == "months" and source.is_by_heading(given.get(argument)):
            continue
        if argument in given and _is_column(argument, given[argument], source):
            name = "active" if argument in ("opened", "closed_on") else argument
            columns[argument] = [source.get(given[argument], name)]
    if "prefer" in given:
        if not isinstance(given["prefer"], Mapping) or not given["prefer"]:
            raise CalendarizeError(
                "prefer= takes a column and its labels, best first, as {'concept': ['Revenues', 'Sales']}."
            )
        columns["prefer"] = [source.get(name, "prefer") for name in given["prefer"]]
    return columns


def usual_time(source: Source, given: dict[str, Any]) -> Columns:
    """The time that no argument names: an index level that holds it by its type, or columns called start and end."""
    index, is_unnamed = source.index, "start" not in given and "end" not in given
    levels = index.levels if isinstance(index, pd.MultiIndex) else [index]
    timed = {
        level: plain(index.names[level]) for level in source.free_levels if is_unnamed and holds_time(levels[level])
    }
    is_a_pair = {"start", "end"} & set(timed.values()) and source.has("start") and source.has("end")
    if timed and not is_a_pair:
        chosen = [level for level, name in timed.items() if len(timed) == 1 or name == "period"]
        if not chosen:
            raise error("several_times", names=list(timed.values()))
        return {} if "days" in given else {"period": [source.level(chosen[0])]}
    # A column called start still counts beside end="read_date", unless days= takes its place.
    sides = [side for side in ("start", "end") if side not in given]
    if not is_unnamed and given.keys() & {"days", "months"}:
        return {}
    found = {
        side: [source.get(side, side)]
        for side in sides
        if source.has(side) and source.taken_columns.isdisjoint(source.positions(side))
    }
    return found if is_unnamed and not found else _sides_by_name(source, set(sides) - set(found)) | found


def _sides_by_name(source: Source, sides: Iterable[str]) -> Columns:
    """Those that just one spare column stands for, with a name such as START DATE or period_end."""
    found = {side: source.spare_called(_SIDE_COLUMNS[side]) for side in sides}
    return {side: [source.get(own[0].name, side)] for side, own in found.items() if len(own) == 1}


def written_time(source: Source, date_format: str | None) -> list[Column]:
    """A column called period, or labels or dates that are written in the index, as `groupby` may leave them."""
    years, parts = [], []
    for level in source.free_levels:
        values = source.index.unique(level).dropna()
        if values.dtype.kind in "iuf":
            is_part = level_in_name(values.name) is not None and values.max() <= 53
        else:
            is_part = 0 < len(values) <= 60 and all(parse_part(str(value)) for value in values)
        if is_part:
            parts.append(level)
        elif any(is_period(value, date_format) for value in values[:20]):
            years.append(level)
    if source.has("period") and not (years and parts):
        return [source.get("period", "period")]
    return [source.level(level) for level in years[-1:] + parts[-1:]] if years else []


def _default_keys(source: Source, time_in_index: bool) -> list[Column]:
    """The index levels that nothing else has taken, apart from those that only number the rows."""
    index, levels = source.index, source.free_levels
    if not time_in_index and levels:
        if index.nlevels == 1 and (index.name is None or index.is_unique):
            return []
        if (
            levels[-1] == index.nlevels - 1
            and index.names[-1] is None
            and index.get_level_values(-1).dtype.kind in "iu"
        ):
            levels = levels[:-1]  # the row numbers that pd.concat(keys=...) leaves behind
    return [source.level(level) for level in levels]


def _figures(source: Source, values: Any) -> tuple[Any, list[int]]:
    obj = source.obj
    if isinstance(obj, pd.Series):
        if values is not None and not (pd.api.types.is_hashable(values) and values == obj.name):
            raise CalendarizeError("values= picks columns of a DataFrame. For a Series, leave it out.")
        return obj, []
    if values is None:
        return obj, source.free_columns
    is_list = isinstance(values, list | tuple | pd.Index) and not source.has(values)
    if is_list and (len(values) != len(obj) or any(isinstance(name, str) or source.has(name) for name in values[:50])):
        for name in values if len(values) else [values]:
            if not source.positions(name):
                raise source.unknown(name, "values")
        return obj, [position for name in values for position in source.positions(name)]
    return (obj, source.positions(values)) if len(source.positions(values)) > 1 else (source.get(values, "values"), [])


def _unused_marks(source: Source) -> Hashable | None:
    """The name of a spare column that marks estimates, if there is one."""
    for column in map(source.column_at, source.spare("bOU")):
        if column.dtype.kind == "b":
            if re.search(r"\b(estimate|forecast)", words_in(column.name)) and column.any():
                return column.name
        elif isinstance(sample := first_value(column), str) and marks_an_estimate(sample) is not None:
            marks = {text: marks_an_estimate(str(text)) for text in distinct(column)[1]}
            # Alone, B, F and P are as likely to be classes or grades.
            if None not in marks.values() and any(
                mark and plain(text) not in ("b", "f", "p") for text, mark in marks.items()
            ):
                return column.name
    return None


def _with_dicts_by_key(fields: Fields, source: Source) -> Fields:
    """Add the dicts that name keys, as columns: calendars, and kinds that go by the items of a long table."""
    keys = fields.columns["by"]
    for argument in ("calendar", "year_end", "kind"):
        entries = fields.given.get(argument)
        if not isinstance(entries, Mapping):
            continue
        if argument == "kind":
            if not entries or any(map(source.positions, entries)):  # it goes by column
                continue
            items = [key for key in keys if set(entries) <= set(distinct(key)[1])]
            if "item" in fields.given:
                items = [keys[fields.item_level]]
                require_items(entries, fields.items(), "kind")
            if not items:
                continue
            place, labels = distinct(items[0])
            found = by_row(place, (entries.get(label, "flow") for label in labels), "flow")
        else:
            place, own = read_keys(keys, len(fields))
            if own is None:
                raise CalendarizeError(
                    f"{argument}= is a dict by key, but there are no keys. Name their column with by=."
                )
            found = by_row(name_of_each_key(list(entries), own, argument)[place], entries.values(), None)
        fields.columns[argument] = [pd.Index(found, dtype=object)]
    return fields


def find_fields(obj: pd.Series[Any] | pd.DataFrame, description: Mapping[str, Any]) -> Fields:
    """Each argument takes its columns and levels. The default time, keys and values are what is left."""
    given = {argument: spec for argument, spec in description.items() if spec is not None}
    if not pd.api.types.is_hashable(given.get("item")):
        raise CalendarizeError("item= takes the name of one column or index level. Name an index with rename_axis.")
    if "active" in given:
        if not isinstance(given["active"], tuple | list) or len(given["active"]) != 2:
            raise CalendarizeError(
                "active= takes a pair of dates or columns, either of which may be None, such as ('opened', 'closed')."
            )
        given |= {
            name: side for name, side in zip(("opened", "closed_on"), given["active"], strict=True) if side is not None
        }
    if "period" in given and given.keys() & {"start", "end", "days"}:
        raise CalendarizeError("period= gives the whole span, so start=, end= and days= cannot go with it.")
    if "days" in given and "months" in given:
        raise CalendarizeError("days= and months= say the same thing twice. Pass one of them.")

    source = Source(obj)
    columns = _named_columns(source, given)
    levels_before = len(source.free_levels)
    if "period" not in given:
        columns |= usual_time(source, given)
    if not columns.keys() & _TIME:
        date_format = given.get("date_format")
        untouched = copy(source)
        written = [] if given.keys() & {"period", "days"} else written_time(source, date_format)
        # A column called "Period" may hold only "Annual", with the dates across the top.
        may_be_wide = "days" not in given and not (written and is_period(first_value(written[0]), date_format))
        if may_be_wide and (wide := long_form(untouched, columns, given)):
            return _with_dicts_by_key(Fields(given, *wide, table=source.obj[:0]), source)
        columns |= {"period": written} if written else _sides_by_name(source, _SIDE_COLUMNS)
    if not columns.keys() & _TIME or columns.get("period") == [] or source.across:
        if "days" in given:
            raise CalendarizeError("days= needs each span's first or last day too. Pass end= (end=df.index will do).")
        raise error("no_time", hint=source.misread(), columns=source.labels[:12])
    in_index = "period" in columns and len(source.free_levels) < (
        obj.index.nlevels if "period" in given else levels_before
    )
    if "by" not in columns:
        columns["by"] = _with_item(_default_keys(source, in_index), source, given)
    if source.is_by_heading(given.get("months")):
        columns["months"] = [source.get(given["months"], "months")]
    figures = _figures(source, given.get("values"))
    columns["unit"] = [own for own in source.spare_called(_UNIT_COLUMN, "OU") if contents_of(own) != "figures"]
    columns["unit"] += source.spare_called("scalar factor|unit mult")
    unused_marks = None if "estimated" in given else _unused_marks(source)
    fields = Fields(
        given, columns, *figures, source.index, in_index and "period" not in given, unused_marks, source.obj
    )
    return _with_dicts_by_key(fields, source)
