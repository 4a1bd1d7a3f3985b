"""Weights for weekdays, holidays and the days around events."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from pdcal.calendars.days import WEEKDAY_NAMES, weekday_of, year_of
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern, Request
from pdcal.patterns.events import read_anchor
from pdcal.patterns.holidays import Holidays
from pdcal.patterns.seasonal import read_factors


def _weight(value: object, argument: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < np.inf:
        raise CalendarizeError(f"{argument} is {value!r}, but must be a number of 0 or more.")
    return float(value)


def _shape(anchor: object, days: object) -> dict[int, float]:
    if not isinstance(days, Mapping) or not all(
        isinstance(day, numbers.Integral) and abs(int(day)) <= 366 for day in days
    ):
        raise CalendarizeError(
            f"events[{anchor!r}] must map whole days from the anchor (up to 366) to weights, such as {{-1: 200, 0: 0}}."
        )
    return {int(day): _weight(weight, f"events[{anchor!r}][{day}]") for day, weight in days.items()}


class DailyPattern(Pattern):
    """A weight for every day, from its weekday, from holidays and from events (Cholette and Chhab 1988, section 2).

    Parameters
    ----------
    weekdays : sequence of 7 floats, optional
        Monday first, on any scale, with 0 for a closed day. By default all are 1.
    holidays : str, holidays object or dates, optional
        A country ("US"), a subdivision ("CA-ON") or an exchange ("NYSE") of the `holidays` package; one of its
        objects; your own dates, or a dict of them with their names; or a list of any of these.
    holiday_weight : float, default 0
        The share of its usual weight that a holiday keeps.
    make_up : bool, default False
        Move what a holiday loses onto the other days of its week, Monday to Sunday, in proportion to their weights.
    events : dict, optional
        For each anchor, new weights (on the scale of `weekdays`) by the number of days from it. An anchor is
        "Easter", "Orthodox Easter", the name of one of `holidays`, a month and day such as "12-24", a date, or a
        tuple of dates. An event's weights are final; where two events meet, the later in the dict wins.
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
        if events is not None and not isinstance(events, Mapping):
            raise CalendarizeError("events must be a dict by anchor, such as {'Easter': {-2: 0, -1: 200}}.")
        self._business = isinstance(weekdays, str) and weekdays == "business"
        usual: Any = [1] * 7 if weekdays is None or self._business else weekdays
        self._weekdays = read_factors(usual, "weekdays", WEEKDAY_NAMES, (7,))
        self._closures = Holidays(holidays, categories)
        self._holiday_weight = _weight(holiday_weight, "holiday_weight")
        self._make_up = bool(make_up)
        shapes = {anchor: _shape(anchor, days) for anchor, days in (events or {}).items()}
        self._events = [(read_anchor(anchor, self._closures), shape) for anchor, shape in shapes.items()]
        shown = {
            "weekdays": "business" if self._business else list(self._weekdays),
            "holidays": holidays if holidays is None or isinstance(holidays, str) else ...,
            "holiday_weight": holiday_weight,
            "make_up": make_up,
            "events": shapes,
            "categories": categories,
        }
        self._arguments = ", ".join(f"{name}={'...' if v is ... else repr(v)}" for name, v in shown.items() if v)

    @classmethod
    def business_days(cls, holidays: object = None, *, categories: str | Iterable[str] | None = None) -> DailyPattern:
        """Weigh working days 1 and the rest 0.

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
            Daily values, none negative. Days may be missing.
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
        from pdcal.patterns.learning.days import LearnedPattern  # it derives from this class

        return LearnedPattern(history, holidays, categories, season)

    def __repr__(self) -> str:
        return f"DailyPattern({self._arguments})"

    @property
    def _frequency(self) -> Frequency:
        return DAY

    def _warnings(self, start: int, stop: int) -> list[str]:
        return self._closures.doubts(year_of(start), year_of(stop - 1))

    def _weights(self, request: Request) -> Floats:
        # Whole weeks are worked out, so that a day's weight does not depend on where the request begins.
        start, stop = request.cells.start.min(), request.cells.stop.max()
        days = np.arange(start - weekday_of(start), stop + 6 - weekday_of(stop - 1))
        years = year_of(days[0]), year_of(days[-1])
        usual = self._closures.is_weekday(days) * 1.0 if self._business else np.array(self._weekdays)[weekday_of(days)]
        is_holiday = np.isin(days, self._closures.days(*years))
        fixed = np.full(len(days), np.nan)
        for anchor, shape in self._events:
            anchors = anchor.days(max(years[0] - 1, 1), min(years[1] + 1, 9999)) - days[0]
            for distance, weight in shape.items():
                at = anchors + distance
                fixed[at[(at >= 0) & (at < len(days))]] = weight
        free = np.isnan(fixed)
        weights = np.where(is_holiday, usual * self._holiday_weight, usual)
        if self._make_up:
            lost = ((usual - weights) * free).reshape(-1, 7).sum(axis=1)
            taking = usual * (free & ~is_holiday)
            room = taking.reshape(-1, 7).sum(axis=1)
            # A week with no other open day loses the trade after all; and no day can give up more than it has.
            weights += taking * np.maximum(np.divide(lost, room, out=np.zeros_like(lost), where=room > 0), -1).repeat(7)
        return np.where(free, weights, fixed)[request.cells.cells()[1] - days[0]]
