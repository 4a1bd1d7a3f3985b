"""The order of the work: plan the blocks, resolve their rows, and then fit and solve them chunk by chunk."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from pdcal.core.errors import MissingExtraError
from pdcal.core.problems import Log
from pdcal.engine.block_solver import BlockSolver
from pdcal.engine.blocks import plan_blocks, plan_chunks
from pdcal.engine.followers import Leaders
from pdcal.engine.mixed_signs import pattern_of_both_signs
from pdcal.engine.options import Settings
from pdcal.engine.solution import Solution
from pdcal.engine.stubs import made_up_days
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block, ResolvedBlock, apply_to_good_series


def solve_table(table: Rows, settings: Settings, log: Log) -> Iterable[Solution]:
    """Solve every series that can be solved, and tell the log about the rest."""
    blocks = [(block, plan_chunks(block, settings)) for block in plan_blocks(table, settings, log)]
    blocks.sort(key=lambda each: settings.leader_of(each[0]) is not None)  # a follower comes after its leader
    leaders = Leaders(table, settings)
    solutions = (
        solution for block, chunks in blocks for solution in _solve_block(block, chunks, leaders, table, settings, log)
    )
    wants_progress = any(method.plan.progress for method in settings.methods)
    return _with_progress(solutions, table) if wants_progress else solutions


def _solve_block(
    block: Block, chunks: list[Block], leaders: Leaders, table: Rows, settings: Settings, log: Log
) -> Iterator[Solution]:
    solver = BlockSolver(block, table, settings, leaders)
    for chunk in chunks:
        for solution in apply_to_good_series(
            partial(solver.fit, settings.method_of(block)), ResolvedBlock.of(chunk), log
        ):
            problems = solution.chunk.resolved.problems + solution.posterior.problems()
            problems += made_up_days(solution, settings) + pattern_of_both_signs(solution)
            if settings.estimates_all:
                problems.append(solution.estimated_as_zero())
            solution.block.report(problems, log)
            leaders.note(solution)
            yield solution
    log.add(*solver.warnings())


def _with_progress(solutions: Iterator[Solution], table: Rows) -> Iterable[Solution]:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise MissingExtraError("progress=True", "tqdm", "progress") from error

    def counted() -> Iterator[Solution]:
        with tqdm(total=table.key_count * table.width, unit="series") as bar:
            for solution in solutions:
                bar.update(solution.block.table_columns.size)
                yield solution

    return counted()
