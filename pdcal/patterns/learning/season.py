"""Seasonal factors from monthly or quarterly history."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import show_span
from pdcal.calendars.frequency import MONTH, QUARTER, frequency_of
from pdcal.core.arrays import Floats, changes
from pdcal.core.errors import CalendarizeError
from pdcal.core.spans import Spans
from pdcal.patterns.learning.robust import huber_weights
from pdcal.patterns.series import read_series

_MEMORY = 0.75
"""What each year weighs beside the next: seasons drift."""


def read_history(history: object) -> list[Spans]:
    """Each series of a Series, of a Series with keys, or of a DataFrame's columns."""
    if not isinstance(history, pd.Series | pd.DataFrame):
        raise CalendarizeError(f"history is a {type(history).__name__}. Pass a Series or DataFrame indexed by time.")
    columns: list[tuple[str, pd.Series[Any]]] = (
        [("history", history)]
        if isinstance(history, pd.Series)
        else [(f"history[{name!r}]", c) for name, c in history.items()]
    )
    found = []
    for argument, column in columns:
        spans = read_series(column, argument)[0]
        if (negative := spans.values[:, 0] < 0).any():
            where = show_span(spans.start[negative.argmax()], spans.stop[negative.argmax()])
            raise CalendarizeError(f"{argument} is negative for {where}, and a pattern cannot be. Set it to NaN.")
        found += [spans.take(rows) for rows in np.split(np.arange(len(spans)), changes(spans.series).nonzero()[0][1:])]
    if not found:
        raise CalendarizeError("history has no columns. Pass a Series or DataFrame of past values.")
    return found


def _level(place: Floats, adjusted: Floats, period: int) -> Floats:
    """The centred mean over a year, with gaps bridged and the ends carried on at the growth of their own year."""
    path = np.interp(np.arange(place[-1] + 1), place, adjusted)
    half = period // 2
    ends = []
    for side in (path[::-1], path):
        growth = (side[-period:].mean() - side[-2 * period : -period].mean()) / period
        ends.append(side[-half:].mean() + growth * (np.arange(1, half + 1) + (half - 1) / 2))
    window = np.convolve(np.ones(period), [0.5, 0.5]) / period
    return np.convolve(np.concatenate([ends[0][::-1], path, ends[1]]), window, "valid")[place.astype(int)]


def seasonal_factors(history: object) -> Floats:
    """Ratios to a centred moving average, averaged by month with more weight on late years and less on wild ones."""
    series = read_history(history)
    frequencies = {frequency_of(spans.start, spans.stop) for spans in series}
    if frequencies not in ({MONTH}, {QUARTER}):
        raise CalendarizeError(
            "history must hold calendar months, or calendar quarters. For daily values use pdcal.DailyPattern.fit, and "
            "for peers' fiscal quarters use .calendarize(by=...).seasonal_pattern()."
        )
    frequency = frequencies.pop()
    assert frequency is not None
    period = round(frequency.per_year)
    numbered = [(frequency.period_of(spans.start), spans.values[:, 0]) for spans in series]
    for number, values in numbered:
        if np.bincount(number % period, minlength=period).min() < 2 or not values.any():
            raise CalendarizeError(
                f"history has {len(number)} values for one of its series, and needs two years' for every month or "
                f"quarter, "
                "not all 0. Give a longer one, or an industry's."
            )
    latest = max(number[-1] for number, _ in numbered)
    factors = np.ones(period)
    for _ in range(6):
        parts = []
        for number, values in numbered:
            own = factors[number % period]
            usable = own > 0.05  # a closed month says nothing of the level
            place, adjusted = (
                (number - number[0]) * 1.0,
                np.interp(number, number[usable], values[usable] / own[usable]),
            )
            level = _level(place, adjusted, period)
            # A wild value must not bend the level that its neighbours are measured against.
            level = _level(place, level + (adjusted - level) * huber_weights(adjusted - level, 4), period)
            parts.append((number[level > 0], values[level > 0] / level[level > 0]))
        number, ratio = (np.concatenate(part) for part in zip(*parts, strict=True))
        season = number % period
        typical = np.array([np.median(ratio[season == i]) for i in range(period)])
        misses = (ratio - typical[season]) / np.sqrt(np.maximum(typical[season], 0.05))
        weights = _MEMORY ** ((latest - number) / period) * huber_weights(misses, 4)
        factors = np.bincount(season, weights * ratio) / np.bincount(season, weights)
        factors /= factors.mean()
    return factors
