"""From a panel of peers to their common seasonal pattern."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.engine.conversion import Conversion
from pdcal.engine.options import Settings
from pdcal.engine.run import Solved
from pdcal.patterns.base import Pattern
from pdcal.patterns.groups import GroupPatterns
from pdcal.patterns.learning.peers import known_directions, month_shares, pool
from pdcal.reading.keys import read_keys
from pdcal.reading.names import shown
from pdcal.reading.table import Table

_LONGEST, _YEAR = 190, 365


def _ratios(solved: Solved) -> tuple[Ranges, Ints, Floats]:
    """Spans of up to half a year, the column of each, and its rate over that of the year around it."""
    spans, observed_range = solved.data.spans, solved.data.spans.observed_range()
    spans = spans.take(
        (spans.length <= _LONGEST)
        & (observed_range.length >= _YEAR - 1 - 92 * (not solved.block.kind.starts))[spans.series]
    )
    first, stop = observed_range.start[spans.series], observed_range.stop[spans.series]
    centred = (spans.start + spans.stop - _YEAR) // 2
    start = np.clip(centred, first, np.maximum(stop - _YEAR, first))
    year = Ranges(spans.series, start, np.minimum(start + _YEAR, stop))
    level = solved.estimate.solution.sums(year) / year.length[:, np.newaxis] if len(spans) else spans.values
    # Near a series' ends the year is off centre, and growth would pass for season. Use those only if it is short.
    usable = (
        ((np.abs(start - centred) < 20) | (stop - first < 2 * _YEAR))[:, np.newaxis] & (level > 0) & (spans.values >= 0)
    )
    at, column = usable.nonzero()
    days = Ranges(solved.block.origin[spans.series[at]], spans.start[at], spans.stop[at])
    return (
        days,
        solved.block.columns[spans.series[at], column],
        spans.values[at, column] / days.length / level[at, column],
    )


def _groups(table: Table, within: object) -> tuple[Ints, pd.MultiIndex | None]:
    keys = table.names.keys
    names: list[Any] = [] if within is None else list(within) if isinstance(within, list) else [within]
    known = [] if keys is None else list(keys.names)
    for name in names:
        if name not in known:
            raise CalendarizeError(
                f"within={name!r} is not one of the keys. Add it to by=. {near_matches(name, known)}"
            )
    return read_keys([] if keys is None else [keys.get_level_values(name) for name in names], table.series_count)


def seasonal_pattern(table: Table, settings: Settings, within: object) -> Pattern | dict[Hashable, Pattern]:
    (group, groups), conversion = _groups(table, within), Conversion(table, settings)
    conversion.log.problems = [problem for problem in conversion.log.problems if problem.action != "empty"]
    empty = np.empty(0, dtype=np.int64)
    parts = [(Ranges(empty, empty, empty), empty, np.empty(0)), *map(_ratios, conversion.again())]
    series, shares = (
        np.concatenate([days.series for days, _, _ in parts]),
        np.vstack([month_shares(days) for days, _, _ in parts]),
    )
    column, ratios = (np.concatenate([part[i] for part in parts]) for i in (1, 2))
    found: dict[Hashable, Pattern] = {}
    for i, name in enumerate(table.values.columns):
        patterns = []
        for number in range(1 if groups is None else len(groups)):
            chosen = (column == i) & (group[series] == number)
            known = known_directions(shares[chosen]) if chosen.any() else 0
            who = "the peers" if groups is None else f"the peers in {', '.join(map(shown, groups[number]))}"
            if known <= 4:
                raise CalendarizeError(
                    f"{who} cannot identify a seasonal pattern: that takes a year or more of quarters which end "
                    f"in different "
                    "months (January, February and March, say). Widen the group, or use pdcal.SeasonalPattern.fit."
                )
            if known < 10:
                conversion.log.warnings.append(
                    f"the quarters of {who} end in only two of the three possible phases, which cannot identify "
                    f"the whole "
                    "pattern. The rest is filled in smoothly."
                )
            patterns.append(pool(shares[chosen], ratios[chosen], table.kinds[i] == "flow"))
        found[name] = patterns[0] if groups is None else GroupPatterns(groups, patterns)
    conversion.log.warn()
    return found if len(found) > 1 else next(iter(found.values()))
