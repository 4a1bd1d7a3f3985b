import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.cases import years

FACTORS = np.array([70, 65, 80, 90, 100, 105, 100, 100, 95, 105, 125, 165.0])


@pytest.mark.parametrize("factors", [FACTORS, [1, 1, 1, 40.0], [5, 5, 4, 1, 0, 0, 0, 0, 1, 2, 3, 4.0]])
def test_daily_seasonal_factors_keep_each_months_total(factors):
    days = pdcal.SeasonalPattern(factors).to_series("2023-01-01", "2024-12-31")
    assert_allclose(days.resample("ME" if len(factors) == 12 else "QE").sum(), np.tile(factors, 2), rtol=1e-12)


def test_factors_per_day_keep_each_months_mean():
    pattern = pdcal.SeasonalPattern(FACTORS, per_day=True)
    assert_allclose(pattern.to_series("2023", "2024").resample("ME").mean(), np.tile(FACTORS, 2), rtol=1e-12)
    months = years([1.0], "2023", "Y").calendarize.to("M", pattern=pattern)
    assert months.iloc[1] / months.iloc[0] == pytest.approx(65 * 28 / (70 * 31))


@pytest.mark.parametrize("factors", [[1] * 11, [1, 1, -1, 1], [0] * 4, [1, np.nan, 1, 1], "abcd", 12])
def test_seasonal_factors_are_checked(factors):
    with pytest.raises(pdcal.CalendarizeError, match="factors"):
        pdcal.SeasonalPattern(factors)
