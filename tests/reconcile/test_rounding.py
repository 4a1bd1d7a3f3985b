"""`round_to=` in a conversion."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.expect import refused, warned
from tests.reconcile.tables import cut, simulated_months, two_way, two_way_misses
from tests.reconcile.test_linked import IDENTITY, KEYS, SEGMENTS, TOTALS, YEARS


@pytest.mark.parametrize(("total", "unit"), [(100, 1), (-100, 1), (10.3, 0.1), (100_000, 1000), (10.25, 0.05)])
def test_a_year_gives_twelve_round_months_that_add_up_to_it(total, unit):
    fit = pd.Series([total], YEARS[:1]).calendarize.fit("M", round_to=unit)
    low = np.floor(total / 12 / unit)
    assert set(fit.estimates) == {round(low * unit, 2), round((low + 1) * unit, 2)}
    assert fit.estimates.sum() == pytest.approx(total, rel=1e-14)
    assert_allclose(fit.table()["moved"], fit.estimates - total / 12, atol=1e-9)


def test_spans_that_are_not_round_or_not_whole_periods_leave_each_estimate_to_the_nearest():
    for values, target in (([100.5, 130.25, 171.1], "Q"), ([100, 131, 177], "Y")):
        series = pd.Series(values, YEARS)
        assert series.calendarize.to(target, round_to=1).equals(series.calendarize.to(target).round())


def test_nested_spans_all_hold():
    rows = pd.DataFrame({"start": "2023-01-01", "end": ["2023-03-31", "2023-09-30", "2023-12-31"], "v": [10, 41, 52]})
    assert rows.calendarize(values="v").to("M", round_to=1).cumsum().iloc[[2, 8, 11]].tolist() == [10, 41, 52]


def test_listed_periods_in_any_order():
    months = pd.period_range("2020-07", periods=12, freq="M")[::-1]
    assert pd.Series([100], YEARS[:1]).calendarize.to(months, round_to=1).sum() == 100


@pytest.mark.parametrize("method", ["proportional", "nearest"])
def test_parts_still_add_to_their_total(method):
    options = {"identities": IDENTITY, "method": method}
    exact, found = (SEGMENTS.calendarize.to("M", round_to=unit, **options) for unit in (None, 1))
    assert (found["a"] + found["b"] == found["total"]).all()
    assert (found.groupby(found.index.asfreq("Y-JUN")).sum() == SEGMENTS).all(axis=None)
    assert ((found == np.floor(exact + 1e-9)) | (found == np.ceil(exact - 1e-9))).all(axis=None)


@pytest.mark.parametrize("seed", range(5))
def test_a_two_way_table_with_its_own_year_ends(seed, monkeypatch):
    monkeypatch.setattr("tests.reconcile.tables.simulated_months", lambda *a: simulated_months(*a).round())
    table = two_way(np.random.default_rng(seed))
    exact, found = (table.calendarize(**KEYS).to("M", totals=TOTALS, round_to=unit) for unit in (None, 1))
    assert two_way_misses(found).max() == 0
    assert (found == found.round()).all()
    assert np.abs(found - exact).max() < 1
    for row in table.itertuples():
        assert found.loc[row.province, row.trade].loc[row.start : row.end].sum() == row.value


def test_a_step_for_each_column_and_gaps():
    frame = SEGMENTS.assign(a=[10.01, np.nan, 500], total=[700.0, 800, 900])
    found = frame.calendarize.to("M", round_to={"a": 0.01, "b": 10})
    assert found["a"].isna().sum() == 12
    assert found["a"].equals(found["a"].round(2))
    assert found["a"].iloc[:12].sum() == pytest.approx(10.01, rel=1e-14)
    assert set(found["b"]) == {40, 50}
    assert_allclose(found["total"], frame["total"].calendarize.to("M"), rtol=1e-12)


def test_where_no_rounding_exists_it_says_so():
    frame = pd.DataFrame({"a": 102.0, "b": 51.0, "other": 7.0}, YEARS)  # some b must be 5, and no a may be 10
    options = {"identities": "a = 2 * b", "round_to": 1}
    with refused("cannot_round", "'a'"):
        frame.calendarize.to("M", **options)
    with warned("cannot_round"):
        found = frame.calendarize.to("M", errors="skip", **options)
    assert_allclose(found["a"], 8.5)
    assert set(found["other"]) == {0, 1}
    assert frame.calendarize.to("M", **options | {"round_to": 0.25})["b"].sum() == 153


def test_reported_values_that_miss_by_their_rounding_are_kept_and_the_miss_is_named():
    a, b = simulated_months(np.random.default_rng(0), 2).T.round() + 50
    total = a + b + (np.arange(48) == 0)
    table = pd.concat([cut(a, 12, 0, part="a"), cut(b, 12, 0, part="b"), cut(total, 12, 0, part="all")])
    with warned("rounded_total_missed", "part='all'", "'part'", "2018"):
        wide = table.calendarize(by="part", values="value").to("M", totals={"part": "all"}, round_to=1).unstack("part")
    assert (wide["all"] - wide["a"] - wide["b"]).abs().sum() == 1
    assert wide.sum().tolist() == [a.sum(), total.sum(), b.sum()]


@pytest.mark.parametrize("unit", [0, -1, "1", np.nan, True])
def test_the_step_must_be_a_number_above_zero(unit):
    with refused("argument", "round_to="):
        SEGMENTS.calendarize.to("M", round_to=unit)
