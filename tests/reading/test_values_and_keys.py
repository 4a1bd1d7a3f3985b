from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import pdcal
import pdcal.dask
from tests.cases import table, years
from tests.expect import refused

SALES = years([1200.0, 1500.0, np.nan, 1410.0, 1600.0], name="sales")


@pytest.mark.parametrize(
    "convert",
    [
        lambda s: s.astype("Int64"),
        lambda s: s.astype("Float32"),
        lambda s: s.astype("int64[pyarrow]"),
        lambda s: s.astype(object).where(s.notna(), None),
        lambda s: s.astype("Int64").astype(object),
        lambda s: s.map(lambda v: Decimal(v) if v == v else None),
        lambda s: s.astype("float64[pyarrow]").astype(pd.ArrowDtype(pa.decimal128(12, 2))),
    ],
)
def test_every_type_of_number_is_found_and_read_as_floats(convert):
    frame = convert(SALES).to_frame().assign(note="audited", lag=pd.Timedelta(1, "D"), final=True)
    assert_frame_equal(frame.calendarize.to("Q"), SALES.to_frame().calendarize.to("Q"))


def test_an_infinite_value_names_its_row_and_column():
    with refused("infinite_value", "row 2021", "'b'"):
        SALES.to_frame().assign(b=[1, np.inf, 1, 1, 1]).calendarize.to("Y")


def test_one_name_gives_a_series_and_a_list_a_frame_in_its_order():
    frame = SALES.to_frame().assign(cost=SALES / 2).rename_axis(columns="item")
    assert_series_equal(frame.calendarize(values="sales").to("Q"), SALES.calendarize.to("Q"))
    result = pdcal.calendarize(frame, values=["cost", "sales"]).to("Q")
    assert (list(result), result.columns.name, result.index.name) == (["cost", "sales"], "item", "period")


def test_columns_with_several_levels_are_kept():
    frame = pd.concat({"US": SALES.to_frame(), "CA": SALES.to_frame()}, axis=1)
    assert frame.calendarize.to("Q").columns.equals(frame.columns)
    assert list(frame.calendarize(values=("CA", "sales")).to("Q").name) == ["CA", "sales"]


@pytest.mark.parametrize("argument", ["values", "by", "start", "period", "alterability"])
def test_a_mistyped_name_gets_the_near_match(argument):
    with refused("argument", "'sals'", "'sales'", argument):
        SALES.to_frame().calendarize(**{argument: "sals"})


def panel():
    rows = [
        ("b", "2020-04-01", "2021-03-31", 24.0),
        ("a", "2020-01-01", "2020-12-31", 12.0),
        (None, "2020-07-01", "2021-06-30", 36.0),
    ]
    return table(*rows, columns=("key", "start", "end", "value"))


@pytest.mark.parametrize("dtype", [object, "string", pd.CategoricalDtype(["a", "b", "unused"])])
def test_keys_come_back_sorted_a_missing_one_is_a_series_and_an_unused_one_is_not(dtype):
    result = panel().astype({"key": dtype}).calendarize(by="key").to("Q")["value"]
    assert result.index.names == ["key", "period"]
    assert result.tolist() == pytest.approx([3] * 4 + [6] * 4 + [9] * 4)
    assert result.index.get_level_values("key").isna().tolist() == [False] * 8 + [True] * 4


def test_keys_default_to_the_index_levels_that_are_not_time():
    expected = panel().dropna().calendarize(by="key").to("Q")
    assert_frame_equal(panel().dropna().set_index(["key", "start", "end"]).calendarize.to("Q"), expected)
    stacked = pd.concat({key: rows.drop(columns="key") for key, rows in panel().groupby("key")}, names=["key", None])
    assert_frame_equal(stacked.calendarize.to("Q"), expected)
    assert_frame_equal(expected.swaplevel().calendarize.to("Q"), expected)


@pytest.mark.parametrize("keys", [[7, 3, 5], [-(10**15), 10**15, 0], np.array([200, 3, 5], dtype="uint8")])
def test_numeric_keys_are_not_taken_for_values(keys):
    result = panel().assign(key=keys).calendarize(by="key").to("Q").groupby("key").sum()
    assert result["value"].to_dict() == pytest.approx(dict(zip(keys, [24, 12, 36], strict=True)))


SPELLINGS = [
    ("Café", "Cafe\u0301"),
    ("한국", "\u1112\u1161\u11ab\u1100\u116e\u11a8"),
    ("New York", "New\u00a0York"),
    ("New York", "New\u202fYork"),
    ("New York", "New  York"),
    ("New York", "New\nYork"),
    ("Acme", "Acme\u00a0"),
    ("Acme", "\ufeffAcme"),
    ("Acme", "Ac\u200bme"),
    ("Acme", "Ac\u00adme"),
    ("Acme", "\u200e Acme \u200b"),
]


def june_years(keys):
    periods = pd.period_range("2021", periods=len(keys), freq="Y-JUN")
    return pd.DataFrame({"key": keys, "period": periods, "sales": 100.0 * np.arange(1, len(keys) + 1)})


@pytest.mark.parametrize("dtype", [object, "string", pd.ArrowDtype(pa.string()), "category"], ids=str)
@pytest.mark.parametrize(("plain", "other"), SPELLINGS)
def test_keys_that_look_the_same_are_one_series(plain, other, dtype):
    frame = june_years([other, other, plain, plain]).astype({"key": dtype})
    result = frame.calendarize(by="key").to("Y", method="prorata")["sales"]
    assert result.tolist() == pytest.approx([150, 250, 350])
    assert result.index.get_level_values("key").tolist() == [plain] * 3


@pytest.mark.parametrize("dtype", [object, "category"])
def test_dask_brings_keys_that_look_the_same_together(dtype):
    pairs = [(f"{n} {plain}", f"{n} {other}") for n, (plain, other) in enumerate(SPELLINGS)]
    frame = pd.concat([june_years([other, other, plain, plain]) for plain, other in pairs], ignore_index=True)
    lazy = dd.from_pandas(frame.astype({"key": dtype}), npartitions=4).shuffle("key")
    result = lazy.calendarize(values="sales", by="key").to("Y", method="prorata").compute(scheduler="sync")
    found = {key: rows["sales"].tolist() for key, rows in result.astype({"key": object}).groupby("key")}
    assert found == {plain: pytest.approx([150, 250, 350]) for plain, _ in pairs}


@pytest.mark.parametrize("key", ["Cafe\u0301", "New\u00a0York"])
def test_a_key_with_one_spelling_keeps_it(key):
    assert june_years([key] * 2).calendarize(by="key").to("Y").index.get_level_values("key").tolist() == [key]


def test_keys_that_look_different_stay_apart():
    frame = pd.concat([june_years([key] * 2) for key in ["Cafe", "Café", "m2", "m²", "A B", "AB"]])
    assert len(frame.calendarize(by="key").to("Y")) == 6


def test_keys_that_differ_in_case_are_refused_and_both_cures_work():
    frame = june_years(["Café ", "Café", "CAFE\u0301", "CAFE\u0301"])
    with refused("keys_alike"):
        frame.calendarize(by="key")
    assert len(frame.assign(key=frame["key"].astype(str).str.upper()).calendarize(by="key").to("Y")) == 3
    assert len(frame.astype({"key": "category"}).calendarize(by="key").to("Y")) == 2


def test_a_column_is_found_in_spite_of_invisible_characters_in_its_name():
    frame = june_years(["a", "a"]).rename(columns={"key": "\ufeffCafe\u0301\u00a0name"})
    assert frame.calendarize(by="Café name").to("Y").index.names == ["Café name", "period"]


def test_empty_rows_are_ignored():
    frame = panel().dropna()
    assert_frame_equal(frame.reindex(range(-1, 5)).calendarize(by="key").to("Q"), frame.calendarize(by="key").to("Q"))


def test_the_accessor_keeps_no_state_and_reads_nothing_until_asked():
    assert hasattr(pd.DataFrame({"a": ["x"]}), "calendarize")
    sales = SALES.dropna().copy()
    before, described = sales.calendarize.to("Q"), sales.calendarize()
    sales.iloc[:] = sales.to_numpy() * 2
    assert_series_equal(sales.calendarize.to("Q"), before * 2)
    assert_series_equal(described.to("Q"), before)


@pytest.mark.parametrize("count", [1, 5])
def test_later_changes_to_a_frame_and_its_labels_do_not_reach_a_description(count):
    frame = pd.DataFrame({f"item {number}": SALES.dropna() for number in range(count)}).rename_axis(columns="item")
    described = frame.calendarize()
    result, spans = described.to("Y"), described.fit("Y").spans
    frame.iloc[0, 0] = -1.0
    frame.index.name, frame.columns.name = "renamed", "renamed too"
    assert_frame_equal(described.to("Y"), result)
    assert_frame_equal(described.fit("Y").spans, spans)
    assert result.columns.name == "item"


def test_a_column_keeps_its_label_after_a_series_taken_from_it_is_renamed():
    frame = SALES.dropna().to_frame()
    frame["sales"].name = "other"  # pandas 2 hands out this same Series again
    assert frame.calendarize(values="sales").to("Y").name == "sales"
