"""Polars frames give pandas' figures, as flat frames."""

import datetime as dt
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import pdcal
import pdcal.polars
from tests.expect import refused

DAYS = pd.date_range("2021-12-01", "2024-12-31")
TEMPERATURE = pd.Series(11 - 9 * np.cos((DAYS.day_of_year.to_numpy() - 20) / 58), DAYS)
WEATHER = pl.DataFrame({"date": DAYS.date.tolist(), "celsius": TEMPERATURE.to_numpy()})


def simulated_bills(first="2022-01-10"):
    parts = []
    for meter, size in ("shop", 1), ("kiosk", 0.3):
        start = pd.date_range(first, periods=13, freq="30D")
        use = size * (5 + 2 * (14 - TEMPERATURE).clip(lower=0))
        kwh = [round(use[day:].iloc[:30].sum() * (1 + 0.02 * np.sin(at))) for at, day in enumerate(start)]
        parts.append(pd.DataFrame({"meter": meter, "start": start, "end": start + pd.Timedelta(days=29), "kwh": kwh}))
    return pd.concat(parts, ignore_index=True).assign(cost=lambda bills: 9 + 0.2 * bills["kwh"])


BILLS = simulated_bills()
FRAME = pl.from_pandas(BILLS).cast({"start": pl.Date, "end": pl.Date})


def assert_same(found, expected):
    """The same keys, days and figures, in any order of the keys."""
    expected = expected.to_frame(expected.name or "value") if isinstance(expected, pd.Series) else expected
    keys = [name for name in expected.index.names if name != "period"]
    expected = expected.reset_index()
    periods = expected.pop("period")
    expected["start"], expected["end"] = periods.dt.start_time.dt.date, periods.dt.end_time.dt.date
    order = [*keys, "start"]
    expected = pl.from_pandas(expected).cast({key: found.schema[key] for key in keys})
    assert found.columns[: len(keys) + 2] == [*keys, "start", "end"]
    assert_frame_equal(found.sort(order), expected.sort(order), check_column_order=False)


@pytest.mark.parametrize("verb", ["to_calendar_month", "to_calendar_quarter", "to_calendar_year"])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_long_table(verb, lazy):
    found = getattr((FRAME.lazy() if lazy else FRAME).calendarize(by="meter"), verb)()
    assert_same(found, getattr(BILLS.calendarize(by="meter"), verb)())


@pytest.mark.parametrize("dates", [pl.Date, pl.Datetime("ms"), pl.Datetime("ns"), pl.String, "Asia/Tokyo"])
def test_dates_of_any_type(dates):
    sides = pl.col("start", "end")
    sides = sides.cast(pl.Datetime).dt.replace_time_zone(dates) if isinstance(dates, str) else sides.cast(dates)
    assert_same(FRAME.with_columns(sides).calendarize(by="meter").to("M"), BILLS.calendarize(by="meter").to("M"))


@pytest.mark.parametrize("dtype", [pl.Categorical, pl.Enum(["shop", "unused", "kiosk"])])
def test_categories_come_back_as_they_were(dtype):
    found = FRAME.cast({"meter": dtype}).calendarize(by="meter").to("M")
    assert found.schema["meter"] == dtype
    assert_same(found.cast({"meter": pl.String}), BILLS.calendarize(by="meter").to("M"))


@pytest.mark.parametrize("dtype", [pl.Int32, pl.Float32, pl.Decimal(12, 2)])
def test_a_null_is_a_gap_and_a_gap_is_null(dtype):
    frame = FRAME.with_columns(pl.when(pl.int_range(26) != 4).then("kwh").cast(dtype))
    found = frame.calendarize(by="meter", values="kwh").to("M")
    assert found["kwh"].null_count() == 2
    assert_same(found, BILLS.assign(kwh=BILLS["kwh"].where(BILLS.index != 4)).calendarize(by="meter").to("M")["kwh"])


def test_large_integer_keys_stay_apart_beside_a_null():
    ids = [2**60, 2**60 + 1, None]
    frame = pl.DataFrame({"id": ids, "period": ["FY24"] * 3, "sales": [12, 24, 36]})
    found = frame.calendarize(by="id", year_end="DEC").to("Y")
    assert found.select("id", "sales").rows() == list(zip(ids, [12, 24, 36], strict=True))


def test_periods_across_the_columns():
    wide = {"ticker": ["A", "B"], "year_end": ["MAR", "JUN"], "FY22": [10, None], "FY23": [12, 30], "FY24": [15, 33]}
    found = pl.DataFrame(wide).calendarize(by="ticker", year_end="year_end").to("Y")
    assert_same(found, pd.DataFrame(wide).calendarize(by="ticker", year_end="year_end").to("Y"))
    assert (
        "(0, 'FY22')" in pl.DataFrame(wide).calendarize(by="ticker", year_end="year_end").fit("Y").explain().write_csv()
    )


def test_the_verbs_need_no_description_and_the_function_takes_a_frame():
    shop = FRAME.filter(meter="shop").drop("meter")
    assert_same(shop.calendarize.to_calendar_month(), BILLS[:13].calendarize.to_calendar_month())
    assert_frame_equal(pdcal.calendarize(shop).to("M"), shop.calendarize.to("M"))


def test_expressions_and_series_stand_for_columns():
    is_estimate = BILLS["start"] == "2022-04-10"
    expected = BILLS.calendarize(by="meter", estimated=is_estimate, true_up=True).to("M")
    for marks in pl.col("start") == dt.date(2022, 4, 10), pl.Series(is_estimate.tolist()):
        assert_same(FRAME.calendarize(by=["meter"], estimated=marks, true_up=True).to("M"), expected)


def test_an_expression_may_pick_several_columns():
    expected = FRAME.calendarize(by="meter").to("M")
    for values in pl.col("kwh", "cost"), pl.selectors.numeric(), [pl.col("kwh"), pl.col("cost")]:
        assert_frame_equal(FRAME.calendarize(by=pl.col("meter"), values=values).to("M"), expected)


def test_a_frame_of_indicators_may_be_as_read_csv_leaves_it():
    """Its dates are text, a key holds integers and so do its figures."""
    months = pl.DataFrame({"month": ["2024-01", "2024-02", "2024-03"] * 2, "shop": [7] * 3 + [8] * 3})
    quarters = pl.DataFrame({"shop": [7, 8], "period": "CY2024Q1", "sales": 60})
    found = quarters.calendarize(by="shop").to("M", pattern=months.with_columns(visits=pl.Series([1, 2, 3, 3, 2, 1])))
    assert found["sales"].to_list() == pytest.approx([10, 20, 30, 30, 20, 10])


def test_frames_serve_as_patterns_rates_temperatures_and_targets():
    described, expected = FRAME.calendarize(by="meter"), BILLS.calendarize(by="meter")
    for option in "pattern", "multiply_by":
        assert_same(described.to("M", **{option: WEATHER}), expected.to("M", **{option: TEMPERATURE}))
    for method in pdcal.DegreeDays, pdcal.Regression:
        assert_same(described.to("M", method=method(WEATHER.lazy())), expected.to("M", method=method(TEMPERATURE)))
    days = described.to("D", incomplete="estimate").drop("cost")
    assert_same(described.to("M", pattern=days), expected.to("M", pattern=expected.to("D")["kwh"]))
    quarters = described.to("Q")
    assert_frame_equal(described.to(quarters.select("start", "end").unique().sort("start")), quarters)


def test_all_that_a_fit_shows_is_flat():
    fit = FRAME.calendarize(by="meter").fit("M", method=pdcal.DegreeDays(WEATHER))
    expected = BILLS.calendarize(by="meter").fit("M", method=pdcal.DegreeDays(TEMPERATURE))
    later = simulated_bills("2023-03-01")
    pairs = [(getattr(fit, name), getattr(expected, name)) for name in ("estimates", "spans", "params", "interpolated")]
    pairs += [(getattr(fit, name)(), getattr(expected, name)()) for name in ("table", "total", "explain", "revisions")]
    pairs.append(
        (fit.savings(pl.from_pandas(later).calendarize(by="meter")), expected.savings(later.calendarize(by="meter")))
    )
    pairs.append(
        (FRAME.calendarize(by="meter").accrual("2023-03-01"), BILLS.calendarize(by="meter").accrual("2023-03-01"))
    )
    for found, theirs in pairs:
        assert pl.Object not in found.dtypes
        assert_allclose(found.select(pl.col(pl.Float64)).to_numpy(), theirs.select_dtypes(float))
    assert fit.table().columns[:5] == ["meter", "column", "start", "end", "estimate"]
    assert "table" in dir(fit)
    assert "to_calendar_year" in dir(FRAME.calendarize)
    assert (repr(fit), fit.problems.height) == (repr(expected), 0)
    assert fit.diagnostics(series="shop", column="kwh").residuals.height == 13


def test_an_explanation_keeps_the_days_of_periods_and_of_rows():
    lines = FRAME.calendarize(by="meter", values="kwh").fit("M").explain(series="shop", period="2022-02")
    assert lines["start"].to_list() == [dt.date(2022, 2, 1)] * 2
    assert lines["row_start"].to_list() == [dt.date(2022, 1, 10), dt.date(2022, 2, 9)]


def test_a_lone_column_of_dates_is_the_time():
    assert_same(
        WEATHER.calendarize(kind="mean").to("M"), TEMPERATURE.rename("celsius").calendarize(kind="mean").to("M")
    )


def test_no_rows_give_an_empty_frame():
    with pytest.warns(pdcal.CalendarizeWarning, match="no rows"):
        found = FRAME.clear().calendarize(by="meter").to("M")
    assert found.schema == {"meter": pl.String, "start": pl.Date, "end": pl.Date, "kwh": pl.Float64, "cost": pl.Float64}


def test_a_column_may_not_be_called_as_the_results_dates_are():
    with refused("argument", "'end'. Rename it"):
        FRAME.rename({"end": "last", "cost": "end"}).calendarize(by="meter", end="last")


def test_without_the_import_the_error_names_it():
    code = "import polars, pdcal; pdcal.calendarize(polars.DataFrame({'sales': [1]}))"
    assert (
        "Run `import pdcal.polars` first"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )


def test_without_polars_the_import_names_the_extra():
    code = "import sys; sys.modules['polars'] = None; import pdcal.polars"
    assert "pdcal[polars]" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
