"""Rows that contradict each other: what is rounding, what is a conflict, and which row gives way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, Bools, Floats, Ints, mark, offsets
from pdcal.core.problems import Each, Problem, Reason, SeriesError
from pdcal.core.spans import Spans
from pdcal.reading.names import Names
from pdcal.resolve.forest import Forest
from pdcal.resolve.restatements import LikeForLike, evidence_to_reconcile
from pdcal.resolve.rounding import as_printed, beyond_rounding
from pdcal.resolve.rules import Rules, require_one_column

_RIVALS = (
    "with {first:.15g} and {second:.15g}. If they are different series, add the column that tells them apart to by=; "
    "{cure}. If they are separate amounts, such as a bill and its reversal, pass overlap='add'."
)
_MISS = "its value is {value:.15g}, but by {others} it is {implied}. "
_MAY_BE_NO_FLOW = (
    " This value is of their size, so they may not be amounts that add up: for a balance pass kind='stock', for a "
    "margin or a rate per=, and for an average kind='mean'."
)
_MAY_BE_A_RATIO = " For a margin or a rate, say with per= what it is a ratio to."
_MAY_BE_A_REBILL = " If newer rows replace those that they overlap, as rebills do, pass overlap='replace'."
_MAY_BE_RESTATED = " To keep this value whole, drop the rows within it; they can still serve as pattern=."
_LONGEST_BILL = 160
"""In days. Longer rows are likely to be filings, whose quarters `overlap="replace"` would cancel."""
_REFUSED = (
    "its value is {value:.15g}, but by {others} it is {implied}.{other_kinds} If they are different series, add the "
    "column that tells them apart to by=; if separate amounts, pass overlap='add'. Figures per share need not add up, "
    "and conflicts='shortest' keeps their quarters. Otherwise pass vintage= or conflicts='reconcile'."
)
_REFUSED_MEANS = (
    _REFUSED + _MAY_BE_A_RATIO + " Means weigh months alike with grid='M', and by their days with grid='D'."
)
_SHORTER_WIN = _MISS + "The shorter spans win; conflicts='reconcile' would share out the difference."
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


def refuse_rivals(rows: Spans, rules: Rules) -> None:
    """Two binding values for the same days: neither is shorter, so only reconciling can resolve it."""
    later = (~rows.opens_a_span()).nonzero()[0]
    if not len(later):
        return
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
    implied: Each
    """In words, what the other rows imply."""
    like_its_parts: Bools
    """Whether each value lies among those of the rows that should add up to it, as a balance or a margin does."""
    others: Each
    """Names the rows that imply it."""

    def problem(self, chosen: Bools, template: str) -> Problem:
        cases = chosen.nonzero()[0]
        other_kinds = Each(_offer_other_kinds, self.like_its_parts)
        reason = Reason(template, value=self.value, implied=self.implied, others=self.others, other_kinds=other_kinds)
        return Problem(reason, self.rows.row, self.rows.series, action="dropped").take(cases)


def _offer_other_kinds(like_its_parts: bool) -> str:
    return _MAY_BE_NO_FLOW if like_its_parts else ""


def _name_others(names: Names, rows: Ints, first: int, stop: int, rolled_back: bool) -> str:
    if rolled_back:
        return "its parts, which a restatement reached at another time,"
    return names.rows(sorted(rows[first:stop].tolist()))


def _show_implied(implied: float, value: float, is_quotient: bool) -> str:
    """A quotient's digits never end. It gets five, or as many as its whole part has or as tell it from the value."""
    digits = min(max(5, len(f"{abs(implied):.0f}")), 15) if is_quotient else 15
    while digits < 15 and f"{implied:.{digits}g}" == f"{value:.{digits}g}":
        digits += 1
    return f"{implied:.{digits}g}"


def _lie_among(values: Floats, terms: Floats, sign: Floats, edges: Ints) -> Bools:
    """Whether each value is within 1% of the range of its terms, where those are several and all added."""
    first, slack = edges[:-1], 0.01 * np.abs(values)
    least, most = np.minimum.reduceat(terms, first), np.maximum.reduceat(terms, first)
    is_a_sum = (np.diff(edges) > 1) & (np.minimum.reduceat(sign, first) > 0)
    one_sign = (least > 0) | (most < 0)  # among gains and losses, a sum may well lie between its terms
    return is_a_sum & one_sign & (values >= least - slack) & (values <= most + slack)


def _find_misses(forest: Forest, rules: Rules, any_row: bool) -> _Misses | None:
    """Among the rows that the forest left out or, with `any_row`, among them all."""
    rows = forest.spans
    suspects = slice(None) if any_row else (~forest.kept).nonzero()[0]
    given = rows.values[suspects]
    misses = given - forest.implied(suspects)
    off = np.flatnonzero((np.abs(misses) > ROUNDING_ERROR * np.abs(given)).any(axis=1))
    if not len(off):
        return None
    at, misses = np.arange(len(rows))[suspects][off], misses[:, 0][off]
    missing = rows.take(at)
    require_one_column(rows, missing.series)
    totals, divisors = rows.values[:, 0], _divisors(rows, rules)

    # Each miss is judged by the rows of its cycle: the row itself, and the terms that add up to the same days.
    case, term, sign = forest.implied_by(at)
    members, cycle = np.append(term, at), np.append(case, np.arange(len(at)))
    beyond_floats = np.abs(misses) > ROUNDING_ERROR * np.bincount(cycle, np.abs(totals[members]))
    printed: Floats = totals[members] / divisors[members]
    if rules.table.ratios is not None:
        printed = as_printed(printed)
    is_conflict = beyond_rounding(misses, printed, np.abs(divisors[members]), cycle)

    value = totals[at] / divisors[at]
    implied = value - misses / divisors[at]
    sum_of_terms = np.bincount(case, sign * totals[term]) / divisors[at]
    rolled_back = np.abs(sum_of_terms - implied) > 1e-9 * np.abs(implied)
    edges = offsets(np.bincount(case))
    others = Each(partial(_name_others, rules.table.names, rows.row[term]), edges[:-1], edges[1:], rolled_back)
    in_words = Each(_show_implied, implied, value, divisors[at] != 1)
    like_its_parts = _lie_among(value, printed[: len(term)], sign, edges) & (not rules.averaged)
    return _Misses(at, beyond_floats, is_conflict, missing, value, in_words, like_its_parts, others)


def _are_means(misses: _Misses, rules: Rules) -> bool:
    return rules.averaged and bool((misses.rows.length > 1).any())


def _refusal(misses: _Misses, conflict: Bools, rules: Rules) -> SeriesError:
    refusal = misses.problem(conflict, _REFUSED_MEANS if _are_means(misses, rules) else _REFUSED)
    return SeriesError(refusal.reason, misses.rows.series[conflict], refusal.rows)


def _shorter_win(misses: _Misses, conflict: Bools, rules: Rules) -> list[Problem]:
    """A problem for each likely cause, so that the warning shows an example of each."""
    table, template = rules.table, _SHORTER_WIN + (_MAY_BE_A_RATIO if _are_means(misses, rules) else "")
    is_long = table.names.stop[misses.rows.row] - table.names.start[misses.rows.row] > _LONGEST_BILL
    may_be_newer = table.vintage is not None and table.overlap is None
    problems = []
    for of_length, cure in ((~is_long, _MAY_BE_A_REBILL), (is_long, _MAY_BE_RESTATED)):
        chosen, ending = conflict & of_length, cure if may_be_newer else ""
        problems.append(misses.problem(chosen & misses.like_its_parts, template + _MAY_BE_NO_FLOW + ending))
        problems.append(misses.problem(chosen & ~misses.like_its_parts, template + ending))
    return problems


def resolve_conflicts(forest: Forest, rolled_back: LikeForLike | None, rules: Rules) -> tuple[Bools, list[Problem]]:
    """Judge the rows that miss what the others imply, and return those that are given up.

    Only rows outside the forest can miss, unless a restatement was rolled back.
    """
    rows, given_up = forest.spans, np.zeros(len(forest.spans), dtype=bool)
    misses = _find_misses(forest, rules, any_row=rolled_back is not None)
    if misses is None:
        return given_up, []
    estimated = rules.table.estimated
    is_estimate = np.zeros(len(misses.at), dtype=bool) if estimated is None else estimated[misses.rows.row]
    conflict, problems = misses.beyond_rounding & ~is_estimate, []
    if rules.conflicts == "raise" and conflict.any():
        raise _refusal(misses, conflict, rules)
    if rules.conflicts == "reconcile":
        affected = mark(misses.rows.series, int(rows.series[-1]) + 1)
        evidence = evidence_to_reconcile(forest, rolled_back, estimated)
        forest.reconcile(evidence.take(affected[evidence.series]))
        problems.append(_reconciled(forest, rules, warn=bool(conflict.any())))
        loses = misses.beyond_floats & is_estimate
    else:
        problems += _shorter_win(misses, conflict, rules)
        loses = misses.beyond_floats
    given_up[misses.at[loses]] = True
    problems.append(replace(misses.problem(loses & ~misses.beyond_rounding, _WITHIN_ROUNDING), warn=False))
    return given_up, [*problems, misses.problem(is_estimate & misses.beyond_rounding, _ESTIMATE_GIVES_WAY)]


def _reconciled(forest: Forest, rules: Rules, warn: bool) -> Problem:
    rows, divisors = forest.spans, _divisors(forest.spans, rules)
    before, after = rows.values[:, 0] / divisors, forest.implied()[:, 0] / divisors
    moved = ~np.isclose(after, before, rtol=ROUNDING_ERROR, atol=0)
    if rules.table.estimated is not None:
        moved &= ~rules.table.estimated[rows.row]
    reason = Reason(_RECONCILED, before=before[moved], after=after[moved])
    return Problem(reason, rows.row[moved], rows.series[moved], action="changed", warn=warn)
