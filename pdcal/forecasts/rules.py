"""Rules that forecast one more span at an end of a series, so that the path there does not level off.

A backcast is a forecast with time reversed.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import DAY
from pdcal.core.arguments import require_count, require_number
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, divide, greatest, locate, mask_of, previous_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges, covered_length
from pdcal.core.spans import Spans
from pdcal.models.base import ModelData, Params
from pdcal.solver.gls import maximise
from pdcal.solver.knots import KnotSolution
from pdcal.solver.weights import FLAT, PatternWeights, Weights

YEAR_TOLERANCE = 8.5 / 365
"""How far, in years, a span may end from a year after another and still be its counterpart: a 53rd week."""
_RECENT_CHANGES = 8

_MOST_YEARS_BACK = 5
_LARGEST = 2.0

_FEWEST_EQUATIONS = 4

_TRIALS = np.unique(np.append(np.arange(0, 201, 5), np.arange(80, 131))) / 100
"""Where the search for `seasonal_phi` starts. They are closer near 1, where a minimum can be narrow."""


def reversed_in_time(ranges: Any) -> Any:
    return replace(ranges, start=-ranges.stop, stop=-ranges.start)


@dataclass(frozen=True)
class Past:
    """Disjoint spans, each with some weight, in order up to the end that is forecast."""

    spans: Spans
    weights: Weights
    per_year: float
    backward: bool
    is_flat: Bools
    """For each series, whether it goes without a pattern."""

    @staticmethod
    def of(data: ModelData, backward: bool = False) -> Past:
        """Spans that cross are replaced by the proportional method's totals over their segments."""
        weights, is_flat = data.weights, data.has_negative_weights() | (data.weights is FLAT)
        if isinstance(weights, PatternWeights) and is_flat.any():  # a ratio to a pattern that passes 0 means nothing
            weights = weights.flat_for(is_flat)
        spans = replace(data.spans, variance=None, estimated=None).take(weights.total(data.spans) > 0)
        if (crosses := mask_of(spans.overlapping(), len(data))[spans.series]).any():
            own = spans.take(crosses).segments()
            own = own.take(weights.total(own) > 0)
            totals = KnotSolution(data.with_open_spans(weights).spans, weights).path.sums(own)
            row = spans.row[locate(spans.start_key, own.start_key)]
            spans = spans.take(~crosses).join(Spans(own.series, own.start, own.stop, totals, row))
        return Past(
            (reversed_in_time(spans) if backward else spans).sorted(), weights, data.grid.per_year, backward, is_flat
        )

    def in_real_time(self, ranges: Any) -> Any:
        return reversed_in_time(ranges) if self.backward else ranges

    def pattern_total(self, ranges: Ranges) -> Floats:
        return self.weights.total(self.in_real_time(ranges))

    @property
    def last(self) -> Ints:
        """The place of each series' last span."""
        return self.spans.is_last.nonzero()[0]

    def rate(self, at: Ints) -> Floats:
        """Some spans' ratios to the pattern."""
        return self.spans.value[at] / self.pattern_total(self.spans.take(at))

    def size(self, spans: Ranges) -> Ints:
        """What turns a rate into the equation's y.

        Without a pattern the paper's totals are used, as if a 53rd week had not lengthened one of a pair.
        """

        return np.where(self.is_flat[spans.series], spans.length, 1)

    def a_year_before(self, at: Ints, years: int = 1) -> tuple[Ints, Bools]:
        """The earlier span that ends nearest to so many years before each given one, and whether it is a fair match."""
        stop, length = self.spans.stop_key, self.spans.length
        aim = stop[at] - years * self.per_year
        above = np.minimum(stop.searchsorted(aim), at)
        near = above - (np.abs(stop[above - 1] - aim) < np.abs(stop[above] - aim))
        is_alike = np.abs(length[near] - length[at]) <= 0.25 * np.maximum(length[near], length[at])
        return near, (np.abs(stop[near] - aim) <= YEAR_TOLERANCE * self.per_year) & is_alike & (near < at)

    def spacing(self, at: Ints) -> Ints:
        """How far on the next span ends. Levels on single days follow at their spacing, and other spans end to end."""
        spans = self.spans
        return np.where(spans.length[at] == 1, spans.stop_key[at] - spans.stop_key[at - 1], spans.length[at])

    def following(self, at: Ints, like: Ints, shift: Ints) -> Spans:
        """Spans like those at `like`, so many cells later, to follow the spans `at`."""
        return replace(self.spans.take(like).moved(shift, shift), row=self.spans.row[at])

    def bundled(self, chosen: Bools, whole: bool = False) -> Past:
        """Some series as even bundles: four weeks long, or one step of a coarser grid.

        They cover the last year and a bit, or with `whole` as much of the series as they can.
        """

        size = max(round(28 * self.per_year / DAY.per_year), 1)
        count = round(self.per_year / size) + 1
        last, observed = self.last, self.spans.observed_range()
        counts = np.where(whole, observed.length // size, count) * (
            chosen[observed.series] & (observed.length >= count * size)
        )
        owner, number = concatenated_ranges(-counts, counts)
        start = observed.stop[owner] + number * size
        bundles = replace(self.spans.take(last[owner]), start=start, stop=start + size)
        if len(bundles):
            path = KnotSolution(self.in_real_time(self.spans).sorted(), self.weights).path
            bundles = replace(bundles, value=path.sums(self.in_real_time(bundles)))
        return replace(self, spans=bundles.take(self.pattern_total(bundles) > 0))


class Rule(ABC):
    """The base of all forecasting rules. Each adds one more span at an end of a series, from those before it."""

    steps: int = 1
    _too_short = "too_short_to_forecast"

    def _fit(self, past: Past) -> Params:
        """Each series' coefficients, which serve both its ends."""
        return {}

    @abstractmethod
    def _next(self, past: Past, params: Params) -> Spans:
        """One more span for each series to which the rule applies."""

    def _spans(self, past: Past, params: Params) -> Spans:
        """All its steps, in real time."""
        found = past.spans.take(slice(0))
        for _ in range(self.steps if len(past.spans) else 0):
            new = self._next(past, params)
            new = new.take(past.pattern_total(new) > 0)
            found = found.join(new)
            past = replace(past, spans=past.spans.join(new).sorted())
        return past.in_real_time(found).sorted()


class GrowthByKey(NamedTuple):
    """A frozen copy of the user's dict or Series."""

    names: tuple[Hashable, ...]
    """Those of the keys."""
    entries: tuple[tuple[Hashable, float | None], ...]

    def __repr__(self) -> str:
        return "<one for each key>"


def _read_growth(given: Any, name: str = "growth") -> Any:
    if isinstance(given, Mapping | pd.Series):
        index = given.index if isinstance(given, pd.Series) else pd.Index([])
        for key in index[index.duplicated()]:
            raise CalendarizeError(f"growth has {key!r} twice. Keep one entry.")
        entries = (
            (key, None if own is None or own is pd.NA or own != own else _read_growth(own, f"growth[{key!r}]"))
            for key, own in given.items()
        )
        return GrowthByKey(tuple(index.names), tuple(entries))
    # A larger growth is likelier to be a percentage than a sixfold rise.
    hint = "0.1 is a rise of 10%. For a larger rise, pass the figure itself as forecast=."
    return given if isinstance(given, GrowthByKey) else require_number(name, given, -1, 4.99, hint)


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
        require_number("memory", self.memory, 0, 1)
        require_number("damping", self.damping, 0, 1)
        if self.growth is not None:
            if (self.memory, self.damping) != (TrendForecast.memory, TrendForecast.damping):
                raise CalendarizeError("growth takes the place of the recent growth. Leave memory and damping out.")
            vars(self).update(growth=_read_growth(self.growth), _too_short="nothing_to_grow_from")

    def _next(self, past: Past, params: Params) -> Spans:
        spans, last = past.spans, past.last
        count = np.minimum(spans.counts() - 1, _RECENT_CHANGES)
        if self.growth is not None:
            last = last[((count > 0) | (spans.length[last] > 1)) & ~np.isnan(params["_growth"][spans.series[last]])]
            new = past.following(last, last, past.spacing(last))
            return replace(new, value=new.value * (1 + params["_growth"][new.series]))
        last, count = last[count > 0], count[count > 0]
        new = past.following(last, last, past.spacing(last))
        centre = (spans.start + spans.stop) / 2
        owner, at = concatenated_ranges(last + 1 - count, count)
        weight = float(self.memory) ** (last[owner] - at)
        # What turns the weighted total of the changes into the change from the last span to the new one.
        carried_on = self.damping * past.spacing(last) / np.bincount(owner, weight * (centre[at] - centre[at - 1]))
        then = past.rate(at - 1)
        now = past.rate(at)
        latest = past.rate(last)
        lesser = np.minimum(then, now)
        grown = latest * np.exp(carried_on * np.bincount(owner, weight * np.log(divide(now, then * (lesser > 0), 1))))
        stepped = latest + carried_on * np.bincount(owner, weight * (now - then))
        rate = np.select(
            [np.bincount(owner, lesser < 0) > 0, np.bincount(owner, lesser == 0) > 0], [stepped, stepped.clip(0)], grown
        )
        return replace(new, value=rate * past.pattern_total(new))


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
        for name, value in ("phi", self.phi), ("seasonal_phi", self.seasonal_phi):
            if isinstance(value, str) and value == "fit":
                vars(self).update(_too_short="too_short_to_fit_forecast")
            else:
                require_number(name, value, 0, math.inf, "It is usually near 1, and 'fit' estimates it.")

    def _fit(self, past: Past) -> Params:
        """For each `seasonal_phi` the best `phi` is a regression's slope, so only the first is searched for."""
        if "fit" not in (self.phi, self.seasonal_phi):
            return {}
        series, values = _usable_equations(past)
        count = len(past.is_flat)
        now, previous, a_year_ago, previous_a_year_ago = divide(
            values, greatest(np.abs(values).max(axis=0), series, count)[series]
        )

        def phi_and_squares(seasonal_phi: Floats) -> tuple[Floats, Floats]:
            left = now - seasonal_phi[series] * a_year_ago
            right = previous - seasonal_phi[series] * previous_a_year_ago
            slope = divide(np.bincount(series, left * right, count), np.bincount(series, right**2, count), 1)
            phi = slope.clip(0, _LARGEST) if self.phi == "fit" else np.full(count, float(self.phi))
            return phi, np.bincount(series, (left - phi[series] * right) ** 2, count).astype(float)

        seasonal_phi = np.full(count, 1.0 if self.seasonal_phi == "fit" else self.seasonal_phi)
        if self.seasonal_phi == "fit":  # where the data cannot tell, as in a constant series, the default stands
            best = maximise(lambda trial: -phi_and_squares(trial)[1], _TRIALS, count)
            seasonal_phi = np.where(phi_and_squares(seasonal_phi)[1] <= phi_and_squares(best)[1] + 1e-24, 1.0, best)
        known = np.where(mask_of(series, count), 1, np.nan)
        return {"forecast_phi": phi_and_squares(seasonal_phi)[0] * known, "forecast_seasonal_phi": seasonal_phi * known}

    def _next(self, past: Past, params: Params) -> Spans:
        before, matched, years = _counterparts(past, past.last)
        found = self._repeat(past, params, past.last[matched], before[matched], years[matched])
        bundles = past.bundled(mask_of(past.spans.series[past.last[~matched]], len(past.is_flat)))
        before, matched = bundles.a_year_before(bundles.last)
        found = found.join(self._repeat(bundles, params, bundles.last[matched], before[matched], 1))
        return found.take(~np.isnan(found.value))

    def _repeat(self, past: Past, params: Params, last: Ints, before: Ints, years: Ints | int) -> Spans:
        """Eq. 4.2 and 4.3."""
        new = past.following(last, before + 1, past.spans.stop[last] - past.spans.stop[before])
        latest, earlier = np.array([past.rate(last), past.rate(before)]) * past.size(past.spans.take(last))
        following = past.rate(before + 1) * past.size(new)
        phi, seasonal_phi = (
            params[f"forecast_{name}"][new.series] if "forecast_phi" in params else getattr(self, name)
            for name in ("phi", "seasonal_phi")
        )
        value = phi * latest + seasonal_phi**years * (following - phi * earlier)
        # Where differences would take a positive series to 0 or below, repeat last year's ratio instead.
        value = np.where(
            (value <= 0) & (np.min([latest, earlier, following], axis=0) >= 0),
            following * divide(latest, earlier),
            value,
        )
        return replace(new, value=value / past.size(new) * past.pattern_total(new))


def _counterparts(past: Past, last: Ints) -> tuple[Ints, Bools, Ints]:
    """`Past.a_year_before`, and how many years back. If last year lacks that span or the next, an earlier serves."""
    spans, years = past.spans, np.ones_like(last)
    usual_gap = np.maximum(spans.start[last] - spans.stop[last - 1], 0)

    def has_next(before: Ints) -> Bools:
        return (
            spans.start[np.minimum(before + 1, last)] - spans.stop[before]
            <= usual_gap + (spans.length[last] + usual_gap) / 2
        )

    before, matched = past.a_year_before(last)
    middle = (spans.start[last] + spans.stop[last]) // 2 - round(past.per_year)
    is_gap = covered_length(spans, Ranges(spans.series[last], middle, middle + 1)) == 0
    is_gap &= (spans.length[last] > 1) | (past.per_year <= 12)  # levels on single days have gaps by nature
    is_lacking = np.where(matched, ~has_next(before), is_gap)
    for back in range(2, _MOST_YEARS_BACK + 1 if is_lacking.any() else 0):
        earlier, serves = past.a_year_before(last, back)
        serves &= is_lacking & has_next(earlier) & (years == 1)
        before[serves], years[serves] = earlier[serves], back
    return before, matched | (years > 1), years


def _equations(past: Past) -> tuple[Ints, Floats]:
    """For each m that has all four terms of eq. 4.1: its series, and rows of y[m], y[m-1], y[m-s] and y[m-s-1]."""
    spans = past.spans
    before, matched = past.a_year_before(np.arange(len(spans)))
    now = np.flatnonzero(~spans.is_first & matched & previous_of(matched) & (before == previous_of(before) + 1))
    terms = [(now, now), (now - 1, now - 1), (before[now], now), (before[now - 1], now - 1)]
    return spans.series[now], np.array([past.rate(at) * past.size(spans.take(like)) for at, like in terms])


def _usable_equations(past: Past) -> tuple[Ints, Floats]:
    """From a series' own spans if they have a yearly rhythm, and otherwise from bundles. A short series has none."""
    spans = past.spans
    count = len(past.is_flat)
    own, own_values = _equations(past)
    years_on = (spans.stop - spans.stop[spans.series.searchsorted(spans.series)]) / past.per_year
    has_rhythm = 2 * np.bincount(own, minlength=count) >= spans.sum_by_series(years_on > 1.05, count)
    others, their_values = _equations(past.bundled(~has_rhythm, whole=True))
    series = np.append(own[has_rhythm[own]], others)
    values = np.hstack([own_values[:, has_rhythm[own]], their_values])
    is_long = spans.any_by_series(years_on > 1.95, count) & (np.bincount(series, minlength=count) >= _FEWEST_EQUATIONS)
    return series[is_long[series]], values[:, is_long[series]]


class AutoForecast(Rule):
    """A trend where the spans are about a year apart or more, and the seasonal rule where they are closer."""

    _too_short = "no_automatic_forecast"

    def _next(self, past: Past, params: Params) -> Spans:
        spans = past.spans
        is_yearly = (past.spacing(past.last) > 0.8 * past.per_year).repeat(spans.counts())
        by_trend = TrendForecast()._next(replace(past, spans=spans.take(is_yearly)), {})
        return by_trend.join(SeasonalForecast()._next(replace(past, spans=spans.take(~is_yearly)), {}))
