"""Keeping estimates at or above 0. Only the series that would go below it are solved again."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, occurrences, places
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.models.base import FittedModel
from pdcal.models.data import ModelData
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.solver.bounds import attainable

_CELLS_AT_ONCE = 400_000
_IMPOSSIBLE = "with the rows that it overlaps, if any, it leaves some days less than 0, so "


class BoundRecord(NamedTuple):
    """For each series and column."""

    holds: Bools
    """Whether the result is sure to be at or above 0."""
    changed: Bools
    """Whether the bound changed it."""


class BoundAtZero:
    """The bound for some series. It keeps count of what it does, over all their moving windows.

    `nonnegative` is the user's option. None applies the bound to each series that has no negative value.
    """

    def __init__(self, data: ModelData, nonnegative: bool | None) -> None:
        self._data, self._nonnegative = data, nonnegative
        self._exempt = np.full((len(data), data.width), nonnegative is False)
        self._impossible, self._changed = np.zeros((2, len(data), data.width), dtype=bool)

    def record(self) -> BoundRecord:
        return BoundRecord(holds=~(self._exempt | self._impossible), changed=self._changed)

    def apply(self, posterior: Posterior, model: FittedModel[Any], data: ModelData, series: Ints) -> Posterior:
        """Bound `model.condition(data)`, where the data are the listed series or a moving window of each."""
        if self._nonnegative is None:
            rows, columns = places(data.reported.values < 0)
            self._exempt[series[data.reported.series[rows]], columns] = True
        if self._exempt[series].all():
            return posterior
        dipping, column = _goes_negative(posterior, ~self._exempt[series]).nonzero()
        if not len(dipping):
            return posterior

        stacked = data.stack(dipping, column)
        scale, rows_that_bind = stacked.weights.to_power(model.plan.pattern_power), stacked.spans.binding()
        possible = attainable(rows_that_bind, rows_that_bind.values[:, 0], scale, len(stacked))
        solved = possible.copy()
        if possible.any():
            unbounded = model.take(dipping[possible]).condition(stacked.of_series(possible))
            patch, worked = unbounded.above_zero(scale.of_series(possible.nonzero()[0]))
            solved[possible] = worked
            posterior = _Patched(posterior, patch, dipping[solved], column[solved], worked.nonzero()[0])
        self._changed[series[dipping[solved]], column[solved]] = True
        self._impossible[series[dipping[~solved]], column[~solved]] = True
        return posterior

    def problems(self) -> list[Problem]:
        """The series that cannot keep the bound. With ``nonnegative=True`` they are refused."""
        series, columns = self._impossible.nonzero()
        if not len(series):
            return []
        spans = self._data.spans.stack(series, columns)
        order = np.lexsort((spans.values[:, 0], spans.series))
        rows = spans.row[order[changes(spans.series[order])]]  # each series' smallest total shows why, if any does
        if self._nonnegative:
            reason = _IMPOSSIBLE + "nonnegative=True cannot hold. Correct the values, or leave it out."
            raise SeriesError(reason, series, rows)
        reason = _IMPOSSIBLE + "the series goes negative. nonnegative=False accepts that."
        return [Problem(reason, rows, series, columns, "kept")]


def _goes_negative(posterior: Posterior, bounded: Bools) -> Bools:
    """Which of the bounded series and columns have a cell below 0."""
    negative = np.zeros_like(bounded)
    suspects = posterior.local_minima()
    suspects = suspects.take(np.logical_or.reduce(bounded, axis=1)[suspects.series])
    batch = suspects.length.cumsum() * bounded.shape[1] // _CELLS_AT_ONCE
    for at in np.split(np.arange(len(suspects)), changes(batch).nonzero()[0])[1:]:
        owner, cell = suspects.take(at).cells()
        series = suspects.series[at][owner]
        rows, columns = (posterior.mean(Ranges(series, cell, cell + 1)) < 0).nonzero()
        negative[series[rows], columns] = True
    return negative & bounded


class _Patched(Wrapper):
    """The mean of each (series, column) pair comes from a series of `patch`. The errors take no credit for that."""

    def __init__(self, inner: Posterior, patch: Posterior, series: Ints, column: Ints, series_in_patch: Ints) -> None:
        super().__init__(inner)
        self._patch, self._series, self._column, self._series_in_patch = patch, series, column, series_in_patch

    @property
    def linear(self) -> bool:
        return False

    def mean(self, wanted: Ranges) -> Floats:
        result = self.inner.mean(wanted)
        pair, at = occurrences(wanted.series, self._series)
        if len(at):
            patched = self._patch.mean(Ranges(self._series_in_patch[pair], wanted.start[at], wanted.stop[at]))
            result[at, self._column[pair]] = np.maximum(patched[:, 0], 0.0)  # rounding can leave -1e-17
        return result
