"""Rows that contradict each other: what is rounding, what is a conflict, and which row gives way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, Bools, Floats, Ints, mark, stable_order
from pdcal.core.problems import Each, Problem, Reason, SeriesError
from pdcal.core.spans import Spans
from pdcal.reading.names import Names
from pdcal.resolve.forest import Forest, open_to_reconciling
from pdcal.resolve.rounding import as_printed, rounding_limits
from pdcal.resolve.rules import Rules, require_one_column

_RIVALS = (
    "with {first:.15g} and {second:.15g}. If they are different series, add the column that tells them apart to by=; "
    "{cure}. If they are separate amounts, such as a bill and its reversal, pass overlap='add'."
)
_MISS = "its value is {value:.15g}, but by {others} it is {implied:.15g}. "
_REFUSED = _MISS + (
    "If they are different series, add the column that tells them apart to by=; if separate amounts, pass "
    "overlap='add'. Figures per share need not add up, and conflicts='shortest' keeps their quarters. Otherwise pass "
    "vintage= or conflicts='reconcile'."
)
_REFUSED_MEANS = _REFUSED + " Means weigh months alike with grid='M', and by their days with grid='D'."
_SHORTER_WIN = _MISS + "The shorter spans win; conflicts='reconcile' would share out the difference."
_SHORTER_WIN_OR_NEWER = _SHORTER_WIN + " If newer rows replace those that they overlap, pass overlap='replace'."
_ESTIMATE_GIVES_WAY = _MISS + "It is an estimate, and gives way to actuals and to estimates for shorter spans."
_WITHIN_ROUNDING = _MISS + "That is within rounding, and the shorter spans win."
_RECONCILED = "it is reconciled with the rows it overlaps, from {before:.15g} to {after:.10g}."


def _divisors(rows: Spans, rules: Rules) -> Floats:
    """What turns each row's total back into the value that the user gave."""
    divisors = rows.length.astype(float) if rules.averaged else np.ones(len(rows))
    if rules.table.ratios is None or rules.columns is None:
        return divisors
    denominators = rules.table.ratios.by_row[rows.row, rules.columns[rows.series]]
    return divisors * np.where(denominators == 0, 1.0, denominators)


def _as_given(values: Floats, rules: Rules) -> Floats:
    return values if rules.table.ratios is None else as_printed(values)


def refuse_rivals(rows: Spans, rules: Rules) -> None:
    """Two binding values for the same days: neither is shorter, so only reconciling can settle it."""
    later = (~rows.opens_a_span()).nonzero()[0]
    later = later[~np.isclose(rows.values[later], rows.values[later - 1], rtol=ROUNDING_ERROR, atol=0).all(axis=1)]
    require_one_column(rows, rows.series[later])
    if not len(later) or rules.conflicts == "reconcile":
        return
    in_order = rows.row[later - 1] < rows.row[later]
    first, second = np.where(in_order, later - 1, later), np.where(in_order, later, later - 1)
    values = rows.values[:, 0] / _divisors(rows, rules)
    cure = "if one restates the other, pass vintage=" if rules.table.vintage is None else "they have the same vintage"
    reason = Reason(_RIVALS, first=values[first], second=values[second], cure=cure)
    raise SeriesError(reason, rows.series[later], rows.row[second], rivals=rows.row[first])


@dataclass(frozen=True)
class _Misses:
    """Rows whose value differs from what other rows imply."""

    at: Ints
    """Their places among the forest's spans."""
    beyond_floats: Bools
    """Whether each miss is more than the error of adding floats."""
    beyond_rounding: Bools
    """And more than rounding the published figures could cause."""
    rows: Spans
    value: Floats
    implied: Floats
    others: Each
    """Names the rows that imply it."""

    def problem(self, chosen: Bools, template: str) -> Problem:
        cases = chosen.nonzero()[0]
        reason = Reason(template, value=self.value, implied=self.implied, others=self.others)
        return Problem(reason, self.rows.row, self.rows.series, action="dropped").take(cases)


def _name_others(names: Names, rows: Ints, first: int, stop: int, rolled_back: bool) -> str:
    if rolled_back:
        return "its parts, which a restatement reached at another time,"
    return names.rows(sorted(rows[first:stop].tolist()))


def _find_misses(forest: Forest, suspects: Ints, rules: Rules) -> _Misses | None:
    rows = forest.spans
    misses = rows.values[suspects] - forest.implied(suspects)
    off = (np.abs(misses) > ROUNDING_ERROR * np.abs(rows.values[suspects])).any(axis=1)
    if not off.any():
        return None
    require_one_column(rows, rows.series[suspects[off]])
    at, misses = suspects[off], misses[off, 0]
    totals, divisors = rows.values[:, 0], _divisors(rows, rules)
    values = totals / divisors

    # Each miss is judged by the rows of its cycle: the row itself, and the terms that add up to the same days.
    case, term, sign = forest.terms(rows.take(at))
    members, cycle = np.append(term, at), np.append(case, np.arange(len(at)))
    order = stable_order(cycle)
    members, cycle = members[order], cycle[order]
    beyond_floats = np.abs(misses) > ROUNDING_ERROR * np.bincount(cycle, np.abs(totals[members]))
    beyond_rounding = np.abs(misses) > rounding_limits(
        _as_given(values[members], rules), np.abs(divisors[members]), cycle
    )

    implied = values[at] - misses / divisors[at]
    rolled_back = ~np.isclose(np.bincount(case, sign * totals[term]) / divisors[at], implied, rtol=1e-9, atol=0)
    edges = case.searchsorted(np.arange(len(at) + 1))
    others = Each(partial(_name_others, rules.table.names, rows.row[term]), edges[:-1], edges[1:], rolled_back)
    return _Misses(at, beyond_floats, beyond_rounding, rows.take(at), values[at], implied, others)


def settle_conflicts(forest: Forest, evidence: Spans, rules: Rules) -> tuple[Bools, list[Problem]]:
    """Judge the rows that miss what the others imply, and return those that are given up.

    `evidence` is the forest's own spans, or more if a restatement was rolled back. Then any row may miss.
    """
    rows, given_up = forest.spans, np.zeros(len(forest.spans), dtype=bool)
    suspects = (~forest.kept).nonzero()[0] if evidence is rows else np.arange(len(rows))
    misses = _find_misses(forest, suspects, rules)
    if misses is None:
        return given_up, []
    estimated = rules.table.estimated
    is_estimate = np.zeros(len(misses.at), dtype=bool) if estimated is None else estimated[misses.rows.row]
    conflict, problems = misses.beyond_rounding & ~is_estimate, []
    if rules.conflicts == "raise" and conflict.any():
        are_means = rules.averaged and (misses.rows.length > 1).any()
        refusal = misses.problem(conflict, _REFUSED_MEANS if are_means else _REFUSED)
        raise SeriesError(refusal.reason, misses.rows.series[conflict], refusal.rows)
    if rules.conflicts == "reconcile":
        affected = mark(misses.rows.series, int(rows.series[-1]) + 1)
        evidence = open_to_reconciling(forest, evidence, estimated)
        forest.reconcile(evidence.take(affected[evidence.series]))
        problems.append(_reconciled(forest, rules, warn=bool(conflict.any())))
        loses = misses.beyond_floats & is_estimate
    else:
        may_be_rebills = rules.table.vintage is not None and rules.table.overlap is None
        problems.append(misses.problem(conflict, _SHORTER_WIN_OR_NEWER if may_be_rebills else _SHORTER_WIN))
        loses = misses.beyond_floats
    given_up[misses.at[loses]] = True
    problems.append(replace(misses.problem(loses & ~misses.beyond_rounding, _WITHIN_ROUNDING), warn=False))
    return given_up, [*problems, misses.problem(is_estimate & misses.beyond_rounding, _ESTIMATE_GIVES_WAY)]


def _reconciled(forest: Forest, rules: Rules, warn: bool) -> Problem:
    rows, divisors = forest.spans, _divisors(forest.spans, rules)
    before, after = rows.values[:, 0] / divisors, forest.implied(np.arange(len(rows)))[:, 0] / divisors
    moved = ~np.isclose(after, before, rtol=ROUNDING_ERROR, atol=0)
    if rules.table.estimated is not None:
        moved &= ~rules.table.estimated[rows.row]
    reason = Reason(_RECONCILED, before=before[moved], after=after[moved])
    return Problem(reason, rows.row[moved], rows.series[moved], action="changed", warn=warn)
