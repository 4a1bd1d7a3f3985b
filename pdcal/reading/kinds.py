"""`kind=`: one for the table, one for each column, or a column that gives each series its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.calendars.dates import Column, distinct
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, Reason
from pdcal.reading.names import shown
from pdcal.reading.source import Source, plain

KindName: TypeAlias = Literal["flow", "mean", "stock", "opening", "cumulative", "peak"]
KIND_NAMES: tuple[str, ...] = get_args(KindName)

BY_SERIES = "by series"
"""Stands for a column's kind where each series has its own."""

_RATIOS = "For a margin, a rate or a price, leave it a flow and say what it is a ratio to: per={{'margin': 'revenue'}}."
_UNKNOWN = "its kind is {given}. Write 'flow', 'mean', 'stock', 'opening', 'cumulative' or 'peak'. " + _RATIOS
_DIFFERS = (
    "its kind is {own!r}, and another row of its series has {other!r}. Add the column that tells them apart to by=."
)


class Kinds(NamedTuple):
    by_column: object
    """One kind, a dict by column, or `BY_SERIES`."""
    by_series: NDArray[np.str_] | None
    named: set[str]
    """All the kinds that occur."""
    problems: list[Problem]
    """Rows that are invalid if they have a value."""


def is_column(kind: object, source: Source) -> bool:
    """The kinds' own names win over a column's."""
    if (isinstance(kind, str) and kind in KIND_NAMES) or isinstance(kind, Mapping):
        return False
    return source.has(kind) or isinstance(kind, list) or np.ndim(kind) == 1  # type: ignore[arg-type]


def kinds_named(kind: object) -> set[str]:
    """For one kind, or a dict by column."""
    names = kind.values() if isinstance(kind, Mapping) else [kind]
    try:
        return {str(one_of("kind", name, KIND_NAMES)) for name in names}
    except CalendarizeError as error:
        raise CalendarizeError(f"{error} {_RATIOS.format()}") from None


def read_kinds(given: object, column: Column | None, series: Ints, series_count: int, ratio_to: Ints | None) -> Kinds:
    """A series that is a ratio to another is of that one's kind."""
    if column is None:
        return Kinds(given, None, kinds_named(given), [])
    names, problems = _of_each_series(column, series, series_count)
    if ratio_to is not None:
        names = np.where(ratio_to >= 0, names[ratio_to], names)
    named = set(names.tolist()) or {"flow"}
    if len(named) > 1:
        return Kinds(BY_SERIES, names, named, problems)
    (only_kind,) = named
    return Kinds(only_kind, None, named, problems)


def _of_each_series(column: Column, series: Ints, series_count: int) -> tuple[NDArray[np.str_], list[Problem]]:
    place, written = distinct(column)
    known = [KIND_NAMES.index(name) if (name := plain(each)) in KIND_NAMES else -1 for each in written]
    number = np.array([*known, -1])[place]
    of_series, named = np.zeros(series_count, dtype=np.int64), (number >= 0).nonzero()[0][::-1]
    of_series[series[named]] = number[named]  # a series' first row has the last word

    names, unknown = np.array(KIND_NAMES), (number < 0).nonzero()[0]
    given = np.array([*map(shown, written), "missing"], dtype=object)[place[unknown]]
    differs = ((number >= 0) & (number != of_series[series])).nonzero()[0]
    own, other = names[number[differs]].astype(object), names[of_series[series[differs]]].astype(object)
    problems = [
        Problem(Reason(_UNKNOWN, given=given), unknown),
        Problem(Reason(_DIFFERS, own=own, other=other), differs),
    ]
    return names[of_series], problems


def column_by_labels(kind: object, key_columns: list[Column], source: Source) -> Column | None:
    """Each row's kind, from a dict that names labels of one key, such as the items of a long table."""
    if not isinstance(kind, Mapping) or not kind or any(source.positions(name) for name in kind):
        return None
    kinds_named(kind)
    for column in key_columns:
        place, labels = distinct(column)
        if set(kind) <= set(labels):
            return pd.Index(np.array([*(kind.get(label, "flow") for label in labels), "flow"], dtype=object)[place])
    return None
