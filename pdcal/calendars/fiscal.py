"""`FiscalCalendar`: years of months or of weeks, and the numbers that they bear."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.counts import whole_number
from pdcal.calendars.days import WEEKDAY_NAMES, intervals, show_span
from pdcal.calendars.layouts import BroadcastMonths, Layout, Level, Months, Weeks
from pdcal.calendars.period_names import days_of, labels_near, period_index
from pdcal.calendars.weekly_arguments import read_weeks
from pdcal.calendars.year_end import DECEMBER, NAMED_BY, NamedBy, read_year_end
from pdcal.core.arguments import one_of
from pdcal.core.errors import CalendarizeError

__all__ = ["FiscalCalendar", "Intervals", "whole_number"]

Intervals: TypeAlias = "pd.IntervalIndex[pd.Interval[pd.Timestamp]]"


@dataclass(frozen=True, init=False, repr=False)
class FiscalCalendar:
    """A fiscal year of twelve months. `weekly`, `nrf`, `iso`, `mmwr` and `broadcast` make years of weeks.

    Pass a calendar as ``calendar=`` to say what labels such as "FY24" mean, or pass its `years`, `quarters`,
    `periods` or `weeks` as a target.

    Parameters
    ----------
    year_end : str or int
        The month in which the year ends, such as "MAR" or 3, or its last day, such as "5 April" or "0930".
    named_by : {"end", "start", "majority"}, default "end"
        Whether April 2023 to March 2024 is called 2024, or 2023 as in Japan. "majority" is Compustat's rule: the
        calendar year that holds most of the months, and the later one for a year that ends in June.

    Examples
    --------
    >>> import pdcal
    >>> japan = pdcal.FiscalCalendar(year_end="MAR", named_by="start")
    >>> japan.years(2023).left.strftime("%Y-%m-%d").tolist()
    ['2023-04-01']
    """

    year_end: str
    named_by: str
    _layout: Layout

    def __init__(self, year_end: str | int, named_by: NamedBy = "end") -> None:
        end = read_year_end(year_end)
        object.__setattr__(self, "year_end", str(end))
        object.__setattr__(self, "named_by", one_of("named_by", named_by, NAMED_BY))
        object.__setattr__(self, "_layout", Months(end))

    @classmethod
    def weekly(
        cls,
        year_end: str | int,
        weekday: str | int | None = None,
        rule: Literal["last", "nearest", "fixed"] = "last",
        weeks: Sequence[int] | int | str = (4, 4, 5),
        extra_week_in: int | None = None,
        *,
        named_by: NamedBy = "end",
        periods_per_quarter: Sequence[int] | None = None,
    ) -> FiscalCalendar:
        """Make a calendar whose years have 52 or 53 weeks.

        Parameters
        ----------
        year_end : str or int
            The month at whose end the year ends, or a day such as "5 April".
        weekday : str or int, optional
            The weekday on which weeks end. Monday is 0. By default Saturday or, under ``rule="fixed"``, every
            seventh day of the year.
        rule : {"last", "nearest", "fixed"}, default "last"
            End on the month's last such weekday, on the one nearest its last day, or on that last day itself.
            In a fixed year the last week takes the odd days, and with a `weekday` so does the first.
        weeks : sequence of int, default (4, 4, 5)
            The weeks in each period, repeated until they make 52: ``(4, 5, 4)``, ``4`` for thirteen periods of
            four weeks, or Costco's ``(12, 12, 12, 16)``.
        extra_week_in : int, optional
            The period, counted from 1, that takes a 53rd week. By default the last.
        named_by : {"end", "start", "majority"}, default "end"
            Whether a year bears the number of the calendar year in which it ends, in which it starts, or that
            holds most of it. The days by which `rule` moves its ends do not count.
        periods_per_quarter : four ints, optional
            By default the periods are divided evenly, and the fourth quarter takes a thirteenth.

        Examples
        --------
        >>> import pdcal
        >>> apple = pdcal.FiscalCalendar.weekly("SEP", "SAT", "last", weeks=(5, 4, 4), extra_week_in=3)
        >>> (apple.quarters(2023).length.days + 1).tolist()
        [98, 91, 91, 91]
        """
        calendar = cls(year_end, named_by)
        layout = read_weeks(calendar._layout.end, weekday, rule, weeks, extra_week_in, periods_per_quarter)
        object.__setattr__(calendar, "_layout", layout)
        return calendar

    @classmethod
    def nrf(cls) -> FiscalCalendar:
        """The National Retail Federation's 4-5-4 calendar.

        A year ends on the Saturday nearest 31 January and is named by its start. Week 53 goes in period 12.

        Examples
        --------
        >>> FiscalCalendar.nrf().years(2023).right.strftime("%Y-%m-%d").tolist()
        ['2024-02-03']
        """
        return cls.weekly("JAN", "SAT", "nearest", (4, 5, 4), named_by="start")

    @classmethod
    def iso(cls) -> FiscalCalendar:
        """ISO 8601 weeks, from Monday to Sunday. The standard has no periods; these are 4-4-5.

        Examples
        --------
        >>> len(FiscalCalendar.iso().weeks(2015))
        53
        """
        return cls.weekly("DEC", "SUN", "nearest")

    @classmethod
    def mmwr(cls) -> FiscalCalendar:
        """The CDC's epidemiological weeks, from Sunday to Saturday. They have no periods; these are 4-4-5.

        Examples
        --------
        >>> len(FiscalCalendar.mmwr().weeks(2015))
        52
        """
        return cls.weekly("DEC", "SAT", "nearest")

    @classmethod
    def broadcast(cls) -> FiscalCalendar:
        """The broadcast calendar: weeks run from Monday to Sunday, and each month ends on its last Sunday.

        Examples
        --------
        >>> FiscalCalendar.broadcast().periods(2024).right[:3].strftime("%Y-%m-%d").tolist()
        ['2024-01-28', '2024-02-25', '2024-03-31']
        """
        calendar = cls("DEC")
        object.__setattr__(calendar, "_layout", BroadcastMonths(DECEMBER))
        return calendar

    def years(self, first: int, last: int | None = None) -> Intervals:
        """The fiscal years from `first` to `last`, as intervals that include both their end days.

        Examples
        --------
        >>> FiscalCalendar("JUN").years(2023, 2024).left.strftime("%Y-%m-%d").tolist()
        ['2022-07-01', '2023-07-01']
        """
        return self._intervals("year", first, last)

    def quarters(self, first: int, last: int | None = None) -> Intervals:
        """The quarters of the fiscal years from `first` to `last`.

        Examples
        --------
        >>> FiscalCalendar("JAN").quarters(2024).left.month.tolist()
        [2, 5, 8, 11]
        """
        return self._intervals("quarter", first, last)

    def periods(self, first: int, last: int | None = None) -> Intervals:
        """The periods (months, in a calendar of months) of the fiscal years from `first` to `last`.

        Examples
        --------
        >>> (FiscalCalendar.nrf().periods(2024).length.days[:3] + 1).tolist()
        [28, 35, 28]
        """
        return self._intervals("period", first, last)

    def weeks(self, first: int, last: int | None = None) -> Intervals:
        """The weeks of the fiscal years from `first` to `last`.

        Examples
        --------
        >>> len(FiscalCalendar.nrf().weeks(2023, 2024))
        105
        """
        if not self._layout.has_weeks:
            raise CalendarizeError(f"{self!r} is made of months, and has no weeks. Use FiscalCalendar.weekly.")
        return self._intervals("week", first, last)

    def label(self, index: Any) -> pd.Index[str]:
        """Name some of this calendar's periods: "FY24", "FY24 H1", "FY24 Q1", "FY24 P07" or "FY24 W05".

        Parameters
        ----------
        index : IntervalIndex or PeriodIndex
            Years, halves, quarters, periods or weeks, in any order and mix. Of a MultiIndex, the level "period".

        Returns
        -------
        pandas.Index
            A label for each, which ``period=`` reads back under this calendar. Years before 1950 or after 2049 have
            four digits. A period that is also a quarter is called a quarter.

        Examples
        --------
        >>> nrf = FiscalCalendar.nrf()
        >>> nrf.label(nrf.quarters(2024)).tolist()
        ['FY24 Q1', 'FY24 Q2', 'FY24 Q3', 'FY24 Q4']
        """
        periods = period_index(index)
        start, stop = days_of(periods)
        known = labels_near(start, self._layout, self._lag)
        labels = [known.get(days) for days in zip(start.tolist(), stop.tolist(), strict=True)]
        if None in labels:
            at = labels.index(None)
            raise CalendarizeError(
                f"index has {show_span(start[at], stop[at])} at position {at}, which is no year, half, quarter, period "
                f"or week of {self!r}. Use the calendar that these periods come from, or convert to this one's first."
            )
        return pd.Index(labels, dtype=str, name=periods.name)

    def __repr__(self) -> str:
        layout = self._layout
        if isinstance(layout, Months):
            return f"FiscalCalendar(year_end={self.year_end!r}, named_by={self.named_by!r})"
        if isinstance(layout, BroadcastMonths):
            return "FiscalCalendar.broadcast()"
        assert isinstance(layout, Weeks)
        weeks = layout.lengths[:3] if layout.lengths[:3] * 4 == layout.lengths else layout.lengths
        weekday = None if layout.weekday is None else WEEKDAY_NAMES[layout.weekday][:3].upper()
        return (
            f"FiscalCalendar.weekly(year_end={self.year_end!r}, weekday={weekday!r}, "
            f"rule={layout.rule!r}, weeks={weeks}, extra_week_in={layout.extra_week_in}, "
            f"named_by={self.named_by!r}, periods_per_quarter={layout.quarters})"
        )

    @property
    def _lag(self) -> int:
        """What to add to a year's name to get the calendar year in which it ends."""
        return self._layout.end.lag(self.named_by)

    def _intervals(self, level: Level, first: object, last: object) -> Intervals:
        low, high = whole_number(first), whole_number(first if last is None else last)
        if low is None or high is None or not 1000 <= low <= high <= 9000:
            raise CalendarizeError(f"first={first!r} and last={last!r} must be years in order, such as 2020 and 2024.")
        parts = self._layout.parts(level, np.arange(low, high + 1) + self._lag)
        return intervals(parts.start, parts.stop)
