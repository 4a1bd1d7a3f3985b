"""What the names in a dict of patterns stand for: columns, or the keys of series."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError
from pdcal.reading.marks import for_each_column
from pdcal.reading.rows import Rows


def _labels(keys: pd.MultiIndex | None) -> list[Hashable]:
    """All that can name some series: a label of any one level, or a whole key as a tuple."""
    if keys is None:
        return []
    levels = [label for level in range(keys.nlevels) for label in keys.get_level_values(level).unique().tolist()]
    return levels + keys.tolist()


def goes_by_key(names: Sequence[Hashable], table: Rows, argument: str, all_series: bool) -> bool:
    """Whether the names are keys, and not columns. Without `all_series`, a name may be that of a series elsewhere."""
    keys, columns = table.own_keys, list(table.names.columns)
    labels = _labels(keys)
    known_columns, known_labels = set(columns), set(labels)
    for name in names:
        if name in known_columns and name in known_labels:
            raise CalendarizeError(
                f"{argument} names {name!r}, which is both a column and a key. Rename the column, or write each key "
                "whole, as a tuple."
            )
        if name in known_columns or name in known_labels:
            continue
        if keys is None:
            for_each_column({name: None}, table.names.columns, argument, None)  # raises, with the nearest columns
        elif all_series:
            # Labels are offered for a label, and whole keys for a tuple.
            known = [each for each in columns + labels if isinstance(each, tuple) == isinstance(name, tuple)]
            raise CalendarizeError(
                f"{argument} names {name!r}, which is not a column being converted, nor the key of a series. "
                + near_matches(name, [each for each in known if each is not None])
            )
    as_columns = [name for name in names if name in known_columns]
    as_keys = [name for name in names if name not in known_columns]
    if as_columns and as_keys:
        raise CalendarizeError(
            f"{argument} names the column {as_columns[0]!r} and also {as_keys[0]!r}, which is no column. Go by column "
            "or by key; for both, give each column a dict by key."
        )
    return bool(as_keys)
