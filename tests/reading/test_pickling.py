"""Described data pickle with every kind of problem that reading records, and say the same afterwards."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import pdcal
from tests.expect import warned

STARTS = ["2023-01-01", "2023-02-01", "2023-03-01"]
ENDS = ["2023-01-31", "2023-02-28", "2023-03-31"]


def rows(**columns):
    return pd.DataFrame({"sales": [1.0, 2.0, 3.0]} | columns)


def months(**columns):
    return rows(**({"start": STARTS, "end": ENDS} | columns))


def second_end(end):
    return months(end=[ENDS[0], end, ENDS[2]])


# The code, the data, and their description.
PROBLEMS = [
    ("bad_date", second_end("{soon}"), {}),
    ("date_not_in_format", months(start=["1 May{0}"] * 3), {"date_format": "%Y-%m-%d{0}"}),
    ("placeholder_date", second_end("9999-12-31"), {}),
    ("no_days", second_end("2023-01-15"), {}),
    ("too_long", second_end("2999-12-31"), {}),
    ("no_date", rows(period=pd.PeriodIndex(["2023-01", None, "2023-03"], freq="M")), {}),
    ("bad_length", rows(end=ENDS), {"days": [31, 2.5, 31]}),
    ("shorter_than_a_day", months(end=["2023-01-01 01:00", *ENDS[1:]]), {}),
    ("first_or_last_day", rows(period=["2023-01-01", "2023-01-08", "2023-01-15"]), {}),
    ("irregular_dates", rows(period=["2023-01-01", "2023-01-05", "2023-03-20"]), {}),
    ("spaced_months", rows(period=["Mar 2021", "Mar 2022", "Mar 2023"]), {}),
    ("bad_label", rows(period=["FY21", "{FY}", "FY23"]), {"year_end": "MAR"}),
    ("no_such_period", rows(period=["FY21", "FY22 Q5", "FY23"]), {"year_end": 3}),
    ("no_calendar", rows(period=["FY21", "FY22", "FY23"]), {"year_end": ["MAR", None, "MAR"]}),
    ("infinite_value", months(sales=[1.0, np.inf, 3.0]), {}),
    ("bad_alterability", months(), {"alterability": [0, -1, 0]}),
    ("no_vintage", months(), {"vintage": [1, None, 1]}),
    ("snapped_too_far", months(), {"snap": 40}),
    ("snapped", second_end("2023-02-27"), {"snap": 3}),
    ("missing_row", pd.DataFrame({"end": [*ENDS, "2023-08-31"], "sales": [1.0, 2.0, 3.0, 4.0]}), {}),
]


def messages(described):
    """The error of a conversion, or else its warnings and its table of problems."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problems = described.fit("M", method="prorata").problems
        except pdcal.CalendarizeError as error:
            return f"{error.code}: {error}"
    return "\n".join([*(str(warning.message) for warning in caught), problems.to_csv()])


@pytest.mark.parametrize(("expected", "frame", "description"), PROBLEMS, ids=[case[0] for case in PROBLEMS])
def test_a_problem_says_the_same_after_pickling(expected, frame, description):
    described = frame.calendarize(values="sales", **description)
    unpickled = pickle.loads(pickle.dumps(described))
    assert expected in messages(described)
    assert messages(unpickled) == messages(described)


def test_each_series_keeps_its_own_details():
    frame = pd.concat({"a": second_end("{soon}"), "b": months(), "c": second_end("2023-02-30")}, names=["shop", None])
    unpickled = pickle.loads(pickle.dumps(frame.calendarize()))
    with warned("bad_date"):
        problems = unpickled.fit("M", method="prorata", errors="skip").problems.to_csv()
    assert "'{soon}'" in problems  # braces in the user's text come through as they are
    assert "'2023-02-30'" in problems
