"""Every example in the README and the manual runs, and prints what the page says."""

import doctest
import inspect
import operator
import re
import runpy
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest

import pdcal
from pdcal.models.base import NAMED

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def _names_as_they_were():
    with mock.patch.dict(NAMED):
        yield


def new_model(folder):
    """Run the model that the page for contributors shows, as a file of its own, and return the names in it."""
    (code,) = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "contributing.md").read_text("utf-8"))
    assert len(code.splitlines()) < 40
    (folder / "momentum.py").write_text(code)
    return runpy.run_path(str(folder / "momentum.py"))


@pytest.mark.filterwarnings("ignore:.*is estimated as 0")  # between the two lowest levels of a stock
@pytest.mark.parametrize("kind", ["flow", "mean", "stock", "opening"])
def test_the_new_model_gets_keys_kinds_bounds_tables_and_plots(kind, tmp_path):
    quarters = pd.period_range("2020Q1", periods=8, freq="Q-JAN")
    values = {"steady": [10, 11, 13, 16, 20, 25, 31, 38], "steep": [300, 200, 100, 1, 1, 100, 200, 300]}
    panel = pd.concat({key: pd.Series(own, quarters) for key, own in values.items()})
    fit = panel.calendarize(kind=kind).fit("M", method=new_model(tmp_path)["Momentum"](), incomplete="estimate")
    months = fit.estimates.to_numpy().reshape(16, 3)
    again = {"flow": months.sum(axis=1), "mean": months.mean(axis=1), "stock": months[:, 2], "opening": months[:, 0]}
    assert again[kind] == pytest.approx(panel.to_numpy(), rel=1e-9)
    assert fit.params["bounded"].tolist() == [False, True]
    assert fit.estimates.min() == 0
    table = fit.table()
    assert ((table["std_error"] > 0) == (table["status"] != "exact")).all()
    assert [ax.get_title() for ax in fit.plot()] == ["steady", "steep"]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = re.sub(r"(?m)^```.*$", "", page.read_text("utf-8"))
    names = new_model(tmp_path) if page.name == "contributing.md" else {}
    examples = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
    with pd.option_context("display.width", 120, "display.max_columns", 20):
        outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS).run(examples)
    assert outcome.failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_find_their_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text("utf-8"))
    assert [(name, part) for name, part in links if part not in anchors(page.parent / (name or page.name))] == []


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text("utf-8").split("## Find your job")[1]
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in table] == []


def test_the_reference_has_every_public_name_and_its_true_signature():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in pdcal.__all__ + pdcal.datasets.__all__ if not re.search(rf"`{name}[`(]", text)] == []
    calls = [call for call in re.findall(r"`(([\w.]+)\(.*?\))`", text) if call[1].split(".")[0] in pdcal.__all__]
    assert len(calls) > 20
    for written, name in calls:
        arguments = inspect.signature(operator.attrgetter(name)(pdcal)).parameters.values()
        plain = [argument.replace(annotation=argument.empty) for argument in arguments if argument.name != "self"]
        assert written == f"{name}{inspect.Signature(plain)}"
