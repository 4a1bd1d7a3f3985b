"""One conversion: a table's estimates, and the fitted models behind them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Bools, Ints, has_value, mark
from pdcal.core.problems import Problem
from pdcal.core.ranges import line
from pdcal.engine.block_solver import BlockSolver
from pdcal.engine.extrapolation import furthest_reach, with_indicator_stops
from pdcal.engine.options import Settings
from pdcal.engine.output import FilledRows, OutputRows, require_room
from pdcal.engine.ratios import divided_solutions
from pdcal.engine.run import solve_table
from pdcal.engine.solution import FittedChunk, Solution
from pdcal.engine.totals.find_sums import find_sums
from pdcal.engine.totals.groups import raked_solutions
from pdcal.engine.totals.keep_sums import with_sums_kept
from pdcal.engine.totals.periods import ResultSheet
from pdcal.engine.totals.rounding import rounded
from pdcal.reading.table import Table
from pdcal.resolve.table import start_log

KEPT_SIZE = 100_000
"""A conversion keeps its solutions if it has one, or up to this many spans, periods and cells of up to 1 kB each."""


class Conversion:
    """Runs when it is made. `values` then has the estimates, in the `rows`, and `log` whatever went amiss."""

    def __init__(self, table: Table, settings: Settings) -> None:
        settings = with_indicator_stops(settings, table)
        self.table, self.settings = table, settings
        self.log = start_log(table, settings.skip, offer_gaps=True)
        possible = OutputRows.possible(furthest_reach(table, settings), settings.target, table.series_count)
        require_room(len(possible) * len(table.kinds), "the result")
        values = np.full((len(possible), len(table.kinds)), np.nan)
        filled, converted = FilledRows(possible), np.zeros(table.series_count, dtype=bool)

        self.chunks: list[FittedChunk] = []
        solutions: list[Solution] = []
        size = 0
        solved = solve_table(table, settings, self.log)
        sheet = ResultSheet(possible, table, settings) if settings.needs_sheet else None
        if settings.linking:
            solved = raked_solutions(solved, table, settings, self.log)
        if len(sums := find_sums(table, settings)):
            solved = with_sums_kept(solved, sums, table, settings, self.log)
        if table.ratios is not None:
            solved = divided_solutions(solved, table, settings, self.log)
        for solution in solved:
            block, periods = solution.block, solution.periods
            values[possible.places(block, periods.series, periods.number)] = solution.estimates()
            filled.note(block, periods.series, periods.number)
            converted[block.table_series] = True
            self.chunks.append(solution.chunk)
            if sheet is not None:
                sheet.note(solution)
            size += self._size(solution)
            if size > KEPT_SIZE:
                solutions.clear()
            solutions.append(solution)
        self._kept = solutions if len(solutions) == len(self.chunks) else None
        if sheet is not None:
            values = sheet.raked(values.ravel()).reshape(values.shape)
            if settings.rounds:
                values = rounded(values, sheet, sums, possible, table, settings, self.log)

        filled_rows = filled.rows()
        self.rows = possible.only_of(converted) if settings.target.keeps_all else filled_rows
        self.values = possible.select(values, self.rows)
        self._report_patterns()
        self._report_unused_marks()
        self._report_empty_series(converted, any_estimate=len(filled_rows) > 0)

    def _size(self, solution: Solution) -> int:
        data, plan = solution.data, solution.chunk.method.plan
        size = len(data.spans) + len(solution.periods)
        if data.pattern is not None or plan.batch_by != "spans" or plan.window:
            size += solution.chunk.cell_count
        return size * (1 + data.width) // 2

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": None}  # factorisations cannot be pickled

    def solutions(self, series: Ints | None = None) -> Iterator[Solution]:
        """The solution of every chunk, or of those that hold one of the table's listed series.

        Those that were not kept are rebuilt one at a time, from their resolved spans and their parameters.
        """

        def is_wanted(chunk: FittedChunk) -> bool:
            return series is None or bool(np.isin(chunk.resolved.block.table_series, series).any())

        if self._kept is not None:
            yield from (solution for solution in self._kept if is_wanted(solution.chunk))
            return
        for _, group in itertools.groupby(filter(is_wanted, self.chunks), key=lambda chunk: id(chunk.whole_block)):
            chunks = list(group)
            solver = BlockSolver(chunks[0].whole_block, self.table, self.settings)
            for chunk in chunks:
                yield solver.rebuild(chunk)

    def _report_patterns(self) -> None:
        """Say which series went without their pattern. One that was skipped, or has no values, needed none."""
        self.log.warnings += self.settings.pattern_warnings
        if not self.settings.pattern_problems or not self.chunks:
            return
        blocks = [chunk.resolved.block for chunk in self.chunks]
        solved = np.concatenate([line(each.table_series[:, np.newaxis], each.table_columns).ravel() for each in blocks])
        for problem in self.settings.pattern_problems:
            assert problem.series is not None
            assert problem.columns is not None
            self.log.add(problem.take(np.isin(line(problem.series, problem.columns), solved).nonzero()[0]))

    def _report_unused_marks(self) -> None:
        """LTM and NTM count from the last actual, so estimates that pass for actuals move them."""
        target, marks = self.settings.target, self.table.unused_marks
        if isinstance(target, OwnPeriods) and marks is not None and marks.column is not None:
            self.log.warnings.append(
                f"column {marks.column} seems to mark estimates, but {target.name} takes every row for an actual. Pass "
                f"estimated={marks.column} to use the marks, or estimated=False to confirm that all are actuals."
            )

    def _report_empty_series(self, converted: Bools, any_estimate: bool) -> None:
        """Say why a series, or the whole result, is empty."""
        table, spans = self.table, self.table.spans
        shown = (self.rows.count > 0) & any_estimate
        if shown.all() and len(shown):
            return
        target, empty = self.settings.target, converted & ~shown
        if isinstance(target, OwnPeriods):
            reason = f"all its rows are estimates, and {target.name} counts from the last actual. Pass the periods."
            self.log.add(Problem(reason, series=(empty & (target.number < 0)).nonzero()[0], action="empty"))
            empty &= target.number >= 0
        self.log.add(Problem(self._why_no_period(), series=empty.nonzero()[0], action="empty"))
        has_values = mark(spans.series[has_value(spans.values)], table.series_count)
        blank = (mark(spans.series, table.series_count) & ~has_values).nonzero()[0]
        self.log.add(Problem("every value is missing, so there is no result.", series=blank, action="empty"))
        if not len(spans) and not table.invalid_rows:
            cause = "the input has no rows with dates" if table.selection is None else "no row was published by as_of"
            self.log.warnings.append(f"{cause}, so the result is empty.")

    def _why_no_period(self) -> str:
        target = self.settings.target
        if isinstance(target, OwnPeriods):
            side, rows = ("next", "rows of estimates for them") if target.name == "NTM" else ("last", "earlier rows")
            return (
                f"its rows cover too little of the {side} twelve months, so there is no result. Add {rows}, or pass "
                "incomplete='estimate' to extrapolate."
            )
        if self.settings.incomplete == "partial":
            return "no period meets the spans, so there is no result. Check the target's dates."
        if self.settings.incomplete == "extrapolate":
            return "the indicator ends within the first period, so there is no result. Choose a finer target."
        if set(self.table.all_kinds) <= {"stock", "opening"}:
            return "no period's day lies between reported levels, so there is no result. Pass incomplete='estimate'."
        return (
            f"the spans cover no period to min_coverage={self.settings.min_coverage:g}, so there is no result. Pass "
            "incomplete='estimate' to estimate the other days, or incomplete='partial' if they count for nothing, as "
            "weekends may."
        )
