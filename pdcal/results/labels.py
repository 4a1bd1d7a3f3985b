"""Arrays as labelled pandas objects."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdcal.ranges import Floats, Ints, changes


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
