"""How each kind of fiscal year is cut into periods and weeks.

`ending` names each fiscal year by the calendar year in which it nominally ends. A stop is the day after a last day.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pdcal.calendars.days import weekday_of
from pdcal.calendars.year_end import YearEnd
from pdcal.core.arrays import Ints, expand, offsets

Level: TypeAlias = Literal["year", "half", "quarter", "period", "week"]
_SUNDAY = 6


def _week_stop_by(stop: Ints, weekday: int) -> Ints:
    """The latest stop, up to this one, of a week that ends on `weekday`."""
    return stop - (weekday_of(stop - 1) - weekday) % 7


class Parts(NamedTuple):
    """All the quarters, weeks or other parts of some fiscal years."""

    ending: Ints
    number: Ints
    """Counted from 1 in each year."""
    start: Ints
    stop: Ints


class Layout(ABC):
    """A subclass says where its years, periods and weeks stop. Halves and quarters follow from its periods."""

    end: YearEnd
    quarters: tuple[int, ...]
    """The periods in each quarter."""
    has_weeks = True

    @abstractmethod
    def year_stop(self, ending: Ints) -> Ints: ...

    @abstractmethod
    def period_stop(self, ending: Ints, passed: Ints) -> Ints: ...

    def week_count(self, ending: Ints) -> Ints:
        return (self.year_stop(ending) - self.year_stop(ending - 1)) // 7

    def week_stop(self, ending: Ints, passed: Ints) -> Ints:
        return self.year_stop(ending - 1) + 7 * passed

    @property
    def periods_per_year(self) -> int:
        return sum(self.quarters)

    @property
    def has_named_months(self) -> bool:
        """Whether each period goes by a month's name. 6 April to 5 May does not."""
        return self.periods_per_year == 12 and self.end.day is None

    def count(self, level: Level, ending: Ints) -> Ints:
        """How many parts each year has."""
        if level != "week":
            return np.full_like(ending, len(self._period_edges(level)) - 1)
        return self.week_count(ending) if self.has_weeks else np.zeros_like(ending)

    def boundary(self, level: Level, ending: Ints, passed: Ints) -> Ints:
        """The day after so many parts of each year have passed. The years must have parts of this level."""
        if level == "week":
            return self.week_stop(ending, passed)
        return self.period_stop(ending, self._period_edges(level)[passed])

    def parts(self, level: Level, ending: Ints) -> Parts:
        year, passed = expand(np.zeros_like(ending), self.count(level, ending))
        start, stop = self.boundary(level, ending[year], passed), self.boundary(level, ending[year], passed + 1)
        return Parts(ending[year], passed + 1, start, stop)

    def _period_edges(self, level: Level) -> Ints:
        """After how many periods each part of the year ends."""
        if level == "period":
            return np.arange(self.periods_per_year + 1)
        quarter_edges = offsets(np.array(self.quarters))
        quarters_in_part = {"year": 4, "half": 2, "quarter": 1}[level]
        return quarter_edges[::quarters_in_part]


@dataclass(frozen=True)
class Months(Layout):
    """Twelve months, each of which ends on the same day of the month as the year does."""

    end: YearEnd
    quarters = (3, 3, 3, 3)
    has_weeks = False

    def year_stop(self, ending: Ints) -> Ints:
        return self.end.month_stop(ending)

    def period_stop(self, ending: Ints, passed: Ints) -> Ints:
        return self.end.month_stop(ending, passed)


@dataclass(frozen=True)
class BroadcastMonths(Layout):
    """Twelve months, each of which ends on its last Sunday."""

    end: YearEnd
    quarters = (3, 3, 3, 3)

    def year_stop(self, ending: Ints) -> Ints:
        return _week_stop_by(self.end.month_stop(ending), _SUNDAY)

    def period_stop(self, ending: Ints, passed: Ints) -> Ints:
        return _week_stop_by(self.end.month_stop(ending, passed), _SUNDAY)


@dataclass(frozen=True)
class Weeks(Layout):
    """Periods of a set number of weeks. Under the rule "fixed", a year's outer weeks stretch or shrink to fit it."""

    end: YearEnd
    weekday: int | None
    """The day on which weeks end. None if they are counted from the first day of a fixed year."""
    rule: str
    lengths: tuple[int, ...]
    """The weeks in each period of a 52-week year."""
    extra_week_in: int
    quarters: tuple[int, ...]

    def _origin(self, ending: Ints) -> Ints:
        """The day from which each year's weeks are counted."""
        first_day = self.end.month_stop(ending - 1)
        if self.weekday is None:
            return first_day
        return _week_stop_by(first_day if self.rule == "last" else first_day + 3, self.weekday)

    def year_stop(self, ending: Ints) -> Ints:
        return self.end.month_stop(ending) if self.rule == "fixed" else self._origin(ending + 1)

    def period_stop(self, ending: Ints, passed: Ints) -> Ints:
        weeks = offsets(np.array(self.lengths))[passed]
        past_extra_week = (self.week_count(ending) == 53) & (passed >= self.extra_week_in)
        return self.week_stop(ending, np.where(past_extra_week, weeks + 1, weeks))

    def week_count(self, ending: Ints) -> Ints:
        return (self._origin(ending + 1) - self._origin(ending)) // 7

    def week_stop(self, ending: Ints, passed: Ints) -> Ints:
        stop = np.where(passed == 0, self.year_stop(ending - 1), self._origin(ending) + 7 * passed)
        return np.where(passed == self.week_count(ending), self.year_stop(ending), stop)
