import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.cases import table, years
from tests.expect import refused

EVERY_METHOD = [
    "proportional",
    "additive",
    "log",
    "growth",
    "prorata",
    "nearest",
    pdcal.Denton(order=2),
    pdcal.Denton(rho=0.9, bias="estimate"),
]


@pytest.mark.parametrize("method", EVERY_METHOD, ids=str)
@pytest.mark.parametrize(
    "rows",
    [
        [("2020-04-01", "2021-03-31", 120.0)],
        [("2020-04-01", "2021-03-31", 120.0), ("2020-11-01", "2021-10-31", 120.0), ("2022-01-01", "2022-02-28", 20.0)],
        [("2020-01-01", "2020-01-31", 10.0)],
    ],
)
def test_a_constant_rate_comes_back_constant(method, rows):
    described = table(*rows).calendarize(overlap="same")
    assert_allclose(described.to("Y", method=method, incomplete="estimate"), 120, rtol=1e-10)


@pytest.mark.parametrize("method", [method for method in EVERY_METHOD if method not in ("log", "growth")], ids=str)
def test_a_series_of_zeros_stays_zero(method):
    assert years([0.0, 0.0, 0.0]).calendarize.to("Y", method=method).tolist() == [0, 0]


def test_nearest_rescales_the_span_that_overlaps_most():
    frame = table(("2024-01-01", "2024-01-20", 20.0), ("2024-01-21", "2024-02-29", 120.0))
    assert frame.calendarize.to("M", method="nearest")["value"].tolist() == pytest.approx([31, 87])
    assert years([1.0, 2.0], freq="Y-JUN").calendarize.to("Y", method="nearest").tolist() == pytest.approx([2])


def test_prorata_shares_what_a_year_leaves_over_evenly():
    frame = table(("2023-01-01", "2023-12-31", 100.0), ("2023-04-01", "2023-06-30", 40.0))
    assert frame.calendarize.to("Q", method="prorata")["value"].tolist() == pytest.approx([20, 40, 20, 20])


@pytest.mark.parametrize("method", ["proportional", "log", pdcal.Denton(rho=0.9, bias="estimate")], ids=str)
def test_the_more_alterable_a_value_the_further_it_moves(method):
    def middle(alterability):
        described = years([100.0, 400.0, 100.0]).calendarize(alterability=[0, alterability, 0])
        result = described.to("Y-MAR", method=method)
        assert result.iloc[[0, 2]].tolist() == [100, 100]
        return result.iloc[1]

    assert 400 == middle(0) > middle(1e-3) > middle(10) > middle(1e4) > 100


def test_log_refuses_a_value_that_is_not_positive():
    with refused("not_positive", "row 2021"):
        years([5.0, 0.0, 3.0]).calendarize.to("Y", method="log")


def test_log_copes_with_values_a_million_fold_apart():
    values = [1.0, 1e6, 3.0, 1e4]
    months = years(values).calendarize.to("M", method="log")
    assert (months > 0).all()
    assert_allclose(months.to_numpy().reshape(4, 12).sum(axis=1), values, rtol=1e-10)


@pytest.mark.parametrize(
    "arguments",
    [
        {"rho": 1.1},
        {"power": -1},
        {"order": 3},
        {"order": 2, "rho": 0.9},
        {"bias": "auto"},
        {"bias": 0},
        {"rho": np.nan},
    ],
)
def test_denton_checks_its_arguments(arguments):
    with refused("argument", next(iter(arguments))):
        pdcal.Denton(**arguments)


def test_second_differences_need_spans_with_different_middles():
    frame = table(("2023-01-01", "2023-09-30", 100.0), ("2023-04-01", "2023-06-30", 40.0))
    with refused("no_trend"):
        frame.calendarize.to("M", method=pdcal.Denton(order=2))


@pytest.mark.parametrize("method", ["prorata", "nearest", "log"])
def test_methods_that_share_out_refuse_a_negative_pattern(method):
    pattern = pd.Series([1.0, -1, 1] * 4, pd.period_range("2019-04", periods=12, freq="M"))
    with refused("negative_pattern"):
        years([5.0]).calendarize.to("M", method=method, pattern=pattern)
