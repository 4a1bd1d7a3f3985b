"""The folders import each other in one direction, and the modules form no circle. Imports inside functions count."""

import ast
import graphlib
from pathlib import Path

import pytest

import pdcal

ROOT = Path(pdcal.__file__).parent

LAYERS = [
    "core",
    "datasets",
    "solver",
    "plotting",
    "calendars",
    "reading",
    "resolve",
    "patterns",
    "models",
    "forecasts",
    "engine",
    "reconcile",
    "convert",
    "results",
    "adjustment",
    "trading_day",
    "calendarizer",
    "accessor",
    "sources",
    "dask",
    "polars",
]
"""Each may import those before it."""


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


def test_every_layer_is_listed():
    assert {module.split(".")[1] for module in PATHS if module != "pdcal"} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_below(layer):
    used = {name.removeprefix("pdcal.").split(".")[0] for name in imported_by(layer) & set(PATHS)}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_there_is_no_import_circle():
    own_imports = {module: names & set(PATHS) for module, names in IMPORTS.items()}
    order = list(graphlib.TopologicalSorter(own_imports).static_order())  # raises CycleError, with the circle
    assert order.index("pdcal.core.ranges") < order.index("pdcal.convert") < order.index("pdcal")


def test_the_solver_knows_nothing_of_pandas():
    assert "pandas" not in imported_by("solver")


@pytest.mark.parametrize("layer", ["engine", "reconcile", "convert"])
def test_the_engine_names_no_method(layer):
    used = {name.split(".")[2] for name in imported_by(layer) if name.startswith("pdcal.models.")}
    assert used <= {"base", "names", "known_errors", "peak"}
