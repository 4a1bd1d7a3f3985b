"""`per=`: each converted numerator is given its denominator's converted cells, to be divided by."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Floats, Ints, find
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.engine.block_solver import BlockSolver
from pdcal.engine.options import Settings
from pdcal.engine.solution import Denominators, Solution
from pdcal.engine.totals.converted import Converted, gather
from pdcal.engine.totals.links import members_of
from pdcal.reading.table import Table

_NO_DENOMINATOR = "it is a ratio by per=, and its denominator has no result. Mend that first."


def divided_solutions(solutions: Iterable[Solution], table: Table, settings: Settings, log: Log) -> Iterator[Solution]:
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
    converted = gather(with_denominators + with_ratios[:1], settings) if with_ratios else None
    for solution in with_ratios:
        assert converted is not None
        members = members_of(solution.block)[:, 0]
        at, is_ratio = find(ratios.member, members)
        order = converted.member.argsort()
        place, is_converted = find(converted.member[order], ratios.denominator[at])
        lacking = is_ratio & ~is_converted
        log.fail(solution.block.in_table(Problem(_NO_DENOMINATOR, series=lacking.nonzero()[0])))
        cells = _cells_of(converted, order[place], solution)
        denominators = Denominators(is_ratio, cells, converted.spans.stack(order[place], np.zeros_like(place)))
        solution = replace(solution, chunk=replace(solution.chunk, denominators=denominators))
        if not lacking.any():
            yield solution
        elif not lacking.all():
            chunk = solution.chunk.of_series(~lacking, solution.data.solved_range)
            yield BlockSolver(chunk.whole_block, table, settings).rebuild(chunk)


def _cells_of(converted: Converted, denominator: Ints, solution: Solution) -> Floats:
    """The values of each series' denominator in its own solved range, and NaN where that reaches further."""
    series, cell = solution.data.solved_range.cells()
    theirs, known = denominator[series], converted.solved_range
    inside = (cell >= known.start[theirs]) & (cell < known.stop[theirs])
    return np.where(inside, converted.values[np.where(inside, converted.place(theirs, cell), 0)], np.nan)
