"""The spans of dates that are regular in a way for which pandas has no frequency, or that have gaps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.calendars.ambiguity import Ambiguity
from pdcal.calendars.days import MISSING, month_of, month_start
from pdcal.calendars.regular import SeriesDates
from pdcal.core.arrays import Bools, Ints, ends_of

_NO_STEP = 1 << 30
_PARTS_OF_MONTHS = ((0, 15), (0, 14), (0, 10, 20))  # halves and thirds, by the days of the month before each


class DatedSpans(NamedTuple):
    """The span that each date stands for, or `MISSING`."""

    start: Ints
    stop: Ints
    ambiguity: Ints


class _Candidate(NamedTuple):
    fits: Bools
    start: Ints
    stop: Ints
    ambiguity: Ints | Ambiguity = Ambiguity.NONE


def _step_with_gaps(dates: SeriesDates, position: Ints) -> Ints:
    """The series' step, if at least half of its steps are that one and the others are multiples of it. Otherwise 0.

    Dates that stand far from both neighbours are more likely longer periods, such as years before quarters.
    """
    before = np.where(dates.is_first, _NO_STEP, np.diff(position, prepend=0))
    nearest = np.minimum(before, np.roll(before, -1))
    step = np.maximum(dates.least(before), 1)
    multiples = dates.every(dates.is_first | ((before > 0) & (before % step == 0)))
    usual = 2 * dates.total(before == step) >= dates.count - 1
    alone = nearest > step
    longer = (nearest > 2 * step) | (alone & np.roll(alone, 1) & ~dates.is_first)
    return np.where(multiples & usual & dates.every(~longer) & (dates.count > 2), step, 0)


def _by_month_edges(dates: SeriesDates, step: Ints) -> list[_Candidate]:
    """Months' last or first days, or the working days next to them, which a holiday may move."""
    day, month = dates.day, dates.month
    since_first, until_last = day - month_start(month), month_start(month + 1) - 1 - day
    working = dates.every(dates.weekday < 5) & ~dates.all_equal(since_first)
    usual = np.isin(step, (1, 3, 6, 12))
    at_ends = dates.every(until_last == 0) | (working & dates.every(until_last < 4) & (dates.least(until_last) == 0))
    at_starts = dates.every(since_first == 0) | (working & dates.every(since_first < 4))
    return [
        _Candidate(usual & at_ends, month_start(month + 1 - step), month_start(month + 1)),
        _Candidate(usual & at_starts, month_start(month), month_start(month + step)),
    ]


def _by_day_of_month(dates: SeriesDates, step: Ints) -> _Candidate:
    """The same day of each month or quarter stands for the calendar's. Only in its very middle is that plain."""
    day, month = dates.day, dates.month
    since_first = day - month_start(month)
    latest = -dates.least(-since_first)
    same_day = dates.every((since_first == latest) | (day + 1 == month_start(month + 1)))
    mid_month = dates.every((since_first == 14) | (since_first == 15))
    fits = (np.isin(step, (1, 3)) & (same_day | mid_month)) | (np.isin(step, (6, 12)) & mid_month)
    first_month = month - month % np.maximum(step, 1)
    plain = mid_month & ((step == 1) | ((step == 3) & (month == first_month + 1)))
    ambiguity = np.where(plain, Ambiguity.NONE, Ambiguity.WITHIN_PERIODS)
    return _Candidate(fits, month_start(first_month), month_start(first_month + step), ambiguity)


def _by_parts_of_months(dates: SeriesDates, cuts: tuple[int, ...], by_last_day: bool) -> _Candidate:
    """The first days, or the last, of the halves or thirds of months."""

    def first_day(part: Ints) -> Ints:
        return month_start(part // len(cuts)) + np.array(cuts)[part % len(cuts)]

    boundary = dates.day + by_last_day
    month = month_of(boundary)
    part = month * len(cuts) + np.searchsorted(cuts, boundary - month_start(month), side="right") - 1
    fits = dates.every(first_day(part) == boundary) & (_step_with_gaps(dates, part) == 1)
    return _Candidate(fits, first_day(part - by_last_day), first_day(part - by_last_day + 1))


def _by_fiscal_quarters(dates: SeriesDates) -> _Candidate:
    """The ends of quarters of 13 weeks, now and then 14. One whose start is not shown is taken to have 13."""
    day = dates.day
    step = np.diff(day, prepend=0)
    quarter = np.where(dates.is_first, 0, (step + 45) // 91).cumsum()
    in_weeks = dates.every(dates.is_first | (step % 91 == 0) | (step % 91 == 7))
    start = day + 1 - np.where(~dates.is_first & (step == 98), 98, 91)
    return _Candidate(in_weeks & (_step_with_gaps(dates, quarter) == 1), start, day + 1, Ambiguity.FISCAL_ENDS)


def _by_fiscal_months(dates: SeriesDates) -> _Candidate:
    """The ends of months of four or five weeks. The first is taken to be as long as the one a quarter later."""
    day = dates.day
    step = np.diff(day, prepend=0)
    in_weeks = dates.every(dates.is_first | (step == 28) | (step == 35)) & (dates.total(step == 35) > 0)
    length = np.where(dates.is_first, np.roll(step, -3), step)
    return _Candidate(in_weeks & (dates.count > 3), day + 1 - length, day + 1, Ambiguity.FISCAL_ENDS)


def _by_days(dates: SeriesDates) -> list[_Candidate]:
    """Days and weeks with gaps, and any other even number of days, which pandas labels by the first."""
    day = dates.day
    step = _step_with_gaps(dates, day)
    return [
        _Candidate((step == 1) & (dates.count > 4), day, day + 1, Ambiguity.SINGLE_DAYS),
        _Candidate((step > 0) & (step % 7 == 0), day + 1 - step, day + 1, Ambiguity.ENDS_OF_WEEKS),
        _Candidate((step > 1) & (dates.step(day) == step) & (step < 365), day, day + step, Ambiguity.FIRST_DAYS),
    ]


def _first_that_fits(candidates: list[_Candidate]) -> DatedSpans:
    fits = [candidate.fits for candidate in candidates]
    return DatedSpans(
        start=np.select(fits, [candidate.start for candidate in candidates], MISSING),
        stop=np.select(fits, [candidate.stop for candidate in candidates], MISSING),
        ambiguity=np.select(fits, [np.asarray(candidate.ambiguity) for candidate in candidates], int(Ambiguity.NONE)),
    )


def uneven_spans(series: Ints, day: Ints) -> DatedSpans:
    """Judge each series' sorted, distinct dates, where `find_rhythm` has found no spans."""
    dates = SeriesDates(series, day, holes=False)
    step = _step_with_gaps(dates, dates.month)
    parts = [_by_parts_of_months(dates, cuts, last) for cuts in _PARTS_OF_MONTHS for last in (False, True)]
    weeks = [_by_fiscal_quarters(dates), _by_fiscal_months(dates)]
    return _first_that_fits(
        [*_by_month_edges(dates, step), _by_day_of_month(dates, step), *parts, *weeks, *_by_days(dates)]
    )


def quarters_with_gaps(series: Ints, day: Ints, by_last_day: bool) -> DatedSpans:
    """The spans of series whose dates are the last days, or the first, of quarters or years, with some missing."""
    dates = SeriesDates(series, day, holes=False)
    step = _step_with_gaps(dates, dates.month)
    ends, starts = _by_month_edges(dates, np.where(step >= 3, step, 0))
    spans = _first_that_fits([ends, _by_fiscal_quarters(dates)] if by_last_day else [starts])
    on_edges = dates.every(spans.stop == day + 1 if by_last_day else spans.start == day)
    unbroken = dates.every(ends_of(dates.is_first) | (spans.stop == np.roll(spans.start, -1)))
    fits = on_edges & ~unbroken
    return DatedSpans(np.where(fits, spans.start, MISSING), np.where(fits, spans.stop, MISSING), spans.ambiguity)
