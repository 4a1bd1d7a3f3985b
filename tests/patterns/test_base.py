import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import pdcal
from pdcal import DailyPattern


def test_a_product_has_no_jump_at_a_months_end():
    season = pdcal.SeasonalPattern([70, 65, 80, 90, 100, 105, 100, 100, 95, 105, 125, 165])
    week = DailyPattern([1, 2, 3, 4, 5, 6, 7])
    factor = (season * week).to_series("2022", "2025") / week.to_series("2022", "2025")
    assert_allclose(factor, season.to_series("2022", "2025"))
    step = np.log(factor).diff().abs()
    beside = np.maximum(step.shift(), step.shift(-1))
    assert (step <= beside + 1e-4)[step.index.day == 1].iloc[1:].all()  # 1e-4 where leap and common years meet


def test_three_kinds_of_pattern_multiply_and_a_months_length_counts_once():
    monthly = pd.Series(2.0, pd.period_range("2023-01", periods=12, freq="M"))
    product = monthly * DailyPattern() * pdcal.SeasonalPattern([3] * 12)
    assert_allclose(product.to_series("2023", "2023").resample("ME").sum(), 6)


def test_a_factor_that_is_repeated_counts_each_time():
    first, second = pdcal.SeasonalPattern([2] * 12), pdcal.SeasonalPattern([2] * 12)
    assert_allclose((first * second * first).to_series("2023", "2023").resample("ME").sum(), 8)
