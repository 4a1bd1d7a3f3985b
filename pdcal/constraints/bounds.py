"""Keeping estimates at or above 0. Only the series that would go below it are solved again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, occurrences
from pdcal.core.ranges import Ranges
from pdcal.models.base import Method, ModelData, Solution

_CELLS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Patched:
    """A solution in which some (series, column) pairs, sorted by series, come from a one-column solution."""

    original: Solution
    patch: Solution
    series: Ints
    column: Ints
    source: Ints
    """Each pair's series in the patch."""

    def sums(self, wanted: Ranges) -> Floats:
        result = self.original.sums(wanted)
        pair, at = occurrences(wanted.series, self.series)
        if len(at):
            patched = self.patch.sums(Ranges(self.source[pair], wanted.start[at], wanted.stop[at]))
            result[at, self.column[pair]] = np.maximum(patched[:, 0], 0.0)  # rounding can leave -1e-17
        return result


def _goes_negative(data: ModelData, solution: Solution, bounded: Bools) -> Bools:
    """Look at every cell, unless the solution can say in which few its lowest values must be."""
    negative = np.zeros_like(bounded)
    suspects = solution.local_minima() if hasattr(solution, "local_minima") else data.solved_range
    suspects = suspects.take(np.logical_or.reduce(bounded, axis=1)[suspects.series])
    batch = suspects.length.cumsum() * bounded.shape[1] // _CELLS_AT_ONCE
    for at in np.split(np.arange(len(suspects)), changes(batch).nonzero()[0])[1:]:
        owner, cell = suspects.take(at).cells()
        series = suspects.series[at][owner]
        rows, columns = (solution.sums(Ranges(series, cell, cell + 1)) < 0).nonzero()
        negative[series[rows], columns] = True
    return negative & bounded


def keep_nonnegative(
    method: Method, data: ModelData, solution: Solution, bounded: Bools
) -> tuple[Solution, Bools, Bools]:
    """Apply the bound where `bounded[series, column]` asks for it.

    Also returns where the bound changed the result, and where no result can keep it.
    """
    negative = _goes_negative(data, solution, bounded)
    series, column = negative.nonzero()
    if not len(series):
        return solution, negative, negative
    patch, solved = method._solve_nonnegative(data.stack(series, column))
    failed = np.zeros_like(negative)
    failed[series[~solved], column[~solved]] = True
    if solved.any():
        assert patch is not None
        solution = Patched(solution, patch, series[solved], column[solved], solved.nonzero()[0])
    return solution, negative & ~failed, failed


class Combined:
    """One-column solutions of different series, gathered by trying one way of solving after another."""

    def __init__(self, data: ModelData) -> None:
        self._problem = data
        self._parts: list[Solution] = []
        self._part, self._place = np.full((2, len(data.solved_range)), -1)

    @property
    def solved(self) -> Bools:
        return self._part >= 0

    def attempt(self, chosen: Bools, solve: Callable[[ModelData], tuple[Solution, Bools]]) -> None:
        """Try `solve` on those of the chosen series that are not yet solved."""
        chosen = chosen & ~self.solved
        if chosen.any():
            solution, worked = solve(self._problem.of_series(chosen))
            series = chosen.nonzero()[0][worked]
            self._part[series], self._place[series] = len(self._parts), worked.nonzero()[0]
            self._parts.append(solution)

    def sums(self, wanted: Ranges) -> Floats:
        result = np.full((len(wanted), 1), np.nan)
        for number, solution in enumerate(self._parts):
            chosen = self._part[wanted.series] == number
            if chosen.any():
                own = wanted.take(chosen)
                result[chosen] = solution.sums(replace(own, series=self._place[own.series]))
        return result
