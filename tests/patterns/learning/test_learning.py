"""Patterns learned from simulated data, whose true pattern is known. Tolerances are a few times the noise left."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal import DailyPattern, SeasonalPattern

SEASON = np.array([70, 65, 80, 90, 100, 105, 100, 100, 95, 105, 125, 165]) / 100
MONTHS = pd.period_range("2010-01", periods=72, freq="M")


def monthly(season=SEASON, growth=1.01, noise=0.005, seed=0):
    wobble = np.random.default_rng(seed).lognormal(0, noise, 72)
    return pd.Series(np.tile(season, 6) * 500 * growth ** np.arange(72) * wobble, MONTHS)


def test_seasonal_factors_are_found_through_growth_outliers_and_holes():
    history = monthly()
    history.iloc[[30, 63]] *= [0.2, 3]
    history.iloc[[7, 40]] = np.nan
    assert_allclose(SeasonalPattern.fit(history).factors, SEASON, rtol=0.02)
    assert_allclose(SeasonalPattern.fit(monthly().to_timestamp()[5:29]).factors, SEASON, rtol=0.025)


def test_closed_months_quarters_and_pooled_columns():
    closed = SEASON * (np.arange(12) != 7)
    assert_allclose(SeasonalPattern.fit(monthly(closed)).factors, closed / closed.mean(), rtol=0.015)
    quarters = pd.DataFrame({i: monthly(seed=i).groupby(MONTHS.asfreq("Q")).sum() * 10**i for i in range(3)})
    assert_allclose(SeasonalPattern.fit(quarters).factors, SEASON.reshape(4, 3).mean(axis=1), rtol=0.01)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (monthly()[:20], "two years"),
        (monthly() - 600, "negative for 2010-01-01"),
        (monthly().set_axis(pd.period_range("2010", periods=72, freq="Q-JAN")), "calendar months.*seasonal_pattern"),
        ([1, 2, 3], "indexed by time"),
    ],
)
def test_history_that_cannot_give_seasonal_factors(history, message):
    with pytest.raises(pdcal.CalendarizeError, match=message):
        SeasonalPattern.fit(history)


def test_a_daily_pattern_is_learned_for_years_that_it_has_not_seen():
    events = {"Thanksgiving": {0: 0, 1: 400}, "Easter": {-1: 240}}
    true = DailyPattern([60, 80, 100, 120, 180, 160, 0], "US", 0.5, events=events) * SeasonalPattern(
        SEASON**0.3, per_day=True
    )
    history, rng = true.to_series("2013", "2016"), np.random.default_rng(0)
    history *= 1.0003 ** np.arange(len(history)) * rng.lognormal(0, 0.01, len(history))
    history.iloc[rng.choice(len(history), 15)] *= np.resize([0, 0.1, 8], 15)
    learned = pickle.loads(pickle.dumps(DailyPattern.fit(history, holidays="US")))
    ours, expected = (days / days.sum() for days in (learned.to_series("2019", "2019"), true.to_series("2019", "2019")))
    assert ((ours == 0) == (expected == 0)).all()
    misses = (ours / expected - 1).abs().dropna()
    assert misses.median() < 0.005
    assert misses[["2019-11-29", "2019-04-20", "2019-05-27", "2019-07-04"]].max() < 0.15  # shrunk, from four cases each
    assert "Thanksgiving Day: 0.00 of a usual day" in repr(learned)
    around_easter = repr(learned).partition("Palm Sunday: ")[2].splitlines()[0].split()
    assert float(around_easter[6]) == pytest.approx(240 / 160, rel=0.15)
    assert isinstance(learned, DailyPattern)
    with pytest.raises(pdcal.CalendarizeError, match="ax='2019' is not matplotlib axes"):
        learned.plot("2019")


@pytest.mark.parametrize(
    ("history", "message"),
    [(monthly(), "single days"), (pd.Series(1.0, pd.bdate_range("2020", "2021")), "four Saturdays.*0 for closed")],
)
def test_history_that_cannot_give_a_daily_pattern(history, message):
    with pytest.raises(pdcal.CalendarizeError, match=message):
        DailyPattern.fit(history)


def peers(phases, seasons=(SEASON, SEASON[::-1])):
    frames = []
    for industry, season in zip("ab", seasons, strict=False):
        for firm, phase in enumerate(phases):
            totals = monthly(season, 1 + firm / 300, seed=firm).rolling(3).sum()[2 + phase :: 3] * (firm + 1)
            frames.append(
                pd.DataFrame(
                    {
                        "start": totals.index - 2,
                        "end": totals.index,
                        "v": totals.to_numpy(),
                        "industry": industry,
                        "firm": firm,
                    }
                )
            )
    return pd.concat(frames, ignore_index=True).calendarize(by=["industry", "firm"])


def test_peers_with_different_year_ends_give_each_industry_its_pattern():
    panel = peers([0, 1, 2, 0, 1, 2])
    pattern = panel.seasonal_pattern(within="industry")
    assert pattern.factors.index.tolist() == ["a", "b"]
    assert pattern["b"].factors == tuple(pattern.factors.loc["b"])
    truth = monthly(SEASON[::-1], 1 + 1 / 300, seed=1).groupby(MONTHS.asfreq("Q")).sum() * 2

    def error(**options):
        return (panel.to("Q", **options).loc[("b", 1), "v"] / truth - 1).abs().mean()

    assert error(pattern=pattern) < 0.02 < 0.05 < error()
    assert len(pattern.plot().lines) == 2


def test_peers_that_cannot_identify_a_pattern_say_so():
    with pytest.raises(pdcal.CalendarizeError, match="peers in 'a' cannot identify.*different months"):
        peers([1, 1, 1]).seasonal_pattern(within="industry")
    with pytest.warns(pdcal.CalendarizeWarning, match="only two of the three"):
        assert isinstance(peers([0, 1], [SEASON]).seasonal_pattern(), SeasonalPattern)
    with pytest.raises(pdcal.CalendarizeError, match="within='sector'.*by="):
        peers([0, 1, 2]).seasonal_pattern(within="sector")
