"""`totals=`: which keys stand for the sum of which others."""

from __future__ import annotations

import graphlib
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Ints, find, is_run_start
from pdcal.core.errors import CalendarizeError

_FORM = "Write totals={'province': 'Canada'}, or for a hierarchy {'province': {'Canada': ['East', 'West'], ...}}."


class KeyTotals(NamedTuple):
    """What `totals=` says of one key."""

    key: Hashable
    children: dict[Hashable, list[Hashable] | None]
    """Of each parent. None stands for all the key's other labels."""

    def labels(self) -> list[Hashable]:
        named = [label for parent, own in self.children.items() for label in [parent, *(own or [])]]
        return list(dict.fromkeys(named))


class SumsOfParts(NamedTuple):
    """Each sum says that one entry of an index is the total of some others."""

    total: Ints
    """For each sum, the total's place in the index."""
    key: Ints
    """For each sum, the place in `totals=` of the key that it runs over."""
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
    for label in totals.labels():
        if label not in known:
            advice = near_matches(label, present.dropna().tolist())
            raise CalendarizeError(f"totals[{totals.key!r}] names {label!r}, which is not in the table. {advice}")


def find_sums(totals: list[KeyTotals], index: pd.MultiIndex) -> SumsOfParts:
    """The sums that the distinct entries of an index can form. A total with none of its parts forms none."""
    found = [np.empty((3, 0), dtype=np.int64)]
    for number, own in enumerate(totals):
        level = index.names.index(own.key)
        label, labels = pd.factorize(index.get_level_values(level), use_na_sentinel=False)
        code_of = {name: code for code, name in enumerate(labels.tolist())}
        rest = _other_levels(index, level)
        for parent in own.children:
            total = np.flatnonzero(label == code_of.get(parent, -1))
            total = total[rest[total].argsort()]
            part = _parts(own, parent, rest[total], _Entries(label, rest, code_of))
            found.append(np.array([np.full(len(part), number), total[rest[total].searchsorted(rest[part])], part]))
    key, total, part = np.hstack(found)
    order = np.lexsort((part, total, key))
    key = key[order]
    total = total[order]
    part = part[order]
    first = is_run_start(key) | is_run_start(total)
    return SumsOfParts(total[first], key[first], part, first.cumsum() - 1)


class _Entries(NamedTuple):
    label: Ints
    """Each entry's label in the key, as a code."""
    rest: Ints
    """A number for each combination of the other levels."""
    code_of: dict[Hashable, int]


def _other_levels(index: pd.MultiIndex, level: int) -> Ints:
    rest = np.zeros(len(index), dtype=np.int64)
    for other, codes in enumerate(index.codes):
        if other != level:
            rest = pd.factorize(rest * (len(index.levels[other]) + 1) + codes + 1)[0]
    return rest


def _parts(totals: KeyTotals, parent: Hashable, wanted: Ints, entries: _Entries) -> Ints:
    """A parent's parts among the entries whose `rest` is wanted. Where a subtotal is absent, its own parts stand in."""
    is_wanted = find(wanted, entries.rest)[1]
    children = totals.children[parent]
    if children is None:
        return np.flatnonzero(is_wanted & (entries.label != entries.code_of.get(parent, -1)))
    codes = [entries.code_of.get(child, -1) for child in children]
    parts = [np.flatnonzero(is_wanted & np.isin(entries.label, codes))]
    for child, code in zip(children, codes, strict=True):
        if child in totals.children:
            parts.append(_parts(totals, child, np.setdiff1d(wanted, entries.rest[entries.label == code]), entries))
    return np.concatenate(parts)
