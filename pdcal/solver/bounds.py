"""The grid's problem with a floor under every cell, for any differencing and any rows.

An interior-point method (Mehrotra's) comes close in a number of rounds that hardly depends on the size. The
cells that it leaves on the floor are then held there, which gives the minimum itself.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, divide, mask_of
from pdcal.core.spans import Spans
from pdcal.solver.grid import Differences, GridSystem
from pdcal.solver.sums import Cells, diagonal, mean_operator
from pdcal.solver.weights import Weights

_HOLD = 1e14
"""The stiffness that holds a cell on the floor. Unlike a constraint, it cannot make the system singular."""


def attainable(spans: Spans, weights: Weights, count: int) -> Bools:
    """For each of `count` series, whether values of 0 or more can give its binding spans' totals."""
    spans = spans.binding()
    possible = ~mask_of(spans.series[spans.value < 0], count)
    spans = spans.take((mask_of(spans.overlapping(), count) & possible)[spans.series])
    if len(spans):
        from scipy.optimize import linprog  # slow to import, and seldom needed

        segments = spans.segments()
        segments = segments.take(weights.total(segments) > 0)
        sums = mean_operator(spans, segments, np.ones(len(segments)))[0].sign()
        shares = divide(spans.value, np.bincount(spans.series, spans.value)[spans.series])
        # Fill each span as far as the others allow, and see what is left over.
        cost = np.append(np.zeros(len(segments)), np.ones(len(spans)))
        found = linprog(cost, A_eq=sparse.hstack([sums, diagonal(np.ones(len(spans)))]), b_eq=shares * 1e3)
        possible[spans.series[found.x[len(segments) :] > 1e-6]] = False
    return possible


def solve_above_floor(
    cells: Cells, model: Differences, spans: Spans, weights: Floats, floor: Floats
) -> tuple[Floats, Bools]:
    """Minimise the model's objective of `u = floor + x` over `x >= 0`, given the spans' weighted totals of x.

    Returns x, and which series reached their totals. Cells of weight 0 have no floor.
    """
    series, first = cells.series, cells.first
    pattern_total = cells.sums(weights, spans)
    size = np.bincount(spans.series, np.abs(spans.value)) / np.bincount(spans.series, pattern_total)
    size = np.maximum(size, np.maximum.reduceat(np.abs(floor), first))
    size[size == 0] = 1.0
    totals = spans.value / size[spans.series]
    floor = floor / size[series]
    held = mask_of(cells.within(spans.take(spans.binds & (totals == 0)))[1], len(cells)) & (weights > 0)
    free = (weights > 0) & ~held

    def system(stiffness: Floats) -> GridSystem:
        return GridSystem(cells, model, spans, weights, spans.variance, stiffness=stiffness + held * _HOLD)

    def mean(values: Floats) -> Floats:
        return divide(np.bincount(series, values * free), np.bincount(series, free))[series]

    x, force = np.ones((2, len(cells)))  # where a cell is not free, they are only safe to divide by
    on_floor = np.zeros(len(cells), dtype=bool)
    running = mean(x) > 0
    for _ in range(80):
        stiffness = free * force / x
        factors, push = system(stiffness), np.zeros(len(cells))
        for _stage in ("predict", "correct"):
            dx = free * (factors.solve(totals, push + stiffness * x, floor)[0] - x)
            dforce = free * (push - force - stiffness * dx)
            shrinkage = np.maximum.reduceat(np.maximum(-dx / x, -dforce / force), first)
            step = (0.99 / shrinkage.clip(0.99))[series] * running
            reached = mean((x + step * dx) * (force + step * dforce))
            push = free * (reached**3 / mean(x * force).clip(1e-100) ** 2 - dx * dforce) / x
        del factors  # the next round needs their room
        on_floor = np.where(running, free & (dx / x < dforce / force), on_floor)
        x += step * dx
        force += step * dforce
        # Done when every cell has plainly chosen: it is on the floor, or nothing pushes it.
        running &= mean(1.0 * ((x > 1e-9) & (force > 1e-15))) > 0
        if not running.any():
            break
    best = x * free
    for _ in range(20):
        exact = system(on_floor * _HOLD).solve(totals, None, floor)[0]
        wrong = free & np.where(on_floor, exact * _HOLD > 1e-12, exact < -1e-12)
        best = np.where(mean(1.0 * wrong) == 0, exact.clip(0) * (free & ~on_floor), best)
        if not wrong.any():
            break
        on_floor ^= wrong
    missed = np.abs(cells.sums(best * weights, spans) - totals) > 1e-8 * pattern_total
    return best * size[series], np.bincount(spans.series, missed & spans.binds) == 0
