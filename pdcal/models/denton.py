"""Cholette's form of Denton's method: the additive and proportional variants, and those between."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arguments import is_number
from pdcal.core.arrays import Floats, group_sums, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import SeriesError
from pdcal.core.totals import Role, Totals
from pdcal.models.base import ModelWithoutParams, Params, Plan
from pdcal.models.baseline import Baseline
from pdcal.models.calibration import WithoutErrors, calibrated_pattern
from pdcal.models.data import ModelData
from pdcal.models.grid_posterior import GridPosterior
from pdcal.models.knots_posterior import KnotsPosterior
from pdcal.models.known_sigma import SigmaOfRatio
from pdcal.models.pattern_checks import open_spans
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.models.revision_policy import check_window, with_window
from pdcal.models.seasonal_term import with_seasonal_term
from pdcal.solver.differences import Differences, autoregression, difference_matrix, differences
from pdcal.solver.magnitudes import unit_for
from pdcal.solver.sums import Cells
from pdcal.solver.weights import Weights

_WITH_SEASONAL_FACTORS = Plan.roles | {Role.SEASONAL_FACTOR}


@dataclass(frozen=True)
class Denton(ModelWithoutParams):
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
        check_window(self.window, self.linked)
        if not is_number(self.power) or self.power < 0:
            raise CalendarizeError(f"power={self.power!r} must be 0 or more: 0 is additive, and 1 proportional.")
        if not is_number(self.rho) or not 0 <= self.rho <= 1:
            raise CalendarizeError(f"rho={self.rho!r} must lie from 0 to 1. G-Series suggests 0.9 for months.")
        if not is_number(self.order) or self.order not in (1, 2):
            raise CalendarizeError(f"order={self.order!r} must be 1 or 2, for first or second differences.")
        if self.order == 2 and self.rho != 1:
            raise CalendarizeError(f"order=2 cannot be combined with rho={self.rho!r}. Leave one of them at 1.")
        is_amount = is_number(self.bias) and (self.bias != 0 or self.power == 0)
        if not (is_amount or self.bias in (None, "estimate", "calibrate")):
            raise CalendarizeError(
                f"bias={self.bias!r} must be None, 'estimate', 'calibrate' or a number (not 0, if it multiplies)."
            )
        if self.bias == "calibrate" and self.power != 0:
            raise CalendarizeError(
                f"bias='calibrate' prepares a pattern for the additive variant, but power={self.power!r}. Pass power=0."
            )
        if self.sigma is not None and not (is_number(self.sigma) and 1e-100 <= self.sigma <= 1e100):
            raise CalendarizeError(
                f"sigma={self.sigma!r} must be a standard deviation from 1e-100 to 1e100, or None to estimate it."
            )
        if self.sigma is not None and self.bias == "calibrate":
            raise CalendarizeError(
                "sigma= gives standard errors, and bias='calibrate' has none. Leave one of them out."
            )

    @property
    def _is_random_walk(self) -> bool:
        return self.rho == 1 and self.order == 1

    def plan(self) -> Plan:
        calibrates = self.bias == "calibrate"
        plan = Plan(
            batch_by="spans" if self._is_random_walk and not calibrates else "cells",
            shares_columns=True,
            roles=_WITH_SEASONAL_FACTORS if self.rho == 1 and not calibrates else Plan.roles,
            pattern_power=self.power,
            rescale=self.sigma is None,  # a known sigma is in the user's units
        )
        return with_window(plan, self.window, self.linked, links=self.order)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        """The bias is worked out here and not in `fit`, since each moving window has its own."""
        scale = data.weights.to_power(self.power)
        if self.bias == "calibrate":
            return WithoutErrors(self._calibrated(data, scale))
        # With differences, u takes up any multiple of c for nothing, so a pattern that is one need not be added.
        # That is the default case: the result is pattern * u, and u is the ratio to the pattern.
        pattern_is_scale = data.pattern is None or (self.power == 1 and not data.weights.has_negatives)
        needs_baseline = self.rho != 1 or not pattern_is_scale
        corrected = self._corrected_pattern(data) if needs_baseline or self.bias is not None else None
        baseline = corrected if needs_baseline else None

        spans = open_spans(data.spans, scale)
        if spans.variance is not None and corrected is not None and self.power != 0:
            # The bias multiplies c too. That cancels out unless some values may be altered.
            factor = np.abs(corrected.factor[spans.series, 0])
            spans = replace(spans, variance=spans.variance / factor ** (2 * self.power))
        data, noise = replace(data, spans=spans), self._known_noise(data, corrected)

        posterior: Posterior
        if self._is_random_walk and not data.seasonal_factors:
            posterior = KnotsPosterior(data, scale, baseline, noise)
        else:
            cells = data.cells()
            model = self._differences(cells, spans, scale)
            if data.seasonal_factors:
                if baseline is not None:
                    raise SeriesError("seasonal_term_needs_positive", np.unique(data.seasonal_factors.series))
                model = with_seasonal_term(model, cells, data.seasonal_factors, scale)
            posterior = GridPosterior(
                data, cells, model, unknowns=self.order, scale=scale, baseline=baseline, known_noise=noise
            )
        if self.sigma is not None and noise is not None and data.pattern is not None and self.power != 0:
            posterior = SigmaOfRatio(posterior, scale, self.sigma, noise)
        return posterior if corrected is None or self.bias is None else _WithBias(posterior, corrected, self.power)

    def _calibrated(self, data: ModelData, scale: Weights) -> Posterior:
        baseline = calibrated_pattern(data)
        if self._is_random_walk:
            return KnotsPosterior(data, scale, baseline)
        model = self._differences(baseline.cells, data.spans, scale)
        return GridPosterior(data, baseline.cells, model, unknowns=self.order, scale=scale, baseline=baseline)

    def _known_noise(self, data: ModelData, corrected: Baseline | None) -> Floats | None:
        """The square of `sigma`, as a multiple of the pattern's scale before any bias."""
        if self.sigma is None:
            return None
        largest = data.largest_values().max(axis=1)
        extreme = (unit_for(largest) != 1) | (data.weights.units(data.solved_range) != 1)
        if extreme.any():
            raise SeriesError("sigma_out_of_range", extreme.nonzero()[0])
        noise = np.full((len(data), data.width), float(self.sigma) ** 2)
        return noise if corrected is None else noise * np.abs(corrected.factor) ** (2 * self.power)

    def _corrected_pattern(self, data: ModelData) -> Baseline:
        """The pattern after its bias correction. With no pattern it is 0 for the additive variant, else 1."""
        additive, shape = self.power == 0, (len(data), data.width)
        factor = np.broadcast_to(0.0 if additive and data.pattern is None else data.sign, shape)
        pattern = Baseline(data.weights, factor, np.broadcast_to(0.0, shape))
        if self.bias is None:
            return pattern
        if not isinstance(self.bias, str):
            bias = np.broadcast_to(data.sign * self.bias, shape)
            return replace(pattern, constant=bias) if additive else replace(pattern, factor=bias)

        rows = data.reported
        reported = group_sums(rows.values, rows.series, len(data))
        expected = group_sums(pattern.sums(rows), rows.series, len(data))
        if additive:
            cell_count = np.bincount(rows.series, rows.length)[:, np.newaxis]
            return replace(pattern, constant=(reported - expected) / cell_count)
        unknown = expected == 0
        if rows.variance is not None:  # the variances are divided by the bias
            unknown |= reported == 0
        if unknown.any():
            raise SeriesError("bias_unknown", unknown.any(axis=1).nonzero()[0])
        return replace(pattern, factor=data.sign * reported / expected)

    def _differences(self, cells: Cells, spans: Totals, scale: Weights) -> Differences:
        if self.rho != 1:
            return autoregression(cells, self.rho)
        if self.order == 1:
            return differences(cells)
        # A trend needs two spans with different centres. With one span the path is taken as level.
        moments, first = scale.moments(spans), is_run_start(spans.series).nonzero()[0]
        centre = spans.start + moments.first / moments.total
        level = np.maximum.reduceat(centre, first) - np.minimum.reduceat(centre, first) < 1e-6
        concentric = (level & (np.bincount(spans.series) > 1)).nonzero()[0]
        if len(concentric):
            raise SeriesError("no_trend", concentric)
        first_steps = difference_matrix(len(cells))[cells.first[level & (cells.solved_range.length > 1)]]
        return differences(cells, order=2).with_rows(first_steps)


class _WithBias(Wrapper):
    """Adds the bias to the parameters, and gives sigma as a multiple of the corrected pattern's scale."""

    def __init__(self, inner: Posterior, corrected: Baseline, power: float) -> None:
        super().__init__(inner)
        self._corrected, self._power = corrected, power

    def parameters(self) -> dict[str, NDArray[Any]]:
        sigma = self.inner.parameters()["sigma"]
        if self._power == 0:
            return {"sigma": sigma, "bias": self._corrected.constant}
        growth = np.abs(self._corrected.factor) ** self._power
        sigma = np.divide(sigma, growth, out=np.full_like(sigma, np.nan), where=growth > 0)
        return {"sigma": sigma, "bias": self._corrected.factor}
