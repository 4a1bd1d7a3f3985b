"""The days of each row, which depend on its kind."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Bools, Ints
from pdcal.core.problems import Problem
from pdcal.reading.checks import among_rows
from pdcal.reading.cumulative import holds_labels, register_times, year_to_date_times
from pdcal.reading.fiscal.row_calendars import Calendars
from pdcal.reading.kinds import Kinds
from pdcal.reading.snap import snap_times
from pdcal.reading.time_columns import TimeColumns


@dataclass(frozen=True)
class TimeReader:
    """The same columns give a running total other days than they give the other kinds."""

    time: TimeColumns
    series: Ints
    calendars: Calendars | None
    closed: str | None
    date_format: str | None
    snap: int

    def _snapped(self, times: Times) -> Times:
        return snap_times(times, self.series, self.snap) if self.snap else times

    def for_kinds(self, kinds: Kinds) -> Times:
        """Where some columns are running totals and others are not, these are the running totals' days."""
        if "cumulative" not in kinds.named:
            return self.ordinary(kinds.named | ({"flow"} if isinstance(kinds.by_column, Mapping) else set()))
        if kinds.by_series is None:
            return self._running()
        return _row_by_row(kinds.by_series[self.series] == "cumulative", self._running(), self.ordinary(kinds.named))

    def ordinary(self, kinds: set[str]) -> Times:
        # Beside running totals, a calendar may be there only to say when their years start.
        calendars = self.calendars if "cumulative" not in kinds or holds_labels(self.time) else None
        all_stocks = kinds <= {"cumulative", "stock", "opening"}
        return self._snapped(self.time.read(self.series, calendars, self.closed, self.date_format, all_stocks))

    def _running(self) -> Times:
        if self.calendars is None:
            return register_times(self.time, self.series, self.closed, self.date_format)
        return self._snapped(year_to_date_times(self.time, self.series, self.calendars, self.closed, self.date_format))


def _row_by_row(is_first: Bools, first: Times, second: Times) -> Times:
    """`first` for the marked rows, and `second` for the others."""

    def of_rows(problems: list[Problem], chosen: Bools) -> list[Problem]:
        return [among_rows(problem, chosen) for problem in problems]

    return Times(
        np.where(is_first, first.start, second.start),
        np.where(is_first, first.stop, second.stop),
        of_rows(first.invalid_rows, is_first) + of_rows(second.invalid_rows, ~is_first),
        of_rows(first.problems, is_first) + of_rows(second.problems, ~is_first),
    )
