"""Rows that repeat, overlap or contradict each other, reduced to an independent set."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, mark, stable_order
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.spans import Spans
from pdcal.reading.names import Names, shown_number
from pdcal.resolve.forest import ROUNDING_ERROR, Forest
from pdcal.resolve.mistyped import NEAR, mistyped, near_misses
from pdcal.resolve.repeats import Derived, drop_repeats, like_for_like
from pdcal.resolve.rounding import rounding_limits


@dataclass(frozen=True)
class Rules:
    names: Names
    conflicts: str
    vintage: Ints | None
    """Each row's rank, from oldest to newest."""
    averaged: bool
    """Whether the totals are the user's values times their number of cells."""
    check_dates: bool
    """Whether the cells are days, so that boundaries can nearly meet."""
    unused_key: str | None
    """A column that might have been meant for `by`."""


Revalue = Callable[[Spans], Spans]


class Resolved(NamedTuple):
    spans: Spans
    """The binding ones are independent, and disjoint unless they cross."""
    reported: Spans
    """The rows that stand, as they were reported."""
    problems: list[Problem]
    replay: Callable[[Revalue], Spans]
    """`spans` again, with the same decisions, for rows that are given other values."""


def _as_they_are(spans: Spans, problems: list[Problem]) -> Resolved:
    return Resolved(spans, spans, problems, lambda revalue: revalue(spans))


def _beside(resolved: Resolved, plain: Spans) -> Resolved:
    """Add rows that needed no resolving."""
    if not len(plain):
        return resolved
    spans, reported = (part.join(plain).sorted() for part in resolved[:2])
    return Resolved(
        spans, reported, resolved.problems, lambda revalue: resolved.replay(revalue).join(revalue(plain)).sorted()
    )


def _one_column(spans: Spans, series: Ints) -> None:
    """What follows depends on the values. A fault makes the pipeline bring these series back column by column."""
    if spans.values.shape[1] > 1 and len(series):
        raise SeriesError("", series)


def _trust(spans: Spans, vintage: Ints | None) -> Ints:
    """Shorter spans first, then newer ones."""
    if vintage is None:
        return stable_order(spans.length)
    rank = vintage[spans.row]
    return stable_order(spans.length * (int(rank.max()) + 1) - rank)


def _refuse_rivals(rows: Spans, rules: Rules) -> None:
    """Two binding values for the same days: neither is shorter, so only reconciling can settle it."""
    later = (~(changes(rows.start_key) | changes(rows.stop))).nonzero()[0]
    later = later[~np.isclose(rows.values[later], rows.values[later - 1], rtol=ROUNDING_ERROR, atol=0).all(axis=1)]
    _one_column(rows, rows.series[later])
    if not len(later) or rules.conflicts == "reconcile":
        return
    at = np.where(rows.row[later - 1] < rows.row[later], [later - 1, later], [later, later - 1])
    values = rows.values[at, 0] / (rows.length[later] if rules.averaged else 1)
    cure = "if one restates the other, pass vintage=" if rules.vintage is None else "they have the same vintage"

    def explain(case: int) -> str:
        return (
            f"with {' and '.join(map(shown_number, values[:, case]))}. "
            f"If they are different series, add the column that tells them apart to by=; {cure}."
        )

    raise SeriesError(explain, rows.series[later], rows.row[at[1]], rows.row[at[0]])


def _overrule(forest: Forest, derived: Derived | None, revalue: Revalue) -> Spans:
    """Put the like-for-like spans into the forest, and return all that a reconciliation would have to weigh."""
    if derived is None:
        return forest.spans
    pieces = derived.spans(revalue)
    forest.overrule(pieces.take(derived.rolled_back))
    affected = mark(pieces.series[derived.rolled_back], int(pieces.series[-1]) + 1)
    return forest.spans.join(pieces.take(affected[pieces.series]))


def _settle(forest: Forest, evidence: Spans, rules: Rules) -> tuple[Bools, list[Problem]]:
    """Judge the rows that miss what the others imply, and return those that are given up."""
    rows, given_up = forest.spans, np.zeros(len(forest.spans), dtype=bool)
    spare = (~forest.kept).nonzero()[0] if evidence is rows else np.arange(len(rows))
    misses = rows.values[spare] - forest.implied(spare)
    off = (np.abs(misses) > ROUNDING_ERROR * np.abs(rows.values[spare])).any(axis=1)
    if not off.any():
        return given_up, []
    _one_column(rows, rows.series[spare[off]])
    spare, misses = spare[off], misses[off, 0]
    case, term, sign = forest.terms(rows.take(spare))
    cells = rows.length * 1.0 if rules.averaged else np.ones(len(rows))
    values = rows.values[:, 0] / cells
    members, group = np.append(term, spare), np.append(case, np.arange(len(spare)))
    members, group = members[order := stable_order(group)], group[order]
    real = np.abs(misses) > ROUNDING_ERROR * np.bincount(group, np.abs(rows.values[members, 0]))
    conflict = np.abs(misses) > rounding_limits(values[members], cells[members], group)
    own, implied, names = values[spare], values[spare] - misses / cells[spare], rules.names
    overruled = ~np.isclose(np.bincount(case, sign * rows.values[term, 0]) / cells[spare], implied, rtol=1e-9, atol=0)
    term_rows, edges = rows.row[term], case.searchsorted(np.arange(len(spare) + 1))

    def problem(which: Bools, ending: str, warn: bool = True) -> Problem:
        at = which.nonzero()[0]

        def explain(case: int) -> str:
            i = at[case]
            others = names.rows(sorted(term_rows[edges[i] : edges[i + 1]].tolist()))
            basis = "its parts, which a restatement reached at another time," if overruled[i] else others
            return f"its value is {shown_number(own[i])}, but by {basis} it is {shown_number(implied[i])}. {ending}"

        return Problem(explain, rows.row[spare[at]], rows.series[spare[at]], action="dropped", warn=warn)

    if rules.conflicts == "raise" and conflict.any():
        cure = (
            "If they are different series, add the column that tells them apart to by=. Otherwise pass vintage=, "
            "conflicts='shortest' or conflicts='reconcile'."
        )
        if rules.averaged and (rows.length[spare] > 1).any():
            cure += " Means weigh months alike with grid='M', and by their days with grid='D'."
        refusal = problem(conflict, cure)
        raise SeriesError(refusal.reason, rows.series[spare[conflict]], refusal.rows)
    if rules.conflicts == "reconcile":
        forest.reconcile(evidence.take(mark(rows.series[spare], int(rows.series[-1]) + 1)[evidence.series]))
        fitted = forest.implied(np.arange(len(rows)))[:, 0] / cells
        moved = ~np.isclose(fitted, values, rtol=ROUNDING_ERROR, atol=0)
        return given_up, [_reconciled(rows.take(moved), values[moved], fitted[moved], bool(conflict.any()))]
    given_up[spare[real]] = True
    return given_up, [
        problem(conflict, "The shorter spans win; conflicts='reconcile' would share out the difference."),
        problem(real & ~conflict, "That is within rounding, and the shorter spans win.", warn=False),
    ]


def _reconciled(rows: Spans, before: Floats, after: Floats, warn: bool) -> Problem:
    def explain(case: int) -> str:
        return f"it is reconciled with the rows it overlaps, from {shown_number(before[case])} to {after[case]:.10g}."

    return Problem(explain, rows.row, rows.series, action="changed", warn=warn)


def _check_dates(spans: Spans, suspect: Bools, rules: Rules) -> tuple[Bools, list[Problem]]:
    """Which rows to leave out because their dates seem mistyped."""
    spike, chosen = np.zeros(len(spans), dtype=bool), suspect[spans.series]
    if not chosen.any():
        return spike, []
    rows = spans.take(chosen)
    _one_column(rows, rows.overlapping())
    spike[chosen], problems = mistyped(rows, strict=rules.vintage is not None)
    return spike, problems


def _forgotten_key(pieces: Spans, rules: Rules) -> Problem:
    reason = (
        "rows overlap without being parts of each other, and are taken as one series. If column "
        f"{rules.unused_key} or another tells series apart, name it in by=; if not, pass by=[]."
    )
    return Problem(reason, series=np.unique(pieces.overlapping()), action="kept")


def _untangle(spans: Spans, rules: Rules) -> Resolved:
    """Resolve series that each have overlapping rows."""
    spans, entry, history, problems = drop_repeats(spans, rules.vintage, rules.names)
    if rules.check_dates:
        spike, found = _check_dates(spans, near_misses(spans), rules)
        spans, entry, problems = spans.take(~spike), entry[~spike], problems + found
    binds = spans.binds
    rows = spans.take(binds)
    if not len(rows.overlapping()):
        return _as_they_are(spans, problems)
    _refuse_rivals(rows, rules)
    forest = Forest(rows, _trust(rows, rules.vintage))
    derived = None if history is None else like_for_like(forest, entry[binds], history)
    if derived is not None and not derived.rolled_back.any():
        derived = None
    given_up, found = _settle(forest, _overrule(forest, derived, lambda spans: spans), rules)
    pieces = forest.differences()
    if rules.unused_key is not None:
        problems.append(_forgotten_key(pieces, rules))

    def replay(revalue: Revalue) -> Spans:
        again = Forest(revalue(rows), _trust(rows, rules.vintage))
        evidence = _overrule(again, derived, revalue)
        if rules.conflicts == "reconcile":
            again.reconcile(evidence)
        return again.differences()

    return _beside(Resolved(pieces, rows.take(~given_up), problems + found, replay), spans.take(~binds))


def resolve(spans: Spans, rules: Rules) -> Resolved:
    """Check that overlapping totals agree, settle those that do not, and turn them into their differences."""
    same_series, gap = spans.series[1:] == spans.series[:-1], spans.start[1:] - spans.stop[:-1]
    odd = (same_series & (gap != 0)).nonzero()[0]
    if not len(odd):
        return _as_they_are(spans, [])
    count, series, gap = int(spans.series[-1]) + 1, spans.series[odd], gap[odd]
    tangled = mark(series[gap < 0], count)
    problems = _check_dates(spans, mark(series[gap <= NEAR], count) & ~tangled, rules)[1] if rules.check_dates else []
    if not tangled.any():
        return _as_they_are(spans, problems)
    resolved = _untangle(spans.take(tangled[spans.series]), rules)
    return _beside(resolved._replace(problems=problems + resolved.problems), spans.take(~tangled[spans.series]))
