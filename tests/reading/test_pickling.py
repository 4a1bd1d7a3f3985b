"""Described data pickle with every kind of problem that reading records, and say the same afterwards."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import pdcal

STARTS = ["2023-01-01", "2023-02-01", "2023-03-01"]
ENDS = ["2023-01-31", "2023-02-28", "2023-03-31"]


def rows(**columns):
    return pd.DataFrame({"sales": [1.0, 2.0, 3.0]} | columns)


def months(**columns):
    return rows(**({"start": STARTS, "end": ENDS} | columns))


def second_end(end):
    return months(end=[ENDS[0], end, ENDS[2]])


# Part of the message, the data, and their description. Braces in the user's text must come through as they are.
PROBLEMS = [
    ("end is '{soon}', which is not a date that can be read", second_end("{soon}"), {}),
    ("is not a date in date_format='%Y-%m-%d{0}'", months(start=["2023-01-01{0}"] * 3), {"date_format": "%Y-%m-%d{0}"}),
    ("end is 9999-12-31, which stands for no real date", second_end("9999-12-31"), {}),
    ("end is 2023-02-28 9:30:00, but spans are whole days", second_end("2023-02-28 09:30"), {}),
    ("its last day is before its first", second_end("2023-01-15"), {}),
    ("it is longer than the limit", second_end("2999-12-31"), {}),
    ("it has a value but no date", rows(period=pd.PeriodIndex(["2023-01", None, "2023-03"], freq="M")), {}),
    ("days is 2.5, but must be a whole number", rows(end=ENDS), {"days": [31, 2.5, 31]}),
    ("days is 900000, which is longer than the limit", rows(end=ENDS), {"days": [31, 900_000, 31]}),
    ("it is shorter than a day", months(end=["2023-01-01 01:00", *ENDS[1:]]), {}),
    ("last days of spans of 7 days", rows(period=["2023-01-01", "2023-01-08", "2023-01-15"]), {}),
    ("starts on 2023-02-01 and ends on 2023-01-15, which is earlier", second_end("2023-01-15"), {"closed": "left"}),
    (
        "(2023-01-01, 2023-01-05) follow no frequency",
        rows(period=["2023-01-01", "2023-01-05", "2023-03-20"]),
        {},
    ),
    ("names months that are a quarter or more apart", rows(period=["Mar 2021", "Mar 2022", "Mar 2023"]), {}),
    ("period is '{FY}', which is not a fiscal label", rows(period=["FY21", "{FY}", "FY23"]), {"year_end": "MAR"}),
    ("period is 'FY22 Q5', but the calendar has no such", rows(period=["FY21", "FY22 Q5", "FY23"]), {"year_end": 3}),
    ("its year_end or calendar is missing", rows(period=["FY21", "FY22", "FY23"]), {"year_end": ["MAR", None, "MAR"]}),
    ("the value is infinite", months(sales=[1.0, np.inf, 3.0]), {}),
    ("alterability is missing or negative", months(), {"alterability": [0, -1, 0]}),
    ("its vintage is missing", months(), {"vintage": [1, None, 1]}),
    ("vintage is '{later}', which", months(), {"vintage": ["2024-01-01", "{later}", "2024-01-01"]}),
    ("snap=40 would swallow it", months(), {"snap": 40}),
    ("snap=3 moved it from 2023-02-01 to 2023-02-27", second_end("2023-02-27"), {"snap": 3}),
    ("rows end on the day that the next one starts", months(end=["2023-02-01", "2023-03-01", "2023-04-01"]), {}),
    (
        "makes it 153 days long where 31 is usual",
        pd.DataFrame({"end": [*ENDS, "2023-08-31"], "sales": [1.0, 2.0, 3.0, 4.0]}),
        {},
    ),
]


def messages(described):
    """The error of a conversion, or else its warnings and its table of problems."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problems = described.fit("M", method="prorata").problems
        except pdcal.CalendarizeError as error:
            return str(error)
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
    with pytest.warns(pdcal.CalendarizeWarning, match="1 more like it"):
        problems = unpickled.fit("M", method="prorata", errors="skip").problems.to_csv()
    assert "end is '{soon}', which is not a date" in problems
    assert "end is '2023-02-30', which is not a day of the calendar" in problems
