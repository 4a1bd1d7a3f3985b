"""The folders import each other in one direction, and the modules form no circle. Imports inside functions count."""

import ast
import graphlib
from pathlib import Path

import pytest

import pdcal

ROOT = Path(pdcal.__file__).parent

MAY_IMPORT = {
    "core": "",
    "datasets": "",
    "solver": "core",
    "plotting": "core",
    "calendars": "core",
    "reading": "core calendars",
    "resolve": "core calendars solver reading",
    "raking": "core calendars solver reading resolve",
    "patterns": "core calendars solver reading resolve plotting",
    "models": "core calendars solver resolve patterns",
    "constraints": "core calendars solver reading resolve patterns models",
    "engine": "core calendars solver reading resolve patterns models constraints",
    "results": "core calendars solver reading resolve patterns models constraints engine plotting",
    "adjustment": "core calendars solver reading resolve patterns models engine results plotting",
    "trading_day": "core calendars solver reading resolve patterns results plotting adjustment",
    "backtest": "core calendars reading resolve models engine",
    "calendarizer": (
        "core calendars reading resolve patterns models constraints engine results adjustment trading_day backtest"
    ),
    "accessor": "reading calendarizer",
    "dask": "core calendars reading patterns constraints engine results calendarizer",
}


def name_of(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


PATHS = {name_of(path): path for path in ROOT.rglob("*.py")}


def imports(module):
    found = set()
    for node in ast.walk(ast.parse(PATHS[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            submodules = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in PATHS else node.module for name in submodules}
    return found


IMPORTS = {module: imports(module) for module in PATHS}


def imported_by(layer):
    return {name for module in PATHS if module.split(".")[1:2] == [layer] for name in IMPORTS[module]}


def test_every_layer_is_listed_after_those_that_it_may_import():
    assert {module.split(".")[1] for module in PATHS if module != "pdcal"} == set(MAY_IMPORT)
    for place, allowed in enumerate(MAY_IMPORT.values()):
        assert set(allowed.split()) <= set(list(MAY_IMPORT)[:place])


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_from_below(layer):
    used = {name.removeprefix("pdcal.").split(".")[0] for name in imported_by(layer) & set(PATHS)}
    assert used <= {layer, *MAY_IMPORT[layer].split()}


def test_there_is_no_import_circle():
    own_imports = {module: names & set(PATHS) for module, names in IMPORTS.items()}
    order = list(graphlib.TopologicalSorter(own_imports).static_order())  # raises CycleError, with the circle
    assert order.index("pdcal.core.ranges") < order.index("pdcal.engine.run") < order.index("pdcal")


def test_the_solver_knows_nothing_of_pandas():
    assert "pandas" not in imported_by("solver")


@pytest.mark.parametrize("layer", ["engine", "constraints", "results"])
def test_the_engine_names_no_model(layer):
    interface = {"base", "data", "errors", "names", "pattern_checks", "posterior", "rescaled"}
    used = {name.split(".")[2] for name in imported_by(layer) if name.startswith("pdcal.models.")}
    assert used <= interface
