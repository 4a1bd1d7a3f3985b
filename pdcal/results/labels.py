"""Arrays as labelled pandas objects."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats, Ints, is_run_start


def with_keys(
    keys: pd.MultiIndex | None, series: Ints, levels: list[pd.Index[Any]], codes: list[Ints]
) -> pd.MultiIndex:
    """The keys of each entry's series, if any, followed by further levels."""
    if keys is None:
        return _joined(None, [], levels, codes)
    index = _joined(keys, [own[series] for own in keys.codes], levels, codes)
    return index if is_run_start(series).sum() == len(keys) else index.remove_unused_levels()


def with_repeated_keys(
    keys: pd.MultiIndex | None, count: Ints, levels: list[pd.Index[Any]], codes: list[Ints]
) -> pd.Index[Any]:
    """The keys of each series, if any, `count` times over, followed by further levels."""
    if keys is None:
        return levels[0].take(codes[0]) if len(levels) == 1 else _joined(None, [], levels, codes)
    if not count.all():
        keys, count = keys[count > 0].remove_unused_levels(), count[count > 0]
    return _joined(keys, [own.repeat(count) for own in keys.codes], levels, codes)


def _joined(
    keys: pd.MultiIndex | None, key_codes: list[Any], levels: list[pd.Index[Any]], codes: list[Ints]
) -> pd.MultiIndex:
    key_levels, key_names = ([], []) if keys is None else (keys.levels, keys.names)
    return pd.MultiIndex(
        levels=[*key_levels, *levels],  # type: ignore[list-item]
        codes=[*key_codes, *codes],  # type: ignore[list-item]
        names=[*key_names, *(level.name for level in levels)],
        verify_integrity=False,
    )


def empty_codes(count: int, level: pd.Index[Any]) -> Ints:
    """Room for codes into a level, in as few bytes as will do."""
    return np.empty(count, dtype=np.min_scalar_type(-len(level) - 2))


def column_level(columns: pd.Index[Any] | list[Hashable]) -> tuple[pd.Index[Any], Ints]:
    """The distinct names of the columns as an index level, and each column's code in it."""
    codes, names = pd.factorize(pd.Index(list(columns), dtype=object, tupleize_cols=False), use_na_sentinel=False)
    return pd.Index(list(names), name="column", tupleize_cols=False), codes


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
