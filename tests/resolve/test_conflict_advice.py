"""A conflict's message offers a cure for balances, margins and ratios."""

import pandas as pd
import pytest

from tests.expect import refused

LABELS = ["1Q24", "2Q24", "3Q24", "4Q24", "FY24"]


def year(*values, **description):
    return pd.Series(values, LABELS).calendarize(year_end="DEC", **description)


@pytest.mark.parametrize("values", [(500, 490, 480, 470, 470), (-5, -6, -7, -8, -8), (0.11, 0.12, 0.15, 0.13, 0.13)])
def test_a_year_of_its_quarters_size_may_be_a_balance_or_a_margin(values):
    with refused("conflict", "kind='stock'", "per="):
        year(*values).to("Y")
    with refused("conflict", "kind='stock'", "per="):
        year(*values, vintage=[1] * 5).to("Y")


def test_a_mean_or_an_unknown_kind_may_be_a_ratio():
    with refused("conflict", "per="):
        year(10, 50, 10, 40, 35, kind="mean").to("Y")
    for kind in ("ratio", ["ratio"] * 5):
        with refused("argument" if kind == "ratio" else "bad_kind", "per="):
            year(10, 50, 10, 40, 35, kind=kind).to("Y")


def test_an_implied_ratio_is_shown_as_a_ratio():
    table = pd.DataFrame({"sales": [100, 200, 300], "margin": [0.151, 0.161, 0.158]}, ["1H24", "2H24", "FY24"])
    (reason,) = table.calendarize(year_end="DEC", per={"margin": "sales"}).fit("Y").problems["reason"]
    assert "0.15766" in reason  # 47.3 / 300
