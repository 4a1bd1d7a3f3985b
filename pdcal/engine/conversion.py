"""One conversion: a table's estimates, and the fitted models behind them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Bools, Ints, has_value, mask_of
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.kinds import OPENING, STOCK
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import MISSING
from pdcal.engine.block_solver import BlockSolver
from pdcal.engine.blocks import rules_of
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
from pdcal.reading.rows import Rows
from pdcal.resolve.overlaps import Conflicts
from pdcal.resolve.resolve import resolve
from pdcal.resolve.resolved import Resolved

KEPT_SIZE = 100_000
"""A conversion keeps its solutions if it has one, or up to this many spans, periods and cells of up to 1 kB each."""


class Conversion:
    """Runs when it is made. `values` then has the estimates, in the `rows`, and `log` whatever went amiss."""

    def __init__(self, table: Rows, settings: Settings) -> None:
        settings = with_indicator_stops(settings, table)
        self.table, self.settings = table, settings
        self.log = table.start_log(settings.errors)
        possible = OutputRows.possible(furthest_reach(table, settings), settings.target, table.key_count)
        require_room(len(possible) * table.width, "the result")
        values = np.full((len(possible), table.width), np.nan)
        filled, converted = FilledRows(possible), np.zeros(table.key_count, dtype=bool)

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

    def traced(self, series: Ints, conflicts: Conflicts | None) -> Resolved:
        """Some series of one kind resolved again, with the `terms` of their spans. They keep the table's numbers."""
        table = self.table
        spans = table.spans.take(mask_of(series // table.width, table.key_count)[table.spans.series // table.width])
        rules = replace(rules_of(table, self.settings), conflicts=conflicts, trace=True)
        found = resolve(replace(table, spans=spans), rules, Log(table.names, accept=CATALOGUE))
        is_wanted = mask_of(series, len(table.kinds))
        return next(
            own.of_series(is_wanted)._replace(history=own.history) for own in found if is_wanted[own.spans.series].any()
        )

    def _report_patterns(self) -> None:
        """Say which series went without their pattern. One that has no values needed none."""
        for problem in self.settings.pattern_problems:
            self.log.add(
                problem if problem.series is None else problem.take(np.isin(problem.series, self.table.spans.series))
            )

    def _report_unused_marks(self) -> None:
        """LTM and NTM count from the last actual, so estimates that pass for actuals would move them."""
        target, table = self.settings.target, self.table
        if isinstance(target, OwnPeriods) and table.unused_marks is not None:
            self.log.add(
                Problem("unused_marks", np.arange(len(table.kinds)), name=table.unused_marks, target=target.name)
            )

    def _report_empty_series(self, converted: Bools, any_estimate: bool) -> None:
        """Say why a series, or the whole result, is empty."""
        table, target = self.table, self.settings.target
        shown = (self.rows.count > 0) & any_estimate
        if shown.all() and len(shown):
            return

        def report(code: str, keys: Bools, **data: Any) -> None:
            self.log.add(Problem(code, keys.repeat(table.width).nonzero()[0], **data))

        empty = converted & ~shown
        if isinstance(target, OwnPeriods):
            report("no_actual_to_count_from", empty & (target.number < 0), target=target.name)
            report("twelve_months_not_covered", empty & (target.number >= 0), target=target.name)
        elif self.settings.incomplete in ("partial", "extrapolate"):
            report("no_period_met" if self.settings.incomplete == "partial" else "indicator_ends_early", empty)
        elif set(table.kinds_present) <= {STOCK, OPENING}:
            report("no_period_between_levels", empty)
        else:
            report("no_period_covered", empty, min_coverage=self.settings.min_coverage)
        if (np.maximum(table.names.start, table.names.stop) != MISSING).any() or self.log.lines:
            key, count = table.names.key, table.key_count
            report(
                "no_values",
                mask_of(key[table.names.stop != MISSING], count) & ~mask_of(key[has_value(table.values)], count),
            )
        else:
            self.log.add(Problem("no_rows" if table.published is None else "nothing_published"))
