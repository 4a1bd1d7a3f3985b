"""`Links`: the equations that `identities=` and `totals=` set up among a table's series."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_hashable, is_list_like
from scipy import sparse

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, is_run_start, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, PEAK
from pdcal.core.problems import Log, Problem
from pdcal.reading.identities import Identity, read_identities
from pdcal.reading.rows import Rows
from pdcal.reading.totals import KeyTotals, SumsOfParts, find_sums, read_totals, require_labels
from pdcal.solver.sums import components


@dataclass(frozen=True)
class Links:
    """In each equation, the sum of `factor * member` equals `constant`, or is at most that. A member is a series.

    For `pdcal.rake`, it is a cell of the table.
    """

    equation: Ints
    """For each term, in order. An equation's first term is its head: the total, or the first on the left."""
    member: Ints
    factor: Floats
    constant: Floats
    """For each equation, like the next two."""
    is_inequality: Bools
    name: NDArray[np.object_]
    """As a message calls it. It is empty for a sum that was found."""

    @staticmethod
    def of(
        equation: Ints, member: Ints, factor: Any, name: str = "", constant: float = 0, is_inequality: bool = False
    ) -> Links:
        count = equation.max(initial=-1) + 1
        return Links(
            equation,
            member,
            factor + 0.0 * member,
            np.full(count, 1.0 * constant),
            np.full(count, is_inequality),
            np.full(count, name, dtype=object),
        )

    @staticmethod
    def of_identity(identity: Identity, members: Ints, name: str) -> Links:
        """`members` has a row for each equation, and a column for each of the identity's factors."""
        equation = np.arange(len(members)).repeat(members.shape[1])
        factor = np.tile(list(identity.factors.values()), len(members))
        return Links.of(equation, members.ravel(), factor, name, identity.constant, identity.is_inequality)

    @staticmethod
    def of_sums(sums: SumsOfParts, members: Ints, name: str) -> Links:
        """`members` has a row for each entry of the sums' index. Each sum holds in each of its columns."""
        totals = members[sums.total]
        numbers = np.arange(totals.size).reshape(totals.shape)
        equation = np.append(numbers, numbers[sums.owner])
        order = stable_order(equation)
        member = np.append(totals, members[sums.part])[order]
        return Links.of(equation[order], member, np.where(order < totals.size, 1, -1), name)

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
        equation = (chosen.cumsum() - 1)[self.equation[kept]]
        return Links(
            equation,
            self.member[kept],
            self.factor[kept],
            self.constant[chosen],
            self.is_inequality[chosen],
            self.name[chosen],
        )

    def join(self, other: Links) -> Links:
        other = replace(other, equation=other.equation + len(self))
        return Links(*(np.append(getattr(self, own.name), getattr(other, own.name)) for own in fields(self)))

    def matrix(self, member_count: int) -> sparse.csr_array:
        return sparse.csr_array((self.factor, (self.equation, self.member)), shape=(len(self), member_count))

    def groups(self, member_count: int) -> Ints:
        """Each member's group. One that is in no equation has a group of its own."""
        return components(self.matrix(member_count))[1]


NO_LINKS = Links.of(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), 1)


@dataclass(frozen=True)
class Linking:
    """The options `identities=`, `totals=` and `hold=`, checked against a table."""

    identities: list[Identity]
    totals: list[KeyTotals]
    finds_sums: bool
    is_held: Bools
    """For each series, whether `hold=` keeps it from moving."""

    def __bool__(self) -> bool:
        return bool(self.identities or self.totals)

    def has_column(self, column: int) -> bool:
        return bool(self.totals) or any(column in identity.factors for identity in self.identities)

    def names(self) -> list[str]:
        """Of each identity, and then of each key's totals."""
        texts = [f"the identity {identity.text!r}" for identity in self.identities]
        return texts + [f"the total over {totals.key!r}" for totals in self.totals]

    def links(self, rows: Rows, log: Log | None = None) -> Links:
        """One equation for each identity and company that has its items, and for each total and column."""
        found = NO_LINKS
        names = iter(self.names())
        for identity in self.identities:
            company, item = np.meshgrid(np.arange(rows.names.company.max(initial=-1) + 1), list(identity.factors))
            members = rows.names.series_with(company.ravel(), item.ravel()).reshape(item.shape).T
            links = Links.of_identity(identity, members, next(names))
            is_whole = members.min(axis=1) >= 0
            if log is not None:
                lacking = Problem("item_lacking", links.member, equation=links.name[links.equation])
                log.add(lacking.take(~is_whole[links.equation] & (links.member >= 0)))
            found = found.join(links.take(is_whole))
        if not self.totals or rows.names.keys is None:
            return found
        series = np.arange(rows.series_count).reshape(-1, rows.width)
        links = NO_LINKS
        for totals in self.totals:
            links = links.join(Links.of_sums(find_sums([totals], rows.names.keys), series, next(names)))
        links = links.take(~links.any_member(rows.is_ratio | rows.is_kind(PEAK)))  # neither adds up
        kinds = np.array([kind.name for kind in KINDS])[rows.kinds]  # several kinds share a name, and those add up
        for part in links.member[kinds[links.member] != kinds[links.head[links.equation]]]:
            raise CalendarizeError(
                f"totals= adds up {rows.names.keys[part // rows.width]}, of kind {str(kinds[part])!r}, to a total of "
                "another kind. Convert each kind on its own."
            )
        return found.join(links)


def read_linking(options: Mapping[str, Any], rows: Rows, all_series: bool) -> Linking:
    keys, identities, hold = rows.names.keys, options.get("identities"), options.get("hold")
    linking = Linking(
        _read_identities(identities, rows),
        read_totals(options.get("totals"), [] if keys is None else keys.names, "Name each key in by=."),
        identities is None,
        _read_hold(hold, rows, all_series),
    )
    if hold is not None and not linking:
        raise CalendarizeError(
            "hold= keeps a series still while others move to add up. Pass totals= or identities= too."
        )
    for identity in linking.identities:
        series = np.isin(rows.names.item, list(identity.factors)).nonzero()[0]
        company = rows.names.company[series // rows.width]
        kinds = {KINDS[kind].name for kind in np.unique(rows.kinds[series[company == company[:1]]])}
        if rows.is_ratio[series].any() or rows.is_kind(PEAK)[series].any() or len(kinds) > 1:
            raise CalendarizeError(
                f"identities: {identity.text!r} has a ratio of per=, a peak, or a mix of kinds, which do not add up "
                f"over time in the same way. Its kinds are {sorted(kinds)}. Name amounts of one kind."
            )
        if identity.constant and "flow" in kinds:
            raise CalendarizeError(
                f"identities: {identity.text!r} has a constant, and for a flow that would differ between a month and "
                "a year. Make it a column."
            )
    for own in linking.totals if all_series else ():
        require_labels(own, keys.unique(keys.names.index(own.key)))  # type: ignore[union-attr]
        if not len(find_sums([own], keys).total):  # type: ignore[arg-type]
            raise CalendarizeError(
                f"totals[{own.key!r}] finds no parts, since a total and its parts must have the same labels in the "
                "other keys. Leave out of by= a key that only groups the parts, such as their region."
            )
    return linking


def held_labels(hold: Any) -> list[Any]:
    """A tuple is one label, since it is a whole key."""
    return [] if hold is None else list(hold) if is_list_like(hold) and not isinstance(hold, tuple) else [hold]


def labels_to_hold(rows: Rows) -> list[pd.Series[Any]]:
    """Each series' column, its whole key, and each of that key's labels."""
    keys, columns = rows.own_keys, pd.Series(list(rows.names.columns) * rows.key_count, dtype=object)
    of_keys = [] if keys is None else [keys.to_flat_index(), *map(keys.get_level_values, range(keys.nlevels))]
    return [columns, *(pd.Series(own.repeat(rows.width), dtype=object) for own in of_keys)]


def require_held(hold: object, known: Collection[object]) -> None:
    for label in held_labels(hold):
        if isinstance(hold, Mapping) or not is_hashable(label) or label not in known:
            raise CalendarizeError(
                f"hold= takes columns or labels of keys, alone or in a list, and {label!r} is neither. "
                + near_matches(label, [own for own in known if not isinstance(own, tuple)])
            )


def _read_hold(hold: object, rows: Rows, all_series: bool) -> Bools:
    if hold is None:
        return np.zeros(rows.series_count, dtype=bool)
    labels = labels_to_hold(rows)
    if all_series:
        require_held(hold, dict.fromkeys(pd.concat(labels)))
    return np.any([own.isin(held_labels(hold)) for own in labels], axis=0)


def _read_identities(given: object, rows: Rows) -> list[Identity]:
    """In a long table, or one with periods across its columns, the items are labels of a key."""
    try:
        return read_identities(given, rows.names.items)
    except CalendarizeError as cause:
        if rows.own_keys is None or "item" in rows.given:
            raise
        raise CalendarizeError(
            f"{cause} To name the labels of a key, pass item={rows.own_keys.names[-1]!r} to .calendarize(...)."
        ) from None
