import contextlib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdcal
from pdcal.calendars.labels import parse_label
from tests.expect import refused

YEARS = ["{year}", "FY{yy}", "FY {year}", "FY'{yy}", "Fiscal {year}", "{before}-{yy}", "{before}/{year}"]
STYLES = {
    ("year", 1): ["{y}"],
    ("half", 2): ["H{n} {y}", "{y} H{n}", "{n}H{yy}", "F{n}H{yy}"],
    ("quarter", 4): ["Q{n} {y}", "{y}-Q{n}", "{y}Q{n}", "{n}Q{yy}", "F{n}Q{yy}", "FQ{n} {y}", "{y} FQ{n}", "Q{n}{yy}"],
    ("period", 13): ["{y} P{n:02}", "P{n} {y}", "{y}M{n:02}", "Period {n} {y}"],
    ("week", 53): ["{y}-W{n:02}", "Wk {n} {y}", "{y}W{n}"],
}
ACTUAL = ["", "A", " A", " Actual", " (A)"]
ESTIMATE = ["E", "F", "P", "B", " Est", " Est.", " (E)", " Budget", " Forecast", "-Plan"]


@settings(max_examples=600)
@given(st.data(), st.integers(1951, 2049), st.sampled_from(list(STYLES)), st.sampled_from(ACTUAL + ESTIMATE))
def test_a_label_in_any_style_reads_back(data, year, kind, mark):
    level, most = kind
    number = data.draw(st.integers(1, most))
    fields = {"year": year, "yy": f"{year % 100:02}", "before": year - 1, "n": number}
    written_year = data.draw(st.sampled_from(YEARS)).format(**fields)
    text = data.draw(st.sampled_from(STYLES[kind])).format(y=written_year, **fields) + mark
    label = parse_label(data.draw(st.sampled_from([text, text.lower(), f" {text}\N{NO-BREAK SPACE}"])))
    assert label[:3] == (year, level, number)
    assert label.is_estimate == (mark in ESTIMATE)


@given(st.dates(pd.Timestamp("1950").date(), pd.Timestamp("2049").date()), st.sampled_from(ACTUAL + ESTIMATE))
def test_a_month_in_any_style_reads_back(date, mark):
    for style in ("%b-%y", "%b %Y", "%B %Y", "%b'%y", "%b%y"):
        label = parse_label(date.strftime(style) + mark)
        assert label[:4] == (date.year, "period", date.month, "month")
        assert label.is_estimate == (mark in ESTIMATE)


@pytest.mark.parametrize("text", ["24", "P124", "P124E", "2024X", "2024EE", "Jan-23-2024", "Smarch 24", "Q 2024", ""])
def test_near_misses_are_not_labels(text):
    assert parse_label(text) is None


PIECES = ["FY", "CY", "F", "Q", "H", "P", "W", "M", "E", "Jun", "-", "/", " ", "0", "1", "9", "12", "24", "53", "2024"]
TEXTS = st.text(max_size=8) | st.lists(st.sampled_from([*PIECES, "9" * 20, "²", "٣"]), max_size=5).map("".join)
CALENDARS = [pdcal.FiscalCalendar("5 April"), pdcal.FiscalCalendar.nrf(), pdcal.FiscalCalendar.weekly(8, weeks=4)]


@settings(max_examples=150)
@given(TEXTS | st.sampled_from(["FY24", "Q3", "JUN"]), st.sampled_from(CALENDARS))
def test_any_text_keeps_its_amount_or_is_refused(text, calendar):
    frame = pd.DataFrame({"text": [text], "fy": 2024, "v": 1.0})
    for readable, description in [
        ("FY24", {"period": "text", "calendar": calendar}),
        ("Q3", {"period": ["fy", "text"], "calendar": calendar}),
        ("JUN", {"period": "fy", "year_end": "text"}),
        ("Q3", {"start": ["fy", "text"], "end": ["fy", "text"]}),
    ]:
        with contextlib.suppress(*[pdcal.CalendarizeError] * (text != readable)):
            assert frame.calendarize(values="v", **description).to("Y", incomplete="partial").sum() == pytest.approx(1)


@given(st.text(st.characters(exclude_categories=["Nd"]), min_size=1).filter(str.strip))
def test_text_with_no_year_is_refused(text):
    with refused("bad_label"):
        pd.DataFrame({"fy": [text], "v": 1.0}).calendarize(period="fy", year_end="MAR").to("Y")
