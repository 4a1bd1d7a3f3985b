"""Changed year ends, calendars by company, marks of estimates, and columns that mix ways of writing a period."""

import pickle

import pandas as pd
import pytest

import pdcal
from tests.expect import doubted, refused, warned

NRF = pdcal.FiscalCalendar.nrf()


def days(described):
    return described.fit("D", method="prorata", incomplete="estimate").spans[["start", "end"]].astype(str).to_numpy()


def moved_to_december(label, **description):
    table = pd.DataFrame(
        {
            "label": ["FY23A", "3Q24A", "4Q24A", "FY24A", label, "FY25E"],
            "fye": ["Jun"] * 4 + ["Dec"] * 2,
            "value": [380, 100, 100, 400, 210, 440],
        }
    )
    return table.calendarize(values="value", period="label", year_end="fye", **description)


def test_a_transition_period_labelled_as_a_year_is_flagged():
    with doubted("transition_period", "row 4", "'12M24'", "by="):
        moved_to_december("FY24A").to("Y", method="prorata")
    assert moved_to_december("2H24A").to("Y", method="prorata")["2024"] == pytest.approx(100 + 100 + 210)
    assert moved_to_december("12M24A").to("Y", method="prorata")["2024"] == pytest.approx(210)


def test_a_transition_period_labelled_by_its_length_is_flagged():
    with refused("transition_period", "row 4", "2024-01-01"):
        moved_to_december("6M24A").to("Y", method="prorata", conflicts="shortest")


@pytest.mark.parametrize(("month", "since"), [("Jan", "2023-02-01"), ("Nov", "2023-12-01")])
def test_a_year_that_may_be_longer_than_twelve_months_is_flagged(month, since):
    def described(*labels):
        table = pd.DataFrame({"label": ["FY22", *labels], "fye": ["Dec", month, month], "value": 120})
        return table.calendarize(period="label", year_end="fye")

    with doubted("transition_period", "row 1", since):
        described("FY24", "FY25").to("Y")
    assert described("12M24", "FY25").fit("Y").problems.empty
    assert described("FY25", "FY26").fit("Y").problems.empty  # a whole year is missing, as it may be in any series


def test_skip_rows_leaves_out_just_a_label_that_cannot_be_read():
    with warned("transition_label", "row 4"):
        halves = moved_to_december("TP24A").to("Y-JUN", method="prorata", errors="skip_rows")
    assert halves["2023":"2024"].tolist() == pytest.approx([380, 400])


@pytest.mark.parametrize(
    "months", [["2024-01", "2024-13", "2024-03"], pd.PeriodIndex(["2024-01", None, "2024-03"], freq="M")]
)
def test_skip_rows_leaves_out_just_a_month_that_cannot_be_read(months):
    table = pd.DataFrame({"period": months, "value": [31, 29, 62]})
    with warned("bad_date" if isinstance(months, list) else "no_date", "row 1"):
        assert table.calendarize(values="value").to("M", errors="skip_rows").dropna().tolist() == pytest.approx(
            [31, 62]
        )


def test_a_label_whose_length_goes_by_its_neighbours_still_stops_its_series():
    halves = pd.Series([1, 2, 3], ["Jun-23A", "Dex-23A", "Jun-24A"])
    with warned("lengths_unknown"):
        assert halves.calendarize(period=halves.index, year_end="JUN").to("Y-JUN", errors="skip_rows").empty


TWO = pd.DataFrame({"ticker": ["A", "B"], "period": "FY23", "value": [371, 365]})
BY_COMPANY = [["2023-01-29", "2024-02-03"], ["2022-07-01", "2023-06-30"]]


@pytest.mark.parametrize("argument", ["calendar", "year_end"])
@pytest.mark.parametrize("given", [{"A": NRF, "B": "Jun", "C": "Mar"}, [NRF, "Jun"]])
def test_calendars_and_year_ends_mix_in_a_column_or_a_dict(argument, given):
    assert days(TWO.calendarize(by="ticker", **{argument: given})).tolist() == BY_COMPANY


def test_a_dict_of_calendars_serves_an_index_of_keys_and_a_wide_table():
    calendars = {"A": NRF, "B": "Jun"}
    assert days(TWO.set_index(["ticker", "period"]).calendarize(calendar=calendars)).tolist() == BY_COMPANY
    wide = pd.DataFrame({"ticker": ["A", "B"], "FY23": [371, 365]})
    assert days(wide.calendarize(period="columns", calendar=calendars)).tolist() == BY_COMPANY


def test_a_dict_of_calendars_must_name_every_series():
    with refused("no_calendar", "ticker='B'"):
        TWO.calendarize(by="ticker", calendar={"A": NRF}).to("Y")
    with refused("argument", "calendar=", "by="):
        TWO.calendarize(calendar={"A": NRF})


LISTED = pd.DataFrame({"country": ["DE", "US", None], "ticker": ["SAP", "DE", "X"], "period": "FY24", "value": 1.0})


@pytest.mark.parametrize("in_index", [False, True])
def test_a_name_that_two_keys_share_is_refused_and_tuples_cure_it(in_index):
    def described(year_end):
        if in_index:
            return LISTED.set_index(["country", "ticker", "period"]).calendarize(year_end=year_end)
        return LISTED.calendarize(by=["country", "ticker"], year_end=year_end)

    with refused("argument", "'DE'"):
        described({"SAP": "Dec", "DE": "Oct", "X": "Mar"})
    months = described({"SAP": "Dec", ("US", "DE"): "Oct", "X": "Mar"}).to("M").reset_index()
    assert months.groupby("ticker").period.max().astype(str).to_dict() == {
        "SAP": "2024-12",
        "DE": "2024-10",
        "X": "2024-03",
    }


YEARS = pd.DataFrame(
    {"start": ["2024-01-01", "2025-01-01"], "end": ["2024-12-31", "2025-12-31"], "value": [100.0, 110.0]}
)


@pytest.mark.parametrize(
    "marks", [["FY24A", "FY25E"], ["FY24", "FY25E"], ["TP24A", "FY25E"], ["A", "E"], [None, "Forecast"], [False, True]]
)
def test_an_unused_column_of_marks_is_flagged_where_it_moves_the_twelve_months(marks):
    table = YEARS.assign(is_estimate=marks)
    described = table.calendarize(values="value")
    assert described.to("Y").tolist() == [100, 110]
    for each in (described, pickle.loads(pickle.dumps(described))):
        with doubted("unused_marks", "estimated='is_estimate'"):
            each.to("LTM")
    assert table.calendarize(values="value", estimated="is_estimate").to("LTM").tolist() == [100]
    assert table.calendarize(values="value", estimated=False).to("LTM").tolist() == [110]


@pytest.mark.parametrize("other", [["A", "B"], ["FY24", "FY25"], ["E", "W"], [False, True], [[1], [2]]])
def test_other_spare_columns_are_no_marks(other):
    assert YEARS.assign(other=other).calendarize(values="value").to("LTM").tolist() == [110]


def test_a_plain_year_is_no_mark():
    with refused("bad_estimate_mark"):
        YEARS.calendarize(values="value", estimated=[2024, 2025]).to("Y")


def test_twelve_months_without_rows_offer_cures_that_work():
    described = YEARS.calendarize()
    for incomplete in ("drop", "partial"):
        with warned("twelve_months_not_covered", "incomplete='estimate'"):
            assert described.to("NTM", incomplete=incomplete).empty
    assert described.to("NTM", incomplete="estimate", method="prorata")["value"].tolist() == pytest.approx([110])
    with refused("argument", "as_of=", "vintage="):
        described.to("LTM", as_of="2024-06-30")


QUARTERS = pd.DataFrame({"end": pd.date_range("2024-03-31", periods=8, freq="QE"), "value": [100] * 7 + [400]})
LAST_IS_ESTIMATED = [False] * 7 + [True]


def test_a_years_figure_after_three_quarters_is_flagged():
    with refused("year_among_parts", "row 7", 92, 400):
        QUARTERS.calendarize(end="end", estimated=LAST_IS_ESTIMATED).to("Y")
    next_year = pd.DataFrame({"end": [pd.Timestamp("2026-12-31")], "value": [400]})
    with refused("year_among_parts", "row 7", 92, 400):
        pd.concat([QUARTERS, next_year], ignore_index=True).calendarize(end="end", accept="missing_row").to("Y")
    lengths = [91, 91, 92, 92, 90, 91, 92, 365]
    cured = QUARTERS.calendarize(end="end", days=lengths, estimated=LAST_IS_ESTIMATED).to("Y", method="prorata")
    assert cured["value"].tolist() == pytest.approx([400, 400])


def test_a_strong_quarter_or_a_level_is_no_year():
    strong = QUARTERS.assign(value=[100] * 7 + [200]).calendarize(end="end", estimated=LAST_IS_ESTIMATED)
    assert strong.to("Y")["value"].tolist() == pytest.approx([400, 500])
    levels = QUARTERS.calendarize(end="end", estimated=LAST_IS_ESTIMATED, kind="stock")
    assert levels.to("Y")["value"].tolist() == pytest.approx([100, 400])


@pytest.mark.parametrize("step", [1, -1])
def test_quarters_and_months_share_a_column_of_text(step):
    table = pd.DataFrame({"period": ["2011Q3", "2011-10", "2011-11", "2011-12"], "value": [300, 100, 110, 120]})[::step]
    assert table.calendarize(year_end="DEC").to("Q", method="prorata")["value"].tolist() == pytest.approx([300, 330])
    for description in ({}, {"date_format": "%Y-%m"}):
        with refused("date_not_in_format" if description else "bad_date", "2011Q3"):
            table.calendarize(**description).to("Q")


def test_a_month_among_fiscal_labels_reads_two_ways():
    def table(month):
        return pd.DataFrame({"period": ["FY14", month], "value": [365, 30]}).calendarize(year_end="MAR")

    with refused("calendar_or_fiscal_month", "row 1"):
        table("2014-04").to("M")
    assert days(table("CY2014M04"))[1].tolist() == ["2014-04-01", "2014-04-30"]


@pytest.mark.parametrize("step", [1, -1])
def test_periods_keep_their_days_among_fiscal_labels(step):
    periods = [pd.Period("2012", "Y"), pd.Period("2013-03", "M"), "FY14E"]
    described = pd.DataFrame({"period": periods, "value": [366, 31, 365]})[::step].calendarize(year_end="MAR")
    expected = [["2012-01-01", "2012-12-31"], ["2013-03-01", "2013-03-31"], ["2013-04-01", "2014-03-31"]]
    assert sorted(days(described).tolist()) == expected
    assert described.to("NTM", method="prorata")["value"].tolist() == pytest.approx([365])


def test_a_year_end_beside_dates_offers_the_target():
    with refused("calendar_for_dates", "'Y-MAR'"):
        YEARS.calendarize(year_end="MAR")
    with refused("calendar_for_dates"):
        YEARS.calendarize(calendar=NRF)
