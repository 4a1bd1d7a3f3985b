"""`to_excel()`, read back with openpyxl and pandas. The formulas are worked out here from the cells that they name."""

import datetime
import errno
import io
import os
import re
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.results import workbook
from tests.expect import refused
from tests.results.test_explanation import quietly, rows, simulated

YEARS = pd.period_range("2021", periods=3, freq="Y-JUN")


def written(fit):
    file = io.BytesIO()
    fit.to_excel(file)
    return file


def opened(fit):
    return openpyxl.load_workbook(written(fit))


def by_header(sheet):
    return {column[0].value: column[1:] for column in sheet.columns}


@pytest.fixture(scope="module")
def comps():
    frame = pd.concat(
        pd.DataFrame(
            {
                "ticker": ticker,
                "start": years.start_time,
                "end": years.end_time.normalize(),
                "revenue": size * np.array([1.0, 1.1, 1.3, 1.4]),
                "margin": [0.21, 0.23, 0.22, 0.25],
                "cash": size * np.array([0.2, 0.3, 0.1, 0.2]),
                "guess": [False, False, False, True],
            }
        )
        for ticker, size, years in [
            ("BIG", 9e10, pd.period_range("2021", periods=4, freq="Y-SEP")),
            ("SMALL", 50, pd.period_range("2020", periods=4, freq="Y-DEC")),
        ]
    )
    described = frame.calendarize(by="ticker", per={"margin": "revenue"}, kind={"cash": "stock"}, estimated="guess")
    return described.fit("Y", incomplete="estimate")


def test_pandas_reads_the_estimates_with_series_down_and_periods_across(comps):
    sheets = pd.read_excel(written(comps), sheet_name=None)
    assert list(sheets) == ["Estimates", "Explanation", "Details", "Spans", "Problems", "Settings"]
    found = sheets["Estimates"].set_index(["ticker", "column"])
    expected = comps.table()["estimate"].unstack().rename(columns=str).loc[found.index]
    assert list(found) == ["2020", "2021", "2022", "2023", "2024"]
    assert len(found) == 6
    assert_allclose(found, expected, rtol=1e-15)  # a workbook has 16 digits
    assert sheets["Details"]["status"].tolist() == comps.table()["status"].tolist()
    assert sheets["Spans"]["end"].tolist() == comps.spans["end"].tolist()


def assert_formulas_agree(fit):
    book, stored = (openpyxl.load_workbook(written(fit), data_only=flag) for flag in (False, True))
    sheet, columns = book["Explanation"], by_header(book["Explanation"])
    totals = [at for at, cell in enumerate(columns["row"]) if cell.value == "Total"]
    sums, linked, summed = [], [], 0
    for at in totals:
        cells = sheet[re.fullmatch(r"=SUM\((\w+:\w+)\)", columns["amount"][at].value)[1]]
        sums.append(sum(cell.value or 0 for (cell,) in cells))
        summed += len(cells)
        linked.append(stored["Estimates"][columns["estimate"][at].value.removeprefix("=Estimates!")].value)
        check = re.fullmatch(r'=IF\(ABS\((\w+)-(\w+)\)<=(.+),"agrees","DIFFERS"\)', columns["check"][at].value)
        assert check.groups()[:2] == (columns["amount"][at].coordinate, columns["estimate"][at].coordinate)
        assert abs(sums[-1] - linked[-1]) <= float(check[3])
    assert summed == len(fit.explain())
    assert_allclose(linked, fit.table()["estimate"].dropna(), rtol=1e-15)


def test_the_formulas_add_up_to_the_estimates(comps):
    assert_formulas_agree(comps)


@pytest.mark.parametrize(
    ("target", "options"),
    [
        ("Q", {"round_to": 0.5}),
        ("LTM", {"as_of": pd.to_datetime(["2019-06-30", "2020-12-31"])}),
        (pdcal.last_twelve_months(["2019-03-31", "2001-12-31", "2018-09-30", "2019-03-31"]), {}),
    ],
)
def test_the_formulas_add_up_for_any_target(target, options):
    frame = simulated(0, "year to date").assign(filed=lambda rows: rows["end"])
    assert_formulas_agree(quietly(frame.calendarize(by="id", vintage="filed"), target, **options))


def test_each_series_has_its_own_decimals_and_estimates_are_marked(comps):
    book = opened(comps)
    columns = by_header(book["Estimates"])
    assert [cell.number_format for cell in columns["2021"]] == [
        *("#,##0_E", "#,##0.0000_E", "#,##0_E"),
        *("#,##0.00_E", "#,##0.0000_E", "#,##0.00_E"),
    ]
    assert all(cell.number_format.endswith('"E"') and cell.font.italic for cell in columns["2023"])
    assert [cell.fill.fill_type for cell in columns["2020"]] == ["solid", "solid", "solid", None, None, None]
    assert "with an E" in book["Estimates"]["A1"].comment.text
    assert [cell.value for cell in book["Settings"]["A"]].count("Legend") == 2


def test_headers_are_frozen_dates_are_dates_and_figures_fit(comps):
    book = opened(comps)
    assert [sheet.freeze_panes for sheet in book] == ["C2", "D2", "D2", "C2", "A2", "A2"]
    start = by_header(book["Spans"])["start"][0]
    assert (start.value, start.number_format) == (datetime.datetime(2020, 10, 1), "yyyy-mm-dd")
    assert next(own.width for own in book["Estimates"].column_dimensions.values() if own.min <= 6 <= own.max) > len(
        "120,000,000,000E"
    )


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        *((text, text) for text in ("=1+1", "+x", "-x", "@x", "#N/A", "007", "a\nb", "<b>&")),
        ("<r><t>x</t></r>", "<r><t>x</t></r>"),
        pytest.param("=" * 40_000, "=" * 32_755 + " [cut short]", id="long"),
        (pd.Timestamp("2020-01-01 09:00", tz="Asia/Tokyo"), "2020-01-01 09:00:00+09:00"),
        (pd.Timestamp("1850-01-01"), "1850-01-01"),
        (np.inf, "inf"),
        (12345678901234567, "12345678901234567"),
        (("=a", 1), "=a, 1"),
    ],
    ids=ascii,
)
def test_text_stays_text_as_a_key_a_row_and_a_column(given, shown):
    frame = pd.DataFrame({"=key": [given] * 4, "year": YEARS[[0, 1, 2, 2]], "=value": [1.0, 2, 3, 3], "b": 1.0})
    frame.index = pd.Index([given] * 4, tupleize_cols=False)
    file = written(frame.calendarize(values=["=value", "b"], by="=key", period="year").fit("Y"))
    book = openpyxl.load_workbook(file)
    for name in "Estimates", "Explanation", "Details", "Spans", "Problems":
        columns = by_header(book[name])
        for cell in [columns["=key"][0], *columns.get("row", [])[:1]]:
            assert (cell.value, cell.data_type, cell.quotePrefix) == (shown, "s", True)
    formulas = [cell.value for sheet in book for row in sheet for cell in row if cell.data_type in "fe"]
    assert len(formulas) == 5 * 4  # each of four estimates has one, and its total has four
    assert all(re.match(r"=(SUM\(|Estimates!|IF\(|[\d.]+\*Spans!)", formula) for formula in formulas)


def test_text_that_excel_would_decode_is_escaped():
    fit = pd.Series([1.0, 2, 3], YEARS, name="a_x0041_").calendarize.fit("Y")
    with zipfile.ZipFile(written(fit)) as parts:
        assert any(b"a_x005F_x0041_" in parts.read(name) for name in parts.namelist())


def test_an_empty_result_still_shows_its_problems():
    fit = quietly(rows(("2021-01-01", "2021-03-31", 1)).calendarize(values="value"), "Y")
    sheets = pd.read_excel(written(fit), sheet_name=None)
    assert sheets["Estimates"].empty
    assert sheets["Problems"]["reason"].tolist() == fit.problems["reason"].tolist()


def test_a_ratio_to_nothing_has_no_sum():
    frame = pd.DataFrame({"revenue": [0.0, 0, 0], "margin": 0.1}, YEARS)
    columns = by_header(opened(quietly(frame.calendarize(per={"margin": "revenue"}), "Y"))["Explanation"])
    assert {own.value for own, check in zip(columns["column"], columns["check"], strict=True) if check.value} == {
        "revenue"
    }


def test_too_many_periods_or_rows_are_refused_before_any_work(monkeypatch, tmp_path):
    monkeypatch.setattr(workbook, "lines_of", None)
    years = pd.period_range("1970", periods=50, freq="Y")
    with refused("argument", "18,26", "16,384"):
        pd.Series(1.0, years).calendarize.fit("D").to_excel(tmp_path / "a.xlsx")
    with refused("argument", "1,095,600"):
        pd.DataFrame(np.ones((10, 150)), years[:10]).calendarize.fit("D").to_excel(tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file_and_nothing_else(comps, monkeypatch, tmp_path):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "comps.xlsx"
    path.write_bytes(b"old")
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        with pytest.raises(OSError, match=r"No space left.*comps\.xlsx"):
            comps.to_excel(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])
    comps.to_excel(str(path))
    assert (len(pd.read_excel(path)), list(tmp_path.iterdir())) == (6, [path])


@pytest.mark.parametrize(
    ("path", "problem"),
    [
        ("comps.xls", ("argument", "'.xlsx'")),
        ("comps", ("argument", "'.xlsx'")),
        ("nowhere/comps.xlsx", ("argument", "path='nowhere/comps.xlsx'")),
        ("folder.xlsx", ("argument", "path='folder.xlsx'")),
        (io.StringIO(), ("argument", "path=")),
        (None, ("argument", "path=None")),
    ],
)
def test_a_wrong_path_is_refused(comps, path, problem, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.xlsx").mkdir()
    with refused(*problem):
        comps.to_excel(path)


def test_without_xlsxwriter_the_error_names_the_extra(comps, monkeypatch):
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    with pytest.raises(ImportError, match=r"to_excel needs XlsxWriter.*pdcal\[excel\]"):
        comps.to_excel(io.BytesIO())


def test_a_series_given_in_percent_is_shown_in_percent():
    wide = pd.DataFrame({"FY23": ["15.7%", "0.157"], "FY24E": ["16.2%", "0.162"]}, ["margin", "price"])
    book = openpyxl.load_workbook(written(wide.calendarize(year_end="DEC", kind="mean").fit("Y")), data_only=True)
    first, second = by_header(book["Estimates"])["2023"], by_header(book["Estimates"])["2024"]
    assert [cell.value for cell in first] == pytest.approx([0.157, 0.157])
    assert [cell.number_format for cell in first] == ["#,##0.00%_E", "#,##0.0000_E"]
    assert second[0].number_format == '#,##0.00%"E"'
    for sheet, header in [("Explanation", "amount"), ("Details", "estimate"), ("Spans", "value")]:
        cells = by_header(book[sheet])[header]
        assert ["%" in cell.number_format for cell in (cells[0], cells[-1])] == [True, False]
    assert "%" not in by_header(book["Details"])["coverage"][0].number_format
