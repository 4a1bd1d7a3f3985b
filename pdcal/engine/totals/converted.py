"""`Converted`: series as their methods left them, from all chunks, for the series that depend on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, Ints, find, offsets
from pdcal.core.ranges import Ranges, covered_length
from pdcal.core.totals import Totals
from pdcal.engine.options import Settings
from pdcal.engine.solution import Solution
from pdcal.engine.totals.links import members_of


@dataclass(frozen=True)
class Converted:
    """The series are numbered in the order of their chunks, and their cells are laid end to end."""

    member: Ints
    """For each series, its number in `Links`."""
    solved_range: Ranges
    spans: Totals
    """The independent totals that bind."""
    reported: Totals
    """The binding rows with their values as they were printed, so a mean is no total here."""
    roundings: Floats
    """For each of those rows, how many times its rounding counts in its total."""
    sign: Floats
    """For each series, as in `BoundRecord`."""
    sign_is_required: Bools
    """Whether the user said ``nonnegative=True``."""
    adds_up: Bools
    sums_cells: Bools
    """Whether its method's periods are sums of these cells."""
    zero_before: Bools
    zero_after: Bools
    """Whether it is a flow whose life, by `active`, starts or ends with its solved range."""
    grids: NDArray[np.object_]
    """Each series' `Frequency`."""
    values: Floats
    """For each cell, like the next two."""
    has_weight: Bools
    """False where the pattern says that nothing happens."""
    in_result: Bools
    """False where ``incomplete="partial"`` leaves the cell out of the result."""

    def __len__(self) -> int:
        return len(self.member)

    @property
    def first_cell(self) -> Ints:
        """Where each series' cells begin, and then their number."""
        return offsets(self.solved_range.length)

    def series_of(self, members: Ints) -> tuple[Ints, Bools]:
        """The series that is each of these members, and whether there is one."""
        order = self.member.argsort()
        place, is_there = find(self.member[order], members)
        return order[place], is_there

    def place(self, series: Ints, cell: Ints) -> Ints:
        return self.solved_range.shifts()[series] + cell


def converted_series(solutions: list[Solution], settings: Settings) -> Converted:
    """Each solution has one column."""
    first_series = offsets(np.array([len(solution.block) for solution in solutions]))
    parts = [_of_solution(each, first, settings) for each, first in zip(solutions, first_series, strict=False)]
    return Converted(**{name: _end_to_end([getattr(part, name) for part in parts]) for name in vars(parts[0])})


def _end_to_end(parts: list[Any]) -> Any:
    """Arrays, or ranges that are made of arrays."""
    if isinstance(parts[0], Ranges):
        given = [name for name, field in vars(parts[0]).items() if field is not None]
        return type(parts[0])(*(np.concatenate([getattr(part, name) for part in parts]) for name in given))
    return np.concatenate(parts)


def _of_solution(solution: Solution, first_series: int, settings: Settings) -> Converted:
    block, data, count = solution.block, solution.data, len(solution.block)
    cells = data.cells().as_ranges()
    scale = data.weights.to_power(solution.chunk.method.plan.pattern_power)
    in_result = np.ones(len(cells), dtype=bool)
    if settings.incomplete == "partial" and block.kind.day is None:
        in_result = covered_length(data.spans.union(), cells) > 0

    def renumbered(spans: Totals) -> Totals:
        return Totals(spans.series + first_series, spans.start, spans.stop, spans.values, spans.row)

    reported = renumbered(data.reported.binding())
    roundings = np.full(len(reported), 2.0 if block.kind.running_total else 1.0)  # a difference of two figures
    if not block.kind.adds_up:
        roundings = reported.length.astype(float)
        reported = replace(reported, values=reported.values / roundings[:, np.newaxis])
    zero_before, zero_after = block.zero_beyond(
        *map(block.grid.first_day, (data.solved_range.start, data.solved_range.stop))
    )
    return Converted(
        member=members_of(block)[:, 0],
        solved_range=replace(data.solved_range, series=data.solved_range.series + first_series),
        spans=renumbered(data.spans.binding()),
        reported=reported,
        roundings=roundings,
        sign=solution.chunk.bound.sign[:, 0],
        sign_is_required=np.full(count, settings.nonnegative_of(block) is True),
        adds_up=np.full(count, block.kind.adds_up),
        sums_cells=np.full(count, solution.chunk.method.plan.sums_cells),
        zero_before=zero_before,
        zero_after=zero_after,
        grids=np.full(count, block.grid, dtype=object),
        values=solution.totals(cells)[:, 0],
        has_weight=scale.total(cells) > 0,
        in_result=in_result,
    )
