"""The warning for periods that smoothing takes far from their spans."""

import numpy as np
import pandas as pd
import pytest

import pdcal


def years(values):
    return pd.Series(values, pd.period_range("2020", periods=len(values), freq="Y-JUN"), dtype=float)


WRITE_OFF = years([10, 10, -500, 10, 10, 10])


@pytest.mark.parametrize("target", ["Y", "Q", "M", "D"])
@pytest.mark.parametrize(
    "values", [[10, 10, -500, 10, 10, 10], [10, 10, -500], [-3, -3, -3, -90, -3], [9, 9, 400, 9, 9]]
)
def test_a_one_off_gets_one_warning_that_offers_two_methods(values, target):
    with pytest.warns(pdcal.CalendarizeWarning, match="method='structural' or method='prorata'") as caught:
        fit = years(values).calendarize.fit(target)
    assert len(caught) == len(fit.problems) == 1
    assert fit.estimates.equals(years(values).calendarize.to(target, method="proportional"))


def test_the_advice_leads_to_a_better_answer():
    smooth, structural, prorata = (
        WRITE_OFF.calendarize.to("Y", method=method)["2020"] for method in ("proportional", "structural", "prorata")
    )
    assert prorata == pytest.approx(10)  # half of each of two years of 10
    assert abs(structural - 10) < abs(smooth - 10) / 4


def test_only_the_series_and_column_that_swing_are_named():
    calm = years([10, 11, 12, 13, 14, 15])
    panel = pd.concat({"a": pd.DataFrame({"x": calm, "y": calm}), "b": pd.DataFrame({"x": calm, "y": WRITE_OFF})})
    with pytest.warns(pdcal.CalendarizeWarning, match="'b'.*column 'y'"):
        assert len(panel.calendarize.fit("Y").problems) == 1


def test_a_jump_that_the_pattern_explains_is_no_swing():
    sales = years([10, 10, 500, 10, 10, 10])
    stores = (sales / 12).reindex(pd.period_range("2019-07", "2025-06", freq="M").asfreq("Y-JUN"))
    stores.index = pd.period_range("2019-07", "2025-06", freq="M")
    assert sales.calendarize.fit("Y", pattern=stores).problems.empty
    with pytest.warns(pdcal.CalendarizeWarning, match="smoothing"):
        sales.calendarize.to("Y", pattern=pdcal.SeasonalPattern(np.arange(12) + 20))


@pytest.mark.parametrize("target", ["Y", "Q", "M"])
@pytest.mark.parametrize(
    "values",
    [[10, 30, 90, 270, 800], [5, -3, 8, 2, -6, 4], [100, 100, 100, 0, 0, 0], [100, 1000, 2000, 500], [0, 0, 7]],
)
def test_growth_closure_and_noise_are_no_swing(values, target):
    assert years(values).calendarize.fit(target).problems.empty


@pytest.mark.parametrize("frequency", ["Y-JUN", "Q-JAN", "Q-FEB"])
def test_the_strong_season_of_gas_is_no_swing(shared, frequency):
    months = pd.read_csv(shared / "data" / "truth_monthly_us_residential_gas.csv", index_col=0)
    months = months.set_axis(pd.PeriodIndex(months.index, freq="M"))["2000":"2019"].dropna(axis=1).drop(columns="u_s")
    spans = months.groupby(months.index.asfreq(frequency)).sum()[1:-1]
    assert spans.shape[1] > 30
    for target in ("Q", "M"):
        assert spans.calendarize.fit(target).problems.empty
