"""The linear X-11 filters applied to one projection, with their errors (McElroy and Monsell, section 3).

The filters run on the series less its regression effects, which then join the component that they belong to. All here
is in the model's own terms, which may be logarithms.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.adjustment.model import YEARS_SHOWN, AdjustmentModel, Steps
from pdcal.core.arrays import Floats, Ints, mask_of
from pdcal.engine.fit import Fit
from pdcal.models.arima.model import ArimaPosterior
from pdcal.models.base import ModelData, Params
from pdcal.models.linear import GridPosterior
from pdcal.patterns.effects import Effect
from pdcal.solver.determined import determined

_WEIGHTS_AT_ONCE = 3_000_000


class Signal(NamedTuple):
    """A linear function of the series at each of its own steps: rows of the matrix I in Theorem 2."""

    component: Literal["series", "seasonal", "adjusted", "trend"]
    lag: int = 0
    """Above 0, the signal is the component's change over so many steps, and so starts that much later."""
    beyond: int = 0
    """How many more steps it has on either side. Only the series itself can have any."""


class Estimate(NamedTuple):
    value: Floats
    std_error: Floats


def estimate_signals(
    signals: Sequence[Signal], posterior: GridPosterior, model: AdjustmentModel, steps: Steps, totals: Floats
) -> list[Estimate]:
    """`totals` are the result's, for each cell of the solved range."""
    fitted = _Projection(posterior, model, steps, totals)
    values = [fitted.value(signal) for signal in signals]

    def mean_squares(rival: GridPosterior) -> Floats:
        other = _Projection(rival, model, steps, rival.mean(rival.data.solved.single_cells()))
        gaps = np.concatenate([other.value(signal) for signal in signals]) - np.concatenate(values)
        return other.variances(signals) + gaps**2

    stops = np.cumsum([len(value) for value in values])
    variances = (
        fitted.variances(signals)
        if posterior.rivals is None
        else posterior.averaged(mean_squares, np.zeros(1, dtype=np.int64))
    )
    return list(map(Estimate, values, np.split(np.sqrt(variances), stops[:-1])))


class _Projection:
    """The series as one set of coefficients fills it in and extends it."""

    def __init__(self, posterior: GridPosterior, model: AdjustmentModel, steps: Steps, totals: Floats) -> None:
        self._grid, self._steps, self._log = posterior, steps, model.arima.log
        self._filters = model.filters(posterior.data)._asdict() | {"series": np.ones(1)}
        self._roles = np.array([_role_of(regressor) for regressor in model.plan().regressors.values()], dtype=str)
        self._residuals = self._grid.residual_path.copy()
        self._year = model.steps_per_year(posterior.data)
        if self._log:  # the series was scaled within each span, so that its total holds
            solved = self._grid.cells.index(*posterior.data.solved.cells())
            self._residuals[solved] = np.log(totals) - self._grid.line[solved]

    def _design_of(self, component: str) -> Floats:
        """With zeros for the regressors whose effects are no part of the component."""
        if component == "series":
            return self._grid.design
        belongs = self._roles != "seasonal" if component == "adjusted" else self._roles == component
        return np.where(belongs, self._grid.design, 0.0)

    def _centres(self, signal: Signal) -> Ints:
        return np.arange(len(self._steps.numbers))[self._steps.own(signal.beyond)][signal.lag :]

    def value(self, signal: Signal) -> Floats:
        level = self._component(signal.component, self._steps.own(signal.beyond))
        return level[signal.lag :] - level[: -signal.lag] if signal.lag else level

    def _component(self, component: str, wanted: slice) -> Floats:
        if component == "adjusted":
            return self._component("series", wanted) - self._component("seasonal", wanted)
        values = self._filtered(component, wanted)
        if not self._log or component == "series":
            return values
        # As in X-13's multiplicative mode, a year's factors average 1. Their logarithms averaging 0 would lose amounts.
        factors = pd.Series(np.exp(values if component == "seasonal" else self._filtered("seasonal", wanted)))
        level = np.log(factors.rolling(self._year, center=True).mean().bfill().ffill().fillna(1).to_numpy())
        return values - level if component == "seasonal" else values + level

    def _filtered(self, component: str, wanted: slice) -> Floats:
        effects = self._design_of(component) @ self._grid.gls.coefficients[0]
        cleaned = self._steps.combine(self._residuals, self._grid.cells, self._log)
        with_effects = self._steps.combine(self._residuals + effects, self._grid.cells, self._log)
        weights = self._filters[component]
        reached = cleaned[wanted.start - len(weights) // 2 : wanted.stop + len(weights) // 2]
        return np.convolve(reached, weights, mode="valid") + (with_effects - cleaned)[wanted]

    def variances(self, signals: Sequence[Signal]) -> Floats:
        """Of all the signals, end to end. They share each solve, which takes some steps of a long series at a time."""
        to_steps = self._steps.operator(self._grid.cells, self._log)
        length = len(self._filters["trend"])
        reach = length + min(max(signal.lag for signal in signals), length)
        entries = len(signals) * self._steps.count * reach * self._steps.cells_in_each
        batch_count = min(-(-entries // _WEIGHTS_AT_ONCE), self._steps.count)
        batches = []
        for centres in zip(*(np.array_split(self._centres(signal), batch_count) for signal in signals), strict=True):
            of_steps, of_coefficients = zip(*map(partial(self._rows, to_steps), signals, centres), strict=True)
            of_residuals = sparse.csr_array(sparse.vstack(of_steps) @ to_steps)
            series = np.zeros(of_residuals.shape[0], dtype=np.int64)
            errors = self._grid.errors_of(of_residuals, np.vstack(of_coefficients), series)
            batches.append(np.split(errors.std**2, np.cumsum([len(own) for own in centres[:-1]])))
        return np.concatenate([part for of_one_signal in zip(*batches, strict=True) for part in of_one_signal])

    def _rows(self, to_steps: sparse.csr_array, signal: Signal, centres: Ints) -> tuple[sparse.csr_array, Floats]:
        """A signal at some steps, as weights on the steps' residuals and on the regression's coefficients."""
        weights = self._filters[signal.component]
        design = to_steps @ self._design_of(signal.component)
        matrix = _filter_matrix(weights, centres, len(design))
        if not signal.lag:
            return matrix, design[centres]
        before = centres - signal.lag
        return matrix - _filter_matrix(weights, before, len(design)), design[centres] - design[before]


def _role_of(regressor: object) -> str:
    """The component that its effect joins. None is the constant."""
    if regressor is None:
        return "trend"
    return regressor.role if isinstance(regressor, Effect) else "irregular"


def _filter_matrix(weights: Floats, centres: Ints, size: int) -> sparse.csr_array:
    """Applies a symmetric filter at some steps of a projection that has `size` of them."""
    columns = centres[:, np.newaxis] + np.arange(len(weights)) - len(weights) // 2
    first_entry = np.arange(len(centres) + 1) * len(weights)
    return sparse.csr_array((np.tile(weights, len(centres)), columns.ravel(), first_entry), shape=(len(centres), size))


CHANGE_COLUMNS = ["adjusted", "trend", "std_error", "trend_std_error"]


@dataclass(frozen=True)
class FittedSeries:
    """All that must be kept to project a series again. It is small, and pickles."""

    model: AdjustmentModel
    data: ModelData
    params: Params
    steps: Steps
    totals: Floats
    """For each cell of the solved range."""

    @classmethod
    def of(cls, fit: Fit, model: AdjustmentModel) -> FittedSeries:
        data = fit.data
        steps = Steps.within(data.solved, data.grid, model.quarters or data.grid, data.kind, model.margin(data))
        return cls(model, data, fit.params, steps, fit.totals(data.solved.single_cells()))


def components(fitted: FittedSeries, fit: Fit) -> pd.DataFrame:
    """The components, and the projection for some years either side."""
    model, data, steps, posterior = fitted.model, fitted.data, fitted.steps, fit.unconstrained
    assert isinstance(posterior, ArimaPosterior)
    # Beyond the data, regressors need not be known, so only a model without them is projected there.
    beyond = 0 if data.regressors else YEARS_SHOWN * model.steps_per_year(data)
    signals = [Signal("seasonal"), Signal("adjusted"), Signal("trend"), Signal("series", beyond=beyond)]
    estimates = estimate_signals(signals, posterior, model, steps, fitted.totals)
    seasonal, adjusted, trend, projection = map(_antilogarithm, estimates) if model.arima.log else estimates
    within = {
        "series": fit.totals(steps.cells.take(steps.own())) / steps.divisor,
        "seasonal": seasonal.value,
        "adjusted": adjusted.value,
        "trend": trend.value,
        "irregular": adjusted.value / trend.value if model.arima.log else adjusted.value - trend.value,
        "std_error": adjusted.std_error,
        "seasonal_std_error": seasonal.std_error,
        "trend_std_error": trend.std_error,
    }
    shown = steps.own(beyond)
    reported = mask_of(determined(data.spans, steps.cells.take(shown))[0], len(projection.value))
    around = {
        "projection": projection.value,
        "projection_error": np.where(reported, 0.0, projection.std_error),
        "reported": reported,
    }
    return pd.DataFrame(around, steps.labels(shown)).join(pd.DataFrame(within, steps.labels(steps.own())))


def changes(fitted: FittedSeries, lag: int) -> pd.DataFrame:
    """The differences over `lag` steps, or for a model of logarithms the rates of growth."""
    model, steps = fitted.model, fitted.steps
    frame = pd.DataFrame(np.nan, steps.labels(steps.own()), CHANGE_COLUMNS)
    if lag >= steps.count:
        return frame
    signals = [Signal("adjusted", lag), Signal("trend", lag)]
    estimates = estimate_signals(signals, model.condition(fitted.data, fitted.params), model, steps, fitted.totals)
    adjusted, trend = map(_growth, estimates) if model.arima.log else estimates
    frame.iloc[lag:] = np.column_stack([adjusted.value, trend.value, adjusted.std_error, trend.std_error])
    return frame


def _antilogarithm(logarithm: Estimate) -> Estimate:
    value = np.exp(logarithm.value)
    return Estimate(value, value * logarithm.std_error)


def _growth(change_of_logarithm: Estimate) -> Estimate:
    ratio = _antilogarithm(change_of_logarithm)
    return Estimate(ratio.value - 1, ratio.std_error)
