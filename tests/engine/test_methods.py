"""`method` by series and by column."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused

CALENDAR = pdcal.FiscalCalendar.weekly("SEP", "SAT", "last", weeks=(5, 4, 4), extra_week_in=3)
APPLE = pd.Series(
    [88293, 61137, 53265, 62900, 84310, 58015, 53809, 64040, 91819, 274515, 365817, 394328.0],
    CALENDAR.quarters(2018, 2020)[:9].append(CALENDAR.years(2020, 2022)),
)


def spans(months, first="2019-02", **columns):
    """Spans of so many months, end to end, at a rate that wobbles."""
    stops = pd.Period(first, "M") + np.cumsum(months)
    frame = pd.DataFrame({"start": stops - np.array(months), "end": stops - 1})
    return frame.assign(value=np.multiply(months, 10 + np.sin(np.arange(len(months)))), **columns)


def test_the_plain_call_does_not_take_a_holiday_quarter_for_a_trend():
    found = APPLE.calendarize.fit("Y").table().loc["2020"]
    later_quarters = 297_400  # from what Apple went on to report
    assert found["estimate"] == pytest.approx(later_quarters, rel=0.015)
    assert found["lower"] < later_quarters < found["upper"]
    assert APPLE.calendarize.to("Y", method="proportional")["2020"] < 0.9 * later_quarters


def test_a_series_of_centuries_converts():
    rows = spans([3] + [12] * 260, first="1700-01")
    assert rows.calendarize.to("Y")["value"].between(100, 140).all()


def test_each_series_and_column_of_a_panel_gets_its_own_method(monkeypatch):
    monkeypatch.setattr(pdcal.engine.fit, "KEPT_SIZE", 0)  # so that the solutions are rebuilt
    panel = pd.concat([spans([12] * 3, id="years"), spans([3] * 4 + [12] * 2, id="mixed"), spans([3] * 12, id="q")])
    panel["other"] = panel["value"] + 3
    fit = pickle.loads(pickle.dumps(panel.calendarize(by="id").fit("Y")))
    assert fit.params["method"].tolist() == ["structural"] * 2 + ["proportional"] * 4
    assert "proportional for 4; structural for 2" in fit.summary()
    for (name, column), method in fit.params["method"].items():
        alone = panel[panel["id"] == name].calendarize(values=column).fit("Y")
        assert alone.params["method"].item() == method
        together, alone = fit.table().loc[name, column], alone.table()
        assert_allclose(together[["estimate", "upper"]], alone[["estimate", "upper"]], rtol=1e-9)  # rounding


def test_a_dict_gives_each_column_its_method_and_the_others_the_default():
    frame = spans([3] * 4 + [12] * 2).assign(b=lambda own: own["value"] + 1, c=lambda own: own["value"] * 2)
    methods = {"value": "prorata", "b": pdcal.Denton(order=2)}
    fit = frame.calendarize.fit("Y", method=methods)
    assert fit.params["method"].tolist() == ["prorata", repr(methods["b"]), "structural"]
    for column in ("value", "b", "c"):
        alone = frame.calendarize(values=column).to("Y", method=methods.get(column, "auto"))
        assert_allclose(fit.estimates[column], alone, rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"method": {"valeu": "prorata"}}, ("argument", "'valeu'")),
        ({"method": {"value": "structual"}}, ("argument", "'structual'", "'structural'")),
        ({"method": "Auto"}, ("argument", "'auto'")),
        ({"nonnegative": {"valeu": True}}, ("argument", "'valeu'")),
        ({"nonnegative": {"value": "yes"}}, ("argument", "nonnegative='yes'")),
    ],
)
def test_a_wrong_entry_is_named(options, problem):
    with refused(*problem):
        spans([12, 12]).calendarize.to("Y", **options)


@pytest.mark.parametrize(
    ("method", "advice"),
    [
        ("degree_days", ("argument", "method=pdcal.DegreeDays")),
        (pdcal.DegreeDays, ("argument", "method=pdcal.DegreeDays")),
        ("Chow-Lin", ("argument", "method='Chow-Lin'")),
        ("denton", ("argument", "method='denton'")),
        ("best", ("argument", "'prorata'")),
    ],
)
def test_an_unknown_method_points_to_the_classes(method, advice):
    with refused(*advice):
        pd.Series([1.0, 2], pd.period_range("2022", periods=2, freq="Y")).calendarize.to("Q", method=method)
