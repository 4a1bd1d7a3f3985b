"""`per=`: figures that are ratios to others, such as margins and prices. Their numerators are what is converted."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.row_times import Times
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.reading.source import Source
from pdcal.reading.values import Values

_NO_DENOMINATOR = (
    "it is a ratio by per=, and its denominator has no value for the same days, so it is left out. Add one."
)


@dataclass(frozen=True)
class Ratios:
    """Each column of each series is a member here, numbered `series * columns + column`."""

    member: Ints
    """Those that are ratios, in order."""
    denominator: Ints
    """The member that each one is a ratio to."""
    by_row: Floats
    """What each of the user's values is multiplied by: its row's denominator, or 1 if it is no ratio."""

    def problem(self, values: Values) -> Problem:
        rows, columns = (np.isnan(self.by_row) & ~np.isnan(values.array)).nonzero()
        return Problem(_NO_DENOMINATOR, rows, columns=columns, action="dropped")


def read_per(given: object) -> dict[Hashable, Hashable]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, Hashable) for name in given.values()):
        raise CalendarizeError("per= takes each ratio with what it is a ratio to, as in {'margin': 'revenue'}.")
    for ratio, denominator in given.items():
        if denominator in given:
            raise CalendarizeError(
                f"per= makes {ratio!r} a ratio to {denominator!r}, which is a ratio itself. Name an amount."
            )
    return dict(given)


def names_columns(per: Mapping[Hashable, Hashable], source: Source) -> bool:
    """Otherwise its names are labels of a key, as in a long table with an item in each row."""
    return any(source.positions(name) for name in (*per, *per.values()))


def column_pairs(per: Mapping[Hashable, Hashable], values: Values, source: Source) -> dict[int, int]:
    """The place of each ratio among the values, and of its denominator."""
    columns = list(values.columns)
    for name in (*per, *per.values()):
        if name not in columns:
            cure = "Add it to values=." if source.positions(name) else near_matches(name, columns)
            raise CalendarizeError(f"per names {name!r}, which is not a column being converted. {cure}")
    return {columns.index(ratio): columns.index(denominator) for ratio, denominator in per.items()}


def among_columns(pairs: dict[int, int], values: Values, series_count: int) -> Ratios:
    ratio, denominator = np.array(sorted(pairs.items())).T
    by_row = np.ones_like(values.array)
    by_row[:, ratio] = values.array[:, denominator]
    first = np.arange(series_count)[:, np.newaxis] * len(values.columns)
    return Ratios((first + ratio).ravel(), (first + denominator).ravel(), by_row)


def series_pairs(per: Mapping[Hashable, Hashable], keys: pd.MultiIndex | None, source: Source, whole: bool) -> Ints:
    """For each series: the one that it is a ratio to, -1 if that is absent, or itself if it is no ratio."""
    levels = [] if keys is None else [keys.get_level_values(level) for level in range(keys.nlevels)]
    labels = [set(level.tolist()) for level in levels]
    known = [*([] if source.columns is None else source.columns), *(label for own in labels for label in own)]
    for name in (*per, *per.values()) if whole else ():
        if not any(name in own for own in labels):
            raise CalendarizeError(
                f"per names {name!r}, which is neither a column nor a key's label. {near_matches(name, known)}"
            )
    count = 1 if keys is None else len(keys)
    pairs = np.arange(count)
    for ratio, denominator in per.items():
        for number, level in enumerate(levels):
            assert keys is not None
            own = np.flatnonzero(level == ratio) if ratio in labels[number] else pairs[:0]
            wanted: list[Any] = [each.take(own) for each in levels]
            wanted[number] = [denominator] * len(own)
            if len(own):
                pairs[own] = keys.get_indexer(pd.MultiIndex.from_arrays(wanted))
    return pairs


def among_series(
    pairs: Ints,
    series: Ints,
    times: Times,
    values: Values,
    vintage: Ints | None,
    estimated: Bools | None,
    preference: Ints | None,
) -> Ratios:
    """A ratio's row takes its denominator from the row for the same days that was the newest when it was published.

    An actual is matched with an actual, and an estimate with an estimate, where there is one. Rows that give way
    by `prefer` are passed over.
    """
    width, is_ratio = len(values.columns), pairs != np.arange(len(pairs))
    moment = np.zeros(len(series), dtype=np.int64) if vintage is None else vintage
    if estimated is not None:
        moment = moment + estimated * 2 * (int(moment.max()) + 2)
    rows = pd.DataFrame({"series": series, "start": times.start, "stop": times.stop, "moment": moment})
    rows["estimated"], rows["rank"] = False if estimated is None else estimated, 0 if preference is None else preference
    rows = rows.sort_values("moment", kind="stable")
    wanted = rows[is_ratio[rows["series"]]].assign(series=lambda own: pairs[own["series"]])
    by_row = np.ones_like(values.array)
    for column in range(width):
        offered = rows.assign(value=values.array[rows.index, column]).dropna()
        if preference is not None:
            best = offered.groupby(["series", "start", "stop", "estimated"])["rank"].transform("min")
            offered = offered[offered["rank"] == best]
        earlier, later = (
            pd.merge_asof(wanted, offered, on="moment", by=["series", "start", "stop"], direction=direction)["value"]
            for direction in ("backward", "forward")
        )
        by_row[wanted.index, column] = earlier.fillna(later)
    ratio = (is_ratio & (pairs >= 0)).nonzero()[0][:, np.newaxis]
    members = (ratio * width + np.arange(width)).ravel(), (pairs[ratio] * width + np.arange(width)).ravel()
    return Ratios(*members, by_row)
