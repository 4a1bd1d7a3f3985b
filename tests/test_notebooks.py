"""The example notebooks run from the installed package, without warnings, and are saved with their plots."""

import json
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A running kernel of this interpreter, whatever kernels and profiles the user has.

    The notebooks share it, because starting it and importing pandas take longer than running any of them.
    """
    folder = tmp_path_factory.mktemp("notebooks")
    spec = folder / "kernels" / "pdcal-test" / "kernel.json"
    spec.parent.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    # The kernel would inherit conftest.py's agg backend, which puts no plot in a notebook.
    env = {"IPYTHONDIR": str(folder), "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    spec.write_text(json.dumps({"argv": argv, "env": env, "display_name": "pdcal test", "language": "python"}))
    client = NotebookClient(
        new_notebook(), kernel_name=spec.parent.name, timeout=120, resources={"metadata": {"path": str(folder)}}
    )
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setenv("JUPYTER_PATH", str(folder))
        with client.setup_kernel():
            yield client


def assert_clean_with_a_plot(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.output_type == "error"] == []
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_there_are_seven_notebooks():
    assert len(NOTEBOOKS) == 7


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_is_saved_with_its_outputs(path):
    assert_clean_with_a_plot(nbformat.read(path, as_version=4))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs(path, client):
    client.nb = notebook = nbformat.read(path, as_version=4)
    # A notebook must not depend on an earlier one: neither on its variables, nor on the accessor that it registered.
    assert any("\nimport pdcal" in cell.source for cell in notebook.cells if cell.cell_type == "code")
    notebook.cells.insert(0, new_code_cell("%reset -f"))
    for number, cell in enumerate(notebook.cells):
        client.execute_cell(cell, number)
    assert_clean_with_a_plot(notebook)
