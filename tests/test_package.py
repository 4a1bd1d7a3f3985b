import ast
import inspect
from pathlib import Path

import pytest

import pdcal

ROOT = Path(pdcal.__file__).parent

BASE = {"errors", "ranges"}
KNOWS_OF = {
    "ranges": set(),
    "errors": {"ranges"},
    "spans": {"ranges"},
    "solver": {"ranges"},
    "forest": {"ranges", "spans", "solver"},
    "calendars": BASE,
    "datasets": set(),
    "patterns": BASE | {"spans", "calendars"},
    "methods": BASE | {"spans", "forest", "solver"},
    "reading": BASE | {"spans", "forest", "calendars"},
    "results": BASE | {"spans"},
    "pipeline": BASE | {"spans", "forest", "solver", "calendars", "patterns", "methods", "reading", "results"},
}
WITHOUT_PANDAS = {"ranges", "errors", "spans", "solver", "forest", "methods"}


def imports(layer):
    for path in [ROOT / f"{layer}.py"] if (ROOT / f"{layer}.py").exists() else (ROOT / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


def test_every_layer_is_listed():
    layers = {path.stem for path in ROOT.iterdir() if path.suffix == ".py" or (path / "__init__.py").exists()}
    assert layers - {"__init__", "accessor"} == set(KNOWS_OF)


@pytest.mark.parametrize("layer", KNOWS_OF)
def test_a_layer_imports_only_from_below(layer):
    found = list(imports(layer))
    assert {parts[1] for parts in found if parts[0] == "pdcal"} <= KNOWS_OF[layer] | {layer}
    assert layer not in WITHOUT_PANDAS or "pandas" not in {parts[0] for parts in found}


def surface(thing):
    return sorted(name for name in dir(thing) if not name.startswith("_"))


def test_the_public_surface_is_deliberate():
    assert pdcal.__all__ == [
        "Calendarization",
        "CalendarizeError",
        "CalendarizeWarning",
        "Calendarizer",
        "Denton",
        "LogDenton",
        "SeasonalPattern",
        "calendarize",
        "datasets",
    ]
    assert surface(pdcal.Calendarizer) == ["fit", "to", "to_calendar_month", "to_calendar_quarter", "to_calendar_year"]
    assert surface(pdcal.Calendarization) == ["estimates"]
    assert list(inspect.signature(pdcal.calendarize).parameters) == (
        ["obj", "values", "by", "start", "end", "days", "period", "closed", "kind", "alterability", "date_format"]
    )
    assert list(inspect.signature(pdcal.Calendarizer.fit).parameters) == (
        ["self", "target", "method", "pattern", "grid", "incomplete", "min_coverage"]
    )
    assert issubclass(pdcal.CalendarizeError, ValueError)
