"""`per=`: each converted numerator is given its denominator's converted cells, to be divided by."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, find, mask_of, offsets
from pdcal.core.problems import Log, Problem
from pdcal.engine.block_solver import BlockSolver
from pdcal.engine.followers import result_as_pattern
from pdcal.engine.options import Settings
from pdcal.engine.solution import Denominators, Solution
from pdcal.engine.totals.converted import Converted, converted_series
from pdcal.engine.totals.links import members_of
from pdcal.reading.rows import Rows
from pdcal.solver.determined import follow_from

_KEEP_PROPORTIONS = ("auto", "proportional", "prorata")


def divided_solutions(solutions: Iterable[Solution], table: Rows, settings: Settings, log: Log) -> Iterator[Solution]:
    """The same solutions, each of which has one column. Those that hold ratios come last."""
    ratios, with_ratios, with_denominators = table.ratios, [], []
    assert ratios is not None
    for solution in solutions:
        members = members_of(solution.block)[:, 0]
        if np.isin(members, ratios.denominator).any():
            with_denominators.append(solution)
        if table.is_ratio(members).any():
            with_ratios.append(solution)
        else:
            yield solution
    converted = converted_series(with_denominators + with_ratios[:1], settings) if with_ratios else None
    for solution in with_ratios:
        assert converted is not None
        members = members_of(solution.block)[:, 0]
        at, is_ratio = find(ratios.series, members)
        denominator, is_converted = converted.series_of(ratios.denominator[at])
        lacking = is_ratio & ~is_converted
        log.add(solution.block.in_table(Problem("denominator_has_no_result", lacking.nonzero()[0])))
        cells = _cells_of(converted, denominator, solution)
        denominators = Denominators(is_ratio, cells, converted.spans.stack(denominator, np.zeros_like(denominator)))
        solution = replace(solution, chunk=replace(solution.chunk, denominators=denominators))
        sparse = is_ratio & ~lacking & _lacks_ratios(solution, denominators)
        follows = sparse | (is_ratio & ~lacking & _has_other_method(solution, ratios.denominator[at], settings))
        if follows.any():
            follows &= _may_follow(solution, cells, ratios.denominator[at], settings)
        alone = Problem("numerator_converted_alone", (sparse & ~follows).nonzero()[0])
        if settings.leader_of(solution.block) is None:
            log.add(solution.block.in_table(alone))
        if follows.any():
            yield _following_denominators(solution, follows, table, settings)
        others = ~lacking & ~follows
        if others.all():
            yield solution
        elif others.any():
            chunk = solution.chunk.of_series(others, solution.data.solved_range)
            yield BlockSolver(chunk.whole_block, table, settings).rebuild(chunk)


def _lacks_ratios(solution: Solution, denominators: Denominators) -> Bools:
    """The series whose denominator is known for some wanted span that their own rows do not determine."""
    span, _, _ = denominators.spans.intersect(solution.data.solved_range)
    theirs = denominators.spans.take(span)
    is_known = follow_from(solution.data.spans, theirs)
    return mask_of(theirs.series[~is_known], len(solution.block))


def _has_other_method(solution: Solution, denominator: Ints, settings: Settings) -> Bools:
    """The series that are left to the default method, while a dict gives their denominator another."""
    is_named = np.array([method.was_named for method in settings.methods])
    return is_named[denominator % len(is_named)] & ~is_named[solution.block.table_columns[:, 0]]


def _may_follow(solution: Solution, cells: Floats, denominator: Ints, settings: Settings) -> Bools:
    """A denominator of one sign can be a pattern, unless the user gave the ratio another or an unsuitable method."""
    block, method = solution.block, settings.method_of(solution.block)
    pattern = settings.pattern_of(block)
    theirs = [settings.patterns[column] for column in np.unique(denominator % block.table_width)]
    has_own_pattern = pattern is not None and any(each != pattern for each in theirs)
    if has_own_pattern or settings.leader_of(block) is not None or method.name not in _KEEP_PROPORTIONS:
        return np.zeros(len(block), dtype=bool)
    first = offsets(solution.data.solved_range.length)[:-1]
    lowest, highest = np.minimum.reduceat(cells, first), np.maximum.reduceat(cells, first)
    return ((lowest >= 0) & (highest > 0)) | ((highest <= 0) & (lowest < 0))


def _following_denominators(solution: Solution, chosen: Bools, table: Rows, settings: Settings) -> Solution:
    """The chosen series solved again with their denominators as patterns, so that it is the ratio that is smooth."""
    solved_range = solution.data.solved_range
    chunk = solution.chunk.of_series(chosen, solved_range)
    assert chunk.denominators is not None
    cells = np.abs(chunk.denominators.cells)
    pattern = result_as_pattern(cells, solved_range.take(chosen), chunk.resolved.block, settings)
    solver = BlockSolver(chunk.whole_block, table, settings)
    again = solver.fit(settings.method_of(solution.block), chunk.resolved, pattern)
    return replace(again, chunk=replace(again.chunk, denominators=chunk.denominators))


def _cells_of(converted: Converted, denominator: Ints, solution: Solution) -> Floats:
    """The values of each series' denominator in its own solved range, and NaN where that reaches further."""
    series, cell = solution.data.solved_range.cells()
    theirs, known = denominator[series], converted.solved_range
    inside = (cell >= known.start[theirs]) & (cell < known.stop[theirs])
    return np.where(inside, converted.values[np.where(inside, converted.place(theirs, cell), 0)], np.nan)
