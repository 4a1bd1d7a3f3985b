"""Searches and grouped sums on numpy arrays. They let one pass serve all the series of a panel."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Selection: TypeAlias = Ints | Bools | slice

ROUNDING_ERROR = 1e-11
"""The relative difference below which two sums of floats count as equal."""


def stable_order(keys: Ints) -> Ints:
    """The stable argsort. Sorting keys with their places packed in is several times quicker, where they fit."""
    bits = len(keys).bit_length()
    least = int(keys.min(initial=0))
    if (int(keys.max(initial=0)) - least).bit_length() + bits > 63:
        return keys.argsort(kind="stable")
    packed = ((keys - least) << bits) | np.arange(len(keys))
    packed.sort()
    return packed & ((1 << bits) - 1)


def is_run_start(values: NDArray[Any]) -> Bools:
    """Mark the first entry of each run of equal values."""
    first = np.empty(len(values), dtype=bool)
    first[:1] = True
    np.not_equal(values[1:], values[:-1], out=first[1:])
    return first


def is_run_end(first: Bools) -> Bools:
    """Mark the last entry of each run, given the first ones."""
    return next_of(first, at_end=True)


def next_of(values: NDArray[Any], at_end: object = 0) -> NDArray[Any]:
    """In each entry's place, the entry after it."""
    result = np.empty_like(values)
    result[:-1], result[-1:] = values[1:], at_end
    return result


def previous_of(values: NDArray[Any], at_start: object = 0) -> NDArray[Any]:
    """In each entry's place, the entry before it."""
    result = np.empty_like(values)
    result[1:], result[:1] = values[:-1], at_start
    return result


def offsets(counts: Ints) -> Ints:
    """Where each of several blocks begins when they are laid end to end, and then their total."""
    result = np.zeros(len(counts) + 1, dtype=np.int64)
    counts.cumsum(out=result[1:])
    return result


def runs(start: Ints, counts: Ints) -> Ints:
    """List `counts[i]` consecutive integers from each `start[i]`."""
    result = (start + counts - counts.cumsum()).repeat(counts)
    result += np.arange(len(result))
    return result


def concatenated_ranges(start: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Return the range's number and the value, for every element of ranges with these starts and lengths."""
    return np.arange(len(counts)).repeat(counts), runs(start, counts)


def occurrences(ordered: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Every place in a sorted array at which a wanted number stands, as (which number, place)."""
    first = ordered.searchsorted(wanted)
    return concatenated_ranges(first, ordered.searchsorted(wanted, side="right") - first)


def locate(ordered: Ints, wanted: Ints) -> Ints:
    """The place of the last number of a sorted array that is not above each wanted one, or -1. All are below 2**53.

    `interp` starts each search where the last one ended, so with the wanted numbers in order it beats `searchsorted`.
    """
    if not 1000 < len(ordered) < 4 * len(wanted):
        return ordered.searchsorted(wanted, side="right") - 1
    at = np.interp(wanted, ordered, np.arange(len(ordered), dtype=float)).astype(np.int64)
    at -= ordered[at] > wanted  # before the first, or rounded up
    return at


def find(ordered: Ints, wanted: Ints) -> tuple[Ints, Bools]:
    """Where each wanted number stands in a sorted array, and whether it is there at all."""
    if not len(ordered):
        return np.zeros(len(wanted), dtype=np.int64), np.zeros(len(wanted), dtype=bool)
    at = np.minimum(ordered.searchsorted(wanted), len(ordered) - 1)
    return at, ordered[at] == wanted


def divide(above: Any, below: Any, otherwise: Any = 0.0) -> Floats:
    """`above / below`, or `otherwise` where that would divide by 0."""
    return np.where(below == 0, otherwise, above / np.where(below == 0, 1, below))


def greatest(values: NDArray[Any], group: Ints, count: int, least: float = 0) -> NDArray[Any]:
    """The largest value in each of `count` groups, but no less than `least`."""
    result = np.full(count, least, dtype=values.dtype)
    np.maximum.at(result, group, values)
    return result


def unit_for(size: Floats) -> Floats:
    """1 for a size whose powers a float holds, and otherwise a power of two near it. Dividing loses no digit."""
    exponent = np.frexp(size)[1]
    return np.ldexp(1.0, np.maximum(exponent - 1, -1001) * (np.abs(exponent) > 160))


def lots(cost: Ints, budget: int) -> list[Ints]:
    """The places of some items, in runs that together cost about `budget` each."""
    firsts = is_run_start((cost.cumsum() - cost) // budget).nonzero()[0].tolist()
    return [np.arange(*edges) for edges in pairwise([*firsts, len(cost)])]


def mask_of(series: Ints, count: int) -> Bools:
    """A flag for each of `count` series, set for those listed."""
    flags = np.zeros(count, dtype=bool)
    flags[series] = True
    return flags


def places(flags: Bools) -> tuple[Ints, Ints]:
    """The rows and columns of a matrix's set flags: `nonzero`, but many times faster where there are few."""
    return np.divmod(flags.ravel().nonzero()[0], flags.shape[1])


def has_value(values: Floats) -> Bools:
    """Which rows of a matrix are not all NaN."""
    return ~np.logical_and.reduce(np.isnan(values), axis=1)


def slice_sums(values: Floats, start: Ints, stop: Ints) -> Floats:
    """`values[start[i]:stop[i]].sum(axis=0)` for every i; no slice may be empty.

    Each slice is added up on its own. Differences of one running total would be quicker, but would
    let a series of 1e12 swamp its neighbour of 1e-3.
    """
    if not len(start):
        return values[:0]
    padded = np.concatenate([values[: stop.max()], values[:1]])
    cuts = np.empty(2 * len(start), dtype=np.int64)
    cuts[::2], cuts[1::2] = start, stop
    return np.add.reduceat(padded, cuts, axis=0)[::2]


def group_sums(values: Floats, group: Ints, count: int) -> Floats:
    """Add up rows of `values` by their sorted `group` numbers. A group without rows gives 0."""
    result = np.zeros((count, *values.shape[1:]))
    if len(group):
        first = is_run_start(group).nonzero()[0]
        result[group[first]] = np.add.reduceat(values, first, axis=0)
    return result
