"""Choosing which series of a result to show."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError, warn

_MOST = 8


class Panel(NamedTuple):
    series: int
    column: int
    title: str


def _with_key(keys: pd.MultiIndex | None, key: object) -> Ints:
    """The series that have a key. It may give only its first levels."""
    parts = key if isinstance(key, tuple) else (key,)
    matches = np.zeros(0, dtype=bool)
    if keys is not None and len(parts) <= keys.nlevels:
        matches = np.all([keys.get_level_values(i).isin([part]) for i, part in enumerate(parts)], axis=0)
    if not matches.any():
        known: Any = [] if keys is None else keys.levels[0][:1000]
        raise CalendarizeError(f"series={key!r} is not in the data. {near_matches(parts[0], known)}")
    return matches.nonzero()[0]


def choose_panels(
    keys: pd.MultiIndex | None,
    names: Sequence[Hashable],
    available: Ints,
    series: object,
    column: object,
    only_one: bool = False,
) -> list[Panel]:
    wanted = column if isinstance(column, list) else [column]
    columns = [i for i, name in enumerate(names) if column is None or name in wanted]
    if not columns:
        raise CalendarizeError(f"column={column!r} is not in the result. {near_matches(column, names)}")
    if series is not None:
        listed = series if isinstance(series, list) else [series]
        available = np.intersect1d(available, np.concatenate([_with_key(keys, key) for key in listed]))
    if not len(available):
        raise CalendarizeError("the result is empty, so there is nothing to show. See .problems for the reason.")
    count = len(available) * len(columns)
    if only_one and count > 1:
        raise CalendarizeError(
            f"this is for one series at a time, and there are {count:,}. Choose with series= and column=."
        )
    if count > _MOST:
        warn(f"drew the first {_MOST} of {count:,} series. Choose others with series= and column=.")

    def title(number: int, column: int) -> str:
        parts = (*(() if keys is None else keys[number]), names[column])
        return ", ".join(str(part) for part in parts if part is not None)

    pairs = itertools.islice(itertools.product(available[:_MOST].tolist(), columns), _MOST)
    return [Panel(number, i, title(number, i)) for number, i in pairs]


def choose_one(
    keys: pd.MultiIndex | None, names: Sequence[Hashable], available: Ints, series: object, column: object
) -> Panel:
    return choose_panels(keys, names, available, series, column, only_one=True)[0]
