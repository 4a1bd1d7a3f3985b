"""`active=`."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.analyst import dated
from tests.engine.test_combinations import METHODS
from tests.expect import refused, warned

MONTHS = pd.period_range("2023-01", periods=11, freq="M")
TO_NOVEMBER = pd.Series([350.0] + [300] * 10, MONTHS)
SWAP = pd.DataFrame(
    [
        ("old", "2024-01-01", "2024-01-20", 200.0, None, "2024-02-14"),
        ("old", "2024-01-21", "2024-02-14", 250.0, None, "2024-02-14"),
        ("new", "2024-02-15", "2024-03-10", 250.0, "2024-02-15", None),
        ("new", "2024-03-11", "2024-03-31", 210.0, "2024-02-15", None),
    ],
    columns=["meter", "start", "end", "kwh", "opened", "closed"],
)
LIVES = {"values": "kwh", "by": "meter", "active": ("opened", "closed")}


@pytest.mark.parametrize("incomplete", ["drop", "estimate", "partial"])
@pytest.mark.parametrize("last", ["2023-11-30", "2023-11", pd.Timestamp("2023-11-30"), pd.Period("2023-11")])
def test_a_meter_closed_after_november_keeps_its_year(last, incomplete):
    found = TO_NOVEMBER.calendarize(active=(None, last)).fit("Y", incomplete=incomplete).table()
    assert found[["estimate", "coverage", "status"]].iloc[0].tolist() == [3350, 1, "exact"]
    assert TO_NOVEMBER.calendarize.to("Y").item() > 3600


def test_a_swap_leaves_no_hole():
    fit = SWAP.calendarize(**LIVES).fit("M")
    assert_allclose(fit.estimates.groupby("period").sum(), [310, 290, 310])
    assert_allclose(fit.revisions().ffill(axis=1).iloc[:, -1], fit.estimates)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"regression"}))
def test_a_business_that_opened_in_september_gets_nothing_before_it(method):
    years = pd.Series([100.0, 150, 170, 180], pd.period_range("2016", periods=4, freq="Y-JUN"))
    months = years.calendarize(active=("2015-09-01", None)).fit("M", method=METHODS[method])
    assert months.estimates[:"2015-08"].tolist() == [0, 0]
    assert months.estimates[:"2016-06"].sum() == pytest.approx(100)
    found = years.calendarize(active=("2015-09-01", None)).fit(
        pd.period_range("2013", "2015", freq="Y"), method=METHODS[method]
    )
    assert found.estimates.iloc[:2].tolist() == [0, 0]
    assert found.table()["status"].tolist() == ["exact", "exact", "interpolated"]
    assert found.estimates["2015"] == pytest.approx(months.estimates[:"2015-12"].sum())


def test_days_between_the_opening_and_the_first_bill_are_estimated():
    bills = dated(("2023-10-01", "2023-12-31", 920.0))
    found = bills.calendarize(values="value", active=("2023-09-21", None)).fit("Y", incomplete="estimate").table()
    assert found["estimate"].item() == pytest.approx(1020)
    assert found["status"].item() == "extrapolated"


def test_a_mean_is_over_the_active_days_and_a_stock_has_no_level_outside():
    years = pd.period_range("2022", "2023", freq="Y")
    described = {"active": ("2023-01-01", "2023-11-30")}
    assert TO_NOVEMBER.calendarize(kind="mean", **described).to(years).tolist()[1] == pytest.approx(3350 / 11)
    assert TO_NOVEMBER.calendarize(kind="mean", **described).to(years, incomplete="estimate").isna().tolist() == [
        True,
        False,
    ]
    levels = TO_NOVEMBER.calendarize(kind="stock", **described).to("Q", incomplete="estimate")
    assert levels.tolist() == [300] * 3


def test_a_part_that_opens_later_is_zero_in_its_total_until_then():
    quarters, years = pd.period_range("2022Q1", periods=8, freq="Q"), pd.period_range("2022", periods=2, freq="Y")
    periods = [*years, years[1], *quarters]
    table = pd.DataFrame(
        {
            "part": ["old"] * 2 + ["new"] + ["all"] * 8,
            "start": [period.start_time for period in periods],
            "end": [period.end_time.normalize() for period in periods],
            "v": [400.0, 480, 90, 70, 130, 90, 110, 100, 150, 140, 180],
        }
    )
    table["opened"] = np.where(table["part"] == "new", "2023-01-01", None)
    for round_to in (None, 1):
        wide = (
            table.calendarize(values="v", by="part", active=("opened", None))
            .to("M", totals={"part": "all"}, round_to=round_to)
            .unstack("part")
        )
        assert_allclose(wide["old"] + wide["new"].fillna(0), wide["all"], rtol=1e-10)


def test_rows_outside_a_life_are_refused_unless_they_are_zero():
    with refused("outside_active_days", "row 2023-11"):
        TO_NOVEMBER.calendarize(active=(None, "2023-10-31")).to("Y")
    fit = TO_NOVEMBER.where(MONTHS < "2023-11", 0).calendarize(active=(None, "2023-10-31")).fit("M")
    assert fit.estimates.iloc[-1] == 0
    assert fit.problems["action"].tolist() == ["dropped"]
    reads = pd.Series([10, 40, 90], pd.to_datetime(["2023-12-31", "2024-01-31", "2024-02-29"]))
    assert reads.calendarize(kind="cumulative", active=("2024-01-01", "2024-02-29")).to("Y").item() == 80
    with refused("outside_active_days"):
        reads.calendarize(kind="cumulative", active=(None, "2024-01-31")).to("Y")


@pytest.mark.parametrize(
    ("active", "problem"),
    [
        ("closed", ("argument", "active=")),
        (("opend", None), ("argument", "'opened'")),
        (("2024-13-45", None), ("argument", "active='2024-13-45'")),
        (("2025-01-01", "2024-01-01"), ("closes_before_opening",)),
    ],
)
def test_wrong_arguments(active, problem):
    with refused(*problem):
        SWAP.calendarize(**LIVES | {"active": active}).to("M")


@pytest.mark.parametrize("incomplete", ["drop", "partial"])
def test_a_wide_table_and_its_explanation(incomplete):
    export = pd.DataFrame({"firm": ["new", "old"], "opened": ["2022-10-01", None], "FY23": [90, 120], "FY24": 120})
    described = export.calendarize(by="firm", year_end="JUN", active=("opened", None))
    fit = described.fit("Q", method="prorata", incomplete=incomplete)
    assert fit.estimates["new"].tolist() == [0] + [30] * 7
    lines = fit.explain(series="new")
    assert lines["amount"].tolist() == fit.estimates["new"].tolist()
    assert "active=" in lines["note"].iloc[0]
    assert fit.plot(series="new", view="totals").containers


def register(reads, **described):
    return pd.Series(list(reads.values()), pd.to_datetime(list(reads))).calendarize(kind="cumulative", **described)


@pytest.mark.parametrize("closed", [None, "left", "right"])
@pytest.mark.parametrize("days", [("2024-01-26", "2024-01-31"), ("2024-01-01", "2024-03-01")])
def test_reads_on_the_opening_and_closing_days_hold_all_the_use(days, closed):
    found = register(dict(zip(days, [0, 50], strict=True)), active=days, closed=closed).fit("Y").table()
    assert found[["estimate", "coverage", "status"]].iloc[0].tolist() == [50, 1, "exact"]


def test_reads_on_the_opening_and_closing_days_leave_months_whole():
    assert register({"2024-01-26": 0, "2024-01-31": 50}, active=("2024-01-26", None)).to("M").tolist() == [50]
    firsts = register({"2024-01-01": 0, "2024-02-01": 310, "2024-03-01": 600}, active=("2024-01-01", "2024-03-01"))
    assert firsts.to("M").tolist() == [310, 290]
    assert firsts.to("Y").tolist() == [600]


@pytest.mark.filterwarnings("ignore:.*nearest midnight")
@pytest.mark.parametrize("clock", ["09:00", "15:00"])
def test_reads_with_a_time_on_the_opening_and_closing_days(clock):
    reads = {f"2024-01-10 {clock}": 0, f"2024-01-20 {clock}": 100}
    assert register(reads, active=("2024-01-10", "2024-01-20")).to("M").tolist() == [100]


def test_a_day_of_life_beyond_the_reads_is_still_estimated():
    reads = register({"2024-01-10": 0, "2024-01-20": 100}, active=("2024-01-10", "2024-01-21"))
    assert reads.to("M").item() == pytest.approx(110)
    two_days = register({"2024-01-09": 0, "2024-01-10": 7, "2024-01-20": 100}, active=("2024-01-10", "2024-01-20"))
    assert two_days.to("M").item() == pytest.approx(100)


TWO_BILLS = dated(("2024-01-01", "2024-01-31", 310.0), ("2024-02-01", "2024-02-29", 290.0))


def year_of_two_bills(active, **columns):
    described = TWO_BILLS.assign(**columns).calendarize(values="value", active=active)
    return described.to("Y", method="prorata", incomplete="estimate").item()


@pytest.mark.parametrize(
    "never",
    [
        *("9999-12-31", "2999-12-31", "4712-12-31", "9999-12-31 23:59:59", "12/31/9999", 99991231, 29991231),
        *(dt.date.max, dt.datetime.max, pd.Timestamp.max, np.datetime64("9999-12-31")),
    ],
    ids=repr,
)
def test_a_far_closing_date_means_still_open(never):
    assert year_of_two_bills((None, never)) == pytest.approx(310 + 11 * 290)
    assert year_of_two_bills((None, "shut"), shut=[never, never]) == pytest.approx(310 + 11 * 290)
    assert year_of_two_bills((None, "shut"), shut=["2024-01-31", never]) == pytest.approx(310 + 11 * 290)


@pytest.mark.parametrize("always", ["0001-01-01", dt.date.min])
def test_the_year_one_means_always_open(always):
    years = pd.period_range("2023", "2024", freq="Y")
    for first in (always, [always, "2024-02-01"]):
        described = TWO_BILLS.calendarize(values="value", active=(first, "2024-02-29"))
        assert_allclose(described.to(years, method="prorata", incomplete="estimate"), [12 * 310, 600])


def test_a_far_closing_date_hides_no_other_fault():
    with refused("bad_date", "row 1", "'soon'"):
        year_of_two_bills((None, "shut"), shut=["9999-12-31", "soon"])


def test_a_blank_beside_a_closing_date_is_explained():
    with refused("outside_active_days", "row 1"):
        year_of_two_bills((None, "shut"), shut=["2024-01-31", None])
    assert year_of_two_bills((None, "shut"), shut=[None, None]) == pytest.approx(310 + 11 * 290)


JANUARY, FEBRUARY = ("2024-01-01", "2024-01-31"), ("2024-02-01", "2024-02-29")


def closed_after_january(rows, **described):
    ledger = pd.DataFrame(rows, columns=["start", "end", "kwh", "posted"])
    return ledger.calendarize(values="kwh", active=(None, "2024-01-31"), **described)


@pytest.mark.parametrize(
    ("later", "described"),
    [
        ((*FEBRUARY, -900, 3), {"overlap": "add"}),
        ((*FEBRUARY, -900, 3), {"overlap": "add", "vintage": "posted"}),
        ((*FEBRUARY, 0, 3), {"overlap": "replace", "vintage": "posted"}),
        (("2024-01-01", "2024-02-29", 310, 3), {"overlap": "replace", "vintage": "posted"}),
        ((*FEBRUARY, 0, 3), {"vintage": "posted"}),
    ],
)
def test_a_row_that_is_undone_may_lie_outside(later, described):
    fit = closed_after_january([(*JANUARY, 310, 1), (*FEBRUARY, 900, 2), later], **described).fit("Q")
    assert fit.estimates.tolist() == [310]


@pytest.mark.parametrize(("overlap", "row"), [("add", 1), ("replace", 2), (None, 2)])
def test_a_row_that_is_only_partly_undone_may_not(overlap, row):
    rows = [(*JANUARY, 310, 1), (*FEBRUARY, 900, 2), (*FEBRUARY, -800, 3)]
    described = closed_after_january(rows, overlap=overlap, vintage="posted")
    with refused("outside_active_days", row):
        described.to("Q")
    with warned("outside_active_days"):
        assert described.to("Q", errors="skip_rows").tolist() == [310]


@pytest.mark.parametrize("incomplete", ["drop", "partial"])
@pytest.mark.parametrize("described", [{"kind": "peak"}, {"kind": "stock"}, {"kind": "mean"}, {"per": {"value": "n"}}])
def test_a_period_outside_a_life_is_shown_like_any_other_without_a_figure(described, incomplete):
    bills, months = TWO_BILLS.assign(n=2.0), pd.period_range("2024-01", "2024-03", freq="M")
    for active in (None, (None, "2024-02-29")):
        found = bills.calendarize(active=active, **described).fit(months, incomplete=incomplete).table()
        missing = found[found["estimate"].isna()]
        assert set(missing["start"]) == {pd.Timestamp("2024-03-01")}
        assert (set(missing["coverage"]), set(missing["status"])) == ({0}, {"extrapolated"})
