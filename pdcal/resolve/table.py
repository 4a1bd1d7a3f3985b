"""Resolving a whole table, for the verbs that know their grid beforehand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.frequency import Frequency
from pdcal.core.arrays import Ints
from pdcal.core.log import Log
from pdcal.reading.doubtful_ratios import doubtful_ratios
from pdcal.reading.table import Table
from pdcal.resolve.columns import column_blocks
from pdcal.resolve.overlaps import resolve
from pdcal.resolve.resolved import ResolvedBlock
from pdcal.resolve.rules import Conflicts
from pdcal.resolve.whole_rows import read_whole_rows


def start_log(table: Table, skip: bool, offer_gaps: bool = False) -> Log:
    """A log that holds what reading the table found. Without `skip`, an invalid row raises here."""
    log, gaps = Log(table.names, skip), table.with_gaps.left_out if table.with_gaps else []
    for problem in table.invalid_rows:
        # Where the message names an argument that would read the rows, leaving them out is poor advice.
        can_be_a_gap = offer_gaps and any(problem is each for each in gaps) and "=" not in problem.explain(0)
        log.fail(problem, " To leave such rows out as gaps, pass errors='skip_rows'." if can_be_a_gap else "")
    for problem in table.problems + doubtful_ratios(table):
        log.add(problem)
    return log


def default_conflicts(table: Table) -> Conflicts:
    return "raise" if table.vintage is None else "shortest"


def resolve_table(
    table: Table,
    grid: Frequency,
    log: Log,
    *,
    alterable: bool,
    columns: Ints | None = None,
    conflicts: Conflicts | None = None,
) -> list[ResolvedBlock]:
    """Every series on one grid, which all the spans must fit, by default in all columns. The log gets the problems."""
    columns = np.arange(len(table.kinds)) if columns is None else columns
    kinds = np.array(table.kinds)[columns]
    found: list[ResolvedBlock] = []
    whole_rows = read_whole_rows(table)
    for kind in dict.fromkeys(kinds):
        for block in column_blocks(
            table, columns[kinds == kind], whole_rows, log, separately=False, alterable=alterable
        ):
            found += resolve(replace(block, grid=grid), table, conflicts or default_conflicts(table), log)
    for resolved in found:
        resolved.block.report(resolved.problems, log)
    return found
