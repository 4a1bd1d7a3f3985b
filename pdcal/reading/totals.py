"""`totals=`: which keys stand for the sum of which others."""

from __future__ import annotations

import graphlib
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Ints, greatest, is_run_start
from pdcal.core.errors import CalendarizeError

_FORM = "Write totals={'province': 'Canada'}, or for a hierarchy {'province': {'Canada': ['East', 'West'], ...}}."


class KeyTotals(NamedTuple):
    """What `totals=` says of one key."""

    key: Hashable
    children: dict[Hashable, list[Hashable] | None]
    """Of each parent. None stands for all the key's other labels."""


class SumsOfParts(NamedTuple):
    """Each sum says that one entry of an index is the total of some others."""

    total: Ints
    """For each sum, the total's place in the index."""
    part: Ints
    """The places of the parts, in order of sum."""
    owner: Ints
    """The sum that each part belongs to."""


def read_totals(given: object, key_names: Sequence[Hashable], cure: str) -> list[KeyTotals]:
    """`cure` says how to make something a key."""
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise CalendarizeError(f"totals= takes a dict by key. {_FORM}")
    for key in given:
        if key not in key_names:
            known = [name for name in key_names if name is not None]
            advice = f"{near_matches(key, known)} " if known else ""
            raise CalendarizeError(f"totals names {key!r}, which is not a key. {advice}{cure}")
    return [KeyTotals(key, _children(key, own)) for key, own in given.items()]


def _children(key: Hashable, given: object) -> dict[Hashable, list[Hashable] | None]:
    if not isinstance(given, Mapping):
        return {_label(key, given): None}
    children: dict[Hashable, list[Hashable]] = {}
    pending = list(given.items())
    while pending:
        parent, own = pending.pop(0)
        listed = list(own) if isinstance(own, list | tuple | set | pd.Index | np.ndarray) else [own]
        labels = []
        for entry in listed:
            if isinstance(entry, Mapping):  # children that have children of their own
                labels += list(entry)
                pending += [item for item in entry.items() if _has_children(item[1])]
            else:
                labels.append(_label(key, entry))
        if parent in children or not labels or len(set(labels)) < len(labels):
            raise CalendarizeError(f"totals[{key!r}] must list the parts of {parent!r} once, and each one once.")
        children[parent] = labels
    if not children:
        raise CalendarizeError(f"totals[{key!r}] is empty. {_FORM}")
    try:
        parts_first = list(graphlib.TopologicalSorter(children).static_order())
    except graphlib.CycleError as error:
        raise CalendarizeError(f"totals[{key!r}] makes {error.args[1][0]!r} a part of itself. Correct it.") from None
    below: dict[Hashable, list[Hashable]] = {}
    for parent in parts_first:
        below[parent] = [label for child in children.get(parent, []) for label in [child, *below[child]]]
        repeated = [label for label, count in Counter(below[parent]).items() if count > 1]
        if repeated:
            raise CalendarizeError(f"totals[{key!r}] counts {repeated[0]!r} twice in {parent!r}. List it once.")
    return dict(children)


def _has_children(given: object) -> bool:
    return given is not None and not (isinstance(given, list | tuple | Mapping) and not given)


def _label(key: Hashable, given: object) -> Hashable:
    if given is None or not isinstance(given, Hashable):
        raise CalendarizeError(f"totals[{key!r}] has {given!r} where one label belongs. {_FORM}")
    return given


def require_labels(totals: KeyTotals, present: pd.Index) -> None:
    """`present` has the key's distinct labels in the whole table."""
    known = set(present.tolist())
    for label in (label for parent, parts in totals.children.items() for label in [parent, *(parts or [])]):
        if label not in known:
            advice = near_matches(label, present.dropna().tolist())
            raise CalendarizeError(f"totals[{totals.key!r}] names {label!r}, which is not in the table. {advice}")


def find_sums(totals: list[KeyTotals], index: pd.MultiIndex) -> SumsOfParts:
    """The sums that the distinct entries of an index can form. A total with none of its parts forms none."""
    found = [np.empty((3, 0), dtype=np.int64)]
    for number, own in enumerate(totals):
        found += [np.stack([np.full_like(part, number), total, part]) for total, part in _pairs(own, index)]
    pairs = np.hstack(found)
    key, total, part = pairs[:, np.lexsort(pairs[::-1])]
    first = is_run_start(key) | is_run_start(total)
    return SumsOfParts(total[first], part, first.cumsum() - 1)


def _pairs(totals: KeyTotals, index: pd.MultiIndex) -> Iterator[tuple[Ints, Ints]]:
    """For each parent, the places of its parts in the index, each beside that of its total."""
    level = index.names.index(totals.key)
    label, labels = pd.factorize(index.get_level_values(level), use_na_sentinel=False)
    code_of = {name: code for code, name in enumerate(labels.tolist())}
    rest = combinations(index, set(range(index.nlevels)) - {level})

    def has_label(*names: Hashable) -> Bools:
        return np.isin(label, [code_of.get(name, -1) for name in names])

    def parts_of(parent: Hashable, is_wanted: Bools) -> Bools:
        """Among the wanted entries. Where a subtotal is absent, its own parts stand in."""
        children = totals.children[parent]
        if children is None:
            return is_wanted & ~has_label(parent)
        is_part = is_wanted & has_label(*children)
        for child in children:
            if child in totals.children:
                is_part |= parts_of(child, is_wanted & (place_of(child) < 0))
        return is_part

    def place_of(name: Hashable) -> Ints:
        """For each entry, the place of the one with this label and the same others, or -1."""
        own = np.flatnonzero(has_label(name))
        return greatest(own, rest[own], len(rest), -1)[rest]

    for parent in totals.children:
        total = place_of(parent)
        part = np.flatnonzero(parts_of(parent, total >= 0))
        yield total[part], part


def combinations(index: pd.MultiIndex, levels: Iterable[int]) -> Ints:
    """For each entry, a number for its combination of labels in some levels."""
    number = np.zeros(len(index), dtype=np.int64)
    for level in levels:
        number = pd.factorize(number * (len(index.levels[level]) + 1) + index.codes[level] + 1)[0]
    return number
