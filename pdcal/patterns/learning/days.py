"""A daily pattern learned from daily history: one robust regression of the logarithms."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from dateutil import easter
from scipy import sparse

from pdcal.calendars.days import WEEKDAY_NAMES, day_number, month_of, month_start, weekday_of, year_of
from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Bools, Floats, Ints, find
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Request, one_range
from pdcal.patterns.daily import DailyPattern
from pdcal.patterns.events import Easter, Yearly, holiday_key
from pdcal.patterns.holidays import Holidays
from pdcal.patterns.learning.robust import cyclic_curvature, robust_fit
from pdcal.patterns.learning.season import read_history
from pdcal.solver.sums import diagonal

Effect = tuple[str, int, bool]
"""An anchor's name, the days from it, and whether the day is one of the weekend."""

_SEASON_KNOTS = 36
_TREND_DAYS = 122
_ANY = "any holiday"


def _effects(days: Ints, closures: Holidays, weekend: Bools) -> dict[Effect, Ints]:
    """Where among the sorted days each effect applies."""
    years = max(year_of(days[0]) - 1, 1), min(year_of(days[-1]) + 1, 9999)
    holidays = closures.days(*years)
    anchors: dict[str, tuple[Ints, range]] = {
        _ANY: (holidays, range(-1, 2)),
        "easter": (Easter(easter.EASTER_WESTERN).days(*years), range(-7, 8)),
        "christmas and new year": (Yearly(12, 25).days(*years), range(-10, 13)),
    }
    named: dict[str, set[int]] = {}
    for day, name in closures.named(*years, native=False):
        key = holiday_key(name.replace("observed", "")) or name
        named.setdefault(key, set()).add(day)
    anchors |= {name: (np.array(sorted(found)), range(-3, 4)) for name, found in named.items() if name not in anchors}
    found: dict[Effect, Ints] = {}
    for name, (anchor, reach) in anchors.items():
        for distance in reach:
            at, present = find(days, anchor + distance)
            at = at[present]
            if distance and name in named:  # a neighbour that is a holiday itself has its own effect
                at = at[~find(holidays, days[at])[1]]
            for side in (False, True):
                found[name, distance, side] = at[weekend[at] == side]
    return found


def _broken_line(position: Floats, size: int, cyclic: bool) -> sparse.csr_array:
    """The matrix that interpolates between knots at 0, 1, 2, ..."""
    left = np.floor(position).astype(np.int64)
    share, right = position - left, (left + 1) % size if cyclic else left + 1
    where = np.tile(np.arange(len(left)), 2), np.append(left, right)
    return sparse.csr_array((np.append(1 - share, share), where), shape=(len(left), size))


def _seasons(days: Ints, weekend: Bools) -> sparse.csr_array:
    """A curve round the year, and a second for what weekends add to it."""
    january = month_of(days) // 12 * 12
    elapsed = (days - month_start(january)) / (month_start(january + 12) - month_start(january))
    curve = _broken_line(elapsed * _SEASON_KNOTS, _SEASON_KNOTS, cyclic=True)
    return sparse.hstack([curve, diagonal(weekend * 1.0) @ curve], format="csr")


def _indicators(places: Iterable[Ints], count: int) -> sparse.csr_array:
    listed = list(places)
    where = np.concatenate(listed), np.arange(len(listed)).repeat([len(at) for at in listed])
    return sparse.csr_array((np.ones(len(where[0])), where), shape=(count, len(listed)))


class LearnedPattern(DailyPattern):
    """What `DailyPattern.fit` returns."""

    def __init__(self, history: object, holidays: object, categories: str | Iterable[str] | None, season: bool) -> None:
        super().__init__(holidays=holidays, categories=categories)
        spans, *others = read_history(history)
        if others or (spans.length != 1).any():
            raise CalendarizeError(
                "history must be one series of single days. Add several up first; for months use "
                "pdcal.SeasonalPattern.fit."
            )
        days, values = spans.start, spans.values[:, 0]
        weekday = weekday_of(days)
        if np.bincount(weekday, minlength=7).min() < 4:
            rare = WEEKDAY_NAMES[np.bincount(weekday, minlength=7).argmin()].title()
            raise CalendarizeError(f"history has fewer than four {rare}s. Give more weeks, with 0 for closed days.")
        is_open = np.array([np.median(values[weekday == i]) > 0 for i in range(7)])
        if not is_open.any():
            raise CalendarizeError(
                "history is 0 on most days of every weekday, so it shows no pattern. Use monthly totals."
            )
        self._used = int(days[0]), int(days[-1]) + 1
        days, values = days[is_open[weekday]], values[is_open[weekday]]
        self._closed = self._closings(days, values)
        self._fit(days[values > 0], np.log(values[values > 0]), is_open, season and np.ptp(days) >= 720)

    def _closings(self, days: Ints, values: Floats) -> set[tuple[str, int]]:
        """The days on which there is usually nothing at all. Other zeros are outliers."""
        places = _effects(days, self._closures, np.zeros(len(days), dtype=bool))
        least = {_ANY: 0.999}  # one open holiday shows that not all of them close
        return {
            (name, distance)
            for (name, distance, _), at in places.items()
            if len(at) >= (1 if distance == 0 else 2) and (values[at] == 0).mean() > least.get(name, 0.6)
        }

    def _fit(self, days: Ints, logs: Floats, is_open: Bools, season: bool) -> None:
        weekend = ~self._closures.is_weekday(days)
        effects = {effect: at for effect, at in _effects(days, self._closures, weekend).items() if len(at)}
        # With under two years, a season cannot be told from the trend, which must then be supple enough to hold it.
        position = (days - days[0]) / (_TREND_DAYS if season else 21)
        knots = int(position[-1]) + 2
        parts = [
            _indicators([(weekday_of(days) == i).nonzero()[0] for i in range(7)] + list(effects.values()), len(days)),
            _seasons(days, weekend) * float(season),
            _broken_line(position, knots, cyclic=False),
        ]
        curve, ones = cyclic_curvature(_SEASON_KNOTS), np.eye(_SEASON_KNOTS)
        usual = [10.0] * 7 + [0.5 if name == _ANY or distance == 0 else 0.05 for name, distance, _ in effects]
        usual += [10.0] * (2 * _SEASON_KNOTS + knots)
        bends = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(knots - 2, knots)) * (
            10 if season else 1
        )
        penalties = [
            sparse.csr_array((1, 7 + len(effects))),
            curve,
            np.vstack([10 * curve, 0.3 * ones]),
            bends,
        ]
        solution = robust_fit(
            sparse.hstack(parts, format="csr"),
            logs - np.median(logs),
            sparse.block_diag(penalties, format="csr"),
            np.array(usual),
        )
        weekdays, sizes, self._season = np.split(solution[:-knots], [7, 7 + len(effects)])
        self._sizes = dict(zip(effects, sizes.tolist(), strict=True))
        weights = np.exp(weekdays - weekdays[is_open].mean()) * is_open
        self._weekdays = tuple((weights / weights.mean()).tolist())
        self._season[:_SEASON_KNOTS] -= self._season[:_SEASON_KNOTS].mean()

    def _warnings(self, start: int, stop: int) -> list[str]:
        return super()._warnings(min(start, self._used[0]), max(stop, self._used[1]))

    def _weights(self, request: Request) -> Floats:
        days = np.arange(request.cells.start.min(), request.cells.stop.max())
        weekend = ~self._closures.is_weekday(days)
        season = np.exp(_seasons(days, weekend) @ self._season)
        weights = np.array(self._weekdays)[weekday_of(days)] * season * self._factors(days, weekend)
        return weights[request.cells.cells()[1] - days[0]]

    def _factors(self, days: Ints, weekend: Bools) -> Floats:
        """What holidays, Easter and Christmas multiply each of the sorted days by."""
        logs = np.zeros(len(days))
        for effect, at in _effects(days, self._closures, weekend).items():
            logs[at] += -np.inf if effect[:2] in self._closed else self._sizes.get(effect, 0.0)
        return np.exp(logs)

    def _holiday_shares(self) -> pd.Series[Any]:
        """What each holiday of the history's last year keeps of the same weekday's weight in the weeks around it."""
        year = year_of(self._used[1] - 1)
        first = day_number(dt.date(year - 1, 12, 1))
        weights = self._weights(Request(DAY, one_range(first, first + 430)))
        shares = {}
        for day, name in sorted(self._closures.named(year, year, native=False)):
            usual = np.median(weights[day - first + np.array([-21, -14, 14, 21])]) if year_of(day) == year else 0
            if usual > 0:
                shares[name] = weights[day - first] / usual
        return pd.Series(shares, dtype=float)

    def __repr__(self) -> str:
        week = ", ".join(
            f"{name[:3].title()} {weight:.2f}" for name, weight in zip(WEEKDAY_NAMES, self._weekdays, strict=True)
        )
        season = np.exp(self._season[:_SEASON_KNOTS]).reshape(12, -1).mean(axis=1)
        year = year_of(self._used[1] - 1)
        sunday, christmas = day_number(easter.easter(year)), day_number(dt.date(year, 12, 25))
        curves = {"season, from January": season}
        for name, days in (
            ("Easter, from Palm Sunday", sunday + np.arange(-7, 8)),
            ("Christmas, from 15 December", christmas + np.arange(-10, 13)),
        ):
            curves[name] = self._factors(days, ~self._closures.is_weekday(days))
        curves = {name: curve for name, curve in curves.items() if (curve.round(2) != 1).any()}
        lines = [f"weekdays: {week}"]
        lines += [f"{name}: {' '.join(f'{x:.2f}' for x in curve)}" for name, curve in curves.items()]
        lines += [f"{name}: {share:.2f} of a usual day" for name, share in self._holiday_shares().items()]
        return "\n  ".join(["DailyPattern.fit(...)", *lines])
