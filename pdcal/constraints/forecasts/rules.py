"""Rules that forecast one more span at an end of a series, so that the path there does not level off."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pdcal.constraints.forecasts.anticipation import GrowthByKey, read_growth
from pdcal.constraints.forecasts.past import Past
from pdcal.constraints.forecasts.rule import Rule
from pdcal.constraints.forecasts.seasonal_rule import SeasonalRule
from pdcal.core.arguments import is_number, require_count
from pdcal.core.arrays import Floats, concatenated_ranges, group_sums, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.totals import Totals

_RECENT_CHANGES = 8


@dataclass(frozen=True)
class TrendForecast(Rule):
    """Forecast a span from the recent growth, as suits fiscal years, or from a growth that is anticipated.

    The growth is a weighted mean of the last eight changes: in logarithms where the values are all above 0, and
    otherwise in differences. Values are first divided by their length, or by the pattern's total.

    Parameters
    ----------
    memory : float, default 0.5
        What each change weighs beside the one after it. 0 takes the last change alone, and 1 weighs all alike.
    damping : float, default 0.7
        The share of that growth which is carried on.
    steps : int, default 1
        How many spans to add at each end.
    growth : float, or a dict or Series by key, optional
        An anticipation, in place of the recent growth: with 0.1 the next span is as long as the last, and its figure
        is 10% larger, whatever the pattern (Cholette and Chhab 1988, section 4.1). Nothing is added before the first
        span, or for a series whose entry is NaN.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([100.0, 110.0, 121.0], pd.period_range("2021", periods=3, freq="Y-JUN"))
    >>> for forecast in (None, pdcal.TrendForecast(damping=1)):
    ...     years = sales.calendarize.to("Y", method="proportional", incomplete="estimate", forecast=forecast)
    ...     print(years.round().tolist())
    [98.0, 104.0, 116.0, 123.0]
    [95.0, 105.0, 115.0, 128.0]
    >>> fall = pdcal.TrendForecast(growth=-0.2)
    >>> sales.calendarize.to(pd.period_range("2024", periods=1, freq="Y-JUN"), incomplete="estimate", forecast=fall)
    period
    2024    96.8
    Freq: Y-JUN, dtype: float64
    """

    memory: float = 0.5
    damping: float = 0.7
    steps: int = 1
    growth: float | Mapping[Any, float] | pd.Series[Any] | GrowthByKey | None = None

    def __post_init__(self) -> None:
        require_count("steps", self.steps, 1, 12)
        for name, value in (("memory", self.memory), ("damping", self.damping)):
            if not is_number(value) or not 0 <= value <= 1:
                raise CalendarizeError(f"{name}={value!r} must be a number from 0 to 1.")
        if self.growth is not None:
            if (self.memory, self.damping) != (TrendForecast.memory, TrendForecast.damping):
                raise CalendarizeError("growth takes the place of the recent growth. Leave memory and damping out.")
            object.__setattr__(self, "growth", read_growth(self.growth))

    def _next(self, past: Past) -> Totals:
        spans, last = past.spans, past.last
        count = np.minimum(last - spans.series.searchsorted(spans.series[last]), _RECENT_CHANGES)
        last, count = last[count > 0], count[count > 0]
        shift = past.spacing(last)
        new, centre = past.following(last, last, shift), (spans.start + spans.stop) / 2
        owner, at = concatenated_ranges(last + 1 - count, count)
        weight = (float(self.memory) ** (last[owner] - at))[:, np.newaxis]

        def total(values: Floats) -> Floats:
            return group_sums(values, owner, len(last))

        # What turns the weighted total of the changes into the change from the last span to the new one.
        carried_on = self.damping * shift[:, np.newaxis] / total(weight * (centre[at] - centre[at - 1])[:, np.newaxis])
        then, now, latest = past.rate(at - 1), past.rate(at), past.rate(last)
        lesser = np.minimum(then, now)
        growth = np.log(np.divide(now, then, out=np.ones_like(now), where=lesser > 0))
        grown = latest * np.exp(carried_on * total(weight * growth))
        stepped = latest + carried_on * total(weight * (now - then))
        has_losses, has_zeros = total((lesser < 0).astype(float)) > 0, total((lesser == 0).astype(float)) > 0
        rate = np.select([has_losses, has_zeros], [stepped, np.maximum(stepped, 0)], grown)
        return replace(new, values=rate * past.pattern_total(new))


@dataclass(frozen=True)
class SeasonalForecast(Rule):
    """Forecast a span from the last one and from the same two a year before.

    ``y[m] = phi*y[m-1] + seasonal_phi*y[m-s] - phi*seasonal_phi*y[m-s-1]``, with s the number of spans in a year
    (Cholette and Chhab 1988, eq. 4.2 and 4.3; for quarters, section 5.3 of Cholette's paper on fiscal quarters).
    Spans that follow no yearly rhythm are first converted to four-week bundles, as in section 4.1. With a pattern, y
    is the ratio to the pattern's total.

    Parameters
    ----------
    phi, seasonal_phi : float or "fit", default 1
        With both at 1, last year's change repeats. A `seasonal_phi` of 1.05 makes it 5% larger. "fit" estimates a
        coefficient for each series, from 0 to 2, by least squares on eq. 4.1. That takes two years and one span.
    steps : int, default 1
        How many spans to add at each end.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([300.0, 300, 300, 600] * 2, pd.period_range("2023Q1", periods=8, freq="Q-JAN"))
    >>> for forecast in (None, pdcal.SeasonalForecast()):
    ...     quarters = sales.calendarize.to("Q", method="proportional", incomplete="estimate", forecast=forecast)
    ...     print(round(quarters.iloc[-1]))
    667
    422
    """

    phi: float | Literal["fit"] = 1
    seasonal_phi: float | Literal["fit"] = 1
    steps: int = 1

    def __post_init__(self) -> None:
        require_count("steps", self.steps, 1, 12)
        for name, value in (("phi", self.phi), ("seasonal_phi", self.seasonal_phi)):
            if not (value == "fit" if isinstance(value, str) else is_number(value) and value >= 0):
                raise CalendarizeError(f"{name}={value!r} must be a number of 0 or more, usually near 1, or 'fit'.")

    def _next(self, past: Past) -> Totals:
        count = int(past.spans.series[-1]) + 1
        phi, seasonal_phi = (np.full(count, value, dtype=float) for value in (self.phi, self.seasonal_phi))
        return SeasonalRule(phi, seasonal_phi)._next(past)


@dataclass(frozen=True)
class AutoForecast(Rule):
    """A trend where the spans are about a year apart or more, and the seasonal rule where they are closer."""

    steps: int = 1

    def _next(self, past: Past) -> Totals:
        spans, last = past.spans, past.last
        apart = np.where(spans.length[last] == 1, spans.stop_key[last] - spans.stop_key[last - 1], spans.length[last])
        yearly = mask_of(spans.series[last[apart > 0.8 * past.cells_per_year]], int(spans.series[-1]) + 1)[spans.series]
        found = spans.take(slice(0))
        for rule, chosen in ((TrendForecast(), yearly), (SeasonalForecast(), ~yearly)):
            if chosen.any():
                found = found.join(rule._next(replace(past, spans=spans.take(chosen))))
        return found
