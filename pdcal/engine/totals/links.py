"""`Links`: the equations that `identities=` and `totals=` set up among a table's series.

Each column of each series is a member here, numbered `series * columns + column`. Members that equations join form a
group.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, is_run_start
from pdcal.core.ranges import Ranges
from pdcal.resolve.block import Block


@dataclass(frozen=True)
class Links:
    """In each equation, the sum of `factor * member` equals `constant`, or is at most that."""

    equation: Ints
    """For each term, in order. An equation's first term is its head: the total, or the first on the left."""
    member: Ints
    factor: Floats
    constant: Floats
    """For each equation, like the next two."""
    is_inequality: Bools
    origin: Ints
    """Its place in `Linking.names`, or -1 for a sum that was found."""

    def __len__(self) -> int:
        return len(self.constant)

    @cached_property
    def first_term(self) -> Ints:
        return is_run_start(self.equation).nonzero()[0]

    @cached_property
    def term_count(self) -> Ints:
        return np.bincount(self.equation, minlength=len(self))

    @property
    def head(self) -> Ints:
        return self.member[self.first_term]

    def terms_of(self, equations: Ints) -> tuple[Ints, Ints]:
        """Every term of the listed equations, as (place in the list, term)."""
        return concatenated_ranges(self.first_term[equations], self.term_count[equations])

    def any_member(self, flags: Bools) -> Bools:
        """The equations that have a flagged member."""
        return np.bincount(self.equation, flags[self.member], len(self)) > 0

    def take(self, chosen: Bools) -> Links:
        kept = chosen[self.equation]
        return Links(
            equation=(chosen.cumsum() - 1)[self.equation[kept]],
            member=self.member[kept],
            factor=self.factor[kept],
            constant=self.constant[chosen],
            is_inequality=self.is_inequality[chosen],
            origin=self.origin[chosen],
        )

    def join(self, other: Links) -> Links:
        return Links(
            np.append(self.equation, other.equation + len(self)),
            np.append(self.member, other.member),
            np.append(self.factor, other.factor),
            np.append(self.constant, other.constant),
            np.append(self.is_inequality, other.is_inequality),
            np.append(self.origin, other.origin),
        )

    def groups(self, member_count: int) -> Ints:
        """Each member's group. One that is in no equation has a group of its own."""
        ends = self.head[self.equation].astype(np.int32), self.member.astype(np.int32)
        graph = sparse.csr_array((np.ones(len(self.member)), ends), shape=(member_count, member_count))
        return csgraph.connected_components(graph, directed=False)[1].astype(np.int64)

    def shared(self, own: Ranges, zero_before: Bools, zero_after: Bools) -> Ranges:
        """For each equation, the time for which all its members are known, which may be none.

        Each is known in its `own` range. With `zero_before` or `zero_after` it is known on that side too.
        """
        start, stop, first = own.start[self.member], own.stop[self.member], self.first_term
        known_start = np.where(zero_before[self.member], np.minimum.reduceat(start, first)[self.equation], start)
        known_stop = np.where(zero_after[self.member], np.maximum.reduceat(stop, first)[self.equation], stop)
        latest_start, earliest_stop = np.maximum.reduceat(known_start, first), np.minimum.reduceat(known_stop, first)
        return Ranges(np.arange(len(self)), latest_start, np.maximum(earliest_stop, latest_start))

    def terms_within(self, equations: Ints, times: Ints, own: Ranges) -> tuple[Ints, Ints]:
        """`terms_of`, without the members whose `own` range lacks the time at which their equation is listed."""
        row, term = self.terms_of(equations)
        within = (times[row] >= own.start[self.member[term]]) & (times[row] < own.stop[self.member[term]])
        return row[within], term[within]


_NONE = np.empty(0, dtype=np.int64)
NO_LINKS = Links(_NONE, _NONE, np.empty(0), np.empty(0), _NONE > 0, _NONE)


def members_of(block: Block) -> Ints:
    """By the block's series and columns."""
    return block.table_series[:, np.newaxis] * block.table_width + block.table_columns
