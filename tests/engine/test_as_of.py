"""`as_of=`, and the targets "LTM" and "NTM"."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.analyst import LABELLED, dated, labelled
from tests.expect import refused, warned

CONCEPTS = ["Revenues", "RevenueFromContractWithCustomerExcludingAssessedTax", "SalesRevenueNet"]
SEC = {"values": "val", "by": "ticker", "vintage": "filed", "prefer": {"concept": CONCEPTS}}
FILINGS = dated(
    ("2022-01-01", "2022-12-31", 100.0, "2023-02-10"),
    ("2023-01-01", "2023-12-31", 120.0, "2024-02-10"),
    ("2022-01-01", "2022-12-31", 90.0, "2024-02-10"),
)


def simulated_filings(rng):
    """Quarters, years, restatements and estimates for three firms, each published some time after its end."""
    parts = []
    for firm, year_end in zip("abc", ("JAN", "FEB", "MAR"), strict=True):
        quarters = pd.period_range("2019Q1", periods=16, freq=f"Q-{year_end}")
        rows = pd.DataFrame({"firm": firm, "start": quarters.start_time, "end": quarters.end_time.normalize()})
        rows = rows.assign(value=rng.uniform(80, 120, 16) * np.tile([1, 1, 1, 1.5], 4), guess=False)
        rows["filed"] = rows["end"] + pd.to_timedelta(rng.integers(20, 60, 16), "D")
        restated = rows.sample(3, random_state=rng).assign(value=lambda own: own["value"] * 1.07)
        restated["filed"] += pd.to_timedelta(rng.integers(100, 400, 3), "D")
        guesses = rows.sample(5, random_state=rng).assign(value=rng.uniform(80, 120, 5), guess=True)
        guesses["filed"] -= pd.Timedelta(days=300)
        parts += [rows, restated, guesses]
    return pd.concat(parts).sample(frac=1, random_state=rng, ignore_index=True)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("target", "options", "description"),
    [
        ("Y", {}, {}),
        ("LTM", {}, {}),
        ("NTM", {"incomplete": "estimate"}, {}),
        ("Q", {"method": "structural"}, {}),
        ("Q", {"pattern": "own"}, {}),
        ("Q", {"pattern": "peers"}, {}),
        ("Q", {"pattern": {("a",): "own", "b": None, "c": pdcal.SeasonalPattern(np.arange(12) + 9)}}, {}),
        ("Y", {"forecast": "auto", "round_to": 1}, {}),
        ("M", {"totals": {"firm": "c"}, "nonnegative": False}, {}),
        (
            "M",
            {},
            {"start": None, "end": "end", "accept": "missing_row"},
        ),  # each span then starts where the one before it ends
    ],
)
def test_no_later_row_has_any_effect(seed, target, options, description):
    rng = np.random.default_rng(seed)
    table = simulated_filings(rng).drop(columns=[name for name, given in description.items() if given is None])
    dates = pd.Timestamp("2020-09-01") + pd.to_timedelta(np.sort(rng.choice(600, 3, replace=False)), "D")
    description = {"values": "value", "by": "firm", "vintage": "filed", "estimated": "guess", **description}
    together = table.calendarize(**description).fit(target, as_of=dates, **options).table()
    often = pd.date_range("2020-09-01", periods=12, freq="SMS")  # so that some firms have nothing new
    described = table.calendarize(**description)
    pd.testing.assert_series_equal(
        described.to(target, as_of=often, **options), described.fit(target, as_of=often, **options).estimates, rtol=1e-9
    )
    assert together.index.names == ["firm", "as_of", "period"]
    for date in dates:
        earlier = table[table["filed"] <= date]
        expected = earlier.calendarize(**description).fit(target, as_of=date if target == "NTM" else None, **options)
        spoilt = table.assign(value=table["value"].where(table["filed"] <= date, np.inf))
        alone = spoilt.calendarize(**description).fit(target, as_of=date, **options)
        for found in (alone.table(), together.xs(date, level="as_of")):
            pd.testing.assert_frame_equal(
                found, expected.table(), rtol=1e-9, check_categorical=False, check_dtype=False
            )


@pytest.mark.parametrize(
    "date",
    ["2024-02-10", dt.date(2024, 2, 10), pd.Timestamp("2024-02-10 08:00", tz="Asia/Tokyo"), pd.Period("2024-02")],
)
def test_the_whole_day_counts(date):
    timed = FILINGS.assign(filed=pd.to_datetime(FILINGS["filed"]) + pd.Timedelta(hours=17))
    for table in (FILINGS, timed):
        assert table.calendarize(vintage="filed").to("Y", as_of=date)["value"].tolist() == [90, 120]
        assert table.calendarize(vintage="filed").to("Y", as_of="2024-02-09")["value"].tolist() == [100]


@pytest.mark.parametrize(
    ("vintages", "as_of"),
    [
        ([1, 2, 2], 1),
        ([20230210, 20240210, 20240210], "2023-12-31"),
        (pd.Categorical(["first", "final", "final"], ["first", "final"], ordered=True), "first"),
        (pd.PeriodIndex(["2023-02", "2024-02", "2024-02"], freq="M"), "2024-02-15"),
    ],
)
def test_vintages_of_other_types_and_as_arrays(vintages, as_of):
    assert FILINGS.calendarize(values="value", vintage=vintages).to("Y", as_of=as_of).tolist() == [100]


def test_messages_and_tables_name_the_users_own_rows():
    table = pd.concat([FILINGS.assign(filed="2030-01-01"), FILINGS]).set_axis(list("uvwxyz"))
    fit = table.calendarize(vintage="filed").fit("Y", as_of=["2023-06-30", "2024-06-30"])
    assert fit.spans.index.tolist() == ["x", "x", "y", "z"]
    assert fit.problems[["row", "reason"]].to_numpy().tolist() == [
        ["x", "it is restated by row 'z', which has a newer vintage."]
    ]


def test_a_single_series_on_several_dates_in_any_order():
    found = FILINGS.calendarize(vintage="filed").to("Y", as_of=["2024-12-31", "2020-01-01", "2023-06-30", "2023-09-30"])
    assert found.index.names == ["as_of", "period"]
    assert found["value"].tolist() == [100, 100, 90, 120]
    assert found.index.get_level_values("as_of").month.tolist() == [6, 9, 12, 12]


def test_later_changes_to_the_frame_do_not_reach_a_description():
    table = FILINGS.copy()
    described = table.calendarize(values="value", vintage="filed")
    table.loc[0, "value"] = -1.0
    assert described.to("Y", as_of="2023-06-30").tolist() == [100]


def test_refusals_and_a_date_before_any_row():
    described = FILINGS.calendarize(values="value", vintage="filed")
    with warned("nothing_published"):
        assert described.to("LTM", as_of="2001-01-01").empty
    for as_of, message in (("soon", "as_of='soon' is not a date"), ([], "lists no date"), ([pd.NaT], "not a date")):
        with pytest.raises(pdcal.CalendarizeError, match=message):
            described.to("Y", as_of=as_of)
    with refused("argument", "as_of=", "vintage="):
        FILINGS[:2].calendarize(values="value").to("Y", as_of="2024-01-01")
    with refused("no_vintage"):
        FILINGS.calendarize(values="value", vintage=[1, 2, None]).to("Y", as_of=1)
    with refused("argument", "as_of"):
        FILINGS.calendarize(values="value", vintage=[1, 2, 2]).to("Y", as_of="2024-01-01")


def test_the_last_twelve_months_are_each_series_own_four_quarters():
    calendar = pdcal.FiscalCalendar.weekly("SEP", "SAT", "last", weeks=(5, 4, 4), extra_week_in=3)
    weeks = pd.Series(np.arange(12.0) + 100, calendar.quarters(2022, 2024))
    for count in range(4, 13):  # 2023 has 53 weeks
        fit = weeks[:count].calendarize.fit("LTM")
        assert fit.estimates.item() == weeks[count - 4 : count].sum()
        assert fit.estimates.index[0] == pd.Interval(weeks.index[count - 4].left, weeks.index[count - 1].right, "both")
        assert fit.table()["status"].item() == "exact"


@pytest.mark.parametrize(("frequency", "count"), [("Q", 4), ("Q-JAN", 4), ("M", 12), ("W-SAT", 52), ("Y-MAR", 1)])
def test_the_last_twelve_months_of_regular_series(frequency, count):
    series = pd.Series(np.arange(70.0), pd.period_range("2015-01-01", periods=70, freq=frequency))
    for length in range(60, 70):
        assert series[:length].calendarize.to("LTM").item() == series[length - count : length].sum()


def test_ltm_ends_and_ntm_starts_at_the_last_actual():
    table = labelled({"FY24": 400, "Q1 FY25": 110, "Q2 FY25": 120, "FY25E": 500, "FY26E": 600}, filed="2025-02-01")
    described = table.calendarize(vintage="filed", **LABELLED)
    assert described.to("LTM", method="prorata").item() == 200 + 230
    ntm = described.fit("NTM", method="prorata").table()
    assert ntm[["estimate", "estimated_share"]].iloc[0].tolist() == [270 + 300, 1]
    assert described.to("NTM", method="prorata", as_of="2025-03-31").item() == 135 + 450
    assert "NTM" in described.fit("ntm").summary()


def test_one_series_period_does_not_decide_another_series_grid():
    monthly = dated(("2022-01-01", "2022-12-31", 100.0), ("2023-01-01", "2023-06-30", 80.0)).assign(firm="monthly")
    odd = dated(("2022-01-10", "2023-01-09", 100.0)).assign(firm="odd")
    fit = pd.concat([monthly, odd]).calendarize(by="firm").fit("LTM")
    assert fit.params["grid"].tolist() == ["M", "D"]
    assert fit.estimates.loc["monthly", "value"].item() == monthly.calendarize(values="value").to("LTM").item()


def test_a_series_without_twelve_months_says_why():
    table = pd.concat(
        [labelled({"Q1 FY25": 1}, firm="new"), labelled({"FY25E": 1}, firm="guess"), labelled({"FY24": 1}, firm="old")]
    )
    with warned("no_actual_to_count_from", "firm='guess'"):
        fit = table.calendarize(by="firm", **LABELLED).fit("LTM")
    assert fit.estimates.index.get_level_values("firm").tolist() == ["old"]
    assert sorted(fit.problems["firm"]) == ["guess", "new"]


def test_as_of_each_annual_filing_ltm_is_its_year_or_problems_says_why_not(shared):
    facts = pd.read_csv(shared / "data" / "spans_sec_revenue.csv", parse_dates=["start", "end", "filed"])
    years = facts[(facts["form"] == "10-K") & ((facts["end"] - facts["start"]).dt.days > 350)]
    years = years[years["end"] == years.groupby(["ticker", "filed"])["end"].transform("max")]
    years = years.sort_values("concept", key=lambda names: names.map(CONCEPTS.index)).drop_duplicates(
        ["ticker", "filed"]
    )
    assert years["ticker"].nunique() == 10
    explained = 0
    for ticker, own in years.groupby("ticker"):
        with warnings.catch_warnings(action="ignore", category=pdcal.CalendarizeWarning):
            fit = facts[facts["ticker"] == ticker].calendarize(**SEC).fit("LTM", as_of=own["filed"])
        for row in own.itertuples():
            ltm = fit.estimates.loc[ticker, row.filed]
            assert ltm.index[0].right == row.end
            if ltm.item() != pytest.approx(row.val, rel=1e-12):
                problems = fit.problems[(fit.problems["as_of"] == row.filed) & (fit.problems["row"] == row.Index)]
                assert problems["reason"].str.contains("its value is").any(), row
                explained += 1
    assert explained < len(years) / 10
    with warnings.catch_warnings(action="ignore", category=pdcal.CalendarizeWarning):
        together = facts.calendarize(**SEC)
        assert_allclose(together.to("LTM", as_of="2023-11-03").loc["AAPL"], 383_285e6, rtol=1e-12)
        assert together.to("Y").groupby("ticker").count().min() >= 5


def test_a_later_row_lends_no_decimal_mark():
    table = pd.DataFrame({"period": ["FY22", "FY23"], "v": ["1,930", "2,000"], "w": [1, 2.5], "filed": [1, 2]})
    described = table.calendarize(values="v", year_end="DEC", vintage="filed")
    assert described.to("Y", as_of=2).tolist() == [1930, 2000]
    with refused("decimal_mark"):
        described.to("Y", as_of=1)
