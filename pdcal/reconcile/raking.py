"""Raking: the least change to some values that makes them meet linear conditions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats
from pdcal.reconcile.conditions import Conditions, RakingProblem
from pdcal.reconcile.projection import project

_HOLDS = 1e-12
_CONFLICT = 1e-9
"""Smaller relative misses come from arithmetic. They stay shared by the rows' sizes, which spares small series."""
_MISS_VARIANCE = 1e-8
_VANISHED = 1e-10


def rake_values(values: Floats, variance: Floats, conditions: Conditions, sign: Floats) -> Floats:
    """The x with the least `sum((x - values)**2 / variance)` that meets the conditions and has `sign * x >= 0`.

    A variance of 0 fixes a cell, whatever its sign. Where conditions conflict, the signs and the rows over time hold,
    and the other rows' misses have the least sum of squares. Linked cells whose conditions hold are left as they are.
    """
    problem = RakingProblem.of(values, variance, conditions, sign)
    unmet = (problem.errors(problem.values) > _HOLDS) | problem.breaks_signs(problem.values)
    raked = values.astype(float)
    raked[variance > 0] = _solve_where(unmet, problem, _rake_in_own_units, _clipped(problem))
    return raked


def _solve_where(
    chosen: Bools, problem: RakingProblem, solve: Callable[[RakingProblem], Floats], otherwise: Floats
) -> Floats:
    point = otherwise.copy()
    for cells, batch in problem.batches(chosen):
        point[cells] = solve(batch)
    return point


def _clipped(problem: RakingProblem) -> Floats:
    return np.where(problem.sign * problem.values < 0, 0.0, problem.values)


def _rake_in_own_units(problem: RakingProblem) -> Floats:
    """Bring each component's values and variances near 1, by powers of two, so that their squares stay in range."""
    size = np.maximum(
        problem.largest_by_cells(np.abs(problem.values)),
        problem.largest_by_rows(np.abs(problem.conditions.misses(problem.values))),
    )
    bits = np.frexp(size)[1]
    cell_bits = bits[problem.cell_component]
    row_bits = bits[problem.row_component]
    variance = problem.variance / problem.largest_by_cells(problem.variance)[problem.cell_component]
    scaled = replace(
        problem,
        values=np.ldexp(problem.values, -cell_bits),
        variance=np.maximum(variance, 1e-100),
        conditions=replace(problem.conditions, right=np.ldexp(problem.conditions.right, -row_bits)),
        fixed_size=np.ldexp(problem.fixed_size, -row_bits),
    )
    return np.ldexp(_rake(scaled), cell_bits)


def _rake(problem: RakingProblem) -> Floats:
    point = _nearest(problem)
    conflicts = problem.rough_errors(point) > _CONFLICT
    for cells, batch in problem.batches(~conflicts):
        point[cells] = _polished(batch, point[cells])
    for cells, batch in problem.batches(conflicts):
        relaxed = _without_conflicts(batch, point[cells])
        point[cells] = _polished(relaxed, _nearest(relaxed))
    own = problem.with_rows(problem.conditions.over_time)
    return _keep_totals_over_time(problem, _refined(own, point))


def _polished(problem: RakingProblem, point: Floats) -> Floats:
    """Set to 0 the cells of which only rounding is left, unless the conditions need them."""
    polished, vanished = point, np.zeros(len(point), dtype=bool)
    for _ in range(3):  # refining can show that a small cell held nothing but a large one's rounding
        vanished |= np.abs(polished) <= _VANISHED * problem.cell_sizes()
        polished = _refined(problem, np.where(vanished, 0.0, polished))
        if not polished[np.abs(polished) <= _VANISHED * problem.cell_sizes()].any():
            break
    errors = problem.errors(polished)
    doubtful = (errors > _HOLDS) & (problem.largest_by_cells(np.abs(point) * vanished) > 0)
    if not doubtful.any():
        return polished
    plain = _refined(problem, point)
    return np.where((doubtful & (problem.errors(plain) < errors / 10))[problem.cell_component], plain, polished)


def _refined(problem: RakingProblem, point: Floats) -> Floats:
    """Rake once more, so that rows whose cells have shrunk are met at their new size. Zeros stay."""
    moving = (problem.errors(point) > _HOLDS / 2)[problem.cell_component] & (point != 0)
    if not moving.any():
        return point
    variance = moving * problem.variance * np.minimum(np.abs(point) / problem.cell_sizes(), 1.0)
    refined = point.copy()
    refined[variance > 0] = _nearest(RakingProblem.of(point, variance, problem.conditions, problem.sign))
    return refined


def _nearest(problem: RakingProblem) -> Floats:
    """Signs and inequalities take several factorisations, so first try whether the equations alone will do."""
    equations = replace(problem.with_rows(~problem.conditions.is_inequality), sign=np.zeros_like(problem.sign))
    point = _solve_where(equations.errors(problem.values) > 0, equations, project, problem.values)
    inequalities = problem.with_rows(problem.conditions.is_inequality)
    return _solve_where(
        problem.breaks_signs(point) | (inequalities.errors(point) > _HOLDS / 10), problem, project, point
    )


def _keep_totals_over_time(problem: RakingProblem, point: Floats) -> Floats:
    """Take from the rows over time what is left of a conflict."""
    own = replace(problem.with_rows(problem.conditions.over_time), values=point)
    return _solve_where(own.errors(point) > _HOLDS / 2, own, lambda batch: _polished(batch, _nearest(batch)), point)


def _without_conflicts(problem: RakingProblem, point: Floats) -> RakingProblem:
    """The problem with the nearest right sides that can be met. `point` is a rough compromise."""
    point = _keep_totals_over_time(problem, point)
    over_time = problem.conditions.over_time
    problem = _met_by(point, problem, over_time)
    for _ in range(2):  # the second takes away nearly all the pull of the starting point
        point = _nearest(_with_misses(problem, point))[: len(point)]
    return _met_by(_keep_totals_over_time(problem, point), problem, ~over_time)


def _met_by(point: Floats, problem: RakingProblem, rows: Bools) -> RakingProblem:
    """Move the right sides of some rows to where a point meets them."""
    old = problem.conditions
    misses = old.misses(point)
    missed = rows & (np.abs(misses) > 1e-14 * old.sizes(point))
    right = np.where(missed, old.matrix @ point, old.right)
    return replace(problem, conditions=replace(old, right=right), fixed_size=problem.fixed_size + np.abs(right))


def _with_misses(problem: RakingProblem, point: Floats) -> RakingProblem:
    """Give each row that is not over time one more cell, its miss, beside which the others cost next to nothing."""
    old = problem.conditions
    rows = np.flatnonzero(~old.over_time)
    zeros = np.zeros(len(rows))
    misses = sparse.csr_array((zeros + 1, (rows, np.arange(len(rows)))), shape=(len(old), len(rows)))
    return replace(
        problem,
        values=np.append(point, zeros),
        variance=np.append(np.ones(len(point)), zeros + _MISS_VARIANCE),
        sign=np.append(problem.sign, zeros),
        conditions=replace(old, matrix=sparse.csr_array(sparse.hstack([old.matrix, misses], format="csr"))),
        cell_component=np.append(problem.cell_component, problem.row_component[rows]),
    )
