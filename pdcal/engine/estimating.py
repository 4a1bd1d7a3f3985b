"""Running a method with what surrounds it: forecasts, the bound at 0, and moving windows."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pdcal.constraints.bounds import keep_nonnegative
from pdcal.constraints.forecasts.rules import AutoForecast, Rule, extended
from pdcal.constraints.windows import solve_moving
from pdcal.core.arrays import Bools, Ints, changes, find, mark, places
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.spans import Spans
from pdcal.engine.options import Settings
from pdcal.models.base import ModelData, Solution


@dataclass
class Estimate:
    """Solves a data when it is made. `own` are the user's forecasts, and `months` those of a seasonal term."""

    data: ModelData
    settings: Settings
    own: Spans | None = None
    months: Spans | None = None
    problems: list[Problem] = field(default_factory=list)

    def __post_init__(self) -> None:
        data, method = self.data, self.settings.method
        count, width = len(data.solved_range), data.spans.values.shape[1]
        self.may_dip = np.full((count, width), self.settings.nonnegative is False)
        """For each series and column, whether the result may go below 0."""
        self.bounded = np.zeros((count, width), dtype=bool)
        """And whether keeping it from that changed the result."""
        self._failed, self._unforecast = np.zeros_like(self.bounded), np.zeros(count, dtype=bool)
        self._ahead = self._forecasts(data, np.arange(count), backward=False)
        if method._window is None:
            everything = np.ones(count, dtype=bool)
            self.solution = self._solve(data, np.arange(count), everything, everything)
        else:
            self.solution = solve_moving(data, method._window, *method._link(data), self._solve)
        self._report()

    def _forecasts(self, data: ModelData, series: Ints, backward: bool) -> Spans | None:
        rule = self.settings.forecast
        if isinstance(rule, Rule):
            spans = rule._spans(data, backward)
            self._unforecast[series] |= ~mark(spans.series, len(series))
            return spans
        if self.own is None:
            return None
        early = self.own.start < self.data.spans.observed_range().start[self.own.series]
        return _of(self.own.take(early == backward), series)

    def _solve(self, data: ModelData, series: Ints, first: Bools, last: Bools) -> Solution:
        """Solve some series, or a window of each. Forecasts join a series' last window, and backcasts its first."""
        method = self.settings.method
        if self.settings.nonnegative is None:
            rows, columns = places(data.reported.values < 0)
            self.may_dip[series[data.reported.series[rows]], columns] = True
        if self._ahead is not None and (first.any() or last.any()):
            extra = _of(self._ahead, series)
            extra = extra.take(last[extra.series])
            if first.any():
                behind = self._forecasts(data, series, backward=True)
                assert behind is not None
                extra = extra.join(behind.take(first[behind.series])).sorted()
            data, used = extended(data, extra)
            reason = "a forecast is left out, because reported values or shorter forecasts already give its total."
            self.problems.append(Problem(reason, series=series[extra.series[~used]], action="changed"))
        if self.months is not None:
            months = _of(self.months, series)
            months = months.take(last[months.series])
            data = replace(data, months=months, solved_range=data.solved_range.widened(months))
        solution = method._solve(data)
        if not self.may_dip[series].all():
            solution, bounded, failed = keep_nonnegative(method, data, solution, ~self.may_dip[series])
            self.bounded[series] |= bounded
            self._failed[series] |= failed
        return solution

    def _report(self) -> None:
        if self._unforecast.any():
            reason = (
                "it is too short to forecast, so an end is left level. That takes two years, or one year and one span."
            )
            quiet = isinstance(self.settings.forecast, AutoForecast)
            self.problems.append(Problem(reason, series=self._unforecast.nonzero()[0], action="kept", warn=not quiet))
        if not self._failed.any():
            return
        self.may_dip |= self._failed
        series, columns = self._failed.nonzero()
        spans = self.data.spans.stack(series, columns)
        order = np.lexsort((spans.values[:, 0], spans.series))
        rows = spans.row[order[changes(spans.series[order])]]  # each series' smallest total shows why, if any does
        reason = "with the rows that it overlaps, if any, it leaves some days less than 0"
        if self.settings.nonnegative:
            raise SeriesError(
                f"{reason}, so nonnegative=True cannot hold. Correct the values, or leave it out.", series, rows
            )
        reason = f"{reason}, so the series goes negative. nonnegative=False accepts that."
        self.problems.append(Problem(reason, rows, series, columns, "kept"))


def _of(spans: Spans, series: Ints) -> Spans:
    """The spans of some sorted series, numbered in that order."""
    place, present = find(series, spans.series)
    return replace(spans, series=place).take(present)
