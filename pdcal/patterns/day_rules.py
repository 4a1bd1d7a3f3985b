"""`DayRules`: the weekdays, holidays and events that a user gives to a `DailyPattern`."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pdcal.calendars.days import weekday_of, year_of
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.patterns.anchors import NamedHoliday
from pdcal.patterns.events import Event
from pdcal.patterns.holidays.combined import Holidays
from pdcal.patterns.holidays.source import years_around

_MONDAY_TO_FRIDAY = (1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0)


@dataclass(frozen=True)
class DayRules:
    """The arguments of `DailyPattern`, read and checked. `start` and `stop` are a half-open range of day numbers."""

    weekdays: tuple[float, ...] | None
    """From Monday. None for business days, which follow the country's weekend."""
    holidays: Holidays
    holiday_weight: float
    make_up: bool
    events: tuple[Event, ...]
    as_written: str = field(compare=False)
    """The arguments in the user's own spelling."""

    @property
    def week(self) -> tuple[float, ...] | None:
        """The weights from Monday, if no week differs from another."""
        if self.holidays or self.events:
            return None
        return _MONDAY_TO_FRIDAY if self.weekdays is None else self.weekdays

    def describe(self) -> str:
        return f"DailyPattern({self.as_written})"

    def warnings(self, start: int, stop: int) -> list[str]:
        first, last = year_of(start), year_of(stop - 1)
        warnings = self.holidays.warnings(first, last)
        for event in self.events:
            if isinstance(event.anchor, NamedHoliday):
                warnings += event.anchor.warnings(first, last)
        return warnings

    def weights(self, start: int, stop: int) -> Floats:
        # Whole weeks are worked out, so that a day's weight does not depend on where the range begins.
        ends = np.array([start, stop - 1])
        first_monday, last_monday = ends - weekday_of(ends)
        days = np.arange(first_monday, last_monday + 7)
        if self.weekdays is None:
            usual = self.holidays.is_weekday(days).astype(float)
        else:
            usual = np.array(self.weekdays)[weekday_of(days)]
        years = year_of(days[0]), year_of(days[-1])
        is_holiday = np.isin(days, self.holidays.days(*years))
        is_half_day = np.isin(days, self.holidays.half_days(*years))
        kept_share = np.where(is_half_day, (1 + self.holiday_weight) / 2, self.holiday_weight)
        weights = np.where(is_holiday, usual * kept_share, usual)
        event_weights = self._event_weights(days)
        no_event = np.isnan(event_weights)
        if self.make_up:
            lost = np.where(no_event, usual - weights, 0)
            weights += _made_up(lost, usual, can_take=no_event & ~is_holiday)
        return np.where(no_event, weights, event_weights)[start - days[0] : stop - days[0]]

    def _event_weights(self, days: Ints) -> Floats:
        """The weight that events give to each of some consecutive days, or NaN."""
        years = years_around(year_of(days[0]), year_of(days[-1]))
        weights = np.full(len(days), np.nan)
        for event in self.events:
            anchors = event.anchor.days(years[0], years[-1]) - days[0]
            for distance, weight in event.days:
                at = anchors + distance
                weights[at[(at >= 0) & (at < len(days))]] = weight
        return weights


def _made_up(lost: Floats, usual: Floats, can_take: Bools) -> Floats:
    """What each day of some whole weeks gains, when a week's losses are shared in proportion to the usual weights."""
    taking = np.where(can_take, usual, 0)
    week_lost = lost.reshape(-1, 7).sum(axis=1)
    week_taking = taking.reshape(-1, 7).sum(axis=1)
    # A week with no other open day loses the trade after all.
    rate = np.divide(week_lost, week_taking, out=np.zeros_like(week_lost), where=week_taking > 0)
    # A busy holiday takes trade from the other days, but no day can give up more than it has.
    return taking * np.maximum(rate, -1).repeat(7)


def show_arguments(**arguments: object) -> str:
    """The arguments that were given, as in a call. `...` stands for one that is too long to show."""
    shown = []
    for name, value in arguments.items():
        if value is ...:
            shown.append(f"{name}=...")
        elif value:
            shown.append(f"{name}={value!r}")
    return ", ".join(shown)
