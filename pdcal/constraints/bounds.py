"""Keeping estimates on their values' side of 0. Only the series that would cross it are solved again."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, Ints, is_run_start, mask_of, occurrences, places
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.models.base import FittedModel
from pdcal.models.data import ModelData
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.solver.bounds import attainable

_CELLS_AT_ONCE = 400_000


class BoundRecord(NamedTuple):
    """For each series and column."""

    sign: Floats
    """1 where the result is sure to be at or above 0, -1 where it is sure to be at or below, and otherwise 0."""
    changed: Bools
    """Whether the bound changed it."""


class BoundAtZero:
    """The bound for some series. It keeps count of what it does, over all their moving windows.

    `nonnegative` is the user's option. With None, a series with no negative value stays at or above 0, and one with
    no positive value at or below.
    """

    def __init__(self, data: ModelData, nonnegative: bool | None) -> None:
        self._data, self._nonnegative = data, nonnegative
        flags = np.zeros((4, len(data), data.width), dtype=bool)
        self._has_negative, self._has_positive, self._impossible, self._changed = flags

    def record(self) -> BoundRecord:
        stays_above = ~(self._has_negative | self._impossible) & (self._nonnegative is not False)
        return BoundRecord(1.0 * stays_above - (self._has_negative & ~self._has_positive), self._changed)

    def apply(self, posterior: Posterior, model: FittedModel[Any], data: ModelData, series: Ints) -> Posterior:
        """Bound `model.condition(data)`, where the data are the listed series or a moving window of each."""
        if self._nonnegative is False:
            return posterior
        if self._nonnegative is None:
            self._note_signs(data, series)
        has_negative = self._has_negative[series]
        if not has_negative.all():
            dipping, column = _goes_negative(posterior, ~has_negative).nonzero()
            if len(dipping):
                patch = _solve_above_zero(model.take(dipping, column), data.stack(dipping, column))
                posterior = self._patched(posterior, patch, dipping, column, series, sign=1)
                self._impossible[series[dipping[~patch.solved]], column[~patch.solved]] = True
        if has_negative.any():
            posterior = self._below_zero(posterior, model, data, series)
        return posterior

    def _note_signs(self, data: ModelData, series: Ints) -> None:
        reported = data.reported
        rows, columns = places(reported.values < 0)
        self._has_negative[series[reported.series[rows]], columns] = True
        if len(rows) or data is not self._data:  # a later window may have negative values
            rows, columns = places(reported.values > 0)
            self._has_positive[series[reported.series[rows]], columns] = True

    def _below_zero(self, posterior: Posterior, model: FittedModel[Any], data: ModelData, series: Ints) -> Posterior:
        """The same bound, on the mirror images of the series that have no positive value."""
        own, column = (self._has_negative[series] & ~self._has_positive[series]).nonzero()
        if not len(own):
            return posterior
        mirrored = data.stack(own, column).mirrored()
        rising = _goes_negative(model.take(own, column).condition(mirrored), np.ones((len(own), 1), dtype=bool))[:, 0]
        if not rising.any():
            return posterior
        own, column = own[rising], column[rising]
        patch = _solve_above_zero(model.take(own, column), mirrored.of_series(rising))
        # A loss of 30 in nine months and of 20 in the year has a positive value after all, in the last quarter.
        self._has_positive[series[own[~patch.solved]], column[~patch.solved]] = True
        return self._patched(posterior, patch, own, column, series, sign=-1)

    def _patched(
        self, posterior: Posterior, patch: _Patch, own: Ints, column: Ints, series: Ints, sign: int
    ) -> Posterior:
        own, column = own[patch.solved], column[patch.solved]
        self._changed[series[own], column] = True
        return posterior if patch.posterior is None else _Patched(posterior, patch, own, column, sign)

    def problems(self, estimated: Bools | None) -> list[Problem]:
        """The series that cannot keep the bound. With ``nonnegative=True`` they are refused.

        `estimated` says which of the table's rows are estimates.
        """
        series, columns = self._impossible.nonzero()
        if not len(series):
            return []
        spans = self._data.spans.stack(series, columns)
        order = np.lexsort((spans.values[:, 0], spans.series))
        rows = spans.row[order[is_run_start(spans.series[order])]]  # each series' smallest total shows why, if any does
        advice = _advice_on_estimates(self._data.reported.stack(series, columns), rows, estimated)
        if self._nonnegative:
            raise SeriesError("cannot_stay_above_zero", series, rows, advice=advice)
        return [Problem("goes_negative", series, rows, columns=columns, advice=advice)]


def _advice_on_estimates(reported: Totals, rows: Ints, estimated: Bools | None) -> NDArray[np.object_]:
    """For one row of each series, a sentence if it is an estimate or overlaps one."""
    advice = np.full(len(rows), "", dtype=object)
    if estimated is not None:
        own = reported.take(reported.row == rows[reported.series])
        _, overlapping, _ = reported.take(estimated[reported.row]).intersect(own)
        advice[own.series[overlapping]] = " But it overlaps an estimate, which may be stale: if so, drop that row."
        advice[estimated[rows]] = " But it is an estimate, and may be stale: if so, drop this row."
    return advice


class _Patch(NamedTuple):
    posterior: Posterior | None
    solved: Bools
    """Which of the series that were tried it holds a solution for."""
    number_there: Ints
    """For each of those."""


def _solve_above_zero(model: FittedModel[Any], data: ModelData) -> _Patch:
    """For data with one column."""
    scale, rows_that_bind = data.weights.to_power(model.plan.pattern_power), data.spans.binding()
    possible = attainable(rows_that_bind, rows_that_bind.values[:, 0], scale, len(data))
    chosen = possible.nonzero()[0]
    if not len(chosen):
        return _Patch(None, possible, chosen)
    posterior, worked = model.take(chosen).condition(data.of_series(possible)).above_zero(scale.of_series(chosen))
    return _Patch(posterior, mask_of(chosen[worked], len(data)), worked.nonzero()[0])


def _goes_negative(posterior: Posterior, bounded: Bools) -> Bools:
    """Which of the bounded series and columns have a cell below 0."""
    negative = np.zeros_like(bounded)
    suspects = posterior.local_minima()
    if not len(suspects):
        return negative
    suspects = suspects.take(np.logical_or.reduce(bounded, axis=1)[suspects.series])
    batch = suspects.length.cumsum() * bounded.shape[1] // _CELLS_AT_ONCE
    for at in np.split(np.arange(len(suspects)), is_run_start(batch).nonzero()[0])[1:]:
        owner, cell = suspects.take(at).cells()
        series = suspects.series[at][owner]
        rows, columns = (posterior.mean(Ranges(series, cell, cell + 1)) < 0).nonzero()
        negative[series[rows], columns] = True
    return negative & bounded


class _Patched(Wrapper):
    """The mean of each (series, column) pair comes from a series of `patch`. The errors take no credit for that."""

    def __init__(self, inner: Posterior, patch: _Patch, series: Ints, column: Ints, sign: int) -> None:
        super().__init__(inner)
        assert patch.posterior is not None
        self._patch, self._series_in_patch = patch.posterior, patch.number_there
        self._series, self._column, self._sign = series, column, sign

    @property
    def linear(self) -> bool:
        return False

    def mean(self, wanted: Ranges) -> Floats:
        result = self.inner.mean(wanted)
        pair, at = occurrences(wanted.series, self._series)
        if len(at):
            patched = self._patch.mean(Ranges(self._series_in_patch[pair], wanted.start[at], wanted.stop[at]))
            size = np.maximum(patched[:, 0], 0.0)  # rounding can leave -1e-17
            result[at, self._column[pair]] = self._sign * size + 0.0  # adding 0 turns -0.0 into 0.0
        return result
