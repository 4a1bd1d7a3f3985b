"""Running totals: a meter's register, and the year so far."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.cases import years
from tests.expect import doubted, refused, warned

MONTH_ENDS = pd.date_range("2023-12-31", periods=5, freq="ME")
QUARTER_ENDS = pd.date_range("2023-03-31", periods=5, freq="QE")
TO_DATE = [20.0, 45, 75, 110, 25]


@pytest.mark.parametrize(
    "describe",
    [
        lambda reads, **more: pd.Series(reads, MONTH_ENDS).calendarize(**more),
        lambda reads, **more: pd.Series(reads, MONTH_ENDS + pd.Timedelta(days=1)).calendarize(**more),
        lambda reads, **more: pd.Series(reads, pd.date_range("2024", periods=5, freq="MS")).calendarize(**more),
        lambda reads, **more: pd.Series(reads, MONTH_ENDS.to_period("M")).calendarize(**more),
        lambda reads, **more: pd.Series(reads, MONTH_ENDS.strftime("%Y-%m-%d"))[::-1].calendarize(**more),
        lambda reads, **more: pd.DataFrame({"read": MONTH_ENDS, "v": reads}).calendarize(
            values="v", end="read", **more
        ),
    ],
    ids=["month ends", "firsts", "firsts with a frequency", "periods", "text, backwards", "a column"],
)
def test_a_register_that_rolls_over_gives_the_use_between_reads(describe):
    months = describe([98_000, 98_700, 99_400, 360, 1000], kind="cumulative", rollover=100_000).to("M")
    assert months.index.equals(pd.period_range("2024-01", "2024-04", freq="M"))
    assert months.tolist() == [700, 700, 960, 640]


@pytest.mark.parametrize(("closed", "january"), [(None, 25), ("right", 25), ("left", 26)])
def test_a_read_closes_its_day_unless_closed_says_otherwise(closed, january):
    reads = pd.Series([0.0, 31, 59], pd.to_datetime(["2024-01-06", "2024-02-06", "2024-03-05"]))
    months = reads.calendarize(kind="cumulative", closed=closed).to("M", incomplete="partial")
    assert (months.iloc[0], months.sum()) == pytest.approx((january, 59))


def test_without_rollover_a_fall_is_a_new_meter_and_a_gap():
    reads = pd.Series([98_000, 98_700, 99_400, 360, 1000], MONTH_ENDS)
    with warned("new_meter", "99400", "360", "rollover="):
        assert_allclose(reads.calendarize(kind="cumulative").to("M"), [700, 700, np.nan, 640])


def test_rollover_may_differ_by_row_and_a_new_meter_is_not_taken_for_it_in_silence():
    frame = pd.DataFrame({"reading": [40_000, 40_700, 41_400, 360, 1000], "limit": 100_000.0}, MONTH_ENDS)
    with doubted("rollover_too_large", "58960"):
        frame.calendarize(kind="cumulative", rollover="limit").to("M")
    frame.iloc[3, 1] = np.nan
    with warned("new_meter"):
        months = frame.calendarize(kind="cumulative", rollover="limit").to("M")
    assert_allclose(months["reading"], [700, 700, np.nan, 640])


def test_missing_repeated_and_restated_reads_and_other_columns():
    frame = pd.DataFrame({"gas": [0, 31, np.nan, 91, 121], "power": [0, 62, 120, 182, 242], "cost": 9.0}, MONTH_ENDS)
    frame = pd.concat([frame.assign(seen=1), frame[1:2].assign(power=60, seen=2)])
    kind = {"gas": "cumulative", "power": "cumulative"}
    months = frame.calendarize(kind=kind, vintage="seen").to("M", grid="D")
    assert_allclose(months, [[np.nan, np.nan, 9], [31, 60, 9], [29, 60, 9], [31, 62, 9], [30, 60, 9]])


def test_a_single_read_gives_nothing_and_says_so():
    reads = pd.concat({"old": pd.Series([0.0, 31], MONTH_ENDS[:2]), "new": pd.Series([5.0], MONTH_ENDS[:1])})
    with warned("no_row_left", "'new'"):
        fit = reads.calendarize(kind="cumulative").fit("M")
    assert fit.estimates.tolist() == [31]
    assert "cumulative" in repr(fit)


@pytest.mark.parametrize(
    "describe",
    [
        lambda **more: pd.DataFrame({"end": QUARTER_ENDS, "v": TO_DATE}).calendarize(values="v", **more),
        lambda **more: pd.Series(TO_DATE, QUARTER_ENDS).calendarize(**more),
        lambda **more: years(TO_DATE, "2023Q1", "Q").calendarize(**more),
        lambda **more: pd.Series(TO_DATE, ["Q1 23", "Q2 23", "Q3 23", "Q4 23", "Q1 24"]).calendarize(**more),
    ],
    ids=["ends alone", "an index", "periods", "labels"],
)
def test_the_year_so_far_gives_its_quarters(describe):
    fit = describe(kind="cumulative", year_end="DEC").fit("Q")
    assert fit.estimates.tolist() == [20, 25, 30, 35, 25]
    assert_allclose(fit.weights() @ TO_DATE, fit.estimates)


def test_the_year_so_far_may_fall_and_each_company_has_its_own_year():
    frame = pd.DataFrame({"end": QUARTER_ENDS.append(QUARTER_ENDS), "profit": [20.0, 45, 30, 50, 5] * 2})
    frame = frame.assign(key=list("aaaaabbbbb"), fye=["DEC"] * 5 + ["JUN"] * 5).drop(index=5)
    found = frame.calendarize(values="profit", by="key", kind="cumulative", year_end="fye").to("Q")
    assert found["a"].tolist() == [20, 25, -15, 20, 5]
    assert found["b"]["2023Q3":].tolist() == [30, 20, -45]


def test_falls_that_come_every_year_are_refused_and_the_advice_works():
    to_date = years([10.0, 20, 30, 40] * 3, "2021Q1", "Q-MAR")
    with refused("falls_every_year", "year_end="):
        to_date.calendarize(kind="cumulative").to("Q")
    assert to_date.calendarize(kind="cumulative", year_end="MAR").to("Q").tolist() == [10] * 12


def test_a_year_of_weeks_is_not_taken_for_one_of_months():
    calendar = pdcal.FiscalCalendar.nrf()
    frame = pd.DataFrame({"end": calendar.quarters(2023).right, "v": [10.0, 20, 30, 40]})
    with refused("just_past_year_end", "row 3"):
        frame.calendarize(kind="cumulative", year_end="JAN").to("Q")
    assert frame.calendarize(kind="cumulative", calendar=calendar).to(calendar.quarters(2023))["v"].tolist() == [10] * 4


def test_the_plot_shows_the_use_and_not_the_readings():
    ax = pd.Series([500.0, 531, 589, 620, 680], MONTH_ENDS).calendarize(kind="cumulative").fit("M").plot()
    (bars,) = (artist for artist in ax.get_children() if artist.get_label() == "reported")
    assert [bar[0, 1] for bar in bars.get_segments()] == [31, 58, 31, 60]


@pytest.mark.parametrize(
    ("description", "problem"),
    [
        ({"rollover": 100}, ("argument", "kind='cumulative'")),
        ({"kind": "cumulative", "year_end": "DEC", "rollover": 100}, ("argument", "calendar=")),
        ({"kind": "cumulative", "rollover": -1}, ("argument", "rollover=-1")),
        ({"kind": "cumulative", "rollover": 100}, ("beyond_rollover", "110", "rollover=100")),
    ],
)
def test_a_wrong_rollover_says_why(description, problem):
    with refused(*problem):
        pd.Series(TO_DATE, QUARTER_ENDS).calendarize(**description).to("Q")


def test_reads_with_a_time_of_day_are_read_and_hourly_ones_are_refused():
    reads = pd.Series([0.0, 31, 60], MONTH_ENDS[:3] + pd.Timedelta(hours=16, minutes=30))
    assert reads.calendarize(kind="cumulative").to("M").tolist() == [31, 29]
    hourly = pd.Series(np.arange(50.0), pd.date_range("2024-01-01", periods=50, freq="h"))
    with refused("shorter_than_a_day"):
        hourly.calendarize(kind="cumulative").to("D")


@pytest.mark.parametrize("rollover", [None, 1000, 100_000])
def test_a_fall_after_an_estimate_is_cured_by_a_true_up(rollover):
    reads = pd.Series([100, 900, 700], MONTH_ENDS[:3])
    described = {"kind": "cumulative", "estimated": [0, 1, 0], "rollover": rollover}
    with doubted("estimate_too_high", "900", "true_up=True"):
        reads.calendarize(**described).to("M")
    assert_allclose(reads.calendarize(**described, true_up=True).to("M", grid="D"), [310, 290])


@pytest.mark.parametrize("true_up", [False, True])
@pytest.mark.parametrize(
    ("reads", "estimated"), [([100, 200, 900, 700], [0, 0, 1, 1]), ([900, 700, 800, 900], [1, 0, 0, 0])]
)
def test_a_true_up_is_not_offered_where_it_would_not_help(reads, estimated, true_up):
    with refused("last_estimate_too_high") if estimated[-1] else warned("new_meter"):
        pd.Series(reads, MONTH_ENDS[:4]).calendarize(kind="cumulative", estimated=estimated, true_up=true_up).to("M")


def test_yearly_falls_after_estimates_are_not_a_year_so_far():
    reads = pd.Series([0, 500, 365, 900, 730], pd.date_range("2020-12-31", periods=5, freq="6ME"))
    described = {"kind": "cumulative", "estimated": [0, 1, 0, 1, 0]}
    with doubted("estimate_too_high", "true_up=True"):
        reads.calendarize(**described).to("M")
    assert reads.calendarize(**described, true_up=True).to("Y").tolist() == [365, 365]


def test_a_true_rollover_after_an_estimate_gets_no_warning():
    reads = pd.Series([99_000, 99_700, 400], MONTH_ENDS[:3])
    assert reads.calendarize(kind="cumulative", estimated=[0, 1, 0], rollover=100_000).to("M").tolist() == [700, 700]


@pytest.mark.parametrize("rule", [{"estimated": "doubtful"}, {"prefer": {"doubtful": [False, True]}}])
def test_of_two_reads_on_one_day_the_actual_or_preferred_one_counts(rule):
    reads = pd.DataFrame({"kwh": [0, 130, 100, 250], "doubtful": [False, True, False, False]}, MONTH_ENDS[[0, 1, 1, 2]])
    fit = reads.calendarize(values="kwh", kind="cumulative", **rule).fit("M")
    assert fit.estimates.tolist() == [100, 150]
    assert fit.table()["status"].tolist() == ["exact", "exact"]
    assert fit.problems["action"].tolist() == ["dropped"]
