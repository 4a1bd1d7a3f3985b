"""Seasonal ARIMA models for series of mixed frequency (McElroy and Monsell)."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pdcal.core.arguments import is_number
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.models.arima.likelihood import Likelihood, from_first_cell, roots_of
from pdcal.models.arima.sarima import Sarima, parameter_names
from pdcal.models.base import CellValues, ModelData, Solution
from pdcal.models.prorata import rates
from pdcal.models.regressive import Regressed, Regressive, design_of
from pdcal.solver.grid import Differences
from pdcal.solver.sums import Cells
from pdcal.solver.weights import PatternWeights, WeightTable

_ONLY = np.zeros(1, dtype=np.int64)
_ENOUGH_YEARS = 4


@dataclass(frozen=True, eq=False)
class Arima(Regressive):
    """Impute, backcast and forecast with a seasonal ARIMA model of the months or quarters.

    The model is ``phi(B) Phi(B^s) (1-B)^d (1-B^s)^D (y - X beta) = theta(B) Theta(B^s) e``, with X-13's signs:
    ``theta(B) = 1 - ma1*B - ...``. It is fitted to each series by exact maximum likelihood, whatever mix of
    frequencies and gaps it has. `fit(...).params` and `.diagnostics()` show the fit.

    Parameters
    ----------
    order, seasonal_order : (p, d, q), default (0, 1, 1)
        Together, by default, the airline model.
    log : bool, default False
        Model the logarithms. That is exact for stocks. For totals it uses the paper's approximation, after which
        the result is scaled so that they hold.
    regressors : str, Series, DataFrame, or a list or dict of them, optional
        "constant", "trading_day", "leap_year", "easter" (or "easter[15]" for other than 8 days), outliers such as
        "AO2020-04", "LS2020-04" and "TC2020-04", and your own columns.
    params : sequence or dict, optional
        Fixed coefficients, in the order ar, ma, seasonal_ar, seasonal_ma, or by name: ``{"ma1": 0.4, ...}``.
    progress : bool, default False
        Show a progress bar over the series. It needs the extra ``pdcal[progress]``.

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
    regressors: Any = field(default=None, repr=False)
    params: Sequence[float] | Mapping[str, float] | None = None
    progress: bool = field(default=False, repr=False, kw_only=True)

    _seasonal_grid = True

    def __post_init__(self) -> None:
        for name, limits in (("order", (12, 3, 12)), ("seasonal_order", (3, 2, 3))):
            given = getattr(self, name)
            whole = (
                isinstance(given, tuple | list)
                and len(given) == 3
                and all(isinstance(n, numbers.Integral) for n in given)
            )
            if not whole or not all(0 <= n <= most for n, most in zip(given, limits, strict=True)):
                raise CalendarizeError(
                    f"{name}={given!r} must be three whole numbers (p, d, q), up to {limits}. The grid sets the "
                    f"season's length."
                )
            object.__setattr__(self, name, tuple(map(int, given)))
        if self.params is not None:
            object.__setattr__(self, "params", self._fixed(self.params))

    def _fixed(self, given: Any) -> tuple[float, ...]:
        model, names = Sarima(self.order, self.seasonal_order, 12, 0), self._names
        by_name = hasattr(given, "keys")
        values = [given.get(name) for name in names] if by_name else list(np.atleast_1d(given))
        if len(values) != len(names) or not all(map(is_number, values)):
            raise CalendarizeError(f"params must give a number for each of {names}, in that order or by name.")
        if any(roots_of(part).max(initial=0) >= 1 for part in model.split(np.array(values, dtype=float))[::2]):
            raise CalendarizeError(
                "params has autoregressive terms that are not stationary. Difference the series instead."
            )
        return tuple(map(float, values))

    @property
    def _names(self) -> list[str]:
        return parameter_names(Sarima(self.order, self.seasonal_order, 12, 0).counts)

    @property
    def _is_linear(self) -> bool:  # type: ignore[override]
        return not self.log

    @property
    def _indicators(self) -> tuple[object, ...]:
        return (self.regressors,)

    def _sarima(self, data: ModelData, size: int) -> Sarima:
        return Sarima(self.order, self.seasonal_order, round(data.year), int(size))

    def _modelled(self, data: ModelData) -> ModelData:
        """The data in the model's own terms: in logarithms, and with the constant as the path that it implies."""
        spans, regressors = data.spans, data.regressors
        if "constant" in regressors:
            power, start = self.order[1] + self.seasonal_order[1], data.solved_range.start
            steps = np.arange(data.solved_range.length[0]) + float(start[0] - spans.start.min())
            path = steps**power / (math.factorial(power) * data.year ** self.seasonal_order[1])
            regressors = regressors | {"constant": PatternWeights(WeightTable(path), -start)}
        if self.log:
            if (wrong := (spans.values <= 0).any(axis=1)).any():
                reason = "log=True needs values above 0, but this one (less any rows inside it) is not. Leave log out."
                raise SeriesError(reason, spans.series[wrong], spans.row[wrong])
            # Section 2.3: the logarithm of a total of n steps is about log(n) plus the mean of their logarithms.
            length = spans.length[:, np.newaxis].astype(float)
            spans = replace(spans, values=length * np.log(spans.values / length))
        return replace(data, spans=spans, regressors=regressors)

    def _likelihood(self, data: ModelData) -> Likelihood:
        data = self._modelled(data)
        spans = from_first_cell(data.spans)
        return Likelihood(self._sarima(data, spans.stop.max()), spans, design_of(data, data.spans))

    def _freedom(self, data: ModelData) -> tuple[Floats, Floats]:
        observations = np.array([len(data.spans) - self._sarima(data, 0).differences], dtype=float)
        return observations, observations - len(data.regressors) - len(self._names) * (self.params is None)

    def _settle(self, data: ModelData) -> Floats:
        """The coefficients, and then 1 if their search converged."""
        step = "month" if data.year == 12 else "quarter"
        if data.spans.variance is not None and data.spans.variance.any():
            raise SeriesError("Arima takes every value as exact. Leave alterability out.", _ONLY)
        if (freedom := self._freedom(data)[1][0]) < 1:
            needed = len(data.spans) + 1 - int(freedom)
            raise SeriesError(
                f"{len(data.spans)} values cannot identify this model, which needs {needed} or more. Simplify it.",
                _ONLY,
            )
        likelihood = self._likelihood(data)
        if not likelihood.identified:
            reason = (
                f"the values cannot identify the model's level, trend and season, {step} by {step}: that takes "
                f"about a year "
                f"of single {step}s. Ask for a coarser target, or use the default method with a pattern."
            )
            raise SeriesError(reason, _ONLY)
        for name in np.array(list(data.regressors))[likelihood.absorbed]:
            raise SeriesError(
                f"the values cannot identify the effect of {name}: it misses them, or differencing removes it. "
                f"Leave it out.",
                _ONLY,
            )
        estimates, converged = likelihood.maximise() if self.params is None else (np.array(self.params), True)
        return np.append(estimates, converged)[np.newaxis]

    def _warnings(self, data: ModelData) -> list[Problem]:
        assert data.settled is not None
        single = data.spans.start[data.spans.length == 1]
        fine = int((np.isin(single + 1, single) | np.isin(single - 1, single)).sum())
        reasons = ["the search for the model's coefficients did not converge. Simplify the model."] * (
            not data.settled[0, -1]
        )
        if self.seasonal_order != (0, 0, 0) and fine < min(_ENOUGH_YEARS * data.year, 0.9 * len(data.spans)):
            reasons.append(
                f"only {fine} values are at the highest frequency, and the season within the others rests on them. "
                "McElroy and Monsell found two years too few, and five enough."
            )
        return [Problem(reason, series=_ONLY, action="kept") for reason in reasons]

    def _model(self, data: ModelData, parameters: Floats) -> tuple[Cells, Differences]:
        return data.cells(), self._sarima(data, data.solved_range.length[0]).matrices(parameters[0, :-1])

    def _regress(self, data: ModelData, parameters: Floats | None = None) -> Regressed:
        return super()._regress(self._modelled(data), parameters)

    def _in_units(self, data: ModelData, fit: Regressed) -> Solution:
        return CellValues(fit.cells, self._slopes(data, fit)[:, np.newaxis]) if self.log else fit

    def _slopes(self, data: ModelData, fit: Regressed) -> Floats:
        """With logarithms, the result itself: the antilogarithms, scaled within each span so that its total holds."""
        cells = fit.cells
        if not self.log:
            return np.ones(len(cells))
        values = np.exp(fit.sums(Ranges(cells.series, cells.position, cells.position + 1))[:, 0])
        segments, rate, _ = rates(
            replace(data, pattern=PatternWeights(WeightTable(values), -cells.solved_range.start)), "arima"
        )
        segment, position = segments.cells()
        scaled = values.copy()
        scaled[position - cells.solved_range.start[0]] *= rate[segment, 0]
        return scaled

    def _params(self, data: ModelData) -> dict[str, Any]:
        assert data.settled is not None
        likelihood, estimates, spans = self._likelihood(data), data.settled[0, :-1], data.spans
        errors = likelihood.std_errors(estimates) if self.params is None else np.full(len(estimates), np.nan)
        found: dict[str, Any] = {}
        for name, estimate, error in zip(self._names, estimates, errors, strict=True):
            found |= {name: estimate, f"{name}_std_error": error}
        value, later = likelihood(estimates), spans.take(likelihood.later_rows())
        jacobian = -np.log(later.values[:, 0] / later.length).sum() if self.log else 0.0
        estimated = np.subtract(*self._freedom(data)) + 1
        summary = {
            "log_likelihood": value,
            "aic": 2 * (estimated - value - jacobian),
            "converged": data.settled[0, -1] > 0,
        }
        return found | self._coefficients(data, likelihood.regress(estimates)) | summary

    def _residuals(self, data: ModelData) -> tuple[Ints, Floats, int]:
        assert data.settled is not None
        rows, errors = self._likelihood(data).residuals(data.settled[0, :-1])
        return data.spans.stop[rows] - 1, errors, len(self._names) * (self.params is None)
