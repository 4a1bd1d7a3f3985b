import ast
import inspect
import operator
import subprocess
import sys
from pathlib import Path

import pytest

import pdcal
import pdcal.dask

ROOT = Path(pdcal.__file__).parent

BASE = {"errors", "limits", "ranges"}
KNOWS_OF = {
    "ranges": set(),
    "limits": set(),
    "errors": {"ranges"},
    "spans": {"ranges"},
    "solver": {"ranges"},
    "forest": {"ranges", "spans", "solver"},
    "calendars": BASE,
    "datasets": set(),
    "canvas": BASE,
    "patterns": BASE | {"spans", "calendars", "solver", "canvas"},
    "seasonal": BASE | {"solver"},
    "methods": BASE | {"spans", "forest", "solver"},
    "reading": BASE | {"spans", "forest", "calendars"},
    "results": BASE | {"spans", "canvas"},
    "pipeline": BASE
    | {"spans", "forest", "solver", "calendars", "patterns", "methods", "reading", "results", "seasonal"},
}
WITHOUT_PANDAS = {"ranges", "errors", "spans", "solver", "forest", "methods", "seasonal"}


def imports(layer):
    for path in [ROOT / f"{layer}.py"] if (ROOT / f"{layer}.py").exists() else (ROOT / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


def test_every_layer_is_listed():
    layers = {path.stem for path in ROOT.iterdir() if path.suffix == ".py" or (path / "__init__.py").exists()}
    assert layers - {"__init__", "accessor", "calendarizer", "dask"} == set(KNOWS_OF)


@pytest.mark.parametrize("layer", KNOWS_OF)
def test_a_layer_imports_only_from_below(layer):
    found = list(imports(layer))
    assert {parts[1] for parts in found if parts[0] == "pdcal"} <= KNOWS_OF[layer] | {layer}
    assert layer not in WITHOUT_PANDAS or "pandas" not in {parts[0] for parts in found}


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
    assert pdcal.dask.__all__ == ["DaskCalendarizer", "calendarize"]
    assert surface(pdcal.dask.DaskCalendarizer) == surface(pdcal.Calendarizer)
    assert issubclass(pdcal.CalendarizeError, ValueError)


MEMBERS = {
    "Calendarizer": "fit seasonal_adjust seasonal_pattern to to_calendar_month to_calendar_quarter "
    "to_calendar_year trading_day",
    "Calendarization": "covariance diagnostics estimates interpolated params plot plot_revisions problems revisions "
    "spans summary table weights",
    "SeasonalAdjustment": "params plot summary table",
    "TradingDay": "adjusted coefficients effects factors filtered_coefficients filtered_std_errors model models "
    "outliers p_fixed pattern plot ratio spectrum std_errors summary",
    "Diagnostics": "autocorrelations ljung_box plot residuals",
    "DailyPattern": "business_days fit plot to_series",
    "SeasonalPattern": "factors fit per_day plot to_series",
    "FiscalCalendar": "iso mmwr named_by nrf periods quarters weekly weeks year_end years",
}
ARGUMENTS = {
    "calendarize": "obj values by start end days period calendar year_end closed kind vintage alterability "
    "date_format snap",
    "Calendarizer.fit": "self target method pattern grid incomplete min_coverage nonnegative forecast conflicts errors",
    "Denton": "power rho order bias window",
    "LogDenton": "window",
    "Arima": "order seasonal_order log regressors params progress",
    "Calendarizer.seasonal_adjust": "self method henderson seasonal grid conflicts errors",
    "Calendarizer.trading_day": "self model irregular procedure outliers",
    "Regression": "indicators residuals rho intercept",
    "DailyPattern.fit": "history holidays categories season",
    "SeasonalPattern.fit": "history",
    "Calendarizer.seasonal_pattern": "self within",
    "SeasonalForecast": "phi seasonal_phi steps",
    "TrendForecast": "memory damping steps",
    "SeasonalTerm": "seasonal months",
    "Calendarization.table": "self level",
    "Calendarization.plot": "self ax series column level",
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
    code = (
        "import sys, pdcal; pdcal.DailyPattern([1] * 7); print({'holidays', 'matplotlib', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
