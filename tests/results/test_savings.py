"""`savings()`, on simulated meters. `tests/cures/` has each refusal."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused, warned
from tests.meters import DAYS, TEMPERATURE, bills_of, daily_use

USE = daily_use() * np.random.default_rng(0).lognormal(0, 0.1, len(DAYS))
BEFORE, AFTER = bills_of(USE["2022"], meter="a"), bills_of(0.7 * USE["2023"], meter="a")
WOULD_HAVE_USED = AFTER["kwh"].sum() / 0.7
WEATHER = pdcal.DegreeDays(TEMPERATURE)
METHODS = [WEATHER, pdcal.Regression((15 - TEMPERATURE).clip(lower=0), rho=0.5)]


def savings(before=BEFORE, after=AFTER, method=WEATHER, **options):
    baseline, later = (own.calendarize(values="kwh", by="meter") for own in (before, after))
    return baseline.fit("M", method=method, **options).savings(later, 0.9)


def times(factor, rows, bills=BEFORE):
    return bills.assign(kwh=bills["kwh"].mask(bills.index.isin(rows), bills["kwh"] * factor))


@pytest.mark.parametrize("method", METHODS)
def test_a_saving_is_found_and_its_interval_allows_for_drift(method):
    expected, actual, saved, lower, upper = savings(method=method).loc["a"]
    assert expected == pytest.approx(WOULD_HAVE_USED, rel=0.02)
    assert (actual, saved) == pytest.approx((AFTER["kwh"].sum(), expected - actual))
    assert 0.1 < lower / expected < 0.2 < 0.4 < upper / expected < 0.5


@pytest.mark.parametrize("method", METHODS)
def test_outlying_bills_do_not_bend_the_baseline(method):
    faults = [(10, [0]), (0, [1]), (10, [6]), (-1, [11]), (4, [2, 9])]
    before = pd.concat(times(*own).assign(meter=at) for at, own in enumerate(faults))
    after = pd.concat(AFTER.assign(meter=at) for at in range(len(faults)))
    assert_allclose(
        savings(before, after, method, nonnegative=False, identities=False)["expected"], WOULD_HAVE_USED, 0.03
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_shift_of_level_refuses_only_its_meter_unless_a_year_follows_it(method):
    longer = bills_of(USE["2021-06":"2022"], meter="long")
    before = pd.concat([BEFORE, times(2, range(6)).assign(meter="broken"), times(2, range(6), longer)])
    after = pd.concat(AFTER.assign(meter=name) for name in ("a", "broken", "long"))
    with warned("break_in_baseline", "meter='broken'", "2022-07-05"):
        found = savings(before, after, method)
    assert_allclose(found["expected"], [WOULD_HAVE_USED, np.nan, WOULD_HAVE_USED], 0.02)
    assert found["reason"].notna().tolist() == [False, True, False]


def test_only_billed_days_count_and_each_at_its_rate():
    gappy = AFTER.drop(index=[3, 4])
    found = savings(after=gappy, multiply_by=2).loc["a"]
    assert_allclose(found[["expected", "actual"]], 2 * gappy["kwh"].sum() * np.array([1 / 0.7, 1]), 0.02)


def test_fees_count_on_billed_days_and_later_estimates_not_at_all():
    fee = pd.DataFrame({"start": [DAYS[0]], "end": DAYS[364], "kwh": 0, "cost": 365})
    before, after = (
        pd.concat(
            [own.assign(cost=own["kwh"]), fee.assign(start=DAYS[0] + days, end=DAYS[364] + days)], ignore_index=True
        )
        for own, days in zip((BEFORE, AFTER), pd.to_timedelta([365, 735], "D"), strict=True)
    )
    description = {"values": ["kwh", "cost"], "overlap": "add"}
    baseline = before.calendarize(**description).fit("M", method=WEATHER)
    found = baseline.savings(after.calendarize(**description, estimated=after.index == 11))
    assert_allclose(found["actual"], AFTER["kwh"][:11].sum() + np.array([0, 330]))
    assert_allclose(found["saved"], AFTER["kwh"][:11].sum() * 3 / 7, 0.05)


def test_a_baseline_that_was_closed_still_predicts():
    baseline = BEFORE.calendarize(values="kwh", active=(None, "2022-12-31")).fit("M", method=WEATHER)
    assert baseline.savings(AFTER.calendarize(values="kwh"))["expected"].item() == pytest.approx(WOULD_HAVE_USED, 0.02)


def test_the_later_table_must_match_the_baseline():
    with warned("not_in_baseline", "meter='new'"):
        assert list(savings(after=pd.concat([AFTER, AFTER.assign(meter="new")])).index) == ["a"]
    baseline = BEFORE.calendarize(values="kwh", by="meter").fit("M", method=WEATHER)
    with refused("argument", "by="):
        baseline.savings(AFTER.calendarize(values="kwh"))
    with refused("no_baseline"):
        savings(BEFORE.assign(kwh=0))
    with refused("no_later_bills"):
        baseline.savings(AFTER.assign(cost=1).calendarize(values="cost", by="meter"))
    with refused("argument", "later=", "calendarize"):
        baseline.savings(AFTER)
    with refused("argument", "DegreeDays"):
        savings(method="auto")
