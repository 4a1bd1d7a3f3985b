"""`seasonal_pattern()`: from a panel of peers to their common seasonal pattern."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import DAY
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, Kind
from pdcal.core.names import shown
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.patterns.base import Pattern
from pdcal.patterns.groups import GroupPatterns
from pdcal.patterns.learning.peers import (
    DIRECTIONS_OF_ALL_PHASES,
    DIRECTIONS_OF_ONE_PHASE,
    HALF_YEAR,
    known_directions,
    month_shares,
    pool,
)
from pdcal.reading.keys import read_keys
from pdcal.reading.rows import Rows
from pdcal.resolve.overlaps import Conflicts
from pdcal.resolve.resolve import Rules, resolve
from pdcal.solver.knots import KnotSolution
from pdcal.solver.weights import FLAT

_YEAR = 365
_LONGEST_QUARTER = 93
_MOST_OFF_CENTRE = 20
"""All three in days."""


class _Ratios(NamedTuple):
    """For spans of up to half a year: each one's rate over that of the year around it."""

    ratio: Floats
    month_shares: Floats
    series: Ints
    column: Ints
    """`series` and `column` are numbered as in the table."""


def on_days(table: Rows, columns: Ints, conflicts: Conflicts | None, log: Log) -> Iterator[tuple[Kind, Spans, Ints]]:
    """For each kind in some columns: the totals over days, with the series numbered from 0; and their numbers."""
    for kind, spans, *_ in resolve(table, Rules(conflicts), log):
        if len(series := np.unique(spans.series[np.isin(spans.series % table.width, columns)])):
            yield kind, kind.totals(spans.of_series(series), DAY), series


def _ratios(kind: Kind, spans: Spans, numbers: Ints, width: int) -> _Ratios:
    observed, path = spans.observed_range(), KnotSolution(spans, FLAT).path
    # A year of 52 weeks is a day short, and four quarterly stocks lie only nine months apart.
    has_a_year = observed.length >= _YEAR - (1 if kind.starts else _LONGEST_QUARTER)
    spans = spans.take((spans.length <= HALF_YEAR) & has_a_year[spans.series])
    first, stop = observed.start[spans.series], observed.stop[spans.series]
    centred = (spans.start + spans.stop - _YEAR) // 2
    start = np.clip(centred, first, np.maximum(stop - _YEAR, first))
    year = Ranges(spans.series, start, np.minimum(start + _YEAR, stop))
    level = path.sums(year) / year.length
    # Near a series' ends the year is off centre, and growth would pass for season. Use those only if it is short.
    well_placed = (np.abs(start - centred) < _MOST_OFF_CENTRE) | (stop - first < 2 * _YEAR)
    at = well_placed & (level > 0) & (spans.value >= 0)
    ratio = spans.value[at] / spans.length[at] / level[at]
    return _Ratios(ratio, month_shares(spans.take(at)), *np.divmod(numbers[spans.series[at]], width))


def _all_ratios(kinds: Iterable[tuple[Kind, Spans, Ints]], width: int) -> _Ratios:
    no_numbers = np.empty(0, dtype=np.int64)
    parts = [_Ratios(np.empty(0), np.empty((0, 12)), no_numbers, no_numbers)]
    parts += (_ratios(*own, width) for own in kinds)
    return _Ratios(*map(np.concatenate, zip(*parts, strict=True)))


def _groups(table: Rows, within: object) -> tuple[Ints, pd.MultiIndex | None]:
    """Each series' group number, and the groups' keys. Without `within`, all series are one group with no key."""
    keys = table.names.keys
    names: list[Any] = []
    if within is not None:
        names = list(within) if isinstance(within, list) else [within]
    known = [] if keys is None else list(keys.names)
    for name in names:
        if name not in known:
            raise CalendarizeError(
                f"within={name!r} is not one of the keys. Add it to by=. {near_matches(name, known)}"
            )
    return read_keys([] if keys is None else [keys.get_level_values(name) for name in names], table.key_count)


def _require_phases(shares: Floats, who: str, log: Log) -> None:
    known = known_directions(shares) if len(shares) else 0
    if known <= DIRECTIONS_OF_ONE_PHASE:
        raise CalendarizeError(
            f"{who} cannot identify a seasonal pattern: that takes a year or more of quarters which end in different "
            "months (January, February and March, say). Widen the group. Or take the smooth season that each series "
            "shows by itself, with pattern='own' or pdcal.SeasonalPattern.fit(data.calendarize(...).to('M'))."
        )
    if known < DIRECTIONS_OF_ALL_PHASES:
        log.add(Problem("two_phases", who=who))


def peer_patterns(
    table: Rows, log: Log, columns: Ints, *, within: object = None, conflicts: Conflicts | None = None
) -> list[Pattern]:
    """A pattern for each of the listed columns."""
    group, groups = _groups(table, within)
    ratios = _all_ratios(on_days(table, columns, conflicts, log), table.width)
    found: list[Pattern] = []
    for column in columns:
        patterns = []
        for number in range(1 if groups is None else len(groups)):
            chosen = (ratios.column == column) & (group[ratios.series] == number)
            who = "the peers" if groups is None else f"the peers in {', '.join(map(shown, groups[number]))}"
            _require_phases(ratios.month_shares[chosen], who, log)
            kinds = {
                KINDS[table.kinds[series * table.width + column]].name
                for series in np.unique(ratios.series[chosen]).tolist()
            }
            if len(kinds) > 1:
                raise CalendarizeError(
                    f"{who} are of the kinds {sorted(kinds)}, which share no season. Pool each on its own, as "
                    "seasonal_pattern(within=...) does."
                )
            patterns.append(pool(ratios.month_shares[chosen], ratios.ratio[chosen], is_flow=kinds == {"flow"}))
        found.append(patterns[0] if groups is None else GroupPatterns(groups, patterns))
    return found


def seasonal_pattern(table: Rows, within: object) -> Pattern | dict[Hashable, Pattern]:
    log = table.start_log()
    patterns = peer_patterns(table, log, np.arange(table.width), within=within)
    log.warn()
    found = dict(zip(table.names.columns, patterns, strict=True))
    return found if len(found) > 1 else next(iter(found.values()))
