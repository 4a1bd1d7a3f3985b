"""`Fit`: a batch, solved. `Fits`: all those of a conversion, by the table's series."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Bools, Floats, Ints, divide, greatest, mask_of, stable_order, unit_for
from pdcal.core.kinds import FLOW, REGISTER, YEAR_TO_DATE
from pdcal.core.problems import Problem, refuse
from pdcal.core.progress import progress_bar
from pdcal.core.ranges import FAR, Ranges, outside
from pdcal.core.spans import Spans
from pdcal.engine.batch import Batch
from pdcal.engine.constraints import Bound, SharedOut, Windows
from pdcal.engine.evaluation import Evaluated, as_pattern_of, evaluate, open_where_needed, with_standing_charge
from pdcal.forecasts.forecast import Extension, Forecast
from pdcal.forecasts.rules import Past
from pdcal.models.base import ModelData, Params, Posterior, require_small, take_params
from pdcal.patterns.base import known_days
from pdcal.resolve.ledgers import Amounts, added_up
from pdcal.solver.determined import determined, independent
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.weights import FLAT, Weights

KEPT_SIZE = 100_000
"""A conversion keeps its solutions if it has one, or up to this many spans, periods and cells of up to 1 kB each."""


class Fit:
    """Making one solves its batch, and raises any `SeriesError`. Without `params`, it estimates them first.

    `fits` are those of the other series, which this one may follow or be divided by.
    """

    def __init__(self, batch: Batch, fits: Fits, params: Params | None = None) -> None:
        self.batch, self.fits, self.kind, self.periods = batch, fits, batch.kind, batch.periods()
        self.problems: list[Problem] = []
        if batch.rates:
            batch.rates.require(batch.days_in(self.periods.pieces))
        self.cells = batch.resolved.changed(self._in_cells)
        """The resolved spans as totals over cells, in the user's units."""
        self.spans, self.reported = self.cells.spans, self.cells.reported
        if self.kind.running_total:  # a total so far may fall, and it is the fall that says whether there are losses
            self.reported = self.spans
        elif batch.is_added:
            self.reported = added_up(self.reported, self.reported.opens_a_span())
        self.counts_unbilled_days = batch.settings.incomplete != "partial"
        if self.cells.amounts and self.counts_unbilled_days:  # days that have only a fee are not known
            is_billed = self.cells.amounts.bills.covers(self.spans)
            self.spans = self.spans if is_billed.all() else replace(self.spans, variance=1.0 * ~is_billed)
        self.solved = self.spans.observed_range().widened(self.periods.pieces)

        self.data, known = self._model_data()
        # A result that serves as a pattern has had the seasonal term already.
        self.forecast = Forecast() if batch.forecast.term and batch.leaders is not None else batch.forecast
        self.params = self._estimate() if params is None else params
        self._solve(known)
        self.own_totals = self.totals(self.periods.pieces, moves=0)

    def _in_cells(self, spans: Spans) -> Spans:
        spans = self.kind.totals(spans, self.batch.grid)
        if spans.variance is None or self.batch.plan.alterable:
            return spans
        if spans.variance.any() and len(spans.overlapping()):  # explain() asks pro rata of another method's spans
            spans, _ = independent(spans, np.lexsort((spans.length, ~spans.binds)))
        return replace(spans, variance=None)

    def _model_data(self) -> tuple[ModelData, list[Ranges]]:
        """Also returns the cells in which the pattern is known, and each regressor."""
        batch, plan, solved = self.batch, self.batch.plan, self.solved
        pattern = (
            evaluate(batch.pattern, "pattern", batch, solved)
            if batch.leaders is None
            else self._followed(batch.leaders)
        )
        regressors = {
            name: evaluate(own, f"the indicator {name!r}", batch, solved) for name, own in plan.regressors.items()
        }
        self.problems += [problem for own in (pattern, *regressors.values()) for problem in own.problems]
        unit = unit_for(np.maximum.reduceat(np.abs(self.spans.value), self.spans.firsts))
        is_free = (
            plan.is_unit_free
            and self.cells.spans.variance is None
            and (pattern.weights is FLAT or (plan.pattern_power == 1 and not pattern.weights.has_negatives))
        )
        refuse("too_extreme", ((unit != 1) | (pattern.unit != 1)) & (not is_free))
        self._unit = None if (unit == 1).all() else unit
        amounts = self.cells.amounts
        spans, reported = map(self._in_units, (amounts.bills,) * 2 if amounts else (self.spans, self.reported))
        starts = known_days(plan.regressors.values(), batch.keys, len(batch)).start if regressors else None
        data = ModelData(
            spans,
            reported,
            solved,
            pattern.weights,
            batch.grid,
            self.kind,
            unit,
            pattern.unit,
            {name: own.weights for name, own in regressors.items()},
            None if starts is None or starts.min() == -FAR else batch.grid.period_of(starts - 1) + 1,
        )
        return data, [own.known for own in (pattern, *regressors.values())]

    def _in_units(self, spans: Spans) -> Spans:
        return spans if self._unit is None else replace(spans, value=spans.value / self._unit[spans.series])

    def _followed(self, leaders: Ints) -> Evaluated:
        """The pattern of series that follow their denominators or, as a cost does, another column."""
        batch, cells = self.batch, Cells(require_small(self.solved))
        wanted = cells.as_ranges().renumbered(leaders)
        column = batch.settings.leaders[batch.column]
        if column is None:
            return as_pattern_of(np.abs(self.fits.totals(wanted)), batch, self.solved)
        use = self.fits.totals(wanted, moves=0)
        name = batch.rows.names.items[column]
        bills, *others = self.cells.amounts[:2] if self.cells.amounts else [self.spans]
        bills.require(~np.isnan(cells.sums(use, bills)), "pattern_column_too_short", leader=name)
        if self.counts_unbilled_days:
            wanted = bills.observed_range().widened(self.periods.pieces)
            refuse("pattern_column_too_short", np.isnan(cells.sums(use, wanted)), leader=name)
        use[np.isnan(use)] = 0.0  # on the days of fees alone
        if self.kind.adds_up and batch.rows.is_kind(FLOW, YEAR_TO_DATE, REGISTER)[leaders].all():
            use = with_standing_charge(use, cells, bills, batch.grid)
        for own in (bills, *others):  # a fee may fall on a day without use
            open_where_needed(use, cells, own)
        if others:  # the use beyond the bills depends on the target, and a fee's shares must not
            is_billed = bills.meets(cells.as_ranges())
            usual = pd.Series(use).where(is_billed).groupby(cells.series).transform("mean")
            self.sharing = as_pattern_of(np.where(is_billed, use, usual), batch, self.solved).weights
        return as_pattern_of(use, batch, self.solved)

    def _estimate(self) -> Params:
        batch, rule = self.batch, self.forecast.rule
        params = batch.method.model.fit(replace(self.data, call=batch.call(self.periods.pieces)))
        return params | (rule._fit(Past.of(self.data)) if rule else {})

    def _solve(self, known: list[Ranges]) -> None:
        """From the inside: forecasts, the bound at 0, windows, and separate amounts."""
        batch, data, plan = self.batch, self.data, self.batch.plan
        bound = Bound(batch.method, len(batch), batch.nonnegative)
        windows = plan.window and Windows(data, plan.window, plan)
        extension = None
        if self.forecast:
            extension = Extension(self.forecast, data, windows.first() if windows else data, self.params, known)

        def solve(part: ModelData, series: Ints, is_first: bool, is_last: Bools) -> Posterior:
            params = take_params(self.params, series)
            if extension:
                part = extension.added_to(part, series, is_first, is_last)
            posterior = self.unconstrained if part is data else batch.method.model.condition(part, params)
            self.problems += (self.unconstrained.problems if is_first else []) if windows else posterior.problems
            return bound.apply(posterior, part, params, series)

        is_last = np.ones(len(batch), dtype=bool)
        self.path = self._posterior = (
            windows.solve(solve) if windows else solve(data, data.solved.series, True, is_last)
        )
        """The model's path, without a ledger's separate amounts."""
        self.problems += extension.problems if extension else []
        if bound.impossible.any():
            self.problems.append(bound.problem(data))
        self.bounded, self._sign = bound.changed, bound.sign
        if amounts := self.cells.amounts:
            self._posterior = SharedOut(
                self.path,
                replace(data, weights=self.sharing),
                Amounts(*map(self._in_units, amounts)),
                batch.nonnegative,
                self.counts_unbilled_days,
            )
            # The bound holds for the path, but a credit on top of it may take the result past 0.
            own = amounts.shared_out
            self._sign[own.series[own.value * self._sign[own.series] < 0]] = 0

    @cached_property
    def unconstrained(self) -> Posterior:
        """The model's own posterior, from the reported spans alone. The errors and the parameters are its."""
        return self.batch.method.model.condition(self.data, self.params)

    @cached_property
    def sharing(self) -> Weights:
        """The pattern by which a ledger's separate amounts are shared out. `_followed` may set another."""
        return self.data.weights

    @property
    def sign(self) -> Ints:
        """As `Bound.sign`, unless raking has changed it."""
        return self._sign * ~self.fits.changed_sign[self.batch.series]

    @property
    def is_linear(self) -> Bools:
        """Whether each series' estimates are linear in its values, but for a constant."""
        return ~self.bounded & (not self.forecast and self.unconstrained.is_linear)

    def totals(self, wanted: Ranges, moves: int | None = None) -> Floats:
        """Totals over cells, after so many of the `Fits.moves`, or all.

        Reported values give theirs free of rounding.
        """
        known, exact = (wanted.series[:0], np.empty(0)) if self.kind.is_peak else determined(self.spans, wanted)
        if len(known) == len(wanted):
            return exact
        totals = self._posterior.mean(wanted)
        if self._unit is not None:
            totals *= self._unit[wanted.series]
        for earlier, own in enumerate(self.fits.moves[:moves]):
            totals = self._moved(totals, wanted, own.of_series(self.batch.series), earlier)
        totals[known] = exact
        return totals

    def _moved(self, totals: Floats, wanted: Ranges, moves: Spans, earlier: int) -> Floats:
        """Part of a stretch takes its share of the move by its days or, if it must keep its sign, by its amount."""
        owner, at, parts = wanted.intersect(moves)
        shares, sign = divide(parts.length, moves.length[at]), self.sign
        if (shares < 1).any():
            shares = divide(
                self.totals(parts, earlier), self.totals(moves, earlier)[at] * np.abs(sign[parts.series]), shares
            )
        totals = totals + np.bincount(owner, shares * moves.value[at], len(wanted))
        return np.where(totals * sign[wanted.series] < 0, 0.0, totals)  # by rounding

    def divisors(self, wanted: Sums) -> Floats | float:
        """What turns totals into the user's kind: a mean's or a stock's number of cells, or a ratio's denominator."""
        if (denominators := self.batch.denominators) is not None:
            totals = wanted.gather(self.fits.totals(wanted.pieces.renumbered(denominators)))
            return np.where(totals == 0, np.nan, totals)
        return 1.0 if self.kind.adds_up or self.kind.is_peak else wanted.gather(1.0 * wanted.pieces.length)

    def values(self, wanted: Sums, moves: int | None = None, totals: Floats | None = None) -> Floats:
        """Some sums in the user's kind, from the `totals` of their pieces."""
        if totals is None:
            is_known = wanted is self.periods and not self.fits.moves[:moves]
            totals = self.own_totals if is_known else self.totals(wanted.pieces, moves)
        if self.kind.is_peak and wanted.owner is not None:
            return greatest(totals, wanted.owner, len(wanted), -np.inf)
        return wanted.gather(totals) / self.divisors(wanted)

    def rates(self, wanted: Ranges) -> Floats:
        """By `multiply_by=`, the mean over each range's days."""
        return np.ones(len(wanted)) if self.batch.rates is None else self.batch.rates.mean(self.batch.days_in(wanted))

    def at_one_rate(self, wanted: Ranges) -> tuple[Ints, Ranges]:
        """The ranges in parts within which the rate does not change, or else in single cells, as (range, part)."""
        if self.batch.rates is None or self.kind.is_peak or not self.batch.plan.sums_cells:
            return np.arange(len(wanted)), wanted
        if self.batch.grid == DAY:
            return self.batch.rates.at_one_rate(wanted)[::2]
        return wanted.cells()[0], wanted.single_cells()

    def multiplied(self, wanted: Ranges, moves: int | None = None) -> Floats:
        """`totals`, with each cell at its rate. NaN where one has none."""
        owner, parts = self.at_one_rate(wanted)
        return np.bincount(owner, self.totals(parts, moves) * self.rates(parts), len(wanted)) + 0 * self.rates(wanted)

    def filled(self, wanted: Sums) -> Floats:
        """The part of a flow's `results` that stands in for missing spans. A fee on those days has been reported."""
        if not self.kind.adds_up or self.batch.denominators is not None:
            return np.full(len(wanted), np.nan)
        covered = self.kind.cells(self.batch.covered(), self.batch.grid)
        piece, _, gaps = wanted.pieces.intersect(outside(covered, len(self.batch)).nonempty())
        gap, parts = self.at_one_rate(gaps)
        if self.batch.plan.sums_cells:
            amounts = self.totals(parts)
        else:  # the period's figure is spread by the pattern
            whole = wanted.pieces.take(piece)
            amounts = self.totals(whole) * divide(*map(self.data.weights.total, (gaps, whole)))
        if isinstance(self._posterior, SharedOut):
            amounts = amounts - self._posterior.separate(parts) * self.data.unit[parts.series]
        return np.bincount(wanted.owner_of(piece[gap]), amounts * self.rates(parts), len(wanted)).astype(float)

    def results(self, wanted: Sums, moves: int | None = None) -> Floats:
        """`values` as the user gets them, after `multiply_by=`."""
        if self.batch.rates is None:
            return self.values(wanted, moves)
        return self.values(wanted, totals=self.multiplied(wanted.pieces, moves))


class Fits:
    """It keeps each batch and its params. A small conversion keeps the solutions too, and a large one solves again."""

    def __init__(self, count: int, progress: bool | None = None) -> None:
        self._progress = False if progress is False else None
        self.batches: list[tuple[Batch, Params]] = []
        self.owner = np.full(count, -1)
        """For each series, the place of its batch, or -1 if it has no result."""
        self.solved = Ranges.numbered(*np.zeros((2, count), dtype=np.int64))
        self.moves: list[Spans] = []
        """What was added to some stretches of cells so that the series add up, in turn.

        Those that were moved to meet an estimate are marked as `estimated`."""
        self.changed_sign = np.zeros(count, dtype=bool)
        self._kept: dict[int, Fit] = {}
        self._size = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}  # factorisations cannot be pickled

    def add(self, batch: Batch, params: Params, solved: Ranges, fit: Fit | None = None) -> None:
        self.owner[batch.series] = len(self.batches)
        self.solved.start[batch.series], self.solved.stop[batch.series] = solved.start, solved.stop
        if fit is not None:
            is_light = batch.plan.batch_by == "spans" and batch.leaders is None and not batch.plan.window
            self._size += len(fit.spans) + len(fit.periods) + (0 if is_light else solved.length.sum())
            if self._size > KEPT_SIZE and self.batches:
                self._kept.clear()
            else:
                self._kept[len(self.batches)] = fit
        self.batches.append((batch, params))

    def of(self, series: Ints | None = None, or_more: bool = False) -> Iterator[Fit]:
        """Fits that hold just the listed series, or all, as far as they have a result. `or_more` may save a solve."""
        is_wanted = (self.owner >= 0) & (series is None or mask_of(series, len(self.owner)))
        with progress_bar(is_wanted.sum(), self._progress) as advance:
            for number in np.unique(self.owner[is_wanted]):
                batch, params = self.batches[number]
                chosen = is_wanted[batch.series]
                if (self.owner[batch.series] >= 0 if or_more else chosen).all() and number in self._kept:
                    yield self._kept[number]
                else:
                    yield Fit(batch.where(chosen), self, take_params(params, chosen.nonzero()[0]))
                advance(chosen.sum())

    def each(self, wanted: Sums) -> Iterator[tuple[Fit, Bools, Sums]]:
        """For some sums of the table's series: each fit, which of the sums are its, and those in its own numbers."""
        for fit in self.of(wanted.series):
            number = np.full(len(self.owner), -1)
            number[fit.batch.series] = fit.solved.series
            chosen = number[wanted.series] >= 0
            own = wanted.take(chosen)
            yield fit, chosen, Sums(number[own.series], own.pieces.renumbered(number), own.owner)

    def totals(self, wanted: Ranges, moves: int | None = None, by: Callable[[Fit], Fit] = lambda fit: fit) -> Floats:
        """For ranges of the table's series, in any order. NaN beyond what was solved. `by` gives another fit to ask."""
        at = np.flatnonzero(wanted.within(self.solved).length == wanted.length)
        at = at[stable_order(wanted.series[at])]
        totals = np.full(len(wanted), np.nan)
        for fit, chosen, own in self.each(Sums(wanted.series[at], wanted.take(at))):
            totals[at[chosen]] = by(fit).totals(own.pieces, moves)
        return totals
