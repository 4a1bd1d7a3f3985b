"""`identities=` and `totals=`: linked series' cells are raked, so that both the equations and the spans hold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pdcal.calendars.periods import first_in_series
from pdcal.core.arrays import (
    ROUNDING_ERROR,
    Bools,
    Floats,
    divide,
    greatest,
    is_run_start,
    locate,
    mask_of,
    occurrences,
    stable_order,
)
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.problems import Problem, flagged
from pdcal.core.ranges import FAR, Ranges, covered_length, joined, joined_ranges, panel_key, series_of
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion
from pdcal.engine.links import NO_LINKS, Links
from pdcal.engine.residuals import surprises
from pdcal.reconcile.found import keep_found_sums
from pdcal.reconcile.periods import rake_output
from pdcal.reconcile.pieces import across, alive_in, always, between, in_lots, over_time
from pdcal.reconcile.precision import variance_factors
from pdcal.reconcile.raking import rake_values
from pdcal.resolve.rounding import as_printed, rounding_limits
from pdcal.solver.determined import determined
from pdcal.solver.weights import FLAT

_CELLS_AT_ONCE = 1_000_000
_SUMS_OF_ROUNDED = 3
"""A quarter that was added up from rounded months can miss by so many times its own rounding."""
_SLIGHT_SHARE = 0.01
"""Of all an equation's terms together."""
_LEAST_VARIANCE = 1e-3
"""Of a cell that may leave 0, as a share of its series' mean size."""
_MATERIAL = 0.02
"""A move of this share of a series' level would pass for news."""


def reconcile(conversion: Conversion) -> Links:
    """Make the estimates of amounts add up. Returns the sums that were found, and kept."""
    fits, settings, links = conversion.fits, conversion.settings, NO_LINKS
    if settings.linking:
        links = _with_results(settings.linking.links(conversion.rows, conversion.log), conversion)
        rakings = [_Raking(own, conversion).moves() for own in in_lots(links, fits.solved.length, _CELLS_AT_ONCE)]
        fits.moves += [joined(rakings).sorted()] if any(rakings) else []
        conversion.drop_skipped()
    sums = keep_found_sums(conversion, links)
    for fit in fits.of(np.hstack([own.series for own in fits.moves]), or_more=True) if fits.moves else ():
        conversion.write_fit(fit)
    if len(links) and not all(method.plan.sums_cells for method in settings.methods):
        rake_output(conversion)
    return sums


def _with_results(links: Links, conversion: Conversion) -> Links:
    """Without the equations that lack a member. That is reported, unless they lack them all, or their total."""
    has_result = conversion.fits.owner >= 0
    is_total = np.array([name.startswith("the total") for name in links.name], dtype=bool)
    is_missed = (
        ~has_result[links.member]
        & np.where(is_total, has_result[links.head], links.any_member(has_result))[links.equation]
    )
    conversion.log.add(
        Problem("no_result_to_add_up", links.member, equation=links.name[links.equation]).take(is_missed)
    )
    return links.take(~links.any_member(~has_result))


class _Raking:
    """For some whole groups. All is in the table's numbers, and a stretch's `series` is an equation."""

    def __init__(self, links: Links, conversion: Conversion) -> None:
        self._links, self._conversion, fits = links, conversion, conversion.fits
        count = len(fits.owner)
        self._group, self._alive = links.groups(count), always(count)
        self._sign, self._must_keep_sign, self._sums_cells, self._adds_up = np.zeros((4, count))
        cells, spans, rows, weighed, misses = [], [], [], [], []
        is_bare = np.zeros(count, dtype=bool)
        for fit in fits.of(links.member):
            batch, kind, own = fit.batch, fit.kind, fit.solved.single_cells()
            if batch.settings.incomplete == "partial" and not kind.day:
                own = own.take(fit.spans.meets(own))
            cells.append(Spans(own.series, own.start, own.stop, fit.totals(own), own.series).renumbered(batch.series))
            weighed.append(fit.data.weights.to_power(batch.method.plan.pattern_power).total(own) > 0)
            spans.append(fit.spans.binding().renumbered(batch.series))
            misses.append(surprises(fit, of_residuals=True).renumbered(batch.series))
            # The values as they were printed. The variance is how many times a row's rounding counts in its total.
            reported = fit.reported.binding().renumbered(batch.series)
            length = np.ones(len(reported)) if kind.adds_up else reported.length
            rows.append(replace(reported, value=reported.value / length, variance=length * (1.0 + kind.running_total)))
            self._sign[batch.series], self._must_keep_sign[batch.series] = fit.sign, bool(batch.nonnegative)
            self._sums_cells[batch.series], self._adds_up[batch.series] = batch.method.plan.sums_cells, kind.adds_up
            is_bare[batch.series] = fit.data.weights is FLAT and not fit.data.regressors
            alive_in(fit, fit.solved, batch.grid.first_day, self._alive)
        self._cells, self._spans, self._rows = (joined(own).sorted() for own in (cells, spans, rows))
        self._has_weight = np.concatenate(weighed)[joined_ranges(cells).order()]
        equations = across(links, self._cells, self._alive)[0]
        self._factors = variance_factors(joined(misses), self._spans, self._cells, equations, self._group, is_bare)
        self._factors *= ~conversion.settings.linking.is_held

    def _with_their_groups(self, flags: Bools) -> Bools:
        return mask_of(self._group[flags], len(flags))[self._group]

    def moves(self) -> Spans:
        links, cells, log = self._links, self._cells, self._conversion.log
        self._check_reported(links)
        # A group with a method whose periods are no sums of cells is raked in the result.
        is_member = mask_of(links.member, len(self._group))
        links = links.take(
            ~self._with_their_groups(is_member & (log.skipped.ravel() | (self._sums_cells == 0)))[links.head]
        )
        raked, pending = cells.value.copy(), links
        # Each cell moves in proportion to its variance. If that fails, zeros move too; and then signs may change.
        for attempt in range(3):
            if len(pending):
                own = mask_of(pending.member, len(self._group))[cells.series]
                raked[own], breaches = self._rake(pending, own, attempt)
                if attempt == 2:
                    self._refuse("total_cannot_hold", pending, breaches, breaches.value)
                pending = pending.take(
                    self._with_their_groups(mask_of(pending.head[breaches.series], len(self._group)))[pending.head]
                )
        changed_sign = mask_of(cells.series[raked * self._sign[cells.series] < 0], len(self._group))
        self._conversion.fits.changed_sign |= changed_sign
        log.add(flagged("sign_changed_to_add_up", changed_sign))
        moves = replace(cells, value=raked - cells.value)
        if self._conversion.settings.incomplete == "extrapolate" and len(links):
            log.add(*self._steps_at_the_end(links, moves))
        if self._rows.estimated is not None:  # the cells that moved while their group has an estimate for that time
            estimates = self._rows.take(self._rows.estimated).renumbered(self._group).sorted().union()
            is_moved = np.abs(moves.value) > 1e-9 * np.abs(cells.value)
            moves = replace(moves, estimated=is_moved & (covered_length(estimates, cells.renumbered(self._group)) > 0))
        return moves.take(moves.value != 0)

    def _check_reported(self, links: Links) -> None:
        """Refuse the equations that reported totals break by more than their rounding, or warn if that is slight."""
        spans = self._spans.of_series(links.member)  # a series for each term
        boundaries = np.unique(np.append(spans.start_key, spans.stop_key))
        term = series_of(boundaries)
        keys, count = np.unique(boundaries + panel_key(links.equation[term] - term, 0), return_counts=True)
        stretches = between(keys[count == links.term_count[series_of(keys)]])
        term, stretch = occurrences(stretches.series, links.equation)
        known, totals = determined(spans, replace(stretches.take(stretch), series=term))
        term, equation = term[known], stretches.series
        total = partial(np.bincount, stretch[known], minlength=len(stretches))
        amounts = links.factor[term] * totals
        head = links.first_term[equation]
        excess = total(amounts) - links.constant[equation] * stretches.length
        size = total(np.abs(amounts))
        missed = np.where(links.is_inequality[equation], excess, np.abs(excess)) * (
            total() == links.term_count[equation]
        )
        limits = self._rounding_within(stretches, missed > ROUNDING_ERROR * size, links)
        is_slight = missed <= np.minimum(_SUMS_OF_ROUNDED * limits, _SLIGHT_SHARE * size)
        value = total(amounts * (term == head[stretch[known]])) / links.factor[head]
        found = Spans(equation, stretches.start, stretches.stop, value, head)
        miss = excess / links.factor[head]
        for code, chosen in (
            ("total_broken", (missed > limits) & ~is_slight),
            ("total_slightly_missed", (missed > limits) & is_slight),
        ):
            self._refuse(code, links, found.take(chosen), miss[chosen])

    def _rounding_within(self, stretches: Ranges, chosen: Bools, links: Links) -> Floats:
        """How far the rounding of the rows that touch each chosen stretch can make it miss.

        For the others, infinity.
        """
        limits, at = np.where(chosen, 0, np.inf), chosen.nonzero()[0]
        _, terms = links.terms_of(np.unique(stretches.series[at]))
        rows = self._rows.of_series(links.member[terms])
        row, stretch, _ = rows.renumbered(links.equation[terms]).intersect(stretches.take(at))
        if len(row):
            rows = rows.take(row[stable_order(stretch)])
            stretch = np.sort(stretch)
            weight = np.abs(links.factor[terms[rows.series]]) * np.asarray(rows.variance)
            limits[at[np.unique(stretch)]] = rounding_limits(
                as_printed(rows.value), weight, is_run_start(stretch).cumsum() - 1
            )
        return limits

    def _rake(self, links: Links, chosen: Bools, attempt: int) -> tuple[Floats, Spans]:
        """The chosen cells' values, and the stretches that still miss by more than rounding can explain."""
        cells, count = self._cells.take(chosen), len(self._group)
        equations, rows, _ = across(links, cells, self._alive)
        variance = np.abs(cells.value)
        sign = self._sign * (self._must_keep_sign if attempt == 2 else 1)
        if attempt:
            size = divide(np.bincount(cells.series, variance, count), np.bincount(cells.series, minlength=count))
            of_partners = greatest(
                np.maximum.reduceat(size[links.member], links.first_term)[links.equation], links.member, count
            )
            variance = np.maximum(
                variance,
                _LEAST_VARIANCE * np.where(size > 0, size, of_partners)[cells.series] * self._has_weight[chosen],
            )
        raked = rake_values(
            cells.value,
            variance * self._factors[cells.series],
            equations.join(over_time(self._spans, cells)),
            sign[cells.series],
        )
        # The misses are judged over the spans of each equation's head.
        heads = joined_ranges([self._spans.of_series(links.head), rows.observed_range()])
        stretches = between(np.unique(np.append(heads.start_key, heads.stop_key)))
        stretch = locate(stretches.start_key, rows.start_key)
        missed, size = (
            np.bincount(stretch, np.abs(own), len(stretches)).astype(float)
            for own in (equations.misses(raked), equations.sizes(np.maximum(np.abs(raked), variance)))
        )
        # Rounding in one equation spreads to those that cross it, so each may miss by more than its own.
        is_broken = missed > 2 * _SUMS_OF_ROUNDED * self._rounding_within(stretches, missed > 1e-9 * size, links)
        return raked, Spans(stretches.series, stretches.start, stretches.stop, missed, stretches.series).take(is_broken)

    def _refuse(self, code: str, links: Links, breaches: Spans, miss: Floats) -> None:
        """Each equation's first breach is named, with its head's row. A refusal takes the whole group with it."""
        fits, log, is_first = self._conversion.fits, self._conversion.log, breaches.is_first
        is_first &= ~log.skipped.ravel()[links.head[breaches.series]]
        own = breaches.take(is_first)
        head = links.head[breaches.series[is_first]]
        grids = [fits.batches[number][0].grid for number in fits.owner[head]]
        days = np.array(
            [grid.first_day(sides) for grid, sides in zip(grids, np.column_stack([own.start, own.stop]), strict=True)]
        )
        value, miss = np.array([own.value, miss[is_first]]) / np.where(self._adds_up[head], 1, own.length)
        rows = (
            None
            if code == "total_cannot_hold"
            else self._rows.row[locate(self._rows.start_key, panel_key(head, own.start))]
        )
        log.add(
            Problem(
                code,
                head,
                rows,
                equation=links.name[own.series],
                days=days,
                value=value,
                implied=value - miss,
                miss=np.abs(miss),
            )
        )
        if CATALOGUE[code].level == "refusal":
            is_head = mask_of(head, len(self._group))
            log.add(flagged("left_out_with_group", self._with_their_groups(is_head) & ~is_head))

    def _steps_at_the_end(self, links: Links, moves: Spans) -> Iterator[Problem]:
        """Under "extrapolate": series that stop before others, and moves that lapse when the values end."""
        rows, solved, count, member = self._rows, self._conversion.fits.solved, len(self._group), links.member
        extrapolated_to = np.where(solved.stop > greatest(rows.stop, rows.series, count, -FAR), solved.stop, -FAR)
        furthest = np.maximum.reduceat(extrapolated_to[member], links.first_term)[links.equation]
        ends_first = first_in_series(member, (solved.stop[member] < furthest) & (self._alive.stop[member] == FAR))
        yield Problem("ends_before_its_group", member, equation=links.name[links.equation]).take(ends_first)
        group = self._group[rows.series]
        order = np.lexsort((rows.start, -rows.stop, group))  # first in each group is the longest of those that end last
        latest = rows.take(order[group[order].searchsorted(self._group[moves.series])])
        before, after = (
            divide(
                np.bincount(moves.series, moves.value * inside, count),
                np.bincount(moves.series, np.abs(self._cells.value) * inside, count),
                np.nan,
            )
            for inside in ((moves.start >= latest.start) & (moves.start < latest.stop), moves.start >= latest.stop)
        )
        yield flagged(
            "step_after_totals",
            (np.abs(before) > _MATERIAL) & (np.abs(after - before) > np.abs(before) / 4),
            before=before,
            after=after,
        )
