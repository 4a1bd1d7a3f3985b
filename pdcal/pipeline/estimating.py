"""Running a method with what surrounds it: forecasts, the bound at 0, and moving windows."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pdcal.errors import Fault, Note
from pdcal.methods.base import Problem, Solution
from pdcal.methods.forecasts import AutoForecast, Rule, extended
from pdcal.methods.moving import solve_moving
from pdcal.methods.nonnegative import keep_nonnegative
from pdcal.pipeline.options import Settings
from pdcal.ranges import Bools, Ints, changes, find, mark, places
from pdcal.spans import Spans


@dataclass
class Estimate:
    """Solves a problem when it is made. `own` are the user's forecasts, and `months` those of a seasonal term."""

    problem: Problem
    settings: Settings
    own: Spans | None = None
    months: Spans | None = None
    notes: list[Note] = field(default_factory=list)

    def __post_init__(self) -> None:
        problem, method = self.problem, self.settings.method
        count, width = len(problem.extent), problem.spans.values.shape[1]
        self.may_dip = np.full((count, width), self.settings.nonnegative is False)
        """For each series and column, whether the result may go below 0."""
        self.bounded = np.zeros((count, width), dtype=bool)
        """And whether keeping it from that changed the result."""
        self._failed, self._unforecast = np.zeros_like(self.bounded), np.zeros(count, dtype=bool)
        self._ahead = self._forecasts(problem, np.arange(count), backward=False)
        if method._window is None:
            everything = np.ones(count, dtype=bool)
            self.solution = self._solve(problem, np.arange(count), everything, everything)
        else:
            self.solution = solve_moving(problem, method._window, *method._link(problem), self._solve)
        self._report()

    def _forecasts(self, problem: Problem, series: Ints, backward: bool) -> Spans | None:
        rule = self.settings.forecast
        if isinstance(rule, Rule):
            spans = rule._spans(problem, backward)
            self._unforecast[series] |= ~mark(spans.series, len(series))
            return spans
        if self.own is None:
            return None
        early = self.own.start < self.problem.spans.hull().start[self.own.series]
        return _of(self.own.take(early == backward), series)

    def _solve(self, problem: Problem, series: Ints, first: Bools, last: Bools) -> Solution:
        """Solve some series, or a window of each. Forecasts join a series' last window, and backcasts its first."""
        method = self.settings.method
        if self.settings.nonnegative is None:
            rows, columns = places(problem.reported.values < 0)
            self.may_dip[series[problem.reported.series[rows]], columns] = True
        if self._ahead is not None and (first.any() or last.any()):
            extra = _of(self._ahead, series)
            extra = extra.take(last[extra.series])
            if first.any():
                behind = self._forecasts(problem, series, backward=True)
                assert behind is not None
                extra = extra.join(behind.take(first[behind.series])).sorted()
            problem, used = extended(problem, extra)
            reason = "a forecast is left out, because reported values or shorter forecasts already give its total."
            self.notes.append(Note(reason, series=series[extra.series[~used]], action="changed"))
        if self.months is not None:
            months = _of(self.months, series)
            months = months.take(last[months.series])
            problem = replace(problem, months=months, extent=problem.extent.widened(months))
        solution = method._solve(problem)
        if not self.may_dip[series].all():
            solution, bounded, failed = keep_nonnegative(method, problem, solution, ~self.may_dip[series])
            self.bounded[series] |= bounded
            self._failed[series] |= failed
        return solution

    def _report(self) -> None:
        if self._unforecast.any():
            reason = (
                "it is too short to forecast, so an end is left level. That takes two years, or one year and one span."
            )
            quiet = isinstance(self.settings.forecast, AutoForecast)
            self.notes.append(Note(reason, series=self._unforecast.nonzero()[0], action="kept", warn=not quiet))
        if not self._failed.any():
            return
        self.may_dip |= self._failed
        series, columns = self._failed.nonzero()
        spans = self.problem.spans.stack(series, columns)
        order = np.lexsort((spans.values[:, 0], spans.series))
        rows = spans.row[order[changes(spans.series[order])]]  # each series' smallest total shows why, if any does
        reason = "with the rows that it overlaps, if any, it leaves some days less than 0"
        if self.settings.nonnegative:
            raise Fault(
                f"{reason}, so nonnegative=True cannot hold. Correct the values, or leave it out.", series, rows
            )
        reason = f"{reason}, so the series goes negative. nonnegative=False accepts that."
        self.notes.append(Note(reason, rows, series, columns, "kept"))


def _of(spans: Spans, series: Ints) -> Spans:
    """The spans of some sorted series, numbered in that order."""
    place, present = find(series, spans.series)
    return replace(spans, series=place).take(present)
