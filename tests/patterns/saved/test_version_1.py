"""Every later pdcal reads the files of version 1. Never edit or remove one; the weights are worked out by hand."""

import datetime as dt
import json
import math
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pdcal
from pdcal.patterns.saved import PATTERN

FOLDER = Path(__file__).parent / "version_1"
FILES = sorted(FOLDER.glob("*.json"))
ROUNDING = 1e-12  # a few operations on floats

# The installed holidays package may differ from the files' in other years than those that are looked at.
pytestmark = pytest.mark.filterwarnings("ignore:the holidays of .* differ")


def read(name):
    return pdcal.read_pattern(FOLDER / f"{name}.json")


WEIGHTS_IN_2024 = {
    "daily": {
        # Tuesday 5 March keeps half. The other half goes to days that weigh 9 together, so each gains an 18th.
        **{"03-04": 19 / 18, "03-05": 0.5, "03-09": 4 * 19 / 18, "03-10": 0, "03-15": 2},
        # Two weeks after that holiday, Good Friday, Orthodox Easter, the days after two dates, and Christmas Eve
        **{"03-19": 5, "03-29": 7, "05-05": 8, "06-04": 6, "06-11": 6, "12-24": 9},
    },
    "daily_code": {"02-19": 0, "02-20": 1, "02-24": 0, "07-01": 0, "07-04": 1},  # Ontario's Family Day, Canada Day
    # Norway's Constitution Day, then a removed holiday, an added one, a Saturday worked in one country and one in both
    "daily_object": {"05-17": 0, "07-04": 1, "07-05": 0, "07-06": 0, "07-13": 1, "11-28": 0},
    "learned_daily": {
        **{"02-02": 2, "02-03": 3 * 2, "02-04": 0, "02-06": 0.5 * 0.5, "02-07": 3, "02-13": 0.75},
        **{"03-30": 3 * 2 * 1.5, "12-24": 4, "12-25": 0},
        # Half of the year's 366 days have passed on 2 July, which is knot 18. A day is 36 / 366 of a step.
        **{"07-02": math.exp(0.5), "07-03": math.exp(0.5 * (1 - 36 / 366))},
    },
    "trading_day": {"01-01": 0.1, "01-07": 1.9, "02-05": 0.3, "02-10": 1.7, "12-30": 0.3},
    "product": {"01-01": 62 / 31, "01-07": 7 * 62 / 31, "02-01": 4 * 87 / 29},
}


@pytest.mark.parametrize("name", WEIGHTS_IN_2024)
def test_daily_weights(name):
    weights = read(name).to_series("2024", "2024")
    assert {day: weights[f"2024-{day}"] for day in WEIGHTS_IN_2024[name]} == pytest.approx(
        WEIGHTS_IN_2024[name], rel=ROUNDING
    )


def test_seasonal_factors():
    months = read("seasonal").to_series("2024", "2024").resample("ME").sum()
    assert months.tolist() == pytest.approx([8, 8, 8, 9, 9, 10, 10, 10, 10, 11, 13, 14.5], rel=ROUNDING)
    quarters = read("seasonal_per_day").to_series("2024", "2024").resample("QE").mean()
    assert quarters.tolist() == pytest.approx([1, 2, 3, 4], rel=ROUNDING)


def test_groups():
    years = pd.DataFrame({"trade": "toys", "size": [2, 1], "start": "2024-01-01", "end": "2024-12-31", "sales": 40})
    months = years.calendarize(by=["trade", "size"]).to("M", method="prorata", pattern=read("seasonal_by_group"))
    assert months["sales"]["toys", 1].tolist() == pytest.approx([2] * 11 + [18], rel=ROUNDING)
    assert months["sales"]["toys", 2].tolist() == pytest.approx([18] + [2] * 11, rel=ROUNDING)


def test_a_series_by_key():
    bills = pd.DataFrame({"shop": ["north", np.nan], "start": "2024-01-01", "end": "2024-02-29", "sales": 20})
    months = bills.calendarize(by="shop").to("M", method="prorata", pattern=read("series_by_key"))
    assert months["sales"].tolist() == pytest.approx([5, 15, 16, 4], rel=ROUNDING)


def test_labels():
    (key,) = read("labels").factors.index
    assert key[:4] == ("text", 7, 2.5, True)
    assert pd.isna(key[4])
    assert key[5:] == (
        dt.date(2024, 2, 29),
        pd.Timestamp("2024-07-01 09:30", tz="Europe/Paris"),
        pd.Period("2023-02", "Q-JAN"),
        pd.Interval(0.5, math.inf),
        pd.Timedelta(days=1),
        Decimal("1.10"),
        ("a", 1),
    )


def test_every_type_has_a_file():
    assert {json.loads(file.read_bytes())["pattern"]["type"] for file in FILES} == set(PATTERN)
