# mypy: allow-untyped-calls
"""Which rows must share a partition."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from dask.dataframe.utils import has_known_categories

from pdcal.calendars.dates import Column, as_text
from pdcal.reading.source import Source, as_seen

HASH = "_pdcal_series"
"""The column that rows are shuffled on."""


def _tidy(value: object) -> str:
    """A key as text that is the same for all keys that pandas joins, or refuses as too much alike."""
    return (as_seen(value) if isinstance(value, str) else as_text(value) or str(value)).lower()


def hash_keys(part: pd.DataFrame, keys: list[Hashable]) -> np.ndarray[Any, Any]:
    source, mixed = Source(part), np.zeros(len(part), dtype=np.uint64)
    for name in keys:
        column = source.get(name, "by")
        codes, values = pd.factorize(column)
        if column.dtype.kind in "iuf":  # a file with a missing key has floats where the others have integers
            tokens = np.asarray(values, dtype=float) + 0.0
        else:
            tokens = np.array([_tidy(value) for value in values.tolist()], dtype=object)
        mixed = mixed * np.uint64(1_000_003) + np.append(pd.util.hash_array(tokens), np.uint64(0))[codes]
    return (mixed >> np.uint64(33)).astype(np.int32)


def is_exact(column: Column) -> bool:
    """Whether keys that Dask tells apart are sure to be different series. Text may be spelled in several ways."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.kind in "iufbMm" or isinstance(column.dtype, pd.PeriodDtype)
    texts = (value for value in column.dtype.categories if isinstance(value, str))
    return bool(has_known_categories(column)) and all(text == as_seen(text) for text in texts)
