"""Cholette's form of Denton's method: the additive and proportional variants, and those between."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import MONTH
from pdcal.core.arguments import is_number, require_count, require_flag, require_number
from pdcal.core.arrays import Floats, divide, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import flagged, refuse
from pdcal.core.ranges import interpolate, panel_key
from pdcal.core.spans import Spans
from pdcal.models.base import NAMED, Model, ModelData, Params, Plan, Posterior
from pdcal.models.linear import Baseline, GridPosterior, KnotsPosterior, LinearPosterior
from pdcal.solver.grid import Differences, autoregression, differences, quasi_difference
from pdcal.solver.sums import Cells, Sums, diagonal
from pdcal.solver.weights import FLAT, Weights

_FAINT = 1e-5
"""Differences of this weight still shape the cells within a month, but move no month's total."""


def checked_window(plan: Plan, linked: bool) -> Plan:
    """`window=` and `linked=`, given the plan for linked windows."""
    if plan.window is not None:
        require_count("window", plan.window, 3)
    if require_flag("linked", linked):
        return plan
    refusal = (
        " must keep every reported total, and linked=False does not. Leave it out: window= makes figures final too."
    )
    # Statistics Canada took four fiscal years within five calendar years, and likewise for quarters.
    return replace(
        plan,
        window=plan.window or 4,
        links=0,
        refusals={"totals": "identities= and totals=" + refusal, "per": "per=" + refusal},
    )


@dataclass(frozen=True)
class Denton(Model):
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
    bias : None, "estimate", "calibrate" or float, default None
        Correct the pattern first: add this when `power` is 0, and otherwise multiply by it. "estimate" makes
        the pattern's total over the spans equal theirs. "calibrate", for ``power=0``, multiplies the pattern by
        factors that follow the values from span to span, so that it may be in percent. That has no standard errors.
    window : int, optional
        A revision policy: estimate over moving windows of this many spans, so that a span's days are final once
        ``(window - 1) // 2`` more have followed it. Statistics Canada used 4, and 5 for weeks.
    sigma : float, optional
        The standard deviation of a step of ``u`` on the grid, where it is known (eq. 3.5 and 3.6); with `rho` below 1,
        that of ``u`` itself. It replaces the estimate in ``params["sigma"]``, so even one span has an interval.
        With a pattern and ``power=1``, ``u`` is the ratio to it, so this is not in the data's units.
    linked : bool, default True
        Whether each window starts from the last final value, which keeps the totals. False estimates each window
        on its own, of 4 spans unless `window` is given. An even window then misses the totals slightly, and
        ``problems`` says by how much.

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
    bias: float | Literal["estimate", "calibrate"] | None = None
    window: int | None = None
    sigma: float | None = None
    linked: bool = True

    def __post_init__(self) -> None:
        require_number("power", self.power, 0, math.inf, "0 is additive, and 1 proportional.")
        require_number("rho", self.rho, 0, 1, "G-Series suggests 0.9 for months.")
        require_count("order", self.order, 1, 2)
        if self.order == 2 and self.rho != 1:
            raise CalendarizeError(f"order=2 cannot be combined with rho={self.rho!r}. Leave one of them at 1.")
        if not (
            self.bias in (None, "estimate", "calibrate") or (is_number(self.bias) and (self.bias or not self.power))
        ):
            raise CalendarizeError(
                f"bias={self.bias!r} must be None, 'estimate', 'calibrate' or a number (not 0, if it multiplies)."
            )
        if self.bias == "calibrate" and (self.power or self.sigma is not None):
            raise CalendarizeError(
                "bias='calibrate' prepares a pattern for the additive variant, and has no standard errors. Pass "
                "power=0, and no sigma=."
            )
        if self.sigma is not None:
            require_number("sigma", self.sigma, 1e-100, 1e100, "None estimates it.")
        self.plan()

    def plan(self) -> Plan:
        calibrates = self.bias == "calibrate"
        plan = Plan(
            batch_by="spans" if self.rho == self.order == 1 and not calibrates else "cells",
            takes_seasonal_term=self.rho == 1 and not calibrates,
            pattern_power=self.power,
            is_unit_free=self.sigma is None and self.bias is None and self.rho == 1,
            window=self.window,
            links=self.order,
            refusals={"relative_error": "relative_error= needs the noise of a model. Leave bias='calibrate' out."}
            if calibrates
            else {},
        )
        return checked_window(plan, self.linked)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        """The bias is worked out here and not in `fit`, since each moving window has its own."""
        scale = data.weights.to_power(self.power)
        bias = self._bias(data)
        growth = np.abs(bias) ** self.power  # the bias multiplies c too
        baseline = self._baseline(data, bias)
        data = data.with_open_spans(scale)
        spans = data.spans
        if spans.variance is not None and self.bias is not None:
            refuse("bias_unknown", growth == 0)
            data = data.over_noise(growth**2)
        posterior: LinearPosterior
        if self.rho == self.order == 1 and not data.seasonal_factors:
            posterior = KnotsPosterior(data, scale, baseline)
        else:
            cells = data.cells()
            model = self._differences(cells, spans, scale)
            if data.seasonal_factors:
                refuse("seasonal_term_needs_positive", data.has_negative_weights())
                model = _with_seasonal_term(model, cells, data, scale)
            posterior = GridPosterior(data, cells, model, self.order, scale, baseline)
        if self.bias == "calibrate":  # which has taken up most of the movement, so the rest would understate the errors
            posterior.known_noise = np.full(len(data), np.nan)
        elif self.bias is not None:
            posterior.unit = divide(1, growth, np.nan)
            posterior.shown["bias"] = bias
        if self.sigma is not None:
            posterior.known_noise = (self.sigma * growth) ** 2
            # Beside a pattern, sigma is a step of the ratio to it, and may have been given in the data's units.
            total = growth * spans.sum_by_series(scale.total(spans))
            unit = total / spans.sum_by_series(spans.length)
            times = divide(self.sigma * total, spans.sum_by_series(np.abs(spans.value)))
            posterior.problems.append(
                flagged("sigma_too_large", (times > 1) & (scale is not FLAT), times=times, unit=unit)
            )
        return posterior

    def _bias(self, data: ModelData) -> Floats:
        """For each series: what is added to the pattern if `power` is 0, and otherwise what multiplies it."""
        if self.bias != "estimate":
            return np.full(len(data), data.sign * float(self.bias if is_number(self.bias) else self.power != 0))  # type: ignore[arg-type]
        rows = data.reported
        reported, expected, cells = (
            rows.sum_by_series(own) for own in (rows.value, data.weights.total(rows), rows.length)
        )
        if self.power == 0:
            return (reported - data.sign * expected * (data.weights is not FLAT)) / cells
        refuse("bias_unknown", expected == 0)
        return reported / expected

    def _baseline(self, data: ModelData, bias: Floats) -> Baseline | None:
        """The pattern after its correction. With no pattern it is 0 for the additive variant, and otherwise 1."""
        if self.bias == "calibrate":
            return _calibrated(data)
        # With differences, u takes up any multiple of c for nothing, so a pattern that is one need not be added.
        # That is the default case: the result is pattern * u, and u is the ratio to the pattern.
        pattern = data.weights
        if self.rho == 1 and (pattern is FLAT or (self.power == 1 and not pattern.has_negatives)):
            return None
        if self.power:
            return lambda wanted: bias[wanted.series] * pattern.total(wanted)
        return lambda wanted: (
            data.sign * (pattern is not FLAT) * pattern.total(wanted) + bias[wanted.series] * wanted.length
        )

    def _differences(self, cells: Cells, spans: Spans, scale: Weights) -> Differences:
        if self.rho != 1:
            return autoregression(cells, self.rho)
        if self.order == 1:
            return differences(cells)
        # A trend needs two spans with different centres. With one span the path is taken as level.
        total, moment, _ = scale.moments(spans)
        centres = pd.Series(spans.start + moment / total).groupby(spans.series)
        is_level = np.asarray(centres.max() - centres.min() < 1e-6)
        refuse("no_trend", is_level & (spans.counts() > 1))
        second_cells = cells.first[is_level & (cells.ranges.length > 1)] + 1
        return differences(cells, order=2).with_rows(quasi_difference(cells, 1.0)[second_cells])


def _calibrated(data: ModelData) -> Baseline:
    """The pattern times factors that run straight from the middle of each span to the next, and are level beyond.

    At a span's middle the factor is its value over the pattern's total. The paper asks only that the factors "evolve
    gradually"; this is the rule that Cholette and Baldwin (1989, eq. 5.1) give for stocks.
    """

    spans, cells = data.spans, data.cells()
    # A moving window starts from the last final cell. If the pattern is not above 0 there, it gives no factor.
    is_link = ~spans.marked("is_forecast") & (spans.stop <= data.reported.observed_range().start[spans.series])
    spans = spans.take(~is_link | (data.weights.total(spans) > 0))
    pattern_totals = data.weights.total(spans)
    spans.require(pattern_totals > 0, "no_calibration_factor")
    middles, which = np.unique(spans.start_key + spans.stop_key - 1, return_inverse=True)  # twice over, to stay whole
    ratios = np.bincount(which, spans.value) / np.bincount(which, pattern_totals)
    factors = interpolate(middles / 2, ratios, cells.series, cells.position)
    return partial(cells.sums, factors * data.weights.at(cells.series, cells.position))


def _with_seasonal_term(model: Differences, cells: Cells, data: ModelData, scale: Weights) -> Differences:
    """Cholette and Chhab 1988, eq. 4.4 and B.1: each month's total over its factor times the pattern's mean."""
    months = data.seasonal_factors
    assert months is not None
    # At full weight, the swings in months that only follow would be made smaller by lowering the level before them.
    month = panel_key(cells.series, MONTH.period_of(data.grid.first_day(cells.position)))
    follows = np.isin(month, month[cells.index(months.series, months.start)[months.only_follows]])
    faint = diagonal(np.where(abs(model.operator) @ follows > 0, _FAINT, 1.0))
    months = months.take(scale.total(months) > 0)
    totals = cells.operator(Sums(months.series, months), scale.at(cells.series, cells.position))
    ratios = diagonal(months.length / (months.factor * scale.total(months))) @ totals
    later = np.flatnonzero(~months.is_first & ~is_run_start(months.at_last_end))
    weight = diagonal(np.maximum(months.weight[later], months.weight[later - 1]))
    return Differences(faint @ model.operator, model.covariance).with_rows(weight @ (ratios[later] - ratios[later - 1]))


NAMED["proportional"] = Denton()
NAMED["additive"] = Denton(power=0)
