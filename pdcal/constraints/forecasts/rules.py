"""Rules that forecast one more span at an end of a series, so that the path there does not level off."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.constraints.forecasts.rule import Past, Rule, mirrored
from pdcal.core.arguments import is_number, require_count
from pdcal.core.arrays import Floats, Ints, changes, ends_of, expand, find, group_sums, mark
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.knots import solve_on_knots
from pdcal.solver.weights import FLAT


@dataclass(frozen=True)
class TrendForecast(Rule):
    """Forecast a span from the recent growth, as suits fiscal years.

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

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([100.0, 110.0, 121.0], pd.period_range("2021", periods=3, freq="Y-JUN"))
    >>> for forecast in (None, pdcal.TrendForecast(damping=1)):
    ...     print(sales.calendarize.to_calendar_year(incomplete="estimate", forecast=forecast).round().tolist())
    [98.0, 104.0, 116.0, 123.0]
    [95.0, 105.0, 115.0, 128.0]
    """

    memory: float = 0.5
    damping: float = 0.7
    steps: int = 1

    def __post_init__(self) -> None:
        require_count("steps", self.steps, 1, 12)
        for name, value in (("memory", self.memory), ("damping", self.damping)):
            if not is_number(value) or not 0 <= value <= 1:
                raise CalendarizeError(f"{name}={value!r} must be a number from 0 to 1.")

    def _next(self, past: Past) -> Spans:
        spans, last = past.spans, past.last
        count = np.minimum(last - spans.series.searchsorted(spans.series[last]), 8)
        last, count = last[count > 0], count[count > 0]
        # Levels on single days follow at their spacing; spans, which cover the time between, end to end.
        shift = np.where(spans.length[last] == 1, spans.stop[last] - spans.stop[last - 1], spans.length[last])
        new, centre = past.following(last, last, shift), (spans.start + spans.stop) / 2
        owner, at = expand(last + 1 - count, count)
        weight = (float(self.memory) ** (last[owner] - at))[:, np.newaxis]

        def total(values: Floats) -> Floats:
            return group_sums(values, owner, len(last))

        reach = self.damping * shift[:, np.newaxis] / total(weight * (centre[at] - centre[at - 1])[:, np.newaxis])
        then, now, latest = past.rate(at - 1), past.rate(at), past.rate(last)
        lesser = np.minimum(then, now)
        growth = np.log(np.divide(now, then, out=np.ones_like(now), where=lesser > 0))
        grown = latest * np.exp(reach * total(weight * growth))
        stepped = latest + reach * total(weight * (now - then))
        has_losses, has_zeros = total((lesser < 0).astype(float)) > 0, total((lesser == 0).astype(float)) > 0
        rate = np.select([has_losses, has_zeros], [stepped, np.maximum(stepped, 0)], grown)
        return replace(new, values=rate * past.pattern_total(new))


@dataclass(frozen=True)
class SeasonalForecast(Rule):
    """Forecast a span from the last one and from the same two a year before.

    ``y[m] = phi*y[m-1] + seasonal_phi*y[m-s] - phi*seasonal_phi*y[m-s-1]``, with s the number of spans in a year
    (Cholette and Chhab 1988, eq. 4.2 and 4.3; for quarters, section 5.3 of the fiscal-quarter paper). Spans that
    follow no yearly rhythm are first converted to four-week bundles, as in section 4.1. With a pattern, y is the
    ratio to the pattern's total.

    Parameters
    ----------
    phi, seasonal_phi : float, default 1
        With both at 1, last year's change repeats. A `seasonal_phi` of 1.05 makes it 5% larger.
    steps : int, default 1
        How many spans to add at each end.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([300.0, 300, 300, 600] * 2, pd.period_range("2023Q1", periods=8, freq="Q-JAN"))
    >>> for forecast in (None, pdcal.SeasonalForecast()):
    ...     print(round(sales.calendarize.to("Q", incomplete="estimate", forecast=forecast).iloc[-1]))
    667
    422
    """

    phi: float = 1
    seasonal_phi: float = 1
    steps: int = 1

    def __post_init__(self) -> None:
        require_count("steps", self.steps, 1, 12)
        for name, value in (("phi", self.phi), ("seasonal_phi", self.seasonal_phi)):
            if not is_number(value) or value < 0:
                raise CalendarizeError(f"{name}={value!r} must be a number of 0 or more, usually near 1.")

    def _next(self, past: Past) -> Spans:
        last = past.last
        before, matched = past.a_year_before(last)
        found = self._repeat(past, last[matched], before[matched])
        bundles = _bundled(past, past.spans.series[last[~matched]])
        if len(bundles.spans):
            before, matched = bundles.a_year_before(bundles.last)
            found = found.join(self._repeat(bundles, bundles.last[matched], before[matched]))
        return found

    def _repeat(self, past: Past, last: Ints, before: Ints) -> Spans:
        spans = past.spans
        new = past.following(last, before + 1, spans.stop[last] - spans.stop[before])
        # Without a pattern the paper's totals are used, as if a 53rd week had not lengthened one of a pair.
        last_size: Ints | int = 1
        new_size: Ints | int = 1
        if past.weights is FLAT:
            last_size, new_size = spans.length[last, np.newaxis], new.length[:, np.newaxis]
        latest, earlier = past.rate(last) * last_size, past.rate(before) * last_size
        following = past.rate(before + 1) * new_size
        value = self.phi * latest + self.seasonal_phi * (following - self.phi * earlier)
        # Where differences would take a positive series to 0 or below, repeat last year's ratio instead.
        by_ratio = following * np.divide(latest, earlier, out=np.zeros_like(latest), where=earlier > 0)
        value = np.where((value <= 0) & (np.minimum(np.minimum(latest, earlier), following) >= 0), by_ratio, value)
        return replace(new, values=value / new_size * past.pattern_total(new))


def _bundled(past: Past, series: Ints) -> Past:
    """The last year and a bit of some series as even bundles: four weeks long, or one step of a coarser grid."""
    size = max(round(28 * past.cells_per_year / 365.25), 1)
    count = round(past.cells_per_year / size) + 1
    observed = past.spans.observed_range()
    observed = observed.take(find(series, observed.series)[1] & (observed.length >= count * size))
    if not len(observed):
        return replace(past, spans=past.spans.take(slice(0)))
    rows = past.spans.take(find(observed.series, past.spans.series)[1])
    last_row = rows.row[ends_of(changes(rows.series))]

    # The solver works in real time, and wants a range for every series number.
    rows, real = mirrored(rows) if past.backward else rows, past.in_real_time(observed)
    start, stop = np.zeros((2, int(observed.series[-1]) + 1), dtype=np.int64)
    start[real.series], stop[real.series] = real.start, real.stop
    path = solve_on_knots(rows, rows.values, None, past.weights, Ranges(np.arange(len(start)), start, stop))

    owner, number = expand(np.full(len(observed), -count), np.full(len(observed), count))
    first = observed.stop[owner] + number * size
    bundles = Ranges(observed.series[owner], first, first + size)
    spans = Spans(bundles.series, bundles.start, bundles.stop, path.sums(past.in_real_time(bundles)), last_row[owner])
    return replace(past, spans=spans.take(past.pattern_total(spans)[:, 0] > 0))


@dataclass(frozen=True)
class AutoForecast(Rule):
    """A trend where the spans are about a year apart or more, and the seasonal rule where they are closer."""

    steps: int = 1

    def _next(self, past: Past) -> Spans:
        spans, last = past.spans, past.last
        apart = np.where(spans.length[last] == 1, spans.stop_key[last] - spans.stop_key[last - 1], spans.length[last])
        yearly = mark(spans.series[last[apart > 0.8 * past.cells_per_year]], int(spans.series[-1]) + 1)[spans.series]
        found = spans.take(slice(0))
        for rule, chosen in ((TrendForecast(), yearly), (SeasonalForecast(), ~yearly)):
            if chosen.any():
                found = found.join(rule._next(replace(past, spans=spans.take(chosen))))
        return found
