"""What the calendar says of each month: its weekdays, and its share of the days before Easter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import month_start
from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import Floats, Ints
from pdcal.patterns.base import Request, one_range
from pdcal.patterns.effects import EasterRun, Effect, Weekday

WEEKDAYS = 6
"""The coefficients that are free: Sunday's is minus their sum."""


class Regressors(NamedTuple):
    """A row for each of some consecutive months. A stock is taken on one day, so its month counts as that day."""

    months: Ints
    """Counted from January 1970."""
    columns: Floats
    """In days: the count of each weekday from Monday less Sunday's, and then Easter's if it is asked for."""
    days: Floats
    usual_days: Floats
    """The mean of `days` over the years, which for a flow's February is 28.25."""


def regressors(months: Ints, stock_day: str | None, easter: int | None) -> Regressors:
    """X-13's `tdnolpyear` and `easter[w]`, or `tdstock` and `easterstock[w]`, with Easter's multiplied by `w`."""
    request = Request(MONTH, one_range(months[0], months[-1] + 1), day=stock_day)

    def column(effect: Effect) -> Floats:
        return effect._weights(request)

    columns = [column(Weekday(weekday)) for weekday in range(WEEKDAYS)]
    if easter:
        columns.append(easter * column(EasterRun(easter)))
    if stock_day:
        return Regressors(months, np.column_stack(columns), np.ones(len(months)), np.ones(len(months)))
    days = (month_start(months + 1) - month_start(months)).astype(float)
    return Regressors(months, np.column_stack(columns), days, np.where(days < 30, 28.25, days))
