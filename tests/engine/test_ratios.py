"""`per=`, and means that are derived by subtraction."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.analyst import LABELLED, labelled
from tests.expect import doubted, refused, warned

TIME = {"period": "label", "year_end": "JUN"}
PER = {"margin": "revenue"}
YEARS = pd.DataFrame({"label": ["FY22", "FY23", "FY24E"], "revenue": [100.0, 300, 350], "margin": [0.4, 0.2, -0.1]})
QUARTERS = pd.DataFrame(
    {
        "label": ["Q1 FY24", "Q2 FY24", "Q3 FY24", "FY24"],
        "revenue": [100.0, 300, 100, 600],
        "margin": [0.1, 0.5, 0.1, 0.35],
    }
)


def as_long(table):
    return table.melt("label", var_name="item")


@pytest.mark.parametrize("incomplete", ["drop", "estimate", "partial"])
@pytest.mark.parametrize("method", ["auto", "structural", "prorata"])
def test_a_ratio_is_its_converted_numerator_over_its_converted_denominator(method, incomplete, monkeypatch):
    monkeypatch.setattr(pdcal.engine.fit, "KEPT_SIZE", 0)
    options = {"method": method, "incomplete": incomplete}
    amounts = (
        YEARS.assign(margin=YEARS["margin"] * YEARS["revenue"]).calendarize(kind="flow", **TIME).fit("Y", **options)
    )
    fit = pickle.loads(pickle.dumps(YEARS.calendarize(per=PER, **TIME).fit("Y", **options)))
    for found, expected in ((fit.estimates, amounts.estimates), (fit.interpolated, amounts.interpolated)):
        assert_allclose(found, expected.assign(margin=expected["margin"] / expected["revenue"]), rtol=1e-12)
    assert fit.table().loc["margin", "std_error"].isna().all()
    assert fit.spans["value"].tolist() == YEARS[["revenue", "margin"]].to_numpy().ravel().tolist()

    long = as_long(YEARS).assign(kind=lambda own: own["item"].map({"revenue": "flow", "margin": "mean"}))
    found = long.calendarize(by="item", per=PER, kind="kind", **LABELLED).to("Y", **options)
    assert_allclose(found.unstack("item")[["revenue", "margin"]], fit.estimates, rtol=1e-12)


def test_a_fourth_quarter_is_right_as_a_ratio_and_not_exact_as_a_mean():
    as_ratio = QUARTERS.calendarize(per=PER, **TIME).fit("Q").table().loc["margin"]
    assert as_ratio["estimate"].iloc[-1] == pytest.approx((210 - 170) / 100)
    assert (as_ratio["status"] == "exact").all()
    described = QUARTERS.calendarize(values="margin", kind="mean", **TIME)
    as_mean = described.fit("Q").table()
    assert as_mean["status"].tolist() == ["exact", "exact", "exact", "interpolated"]
    assert np.isnan(as_mean["std_error"].iloc[-1])
    assert described.fit("Y-JUN").table()["status"].item() == "exact"  # which was reported


def test_ratios_may_miss_by_their_own_rounding_and_no_more():
    table = pd.DataFrame({"label": ["H1 FY24", "H2 FY24", "FY24"], "revenue": [1234.0, 2345, 3579]})
    described = table.assign(margin=[41.2, 37.7, 38.9]).calendarize(per=PER, **TIME)
    assert described.to("Y-JUN")["margin"].item() == pytest.approx(38.9, abs=0.05)
    with refused("conflict", "39.5", "rows 0", "38.9"):
        table.assign(margin=[41.2, 37.7, 39.5]).calendarize(per=PER, **TIME).to("Y-JUN")


def test_year_to_date_ratios_and_ratios_to_a_stock():
    table = pd.DataFrame({"label": ["Q1 FY24", "Q2 FY24"], "revenue": [100.0, 400], "margin": [0.1, 0.4]})
    assert table.calendarize(per=PER, kind={"revenue": "cumulative"}, **TIME).to("Q")[
        "margin"
    ].tolist() == pytest.approx([0.1, 0.5])
    levels = table.calendarize(per=PER, kind={"revenue": "stock"}, **TIME).to("M")
    assert levels.loc["2023-10", "margin"] == pytest.approx((10 + 50) / 200)


@pytest.mark.parametrize("layout", ["columns", "long"])
def test_a_ratio_without_its_denominator_is_a_reported_gap(layout):
    table = YEARS.assign(revenue=[100, np.nan, 350])
    described = (
        table.calendarize(per=PER, **TIME)
        if layout == "columns"
        else as_long(table).calendarize(by="item", per=PER, **LABELLED)
    )
    with warned("no_denominator"):
        assert described.to("Y-JUN").isna().sum().sum() == 2


def test_a_ratio_to_nothing_is_missing():
    found = YEARS.assign(revenue=[100.0, 0, 350]).calendarize(per=PER, **TIME).to("Y-JUN", method="prorata")
    assert found["margin"].isna().tolist() == [False, True, False]


def test_a_long_ratio_takes_the_denominator_of_its_own_vintage_and_status():
    rows = [
        ("revenue", "FY24E", 90, 1),
        ("revenue", "FY24", 100, 2),
        ("margin", "FY24", 0.3, 2),
        ("revenue", "FY24", 150, 3),
    ]
    table = pd.DataFrame(rows, columns=["item", "label", "value", "filed"])
    described = table.calendarize(by="item", per=PER, vintage="filed", **LABELLED)
    assert described.to("Y-JUN", as_of=2).loc["margin"].item() == pytest.approx(0.3)
    with doubted("old_denominator", "row 2", "100", "150"):
        assert described.to("Y-JUN").loc["margin"].item() == pytest.approx(30 / 150)  # the profit was not restated


def test_totals_add_up_the_amounts_and_divide_by_those():
    parts = {"a": YEARS.assign(revenue=[10.0, 0.5, 500]), "b": YEARS.assign(revenue=500.0)}
    table = pd.concat(parts | {"all": YEARS.assign(revenue=[510, 500.5, 1000])}, names=["part", None])
    found = table.calendarize(by="part", per=PER, **TIME).to("Y", totals={"part": "all"}, method="proportional")
    assert_allclose(found.loc["a", "revenue"] + found.loc["b", "revenue"], found.loc["all", "revenue"])
    assert found["margin"].notna().all()


@pytest.mark.parametrize(
    ("description", "options", "problem"),
    [
        ({"per": {"margin": "revenu"}}, {}, ("argument", "'revenu'", "'revenue'")),
        ({"per": {"margn": "revenu"}}, {}, ("argument", "'margn'", "'margin'")),
        ({"per": PER, "values": "margin"}, {}, ("argument", "'revenue'", "values=")),
        ({"per": {"margin": "margin"}}, {}, ("argument", "per=")),
        ({"per": "revenue"}, {}, ("argument", "per=")),
        ({"per": PER}, {"method": "nearest"}, ("argument", "'prorata'")),
        ({"per": PER}, {"identities": "margin <= revenue"}, ("argument", "per=")),
    ],
)
def test_refusals(description, options, problem):
    with refused(*problem):
        YEARS.calendarize(**description, **TIME).to("Y", **options)


def test_a_series_whose_denominator_is_skipped_is_skipped_too():
    bad = pd.concat([YEARS, YEARS[:1].assign(revenue=7.0, margin=np.nan)])
    table = pd.concat({"bad": bad, "good": YEARS}, names=["firm", None])
    with warned("rival_values"):
        found = table.calendarize(by="firm", per=PER, **TIME).to("Y", errors="skip")
    assert_allclose(found, YEARS.calendarize(per=PER, **TIME).to("Y"), rtol=1e-12)


def test_means_that_are_added_up_stay_exact():
    quarters = labelled({"Q1 FY24": 1, "Q2 FY24": 2, "Q3 FY24": 3, "Q4 FY24": 4, "H1 FY24": 1.5})
    assert quarters.calendarize(kind="mean", **LABELLED).fit("Y-JUN").table()["status"].item() == "exact"


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [2, 1, 0]])
@pytest.mark.parametrize("filed", [[1, 1, 1], [1, 2, 3]])
def test_a_ratio_takes_the_preferred_denominator(order, filed):
    rows = pd.DataFrame(
        {"item": ["revenue", "revenue", "margin"], "value": [100, 130, 10], "source": list("XYX"), "filed": filed}
    ).assign(period="FY24")
    described = rows.iloc[order].calendarize(
        by="item",
        values="value",
        period="period",
        year_end="DEC",
        vintage="filed",
        per={"margin": "revenue"},
        prefer={"source": ["X", "Y"]},
    )
    assert described.to("Y").droplevel(1).to_dict() == pytest.approx({"margin": 10, "revenue": 100})


@pytest.mark.parametrize("method", ["auto", "prorata"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_missing_ratio_does_not_shrink_as_its_denominator_grows(method, sign):
    months = pd.period_range("2023-01", periods=12, freq="M")
    table = pd.DataFrame({"revenue": sign * np.array([100] * 11 + [500]), "margin": [10] * 11 + [np.nan]}, months)
    found = table.calendarize(per={"margin": "revenue"}).to("Y", method=method)
    assert found["margin"].tolist() == pytest.approx([10])


def _margin_for_the_year_alone(last_quarter):
    labels = ["Q1 FY24", "Q2 FY24", "Q3 FY24", "Q4 FY24", "FY24"]
    revenue = [100, 100, 100, last_quarter, 300 + last_quarter]
    return pd.DataFrame({"revenue": revenue, "margin": [np.nan] * 4 + [10]}, pd.Index(labels, name="period"))


def test_a_ratio_for_a_year_holds_in_its_uneven_quarters():
    table = _margin_for_the_year_alone(700)
    fit = table.calendarize(year_end="JUN", per={"margin": "revenue"}).fit("Q")
    assert fit.estimates["margin"].tolist() == pytest.approx([10] * 4)
    assert pickle.loads(pickle.dumps(fit)).table().equals(fit.table())

    long = table.reset_index().melt("period", var_name="item").dropna()
    found = long.calendarize(by="item", values="value", period="period", year_end="JUN", per={"margin": "revenue"}).to(
        "Q"
    )
    assert found["margin"].tolist() == pytest.approx([10] * 4)
    assert found["revenue"].tolist() == pytest.approx([100, 100, 100, 700])


@pytest.mark.parametrize(("last_quarter", "method"), [(-50, "auto"), (700, "additive")])
def test_a_numerator_that_cannot_follow_its_denominator_is_reported(last_quarter, method):
    described = _margin_for_the_year_alone(last_quarter).calendarize(year_end="JUN", per={"margin": "revenue"})
    with warned("numerator_converted_alone"):
        described.to("Q", method=method)


def test_a_named_pattern_for_a_ratio_gets_no_warning():
    described = _margin_for_the_year_alone(700).calendarize(year_end="JUN", per={"margin": "revenue"})
    assert described.to("Q", pattern={"margin": "revenue"})["margin"].tolist() == pytest.approx([10] * 4)


def test_a_ratio_to_a_register_is_refused():
    reads = pd.DataFrame(
        {"kwh": [9000, 9100, 9300], "price": [0.2, 0.2, 0.3]}, pd.period_range("2024", periods=3, freq="M")
    )
    with refused("argument", "per="):
        reads.calendarize(kind={"kwh": "cumulative"}, per={"price": "kwh"}).to("M")


def test_in_a_long_ledger_a_ratio_must_have_one_row_to_belong_to():
    rows = [("revenue", 100, 1), ("margin", 10, 1), ("revenue", 300, 2), ("margin", 50, 2)]
    ledger = pd.DataFrame(rows, columns=["item", "value", "posted"]).assign(label="FY24")
    description = {"values": "value", "by": "item", "per": PER, "overlap": "add", **TIME}
    found = ledger.calendarize(vintage="posted", **description).to("Y-JUN")
    assert found["margin"].item() == pytest.approx((100 * 10 + 300 * 50) / 400)
    with refused("argument", "per=", "overlap='add'"):
        ledger.calendarize(**description).to("Y-JUN")


def test_a_ratio_follows_its_denominator_under_a_pattern_by_key():
    labels = ["Q1 FY24", "Q2 FY24", "Q3 FY24", "FY24"]
    figures = {"revenue": [100, 100, 100, 1000], "margin": [np.nan] * 3 + [10]}
    table = pd.DataFrame({"firm": "A", "label": labels, **figures})
    season = pdcal.SeasonalPattern(range(6, 18))
    found = table.calendarize(by="firm", per=PER, **TIME).to("Q", pattern={"A": season})
    assert found["margin"].tolist() == pytest.approx([10] * 4)


@pytest.mark.parametrize(("labels", "filed"), [(["FY24", "FY24"], [1, 2]), (["FY24E", "FY24"], None)])
def test_a_denominator_that_is_revised_alone_is_flagged_and_the_advice_works(labels, filed):
    def margin(revised, again):
        table = pd.DataFrame({"label": labels, "revenue": [200, revised], "margin": [0.1, again]})
        return table.calendarize(per=PER, vintage=filed, **TIME).to("Y-JUN")["margin"].item()

    with doubted("old_denominator", "'margin'", "200", "160"):
        assert margin(160, np.nan) == pytest.approx(0.125)
    assert margin(160, 0.1) == pytest.approx(0.1)
    assert margin(201, np.nan) == pytest.approx(20 / 201)


STEADY = pd.DataFrame({"label": ["1Q24", "2Q24", "3Q24", "4Q24"], "revenue": [240.0, 250, 260, 336], "margin": 0.35})
SEASON = pdcal.SeasonalPattern([1] * 11 + [3])


@pytest.mark.parametrize("options", [{"pattern": {"revenue": SEASON}}, {"method": {"revenue": "prorata"}}], ids=str)
@pytest.mark.parametrize("margins", [[0.35] * 4, [0.35, np.nan, 0.35, 0.35]])
def test_a_dict_that_names_only_the_denominator_leaves_a_steady_ratio_steady(options, margins):
    table = STEADY.assign(margin=margins, other=1.0)
    found = table.calendarize(per=PER, **TIME).to("M", incomplete="estimate", **options)
    assert_allclose(found["margin"], 0.35)


def test_a_dict_by_item_that_names_only_the_denominator_serves_its_ratio():
    found = as_long(STEADY).calendarize(by="item", per=PER, **TIME).to("M", pattern={"revenue": SEASON})
    assert_allclose(found.loc["margin"], 0.35)


def test_percentages_left_as_flows_are_flagged_and_the_advice_works():
    table = STEADY.assign(margin="35.0%")
    for described in (table.calendarize(**TIME), as_long(table).calendarize(by="item", **TIME)):
        with refused("not_a_flow", "per={'margin': 'revenue'}"):
            described.fit("Y-JUN")
    for cure in ({"per": PER}, {"kind": {"margin": "mean"}}):
        assert_allclose(table.calendarize(**cure, **TIME).to("Y-JUN")["margin"], 0.35)
        assert_allclose(as_long(table).calendarize(by="item", **cure, **TIME).to("Y-JUN").loc["margin"], 0.35)
