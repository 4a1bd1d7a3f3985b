"""The recipe in docs/official-statistics.md: published months go in as spans, beside the benchmarks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests import dense
from tests.expect import doubted, refused, warned

ROUNDING = 1e-9  # the dense solutions are by least squares
MONTHS = pd.period_range("2021-04", "2024-08", freq="M")
INDICATOR = pd.Series(100 + 10 * np.sin(np.arange(41) / 2) + np.arange(41), MONTHS)
ANNUAL = pd.Series([1400.0, 1600, 1850], pd.period_range("2022", periods=3, freq="Y-MAR"))
YEARS = [(0, 12), (12, 24), (24, 36)]


def published(count, pattern=INDICATOR):
    """The first months, as they stood before the third benchmark came."""
    return pd.Series(dense.denton(dense.sum_operator(YEARS[:2], 41), ANNUAL[:2], pattern.to_numpy()), MONTHS)[:count]


def continued(frozen, pattern=INDICATOR):
    """Denton's solution from the last frozen month on, which alone ties the open months to the past."""
    last = len(frozen) - 1
    sums = dense.sum_operator([(0, 1), (1, 36 - last)], 41 - last)
    rest = dense.denton(sums, [frozen.iloc[-1], ANNUAL.iloc[2] - frozen[24:].sum()], pattern.to_numpy()[last:])
    return np.append(frozen, rest[1:])


def recipe(frozen, annual=ANNUAL, **options):
    return pd.concat([frozen, annual]).calendarize.fit("M", pattern=INDICATOR, incomplete="extrapolate", **options)


def test_a_catch_up_is_not_carried_into_later_months():
    flat, lower = pd.Series(100.0, MONTHS), pd.Series([1200.0, 1200, 1176], ANNUAL.index)
    rows = pd.concat([flat[:35], lower]).calendarize
    fit = rows.fit("M", pattern=flat)
    result = fit.estimates.combine_first(lower.calendarize.to("M", pattern=flat, incomplete="extrapolate"))
    later = dense.denton(dense.sum_operator(YEARS, 41), lower, flat.to_numpy())[36:]
    assert_allclose(result, [*[100] * 35, 76, *later], rtol=ROUNDING)
    assert_allclose(fit.benchmark_ratios()["span_ratio"].iloc[-1], 0.98)
    with doubted("catch_up_carried_on", "row 2024", "0.98", "0.76"):
        rows.to("M", pattern=flat, incomplete="extrapolate")


@pytest.mark.parametrize("count", [24, 27], ids=["whole years", "part of the new year"])
def test_published_months_stay_and_the_ratio_goes_on_from_the_last(count):
    frozen = published(count)
    result = recipe(frozen).estimates
    assert result[:count].tolist() == frozen.tolist()
    assert_allclose(result, continued(frozen), rtol=ROUNDING)
    # With no step, the ratio moves at the join about as much as in the month after: 12/11 or 9/8 times, were the
    # indicator flat. Converting the open months alone would make the whole move at the join.
    join, following = np.diff(result / INDICATOR)[count - 1 : count + 1]
    assert 1 < join / following < 1.2


def test_with_no_pattern_the_method_must_be_named():
    flat = pd.Series(1.0, MONTHS)
    frozen = published(24, flat)
    described = pd.concat([frozen, ANNUAL]).calendarize
    assert described.fit("M").params["method"].item() == "structural"
    assert_allclose(described.to("M", method="proportional"), continued(frozen, flat)[:36], rtol=ROUNDING)


def test_a_revised_benchmark_for_frozen_months_is_refused_or_reported():
    frozen, revised = published(24), ANNUAL.replace(1600, 1650)
    with refused("conflict", "row 2023", "1650", "rows 2022-04", "1600"):
        recipe(frozen, revised)
    with warned("shorter_rows_win", "row 2023"):
        fit = recipe(frozen, revised, conflicts="shortest")
    assert_allclose(fit.estimates, continued(frozen), rtol=ROUNDING)
