"""A conflict's message offers the cure that fits the rows."""

import pandas as pd
import pytest

import pdcal

LABELS = ["1Q24", "2Q24", "3Q24", "4Q24", "FY24"]


def year(*values, **description):
    return pd.Series(values, LABELS).calendarize(year_end="DEC", **description)


def test_a_restated_year_is_not_taken_for_a_rebill():
    with pytest.warns(pdcal.CalendarizeWarning, match="drop the rows within it") as seen:
        assert year(100, 100, 100, 100, 360, vintage=[1, 1, 1, 1, 2]).to("Y").tolist() == [400]
    assert "overlap=" not in str(seen[0].message)
    assert "kind=" not in str(seen[0].message)


@pytest.mark.parametrize("values", [(500, 490, 480, 470, 470), (-5, -6, -7, -8, -8), (0.11, 0.12, 0.15, 0.13, 0.13)])
def test_a_year_of_its_quarters_size_may_be_a_balance_or_a_margin(values):
    with pytest.raises(pdcal.CalendarizeError, match=r"kind='stock'.*per="):
        year(*values).to("Y")
    with pytest.warns(pdcal.CalendarizeWarning, match=r"kind='stock'.*per="):
        year(*values, vintage=[1] * 5).to("Y")


def test_a_sum_among_gains_and_losses_is_no_such_sign():
    with pytest.raises(pdcal.CalendarizeError) as error:
        year(100, -90, 50, -40, 30).to("Y")
    assert "kind=" not in str(error.value)


def test_a_mean_or_an_unknown_kind_may_be_a_ratio():
    with pytest.raises(pdcal.CalendarizeError, match="per="):
        year(10, 50, 10, 40, 35, kind="mean").to("Y")
    for kind in ("ratio", ["ratio"] * 5):
        with pytest.raises(pdcal.CalendarizeError, match=r"per=\{'margin': 'revenue'\}"):
            year(10, 50, 10, 40, 35, kind=kind).to("Y")


def test_an_implied_ratio_is_shown_with_few_digits():
    table = pd.DataFrame({"sales": [100, 200, 300], "margin": [0.151, 0.161, 0.158]}, ["1H24", "2H24", "FY24"])
    (reason,) = table.calendarize(year_end="DEC", per={"margin": "sales"}).fit("Y").problems["reason"]
    assert "it is 0.15767. That is within rounding" in reason  # 47.3 / 300
