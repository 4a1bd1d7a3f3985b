"""The usual ways of saving a table give the clean result, or an error that names the cause."""

import csv
import io
import unicodedata
from dataclasses import dataclass

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pdcal
from pdcal import datasets
from tests.expect import doubted, refused

RETAIL = datasets.retail_fiscal_years().assign(sales=lambda frame: frame["sales"] + 0.25)


def convert(frame):
    return frame.calendarize(by="series").to_calendar_year()


def through_csv(frame, read=None, **written):
    return pd.read_csv(io.StringIO(frame.to_csv(index=False, **written)), **(read or {}))


def through(frame, kind):
    file = io.BytesIO()
    getattr(frame, f"to_{kind}")(file, index=False)
    return getattr(pd, f"read_{kind}")(file)


@pytest.mark.parametrize(
    "saved",
    [
        pytest.param(lambda: through_csv(RETAIL), id="csv"),
        pytest.param(lambda: through_csv(RETAIL, {"dtype_backend": "pyarrow"}), id="arrow"),
        pytest.param(lambda: through_csv(RETAIL, {"dtype_backend": "numpy_nullable"}), id="nullable"),
        pytest.param(lambda: through_csv(RETAIL, date_format="%d/%m/%Y"), id="day first"),
        pytest.param(lambda: through_csv(RETAIL, date_format="%m/%d/%Y %H:%M"), id="month first"),
        pytest.param(lambda: through_csv(RETAIL.reindex(range(-1, 18)), date_format="%Y%m%d"), id="empty rows"),
        pytest.param(lambda: through_csv(RETAIL.assign(**{"": None})), id="separator at the line's end"),
        pytest.param(lambda: through_csv(RETAIL, {"sep": ";"}, sep=";", decimal=","), id="decimal comma"),
        pytest.param(lambda: through(RETAIL, "excel"), id="excel"),
        pytest.param(lambda: through(RETAIL, "parquet"), id="parquet"),
        pytest.param(lambda: RETAIL.rename(columns={"series": " Series", "start": "START ", "end": "End"}), id="names"),
        pytest.param(
            lambda: RETAIL.assign(series=RETAIL["series"] + [" ", "", "\N{NO-BREAK SPACE}", ""] * 4), id="keys"
        ),
    ],
)
def test_the_clean_result(saved):
    assert_frame_equal(convert(saved()), convert(RETAIL), check_index_type=False, check_column_type=False)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (lambda: through_csv(RETAIL, sep=";"), ("argument", "sep=';'")),
        (lambda: pd.read_csv(io.StringIO("Retail sales,,,\n" + RETAIL.to_csv(index=False))), ("argument", "skiprows=")),
        (
            lambda: through_csv(RETAIL.astype({"sales": object}).replace(508.25, "#REF!")),
            ("not_a_number", "row 4", "'#REF!'"),
        ),
        (lambda: through_csv(RETAIL, date_format="%d-%b-%y"), ("bad_date", "date_format=")),
        (lambda: pd.read_csv(io.StringIO(RETAIL.to_csv())), ("saved_index", "'Unnamed: 0'")),
        (
            lambda: RETAIL.assign(series=RETAIL["series"].mask(RETAIL.index == 5, "Used_Cars")),
            ("keys_alike", "'Used_Cars'", "'used_cars'"),
        ),
        (
            lambda: pd.concat([RETAIL, pd.DataFrame({"series": ["Total"], "sales": [1.0]})], ignore_index=True),
            ("no_date", "row 16"),
        ),
    ],
)
def test_an_error_that_names_the_cause(saved, cause):
    with refused(*cause):
        convert(saved())


@pytest.mark.parametrize("target", ["M", "W-SAT", "D", pdcal.FiscalCalendar.nrf().quarters(1981, 1982)], ids=str)
def test_a_result_saved_as_csv_is_valid_input(target):
    result = RETAIL.calendarize(by="series").to(target)
    assert_frame_equal(convert(pd.read_csv(io.StringIO(result.to_csv()))), result.calendarize.to_calendar_year())


@dataclass(frozen=True)
class File:
    """A small file whose first column is the key, and whose last two are figures."""

    rows: list[list[object]]
    description: dict[str, str]
    target: str

    def text(self, number=str, key=lambda key, row: key, heading=str, **dialect):
        file = io.StringIO()
        writer = csv.writer(file, **({"lineterminator": "\n"} | dialect))
        writer.writerow(map(heading, self.rows[0]))
        for place, row in enumerate(self.rows[1:]):
            writer.writerow([key(row[0], place), *row[1:-2], *map(number, row[-2:])])
        return file.getvalue()

    def convert(self, text, read=None, **description):
        frame = pd.read_csv(io.StringIO(text), **(read or {}))
        return frame.calendarize(**self.description, **description).to(self.target)

    def assert_clean(self, result):
        clean = self.convert(self.text())
        assert result.index.tolist() == clean.index.tolist()
        assert result.to_numpy() == pytest.approx(clean.to_numpy())


BILLS = File(
    [
        ["meter", "start", "end", "kwh", "cost"],
        ["Café Nord", "2024-01-06", "2024-02-05", 44160, 5120.5],
        ["Café Nord", "2024-02-06", "2024-03-07", 41200, 4810.25],
        ["Café Nord", "2024-03-08", "2024-04-05", 39980, 4112.75],
        ["Mill Lane", "2024-01-01", "2024-01-31", 1310, 160.4],
        ["Mill Lane", "2024-02-01", "2024-02-29", 870, -15.1],
    ],
    {"by": "meter"},
    "M",
)
FISCAL_YEARS = File(
    [
        ["company", "year", "year_end", "revenue", "profit"],
        ["Société Une", "FY2021", "JUN", 141050, 1200.25],
        ["Société Une", "FY2022", "JUN", 144025, -56.7],
        ["Société Une", "FY2023", "JUN", 147075, 880.1],
        ["Acme Corp", "FY2021", "MAR", 910, 91.5],
        ["Acme Corp", "FY2022", "MAR", 1020, 102.5],
    ],
    {"by": "company", "period": "year", "year_end": "year_end"},
    "Y",
)
both_files = pytest.mark.parametrize("file", [BILLS, FISCAL_YEARS], ids=["bills", "fiscal years"])


def german(text):
    return text.translate(str.maketrans(",.", ".,"))


def accounting(value):
    return f" $({-value:,.2f})" if value < 0 else f" ${value:,.2f} "


def decomposed_once(key, row):
    return unicodedata.normalize("NFD", key) if row == 1 else key


@both_files
@pytest.mark.parametrize(
    ("written", "read"),
    [
        pytest.param({"lineterminator": "\r\n"}, {}, id="Windows"),
        pytest.param({"quoting": csv.QUOTE_ALL}, {}, id="quoted"),
        pytest.param({"number": "{:,.2f}".format}, {}, id="thousands"),
        pytest.param({"number": "{:,.2f}".format}, {"dtype_backend": "pyarrow"}, id="thousands in Arrow"),
        pytest.param({"number": "{:,.2f}".format}, {"dtype": str}, id="all text"),
        pytest.param({"number": accounting}, {}, id="accounting"),
        pytest.param({"number": "{:.6E}".format}, {"dtype": str}, id="scientific"),
        pytest.param({"number": lambda v: german(f"{v:,.2f} €"), "delimiter": ";"}, {"sep": ";"}, id="German"),
        pytest.param({"number": lambda v: german(f"{v:_}").replace("_", "\u202f")}, {}, id="French"),
        pytest.param({"number": lambda v: f"CHF {v:_}".replace("_", "\u2019")}, {}, id="Swiss"),
        pytest.param({"number": lambda v: f"{-v}-" if v < 0 else v}, {}, id="trailing minus"),
        pytest.param({"number": lambda v: str(v).replace("-", "\u2212")}, {}, id="Unicode minus"),
        pytest.param({"key": decomposed_once}, {}, id="decomposed accent"),
        pytest.param({"key": lambda key, row: key.replace(" ", "\u00a0") if row % 2 else key}, {}, id="no-break space"),
        pytest.param({"key": lambda key, row: "\ufeff" + key if row == 2 else key}, {}, id="joined files"),
        pytest.param({"heading": lambda name: f" {name.upper()}\u200b"}, {}, id="pasted heading"),
    ],
)
def test_a_file_saved_in_another_way_gives_the_clean_result(file, written, read):
    file.assert_clean(file.convert(file.text(**written), read))


@both_files
def test_a_column_with_cents_shows_the_decimal_mark_of_one_without(file):
    file.assert_clean(file.convert(file.text(number="{:,}".format)))


@both_files
@pytest.mark.parametrize(
    ("above", "written", "cause", "cure"),
    [
        ("", {"delimiter": ";"}, ("argument", "sep=';'"), {"read": {"sep": ";"}}),
        ("", {"delimiter": "\t"}, ("argument", "sep='\\t'"), {"read": {"sep": "\t"}}),
        ("Report,,,,\n", {}, ("argument", "skiprows="), {"read": {"skiprows": 1}}),
        ("Details,,,Figures,\n", {}, ("argument", "'Details'"), {"read": {"skiprows": 1}}),
    ],
)
def test_a_file_is_refused_and_the_cure_gives_the_clean_result(file, above, written, cause, cure):
    text = above + file.text(**written)
    with refused(*cause):
        file.convert(text)
    file.assert_clean(file.convert(text, **cure))


@both_files
def test_thousands_that_pandas_took_for_decimals_are_flagged_and_the_cure_works(file):
    text = file.text(number=lambda value: german(f"{value:,}"), delimiter=";")
    with doubted("thousands_or_decimals", "dtype=str", "decimal=','"):
        file.convert(text, {"sep": ";"})
    file.assert_clean(file.convert(text, {"sep": ";", "dtype": str}, decimal=","))


@both_files
@pytest.mark.parametrize("cell", ["#DIV/0!", "about 12", "12*", "1.2m", "-"])
def test_a_spoiled_cell_is_named(file, cell):
    spoiled = file.rows[2][-1]
    with pytest.raises(pdcal.CalendarizeError, match=f"row 1 .*column '{file.rows[0][-1]}'") as error:
        file.convert(file.text(number=lambda value: cell if value == spoiled else value))
    assert repr(cell) in str(error.value)
