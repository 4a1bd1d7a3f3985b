"""Any model, on values or a pattern too large or small to square: it works in other units, and answers in the user's.

Data of an ordinary size go straight to the model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.models.arima.model import Arima
from pdcal.models.base import Model, P, Plan
from pdcal.models.data import ModelData
from pdcal.models.denton import Denton
from pdcal.models.errors import Errors, MappedErrors
from pdcal.models.logarithmic import LogDenton
from pdcal.models.pattern_checks import open_spans
from pdcal.models.posterior import Posterior, Wrapper
from pdcal.solver.magnitudes import unit_for
from pdcal.solver.sums import Sums
from pdcal.solver.weights import Weights


class _Units(NamedTuple):
    values: Floats
    """For each series and column."""
    pattern: Floats
    """For each series, as a column."""
    scale: Floats
    """Of the scale that multiplies the model's `u`, for each series, as a column."""


@dataclass(frozen=True)
class Rescaled(Model[P]):
    inner: Model[P]

    def plan(self) -> Plan:
        return self.inner.plan()

    def fit(self, data: ModelData) -> P:
        if not data.is_extreme:
            return self.inner.fit(data)
        with np.errstate(all="ignore"):  # `condition` checks what comes of it
            return self.inner.fit(_in_units(data, _units(self.inner, data), self.inner))

    def condition(self, data: ModelData, params: P) -> Posterior:
        if not data.is_extreme:
            return self.inner.condition(data, params)
        units = _units(self.inner, data)
        with np.errstate(all="ignore"):
            try:
                inner = self.inner.condition(_in_units(data, units, self.inner), params)
                posterior = _InUsersUnits(inner, data, units, self.inner)
                failed = _failed(posterior, data, meets_totals=self.plan().sums_cells)
            except np.linalg.LinAlgError:
                failed = (unit_for(data.largest_values()) != 1).any(axis=1)
                failed |= data.weights.units(data.solved_range) != 1
                if not failed.any():
                    raise
        if failed.any():
            raise SeriesError("too_extreme", failed.nonzero()[0])
        return posterior


def _units(model: Model[Any], data: ModelData) -> _Units:
    """Units that change nothing but the rounding. Where the model has none, they are 1."""
    largest, ones = data.largest_values(), np.ones((len(data), 1))
    values, pattern = unit_for(largest), data.weights.units(data.solved_range)[:, np.newaxis]
    unchanged = _Units(np.ones_like(values), ones, ones)
    if isinstance(model, Arima) and model.log and model.order[1] + model.seasonal_order[1] == 0:
        return unchanged  # the logarithms' own level matters
    if not isinstance(model, Denton):
        return _Units(values, pattern, pattern)
    if model.power != 0 and model.bias == "estimate":  # the bias takes the pattern to the values' units
        shared = unit_for(largest.max(axis=1, keepdims=True))
        return _Units(np.broadcast_to(shared, values.shape), pattern, shared**model.power)
    if model.power == 0 and model.bias not in (None, "estimate"):
        return unchanged
    if data.pattern is None:
        return _Units(values, ones, ones) if model.rho == 1 or model.power == 0 else unchanged
    if model.rho == 1 and model.power == 1 and not data.weights.has_negatives:
        return _Units(values, pattern, pattern)
    # The pattern is added to the result, so they need one unit.
    shared = unit_for(largest.max(axis=1, keepdims=True))
    return _Units(np.broadcast_to(shared, values.shape), shared, shared**model.power)


def _in_units(data: ModelData, units: _Units, model: Model[Any]) -> ModelData:
    """A variance is weighed against the squared steps of `u`, or under logarithms against its value's square."""
    error_unit = (units.values if isinstance(model, LogDenton) else units.scale)[:, 0]

    def converted(spans: Totals) -> Totals:
        unit = error_unit[spans.series]
        variance = None if spans.variance is None else spans.variance / unit / unit
        return replace(spans, values=spans.values / units.values[spans.series], variance=variance)

    pattern = None if data.pattern is None else data.pattern.in_units(units.pattern[:, 0])
    return replace(data, spans=converted(data.spans), reported=converted(data.reported), pattern=pattern)


def _failed(posterior: Posterior, data: ModelData, meets_totals: bool) -> Bools:
    """The series that overflowed, or whose values were lost in rounding beside a far larger pattern."""
    failed: Bools = np.logical_or.reduce(~np.isfinite(posterior.mean(data.solved_range)), axis=1)
    spans = data.spans.binding()
    if meets_totals and len(spans):
        largest = data.largest_values()[spans.series]
        missed = (np.abs(posterior.mean(spans) - spans.values) > 1e-6 * largest) & (largest > 0)
        failed[spans.series[missed.any(axis=1)]] = True
    return failed


class _InUsersUnits(Wrapper):
    def __init__(self, inner: Posterior, data: ModelData, units: _Units, model: Model[Any]) -> None:
        super().__init__(inner)
        self.data, self._units, self._model = data, units, model

    def mean(self, wanted: Ranges) -> Floats:
        return self.inner.mean(wanted) * self._units.values[wanted.series]

    def errors(self, wanted: Sums) -> Errors:
        return MappedErrors(self.inner.errors(wanted), self._units.values[wanted.series].__mul__)

    def centre(self, wanted: Ranges) -> Floats | None:
        centre = self.inner.centre(wanted)
        return None if centre is None else centre * self._units.values[wanted.series]

    def covariance(self, wanted: Sums) -> Floats:
        with np.errstate(over="ignore"):  # a square that no float can hold is infinite
            return self.inner.covariance(wanted) * self._units.values[0, 0] * self._units.values[0, 0]

    def regression_line(self, other: ModelData) -> Posterior | None:
        pattern = None if other.pattern is None else other.pattern.in_units(self._units.pattern[:, 0])
        line = self.inner.regression_line(replace(other, pattern=pattern))
        return None if line is None else _InUsersUnits(line, other, self._units, self._model)

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        bounded, worked = self.inner.above_zero(self.inner.data.weights.to_power(self._model.plan().pattern_power))
        return _InUsersUnits(bounded, self.data, self._units, self._model), worked

    def parameters(self) -> dict[str, NDArray[Any]]:
        found, model, (values, pattern, scale) = dict(self.inner.parameters()), self._model, self._units
        of_logarithms = isinstance(model, LogDenton) or (isinstance(model, Arima) and model.log)
        in_units_of_u = ["sigma", *self.data.regressors, *(f"{name}_std_error" for name in self.data.regressors)]
        with np.errstate(over="ignore"):
            if not of_logarithms:
                for name in found.keys() & in_units_of_u:
                    found[name] = found[name] * (values / scale)
            if isinstance(model, Denton) and model.bias == "estimate":
                found["bias"] = found["bias"] * (values if model.power == 0 else values / pattern)
        if "log_likelihood" not in found:
            return found
        # A density falls by the logarithm of the unit for each value that it describes.
        count = np.bincount(open_spans(self.data.spans, self.data.weights).series)[:, np.newaxis]
        log_unit = np.log(values)
        if isinstance(model, Arima):  # its likelihood is of the ratio to the pattern, and its AIC of the values
            count = count - model.order[1] - model.seasonal_order[1] * round(self.data.cells_per_year)
            found["aic"] = found["aic"] + 2 * count * log_unit
            log_unit = np.zeros_like(values) if of_logarithms else log_unit - np.log(pattern)
        found["log_likelihood"] = found["log_likelihood"] - count * log_unit
        return found
