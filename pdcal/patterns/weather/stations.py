"""Which station serves which series."""

from __future__ import annotations

import pandas as pd

from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.keys import Keys


def find_stations(stations: Keys, keys: pd.MultiIndex | None, argument: str) -> Ints:
    """For each series, its station's number, or -1.

    The columns of a DataFrame and the keys of a dict have no name, so they go with the key that holds their labels.
    """
    if stations.names != (None,) or keys is None or keys.nlevels == 1:
        return stations.positions(keys, argument)
    levels = (pd.MultiIndex.from_arrays([keys.get_level_values(level)]) for level in range(keys.nlevels))
    by_level = [stations.positions(level, argument) for level in levels]
    matching = [level for level, found in enumerate(by_level) if (found >= 0).any()]
    if not matching:
        return by_level[0]
    first, *others = matching
    if any((by_level[level] != by_level[first]).any() for level in others):
        names = [keys.names[level] for level in matching]
        raise CalendarizeError(
            f"{argument} has stations whose labels are found in several keys, {names}. Say which is meant: give a "
            f"DataFrame with a column for each station, and .rename_axis(columns={names[0]!r})."
        )
    return by_level[first]
