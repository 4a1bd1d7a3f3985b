"""What `pattern=` takes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

from pdcal.patterns.base import Pattern, as_pattern
from pdcal.reading.table import Table

PatternLike: TypeAlias = (
    "Pattern | pd.Series[Any] | Mapping[Any, Pattern | pd.Series[Any] | None] | pd.DataFrame | None"
)


def read_patterns(given: PatternLike, table: Table) -> list[Pattern | None]:
    """A pattern for each column. Columns that were given one object get one pattern, and go on to share a solve."""
    if isinstance(given, pd.DataFrame):
        given = dict(given.items())
    if not isinstance(given, Mapping):
        return [None if given is None else as_pattern(given)] * len(table.values.columns)
    read: dict[int, Pattern] = {}
    for name, value in given.items():
        if value is not None and id(value) not in read:
            read[id(value)] = as_pattern(value, f"pattern[{name!r}]")
    return [read.get(id(value)) for value in table.values.for_each(given, "pattern", None)]
