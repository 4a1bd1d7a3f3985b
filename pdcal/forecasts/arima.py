"""A forecast by an ARIMA model of the spans, with one step to each (Cholette and Chhab 1988, section 4.1)."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import Frequency
from pdcal.core.arrays import Ints, find, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import MEAN
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.spans import Spans
from pdcal.forecasts.rules import YEAR_TOLERANCE, Past, Rule
from pdcal.models.arima.model import Arima
from pdcal.models.base import ModelData, Params
from pdcal.patterns.base import one_range
from pdcal.solver.weights import FLAT

_MOST_PER_YEAR = 53
_UNEVEN = 0.45
"""The share of a step by which a span may be longer or shorter. Six weeks in a 4-4-5 year are 38% longer."""


class ArimaForecast(Rule):
    """A Gaussian ARIMA model is the same with time reversed, so one fit serves both ends."""

    _too_short = "too_short_for_arima_forecast"

    def __init__(self, model: Arima) -> None:
        self._model = model
        if model.progress or any(model.plan().regressors.values()):
            raise CalendarizeError(
                "forecast=Arima() models whole spans, so its only regressor can be 'constant', and it has no "
                "progress= bar. Put calendar effects and indicators in pattern=."
            )

    def _each_series(self, past: Past) -> Iterator[tuple[Ints, int, Arima, ModelData]]:
        """For each series with two spans or more: their places, how far on the next ends, the model and its data."""
        for at in np.split(np.arange(len(past.spans)), past.last[:-1] + 1):
            if len(at) < 2:
                continue
            spans, model = past.spans.take(at), self._model
            number, per_year, spacing = _rhythm(spans, past.per_year, any(model.seasonal_order))
            spans.require((spans.value > 0) | (not model.log), "forecast_needs_positive")
            if per_year == 1:  # fixed coefficients are in the order ar, ma, and then the seasonal ones
                fixed: Any = model.params
                model = replace(
                    model, seasonal_order=(0, 0, 0), params=fixed and fixed[: model.order[0] + model.order[2]]
                )
            steps = Spans(0 * number, number, number + 1, past.rate(at), spans.row)
            grid, constant = Frequency("", True, 12 / per_year, 0), dict.fromkeys(model.plan().regressors, FLAT)  # type: ignore[arg-type]
            solved, unit = one_range(0, number[-1] + 2), np.ones(1)
            yield at, spacing, model, ModelData(steps, steps, solved, FLAT, grid, MEAN, unit, unit, constant)

    def _fit(self, past: Past) -> Params:
        """The coefficients alone are shown.

        The likelihood and sigma are of rates, and would pass for those of values.
        """
        found: list[dict[str, Any]] = [{"_arima": None, "_forecast_failed": False} for _ in past.is_flat]
        for at, _, model, steps in self._each_series(past):
            with suppress(SeriesError):  # too few values to identify the model
                params = model.fit(steps)
                found[past.spans.series[at[0]]] = {"_arima": params, "_forecast_failed": not params["converged"][0]} | {
                    f"forecast_{name}": value
                    for name, value in model.condition(steps, params).parameters().items()
                    if name.startswith(("ar", "ma", "seasonal_"))
                }
        return {str(name): column.to_numpy() for name, column in pd.DataFrame(found).items()}

    def _next(self, past: Past, params: Params) -> Spans:
        found = []
        for at, spacing, model, steps in self._each_series(past):
            new = past.following(at[-1:], at[-1:], np.array([spacing]))
            if own := params["_arima"][new.series[0]]:
                if (past.spans.length[at] > 1).any():
                    new = replace(new, start=new.stop - spacing)
                rate = model.condition(steps, own).mean(replace(steps.solved, start=steps.solved.stop - 1))
                # A forecast that would cross 0, where the series never does, takes the series' value nearest to 0.
                lowest = steps.spans.value.min()
                highest = steps.spans.value.max()
                rate = np.select([(lowest >= 0) & (rate <= 0), (highest <= 0) & (rate >= 0)], [lowest, highest], rate)
                found.append(replace(new, value=rate * past.pattern_total(new)))
        return past.spans.take(slice(0)).join(*found)


def _rhythm(spans: Spans, cells_per_year: float, is_seasonal: bool) -> tuple[Ints, int, int]:
    """For one series: each span's step, counting missing ones; the steps in a year; and the next span's cells."""
    apart, lengths = np.diff(spans.stop), 1.0 * spans.length
    if (lengths == 1).all():  # levels, each for the time since the one before
        lengths *= apart[apart <= 1.5 * np.quantile(apart, 0.5, method="lower")].mean()
    step = lengths.mean()
    missing = (apart - lengths[1:]) / step
    number = offsets(1 + missing.round().astype(np.int64))
    if np.abs(np.append(lengths / step - 1, missing - missing.round())).max() > _UNEVEN or (missing < -0.5).any():
        spans.require(
            np.arange(len(spans)) != np.abs(lengths - np.median(lengths)).argmax(), "forecast_of_unlike_spans"
        )
    per_year = max(round(cells_per_year / step), 1)
    before, has_one = find(number, number - per_year)
    is_yearly = (
        per_year == 1
        or (np.abs((spans.stop - spans.stop[before])[has_one] / cells_per_year - 1) <= YEAR_TOLERANCE).all()
    )
    if is_seasonal and (not is_yearly or per_year > _MOST_PER_YEAR):
        raise SeriesError(Problem("forecast_without_rhythm", spans.series[:1]))
    # The next span is as long as its counterpart a year before, if that is known.
    if per_year > 1 and is_yearly and has_one[-1] and number[before[-1] + 1] == number[before[-1]] + 1:
        step = apart[before[-1]]
    return number, per_year, round(step)
