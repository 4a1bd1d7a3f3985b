"""The usual ways of saving a table give the clean result, or an error that names the cause."""

import io

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pdcal
from pdcal import datasets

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
        (lambda: through_csv(RETAIL, {"sep": ";"}, sep=";", decimal=","), "decimal="),
        (lambda: through_csv(RETAIL, sep=";"), "sep=';'"),
        (lambda: pd.read_csv(io.StringIO("Retail sales,,,\n" + RETAIL.to_csv(index=False))), "skiprows="),
        (lambda: through_csv(RETAIL.astype({"sales": object}).replace(508.25, "#REF!")), "'#REF!' at position 4"),
        (lambda: through_csv(RETAIL, date_format="%d-%b-%y"), "date_format="),
        (lambda: pd.read_csv(io.StringIO(RETAIL.to_csv())), "'Unnamed: 0'.*index_col"),
        (
            lambda: RETAIL.assign(series=RETAIL["series"].mask(RETAIL.index == 5, "Used_Cars")),
            "'Used_Cars' and 'used_cars'",
        ),
        (
            lambda: pd.concat([RETAIL, pd.DataFrame({"series": ["Total"], "sales": [1.0]})], ignore_index=True),
            "row 16.*no date",
        ),
    ],
)
def test_an_error_that_names_the_cause(saved, cause):
    with pytest.raises(pdcal.CalendarizeError, match=cause):
        convert(saved())


@pytest.mark.parametrize("target", ["M", "W-SAT", "D", pdcal.FiscalCalendar.nrf().quarters(1981, 1982)], ids=str)
def test_a_result_saved_as_csv_is_valid_input(target):
    result = RETAIL.calendarize(by="series").to(target)
    assert_frame_equal(convert(pd.read_csv(io.StringIO(result.to_csv()))), result.calendarize.to_calendar_year())
