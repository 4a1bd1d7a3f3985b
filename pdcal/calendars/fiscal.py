"""`FiscalCalendar`: years of months or of weeks, their parts, and the numbers that they bear."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.days import (
    MONTH_NAMES,
    WEEKDAY_NAMES,
    Intervals,
    intervals,
    last_week_stop,
    month_of,
    month_start,
    name_number,
)
from pdcal.calendars.periods import listed_periods
from pdcal.core.arguments import one_of, require_flag, whole_number
from pdcal.core.arrays import Ints, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import show_days

_MOST_DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_PART = r"([a-z]+|\d\d?)(?:st|nd|rd|th)?"
_TWO_PARTS = re.compile(rf"(--)?{_PART}(?: of |[ ./-]*){_PART}\.?")  # XBRL writes 5 April as --04-05


class YearEnd(NamedTuple):
    month: int
    day: int = 31
    """31 stands for the last day of any month."""

    def __str__(self) -> str:
        name = MONTH_NAMES[self.month - 1][:3].upper()
        return name if self.day == 31 else f"{self.day} {name}"


def month_number(value: object) -> int | None:
    """1 to 12, from a number or an English name."""
    named = name_number(value, MONTH_NAMES)
    number = whole_number(value) if named is None else named + 1
    return number if number in range(1, 13) else None


def _readings(value: object) -> dict[str, YearEnd]:
    """What a value could mean, under each way of writing that fits it."""
    if month := month_number(value):
        return {"name": YearEnd(month)}
    number = whole_number(value)
    text = " ".join(str(value).lower().split()) if number is None else f"{number // 100}-{number % 100}"
    match = _TWO_PARTS.fullmatch(text)
    if match is None or number in range(1900, 2100):  # 0930 is a day, and 2012 a year
        return {}
    is_xbrl, first, second = match.groups()
    found = {}
    for order, name, digits in [("month first", first, second), ("day first", second, first)][: 1 if is_xbrl else 2]:
        month, day = month_number(name), whole_number(digits)
        if month and day and day <= _MOST_DAYS[month - 1]:
            is_last = day == _MOST_DAYS[month - 1] or (month, day) == (2, 28)
            found["name" if is_xbrl or name.isalpha() else order] = YearEnd(month, 31 if is_last else day)
    if found and re.fullmatch(r"[a-z]+[/-]?\d\d", text):  # a spreadsheet shows March 2024 as Mar-24
        found["month and year"] = YearEnd(found["name"].month)
    return found


def read_year_end(value: object) -> YearEnd:
    found = list(dict.fromkeys(_readings(value).values()))
    if not found:
        raise CalendarizeError(
            f"year_end={value!r} is not a month or a day of the year. Pass a month such as 'MAR' or 3, a day such as "
            "'5 April', or a column."
        )
    if len(found) > 1:
        raise CalendarizeError(f"year_end={value!r} reads two ways. Pass year_end='{found[0]}' or '{found[1]}'.")
    return found[0]


def read_year_ends(values: Sequence[object]) -> list[YearEnd | None]:
    """Read a column's values. None where one cannot be read, or reads two ways and the others do not say which."""
    readings = [_readings(value) for value in values]
    orders_shown = {way for ways in readings if len(ways) == 1 for way in ways} - {"name"}
    order = orders_shown.pop() if len(orders_shown) == 1 else ""
    return [next(iter(ways.values())) if len(set(ways.values())) == 1 else ways.get(order) for ways in readings]


Level: TypeAlias = Literal["year", "half", "quarter", "period", "week"]
NamedBy: TypeAlias = Literal["end", "start", "majority"]

_SATURDAY, _SUNDAY = 5, 6
_LABELS: dict[Level, str] = {"year": "", "half": " H{}", "quarter": " Q{}", "period": " P{:02}", "week": " W{:02}"}


@dataclass(frozen=True)
class Layout:
    """How a fiscal year is cut into periods and weeks."""

    end: YearEnd
    rule: str = "months"
    """Or "broadcast", or a rule of `FiscalCalendar.weekly`."""
    weekday: int | None = None
    """The day on which weeks end. None if they are counted from the first day of a fixed year."""
    weeks: tuple[int, ...] = ()
    """In each period of a 52-week year."""
    extra_week_in: int = 12
    quarters: tuple[int, ...] = (3, 3, 3, 3)
    """The periods in each quarter."""
    restated: bool = False
    """Whether a year of 53 weeks drops its first."""


@functools.lru_cache(maxsize=4096)
def boundaries(layout: Layout, ending: int) -> dict[Level, list[int]]:
    """The first day of each part of one year, and then the day after the last.

    `ending` is the calendar year in which the fiscal year nominally ends.
    """
    month = (ending - 1971) * 12 + layout.end.month - 1 + np.arange(13)
    periods = np.minimum(month_start(month) + layout.end.day, month_start(month + 1))
    weeks = periods[:1]
    if layout.rule == "broadcast":
        periods = last_week_stop(periods, _SUNDAY)
        weeks = np.arange(periods[0], periods[-1] + 1, 7)
    elif layout.rule != "months":
        ends = periods[[0, -1]]
        latest = ends if layout.rule == "last" else ends + 3
        first, stop = ends if layout.weekday is None else last_week_stop(latest, layout.weekday)
        weeks = np.arange(first, stop + 1, 7)
        if layout.rule == "fixed":  # the outer weeks stretch or shrink to fit the year
            weeks[[0, -1]] = ends
        weeks = weeks[-53 * layout.restated :]
        lengths = np.array(layout.weeks)
        lengths[layout.extra_week_in - 1] += len(weeks) - 53
        periods = weeks[offsets(lengths)]
    quarters = periods[offsets(np.array(layout.quarters))].tolist()
    return dict(zip(_LABELS, [quarters[::4], quarters[::2], quarters, periods.tolist(), weeks.tolist()], strict=True))


def _read_counts(given: Any, argument: str) -> tuple[int, ...]:
    """Read 4, (4, 5, 4) or "4-5-4"."""
    parts = re.split(r"\W+", given.strip()) if isinstance(given, str) else np.atleast_1d(given).tolist()
    counts = tuple(whole_number(part) or 0 for part in parts)
    if min(counts, default=0) < 1:
        raise CalendarizeError(f"{argument}={given!r} must list whole numbers above 0, such as (4, 5, 4).")
    return counts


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
        naming = one_of("named_by", named_by, get_args(NamedBy))
        vars(self).update(year_end=str(end), named_by=naming, _layout=Layout(end))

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
        one_of("rule", rule, ("last", "nearest", "fixed"))
        day = name_number(weekday, WEEKDAY_NAMES) if isinstance(weekday, str) else whole_number(weekday)
        if weekday is None:
            day = None if rule == "fixed" else _SATURDAY
        elif day not in range(7):
            raise CalendarizeError(f"weekday={weekday!r} is not known. Pass a name such as 'SAT', or 0 (Monday) to 6.")

        cycle = _read_counts(weeks, "weeks")
        lengths = cycle * (52 // sum(cycle))
        count = len(lengths)
        if sum(lengths) != 52 or count < 4:
            raise CalendarizeError(
                f"weeks={weeks!r} does not repeat to make 52 weeks in four or more periods. "
                "Pass (4, 4, 5), (4, 5, 4), (5, 4, 4), 4 or (12, 12, 12, 16), for example."
            )

        extra = count if extra_week_in is None else whole_number(extra_week_in) or 0
        if not 1 <= extra <= count or (day is None and extra != count):
            raise CalendarizeError(
                f"extra_week_in={extra_week_in!r} must be a period's number, from 1 to {count}. With rule='fixed' and "
                "no weekday= a year has no 53rd week, so leave it out."
            )

        even = [count // 4] * 3 + [count // 4 + count % 4]
        quarters = _read_counts(even if periods_per_quarter is None else periods_per_quarter, "periods_per_quarter")
        if len(quarters) != 4 or sum(quarters) != count:
            raise CalendarizeError(f"periods_per_quarter={periods_per_quarter!r} must be 4 numbers that make {count}.")
        vars(calendar).update(_layout=Layout(calendar._layout.end, rule, day, lengths, extra, quarters))
        return calendar

    @classmethod
    def nrf(cls, restated: bool = False) -> FiscalCalendar:
        """The National Retail Federation's 4-5-4 calendar.

        A year ends on the Saturday nearest 31 January and is named by its start. Week 53 goes in period 12.

        Parameters
        ----------
        restated : bool, default False
            A year of 53 weeks drops its first, so that its weeks line up with those of the year after. That week
            then belongs to no year.

        Examples
        --------
        >>> FiscalCalendar.nrf().years(2023).right.strftime("%Y-%m-%d").tolist()
        ['2024-02-03']
        """
        calendar = cls.weekly("JAN", "SAT", "nearest", (4, 5, 4), named_by="start")
        vars(calendar).update(_layout=replace(calendar._layout, restated=require_flag("restated", restated)))
        return calendar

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
        vars(calendar).update(_layout=Layout(YearEnd(12), "broadcast"))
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
        if not self._has_weeks:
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
        if isinstance(index, pd.MultiIndex) and "period" in index.names:
            index = index.get_level_values("period")
        periods, start, stop = listed_periods(index, "index")
        known: dict[tuple[int, int], str] = {}
        for ending in self._endings_near(start):
            year = ending - self._lag
            digits = f"{year % 100:02}" if 1950 <= year <= 2049 else year  # two digits are read as one of these years
            for level, days in boundaries(self._layout, ending).items():
                for number, span in enumerate(itertools.pairwise(days), start=1):
                    known.setdefault(span, f"FY{digits}{_LABELS[level].format(number)}")
        labels = [known.get(span) for span in zip(start.tolist(), stop.tolist(), strict=True)]
        if None in labels:
            at = labels.index(None)
            raise CalendarizeError(
                f"index has {show_days(start[at], stop[at])} at position {at}, which is no year, half, quarter, period "
                f"or week of {self!r}. Use the calendar that these periods come from, or convert to this one's first."
            )
        return pd.Index(labels, dtype=str, name=periods.name)

    def __repr__(self) -> str:
        layout = self._layout
        if layout.rule == "months":
            return f"FiscalCalendar(year_end={self.year_end!r}, named_by={self.named_by!r})"
        if layout.rule == "broadcast":
            return "FiscalCalendar.broadcast()"
        if layout.restated:
            return "FiscalCalendar.nrf(restated=True)"
        weeks = layout.weeks[:3] if layout.weeks[:3] * 4 == layout.weeks else layout.weeks
        weekday = None if layout.weekday is None else WEEKDAY_NAMES[layout.weekday][:3].upper()
        return (
            f"FiscalCalendar.weekly(year_end={self.year_end!r}, weekday={weekday!r}, "
            f"rule={layout.rule!r}, weeks={weeks}, extra_week_in={layout.extra_week_in}, "
            f"named_by={self.named_by!r}, periods_per_quarter={layout.quarters})"
        )

    @property
    def _has_weeks(self) -> bool:
        return self._layout.rule != "months"

    @property
    def _lag(self) -> int:
        """What to add to a year's name to get the calendar year in which it ends."""
        named_early_until = {"end": (1, 1), "majority": (6, 15), "start": (12, 31)}
        return int(self._layout.end < named_early_until[self.named_by])

    def _endings_near(self, days: Ints) -> list[int]:
        """The calendar years in which end all the fiscal years that hold these days, and some more."""
        return np.unique(np.unique(month_of(days) // 12)[:, np.newaxis] + np.arange(1969, 1973)).tolist()

    def _year_start(self, days: Ints) -> Ints:
        """The first day of the fiscal year that holds each day."""
        starts = np.array([boundaries(self._layout, ending)["year"][0] for ending in self._endings_near(days)], int)
        return starts[starts.searchsorted(days, side="right") - 1]

    def _intervals(self, level: Level, first: object, last: object) -> Intervals:
        low = whole_number(first)
        high = whole_number(first if last is None else last)
        if low is None or high is None or not 1000 <= low <= high <= 9000:
            raise CalendarizeError(f"first={first!r} and last={last!r} must be years in order, such as 2020 and 2024.")
        years = [boundaries(self._layout, year + self._lag)[level] for year in range(low, high + 1)]
        return intervals(np.hstack([days[:-1] for days in years]), np.hstack([days[1:] for days in years]))
