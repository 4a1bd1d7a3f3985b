"""What tells one series from another."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import error
from pdcal.reading.source import INVISIBLE, as_seen, plain

COMPANY = r"\b(ticker|symbol|company|firm|entity|issuer|cik|meter|site|store|customer|country|city)\b"
"""In the name of a key whose labels say whose the figures are, and not what they measure."""


def _one_spelling(codes: Ints, level: pd.Index[Any], name: object) -> tuple[Ints, pd.Index[Any]]:
    """Join text keys that look the same. Keys that then differ only in case or type may be one series or two."""
    keys = level.tolist()
    is_categorical = isinstance(level.dtype, pd.CategoricalDtype)
    seen = [as_seen(key) if isinstance(key, str) else key for key in keys]
    if seen != keys:  # a key that is always spelled one way keeps that spelling, so that the user's lookups find it
        ends = re.compile(rf"^[\s{INVISIBLE}]+|[\s{INVISIBLE}]+$")
        trimmed = pd.Series([ends.sub("", key) if isinstance(key, str) else key for key in keys], dtype=object)
        spellings = trimmed.groupby(pd.factorize(pd.Series(seen, dtype=object))[0]).transform("nunique")
        labels = [own if count == 1 else usual for own, count, usual in zip(trimmed, spellings, seen, strict=True)]
        if labels != keys:
            places, level = pd.factorize(pd.Index(labels, tupleize_cols=False), sort=True)
            codes, keys = np.append(places, -1)[codes], level.tolist()
    folded = pd.Index([plain(str(key)) for key in keys])
    if folded.has_duplicates and not is_categorical:
        first, second, *_ = level[folded == folded[folded.duplicated()][0]]
        raise error("keys_alike", name=name, first=first, second=second)
    return codes, level


def _factorize(column: Column) -> tuple[Ints, pd.Index[Any]]:
    """Each row's place among the distinct values, which are sorted. A missing value comes after them all."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        values = np.asarray(column)
        if (values[1:] >= values[:-1]).all():  # several times quicker than hashing
            is_first = is_run_start(values)
            return is_first.cumsum() - 1, pd.Index(values[is_first])
    try:
        codes, level = pd.factorize(column, sort=True)
    except (TypeError, OverflowError):
        raise error("unsortable_keys", name=column.name) from None
    level = pd.Index(level, tupleize_cols=False)
    if level.dtype.kind in "OU" and not isinstance(level.dtype, pd.PeriodDtype):
        codes, level = _one_spelling(codes, level, column.name)
    return np.where(codes < 0, len(level), codes), level


def read_keys(columns: list[Column], row_count: int) -> tuple[Ints, pd.MultiIndex | None]:
    """Each row's place among the distinct keys, and those keys in sorted order."""
    if not columns:
        return np.zeros(row_count, dtype=np.int64), None
    codes, levels = zip(*map(_factorize, columns), strict=True)
    key = codes[0]
    for own, level in zip(codes[1:], levels[1:], strict=True):
        key = _factorize(pd.Index(key * (len(level) + 1) + own))[0]
    row_of_key = np.zeros(int(key.max(initial=-1)) + 1, dtype=np.int64)
    row_of_key[key] = np.arange(row_count)
    of_keys: Any = [
        np.where(own[row_of_key] < len(level), own[row_of_key], -1) for own, level in zip(codes, levels, strict=True)
    ]
    return key, pd.MultiIndex(levels, of_keys, names=[column.name for column in columns], verify_integrity=False)


def require_items(names: Iterable[Hashable], items: Any, argument: str) -> None:
    for name in set(names) - set(items):
        raise CalendarizeError(f"{argument} names {name!r}, which is not among the items. {near_matches(name, items)}")


def name_of_each_key(names: Sequence[Hashable], keys: pd.MultiIndex, argument: str) -> Ints:
    """For each key, the place of the name in a dict that stands for it, or -1. A whole key beats one of its labels."""
    place_of = {name: place for place, name in enumerate(names)}
    by_whole, *by_level = (
        np.array([place_of.get(label, -1) for label in labels.tolist()], dtype=np.int64)
        for labels in [keys, *map(keys.get_level_values, range(keys.nlevels))]
    )
    places, counts = np.unique(np.hstack([np.unique(own[own >= 0]) for own in by_level]), return_counts=True)
    if (counts > 1).any():
        raise CalendarizeError(
            f"{argument} names {names[places[counts.argmax()]]!r}, which is in more than one of the keys "
            f"{list(keys.names)}. Write each key whole, as a tuple."
        )
    ranked = np.sort([*by_level, np.full(len(keys), -1)], axis=0)
    for key in np.flatnonzero((ranked[-2] >= 0) & (by_whole < 0)):
        raise CalendarizeError(
            f"{argument} names both {names[ranked[-2, key]]!r} and {names[ranked[-1, key]]!r}, and the series "
            f"{keys.tolist()[key]!r} has both. Add that tuple to the dict, with the entry that you want."
        )
    return np.where(by_whole >= 0, by_whole, ranked[-1])
