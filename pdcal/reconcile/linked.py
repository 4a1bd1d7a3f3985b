"""`identities=` and `totals=`: linked series' cells are raked, so that both the equations and the spans hold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from pdcal.calendars.periods import first_in_series
from pdcal.core.arrays import (
    ROUNDING_ERROR,
    Bools,
    Floats,
    Ints,
    divide,
    greatest,
    locate,
    mask_of,
    occurrences,
)
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.problems import Problem, flagged
from pdcal.core.ranges import FAR, Ranges, covered_length, joined, joined_ranges, panel_key, series_of
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion
from pdcal.engine.links import NO_LINKS, Links
from pdcal.engine.residuals import surprises
from pdcal.reconcile.conditions import rounding_in_rows
from pdcal.reconcile.found import keep_found_sums
from pdcal.reconcile.periods import rake_output
from pdcal.reconcile.pieces import across, alive_in, always, between, in_lots, over_time
from pdcal.reconcile.raking import rake_values
from pdcal.resolve.rounding import as_printed
from pdcal.solver.determined import determined
from pdcal.solver.weights import FLAT

_CELLS_AT_ONCE = 1_000_000
_SUMS_OF_ROUNDED = 3
"""A quarter that was added up from rounded months can miss by so many times its own rounding."""
_SLIGHT_SHARE = 0.01
"""Of all an equation's terms together."""
_LEAST_VARIANCE = 1e-3
"""Of a cell that may leave 0, as a share of its series' mean size."""
_LEAST_FACTOR = 1e-4
"""Beside the group's mean. Even a flat series must move where no other can."""
_BY_CHANCE = 3
"""Over the number of surprises, this is about the squared logarithm of the factor that a series gets by chance."""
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
        self._links = links
        self._settings = conversion.settings
        self._log = conversion.log
        self._fits = fits = conversion.fits
        self._count = count = len(fits.owner)
        self._group = links.groups(count)
        self._alive = always(count)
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
        self._factors = self._variance_factors(joined(misses), is_bare) * ~self._settings.linking.is_held

    def _variance_factors(self, surprise: Spans, is_bare: Bools) -> Floats:
        """How far each series gives way: in proportion to its error variance, as far as its spans show that.

        A cell's variance is its size times its series' factor. With nothing to go by, all the factors are 1.
        A series `is_bare` if it has neither a pattern nor a regression, so that its season is unknown.
        """
        spans = self._spans
        cells = self._cells
        group = self._group
        add_up = partial(np.bincount, minlength=len(group))
        shown = add_up(surprise.series)
        size = divide(add_up(spans.series, np.abs(spans.value)), add_up(spans.series))
        own = size * divide(add_up(surprise.series, divide(surprise.value, size[surprise.series]) ** 2), shown)
        usual = divide(add_up(group, own * (shown > 1)), add_up(group, shown > 1))[group]
        logs = np.log(divide(own, usual, 1).clip(_LEAST_FACTOR)) * (shown > 1)
        logs *= (1 - divide(_BY_CHANCE, shown * logs**2)).clip(0)
        # Bare series share most of their surprises, such as a December. Errors that go together add up by their sizes.
        factors = np.exp(logs / (1 + is_bare))

        # Where the equations miss by more than that explains, the cause is a season, which goes with size. Cells beyond
        # the spans depend on the target, so they have no say.
        equations = across(self._links, cells, self._alive)[0]
        equations = equations.take(~equations.touches(~spans.observed_range().meets(cells)))
        head = cells.series[equations.matrix.indices[equations.matrix.indptr[:-1]]]
        sizes = divide(np.abs(cells.value), usual[cells.series]) * ~cells.is_among(spans)
        missed = add_up(group[head], divide(equations.misses(cells.value), usual[head]) ** 2)
        explained, bare = (
            add_up(group[head], equations.matrix.power(2) @ (sizes * by[cells.series])) for by in (factors, is_bare)
        )
        return factors + is_bare * divide(missed - explained, bare).clip(0)[group]

    def _in_groups_of(self, series: Ints) -> Bools:
        """The series that are linked to any of these."""
        return mask_of(self._group[series], self._count)[self._group]

    def moves(self) -> Spans:
        links = self._links
        cells = self._cells
        log = self._log
        self._check_reported(links)
        # A group with a method whose periods are no sums of cells is raked in the result.
        is_left_out = links.any_member(log.skipped.ravel() | (self._sums_cells == 0))
        pending = links = links.take(~self._in_groups_of(links.head[is_left_out])[links.head])
        raked = cells.value.copy()
        # Each cell moves in proportion to its variance. If that fails, zeros move too; and then signs may change.
        for attempt in range(3):
            if len(pending):
                own = self._in_groups_of(pending.head)[cells.series]
                raked[own], breaches = self._rake(pending, own, attempt)
                if attempt == 2:
                    self._refuse("total_cannot_hold", pending, breaches, breaches.value)
                pending = pending.take(self._in_groups_of(pending.head[breaches.series])[pending.head])
        changed_sign = mask_of(cells.series[raked * self._sign[cells.series] < 0], self._count)
        self._fits.changed_sign |= changed_sign
        log.add(flagged("sign_changed_to_add_up", changed_sign))
        moves = replace(cells, value=raked - cells.value)
        if self._settings.incomplete == "extrapolate" and len(links):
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
        at = chosen.nonzero()[0]
        _, terms = links.terms_of(np.unique(stretches.series[at]))
        rows = self._rows.of_series(links.member[terms])
        row, stretch, _ = rows.renumbered(links.equation[terms]).intersect(stretches.take(at))
        weight = links.factor[terms[rows.series]] * np.asarray(rows.variance)
        matrix = sparse.csr_array((weight[row], (at[stretch], row)), shape=(len(stretches), len(rows)))
        return np.where(chosen, rounding_in_rows(matrix, as_printed(rows.value)), np.inf)

    def _rake(self, links: Links, chosen: Bools, attempt: int) -> tuple[Floats, Spans]:
        """The chosen cells' values, and the stretches that still miss by more than rounding can explain."""
        cells = self._cells.take(chosen)
        count = self._count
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
        stretches = rows.observed_range().join(self._spans.of_series(links.head)).segments()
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
        is_first = breaches.is_first & ~self._log.skipped.ravel()[links.head[breaches.series]]
        own = breaches.take(is_first)
        head = links.head[own.series]
        grids = [self._fits.batches[number][0].grid for number in self._fits.owner[head]]
        days = np.array(
            [grid.first_day(sides) for grid, sides in zip(grids, np.column_stack([own.start, own.stop]), strict=True)]
        )
        value, miss = np.array([own.value, miss[is_first]]) / np.where(self._adds_up[head], 1, own.length)
        rows = (
            None
            if code == "total_cannot_hold"
            else self._rows.row[locate(self._rows.start_key, panel_key(head, own.start))]
        )
        self._log.add(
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
            self._log.add(flagged("left_out_with_group", self._in_groups_of(head) & ~mask_of(head, self._count)))

    def _steps_at_the_end(self, links: Links, moves: Spans) -> Iterator[Problem]:
        """Under "extrapolate": series that stop before others, and moves that lapse when the values end."""
        rows, solved, count, member = self._rows, self._fits.solved, self._count, links.member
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
