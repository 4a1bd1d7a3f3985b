"""What `forecast=` takes. This is the one place that tells its forms apart."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import pandas as pd

from pdcal.constraints.forecasts.anticipation import read_anticipation
from pdcal.constraints.forecasts.arima import ArimaForecast, ArimaLike
from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.own import OwnForecast, read_own_forecast
from pdcal.constraints.forecasts.rule import Rule, RuleForecast
from pdcal.constraints.forecasts.rules import AutoForecast, SeasonalForecast, TrendForecast
from pdcal.constraints.forecasts.seasonal_fit import FittedSeasonalForecast
from pdcal.constraints.forecasts.seasonal_term import SeasonalTerm, TermForecast
from pdcal.core.arguments import is_number
from pdcal.core.errors import CalendarizeError
from pdcal.models.names import read_method
from pdcal.reading.rows import Rows

_Name: TypeAlias = Literal["auto", "seasonal", "trend", "arima"]
ForecastLike: TypeAlias = "_Name | Rule | SeasonalTerm | ArimaLike | pd.Series[Any] | pd.DataFrame | None"

_NAMED = {
    "auto": RuleForecast(description="auto", if_left_out="list", rule=AutoForecast()),
    "seasonal": RuleForecast(description=repr(SeasonalForecast()), rule=SeasonalForecast()),
    "trend": RuleForecast(description=repr(TrendForecast()), rule=TrendForecast()),
}


def read_forecast(given: ForecastLike, table: Rows) -> Forecast:
    if given is None:
        return Forecast()
    if isinstance(given, pd.Series | pd.DataFrame):
        return OwnForecast(spans=read_own_forecast(given, table))
    if isinstance(given, type):
        raise CalendarizeError(f"forecast is the class {given.__name__}. Call it: forecast={given.__name__}(...).")
    if isinstance(given, TrendForecast) and given.growth is not None:
        return read_anticipation(given.growth, given.steps, repr(given), table)
    if isinstance(given, SeasonalForecast) and "fit" in (given.phi, given.seasonal_phi):
        return FittedSeasonalForecast(description=repr(given), rule=given)
    if isinstance(given, Rule):
        return RuleForecast(description=repr(given), rule=given)
    if isinstance(given, SeasonalTerm):
        return TermForecast(description=repr(given), term=given)
    model = read_method(given) if isinstance(given, str) and given == "arima" else given
    if isinstance(model, ArimaLike):
        return ArimaForecast(description=repr(model), model=model)
    if is_number(given) or isinstance(given, Mapping):
        raise CalendarizeError(
            f"forecast={given!r} is not known. For an anticipated rise of 3%, pass pdcal.TrendForecast(growth=0.03), "
            "which also takes a dict by key. For a figure of your own, pass a Series with its period in the index."
        )
    if not isinstance(given, str) or given not in _NAMED:
        raise CalendarizeError(
            f"forecast={given!r} is not known. Pass 'auto', 'seasonal', 'trend', a rule such as "
            "pdcal.SeasonalForecast(), pdcal.Arima(), or your own figures as a Series with their periods in its index."
        )
    return _NAMED[given]
