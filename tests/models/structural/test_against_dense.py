"""The structural model beside a dense solution of its definition."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdcal
from tests.dense import sum_operator
from tests.models.structural.dense import on_months, regular, simulated, spans_of, totals

MONTHS = pd.period_range("2015-01", periods=72, freq="M")
DAYS = MONTHS.days_in_month.to_numpy(float)
LAYOUTS = {
    "one span": [(31, 43)],
    "two spans": regular(2, 12, 19),
    "years": regular(5, 12, 5),
    "quarters": regular(20, 3, 4),
    "quarters, then years": regular(9, 3, 1) + regular(3, 12, 28),
    "gaps": regular(6, 3, 1) + regular(7, 3, 35),
    "crossing": [(start, start + 12) for start in range(1, 57, 7)],
}
SEASON = np.tile([3, 4, 5, 5, 6, 5, 5, 4, 5, 5, 6, 9.0], 6)
FLAT = np.ones(72)
CLOSE = 1e-6
"""The dense systems have condition numbers of up to about 1e9."""


def fit(bounds, values, target=MONTHS, kind="flow", **options):
    options = {"method": "structural", "incomplete": "estimate", "nonnegative": False} | options
    return spans_of(MONTHS, bounds, values).calendarize(values="value", kind=kind).fit(target, **options)


@pytest.mark.parametrize("family", ["logs", "levels"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_with_a_pattern(layout, family):
    bounds = LAYOUTS[layout]
    values = totals(SEASON * simulated(72), bounds)
    found = fit(bounds, values, pattern=pd.Series(SEASON, MONTHS), method=pdcal.Structural(log=family == "logs"))
    assert found.estimates.to_numpy() == pytest.approx(on_months(bounds, values, SEASON, [family])[0], rel=CLOSE)


@pytest.mark.parametrize("layout", ["quarters", "quarters, then years", "gaps"])
def test_logarithms_and_month_lengths_are_averaged_over(layout):
    bounds = LAYOUTS[layout]
    values = totals(simulated(72) * DAYS**0.5, bounds)
    expected, _, variants = on_months(bounds, values, FLAT, ["logs", "levels"], DAYS)
    assert fit(bounds, values).estimates.to_numpy() == pytest.approx(expected, rel=CLOSE)
    assert np.abs(variants[0].ratios / variants[1].ratios - 1).max() > 100 * CLOSE


@pytest.mark.parametrize(
    ("layout", "factors", "families"),
    [
        ("years", {(29, 41): -30}, ["signed"]),
        ("years", {(17, 41): 2}, ["logs", "levels"]),
        ("quarters, then years", {(7, 10): -5, (40, 72): 3}, ["signed"]),
        ("gaps", {(4, 7): 4, (19, 72): 2, (44, 47): 0.3}, ["logs", "levels"]),
    ],
    ids=["a write-off", "two shifts", "a write-off and a shift", "three events"],
)
def test_events(layout, factors, families):
    bounds, months = LAYOUTS[layout], SEASON * simulated(72)
    for (start, stop), factor in factors.items():
        months[start:stop] *= factor
    values = totals(months, bounds)
    expected, unit, variants = on_months(bounds, values, SEASON, families)
    found = fit(bounds, values, pattern=pd.Series(SEASON, MONTHS))
    assert found.estimates.to_numpy() == pytest.approx(expected, rel=CLOSE, abs=CLOSE * unit)
    assert len(variants[0].sets) > len(factors) * len(bounds)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_errors(layout):
    bounds, periods = LAYOUTS[layout], regular(14, 5)
    values = totals(simulated(72, seed=1), bounds)
    months, unit, (variant,) = on_months(bounds, values, FLAT, ["levels"])
    target = pd.IntervalIndex.from_arrays(*spans_of(MONTHS, periods, 0).iloc[:, :2].T.to_numpy(), closed="both")
    lengths = np.diff(bounds).ravel()
    found = fit(bounds, values / lengths, target, kind="mean", method=pdcal.Structural(log=False))
    means = sum_operator(periods, 72) / 5
    covariance, degrees = means @ variant.covariance() @ means.T * unit**2, len(bounds) + 3
    table, std = found.table(0.9), np.sqrt(covariance.diagonal())
    assert table["estimate"].to_numpy() == pytest.approx(means @ months, rel=CLOSE)
    assert table["std_error"].to_numpy() == pytest.approx(std, rel=CLOSE)
    assert found.covariance().to_numpy() == pytest.approx(covariance, abs=CLOSE * covariance.max())
    reach = stats.t.ppf(0.95, degrees) / stats.t.std(degrees) * std
    assert (table["upper"] - table["estimate"]).to_numpy() == pytest.approx(reach, rel=CLOSE)


def test_the_plain_calls_errors_add_its_distance_from_the_model():
    bounds = LAYOUTS["years"]
    values = totals(simulated(72), bounds)
    plain, model = (fit(bounds, values, method=method) for method in ("auto", "structural"))
    distance = (plain.estimates - model.estimates).to_numpy()
    assert plain.params["method"].item() == "proportional"
    assert np.abs(distance).max() > 0.1
    assert plain.covariance().to_numpy() == pytest.approx(model.covariance() + np.outer(distance, distance), abs=1e-8)


def test_years_of_52_or_53_weeks_are_modelled_as_twelve_months():
    """So each step's rate is the dense month's, for steps that share a year's days evenly."""
    years = pdcal.FiscalCalendar.nrf().years(2015, 2019)
    days = (years.length.days + 1).to_numpy()
    rates, bounds = np.array([10, 10.4, 11.5, 11.7, 12.6]), regular(5, 12)
    expected, *_ = on_months(bounds, 12 * rates, np.ones(60), ["logs", "levels"])
    found = pd.Series(rates * days, years).calendarize.to("D", method="structural").to_numpy()
    edges = np.append(
        [first + np.rint(np.arange(12) / 12 * own) for first, own in zip(days.cumsum() - days, days, strict=True)],
        days.sum(),
    ).astype(int)
    # The steps differ by a day in 30, which moves their weighted mean a little.
    assert np.add.reduceat(found, edges[:-1]) / np.diff(edges) == pytest.approx(expected, rel=2e-4)
