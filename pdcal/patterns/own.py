"""``pattern="own"``: the season in each series' own short spans.

This is the method of link relatives, as a regression. In logarithms, the change from one span to the next is the
change in the season plus a steady growth:

    log(rate after / rate before) = log(season after / season before) + growth * years between

where a span's season is the mean of the monthly factors over its days. Quarters leave the months within them open, and
a small penalty on curvature takes the smoothest.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of, month_start
from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import Bools, Floats, Ints, group_sums, is_run_start, stable_order
from pdcal.core.kinds import Kind
from pdcal.core.problems import Problem, flagged
from pdcal.core.ranges import Ranges, panel_key
from pdcal.core.spans import Spans
from pdcal.patterns.base import Pattern, Request, days_in_cells
from pdcal.patterns.peers import HALF_YEAR, month_shares, on_days
from pdcal.patterns.robust import cyclic_curvature
from pdcal.patterns.seasonal import MEMORY
from pdcal.patterns.series import key_positions
from pdcal.reading.rows import Rows
from pdcal.resolve.overlaps import Conflicts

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


def part_of_month(day: Ints) -> Floats:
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

    @property
    def _keyed(self) -> bool:
        return self.keys is not None

    def _weights(self, request: Request) -> Floats:
        grid, cell = request.grid, request.numbers
        row = key_positions(self.keys, request.keys, len(request.cells)).repeat(request.cells.length)
        day = grid.first_day(cell + 1) - 1 if request.day == "last" else grid.first_day(cell)
        month = month_of(day)
        passed = part_of_month(day) if request.day else 1
        weights = passed * self.factors[row, month % 12] + (1 - passed) * self.factors[row, (month - 1) % 12]
        if request.totals:
            weights *= days_in_cells(grid, cell) / (365.25 / 12)
        return np.nan_to_num(weights, nan=1.0)  # all steps alike, as without a pattern


def learn_own_seasons(table: Rows, is_asked: Bools, conflicts: Conflicts | None) -> tuple[Floats, list[Problem]]:
    """Twelve factors for each of the table's series, or NaN; and why any that asked for them has none."""
    factors, is_resolved, is_long = np.full((len(is_asked), 12), np.nan), ~is_asked, ~is_asked
    unreported = table.start_log("skip_rows")  # the conversion meets the same bad rows, and raises or reports them
    for kind, spans, series in on_days(table, is_asked, conflicts, unreported):
        is_resolved[series] = True
        if not len(links := _links(spans.take(spans.length <= HALF_YEAR), kind)):
            continue
        days_by_month = group_sums(month_shares(links) * links.length[:, np.newaxis], links.series, len(series))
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
    cases = {
        "too_short_for_own_season": is_resolved & ~is_long,
        "own_season_needs_one_sign": is_asked & is_long & np.isnan(factors[:, 0]),
        "own_season_unresolved": ~is_resolved,
    }
    return factors, list(itertools.starmap(flagged, cases.items()))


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
    shares = month_shares(spans)
    if kind.day:
        passed = part_of_month(spans.start)[:, np.newaxis]
        shares = passed * shares + (1 - passed) * np.roll(shares, -1, axis=1)
    days = np.add.reduceat(spans.length, first)
    rates = np.add.reduceat(spans.value, first) / days
    shares = (np.add.reduceat(shares.T * spans.length, first, axis=1) / days).T
    bundles = Ranges(
        spans.series[first], np.minimum.reduceat(spans.start, first), np.maximum.reduceat(spans.stop, first)
    )
    kept = np.flatnonzero(bundles.length >= _SHORTEST_BUNDLE * (not kind.day))  # a stock's span is a single day
    is_linked = bundles.start_key[kept[1:]] - bundles.stop_key[kept[:-1]] <= (HALF_YEAR if kind.day else _LONGEST_GAP)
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
        weights = recency * _huber_weights(residuals) if step > 3 else recency
        weighted = jacobian.swapaxes(1, 2) * weights[:, np.newaxis]
        gradient = weighted @ residuals[:, :, np.newaxis] - penalty @ unknowns
        move = np.linalg.solve(weighted @ jacobian + penalty, gradient)
        unknowns += move / np.maximum(np.abs(move).max(axis=1, keepdims=True) / 2, 1)  # a long step may overshoot
    factors = np.exp(unknowns[:, :12, 0])
    return factors / factors.mean(axis=1, keepdims=True)


def _huber_weights(residuals: Floats) -> Floats:
    """Row by row: 1 within three robust standard deviations, and then falling with the distance."""
    spread = 1.4826 * np.median(np.abs(residuals), axis=1, keepdims=True)
    bound = 3 * np.maximum(spread, _USUAL_RESIDUAL)
    return bound / np.maximum(np.abs(residuals), bound)
