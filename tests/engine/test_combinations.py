"""Every method works with keys, kinds, gaps and any target, or says why it cannot."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused

MONTHS = pd.period_range("2013-01", "2022-12", freq="M")
METHODS = {
    **{name: name for name in ("proportional", "additive", "log", "growth", "prorata", "nearest", "structural")},
    "second differences": pdcal.Denton(order=2),
    "ar1": pdcal.Denton(rho=0.9, bias="estimate"),
    "window": pdcal.Denton(window=5),
    "unlinked": pdcal.Denton(linked=False),
    "calibrated": pdcal.Denton(power=0, bias="calibrate"),
    "log window": pdcal.LogDenton(window=5),
    "regression": pdcal.Regression(pd.Series(2 + np.sin(np.arange(len(MONTHS)) / 7), MONTHS, name="x"), rho=0.5),
    "arima": pdcal.Arima((0, 1, 1), (0, 0, 0), params=(0.3,)),
}
TARGETS = {
    "years": "Y",
    "months": "M",
    "weeks": "W-SAT",
    "fiscal years": "Y-JUN",
    "overlapping": pdcal.last_twelve_months(["2017-03-31", "2016-09-30"]),
}


def series(name, year_end, first, level):
    quarters = pd.period_range(first, periods=16, freq=f"Q-{year_end}")
    values = level * (10 + np.random.default_rng(level).normal(0, 0.2, 16).cumsum())
    frame = pd.DataFrame({"id": name, "start": quarters.start_time, "end": quarters.end_time.normalize()})
    frame = frame.assign(a=values, b=np.where(np.arange(16) == 9, np.nan, values[::-1]))
    return frame.drop(index=5)


PANEL = pd.concat([series("p", "JAN", "2016Q1", 3), series("q", "NOV", "2015Q2", 500)], ignore_index=True)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("kind", ["flow", "mean", "stock", "opening"])
@pytest.mark.parametrize("method", METHODS)
def test_a_panel_with_gaps_gives_what_each_series_gives_alone(method, kind, target):
    def convert(frame, **description):
        described = frame.calendarize(kind=kind, **description)
        return described.to(TARGETS[target], method=METHODS[method], incomplete="estimate")

    if (method, target) == ("arima", "weeks"):
        with refused("argument", "Arima"):
            convert(PANEL, by="id")
        return
    together = convert(PANEL.sample(frac=1, random_state=0), by="id")
    assert together.notna().all(axis=None)
    for name, column in ("p", "a"), ("q", "b"):
        # The iterative methods stop at about 1e-9.
        assert_allclose(together.loc[name, column], convert(PANEL[PANEL["id"] == name], values=column), rtol=1e-7)


@pytest.mark.parametrize("kind", ["flow", "mean", "stock", "opening"])
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"nearest", "unlinked"}))
def test_the_months_of_a_panel_with_gaps_give_back_its_values(method, kind):
    months = PANEL.calendarize(by="id", kind=kind).to("M", method=METHODS[method], incomplete="estimate")["a"]
    combine = {"flow": np.sum, "mean": np.mean, "stock": lambda x: x[-1], "opening": lambda x: x[0]}[kind]
    again = [combine(months.loc[row.id].loc[row.start : row.end].to_numpy()) for row in PANEL.itertuples()]
    assert_allclose(again, PANEL["a"], rtol=1e-9)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("kind", ["stock", "opening"])
def test_the_spline_on_a_panel_with_gaps_gives_what_each_series_gives_alone(kind, target):
    options = {"method": "spline", "incomplete": "estimate"}
    together = PANEL.sample(frac=1, random_state=0).calendarize(by="id", kind=kind).to(TARGETS[target], **options)
    alone = PANEL[PANEL["id"] == "q"].calendarize(values="b", kind=kind).to(TARGETS[target], **options)
    assert_allclose(together.loc["q", "b"], alone, rtol=1e-12)  # a direct solve, so only rounding differs


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("kind", ["flow", "mean"])
def test_degree_days_on_a_panel_with_gaps_give_what_each_series_gives_alone(kind, target):
    days = pd.date_range("2013", "2022-12-31")
    method = pdcal.DegreeDays(pd.Series(12 - 9 * np.cos(np.arange(len(days)) / 58), days))
    together = PANEL.calendarize(by="id", kind=kind).to(TARGETS[target], method=method, incomplete="estimate")
    alone = PANEL[PANEL["id"] == "q"].calendarize(values="b", kind=kind)
    assert_allclose(together.loc["q", "b"], alone.to(TARGETS[target], method=method, incomplete="estimate"), rtol=1e-9)
    with refused("model_takes_exact"):
        PANEL.calendarize(by="id", kind=kind, relative_error=0.1).to("M", method=method)
