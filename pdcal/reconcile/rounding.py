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
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import dijkstra

from pdcal.core.arrays import Bools, Floats, Ints, Selection, concatenated_ranges, is_run_start, mask_of, runs
from pdcal.reconcile.conditions import Conditions, by_component
from pdcal.solver.sums import components, graph

_STEPS = 2**20
"""Remainders are compared in steps of one over this, so that noise does not decide between equal ones."""
_MARGIN = 1e-4
"""By how much of a step, in each cell, an answer must beat every other to count as the only best one."""
_GOLDEN = (5**0.5 - 1) / 2

_SAMPLE = 3000
"""A component with more cells than this has its linear program tried on about this many first."""
_SMALL = 200
_STAGE_CELLS, _STAGE_LINKS = 200, 5
"""Half a window has at least this many cells, and reaches at least this many rows farther."""
_RETREATS = 4
"""How many times a window that fails may take back more of what was kept."""
_GAP = 0.2
"""In a window, proving that a rounding is the cheapest would take far longer than finding it."""
_MOST_NODES = 1000

_PATIENCE = 600
"""How many rounds may pass without a better guess."""
_RISE, _DECAY = 0.5, 0.003
"""What a round adds to a broken row's limit, and the share of all such additions that it takes back."""
_FORBIDDEN = 1e12
"""A price far above any cost."""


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
    closest = np.rint(values)
    with np.errstate(invalid="ignore"):
        moves = np.abs(values - closest) > _noise(np.abs(values))  # the others are whole but for noise
        floor = np.where(moves, np.floor(values), closest)
        remainder = np.where(moves, values - floor, 0.0)
    nearest = remainder > 0.5
    halves = np.abs(remainder - 0.5) <= 1e-9
    nearest[halves] = floor[halves] % 2 == 1

    choices = _choices(conditions, floor, remainder)
    up, unproved = _choose(choices, nearest)
    broken = choices.broken(up)
    failed = impossible = np.zeros_like(up)
    if broken.any():
        _, of_cell, of_row = components(conditions.matrix)
        failed = np.isin(of_cell, of_row[broken])
        impossible = np.isin(of_cell, of_row[broken & ~unproved])
    return Rounded(floor + np.where(failed, nearest, up), failed, failed & ~impossible)


class _Answer(NamedTuple):
    up: Floats | None
    """None where nothing was found."""
    is_impossible: bool = False


class _Choices(NamedTuple):
    """Find `up`, of zeros and ones, with `lower <= matrix @ up <= upper` and the least `cost @ up`."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    cost: Floats

    def part(self, rows: Selection, cells: Selection) -> _Choices:
        return _Choices(self.matrix[rows][:, cells], self.lower[rows], self.upper[rows], self.cost[cells])

    def broken(self, up: Floats | Bools) -> Bools:
        sums = self.matrix @ up
        return (sums < self.lower) | (sums > self.upper)

    def solve(self, whole: bool, gap: float = 0.0) -> _Answer:
        """Unless `whole`, cells may lie between 0 and 1. The cost may exceed the least by the share `gap`."""
        matrix = sparse.csc_array(self.matrix)
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)  # for HiGHS
        found = milp(
            self.cost,
            integrality=whole,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix, self.lower, self.upper),
            # On a total of many parts, presolving a linear program takes hundreds of times as long as solving it.
            options={"node_limit": _MOST_NODES, "mip_rel_gap": gap, "presolve": whole},
        )
        return _Answer(found.x, is_impossible=found.status == 2)


def _noise(sizes: Floats) -> Floats:
    return np.maximum(1e-9, 4 * np.finfo(float).eps * sizes)


def _choices(conditions: Conditions, floor: Floats, remainder: Floats) -> _Choices:
    """What the conditions ask of the cells that can move, with each row divided by its largest factor."""
    moving, largest = conditions.in_units(remainder > 0)
    right = (conditions.right - conditions.matrix @ floor) / largest
    noise = _noise(conditions.sizes(floor)) / largest
    # Factors of 1 and -1 can only give a whole number, so such a row's limits are whole too.
    is_plain = _is_plain(moving.matrix)
    right = np.where(is_plain & (np.abs(right - np.rint(right)) <= noise), np.rint(right), right)
    lower = np.where(is_plain, np.ceil(right), right - noise)
    upper = np.where(is_plain, np.floor(right), right + noise)
    cost = _STEPS / 2 - np.rint(remainder * _STEPS)
    return _Choices(moving.matrix, np.where(conditions.is_inequality, -np.inf, lower), upper, cost)


def _is_plain(matrix: sparse.csr_array) -> Bools:
    """Which rows have no factors but 1 and -1."""
    return ~mask_of(matrix.tocoo().row[np.abs(matrix.data) != 1], matrix.shape[0])


def _choose(choices: _Choices, nearest: Bools) -> tuple[Bools, Bools]:
    """Which cells go up, and which rows are not proved impossible if they are still broken."""
    matrix = choices.matrix
    is_shared = np.bincount(matrix.indices, minlength=len(nearest)) > 1
    is_linked = (abs(matrix) @ is_shared > 0) | ~_is_plain(matrix)
    sums = choices.part(~is_linked & (np.diff(matrix.indptr) > 0), slice(None))
    up = nearest.copy()
    up[sums.matrix.indices] = _largest_remainders(sums, nearest)
    if not is_linked.any():
        return up, is_linked
    count, of_cell, of_row = components(matrix)
    is_open = mask_of(of_row[is_linked & choices.broken(up)], count)
    is_open[of_row[choices.lower > choices.upper]] = False
    rows, row_cuts = by_component(of_row, is_open)
    cells, cell_cuts = by_component(of_cell, is_open)
    up[cells], is_impossible = _solve_components(choices.part(rows, cells), row_cuts, cell_cuts)
    is_open[is_open] = ~is_impossible
    return up, is_open[of_row]


def _largest_remainders(sums: _Choices, nearest: Bools) -> Bools:
    """For each entry of rows that share no cell, whether it goes up. Equal remainders take turns, evenly spaced."""
    cells = sums.matrix.indices
    starts = sums.matrix.indptr[:-1]
    counts = np.diff(sums.matrix.indptr)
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
    return adds != is_negative


def _solve_components(choices: _Choices, row_cuts: Ints, cell_cuts: Ints) -> tuple[Bools, Bools]:
    """For components laid end to end: which cells go up, and which components are proved impossible."""
    sizes = np.diff(cell_cuts)
    # Ties go by a cell's place in its component. Multiples of the golden ratio keep the favoured places apart, and
    # the curve keeps two pairs of places from tying in their turn.
    place = runs(np.zeros_like(sizes), sizes)
    choices = choices._replace(cost=choices.cost + np.expm1((place + 1) * _GOLDEN % 1) / 2)

    def between(first: int, stop: int) -> _Choices:
        rows = slice(row_cuts[first], row_cuts[stop])
        cells = slice(cell_cuts[first], cell_cuts[stop])
        return choices.part(rows, cells)

    up = np.zeros(len(place), dtype=bool)
    is_impossible = np.zeros(len(sizes), dtype=bool)
    # Small components share a call to the solver. One that `_search` would sample goes alone.
    batches = np.flatnonzero(is_run_start(cell_cuts[:-1] // _SAMPLE) | (sizes > _SAMPLE))
    for first, stop in pairwise([*batches, len(sizes)]):
        undecided = np.arange(first, stop)
        if len(undecided) > 2:
            up[cell_cuts[first] : cell_cuts[stop]], is_sure = _only_best(between(first, stop))
            undecided = np.unique(undecided.repeat(sizes[undecided])[~is_sure])
        for one in undecided:
            found, is_impossible[one] = _search(between(one, one + 1))
            up[cell_cuts[one] : cell_cuts[one + 1]] = False if found is None else found > 0.5
    return up, is_impossible


def _only_best(batch: _Choices) -> tuple[Bools, Bools]:
    """The linear program's answer for many components, and the cells in which it is whole and has no rival.

    Between rivals the solver's pick could depend on the rest of the batch. So the answer is made a little dearer, and
    must win again.
    """
    best = batch.solve(whole=False).up
    again = None if best is None else batch._replace(cost=batch.cost + _MARGIN * (2 * best - 1)).solve(whole=False).up
    if best is None or again is None:
        no = np.zeros(len(batch.cost), dtype=bool)
        return no, no
    return best > 0.5, _is_whole(best) & (np.abs(again - best) < 1e-6)


def _is_whole(up: Floats) -> Bools:
    """To the solver's own tolerance."""
    return np.abs(up - np.rint(up)) < 1e-6


def _search(choices: _Choices) -> _Answer:
    """For one component. A small one is solved exactly, and a large one by `_roll`."""
    count = len(choices.cost)
    if count <= _SAMPLE or _is_promising(choices):
        relaxed = choices.solve(whole=False)
        if relaxed.up is None or _is_whole(relaxed.up).all():
            return relaxed
    return choices.solve(whole=True) if count <= _SMALL else _roll(choices)


def _distances(choices: _Choices) -> Ints:
    """How many rows lie between the first cell and each cell."""
    links = dijkstra(graph(choices.matrix), directed=False, indices=0, unweighted=True)
    return links[: len(choices.cost)].astype(np.int64) // 2


def _is_promising(choices: _Choices) -> bool:
    """Whether the linear program may settle it. On a large three-way table it is slow, and does not."""
    distances = _distances(choices)
    near = _within(choices, distances <= np.sort(distances)[_SAMPLE]).solve(whole=False).up
    return near is None or bool(_is_whole(near).all())


def _within(choices: _Choices, cells: Bools) -> _Choices:
    """The rows that have no other cells. If these cannot be met, neither can the whole."""
    return choices.part(abs(choices.matrix) @ ~cells == 0, cells)


def _stages(distances: Ints) -> Ints:
    """The half window that each cell is in."""
    stage_at = []
    stage = cells = links = 0
    for count in np.bincount(distances):
        if cells >= _STAGE_CELLS and links >= _STAGE_LINKS:
            stage += 1
            cells = links = 0
        stage_at.append(stage)
        cells += count
        links += 1
    return np.array(stage_at)[distances]


def _roll(choices: _Choices) -> _Answer:
    """Round a window at a time, from one end to the other.

    Branch and bound on a whole two-way table with totals over time soon becomes too slow. Only the first half of each
    window is kept, so that the next one is not left with a start that it cannot finish.
    """
    stage = _stages(_distances(choices))
    up = np.zeros(len(choices.cost))
    for last in range(1, max(stage.max(), 1) + 1):
        for first in range(last - 1, -1, -1)[: _RETREATS + 1]:
            cells = (first <= stage) & (stage <= last)
            window = _window(choices, up, cells, stage > last)
            guess = _guess(window)
            found = window.solve(whole=True, gap=_GAP).up if window.broken(guess).any() else guess
            if found is not None:
                up[cells] = found > 0.5
                break
            if _within(choices, cells)._replace(cost=np.zeros(cells.sum())).solve(whole=True).is_impossible:
                return _Answer(None, is_impossible=True)
        else:
            return _Answer(None)
    return _Answer(up)


def _window(choices: _Choices, up: Floats, cells: Bools, is_later: Bools) -> _Choices:
    """What is asked of these cells, with the earlier ones as in `up`, and the later ones free to suit each row."""
    matrix, lower, upper, cost = choices.part(abs(choices.matrix) @ cells > 0, slice(None))
    fixed = matrix @ (up * ~cells * ~is_later)
    most = matrix.maximum(0) @ is_later
    least = matrix.minimum(0) @ is_later
    return _Choices(matrix[:, cells], lower - fixed - most, upper - fixed - least, cost[cells])


class _Rows:
    """Rows with the same number of cells, one to a column. A cell is chosen if it gives the more to its row."""

    def __init__(self, choices: _Choices, rows: Ints, length: int) -> None:
        entries = choices.matrix.indptr[rows] + np.arange(length)[:, np.newaxis]
        self.cells = choices.matrix.indices[entries].astype(np.int64)
        self.signs = choices.matrix.data[entries]
        negatives = (self.signs < 0).sum(axis=0)
        self.fewest = np.clip(choices.lower[rows] + negatives, 0, length).astype(np.int64)
        self.most = np.clip(choices.upper[rows] + negatives, 0, length).astype(np.int64)
        self.rows = rows
        self.bids = np.zeros(entries.shape)

    def bid(self, prices: Floats, limits: Floats) -> Floats:
        """Each cell's sum of these rows' new bids."""
        asked = (prices[self.cells] - self.bids) * self.signs
        each = np.arange(asked.shape[1])
        edge = np.full((1, len(each)), _FORBIDDEN)
        ranked = np.concatenate([-edge, np.sort(asked, axis=0), edge])

        def among_the_others(rank: Ints) -> Floats:
            return np.where(asked <= ranked[rank, each], ranked[rank + 1, each], ranked[rank, each])

        displaced = among_the_others(self.fewest).clip(0, among_the_others(self.most))
        displaced = np.clip(displaced, -limits[self.rows], limits[self.rows])
        self.bids = (self.bids - displaced * self.signs) / 2  # half steps stop the bids from swinging
        return np.bincount(self.cells.ravel(), self.bids.ravel(), len(prices)).astype(float)


def _guess(choices: _Choices) -> Bools:
    """A quick guess at the cells that go up, by passing prices between the rows of 1 and -1 and their cells.

    Each row tells each cell what going up would cost its other cells. This is min-sum belief propagation, with a limit
    on each row's bids that rises while the row is broken. The round that broke the fewest rows wins.
    """
    lengths = np.diff(choices.matrix.indptr)
    is_plain = _is_plain(choices.matrix)
    groups = [_Rows(choices, np.flatnonzero(is_plain & (lengths == n)), n) for n in np.unique(lengths[is_plain]) if n]
    cost = choices.cost / np.abs(choices.cost).max()
    prices = cost
    best = cost < 0
    limits = np.ones(len(lengths))
    fewest = choices.broken(best)[is_plain].sum()
    idle = 0
    while fewest and idle < _PATIENCE:
        prices = cost + sum(group.bid(prices, limits) for group in groups)
        broken = choices.broken(prices < 0) & is_plain
        limits += _RISE * broken - _DECAY * (limits - 1)
        idle += 1
        if broken.sum() < fewest:
            best = prices < 0
            fewest = broken.sum()
            idle = 0
    return best
