"""The grid's problem with a floor under every cell, for any differencing and any rows.

An interior-point method (Mehrotra's) comes close in a number of rounds that hardly depends on the size. The
cells that it leaves on the floor are then held there, which gives the minimum itself.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, mask_of
from pdcal.core.ranges import Ranges
from pdcal.solver.differences import Differences
from pdcal.solver.grid import GridSystem
from pdcal.solver.sums import Cells, diagonal, mean_operator
from pdcal.solver.weights import Weights

_HOLD = 1e14
"""The stiffness that holds a cell on the floor. Unlike a constraint, it cannot make the system singular."""


def attainable(rows: Ranges, totals: Floats, weights: Weights, count: int) -> Bools:
    """For each of `count` series, whether values of 0 or more can give these totals."""
    possible = ~mask_of(rows.series[totals < 0], count)
    chosen = (mask_of(rows.overlapping(), count) & possible)[rows.series]
    if chosen.any():
        from scipy.optimize import linprog  # slow to import, and seldom needed

        rows, totals = rows.take(chosen), totals[chosen]
        segments = rows.segments()
        segments = segments.take(weights.total(segments) > 0)
        sums = mean_operator(rows, segments, np.ones(len(segments)))[0].astype(bool).astype(float)
        size = np.maximum(np.bincount(rows.series, totals), np.finfo(float).tiny)[rows.series]
        # Fill each row as far as the others allow, and see what is left over.
        cost = np.append(np.zeros(len(segments)), np.ones(len(rows)))
        matrix = sparse.hstack([sums, diagonal(np.ones(len(rows)))])
        left_over = linprog(cost, A_eq=matrix, b_eq=totals / size * 1e3).x[len(segments) :]
        possible[rows.series[left_over > 1e-6]] = False
    return possible


def solve_above_floor(
    cells: Cells,
    model: Differences,
    rows: Ranges,
    weights: Floats,
    totals: Floats,
    variance: Floats | None,
    floor: Floats,
) -> tuple[Floats, Bools]:
    """Minimise the model's objective of `u = floor + x` over `x >= 0`, given the rows' weighted totals of x.

    Returns x, and which series reached their totals. Cells of weight 0 have no floor.
    """
    series, first = cells.series, cells.first
    row_pattern_total = cells.sums(weights[:, np.newaxis], rows)[:, 0]
    size = np.bincount(rows.series, np.abs(totals)) / np.bincount(rows.series, row_pattern_total)
    size = np.maximum(size, np.maximum.reduceat(np.abs(floor), first))
    size[size == 0] = 1.0
    totals, floor = (totals / size[rows.series])[:, np.newaxis], (floor / size[series])[:, np.newaxis]
    binds = np.ones(len(rows), dtype=bool) if variance is None else variance == 0
    empty = rows.take(binds & (totals[:, 0] == 0))
    owner, position = empty.cells()
    held = mask_of(cells.index(empty.series[owner], position), len(cells)) & (weights > 0)
    free = (weights > 0) & ~held

    def system(stiffness: Floats) -> GridSystem:
        return GridSystem(cells, model, rows, weights, variance, stiffness=stiffness + held * _HOLD)

    def mean(values: Floats) -> Floats:
        return (np.add.reduceat(values * free, first) / np.maximum(np.add.reduceat(free * 1, first), 1))[series]

    def longest_step(*pairs: tuple[Floats, Floats]) -> Floats:
        shrinkage = np.max([-change / value for value, change in pairs], axis=0) * free
        return 1 / np.maximum(np.maximum.reduceat(shrinkage, first), 1e-3)[series]

    x, force = np.ones(len(cells)), np.ones(len(cells))  # where a cell is not free, they are only safe to divide by
    on_floor, running = np.zeros(len(cells), dtype=bool), mean(x) > 0
    for _ in range(80):
        gap, stiffness = mean(x * force), free * force / x
        factors, push = system(stiffness), np.zeros(len(cells))
        for correcting in (False, True):
            dx = free * (factors.solve(totals, (push + stiffness * x)[:, np.newaxis], floor)[:, 0] - x)
            dforce = free * (push - force - stiffness * dx)
            step = np.minimum(0.99 * longest_step((x, dx), (force, dforce)), 1.0) * running
            if not correcting:
                reached = mean((x + step * dx) * (force + step * dforce))
                push = free * (reached**3 / np.maximum(gap, 1e-100) ** 2 - dx * dforce) / x
        del factors  # the next round needs their room
        on_floor = np.where(running, free & (dx / x < dforce / force), on_floor)
        x, force = x + step * dx, force + step * dforce
        # Done when every cell has plainly chosen: it is on the floor, or nothing pushes it.
        undecided = free & (x > 1e-9) & (force > 1e-15)
        running &= np.logical_or.reduceat(undecided, first)[series]
        if not running.any():
            break
    best = x * free
    for _ in range(20):
        exact = system(on_floor * _HOLD).solve(totals, None, floor)[:, 0]
        wrong = free & np.where(on_floor, exact * _HOLD > 1e-12, exact < -1e-12)
        good = ~np.logical_or.reduceat(wrong, first)[series]
        best = np.where(good, np.maximum(exact, 0) * (free & ~on_floor), best)
        if good.all():
            break
        on_floor ^= wrong
    missed = np.abs(cells.sums((best * weights)[:, np.newaxis], rows) - totals)[:, 0] > 1e-8 * row_pattern_total
    return best * size[series], ~mask_of(rows.series[missed & binds], len(first))
