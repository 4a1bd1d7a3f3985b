"""Restatements that can be converted as they stand, but probably mean a reversal or a change of units."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, ends_of, mark
from pdcal.core.problems import Problem, Reason
from pdcal.resolve.repeats import History, row_names
from pdcal.resolve.rules import Rules

_NEGATES = (
    "it is {other} with the sign changed, and takes its place. If it reverses that row, pass overlap='add'. "
    "Otherwise overlap='same' confirms this reading."
)
_RESCALED = (
    "it restates {before:.15g} as {after:.15g}, which looks like a change of units or a stock split, but other rows "
    "have not changed with it. Put all the rows in the same units; or, if it is a true restatement, drop {other}."
)


def odd_restatements(history: History, rules: Rules) -> list[Problem]:
    at = history.restates.nonzero()[0]
    before, after = history.values(at - 1), history.values(at)
    rescaled = at[_is_rescaling(before, after, splits=rules.table.overlap != "replace")]
    problems = _restating(history, _in_two_units(history, rescaled), _RESCALED, rules)
    if rules.table.overlap != "same":
        problems += _restating(history, at[after == -before], _NEGATES, rules)
    return problems


def _restating(history: History, entries: Ints, template: str, rules: Rules) -> list[Problem]:
    if not len(entries):
        return []
    old, new = history.spans(entries - 1), history.spans(entries)
    cells = new.length if rules.averaged else 1
    other = row_names(old.row, rules.table)
    reason = Reason(template, before=old.values[:, 0] / cells, after=new.values[:, 0] / cells, other=other)
    return [Problem(reason, new.row, new.series, action="kept")]


def _is_rescaling(before: Floats, after: Floats, splits: bool) -> Bools:
    """Whether a value changed by a power of ten from 100, or by a split's factor: 1.5, 2, 3 and so on up to 50."""
    alike = before * after > 0
    lesser = np.where(alike, np.minimum(np.abs(before), np.abs(after)), 1.0)
    factor = np.where(alike, np.maximum(np.abs(before), np.abs(after)), 1.0) / lesser
    powers = np.log10(factor)
    in_units = (powers > 1.9) & (np.abs(powers - np.rint(powers)) < 0.05)
    split = np.where(factor < 1.75, 1.5, np.rint(factor))
    to_the_cent = np.minimum(0.005 / lesser, 0.1) + 0.002
    return in_units | (splits & (factor <= 51) & (np.abs(factor / split - 1) <= to_the_cent))


def _in_two_units(history: History, rescaled: Ints) -> Ints:
    """The rescaled entries that leave their series in two units. If all its rows changed alike, all is well."""
    if not len(rescaled):
        return rescaled
    spans, opens_span = history.spans(), ~history.restates
    span_number, count = opens_span.cumsum() - 1, int(spans.series[-1]) + 1
    stayed = (ends_of(opens_span) & ~mark(span_number[rescaled], len(spans))[span_number]).nonzero()[0]
    at = rescaled[mark(spans.series[stayed], count)[spans.series[rescaled]]]
    if not len(at):
        return at
    series = spans.series[at]

    # One alone may be the correction of a slip. It is suspect if it moves away from the nearest row that stayed.
    following = np.minimum(stayed.searchsorted(at), len(stayed) - 1)
    previous = stayed[following - 1]
    neighbour = np.where((previous < at) & (spans.series[previous] == series), previous, stayed[following])
    sizes = np.log(np.maximum(np.abs(spans.values[:, 0]) / spans.length, 1e-300))
    moves_away = np.abs(sizes[at] - sizes[neighbour]) > np.abs(sizes[at - 1] - sizes[neighbour])

    # Several are suspect if a row that stayed was last published before them.
    oldest_that_stayed = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(oldest_that_stayed, spans.series[stayed], history.until[stayed])
    several = np.bincount(series)[series] > 1
    return at[moves_away | (several & (oldest_that_stayed[series] < history.since[at]))]
