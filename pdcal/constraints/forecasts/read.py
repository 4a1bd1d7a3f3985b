"""What `forecast=` takes. This is the one place that tells its forms apart."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import pandas as pd

from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.own import OwnForecast, read_own_forecast
from pdcal.constraints.forecasts.rule import Rule, RuleForecast
from pdcal.constraints.forecasts.rules import AutoForecast, SeasonalForecast, TrendForecast
from pdcal.constraints.forecasts.seasonal_term import SeasonalTerm, TermForecast
from pdcal.core.errors import CalendarizeError
from pdcal.reading.table import Table

ForecastLike: TypeAlias = (
    'Literal["auto", "seasonal", "trend"] | Rule | SeasonalTerm | pd.Series[Any] | pd.DataFrame | None'
)

_NAMED = {
    "auto": RuleForecast(description="auto", if_left_out="list", rule=AutoForecast()),
    "seasonal": RuleForecast(description=repr(SeasonalForecast()), rule=SeasonalForecast()),
    "trend": RuleForecast(description=repr(TrendForecast()), rule=TrendForecast()),
}


def read_forecast(given: ForecastLike, table: Table) -> Forecast:
    if given is None:
        return Forecast()
    if isinstance(given, pd.Series | pd.DataFrame):
        return OwnForecast(spans=read_own_forecast(given, table))
    if isinstance(given, Rule):
        return RuleForecast(description=repr(given), rule=given)
    if isinstance(given, SeasonalTerm):
        return TermForecast(description=repr(given), term=given)
    if not isinstance(given, str) or given not in _NAMED:
        raise CalendarizeError(
            f"forecast={given!r} is not known. Pass 'auto', 'seasonal', 'trend', a rule such as "
            "pdcal.SeasonalForecast(), or your own figures as a Series with their periods in its index."
        )
    return _NAMED[given]
