import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pdcal
from tests.cases import table, years
from tests.expect import doubted, refused, warned

WALK = pdcal.Arima((0, 1, 0), (0, 0, 0))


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
    with warned("infinite_value", "19") as caught:
        assert len(frame.calendarize(by="meter").fit("M", errors="skip").problems) == 20
    assert len(caught) == 1


def test_skipping_everything_leaves_an_empty_result():
    with warned("infinite_value"):
        fit = years([np.inf]).calendarize.fit("M", errors="skip")
    assert fit.estimates.empty
    assert fit.spans["used"].tolist() == [False]


def test_a_fault_in_one_column_spares_the_other():
    with warned("not_positive", "'b'"):
        result = pd.DataFrame({"a": years([12.0]), "b": years([-1.0])}).calendarize.to("M", method="log", errors="skip")
    assert result.count().tolist() == [12, 0]


def test_spans_shows_how_each_row_was_read():
    fit = pd.DataFrame({"a": [1.0, np.nan], "b": [2.0, 3.0]}, ["FY24", "FY25"]).calendarize(year_end="MAR").fit("Q")
    assert fit.spans.astype(str).reset_index().to_numpy().tolist()[:2] == [
        ["FY24", "a", "2023-04-01", "2024-03-31", "1.0", "True"],
        ["FY24", "b", "2023-04-01", "2024-03-31", "2.0", "True"],
    ]
    assert fit.spans["used"].tolist()[2:] == [False, True]
    assert list(fit.problems) == ["column", "row", "start", "end", "action", "code", "reason"]


def test_a_forgotten_key_is_pointed_out():
    frame = table(("2020-04-01", "2021-03-31", 24.0), ("2020-07-01", "2021-06-30", 36.0)).assign(ticker=["A", "B"])
    with doubted("overlap", "by="):
        frame.calendarize.to("Q")
    assert len(frame.calendarize(by=[]).to("Q")) == 5


def test_a_grid_past_the_limit_is_refused():
    centuries = years(np.ones(1500), "1000")
    with refused("grid_too_large", "500,000"):
        centuries.calendarize.to("Y", grid="D", method="log")
    with refused("grid_too_large", "500,000"):
        centuries.calendarize.to("Y", pattern=pdcal.DailyPattern(events={"12-25": {0: 0}}))


def test_a_shared_pattern_is_judged_on_each_series_own_dates():
    pattern = pdcal.DailyPattern([1, 1, 1, 1, 1, 2, 3], holidays=["2000-01-01"])  # so not every week is the same
    apart = {"early": years([365.0], "0500"), "late": years([730.0], "2022")}
    result = pd.concat(apart, names=["id"]).calendarize.to("D", pattern=pattern)
    for name, one in apart.items():
        days = result.loc[name]
        weights = np.array([1, 1, 1, 1, 1, 2, 3])[days.index.day_of_week]
        np.testing.assert_allclose(days, one.iloc[0] * weights / weights.sum(), rtol=1e-12)  # rounding only

    panel = pd.concat({"late": apart["late"], "endless": years(np.ones(1500), "1000")}, names=["id"])
    with refused("grid_too_large", "id='endless'", "500,000", "errors='skip'"):
        panel.calendarize.to("M", pattern=pattern)
    with warned("grid_too_large", "id='endless'"):
        kept = panel.calendarize.to("M", pattern=pattern, errors="skip")
    assert kept.groupby("id").sum().to_dict() == pytest.approx({"late": 730.0})


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        (lambda: years(np.ones(5010), "1000").calendarize.fit("Y").weights(), ("limit", "100,380,360")),
        (lambda: years(np.ones(3170), "1000").calendarize.fit("Y").revisions(), ("limit", "100,489,000")),
        (lambda: years(np.ones(417), "1000").calendarize.fit("M").covariance(), ("limit", "100,160,064")),
        (
            lambda: pd.DataFrame(1.0, years([1.0] * 10).index, range(27_400)).calendarize.to("D"),
            ("limit", "100,092,200"),
        ),
        (
            lambda: (
                pd.DataFrame(1.0, years([1.0] * 10).index, range(27_400)).calendarize.fit("Y", grid="D").interpolated
            ),
            ("limit", "100,092,200"),
        ),
        (
            lambda: years(np.arange(10_001.0), "1000-01", "M").calendarize.fit("M", method=WALK).diagnostics(),
            ("limit", "10,000"),
        ),
        (lambda: years([1.0]).calendarize.seasonal_adjust(henderson=10**9 + 1), ("argument", "9,999")),
        (lambda: years([1.0]).calendarize.seasonal_adjust(seasonal=(3, 10**9 + 1)), ("argument", "999")),
    ],
)
def test_each_view_is_refused_just_past_its_limit(call, problem):
    with refused(*problem):
        call()


def test_a_fit_too_large_for_its_table_still_has_a_summary(monkeypatch):
    monkeypatch.setattr("pdcal.results.trust.TABLE_ROWS", 7)
    monkeypatch.setattr("pdcal.results.summary._SHOWN_WITH_ROWS", 7)
    fit = years([10.0, 20.0], "2021", "Y-JUN").calendarize.fit("Q")
    with refused("limit", "table()"):
        fit.table()
    assert "0 exact, 8 interpolated, 0 extrapolated" in repr(fit)
    assert "8 interpolated" in fit._repr_html_()


def test_working_in_batches_changes_nothing(monkeypatch):
    def views():
        one = pd.DataFrame({"a": years([4.0, 6.0, 5.0]), "b": years([np.nan, 2.0, 9.0]), "c": years([1.0, 3.0, 2.0])})
        panel = pd.concat({"x": one, "y": one[1:] * 2, "z": one[:1]}, names=["id"])
        fit = panel.calendarize.fit("Y-MAR", pattern={"b": pdcal.DailyPattern([1, 1, 1, 1, 1, 2, 3])}, min_coverage=0.5)
        return fit.estimates, fit.table(), fit.interpolated

    whole = views()
    for name in ("results.tables._CELLS_AT_ONCE", "engine.planning.CHUNK_SIZE"):
        monkeypatch.setattr(f"pdcal.{name}", 5)
    for found, expected in zip(views(), whole, strict=True):
        assert_frame_equal(found, expected, rtol=1e-12)  # rounding only


def test_large_systems_get_the_same_factors(monkeypatch):
    def table():
        return years([5.0, 9.0, 0.1, 7.0]).calendarize.fit("M", grid="D", method=pdcal.Denton(order=2)).table()

    usual = table()
    monkeypatch.setattr("pdcal.solver.linear._MANY_ENTRIES", 0)
    assert_frame_equal(table(), usual, rtol=1e-7)  # second differences of 1,461 days cost half the digits


def test_a_long_filter_keeps_a_line_and_a_fixed_season_apart():
    season = np.tile([-9.0, 0, 2, 7], 10)
    line = 100 + 0.5 * np.arange(40)
    quarters = pd.Series(line + season, pd.period_range("2010Q1", periods=40, freq="Q"))
    parts = quarters.calendarize.seasonal_adjust(method=pdcal.Arima(params=[0.4, 0.6]), henderson=9999).table()
    np.testing.assert_allclose(parts["seasonal"], season, atol=1e-5)  # rounding, over a projection of 5,000 years
    np.testing.assert_allclose(parts["trend"], line, atol=1e-5)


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
