"""Seasonal factors from monthly or quarterly history."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.calendars.frequency import MONTH, QUARTER, Frequency, frequency_of
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.spans import Spans
from pdcal.patterns.learning.history import read_history
from pdcal.patterns.learning.robust import robust_weights

MEMORY = 0.75
"""What each year weighs beside the next: seasons drift."""
_CLOSED = 0.05
"""A month whose factor is no more than this counts as closed."""


class _Values(NamedTuple):
    periods: Ints
    """Month or quarter numbers. A year's first is a multiple of 12 or 4."""
    values: Floats


def seasonal_factors(history: object) -> Floats:
    """Ratios to a centred moving average, averaged by month with more weight on late years and less on wild ones."""
    all_spans = read_history(history)
    frequency = _common_frequency(all_spans)
    per_year = round(frequency.per_year)
    all_series = [_Values(frequency.period_of(spans.start), spans.value) for spans in all_spans]
    for series in all_series:
        if np.bincount(series.periods % per_year, minlength=per_year).min() < 2 or not series.values.any():
            raise CalendarizeError(
                f"history has {len(series.periods)} values for one of its series, and needs two years' for every "
                "month or quarter, not all 0. Give a longer one, or an industry's."
            )
    latest = max(series.periods[-1] for series in all_series)
    factors: Floats = np.ones(per_year)
    for _ in range(6):  # better factors give a better level, and that gives better factors
        by_series = [_ratios_to_level(series, factors) for series in all_series]
        periods = np.concatenate([each.periods for each in by_series])
        ratios = np.concatenate([each.values for each in by_series])
        season = periods % per_year
        typical = np.array([np.median(ratios[season == i]) for i in range(per_year)])
        residuals = (ratios - typical[season]) / np.sqrt(np.maximum(typical[season], _CLOSED))
        weights = MEMORY ** ((latest - periods) / per_year) * robust_weights(residuals, limit=4)
        factors = np.bincount(season, weights * ratios) / np.bincount(season, weights)
        factors /= factors.mean()
    return factors


def _common_frequency(all_spans: list[Spans]) -> Frequency:
    frequencies = {frequency_of(spans.start, spans.stop) for spans in all_spans}
    for frequency in (MONTH, QUARTER):
        if frequencies == {frequency}:
            return frequency
    raise CalendarizeError(
        "history must hold calendar months, or calendar quarters. Convert one company's fiscal quarters first: "
        "SeasonalPattern.fit(history.calendarize.to('M')). For peers whose quarters end in different months use "
        ".calendarize(by=...).seasonal_pattern(), and for daily values pdcal.DailyPattern.fit."
    )


def _ratios_to_level(series: _Values, factors: Floats) -> _Values:
    """Each value over the level of the seasonally adjusted series, where that is above 0."""
    periods, values = series
    per_year = len(factors)
    factor = factors[periods % per_year]
    is_open = factor > _CLOSED  # a closed month says nothing of the level
    adjusted = np.interp(periods, periods[is_open], values[is_open] / factor[is_open])
    position = periods - periods[0]
    level = _moving_average(position, adjusted, per_year)
    # A wild value must not bend the level that its neighbours are measured against.
    tamed = level + (adjusted - level) * robust_weights(adjusted - level, limit=4)
    level = _moving_average(position, tamed, per_year)
    positive = level > 0
    return _Values(periods[positive], values[positive] / level[positive])


def _moving_average(position: Ints, values: Floats, per_year: int) -> Floats:
    """The centred mean over a year, with gaps bridged and both ends carried on."""
    path = np.interp(np.arange(position[-1] + 1), position, values)
    before = _next_half_year(path[::-1], per_year)[::-1]
    after = _next_half_year(path, per_year)
    window = np.convolve(np.ones(per_year), [0.5, 0.5]) / per_year
    return np.convolve(np.concatenate([before, path, after]), window, "valid")[position]


def _next_half_year(path: Floats, per_year: int) -> Floats:
    """A line from the mean of the last half year, which grows as the last year did over the one before."""
    half = per_year // 2
    growth = (path[-per_year:].mean() - path[-2 * per_year : -per_year].mean()) / per_year
    steps_from_middle = np.arange(1, half + 1) + (half - 1) / 2
    return path[-half:].mean() + growth * steps_from_middle
