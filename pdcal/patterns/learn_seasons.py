"""Seasons that are learned from the table that is being converted.

``pattern="own"`` is the season in each series' own short spans. This is the method of link relatives, as a regression.
In logarithms, the change from one span to the next is the change in the season plus a steady growth:

    log(rate after / rate before) = log(season after / season before) + growth * years between

where a span's season is the mean of the monthly factors over its days. Quarters leave the months within them open, and
a small penalty on curvature takes the smoothest.

``pattern="peers"`` is pooled from peers whose fiscal quarters end in different months. Each span, beside the year
around it, shows the mean of the monthly factors that it covers. Quarters come in three phases: they end in January, in
February or in March, and every three months after. All three together give every three-month sum. Those sums fix the
factors, except for a ripple that repeats every three months and so changes no quarter. A small penalty on curvature
leaves it out.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of, month_start
from pdcal.calendars.frequency import DAY, MONTH
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Floats, Ints, divide, group_sums, is_run_start, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, Kind
from pdcal.core.names import shown
from pdcal.core.problems import Log, Problem, flagged
from pdcal.core.ranges import Ranges, panel_key
from pdcal.core.spans import Spans
from pdcal.patterns.base import Pattern, Request, days_in_cells
from pdcal.patterns.robust import cyclic_curvature, robust_weights, spread
from pdcal.patterns.seasonal import MEMORY, GroupPatterns, SeasonalPattern
from pdcal.patterns.series import key_positions
from pdcal.reading.keys import read_keys
from pdcal.reading.rows import Rows
from pdcal.resolve.overlaps import Conflicts
from pdcal.resolve.resolve import Rules, resolve
from pdcal.solver.knots import KnotSolution
from pdcal.solver.weights import FLAT

_HALF_YEAR = 190
"""In days, the longest span that shows a season: 27 weeks fit."""

_DIRECTIONS_OF_ONE_PHASE, _DIRECTIONS_OF_ALL_PHASES = 4, 10
"""What `_known_directions` gives for quarters."""

_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

_YEAR = 365

_LONGEST_QUARTER = 93

_MOST_OFF_CENTRE = 20
"""All three in days."""

_SMOOTHING = 0.1
"""Enough that a few days' shift of 52/53-week quarters does not pass for news about single months."""

_USUAL_RESIDUAL = 0.02
"""However well the other links fit, a residual of three times this is no outlier."""

_LEAST_DAYS = 24
"""Of every month of the year, the links must pass over this many days."""

_LINKS_AT_ONCE = 20_000

_STEPS = 12

_SHORTEST_BUNDLE = 20
"""In days. Less than this says more about the weekdays in it than about its month."""

_LONGEST_GAP = 16
"""In days. A longer gap between two spans could hide a peak of its own."""

_YEARS_USED = 10


def _month_shares(spans: Ranges) -> Floats:
    """The share of each span's days that falls in each month of the year."""
    span, month = Ranges(spans.series, month_of(spans.start), month_of(spans.stop - 1) + 1).cells()
    days = np.minimum(spans.stop[span], month_start(month + 1)) - np.maximum(spans.start[span], month_start(month))
    shares = np.zeros((len(spans), 12))
    np.add.at(shares, (span, month % 12), days / spans.length[span])
    return shares


def _on_days(table: Rows, is_asked: Bools, conflicts: Conflicts | None, log: Log) -> Iterator[tuple[Kind, Spans, Ints]]:
    """For each kind among some series: the totals over days, with the series numbered from 0; and their numbers."""
    for kind, spans, *_ in resolve(table, Rules(conflicts), log):
        if len(series := np.unique(spans.series[is_asked[spans.series]])):
            yield kind, kind.totals(spans.of_series(series), DAY), series


def _part_of_month(day: Ints) -> Floats:
    """How much of its month has passed by the end of each day."""
    month = month_of(day)
    return (day + 1 - month_start(month)) / (month_start(month + 1) - month_start(month))


@dataclass(frozen=True, eq=False, repr=False)
class OwnSeasons(Pattern):
    """For a flow or a mean, a factor is the size of each day of its month.

    For a stock it is the level at the month's end, and the level runs straight from one end to the next.
    """

    keys: pd.MultiIndex | None
    factors: Floats
    """A row for each key, January first. It is NaN for a series that shows no season."""
    _frequency = MONTH

    def __repr__(self) -> str:
        return "each series' own season"

    def _weights(self, request: Request) -> Floats:
        grid, cell = request.grid, request.numbers
        row = key_positions(self.keys, request.keys, len(request.cells)).repeat(request.cells.length)
        day = grid.first_day(cell + 1) - 1 if request.day == "last" else grid.first_day(cell)
        month = month_of(day)
        passed = _part_of_month(day) if request.day else 1
        weights = passed * self.factors[row, month % 12] + (1 - passed) * self.factors[row, (month - 1) % 12]
        if request.totals:
            weights *= days_in_cells(grid, cell) / (365.25 / 12)
        return np.nan_to_num(weights, nan=1.0)  # all steps alike, as without a pattern


def learn_own_seasons(table: Rows, is_asked: Bools, conflicts: Conflicts | None) -> tuple[Floats, list[Problem]]:
    """Twelve factors for each of the table's series, or NaN; and why any that asked for them has none."""
    factors, is_resolved, is_long = np.full((len(is_asked), 12), np.nan), ~is_asked, ~is_asked
    unreported = table.start_log("skip_rows")  # the conversion meets the same bad rows, and raises or reports them
    for kind, spans, series in _on_days(table, is_asked, conflicts, unreported):
        is_resolved[series] = True
        if not len(links := _links(spans.take(spans.length <= _HALF_YEAR), kind)):
            continue
        days_by_month = group_sums(_month_shares(links) * links.length[:, np.newaxis], links.series, len(series))
        is_long[series] = days_by_month.round().min(axis=1) >= _LEAST_DAYS
        # Costs that are all written as negative have shares too.
        sizes, signs = (
            np.bincount(links.series, own, len(series)) for own in (None, np.sign(links.rates).mean(axis=1))
        )
        sizes *= is_long[series] & (np.abs(signs) == sizes)
        for size in np.unique(sizes[sizes > 0]):  # series with as many links as each other are fitted together
            alike = np.flatnonzero(sizes == size)
            for own in np.array_split(alike, 1 + len(alike) * size // _LINKS_AT_ONCE):
                factors[series[own]] = _fit(links, links.series.searchsorted(own)[:, np.newaxis] + np.arange(size))
    return factors, [
        flagged("too_short_for_own_season", is_resolved & ~is_long),
        flagged("own_season_needs_one_sign", is_asked & is_long & np.isnan(factors[:, 0])),
        flagged("own_season_unresolved", ~is_resolved),
    ]


@dataclass(frozen=True)
class _Links(Ranges):
    """Each runs from the middle of one bundle to that of the next.

    A bundle is the spans whose middles are in one month.
    """

    rates: Floats
    """The value for one day, before and after."""
    shares: Floats
    """How much each of the twelve factors counts in those two."""
    age: Floats
    """In years before the series' last link."""


def _links(spans: Spans, kind: Kind) -> _Links:
    month = panel_key(spans.series, month_of((spans.start + spans.stop - 1) // 2))
    spans = spans.take(stable_order(month))
    first = is_run_start(np.sort(month)).nonzero()[0]
    shares = _month_shares(spans)
    if kind.day:
        passed = _part_of_month(spans.start)[:, np.newaxis]
        shares = passed * shares + (1 - passed) * np.roll(shares, -1, axis=1)
    days = np.add.reduceat(spans.length, first)
    rates = np.add.reduceat(spans.value, first) / days
    shares = (np.add.reduceat(shares.T * spans.length, first, axis=1) / days).T
    bundles = Ranges(
        spans.series[first], np.minimum.reduceat(spans.start, first), np.maximum.reduceat(spans.stop, first)
    )
    kept = np.flatnonzero(bundles.length >= _SHORTEST_BUNDLE * (not kind.day))  # a stock's span is a single day
    is_linked = bundles.start_key[kept[1:]] - bundles.stop_key[kept[:-1]] <= (_HALF_YEAR if kind.day else _LONGEST_GAP)
    pairs = np.column_stack([kept[:-1], kept[1:]])[is_linked]
    series = bundles.series[pairs[:, 0]]
    start, stop = ((bundles.start + bundles.stop - 1) // 2)[pairs.T]
    age = (stop[series.searchsorted(series, "right") - 1] - stop) / 365.25
    return _Links(series, start, stop, rates[pairs], shares[pairs], age).take((age < _YEARS_USED) & (stop > start))


def _fit(links: _Links, at: Ints) -> Floats:
    """Gauss-Newton steps, as many for every series. `at` has a row for each series, with the positions of its links.

    The unknowns are the logarithms of the twelve factors, and then the growth in a year.
    """
    change = np.log(links.rates[at, 1] / links.rates[at, 0])
    years = (links.stop[at] - links.start[at]) / 365.25
    recency = MEMORY ** links.age[at]
    before, after = links.shares[at, 0], links.shares[at, 1]
    curvature = _SMOOTHING * cyclic_curvature(12)
    penalty = np.zeros((13, 13))
    penalty[:12, :12] = curvature.T @ curvature + 1  # the 1 holds the logarithms' sum at 0, which no link decides

    unknowns = np.zeros((len(at), 13, 1))
    for step in range(_STEPS):
        factors, growth = np.exp(unknowns[:, :12]), unknowns[:, 12]
        season_before, season_after = before @ factors, after @ factors
        residuals = change - np.log(season_after / season_before)[:, :, 0] - growth * years
        slopes = (after / season_after - before / season_before) * factors.swapaxes(1, 2)
        jacobian = np.dstack([slopes, years])
        # In the first steps a large residual is season that is not yet fitted, and no outlier.
        weights = recency
        if step > 3:  # Huber's, which fall only with the distance
            weights = recency * np.sqrt(robust_weights(residuals, limit=3, least_spread=_USUAL_RESIDUAL))
        weighted = jacobian.swapaxes(1, 2) * weights[:, np.newaxis]
        gradient = weighted @ residuals[:, :, np.newaxis] - penalty @ unknowns
        move = np.linalg.solve(weighted @ jacobian + penalty, gradient)
        unknowns += move / np.maximum(np.abs(move).max(axis=1, keepdims=True) / 2, 1)  # a long step may overshoot
    factors = np.exp(unknowns[:, :12, 0])
    return factors / factors.mean(axis=1, keepdims=True)


def _known_directions(shares: Floats) -> int:
    """How many combinations of the factors the spans show: 4 for one phase of quarters, 7 for two, 10 for three."""
    # Rounding hides the months' unequal lengths, which would pass for information. Quarters round to thirds.
    no_single_months = shares.max() < 0.6
    rounded = (shares * 3).round() / 3 if no_single_months else shares.round(1)
    return int(np.linalg.matrix_rank(np.unique(rounded, axis=0), tol=0.02))


def _pool(shares: Floats, ratios: Floats, is_flow: bool) -> SeasonalPattern:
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


def _ratios(kind: Kind, spans: Spans, numbers: Ints) -> Spans:
    """For spans of up to half a year: each one's rate over that of the year around it.

    They have the table's numbers.
    """
    observed, path = spans.observed_range(), KnotSolution(spans, FLAT).path
    # A year of 52 weeks is a day short, and four quarterly stocks lie only nine months apart.
    has_a_year = observed.length >= _YEAR - (1 if kind.starts else _LONGEST_QUARTER)
    spans = spans.take((spans.length <= _HALF_YEAR) & has_a_year[spans.series])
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
    ratios = table.spans.take(slice(0)).join(*itertools.starmap(_ratios, _on_days(table, is_asked, conflicts, log)))
    key, of_column = np.divmod(ratios.series, table.width)
    found: dict[int, Pattern] = {}
    for column in columns:
        patterns = []
        for number, labels in enumerate([()] if groups is None else groups):
            own = ratios.take((of_column == column) & (group[key] == number))
            who = "the peers" + f" in {', '.join(map(shown, labels))}" * bool(labels)
            shares = _month_shares(own)
            if not len(own) or _known_directions(shares) <= _DIRECTIONS_OF_ONE_PHASE:
                raise CalendarizeError(
                    f"{who} cannot identify a seasonal pattern: that takes a year or more of quarters which end in "
                    "different months (January, February and March, say). Widen the group. Or take the smooth season "
                    "that each series shows by itself, with pattern='own' or "
                    "pdcal.SeasonalPattern.fit(data.calendarize(...).to('M'))."
                )
            if _known_directions(shares) < _DIRECTIONS_OF_ALL_PHASES:
                log.add(Problem("two_phases", who=who))
            if len(kinds := {KINDS[kind].name for kind in np.unique(table.kinds[own.series])}) > 1:
                raise CalendarizeError(
                    f"{who} are of the kinds {sorted(kinds)}, which share no season. Pool each on its own, as "
                    "seasonal_pattern(within=...) does."
                )
            patterns.append(_pool(shares, own.value, is_flow=kinds == {"flow"}))
        found[column] = patterns[0] if groups is None else GroupPatterns(groups, patterns)
    return found


def seasonal_pattern(table: Rows, within: object) -> Pattern | dict[Hashable, Pattern]:
    log = table.start_log()
    patterns = peer_patterns(table, log, range(table.width), within)
    log.warn()
    return dict(zip(table.names.columns, patterns.values(), strict=True)) if table.width > 1 else patterns[0]
