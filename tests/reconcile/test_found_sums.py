"""`identities=None`: sums that hold in every row of a series are found, and kept."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.reconcile import found as keep_sums

YEARS = pd.period_range("2020", periods=5, freq="Y-JUN")
ESTIMATE = {"incomplete": "estimate"}
CLOSE = 1e-9


def statement(revenue=(100, 105, 111, 118, 124), cost=(90, 93, 400, 104, 110), index=YEARS):
    frame = pd.DataFrame({"revenue": revenue, "cost": cost}, index, dtype=float)
    return frame.assign(profit=frame["revenue"] - frame["cost"])


def miss(result):
    return (result["revenue"] - result["cost"] - result["profit"]).abs().max()


@pytest.mark.parametrize("kind", ["flow", "mean", "stock"])
@pytest.mark.parametrize(("target", "grid"), [("Y", None), ("M", None), ("Y", "D"), ("W", None)])
def test_profit_stays_revenue_less_cost(kind, target, grid):
    described = statement().calendarize(kind=kind)
    assert miss(described.to(target, grid=grid, identities=False, **ESTIMATE)) > 1e-3
    assert miss(described.to(target, grid=grid, **ESTIMATE)) < CLOSE


def test_the_rows_are_kept_and_a_write_off_stays_in_its_year():
    months = statement().calendarize.to("M")
    assert_allclose(months.groupby(months.index.asfreq("Y-JUN")).sum(), statement(), atol=CLOSE)
    assert_allclose(months.loc["2020-01":"2020-12"].sum(), [102.5, 91.5, 11], rtol=0.01)


def test_the_move_is_the_least_by_each_spans_size():
    """With one sum and shared spans, a month's miss is shared out in proportion to the spans' values."""
    rows = statement()
    alone, found = (rows.calendarize.to("M", identities=each) for each in (False, None))
    sizes = (rows.abs() + rows.abs().mean() / 1000).to_numpy().repeat(12, axis=0)
    factors = np.array([1, -1, -1])
    expected = alone - (alone.to_numpy() @ factors / sizes.sum(axis=1))[:, None] * sizes * factors
    assert_allclose(found, expected, atol=CLOSE)


@pytest.mark.parametrize("place", [0, 2, 5])
def test_a_total_of_its_neighbours_among_a_hundred_columns(place, rng):
    frame = pd.DataFrame(rng.uniform(100, 1000, (5, 99)).round(1), YEARS)
    parts = frame.columns[40:45]
    frame.insert(40 + place, "total", frame[parts].sum(axis=1))
    result = frame.calendarize.to("Y")
    assert_allclose(result["total"], result[parts].sum(axis=1), rtol=1e-12)
    assert result[[0, 39, 45]].equals(frame.calendarize.to("Y", identities=False)[[0, 39, 45]])


def test_parts_stay_at_or_above_zero():
    rows = pd.DataFrame({"a": [10, 0, 500, 0, 0], "b": [500, 20, 500, 3, 900]}, YEARS).eval("total = a + b")
    for target in ("M", "D"):
        result = rows.calendarize.to(target)
        assert result.min(axis=None) == 0
        assert_allclose(result["a"] + result["b"], result["total"], atol=CLOSE)
    assert rows.calendarize.fit("Y", grid="D").interpolated.min(axis=None) == 0


def test_each_series_has_its_own_sums(monkeypatch):
    monkeypatch.setattr(keep_sums, "_VALUES_AT_ONCE", 10)
    monkeypatch.setattr(pdcal.engine.fit, "KEPT_SIZE", 0)
    tables = {
        "a": statement(),
        "b": statement().assign(profit=[1, 50, 2, 3, 4]),
        "c": statement(cost=[9, 80, 85, 8, 9]),
    }
    fit = pickle.loads(pickle.dumps(pd.concat(tables, names=["firm", None]).calendarize(by="firm").fit("Y")))
    for firm, rows in tables.items():
        alone = rows.calendarize.fit("Y", identities=False if firm == "b" else None)
        assert_allclose(fit.estimates.loc[firm], alone.estimates, atol=CLOSE)
        assert_allclose(fit.table().loc[firm, "std_error"], alone.table()["std_error"], rtol=1e-6)


def test_a_sum_may_miss_by_rounding_but_by_no_more():
    rounded = statement(revenue=[1000, 1050, 1110, 1180, 1240], cost=[900, 930, 4000, 1040, 1100])
    assert miss(rounded.assign(profit=rounded["profit"] + [1, 0, -1, 0, 1]).calendarize.to("Y")) <= 0.5 + CLOSE
    wrong = rounded.assign(profit=rounded["profit"] + [0, 0, 0, 0, 9]).calendarize
    assert wrong.to("Y").equals(wrong.to("Y", identities=False))


def test_calm_columns_are_left_as_they_are():
    calm = statement(cost=[60, 63, 66, 70, 75]).assign(profit=[41, 42, 45, 47, 49]).calendarize
    assert calm.to("M").equals(calm.to("M", method="proportional"))
    assert_allclose(calm.to("Y", **ESTIMATE)[1:-1], calm.to("Y", method="proportional"), rtol=1e-12)


def test_a_sum_needs_three_rows_that_are_not_zero():
    few = statement([0, 0, 0, 100, 110], [0, 0, 0, 90, 400]).calendarize
    assert few.to("Y").equals(few.to("Y", identities=False))


def test_a_blank_gets_the_total_less_the_others():
    rows = statement().astype(float)
    rows.iloc[3, 2] = np.nan
    assert_allclose(rows.calendarize.to("Y-JUN", **ESTIMATE), statement(), atol=CLOSE)


def test_columns_that_are_resolved_apart_keep_their_sum():
    rows = statement().assign(filed=YEARS.end_time.normalize())
    assert miss(rows.calendarize(vintage="filed").to("Y", **ESTIMATE)) < CLOSE


def test_a_named_method_keeps_its_own_estimates():
    rows = statement()
    found = rows.calendarize.to("Y", method={"profit": "structural"})
    assert found.equals(rows.calendarize.to("Y", method={"profit": "structural"}, identities=False))


def test_sums_hold_beside_totals_and_in_whole_numbers():
    east, west = statement(), statement([50, 120, 130, 125, 140], [45, 100, 110, 20, 120])
    rows = pd.concat({"East": east, "West": west, "All": east + west}, names=["region", None]).calendarize(by="region")
    for round_to in (None, 1):
        result = rows.to("Y", totals={"region": "All"}, round_to=round_to)
        assert miss(result) < CLOSE
        assert_allclose(result.loc["East"] + result.loc["West"], result.loc["All"], atol=CLOSE)


def test_all_that_a_fit_shows_has_the_moves():
    fit, alone = (statement().calendarize.fit("Y", identities=each) for each in (None, False))
    table = fit.table()
    assert_allclose(table["moved"], table["estimate"] - alone.table()["estimate"], atol=CLOSE)
    assert_allclose(fit.explain().groupby(["column", "period"], sort=False)["amount"].sum(), table["estimate"])
    assert_allclose(np.diag(fit.covariance(column="cost")), table.loc["cost", "std_error"] ** 2)
    assert_allclose(fit.weights(), alone.weights())


@pytest.mark.parametrize(
    "options",
    [
        {"pattern": {"cost": pdcal.DailyPattern.business_days()}},
        {"round_to": {"revenue": 50, "cost": 7, "profit": 0.001}},
    ],
    ids=["grids", "rounding"],
)
def test_a_sum_that_cannot_be_kept_is_noted(options):
    fit = statement().calendarize.fit("Y", **options)
    noted = fit.problems[fit.problems["reason"].str.contains("sum of 'cost' \\+ 'profit'")]
    assert noted["column"].tolist() == ["revenue"]
