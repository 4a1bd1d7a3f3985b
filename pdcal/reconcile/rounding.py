"""Controlled rounding: each value goes to its floor or its ceiling, so that linear conditions hold exactly.

Rows that share a cell form a component, and each component takes the cheapest way that serves it: the largest
remainders for a single sum, the nearest numbers where those happen to fit, a linear program where its answer is
whole, as it is for two-way tables, and otherwise a search.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.core.arrays import (
    Bools,
    Floats,
    Ints,
    concatenated_ranges,
    is_run_start,
    mask_of,
    offsets,
    runs,
    stable_order,
)
from pdcal.reconcile.conditions import Conditions
from pdcal.reconcile.search import SAMPLE, Choices, components, is_whole, search

_STEPS = 2**20
"""Remainders are compared in steps of one over this, so that noise does not decide between equal ones."""
_MARGIN = 1e-4
"""By how much of a step, in each cell, an answer must beat every other to count as the only best one."""
_GOLDEN = (5**0.5 - 1) / 2


class Rounded(NamedTuple):
    values: Floats
    failed: Bools
    """The cells of components for which no rounding was found. They are rounded to the nearest."""
    gave_up: Bools
    """Those of the failed cells for which a rounding may yet exist: the search reached its limit."""


def round_controlled(values: Floats, conditions: Conditions) -> Rounded:
    """Round to whole numbers that meet the conditions, with the least total change that a limited search finds.

    A value that is whole stays. A component's result depends only on its own rows and cells, and their order.
    Values that stand in a row must be finite.
    """
    matrix = sparse.csr_array(conditions.matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    floor, remainder = _split(values)
    nearest = remainder > 0.5
    halves = np.flatnonzero(np.abs(remainder - 0.5) <= 1e-9)
    nearest[halves] = floor[halves] % 2 == 1

    choices = _choices(matrix, conditions, floor, remainder)
    up, unproved = _choose(choices, nearest)
    broken = choices.broken(up)
    if not broken.any():
        return Rounded(floor + up, np.zeros(len(up), dtype=bool), np.zeros(len(up), dtype=bool))
    of_row, of_cell = components(matrix)
    failed = np.isin(of_cell, of_row[broken])
    impossible = np.isin(of_cell, of_row[broken & ~unproved])
    return Rounded(floor + np.where(failed, nearest, up), failed, failed & ~impossible)


def _noise(sizes: Floats) -> Floats:
    return np.maximum(1e-9, 4 * np.finfo(float).eps * sizes)


def _split(values: Floats) -> tuple[Floats, Floats]:
    """Each value's floor and remainder. One that is whole but for noise has no remainder."""
    closest = np.rint(values)
    with np.errstate(invalid="ignore"):
        moves = np.abs(values - closest) > _noise(np.abs(values))
        floor = np.where(moves, np.floor(values), closest)
        return floor, np.where(moves, values - floor, 0.0)


def _choices(matrix: sparse.csr_array, conditions: Conditions, floor: Floats, remainder: Floats) -> Choices:
    """What the conditions ask of the cells that can move, with each row divided by its largest factor."""
    right = conditions.right - matrix @ floor
    noise = _noise(conditions.sizes(floor))
    moving = matrix.copy()
    moving.data[remainder[moving.indices] == 0] = 0
    moving.eliminate_zeros()
    counts = np.diff(moving.indptr)
    filled = counts.nonzero()[0]
    largest, is_plain = np.ones(len(right)), np.ones(len(right), dtype=bool)
    largest[filled] = np.maximum.reduceat(np.abs(moving.data), moving.indptr[filled])
    moving.data /= largest.repeat(counts)
    right, noise = right / largest, noise / largest

    # Factors of 1 and -1 can only give a whole number, so such a row's limits are whole too.
    is_plain[filled] = np.logical_and.reduceat(np.abs(moving.data) == 1, moving.indptr[filled])
    right = np.where(is_plain & (np.abs(right - np.rint(right)) <= noise), np.rint(right), right)
    lower = np.where(is_plain, np.ceil(right), right - noise)
    upper = np.where(is_plain, np.floor(right), right + noise)
    cost = _STEPS / 2 - np.rint(remainder * _STEPS)
    return Choices(moving, np.where(conditions.is_inequality, -np.inf, lower), upper, cost)


def _choose(choices: Choices, nearest: Bools) -> tuple[Bools, Bools]:
    """Which cells go up, and which rows are not proved impossible if they are still broken."""
    matrix, up = choices.matrix, nearest.copy()
    is_shared = np.bincount(matrix.indices, minlength=len(up)) > 1
    awkward = np.flatnonzero(is_shared[matrix.indices] | (np.abs(matrix.data) != 1))
    is_linked = mask_of(matrix.indptr.searchsorted(awkward, side="right") - 1, len(choices.lower))
    is_open = ~is_linked & (np.diff(matrix.indptr) > 0)
    single = is_open.nonzero()[0]
    sums = choices.part(single, slice(None))
    up[sums.matrix.indices] = _largest_remainders(sums, nearest)

    unproved = np.zeros(len(is_linked), dtype=bool)
    if is_linked.any():
        of_row, of_cell = components(matrix)
        count = len(of_row) + len(of_cell)
        is_wanted = mask_of(of_row[is_linked & choices.broken(up)], count)
        is_wanted[of_row[choices.lower > choices.upper]] = False
        unproved = is_wanted[of_row]
        rows, cells = unproved.nonzero()[0], is_wanted[of_cell].nonzero()[0]
        rows = rows[stable_order(of_row[rows])]
        cells = cells[stable_order(of_cell[cells])]
        row_cuts = np.append(is_run_start(of_row[rows]).nonzero()[0], len(rows))
        cell_cuts = np.append(is_run_start(of_cell[cells]).nonzero()[0], len(cells))
        up[cells], is_impossible = _solve_components(choices.part(rows, cells), row_cuts, cell_cuts)
        unproved[rows] = ~is_impossible.repeat(np.diff(row_cuts))
    return up, unproved


def _largest_remainders(sums: Choices, nearest: Bools) -> Bools:
    """For each entry of rows that share no cell, whether it goes up. Equal remainders take turns, evenly spaced."""
    cells = sums.matrix.indices
    starts = sums.matrix.indptr[:-1]
    counts = np.diff(sums.matrix.indptr)
    if not len(cells):
        return np.zeros(0, dtype=bool)
    is_negative = sums.matrix.data < 0  # such a cell adds to its row by going down
    wanted = np.clip(sums.matrix @ nearest, sums.lower, sums.upper) + np.add.reduceat(is_negative, starts)
    wanted = np.clip(wanted, 0, counts).astype(np.int64)
    row = np.arange(len(counts)).repeat(counts)
    rank = row * (2 * _STEPS) + (sums.cost[cells] * sums.matrix.data).astype(np.int64)
    last = np.sort(rank)[starts + np.maximum(wanted - 1, 0)].repeat(counts)
    adds, tied = rank < last, np.flatnonzero(rank == last)
    spare = wanted - np.add.reduceat(adds, starts)
    ties = np.bincount(row[tied])
    owner, turn = concatenated_ranges(np.zeros_like(ties), ties)
    spare, ties = spare[owner], ties[owner]
    adds[tied] = (turn * spare + ties // 2) % ties + spare >= ties
    return np.asarray(adds != is_negative)


def _solve_components(choices: Choices, row_cuts: Ints, cell_cuts: Ints) -> tuple[Bools, Bools]:
    """For components laid end to end: which cells go up, and which components are proved impossible."""
    sizes = np.diff(cell_cuts)
    # Ties go by a cell's place in its component. Multiples of the golden ratio keep the favoured places apart, and
    # the curve keeps two pairs of places from tying in their turn.
    place = runs(np.zeros_like(sizes), sizes)
    choices = choices._replace(cost=choices.cost + np.expm1((place + 1) * _GOLDEN % 1) / 2)

    def between(first: int, stop: int) -> Choices:
        rows = slice(row_cuts[first], row_cuts[stop])
        cells = slice(cell_cuts[first], cell_cuts[stop])
        return choices.part(rows, cells)

    up = np.zeros(len(place), dtype=bool)
    is_impossible = np.zeros(len(sizes), dtype=bool)
    # Small components share a call to the solver. One that `search` would sample goes alone.
    batches = np.flatnonzero(is_run_start(cell_cuts[:-1] // SAMPLE) | (sizes > SAMPLE))
    for first, stop in pairwise([*batches, len(sizes)]):
        is_decided = np.zeros(stop - first, dtype=bool)
        if stop - first > 2:
            up[cell_cuts[first] : cell_cuts[stop]], is_sure = _only_best(between(first, stop))
            is_decided = np.logical_and.reduceat(is_sure, offsets(sizes[first:stop])[:-1])
        for one in (first + np.flatnonzero(~is_decided)).tolist():
            found, is_impossible[one] = search(between(one, one + 1))
            up[cell_cuts[one] : cell_cuts[one + 1]] = False if found is None else found > 0.5
    return up, is_impossible


def _only_best(batch: Choices) -> tuple[Bools, Bools]:
    """The linear program's answer for many components, and the cells in which it is whole and has no rival.

    Between rivals the solver's pick could depend on the rest of the batch. So the answer is made a little dearer, and
    must win again.
    """
    best = batch.solve(whole=False).up
    again = None if best is None else batch._replace(cost=batch.cost + _MARGIN * (2 * best - 1)).solve(whole=False).up
    if best is None or again is None:
        return np.zeros(len(batch.cost), dtype=bool), np.zeros(len(batch.cost), dtype=bool)
    return best > 0.5, is_whole(best) & (np.abs(again - best) < 1e-6)
