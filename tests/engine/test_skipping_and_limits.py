import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pdcal
from tests.cases import table, years


def meters(count=40):
    one = table(
        ("2024-01-01", "2024-01-31", 31.0), ("2024-02-01", "2024-02-29", 58.0), ("2024-03-01", "2024-03-31", 93.0)
    )
    frame = pd.concat([one.assign(meter=f"m{i:02}") for i in range(count)], ignore_index=True)
    return frame.astype({"start": str, "end": str})


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"end": "2024-02-30"}, {}),
        ({"end": "9999-12-31"}, {}),
        ({"end": "2999-12-31"}, {}),
        ({"end": "2024-01-15"}, {}),
        ({"start": None}, {}),
        ({"value": np.inf}, {}),
        ({"start": "2024-01-01", "end": "2024-01-31"}, {}),
        ({"value": -5.0}, {"nonnegative": True}),
        ({"value": 0.0}, {"method": "log"}),
        ({"end": "2024-02-20"}, {"grid": "M"}),
        ({"start": "2023-12-01", "end": "2023-12-31"}, {"pattern": years([1.0] * 3, "2024-01", "M")}),
    ],
)
def test_one_bad_meter_does_not_stop_the_others_and_is_named(changes, options):
    frame = meters()
    frame.loc[22, list(changes)] = list(changes.values())
    with pytest.raises(pdcal.CalendarizeError, match="meter='m07'.*errors='skip'"):
        frame.calendarize(by="meter").to("M", **options)
    with pytest.warns(pdcal.CalendarizeWarning, match="skipped.*meter='m07'") as caught:
        fit = frame.calendarize(by="meter").fit("M", errors="skip", **options)
    assert len(caught) == 1
    assert_frame_equal(fit.estimates, meters().query("meter != 'm07'").calendarize(by="meter").to("M", **options))
    assert fit.problems[["meter", "action"]].to_numpy().tolist() == [["m07", "skipped"]]
    assert fit.spans["used"].tolist() == (frame["meter"] != "m07").tolist()


def test_many_findings_make_one_warning_that_counts_them():
    frame = meters()
    frame.loc[::6, "value"] = np.inf
    with pytest.warns(pdcal.CalendarizeWarning, match="19 more like it") as caught:
        assert len(frame.calendarize(by="meter").fit("M", errors="skip").problems) == 20
    assert len(caught) == 1


def test_skipping_everything_leaves_an_empty_result():
    with pytest.warns(pdcal.CalendarizeWarning, match="skipped"):
        fit = years([np.inf]).calendarize.fit("M", errors="skip")
    assert fit.estimates.empty
    assert fit.spans["used"].tolist() == [False]


def test_a_fault_in_one_column_spares_the_other():
    with pytest.warns(pdcal.CalendarizeWarning, match="column 'b'"):
        result = pd.DataFrame({"a": years([12.0]), "b": years([-1.0])}).calendarize.to("M", method="log", errors="skip")
    assert result.count().tolist() == [12, 0]


def test_spans_shows_how_each_row_was_read():
    fit = pd.DataFrame({"a": [1.0, np.nan], "b": [2.0, 3.0]}, ["FY24", "FY25"]).calendarize(year_end="MAR").fit("Q")
    assert fit.spans.astype(str).reset_index().to_numpy().tolist()[:2] == [
        ["FY24", "a", "2023-04-01", "2024-03-31", "1.0", "True"],
        ["FY24", "b", "2023-04-01", "2024-03-31", "2.0", "True"],
    ]
    assert fit.spans["used"].tolist()[2:] == [False, True]
    assert list(fit.problems) == ["column", "row", "start", "end", "action", "reason"]


def test_a_forgotten_key_is_pointed_out():
    frame = table(("2020-04-01", "2021-03-31", 24.0), ("2020-07-01", "2021-06-30", 36.0)).assign(ticker=["A", "B"])
    with pytest.warns(pdcal.CalendarizeWarning, match="'ticker'.*by="):
        frame.calendarize.to("Q")
    assert len(frame.calendarize(by=[]).to("Q")) == 5


def test_a_grid_past_the_limit_is_refused():
    centuries = years(np.ones(1500), "1000")
    with pytest.raises(pdcal.CalendarizeError, match="limit is 500,000"):
        centuries.calendarize.to("Y", grid="D", method="log")
    with pytest.raises(pdcal.CalendarizeError, match="limit is 500,000"):
        centuries.calendarize.to("Y", pattern=pdcal.DailyPattern())


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
def test_huge_requests_are_refused_before_the_memory_is_taken():
    code = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
import pandas as pd, pdcal
open_ended = pd.DataFrame({"start": ["2024-01-01"], "end": ["9999-12-31"], "v": 1.0})
billions = pd.DataFrame({"id": range(200_000), "start": "1980-01-01", "end": "2024-12-31", "v": 1.0})
for described in (open_ended.calendarize, billions.calendarize(by="id")):
    try:
        described.to("D")
    except pdcal.CalendarizeError as error:
        print(error)
"""
    environment = {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves address space
    first, second = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment).splitlines()
    assert "9999-12-31" in first
    assert "3,287,400,000 values" in second
