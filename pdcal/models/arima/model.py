"""`Arima`: its arguments, and the search for its coefficients."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from pdcal.calendars.frequency import MONTH, QUARTER_PHASES
from pdcal.core.arguments import is_number, one_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import SeriesError
from pdcal.models.arima.likelihood import roots_of
from pdcal.models.arima.posterior import ArimaParams, ArimaPosterior, AveragedArimaPosterior
from pdcal.models.arima.regressor_names import shown_regressors, warn_of_td
from pdcal.models.arima.sarima import Sarima
from pdcal.models.arima.series import THE_SERIES, ArimaSeries
from pdcal.models.base import Grids, Model, Plan
from pdcal.models.data import ModelData
from pdcal.models.regressors import own_copy, read_regressors
from pdcal.models.value_checks import refuse_alterable
from pdcal.patterns.base import Pattern

_GRIDS = Grids(
    (*QUARTER_PHASES, MONTH),
    if_target_misfits="Arima works on months or quarters, so the target and grid must be made of whole ones.",
    if_span_misfits=(
        "Arima needs spans of whole months or quarters. Convert it to months with the default method first."
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class Arima(Model[ArimaParams]):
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
        Show a progress bar over the series. It needs the extra ``pdcal[progress]``.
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
    regressors: Any = None
    params: Sequence[float] | Mapping[str, float] | None = None
    progress: bool = field(default=False, kw_only=True)
    intervals: Literal["model", "full"] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", _read_order("order", self.order, (12, 3, 12)))
        object.__setattr__(self, "seasonal_order", _read_order("seasonal_order", self.seasonal_order, (3, 2, 3)))
        object.__setattr__(self, "regressors", own_copy(self.regressors))
        warn_of_td(self.regressors)
        if self.intervals is None:
            object.__setattr__(self, "intervals", "full" if self.params is None else "model")
        one_of("intervals", self.intervals, ("model", "full"))
        if self.params is not None:
            object.__setattr__(self, "params", self._read_fixed(self.params))
            if self.intervals == "full":
                raise CalendarizeError(
                    "intervals='full' allows for estimated coefficients, but params fixes them. Leave one out."
                )

    def _read_fixed(self, given: Any) -> tuple[float, ...]:
        sarima = Sarima(self.order, self.seasonal_order, period=12, size=0)
        names = sarima.parameter_names
        values = [given.get(name) for name in names] if hasattr(given, "keys") else list(np.atleast_1d(given))
        if len(values) != len(names) or not all(map(is_number, values)):
            raise CalendarizeError(f"params must give a number for each of {names}, in that order or by name.")
        ar, _, seasonal_ar, _ = sarima.split(np.array(values, dtype=float))
        if any(roots_of(part).max(initial=0) >= 1 for part in (ar, seasonal_ar)):
            raise CalendarizeError(
                "params has autoregressive terms that are not stationary. Difference the series instead."
            )
        return tuple(map(float, values))

    @cached_property
    def _regressors(self) -> dict[str, Pattern | None]:
        return read_regressors(self.regressors, synonyms={"intercept": "constant"})

    def _value(self) -> tuple[object, ...]:
        regressors = tuple(self._regressors.items())
        return self.order, self.seasonal_order, self.log, regressors, self.params, self.progress, self.intervals

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Arima) and self._value() == other._value()

    def __hash__(self) -> int:
        return hash(self._value())

    def __repr__(self) -> str:
        names = ["order", "seasonal_order", "log", "params"]
        if self.intervals == "model" and self.params is None:
            names.append("intervals")
        arguments = [f"{name}={getattr(self, name)!r}" for name in names]
        if regressors := shown_regressors(self.regressors):
            arguments.append(f"regressors=[{', '.join(regressors)}]")
        return f"Arima({', '.join(arguments)})"

    def _series(self, data: ModelData) -> ArimaSeries:
        return ArimaSeries(data, self.order, self.seasonal_order, self.log, estimated=self.params is None)

    def plan(self) -> Plan:
        return Plan(regressors=self._regressors, grids=_GRIDS, batch_by="series", progress=self.progress)

    def fit(self, data: ModelData) -> ArimaParams:
        refuse_alterable(data.spans, "Arima")
        series = self._series(data)
        if len(series.spans) <= series.unknowns:
            raise SeriesError("too_few_for_arima", THE_SERIES, count=len(series.spans), needed=series.unknowns + 1)
        likelihood = series.likelihood()
        if not likelihood.identified:
            step = "month" if data.cells_per_year == 12 else "quarter"
            raise SeriesError("too_coarse_for_arima", THE_SERIES, step=step)
        if likelihood.absorbed.any():
            name = list(data.regressors)[likelihood.absorbed.argmax()]
            raise SeriesError("regressor_absorbed", THE_SERIES, name=name)
        coefficients, converged = likelihood.maximise() if self.params is None else (np.array(self.params), True)
        return ArimaParams(coefficients=coefficients[np.newaxis], converged=np.array([converged]))

    def condition(self, data: ModelData, params: ArimaParams, margin: int = 0) -> ArimaPosterior:
        """`margin` carries the residuals on for so many cells beyond the solved range, for seasonal adjustment."""
        posterior = AveragedArimaPosterior if self.intervals == "full" else ArimaPosterior
        return posterior(self._series(data), params, margin)


def _read_order(name: str, given: object, limits: tuple[int, int, int]) -> tuple[int, ...]:
    if isinstance(given, tuple | list) and len(given) == 3:
        pairs = zip(given, limits, strict=True)
        if all(isinstance(n, numbers.Integral) and 0 <= int(n) <= most for n, most in pairs):
            return tuple(map(int, given))
    raise CalendarizeError(
        f"{name}={given!r} must be three whole numbers (p, d, q), up to {limits}. The grid sets the season's length."
    )
