"""`Rows`: the user's table as one long table of figures, with the marks of each row."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, Ints, mask_of
from pdcal.core.kinds import FLOW, KINDS, REGISTER, YEAR_TO_DATE, Kind
from pdcal.core.names import Names
from pdcal.core.problems import Log, OnError, Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.fields import Fields
from pdcal.reading.ratios import Ratios

AS_OF = "as_of"
"""The last key, where a table holds its series as they stood on several dates."""


class Published(NamedTuple):
    """The rows that were published by one date, or by each of several."""

    rows: Ints
    """Their positions, which may repeat."""
    moment: Ints
    """For each, the place of its date."""
    moments: pd.Index[Any]
    days: Ints | None
    """Each moment's day, if they are dates."""
    is_key: bool


@dataclass(frozen=True)
class Rows:
    """Each column of each key is a series, with the number `key * width + column`. No array is the user's own."""

    spans: Spans
    """Every figure that could be read, in days. A ratio is held as its numerator."""
    kinds: Ints
    """For each series, the place of its kind in `KINDS`."""
    names: Names
    values: Floats
    """The figures as they were written, by the user's rows and columns."""
    problems: list[Problem]
    given: dict[str, Any]
    """The arguments that were not None. An array is not kept, and stands as `...`."""
    percent: Ints
    """The series that were written with a % sign."""
    is_assumed: Bools
    """For each series, whether it is a flow only because `kind=` does not say."""
    fields: Fields
    """The columns that were read. `as_of` reads fewer of their rows."""
    by_neighbours: bool = False
    """Whether each row has just one date, so that its length is not written."""

    # These have an entry for each of the user's rows, if they are given at all.
    vintage: Ints | None = None
    """From oldest to newest, as a place in `vintages`."""
    preference: Ints | None = None
    """The lower wins."""
    estimated: Bools | None = None
    alterability: Floats | None = None
    """Or `relative_error`, if that is what was given."""
    rollover: Floats | None = None

    vintages: pd.Index[Any] | None = None
    lives: Ranges | None = None
    """By `active`, the days of each key."""
    ratios: Ratios | None = None
    unused_marks: Hashable | None = None
    """A column that marks estimates, and that no argument names."""
    published: Published | None = None
    measure: NDArray[Any] | None = None
    """For each series, if a reader in `sources` built the table: "money", "per share", "shares" or "rate"."""

    @property
    def width(self) -> int:
        return self.names.width

    @property
    def key_count(self) -> int:
        return self.names.key_count

    @property
    def series_count(self) -> int:
        return len(self.kinds)

    @property
    def own_keys(self) -> pd.MultiIndex | None:
        """The keys that the user named, without `AS_OF`."""
        keys = self.names.keys
        if keys is None or self.published is None or not self.published.is_key:
            return keys
        levels = [keys.get_level_values(level) for level in range(keys.nlevels - 1)]
        return pd.MultiIndex.from_arrays(levels) if levels else None

    @property
    def kinds_present(self) -> list[Kind]:
        return [KINDS[kind] for kind in np.bincount(self.kinds).nonzero()[0]]

    def is_kind(self, *kinds: Kind) -> Bools:
        """For each series."""
        return np.array([kind in kinds for kind in KINDS])[self.kinds]

    @property
    def is_ratio(self) -> Bools:
        """For each series."""
        return mask_of(self.percent[:0] if self.ratios is None else self.ratios.series, len(self.kinds))

    @property
    def is_flow(self) -> Bools:
        """For each series: whether its result is an amount that adds up over time."""
        return self.is_kind(FLOW, YEAR_TO_DATE, REGISTER) & ~self.is_ratio

    @property
    def exists(self) -> Bools:
        """For each series: whether its key has a date, and so is more than the key of some empty lines."""
        return mask_of(self.names.key[self.names.is_dated], self.key_count).repeat(self.width)

    def start_log(self, errors: OnError = "raise") -> Log:
        """A log that has been told what reading found. By default it raises here if a row is at fault."""
        log = Log(self.names, errors, self.given.get("accept", ()), self.measure is not None)
        log.add(*self.problems)
        return log
