"""The plain call at the ends, across jumps and in its intervals. Right values follow from how the rows were made."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.models.structural import posterior
from tests.cases import years
from tests.engine.test_methods import spans

ESTIMATE = {"incomplete": "estimate"}


def labelled(figures, year_end):
    return pd.Series(figures, dtype=float).calendarize(year_end=year_end)


def reason_of(rows, options=(), **description):
    return rows.calendarize(**description).fit("Y", **ESTIMATE, **dict(options)).params["reason"].item()


@pytest.mark.parametrize("grid", [None, "D"])
@pytest.mark.parametrize(
    ("quarters", "year"),
    [
        ([100, 100, 100, 200] * 3 + [100], 500),
        ([100, 100, 100, 200, 100], 500),
        ([50, 70, 60, 40, 55, 77, 66, 44, 60.5, 84.7], 266.2),
    ],
)
def test_the_season_goes_on_in_the_rest_of_a_year(quarters, year, grid):
    found = years(quarters, "2020Q1", "Q").calendarize.to("Y", grid=grid, **ESTIMATE)
    assert found.iloc[-1] == pytest.approx(year, rel=0.03)


@pytest.mark.parametrize(("season", "missing"), [([100] * 11 + [400], 23), ([100] * 6 + [20, 20] + [100] * 4, 7)])
def test_a_missing_month_gets_its_season(season, missing):
    months = years(season * 3, "2020-01", "M").astype(float)
    months.iloc[missing] = np.nan
    assert_allclose(months.calendarize.to("Y", **ESTIMATE), sum(season), rtol=0.03)


@pytest.mark.parametrize("freq", ["W", "D"])
def test_a_long_series_of_short_spans_keeps_its_season_at_both_ends(freq):
    days = pd.period_range("2019", "2023-12-31", freq="D")
    truth = pd.Series(100 + 60 * np.cos(days.day_of_year / 58.13), days) * np.random.default_rng(0).normal(
        1, 0.1, len(days)
    )
    spans = truth.groupby(days.asfreq(freq)).sum()["2019-05-01":"2023-09-15"]
    assert_allclose(spans.calendarize.to("Y", **ESTIMATE), truth.groupby(days.year).sum(), rtol=0.03)


@pytest.mark.parametrize("grid", [None, "D"])
@pytest.mark.parametrize(
    ("values", "events"),
    [
        ([100, 100, 100, 200, 200, 200], ["2023"]),
        ([100, 100, 100, 130, 130, 130], ["2023"]),
        ([100, 105, 110, 44, 46, 48], ["2023"]),
        ([100, 100, 200, 200, 100, 100], ["2022", "2024"]),
        ([10, 10, -500, 10], ["2022"]),
        ([10, 11, 9, 30, 10, 11], ["2023"]),
        ([10, 10, -500, 10, 10, -300, 10, 10], ["2022", "2025"]),
    ],
)
def test_a_shift_or_a_one_off_stays_in_its_own_years(values, events, grid):
    fit = years(values, freq="Y-JUN").calendarize.fit("Y", grid=grid)
    assert_allclose(fit.estimates, np.convolve(values, [0.5, 0.5], "valid"), rtol=0.03)
    assert sorted(map(str, fit.problems["row"])) == events
    assert fit.params[["method", "reason"]].iloc[0].tolist() == ["structural", "sharp change"]


@pytest.mark.parametrize(("quarter", "year"), [(-10, -7), (9, 12)], ids=["a write-off", "a windfall"])
def test_a_one_off_in_the_only_reported_quarter_is_no_season(quarter, year):
    figures = {"FY22": 4, "FY23": 4, "1Q24": quarter, "FY24E": year, "FY25E": 4, "FY26E": 4}
    assert labelled(figures, "SEP").to("NTM").item() == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize(
    ("values", "expected"), [([60, 100, 66, 110, 72, 121, 133], 129), ([30, 100, 27, 90, 24, 81, 73], 57 + 21.9)]
)
def test_the_season_in_halves_goes_on_into_estimated_years(values, expected):
    labels = ["1H22", "FY22", "1H23", "FY23", "1H24", "FY24E", "FY25E"]
    assert labelled(dict(zip(labels, values, strict=True)), "MAR").to("NTM").item() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("stale", [335, 400, 600])
def test_what_a_stale_estimate_leaves_over_teaches_no_season(stale):
    figures = {"FY21": 440, "FY22": 440, "FY23": 440, "1Q24": 110, "2Q24": 110, "3Q24": 110, "FY24E": stale}
    assert_allclose(labelled(figures, "DEC").to("Q")[:4], 110, rtol=0.03)


@pytest.mark.parametrize("grid", [None, "D"])
@pytest.mark.parametrize(
    ("months", "expected"),
    [
        ([12, 12, 12], "calm spans"),
        ([3, 4, 3, 3], "calm spans"),
        ([12, 9, 12], "calm spans"),
        ([6, 6, 12], "mixed lengths"),
        ([12, 12, 1], "mixed lengths"),
        ([1, 1, 1, 1, 3, 3, 3], "mixed lengths"),
        ([1, 1, 1, 2, 1, 1], "short spans"),
        ([1] * 6, "short spans"),
    ],
)
def test_spans_of_like_length_keep_the_papers_figures(months, expected, grid):
    frame, method = spans(months), "structural" if expected == "mixed lengths" else "proportional"
    assert reason_of(frame, {"grid": grid}) == expected
    assert frame.calendarize.to("M", grid=grid).equals(frame.calendarize.to("M", grid=grid, method=method))


@pytest.mark.parametrize(
    ("values", "freq", "expected"),
    [
        ([508, 452, 493, 529], "Y-JUN", "calm spans"),
        ([100, 130, 165, 215, 275, 360], "Y-JUN", "calm spans"),
        ([-100, -110, -104], "Y-JUN", "calm spans"),
        ([0, 0, 0], "Y-JUN", "calm spans"),
        ([100, 100, 100, 140] * 4, "Q-JAN", "calm spans"),
        ([100, 150], "Y-JUN", "sharp change"),
        ([5, 4, -1], "Y-JUN", "sharp change"),
        ([5, 4, 0], "Y-JUN", "sharp change"),
        ([100, 104, 108, 145, 151, 157], "Y-JUN", "sharp change"),
        ([100, 900, 0, 100], "M", "short spans"),
    ],
)
def test_what_counts_as_a_sharp_change(values, freq, expected):
    assert reason_of(years(values, freq=freq)) == expected


def test_the_rule_looks_at_what_is_left_once_overlaps_are_resolved():
    quarters = spans([3, 3, 3, 3])
    year = spans([12]).assign(value=quarters["value"].sum())
    assert reason_of(pd.concat([quarters[:3], year])) == "calm spans"  # four quarters
    assert reason_of(pd.concat([quarters[:1], year])) == "mixed lengths"  # a quarter and nine months


def test_the_rule_looks_at_the_ratio_to_a_season():
    quarters, season = years([300, 300, 300, 600] * 2, "2020Q1", "Q"), pdcal.SeasonalPattern([1] * 11 + [4])
    assert reason_of(quarters) == "sharp change"
    assert reason_of(quarters, {"pattern": season}) == "calm spans"


@pytest.mark.parametrize(
    ("description", "options", "reason"),
    [
        ({}, {"pattern": years(np.arange(60.0) + 20, "2019-01", "M")}, "indicator"),
        ({}, {"forecast": "auto"}, "forecast"),
        ({"alterability": 0.1}, {}, "alterable values"),
        ({"relative_error": 0.01}, {}, "alterable values"),
    ],
)
def test_an_offices_calls_are_proportional_to_their_ends(description, options, reason):
    described = spans([3, 3, 3, 3, 12, 12]).calendarize(**description)
    fit = described.fit("Y", **ESTIMATE, **options)
    assert fit.params[["method", "reason"]].iloc[0].tolist() == ["proportional", reason]
    assert fit.estimates.equals(described.to("Y", method="proportional", **ESTIMATE, **options))
    assert (fit.table()["std_error"] > 0).all()


def test_a_stock_is_straight_between_its_levels_and_goes_on_beyond_them():
    levels = years([100, 100, 100, 200] * 3, "2020Q1", "Q").calendarize(kind="stock")
    months = levels.to(pd.period_range("2022-09", "2023-12", freq="M"), **ESTIMATE)
    assert_allclose(months[:4], [100, 400 / 3, 500 / 3, 200])
    assert_allclose(months[["2023-06", "2023-12"]], [100, 200], rtol=0.03)


def test_the_days_just_beyond_a_level_stay_near_it():
    levels = pd.Series([100.0, 140, 90, 160], pd.to_datetime(["2023-03-25", "2023-06-24", "2023-09-23", "2023-12-23"]))
    days = pd.period_range("2023-12-23", periods=9, freq="D")
    table = levels.calendarize(kind="stock").fit(days, **ESTIMATE).table()
    assert_allclose(table["estimate"], 160, rtol=0.06)
    assert table["std_error"].iloc[0] == 0
    assert table["std_error"].is_monotonic_increasing
    before = levels.calendarize(kind="stock").to(pd.period_range(end="2023-03-25", periods=9, freq="D"), **ESTIMATE)
    assert_allclose(before, 100, rtol=0.1)


@pytest.mark.parametrize(("count", "freq", "year"), [(1, "Q", 400), (2, "Q", 400), (4, "M", 1200), (2, "Y-JUN", 100)])
def test_equal_values_go_on_equal(count, freq, year):
    assert_allclose(years([100] * count, freq=freq).calendarize.to("Y", **ESTIMATE), year, rtol=1e-12)


def test_the_model_runs_only_for_the_series_and_days_that_need_it(monkeypatch):
    counts, estimate = [], posterior.estimate
    monkeypatch.setattr(
        posterior, "estimate", lambda batch, *a, **k: counts.append(len(batch.windows)) or estimate(batch, *a, **k)
    )
    columns = {"calm": [100, 104, 109, 111], "also calm": [5, 6, 6, 7], "sharp": [10, 10, -500, 10]}
    frame = pd.DataFrame(columns, years([0] * 4).index)
    fit = frame.calendarize.fit("Y")
    assert counts == [1]
    fit.table()
    assert counts == [1, 3]
    years([5, 6, np.nan, 6, 7]).calendarize.to("Y")  # whose gap is left out
    assert counts == [1, 3]


def test_three_days_beyond_a_year_of_monthly_bills_are_smoothed_whatever_is_asked():
    starts = pd.date_range("2023-01-04", periods=12, freq="30D")
    kwh = 300 + 200 * np.cos(np.arange(12) / 2)
    bills = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(days=29), "kwh": kwh}).calendarize(values="kwh")
    days = pd.period_range("2022-12-25", "2024-01-08", freq="D")  # ten beyond each end
    plain, smooth = (bills.to(days, method=method, incomplete="estimate") for method in ("auto", "proportional"))
    assert np.isclose(plain, smooth).tolist() == [False] * 7 + [True] * 366 + [False] * 7
    assert bills.to("M")["2023-01"] == pytest.approx(plain["2023-01"].sum())


def test_a_single_span_has_an_interval():
    table = years([1200], freq="Y-JUN").calendarize.fit("Y", **ESTIMATE).table(0.9)
    assert table["lower"].between(800, 1150).all()
    assert table["upper"].between(1250, 1800).all()


@pytest.mark.parametrize("is_frozen", [False, True])
def test_intervals_allow_for_an_indicator_with_another_season(shared, is_frozen):
    sales = pd.read_csv(shared / "data" / "truth_monthly_us_retail_sales.csv", index_col=0)
    sales = sales.set_axis(pd.PeriodIndex(sales.index, freq="M"))["2010-07":"2019-06"]
    months, options = sales["clothing_stores"], {"pattern": sales["family_clothing_stores"]}
    rows = months.groupby(months.index.asfreq("Y-JUN")).sum()
    if is_frozen:
        rows = pd.concat([rows[:-1].calendarize.to("M", incomplete="extrapolate", **options)[:"2018-09"], rows])
    table = rows.calendarize.fit("M", **options).table(0.9).query("status != 'exact'")
    assert months[table.index].between(table["lower"], table["upper"]).mean() >= 0.75


def test_frozen_months_without_an_indicator_are_no_measurements():
    benchmarks = years([1200, 1290, 1330, 1420], freq="Y-JUN")
    published = benchmarks[:3].calendarize.to("M")
    free, frozen = (
        rows.calendarize.fit("M").table()["std_error"] for rows in (benchmarks, pd.concat([published, benchmarks]))
    )
    assert_allclose(frozen[-12:], free[-12:], rtol=0.05)


@pytest.mark.parametrize(("freq", "count"), [("Y-JUN", 100), ("Q-JAN", 200)])
def test_a_series_that_is_estimated_in_stretches_keeps_its_growth_to_both_ends(freq, count):
    spans = pd.period_range("1901-06", periods=count, freq=freq)
    months = pd.period_range(f"{spans[0].start_time.year}-01", f"{spans[-1].end_time.year}-12", freq="M")
    truth = pd.Series(100 * 1.004 ** np.arange(len(months)), months)
    rows = truth.groupby(months.asfreq(freq)).sum()[spans]
    found = rows.calendarize.to("Y", method="structural", incomplete="estimate")
    np.testing.assert_allclose(found, truth.groupby(months.year).sum(), rtol=0.003)
