"""Regular spans as a time series of their own, in which each span is one step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.constraints.forecasts.past import YEAR_TOLERANCE, Past
from pdcal.core.arrays import Ints

_UNEVEN = 0.45
"""The share of a step by which a span may be longer or shorter. Six weeks in a 4-4-5 year are 38% longer."""


class Rhythm(NamedTuple):
    number: Ints
    """Each span's step, from 0. A span that is missing keeps its number."""
    per_year: int
    """1 for spans that are a year long or more."""
    repeats_yearly: bool
    """Whether spans that are `per_year` steps apart end at the same time of year."""
    next_spacing: int
    """How many cells after the last span the next one ends."""


def rhythm_of(past: Past) -> Rhythm | None:
    """For one series with two spans or more. None if they are not about equally long and equally far apart."""
    spans = past.spans
    apart = np.diff(spans.stop)
    if (spans.length == 1).all():  # levels, each for the time since the one before
        usual = np.quantile(apart, 0.5, method="lower")
        step = apart[apart <= 1.5 * usual].mean()
        lengths = np.full(len(spans), step)
    else:
        step, lengths = spans.length.mean(), spans.length.astype(float)
    missing = (apart - lengths[1:]) / step
    number = np.append(0, np.cumsum(1 + missing.round().astype(np.int64)))
    is_even = np.abs(np.append(lengths / step - 1, missing - missing.round())).max() <= _UNEVEN
    if not is_even or (np.diff(number) < 1).any():
        return None

    per_year = max(round(past.cells_per_year / step), 1)
    now = np.isin(number - per_year, number).nonzero()[0]
    years_apart = (spans.stop[now] - spans.stop[number.searchsorted(number[now] - per_year)]) / past.cells_per_year
    repeats_yearly = per_year == 1 or bool((np.abs(years_apart - 1) <= YEAR_TOLERANCE).all())

    # The next span is as long as its counterpart a year before, if that is known.
    a_year_before = number[-1] - per_year + np.arange(2)
    if per_year > 1 and repeats_yearly and np.isin(a_year_before, number).all():
        step = np.diff(spans.stop[number.searchsorted(a_year_before)])[0]
    return Rhythm(number, per_year, repeats_yearly, round(step))
