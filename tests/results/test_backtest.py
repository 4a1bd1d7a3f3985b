"""Expected values are hand arithmetic, or come from `tests/dense.py`.

`approx` keeps its default of one part in a million: both sides are exact but for rounding in a few small solves.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pdcal
from tests import dense
from tests.expect import refused, warned

RISING = [100, 120, 140, 160]
RISING_ERROR = 100 * 60 / 780  # three pairs, each span missed by 10; the middle two spans count twice


def quarters(values, first="2024Q1"):
    return pd.Series(values, pd.period_range(first, periods=len(values), freq="Q"), dtype=float)


def dated(edges, values):
    edges = pd.to_datetime(edges)
    return pd.DataFrame({"start": edges[:-1], "end": edges[1:] - pd.Timedelta(days=1), "value": values})


def prorata(described):
    return described.backtest("prorata").loc["prorata"]


def dense_error(values, lengths):
    """Denton's error in percent on an unbroken flow whose spans have so many cells."""
    values, edges = np.array(values, dtype=float), np.append(0, np.cumsum(lengths))
    fine = dense.sum_operator(pairwise(edges), edges[-1])
    miss = size = 0
    for phase in (0, 1):
        group = (np.arange(len(values)) + phase) // 2
        merge = np.array([group == number for number in np.unique(group)], dtype=float)
        is_pair = merge.sum(axis=1) == 2
        if is_pair.sum() > 1:
            merge = merge[is_pair]
        estimates = fine @ dense.denton(merge @ fine, merge @ values, np.ones(edges[-1]))
        hidden = np.bincount(group)[group] == 2
        miss, size = miss + np.abs(estimates - values)[hidden].sum(), size + np.abs(values)[hidden].sum()
    return 100 * miss / size


def test_the_table_has_errors_ratios_wins_and_counts():
    smooth = dense_error(RISING, [3] * 4)
    result = quarters(RISING).calendarize.backtest("proportional")
    assert list(result.index) == ["prorata", "proportional"]
    assert list(result) == ["error_percent", "ratio_to_prorata", "share_won", "series", "spans"]
    assert result.loc["prorata"].tolist() == pytest.approx([RISING_ERROR, 1, 0, 1, 4])
    assert result.loc["proportional"].tolist() == pytest.approx([smooth, smooth / RISING_ERROR, 1, 1, 4])


@pytest.mark.parametrize("count", [7, 8])
def test_spans_without_a_partner_are_withheld(count):
    values = [20, 20, 20, 40, 22, 22, 22, 44][:count]
    result = quarters(values).calendarize.backtest("proportional")
    assert result.loc["proportional", "error_percent"] == pytest.approx(dense_error(values, [3] * count))


def test_levels_at_the_ends_do_not_give_the_season_away():
    # Each phase sees a constant, 100 or 120, so even a seasonal model must miss every level by 20. The six hidden
    # levels average 110, and so do their neighbours. The model's priors may move its constant a little.
    result = quarters([100, 120] * 4).calendarize(kind="stock").backtest("structural")
    assert result.loc["structural", "error_percent"] == pytest.approx(100 * 20 / 110, rel=0.02)


def test_the_default_methods():
    result = pdcal.datasets.retail_fiscal_years().calendarize(by="series").backtest()
    assert list(result.index) == ["prorata", "proportional", "structural"]
    assert np.isfinite(result.to_numpy()).all()
    assert result["share_won"].sum() == pytest.approx(1)


def test_series_count_alike_whatever_their_size_and_sign():
    panel = pd.concat({"huge": quarters(RISING) * 1e12, "tiny": quarters([0, 2, -2, 0]) * 1e-6})
    # tiny: the pairs are missed by 1 + 1, 2 + 2 and 1 + 1, and their sizes are 2, 4 and 2
    assert prorata(panel.calendarize)["error_percent"] == pytest.approx((RISING_ERROR + 100) / 2)


def test_ties_are_shared_and_no_error_has_a_ratio_of_one():
    season = pdcal.SeasonalPattern([1, 2, 3, 4])
    result = quarters([7] * 6).calendarize.backtest({"smooth": "proportional", "wrong": {"pattern": season}})
    assert result["ratio_to_prorata"].tolist() == [1, 1, np.inf]
    assert result["share_won"].tolist() == [0.5, 0.5, 0]


def test_no_pair_crosses_a_gap():
    row = prorata(quarters([10, 30, np.nan, 500, np.nan, 60, 100]).calendarize)
    assert row[["error_percent", "spans"]].tolist() == pytest.approx([100 * (20 + 40) / 200, 4])


def test_mixed_lengths():
    frame = dated(["2020-01-01", "2020-04-01", "2020-07-01", "2021-07-01", "2022-07-01"], [90, 110, 500, 640])
    result = frame.calendarize.backtest("proportional")["error_percent"]
    # 200 is shared 100:100, 610 is shared 122:488, and 1140 is shared 570:570
    assert result["prorata"] == pytest.approx(100 * 2 * (10 + 12 + 70) / (200 + 610 + 1140))
    assert result["proportional"] == pytest.approx(dense_error([90, 110, 500, 640], [3, 3, 12, 12]))


def test_half_months_are_estimated_on_days_though_their_pairs_are_months():
    frame = dated(["2023-04-01", "2023-04-16", "2023-05-01", "2023-05-16", "2023-06-01"], RISING)
    result = frame.calendarize.backtest("proportional")
    assert result.loc["proportional", "error_percent"] == pytest.approx(dense_error(RISING, [15, 15, 15, 16]))
    with refused("argument", "'months'"):
        frame.calendarize.backtest({"months": {"grid": "M"}})


def test_means_are_weighed_by_their_length():
    frame = dated(["2020-01-01", "2020-02-01", "2020-05-01", "2020-06-01"], [10, 30, 50])
    # The pairs' means are 25 and 35.
    expected = 100 * (15 + 3 * 5 + 3 * 5 + 15) / (10 + 90 + 90 + 50)
    assert prorata(frame.calendarize(kind="mean"))["error_percent"] == pytest.approx(expected)


@pytest.mark.parametrize("grid", [None, "D"])
def test_monthly_means_are_merged_by_their_days_for_a_method_that_works_on_days(grid):
    daily = pd.Series(np.arange(1.0, 121), pd.period_range("2023-01-01", periods=120, freq="D"))
    means = daily.groupby(daily.index.asfreq("M")).mean()
    result = means.calendarize(kind="mean").backtest({"true": {"method": "prorata", "pattern": daily, "grid": grid}})
    assert result.loc["true", "error_percent"] == 0


@pytest.mark.parametrize("kind", ["stock", "opening"])
def test_levels_are_hidden_only_between_two_others(kind):
    levels = quarters([100, 0, 100, 40, np.nan, 70, 900])
    row = levels.calendarize(kind=kind).backtest("proportional").loc["proportional"]
    # A straight line gives 100 for the 0, and 20 for the 100.
    assert row[["error_percent", "spans"]].tolist() == pytest.approx([100 * (100 + 80) / (200 / 3 + 140 / 3), 2])


def test_keys_columns_and_kinds_together():
    one = pd.DataFrame({"a": quarters(RISING), "b": quarters([10, 30, 20, np.nan]), "c": quarters([10, 20, 60, 40])})
    one["d"] = one["a"] * 3
    panel = pd.concat({"x": one, "y": one * 5}).sample(frac=1, random_state=0)
    row = panel.calendarize(kind={"c": "stock"}).backtest("proportional").loc["proportional"]
    errors = [dense_error(RISING, [3] * 4)] * 2 + [dense_error([10, 30, 20], [3] * 3), 100 * (15 + 30) / (30 + 40)]
    assert row[["error_percent", "series", "spans"]].tolist() == pytest.approx([np.mean(errors), 8, 26])


def test_year_to_date_rows_restatements_ledgers_and_registers_are_resolved_first():
    frame = dated(pd.date_range("2024-01-01", periods=5, freq="QS"), RISING)
    to_date = frame.assign(start=frame["start"][0], value=np.cumsum(RISING))
    restated = pd.concat([frame.assign(value=[90, 125, 140, 150], filed=1), frame.assign(filed=2)])
    ledger = pd.concat([frame.assign(value=frame["value"] - 30), frame.assign(value=30)])
    reads = pd.Series(np.cumsum([1000, *RISING]), pd.date_range("2024-01-01", periods=5, freq="10D"))
    for described in (
        to_date.calendarize(),
        restated.calendarize(vintage="filed"),
        ledger.calendarize(overlap="add"),
        reads.calendarize(kind="cumulative"),
    ):
        assert prorata(described)[["error_percent", "spans"]].tolist() == pytest.approx([RISING_ERROR, 4])


def test_spans_that_cross_are_not_merged():
    frame = dated(pd.date_range("2024-01-01", periods=5, freq="QS"), RISING)
    crossing = pd.concat([dated(["2025-01-01", "2025-07-01"], [300]), dated(["2025-04-01", "2025-10-01"], [320])])
    row = prorata(pd.concat([frame, crossing]).calendarize(overlap="same"))
    assert row[["error_percent", "spans"]].tolist() == pytest.approx([RISING_ERROR, 4])


def test_runs_are_paired_alike_wherever_they_begin(monkeypatch):
    seen, read_settings = [], pdcal.results.backtest.read_settings

    def spy(target, options, table):
        seen.append(table)
        return read_settings(target, options, table)

    monkeypatch.setattr(pdcal.results.backtest, "read_settings", spy)
    prorata(pd.concat({"x": quarters(range(1, 9)), "y": quarters(range(1, 9), "2024Q2")}).calendarize)
    first_months = []
    for table in seen[1:]:  # the first only resolves the rows
        pairs = table.spans.take(table.spans.length > 100)
        first_months.append(set(pd.to_datetime(pairs.start, unit="D").month))
    assert sorted(first_months, key=min) == [{1, 7}, {4, 10}]


def test_methods_may_be_objects_and_options():
    season = pdcal.SeasonalPattern([1, 2, 3, 4])
    sales = quarters([10, 20, 30, 40] * 2).calendarize(kind="flow")
    assert list(sales.backtest([pdcal.Denton(), "log", "prorata"]).index) == ["prorata", "proportional", "log"]
    assert list(sales.backtest(pdcal.Denton(power=0)).index) == ["prorata", "additive"]
    result = sales.backtest({"season": {"method": "prorata", "pattern": season}, "trend": {"forecast": "trend"}})
    assert result.loc["season", ["error_percent", "share_won"]].tolist() == [0, 1]


def test_own_forecasts_do_not_give_hidden_figures_away():
    with refused("argument", "'own'"):
        quarters(RISING).calendarize.backtest({"own": {"forecast": quarters([140, 160, 180], "2024Q3")}})
    result = quarters(RISING).calendarize.backtest({"own": {"forecast": quarters([180], "2025Q1")}})
    assert result.loc["own", "spans"] == 4


def test_one_warning_names_what_is_left_out_for_all_methods():
    values = {"good": RISING, "loss": [5, -90, 5, 7], "short": [1, 2], "idle": [0, 0, 0], "blank": [np.nan] * 3}
    panel = pd.concat({key: quarters(own) for key, own in values.items()})
    with warned("backtest_incomplete") as caught:
        result = panel.calendarize.backtest("log")
    (warning,) = caught
    for words in ("('short'): too short", "('idle'): all the values", "('loss'): refused by 'log'", "('blank'): no"):
        assert words in str(warning.message)
    assert result.loc["prorata", ["error_percent", "series", "spans"]].tolist() == pytest.approx([RISING_ERROR, 1, 4])


def test_a_series_with_contradicting_rows_is_left_out():
    panel = pd.concat({"good": quarters(RISING), "bad": pd.concat([quarters(RISING), quarters([5])])})
    with warned("backtest_incomplete", "'bad'"):
        assert prorata(panel.calendarize)["series"] == 1


@pytest.mark.parametrize(
    ("values", "words"),
    [([1, 2], "too short"), ([0, 0, 0], "are 0"), ([5, -90, 5], "refused by 'log'"), ([], "no span is left")],
)
def test_nothing_to_test_is_an_error(values, words):
    with refused("argument", words):
        quarters(values).calendarize.backtest("log")


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ([], "is empty"),
        ("proportionl", "Did you mean 'proportional'"),
        (3, "method=3 is not known"),
        ([{"method": "log"}], "needs a label"),
        ({"method": "log"}, "under a label"),
        ({"a": {"incomplete": "drop"}}, "only the options"),
        ({"a": {"grid": "fortnight"}}, "'a': grid='fortnight'"),
        ({"prorata": "log"}, "another label"),
    ],
)
def test_wrong_methods_are_explained(methods, words):
    with refused("argument", words):
        quarters(RISING).calendarize.backtest(methods)


def test_dask_refuses():
    dd = pytest.importorskip("dask.dataframe")
    pytest.importorskip("pdcal.dask")
    with refused("argument", "backtest()"):
        dd.from_pandas(quarters(RISING).to_frame("sales"), npartitions=1).calendarize.backtest()
