import pytest
from pandas.testing import assert_frame_equal

from tests.cases import table
from tests.expect import refused

QUARTERS = [
    ("2023-02-01", "2023-04-30", 10.1),
    ("2023-05-01", "2023-07-31", 20.2),
    ("2023-08-01", "2023-10-31", 30.3),
    ("2023-11-01", "2024-01-31", 40.4),
]
YEAR = ("2023-02-01", "2024-01-31", 101.0)
TO_DATE = [QUARTERS[0], ("2023-02-01", "2023-07-31", 30.3), ("2023-02-01", "2023-10-31", 60.6), YEAR]


@pytest.mark.parametrize("method", ["proportional", "log", "prorata", "nearest"])
@pytest.mark.parametrize("rows", [[*QUARTERS, YEAR], [*QUARTERS[:3], YEAR], TO_DATE, TO_DATE + QUARTERS * 2])
def test_overlaps_that_agree_count_nothing_twice(rows, method):
    expected = table(*QUARTERS).calendarize.to("M", method=method)
    assert_frame_equal(table(*rows).calendarize.to("M", method=method), expected, rtol=1e-12)


def test_a_small_quarter_keeps_its_digits_after_huge_years():
    rows = [("2022-02-01", "2023-01-31", 1e12 + 0.1), (*QUARTERS[0][:2], 0.001), ("2023-02-01", "2023-07-31", 0.003)]
    assert table(*rows).calendarize.to("Q-JAN")["value"].iloc[-1] == pytest.approx(0.002, rel=1e-9)


def test_quarters_that_miss_their_year_are_named():
    with refused("conflict", "row 4", "2023-02-01", "2024-01-31", "111"):
        table(*QUARTERS, (*YEAR[:2], 111.0)).calendarize.to("M")


def test_one_span_with_two_values_offers_by():
    frame = table(*QUARTERS, (*QUARTERS[1][:2], 25.0)).assign(ticker="WMT", fine=[1, 2, 3, 4, 2])
    with refused("rival_values", "ticker='WMT'", "'value'", "by="):
        frame.calendarize(by="ticker").to("M")


def test_means_agree_when_the_year_is_the_mean_of_its_quarters():
    result = table(*QUARTERS[:3], (*YEAR[:2], 25.25)).calendarize(kind="mean").to("Q-JAN")
    assert result["value"].tolist() == pytest.approx([10.1, 20.2, 30.3, 40.4])


def test_a_stock_reported_for_a_year_and_for_its_last_quarter_is_one_level():
    result = table(*QUARTERS, (*YEAR[:2], 40.4)).calendarize(kind="stock").to("Q-JAN")
    assert result["value"].tolist() == [10.1, 20.2, 30.3, 40.4]


def test_a_remainder_of_zero_in_decimals_is_zero_and_no_loss():
    rows = [(*days[:2], value) for days, value in zip(QUARTERS, [0.1, 0.2], strict=False)]
    frame = table(*rows, (*QUARTERS[3][:2], 1e-9), (*YEAR[:2], 0.3 + 1e-9))
    assert frame.calendarize.to("Q-JAN", nonnegative=True)["value"].iloc[2] == 0
