"""Periods across the columns. The expected results are those of the same figures given long, or are worked by hand."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from tests.expect import doubted, refused, warned

EXPORT = """\
ticker,item,fye,kind,currency,FY21A,FY22A,FY23A,Q1 FY24A,FY24E,FY25E,notes
AAA,revenue,Mar,flow,USD,"$1,234.5","1,300.0","1,410",360,"1,500",1600,
AAA,margin,Mar,flow,USD,41.2%,40.0%,39.5%,38.0%,40.5%,,restated in 2023
AAA,inventory,Mar,stock,USD,200,NM,230,240,250,260,
,,,,,,,,,,,
BBB,revenue,Sep,flow,EUR, ,800,850,n/a,900,950.5,
BBB,profit,Sep,flow,EUR,,(56),12,,30,45,
"""
FIGURES = {
    ("AAA", "revenue", "Mar", "flow"): [1234.5, 1300, 1410, 360, 1500, 1600],
    ("AAA", "margin", "Mar", "flow"): [0.412, 0.4, 0.395, 0.38, 0.405, None],
    ("AAA", "inventory", "Mar", "stock"): [200, None, 230, 240, 250, 260],
    ("BBB", "revenue", "Sep", "flow"): [None, 800, 850, None, 900, 950.5],
    ("BBB", "profit", "Sep", "flow"): [None, -56, 12, None, 30, 45],
}
LABELS = ["FY21A", "FY22A", "FY23A", "Q1 FY24A", "FY24E", "FY25E"]
DESCRIBED = {"by": ["ticker", "item"], "year_end": "fye", "kind": "kind", "per": {"margin": "revenue"}}
ROWS = np.array([[10.0, 12, 15, 19], [40, 38, 35, 36]])
YEARS = ["FY21", "FY22", "FY23", "FY24"]


def export():
    return pd.read_csv(io.StringIO(EXPORT))


def two_firms(labels=YEARS):
    return pd.DataFrame(ROWS, pd.Index(["a", "b"], name="firm"), labels)


def long_firms(labels=YEARS):
    return pd.DataFrame({"firm": np.repeat(["a", "b"], 4), "label": [*labels, *labels], "value": ROWS.ravel()})


def months(frame, **description):
    return frame.calendarize(**description).to("M")


def expected_months(labels=YEARS, **description):
    return months(long_firms(labels), values="value", by="firm", period="label", **description)


@pytest.mark.parametrize("period", ["columns", None])
@pytest.mark.parametrize("options", [{}, {"dtype": str, "keep_default_na": False}, {"dtype_backend": "numpy_nullable"}])
def test_an_export_gives_what_its_figures_give_long(period, options):
    rows = [(*keys, *cell) for keys, own in FIGURES.items() for cell in zip(LABELS, own, strict=True)]
    long = pd.DataFrame(rows, columns=["ticker", "item", "fye", "kind", "label", "value"]).dropna()
    expected = long.calendarize(values="value", period="label", **DESCRIBED).fit("Y").table()
    wide = pd.read_csv(io.StringIO(EXPORT), **options)
    before = wide.copy(deep=True)
    described = pickle.loads(pickle.dumps(wide.calendarize(period=period, **DESCRIBED)))
    assert_frame_equal(described.fit("Y").table(), expected, check_index_type=False)
    assert expected["estimated_share"].max() == 1
    assert_frame_equal(wide, before)


ENDS = pd.date_range("2021-03-31", periods=4, freq="YE-MAR")


@pytest.mark.parametrize(
    ("labels", "description"),
    [
        ([2021, 2022, 2023, 2024], {"year_end": 3}),
        (["2021", 2022, "2023A", "2024E"], {"year_end": 3}),
        (["1Q25", "2Q25", "Q3 FY25E", "Q4 FY25E"], {"year_end": "JUN"}),
        (["Dec-21", "Dec-22", "Dec-23", "Dec-24"], {"year_end": 12}),
        (["CY2021", "CY2022", "CY2023", "CY2024"], {}),
        (["2024-01", "2024-02", "2024-03", "2024-04"], {}),
        ([202401, 202402, 202403, 202404], {}),
        (ENDS, {}),
        (ENDS.date, {}),
        (ENDS.strftime("%d/%m/%Y"), {}),
        (ENDS.strftime("%d|%m|%y"), {"date_format": "%d|%m|%y"}),
        (ENDS.to_period("Y-MAR"), {}),
        ([pd.Period("2022"), pd.Period("2023"), pd.Period("2024Q1"), pd.Period("2024Q2")], {}),
        (pd.interval_range(pd.Timestamp("2024-01-01"), periods=4, freq="45D", closed="left"), {}),
    ],
)
@pytest.mark.parametrize("keys_in_index", [True, False])
def test_every_style_of_label_is_found_unasked(labels, description, keys_in_index):
    wide = two_firms(labels)
    wide = wide if keys_in_index else wide.set_axis(wide.columns.astype(object), axis=1).reset_index()
    assert_series_equal(months(wide, **description), expected_months(labels, **description))


@pytest.mark.parametrize("labels", [pd.to_datetime(["2022-06-30", "2022-12-31", "2023-06-30", "2023-12-31"]), None])
def test_a_company_is_empty_under_the_year_ends_of_another(labels):
    columns = ["Jun-22", "Dec-22", "Jun-23", "Dec-23"] if labels is None else labels
    wide = pd.DataFrame([[365, "NA", 730, None], ["", 5, None, 7]], ["a", "b"], columns)
    result = wide.calendarize(year_end=[6, 12] if labels is None else None).to("Y", method="prorata")
    assert result.tolist() == pytest.approx([365 / 2 + 730 / 2, 5, 7])


def test_the_other_levels_of_the_columns_become_keys():
    wide = pd.concat({"sales": two_firms(), "cost": two_firms() / 2}, axis=1, names=["item", "year"])
    expected = expected_months(year_end=3)
    for frame, by in [(wide, None), (wide.swaplevel(axis=1), "firm"), (wide.reset_index(), ["firm", "item"])]:
        result = months(frame, by=by, year_end=3)
        assert result.index.names == ["firm", "item", "period"]
        assert_series_equal(result.xs("sales", level="item"), expected)
        assert_series_equal(result.xs("cost", level="item"), expected / 2)


@pytest.mark.parametrize("parts", [[1, 2, 3, 4], ["Q1", "Q2", "Q3", "Q4"]])
def test_years_and_quarters_in_two_levels(parts):
    wide = two_firms(pd.MultiIndex.from_product([[2024], parts], names=["fy", "quarter"]))
    assert_series_equal(months(wide, year_end=3), expected_months([f"FY24 Q{n}" for n in "1234"], year_end=3))


def test_a_level_of_the_columns_may_mark_estimates():
    wide = two_firms(pd.MultiIndex.from_arrays([YEARS, ["Actual"] * 3 + ["Estimate"]], names=["year", "status"]))
    table = wide.calendarize(year_end=12, estimated="status").fit("Y").table()
    assert table["estimated_share"].tolist() == [0, 0, 0, 1] * 2


def test_arrays_have_an_entry_for_each_row():
    year_end = pd.Series({"b": 9, "a": 3})
    given = months(two_firms(), by=pd.Index(["a", "b"], name="firm"), year_end=year_end, kind=["flow", "mean"])
    assert_series_equal(given, expected_months(year_end=np.repeat([3, 9], 4), kind=np.repeat(["flow", "mean"], 4)))


def test_vintages_preferences_and_as_of():
    wide = pd.DataFrame(
        {"firm": "a", "source": ["x", "y", "y"], "filed": pd.to_datetime(["2024-02-01", "2024-02-01", "2025-02-01"])}
        | {"2022": [1, 2, None], "2023": [None, 3, 4], "2024": [None, None, 5]}
    )
    described = wide.calendarize(by="firm", year_end=12, vintage="filed", prefer={"source": ["x", "y"]})
    wide.loc[0, "2022"] = 99
    assert described.to("Y").tolist() == [1, 4, 5]
    assert described.to("Y", as_of="2024-12-31").tolist() == [1, 3]


def test_the_keys_are_found_where_only_one_choice_tells_the_rows_apart():
    wide = export().drop(columns="currency")
    found = wide.calendarize(**DESCRIBED | {"by": None}).to("Y")
    assert_series_equal(found, wide.calendarize(**DESCRIBED).to("Y"))
    with refused("keys_needed", "by=", "'ticker'", "'item'", "'currency'"):
        export().calendarize(**DESCRIBED | {"by": None})


def test_tickers_with_digits_are_keys():
    result = two_firms().set_axis(["7203.T", "0700.HK"]).calendarize(year_end=12).to("Y")
    assert result["7203.T"].tolist() == ROWS[0].tolist()


def test_one_row_needs_no_key():
    assert pd.DataFrame(ROWS[:1], columns=YEARS).calendarize(year_end=12).to("Y").index.names == ["period"]


def test_rows_with_the_same_keys_are_refused_unless_their_relation_is_given():
    with refused("repeated_keys", "rows 0"):
        export().calendarize(by="ticker", year_end="fye")
    twice = two_firms().set_axis(["a", "a"])
    with refused("repeated_keys"):
        twice.calendarize(year_end=12)
    with refused("repeated_keys", "the same keys, 7. Add"):
        twice.set_axis(pd.Index([7, 7], name="firm")).calendarize(year_end=12)
    assert twice.calendarize(year_end=12, overlap="add").to("Y").tolist() == pytest.approx(ROWS.sum(axis=0))


@pytest.mark.parametrize("label", ["LTM", "CAGR", "FY2O24", "FY24.1", "2024.1", "Unnamed: 7"])
@pytest.mark.parametrize("cells", [[1.5, 2], ["5%", "NM"], ["not disclosed", "12"]])
def test_figures_under_no_period_are_never_dropped_in_silence(label, cells):
    wide = two_firms(["FY22", "FY23", "FY24", "2024"]).assign(**{label: cells})
    with refused("not_a_period", label):
        wide.calendarize(year_end=12)
    with refused("not_a_period", "values="):
        wide.calendarize(values=["FY22", label], year_end=12)
    assert wide.calendarize(values=["FY22", "FY23"], year_end=12).to("Y").tolist() == [10, 12, 40, 38]


def test_spare_columns_are_ignored():
    wide = two_firms().assign(
        cik=[320193, 789019], Period="Annual", listed=True, empty=np.nan, updated=pd.Timestamp("2025-01-01")
    )
    assert_series_equal(months(wide, year_end=3), expected_months(year_end=3))


def test_a_cell_is_named_by_its_row_and_column():
    wide = export()
    wide.loc[5, "FY23A"] = "12 (est)"
    with refused("not_a_number", "row 5", "'FY23A'", "ticker='BBB'", "item='profit'"):
        wide.calendarize(**DESCRIBED).to("Y")
    with refused("not_a_number", "position 5", "'FY23A'"):
        wide.set_index("ticker").calendarize(**DESCRIBED).to("Y")
    with warned("not_a_number"):
        fit = wide.calendarize(**DESCRIBED).fit("Y", errors="skip")
    assert wide.loc[fit.problems.query("action == 'skipped'")["row"].item()] == "12 (est)"
    assert fit.spans.loc[(0, "FY21A"), "value"] == 1234.5


def test_one_decimal_mark_serves_the_table():
    wide = pd.DataFrame({"2022": ["1.234", "2.000"], "2023": ["1,5", "7"]}, ["a", "b"])
    assert wide.calendarize(year_end=12).to("Y").tolist() == [1234, 1.5, 2000, 7]
    with refused("other_decimal_mark"):
        wide.assign(**{"2024": "2.5"}).calendarize(year_end=12).to("Y")
    with doubted("thousands_or_decimals", "'2022'", "1.234"):
        wide.astype({"2022": float}).calendarize(year_end=12).to("Y")


def test_time_in_the_rows_wins():
    by_cohort = pd.DataFrame({"2019": [1.0, 2], "2020": [3.0, 4]})
    for index in (["FY23", "FY24"], [2023, 2024]):
        assert by_cohort.set_axis(index).calendarize(year_end=12).to("Y").to_numpy().tolist() == [[1, 3], [2, 4]]
    named = by_cohort.assign(columns=["FY23", "FY24"]).calendarize(period="columns", year_end=12)
    assert named.to("Y").columns.tolist() == ["2019", "2020"]


@pytest.mark.parametrize(
    ("obj", "description", "problem"),
    [
        (pd.Series([1.0]), {}, ("argument", "period='columns'")),
        (pd.DataFrame({"sales": [1.0]}), {}, ("no_periods_across",)),
        (two_firms(), {}, ("labels_without_calendar", "year_end=")),
        (two_firms(ENDS), {"year_end": 3}, ("calendar_for_dates",)),
        (two_firms(), {"by": "frim"}, ("argument", "by='frim'")),
        (two_firms(), {"year_end": [3, 6, 9]}, ("argument", "3 entries for 2 rows")),
        (two_firms(), {"year_end": 3, "days": 365}, ("argument", "period=")),
        (two_firms(pd.MultiIndex.from_arrays([YEARS, ENDS])), {}, ("periods_in_two_levels",)),
    ],
)
def test_wrong_calls(obj, description, problem):
    with refused(*problem):
        obj.calendarize(period="columns", **description)
