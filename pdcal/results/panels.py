"""Choosing which series of a result to show."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import without_midnight
from pdcal.core.problems import warn
from pdcal.engine.conversion import Conversion
from pdcal.reading.rows import AS_OF

_MOST_PANELS = 8
_MOST_OFFERED = 1000
"""How many labels of a key are searched for one that is like a mistyped one."""


class Panel(NamedTuple):
    """One column of one series, by their numbers in the table."""

    series: int
    column: int
    title: str


def as_list(given: object, argument: str) -> list[Any]:
    """One choice or several. A tuple is one, since it is a key with several levels."""
    if isinstance(given, tuple) or not pd.api.types.is_list_like(given):
        return [given]
    if isinstance(given, Mapping | pd.DataFrame):
        raise CalendarizeError(f"{argument}= takes a name or a list of them, not a {type(given).__name__}.")
    listed = list(given)  # type: ignore[call-overload]
    if not listed:
        raise CalendarizeError(f"{argument}= is empty, so there is nothing to show. Name one, or leave it out.")
    return listed  # type: ignore[no-any-return]


def _has_label(keys: pd.MultiIndex, level: int, label: object) -> Bools:
    if pd.api.types.is_hashable(label):
        with suppress(TypeError, ValueError, NotImplementedError):  # Arrow refuses to look for another type
            return keys.get_level_values(level).isin([label])
    return np.zeros(len(keys), dtype=bool)


def _with_first_labels(keys: pd.MultiIndex, key: tuple[object, ...]) -> Ints:
    matches = np.full(len(keys), 0 < len(key) <= keys.nlevels)
    for level, label in enumerate(key[: keys.nlevels]):
        has_label = matches & _has_label(keys, level, label)
        if matches.any() and not has_label.any():
            advice = near_matches(label, keys.get_level_values(level)[matches].unique()[:_MOST_OFFERED])
            raise CalendarizeError(f"series={key!r} is not in the data. {advice}")
        matches = has_label
    if not matches.any():
        raise CalendarizeError(f"series={key!r} is not in the data, whose keys are like {keys.tolist()[0]!r}.")
    return matches.nonzero()[0]


def _with_label(keys: pd.MultiIndex, label: object) -> Ints:
    """The first key wins, as it does in `.loc`. Other keys that have the label must agree on the series."""
    by_level = [_has_label(keys, level, label).nonzero()[0] for level in range(keys.nlevels)]
    levels = [level for level, series in enumerate(by_level) if len(series)]
    if not levels:
        known = [each for level in keys.levels for each in level[:_MOST_OFFERED]]
        raise CalendarizeError(f"series={label!r} is not in the data. {near_matches(label, known)}")
    chosen = by_level[levels[0]]
    if levels[0] > 0 and not all(np.array_equal(by_level[level], chosen) for level in levels):
        raise CalendarizeError(
            f"series={label!r} is in more than one of the keys, {[keys.names[level] for level in levels]}. "
            f"Write each key whole, as a tuple such as {keys[chosen].tolist()[0]!r}."
        )
    return chosen


def with_key(keys: pd.MultiIndex | None, key: object) -> Ints:
    """The series that have a label in any one key or, for a tuple, those labels in their first keys."""
    if keys is None:
        raise CalendarizeError(f"series={key!r} is not in the data, which have no keys. Leave series out.")
    if not len(keys):
        raise CalendarizeError(f"series={key!r} is not in the data, which have no rows.")
    return _with_first_labels(keys, key) if isinstance(key, tuple) else _with_label(keys, key)


def _with_name(names: Sequence[Hashable], name: object) -> list[int]:
    hashable = pd.api.types.is_hashable(name)
    columns = [i for i, own in enumerate(names) if hashable and own in {name}]
    if not columns:
        raise CalendarizeError(f"column={name!r} is not in the result. {near_matches(name, names)}")
    return columns


def _choose(
    keys: pd.MultiIndex | None,
    names: Sequence[Hashable],
    available: Ints,
    series: object,
    column: object,
    only_one: bool = False,
) -> list[Panel]:
    columns = list(range(len(names)))
    if column is not None:
        columns = sorted({i for name in as_list(column, "column") for i in _with_name(names, name)})
    if series is not None:
        chosen = np.concatenate([with_key(keys, key) for key in as_list(series, "series")])
        available = np.intersect1d(available, chosen)
    if not len(available):
        raise CalendarizeError("the result is empty, so there is nothing to show. See .problems for the reason.")
    count = len(available) * len(columns)
    if only_one and count > 1:
        raise CalendarizeError(
            f"this is for one series at a time, and there are {count:,}. Choose with series= and column=."
            + ("" if keys is None or keys.nlevels == 1 else f" A tuple in series= names each of {list(keys.names)}.")
        )
    if count > _MOST_PANELS:
        warn("too_many_panels", drawn=_MOST_PANELS, count=count)

    def title(number: int, column: int) -> str:
        parts = [*(() if keys is None else keys[number]), names[column]]
        if keys is not None and keys.names[-1] == AS_OF:
            parts[-2] = f"as of {without_midnight(parts[-2])}"
        return ", ".join(str(part) for part in parts if part is not None)

    pairs = itertools.islice(itertools.product(available[:_MOST_PANELS].tolist(), columns), _MOST_PANELS)
    return [Panel(number, i, title(number, i)) for number, i in pairs]


def choose_one(
    keys: pd.MultiIndex | None, names: Sequence[Hashable], available: Ints, series: object, column: object
) -> Panel:
    return _choose(keys, names, available, series, column, only_one=True)[0]


def panels_of(conversion: Conversion, series: object, column: object, only_one: bool = False) -> list[Panel]:
    """The user's choice among the series that have a result."""
    table, converted = conversion.table, conversion.rows.count.nonzero()[0]
    return _choose(table.names.keys, list(table.names.columns), converted, series, column, only_one)
