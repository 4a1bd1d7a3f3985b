"""A seasonal pattern pooled from peers whose fiscal quarters end in different months.

Each span, beside the year around it, shows the mean of the monthly factors that it covers. Quarters in all three
phases give every three-month sum. Those fix the factors, but for a ripple that repeats every three months and that
no quarter feels; a small penalty on curvature leaves it out.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, month_of, month_start
from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.patterns.base import Pattern, Request, match_keys
from pdcal.patterns.learning.robust import cyclic_curvature, huber_weights, spread
from pdcal.patterns.seasonal import SeasonalPattern
from pdcal.plotting import axes as canvas

_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def month_shares(spans: Ranges) -> Floats:
    """The share of each span's days that falls in each month of the year."""
    span, month = Ranges(spans.series, month_of(spans.start), month_of(spans.stop - 1) + 1).cells()
    days = np.minimum(spans.stop[span], month_start(month + 1)) - np.maximum(spans.start[span], month_start(month))
    return np.bincount(span * 12 + month % 12, days / spans.length[span], 12 * len(spans)).reshape(-1, 12) * 1.0


def known_directions(shares: Floats) -> int:
    """How many combinations of the factors the spans show: 4 for one phase of quarters, 7 for two, 10 for three."""
    kinds = np.unique((shares * 3).round() / 3, axis=0) if shares.max() < 0.6 else np.unique(shares.round(1), axis=0)
    return int(np.linalg.matrix_rank(kinds, tol=0.02))


def pool(shares: Floats, ratios: Floats, totals: bool) -> SeasonalPattern:
    """The factors that best give each span's ratio to its year, by damped Gauss-Newton steps in logarithms."""
    curvature, logs = cyclic_curvature(12) * np.sqrt(len(ratios) / 12), np.zeros(12)
    for step in range(40):
        fitted = shares @ np.exp(logs)
        misses, slopes = np.log(np.maximum(ratios, 0.01) / fitted), shares * np.exp(logs) / fitted[:, np.newaxis]
        # The more the peers differ, the less of what sets one phase apart from the next is season.
        penalty = curvature.T @ curvature * np.clip(3 * spread(misses), 0.03, 0.15) ** 2
        weighed = slopes.T * (huber_weights(misses, 3) if step > 3 else 1)
        logs += 0.7 * np.linalg.solve(weighed @ slopes + penalty, weighed @ misses - penalty @ logs)
    factors = np.exp(logs) * (_MONTH_DAYS if totals else 1)
    return SeasonalPattern(factors / factors.mean())


class GroupPatterns(Pattern):
    """A `SeasonalPattern` for each group of series. `pattern[group]` gives one, and `factors` shows them all."""

    def __init__(self, groups: pd.MultiIndex, patterns: list[SeasonalPattern]) -> None:
        self._groups, self._patterns = groups, patterns

    @property
    def factors(self) -> pd.DataFrame:
        index = self._groups.get_level_values(0) if self._groups.nlevels == 1 else self._groups
        return pd.DataFrame(
            [pattern.factors for pattern in self._patterns], index, [name[:3].title() for name in MONTH_NAMES]
        )

    def __getitem__(self, group: object) -> SeasonalPattern:
        labels = self.factors.index.tolist()
        if group not in labels:
            raise CalendarizeError(f"there is no group {group!r}. {near_matches(group, labels)}")
        return self._patterns[labels.index(group)]

    def __repr__(self) -> str:
        return f"Seasonal patterns by {', '.join(map(str, self._groups.names))}\n{self.factors.round(2)}"

    def plot(self, ax: Any = None) -> Any:  # type: ignore[override]
        """Draw each group's factors as a line, and return the axes."""
        (ax,) = canvas.get_axes(ax, 1)
        for group, factors in self.factors.iterrows():
            ax.plot(factors.index, factors.to_numpy(), marker="o", ms=3, label=f" {group}")
        canvas.finish(ax, "Seasonal patterns", "factor", legend=len(self._patterns) <= 12)
        return ax

    @property
    def _frequency(self) -> Frequency:
        return MONTH

    @property
    def _keyed(self) -> bool:
        return True

    def _weights(self, request: Request) -> Floats:
        cells, group = request.cells, match_keys(self._groups, request.keys, "pattern")
        weights, first = np.full(int(cells.length.sum()), np.nan), offsets(cells.length)[:-1]
        for number in np.unique(group[group >= 0]):
            own = cells.take(group == number)
            places = Ranges(own.series, first[group == number], first[group == number] + own.length).cells()[1]
            weights[places] = self._patterns[number]._weights(Request(request.grid, own, request.totals))
        return weights
