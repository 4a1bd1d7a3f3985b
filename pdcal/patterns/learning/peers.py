"""A seasonal pattern pooled from peers whose fiscal quarters end in different months.

Each span, beside the year around it, shows the mean of the monthly factors that it covers. Quarters come in three
phases: they end in January, in February or in March, and every three months after. All three together give every
three-month sum. Those sums fix the factors, except for a ripple that repeats every three months and so changes no
quarter. A small penalty on curvature leaves it out.
"""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import month_of, month_start
from pdcal.core.arrays import Floats
from pdcal.core.ranges import Ranges
from pdcal.patterns.learning.robust import cyclic_curvature, robust_weights, spread
from pdcal.patterns.seasonal import SeasonalPattern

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
