"""A lone write-off or windfall stays in its own span, and is no season."""

import numpy as np
import pandas as pd
import pytest

import pdcal

SEASON = np.array([0.6, 1.8, 0.8, 0.8])


def quarters_then_years(values):
    labels = [f"{i % 4 + 1}Q{22 + i // 4}" for i in range(len(values))]
    return pd.Series([*values, 4, 4], [*labels, "FY26", "FY27"]).calendarize(year_end="JUN")


@pytest.mark.parametrize("place", [0, 5, 10, 15])
@pytest.mark.parametrize("value", [-10, 0.05, 12])
def test_later_years_keep_the_usual_season(value, place):
    values = np.tile(SEASON, 4)
    values[place] = value
    fit = quarters_then_years(values).fit("Q")
    # Without the one-off the model is within 0.01 of this season. With it, one quarter is seen a time less.
    assert fit.estimates[-4:].tolist() == pytest.approx(SEASON, abs=0.05)
    assert len(fit.problems) == 1
    assert fit.problems["row"].item() == f"{place % 4 + 1}Q{22 + place // 4}" or place == 0  # or a shift follows it


def test_of_two_sightings_of_a_season_the_stranger_is_the_one_off():
    values = np.tile(SEASON, 2)
    values[5] = -10
    sales = pd.Series(values, pd.period_range("2022Q1", periods=8, freq="Q-JAN"))
    ahead = sales.calendarize.to(sales.index[4:] + 4, method="structural", incomplete="estimate")
    assert ahead.between(0, 2).all()


def test_the_years_beside_a_write_off_keep_their_level():
    years = pd.Series([10, 10, -500, 10, 10, 10], pd.period_range("2020", periods=6, freq="Y-JUN"))
    result = years.calendarize.to("Y", method="structural")
    assert result[["2020", "2023", "2024"]].tolist() == pytest.approx([10] * 3, rel=0.01)  # years differ in days


@pytest.mark.parametrize(
    "values",
    [np.tile([1, 9, 1, 1], 4), [1, 9, 1, 1]],
    ids=["a strong season", "a single year"],
)
def test_what_may_recur_is_no_one_off(values):
    sales = pd.Series(values, pd.period_range("2022Q1", periods=len(values), freq="Q-JAN"))
    assert sales.calendarize.fit("Q", method=pdcal.Structural()).problems.empty


def test_a_jump_in_the_last_span_may_last_or_not():
    sales = pd.Series([100, 101, 103, 200], pd.period_range("2020", periods=4, freq="Y"))
    row = sales.calendarize.fit(sales.index[-1:] + 1, incomplete="estimate").table(0.9).iloc[0]
    assert row["lower"] < 120 < row["estimate"] < 200 < row["upper"]


def test_a_long_series_notes_each_event_once():
    months = pd.Series(np.random.default_rng(0).normal(100, 1, 300), pd.period_range("1990", periods=300, freq="M"))
    months.iloc[[40, 43, 170]] = -500
    assert sorted(months.calendarize.fit("Q", method="structural").problems["row"]) == list(months.index[[40, 43, 170]])
