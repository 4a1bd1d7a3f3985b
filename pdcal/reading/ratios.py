"""`per=`: figures that are ratios to others, such as margins and prices. Their numerators are what is converted."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import Names


class Ratios(NamedTuple):
    series: Ints
    """Those that are ratios, in order."""
    denominator: Ints
    """The series that each one is a ratio to."""
    factor: Floats
    """What each of the user's values is multiplied by: its denominator, or 1 if it is no ratio."""


def denominators_of(per: Any, columns: Any, keys: pd.MultiIndex | None, is_whole: bool) -> Ints:
    """For each series: the one that it is a ratio to, -1 if that is absent, or itself if it is no ratio.

    The names are those of columns or, as in a long table with an item in each row, labels of a key.
    """
    if not isinstance(per, Mapping) or not all(map(pd.api.types.is_hashable, per.values())):
        raise CalendarizeError("per= takes each ratio with what it is a ratio to, as in {'margin': 'revenue'}.")
    for name in set(per) & set(per.values()):
        raise CalendarizeError(f"per= makes something a ratio to {name!r}, which is a ratio itself. Name an amount.")
    names, columns = [*per, *per.values()], list(columns)
    levels = [] if keys is None else [keys.get_level_values(level) for level in range(keys.nlevels)]
    are_columns = any(name in columns for name in names)
    known = columns if are_columns else [label for level in levels for label in level.unique()]
    for name in names if is_whole or are_columns else ():
        if name not in known:
            raise CalendarizeError(
                f"per names {name!r}, which is neither among values= nor a key's label. "
                f"{near_matches(name, known or columns)}"
            )
    series = np.arange((1 if keys is None else len(keys)) * len(columns)).reshape(-1, len(columns))
    found = series.copy()
    for ratio, denominator in per.items():
        if are_columns:
            found[:, columns.index(ratio)] = series[:, columns.index(denominator)]
            continue
        for number, level in enumerate(levels):
            if len(own := np.flatnonzero(level.isin([ratio]))):
                wanted = [
                    [denominator] * len(own) if place == number else each[own] for place, each in enumerate(levels)
                ]
                theirs = keys.get_indexer(pd.MultiIndex.from_arrays(wanted))  # type: ignore[union-attr]
                found[own] = np.where(theirs[:, np.newaxis] < 0, -1, series[theirs])
    return found.ravel()


def read_ratios(
    denominator: Ints,
    names: Names,
    values: Floats,
    vintage: Ints | None,
    estimated: Bools | None,
    preference: Ints | None,
) -> Ratios:
    """A denominator is in its ratio's row, or is the newest for the same days when the ratio was published.

    An actual is matched with an actual, and an estimate with an estimate, where there is one. Rows that give way
    by `prefer` are passed over.
    """
    row, column = np.divmod(np.arange(values.size), names.width)
    series = names.key[row] * names.width + column
    factor = np.ones(values.size)
    theirs = denominator[series]
    is_ratio = denominator != np.arange(len(denominator))
    in_row = is_ratio[series] & (theirs // names.width == names.key[row])
    factor[in_row] = values[row[in_row], theirs[in_row] % names.width]
    if (elsewhere := is_ratio[series] & ~in_row).any():
        moment, is_estimate, rank = (
            np.zeros_like(row) if mark is None else mark[row] for mark in (vintage, estimated, preference)
        )
        days = {
            "start": names.start[row],
            "stop": names.stop[row],
            "moment": moment + is_estimate * 2 * (moment.max() + 2),
        }
        wanted = pd.DataFrame({"series": theirs, **days})[elsewhere].sort_values("moment")
        offered = pd.DataFrame(
            {"series": series, **days, "value": values.ravel(), "kind": is_estimate, "rank": rank}
        ).dropna()
        best = offered.groupby(["series", "start", "stop", "kind"])["rank"].transform("min")
        offered = offered[offered["rank"] == best].sort_values("moment", kind="stable")
        earlier, later = (
            pd.merge_asof(wanted, offered, on="moment", by=["series", "start", "stop"], direction=direction)["value"]
            for direction in ("backward", "forward")
        )
        factor[wanted.index] = earlier.fillna(later)
    ratios = np.flatnonzero(is_ratio & (denominator >= 0))
    return Ratios(ratios, denominator[ratios], factor.reshape(values.shape))
