import os
import pickle
import subprocess
import sys

import holidays
import pandas as pd
import pytest

from pdcal import DailyPattern
from tests.cases import years
from tests.expect import refused, warned
from tests.patterns.marked import marked


@pytest.mark.parametrize(
    ("arguments", "closed", "opened"),
    [
        ({"holidays": "CA-ON"}, "2024-02-19", "2024-06-24"),
        ({"holidays": "canada-quebec"}, "2024-06-24", "2024-02-19"),
        ({"holidays": "NYSE"}, "2024-03-29", "2024-11-11"),
        ({"holidays": "AT", "categories": ("public", "bank")}, "2024-12-24", "2024-12-23"),
        ({"holidays": holidays.country_holidays("AT", categories="bank")}, "2024-12-24", "2024-12-25"),
        ({"holidays": ["US", "2024-11-29"]}, "2024-11-29", "2024-11-27"),
        ({"holidays": pd.to_datetime(["2024-05-02"])}, "2024-05-02", "2024-12-25"),
        ({"holidays": "2024-05-02"}, "2024-05-02", "2024-12-25"),
    ],
)
def test_every_source_of_holidays(arguments, closed, opened):
    days = pickle.loads(pickle.dumps(DailyPattern(**arguments))).to_series("2024", "2024")
    assert (days[closed], days[opened]) == (0, 1)


def test_a_holidays_object_is_left_empty_and_keeps_its_additions():
    empty, added = holidays.US(), holidays.US()
    added["2024-11-29"] = "Stocktaking"
    assert "2024-07-04" in marked(DailyPattern(holidays=empty), 0)
    assert not empty
    assert "2024-11-29" in marked(DailyPattern(holidays=added), 0)


def test_a_holiday_observed_in_the_year_before_counts():
    assert DailyPattern(holidays="US").to_series("2021-12-31", "2021-12-31").tolist() == [0]


@pytest.mark.parametrize(
    ("source", "outcome", "code"),
    [("DE", refused, "holidays_unknown"), (holidays.US(years=2024, expand=False), warned, "holidays_incomplete")],
)
def test_years_without_holidays_are_refused_unless_the_user_chose_the_years(source, outcome, code):
    with outcome(code, "1985"):
        years([1.0], "1985", "Y").calendarize.to("M", pattern=DailyPattern(holidays=source))
    with outcome(code, "1985"):
        DailyPattern(holidays=source).to_series("1985", "1985")


def test_results_do_not_depend_on_the_locale():
    code = (
        "import holidays, pdcal\n"
        "for source in ('CA', holidays.CA()):\n"
        "    pattern = pdcal.DailyPattern(holidays=source, events={'Christmas': {0: 9}})\n"
        "    print(pattern.to_series('2024', '2024').idxmax())"
    )
    french = os.environ | {"LANGUAGE": "fr", "LANG": "fr_CA.UTF-8"}
    assert subprocess.check_output([sys.executable, "-c", code], text=True, env=french).count("2024-12-25") == 2
