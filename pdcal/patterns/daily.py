"""Weights for weekdays, holidays and the days around events."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from pdcal.calendars.days import WEEKDAY_NAMES
from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern
from pdcal.patterns.day_rules import DayRules, show_arguments
from pdcal.patterns.events import read_event, read_event_weights, read_weight
from pdcal.patterns.factors import read_factors
from pdcal.patterns.holidays.combined import read_holidays
from pdcal.patterns.learning.days import learn_days
from pdcal.patterns.learning.learned_days import LearnedDays
from pdcal.patterns.request import Request
from pdcal.patterns.saved.day_rules import read_rules, saved_rules
from pdcal.patterns.saved.learned_days import read_learned, saved_learned
from pdcal.patterns.saved.node import Node, Saved


@dataclass(frozen=True, init=False, repr=False)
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

    _days: DayRules | LearnedDays
    _saved_types = ("daily", "learned_daily")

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
        week = _read_weekdays(weekdays)
        all_holidays = read_holidays(holidays, categories)
        kept_share = read_weight(holiday_weight, "holiday_weight")
        event_weights = {anchor: read_event_weights(anchor, days) for anchor, days in (events or {}).items()}
        rules = DayRules(
            weekdays=week,
            holidays=all_holidays,
            holiday_weight=kept_share,
            make_up=bool(make_up),
            events=tuple(read_event(anchor, weights, all_holidays) for anchor, weights in event_weights.items()),
            as_written=show_arguments(
                weekdays="business" if week is None else list(week),
                holidays=holidays if isinstance(holidays, str | None) else ...,
                holiday_weight=holiday_weight,
                make_up=make_up,
                events=event_weights,
                categories=categories,
            ),
        )
        object.__setattr__(self, "_days", rules)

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
        return cls._of(learn_days(history, read_holidays(holidays, categories), season))

    @staticmethod
    def _of(days: DayRules | LearnedDays) -> DailyPattern:
        pattern = object.__new__(DailyPattern)  # __init__ takes the user's arguments only
        object.__setattr__(pattern, "_days", days)
        return pattern

    def _saved(self) -> Saved:
        if isinstance(self._days, DayRules):
            return {"type": "daily", **saved_rules(self._days)}
        return {"type": "learned_daily", **saved_learned(self._days)}

    @classmethod
    def _from_saved(cls, node: Node) -> DailyPattern:
        return cls._of(read_rules(node) if node.type(cls._saved_types) == "daily" else read_learned(node))

    def __repr__(self) -> str:
        return self._days.describe()

    @property
    def _frequency(self) -> Frequency:
        return DAY

    def _warnings(self, start: int, stop: int) -> list[str]:
        return self._days.warnings(start, stop)

    def _weights(self, request: Request) -> Floats:
        start, stop = request.cells.start.min(), request.cells.stop.max()
        return self._days.weights(start, stop)[request.cell_numbers() - start]


def _read_weekdays(weekdays: Any) -> tuple[float, ...] | None:
    """Seven weights, or None for business days."""
    if weekdays is None:
        return (1.0,) * 7
    if isinstance(weekdays, str) and weekdays == "business":
        return None
    return read_factors(weekdays, "weekdays", WEEKDAY_NAMES, counts=(7,))
