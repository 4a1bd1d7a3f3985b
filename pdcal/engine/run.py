"""The order of the work: plan the blocks, resolve their rows, and then fit and solve them chunk by chunk."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from pdcal.core.errors import MissingExtraError
from pdcal.core.log import Log
from pdcal.engine.blocks import plan_blocks, plan_chunks
from pdcal.engine.methods import distinct_methods
from pdcal.engine.options import Settings
from pdcal.engine.solution import BlockSolver, Solution
from pdcal.engine.stubs import made_up_days
from pdcal.engine.swings import swings
from pdcal.reading.table import Table
from pdcal.resolve.block import Block, apply_to_good_series
from pdcal.resolve.overlaps import resolve
from pdcal.resolve.resolved import ResolvedBlock


def solve_table(table: Table, settings: Settings, log: Log) -> Iterable[Solution]:
    """Solve every series that can be solved, and tell the log about the rest."""
    blocks = [(block, _resolved_chunks(block, table, settings, log)) for block in plan_blocks(table, settings, log)]
    solutions = (solution for block, chunks in blocks for solution in _solve_block(block, chunks, table, settings, log))
    wants_progress = any(method.plan.progress for method in distinct_methods(settings.methods))
    return _with_progress(solutions, table) if wants_progress else solutions


def _resolved_chunks(block: Block, table: Table, settings: Settings, log: Log) -> list[ResolvedBlock]:
    chunks: list[ResolvedBlock] = []
    for chunk in plan_chunks(block, settings):
        chunks += resolve(chunk, table, settings.conflicts, log)
    return chunks


def _solve_block(
    block: Block, chunks: list[ResolvedBlock], table: Table, settings: Settings, log: Log
) -> Iterator[Solution]:
    solver = BlockSolver(block, table, settings)
    parts = (part for chunk in chunks for part in settings.method_of(block).split(chunk))
    for method, part in parts:
        for solution in apply_to_good_series(partial(solver.fit, method), part, log):
            problems = solution.chunk.resolved.problems + solution.posterior.problems()
            problems += made_up_days(solution, settings) + swings(solution)
            if settings.incomplete == "estimate":
                problems.append(solution.estimated_as_zero())
            for problem in filter(len, problems):
                log.add(solution.block.in_table(problem))
            yield solution
    log.warnings += solver.warnings()


def _with_progress(solutions: Iterator[Solution], table: Table) -> Iterable[Solution]:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise MissingExtraError("progress=True", "tqdm", "progress") from error
    return tqdm(solutions, total=table.series_count * len(table.kinds), unit="series")
