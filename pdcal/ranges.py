"""Half-open integer ranges that belong to numbered series, and array arithmetic on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Selection: TypeAlias = Ints | Bools | slice

# Every day number of the years 1 to 9999 is smaller than 2**22 in size.
_POSITION_BITS = 24


def line(series: Ints, position: Ints) -> Ints:
    """Put all series on one number line, so that one sort or search serves a whole panel."""
    return (series << _POSITION_BITS) + position


def stable_order(keys: Ints) -> Ints:
    """The stable argsort. Sorting keys with their places packed in is several times quicker, where they fit."""
    bits = len(keys).bit_length()
    least = int(keys.min(initial=0))
    if (int(keys.max(initial=0)) - least).bit_length() + bits > 63:
        return keys.argsort(kind="stable")
    packed = ((keys - least) << bits) | np.arange(len(keys))
    packed.sort()
    return packed & ((1 << bits) - 1)


def series_of(key: Ints) -> Ints:
    """The series to which each point of that line belongs."""
    return (key + (1 << _POSITION_BITS - 1)) >> _POSITION_BITS


def changes(values: NDArray[Any]) -> Bools:
    """Mark the first entry of each run of equal values."""
    first = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=first[1:])
    return first


def ends_of(first: Bools) -> Bools:
    """Mark the last entry of each run, given the first ones."""
    last = np.ones(len(first), dtype=bool)
    last[:-1] = first[1:]
    return last


def offsets(counts: Ints) -> Ints:
    """Where each of several blocks begins when they are laid end to end, and then their total."""
    result = np.zeros(len(counts) + 1, dtype=np.int64)
    counts.cumsum(out=result[1:])
    return result


def expand(start: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """List `counts[i]` consecutive integers from each `start[i]`, as (i, integer)."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) + (start - offsets(counts)[:-1]).repeat(counts)


def occurrences(ordered: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Every place in a sorted array at which a wanted number stands, as (which number, place)."""
    first = ordered.searchsorted(wanted)
    return expand(first, ordered.searchsorted(wanted, side="right") - first)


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


def mark(series: Ints, count: int) -> Bools:
    """A flag for each of `count` series, set for those listed."""
    flags = np.zeros(count, dtype=bool)
    flags[series] = True
    return flags


def places(flags: Bools) -> tuple[Ints, Ints]:
    """The rows and columns of a matrix's set flags: `nonzero`, but many times faster where there are few."""
    return np.divmod(np.flatnonzero(flags), flags.shape[1])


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
        first = changes(group).nonzero()[0]
        result[group[first]] = np.add.reduceat(values, first, axis=0)
    return result


@dataclass(frozen=True)
class Ranges:
    """Stretches of days, or of a grid's cells: `start` is inside and `stop` is just past the end.

    Methods that look at neighbours expect the ranges sorted by series, then by start.
    """

    series: Ints
    start: Ints
    stop: Ints

    def __len__(self) -> int:
        return len(self.series)

    @property
    def length(self) -> Ints:
        return self.stop - self.start

    @property
    def start_key(self) -> Ints:
        return line(self.series, self.start)

    @property
    def stop_key(self) -> Ints:
        return line(self.series, self.stop)

    def take(self, which: Selection) -> Self:
        if isinstance(which, np.ndarray) and which.dtype == bool:
            if which.all():
                return self
            which = which.nonzero()[0]
        return type(self)(*(None if part is None else part[which] for part in vars(self).values()))  # type: ignore[arg-type]

    def join(self, other: Self) -> Self:
        """These ranges and then the others."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(None if a is None else np.concatenate([a, b]) for a, b in pairs))  # type: ignore[arg-type]

    def order(self) -> Ints | slice:
        """The stable order by series, start and stop."""
        key = self.start_key
        if (key[1:] > key[:-1]).all():
            return slice(None)
        earliest, length = int(self.start.min()), np.maximum(self.length, 0)
        width, depth = int(self.start.max()) - earliest + 1, int(length.max()) + 1
        if (int(self.series.max()) + 1) * width * depth >= 2**63:
            return np.lexsort((self.stop, key))
        return stable_order((self.series * width + self.start - earliest) * depth + length)

    def sorted(self) -> Self:
        return self.take(self.order())

    def overlapping(self) -> Ints:
        """The series, with repeats, in which two ranges overlap."""
        later = self.series[1:]
        return later[(self.start[1:] < self.stop[:-1]) & (later == self.series[:-1])]

    def hull(self) -> Ranges:
        """One range for each series present, from its earliest start to its latest stop."""
        first = changes(self.series).nonzero()[0]
        return Ranges(self.series[first], self.start[first], np.maximum.reduceat(self.stop, first))

    def widened(self, others: Ranges) -> Ranges:
        """These ranges, one for each series, stretched to hold the others, which may be in any order."""
        start, stop = self.start.copy(), self.stop.copy()
        out = others.take((others.start < start[others.series]) | (others.stop > stop[others.series]))
        np.minimum.at(start, out.series, out.start)
        np.maximum.at(stop, out.series, out.stop)
        return Ranges(self.series, start, stop)

    def union(self) -> Ranges:
        """The longest unbroken stretches that the ranges cover."""
        first = np.ones(len(self), dtype=bool)
        first[1:] = self.start_key[1:] > np.maximum.accumulate(self.stop_key)[:-1]
        at = first.nonzero()[0]
        return Ranges(self.series[at], self.start[at], np.maximum.reduceat(self.stop, at))

    def segments(self) -> Ranges:
        """Cut at every start and stop, and keep the pieces that some range covers."""
        keys = np.concatenate([self.start_key, self.stop_key])
        order = keys.argsort(kind="stable")
        depth = np.where(order < len(self), 1, -1).cumsum()
        position = np.concatenate([self.start, self.stop])[order]
        at = ((depth[:-1] > 0) & (position[1:] > position[:-1])).nonzero()[0]
        return Ranges(self.series[order[at] % len(self)], position[at], position[at + 1])

    def cells(self) -> tuple[Ints, Ints]:
        """Every position inside the ranges, as (range, position)."""
        return expand(self.start, self.length)

    def intersect(self, disjoint: Ranges) -> tuple[Ints, Ints, Ranges]:
        """Every overlap with sorted, disjoint ranges, as (own index, their index, shared part)."""
        first = disjoint.stop_key.searchsorted(self.start_key, side="right")
        own, their = expand(first, disjoint.start_key.searchsorted(self.stop_key) - first)
        start = np.maximum(self.start[own], disjoint.start[their])
        return own, their, Ranges(self.series[own], start, np.minimum(self.stop[own], disjoint.stop[their]))
