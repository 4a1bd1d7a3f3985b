"""`pattern="own"` on series whose true season is known.

Smoothing shrinks a season by about a hundredth of itself, and a leap day moves a quarter by 1.1%. So where there is no
noise, shares of about 0.25 are held to 0.004.
"""

import pickle

import numpy as np
import pandas as pd
import pytest

import pdcal
from pdcal import CalendarizeWarning
from tests.expect import refused, warned

SHARES = np.array([0.2, 0.22, 0.23, 0.35])
CLOSE = 0.004


def rows(quarters, years=(1000.0,), key="a", freq="Q-JAN"):
    """Fiscal quarters, and whole years after them."""
    periods = pd.period_range(end="2021Q4", periods=len(quarters), freq=freq)
    later = pd.period_range("2022", periods=len(years), freq=freq.replace("Q-", "Y-"))
    spans = [*periods, *later]
    days = {"start": [span.start_time for span in spans], "end": [span.end_time.normalize() for span in spans]}
    return pd.DataFrame({"firm": key, **days, "v": [*quarters, *years]})


def history(years=3, growth=1.0, shares=SHARES):
    return 1000 * np.tile(shares, years) * growth ** (np.arange(4 * years) / 4)


def fit(frame, target="Q-JAN", kind="flow", **options):
    options = {"method": "prorata", "pattern": "own"} | options
    return frame.calendarize(values="v", by="firm", kind=kind).fit(target, **options)


def last_shares(frame, **options):
    quarters = fit(frame, **options).estimates.to_numpy()[-4:]
    return quarters / quarters.sum()


@pytest.mark.parametrize("growth", [1, 1.5, 0.7])
@pytest.mark.parametrize("count", [5, 9, 60])
def test_a_later_year_is_split_as_the_past_ones_net_of_trend(growth, count):
    assert last_shares(rows(history(15, growth)[-count:])) == pytest.approx(SHARES, abs=CLOSE)


def test_a_season_as_strong_as_that_of_heating():
    shares = np.array([0.3, 0.05, 0.1, 0.55])
    # The hundredth by which smoothing shrinks it is here of a range of 0.5.
    assert last_shares(rows(history(shares=shares))) == pytest.approx(shares, abs=0.01)


def test_apples_52_week_years():
    calendar = pdcal.FiscalCalendar.weekly("SEP", "SAT", "last")
    quarters = [88293, 61137, 53265, 62900, 84310, 58015, 53809, 64040, 91819]
    ends = pd.Timestamp("2017-09-30") + pd.to_timedelta(91 * np.arange(21), "D")
    first, last = [*ends[:9], ends[8], ends[12], ends[16]], [*ends[1:10], ends[12], ends[16], ends[20]]
    frame = pd.DataFrame({"start": first, "end": last, "v": [*quarters, 274515, 365817, 394328], "firm": "AAPL"})
    frame["start"] += pd.Timedelta(days=1)
    later = fit(frame, calendar.quarters(2021, 2022)).estimates.to_numpy().reshape(2, 4)
    past = np.reshape(quarters[:8], (2, 4))
    # The two past years' shares differ from each other by up to 0.009.
    for year in later:
        assert year / year.sum() == pytest.approx(past.sum(axis=0) / past.sum(), abs=0.009)


@pytest.mark.parametrize("lasting", [False, True])
def test_a_one_off_or_a_takeover_is_not_season(lasting):
    quarters = history(6)
    quarters[13 : None if lasting else 14] *= 2
    # A plain mean would move the share by about 0.03.
    assert last_shares(rows(quarters)) == pytest.approx(SHARES, abs=0.008)


def test_costs_written_as_negative_have_the_same_shares():
    assert last_shares(rows(-history(), [-1000.0])) == pytest.approx(SHARES, abs=CLOSE)


def test_days_with_closed_sundays_show_their_months():
    days = pd.date_range("2019-01-01", "2021-12-31")
    values = np.where(days.month == 12, 2.0, 1.0) * (days.day_of_week != 6)
    frame = pd.DataFrame({"firm": "a", "start": days, "end": days, "v": values})
    frame.loc[len(frame)] = ["a", pd.Timestamp("2022-01-01"), pd.Timestamp("2022-12-31"), 365.0 + 31]
    months = fit(frame, "M").estimates.to_numpy()[-12:]
    # A month has four or five Sundays, which moves it by up to 4%.
    assert months == pytest.approx([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 62], rel=0.04)


@pytest.mark.parametrize("kind", ["mean", "stock"])
def test_levels_keep_their_season(kind):
    levels = 4 * history()
    frame = rows(levels, [1000.0 if kind == "mean" else levels[-1]])
    assert fit(frame, kind=kind, method="proportional").estimates.to_numpy()[-4:] == pytest.approx(
        levels[:4], abs=4000 * CLOSE
    )


@pytest.mark.parametrize(
    ("frame", "why"),
    [
        (rows([], [900.0, 1000.0, 1200.0]), "five quarters"),
        (rows(history(1)), "five quarters"),
        (rows(history()).drop([3, 7, 11]), "five quarters"),
        (rows(history() - 210), "change sign"),
        (rows(history() * np.tile([0, 1, 1, 1], 3)), "reach 0"),
    ],
)
def test_a_series_that_shows_no_season_is_flat_and_reported(frame, why):
    with pytest.warns(CalendarizeWarning, match=f"firm='a': pattern='own' finds no season.*{why}"):
        own = fit(frame)
    assert len(own.problems) == 1
    pd.testing.assert_series_equal(own.estimates, fit(frame, pattern=None).estimates)


def test_a_series_does_not_depend_on_the_others(rng):
    frames = [rows(rng.uniform(50, 150, count), key=key) for key, count in [("a", 9), ("b", 9), (None, 14)]]
    together = fit(pd.concat(frames, ignore_index=True), "M").estimates
    alone = np.concatenate([fit(frame, "M").estimates for frame in frames])
    assert together.to_numpy() == pytest.approx(alone, rel=1e-12)  # rounding error
    assert alone.min() > 0


def test_each_column_has_its_own_season():
    frame = rows(history()).assign(w=[*history(shares=SHARES[::-1]), 1000.0]).drop(columns="firm")
    year = frame.calendarize().to("Q-JAN", method="prorata", pattern="own").iloc[-4:] / 1000
    assert year.to_numpy() == pytest.approx(np.column_stack([SHARES, SHARES[::-1]]), abs=CLOSE)


def with_a_conflict():
    frame = rows(history())
    year = {"firm": "a", "start": frame["start"][0], "end": frame["end"][3], "v": 1500.0}
    return pd.concat([frame, pd.DataFrame([year]), rows(history(), key="b")], ignore_index=True)


def test_conflicts_are_settled_as_the_call_says_and_reported_once():
    with refused("conflict", "conflicts="):
        fit(with_a_conflict())
    with warned("shorter_rows_win"):
        own = fit(with_a_conflict(), conflicts="shortest")
    assert len(own.problems) == 1
    assert own.estimates["a"].to_numpy()[-4:] / 1000 == pytest.approx(SHARES, abs=CLOSE)


def test_a_skipped_series_is_reported_once():
    with warned("conflict"):
        own = fit(with_a_conflict(), errors="skip")
    assert own.problems["action"].tolist() == ["skipped"]


@pytest.mark.parametrize("by", ["firm", []])
def test_the_fit_pickles_and_has_revisions(by):
    own = rows(history()).calendarize(values="v", by=by).fit("Q", pattern="own")
    latest = pickle.loads(pickle.dumps(own)).revisions().iloc[:, -1]
    assert latest.to_numpy() == pytest.approx(own.estimates.to_numpy(), rel=1e-12)  # rounding error
