"""``pattern="own"``: the season in each series' own short spans.

This is the method of link relatives, as a regression. In logarithms, the change from one span to the next is the
change in the season plus a steady growth:

    log(rate after / rate before) = log(season after / season before) + growth * years between

where a span's season is the mean of the monthly factors over its days. Quarters leave the months within them open, and
a small penalty on curvature takes the smoothest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, group_sums, mask_of
from pdcal.core.problems import Problem
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.patterns.learning.links import Links, find_links
from pdcal.patterns.learning.panel import on_days
from pdcal.patterns.learning.peers import month_shares
from pdcal.patterns.learning.robust import cyclic_curvature
from pdcal.patterns.learning.season import MEMORY
from pdcal.patterns.own import OwnSeasons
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


class LearnedSeasons(NamedTuple):
    """Each array has a row for each of the table's series, and a column for each of its columns."""

    factors: Floats
    """Twelve in a third dimension, or NaN where there is no season."""
    resolved: Bools
    """Whether the rows agree when they are counted in days."""
    long_enough: Bools
    """Whether the links pass over every month of the year."""

    def pattern(self, table: Rows, column: int) -> OwnSeasons:
        keys = table.names.keys
        return OwnSeasons(None if keys is None else Keys(keys), FrozenArray.of(self.factors[:, column]))

    def problems(self, asked: Bools) -> list[Problem]:
        """Why a series that asked for its own season has none."""
        cases = [
            ("too_short_for_own_season", self.resolved & ~self.long_enough),
            ("own_season_needs_one_sign", self.long_enough & np.isnan(self.factors[:, :, 0])),
            ("own_season_unresolved", ~self.resolved),
        ]
        return [Problem(code, np.flatnonzero(applies & asked)) for code, applies in cases]


def learn_own_seasons(table: Rows, columns: Ints, conflicts: Conflicts | None) -> LearnedSeasons:
    shape = (table.key_count, table.width)
    found = LearnedSeasons(np.full((*shape, 12), np.nan), np.zeros(shape, dtype=bool), np.zeros(shape, dtype=bool))
    unreported = table.start_log("skip_rows")  # the conversion meets the same bad rows, and raises or reports them
    for kind, spans, block in on_days(table, columns, conflicts, unreported):
        at = np.divmod(block, table.width)
        found.resolved[at] = True
        links = find_links(spans, kind)
        if links is None:
            continue
        days_by_month = group_sums(month_shares(links) * links.length[:, np.newaxis], links.series, len(block))
        long_enough = days_by_month.round().min(axis=1) >= _LEAST_DAYS
        usable = long_enough & _has_one_sign(links, len(block))
        found.long_enough[at] = long_enough
        found.factors[at] = _factors(links.take(usable[links.series]), len(block))
    return found


def _has_one_sign(links: Links, count: int) -> Bools:
    """Costs that are all written as negative have shares too."""
    positive = (links.rate_before > 0) & (links.rate_after > 0)
    negative = (links.rate_before < 0) & (links.rate_after < 0)
    return ~mask_of(links.series[~positive], count) | ~mask_of(links.series[~negative], count)


def _factors(links: Links, count: int) -> Floats:
    """Each series' factors, or NaN if it has no links. Series with as many links as each other are fitted together."""
    factors = np.full((count, 12), np.nan)
    sizes = np.bincount(links.series, minlength=count)
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        for series in np.array_split(alike, 1 + len(alike) * size // _LINKS_AT_ONCE):
            factors[series] = _fit(links, links.series.searchsorted(series)[:, np.newaxis] + np.arange(size))
    return factors


def _fit(links: Links, at: Ints) -> Floats:
    """Gauss-Newton steps, as many for every series. `at` has a row for each series, with the positions of its links.

    The unknowns are the logarithms of the twelve factors, and then the growth in a year.
    """
    change = np.log(links.rate_after[at] / links.rate_before[at])
    years, recency = (links.stop[at] - links.start[at]) / 365.25, MEMORY ** links.age[at]
    before, after = links.shares_before[at], links.shares_after[at]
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
