"""How many of each weekday a range of days holds."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Ints


def weekday_counts(start: Ints, stop: Ints) -> Ints:
    """A row for each half-open range of day numbers, and a column for each weekday from Monday."""
    start_dates, stop_dates = start.astype("datetime64[D]"), stop.astype("datetime64[D]")
    masks = np.eye(7, dtype=bool).tolist()
    return np.column_stack([np.busday_count(start_dates, stop_dates, weekmask=mask) for mask in masks])
