"""The workbook's first sheet follows its rows. The formulas are worked out here, and by LibreOffice in a benchmark."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdcal.results import weights
from tests.results.test_excel import by_header, written

LABELS = ["FY23A", "FY24A", "Q1 FY25A", "9M FY25A", "FY25E", "FY26E"]
COMPANY = pd.DataFrame({"label": LABELS, "sales": [360.0, 400, 110, 350, 500, 600], "cash": [5.0, 6, 7, 9, 8, 9]})
LAYOUT = {"period": "label", "year_end": "JUN", "kind": {"cash": "stock"}}
READS = pd.DataFrame(
    {"end": pd.date_range("2024-01-10", periods=6, freq="30D"), "sales": [0.0, 310, 600, 880, 1200, 1500]}
)
BILLS = READS.assign(sales=[300.0, 310, 290, 280, 320, 300], guess=[False, False, True, False, False, False])
RATES = pd.Series(np.linspace(1, 2, 72), pd.period_range("2021-01", periods=72, freq="M"))


def recalculated(book):
    """The first sheet's figures, series after series."""
    return [
        eval(re.sub(r"Spans!\$(\w+)\$(\d+)", lambda own: f"({book['Spans'][own[1] + own[2]].value})", cell[1:]))
        for row in book["Estimates"].values
        for cell in row
        if str(cell).startswith("=")
    ]


def updates(book):
    return dict(book["Settings"].values)["Updates"]


@pytest.mark.parametrize("row", [2, 4])
@pytest.mark.parametrize(
    ("table", "description", "target", "options", "rtol"),
    [
        (COMPANY, LAYOUT, "Y", {"method": "proportional"}, 1e-9),
        (COMPANY, LAYOUT, "Q", {"method": "prorata", "multiply_by": RATES}, 1e-9),
        (COMPANY, LAYOUT, "Y", {}, 2e-3),
        (READS, {"kind": "cumulative"}, "M", {}, 1e-9),
        (BILLS, {"days": 30, "end": "end", "estimated": "guess", "true_up": True}, "M", {}, 1e-9),
    ],
    ids=["linear", "rates", "model", "register", "true-up"],
)
def test_a_changed_row_gives_the_figures_of_the_changed_table(table, description, target, options, rtol, row):
    fit = table.calendarize(**description).fit(target, **options)
    book = openpyxl.load_workbook(file := written(fit))
    assert_allclose(recalculated(book), fit.table()["estimate"].dropna(), 1e-9)
    assert_allclose(pd.read_excel(file).iloc[:, 1:].T, fit.estimates, 1e-12)
    assert ("approximate" in updates(book)) == ("approximate" in book["Estimates"]["A1"].comment.text) == (rtol > 1e-9)

    changed = table.copy()
    changed.loc[row, "sales"] *= 1.02
    by_header(book["Spans"])["value"][row * fit.estimates.shape[1]].value = changed.loc[row, "sales"]
    expected = changed.calendarize(**description).fit(target, **options).table()["estimate"].dropna()
    assert not np.allclose(expected, fit.table()["estimate"].dropna(), rtol)
    assert_allclose(recalculated(book), expected, rtol)


def test_rows_have_their_own_labels_and_a_sum_is_plain():
    book = openpyxl.load_workbook(
        written(COMPANY.calendarize(values="sales", period="label", year_end="JUN").fit("Y-JUN"))
    )
    assert [cell.value for cell in by_header(book["Spans"])["period"]] == LABELS
    assert re.fullmatch(r"=Spans!\$\w\$2", book["Estimates"]["B2"].value)


@pytest.mark.parametrize("limit", ["_LONGEST_FORMULA", "_MOST_SPANS"])
def test_beyond_the_limits_the_figures_are_right_and_the_sheet_says_so(monkeypatch, limit):
    monkeypatch.setattr(weights, limit, 3)
    fit = COMPANY.calendarize(**LAYOUT).fit("Y", method="proportional")
    file = written(fit)
    assert "approximate" in updates(openpyxl.load_workbook(file))
    assert_allclose(pd.read_excel(file).iloc[:, 1:].T, fit.estimates, 1e-12)
