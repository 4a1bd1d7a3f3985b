"""`Links`: the equations that `identities=` and `totals=` set up among a table's series.

Each column of each series is a member here, numbered `series * columns + column`. Members that equations join form a
group.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pdcal.core.arrays import Bools, Floats, Ints, changes, expand, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.reading.identities import Identity, read_identities
from pdcal.reading.table import Table
from pdcal.reading.totals import KeyTotals, find_sums, read_totals, require_labels
from pdcal.resolve.block import Block


@dataclass(frozen=True)
class Linking:
    """The two options, checked."""

    identities: list[Identity]
    totals: list[KeyTotals]

    def __bool__(self) -> bool:
        return bool(self.identities or self.totals)

    def has_column(self, column: int) -> bool:
        return bool(self.totals) or any(column in identity.factors for identity in self.identities)

    def names(self) -> list[str]:
        """Of each identity, and then of each key's totals."""
        texts = [f"the identity {identity.text!r}" for identity in self.identities]
        return texts + [f"the total over {totals.key!r}" for totals in self.totals]


def read_linking(identities: object, totals: object, table: Table, all_series: bool) -> Linking:
    keys, columns = table.names.keys, list(table.values.columns)
    key_names = [] if keys is None else list(keys.names)
    linking = Linking(read_identities(identities, columns), read_totals(totals, key_names, "Name each key in by=."))
    for identity in linking.identities:
        kinds = {table.kinds[column] for column in identity.factors}
        if table.ratios is not None and np.isin(table.ratios.member % len(columns), list(identity.factors)).any():
            raise CalendarizeError(f"identities: {identity.text!r} has a ratio of per= in it. Name only amounts.")
        if table.is_peak()[:, list(identity.factors)].any():
            raise CalendarizeError(f"identities: {identity.text!r} has a peak in it, and peaks do not add up.")
        if len(kinds) > 1:
            raise CalendarizeError(
                f"identities: {identity.text!r} mixes the kinds {sorted(kinds)}, which do not add up over time in the "
                "same way. Name columns of one kind."
            )
        if identity.constant and "flow" in (kinds if table.series_kinds is None else table.all_kinds):
            raise CalendarizeError(
                f"identities: {identity.text!r} has a constant, and for a flow that would differ between a month and "
                "a year. Make it a column."
            )
    if all_series and keys is not None:
        for own in linking.totals:
            require_labels(own, keys.get_level_values(key_names.index(own.key)).unique())
    return linking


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
    """Its place in `Linking.names`."""

    def __len__(self) -> int:
        return len(self.constant)

    @cached_property
    def first_term(self) -> Ints:
        return changes(self.equation).nonzero()[0]

    @cached_property
    def term_count(self) -> Ints:
        return np.bincount(self.equation, minlength=len(self))

    @property
    def head(self) -> Ints:
        return self.member[self.first_term]

    def terms_of(self, equations: Ints) -> tuple[Ints, Ints]:
        """Every term of the listed equations, as (place in the list, term)."""
        return expand(self.first_term[equations], self.term_count[equations])

    def any_member(self, flags: Bools) -> Bools:
        """The equations that have a flagged member."""
        return np.bincount(self.equation, flags[self.member], len(self)) > 0

    def take(self, chosen: Bools) -> Links:
        kept = chosen[self.equation]
        by_term = (chosen.cumsum() - 1)[self.equation[kept]], self.member[kept], self.factor[kept]
        return Links(*by_term, self.constant[chosen], self.is_inequality[chosen], self.origin[chosen])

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

    def shared(self, own: Ranges, begins_there: Bools, ends_there: Bools) -> Ranges:
        """For each equation, the time for which all its members are known, which may be none.

        Each is known in its `own` range. Before that it is 0 if its life begins there, and likewise after.
        """
        start, stop, first = own.start[self.member], own.stop[self.member], self.first_term
        known_start = np.where(begins_there[self.member], np.minimum.reduceat(start, first)[self.equation], start)
        known_stop = np.where(ends_there[self.member], np.maximum.reduceat(stop, first)[self.equation], stop)
        latest_start, earliest_stop = np.maximum.reduceat(known_start, first), np.minimum.reduceat(known_stop, first)
        return Ranges(np.arange(len(self)), latest_start, np.maximum(earliest_stop, latest_start))

    def terms_within(self, equations: Ints, times: Ints, own: Ranges) -> tuple[Ints, Ints]:
        """`terms_of`, without the members whose `own` range lacks the time at which their equation is listed."""
        row, term = self.terms_of(equations)
        within = (times[row] >= own.start[self.member[term]]) & (times[row] < own.stop[self.member[term]])
        return row[within], term[within]


def members_of(block: Block) -> Ints:
    """By the block's series and columns."""
    return block.table_series[:, np.newaxis] * block.table_width + block.table_columns


def find_links(linking: Linking, table: Table) -> Links:
    parts = [_of_identity(identity, origin, table) for origin, identity in enumerate(linking.identities)]
    if linking.totals:
        totals = _of_totals(linking, table)
        is_ratio = table.is_ratio(np.arange(table.series_count * len(table.kinds)))
        parts.append(totals.take(~totals.any_member(is_ratio | table.is_peak().ravel())))  # neither adds up
    return reduce(Links.join, parts, _pairs(np.empty((0, 2), dtype=np.int64)))


def paired_links(table: Table, leaders: list[int | None]) -> Links:
    """Each ratio with its denominator, and each column with the one that it follows. These only form groups."""
    first = np.arange(table.series_count)[:, np.newaxis] * len(leaders)
    pairs = [np.empty((0, 2), dtype=np.int64)]
    pairs += [first + np.array([column, leader]) for column, leader in enumerate(leaders) if leader is not None]
    if table.ratios is not None:
        pairs.append(np.column_stack([table.ratios.member, table.ratios.denominator]))
    return _pairs(np.concatenate(pairs))


def _pairs(members: Ints) -> Links:
    count = len(members)
    by_term = np.arange(count).repeat(2), members.ravel(), np.ones(2 * count)
    return Links(*by_term, np.zeros(count), np.zeros(count, dtype=bool), np.zeros(count, dtype=np.int64))


def _of_identity(identity: Identity, origin: int, table: Table) -> Links:
    """One equation for each series."""
    count = table.series_count
    columns = sorted(identity.factors, key=lambda column: column not in identity.left)
    series = np.arange(count).repeat(len(columns))
    return Links(
        equation=series,
        member=series * len(table.kinds) + np.tile(columns, count),
        factor=np.tile([identity.factors[column] for column in columns], count),
        constant=np.full(count, identity.constant),
        is_inequality=np.full(count, identity.is_inequality),
        origin=np.full(count, origin),
    )


def _of_totals(linking: Linking, table: Table) -> Links:
    """One equation for each total and column."""
    assert table.names.keys is not None
    sums, width = find_sums(linking.totals, table.names.keys), len(table.kinds)
    count = len(sums.total)
    owner, series = np.append(np.arange(count), sums.owner), np.append(sums.total, sums.part)
    if table.series_kinds is not None:
        kinds = np.where(table.series_kinds == "cumulative", "flow", table.series_kinds)
        for part in sums.part[kinds[sums.part] != kinds[sums.total[sums.owner]]][:1]:
            raise CalendarizeError(
                f"totals= adds up {table.names.keys[part]}, of kind {str(kinds[part])!r}, to a total of another kind. "
                "Convert each kind on its own."
            )
    factor = np.append(np.ones(count), -np.ones(len(sums.part)))
    equation = (owner[:, np.newaxis] * width + np.arange(width)).ravel()
    order = stable_order(equation)
    return Links(
        equation=equation[order],
        member=(series[:, np.newaxis] * width + np.arange(width)).ravel()[order],
        factor=factor.repeat(width)[order],
        constant=np.zeros(count * width),
        is_inequality=np.zeros(count * width, dtype=bool),
        origin=len(linking.identities) + sums.key.repeat(width),
    )
