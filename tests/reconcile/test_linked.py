"""`identities=` and `totals=` in a conversion."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.engine.test_combinations import METHODS
from tests.expect import refused, warned
from tests.reconcile.tables import MONTHS, cut, dense_factors, dense_rake, simulated_months, two_way, two_way_misses

KEYS = {"values": "value", "by": ["province", "trade"]}
TOTALS = {"province": "Canada", "trade": "All"}
YEARS = pd.period_range("2021", periods=3, freq="Y-JUN")
SEGMENTS = pd.DataFrame({"a": [10.0, 0, 500], "b": [500.0, 500, 500], "total": [510.0, 500, 1000]}, YEARS)
QUARTERS = pd.period_range("2022Q1", periods=2, freq="Q-JAN")
IDENTITY = "total = a + b"
CLOSE = 1e-7
"""Values are up to a few thousand, and the solver stops at about 1e-12 of them."""


def test_segments_add_to_their_total_and_keep_their_years():
    fit = SEGMENTS.calendarize.fit("Y", identities=[IDENTITY])
    assert_allclose(fit.estimates["a"] + fit.estimates["b"], fit.estimates["total"], rtol=1e-12)
    months = fit.interpolated
    assert_allclose(months.groupby(months.index.asfreq("Y-JUN")).sum(), SEGMENTS, atol=CLOSE)
    assert_allclose(months.groupby(months.index.asfreq("Y")).sum().loc[fit.estimates.index], fit.estimates)
    assert months.min(axis=None) == 0
    alone = pd.DataFrame({name: SEGMENTS[name].calendarize.to("Y") for name in SEGMENTS})
    assert_allclose(fit.table()["moved"].unstack("column")[list(SEGMENTS)], fit.estimates - alone, atol=1e-12)
    assert "moved" not in SEGMENTS["a"].calendarize.fit("Y").table()
    assert IDENTITY in fit.summary()


@pytest.mark.parametrize("seed", range(12))
def test_a_two_way_table_with_its_own_year_ends_matches_the_dense_solution(seed):
    table = two_way(np.random.default_rng(seed))
    described = table.sample(frac=1, random_state=seed).calendarize(**KEYS)
    options = {"method": ["proportional", "prorata", "log"][seed % 3], "incomplete": "estimate", "nonnegative": False}
    before = described.to(MONTHS, **options)
    province, trade, month = (before.index.get_level_values(level) for level in range(3))
    rows, right = [], []
    for row in table.itertuples():
        rows.append((province == row.province) & (trade == row.trade) & (month >= row.start) & (month <= row.end))
        right.append(row.value)
    for each in MONTHS:
        rows += [(month == each) * (trade == name) * np.where(province == "Canada", 1, -1) for name in trade.unique()]
        rows += [(month == each) * (province == name) * np.where(trade == "All", 1, -1) for name in province.unique()]
    rows = np.array(rows, dtype=float)
    factors = dense_factors(table, before.to_numpy(), rows[len(right) :])
    expected = dense_rake(before.to_numpy(), factors, rows, np.pad(right, (0, len(rows) - len(right))))
    assert two_way_misses(before).max() > 0.1
    assert_allclose(described.to(MONTHS, totals=TOTALS, **options), expected, rtol=1e-7)  # the pseudo-inverse's digits


def test_a_precise_total_stays_so_and_its_noisy_parts_gain():
    rng, months = np.random.default_rng(0), pd.period_range("2010-01", periods=96, freq="M")
    truth = pd.DataFrame(rng.uniform(50, 150, (96, 5)), months).assign(All=lambda parts: parts.sum(axis=1))
    truth = truth.rename(columns=str).rename_axis(columns="trade")
    indicators = truth * (1 + rng.normal(size=truth.shape) * ([0.03] * 5 + [0.002]))
    years = truth.groupby(months.asfreq("Y")).sum().unstack().calendarize
    alone, raked = (
        (years.to("M", pattern=indicators.unstack(), totals=totals).unstack("trade") / truth - 1).abs().mean()
        for totals in (None, {"trade": "All"})
    )
    assert raked["All"] < 1.2 * alone["All"]
    assert raked.drop("All").mean() < 0.95 * alone.drop("All").mean()


@pytest.mark.parametrize("method", ["proportional", "nearest"])
@pytest.mark.parametrize(
    ("hold", "held"),
    [
        ("Canada", ["Canada u", "Canada v", "Canada All"]),
        ([("Canada", "v"), ("Canada", "u")], ["Canada v", "Canada u"]),
    ],
)
def test_held_series_do_not_move(hold, held, method):
    table = two_way(np.random.default_rng(0), 2, 2)
    options = {"totals": {"province": "Canada"}, "method": method, "nonnegative": False}
    fits = (table.calendarize(**KEYS).fit("Q", hold=own, **options) for own in (hold, None))
    moved, free = (fit.table()["moved"].abs().groupby(lambda key: " ".join(key[:2])).max() for fit in fits)
    assert moved[held].max() == 0 < free[held].max()


def test_a_held_column_and_holds_that_cannot_be():
    options = {"method": "proportional", "identities": IDENTITY}
    held = SEGMENTS.calendarize.to("Y", hold="total", **options)
    assert_allclose(held["a"] + held["b"], SEGMENTS["total"].calendarize.to("Y", method="proportional"))
    with refused("total_cannot_hold", "hold="):
        SEGMENTS.calendarize.to("Y", hold=SEGMENTS.columns, **options)
    with refused("argument", "hold=", IDENTITY):
        SEGMENTS.calendarize.to("Y", hold=SEGMENTS.columns, identities=IDENTITY, method={"a": pdcal.Nearest("MAR")})
    with refused("argument", "'totl'", "'total'"):
        SEGMENTS.calendarize.to("Y", hold="totl", **options)
    with refused("argument", "hold=", "totals="):
        SEGMENTS.calendarize.to("Y", hold="total")


@pytest.mark.parametrize("seed", range(4))
def test_a_result_that_already_adds_up_is_unchanged(seed):
    parts = simulated_months(np.random.default_rng(seed), 2).reshape(16, 3, 2).sum(axis=1)
    frame = pd.DataFrame(parts, pd.period_range("2019Q1", periods=16, freq="Q-JAN"), ["a", "b"]).eval(IDENTITY)
    fit = frame.calendarize.fit("M", identities=IDENTITY)
    assert (fit.table()["moved"] == 0).all()
    assert_allclose(fit.estimates, frame.calendarize.to("M"), rtol=1e-13)


@pytest.mark.parametrize(("kind", "combine"), [("flow", np.sum), ("mean", np.mean), ("stock", lambda x: x[-1])])
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"regression", "unlinked"}))
def test_every_method_and_kind_adds_up_and_keeps_its_values(method, kind, combine):
    table = two_way(np.random.default_rng(0), 2, 2, combine)
    fit = table.calendarize(kind=kind, **KEYS).fit("Q", method=METHODS[method], totals=TOTALS)
    assert two_way_misses(fit.estimates).max() < CLOSE
    if method == "nearest":  # which keeps no totals but those that are periods
        exact = fit.table().query("status == 'exact'")
        assert len(exact)
        assert (exact["moved"] == 0).all()
        return
    months = fit.interpolated
    for row in table.itertuples():
        own = months.loc[row.province, row.trade].loc[row.start : row.end]
        assert combine(own.to_numpy()) == pytest.approx(row.value, rel=1e-10)


@pytest.mark.parametrize("target", ["W-SAT", "Y-JUN", pdcal.last_twelve_months(["2020-03-31", "2019-09-15"])])
@pytest.mark.parametrize("incomplete", ["drop", "estimate"])
def test_any_target(target, incomplete):
    result = two_way(np.random.default_rng(1)).calendarize(**KEYS).to(target, totals=TOTALS, incomplete=incomplete)
    assert two_way_misses(result).max() < CLOSE


def test_a_part_on_weeks_takes_its_group_to_days_and_no_other():
    quarters = pd.period_range("2020Q1", periods=8, freq="Q")
    on_months = pd.DataFrame({"start": quarters.start_time, "end": quarters.end_time.normalize()})
    on_weeks = on_months + pd.Timedelta(days=10)
    parts = {"a": on_weeks.assign(v=10.0 + np.arange(8)), "b": on_months.assign(v=20.0)}
    parts["all"] = on_months.assign(v=30.0 + np.arange(8))
    table = pd.concat({"x": pd.concat(parts), "y": pd.concat({"b": parts["b"]})}, names=["firm", "part", None])
    fit = table.calendarize(by=["firm", "part"]).fit("M", totals={"part": "all"})
    assert fit.params["grid"].tolist() == ["D", "D", "D", "M"]
    wide = fit.estimates.loc["x", "v"].unstack("part").dropna()
    assert_allclose(wide["a"] + wide["b"], wide["all"], rtol=1e-11)


def test_signed_identities_inequalities_and_columns_that_take_no_part():
    frame = pd.DataFrame({"net sales": [90.0, 20, 400], "cost": [80.0, 19, 90], "other": [1.0, 2, 3]}, YEARS)
    frame = frame.assign(profit=frame["net sales"] - frame["cost"], rent=[40.0, 9, 20])
    identities = ["profit = `net sales` - cost", "rent <= 0.5 * cost"]
    methods = {"net sales": "log", "cost": "proportional", "profit": "prorata", "rent": "prorata", "other": "log"}
    found = frame.calendarize.to("M", identities=identities, method=methods)
    assert_allclose(found["profit"], found["net sales"] - found["cost"], atol=CLOSE)
    assert (found["rent"] <= 0.5 * found["cost"] + CLOSE).all()
    assert (
        frame["rent"].calendarize.to("M", method="prorata")
        > 0.5 * frame["cost"].calendarize.to("M", method="proportional")
    ).any()
    assert_allclose(found.groupby(found.index.asfreq("Y-JUN")).sum(), frame, rtol=1e-10)
    assert found["other"].equals(frame["other"].calendarize.to("M", method="log"))


def test_a_hierarchy_with_a_subtotal_missing_for_one_trade():
    on, qc, bc = simulated_months(np.random.default_rng(0), 3).T
    figures = {"ON": on, "QC": qc, "BC": bc, "East": on + qc, "Canada": on + qc + bc}
    table = pd.concat(
        cut(values, 3, number % 3, province=name, trade=trade)
        for trade in "uv"
        for number, (name, values) in enumerate(figures.items())
        if (name, trade) != ("East", "v")
    )
    hierarchy = {"province": {"Canada": ["East", "BC"], "East": ["ON", "QC"]}}
    wide = table.calendarize(**KEYS).to("Q", totals=hierarchy).unstack("province")
    assert_allclose(wide["ON"] + wide["QC"] + wide["BC"], wide["Canada"].where(wide["QC"].notna()), rtol=1e-11)
    assert_allclose(wide.loc["u", "ON"] + wide.loc["u", "QC"], wide.loc["u", "East"].where(wide.loc["u", "QC"].notna()))


def test_a_gap_in_one_part_is_what_the_others_leave():
    frame = SEGMENTS.assign(a=[10.0, np.nan, 500], total=[510.0, 570, 1000])
    assert frame.calendarize.to("Y-JUN", identities=IDENTITY, incomplete="estimate")["a"].tolist() == pytest.approx(
        [10, 70, 500]
    )
    assert np.isnan(frame.calendarize.to("Y-JUN", identities=IDENTITY).loc["2022", "a"])


def test_under_partial_the_covered_parts_add_up():
    found = SEGMENTS.calendarize.to("Y", identities=IDENTITY, incomplete="partial")
    assert_allclose(found["a"] + found["b"], found["total"], rtol=1e-12)
    assert_allclose(found.sum(), SEGMENTS.sum(), rtol=1e-12)


def test_closed_days_stay_closed():
    open_days = pdcal.DailyPattern.business_days()
    found = SEGMENTS.calendarize.to("D", identities=IDENTITY, pattern={"a": open_days, "b": open_days})
    assert (found[found.index.day_of_week > 4] < CLOSE).all(axis=None)
    assert_allclose(found.sum(), SEGMENTS.sum(), rtol=1e-10)


def test_cells_that_the_method_left_at_zero_move_if_they_must():
    total = cut(np.array([0.1] * 12 + [90] * 36), 12, 0, part="all")
    assert total.calendarize(values="value").to("M", method="proportional")["2018-04":"2018-09"].max() == 0
    parts = [cut(np.array([0.05] * 12 + [45] * 36), 1, 0, part=name) for name in "ab"]
    found = (
        pd.concat([total, *parts])
        .calendarize(by="part", accept="other_units")
        .to("M", totals={"part": "all"}, method="proportional")
    )
    assert_allclose(found.loc["all", "value"], [0.1] * 12 + [90] * 36, rtol=1e-9)


def test_a_profit_that_must_have_been_a_loss_for_a_while_is_reported():
    revenue, cost = np.tile([1.0] * 6 + [9] * 6, 4), np.full(48, 4.0)
    rows = [cut(revenue, 1, 0, item="revenue"), cut(cost, 1, 0, item="cost"), cut(revenue - cost, 12, 0, item="profit")]
    wide = pd.concat(rows).pivot(index=["start", "end"], columns="item", values="value").reset_index()
    options = {"identities": "profit = revenue - cost"}
    with warned("sign_changed_to_add_up", "'profit'", "nonnegative=False"):
        assert_allclose(wide.calendarize.to("M", **options)["profit"], revenue - cost, rtol=1e-9)
    assert_allclose(wide.calendarize.to("M", nonnegative=False, **options)["profit"], revenue - cost, rtol=1e-9)
    with refused("total_cannot_hold", "'profit = revenue - cost'", "2018-01-01"):
        wide.calendarize.to("M", nonnegative=True, **options)


def test_values_that_miss_by_rounding_are_all_kept():
    frame = pd.DataFrame({"a": [33.3, 41.7, 25.1], "b": [66.8, 60.2, 90.4], "total": [100.0, 102.0, 115.5]}, YEARS)
    months = frame.calendarize.to("M", identities=IDENTITY, method="log")
    assert_allclose(months.groupby(months.index.asfreq("Y-JUN")).sum(), frame, rtol=1e-10)
    assert np.abs(months["a"] + months["b"] - months["total"]).sum() == pytest.approx(0.2, rel=1e-6)


def test_quarters_that_are_sums_of_rounded_months_are_kept_with_a_warning():
    frame = pd.DataFrame({"a": [12.3, 14.1], "b": [12.3, 15.2], "total": [24.9, 29.3]}, QUARTERS)
    with warned("total_slightly_missed", "0.3", "2021-02-01", "2021-04-30"):
        months = frame.calendarize.to("M", identities=IDENTITY)
    assert_allclose(months.groupby(months.index.asfreq("Q-JAN")).sum(), frame, rtol=1e-10)
    with refused("total_broken", "0.5"):
        frame.assign(total=[25.1, 29.3]).calendarize.to("M", identities=IDENTITY)


def test_values_that_break_an_identity_are_named():
    wrong = SEGMENTS.assign(total=[510.0, 530, 1000])
    message = (
        r"row 2022 \(column 'total'.*'total = a \+ b' fails for 2021-07-01 to 2022-06-30: .* 530 .* 500, a miss of 30"
    )
    with pytest.raises(pdcal.CalendarizeError, match=message):
        wrong.calendarize.to("Y", identities=IDENTITY)
    with refused("total_broken", "'a <= 0.4 * total'", "2022-07-01"):
        SEGMENTS.calendarize.to("Y", identities="a <= 0.4 * total")


def test_quarters_that_break_a_total_of_years_are_named():
    a, b = simulated_months(np.random.default_rng(0), 2).T
    table = pd.concat([cut(a, 3, 0, part="a"), cut(b, 6, 0, part="b"), cut(a + b + 1, 12, 0, part="all")])
    with refused("total_broken", "part='all'", "'part'", "2018-01-01", "2018-12-31"):
        table.calendarize(by="part").to("M", totals={"part": "all"})


def test_a_conflict_that_no_one_equation_shows_is_refused_too():
    a, b, c = simulated_months(np.random.default_rng(0), 3).T
    figures = [("a", a, 0), ("b", b, 0), ("c", c, 0), ("ab", a + b, 1), ("all", 1.1 * (a + b + c), 0)]
    table = pd.concat(cut(values, 3, offset, part=name) for name, values, offset in figures)
    with refused("total_cannot_hold", "'part'", "2018"):
        table.calendarize(by="part").to("M", totals={"part": {"all": ["ab", "c"], "ab": ["a", "b"]}})


@pytest.mark.parametrize("kept_size", [0, 100_000])
def test_skip_leaves_out_the_whole_group_and_names_it(monkeypatch, kept_size):
    monkeypatch.setattr(pdcal.engine.fit, "KEPT_SIZE", kept_size)
    panel = pd.concat({"bad": SEGMENTS.assign(b=400.0), "good": SEGMENTS}, names=["firm"]).assign(other=1.0)
    with warned("total_broken", "firm='bad'"):
        fit = panel.calendarize.fit("Y", identities=IDENTITY, errors="skip")
    fit = pickle.loads(pickle.dumps(fit))
    assert sorted(fit.problems.query("firm == 'bad' and action == 'skipped'")["column"]) == ["a", "b", "total"]
    assert fit.estimates.loc["bad"].notna().any().tolist() == [False, False, False, True]
    alone = SEGMENTS.calendarize.fit("Y", identities=IDENTITY)
    assert_allclose(fit.estimates.loc["good", list(SEGMENTS)], alone.estimates, rtol=1e-12)
    assert_allclose(fit.interpolated.loc["good", list(SEGMENTS)], alone.interpolated, rtol=1e-12)
    assert len(fit.params) == 5


def test_a_part_without_values_is_never_taken_for_zero():
    with warned("no_result_to_add_up", "'b'"):
        found = SEGMENTS.assign(b=np.nan).calendarize.to("Y", identities=IDENTITY)
    assert_allclose(found["total"], SEGMENTS["total"].calendarize.to("Y"))


@pytest.mark.parametrize(
    ("description", "options", "problem"),
    [
        ({}, {"identities": "totl = a + b"}, ("argument", "'totl'", "'total'")),
        ({}, {"identities": "total = a + b + 5"}, ("argument", "'total = a + b + 5'")),
        ({"kind": {"a": "stock"}}, {"identities": IDENTITY}, ("argument", "'total = a + b'")),
        ({}, {"totals": {"frim": "x"}}, ("argument", "'frim'", "'firm'")),
        ({}, {"totals": {"firm": "Acne"}}, ("argument", "'Acne'", "'Acme'")),
    ],
)
def test_wrong_arguments(description, options, problem):
    with refused(*problem):
        pd.concat({"Acme": SEGMENTS}, names=["firm"]).calendarize(**description).to("Y", **options)


def test_shares_that_add_to_a_constant():
    shares = pd.DataFrame({"a": [10.0, 60, 90], "b": [90.0, 40, 10]}, YEARS)
    found = shares.calendarize(kind="mean").to("Q", method="log", identities="a + b = 100")
    assert_allclose(found.sum(axis=1), 100, rtol=1e-12)


def test_an_estimate_that_was_moved_is_not_shown_as_certain():
    fit = SEGMENTS.calendarize.fit("Y", method="proportional", identities=IDENTITY)
    flat = fit.table().loc["b"]  # whose method sees no error at all
    assert_allclose(flat["std_error"], flat["moved"].abs(), atol=CLOSE)
    assert ((flat["lower"] <= 500 + CLOSE) & (flat["upper"] >= 500 - CLOSE)).all()
    assert_allclose(np.diag(fit.covariance(column="a")), fit.table().loc["a", "std_error"] ** 2, rtol=1e-9)


def test_what_a_fit_shows_agrees_with_its_estimates_or_is_refused():
    fit = SEGMENTS.calendarize.fit("Y", identities=IDENTITY)
    assert_allclose(fit.revisions().iloc[:, -1], fit.table()["estimate"], rtol=1e-12)
    assert fit.plot_revisions(column="a").lines[-1].get_ydata()[-1] == pytest.approx(fit.estimates["a"].iloc[-1])
    drawn = np.concatenate([line.get_ydata() for line in fit.plot(column="b").lines])
    assert np.isin(fit.interpolated["b"].round(6), drawn.round(6)).all()
    with refused("argument", "identities=", "totals="):
        fit.weights()
    with refused("argument", "totals=", "as_of="):
        two_way(np.random.default_rng(0)).calendarize(**KEYS).fit("Y", totals=TOTALS).revisions()


def test_an_identity_among_labels_of_a_key_is_pointed_to_item():
    export = pd.DataFrame({"FY21": [10, 500, 510], "FY22": [0, 500, 500], "FY23": [500, 500, 1000]}, ["a", "b", "sum"])
    described = export.rename_axis("item").calendarize(year_end="JUN")
    with refused("argument", "item='item'"):
        described.to("Y", identities="sum = a + b")
    described = export.rename_axis("item").calendarize(year_end="JUN", item="item")
    with refused("argument", "'sum = a + c'", "'sum'"):
        described.to("Y", identities="sum = a + c")
    years = described.to("Y", identities="sum = a + b")
    assert_allclose(years, described.to("Y", totals={"item": {"sum": ["a", "b"]}}))
    assert_allclose(years["sum"], years["a"] + years["b"])
