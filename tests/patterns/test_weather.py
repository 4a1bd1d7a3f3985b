"""Temperatures as they come."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.patterns.temperature import read_temperature
from tests.expect import refused, warned
from tests.meters import DAYS, TEMPERATURE, bills_of, daily_use

BILLS = bills_of(daily_use())


def days_of(given):
    return read_temperature(given).to_series(DAYS[0], DAYS[-1])


def fit(temperature, bills=BILLS, target="M", **options):
    by = ["meter", "station"] if "meter" in bills else None
    return bills.calendarize(values="kwh", by=by).fit(target, method=pdcal.DegreeDays(temperature), **options)


def hourly(zone=None):
    hours = pd.date_range(DAYS[0], DAYS[-1] + pd.Timedelta(hours=23), freq="h", tz=zone)
    day = hours.tz_localize(None).normalize()
    swing = pd.Series(5 * np.sin(hours.hour / 3.8), hours)
    return TEMPERATURE.reindex(day).set_axis(hours) + swing - swing.groupby(day).transform("mean")


@pytest.mark.parametrize(
    "written",
    [
        lambda: TEMPERATURE.to_period("D"),
        lambda: TEMPERATURE.set_axis(DAYS.strftime("%Y-%m-%d")),
        lambda: TEMPERATURE.set_axis(DAYS + pd.Timedelta(hours=21)).sample(frac=1, random_state=0),
        lambda: TEMPERATURE.to_frame("mean"),
        lambda: TEMPERATURE.astype("Float64"),
        hourly,
        lambda: hourly("Australia/Sydney"),
        lambda: hourly().to_period("h"),
        lambda: hourly().set_axis(hourly().index.strftime("%Y-%m-%d %H:%M")),
    ],
)
def test_each_form_gives_the_daily_means(written):
    assert_allclose(days_of(written()), TEMPERATURE, atol=1e-12)


@pytest.mark.parametrize("months", [TEMPERATURE.resample("MS").mean(), TEMPERATURE.resample("ME").mean().to_period()])
def test_monthly_means_are_means(months):
    assert_allclose(days_of(months).resample("MS").mean(), months, atol=1e-10)
    truth = daily_use().groupby(DAYS.to_period("M")).sum()
    with_weather, by_days = fit(months).estimates, BILLS.calendarize(values="kwh").to("M", method="prorata")
    assert (with_weather - truth).abs().mean() < (by_days - truth).abs().mean()


def test_a_few_missing_days_are_filled_and_reported():
    holes = TEMPERATURE.drop(DAYS[100:103]).mask(lambda own: own.index == DAYS[400])
    assert_allclose(days_of(holes), holes.reindex(DAYS).interpolate())
    with warned("temperatures_filled", "2021-04-11", "2021-04-13"):
        assert fit(holes).problems["action"].tolist() == ["kept"]


def test_a_day_with_only_its_night_counts_as_missing():
    readings = hourly()
    found = days_of(readings.drop(readings["2022-07-01 04:00":"2022-07-01 23:00"].index))
    assert found["2022-07-01"] == pytest.approx(TEMPERATURE[["2022-06-30", "2022-07-02"]].mean())


@pytest.mark.parametrize(
    ("temperature", "days"),
    [
        (TEMPERATURE.drop(DAYS[100:120]), "2021-04-11 to 2021-04-30"),
        (TEMPERATURE[:"2023-10"], "2023-11-01 to 2023-12-31"),
    ],
)
def test_a_longer_hole_is_an_error_that_names_its_dates(temperature, days):
    with refused("hole_in_temperatures", days):
        fit(temperature)


def test_weather_may_end_on_the_last_bills_day():
    assert fit(TEMPERATURE).problems.empty
    use = daily_use()[:"2023-12-05"]
    with warned("temperatures_filled", "26"):
        december = fit(TEMPERATURE[: use.index[-1]], bills_of(use), incomplete="estimate").estimates["2023-12"]
    assert december == pytest.approx(daily_use()["2023-12"].sum(), rel=0.15)  # the month's own spells are unknown


@pytest.mark.parametrize("form", ["series", "frame", "dict"])
def test_a_station_for_each_key(form):
    stations = pd.DataFrame({"north": TEMPERATURE - 4, "south": TEMPERATURE[::-1].set_axis(DAYS)}).rename_axis(
        columns="station"
    )
    bills = pd.concat(bills_of(daily_use(stations[name]), meter=f"{name} 1", station=name) for name in stations)
    given = {"series": stations.unstack(), "frame": stations, "dict": dict(stations.items())}[form]
    by = "station" if form == "dict" else ["meter", "station"]
    found = bills.calendarize(values="kwh", by=by).to("M", method=pdcal.DegreeDays(given))
    for name in stations:
        alone = fit(stations[name], bills[bills["station"] == name].drop(columns="meter")).estimates
        assert_allclose(found.xs(name, level="station"), alone, rtol=1e-9)
    with refused("no_station", "station='south'"):
        fit(stations.unstack()[["north"]], bills)


@pytest.mark.parametrize(
    ("given", "problem"),
    [([1, 2], ("argument", "has no dates")), (pd.Series([1.0, 2]), ("argument", "no dates in its index"))],
)
def test_what_has_no_dates_is_refused(given, problem):
    with refused(*problem):
        read_temperature(given)


def test_unnamed_stations_go_with_the_key_that_holds_their_labels():
    stations = pd.DataFrame({"north": TEMPERATURE, "south": TEMPERATURE[::-1].to_numpy()})
    bills = pd.concat([BILLS.assign(meter="a", station="south"), BILLS.assign(meter="b", station="north")])
    expected = fit(stations["south"]).estimates.tolist() + fit(stations["north"]).estimates.tolist()
    for given in (stations, dict(stations.items())):
        assert_allclose(fit(given, bills).estimates, expected, rtol=1e-9)
    with refused("argument", "'meter'", "'station'"):
        fit(stations, bills.assign(meter="north"))
    with refused("no_station"):
        fit(stations, bills.assign(station="east"))


@pytest.mark.parametrize("as_text", [False, True])
def test_dates_left_in_a_column_are_to_be_made_the_index(as_text):
    frame = pd.DataFrame({"date": DAYS.astype(str) if as_text else DAYS, "mean": TEMPERATURE.to_numpy()})
    with refused("argument", "'date'"):
        pdcal.DegreeDays(frame)
    assert_allclose(days_of(frame.set_index("date")), TEMPERATURE)
