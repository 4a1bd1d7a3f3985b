"""The interface between the engine and an estimator: what a model sees, and the three things that it does."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from pdcal.calendars.frequency import Frequency
from pdcal.core.arrays import ROUNDING_ERROR, Bools, Floats, Ints, divide, greatest, mask_of, occurrences
from pdcal.core.forest import Forest
from pdcal.core.kinds import Kind
from pdcal.core.limits import GRID_CELLS
from pdcal.core.problems import Problem, refuse
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.patterns.base import Pattern
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.determined import implied
from pdcal.solver.grid import differences
from pdcal.solver.path import Path
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.weights import Weights

Params: TypeAlias = dict[str, NDArray[Any]]
"""What a model estimated: arrays with a row for each series. `fit(...).params` shows those whose names are public."""

NAMED: dict[str, Model] = {}
"""The names that `method=` takes. Each model's file adds its own."""


@dataclass(frozen=True)
class SeasonalFactors(Ranges):
    """Months whose figures are tied to those of their neighbours. The cells are those that make each month's figure."""

    factor: Floats
    at_last_end: Bools
    """Months at one end of a series are not tied to those at the other."""
    weight: Floats
    """What multiplies the difference from a neighbour. Of two months, the larger weight counts."""
    only_follows: Bools
    """Whether the month follows its neighbour without having any effect on it."""


class Call(NamedTuple):
    """What `"auto"` must know of the call, beside the data."""

    wanted: Ranges
    has_indicator: Bools
    """For each series: whether its pattern is a dated series."""
    follows_a_column: bool
    """Whether the pattern is another column's result. The last ratio to it, such as a price, then goes on."""
    has_forecast: bool


@dataclass(frozen=True)
class ModelData:
    """Some series on one grid, numbered from 0. Means and stocks arrive as totals: a stock is a span of one cell."""

    spans: Spans
    """Totals over cells. The binding ones are independent, and every series has a span."""
    reported: Spans
    """The rows as they were reported, before any was subtracted from another."""
    solved: Ranges
    """For each series, the cells that may be asked about: its spans, and the wanted periods beyond them."""
    weights: Weights
    """The pattern, or `FLAT`."""
    grid: Frequency
    kind: Kind
    unit: Floats
    pattern_unit: Floats
    """What each series' values and pattern were divided by. It is 1 unless they are too large or small to square."""
    regressors: dict[str, Weights] = field(default_factory=dict)
    regressors_start: Ints | None = None
    """For each series, the first cell from which the regressors are all known, if they have a beginning."""
    seasonal_factors: SeasonalFactors | None = None
    sign: float = 1.0
    """-1 where the values are mirrored, for a bound from above. A model that adds the pattern must mirror that too."""
    call: Call | None = None
    """Only in the data that are fitted."""

    def __len__(self) -> int:
        return len(self.solved)

    def take(self, series: Ints) -> ModelData:
        """The listed series, numbered in that order."""
        spans = self.spans.of_series(series)
        return replace(
            self,
            spans=spans,
            reported=spans if self.reported is self.spans else self.reported.of_series(series),
            solved=self.solved.of_series(series),
            weights=self.weights.of_series(series),
            unit=self.unit[series],
            pattern_unit=self.pattern_unit[series],
            regressors={name: own.of_series(series) for name, own in self.regressors.items()},
            regressors_start=None if self.regressors_start is None else self.regressors_start[series],
            seasonal_factors=self.seasonal_factors and self.seasonal_factors.of_series(series),
        )

    def cells(self) -> Cells:
        return Cells(require_small(self.solved))

    def with_spans(self, **changes: Any) -> ModelData:
        """With other values or variances."""
        return replace(self, spans=replace(self.spans, **changes))

    def over_noise(self, variance: Floats) -> ModelData:
        """With the values' variances as multiples of one for each series."""
        spans = self.spans
        return self if spans.variance is None else self.with_spans(variance=spans.variance / variance[spans.series])

    def has_negative_weights(self) -> Bools:
        """For each series, within its solved range. `Weights.has_negatives` may be owed to another series."""
        if not self.weights.has_negatives:
            return np.zeros(len(self), dtype=bool)
        series, cell = self.solved.cells()
        return mask_of(series[self.weights.at(series, cell) < 0], len(self))

    def with_open_spans(self, scale: Weights) -> ModelData:
        """Without the spans that say nothing because of cells with a scale of 0, where the result is 0 anyway.

        Such a span is all closed days, or differs from others only by closed days.
        """
        spans, squeezed = self.spans, scale.open_cells(self.spans)
        if squeezed is spans:
            return self
        is_spare = squeezed.length == 0
        miss = np.abs(spans.value)
        at = np.flatnonzero(spans.binds & ~is_spare)
        at = at[squeezed.take(at).order()]
        open_days = replace(spans, start=squeezed.start, stop=squeezed.stop).take(at)
        if len(open_days.overlapping()):
            forest = Forest(open_days)
            spare = open_days.take(~forest.kept)
            noise = ROUNDING_ERROR * greatest(miss, spans.series, len(self))[spare.series]
            is_spare[at[~forest.kept]] = True
            miss[at[~forest.kept]] = np.abs(spare.value - implied(forest, open_days, spare)) - noise
        spans.require(~(is_spare & spans.binds & (miss > 0)), "value_on_closed_days")
        refuse("all_days_closed", ~spans.any_by_series(~is_spare, len(self)))
        return replace(self, spans=spans.take(~is_spare))

    def in_proportion(self, method: str, exact: bool = False) -> ModelData:
        """As a model needs them that multiplies the pattern by a ratio; and with `exact`, one that alters no value."""
        refuse("negative_pattern", self.has_negative_weights(), method=method)
        refuse("model_takes_exact", self.spans.any_by_series(~self.spans.binds & exact, len(self)), model=method)
        return self.with_open_spans(self.weights)


def require_small(cells: Ranges) -> Ranges:
    refuse("grid_too_large", cells.length > GRID_CELLS, steps=cells.length, limit=GRID_CELLS)
    return cells


def take_params(params: Params, series: Ints) -> Params:
    return {name: values[series] for name, values in params.items()}


Feature: TypeAlias = Literal["totals", "per", "relative_error", "flow", "mean", "opening", "other targets"]
"""Parts of a call that a model may refuse. "totals" includes `identities=`, and "other targets" are all but "Y"."""


@dataclass(frozen=True)
class Plan:
    """What a model wants from the engine. The defaults suit a model that has an unknown for each cell of any grid."""

    regressors: Mapping[str, Pattern | None] = field(default_factory=dict)
    """To be put on the grid, each under its name in `params`. None is a constant."""
    grids: tuple[Frequency, ...] = ()
    """The only ones that it works on, from its first choice to its last."""
    off_grid: str = "Leave grid out, or pass grid='D'."
    """What to tell a user whose spans or target miss the grid."""
    batch_by: Literal["spans", "cells", "series"] = "cells"
    """What the cost grows with, which decides how many series come at once. With "series", they come one by one."""
    alterable: bool = True
    """Whether it can weigh values that do not bind. Otherwise they all bind."""
    takes_seasonal_term: bool = False
    pattern_power: float = 1
    """The result moves in proportion to this power of the pattern. Unless it is 0, closed days cannot move."""
    is_unit_free: bool = True
    """Whether the values and the pattern may each be put in other units, with no other effect."""
    sums_cells: bool = True
    """Whether a period's estimate is the sum of its cells', and so keeps the spans' totals."""
    window: int | None = None
    """A revision policy: estimate over moving windows of so many spans."""
    links: int = 0
    """How many final cells carry the path on into the next window. With none, the windows are unlinked."""
    refusals: Mapping[Feature, str] = field(default_factory=dict)
    """What the model cannot be combined with, and what to tell a user who tries."""
    progress: bool = False
    other_regressors: Callable[[object], Mapping[str, Pattern | None]] | None = None
    """For `predict()`, it reads a user's other indicators, under the names above. Only a model with a line has one."""


class Model(ABC):
    """The base of all that `method=` takes. Its methods are for the engine, and are not public interface.

    To refuse some series, `fit` or `condition` calls `refuse` or `Spans.require`.
    """

    def plan(self) -> Plan:
        return Plan()

    def fit(self, data: ModelData) -> Params:
        """Estimate the parameters. This is called once for each series, and sees no forecast."""
        return {}

    @abstractmethod
    def condition(self, data: ModelData, params: Params) -> Posterior:
        """What the model says of every cell. The data may be a window of those that were fitted, or have forecasts."""


@dataclass(frozen=True)
class Errors:
    """The distribution of the true sums less their estimates: Student's t, with an entry for each sum."""

    std: Floats
    degrees: Ints | None = None
    """Of freedom. None for normal errors, whose variance is known."""
    is_exact_std: bool = False
    """Whether `std` is the distribution's own. Otherwise it is the scale, which is a little less."""
    in_logs: Floats | float = 0.0
    """How far the errors are symmetric in the logarithm of each sum, so that its interval stays above 0."""
    relative: Floats | float = 0.0
    """The standard error of that logarithm."""

    def quantile(self, q: float) -> Floats:
        t = special.ndtri(q)
        if self.degrees is not None:
            # By way of the beta distribution, since `stdtrit` has only eight digits in older releases of scipy.
            place, own = pd.factorize(self.degrees.clip(1))
            squares = own / special.betaincinv(own / 2, 0.5, 1 - abs(2 * q - 1)) - own
            t = np.sign(t) * np.sqrt(squares * (1 - 2 * self.is_exact_std / own))[place]
        if not np.any(self.in_logs):
            return self.std * t
        return self.std * t * (1 + self.in_logs * (special.exprel(np.minimum(t * self.relative, 300)) - 1))


class Posterior(ABC):
    """What a model says of every cell, given the spans. All that a fit shows is asked of one.

    Only `mean` must be written. The other defaults are those of a method with no model of its errors.
    """

    is_linear: Bools | bool = False
    """Whether each series' mean is known to be linear in its values, but for a constant."""

    def __init__(self, data: ModelData) -> None:
        self.data = data
        self.problems: list[Problem] = []

    @abstractmethod
    def mean(self, wanted: Ranges) -> Floats:
        """The expected total of each range. The ranges are sorted by series."""

    def errors(self, wanted: Sums) -> Errors:
        return Errors(np.full(len(wanted), np.nan))

    def covariance(self, wanted: Sums) -> Floats:
        """Between those errors, for one series."""
        return np.full((len(wanted), len(wanted)), np.nan)

    def error_models(self) -> list[Posterior]:
        """Those whose errors are reported. The first is their centre, and the others' add to its in squares."""
        return [self]

    def parameters(self) -> Params:
        """What `fit(...).params` shows beside the model's `Params`, in the user's units."""
        return {}

    def residuals(self) -> tuple[Ints, Floats, int] | None:
        """For `diagnostics()` of one series: each predicted span's last cell, the standardised errors of predicting it,
        and how many terms of their model were estimated.
        """
        return None

    def regression_line(self, other: ModelData) -> Floats:
        """For `predict()`: each cell's regression, with no pattern or residual, given other regressors and cells."""
        raise NotImplementedError

    def source(self, wanted: Ranges) -> Ranges | None:
        """For `explain()`: the one span that gives each range its value, where that need not overlap it most."""
        return None

    def local_minima(self) -> Ranges:
        """Cells among which, if any is below 0, is each series' lowest."""
        return self.data.solved

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        """The result with no cell below 0, and for which series that worked. The totals allow it.

        By default it makes the smoothest change that keeps them, in proportion to `scale`.
        """
        cells = self.data.cells()
        values = self.mean(cells.as_ranges())
        weights = scale.total(cells.as_ranges().within(self.data.spans.observed_range()))
        spans = self.data.spans.take(scale.total(self.data.spans) > 0)
        above, worked = solve_above_floor(cells, differences(cells), spans, weights, -divide(values, weights))
        return CellPosterior(self.data, cells, np.where(weights > 0, above * weights, values.clip(0))), worked

    def clipped(self, scale: Weights) -> tuple[Posterior, Bools]:
        """A simpler `above_zero`: cells below 0 become 0, and the rest of their span gives that up in proportion.

        Where spans cross, that would break one to mend another.
        """
        spans = self.data.spans
        if len(spans.overlapping()):
            return Posterior.above_zero(self, scale)
        cells = self.data.cells()
        values = self.mean(cells.as_ranges()).clip(0)
        span, at = cells.within(spans)
        values[at] *= divide(spans.value, cells.sums(values, spans))[span]
        return CellPosterior(self.data, cells, values), np.ones(len(self.data), dtype=bool)


class CellPosterior(Posterior):
    """A value for every cell."""

    def __init__(self, data: ModelData, cells: Cells, values: Floats) -> None:
        super().__init__(data)
        self.cells = cells
        self.values = values

    def mean(self, wanted: Ranges) -> Floats:
        return self.cells.sums(self.values, wanted)


class PathPosterior(Posterior):
    """A mean in closed form."""

    is_linear = True

    def __init__(self, data: ModelData, path: Path) -> None:
        super().__init__(data)
        self.path = path

    def mean(self, wanted: Ranges) -> Floats:
        return self.path.sums(wanted)

    def local_minima(self) -> Ranges:
        return self.path.local_minima()


class Patched(Posterior):
    """One posterior's mean, with another's in its place in some stretches.

    The patch holds the listed `series`, and `where` has its sorted, disjoint stretches, by its own numbers.
    """

    def __init__(self, base: Posterior, patch: Callable[[Ranges], Floats], series: Ints, where: Ranges) -> None:
        super().__init__(base.data)
        self._base, self._patch, self._series, self._where = base, patch, series, where

    def mean(self, wanted: Ranges) -> Floats:
        totals = self._base.mean(wanted)
        number, at = occurrences(wanted.series, self._series)
        own, _, parts = Ranges(number, wanted.start[at], wanted.stop[at]).intersect(self._where)
        at = at[own]
        is_part = parts.length < wanted.length[at]
        totals[at[~is_part]] = 0.0
        if is_part.any():
            np.subtract.at(totals, at[is_part], self._base.mean(replace(parts, series=wanted.series[at]).take(is_part)))
        if len(parts):
            np.add.at(totals, at, self._patch(parts))
        return totals
