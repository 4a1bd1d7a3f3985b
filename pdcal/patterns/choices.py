"""What `pattern=` asks for in each column and series, checked before anything is learned."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.dates import holds_time
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern, as_pattern
from pdcal.patterns.dict_names import goes_by_key
from pdcal.patterns.indicator import split_index
from pdcal.reading.keys import name_of_each_key
from pdcal.reading.marks import for_each_column
from pdcal.reading.rows import Rows

Choice: TypeAlias = Pattern | str | None
"""A pattern, "own", "peers" or none."""


@dataclass(frozen=True)
class ChoicesByKey:
    choices: list[Choice]
    choice_of_series: Ints
    """For each series, its choice's position in `choices`, or -1 if the dict leaves it out."""


def asks_for(word: str, choice: Choice | ChoicesByKey, series_count: int) -> Bools:
    """Which series of a column ask for "own", or for "peers"."""
    if not isinstance(choice, ChoicesByKey):
        return np.full(series_count, choice == word)
    return np.isin(choice.choice_of_series, [number for number, each in enumerate(choice.choices) if each == word])


def read_choices(given: object, table: Rows, all_series: bool) -> list[Choice | ChoicesByKey]:
    """One for each column. Columns that were given one object get one choice, and go on to share a solve."""
    width = len(table.names.columns)
    if isinstance(given, pd.DataFrame):
        _refuse_long_table(given, table)
        given = dict(given.items())
    if not isinstance(given, Mapping):
        return [_read_choice(given, "pattern")] * width
    if goes_by_key(list(given), table, "pattern", all_series):
        return [_read_by_key(given, table, "pattern")] * width
    read: dict[int, Choice | ChoicesByKey] = {}
    for name, value in given.items():
        if id(value) not in read:
            read[id(value)] = _read_column(value, table, f"pattern[{name!r}]", all_series)
    return [read.get(id(value)) for value in for_each_column(given, table.names.columns, "pattern", None)]


def _refuse_long_table(given: pd.DataFrame, table: Rows) -> None:
    """A DataFrame is one pattern for each column or key, and so has its time in its index."""
    time, _ = split_index(given.index)
    if given.columns.empty or holds_time(time) or time.dtype.kind not in "iu":
        return
    keys = [name for name in ([] if table.own_keys is None else table.own_keys.names) if name in given.columns]
    others = [name for name in given.columns if name not in keys]
    times = [name for name in others if name not in given.select_dtypes("number")]
    numbers = [name for name in others if name not in times]
    time_name = repr(times[0]) if len(times) == 1 else "<its time>"
    value_name = repr(numbers[0]) if len(numbers) == 1 else "<its values>"
    levels = ", ".join([*map(repr, keys), time_name])
    raise CalendarizeError(
        "pattern is a long table, with no dates in its index. Make it a Series indexed by its keys and time: "
        f"pattern=table.set_index([{levels}])[{value_name}]."
    )


def _read_column(given: object, table: Rows, argument: str, all_series: bool) -> Choice | ChoicesByKey:
    if not isinstance(given, Mapping):
        return _read_choice(given, argument)
    if table.own_keys is None or not goes_by_key(list(given), table, argument, all_series):
        raise CalendarizeError(
            f"{argument} is a dict, so it must name keys from by=. For monthly factors, use pdcal.SeasonalPattern."
        )
    return _read_by_key(given, table, argument)


def _read_by_key(given: Mapping[Any, object], table: Rows, argument: str) -> ChoicesByKey:
    """Keys that were given one object share a choice, which is then evaluated once."""
    keys = table.own_keys
    assert keys is not None
    choices: list[Choice] = []
    choice_of_object: dict[int, int] = {}
    choice_of_name = []
    for name, value in given.items():
        if id(value) not in choice_of_object:
            choice_of_object[id(value)] = len(choices)
            choices.append(_read_choice(value, f"{argument}[{name!r}]"))
        choice_of_name.append(choice_of_object[id(value)])
    names = name_of_each_key(list(given), keys, argument)
    return ChoicesByKey(choices, np.where(names >= 0, np.array(choice_of_name)[names], -1))


def _read_choice(given: object, argument: str) -> Choice:
    if given is None:
        return None
    if not isinstance(given, str):
        return as_pattern(given, argument)
    if given not in ("own", "peers"):
        raise CalendarizeError(
            f"{argument}={given!r} is not known. Use 'own', 'peers', a Series indexed by time, or a pattern object; "
            "for a ready season, pdcal.SeasonalPattern.named(...). A dict by column may also name a column in values=."
        )
    return given
