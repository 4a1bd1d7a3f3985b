"""A seasonal pattern pooled from peers whose fiscal quarters end in different months.

Each span, beside the year around it, shows the mean of the monthly factors that it covers. Quarters come in three
phases: they end in January, in February or in March, and every three months after. All three together give every
three-month sum. Those sums fix the factors, except for a ripple that repeats every three months and so changes no
quarter. A small penalty on curvature leaves it out.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pdcal.calendars.days import month_of, month_start
from pdcal.calendars.frequency import DAY
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Floats, Ints, divide
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, Kind
from pdcal.core.names import shown
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.patterns.base import Pattern
from pdcal.patterns.robust import cyclic_curvature, robust_weights, spread
from pdcal.patterns.seasonal import GroupPatterns, SeasonalPattern
from pdcal.reading.keys import read_keys
from pdcal.reading.rows import Rows
from pdcal.resolve.overlaps import Conflicts
from pdcal.resolve.resolve import Rules, resolve
from pdcal.solver.knots import KnotSolution
from pdcal.solver.weights import FLAT

HALF_YEAR = 190
"""In days, the longest span that shows a season: 27 weeks fit."""

DIRECTIONS_OF_ONE_PHASE, DIRECTIONS_OF_ALL_PHASES = 4, 10
"""What `known_directions` gives for quarters."""

_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def month_shares(spans: Ranges) -> Floats:
    """The share of each span's days that falls in each month of the year."""
    span, month = Ranges(spans.series, month_of(spans.start), month_of(spans.stop - 1) + 1).cells()
    days = np.minimum(spans.stop[span], month_start(month + 1)) - np.maximum(spans.start[span], month_start(month))
    shares = np.zeros((len(spans), 12))
    np.add.at(shares, (span, month % 12), days / spans.length[span])
    return shares


def known_directions(shares: Floats) -> int:
    """How many combinations of the factors the spans show: 4 for one phase of quarters, 7 for two, 10 for three."""
    # Rounding hides the months' unequal lengths, which would pass for information. Quarters round to thirds.
    no_single_months = shares.max() < 0.6
    rounded = (shares * 3).round() / 3 if no_single_months else shares.round(1)
    return int(np.linalg.matrix_rank(np.unique(rounded, axis=0), tol=0.02))


def pool(shares: Floats, ratios: Floats, is_flow: bool) -> SeasonalPattern:
    """The factors that best give each span's ratio to its year, by damped Gauss-Newton steps in logarithms."""
    curvature = cyclic_curvature(12) * np.sqrt(len(ratios) / 12)
    logs = np.zeros(12)
    for step in range(40):
        fitted = shares @ np.exp(logs)
        residuals = np.log(np.maximum(ratios, 0.01) / fitted)
        jacobian = shares * np.exp(logs) / fitted[:, np.newaxis]
        # The more the peers differ, the less of what sets one phase apart from the next is season.
        penalty = curvature.T @ curvature * np.clip(3 * spread(residuals), 0.03, 0.15) ** 2
        # In the first steps a large residual is season that is not yet fitted, and no outlier.
        weights = robust_weights(residuals, limit=3) if step > 3 else np.ones(len(ratios))
        weighted = jacobian.T * weights
        logs += 0.7 * np.linalg.solve(weighted @ jacobian + penalty, weighted @ residuals - penalty @ logs)
    factors = np.exp(logs)
    if is_flow:
        factors *= _MONTH_DAYS  # from the size of a day to that of the month's total
    return SeasonalPattern(factors / factors.mean())


_YEAR = 365

_LONGEST_QUARTER = 93

_MOST_OFF_CENTRE = 20
"""All three in days."""


def on_days(table: Rows, is_asked: Bools, conflicts: Conflicts | None, log: Log) -> Iterator[tuple[Kind, Spans, Ints]]:
    """For each kind among some series: the totals over days, with the series numbered from 0; and their numbers."""
    for kind, spans, *_ in resolve(table, Rules(conflicts), log):
        if len(series := np.unique(spans.series[is_asked[spans.series]])):
            yield kind, kind.totals(spans.of_series(series), DAY), series


def _ratios(kind: Kind, spans: Spans, numbers: Ints) -> Spans:
    """For spans of up to half a year: each one's rate over that of the year around it.

    They have the table's numbers.
    """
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
    return (
        replace(spans, value=divide(spans.value / spans.length, level))
        .take(well_placed & (level > 0) & (spans.value >= 0))
        .renumbered(numbers)
    )


def peer_patterns(
    table: Rows, log: Log, columns: Iterable[int], within: object = None, conflicts: Conflicts | None = None
) -> dict[int, Pattern]:
    """A pattern for each of the listed columns. Without `within`, all series are one group."""
    keys: Any = table.names.keys
    names = [] if within is None else within if isinstance(within, list) else [within]
    known = [] if keys is None else list(keys.names)
    for name in names:
        if name not in known:
            raise CalendarizeError(
                f"within={name!r} is not one of the keys. Add it to by=. {near_matches(name, known)}"
            )
    group, groups = read_keys([keys.get_level_values(name) for name in names], table.key_count)
    is_asked = np.isin(np.arange(table.series_count) % table.width, list(columns))
    ratios = table.spans.take(slice(0)).join(*itertools.starmap(_ratios, on_days(table, is_asked, conflicts, log)))
    key, of_column = np.divmod(ratios.series, table.width)
    found: dict[int, Pattern] = {}
    for column in columns:
        patterns = []
        for number, labels in enumerate([()] if groups is None else groups):
            own = ratios.take((of_column == column) & (group[key] == number))
            who = "the peers" + f" in {', '.join(map(shown, labels))}" * bool(labels)
            shares = month_shares(own)
            if not len(own) or known_directions(shares) <= DIRECTIONS_OF_ONE_PHASE:
                raise CalendarizeError(
                    f"{who} cannot identify a seasonal pattern: that takes a year or more of quarters which end in "
                    "different months (January, February and March, say). Widen the group. Or take the smooth season "
                    "that each series shows by itself, with pattern='own' or "
                    "pdcal.SeasonalPattern.fit(data.calendarize(...).to('M'))."
                )
            if known_directions(shares) < DIRECTIONS_OF_ALL_PHASES:
                log.add(Problem("two_phases", who=who))
            if len(kinds := {KINDS[kind].name for kind in np.unique(table.kinds[own.series])}) > 1:
                raise CalendarizeError(
                    f"{who} are of the kinds {sorted(kinds)}, which share no season. Pool each on its own, as "
                    "seasonal_pattern(within=...) does."
                )
            patterns.append(pool(shares, own.value, is_flow=kinds == {"flow"}))
        found[column] = patterns[0] if groups is None else GroupPatterns(groups, patterns)
    return found


def seasonal_pattern(table: Rows, within: object) -> Pattern | dict[Hashable, Pattern]:
    log = table.start_log()
    patterns = peer_patterns(table, log, range(table.width), within)
    log.warn()
    return dict(zip(table.names.columns, patterns.values(), strict=True)) if table.width > 1 else patterns[0]
