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
    assert "one-off" in fit.problems["reason"].item()


def test_of_two_sightings_of_a_season_the_stranger_is_the_one_off():
    values = np.tile(SEASON, 2)
    values[5] = -10
    sales = pd.Series(values, pd.period_range("2022Q1", periods=8, freq="Q-JAN"))
    assert sales.calendarize.fit("Q", method="structural").problems["row"].tolist() == [sales.index[5]]


def test_the_years_beside_a_write_off_keep_their_level():
    years = pd.Series([10, 10, -500, 10, 10, 10], pd.period_range("2020", periods=6, freq="Y-JUN"))
    result = years.calendarize.to("Y", method="structural")
    assert result[["2020", "2023", "2024"]].tolist() == pytest.approx([10] * 3, rel=0.01)  # years differ in days


@pytest.mark.parametrize(
    "values",
    [np.tile([1, 9, 1, 1], 4), np.repeat([1, 3], 8), np.append(np.ones(15), 3), [1, 9, 1, 1]],
    ids=["a strong season", "a new level", "a last span", "a single year"],
)
def test_what_may_recur_is_no_one_off(values):
    sales = pd.Series(values, pd.period_range("2022Q1", periods=len(values), freq="Q-JAN"))
    assert sales.calendarize.fit("Q", method=pdcal.Structural()).problems.empty
