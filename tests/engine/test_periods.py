"""Which periods come back, on which grid, for each kind. Pro rata makes the expected values plain arithmetic."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import pdcal
from pdcal.engine import planning
from tests.cases import table, years
from tests.expect import refused, warned

GAPPED = years([120.0, 240.0, np.nan, 360.0, 480.0])  # April 2019 to March 2024


def by_label(result):
    return pytest.approx({str(period): value for period, value in result.items()}, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"2020": 210, "2021": np.nan, "2022": np.nan, "2023": 450}),
        ({"min_coverage": 0.75}, {"2019": 120, "2020": 210, "2021": np.nan, "2022": 360, "2023": 450}),
        ({"incomplete": "partial"}, {"2019": 90, "2020": 210, "2021": 60, "2022": 270, "2023": 450, "2024": 120}),
        ({"incomplete": "estimate"}, {"2019": 120, "2020": 210, "2021": 270, "2022": 360, "2023": 450, "2024": 480}),
    ],
)
def test_incomplete_periods(options, expected):
    assert by_label(GAPPED.calendarize.to_calendar_year(method="prorata", **options)) == expected


def test_a_year_that_is_eleven_twelfths_covered_is_estimated_by_default():
    assert by_label(years([120.0], "2024", "Y-JAN").calendarize.to_calendar_year()) == {"2023": 120}


def test_a_partial_period_adds_up_the_stretches_between_its_gaps():
    frame = table(("2024-01-01", "2024-01-10", 10.0), ("2024-01-21", "2024-02-09", 60.0))
    options = {"method": "prorata", "incomplete": "partial"}
    assert by_label(frame.calendarize.to("M", **options)["value"]) == {"2024-01": 43, "2024-02": 27}
    assert frame.calendarize(kind="mean").to("M", **options)["value"].tolist() == pytest.approx([(100 + 660) / 21, 60])


def test_listed_periods_all_come_back_in_their_order():
    starts = pd.to_datetime(["2020-01-01", "2019-07-01", "2030-01-01", "2020-01-01"])
    target = pd.IntervalIndex.from_arrays(starts, starts + pd.DateOffset(years=1), closed="left")
    result = GAPPED.calendarize.to(target, method="prorata")
    assert result.index.equals(target)
    assert result.tolist() == pytest.approx([210, 150, np.nan, 210], nan_ok=True)
    panel = pd.concat({"a": GAPPED, "b": GAPPED * 2}).calendarize.to(target, method="prorata")
    assert_series_equal(panel["b"], result * 2)


@pytest.mark.parametrize(
    ("spelling", "freq"),
    [
        ("YE", "Y"),
        ("A", "Y"),
        ("YS", "Y"),
        ("YS-APR", "Y-MAR"),
        ("A-JUN", "Y-JUN"),
        ("QE", "Q"),
        ("QS-FEB", "Q-JAN"),
        ("ME", "M"),
        ("MS", "M"),
        ("W", "W-SUN"),
        ("w-sat", "W-SAT"),
        (pd.offsets.QuarterEnd(startingMonth=2), "Q-FEB"),
    ],
)
def test_every_spelling_of_a_frequency(spelling, freq):
    result = years([365.0] * 3, "2021").calendarize.to(spelling, grid="D", min_coverage=1)
    assert result.index.dtype == pd.PeriodDtype(freq)
    days = (result.index.end_time - result.index.start_time).days + 1
    assert result.tolist() == pytest.approx(days.tolist())


def test_months_weigh_the_same_on_the_monthly_grid_and_by_their_days_on_the_daily_one():
    year = years([365.0], "2023", "Y")
    assert year.calendarize.to("M").iloc[1] == pytest.approx(365 / 12)
    assert year.calendarize.to("M", grid="D").iloc[1] == pytest.approx(28)


def test_each_series_takes_its_own_grid():
    frame = table(("2023-01-01", "2023-12-31", 365.0), ("2022-12-31", "2023-12-30", 365.0)).assign(
        key=["months", "days"]
    )
    february = frame.calendarize(by="key").to("M")["value"].xs("2023-02", level="period")
    assert february.to_dict() == pytest.approx({"months": 365 / 12, "days": 28})


def test_each_column_may_have_its_own_kind():
    frame = pd.DataFrame({kind: years([12.0, 24.0], "2021") for kind in ("flow", "mean", "stock", "opening")})
    result = frame.calendarize(kind={kind: kind for kind in list(frame)[1:]}).to("Q", method="prorata")
    assert result.loc["2020Q2"].tolist() == pytest.approx([3, 12, np.nan, 12], nan_ok=True)
    # A level moves in a straight line: both days lie 9 of 12 months on from the first report.
    result = frame.calendarize(kind={"mean": "flow", "stock": "stock", "opening": "opening"}).to_calendar_year()
    assert result.loc["2021", ["stock", "opening"]].tolist() == pytest.approx([21, 21])


def test_a_stock_is_covered_only_between_reported_levels_and_not_across_a_missing_one():
    result = GAPPED.calendarize(kind="stock").to_calendar_year()
    assert by_label(result) == {"2020": 210, "2021": np.nan, "2022": 345, "2023": 450}


def test_stocks_may_be_given_for_single_irregular_days():
    levels = pd.Series([10.0, 30.0, 0.0], pd.to_datetime(["2024-01-21", "2024-02-10", "2024-03-11"]))
    expected = {"2024-01": 20, "2024-02": 11}
    assert by_label(levels.calendarize(kind="stock").to("M")) == expected
    assert by_label(levels.rename_axis("end").reset_index(name="v").calendarize(kind="stock").to("M")["v"]) == expected


def test_a_series_that_vanishes_from_a_panel_is_named():
    panel = pd.concat({"long": GAPPED, "short": GAPPED[:1]}, names=["key", "fy"])
    with warned("no_period_covered", "key='short'") as caught:
        assert panel.calendarize.to_calendar_year().index.levels[0].tolist() == ["long"]
    assert [warning.filename for warning in caught] == [__file__]


def test_cutting_a_panel_into_chunks_changes_nothing(monkeypatch):
    panel = pd.concat({i: GAPPED.to_frame("a").assign(b=float(i)) * (i + 1) for i in range(30)})
    whole = panel.calendarize.to("Q")
    monkeypatch.setattr(planning, "CHUNK_SIZE", 70)
    assert_frame_equal(panel.calendarize.to("Q"), whole, rtol=1e-13)


@pytest.mark.parametrize(
    ("target", "options", "problem"),
    [
        ("2Q", {}, ("argument", "target='2Q'")),
        (pd.date_range("2020", periods=3), {}, ("argument", "freq='D'")),
        ("M", {"grid": "Q"}, ("argument", "grid='Q-DEC'")),
        ("Y-JAN", {"grid": "Q-JAN"}, ("off_the_grid", "row 2020", "grid='Q-JAN'")),
        ("Y", {"method": "proportionnal"}, ("argument", "'proportional'")),
        ("Y", {"method": pdcal.Denton}, ("argument", "method=pdcal.Denton")),
        ("Y", {"incomplete": "keep"}, ("argument", "incomplete='keep'", "'partial'")),
        ("Y", {"kind": "stock"}, ("argument", "kind=")),
        ("Y", {"min_coverage": 90}, ("argument", "min_coverage=90")),
    ],
)
def test_a_wrong_option_is_named_with_its_cure(target, options, problem):
    with refused(*problem):
        GAPPED.calendarize.to(target, **options)
