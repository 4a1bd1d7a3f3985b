import numpy as np
import pandas as pd
import pytest

from pdcal import FiscalCalendar
from tests.expect import refused
from tests.reading.spans_read import read

MARCH, NRF = FiscalCalendar("MAR"), FiscalCalendar.nrf()


def between(*pairs, closed="both"):
    return pd.IntervalIndex.from_tuples([tuple(map(pd.Timestamp, pair)) for pair in pairs], closed=closed)


@pytest.mark.parametrize(("named_by", "year"), [("end", "FY24"), ("start", "FY23"), ("majority", "FY23")])
def test_mixed_levels_in_any_order(named_by, year):
    october = ("2023-10-01", "2023-10-31")
    index = between(october, ("2023-04-01", "2024-03-31"), ("2023-10-01", "2024-03-31"), october)
    assert FiscalCalendar("MAR", named_by).label(index).tolist() == [f"{year} P07", year, f"{year} H2", f"{year} P07"]


def test_other_forms_of_index():
    assert NRF.label(between(("2024-01-28", "2024-02-03"))).tolist() == ["FY23 W53"]
    assert MARCH.label(between(("2023-04-01", "2023-07-01"), closed="left")).tolist() == ["FY24 Q1"]
    assert MARCH.label(pd.PeriodIndex(["2024Q1"], freq="Q-DEC")).tolist() == ["FY24 Q4"]
    assert MARCH.label(MARCH.years(2024)[:0]).tolist() == MARCH.label([]).tolist() == []
    years = pd.PeriodIndex(["1949", "1950", "2000", "2049", "2050"], freq="Y-MAR")
    assert MARCH.label(years).tolist() == ["FY1949", "FY50", "FY00", "FY49", "FY2050"]
    months = pd.Series(1.0, pd.period_range("2023-04", periods=6, freq="M"))
    result = pd.concat({"a": months, "b": months}).calendarize.to("Q-MAR")
    assert MARCH.label(result.index).tolist() == ["FY24 Q1", "FY24 Q2"] * 2


@pytest.mark.parametrize("seed", range(60))
def test_labels_read_back(seed):
    rng = np.random.default_rng(seed)
    end = str(rng.choice(["JAN", "MAR", "JUN", "DEC", "5 April", "3 January", "29 December"]))
    named_by, rule = str(rng.choice(["end", "start", "majority"])), str(rng.choice(["last", "nearest", "fixed"]))
    weeks = [(4, 4, 5), 4, (12, 12, 12, 16)][rng.integers(3)]
    weekly = FiscalCalendar.weekly(end, int(rng.integers(7)), rule, weeks, named_by=named_by)
    calendar = [FiscalCalendar(end, named_by), weekly, weekly, FiscalCalendar.broadcast()][seed % 4]
    first = int(rng.choice([1899, 1949, 1999, 2011, 2023, 2049]))
    levels = [calendar.years, calendar.quarters, calendar.periods] + [calendar.weeks] * (seed % 4 > 0)
    parts = [level(first, first + 1) for level in levels]
    index = parts[0].append([part[rng.integers(len(part), size=4)] for part in parts[1:]])
    index = index[rng.permutation(len(index))]
    # A series for each row, so that overlaps are not resolved
    rows = pd.DataFrame({"row": range(len(index)), "label": calendar.label(index), "value": 1.0})
    days, warning = read(rows, values="value", by="row", period="label", calendar=calendar)
    assert days == [f"{each.left:%Y-%m-%d} {each.right:%Y-%m-%d}" for each in index]
    assert warning == ""


@pytest.mark.parametrize(
    ("index", "problem"),
    [
        (MARCH.years(2024).append(NRF.years(2024)), ("argument", "2024-02-04", "2025-02-01", "position 1")),
        (pd.PeriodIndex(["2024"], freq="Y"), ("argument", "2024-01-01", "2024-12-31", "position 0")),
        (pd.PeriodIndex(["2024-01", None], freq="M"), ("no_days",)),
        (pd.date_range("2024", periods=2), ("argument", "2024")),
        (pd.interval_range(0, 2), ("argument", "2024")),
        ("FY24", ("argument", "2024")),
    ],
)
def test_what_is_not_a_period_of_the_calendar(index, problem):
    with refused(*problem):
        MARCH.label(index)
