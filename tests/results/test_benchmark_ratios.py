"""`benchmark_ratios()` and its plot."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests import dense
from tests.expect import refused
from tests.peers import Peer

ROUNDING = 1e-9  # the dense solutions are by least squares
QUARTERS = pd.period_range("2022Q1", periods=10, freq="Q")
INDICATOR = pd.Series([20.0, 30, 20, 30, 25, 35, 25, 40, 30, 40], QUARTERS)
ANNUAL = pd.Series([110.0, 150], pd.period_range("2022", periods=2, freq="Y"))
RESULT = dense.denton(dense.sum_operator([(0, 4), (4, 8)], 10), ANNUAL, INDICATOR.to_numpy())
SPAN_RATIOS = [1.1] * 4 + [1.2] * 4 + [np.nan] * 2


def fit(values=ANNUAL, pattern=INDICATOR, **description):
    return values.calendarize(**description).fit(QUARTERS, pattern=pattern, incomplete="estimate")


def test_the_ratios_are_those_of_g_series_result(shared):
    peer = Peer(shared / "reference" / "peers" / "gs_gap_denton")
    ratios, pattern = peer.fit().benchmark_ratios(), peer.pattern()
    peer.check(ratios["ratio"] * pattern)
    by_span = pd.Series(np.nan, peer.grid)
    for span in pd.read_csv(peer.folder / "spans.csv").itertuples():
        by_span[span.start : span.end] = span.value / pattern[span.start : span.end].sum()
    assert_allclose(ratios["span_ratio"], by_span, rtol=ROUNDING)


def test_a_panel_has_a_row_for_each_series_column_and_step():
    panel = pd.concat({"b": ANNUAL, "a": 2 * ANNUAL}, names=["id"]).to_frame("x").eval("y = 3 * x")
    fitted = fit(panel)
    ratios = fitted.benchmark_ratios()
    assert ratios.index.equals(fitted.table().index)
    own = ratios.xs(("a", "y"))
    expected = [INDICATOR, 6 * RESULT, 6 * RESULT / INDICATOR, 6 * np.array(SPAN_RATIOS)]
    assert_allclose(own[["pattern", "result", "ratio", "span_ratio"]].T, expected, rtol=ROUNDING)
    assert own.loc["2023Q2", ["span_start", "span_end"]].tolist() == [pd.Timestamp("2023"), pd.Timestamp("2023-12-31")]
    assert own.loc["2024Q1", ["span_start", "span_end"]].isna().all()


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("mean", 4 * np.array(SPAN_RATIOS)),
        ("stock", [*[np.nan] * 3, 110 / 30, *[np.nan] * 3, 150 / 40, np.nan, np.nan]),
    ],
)
def test_a_mean_is_set_against_the_patterns_mean_and_a_stock_against_its_level(kind, expected):
    assert_allclose(fit(kind=kind).benchmark_ratios()["span_ratio"], expected, rtol=ROUNDING)


def test_a_step_takes_the_shortest_span_that_holds_it():
    ratios = fit(pd.concat([ANNUAL, pd.Series([39.0], QUARTERS[1:2])])).benchmark_ratios()
    assert_allclose(ratios["span_ratio"][:4], [1.1, 1.3, 1.1, 1.1], rtol=ROUNDING)


def test_there_is_no_ratio_to_a_closed_step_or_to_no_pattern():
    frame = pd.DataFrame({"x": ANNUAL, "y": ANNUAL})
    ratios = fit(frame, pattern={"x": INDICATOR.replace(35, 0)}).benchmark_ratios()
    assert ratios.xs("x")["ratio"].isna().tolist() == (INDICATOR == 35).tolist()
    flat = ratios.xs("y")
    assert [str(flat.index[0]), len(flat)] == ["2022-01", 30]  # on its own grid
    assert flat[["pattern", "ratio", "span_ratio"]].isna().all(axis=None)


def test_a_fit_with_no_pattern_is_refused():
    flat = fit(pattern=None)
    with refused("argument", "pattern="):
        flat.benchmark_ratios()
    with refused("argument", "pattern="):
        flat.plot(view="ratios")


def drawn(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_the_plot_has_levels_ratios_and_the_gap_in_growth():
    levels, ratios, growth = map(drawn, fit().plot(view="ratios", start="2022-07"))
    assert_allclose([levels["pattern"], levels["result"]], [INDICATOR[2:], RESULT[2:]], rtol=ROUNDING)
    assert_allclose(ratios["by step"], (RESULT / INDICATOR)[2:], rtol=ROUNDING)
    assert_allclose(ratios["by span"][::3], SPAN_RATIOS[2:], rtol=ROUNDING)
    gap = 100 * (RESULT[2:] / RESULT[1:-1] - 1 - INDICATOR.pct_change()[2:])
    assert_allclose(growth["result less pattern, quarter on quarter"], gap, atol=1e-9)  # some are 0


def test_equal_growth_rates_leave_no_noise_in_the_gap():
    growth = fit(ANNUAL[:1] * 1.1).plot(view="ratios")[2]
    assert set(growth.lines[0].get_ydata()[1:]) == {0}


def test_a_stock_has_points_and_a_pattern_of_another_size_is_scaled():
    level = pd.concat({"$a_$": pd.Series([30_000.0], ANNUAL.index[:1])})
    levels, ratios, _ = fit(level, kind="stock").plot(view="ratios")
    assert_allclose(drawn(levels)["pattern \N{MULTIPLICATION SIGN} 1,000"], 1000 * INDICATOR, rtol=ROUNDING)
    assert_allclose(drawn(ratios)["reported"], [*[np.nan] * 3, 1000, *[np.nan] * 6], rtol=ROUNDING)
    assert (levels.get_title(), levels.title.get_parse_math()) == ("$a_$", False)


def test_the_plot_refuses_too_few_axes_and_dates_with_nothing_in_them():
    fitted = fit(pd.concat({"a": ANNUAL, "b": ANNUAL}))
    with refused("argument", "view='ratios'"):
        fitted.plot(plt.gca(), view="ratios")
    with refused("argument", "2022-01-01", "2024-06-30"):
        fitted.plot(view="ratios", start="2030")
