"""Weights for weekdays, holidays and the days around events: given, or learned."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from pdcal.calendars.days import EARLIEST, LATEST, WEEKDAY_NAMES, weekday_of, year_of
from pdcal.core.arguments import require_count, require_number
from pdcal.core.arrays import Floats, Ints, divide
from pdcal.core.errors import CalendarizeError
from pdcal.patterns import saved
from pdcal.patterns.anchors import ANCHOR, Anchor, NamedHoliday, easters_kept, read_anchor
from pdcal.patterns.base import Pattern, Request
from pdcal.patterns.holidays import Holidays, read_holidays, years_around
from pdcal.patterns.learn_days import (
    CHRISTMAS,
    CHRISTMAS_DISTANCES,
    EASTER_DISTANCES,
    SEASON_KNOTS,
    Learned,
    learn_days,
    season_matrix,
    terms,
)
from pdcal.patterns.saved import HOLIDAYS, PATTERN, Coded, Saved
from pdcal.patterns.seasonal import read_factors


@dataclass(frozen=True, init=False, eq=False, repr=False)
class DailyPattern(Pattern):
    """A weight for every day, from its weekday, from holidays and from events (Cholette and Chhab 1988, section 2).

    Parameters
    ----------
    weekdays : sequence of 7 floats, optional
        Monday first, on any scale, with 0 for a closed day. By default all are 1.
    holidays : str, holidays object or dates, optional
        A country ("US"), a subdivision ("CA-ON") or an exchange ("NYSE") of the `holidays` package; one of its
        objects or classes; your own dates, or a dict of them with their names; or a list of any of these.
    holiday_weight : float, default 0
        The share of its usual weight that a holiday keeps. A half day keeps halfway between this and 1.
    make_up : bool, default False
        Move what a holiday loses onto the other days of its week, Monday to Sunday, in proportion to their weights.
    events : dict, optional
        For each anchor, new weights (on the scale of `weekdays`) by the number of days from it. An anchor is
        "Easter" (that of the country in `holidays`), "Western Easter", "Orthodox Easter", the name of one of
        `holidays`, a month and day such as "12-24", a date, or a tuple of dates. An event's weights are final; where
        two events meet, the later in the dict wins.
    categories : str or sequence of str, optional
        Which of a country's holidays to take, such as ``("public", "bank")``. By default the public ones.

    Examples
    --------
    >>> import pdcal
    >>> shop = pdcal.DailyPattern(
    ...     weekdays=[60, 80, 100, 120, 180, 160, 0],
    ...     events={"Easter": {-6: 70, -5: 100, -4: 130, -3: 200, -2: 0, -1: 200}},
    ... )
    >>> pdcal.datasets.weekly_bundles().calendarize.to_calendar_month(pattern=shop)["sales"].round().tolist()
    [7525.0, 7625.0, 9626.0]
    """

    _weekdays: tuple[float, ...] | None
    """From Monday. None for business days, which follow the country's weekend."""
    _holidays: Holidays
    _holiday_weight: float
    _make_up: bool
    _events: tuple[tuple[Anchor, dict[int, float]], ...]
    _as_written: str = field(compare=False)

    def __init__(
        self,
        weekdays: Iterable[float] | Literal["business"] | None = None,
        holidays: object = None,
        holiday_weight: float = 0,
        make_up: bool = False,
        events: Mapping[Any, Mapping[int, float]] | None = None,
        *,
        categories: str | Iterable[str] | None = None,
    ) -> None:
        events = events or {}
        if not isinstance(events, Mapping) or not all(isinstance(days, Mapping) for days in events.values()):
            raise CalendarizeError(
                "events must map each anchor to weights by the days from it, such as {'Easter': {-2: 0, -1: 200}}."
            )
        is_business = isinstance(weekdays, str) and weekdays == "business"
        week = (
            None
            if is_business
            else read_factors([1] * 7 if weekdays is None else weekdays, "weekdays", WEEKDAY_NAMES, (7,))
        )
        read = holidays if isinstance(holidays, Holidays) else read_holidays(holidays, categories)
        given = {
            "weekdays": list(week) if week else weekdays,
            "holidays": holidays if isinstance(holidays, str) else bool(read) and ...,
            "holiday_weight": holiday_weight,
            "make_up": make_up,
            "events": events,
            "categories": categories,
        }
        vars(self).update(
            _weekdays=week,
            _holidays=read,
            _holiday_weight=require_number("holiday_weight", holiday_weight, 0, math.inf),
            _make_up=bool(make_up),
            _events=tuple(
                (read_anchor(anchor, read), _event_weights(f"events[{anchor!r}]", days))
                for anchor, days in events.items()
            ),
            _as_written=", ".join(f"{name}={value!r}" for name, value in given.items() if value).replace(
                "=Ellipsis", "=..."
            ),
        )

    @classmethod
    def business_days(cls, holidays: object = None, *, categories: str | Iterable[str] | None = None) -> DailyPattern:
        """Weigh working days 1, half days 0.5 and the rest 0.

        The weekend is the country's own at each date, and weekend days that are worked to make up for a
        holiday count. This is ``DailyPattern(weekdays="business", holidays=...)``.

        Parameters
        ----------
        holidays, categories
            As for `DailyPattern`. Without a country, the weekend is Saturday and Sunday.

        Examples
        --------
        >>> DailyPattern.business_days("US").to_series("2024-07-01", "2024-07-07").tolist()
        [1.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0]
        """
        return cls("business", holidays, categories=categories)

    @classmethod
    def fit(
        cls,
        history: pd.Series[Any],
        holidays: object = None,
        *,
        categories: str | Iterable[str] | None = None,
        season: bool = True,
    ) -> DailyPattern:
        """Learn the weekdays, each holiday and the days around it, Easter, Christmas and the season from daily history.

        One regression of the logarithms finds them together with a trend, which is left out of the pattern. It gives
        little weight to outliers. A weekday or holiday on which there is usually nothing gets a weight of 0.

        Parameters
        ----------
        history : Series
            Daily values, none negative. Days may be missing, but give 0 for those that were closed.
        holidays, categories
            As for `DailyPattern`. A holiday that the history has not seen gets the effect that the others share.
        season : bool, default True
            Include the season, if there are two years of history. Turn it off to multiply by one of your own.

        Examples
        --------
        >>> import pdcal
        >>> history = pdcal.DailyPattern([6, 8, 10, 12, 18, 16, 0]).to_series("2024-05", "2024-09")
        >>> pdcal.DailyPattern.fit(history)
        DailyPattern.fit(...)
          weekdays: Mon 0.60, Tue 0.80, Wed 1.00, Thu 1.20, Fri 1.80, Sat 1.60, Sun 0.00
        """

        read = read_holidays(holidays, categories)
        return _LearnedPattern(read, learn_days(history, read, season))

    def __repr__(self) -> str:
        return f"DailyPattern({self._as_written})"

    def _saved(self) -> Saved:
        return "daily", self._weekdays or "business", self._holiday_weight, self._make_up, self._events, self._holidays

    def _warnings(self, start: int, stop: int) -> list[str]:
        years = range(year_of(start), year_of(stop - 1) + 1)
        named = [anchor for anchor, _ in self._events if isinstance(anchor, NamedHoliday)]
        return self._holidays.warnings(years[0], years[-1]) + [
            warning for anchor in named for warning in anchor.warnings(years, self._holidays)
        ]

    def _weights(self, request: Request) -> Floats:
        # Whole weeks are worked out, so that a day's weight does not depend on where the range begins.
        ends = np.array([request.cells.start.min(), request.cells.stop.max() + 6])
        days = np.arange(*ends - weekday_of(ends))
        return self._of_weeks(days, years_around(year_of(days[0]), year_of(days[-1])))[request.numbers - days[0]]

    def _of_weeks(self, days: Ints, years: range) -> Floats:
        usual = (
            1.0 * self._holidays.is_weekday(days) if self._weekdays is None else np.tile(self._weekdays, len(days) // 7)
        )
        is_holiday, is_half_day = (np.isin(days, own) for own in self._holidays.days(years))
        weights = usual * np.select(
            [is_half_day, is_holiday], [(1 + self._holiday_weight) / 2, self._holiday_weight], 1
        )
        final = np.full(len(days), np.nan)
        for anchor, given in self._events:
            anchors = np.array(anchor.days(years, self._holidays), dtype=np.int64)
            for distance, weight in given.items():
                final[np.isin(days, anchors + distance)] = weight
        if self._make_up:
            # A week with no other open day loses the trade after all. A busy holiday takes at most all the rest.
            lost, taking = (
                np.reshape(own * np.isnan(final), (-1, 7)) for own in (usual - weights, usual * ~is_holiday)
            )
            weights += (taking.T * divide(lost.sum(axis=1), taking.sum(axis=1)).clip(-1)).T.ravel()
        return np.where(np.isnan(final), weights, final)


def _event_weights(argument: str, days: Mapping[int, float]) -> dict[int, float]:
    return {
        require_count(f"a day in {argument}", day, -366, 366): require_number(f"{argument}[{day}]", weight, 0, math.inf)
        for day, weight in days.items()
    }


@dataclass(frozen=True, init=False, eq=False, repr=False)
class _LearnedPattern(DailyPattern):
    """A day's weight is its weekday's, times the season, times a factor for each term that applies to it."""

    _learned: Learned

    def __init__(self, holidays: Holidays, learned: Learned) -> None:
        super().__init__(learned.weekdays, holidays)
        vars(self).update(_learned=learned)

    def _saved(self) -> Saved:
        return "learned_daily", *self._learned, self._holidays

    def _warnings(self, start: int, stop: int) -> list[str]:
        return super()._warnings(min(start, self._learned.history[0]), max(stop, self._learned.history[1] + 1))

    def _of_weeks(self, days: Ints, years: object = None) -> Floats:
        knots = self._learned.log_season + self._learned.log_weekend_season
        season = np.exp(season_matrix(days, self._holidays) @ knots)
        return np.take(self._learned.weekdays, weekday_of(days)) * season * self._special_factors(days)

    def _special_factors(self, days: Ints) -> Floats:
        """What holidays, Easter and Christmas multiply each of the sorted days by."""
        logs = np.zeros(len(days))
        for term, at in terms(days, self._holidays).items():
            logs[at] += -np.inf if term[:2] in self._learned.closed else self._learned.log_factors.get(term, 0.0)
        return np.exp(logs)

    def __repr__(self) -> str:
        """What was learned, as it falls in the history's last year."""
        year = year_of(self._learned.history[1])
        curves = {
            "season, from January": np.exp(self._learned.log_season).reshape(12, -1).mean(axis=1),
            "Easter, from Palm Sunday": self._special_factors(
                np.add(easters_kept(self._holidays)[0].days([year]), EASTER_DISTANCES)
            ),
            "Christmas, from 15 December": self._special_factors(np.add(CHRISTMAS.days([year]), CHRISTMAS_DISTANCES)),
        }
        lines = [
            "weekdays: "
            + ", ".join(
                f"{name[:3].title()} {own:.2f}" for name, own in zip(WEEKDAY_NAMES, self._learned.weekdays, strict=True)
            )
        ]
        lines += [
            f"{name}: " + " ".join(f"{factor:.2f}" for factor in curve)
            for name, curve in curves.items()
            if (curve.round(2) != 1).any()
        ]
        # What each holiday keeps of the same weekday's weight in the weeks around it.
        around = {
            name: self._of_weeks(day + np.array([-21, -14, 0, 14, 21]))
            for day, name in sorted(self._holidays.named(range(year, year + 1)))
        }
        lines += [
            f"{name}: {own[2] / usual:.2f} of a usual day"
            for name, own in around.items()
            if (usual := np.median(np.delete(own, 2)))
        ]
        return "\n  ".join(["DailyPattern.fit(...)", *lines])


def _saved_daily(
    weekdays: Saved | Literal["business"], holiday_weight: float, make_up: bool, events: Saved, holidays: Holidays
) -> Pattern:
    """Two names may stand for one anchor, as "Easter" and "Western Easter" do. The later wins."""
    pattern = DailyPattern(weekdays, holidays, holiday_weight, make_up)
    vars(pattern)["_events"] = tuple((read_anchor(anchor, holidays), days) for anchor, days in events)
    vars(pattern)["_as_written"] += ", events=..." * bool(events)
    return pattern


def _saved_learned(*saved_fields: Any) -> Pattern:
    """The fields are those of `Learned`, and then the holidays."""
    learned = Learned(*saved_fields[:-1])
    first, last = learned.history
    saved.require(EARLIEST <= first <= last <= LATEST, learned.history, "a history in order")
    seasons = learned.log_season, learned.log_weekend_season
    saved.require(set(map(len, seasons)) == {SEASON_KNOTS}, learned.log_season, f"two seasons of {SEASON_KNOTS}")
    return _LearnedPattern(saved_fields[-1], learned)


def _log(value: object) -> float:
    return saved.require(abs(saved.number(value)) < 709, saved.number(value), "the logarithm of a float")


_WEIGHTS = Coded([{"distance": saved.whole(-366, 366), "weight": saved.weight}], saved.distinct, dict.items)
_DAY = {"anchor": saved.text, "distance": saved.whole(CHRISTMAS_DISTANCES[0], CHRISTMAS_DISTANCES[-1])}
_FACTORS = Coded(
    [_DAY | {"on_weekend": saved.flag, "log_factor": _log}],
    lambda rows: saved.distinct((row[:3], row[3]) for row in rows),
    lambda factors: [(*term, factor) for term, factor in factors.items()],
)
PATTERN["daily"] = (
    _saved_daily,
    {
        "weekdays": ("business", [saved.weight]),
        "holiday_weight": saved.weight,
        "make_up": saved.flag,
        "events": [{"anchor": ANCHOR, "days": _WEIGHTS}],
        "holidays": HOLIDAYS,
    },
)
PATTERN["learned_daily"] = (
    _saved_learned,
    {
        "history": {"first": saved.DATE, "last": saved.DATE},
        "weekdays": [saved.weight],
        "log_season": [_log],
        "log_weekend_season": [_log],
        "special_days": _FACTORS,
        "closed_days": [_DAY],
        "holidays": HOLIDAYS,
    },
)
