"""Cholette's form of Denton's method: the additive and proportional variants, and those between."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pdcal.constraints.bounds import Combined
from pdcal.core.arguments import is_number, require_count
from pdcal.core.arrays import Bools, Floats, changes, group_sums
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.models.base import CellValues, Method, ModelData, Solution, Uncertainty, open_spans
from pdcal.solver.active_set import solve_above_zero
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.grid import Differences, GridSystem, autoregression, differences, stencil
from pdcal.solver.knots import solve_on_knots, tangled
from pdcal.solver.sums import Cells, Sums, diagonal
from pdcal.solver.variance import variances_on_knots
from pdcal.solver.weights import Weights


@dataclass(frozen=True)
class Denton(Method):
    """Keep the pattern's movement as closely as the reported values allow.

    With pattern ``s`` and ``c = |s|**power``, the result is ``s + c*u``, where ``u`` minimises
    ``|D u|**2`` subject to the spans' totals (Cholette and Baldwin 1989, sections 3 and 4).

    Parameters
    ----------
    power : float, default 1
        G-Series' lambda. 1 keeps the result proportional to the pattern, and 0 parallel to it.
    rho : float, default 1
        1 makes ``D`` a difference, so the last correction carries on past the spans. Below 1, ``D`` is the
        quasi-difference of an AR(1), and the correction fades by ``rho`` in each step of the grid. The
        result then returns to the pattern's own level, so give a pattern in the data's units or set `bias`.
    order : {1, 2}, default 1
        2 takes second differences, which carry the last trend on past the spans. It needs ``rho=1``.
    bias : None, "estimate" or float, default None
        Correct the pattern first: add this when `power` is 0, and otherwise multiply by it. "estimate" makes
        the pattern's total over the spans equal theirs.
    window : int, optional
        A revision policy: estimate over moving windows of this many spans, so that a span's days are final once
        ``(window - 1) // 2`` more have followed it. The papers use 4 for years and quarters, and 5 for weeks.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([100.0, 112.0, 124.0], pd.period_range("2021", periods=3, freq="Y-JUN"))
    >>> sales.calendarize.to_calendar_year(method=pdcal.Denton(order=2), incomplete="estimate").round(6).tolist()
    [94.0, 106.0, 118.0, 130.0]
    """

    power: float = 1
    rho: float = 1
    order: int = 1
    bias: float | Literal["estimate"] | None = None
    window: int | None = None

    def __post_init__(self) -> None:
        if self.window is not None:
            require_count("window", self.window, 3)
        if not is_number(self.power) or self.power < 0:
            raise CalendarizeError(f"power={self.power!r} must be 0 or more: 0 is additive, and 1 proportional.")
        if not is_number(self.rho) or not 0 <= self.rho <= 1:
            raise CalendarizeError(f"rho={self.rho!r} must lie from 0 to 1. G-Series suggests 0.9 for months.")
        if not is_number(self.order) or self.order not in (1, 2):
            raise CalendarizeError(f"order={self.order!r} must be 1 or 2, for first or second differences.")
        if self.order == 2 and self.rho != 1:
            raise CalendarizeError(f"order=2 cannot be combined with rho={self.rho!r}. Leave one of them at 1.")
        if not (self.bias in (None, "estimate") or (is_number(self.bias) and (self.bias != 0 or self.power == 0))):
            raise CalendarizeError(
                f"bias={self.bias!r} must be None, 'estimate' or a number (not 0, if it multiplies)."
            )

    @property
    def _uses_cells(self) -> bool:
        return self.rho != 1 or self.order != 1

    def _on_grid(self, data: ModelData) -> bool:
        return self._uses_cells or (data.months is not None and len(data.months) > 0)

    def _link(self, data: ModelData) -> tuple[Weights, int]:
        return data.weights.to_power(self.power), self.order

    def _absorbs(self, data: ModelData) -> bool:
        """With differences, u takes up any multiple of c for nothing, so such a pattern need not be added."""
        return self.rho == 1 and (data.pattern is None or (self.power == 1 and not data.weights.has_negatives))

    def _terms(self, data: ModelData) -> tuple[Spans, Weights, _Base]:
        """The spans that say something, the scale c, and the pattern after its bias correction."""
        scale, base = data.weights.to_power(self.power), self._base(data)
        spans = open_spans(data.spans, scale)
        if spans.variance is not None and self.power != 0 and self.bias is not None:
            # The bias multiplies c too. That cancels out unless some values may be altered.
            spans = replace(spans, variance=spans.variance / np.abs(base.factor[spans.series, 0]) ** (2 * self.power))
        return spans, scale, base

    def _totals(self, data: ModelData, spans: Spans, base: _Base) -> Floats:
        """What the correction must add up to over each span."""
        return spans.values if self._absorbs(data) else spans.values - base.sums(spans)

    def _system(self, data: ModelData, spans: Spans, scale: Weights) -> tuple[Cells, Floats, GridSystem]:
        """The grid, its cells' weights, and its factorised system."""
        cells = data.cells()
        weights = scale.at(cells.series, cells.position)
        model = self._model(data, cells, spans, scale)
        return cells, weights, GridSystem(cells, model, spans, weights, spans.variance)

    def _solve(self, data: ModelData) -> Solution:
        spans, scale, base = self._terms(data)
        totals = self._totals(data, spans, base)
        correction: Solution
        if self._on_grid(data):
            cells, weights, system = self._system(data, spans, scale)
            correction = CellValues(cells, system.solve(totals) * weights[:, np.newaxis])
        else:
            correction = solve_on_knots(spans, totals, spans.variance, scale, data.solved_range)
        return correction if self._absorbs(data) else _Sum(base, correction)

    def _solve_nonnegative(self, data: ModelData) -> tuple[Solution, Bools]:
        spans, combined = data.spans, Combined(data)
        possible = data.attainable(data.weights.to_power(self.power))
        if self._absorbs(data) and not self._on_grid(data):
            combined.attempt(possible & ~tangled(spans, spans.variance, len(possible)), self._above_zero_on_knots)
        combined.attempt(possible, self._above_zero_on_grid)
        return combined, combined.solved

    def _above_zero_on_knots(self, data: ModelData) -> tuple[Solution, Bools]:
        spans, scale, _ = self._terms(data)
        return solve_above_zero(spans, spans.values, scale, data.solved_range)

    def _above_zero_on_grid(self, data: ModelData) -> tuple[Solution, Bools]:
        (spans, scale, base), cells = self._terms(data), data.cells()
        weights, floor = scale.at(cells.series, cells.position), np.zeros(len(cells))
        if not self._absorbs(data):
            level = base.sums(Ranges(cells.series, cells.position, cells.position + 1))[:, 0]
            np.divide(-level, weights, out=floor, where=weights > 0)
        model = self._model(data, cells, spans, scale)
        above, worked = solve_above_floor(cells, model, spans, weights, spans.values[:, 0], spans.variance, floor)
        return CellValues(cells, (above * weights)[:, np.newaxis]), worked

    def _uncertainty(self, data: ModelData, wanted: Sums) -> Uncertainty:
        """The variance of a step is estimated as JDemetra+ does: the objective over the spans less one (or two)."""
        (spans, scale, base), count = self._terms(data), len(data.solved_range)
        totals = self._totals(data, spans, base)
        if self._on_grid(data):
            cells, weights, system = self._system(data, spans, scale)
            unit = system.factors.inverse_forms(cells.operator(wanted, weights), wanted.series)
            objective = system.objective(totals, count)
        else:
            unit, objective = variances_on_knots(spans, totals, spans.variance, scale, wanted, count)
        freedom = np.bincount(spans.series) - float(self.order)
        noise = np.maximum(objective, 0) / np.where(freedom > 0, freedom, np.nan)[:, np.newaxis]
        in_c = 1.0 if self.bias is None or self.power == 0 else np.abs(base.factor) ** (2 * self.power)
        own = np.divide(noise, in_c, out=np.full_like(noise, np.nan), where=np.greater(in_c, 0))
        return Uncertainty(unit[:, np.newaxis] * noise[wanted.series], own, freedom)

    def _covariance(self, data: ModelData, wanted: Sums) -> Floats:
        spans, scale, base = self._terms(data)
        cells, weights, system = self._system(data, spans, scale)
        objective, freedom = system.objective(self._totals(data, spans, base), 1)[0, 0], len(spans) - self.order
        noise = objective / freedom if freedom > 0 else np.nan
        return system.factors.inverse_between(cells.operator(wanted, weights)) * noise

    def _params(self, data: ModelData) -> dict[str, Floats]:
        base = self._base(data)
        return {} if self.bias is None else {"bias": base.constant if self.power == 0 else base.factor}

    def _model(self, data: ModelData, cells: Cells, spans: Spans, scale: Weights) -> Differences:
        model, months = self._differences(cells, spans, scale), data.months
        if months is None or not len(months):
            return model
        if not self._absorbs(data):
            raise SeriesError("a SeasonalTerm needs a pattern without negative values.", np.unique(months.series))
        # Cholette and Chhab 1988, eq. 4.4 and B.1: each month's total over its factor times the pattern's mean.
        months = months.take(scale.mass(months) > 0)
        totals = cells.operator(Sums(months.series, months, None), scale.at(cells.series, cells.position))
        ratios = diagonal(months.length / (months.values[:, 0] * scale.mass(months))) @ totals
        later = (~changes(months.series)).nonzero()[0]
        return model.with_rows(ratios[later] - ratios[later - 1])

    def _base(self, data: ModelData) -> _Base:
        """The pattern after its bias correction. With no pattern it is 0 for the additive variant, else 1."""
        rows, additive = data.reported, self.power == 0
        shape = (len(data.solved_range), rows.values.shape[1])
        factor = np.broadcast_to(0.0 if additive and data.pattern is None else 1.0, shape)
        base = _Base(data.weights, factor, np.broadcast_to(0.0, shape))
        if self.bias is None:
            return base
        if self.bias != "estimate":
            bias = np.broadcast_to(float(self.bias), shape)
        else:
            reported, expected, cells = (
                group_sums(part, rows.series, shape[0])
                for part in (rows.values, base.sums(rows), rows.length[:, np.newaxis].astype(float))
            )
            unknown = ((expected == 0) | ((reported == 0) & (rows.variance is not None))).any(axis=1).nonzero()[0]
            if len(unknown) and not additive:
                reason = "bias='estimate' fails because the pattern or the values add up to 0. Pass a number, or None."
                raise SeriesError(reason, unknown)
            bias = (reported - expected) / cells if additive else reported / expected
        return replace(base, constant=bias) if additive else replace(base, factor=bias)

    def _differences(self, cells: Cells, spans: Spans, scale: Weights) -> Differences:
        if self.rho != 1:
            return autoregression(cells, self.rho)
        if self.order == 1:
            return differences(cells, (1.0, -1.0))
        # A trend needs two spans with different centres. With one span the path is taken as level.
        mass, first, _ = scale.moments(spans)
        centre, at = spans.start + first / mass, changes(spans.series).nonzero()[0]
        level = np.maximum.reduceat(centre, at) - np.minimum.reduceat(centre, at) < 1e-6
        concentric = (level & (np.bincount(spans.series) > 1)).nonzero()[0]
        if len(concentric):
            raise SeriesError(
                "order=2 finds no trend, because all the spans have the same middle. Use order=1.", concentric
            )
        slope = stencil(cells, cells.first[level & (cells.solved_range.length > 1)] + 1, (1.0, -1.0))
        return differences(cells, (1.0, -2.0, 1.0)).with_rows(slope)


@dataclass(frozen=True)
class _Base:
    """`factor * pattern + constant`, with a factor and a constant for each series and column."""

    pattern: Weights
    factor: Floats
    constant: Floats

    def sums(self, wanted: Ranges) -> Floats:
        scaled = self.factor[wanted.series] * self.pattern.mass(wanted)[:, np.newaxis]
        return scaled + self.constant[wanted.series] * wanted.length[:, np.newaxis]


@dataclass(frozen=True)
class _Sum:
    base: _Base
    correction: Solution

    def sums(self, wanted: Ranges) -> Floats:
        return self.base.sums(wanted) + self.correction.sums(wanted)
