"""Whatever a Dask frame has been through, each series gets what pandas gives it, and nothing is lost or changed."""

import dask
import dask.dataframe as dd
import holidays
import numpy as np
import pandas as pd
import pytest

import pdcal.dask
from tests.dask.test_dask import assert_same, bills, check, spread
from tests.expect import refused

KEYS = pd.DataFrame({"id": range(6), "region": [0, 0, 1, 1, 2, 2]})


@pytest.fixture(autouse=True)
def _in_threads():
    with dask.config.set({"scheduler": "threads", "num_workers": 3, "dataframe.shuffle.method": "tasks"}):
        yield


def merged(lazy, **how):
    return lazy.merge(spread(KEYS, 2), on=["id"], **how).drop(columns="region")


def halves(lazy):
    return lazy[lazy["kwh"] < 150], lazy[~(lazy["kwh"] < 150)]


STEPS = {
    "broadcast": lambda lazy: merged(lazy, broadcast=True),
    "broadcast left": lambda lazy: merged(lazy, broadcast=True, how="left"),
    "broadcast right": lambda lazy: spread(KEYS[["id"]], 2).merge(lazy, on=["id"], how="right", broadcast=True),
    "hash join": lambda lazy: merged(lazy, broadcast=False),
    "outer join": lambda lazy: merged(lazy, broadcast=False, how="outer"),
    "pandas join": lambda lazy: lazy.merge(KEYS[["id"]], on=["id"]),
    "shuffle": lambda lazy: lazy.shuffle(["id"]),
    "shuffle by time": lambda lazy: lazy.shuffle(["start"]),
    "concat": lambda lazy: dd.concat([half.shuffle(["id"]) for half in halves(lazy)]),
    "new keys": lambda lazy: (
        lazy.assign(id=lazy["id"] + 6 * lazy["start"].dt.month).shuffle(["id"]).assign(id=lambda own: own["id"] % 6)
    ),
    "swapped names": lambda lazy: (
        lazy.assign(other=lazy["id"], id=lazy["start"].dt.month).shuffle(["id"]).drop(columns="id")
    ).rename(columns={"other": "id"}),
    "split": lambda lazy: lazy.shuffle(["id"]).repartition(npartitions=7),
    "fewer": lambda lazy: lazy.repartition(npartitions=2),
    "filter": lambda lazy: lazy[lazy["id"] != 4],
    "reindexed": lambda lazy: lazy.set_index("id", divisions=[0, 2, 4, 5]).reset_index(),
}


def with_gaps(seed):
    frame = bills().sort_values(["id", "start"], ignore_index=True)
    frame.loc[np.arange(6) * 5 + np.random.default_rng(seed).integers(1, 4, 6), "kwh"] = np.nan
    return frame.sample(frac=1, random_state=seed, ignore_index=True)


@pytest.mark.parametrize(("seed", "last"), list(enumerate(STEPS)))
def test_any_history_gives_the_result_of_pandas(seed, last):
    frame, closed = with_gaps(seed), holidays.US(years=2022)
    before, days_closed = frame.copy(), dict(closed)
    earlier = [name for name in STEPS if name != "swapped names"]  # Dask itself fails to merge after that
    history = [np.random.default_rng(seed).choice(earlier), last]
    lazy = STEPS[history[1]](STEPS[history[0]](spread(frame, 3 + seed % 2)))
    options = {"incomplete": "partial", "pattern": pdcal.DailyPattern([1, 1, 1, 1, 1, 2, 3], holidays=closed)}
    result = lazy.calendarize(by="id", values="kwh").to("W", **options).compute()

    rows = frame[frame["id"] != 4] if "filter" in history else frame
    assert_same(result, rows.calendarize(by="id", values="kwh").to("W", **options))
    np.testing.assert_allclose(result.groupby("id")["kwh"].sum(), rows.groupby("id")["kwh"].sum(), rtol=1e-12)
    assert result["kwh"].isna().groupby(result["id"]).any().all()  # a gap of four weeks holds a whole week
    pd.testing.assert_frame_equal(frame, before)
    assert dict(closed) == days_closed


def test_a_broadcast_join_does_not_split_a_series():
    years = pd.period_range("2019", periods=6, freq="Y-JUN")
    frame = pd.DataFrame({"k": 1, "start": years.start_time, "end": years.end_time.normalize()})
    lazy = spread(frame.assign(v=[100.0, 200, 400, 300, 500, 600]), 3)
    lazy = lazy.merge(spread(pd.DataFrame({"k": [1, 2], "w": 0}), 2), on=["k"], broadcast=True)
    result = lazy.calendarize(by="k", values="v").to("Y", method="proportional").compute()
    assert result["v"].round(1).tolist() == [127.1, 324.3, 350.0, 375.7, 572.9]


@pytest.mark.parametrize(
    "indexed",
    [
        lambda lazy: lazy.set_index("id"),
        lambda lazy: lazy.set_index("id").repartition(npartitions=5),
        lambda lazy: dd.concat([half.set_index("id") for half in halves(lazy)], interleave_partitions=True),
        lambda lazy: lazy.set_index("id").join(spread(KEYS, 2).set_index("id")),
        lambda lazy: merged(lazy, broadcast=True).set_index("id"),
    ],
)
def test_a_key_in_the_index(indexed):
    check(indexed(spread(bills())), bills(), by="id", values="kwh")


def test_divisions_that_the_rows_do_not_follow_are_refused():
    frame = bills().set_index("id")
    lazy = dd.from_map(lambda rows: frame.iloc[rows], [slice(15), slice(15, None)], divisions=(0, 3, 5))
    with refused("argument", "by='id'"):
        lazy.calendarize(by="id").to("M", incomplete="partial").compute()
    check(lazy.clear_divisions(), frame, by="id")


@pytest.mark.parametrize("dtype", ["string", "category"])
@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_numbers_as_text_need_their_decimal_mark(cell, dtype):
    lazy = spread(bills().assign(kwh=cell).astype({"kwh": dtype}))
    with refused("decimals_by_partition", "'kwh'", "decimal="):
        lazy.calendarize(by="id", values="kwh").to("M").compute()
    check(lazy, bills().assign(kwh=cell), by="id", values="kwh", decimal=",")


def test_numbered_periods_need_their_level():
    frame = pd.DataFrame({"id": np.arange(12) // 4, "startYear": 2020, "startPeriod": np.arange(12) % 4 + 1})
    frame = frame.assign(endYear=2020, endPeriod=frame["startPeriod"], value=np.arange(12.0) + 50)
    sides = {"start": ["startYear", "startPeriod"], "end": ["endYear", "endPeriod"]}
    with refused("numbers_by_partition", "date_format="):
        spread(frame).calendarize(by="id", **sides).to("M").compute()
    check(spread(frame), frame, by="id", date_format="%Y-%q", **sides)


def test_figures_in_one_partition_only_are_not_dropped():
    frame = bills().assign(cost=lambda own: np.where(own["id"] == 2, "120", "n/a"))
    with refused("values_needed", "values="):
        spread(frame).calendarize(by="id").to("M").compute()
    check(spread(frame), frame, by="id", values="kwh")


@pytest.mark.parametrize("argument", ["rollover", "relative_error"])
def test_settings_by_row_must_be_columns(argument):
    with refused("argument", argument):
        spread(bills()).calendarize(by="id", **{argument: np.ones(30)})
    description = {"by": "id", "kind": "cumulative" if argument == "rollover" else "flow", argument: "own"}
    assert "own" in pdcal.dask.meta.read_meta(bills().assign(own=1.0)[:0], {"values": "kwh", **description}).needed


def test_kinds_by_the_labels_of_a_key_are_pointed_to_a_column():
    with refused("argument", "kind"):
        spread(bills()).calendarize(by="id", kind={bills()["id"][0]: "stock"})


def test_one_closing_day_for_all_the_meters():
    months = pd.DataFrame({"meter": list("aabb"), "period": list(pd.period_range("2024-01", "2024-02", freq="M")) * 2})
    lazy = dd.from_pandas(months.assign(kwh=300), npartitions=2)
    found = lazy.calendarize(values="kwh", by="meter", active=(None, "2024-02-29")).to("Q")
    assert found.compute(scheduler="synchronous")["kwh"].tolist() == [600, 600]
