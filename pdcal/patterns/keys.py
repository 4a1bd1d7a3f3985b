"""`Keys`: the labels that say which part of a pattern serves which series."""

from __future__ import annotations

import threading
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.rows import AS_OF

# An index builds its hash tables on the first lookup, and pandas does not guard that against other threads.
_LOOKUP = threading.Lock()


@dataclass(frozen=True, init=False, eq=False)
class Keys:
    """A private copy of a MultiIndex, which compares by its names and labels, whatever their dtypes."""

    _index: pd.MultiIndex

    def __init__(self, index: pd.MultiIndex) -> None:
        object.__setattr__(self, "_index", _unshared(index))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Keys):
            return NotImplemented
        return self.names == other.names and self.labels() == other.labels()

    def __hash__(self) -> int:
        return hash((self.names, len(self._index)))

    def __reduce__(self) -> tuple[type[Keys], tuple[pd.MultiIndex]]:
        return Keys, (self._index,)

    @property
    def names(self) -> tuple[Hashable, ...]:
        return tuple(self._index.names)

    def labels(self) -> list[tuple[Any, ...]]:
        """Each key's label in every level, with None for a missing one."""
        columns = []
        for level, codes in zip(self._index.levels, self._index.codes, strict=True):
            known = [None if pd.isna(label) is True else label for label in level.tolist()]
            columns.append([None if code < 0 else known[code] for code in codes])
        return list(zip(*columns, strict=True))

    def to_index(self) -> pd.MultiIndex:
        return _unshared(self._index)

    def positions(self, series_keys: pd.MultiIndex | None, argument: str) -> Ints:
        """For each series, its position among these keys, or -1. The series' keys may have more levels."""
        levels = self._matching_levels([] if series_keys is None else list(series_keys.names), argument)
        assert series_keys is not None
        wanted = pd.MultiIndex.from_arrays([series_keys.get_level_values(level) for level in levels])
        with _LOOKUP:
            return self._index.get_indexer(wanted)

    def _matching_levels(self, theirs: list[Hashable], argument: str) -> list[int]:
        """The series' level that stands for each of these: by name, or by position where names are missing."""
        ours = list(self.names)
        if None not in ours and set(ours) <= set(theirs):
            return [theirs.index(name) for name in ours]
        if len(ours) == len(theirs) - 1 and theirs[-1] == AS_OF:
            theirs = theirs[:-1]
        if len(ours) == len(theirs):
            pairs = zip(ours, theirs, strict=True)
            if all(our is None or their is None or our == their for our, their in pairs):
                return list(range(len(ours)))
        raise CalendarizeError(
            f"{argument} has the index levels {ours} beside its time, but the series are told apart by {theirs}. "
            "Name its levels after the columns in by=, or index it by time alone."
        )


def _unshared(index: pd.MultiIndex) -> pd.MultiIndex:
    """A copy that shares neither labels nor hash tables. `index.copy(deep=True)` would share the tables."""
    levels: list[Any] = [level.copy(deep=True) for level in index.levels]
    codes: list[Any] = [level_codes.copy() for level_codes in index.codes]
    return pd.MultiIndex(levels, codes, names=index.names, verify_integrity=False)
