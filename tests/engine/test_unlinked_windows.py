"""`linked=False`. The papers' printed weights are checked in test_papers.py.

Unless a test says otherwise, both sides are direct solutions, so tolerances are for rounding.
"""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdcal
import pdcal.dask
from tests import dense
from tests.cases import table, years
from tests.expect import refused

UNLINKED = pdcal.Denton(linked=False)
VALUES = np.array([105.0, 91, 82, 81, 113])
SALES = years(VALUES, "1987Q1", "Q-JAN")
MONTHS = pd.period_range("1986-01", periods=18, freq="M")
PATTERN = pd.Series(np.random.default_rng(0).uniform(0.7, 1.4, 18), MONTHS)


def quarters(count, size, offset=1):
    return dense.sum_operator([(offset + 3 * i, offset + 3 * i + 3) for i in range(count)], size)


def two_windows(solve, values=VALUES, pattern=None, offset=1):
    """January to September from the first four quarters, and the rest from the last four."""
    pattern, sums = np.ones(18) if pattern is None else pattern.to_numpy(), quarters(4, 15, offset)
    return np.append(solve(sums, values[:4], pattern[:15])[:9], solve(sums, values[1:], pattern[3:])[6:])


@pytest.mark.parametrize(("year_end", "offset"), [("JAN", 1), ("FEB", 2), ("MAR", 0)])
@pytest.mark.parametrize(("model", "solve"), [(pdcal.Denton, dense.denton), (pdcal.LogDenton, dense.log_variant)])
def test_each_calendar_quarter_comes_from_the_window_around_it(model, solve, year_end, offset):
    sales = pd.Series(VALUES, pd.period_range(MONTHS[offset].asfreq(f"Q-{year_end}"), periods=5))
    found = sales.calendarize.to(MONTHS, method=model(linked=False), pattern=PATTERN, incomplete="estimate")
    assert_allclose(found, two_windows(solve, pattern=PATTERN, offset=offset), rtol=1e-9)


def test_five_weekly_bundles_give_the_middle_one_and_keep_the_totals(rng):
    values, sums = rng.uniform(90, 110, 7), dense.sum_operator([(28 * i, 28 * i + 28) for i in range(5)], 140)
    first, second, third = (dense.denton(sums, values[i : i + 5], np.ones(140)) for i in range(3))
    bundles = pd.Series(values, pd.period_range("2024-01-07", periods=7, freq="4W"))
    fit = bundles.calendarize.fit("D", method=pdcal.Denton(window=5, linked=False))
    assert_allclose(fit.estimates, np.concatenate([first[:84], second[56:84], third[56:]]), rtol=1e-9)
    assert fit.problems.empty
    assert fit.params["largest_miss"].item() == 0


@pytest.mark.parametrize(("kind", "months"), [("flow", 1), ("mean", 3)])
def test_the_miss_is_reported_in_the_rows_own_units(kind, months):
    miss = (quarters(5, 18) @ two_windows(dense.denton) - VALUES)[2]
    fit = (SALES / months).calendarize(kind=kind).fit("Q", method=UNLINKED)
    assert fit.params["largest_miss"].item() == pytest.approx(abs(miss) / months, rel=1e-9)
    assert fit.problems["row"].tolist() == [SALES.index[2]]
    assert f"miss it by {miss / months:+.3g} ({100 * miss / VALUES[2]:+.2g}%)" in fit.problems["reason"].item()


@pytest.mark.parametrize("target", ["Q", "Y"])
def test_what_a_fit_shows_agrees_with_its_estimates(target):
    fit = SALES.calendarize.fit(target, method=UNLINKED)
    assert_allclose(fit.weights() @ VALUES, fit.estimates, rtol=1e-9)
    assert_allclose(fit.explain().groupby("period")["amount"].sum(), fit.estimates, rtol=1e-9)
    assert_allclose(np.diag(fit.covariance()), fit.table()["std_error"] ** 2, rtol=1e-9)
    months = fit.interpolated
    assert_allclose(months.groupby(months.index.asfreq(target)).sum()[fit.estimates.index], fit.estimates, rtol=1e-9)


def test_a_period_that_is_a_reported_span_still_comes_back_exactly():
    assert_array_equal(SALES.calendarize.to("Q-JAN", method=UNLINKED), VALUES)


def test_a_forecast_joins_the_last_window_and_moves_nothing_final():
    forecast = years([120.0], "1988Q2", "Q-JAN")
    found = SALES.calendarize.to(MONTHS, method=UNLINKED, forecast=forecast, incomplete="estimate")
    assert_allclose(found[:12], two_windows(dense.denton)[:12], rtol=1e-9)
    assert_allclose(found[12:], dense.denton(quarters(5, 16), [*VALUES[1:], 120], np.ones(16))[9:15], rtol=1e-9)


def test_each_window_keeps_the_bound_at_zero():
    values = np.array([900.0, 800, 5, 700, 1000])
    found = years(values, "1987Q1", "Q-JAN").calendarize.to(MONTHS, method=UNLINKED, incomplete="estimate")
    assert_allclose(found, two_windows(dense.nonnegative, values), atol=1e-6)  # DAQP has a hair's room
    assert found.min() == 0


def test_values_that_may_be_altered_are_not_reported_as_missed():
    fit = SALES.calendarize(alterability=0.1).fit(MONTHS, method=UNLINKED, incomplete="estimate")
    expected = two_windows(lambda sums, values, pattern: dense.denton(sums, values, pattern, variance=0.1 * values))
    assert_allclose(fit.estimates, expected, rtol=1e-9)
    assert fit.problems.empty


def test_stocks_are_met_and_joined_by_straight_lines():
    fit = SALES.calendarize(kind="stock").fit(MONTHS, method=UNLINKED, incomplete="estimate")
    assert_allclose(fit.estimates, np.interp(np.arange(18), [3, 6, 9, 12, 15], VALUES), rtol=1e-9)
    assert fit.problems.empty


def test_year_to_date_rows_give_what_their_quarters_give():
    ends = SALES.index.end_time.normalize()
    rows = table(*zip(["1986-02-01"] * 4 + ["1987-02-01"], ends, [*VALUES[:4].cumsum(), VALUES[4]], strict=True))
    fit = rows.calendarize(values="value", overlap="same").fit(MONTHS, method=UNLINKED, incomplete="estimate")
    assert_allclose(fit.estimates, two_windows(dense.denton), rtol=1e-9)
    assert fit.problems["row"].tolist() == [2, 3]


def test_a_panel_with_gaps_gives_what_each_series_gives_alone_on_dask_too(rng):
    long = years(rng.uniform(80, 120, 9), "1987Q1", "Q-JAN")
    series = {"gap": long.drop(long.index[4]), "short": SALES[:2], "whole": SALES}
    frame = pd.concat(
        table(*zip(own.index.start_time, own.index.end_time.normalize(), own, strict=True)).assign(id=key)
        for key, own in series.items()
    ).reset_index(drop=True)
    options = {"method": UNLINKED, "incomplete": "estimate"}
    together = frame.calendarize(values="value", by="id").to("Q", **options)
    for key, own in series.items():
        assert_allclose(together[key], own.calendarize.to("Q", **options), rtol=1e-12)
    lazy = dd.from_pandas(frame, npartitions=2).calendarize(values="value", by="id").to("Q", **options)
    assert_allclose(lazy.compute().sort_values(["id", "period"])["value"], together, rtol=1e-12)


def test_rounding_goes_to_the_nearest_in_the_span_that_is_missed():
    found = SALES.calendarize.to("M", method=UNLINKED, round_to=1).to_numpy().reshape(5, 3)
    assert_array_equal(np.delete(found.sum(axis=1), 2), np.delete(VALUES, 2))
    assert_array_equal(found[2], two_windows(dense.denton)[7:10].round())


def test_what_needs_the_totals_is_refused():
    frame = pd.DataFrame({"a": SALES, "b": SALES, "all": 2 * SALES})
    with refused("argument", "identities="):
        frame.calendarize.to("Q", method=UNLINKED, identities="all = a + b")
    with refused("argument", "per="):
        frame.calendarize(per={"a": "b"}).to("Q", method=pdcal.LogDenton(linked=False))
    with refused("argument", "linked='no'"):
        pdcal.Denton(linked="no")
