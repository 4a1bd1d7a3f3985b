"""Patterns learned from simulated data, whose true pattern is known. Tolerances are a few times the noise left."""

import pickle

import numpy as np
import pandas as pd
import pytest

from pdcal import DailyPattern, SeasonalPattern
from tests.expect import refused
from tests.patterns.learning.simulated import SEASON, monthly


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
    with refused("argument", "ax='2019'"):
        learned.plot("2019")


@pytest.mark.parametrize(
    ("history", "problem"),
    [
        (monthly(), ("argument", "single days")),
        (pd.Series(1.0, pd.bdate_range("2020", "2021")), ("argument", "four Saturdays")),
    ],
)
def test_history_that_cannot_give_a_daily_pattern(history, problem):
    with refused(*problem):
        DailyPattern.fit(history)
