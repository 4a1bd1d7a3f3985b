"""A column as another's pattern."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal

DAYS = pd.date_range("2023-01-01", "2024-03-31")
COLD = pd.Series(np.maximum(12 * np.cos(DAYS.day_of_year / 58) + 4, 0), DAYS, name="cold")
FOLLOW = {"cost": "kwh"}


def bills(offset=0, price=0.2):
    use = (2 + 0.5 * COLD + np.sin(np.arange(len(DAYS)) / 20))[offset : offset + 420].resample("60D").sum()
    table = pd.DataFrame({"start": use.index, "end": use.index + pd.Timedelta(days=59), "kwh": use.to_numpy()})
    return table.assign(cost=price * table["kwh"])


@pytest.mark.parametrize("method", ["auto", "prorata", pdcal.Regression(COLD), {"kwh": "log"}])
def test_cost_at_one_price_follows_use(method, monkeypatch):
    monkeypatch.setattr(pdcal.engine.conversion, "KEPT_SIZE", 0)
    table = pd.concat({"a": bills(), "b": bills(17)}, names=["meter", None])
    fit = pickle.loads(pickle.dumps(table.calendarize(by="meter").fit("M", method=method, pattern=FOLLOW)))
    assert_allclose(fit.estimates["cost"], 0.2 * fit.estimates["kwh"], rtol=1e-10)
    assert_allclose(fit.interpolated["cost"], 0.2 * fit.interpolated["kwh"], rtol=1e-10)
    assert "the column 'kwh'" in fit.summary()


def test_it_is_the_same_as_passing_the_converted_days_by_hand():
    table, shop = bills(price=np.linspace(0.2, 0.3, 7)), pdcal.DailyPattern([1, 1, 1, 1, 1, 0.5, 0])
    use = table.calendarize(values="kwh").fit("M", pattern=shop).interpolated
    expected = table.calendarize(values="cost").to("M", pattern=use)
    assert_allclose(table.calendarize.to("M", pattern={"kwh": shop, "cost": "kwh"})["cost"], expected, rtol=1e-10)


def test_a_standing_charge_with_no_use_is_kept():
    table = bills().assign(kwh=lambda own: own["kwh"].mask(own.index == 3, 0))
    days = table.calendarize.to("D", pattern=FOLLOW)
    assert_allclose(days["cost"].to_numpy().reshape(7, 60).sum(axis=1), table["cost"], rtol=1e-10)
    assert_allclose(days["cost"].iloc[180:240], table["cost"][3] / 60, rtol=1e-9)


def test_refusals():
    for pattern, message in (
        ({"cost": "kwhh"}, "may also name a column"),
        ({"cost": "kwh", "kwh": "cost"}, "itself follows"),
    ):
        with pytest.raises(pdcal.CalendarizeError, match=message):
            bills().calendarize.to("M", pattern=pattern)
    with pytest.raises(pdcal.CalendarizeError, match="a column, and a key"):
        bills().assign(unit="kwh").calendarize(by="unit").to("M", pattern=FOLLOW)
    with pytest.raises(pdcal.CalendarizeError, match="column 'cost'.*'kwh', which has no result for some of its days"):
        bills().assign(kwh=lambda own: own["kwh"].mask(own.index == 0)).calendarize.to("M", pattern=FOLLOW)
