"""Variances in linear time: `a' M^-1 a` for many vectors a, without forming `M^-1` or solving once for each.

With the unknowns in order of time, the factors of `M = L U` are banded, and

    a' M^-1 a = x' y,    where U' x = a and L y = a.

Both are forward substitutions. Cut them anywhere: the earlier rows reach the later ones only through what they have
subtracted from a few pending rows. So the later part of `x' y` is a small bilinear form in those amounts. That form is
a corner of the inverse of the later factors, and Takahashi's recursion finds it from the end backwards (Takahashi,
Fagan and Chen 1973; for L and U, Erisman and Tinney 1975). Here it steps a block of unknowns at a time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from pdcal.core.arrays import Floats, Ints, concatenated_ranges

BLOCK_SIZE = 96
"""Smaller blocks spend their time in Python, and larger ones in multiplying zeros."""


class _Members:
    """For each block, a sorted list of the items whose range of blocks includes it."""

    def __init__(self, first_block: Ints, last_block: Ints, block_count: int) -> None:
        self._item_count = len(first_block)
        item, block = concatenated_ranges(first_block, np.maximum(last_block + 1 - first_block, 0))
        self._keys = np.sort(block * self._item_count + item)
        self._items = self._keys % self._item_count
        self._edges = self._keys.searchsorted(np.arange(block_count + 2) * self._item_count)

    def of(self, block: int) -> Ints:
        return self._items[self._edges[block] : self._edges[block + 1]]

    def place(self, block: Ints, item: Ints) -> Ints:
        """Where each item stands in its block's list."""
        return self._keys.searchsorted(block * self._item_count + item) - self._edges[block]


class _Entries:
    """Entries of a sparse matrix, grouped by block, with rows and columns that count within their block."""

    def __init__(self, block: Ints, row: Ints, column: Ints, value: Floats, block_count: int) -> None:
        order = block.argsort(kind="stable")
        self._row = row.astype(np.int32)[order]
        self._column = column.astype(np.int32)[order]
        self._value = value[order]
        self._edges = block[order].searchsorted(np.arange(block_count + 1))

    def write(self, block: int, dense: Floats) -> None:
        own = slice(self._edges[block], self._edges[block + 1])
        dense[self._row[own], self._column[own]] = self._value[own]


class _Response(NamedTuple):
    """What some right-hand sides become in one block."""

    solved: Floats
    """The block's part of the solution."""
    passed_on: Floats
    """What they add to the rows that are pending after the block."""


class _Substitution:
    """Forward substitution with one lower triangular factor, a block at a time."""

    def __init__(self, factor: sparse.coo_array, loads: sparse.coo_array, active: _Members, block_count: int) -> None:
        self._size = size = factor.shape[0]
        row = factor.row.astype(np.int64)
        column = factor.col.astype(np.int64)
        first_column = np.arange(size)
        np.minimum.at(first_column, row, column)
        # A row is pending at the start of a block if an earlier block has touched it, and it is not yet solved.
        self._pending = _Members(first_column // BLOCK_SIZE + 1, np.arange(size) // BLOCK_SIZE, block_count)
        block = column // BLOCK_SIZE
        self._factor = _Entries(block, self._row_in(block, row), column % BLOCK_SIZE, factor.data, block_count)

        row = loads.col % BLOCK_SIZE
        block = loads.col.astype(np.int64) // BLOCK_SIZE
        self._loads = _Entries(block, row, active.place(block, loads.row), loads.data, block_count)

    def _row_in(self, block: Ints, row: Ints) -> Ints:
        """A block's dense matrices have its own rows, and then those that are pending after it."""
        local = row - block * BLOCK_SIZE
        later = np.flatnonzero(local >= BLOCK_SIZE)
        local[later] = BLOCK_SIZE + self._pending.place(block[later] + 1, row[later])
        return local

    def responses(self, block: int, load_count: int) -> tuple[_Response, _Response]:
        """The responses to a unit in each row that is pending before the block, and to each load's entries in it."""
        before, after = self._pending.of(block), self._pending.of(block + 1)
        width = min(BLOCK_SIZE, self._size - block * BLOCK_SIZE)
        factor = np.zeros((width + len(after), width), order="F")
        self._factor.write(block, factor)
        right = np.zeros((len(factor), len(before) + load_count), order="F")
        right[self._row_in(np.full(len(before), block), before), np.arange(len(before))] = 1.0
        self._loads.write(block, right[:, len(before) :])

        solved = blas.dtrsm(1.0, factor[:width], right[:width], lower=True)
        passed_on = right[width:] - factor[width:] @ solved
        units, loads = slice(len(before)), slice(len(before), None)
        return _Response(solved[:, units], passed_on[:, units]), _Response(solved[:, loads], passed_on[:, loads])


def _carried(values: Floats, from_loads: Ints, to_loads: Ints) -> Floats:
    """The columns of `values` for another sorted list of loads, with zeros for those that are new."""
    _, old, new = np.intersect1d(from_loads, to_loads, assume_unique=True, return_indices=True)
    carried = np.zeros((len(values), len(to_loads)))
    carried[:, new] = values[:, old]
    return carried


def inverse_forms(
    lower: sparse.coo_array, upper: sparse.coo_array, lower_loads: sparse.coo_array, upper_loads: sparse.coo_array
) -> Floats:
    """`(U'^-1 a)' (L^-1 b)` for each row a of `upper_loads` and the same row b of `lower_loads`.

    The two differ only in the order of their entries, since pivoting has reordered the rows of L.
    """
    load_count, block_count = lower_loads.shape[0], -(-lower.shape[0] // BLOCK_SIZE)
    first_block = np.full(load_count, block_count)
    last_block = np.full(load_count, -1)
    for loads in (lower_loads, upper_loads):
        np.minimum.at(first_block, loads.row, loads.col // BLOCK_SIZE)
        np.maximum.at(last_block, loads.row, loads.col // BLOCK_SIZE)
    active = _Members(first_block, last_block, block_count)
    for_x = _Substitution(upper.T, upper_loads, active, block_count)
    for_y = _Substitution(lower, lower_loads, active, block_count)

    # If p and q are pending in the two substitutions, the blocks done so far add to load i's x'y:
    #     p' corner q + p' by_x[:, i] + q' by_y[:, i] + forms[i]
    forms = np.zeros(load_count)
    corner: Floats = np.zeros((0, 0))
    by_x: Floats = np.zeros((0, 0))
    by_y: Floats = np.zeros((0, 0))
    for block in reversed(range(int(first_block.min()), block_count)):
        own = active.of(block)
        by_x = _carried(by_x, active.of(block + 1), own)
        by_y = _carried(by_y, active.of(block + 1), own)
        unit_x, load_x = for_x.responses(block, len(own))
        unit_y, load_y = for_y.responses(block, len(own))

        later_by_x = corner @ load_y.passed_on + by_x
        later_by_y = corner.T @ load_x.passed_on + by_y
        inside = (load_x.solved * load_y.solved).sum(axis=0)
        forms[own] += inside + (load_x.passed_on * later_by_x).sum(axis=0) + (load_y.passed_on * by_y).sum(axis=0)
        by_x = unit_x.solved.T @ load_y.solved + unit_x.passed_on.T @ later_by_x
        by_y = unit_y.solved.T @ load_x.solved + unit_y.passed_on.T @ later_by_y
        corner = unit_x.solved.T @ unit_y.solved + unit_x.passed_on.T @ corner @ unit_y.passed_on
    return forms
