"""`rake` on simulated tables of every layout, against dense solutions and sums done by hand."""

import numpy as np
import pandas as pd
import pytest

import pdcal
from tests import dense
from tests.expect import refused, warned

TOTALS = {"region": "Canada", "trade": "All"}
QUARTERS = pd.period_range("2019Q4", periods=6, freq="Q", name="period")


def two_way(rng, noise=0.2):
    """True margins, and parts whose errors cancel over 2020."""
    truth = rng.lognormal(3, 1, (3, 2, 6))
    parts = truth * rng.lognormal(0, noise, truth.shape)
    parts[..., 1:5] *= truth[..., 1:5].sum(axis=2, keepdims=True) / parts[..., 1:5].sum(axis=2, keepdims=True)
    table = np.concatenate([truth, truth.sum(axis=0, keepdims=True)])
    table = np.concatenate([table, table.sum(axis=1, keepdims=True)], axis=1)
    table[:3, :2] = parts
    labels = [["a", "b", "c", "Canada"], ["food", "fuel", "All"], QUARTERS]
    return pd.Series(table.ravel(), pd.MultiIndex.from_product(labels, names=[*TOTALS, "period"]), name="sales")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("keep", [None, "Y"])
def test_a_shuffled_long_table_gives_the_dense_solution(seed, keep):
    rng = np.random.default_rng(seed)
    table = two_way(rng, noise=rng.choice([0.1, 1.5]))
    alterability = pd.Series(rng.choice([np.nan, np.nan, 0.5, 3], len(table)), table.index)
    rows = [np.kron([[1, 1, 1, -1]], np.eye(18)), np.kron(np.eye(4), np.kron([[1, 1, -1]], np.eye(6)))]
    years = np.kron(np.eye(12), [[0, 1, 1, 1, 1, 0]])[: 12 if keep else 0]
    matrix, values = np.vstack([*rows, years]), table.to_numpy()
    default = np.array([region != "Canada" and trade != "All" for region, trade, _ in table.index])
    variance = values * np.where(alterability.isna(), default, alterability)
    right = np.append(np.zeros(42), years @ values)
    expected = dense.raked_within_bounds(values, variance, matrix, right, right < 0, np.ones(72))

    shuffled, given = table.sample(frac=1, random_state=seed), alterability.dropna().reorder_levels([2, 0, 1])
    raked = pdcal.rake(shuffled, totals=TOTALS, alterability=given, keep=keep)
    pd.testing.assert_index_equal(raked.index, shuffled.index)
    np.testing.assert_allclose(raked.reindex(table.index), expected, atol=1e-7)  # DAQP's bounds have a little room
    assert raked.name == "sales"
    pd.testing.assert_series_equal(pdcal.rake(raked, totals=TOTALS, keep=keep), raked, check_exact=True)


@pytest.mark.parametrize("across", [["trade"], ["region", "trade"]])
def test_keys_may_be_levels_of_the_columns(rng, across):
    table = two_way(rng)
    wide = pdcal.rake(table.unstack(across), totals=TOTALS, keep="Y")
    pd.testing.assert_frame_equal(wide, pdcal.rake(table, totals=TOTALS, keep="Y").unstack(across), rtol=1e-11)


@pytest.mark.parametrize("across", [["trade"], ["trade", "region"]])
def test_identities_name_the_top_level_and_go_with_totals(rng, across):
    table = two_way(rng)
    wide = pdcal.rake(table.unstack(across), "All = food + fuel", {"region": "Canada"})
    pd.testing.assert_frame_equal(wide, pdcal.rake(table, totals=TOTALS).unstack(across), rtol=1e-11)


@pytest.mark.parametrize(
    "written",
    [
        lambda months: months.to_timestamp(),
        lambda months: months.to_timestamp(how="end").normalize(),
        lambda months: months.strftime("%Y-%m"),
        lambda months: months.strftime("%Y-%m-01"),
        lambda months: pd.CategoricalIndex(months),
    ],
)
def test_time_may_be_dates_or_text(rng, written):
    months = pd.period_range("2020-01", periods=7, freq="M")
    table = pd.DataFrame(rng.uniform(5, 9, (7, 2)), months, ["a", "b"])
    table["total"] = table.sum(axis=1) + np.array([1, -2, 1, 0, 1, -1, 3])
    raked = pdcal.rake(table.set_axis(written(months)), "total = a + b", keep="Q").to_numpy()
    np.testing.assert_allclose(raked[:, :2].sum(axis=1), table["total"])
    np.testing.assert_allclose(
        raked[:6].reshape(2, 3, 3).sum(axis=1), table[:6].to_numpy().reshape(2, 3, 3).sum(axis=1)
    )


def test_a_period_with_a_gap_is_not_kept():
    table = pd.DataFrame({"a": 1.0, "b": 3.0, "total": 8.0}, QUARTERS.delete(2))
    with warned("nothing_to_keep", "keep='Y-DEC'"):
        assert pdcal.rake(table, "total = a + b", keep="Y")["a"].tolist() == pytest.approx([2] * 5)


def test_subtotals_move_unless_they_are_fixed():
    table = pd.Series({"Canada": 120.0, "East": 50, "West": 50, "x": 20, "y": 20, "z": 70}).rename_axis("region")
    totals = {"region": {"Canada": ["East", "West"], "East": ["x", "y"], "West": ["z"]}}
    matrix = np.array([[1, -1, -1, 0, 0, 0], [0, 1, 0, -1, -1, 0], [0, 0, 1, 0, 0, -1]])
    expected = dense.raked(table.to_numpy(), table.to_numpy() * [0, 1, 1, 1, 1, 1], matrix, np.zeros(3))
    np.testing.assert_allclose(pdcal.rake(table, totals=totals), expected)
    fixed = pdcal.rake(table, totals=totals, alterability=pd.Series({"East": 0}))
    assert fixed.tolist() == pytest.approx([120, 50, 70, 25, 25, 70])


@pytest.mark.parametrize(
    ("identity", "alterability", "expected"),
    [
        ("a + b = 80", None, [20, 60, 60]),
        ("a >= 15", None, [15, 30, 60]),
        ("a <= 15", None, [10, 30, 60]),
        ("c <= a + b", None, [12, 36, 48]),
        ("c = a + b", 1, [12, 36, 48]),
        ("c = a + b", {"a": 3, "c": np.nan}, [20, 40, 60]),
        ("c = a + b", pd.Series({"a": 0}), [10, 50, 60]),
        ("c = 2 * a + b + 5", {"b": 0}, [12.5, 30, 60]),
    ],
)
def test_what_moves(identity, alterability, expected):
    raked = pdcal.rake(pd.DataFrame({"a": [10], "b": [30], "c": [60]}), identity, alterability=alterability)
    assert raked.iloc[0].tolist() == pytest.approx(expected)


def test_alterability_by_one_level(rng):
    table = two_way(rng)
    fixed = pd.Series({"a": 0}).rename_axis("region")
    raked = pdcal.rake(table, totals={"region": "Canada"}, alterability=fixed)
    assert raked["a"].equals(table["a"])
    assert (raked["b"]["food"] != table["b"]["food"]).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_only_a_series_with_both_signs_may_change_sign(sign):
    labels = pd.MultiIndex.from_product([["steady", "mixed"], QUARTERS[:2]], names=["firm", "period"])
    table = sign * pd.DataFrame({"a": [10, 1, 10, -1], "b": [10, 1, 10, 1], "net": [-50, 0, -50, -2]}, labels)
    raked = sign * pdcal.rake(table, "net = a - b")
    np.testing.assert_allclose(raked.iloc[[0, 2], :2], [[0, 50], [-15, 35]])


def test_what_takes_no_part_is_untouched_and_so_is_the_input():
    columns = {"note": pd.Series(["x", None], dtype=object), "a": pd.array([1, 2], "Int64"), "b": [3, 2], "total": 8}
    table = pd.DataFrame({**columns, "other": [np.nan, np.inf], "flag": True}).set_axis(["same", "same"])
    before = table.copy()
    raked = pdcal.rake(table, "total = a + b")
    pd.testing.assert_frame_equal(raked, table.assign(a=pd.array([2, 4], "Float64"), b=[6.0, 4.0]))
    raked.iloc[0, 3] = 0
    pd.testing.assert_frame_equal(table, before)
    pd.testing.assert_frame_equal(pdcal.rake(table[:0], "total = a + b"), table[:0])


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(rng, unit):
    table = two_way(rng)
    raked = pdcal.rake(table * unit, totals=TOTALS, keep="Y")
    np.testing.assert_allclose(raked / unit, pdcal.rake(table, totals=TOTALS, keep="Y"), rtol=1e-11)


def test_a_part_that_is_absent_only_at_some_times_is_flagged():
    table = pd.DataFrame({"East": 50.0, "West": 40.0, "Canada": 99.0}, QUARTERS).rename_axis(columns="region").stack()
    with refused("part_absent", "period=2021Q1", "region='Canada'", "region='West'"):
        pdcal.rake(table.drop((QUARTERS[-1], "West")), totals={"region": "Canada"})
    assert pdcal.rake(table.drop("West", level="region"), totals={"region": "Canada"}).round().eq(99).all()


def test_parts_that_stand_in_for_an_absent_subtotal_are_not_flagged():
    levels = {"ON": 30.0, "QC": 20.0, "East": 50.0, "West": 40.0, "Canada": 90.0}
    table = pd.DataFrame(levels, QUARTERS).rename_axis(columns="region").stack().drop((QUARTERS[-1], "East"))
    assert pdcal.rake(table, totals={"region": {"Canada": ["East", "West"], "East": ["ON", "QC"]}}).equals(table)


def test_a_wide_result_takes_another_column_without_a_warning(rng):
    table = pd.DataFrame(rng.uniform(1, 9, (2, 150))).rename_axis(columns="part")
    raked = pdcal.rake(table, totals={"part": 0})
    raked["check"] = raked.iloc[:, 1:].sum(axis=1)  # pandas warns here if each column has a block of its own
    np.testing.assert_allclose(raked["check"], table[0])
