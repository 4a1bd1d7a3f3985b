"""Choosing which series of a result to show."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError, warn
from pdcal.reading.table import AS_OF

_MOST = 8


class Panel(NamedTuple):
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


def with_key(keys: pd.MultiIndex | None, key: object) -> Ints:
    """The series that have a key. It may give only its first levels."""
    if keys is None:
        raise CalendarizeError(f"series={key!r} is not in the data, which have no keys. Leave series out.")
    parts = key if isinstance(key, tuple) else (key,)
    matches = np.zeros(0, dtype=bool)
    if 0 < len(parts) <= keys.nlevels and pd.api.types.is_hashable(parts):
        with suppress(TypeError, ValueError, NotImplementedError):  # Arrow refuses to look for another type
            matches = np.all([keys.get_level_values(i).isin([part]) for i, part in enumerate(parts)], axis=0)
    if not matches.any():
        advice = near_matches(parts[0] if parts else "", keys.levels[0][:1000])
        raise CalendarizeError(f"series={key!r} is not in the data. {advice}")
    return matches.nonzero()[0]


def _with_name(names: Sequence[Hashable], name: object) -> list[int]:
    hashable = pd.api.types.is_hashable(name)
    columns = [i for i, own in enumerate(names) if hashable and own in {name}]
    if not columns:
        raise CalendarizeError(f"column={name!r} is not in the result. {near_matches(name, names)}")
    return columns


def choose_panels(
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
        )
    if count > _MOST:
        warn(f"drew the first {_MOST} of {count:,} series. Choose others with series= and column=.")

    def title(number: int, column: int) -> str:
        parts = [*(() if keys is None else keys[number]), names[column]]
        if keys is not None and keys.names[-1] == AS_OF:
            parts[-2] = f"as of {str(parts[-2]).removesuffix(' 00:00:00')}"
        return ", ".join(str(part) for part in parts if part is not None)

    pairs = itertools.islice(itertools.product(available[:_MOST].tolist(), columns), _MOST)
    return [Panel(number, i, title(number, i)) for number, i in pairs]


def choose_one(
    keys: pd.MultiIndex | None, names: Sequence[Hashable], available: Ints, series: object, column: object
) -> Panel:
    return choose_panels(keys, names, available, series, column, only_one=True)[0]
