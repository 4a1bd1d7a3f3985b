"""What tells one series from another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arrays import Ints, changes, mark
from pdcal.core.errors import CalendarizeError
from pdcal.reading.source import Source


def default_keys(source: Source, time_in_index: bool) -> list[Column]:
    """The index levels that nothing else has taken, apart from those that only number the rows."""
    index, levels = source.index, source.free_levels()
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
        new = changes(values)
        return _Factorized(new.cumsum() - 1, pd.Index(values[new]))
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


def strip_key(text: str) -> str:
    return text.strip().strip("\0")


def _tidy(codes: Ints, level: pd.Index[Any], name: object) -> tuple[Ints, pd.Index[Any]]:
    """Drop spaces around text keys. Keys that then differ only in case or type may be one series or two."""
    values = level.tolist()
    stripped = [strip_key(value) if isinstance(value, str) else value for value in values]
    if stripped != values:
        places, level = pd.factorize(pd.Index(stripped), sort=True)
        codes = np.append(places, -1)[codes]
        stripped = level.tolist()
    folded = [str(value).lower() for value in stripped]
    if len(set(folded)) < len(folded) and not isinstance(level.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        second = pd.Index(folded).duplicated().argmax()
        first = folded.index(folded[second])
        raise CalendarizeError(
            f"by={name!r} has both {stripped[first]!r} and {stripped[second]!r}. If they are one "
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
    row_of_series = np.zeros(int(series.max(initial=-1)) + 1, dtype=np.int64)
    row_of_series[series] = np.arange(rows)
    codes = []
    for key in factorized:
        own = key.codes[row_of_series]
        codes.append(np.where(own == len(key.level), -1, own))
    keys = pd.MultiIndex(
        levels=[key.level for key in factorized],  # type: ignore[misc]
        codes=codes,  # type: ignore[arg-type]
        names=[column.name for column in columns],
        verify_integrity=False,
    )
    return series, keys
