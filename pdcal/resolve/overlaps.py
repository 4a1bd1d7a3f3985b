"""Rows that measure the same thing: repeats and restatements are dropped, and the rest are subtracted from each other.

A year was filed as 460 and its first nine months as 330, so the last quarter is 130. If only the year is later
restated to 400, the newest figures would put the whole restatement into that quarter. So figures are subtracted
like for like, and the 330 and the 130 then share the restatement.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pdcal.core.arrays import (
    ROUNDING_ERROR,
    Bools,
    Floats,
    Ints,
    concatenated_ranges,
    is_run_end,
    is_run_start,
    mask_of,
    offsets,
    previous_of,
    slice_sums,
    stable_order,
)
from pdcal.core.forest import Forest, Terms
from pdcal.core.kinds import FLOW, YEAR_TO_DATE
from pdcal.core.problems import ROWS_NAMED, Log
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.meanings import are_per_share
from pdcal.reading.rows import Rows
from pdcal.resolve.rounding import as_printed, beyond_rounding

Conflicts: TypeAlias = Literal["raise", "shortest", "reconcile"]
Sizes: TypeAlias = Callable[[Ranges], Floats]
"""What each value is multiplied by to give a total: a mean's number of months or days, and otherwise 1."""

_LOOSE_MISS = 0.1
"""Of a total and its parts together: how far figures per share and such may miss before that is worth a warning."""


class History(NamedTuple):
    """An entry for each successive value of every span."""

    entries: Spans
    """The newest row that has the value."""
    since: Ints
    until: Ints
    """The first and last vintages that reported it."""
    restates: Bools
    """Whether the entry before is an earlier value of the same span."""
    stands: Bools
    """Whether it has its span's newest vintage."""


def span_numbers(spans: Ranges) -> Ints:
    """One number for the rows of a series that have the same days."""
    return spans.opens_a_span().cumsum() - 1


def history_of(spans: Spans, vintage: Ints | None, log: Log) -> History:
    opens_span = spans.opens_a_span()
    rank = np.zeros_like(spans.row) if vintage is None else vintage[spans.row]
    claims = [spans.value] if spans.variance is None else [spans.value, spans.variance]
    span, closes_span = opens_span.cumsum() - 1, is_run_end(opens_span)
    order = np.arange(len(spans))
    repeated = np.flatnonzero(~opens_span | ~closes_span)
    order[repeated] = repeated[np.lexsort([key[repeated] for key in (*claims, rank, span)])]
    spans, rank = spans.take(order), rank[order]

    opens_entry = np.logical_or.reduce([opens_span, *(is_run_start(claim[order]) for claim in claims)])
    closes_entry = is_run_end(opens_entry)
    newest = closes_span.nonzero()[0][span]
    is_old = rank < rank[newest]
    is_restated = is_old & (spans.value != spans.value[newest])
    repeat = "duplicate" if vintage is None else "filed_again"
    log.add(
        spans.problem("restated", is_restated, winner=spans.row[newest]),
        spans.problem(repeat, (is_old | ~closes_entry) & ~is_restated, winner=spans.row[newest]),
    )
    return History(
        spans.take(closes_entry), rank[opens_entry], rank[closes_entry], ~opens_span[opens_entry], ~is_old[closes_entry]
    )


def _factors(spans: Spans, rows: Rows) -> Floats:
    """What turns each value back into the one that the user gave: a ratio's denominator, and otherwise 1."""
    if rows.ratios is None:
        return np.ones(len(spans))
    factor = rows.ratios.factor[spans.row, spans.series % rows.width]
    return np.where(factor == 0, 1.0, factor)


def refuse_rivals(spans: Spans, rows: Rows, log: Log) -> None:
    """Two values for the same days that must both be met. Neither is shorter, so only reconciling can resolve it."""
    is_rival = ~spans.opens_a_span()
    if is_rival.any():
        value = spans.value / _factors(spans, rows)
        is_rival &= ~np.isclose(spans.value, previous_of(spans.value), rtol=ROUNDING_ERROR, atol=0)
        code = "rival_values" if rows.vintage is None else "rival_values_of_one_vintage"
        log.add(
            spans.problem(code, is_rival, value=value, other=previous_of(spans.row), other_value=previous_of(value))
        )


def _in_step(terms: Terms, history: History) -> Ints:
    """The terms' entries in the history, after each restated one has gone back as far as it must.

    It goes back to its earlier value as long as it overlaps a term that is out of step: one that has not been published
    since the restatement, and was not restated with it. An estimate never goes back, however old the actuals are.
    """
    entry, entries = terms.span.copy(), history.entries
    restates = history.restates & ~entries.marked("estimated")
    count, own = np.bincount(terms.owner), restates[entry].nonzero()[0]
    pair, other = concatenated_ranges(offsets(count)[terms.owner[own]], count[terms.owner[own]])
    own = own[pair]
    start = entries.start[entry]
    stop = entries.stop[entry]
    overlap = (own != other) & (start[own] < stop[other]) & (start[other] < stop[own])
    own, other = own[overlap], other[overlap]
    while True:
        mine, theirs = entry[own], entry[other]
        published_since = history.until[theirs] >= history.since[mine]
        restated_together = restates[theirs] & (history.since[theirs] > history.until[mine - 1])
        too_new = restates[mine] & ~published_since & ~restated_together
        if not too_new.any():
            return entry
        entry -= mask_of(own[too_new], len(entry))


def _reconciled(pieces: Spans, sums: sparse.csr_array, evidence: Spans) -> Spans:
    """Move the pieces so that their `sums` miss the evidence least in squares. Pieces that are in no sum stay."""
    held = sparse.diags_array(1.0 * (abs(sums).sum(axis=0) == 0))
    solve = splu((sums.T @ sums + held).tocsc()).solve
    value = pieces.value + solve(sums.T @ (evidence.value - sums @ pieces.value))
    if pieces.terms is None or evidence.terms is None:
        return replace(pieces, value=value)
    moves = solve((sums.T @ (evidence.terms - sums @ pieces.terms)).toarray())
    return replace(pieces, value=value, terms=pieces.terms + sparse.csr_array(moves))


class Subtraction:
    """The pieces that some overlapping rows leave, and what becomes of the rows that do not fit them."""

    def __init__(self, history: History, chosen: Ints, rows: Rows, sizes: Sizes) -> None:
        """`chosen` are the places of the rows in the history."""
        self.spans = spans = history.entries.take(chosen)
        self._rows, self._size, self._history, self._chosen = rows, sizes(spans), history, chosen
        # Actuals come before estimates, then the shorter before the longer, and then the newer before the older.
        merit = spans.length + spans.marked("estimated") * spans.length.max()
        self._forest = forest = Forest(spans, stable_order(merit * (history.until.max() + 1) - history.until[chosen]))
        owner, term, sign = forest.terms(forest.pieces)
        entry = _in_step(Terms(owner, chosen[term], sign), history)
        self._is_rolled_back = mask_of(spans.series[term[entry != chosen[term]]], rows.series_count)
        """For each series."""
        self._published, self._restated = (
            np.minimum.reduceat(own[entry], is_run_start(owner).nonzero()[0])
            for own in (history.until, history.since * history.restates)
        )
        """For each piece: when its terms were last published, and when restated or else 0. The oldest counts."""
        self._has_several_terms = np.bincount(owner) > 1
        self._piece_size = sizes(forest.pieces)

        like = replace(spans.take(forest.source), start=forest.pieces.start, stop=forest.pieces.stop)
        weight = sign * self._size[term] / self._piece_size[owner]
        pieces = history.entries.combined(like, owner, entry, weight)
        # 0.3 - 0.1 - 0.2 is not quite 0 in floats, and must not pass for a loss.
        noise = 4e-15 * np.bincount(owner, np.abs(weight * history.entries.value[entry]))
        self.pieces = replace(pieces, value=np.where(np.abs(pieces.value) > noise, pieces.value, 0.0))

    def _implied(self, which: Ints) -> Floats:
        """What the pieces say that some of the rows should hold."""
        return slice_sums(self.pieces.value * self._piece_size, *self._forest.pieces_in(which)) / self._size[which]

    def settle(self, conflicts: Conflicts | None, log: Log) -> Spans:
        """Judge the rows that miss what the others imply, and return those that stand.

        Only rows outside the forest can miss, unless a restatement was rolled back.
        """
        spans, size, rows = self.spans, self._size, self._rows
        factor = _factors(spans, rows)
        at = np.flatnonzero(~self._forest.kept | self._is_rolled_back[spans.series])
        miss = spans.value[at] - self._implied(at)
        is_off = np.abs(miss) > ROUNDING_ERROR * np.abs(spans.value[at])
        if not is_off.any():
            return spans
        at, miss, missing = at[is_off], miss[is_off], spans.take(at[is_off])

        # Each miss is judged by the rows of its cycle: the row itself, and the terms that add up to the same days.
        case, term, _ = self._forest.terms(missing)
        member = np.append(term, at)
        cycle = np.append(case, np.arange(len(at)))
        gross = np.bincount(cycle, np.abs(spans.value * size)[member])
        total_miss = np.abs(miss * size[at])
        beyond_floats = total_miss > ROUNDING_ERROR * gross
        printed = spans.value[member] if rows.ratios is None else as_printed((spans.value / factor)[member])
        is_conflict = beyond_rounding(total_miss, printed, np.abs(size * factor)[member], cycle)
        is_estimate = missing.marked("estimated")

        others = np.full((len(at), ROWS_NAMED + 1), -1)
        rank = np.arange(len(case)) - case.searchsorted(case)
        others[case, np.minimum(rank, ROWS_NAMED)] = spans.row[term]
        implied = missing.value - miss
        problem = partial(
            missing.problem, value=missing.value / factor[at], implied=implied / factor[at], others=others
        )
        of_actuals, loses = is_conflict & ~is_estimate, beyond_floats
        if conflicts == "reconcile":
            self._reconcile(mask_of(missing.series, rows.series_count), bool(of_actuals.any()), log)
            loses = beyond_floats & is_estimate
        else:
            is_restated = self._forest.kept[at]
            refuses = np.full(len(at), conflicts != "shortest")
            is_statements = rows.measure is not None
            if conflicts is None and (rows.vintage is not None or is_statements):
                is_loose = np.False_ if rows.measure is None else rows.measure[missing.series] != "money"
                is_loose &= total_miss < _LOOSE_MISS * gross
                # Figures per share need not add up, and only a reader's are sure to be on one basis.
                adds_up = ~is_loose & (is_statements | ~are_per_share(rows.names)[missing.series])
                wins = self._share_out(at, miss, of_actuals & adds_up, log)
                is_routine = of_actuals & ~wins & (is_loose | ((missing.length < 350) & is_statements))
                log.add(problem("routine_miss", is_routine))
                of_actuals = of_actuals & ~wins & ~is_routine
                loses = loses & ~wins
                # A year that is the size of one of its quarters is a balance or a mean.
                count = np.bincount(case)
                refuses = (count > 2) & (np.abs(missing.value * count / implied - 1) < 0.3)
                refuses &= adds_up & rows.is_assumed[missing.series] & ~self._history.restates[self._chosen[at]]
            log.add(
                problem("shorter_rows_win", of_actuals & ~is_restated & ~refuses),
                problem("conflict", of_actuals & ~is_restated & refuses),
                problem("restated_alone", of_actuals & is_restated & ~refuses),
                problem("restated_alone_refused", of_actuals & is_restated & refuses),
            )
        log.add(
            problem("within_rounding", loses & ~is_conflict),
            problem("estimate_gives_way", is_estimate & is_conflict),
        )
        return spans.take(~mask_of(at[loses], len(spans)))

    def _share_out(self, at: Ints, miss: Floats, is_conflict: Bools, log: Log) -> Bools:
        """A total wins over its older parts, which share its `miss` by their sizes. Returns which totals do.

        That takes a flow. If all its parts are older, they must have met its earlier figure, if it had one. If some are
        not, it must have been restated.
        """
        history, rows, spans, entry = self._history, self._rows, self.spans, self._chosen[at]
        order = np.lexsort((-spans.stop, spans.start_key))
        is_outer = mask_of(order[~spans.take(order).overlaps_earlier()], len(spans))[at]
        first, stop = self._forest.pieces_in(at)
        total, part = concatenated_ranges(first, stop - first)
        restates = history.restates[entry]
        is_older = self._published[part] < history.since[entry[total]]
        is_older &= ~restates[total] | (self._restated[part] <= history.until[entry[total] - 1])
        older = np.bincount(total, is_older, len(at))
        totals, span = spans.take(at), (~history.restates).cumsum()
        implied = np.full(span[-1] + 1, np.nan)
        implied[span[entry]] = totals.value - miss
        was_met = np.bincount(span, np.isclose(history.entries.value, implied[span], rtol=0.002))[span[entry]] > 0
        implied = implied[span[entry]]
        was_met |= self._forest.kept[at]  # one of them was derived from it
        is_near = np.abs(miss) < np.abs(implied) / 2
        wins = np.where(older == stop - first, np.where(restates, was_met, is_near), restates & is_near)
        wins &= (
            is_conflict & is_outer & (older > 0) & (rows.is_kind(FLOW, YEAR_TO_DATE) & ~rows.is_ratio)[totals.series]
        )
        if not wins.any():
            return wins
        total, part, is_older = (own[wins[total]] for own in ((wins.cumsum() - 1)[total], part, is_older))
        pieces = self.pieces
        totals = totals.take(wins)
        count = len(pieces)
        size = (np.abs(pieces.value[part]) + 1e-300) * is_older
        own, every = np.arange(len(totals)), np.arange(count)
        misses = pieces.join(totals).combined(
            totals, np.append(own, total), np.append(count + own, part), np.append(own * 0 + 1.0, -np.ones(len(part)))
        )
        shares = np.append(np.ones(count), size / np.bincount(total, size)[total])
        self.pieces = pieces.join(misses).combined(
            pieces, np.append(every, part), np.append(every, count + total), shares
        )
        log.add(totals.problem("restatement_shared", value=totals.value, implied=implied[wins]))
        return wins

    def _reconcile(self, affected: Bools, is_conflict: bool, log: Log) -> None:
        """The evidence is the rows, without estimates that others imply; and a rolled-back series' derived pieces."""
        spans, pieces = self.spans, self.pieces
        is_actual = ~spans.marked("estimated")
        at = np.flatnonzero(affected[spans.series] & (self._forest.kept | is_actual))
        derived = np.flatnonzero((affected & self._is_rolled_back)[pieces.series] & self._has_several_terms)
        first, stop = self._forest.pieces_in(at)
        owner, piece = concatenated_ranges(np.append(first, derived), np.append(stop - first, np.ones_like(derived)))
        evidence = spans.take(at).join(pieces.take(derived))
        size = np.append(self._size[at], self._piece_size[derived])
        every = np.arange(len(evidence))
        sums = sparse.csr_array((self._piece_size[piece], (owner, piece)), shape=(len(evidence), len(pieces)))
        self.pieces = _reconciled(pieces, sums, evidence.combined(evidence, every, every, size))

        factor = _factors(spans, self._rows)
        before = spans.value / factor
        after = self._implied(np.arange(len(spans))) / factor
        moved = affected[spans.series] & is_actual & ~np.isclose(after, before, rtol=ROUNDING_ERROR, atol=0)
        log.add(spans.problem("reconciled" if is_conflict else "rounding_shared", moved, before=before, after=after))


def subtract(
    history: History, rows: Rows, sizes: Sizes, conflicts: Conflicts | None, may_cross: Bools | bool, log: Log
) -> tuple[Spans, Spans]:
    """Independent spans, and the rows that stand. A value that may be altered is subtracted from no other."""
    entries = history.entries
    binds = history.stands & entries.binds
    binding = entries.take(binds)
    if conflicts != "reconcile":
        refuse_rivals(binding, rows, log)
    is_chosen = binds & mask_of(binding.overlapping(), rows.series_count)[entries.series]
    others = entries.take(history.stands & ~is_chosen)
    if not is_chosen.any():
        return others, others
    subtraction = Subtraction(history, is_chosen.nonzero()[0], rows, sizes)
    if entries.estimated is not None:  # one that leaves less than nothing, where no row is below 0, is stale
        pieces, signs = subtraction.pieces, np.sign(binding.value)
        net, gross = (np.bincount(binding.series, own, rows.series_count) for own in (signs, np.abs(signs)))
        sign = np.sign(net) * (np.abs(net) == gross) * ~(np.asarray(may_cross) | rows.is_ratio)
        left = pieces.take(pieces.marked("estimated") & (pieces.value * sign[pieces.series] < 0))
        is_stale = is_chosen & entries.estimated & left.sorted().meets(entries)
        if is_stale.any():
            log.add(entries.problem("stale_estimate", is_stale, value=entries.value))
            return subtract(history._replace(stands=history.stands & ~is_stale), rows, sizes, conflicts, True, log)
    standing = subtraction.settle(conflicts, log)
    return subtraction.pieces.join(others).sorted(), standing.join(others).sorted()
