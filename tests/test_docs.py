"""Every example in the README and the manual runs, and prints what the page says."""

import doctest
import inspect
import operator
import re
from pathlib import Path

import pandas as pd
import pytest

import pdcal

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = re.sub(r"(?m)^```.*$", "", page.read_text("utf-8"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    with pd.option_context("display.width", 120, "display.max_columns", 20):
        outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS).run(examples)
    assert outcome.failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_every_public_name_and_its_true_signature():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in pdcal.__all__ + pdcal.datasets.__all__ if not re.search(rf"`{name}[`(]", text)] == []
    calls = [call for call in re.findall(r"`(([\w.]+)\(.*?\))`", text) if call[1].split(".")[0] in pdcal.__all__]
    assert len(calls) > 20
    for written, name in calls:
        arguments = inspect.signature(operator.attrgetter(name)(pdcal)).parameters.values()
        plain = [argument.replace(annotation=argument.empty) for argument in arguments if argument.name != "self"]
        assert written == f"{name}{inspect.Signature(plain)}"
