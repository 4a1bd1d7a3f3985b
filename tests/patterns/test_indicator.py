import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal

import pdcal
from tests.cases import table, years
from tests.expect import refused

MONTHS = pd.period_range("2019-01", "2023-12", freq="M")
FACTORS = np.array([70, 65, 80, 90, 100, 105, 100, 100, 95, 105, 125, 165.0])
MONTHLY = pd.Series(np.tile(FACTORS, 5), MONTHS)
SALES = years([1200.0, 1500.0, 1320.0])


@pytest.mark.parametrize(
    "pattern",
    [
        pdcal.SeasonalPattern(FACTORS),
        pdcal.SeasonalPattern(pd.Series(FACTORS, range(1, 13))[::-1]),
        pdcal.SeasonalPattern(dict(sorted(zip(MONTHS[:12].strftime("%b"), FACTORS, strict=True)))),
        MONTHLY.to_timestamp(),
        MONTHLY.set_axis(pd.date_range("2019-01-31", periods=60, freq="ME"))[::-1],
        MONTHLY.set_axis(MONTHS.astype(str)),
        pdcal.SeasonalPattern(FACTORS**0.5) * MONTHLY**0.5,
        MONTHLY**0.5 * pdcal.SeasonalPattern(FACTORS**0.5),
    ],
)
def test_every_form_of_one_monthly_pattern(pattern):
    assert_series_equal(SALES.calendarize.to("M", pattern=pattern), SALES.calendarize.to("M", pattern=MONTHLY))


@pytest.mark.parametrize("layout", ["%Y-M%m", "%YQ%q", "Q%q %Y"])
def test_labels_of_an_indicator_are_the_calendars_beside_calendar_years(layout):
    known = MONTHLY.groupby(MONTHS.asfreq("Q")).sum() if "%q" in layout else MONTHLY
    described = pd.Series({"2020": 2400.0, "2021": 2400.0}).calendarize(year_end="DEC")
    result = described.to(known.index.freqstr, pattern=known.set_axis(known.index.strftime(layout)))
    assert_allclose(result, 2 * known["2020":"2021"])


def test_an_indicator_may_have_its_periods_across_or_a_level_that_is_no_key():
    weights = {"a": MONTHLY, "b": 200 - MONTHLY}
    panel = pd.concat({key: years([own.iloc[:12].sum()] * 3) for key, own in weights.items()}, names=["region"])
    long = pd.concat(weights, names=["region", "month"])
    for pattern in (long.unstack().rename(columns=str), pd.concat({"M": long}, names=["FREQ"])):
        expected = pd.concat([own["2019-04":"2022-03"] for own in weights.values()])
        assert_allclose(panel.calendarize.to("M", pattern=pattern), expected)


def test_a_period_that_heads_two_columns_of_an_indicator_is_refused():
    wide = MONTHLY.rename(str).to_frame("a").T.rename_axis("region")
    with pytest.raises(pdcal.CalendarizeError, match="more than one value for 2020-01-01"):
        pd.concat({"a": SALES}, names=["region"]).calendarize.to("M", pattern=wide[[*wide, "2020-01"]])


def test_values_in_proportion_to_the_pattern_give_the_pattern_back():
    assert_allclose(years([2400.0] * 3).calendarize.to("M", pattern=MONTHLY), 2 * MONTHLY["2019-04":"2022-03"])


def test_a_coarser_pattern_is_spread_over_its_days_for_a_flow_and_repeated_for_a_level():
    year = years([1200.0], "2021", "Y")
    assert_allclose(year.calendarize.to("D", pattern=MONTHLY)["2021-02-01":"2021-02-28"], 65 / 28)
    days = year.calendarize(kind="mean").to("D", pattern=MONTHLY)
    assert days["2021-02-10"] / days["2021-01-10"] == pytest.approx(65 / 70)


def test_a_weekly_pattern_need_not_nest_in_the_spans():
    weeks = pd.Series([7.0, 14, 7, 7, 28, 7], pd.period_range("2023-12-31", periods=6, freq="W-SAT"))
    days = table(("2024-01-01", "2024-01-31", 50.0)).calendarize.to("D", pattern=weeks)["value"]
    assert_allclose(days, [1] * 6 + [2] * 7 + [1] * 14 + [4] * 4)


def test_a_finer_pattern_is_added_up_to_a_named_grid():
    daily = pdcal.SeasonalPattern(FACTORS).to_series("2019", "2023")
    assert_series_equal(SALES.calendarize.to("M", pattern=daily, grid="M"), SALES.calendarize.to("M", pattern=MONTHLY))


def test_each_series_and_each_column_may_have_its_own_pattern():
    other = MONTHLY.max() + 5 - MONTHLY
    expected = {"a": SALES.calendarize.to("M", pattern=MONTHLY), "b": SALES.calendarize.to("M", pattern=other)}
    panel = pd.concat({("a", 1): SALES, ("b", 1): SALES, ("b", 2): SALES}, names=["industry", "firm", "fy"])
    result = panel.calendarize.to("M", pattern=pd.concat({"b": other, "a": MONTHLY}, names=["industry", None]))
    wide = pd.DataFrame({"a": SALES, "b": SALES, "c": SALES}).calendarize.to("M", pattern={"a": MONTHLY, "b": other})
    for key in "ab":
        assert_allclose(result[key, 1], expected[key])
        assert_allclose(wide[key], expected[key])
    assert_allclose(wide["c"], SALES.calendarize.to("M"))


def test_a_series_without_its_own_pattern_is_named():
    panel = pd.concat({"a": SALES, "b": SALES}, names=["firm", "fy"])
    with refused("pattern_too_short", "firm='b'", "2019-04-01"):
        panel.calendarize.to("M", pattern=pd.concat({"a": MONTHLY}))
    with refused("argument", "'state'", "'firm'"):
        panel.calendarize.to("M", pattern=pd.concat({"a": MONTHLY}, names=["state", None]))


@pytest.mark.parametrize(
    ("pattern", "problem"),
    [
        (MONTHLY[:"2021-10"], ("pattern_too_short", "2021-11-01")),
        (MONTHLY.drop(MONTHS[17]).to_timestamp(), ("pattern_too_short", "2020-06-01")),
        (MONTHLY.where(MONTHS != "2020-06"), ("pattern_too_short", "2020-06-01")),
        (pd.Series(1.0, pd.bdate_range("2019", "2023")), ("pattern_too_short", "2019-04-06")),
        (pd.Series(1.0, pd.bdate_range("2019", "2023").to_numpy()), ("pattern_too_short", "2019-04-06")),
        (MONTHLY.where(MONTHS < "2021-04", 0), ("value_on_closed_days", "row 2022")),
        (MONTHLY.where(MONTHS != "2020-06", np.inf), ("argument", "2020-06-01")),
        (pd.concat([MONTHLY, MONTHLY]), ("argument", "2019-01-01")),
        (pd.Series(FACTORS), ("argument", "SeasonalPattern")),
        (list(FACTORS), ("argument", "SeasonalPattern")),
        ({"profit": MONTHLY}, ("argument", "'profit'")),
    ],
)
def test_a_pattern_that_cannot_serve_says_why(pattern, problem):
    with refused(*problem):
        SALES.calendarize.to("Y", pattern=pattern)


def test_a_pattern_is_needed_only_where_there_are_spans_or_results():
    assert len(SALES.calendarize.to("Y", pattern=MONTHLY["2019-04":"2022-03"])) == 2


@pytest.mark.parametrize("method", ["proportional", "log", "prorata", pdcal.Denton(rho=0.9)], ids=str)
def test_the_result_is_exactly_zero_where_the_pattern_is(method):
    pattern = MONTHLY.where(MONTHS.month != 8, 0)
    assert SALES.calendarize.to("M", pattern=pattern, method=method)[lambda s: s.index.month == 8].tolist() == [0] * 3
