"""What tells one series from another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arrays import Ints, changes, mark
from pdcal.core.errors import CalendarizeError
from pdcal.reading.characters import as_seen, trimmed
from pdcal.reading.source import Source


def default_keys(source: Source, time_in_index: bool) -> list[Column]:
    """The index levels that nothing else has taken, apart from those that only number the rows."""
    index, levels = source.whole.index, source.free_levels()
    if not time_in_index and levels:
        if index.nlevels == 1 and (index.name is None or index.is_unique):
            return []
        last = index.nlevels - 1
        if levels[-1] == last and index.names[last] is None and index.get_level_values(last).dtype.kind in "iu":
            levels.pop()  # the row numbers that pd.concat(keys=...) leaves behind
    return [source.level(level) for level in levels]


class _Factorized(NamedTuple):
    codes: Ints
    """Each row's place in `level`. A missing value comes after them all."""
    level: pd.Index[Any]
    """The distinct values, sorted."""


def _factorize_integers(values: Ints) -> _Factorized | None:
    """Quicker ways than pandas' hashing, for integers that are in order or close together."""
    if (values[1:] >= values[:-1]).all():
        firsts = changes(values).nonzero()[0]
        codes = np.arange(len(firsts)).repeat(np.diff(firsts, append=len(values)))
        return _Factorized(codes, pd.Index(values[firsts]))
    least = values.min()
    if int(values.max()) - int(least) >= 2 * len(values) or values.itemsize < 4:  # narrow types would overflow
        return None
    place = (values - least).astype(np.int64, copy=False)
    present = mark(place, int(place.max()) + 1)
    level = present.nonzero()[0].astype(values.dtype) + least
    return _Factorized((present.cumsum() - 1)[place], pd.Index(level))


def _factorize(column: Column) -> _Factorized:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        factorized = _factorize_integers(column.to_numpy())
        if factorized is not None:
            return factorized
    try:
        codes, level = pd.factorize(column, sort=True)
    except TypeError as error:
        raise CalendarizeError(
            f"by={column.name!r} holds values that cannot be sorted together. Convert it with .astype(str)."
        ) from error
    level = pd.Index(level, tupleize_cols=False)
    if level.dtype.kind in "OU" and len(level):
        codes, level = _tidy(codes, level, column.name)
    return _Factorized(np.where(codes < 0, len(level), codes), level)


def _one_spelling(keys: list[Any]) -> list[Any]:
    """Keys that look the same get their plain spelling. Any other keeps its own, so that the user's lookups find it."""
    spellings: dict[str, set[str]] = {}
    for key in keys:
        if isinstance(key, str):
            spellings.setdefault(as_seen(key), set()).add(trimmed(key))
    label = {seen: seen if len(own) > 1 else own.pop() for seen, own in spellings.items()}
    return [label[as_seen(key)] if isinstance(key, str) else key for key in keys]


def _tidy(codes: Ints, level: pd.Index[Any], name: object) -> tuple[Ints, pd.Index[Any]]:
    """Join text keys that look the same. Keys that then differ only in case or type may be one series or two."""
    told_apart = isinstance(level.dtype, pd.CategoricalDtype | pd.PeriodDtype)
    keys = level.tolist()
    seen = [as_seen(key) if isinstance(key, str) else key for key in keys]
    if seen != keys and (labels := _one_spelling(keys)) != keys:
        places, level = pd.factorize(pd.Index(labels, tupleize_cols=False), sort=True)
        codes = np.append(places, -1)[codes]
        keys = level.tolist()
        seen = [as_seen(key) if isinstance(key, str) else key for key in keys]
    folded = [str(key).lower() for key in seen]
    if len(set(folded)) < len(folded) and not told_apart:
        second = pd.Index(folded).duplicated().argmax()
        first = folded.index(folded[second])
        raise CalendarizeError(
            f"by={name!r} has both {keys[first]!r} and {keys[second]!r}. If they are one "
            "series, make them alike with .astype(str).str.upper(); if two, say so with .astype('category')."
        )
    return codes, level


def read_keys(columns: list[Column], rows: int) -> tuple[Ints, pd.MultiIndex | None]:
    """Each row's series number, and each series' keys, in sorted order."""
    if not columns:
        return np.zeros(rows, dtype=np.int64), None
    factorized = [_factorize(column) for column in columns]
    series = factorized[0].codes
    for key in factorized[1:]:
        pairs = series * (len(key.level) + 1) + key.codes
        series = _factorize(pd.Index(pairs, copy=False)).codes
    count = int(series.max(initial=-1)) + 1
    if len(factorized) == 1:
        codes = [np.arange(count)]
    else:
        row_of_series = np.zeros(count, dtype=np.int64)
        row_of_series[series] = np.arange(rows)
        codes = [key.codes[row_of_series] for key in factorized]
    for own, key in zip(codes, factorized, strict=True):
        own[own == len(key.level)] = -1  # pandas' code for a missing value
    keys = pd.MultiIndex(
        levels=[key.level for key in factorized],  # type: ignore[misc]
        codes=codes,  # type: ignore[arg-type]
        names=[column.name for column in columns],
        verify_integrity=False,
    )
    return series, keys
