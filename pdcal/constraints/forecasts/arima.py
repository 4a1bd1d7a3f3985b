"""An ARIMA model of the spans themselves, as a forecast (Cholette and Chhab 1988, section 4.1).

The model is used through the interface that all methods share, with each span as one cell.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.past import Past, past_of
from pdcal.constraints.forecasts.rhythm import Rhythm, rhythm_of
from pdcal.constraints.forecasts.rule import Rule, RuleForecast
from pdcal.core.arrays import Floats, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.models.base import FittedModel, Plan
from pdcal.models.data import ModelData
from pdcal.models.rescaled import Rescaled
from pdcal.resolve.block import Block
from pdcal.solver.weights import FLAT

_NO_SEASON = (0, 0, 0)
_MOST_PER_YEAR = 53


@runtime_checkable
class ArimaLike(Protocol):
    """What a forecast must know of `Arima`, beyond what all models have."""

    @property
    def order(self) -> tuple[int, int, int]: ...
    @property
    def seasonal_order(self) -> tuple[int, int, int]: ...
    @property
    def log(self) -> bool: ...
    @property
    def params(self) -> Any: ...
    def plan(self) -> Plan: ...


def _without_season(model: Any) -> Any:
    """Fixed coefficients are in the order ar, ma, and then the seasonal ones."""
    ordinary = model.order[0] + model.order[2]
    return replace(model, seasonal_order=_NO_SEASON, params=None if model.params is None else model.params[:ordinary])


def _each_series(past: Past) -> dict[int, Past]:
    edges = np.append(is_run_start(past.spans.series).nonzero()[0], len(past.spans))
    return {
        int(past.spans.series[first]): replace(past, spans=past.spans.take(slice(first, stop)))
        for first, stop in pairwise(edges)
    }


def _as_steps(past: Past, rhythm: Rhythm, plan: Plan) -> ModelData:
    """One series' ratios to the pattern, with a cell for each span and one for the span to come."""
    number, zeros = rhythm.number, np.zeros_like(rhythm.number)
    steps = Totals(zeros, number, number + 1, past.rate(np.arange(len(number))), past.spans.row)
    solved_range = Ranges(zeros[:1], zeros[:1], number[-1:] + 2)
    return ModelData(steps, steps, solved_range, None, rhythm.per_year, dict.fromkeys(plan.regressors, FLAT))


class _Fit(NamedTuple):
    model: FittedModel[Any]
    steps: ModelData


def _fit(model: ArimaLike, past: Past) -> _Fit | None:
    """For one series. None if it is too short."""
    spans = past.spans
    if len(spans) < 2:
        return None
    rhythm = rhythm_of(past)
    if rhythm is None:
        oddest = np.array([np.abs(spans.length - np.median(spans.length)).argmax()])
        raise SeriesError("forecast_of_unlike_spans", spans.series[oddest], spans.row[oddest])
    if model.seasonal_order != _NO_SEASON and (not rhythm.repeats_yearly or rhythm.per_year > _MOST_PER_YEAR):
        raise SeriesError("forecast_without_rhythm", spans.series[:1])
    not_positive = spans.values[:, 0] <= 0
    if model.log and not_positive.any():
        raise SeriesError("forecast_needs_positive", spans.series[not_positive], spans.row[not_positive])
    estimator: Rescaled[Any] = Rescaled(_without_season(model) if rhythm.per_year == 1 else model)  # type: ignore[arg-type]
    plan = estimator.plan()
    steps = _as_steps(past, rhythm, plan)
    try:
        return _Fit(FittedModel(estimator, plan, estimator.fit(steps)), steps)
    except SeriesError:  # too few values to identify the model, since all else is checked above
        return None


def _on_their_side(forecast: Floats, rates: Floats) -> Floats:
    """A forecast that would cross 0, where the series never does, takes the series' value nearest to 0."""
    lowest, highest = rates.min(axis=0), rates.max(axis=0)
    return np.select([(lowest >= 0) & (forecast <= 0), (highest <= 0) & (forecast >= 0)], [lowest, highest], forecast)


@dataclass(frozen=True)
class _ArimaRule(Rule):
    """A Gaussian ARIMA model is the same with time reversed, so one fit serves both ends."""

    fits: dict[int, _Fit]
    """By series, for those that are long enough."""
    steps: int = 1

    def _next(self, past: Past) -> Totals:
        found = past.spans.take(slice(0))
        for series, own in _each_series(past).items():
            if series in self.fits:
                found = found.join(self._following(own, self.fits[series].model))
        return found

    def _following(self, past: Past, model: FittedModel[Any]) -> Totals:
        rhythm = rhythm_of(past)
        assert rhythm is not None
        steps = _as_steps(past, rhythm, model.plan)
        rate = model.condition(steps).mean(replace(steps.solved_range, start=steps.solved_range.stop - 1))
        new = past.following(past.last, past.last, np.array([rhythm.next_spacing]))
        if (past.spans.length > 1).any():
            new = replace(new, start=past.spans.stop[-1:])
        return replace(new, values=_on_their_side(rate, steps.spans.values) * past.pattern_total(new))


@dataclass(frozen=True, kw_only=True)
class ArimaForecast(RuleForecast):
    model: ArimaLike
    rule: _ArimaRule = field(default_factory=lambda: _ArimaRule({}))
    series_count: int = 0
    by_column: bool = True
    too_short: str = "too_short_for_arima_forecast"

    def __post_init__(self) -> None:
        plan = self.model.plan()
        others = [name for name, regressor in plan.regressors.items() if regressor is not None]
        if others:
            raise CalendarizeError(
                f"forecast=Arima() models whole spans, so its only regressor can be 'constant', not {others[0]!r}. "
                "Put calendar effects and indicators in pattern=."
            )
        if plan.progress:
            raise CalendarizeError("forecast=Arima() has no progress bar. Leave progress out.")

    def fitted(self, block: Block, data: ModelData) -> Forecast:
        fits = {series: _fit(self.model, own) for series, own in _each_series(past_of(data, backward=False)).items()}
        rule = _ArimaRule({series: fit for series, fit in fits.items() if fit is not None})
        return replace(self, rule=rule, series_count=len(data))

    def parameters(self) -> dict[str, NDArray[Any]]:
        """The coefficients alone. The likelihood and sigma are of rates, and would be taken for those of values."""
        columns: dict[str, NDArray[Any]] = {}
        for series, fit in self.rule.fits.items():
            for name, value in fit.model.condition(fit.steps).parameters().items():
                if name.startswith(("ar", "ma", "seasonal_")):
                    columns.setdefault(name, np.full((self.series_count, 1), np.nan))[series] = value.item()
        return columns

    def problems(self) -> list[Problem]:
        failed = [series for series, fit in self.rule.fits.items() if not fit.model.params.converged.all()]
        return [Problem("forecast_not_converged", np.array(failed, dtype=np.int64))]
