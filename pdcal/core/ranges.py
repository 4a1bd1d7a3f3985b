"""Half-open integer ranges that belong to numbered series."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pdcal.core.arrays import (
    Bools,
    Floats,
    Ints,
    Selection,
    concatenated_ranges,
    find,
    greatest,
    is_run_end,
    is_run_start,
    mask_of,
    next_of,
    occurrences,
    offsets,
    previous_of,
    runs,
    stable_order,
)

FAR = 1 << 22
"""Every day number of the years 1 to 9999 is smaller than this in size."""
MISSING = -FAR
"""Stands for a date that is absent or unreadable. It sorts before every real day."""

_POSITION_BITS = 24

R = TypeVar("R", bound="Ranges")


def panel_key(series: Ints, position: Ints | int) -> Ints:
    """Put all series on one number line, so that one sort or search serves a whole panel."""
    return (series << _POSITION_BITS) + position


def series_of(key: Ints) -> Ints:
    """The series to which each point of that line belongs."""
    return (key + (1 << _POSITION_BITS - 1)) >> _POSITION_BITS


@dataclass(frozen=True)
class Ranges:
    """Stretches of days, or of a grid's cells: `start` is inside and `stop` is just past the end.

    Methods that look at neighbours expect the ranges sorted by series, then by start.
    """

    series: Ints
    start: Ints
    stop: Ints

    @staticmethod
    def numbered(start: Ints, stop: Ints) -> Ranges:
        """One for each series."""
        return Ranges(np.arange(len(start)), start, stop)

    def __len__(self) -> int:
        return len(self.series)

    @property
    def length(self) -> Ints:
        return self.stop - self.start

    @property
    def sides(self) -> Ints:
        """A row of the starts, and one of the stops."""
        return np.array([self.start, self.stop])

    @property
    def start_key(self) -> Ints:
        return panel_key(self.series, self.start)

    @property
    def stop_key(self) -> Ints:
        return panel_key(self.series, self.stop)

    @property
    def is_first(self) -> Bools:
        """Of its series, like `is_last`."""
        return is_run_start(self.series)

    @property
    def is_last(self) -> Bools:
        return is_run_end(self.is_first)

    @property
    def firsts(self) -> Ints:
        """The place of each series' first range."""
        return self.is_first.nonzero()[0]

    def nonempty(self) -> Self:
        return self.take(self.length > 0)

    def take(self, which: Selection) -> Self:
        """Some of the ranges, with every field that a subclass adds."""
        if isinstance(which, np.ndarray) and which.dtype == bool:
            if which.all():
                return self
            which = which.nonzero()[0]
        parts: list[Any] = []
        for part in vars(self).values():
            if isinstance(part, np.ndarray) and isinstance(which, np.ndarray):
                parts.append(part.take(which, axis=0))  # three times as fast as an index
            else:
                parts.append(None if part is None else part[which])
        return type(self)(*parts)

    def join(self, *others: Self) -> Self:
        """These ranges and then the others. Where only some have an optional field, it is 0 in the rest."""
        parts: list[Any] = []
        for name in vars(self):
            own = [getattr(each, name) for each in (self, *others)]
            given = next((field for field in own if field is not None), None)
            if isinstance(given, np.ndarray):
                own = [
                    np.zeros(len(each), given.dtype) if field is None else field
                    for each, field in zip((self, *others), own, strict=True)
                ]
            parts.append(
                None if given is None else sparse.vstack(own, "csr") if sparse.issparse(given) else np.concatenate(own)
            )
        return type(self)(*parts)

    def of_series(self, series: Ints) -> Self:
        """The ranges of the listed series, which may repeat, and are numbered from 0 in that order."""
        if len(series) and (series[1:] - series[:-1] == 1).all():  # a view takes no memory
            own = self.take(slice(*self.series.searchsorted([series[0], series[-1] + 1])))
            return replace(own, series=own.series - series[0]) if series[0] else own
        number, at = occurrences(self.series, series)
        return replace(self.take(at), series=number)

    def renumbered(self, series: Ints) -> Self:
        """Given the new number of each series."""
        return replace(self, series=series[self.series])

    def moved(self, of_start: Ints | int, of_stop: Ints | int) -> Self:
        """With so much added to each side."""
        return replace(self, start=self.start + of_start, stop=self.stop + of_stop)

    def within(self, limits: Ranges) -> Self:
        """Cut to one range for each series. Those that lie outside it become empty."""
        start, stop = limits.start[self.series], limits.stop[self.series]
        return replace(self, start=self.start.clip(start, stop), stop=self.stop.clip(start, stop))

    def order(self) -> Ints | slice:
        """The stable order by series, start and stop."""
        key = self.start_key
        if (key[1:] > key[:-1]).all():
            return slice(None)
        earliest, length = int(self.start.min()), np.maximum(self.length, 0)
        width = int(self.start.max()) - earliest + 1
        depth = int(length.max()) + 1
        if (int(self.series.max()) + 1) * width * depth >= 2**63:
            return np.lexsort((self.stop, key))
        return stable_order((self.series * width + self.start - earliest) * depth + length)

    def sorted(self) -> Self:
        return self.take(self.order())

    def overlapping(self) -> Ints:
        """The series, with repeats, in which two ranges overlap."""
        later = self.series[1:]
        return later[(self.start[1:] < self.stop[:-1]) & (later == self.series[:-1])]

    def overlaps_earlier(self) -> Bools:
        """Which ranges start before an earlier one of their series has stopped."""
        overlaps = np.zeros(len(self), dtype=bool)
        overlaps[1:] = self.start_key[1:] < np.maximum.accumulate(self.stop_key)[:-1]
        return overlaps

    def overlaps_another(self) -> Bools:
        overlaps = self.overlaps_earlier()
        overlaps[:-1] |= self.stop_key[:-1] > self.start_key[1:]
        return overlaps

    def meets_previous(self) -> Bools:
        """Which ranges start just where the one before stops, while neither overlaps any other."""
        is_alone = ~self.overlaps_another()
        return (self.start_key == previous_of(self.stop_key)) & is_alone & previous_of(is_alone)

    def opens_a_span(self) -> Bools:
        """Marks the first of each run of ranges with the same series, start and stop."""
        return is_run_start(self.start_key) | is_run_start(self.stop)

    def shifts(self) -> Ints:
        """With the ranges' cells laid end to end, what to add to a cell of each range to find its place."""
        return offsets(self.length)[:-1] - self.start

    def observed_range(self) -> Ranges:
        """One range for each series present, from its earliest start to its latest stop."""
        if len(self) and self.series[0] == self.series[-1]:
            return Ranges(self.series[:1], self.start[:1], self.stop.max(keepdims=True))
        opens_series = self.is_first
        first = opens_series.nonzero()[0]
        if self._any_lies_within_another(opens_series):
            stop = np.maximum.reduceat(self.stop, first)
        else:
            stop = self.stop[next_of(first, at_end=len(self)) - 1]
        return Ranges(self.series[first], self.start[first], stop)

    def _any_lies_within_another(self, opens_series: Bools) -> bool:
        return bool(((self.stop[1:] < self.stop[:-1]) & ~opens_series[1:]).any())

    def counts(self) -> Ints:
        """How many ranges each series present has."""
        first = self.firsts
        return next_of(first, at_end=len(self)) - first

    def sum_by_series(self, values: NDArray[Any], count: int = 0) -> NDArray[Any]:
        """Add up an entry for each range. There is a total for `count` series, or up to the last one present."""
        return np.bincount(self.series, values, count)

    def any_by_series(self, flags: Bools, count: int) -> Bools:
        """Which of `count` series have a range that is flagged."""
        return mask_of(self.series[flags], count)

    def widened(self, others: Ranges) -> Ranges:
        """These ranges, one for each series, stretched to hold the others, which may be in any order."""
        start, stop = self.start.copy(), self.stop.copy()
        np.minimum.at(start, others.series, others.start)
        np.maximum.at(stop, others.series, others.stop)
        return Ranges(self.series, start, stop)

    def union(self) -> Ranges:
        """The longest unbroken stretches that the ranges cover."""
        first, furthest = self.is_first, self.stop
        if self._any_lies_within_another(first):
            furthest = np.maximum.accumulate(self.stop_key) - panel_key(self.series, 0)
        first[1:] |= self.start[1:] > furthest[:-1]
        at = first.nonzero()[0]
        return Ranges(self.series[at], self.start[at], furthest[next_of(at, at_end=len(self)) - 1])

    def covers(self, others: Ranges) -> Bools:
        """Which of the others lie wholly in these."""
        return covered_length(self.union(), others) == others.length

    def meets(self, others: Ranges) -> Bools:
        """Which of the others share anything with these."""
        return covered_length(self.union(), others) > 0

    def segments(self) -> Ranges:
        """Cut at every start and stop, and keep the pieces that some range covers."""
        keys = np.concatenate([self.start_key, self.stop_key])
        order = keys.argsort(kind="stable")
        depth = np.where(order < len(self), 1, -1).cumsum()
        position = np.concatenate([self.start, self.stop])[order]
        at = np.flatnonzero((depth[:-1] > 0) & (position[1:] > position[:-1]))
        return Ranges(self.series[order[at] % len(self)], position[at], position[at + 1])

    def is_among(self, others: Ranges) -> Bools:
        """Which of the ranges are also among the others."""
        starts, number = np.unique(others.start_key, return_inverse=True)
        first, has_start = find(starts, self.start_key)
        return has_start & np.isin(panel_key(first, self.length), panel_key(number, others.length))

    def cells(self) -> tuple[Ints, Ints]:
        """Every position inside the ranges, as (range, position)."""
        return concatenated_ranges(self.start, self.length)

    def single_cells(self) -> Ranges:
        """Every position inside the ranges, as a range of its own."""
        position = runs(self.start, self.length)
        return Ranges(self.series.repeat(self.length), position, position + 1)

    def intersect(self, disjoint: Ranges) -> tuple[Ints, Ints, Ranges]:
        """Every overlap with sorted, disjoint ranges, as (own index, their index, shared part)."""
        first = disjoint.stop_key.searchsorted(self.start_key, side="right")
        own, their = concatenated_ranges(first, disjoint.start_key.searchsorted(self.stop_key) - first)
        start = np.maximum(self.start[own], disjoint.start[their])
        return own, their, Ranges(self.series[own], start, np.minimum(self.stop[own], disjoint.stop[their]))


def covered_length(cover: Ranges, ranges: Ranges) -> Ints:
    """How many days, or cells, of each range lie in the sorted, disjoint `cover`."""
    if not len(cover) or not len(ranges):
        return np.zeros(len(ranges), dtype=np.int64)
    one_for_each_series = cover.is_first.all() and len(cover) > max(cover.series[-1], ranges.series.max(initial=0))
    if one_for_each_series:
        start = np.maximum(ranges.start, cover.start[ranges.series])
        return np.maximum(np.minimum(ranges.stop, cover.stop[ranges.series]) - start, 0)
    starts, length = cover.start_key, cover.length
    before = offsets(length)

    def up_to(key: Ints) -> Ints:
        at = np.maximum(starts.searchsorted(key, side="right") - 1, 0)
        return before[at] + np.clip(key - starts[at], 0, length[at])

    return up_to(ranges.stop_key) - up_to(ranges.start_key)


def outside(runs: Ranges, series_count: int) -> Ranges:
    """All the time of every series that is not in the sorted, disjoint runs."""
    before = Ranges(runs.series, np.where(runs.is_first, -FAR, np.roll(runs.stop, 1)), runs.start)
    last_stop = greatest(runs.stop, runs.series, series_count, -FAR)
    return before.join(Ranges.numbered(last_stop, np.full(series_count, FAR))).sorted()


def widen(segments: Ranges, solved_range: Ranges) -> Ranges:
    """Give every uncovered cell to the nearest segment."""
    halfway = (segments.stop[:-1] + segments.start[1:]) // 2
    start = np.where(segments.is_first, solved_range.start[segments.series], np.append(0, halfway))
    stop = np.where(segments.is_last, solved_range.stop[segments.series], np.append(halfway, 0))
    return Ranges(segments.series, start, stop)


def touching(ranges: Ranges, others: Ranges) -> tuple[Ints, Ints]:
    """The pairs that overlap, as (own index, their index) in order of the first. The others may overlap each other."""
    segments = others.segments()
    their, their_segment, _ = others.intersect(segments)
    own, own_segment, _ = ranges.intersect(segments)
    order = their_segment.argsort(kind="stable")
    pair, at = occurrences(their_segment[order], own_segment)
    return np.divmod(np.unique(own[pair] * len(others) + their[order[at]]), len(others))


def joined(parts: Sequence[R]) -> R:
    """One or more sets of ranges, end to end."""
    return parts[0].join(*parts[1:])


def joined_ranges(parts: Iterable[Ranges]) -> Ranges:
    """Some ranges end to end, without any further fields."""
    fields = [[own.series, own.start, own.stop] for own in parts]
    return Ranges(*np.concatenate([np.empty((3, 0), dtype=np.int64), *fields], axis=1))


def interpolate(keys: Floats, values: NDArray[Any], series: Ints, position: Ints) -> Floats:
    """Straight lines through each series' values at its sorted `panel_key`s, and level beyond its first and last."""
    own = series_of(keys.astype(np.int64))
    first = own.searchsorted(series)
    last = own.searchsorted(series, "right") - 1
    return np.interp(panel_key(series, position).clip(keys[first], keys[last]), keys, values)
