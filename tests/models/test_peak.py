"""`kind="peak"`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.analyst import dated
from tests.expect import refused

BILLS = dated(
    ("2024-01-01", "2024-01-20", 50.0),
    ("2024-01-21", "2024-02-19", 40.0),
    ("2024-02-20", "2024-03-31", 70.0),
    ("2024-05-01", "2024-05-31", 30.0),
).rename(columns={"value": "kw"})


def test_the_largest_among_the_spans_that_touch_a_period():
    fit = BILLS.calendarize(values="kw", kind="peak").fit("M")
    assert_allclose(fit.estimates, [50, 70, 70, np.nan, 30])
    assert fit.table()["status"].tolist() == ["exact", "interpolated", "interpolated", "extrapolated", "exact"]
    assert fit.table()["std_error"].isna().tolist() == [False, True, True, True, False]
    assert fit.params["method"].item() == "peak"
    assert BILLS.calendarize(values="kw", kind="peak").to("Y", incomplete="partial").item() == 70
    assert BILLS.calendarize(values="kw", kind="peak").to("M", incomplete="estimate")["2024-04"] == 70
    assert_allclose((fit.weights() @ BILLS["kw"]), fit.estimates, rtol=1e-9)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")  # of dates that nearly meet
@pytest.mark.parametrize("seed", range(10))
def test_against_a_search_by_hand_with_overlapping_rows(seed):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.choice(300, 12, replace=False), "D")
    table = pd.DataFrame({"start": start, "end": start + pd.to_timedelta(rng.integers(9, 90, 12), "D")})
    table = table.assign(kw=rng.normal(0, 9, 12), meter=rng.integers(0, 2, 12))
    found = table.calendarize(values="kw", by="meter", kind="peak").to("M", incomplete="partial")
    for (meter, month), peak in found.items():
        own = table[(table["meter"] == meter) & (table["start"] <= month.end_time) & (table["end"] >= month.start_time)]
        assert peak == pytest.approx(own["kw"].max(), nan_ok=True)


def test_a_peak_beside_a_flow_takes_no_method_pattern_or_forecast():
    table = BILLS[:3].assign(kwh=[200.0, 300, 410])
    options = {"method": "log", "pattern": pdcal.DailyPattern.business_days(), "forecast": "trend", "nonnegative": True}
    found = table.assign(kw=[-5.0, 0, 7]).calendarize(kind={"kw": "peak"}).to("M", **options)
    assert found["kw"].tolist() == [0, 7, 7]
    assert_allclose(found["kwh"], table.calendarize(values="kwh").to("M", **options))


def test_restated_reversed_and_rival_peaks():
    month = "2024-01-01", "2024-01-31"
    rows = dated((*month, 90.0, 1), (*month, 60.0, 2))
    assert rows.calendarize(values="value", kind="peak", vintage="filed").to("M").item() == 60
    ledger = dated((*month, 90.0), (*month, -90.0), (*month, 58.0))
    assert ledger.calendarize(values="value", kind="peak", overlap="add").to("M").item() == 58
    with refused("rival_values", "90", "60"):
        rows.calendarize(values="value", kind="peak").to("M")


def test_peaks_do_not_add_up():
    table = pd.concat({"a": BILLS, "b": BILLS, "site": BILLS}, names=["meter", None]).assign(other=1.0)
    described = table.calendarize(by="meter", kind="peak")
    assert described.to("M", totals={"meter": "site"}).equals(described.to("M"))
    with refused("argument", "'kw >= other'"):
        described.to("M", identities="kw >= other")
    with refused("argument", "values="):
        described.backtest()


def test_what_a_fit_shows(tmp_path):
    fit = BILLS.calendarize(values="kw", kind="peak").fit("M", incomplete="estimate")
    lines = fit.explain()
    assert lines["row"].tolist() == [0, 1, 1, 2, 2, None, 3]
    assert lines.groupby("period")["amount"].sum().tolist() == fit.estimates.tolist()
    assert fit.plot(view="totals").get_ylabel() == "peak"
    assert max(np.nanmax(line.get_ydata()) for line in fit.plot().lines) == 70
    fit.to_excel(tmp_path / "peaks.xlsx")
    assert pd.read_excel(tmp_path / "peaks.xlsx").iloc[0].tolist()[-5:] == fit.estimates.tolist()


def test_of_a_ledgers_peaks_for_the_same_days_only_the_largest_has_a_weight():
    rows = pd.DataFrame({"start": "2024-01-01", "end": ["2024-01-31", "2024-01-31", "2024-02-29"], "kw": [55, 0, 40]})
    found = rows.calendarize(kind="peak", overlap="add").fit("M").weights()
    # The weights are numerical derivatives, good to about 1e-11.
    assert found.to_numpy().round(9).tolist() == [[1, 0, 0], [0, 0, 1]]
