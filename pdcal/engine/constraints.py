"""What wraps any model: the bound at 0, moving windows, and a ledger's separate amounts."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pdcal.calendars.frequency import MONTH, QUARTER, YEAR
from pdcal.core.arrays import Bools, Floats, Ints, divide, lots, mask_of, offsets
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges, covered_length, outside
from pdcal.core.spans import Spans
from pdcal.engine.options import Method
from pdcal.models.base import CellPosterior, ModelData, Params, Patched, Plan, Posterior, take_params
from pdcal.resolve.ledgers import Amounts
from pdcal.solver.bounds import attainable

_CELLS_AT_ONCE = 150_000


class Bound:
    """Keeps estimates on their values' side of 0. Only the series that would cross it are solved again.

    `nonnegative` is the user's option. With None, a series with no negative value stays at or above 0, and one with no
    positive value at or below. The flags gather what is found over all of a series' moving windows.
    """

    def __init__(self, method: Method, count: int, nonnegative: bool | None) -> None:
        self._method, self._nonnegative = method, nonnegative
        self._has_negative, self._has_positive, self.impossible, self.changed = np.zeros((4, count), dtype=bool)

    @property
    def _side(self) -> Ints:
        """By the values so far."""
        return np.where(self._has_negative, -1 * ~self._has_positive, 1)

    @property
    def sign(self) -> Ints:
        """1 where the result is sure to be at or above 0, -1 where it is sure to be at or below, and otherwise 0."""
        return self._side * ~self.impossible * (self._nonnegative is not False)

    def apply(self, posterior: Posterior, data: ModelData, params: Params, series: Ints) -> Posterior:
        """For the posterior of a window of each listed series."""
        if self._nonnegative is False:
            return posterior
        if self._nonnegative is None:
            rows = data.reported
            self._has_negative[series] |= rows.any_by_series(rows.value < 0, len(data))
            if self._has_negative.any() or self._method.plan.window:
                self._has_positive[series] |= rows.any_by_series(rows.value > 0, len(data))
        side = self._side[series]
        crosses = _dips(posterior, side > 0)
        if len(below := np.flatnonzero(side < 0)):  # the same bound, on their mirror images
            mirrored = self._method.model.condition(_times(-1, data.take(below)), take_params(params, below))
            crosses[below] = _dips(mirrored, side[below] < 0)
        if not crosses.any():
            return posterior
        # Series whose spans overlap need a slower solver, so they go apart.
        is_hard = mask_of(data.spans.overlapping(), len(data))
        for sign, hard in itertools.product((1, -1), (False, True)):
            own = np.flatnonzero(crosses & (side == sign) & (is_hard == hard))
            for lot in lots(data.solved.length[own], _CELLS_AT_ONCE):
                posterior = self._patched(posterior, _times(sign, data.take(own[lot])), params, own[lot], series)
        return posterior

    def _patched(self, posterior: Posterior, data: ModelData, params: Params, own: Ints, series: Ints) -> Posterior:
        """`data` are the posterior's series `own`."""
        scale, sign = data.weights.to_power(self._method.plan.pattern_power), data.sign
        solved = attainable(data.spans, scale, len(data))
        if len(tried := solved.nonzero()[0]):
            unbounded = self._method.model.condition(data.take(tried), take_params(params, own[tried]))
            patch, solved[tried] = unbounded.above_zero(scale.of_series(tried))
            where = data.solved.of_series(tried).take(solved[tried])
            # Rounding can leave -1e-17, and adding 0 turns -0.0 into 0.0.
            posterior = Patched(posterior, lambda wanted: sign * patch.mean(wanted).clip(0) + 0.0, own[tried], where)
        self.changed[series[own[solved]]] = True
        # A loss of 30 in nine months and of 20 in the year has a positive value after all, in the last quarter.
        (self.impossible if sign > 0 else self._has_positive)[series[own[~solved]]] = True
        return posterior

    def problem(self, data: ModelData) -> Problem:
        """The series that cannot keep the bound, each with its least span.

        With ``nonnegative=True`` they are refused.
        """
        spans = data.spans.take(self.impossible[data.spans.series])
        least = spans.take(np.lexsort((spans.value, spans.series))[spans.is_first])
        if self._nonnegative:
            least.require(least.series < 0, "cannot_stay_above_zero")
        return least.problem("goes_negative")


def _times(sign: int, data: ModelData) -> ModelData:
    spans, reported = (replace(own, value=sign * own.value) for own in (data.spans, data.reported))
    return replace(data, spans=spans, reported=reported, sign=sign)


def _dips(posterior: Posterior, chosen: Bools) -> Bools:
    """Which of the chosen series have a cell below 0."""
    dips, suspects = np.zeros_like(chosen), posterior.local_minima()
    suspects = suspects.take(chosen[suspects.series])
    for lot in lots(suspects.length, 3 * _CELLS_AT_ONCE) if suspects else ():
        cells = suspects.take(lot).single_cells()
        dips[cells.series[posterior.mean(cells) < 0]] = True
    return dips


class Windows:
    """Moving windows, which make figures final (Cholette and Chhab 1988, section 6).

    The first window of spans makes all but its last few final. From then on each span becomes final once, from the
    spans just after it and from the last final value, which enters as a span of one cell. So totals hold, the path has
    no step, and later spans change nothing that is final. Spans that cross each other make one run, and count as one.

    Unlinked windows keep their full length and move on one span at a time, and each gives only its middle. For an odd
    window that is a span. For an even one it is the calendar period that lies across its two middle spans (Cholette and
    Baldwin 1989, section 6; the fiscal-quarter paper, section 5.2), so two windows share a span and miss its total.
    """

    def __init__(self, data: ModelData, size: int, plan: Plan) -> None:
        self._data, self._size, self._links = data, size, plan.links
        self._scale = data.weights.to_power(plan.pattern_power)
        opens_run = ~data.spans.overlaps_earlier()
        self._edges = np.append(opens_run.nonzero()[0], len(opens_run))
        self._count = np.bincount(data.spans.series[opens_run])
        self._first = offsets(self._count)[:-1]
        self._stops = stops = np.maximum.reduceat(data.spans.stop, self._edges[:-1])
        """Where the final cells stop once each run is final."""
        for frequency in (MONTH, QUARTER, YEAR) if not plan.links and size % 2 == 0 else ():
            cell = data.grid.period_of(frequency.first_day(frequency.period_of(data.grid.first_day(stops))))
            self._stops = np.where(cell > np.roll(stops, 1), cell, self._stops)

    def _runs(self, series: Ints, start: Ints | int, stop: Ints) -> Spans:
        """The spans in a range of each listed series' runs, with the series numbered from 0 again."""
        first = self._first[series]
        number, at = Ranges(series, self._edges[first + start], self._edges[first + stop]).cells()
        return replace(self._data.spans.take(at), series=number)

    def first(self) -> ModelData:
        return replace(self._data, spans=self._runs(self._data.solved.series, 0, self._count.clip(max=self._size)))

    def solve(self, solve: Callable[[ModelData, Ints, bool, Bools], Posterior]) -> Posterior:
        """Each round solves one window of every series that is not finished, and keeps the cells that become final."""
        data, cells, series = self._data, self._data.cells(), self._data.solved.series
        ahead = (self._size - 1) // 2  # how many runs must follow one before it is final
        path = CellPosterior(data, cells, np.zeros(len(cells)))
        final_stop = data.solved.start.copy()
        none = data.spans.take(slice(0))
        bare = replace(data, spans=none, reported=none)
        for seen in itertools.count(self._size):
            is_first = seen == self._size
            is_last = seen > self._count[series]  # too few spans to make any more final: estimate all the rest, for now
            stop = self._count[series].clip(max=seen)
            own = self._runs(
                series, (seen - ahead - 1) * (not is_first) if self._links else (stop - self._size).clip(0), stop
            )
            new_stop = np.where(
                is_last, data.solved.stop[series], self._stops.take(self._first[series] + seen - ahead - 1, mode="clip")
            )
            wanted = Ranges.numbered(final_stop[series], new_stop)
            spans = own.join(
                *self._last_final_cells(path, Ranges(series, data.solved.start[series], wanted.start), own)
            ).sorted()
            window = replace(
                bare.take(series), spans=spans, reported=own, solved=spans.observed_range().widened(wanted)
            )
            try:
                values = solve(window, series, is_first, is_last).mean(wanted.single_cells())
            except SeriesError as refusal:
                raise SeriesError(refusal.problem.renumbered(series)) from None
            path.values[cells.within(wanted.renumbered(series))[1]] = values
            final_stop[series], series = new_stop, series[~is_last]
            if not len(series):
                break
        return path

    def _last_final_cells(self, path: Posterior, final: Ranges, own: Spans) -> Iterator[Spans]:
        """Those that have weight, as spans of the window's series."""
        number, row = np.arange(len(final)), own.row[own.is_first]
        for _ in range(self._links):
            number, final = number[final.length > 0], final.nonempty()
            cell = final.stop - 1 - self._scale.cells_short_of(final, np.zeros(len(final)), from_end=True)
            links = Ranges(final.series, cell, cell + 1)
            final = replace(final, stop=cell)
            yield Spans(number, cell, cell + 1, path.mean(links), row[number]).take(self._scale.total(links) > 0)


class SharedOut(Posterior):
    """With `overlap="add"`, fees and overlapping bills are each shared out over their own days by the pattern.

    On those days, the model's path counts only within a bill that it smooths or, if `unbilled`, outside all bills.
    """

    def __init__(
        self, path: Posterior, data: ModelData, amounts: Amounts, nonnegative: bool | None, unbilled: bool
    ) -> None:
        super().__init__(data)
        rows, pattern_totals = amounts.shared_out, data.weights.total(amounts.shared_out)
        rows.require((pattern_totals > 0) | (rows.value == 0), "amount_on_closed_days")
        self._path, self._segments = path, rows.segments()
        row, segment, _ = rows.intersect(self._segments)
        self._rates = np.bincount(segment, divide(rows.value, pattern_totals)[row])
        taken = amounts.bills if unbilled else amounts.bills.join(rows).sorted()
        self._elsewhere = outside(taken.union(), len(data)).join(amounts.smoothed.union()).sorted().union()
        if nonnegative:
            cells = self._segments.take(self._rates < 0).single_cells()
            rows.require(
                (rows.value >= 0) | (covered_length(cells.take(self.mean(cells) < 0), rows) == 0), "credit_below_zero"
            )

    def separate(self, wanted: Ranges) -> Floats:
        """What the rows that are shared out put in some ranges."""
        owner, segment, inside = wanted.intersect(self._segments)
        return np.bincount(owner, self._rates[segment] * self.data.weights.total(inside), len(wanted)).astype(float)

    def mean(self, wanted: Ranges) -> Floats:
        owner, _, rest = wanted.intersect(self._elsewhere)
        return self.separate(wanted) + np.bincount(owner, self._path.mean(rest), len(wanted))
