import runpy
from pathlib import Path

import numpy as np
import pytest

from pdcal import SeasonalPattern
from tests.expect import refused


def test_the_file_is_what_the_script_makes(shared):
    made = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "ready_seasons.py"))["learn"](shared / "data")
    assert SeasonalPattern.names() == made.index.tolist()
    kept = np.array([SeasonalPattern.named(name).factors for name in made.index])
    assert kept == pytest.approx(made.to_numpy(), abs=5.1e-5)  # the file has four decimals


def test_every_season_has_twelve_positive_factors_with_a_mean_of_one():
    factors = np.array([SeasonalPattern.named(name).factors for name in SeasonalPattern.names()])
    assert factors.shape[1] == 12
    assert factors.min() > 0
    assert factors.mean(axis=1) == pytest.approx(1, abs=5e-5)  # the file has four decimals


def test_clothes_peak_at_christmas_and_gas_in_january():
    assert np.argmax(SeasonalPattern.named("US retail: clothing stores").factors) == 11
    assert np.argmax(SeasonalPattern.named("US residential gas: Ohio").factors) == 0


def test_letter_case_does_not_matter():
    assert SeasonalPattern.named("us RESIDENTIAL gas: ohio") == SeasonalPattern.named("US residential gas: Ohio")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("US residential gas: Ohoi", "gas: Ohio"), ("ohio", "gas: Ohio"), ("US retail: shoe", "retail: shoe stores")],
)
def test_an_unknown_name_gets_the_nearest(typed, offered):
    with refused("argument", offered):
        SeasonalPattern.named(typed)
