"""Patterns learned from simulated data, whose true pattern is known. Tolerances are a few times the noise left."""

import pandas as pd
import pytest

from pdcal import SeasonalPattern
from tests.expect import refused, warned
from tests.patterns.learning.simulated import MONTHS, SEASON, monthly


def panel(phases, seasons=(SEASON, SEASON[::-1])):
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
    return pd.concat(frames, ignore_index=True)


def peers(phases, seasons=(SEASON, SEASON[::-1])):
    return panel(phases, seasons).calendarize(by=["industry", "firm"])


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
    with refused("argument", "'a'"):
        peers([1, 1, 1]).seasonal_pattern(within="industry")
    with warned("two_phases"):
        assert isinstance(peers([0, 1], [SEASON]).seasonal_pattern(), SeasonalPattern)
    with refused("argument", "within='sector'", "by="):
        peers([0, 1, 2]).seasonal_pattern(within="sector")


@pytest.mark.parametrize("frequency", ["Q-JAN", "Q-AUG", "Q-DEC"])
def test_the_advice_for_one_companys_quarters_gives_its_season(frequency):
    quarters = pd.Series([80.0, 100, 100, 160] * 3, pd.period_range("2020Q1", periods=12, freq=frequency))
    with refused("argument", "'M'"):
        quarters.calendarize().seasonal_pattern()
    if frequency != "Q-DEC":
        with refused("argument", "'M'"):
            SeasonalPattern.fit(quarters)
    season = SeasonalPattern.fit(quarters.calendarize.to("M"))
    year = pd.Series([440.0], pd.period_range("2024", periods=1, freq=frequency.replace("Q", "Y")))
    assert year.calendarize.to(frequency, pattern=season).tolist() == pytest.approx([80, 100, 100, 160], rel=0.05)
