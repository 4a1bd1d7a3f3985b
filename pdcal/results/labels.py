"""Arrays as labelled pandas objects."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats, Ints, changes, stable_order


def with_keys(keys: pd.MultiIndex, series: Ints, levels: list[pd.Index[Any]], codes: list[Ints]) -> pd.MultiIndex:
    """The keys of each entry's series, followed by further levels."""
    index = pd.MultiIndex(
        levels=[*keys.levels, *levels],  # type: ignore[list-item]
        codes=[*(own[series] for own in keys.codes), *codes],  # type: ignore[list-item]
        names=[*keys.names, *(level.name for level in levels)],
        verify_integrity=False,
    )
    return index if changes(series).sum() == len(keys) else index.remove_unused_levels()


def period_index(
    keys: pd.MultiIndex | None,
    series: Ints,
    number: Ints,
    labels: Callable[[Ints], pd.Index[Any]],
    may_repeat: bool,
) -> pd.Index[Any]:
    """The result's index: the key levels, if any, and then the numbered periods."""
    if keys is None:
        return labels(number)
    first, stop = (int(number.min()), int(number.max()) + 1) if len(number) else (0, 0)
    level, codes = labels(np.arange(first, stop)), number - first
    if may_repeat:
        places, distinct = pd.factorize(level, sort=level.dtype != object)
        level, codes = pd.Index(distinct, name=level.name), places[codes]
    return with_keys(keys, series, [level], [codes])


def column_level(columns: pd.Index[Any] | list[Hashable]) -> tuple[pd.Index[Any], Ints]:
    """The distinct names of the columns as an index level, and each column's code in it."""
    codes, names = pd.factorize(pd.Index(list(columns), dtype=object, tupleize_cols=False), use_na_sentinel=False)
    return pd.Index(list(names), name="column", tupleize_cols=False), codes


def stack_columns(
    index: pd.Index[Any], series: Ints, columns: pd.Index[Any] | list[Hashable]
) -> tuple[pd.MultiIndex, Ints]:
    """Put a level for the columns before the periods, and say in which order that lists the flattened values."""
    row, column = np.divmod(np.arange(len(index) * len(columns)), len(columns))
    order = stable_order(series[row] * len(columns) + column)
    level, codes = column_level(columns)
    places: list[Any]
    if isinstance(index, pd.MultiIndex):
        levels, places = list(index.levels), [own[row[order]] for own in index.codes]
    else:
        own, distinct = pd.factorize(index)
        levels, places = [pd.Index(distinct, name=index.name)], [own[row[order]]]
    levels.insert(-1, level)
    places.insert(-1, codes[column[order]])
    names = [level.name for level in levels]
    return pd.MultiIndex(levels=levels, codes=places, names=names, verify_integrity=False), order  # type: ignore[arg-type]


def to_pandas(
    values: Floats, index: pd.Index[Any], columns: pd.Index[Any] | list[Hashable], single: bool
) -> pd.Series[float] | pd.DataFrame:
    if single:
        return pd.Series(values[:, 0], index=index, name=columns[0], copy=False)
    return pd.DataFrame(
        values,
        index=index,
        columns=pd.Index(columns).copy() if isinstance(columns, list) else columns.copy(),
        copy=False,
    )
