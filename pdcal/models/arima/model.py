"""`Arima`, and its projection of one series (McElroy and Monsell, Theorem 2)."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal

import numpy as np

from pdcal.calendars.frequency import MONTH, QUARTER_PHASES
from pdcal.core.arguments import is_number, one_of
from pdcal.core.arrays import Bools, Floats, Ints, divide
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import flagged, refuse, warn
from pdcal.models.arima.likelihood import Likelihood, Sarima, largest_root
from pdcal.models.base import NAMED, Model, ModelData, Params, Plan, Posterior, require_small
from pdcal.models.linear import GridPosterior, design_matrix
from pdcal.models.prorata import ProRataPosterior
from pdcal.models.regressors import Regressors
from pdcal.solver.sums import Cells
from pdcal.solver.weights import Weights, as_weights

_ENOUGH_YEARS = 4
_ON_THE_GRID = "Arima works on whole months or quarters. Convert to months with the default method first."


@dataclass(frozen=True, repr=False)
class Arima(Model):
    """Impute, backcast and forecast with a seasonal ARIMA model of the months or quarters.

    The model is ``phi(B) Phi(B^s) (1-B)^d (1-B^s)^D (y - X beta) = theta(B) Theta(B^s) e``, with X-13's signs:
    ``theta(B) = 1 - ma1*B - ...``. It is fitted to each series by exact maximum likelihood, whatever mix of
    frequencies and gaps it has. `fit(...).params` and `.diagnostics()` show the fit. With a `pattern`, ``y`` is the
    ratio of the series to it, as with X-13's prior adjustment factors.

    As ``forecast=``, it is a model of regular spans themselves, one step to each, and adds one span at both ends.

    Parameters
    ----------
    order, seasonal_order : (p, d, q), default (0, 1, 1)
        Together, by default, the airline model.
    log : bool, default False
        Model the logarithms. That is exact for stocks. For totals it uses the paper's approximation, after which
        the result is scaled so that they hold.
    regressors : str, Series, DataFrame, or a list or dict of them, optional
        "constant", "trading_day", "leap_year", "easter" (or "easter[15]" for other than 8 days), outliers such as
        "AO2020-04", "LS2020-04" and "TC2020-04", and your own columns. X-13's td is "trading_day" with "leap_year".
    params : sequence or dict, optional
        Fixed coefficients, in the order ar, ma, seasonal_ar, seasonal_ma, or by name: ``{"ma1": 0.4, ...}``.
    progress : bool, default False
        True is the same as ``progress=True`` in the conversion.
    intervals : {"full", "model"}, optional
        By default the errors of the periods and of a seasonal adjustment allow for other values of the coefficients,
        unless `params` fixes them. "model" takes them as true, as X-13 does. The estimates and `params` are the same.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> stock = pd.Series([10.0, None, 30.0, 50.0], pd.period_range("2024-01", periods=4, freq="M"))
    >>> walk = pdcal.Arima(order=(0, 1, 0), seasonal_order=(0, 0, 0))
    >>> stock.calendarize(kind="stock").to("M", method=walk, incomplete="estimate").round(6).tolist()
    [10.0, 20.0, 30.0, 50.0]
    """

    order: tuple[int, int, int] = (0, 1, 1)
    seasonal_order: tuple[int, int, int] = (0, 1, 1)
    log: bool = False
    regressors: Any = field(default=None, compare=False)
    params: Sequence[float] | Mapping[str, float] | None = None
    progress: bool = field(default=False, kw_only=True)
    intervals: Literal["model", "full"] | None = field(default=None, kw_only=True)
    _regressors: Regressors = field(init=False)

    def __post_init__(self) -> None:
        usual = "full" if self.params is None else "model"
        vars(self).update(
            order=_read_order("order", self.order, (12, 3, 12)),
            seasonal_order=_read_order("seasonal_order", self.seasonal_order, (3, 2, 3)),
            intervals=one_of("intervals", usual if self.intervals is None else self.intervals, ("model", "full")),
            _regressors=Regressors.read(self.regressors, intercept="constant"),
        )
        if {word.strip().lower() for word in self._regressors.words} & {"td", "leap_year"} == {"td"}:
            warn("td_without_leap_year")
        if self.params is not None:
            vars(self).update(params=self._read_fixed(self.params))

    def _read_fixed(self, given: Any) -> tuple[float, ...]:
        if self.intervals == "full":
            raise CalendarizeError(
                "intervals='full' allows for estimated coefficients, but params fixes them. Leave one out."
            )
        sarima = Sarima(self.order, self.seasonal_order, period=12, size=0)
        names = sarima.parameter_names
        values = [given.get(name) for name in names] if hasattr(given, "keys") else list(np.atleast_1d(given))
        if len(values) != len(names) or not all(map(is_number, values)):
            raise CalendarizeError(f"params must give a number for each of {names}, in that order or by name.")
        if max(map(largest_root, sarima.split(np.array(values, dtype=float))[::2])) >= 1:
            raise CalendarizeError(
                "params has autoregressive terms that are not stationary. Difference the series instead."
            )
        return tuple(map(float, values))

    def __repr__(self) -> str:
        names = ["order", "seasonal_order", "log", "params"] + ["intervals"] * (
            self.intervals == "model" and self.params is None
        )
        arguments = [f"{name}={getattr(self, name)!r}" for name in names]
        if regressors := [*map(repr, self._regressors.words), *(f"<{name}>" for name in self._regressors.own)]:
            arguments.append(f"regressors=[{', '.join(regressors)}]")
        return f"Arima({', '.join(arguments)})"

    def plan(self) -> Plan:
        return Plan(
            dict(self._regressors.patterns),
            (*QUARTER_PHASES, MONTH),
            _ON_THE_GRID,
            batch_by="series",
            is_unit_free=not self.log or self.order[1] + self.seasonal_order[1] > 0,
            progress=self.progress,
        )

    def fit(self, data: ModelData) -> Params:
        series = _Series(self, data)
        count = np.array([len(series.data.spans)])
        refuse("too_few_for_arima", count <= series.unknowns, count=count, needed=series.unknowns + 1)
        likelihood = series.likelihood()
        refuse(
            "too_coarse_for_arima",
            np.array([not likelihood.identified]),
            step="month" if data.grid == MONTH else "quarter",
        )
        for name in itertools.compress(data.regressors, likelihood.absorbed):
            refuse("regressor_absorbed", count > 0, name=name)
        coefficients, converged = likelihood.maximise() if self.params is None else (self.params, True)
        return {"_coefficients": np.array([coefficients]), "converged": np.array([converged])}

    def condition(self, data: ModelData, params: Params, margin: int = 0) -> ArimaPosterior:
        """`margin` carries the residuals on for so many cells beyond the solved range, for seasonal adjustment."""
        series, estimates = _Series(self, data), params["_coefficients"][0]
        cells = Cells(require_small(data.solved.moved(-margin, margin)))
        posterior = ArimaPosterior(series, cells, estimates, len(series.data.spans) - series.sarima.differences)
        if self.intervals == "full":
            rivals = cache(lambda: series.likelihood().rivals(estimates))
            posterior.rivals = lambda: (
                (np.log([weight]), ArimaPosterior(series, cells, own)) for weight, own in rivals()
            )
        spans = data.spans.take(~data.spans.marked("is_forecast"))
        single = spans.start[spans.length == 1]
        in_a_run = np.array([(np.isin(single + 1, single) | np.isin(single - 1, single)).sum()])
        are_few = (in_a_run < min(_ENOUGH_YEARS * data.grid.per_year, 0.9 * len(spans))) & any(self.seasonal_order)
        posterior.problems += [
            flagged("not_converged", ~params["converged"]),
            flagged("few_single_steps", are_few, count=in_a_run),
        ]
        return posterior


def _read_order(name: str, given: object, limits: tuple[int, int, int]) -> tuple[int, ...]:
    if isinstance(given, tuple | list) and len(given) == 3:
        pairs = zip(given, limits, strict=True)
        if all(isinstance(n, numbers.Integral) and 0 <= int(n) <= most for n, most in pairs):
            return tuple(map(int, given))
    raise CalendarizeError(
        f"{name}={given!r} must be three whole numbers (p, d, q), up to {limits}. The grid sets the season's length."
    )


class _Series:
    """One series in the model's own terms: as a ratio to the pattern, and in logarithms if they are asked for."""

    def __init__(self, model: Arima, data: ModelData) -> None:
        self.data, self.log = data.in_proportion("arima", exact=True), model.log
        self.sarima = Sarima(model.order, model.seasonal_order, round(data.grid.per_year), size=0)
        self.estimated_terms = len(self.sarima.parameter_names) if model.params is None else 0
        self.unknowns = self.sarima.differences + len(data.regressors) + self.estimated_terms
        spans, regressors = self.data.spans, dict(data.regressors)
        if "constant" in regressors:  # the polynomial that differencing turns into 1
            power = model.order[1] + model.seasonal_order[1]
            steps = 1.0 * data.solved.cells()[1] - spans.start[0]
            path = steps**power / (math.factorial(power) * data.grid.per_year ** model.seasonal_order[1])
            regressors["constant"] = as_weights(path, data.solved)
        if self.log:  # section 2.3: the logarithm of a span's mean is about the mean of its steps' logarithms
            spans.require(spans.value > 0, "not_positive", argument="log=True")
            pattern_total = data.weights.total(spans)
            spans = replace(spans, value=pattern_total * np.log(spans.value / pattern_total))
        self.modelled = replace(data, spans=spans, regressors=regressors)

    def likelihood(self) -> Likelihood:
        """The pattern is scaled to a mean of 1 within each span, so that its own units do not matter."""
        spans, weights = self.modelled.spans, self.modelled.weights
        cells = Cells(spans.observed_range())
        span, position = spans.cells()
        rescale = spans.length / weights.total(spans)
        own = replace(spans.moved(-spans.start[0], -spans.start[0]), value=spans.value * rescale)
        within_spans = weights.at(0 * span, position) * rescale[span]
        return Likelihood(replace(self.sarima, size=len(cells)), own, within_spans, design_matrix(self.modelled, cells))


class ArimaPosterior(GridPosterior):
    """`line`, `residual_path` and sigma are in the model's own terms, which may be logarithms.

    With `observations`, sigma is by maximum likelihood, as in X-13.
    """

    def __init__(self, series: _Series, cells: Cells, coefficients: Floats, observations: int | None = None) -> None:
        super().__init__(
            series.modelled, cells, replace(series.sarima, size=len(cells)).matrices(coefficients), series.unknowns
        )
        self.data, self.is_linear = series.data, not series.log
        self._series, self._coefficients, self._observations = series, coefficients, observations
        if series.log:  # the antilogarithms are scaled within each span, so that its total holds
            unscaled = as_weights(
                np.exp((self.line + self.residual_path) * (self.scale > 0)) * self.scale, cells.ranges
            )
            scaled = ProRataPosterior(replace(self.data, weights=unscaled))
            self.values = self.slopes = unscaled.table.values.copy()
            segment, at = cells.within(scaled.segments)
            self.values[at] *= scaled.path.tiles.level[segment]
            self.unit = np.ones(1)

    def noise(self) -> Floats:
        return super().noise() if self._observations is None else self.gls.squares / self._observations

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        return Posterior.above_zero(self, scale) if self._series.log else super().above_zero(scale)

    def parameters(self) -> Params:
        series, coefficients, likelihood = self._series, self._coefficients, self._series.likelihood()
        errors = likelihood.std_errors(coefficients) if series.estimated_terms else np.nan * coefficients
        found: dict[str, Any] = {"sigma": None}
        for name, estimate, error in zip(series.sarima.parameter_names, coefficients, errors, strict=True):
            found |= {name: estimate, f"{name}_std_error": error}
        log_likelihood = likelihood(coefficients) - likelihood.observations * np.log(self.unit)
        # The AIC is that of the reported values, so it has the Jacobian of the change to the model's terms.
        later = self.data.spans.take(likelihood.later_rows())
        slopes = later.value * self.data.unit if series.log else self.data.weights.total(later) * self.data.pattern_unit
        estimated = series.estimated_terms + len(self.data.regressors) + 1  # the 1 is sigma
        aic = 2 * (estimated - log_likelihood + np.log(slopes / later.length).sum())
        return found | super().parameters() | {"log_likelihood": log_likelihood, "aic": aic}

    def residuals(self) -> tuple[Ints, Floats, int]:
        """Section 2.3 of the paper."""
        likelihood = self._series.likelihood()
        gls = likelihood.regress(self._coefficients)
        rows = likelihood.later_rows()
        errors = divide(gls.one_step_errors(rows), np.sqrt(gls.squares / likelihood.observations))
        return self.data.spans.stop[rows] - 1, errors, self._series.estimated_terms


NAMED["arima"] = Arima()
