"""Dask gives what pandas gives, or refuses."""

import subprocess
import sys

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from distributed import Client, LocalCluster

import pdcal.dask
from tests.engine.test_as_of import simulated_filings
from tests.expect import refused, warned
from tests.reconcile.tables import two_way


@pytest.fixture(autouse=True)
def _in_one_thread():
    with dask.config.set({"scheduler": "sync", "dataframe.shuffle.method": "tasks"}):
        yield


def bills(keys=range(6)):
    """Five simulated bills for each key, with the rows in random order."""
    rng = np.random.default_rng(0)
    edges = (19_000 + rng.integers(28, 34, (len(keys), 6)).cumsum(axis=1)).astype("M8[D]").astype("M8[ns]")
    start, end = edges[:, :-1].ravel(), edges[:, 1:].ravel() - np.timedelta64(1, "D")
    frame = pd.DataFrame({"id": pd.Series(keys).repeat(5).array, "start": start, "end": end})
    return frame.assign(kwh=rng.uniform(100, 200, len(frame))).sample(frac=1, random_state=0, ignore_index=True)


def spread(frame, npartitions=4):
    return dd.from_pandas(frame, npartitions=npartitions, sort=False)


def assert_same(result, expected):
    def ordered(frame):
        keys = list(frame.columns[: frame.columns.get_loc("period")])
        frame = frame.assign(**{key: frame[key].astype(object).fillna("missing").map(str) for key in keys})
        return frame.sort_values([*keys, "period"], ignore_index=True)

    assert len(expected)
    with pd.option_context(*("future.no_silent_downcasting", True) if pd.__version__ < "3" else ("display.width", 80)):
        pd.testing.assert_frame_equal(ordered(result), ordered(expected.reset_index()), rtol=1e-9)


def check(lazy, frame, target="M", options=None, **description):
    result = lazy.calendarize(**description).to(target, **options or {})
    computed = result.compute()
    assert computed.dtypes.map(str).to_dict() == result.dtypes.map(str).to_dict()
    assert_same(computed, frame.calendarize(**description).to(target, **options or {}))
    return result


def shuffles(lazy):
    return sum(type(step).__name__ == "RearrangeByColumn" for step in lazy.expr.walk())


KEYS = {
    "integers": range(6),
    "missing numbers": [1.0, 2.0, np.nan],
    "nullable": pd.array([1, 2, None], dtype="Int64"),
    "missing text": ["a", "b", None],
    "categories": pd.Categorical(["a", "A", "b", None], categories=["b", "a", "A", "unused"]),
}


@pytest.mark.parametrize("keys", KEYS)
def test_spread_series_equal_pandas_and_go_to_parquet(keys, tmp_path):
    frame = bills(KEYS[keys])
    check(spread(frame), frame, by="id").to_parquet(tmp_path, write_index=False)
    assert_same(dd.read_parquet(tmp_path).compute(), frame.calendarize(by="id").to("M"))


@pytest.mark.parametrize("dtype", ["string", "category"])
def test_stray_spaces_do_not_split_a_series(dtype):
    frame = bills(list("abcdef"))
    frame["id"] = frame["id"].where(frame.index % 2 == 0, frame["id"] + " ").astype(dtype)
    check(spread(frame), frame, by="id")
    check(spread(frame).shuffle("id"), frame, by="id")


def test_unknown_categories_and_two_keys():
    frame = bills(list("abcd")).assign(region=1)
    check(spread(frame).astype({"id": "category"}), frame, by=["region", "ID"], values="kwh")


def test_keys_that_differ_in_case_are_refused_as_in_pandas():
    with refused("keys_alike"):
        spread(bills(["a", "A"])).calendarize(by="id").to("M").compute()


def test_empty_partitions_are_silent():
    frame = bills([1])
    lazy = spread(pd.concat([frame, bills([2])], ignore_index=True))
    check(lazy[lazy["id"] == 1], frame, by="id")


@pytest.mark.parametrize("npartitions", [1, 3])
def test_an_empty_frame_warns_once(npartitions):
    lazy = spread(bills(), npartitions)
    with warned("no_rows") as caught:
        assert lazy[lazy["id"] < 0].calendarize(by="id").to("M").compute().empty
    assert len(caught) == 1


def test_without_keys_all_rows_are_one_series():
    frame = bills([1]).drop(columns="id")
    check(spread(frame), frame)


def test_listed_periods_and_a_keyed_pattern():
    frame, days = bills(range(3)), pd.period_range("2022", "2023", freq="D")
    pattern = pd.concat({key: pd.Series(1.0 + key * days.day, days) for key in range(3)}, names=["id"])
    check(spread(frame), frame, pd.period_range("2022-03", periods=2, freq="M"), {"pattern": pattern}, by="id")


@pytest.mark.parametrize("by", [["id"], []])
def test_intervals_come_back_as_first_and_last_days(by, tmp_path):
    frame = bills(range(3) if by else [0])
    target = pd.interval_range(pd.Timestamp("2022-03-01"), periods=3, freq="20D", closed="left")
    spread(frame).calendarize(values="kwh", by=by).to(target).to_parquet(tmp_path, write_index=False)
    result = pd.read_parquet(tmp_path).sort_values([*by, "start"])
    expected = frame.calendarize(values="kwh", by=by).to(target).reset_index()
    assert list(result.columns) == [*by, "start", "end", "kwh"]
    assert result["start"].tolist() == [period.left for period in expected["period"]]
    assert result["end"].tolist() == [period.right - pd.Timedelta(1, "D") for period in expected["period"]]
    np.testing.assert_allclose(result["kwh"], expected["kwh"], rtol=1e-9)


def test_labels():
    frame = pd.DataFrame({"id": [1, 2] * 4, "fy": 2024, "quarter": np.arange(1, 5).repeat(2), "v": np.arange(8.0) + 9})
    check(spread(frame), frame, "Q", by="id", period=["fy", "quarter"], year_end="FEB")
    with refused("numbers_by_partition", "'n'"):
        spread(frame.rename(columns={"quarter": "n"})).calendarize(by="id", period=["fy", "n"], year_end=2).to("Q")


def test_nothing_is_computed_until_asked():
    started = []
    with Callback(start=started.append):
        described = spread(bills()).calendarize(by="id")
        results = [described.to_calendar_year(), described.to_calendar_quarter(), described.to_calendar_month()]
    assert not started
    assert [str(result["period"].dtype) for result in results] == ["period[Y-DEC]", "period[Q-DEC]", "period[M]"]


def test_the_shuffle_is_skipped_where_series_are_whole():
    frame = bills()
    assert shuffles(check(spread(frame), frame, by="id")) == 1
    assert shuffles(check(spread(frame, 1), frame, by="id")) == 0
    assert shuffles(check(dd.from_pandas(frame.set_index("id"), npartitions=3), frame, by="id")) == 0
    assert shuffles(check(spread(frame).shuffle(["id", "start"]), frame, by="id")) == 2


def test_a_key_that_straddles_divisions_is_refused():
    frame = bills(range(3)).set_index("id").sort_index()
    lazy = dd.from_map(lambda rows: frame.iloc[rows], [slice(7), slice(7, None)], divisions=(0, 1, 2))
    with refused("argument", "by='id'"):
        lazy.calendarize(by="id").to("M").compute()
    check(lazy.clear_divisions(), frame, by="id")


def test_text_dates_need_one_reading():
    def written(layout):
        return bills().assign(
            start=lambda f: f["start"].dt.strftime(layout), end=lambda f: f["end"].dt.strftime(layout)
        )

    check(spread(written("%Y-%m-%d")), bills(), by="id")
    frame = written("%d/%m/%Y")
    check(spread(frame), frame, by="id", date_format="%d/%m/%Y")
    with refused("dates_by_partition", "date_format="):
        spread(frame).calendarize(by="id").to("M").compute()


def test_own_forecasts_reach_their_series():
    frame = bills()
    index = pd.MultiIndex.from_product([[1, 4], pd.period_range("2022-08", periods=1, freq="M")], names=["id", None])
    own = pd.Series([500.0, 900.0], index)
    check(spread(frame), frame, options={"forecast": own}, by="id")
    check(spread(frame, 1), frame, options={"forecast": own}, by="id")
    with refused("argument", "99"):
        spread(frame).calendarize(by="id").to("M", forecast=own.rename({4: 99})).compute()
    with refused("argument", "'id'"):
        spread(frame).calendarize(by="id").to("M", forecast=own.loc[1])


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        (lambda lazy: lazy.calendarize(by="idd"), ("argument", "'id'")),
        (lambda lazy: lazy.calendarize(by="id", values="kw"), ("argument", "values='kw'")),
        (lambda lazy: lazy.calendarize(by=np.arange(30)), ("argument", "by=")),
        (lambda lazy: lazy.calendarize(by=[1, 2] * 15), ("argument", "by=")),
        (lambda lazy: lazy.calendarize(end=lazy["end"]), ("argument", "end=")),
        (lambda lazy: lazy.calendarize(method="log"), ("argument", "method=")),
        (lambda lazy: lazy.calendarize.to("M", by="id"), ("argument", "by=")),
        (lambda lazy: lazy.calendarize(by="id").to("M", method="logg"), ("argument", "method='logg'")),
        (
            lambda lazy: lazy.calendarize(by="id").to("fortnight"),
            ("argument", "target='fortnight'"),
        ),
        (lambda lazy: lazy.set_index("id").calendarize(), ("index_may_be_key", "by=")),
        (lambda lazy: lazy.astype({"kwh": object}).calendarize(by="id"), ("values_needed", "values=")),
        (lambda lazy: lazy.rename(columns={"id": "period"}).calendarize(by="period").to("M"), ("argument", "'period'")),
        (lambda lazy: lazy.calendarize.fit("M"), ("argument", "need pandas")),
        (lambda lazy: lazy.calendarize.trading_day(), ("argument", "need pandas")),
        (lambda lazy: lazy.calendarize.seasonal_adjust(), ("argument", "need pandas")),
        (lambda lazy: lazy.calendarize.seasonal_pattern(), ("argument", "need pandas")),
        (lambda lazy: pdcal.dask.calendarize(lazy["kwh"]), ("argument", "to_frame")),
    ],
)
def test_wrong_arguments_raise_at_the_call(call, problem):
    with refused(*problem):
        call(spread(bills()))


def test_without_dask_the_import_names_the_extra():
    code = "import sys; sys.modules['dask'] = None; import pdcal.dask"
    failure = subprocess.run([sys.executable, "-c", code], text=True, capture_output=True, check=False)
    assert "MissingExtraError: pdcal.dask needs Dask" in failure.stderr


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False}) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def _on_the_cluster(client, _in_one_thread):
    with dask.config.set({"scheduler": client, "dataframe.shuffle.method": "p2p"}):
        yield


@pytest.mark.usefixtures("_on_the_cluster")
class TestCluster:
    def test_results_equal_pandas(self):
        frame = bills(["a", "b", "c", None])
        check(spread(frame), frame, options={"pattern": pdcal.DailyPattern([1, 1, 1, 1, 1, 2, 3])}, by="id")

    def test_errors_and_warnings_reach_the_client(self):
        frame = bills()
        frame.loc[0, "kwh"] = np.inf
        described = spread(frame).calendarize(by="id")
        with refused("infinite_value"):
            described.to("M").compute()
        with warned("infinite_value"):
            assert described.to("M", errors="skip").compute()["id"].nunique() == 5


def quarters_then_years():
    quarters, years = pd.period_range("2018Q1", periods=8, freq="Q"), pd.period_range("2020", periods=2, freq="Y")
    time = {"start": quarters.start_time.append(years.start_time), "end": quarters.end_time.append(years.end_time)}
    one = pd.DataFrame(time).assign(end=lambda own: own["end"].dt.normalize())
    values = np.array([9, 10, 11, 20] * 2 + [52, 55.0])
    return pd.concat([one.assign(id=key, v=values + key)[: 8 + key % 3] for key in range(6)], ignore_index=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": {"v": "structural"}, "nonnegative": {"v": False}},
        {"pattern": "own"},
        {"pattern": {key: pdcal.SeasonalPattern(np.arange(12) + 10 * key + 5) for key in range(6)}},
    ],
)
def test_methods_and_patterns_that_go_by_series(options):
    frame = quarters_then_years()
    check(spread(frame.sample(frac=1, random_state=0)), frame, options=options, by="id")


def test_peers_cannot_be_pooled_one_partition_at_a_time():
    with refused("argument", "'peers'"):
        spread(quarters_then_years()).calendarize(by="id").to("M", pattern={"v": "peers"})


@pytest.mark.parametrize("totals", [{"province": "Canada"}, {"province": "Canada", "trade": "All"}])
def test_a_group_stays_in_one_partition(totals):
    frame = two_way(np.random.default_rng(0)).sample(frac=1, random_state=0)
    frame = frame.assign(start=frame["start"].dt.start_time, end=frame["end"].dt.end_time.dt.normalize())
    frame = frame.assign(twice=2 * frame["value"], place=frame["province"].rank(method="dense").astype(int))
    options = {"totals": totals, "identities": "twice = 2 * value", "hold": [("A", "u")]}
    check(spread(frame), frame, options=options, by=["province", "trade"], values=["value", "twice"])
    # Rows that Dask has gathered by the total's own key must move all the same.
    options = {"totals": {"place": 3}, "round_to": 0.01}
    check(spread(frame).shuffle(["place"]), frame, options=options, by=["place", "trade"], values=["value"])


def test_a_total_that_no_partition_has_is_an_error():
    lazy = spread(bills().assign(region=lambda own: own["id"] // 3)).calendarize(by=["region", "id"])
    with refused("argument", "'id'"):
        lazy.to("M", totals={"id": 9}).compute()
    with refused("argument", "hold=", "9"):
        lazy.to("M", totals={"id": 2}, hold=9, errors="skip", nonnegative=False).compute()


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@pytest.mark.parametrize("as_of", [None, "2021-03-31", ["2020-12-31", "2021-06-30"]])
def test_an_analysts_options(as_of):
    frame = simulated_filings(np.random.default_rng(0)).assign(margin=0.25, source="filing")
    frame["kind"] = frame["firm"].map({"a": "flow", "b": "stock", "c": "mean"})
    description = {"by": "firm", "values": ["value", "margin"], "vintage": "filed", "estimated": "guess"}
    description |= {"kind": "kind", "per": {"margin": "value"}, "prefer": {"source": ["filing"]}}
    check(spread(frame), frame, "Q", {"as_of": as_of}, **description)
    lazy = spread(frame).calendarize(**description).to("LTM", as_of=as_of)
    found, expected = lazy.compute(), frame.calendarize(**description).to("LTM", as_of=as_of)
    assert found.dtypes.map(str).to_dict() == lazy.dtypes.map(str).to_dict()
    assert sorted(found["value"]) == pytest.approx(sorted(expected["value"]))


def test_ratios_among_keys_are_refused():
    with refused("argument", "names"):
        spread(bills()).calendarize(by="id", per={1: 2})


def test_an_energy_managers_options():
    frame = bills().assign(cost=lambda own: own["kwh"] ** 0.5, kw=lambda own: own["kwh"] / 9, closed=pd.NaT)
    frame = frame.assign(guess=frame["kwh"] > 180, opened=frame.groupby("id")["start"].transform("min"))
    description = {"by": "id", "values": ["kwh", "cost", "kw"], "kind": {"kw": "peak"}, "active": ("opened", "closed")}
    check(spread(frame), frame, "M", {"pattern": {"cost": "kwh"}}, estimated="guess", true_up=True, **description)
