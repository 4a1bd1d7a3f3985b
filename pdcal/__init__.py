"""Turn figures for fiscal years, fiscal quarters, weeks and bills into calendar periods.

Importing pdcal adds `.calendarize` to every pandas Series and DataFrame.
"""

from pdcal import datasets
from pdcal.accessor import calendarize
from pdcal.calendarizer import Calendarizer
from pdcal.calendars.fiscal import FiscalCalendar
from pdcal.calendars.windows import last_twelve_months, next_twelve_months
from pdcal.errors import CalendarizeError, CalendarizeWarning
from pdcal.methods.arima import Arima
from pdcal.methods.denton import Denton
from pdcal.methods.forecasts import SeasonalForecast, TrendForecast
from pdcal.methods.logarithmic import LogDenton
from pdcal.methods.regression import Regression
from pdcal.patterns.daily import DailyPattern
from pdcal.patterns.seasonal import SeasonalPattern
from pdcal.pipeline.forecasting import SeasonalTerm
from pdcal.results.adjustment import SeasonalAdjustment
from pdcal.results.calendarization import Calendarization
from pdcal.results.diagnostics import Diagnostics
from pdcal.results.trading_day import TradingDay

__version__ = "0.1.0"

__all__ = [
    "Arima",
    "Calendarization",
    "CalendarizeError",
    "CalendarizeWarning",
    "Calendarizer",
    "DailyPattern",
    "Denton",
    "Diagnostics",
    "FiscalCalendar",
    "LogDenton",
    "Regression",
    "SeasonalAdjustment",
    "SeasonalForecast",
    "SeasonalPattern",
    "SeasonalTerm",
    "TradingDay",
    "TrendForecast",
    "calendarize",
    "datasets",
    "last_twelve_months",
    "next_twelve_months",
]
