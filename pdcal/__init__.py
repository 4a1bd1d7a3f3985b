"""Turn figures for fiscal years, fiscal quarters, weeks and bills into calendar periods.

Importing pdcal adds `.calendarize` to every pandas Series and DataFrame.
"""

from pdcal import datasets
from pdcal.accessor import calendarize
from pdcal.adjustment.result import SeasonalAdjustment
from pdcal.calendarizer import Calendarizer
from pdcal.calendars.fiscal import FiscalCalendar
from pdcal.calendars.targets import last_twelve_months, next_twelve_months
from pdcal.core.errors import CalendarizeError, CalendarizeWarning
from pdcal.forecasts.rules import SeasonalForecast, TrendForecast
from pdcal.forecasts.seasonal_term import SeasonalTerm
from pdcal.models.arima.model import Arima
from pdcal.models.degree_days.model import DegreeDays
from pdcal.models.denton import Denton
from pdcal.models.logarithmic import LogDenton
from pdcal.models.prorata import Nearest
from pdcal.models.regression import Regression
from pdcal.models.structural.posterior import Structural
from pdcal.patterns.base import read_pattern
from pdcal.patterns.daily import DailyPattern
from pdcal.patterns.seasonal import SeasonalPattern
from pdcal.reconcile.rake import rake
from pdcal.results.calendarization import Calendarization
from pdcal.results.diagnostics import Diagnostics
from pdcal.sources.companyfacts import read_companyfacts
from pdcal.sources.statements import read_statements
from pdcal.trading_day.result import TradingDay

__version__ = "0.2.0"

__all__ = [
    "Arima",
    "Calendarization",
    "CalendarizeError",
    "CalendarizeWarning",
    "Calendarizer",
    "DailyPattern",
    "DegreeDays",
    "Denton",
    "Diagnostics",
    "FiscalCalendar",
    "LogDenton",
    "Nearest",
    "Regression",
    "SeasonalAdjustment",
    "SeasonalForecast",
    "SeasonalPattern",
    "SeasonalTerm",
    "Structural",
    "TradingDay",
    "TrendForecast",
    "calendarize",
    "datasets",
    "last_twelve_months",
    "next_twelve_months",
    "rake",
    "read_companyfacts",
    "read_pattern",
    "read_statements",
]
