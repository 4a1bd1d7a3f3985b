"""`total()` and `table()["filled"]`. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from tests.expect import refused, warned

MONTHS = pd.period_range("2024-01", "2024-03", freq="M")
LEDGER = pd.DataFrame(
    [
        ("x", "a", "2024-01-01", "2024-03-31", 910),
        ("x", "b", "2024-01-01", "2024-01-20", 40),
        ("x", "b", "2024-02-11", "2024-03-31", 100),
        ("y", "c", "2024-01-01", "2024-02-29", 60),
    ],
    columns=["site", "meter", "start", "end", "kwh"],
)
DAYS = np.array([31, 29, 31])


def fit(table=LEDGER, target=MONTHS, description=(), **options):
    described = table.calendarize(**{"values": "kwh", "by": ["site", "meter"], **dict(description)})
    return described.fit(target, **{"method": "prorata", "incomplete": "estimate", "grid": "D", **options})


def test_filled_is_the_amount_on_days_with_no_span():
    assert_allclose(fit().table()["filled"], [0, 0, 0, 22, 20, 0, 0, 0, 31])
    assert_allclose(fit(method="nearest").table()["filled"], [0, 0, 0, 22, 20, 0, 0, 0, 31])
    assert_allclose(fit(multiply_by=pd.Series([1, 2, 3], MONTHS)).table()["filled"], [0, 0, 0, 22, 40, 0, 0, 0, 93])
    assert (fit(incomplete="partial").table()["filled"].dropna() == 0).all()
    assert fit(description={"kind": "mean"}).table()["filled"].isna().all()


def test_sums_by_a_key_and_with_weights():
    assert_allclose(fit().total()[["estimate", "filled"]].T, [13 * DAYS, [22, 20, 31]])
    assert_allclose(fit().total(by="site")["estimate"].unstack(), [12 * DAYS, DAYS])
    by_meter = pd.Series({"c": 5, "a": 1, "b": -2})
    for weights in by_meter, by_meter.rename_axis("meter"), {"x": 1, "y": -1}, {("x", "a"): 1, "b": 0, "y": 1}:
        assert_allclose(fit().total(weights=weights)["estimate"], 11 * DAYS)
    weighted = LEDGER.assign(weight=LEDGER["meter"].map(by_meter))
    assert_allclose(
        fit(weighted, description={"by": ["meter", "weight"]}).total(weights="weight")["estimate"], 11 * DAYS
    )


def test_a_series_without_an_estimate_is_no_zero_unless_it_did_not_exist():
    assert_allclose(fit(target="M").total()["estimate"], [403, 377, np.nan])
    closed = LEDGER.assign(closed=[None, None, None, "2024-02-29"])
    assert_allclose(fit(closed, "M", {"active": (None, "closed")}).total()["estimate"], [403, 377, 372])
    assert fit(target="M", incomplete="partial").total()["estimate"].sum() == pytest.approx(LEDGER["kwh"].sum())
    assert fit(LEDGER[3:], incomplete="partial").total()["estimate"].isna().tolist() == [False, False, True]
    with warned("rival_values"):
        skipped = fit(pd.concat([LEDGER, LEDGER[3:].assign(kwh=1)]), errors="skip")
    with warned("no_total", "meter='c'"):
        assert skipped.total()["estimate"].isna().all()
    with warned("no_total", "meter='c'"):
        assert skipped.total(by="site")["estimate"].isna().tolist() == [False] * 3 + [True] * 3
    assert_allclose(skipped.total(weights={"x": 1, "y": 0})["estimate"], 12 * DAYS)


def test_empty_lines_make_no_series():
    spaced = LEDGER.reindex([0, -1, 1, 2, -2, 3])
    assert_frame_equal(fit(spaced).total(), fit().total())
    assert len(spaced.calendarize(values="kwh", by=["site", "meter"]).accrual("2024-03-31")) == 3


def test_a_stock_counts_only_while_it_exists():
    levels = pd.DataFrame({"firm": [*"aaab"], "end": [*MONTHS.end_time.normalize(), "2024-01-31"], "cash": 5})
    described = levels.assign(end=pd.to_datetime(levels["end"]), closed=[None] * 3 + ["2024-02-10"]).calendarize(
        values="cash", by="firm", kind="stock", active=(None, "closed")
    )
    assert_allclose(described.fit("M").total()["estimate"], [10, 5, 5])


def test_a_meter_and_its_replacement_make_one_mean():
    table = pd.DataFrame(
        {"meter": ["old", "new"], "start": ["2024-01-01", "2024-02-16"], "end": ["2024-02-15", "2024-03-31"]}
    )
    described = table.assign(kw=50).calendarize(
        values="kw", by="meter", start="start", end="end", kind="mean", active=("start", "end")
    )
    assert_allclose(described.fit("M").total()["estimate"], 50)


def test_what_does_not_add_up_is_left_out_or_refused():
    table = LEDGER.assign(kw=3, price=0.2)
    mixed = fit(table, description={"values": ["kwh", "kw", "price"], "kind": {"kw": "peak"}, "per": {"price": "kwh"}})
    assert list(mixed.total().index.unique("column")) == ["kwh"]
    with refused("argument", "meter='c'", "by="):
        fit(LEDGER.assign(currency=["EUR", "EUR", "EUR", "USD"])).total()
    with refused("argument", "'sit'", "'site'"):
        fit().total(by="sit")
    with refused("argument", "weights=", "meter='c'"):
        fit().total(weights={"x": 1})


def test_a_total_in_the_table_is_not_counted_twice_and_items_stay_apart():
    years = pd.period_range("2021", periods=3, freq="Y-JUN")
    table = pd.concat(
        {name: pd.Series(value, years) for name, value in {"E": 1, "W": 2, "All": 3}.items()}, names=["at"]
    )
    found = table.calendarize.fit("Y", totals={"at": "All"})
    assert_allclose(found.total()["estimate"], 3)
    for weights in {"E": 1, "W": 1}, {"E": 0, "W": 0, "All": 1}:
        assert_allclose(found.total(weights=weights)["estimate"], 3)
    with refused("argument", "totals['at']", "by="):
        table.set_axis(
            pd.MultiIndex.from_tuples((key[0], *key) for key in table.index).rename(["zone", "at", None])
        ).calendarize.to("Y", totals={"at": "All"})
    assert_allclose(found.total(by="at")["estimate"], found.estimates)
    items = pd.concat({"p": table, "q": table}, names=["firm"]).calendarize(item="at").fit("Y").total()
    assert_allclose(items["estimate"].unstack("at")[["E", "W", "All"]], [[2, 4, 6]] * 2)


def portfolio(seed, common):
    """Sixty series of months, and their quarters that end in January."""
    rng, months = np.random.default_rng(seed), pd.period_range("2010-02", periods=120, freq="M")
    noise = common * rng.normal(size=(120, 1)) + (1 - common**2) ** 0.5 * rng.normal(size=(120, 60))
    truth = pd.DataFrame(100 + 10 * noise, months)
    quarters = truth.groupby(months.asfreq("Q-JAN")).sum().unstack()
    return quarters.calendarize.fit("Q"), truth.sum(axis=1).groupby(months.asfreq("Q")).sum()


@pytest.mark.parametrize("common", [0, 0.8])
def test_intervals_hold_whether_or_not_the_series_miss_together(common):
    found, truth = portfolio(0, common)
    total = found.total(level=0.9)
    by_hand = (found.table()["std_error"] ** 2).groupby("period").sum() ** 0.5
    miss = total["estimate"] - truth[total.index]
    assert truth[total.index].between(total["lower"], total["upper"]).mean() > 0.8
    assert 0.6 < (miss / total["std_error"]).std() < 1.2
    assert ((miss / by_hand).std() > 3) == bool(common)


def test_one_series_keeps_its_own_interval_and_copies_of_it_add_theirs():
    sales = pd.Series([508.0, 452, 493, 529, 570, 540], pd.period_range("1981", periods=6, freq="Y-JUN"))
    alone = sales.calendarize.fit("Y", incomplete="estimate")
    assert_frame_equal(alone.total(), alone.table()[list(alone.total())])
    copies = pd.concat(dict.fromkeys(range(40), sales)).calendarize.fit("Y", incomplete="estimate")
    assert_allclose(copies.total(), 40 * alone.total(), rtol=1e-3)


def test_a_company_called_total_is_added():
    firms = LEDGER.assign(site=["Total", "x", "x", "y"])
    assert_frame_equal(fit(firms).total(), fit().total())
