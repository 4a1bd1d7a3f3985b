"""``incomplete="extrapolate"``: on to the last whole period of each series' own indicator."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import pdcal
from tests import dense
from tests.expect import refused, warned
from tests.peers import Peer

ROUNDING = 1e-9  # the dense solutions are by least squares
MONTHS = pd.period_range("2021-01", "2024-08", freq="M")
INDICATOR = pd.Series(100 + 10 * np.sin(np.arange(44) / 2) + np.arange(44), MONTHS)
ANNUAL = pd.Series([1400.0, 1600, 1700], pd.period_range("2022", periods=3, freq="Y-MAR"))
PANEL = pd.concat({"a": ANNUAL, "b": ANNUAL}, names=["id"])
SEASON = pdcal.SeasonalPattern([1] * 11 + [2])


def expected(pattern=INDICATOR, years=3):
    """From April 2021 to the pattern's end."""
    pattern = pattern["2021-04":]
    sums = dense.sum_operator([(12 * year, 12 * year + 12) for year in range(years)], len(pattern))
    return pd.Series(dense.denton(sums, ANNUAL[:years], pattern.to_numpy()), pattern.index)


def extrapolated(described, target="M", **options):
    return described.to(target, incomplete="extrapolate", **options)


def check(result, wanted):
    assert result.index.tolist() == wanted.index.tolist()
    assert_allclose(result, wanted, rtol=ROUNDING)


@pytest.mark.parametrize("name", ["gs_denton_prop_fy_apr", "gs_rho09_prop_bias_estimated"])
def test_it_ends_where_g_series_does_with_the_same_figures(shared, name):
    peer = Peer(shared / "reference" / "peers" / name)
    described = pd.read_csv(peer.folder / "spans.csv").calendarize(values="value")
    result = extrapolated(described, pattern=peer.pattern(), method=peer.method())
    theirs = pd.read_csv(peer.folder / "expected.csv")["value"].set_axis(peer.grid)
    assert result.index[-1] == peer.grid[-1]
    assert_allclose(result, theirs[result.index], **peer.case["tolerance"])


def test_missing_values_at_the_indicators_end_do_not_count():
    padded = INDICATOR.reindex(pd.period_range("2021-01", "2024-12", freq="M"))
    fit = ANNUAL.calendarize.fit("M", pattern=padded, incomplete="extrapolate")
    check(fit.estimates, expected())
    assert fit.table()["status"].tolist() == ["interpolated"] * 36 + ["extrapolated"] * 5


@pytest.mark.parametrize(
    ("kind", "target", "last"),
    [("flow", "Q", "2024Q2"), ("flow", "Y", "2023"), ("stock", "Q", "2024Q2"), ("opening", "Q", "2024Q3")],
)
def test_a_period_that_the_indicator_does_not_finish_is_left_out(kind, target, last):
    assert str(extrapolated(ANNUAL.calendarize(kind=kind), target, pattern=INDICATOR).index[-1]) == last


def test_a_result_with_no_whole_period_says_so():
    quarter = pd.Series([300.0], pd.period_range("2024Q1", periods=1, freq="Q"))
    with warned("indicator_ends_early"):
        assert extrapolated(quarter.calendarize, "Y", pattern=INDICATOR).empty


def test_a_series_that_has_closed_keeps_its_last_period():
    result = extrapolated(ANNUAL.calendarize(active=("2021-04-01", "2024-03-31")), "Y", pattern=INDICATOR)
    check(result, expected()[:"2024-03"].groupby(lambda month: month.asfreq("Y")).sum())


@pytest.mark.parametrize("as_given", [dict, lambda parts: pd.concat(parts, names=["id"])], ids=["dict", "keyed"])
def test_each_series_goes_as_far_as_its_own_indicator(as_given):
    result = extrapolated(PANEL.calendarize, pattern=as_given({"b": INDICATOR[:-3], "a": INDICATOR}))
    check(result["a"], expected())
    check(result["b"], expected(INDICATOR[:-3]))


def test_each_column_goes_as_far_as_its_own_indicator_or_its_leaders():
    frame = pd.DataFrame({"x": ANNUAL, "y": ANNUAL, "cost": 2 * ANNUAL})
    result = extrapolated(frame.calendarize, pattern={"x": INDICATOR, "y": INDICATOR[:-3], "cost": "y"})
    check(result["x"], expected())
    check(result["y"].dropna(), expected(INDICATOR[:-3]))
    check(result["cost"].dropna(), 2 * expected(INDICATOR[:-3]))


def test_a_product_ends_with_its_shortest_factor():
    product = (INDICATOR * INDICATOR[:-2] * np.where(MONTHS.month == 12, 2, 1)).dropna()
    check(extrapolated(ANNUAL.calendarize, pattern=SEASON * INDICATOR * INDICATOR[:-2]), expected(product))


def test_a_regression_goes_on_with_its_indicator():
    truth = 5 + 2 * INDICATOR["2021-04":]
    years = truth[:"2024-03"].groupby(lambda month: month.asfreq("Y-MAR")).sum()
    result = extrapolated(years.calendarize, method=pdcal.Regression(INDICATOR, rho=0.5))
    check(result, truth)


def test_degree_days_go_on_to_the_last_whole_month_of_each_station():
    days = pd.date_range("2022-01-01", "2023-04-20")
    temperature = pd.Series(12 - 9 * np.cos(np.arange(len(days)) / 58), days)
    truth = (2 + np.maximum(15 - temperature, 0)).groupby(days.to_period("M")).sum()
    bills = pd.concat({"a": truth[:12], "b": truth[:12]}, names=["id"])
    stations = pd.concat({"a": temperature, "b": temperature[:"2023-02-28"]}, names=["id"])
    result = extrapolated(bills.calendarize, method=pdcal.DegreeDays(stations, heating=15, cooling=None))
    assert [str(result[key].index[-1]) for key in "ab"] == ["2023-03", "2023-02"]
    assert_allclose(result["a"], truth[:15], rtol=1e-3)  # the simulated use has no noise, but the fit has priors


def test_revisions_and_as_of_take_each_stage_to_the_indicators_end():
    rows = ANNUAL.to_frame("x").assign(filed=pd.to_datetime(["2022-06-30", "2023-06-30", "2024-06-30"]))
    described, options = rows.calendarize(values="x", vintage="filed"), {"pattern": INDICATOR}
    check(described.fit("M", incomplete="extrapolate", **options).revisions().iloc[:, 1], expected(years=2))
    check(extrapolated(described, as_of=["2023-12-31", "2024-12-31"], **options)["2023-12-31"], expected(years=2))


def test_extrapolated_parts_add_up_to_their_total():
    panel = pd.concat({"a": ANNUAL, "b": ANNUAL, "all": 2 * ANNUAL}, names=["id"])
    pattern = {"a": INDICATOR, "b": INDICATOR[::-1].set_axis(MONTHS), "all": INDICATOR}
    result = extrapolated(panel.calendarize, pattern=pattern, totals={"id": "all"}, round_to=1).unstack("id")
    assert result.index[-1] == MONTHS[-1]
    assert (result["a"] + result["b"]).tolist() == result["all"].tolist()


def test_a_spline_is_extrapolated_on_dask():
    dd = pytest.importorskip("dask.dataframe")
    pytest.importorskip("pdcal.dask")
    rows = PANEL.rename("x").rename_axis(["id", "year"]).reset_index()
    described = dd.from_pandas(rows, npartitions=2).calendarize(by="id", period="year", kind="stock")
    lazy = extrapolated(described, method="spline", pattern={"a": INDICATOR, "b": INDICATOR[:-3]})
    result = lazy.compute(scheduler="sync").set_index(["id", "period"])["x"]
    at = np.array([14, 26, 38])
    ratio = CubicSpline(at, ANNUAL / INDICATOR.to_numpy()[at], bc_type="clamped")(np.clip(np.arange(44), 14, 38))
    check(result["a"], (ratio * INDICATOR)["2021-04":])
    check(result["b"], (ratio * INDICATOR)["2021-04":"2024-05"])
    with refused("no_indicator"):
        extrapolated(described)


@pytest.mark.parametrize(
    ("target", "pattern", "problem"),
    [
        ("M", None, ("no_indicator",)),
        ("M", {"a": SEASON, "b": None}, ("no_indicator",)),
        ("M", {"a": INDICATOR, "b": SEASON}, ("no_indicator", "id='b'")),
        ("M", pd.concat({"a": INDICATOR}, names=["id"]), ("pattern_too_short", "id='b'", "2021-04-01")),
        ("M", INDICATOR[:30], ("pattern_too_short", "2023-07-01")),
        ("M", INDICATOR.drop(MONTHS[-3]), ("pattern_too_short", "2024-06-01")),
        (MONTHS, INDICATOR, ("argument", "incomplete='estimate'")),
        ("LTM", INDICATOR, ("argument", "incomplete='extrapolate'")),
    ],
)
def test_what_cannot_be_extrapolated_is_refused(target, pattern, problem):
    with refused(*problem):
        extrapolated(PANEL.calendarize, target, pattern=pattern)


def test_a_series_without_an_indicator_can_be_skipped():
    with warned("no_indicator", "id='b'"):
        result = extrapolated(PANEL.calendarize, pattern={"a": INDICATOR, "b": None}, errors="skip")
    check(result.droplevel("id"), expected())


def test_peaks_alone_are_refused_as_peaks_and_not_for_lack_of_an_indicator():
    peaks = pd.Series([50.0, 40], pd.period_range("2023Q1", periods=2, freq="Q"))
    indicator = pd.Series(1.0, pd.period_range("2023-01", periods=12, freq="M"))
    with refused("argument", "incomplete='extrapolate'", "incomplete='estimate'"):
        peaks.calendarize(kind="peak").to("M", pattern=indicator, incomplete="extrapolate")


@pytest.mark.parametrize(("begins", "first"), [("2021-01", "2021-04"), ("2022-01", "2022-01"), ("2022-03", "2022-03")])
def test_counts_on_dates_begin_no_earlier_than_their_indicator(begins, first):
    counts = pd.DataFrame({"date": ["2022-03-31", "2023-03-31"], "stock": [500.0, 620]})
    fit = counts.calendarize(end="date", kind="stock").fit("M", pattern=INDICATOR[begins:], incomplete="extrapolate")
    ratios = np.interp(np.arange(44), [14, 26], counts["stock"] / INDICATOR.to_numpy()[[14, 26]])
    check(fit.estimates["stock"], (ratios * INDICATOR)[first:])
    assert len(fit.table()) == len(fit.estimates)


def test_a_first_period_that_begins_before_its_indicator_is_left_out():
    late, by_year = INDICATOR["2021-04":], expected().groupby(lambda month: month.asfreq("Y")).sum()["2022":"2023"]
    flat = pdcal.SeasonalPattern([1] * 12)
    result = extrapolated(PANEL.calendarize, "Y", pattern={"a": late * flat, "b": INDICATOR})
    check(result["a"], by_year)
    assert str(result["b"].index[0]) == "2021"
    both = pd.DataFrame({"kwh": ANNUAL, "cost": ANNUAL / 10})
    check(extrapolated(both.calendarize, "Y", pattern={"kwh": late, "cost": "kwh"})["cost"], by_year / 10)


LEVELS = {"East": 50.0, "West": 40.0, "Canada": 90.0}


def provinces(last_year, **other_indicators):
    """Flat indicators, and benchmarks that are twelve times as large but for the `last_year`."""
    rows = {(name, year): 12 * level for name, level in LEVELS.items() for year in ANNUAL.index[:2]}
    rows |= {(name, ANNUAL.index[2]): value for name, value in last_year.items()}
    indicators = {name: pd.Series(level, MONTHS) for name, level in LEVELS.items()} | other_indicators
    benchmarks = pd.Series(rows).rename_axis(["province", "year"])
    return benchmarks.calendarize.fit("M", pattern=indicators, totals={"province": "Canada"}, incomplete="extrapolate")


def test_a_step_after_a_benchmark_that_only_the_total_has_is_flagged_and_the_advice_works():
    with warned("step_after_totals", "'East'", "11.1%"):
        provinces({"Canada": 1200})
    with warned("step_after_totals", "2.8%"):
        provinces({"Canada": 1110})
    year = pd.Series({"East": 600, "West": 480, "Canada": 1200}).rename_axis("province")
    cured = provinces(pdcal.rake(year, totals={"province": "Canada"})).estimates["Canada"]
    assert cured["2024-04"] == pytest.approx(cured["2024-03"])


def test_a_small_move_or_one_in_the_newest_months_alone_is_no_step():
    assert provinces({"Canada": 1090}).problems.empty
    rising = pd.Series(90.0, MONTHS).mask(MONTHS > "2024-03", 100)
    assert provinces({"East": 600, "West": 480, "Canada": 1080}, Canada=rising).problems.empty


@pytest.mark.parametrize("late", ["West", "Canada"])
def test_an_indicator_that_ends_before_its_groups_is_flagged(late):
    with warned("ends_before_its_group", late):
        fit = provinces({}, **{late: pd.Series(LEVELS[late], MONTHS[:-2])})
    assert fit.problems["province"].tolist() == [late]
