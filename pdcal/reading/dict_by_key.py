"""Which entry of a dict by key serves which series."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError


def name_of_each_series(names: Sequence[Hashable], keys: pd.MultiIndex, argument: str, entries: str) -> Ints:
    """For each series, the position of the name that stands for it, or -1. A whole key beats one of its labels."""
    position_of = {name: position for position, name in enumerate(names)}

    def positions(labels: list[Hashable]) -> Ints:
        return np.array([position_of.get(label, -1) for label in labels], dtype=np.int64)

    found = positions(keys.tolist())
    by_label = found < 0
    earlier_names: set[int] = set()
    for level in range(keys.nlevels):
        here = positions(keys.get_level_values(level).tolist())
        names_here = set(here[here >= 0].tolist())
        if repeated := names_here & earlier_names:
            raise CalendarizeError(
                f"{argument} names {names[min(repeated)]!r}, which is in more than one of the keys {list(keys.names)}. "
                "Write each key whole, as a tuple."
            )
        earlier_names |= names_here
        named = by_label & (here >= 0)
        twice = np.flatnonzero(named & (found >= 0))
        if len(twice):
            series = int(twice[0])
            raise CalendarizeError(
                f"{argument} names both {names[found[series]]!r} and {names[here[series]]!r}, so the series "
                f"{keys.tolist()[series]!r} has two {entries}. Add that tuple to the dict, with the one that you want."
            )
        found[named] = here[named]
    return found
