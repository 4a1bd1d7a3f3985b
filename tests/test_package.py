import inspect
import operator
import subprocess
import sys

import pytest

import pdcal
import pdcal.dask
import pdcal.polars


def surface(thing):
    return sorted(
        name for name in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())} if not name.startswith("_")
    )


def test_the_public_surface_is_deliberate():
    assert pdcal.__all__ == [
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
    assert pdcal.polars.__all__ == ["PolarsView", "calendarize"]
    assert pdcal.dask.__all__ == ["DaskCalendarizer", "calendarize"]
    assert surface(pdcal.dask.DaskCalendarizer) == [name for name in surface(pdcal.Calendarizer) if name != "spans"]
    assert issubclass(pdcal.CalendarizeError, ValueError)


MEMBERS = {
    "Calendarizer": "accrual backtest fit seasonal_adjust seasonal_pattern spans to to_calendar_month "
    "to_calendar_quarter to_calendar_year trading_day",
    "Calendarization": "benchmark_ratios covariance diagnostics estimates explain interpolated params plot "
    "plot_revisions predict problems revisions savings spans summary table to_excel total weights",
    "SeasonalAdjustment": "changes params plot summary table",
    "TradingDay": "adjusted coefficients effects factors filtered_coefficients filtered_std_errors irregular model "
    "models outliers p_fixed pattern plot ratio spectrum std_errors summary",
    "Diagnostics": "autocorrelations ljung_box plot residuals",
    "DailyPattern": "business_days fit plot to_json to_series",
    "SeasonalPattern": "factors fit named names per_day plot to_json to_series",
    # A method's plan, fit and condition are the engine's, and docs/promises.md leaves them out of the interface.
    "Denton": "bias condition fit linked order plan power rho sigma window",
    "Structural": "condition fit log plan",
    "DegreeDays": "condition cooling fit heating plan progress temperature unit",
    "LogDenton": "condition fit linked plan window",
    "Nearest": "condition cutoff fit plan",
    "Regression": "condition dynamic fit indicators intercept intervals plan residuals rho",
    "Arima": "condition fit intervals log order params plan progress regressors seasonal_order",
    "FiscalCalendar": "broadcast iso label mmwr named_by nrf periods quarters weekly weeks year_end years",
}
ARGUMENTS = {
    "calendarize": "obj values by item start end days months period calendar year_end closed kind vintage alterability "
    "date_format snap named_by decimal overlap rollover relative_error per prefer estimated true_up active accept",
    "Calendarizer.fit": "self target method pattern grid incomplete min_coverage nonnegative forecast conflicts errors "
    "identities totals round_to as_of multiply_by hold progress",
    "rake": "frame identities totals alterability keep",
    "Denton": "power rho order bias window sigma linked",
    "LogDenton": "window linked",
    "Nearest": "cutoff",
    "DegreeDays": "temperature heating cooling progress unit",
    "Calendarizer.accrual": "self date level options",
    "Calendarization.total": "self by weights level",
    "Calendarization.savings": "self later level",
    "Calendarization.predict": "self indicators target",
    "Calendarization.explain": "self series period",
    "Structural": "log",
    "Calendarizer.backtest": "self methods",
    "Arima": "order seasonal_order log regressors params progress intervals",
    "SeasonalAdjustment.changes": "self periods",
    "Calendarizer.seasonal_adjust": "self method henderson seasonal grid conflicts errors",
    "Calendarizer.trading_day": "self model irregular procedure outliers extremes easter",
    "Regression": "indicators residuals rho intercept intervals dynamic",
    "DailyPattern.fit": "history holidays categories season",
    "SeasonalPattern.fit": "history",
    "Calendarizer.seasonal_pattern": "self within",
    "SeasonalForecast": "phi seasonal_phi steps",
    "TrendForecast": "memory damping steps growth",
    "SeasonalTerm": "seasonal months ends beyond",
    "Calendarization.table": "self level",
    "Calendarization.plot": "self ax series column level view start end",
    "Calendarization.plot_revisions": "self ax series column periods",
    "DailyPattern": "weekdays holidays holiday_weight make_up events categories",
    "SeasonalPattern": "factors per_day",
    "FiscalCalendar": "year_end named_by",
    "FiscalCalendar.weekly": "year_end weekday rule weeks extra_week_in named_by periods_per_quarter",
}


@pytest.mark.parametrize("name", MEMBERS)
def test_public_members(name):
    assert surface(getattr(pdcal, name)) == MEMBERS[name].split()


@pytest.mark.parametrize("name", ARGUMENTS)
def test_public_arguments(name):
    assert list(inspect.signature(operator.attrgetter(name)(pdcal)).parameters) == ARGUMENTS[name].split()


def test_importing_pdcal_imports_neither_holidays_nor_an_extra():
    packages = {"holidays", "matplotlib", "dask", "polars", "tqdm"}
    code = f"import sys, pdcal; pdcal.DailyPattern([1] * 7); print({packages} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
