"""The part of a cost that goes by the day, and not by the use.

A bill is `price * (use + standing * days)`, where `standing` is the standing charge as the use that would cost as
much. With that added to the use, a bill with next to none has an ordinary price, and not a huge one.
"""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, Floats, Ints, is_run_start


def standing_charges(series: Ints, use: Floats, cost: Floats, series_count: int) -> Floats:
    """For each series, as use per day. `use` and `cost` are per day, for each of its bills in order.

    Two neighbouring bills at one price give the charge exactly. The median over all such pairs ignores the few between
    which the price changed. A pair counts for more the more its costs differ.
    """
    sign = np.where(np.bincount(series, np.sign(cost), series_count) < 0, -1.0, 1.0)
    cost = cost * sign[series]
    is_charge = cost > 0
    series, use, cost = series[is_charge], use[is_charge], cost[is_charge]

    step = np.diff(cost)
    contrast = np.abs(step) / (cost[1:] + cost[:-1])
    earlier = ((series[1:] == series[:-1]) & (contrast > ROUNDING_ERROR)).nonzero()[0]
    use_for_unit_cost = np.diff(use)[earlier] / step[earlier]
    implied = cost[earlier] * use_for_unit_cost - use[earlier]
    implied[implied <= ROUNDING_ERROR * (use[earlier] + use[earlier + 1])] = 0.0
    return _weighted_medians(series[earlier], implied, contrast[earlier], series_count)


def _weighted_medians(series: Ints, values: Floats, weights: Floats, series_count: int) -> Floats:
    """The lower one in a tie, and 0 for a series with no values."""
    order = np.lexsort((values, series))
    series, values = series[order], values[order]
    whole_weights = np.ceil(weights[order] * 1e6).astype(np.int64)  # exact sums, so other series have no effect
    opens = is_run_start(series)
    running = whole_weights.cumsum()
    so_far = running - (running - whole_weights)[opens][opens.cumsum() - 1]
    past_half = (2 * so_far >= np.bincount(series, whole_weights)[series]).nonzero()[0]
    middle = past_half[is_run_start(series[past_half])]
    medians = np.zeros(series_count)
    medians[series[middle]] = values[middle]
    return medians
