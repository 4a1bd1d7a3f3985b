"""A meter whose level jumps. The use is simulated."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pdcal
from tests.meters import DAYS, TEMPERATURE, bills_of, daily_use

WEATHER = pdcal.DegreeDays(TEMPERATURE)
NOISE = np.random.default_rng(0).lognormal(0, 0.1, len(DAYS))


@pytest.mark.parametrize("factor", [1 / 30, 0.5, 3])
def test_the_line_is_that_of_the_newer_level(factor):
    use = daily_use() * NOISE * np.where(DAYS < "2022-03-11", 1, factor)
    described = bills_of(use[:"2023-09-30"]).calendarize(values="kwh")
    fit = described.fit("M", method=WEATHER)
    assert_allclose(fit.params[["base_load", "heating"]].iloc[0], [10 * factor, 3 * factor], 0.1)
    assert fit.problems["code"].tolist() == ["new_level"]
    assert abs(fit.problems["start"].item() - pd.Timestamp("2022-03-11")).days < 30
    accrued = described.accrual("2023-12-31", method=WEATHER)
    assert accrued["estimate"].item() == pytest.approx(use["2023-10":].sum(), rel=0.05)


def test_a_trend_one_wild_bill_and_an_idle_summer_are_no_shifts():
    use = daily_use() * NOISE
    meters = {
        "trend": (use * np.linspace(1, 2, len(DAYS)))["2022":],
        "wild": use.mask((DAYS >= "2023-02-05") & (DAYS < "2023-03-07"), 10 * use)["2023"],
        "idle": ((10 - TEMPERATURE).clip(lower=0) * NOISE + 0.01)["2023-01":"2023-07"],
    }
    bills = pd.concat(bills_of(own, meter=name) for name, own in meters.items())
    fit = bills.calendarize(values="kwh", by="meter").fit("M", method=WEATHER)
    assert "new_level" not in set(fit.problems["code"])


def test_the_plotted_line_is_that_of_the_newer_level():
    bills = bills_of(daily_use() * np.where(DAYS < "2022-03-11", 3, 1))
    ax = bills.calendarize(values="kwh").fit("M", method=WEATHER).plot(Figure().subplots(), view="temperature")
    temperature, use = max(ax.lines, key=lambda line: len(line.get_xdata())).get_data()
    assert_allclose(use, daily_use(pd.Series(temperature)), 0.1)
