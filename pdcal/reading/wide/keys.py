"""What tells the rows of a wide table apart."""

from __future__ import annotations

from itertools import combinations

import pandas as pd

from pdcal.calendars.dates import Column, distinct
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.keys import read_keys
from pdcal.reading.names import shown
from pdcal.reading.source import Source

_MOST_CANDIDATES = 8


def _codes(columns: list[Column], rows: Ints) -> pd.DataFrame:
    return pd.DataFrame({at: distinct(column)[0][rows] for at, column in enumerate(columns)})


def _only_numbers_rows(source: Source, level: int) -> bool:
    return source.index.names[level] is None and source.index.get_level_values(level).dtype.kind in "iu"


def find_keys(source: Source, periods: list[int], rows: Ints) -> list[Column]:
    """The index, and as few columns of text as tell apart the `rows` that have figures, if there is one such choice."""
    assert source.columns is not None
    keys: list[Column] = [source.level(at) for at in source.free_levels() if not _only_numbers_rows(source, at)]
    if keys and not _codes(keys, rows).duplicated().any():
        return keys
    spare = sorted(set(range(len(source.columns))) - source.taken_columns - set(periods))
    texts: list[Column] = [
        column
        for column in map(source.column_at, spare)
        if column.dtype.kind in "OU" and column.take(rows).notna().all()
    ]
    texts = [text.rename(text.name[0]) if isinstance(text.name, tuple) else text for text in texts]
    if not keys and not texts and len(source) > 1:
        return [source.level(level) for level in source.free_levels()]
    if not texts or len(keys) + len(texts) == 1 or len(rows) <= 1:
        return keys + texts

    codes, always = _codes(keys + texts, rows), list(range(len(keys)))
    choices: list[set[int]] = []
    for count in range(1, len(texts) + 1) if len(texts) <= _MOST_CANDIDATES else ():
        for choice in map(set, combinations(range(len(keys), codes.shape[1]), count)):
            if not any(fewer <= choice for fewer in choices) and not codes.duplicated([*always, *choice]).any():
                choices.append(choice)
    if len(choices) != 1:
        raise CalendarizeError(
            "by= is needed, to say which columns tell one row's series from another's. Choose from "
            f"{[column.name for column in keys + texts]}."
        )
    return keys + [texts[at - len(keys)] for at in sorted(choices[0])]


def refuse_repeated_rows(source: Source, keys: list[Column], versions: list[Column], rows: Ints) -> None:
    """Two rows may share their keys only if they differ in one of the `versions`, such as the vintage."""
    series, _ = read_keys([key.take(rows) for key in keys], len(rows))
    codes = _codes(versions, rows).assign(series=series)
    repeated = codes.duplicated().to_numpy()
    if not repeated.any():
        return
    pair = rows[(codes == codes.iloc[repeated.argmax()]).all(axis=1).to_numpy()][:2]
    labels = " and ".join(shown(source.index[row]) if source.index.is_unique else str(row) for row in pair)
    which = f"rows {labels}" if source.index.is_unique else f"the rows at positions {labels}"
    shared = ", ".join(f"{key.name or 'index'}={shown(key.array[pair[0]])}" for key in keys) or "none"
    raise CalendarizeError(
        f"{which} have the same keys ({shared}). Add the column that tells them apart to by=, or drop one. If they "
        "are one series, say how they relate with vintage=, estimated=, prefer= or overlap=."
    )
