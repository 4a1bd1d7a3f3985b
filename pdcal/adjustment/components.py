"""One series' components and their changes, labelled and in the data's units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdcal.adjustment.model import YEARS_SHOWN, AdjustmentModel
from pdcal.adjustment.signals import Estimate, Signal, estimate_signals
from pdcal.adjustment.steps import Steps
from pdcal.core.arrays import Floats, mask_of
from pdcal.engine.fit import Fit
from pdcal.models.arima.model import ArimaPosterior
from pdcal.models.base import ModelData, Params
from pdcal.solver.determined import determined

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
