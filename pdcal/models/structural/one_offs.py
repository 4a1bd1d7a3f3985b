"""Spans that stand far apart from those beside them and from the same season in other years, as a write-off does.

With noise of one size, the model would take part of such a span for a season, and repeat it every year. So it gives
each a noise of its own, as large as the span's excess.
"""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Floats, Ints, changes, ends_of, mark, next_of, offsets, previous_of
from pdcal.core.ranges import Ranges

_USUAL_CHANGES = 8
"""A one-off's excess is over so many times the series' median change in a year."""
_LEAST_EXCESS = 0.4
"""And it is over this share of the series' level, or this much in logarithms."""


def one_off_sizes(spans: Ranges, z: Floats, cells_per_year: float) -> Floats:
    """For each span, how far it stands out from the nearest of those that it is compared with, or 0 if not far.

    A series' last span is never a one-off, since it may as well be the start of a new level.
    """
    first, count = changes(spans.series), int(spans.series[-1]) + 1
    others = np.array([_same_season(spans, cells_per_year, years) for years in (-1, 1, -2, 2)])
    in_other_years = np.where(others >= 0, z[others], np.nan)
    above = z - np.vstack([np.where(first, np.nan, previous_of(z)), next_of(z), in_other_years])
    excess = np.fmax(np.fmin.reduce(above), np.fmin.reduce(-above))

    usual = _lower_medians(np.abs(z - in_other_years[0]), spans.series, count)[spans.series]
    can_tell = ~ends_of(first) & ~mark(spans.overlapping(), count)[spans.series]
    sizes = np.where(can_tell & (excess > np.maximum(_USUAL_CHANGES * usual, _LEAST_EXCESS)), excess, 0.0)
    # A season's usual level must have been seen. Of two sightings that differ, it is the one that stands out less.
    return sizes * ((others >= 0) & (sizes[others] < sizes)).any(axis=0)


def _same_season(spans: Ranges, cells_per_year: float, years: int) -> Ints:
    """The place of the span of like length that stops so many years later, to within ten days; or -1."""
    slack = int(cells_per_year / 36)
    wanted = spans.stop_key + round(years * cells_per_year)
    other = np.minimum(spans.stop_key.searchsorted(wanted - slack), len(spans) - 1)
    is_like = np.abs(spans.length[other] - spans.length) <= spans.length / 4
    return np.where(is_like & (np.abs(spans.stop_key[other] - wanted) <= slack), other, -1)


def _lower_medians(values: Floats, series: Ints, count: int) -> Floats:
    """For each series, of its values that are not NaN. It is NaN if there are none."""
    known = np.bincount(series[~np.isnan(values)], minlength=count)
    in_order = values[np.lexsort((values, series))]  # NaN sorts last
    return in_order[offsets(np.bincount(series))[:-1] + np.maximum(known - 1, 0) // 2]
