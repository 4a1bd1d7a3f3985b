"""`explain()`: small cases worked by hand, and seeded panels in which the lines must add up."""

import pickle
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.engine.fit import Fit
from pdcal.models.prorata import ProRata
from tests.engine.test_combinations import METHODS, PANEL, TARGETS
from tests.expect import refused

SEASON = pdcal.SeasonalPattern([5, 4, 6, 7, 9, 12, 14, 12, 9, 7, 8, 15])


def rows(*given, columns=("start", "end", "value")):
    frame = pd.DataFrame(given, columns=list(columns), index=list("abcdefghij"[: len(given)]))
    return frame.assign(start=pd.to_datetime(frame["start"]), end=pd.to_datetime(frame["end"]))


def quietly(described, *target, **options):
    with warnings.catch_warnings(action="ignore", category=pdcal.CalendarizeWarning):
        return described.fit(*target, **options)


def in_long_form(estimates):
    """In the order of `table()`, but without the cost of its standard errors. The keys here are in sorted order."""
    if isinstance(estimates, pd.Series):
        return estimates.dropna()
    *keys, period = estimates.index.names
    stacked = pd.concat(dict(estimates.items()), names=["column"]).reorder_levels([*keys, "column", period]).dropna()
    return stacked.sort_index(level=keys, sort_remaining=False, kind="stable") if keys else stacked


def assert_sums(lines, field, fit):
    expected = in_long_form(fit.estimates)
    sums = lines.groupby(list(expected.index.names), sort=False)[field].sum()
    assert len(expected)
    assert sums.index.tolist() == expected.index.tolist()
    # A difference above 1e-11 of the amounts gets a line of its own.
    assert_allclose(sums, expected, rtol=1e-9, atol=1e-10 * expected.abs().max())


def assert_adds_up(fit):
    lines = fit.explain()
    assert_sums(lines, "amount", fit)
    return lines


def assert_rows_and_gaps_suffice(fit):
    """Without a line for the difference, which would make any amounts add up."""
    lines = assert_adds_up(fit)
    assert lines["start"].notna().all()
    return lines


def test_two_fiscal_years_feed_a_calendar_year():
    sales = rows(("2020-04-01", "2021-03-31", 120), ("2021-04-01", "2022-03-31", 240))
    lines = sales.calendarize(values="value").fit("Y", pattern=SEASON, method="prorata").explain()
    assert " ".join(lines) == "period row start end value days_inside amount prorata estimated note"
    assert lines[["row", "value", "days_inside"]].to_numpy().tolist() == [["a", 120, 90], ["b", 240, 275]]
    assert lines["start"].tolist() == sales["start"].tolist()
    assert lines["end"].tolist() == sales["end"].tolist()
    assert_allclose(lines["amount"], [120 * 15 / 108, 240 * 93 / 108])
    assert_allclose(lines["prorata"], [30, 180])


@cache
def described_panel(kind):
    return PANEL.calendarize(by="id", kind=kind)


@pytest.mark.parametrize("target", ["years", "weeks", "overlapping"])
@pytest.mark.parametrize("kind", ["flow", "mean", "stock", "opening"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_kind_adds_up(method, kind, target):
    target = "M" if (method, target) == ("arima", "weeks") else TARGETS[target]
    fit = described_panel(kind).fit(target, method=METHODS[method], incomplete="estimate")
    if method == "unlinked":  # it misses the totals, while a row that lies inside a period shows its own value
        lines = assert_adds_up(fit)
        assert lines.loc[lines["start"].isna(), "note"].str.contains("does not keep").all()
    else:
        assert_rows_and_gaps_suffice(fit)


def simulated(seed, shape):
    """Three series of sums of simulated months, shuffled."""
    random, found = np.random.default_rng(seed), []
    for key in "pqr":
        months = pd.period_range("2016-01", periods=84, freq="M") + int(random.integers(12))
        first_days, last_days = list(months.start_time), list(months.end_time.normalize())
        truth = random.lognormal(0, 0.4 if key != "r" else 2.5, 84)
        quarters = [(at, at + 3) for at in range(0, 72, 3) if random.random() > 0.15]
        spans = {
            "gaps": quarters,
            "year to date": [(year, year + n) for year in range(0, 72, 12) for n in (3, 6, 9, 12)],
            "nested": [(at, at + 12) for at in range(0, 72, 12)] + quarters[::2],
            "crossing": [(at, at + 12) for at in range(0, 66, 7)],
            "ledger": [(at, at + int(random.integers(1, 9))) for at in random.integers(0, 72, 25)] + quarters[:3] * 2,
        }[shape]
        for first, stop in spans:
            found.append((key, first_days[first], last_days[stop - 1], truth[first:stop].sum(), 3.0 * (stop - first)))
    return pd.DataFrame(found, columns=["id", "start", "end", "x", "y"]).sample(frac=1, random_state=seed)


@cache
def described_rows(seed, shape):
    return simulated(seed, shape).calendarize(
        by="id", overlap="add" if shape == "ledger" else "same", accept=["bill_twice", "other_units"]
    )


OPTIONS = [
    {},
    {"method": "nearest"},
    {"method": "nearest", "pattern": SEASON},
    {"method": "proportional", "pattern": SEASON},
    {"method": "proportional", "nonnegative": False},
    {"method": "prorata"},
]


@pytest.mark.parametrize("incomplete", ["drop", "estimate", "partial"])
@pytest.mark.parametrize("shape", ["gaps", "year to date", "nested", "crossing", "ledger"])
@pytest.mark.parametrize("seed", range(len(OPTIONS)))
def test_rows_of_any_shape_add_up_and_count_each_day_once(seed, shape, incomplete):
    described = described_rows(seed, shape)
    options, target = {"incomplete": incomplete, "min_coverage": 0.6}, ["Y", "Q"][seed % 2]
    fit = quietly(described, target, **options, **OPTIONS[seed])
    lines = assert_rows_and_gaps_suffice(fit)
    even = quietly(described, target, method="prorata", nonnegative=OPTIONS[seed].get("nonnegative"), **options)
    assert_sums(lines, "prorata", even)
    if shape != "ledger":
        days = lines.groupby(["id", "column", "period"])["days_inside"].sum()
        periods = days.index.get_level_values("period")
        assert days.tolist() == ((periods + 1).start_time - periods.start_time).days.tolist()


@pytest.mark.parametrize("shape", ["gaps", "ledger"])
@pytest.mark.parametrize("seed", range(3))
def test_a_rows_amounts_over_all_periods_are_its_value(seed, shape):
    frame = simulated(seed, shape)
    described = frame.calendarize(values="x", by="id", overlap="add", accept="bill_twice")
    lines = quietly(described, "Y", pattern=SEASON, incomplete="estimate").explain()
    assert_allclose(lines.groupby("row")["amount"].sum().sort_index(), frame["x"].sort_index(), rtol=1e-9)


@pytest.mark.parametrize("method", ["proportional", "nearest", pdcal.Denton(window=5)])
def test_forecasts_feed_the_uncovered_days(method):
    described = simulated(0, "year to date").calendarize(by="id")
    lines = assert_rows_and_gaps_suffice(
        quietly(described, "Y", method=method, forecast="trend", incomplete="estimate")
    )
    assert (lines.loc[lines["row"].isna(), "amount"] > 0).any()


def test_a_method_that_does_not_keep_totals_gets_a_line_for_the_difference():
    class Doubled(ProRata):
        def condition(self, data, params):
            return super().condition(replace(data, spans=replace(data.spans, value=2 * data.spans.value)), params)

    given = rows(("2021-01-01", "2021-06-30", 60), ("2021-07-01", "2022-06-30", 120))
    lines = assert_adds_up(given.calendarize(values="value").fit("Y", method=Doubled()))
    assert_allclose(lines["amount"], [60, 120, 60])
    assert "does not keep" in lines["note"].iloc[-1]


def test_a_cutoff_gives_the_whole_year_to_the_assigned_row_though_another_overlaps_it_more():
    sales = pd.Series([100.0, 200.0], pd.period_range("2021", periods=2, freq="Y-MAY"))
    lines = sales.calendarize.fit("Y", method=pdcal.Nearest(cutoff="MAR")).explain()
    assert lines["amount"].tolist() == pytest.approx([100, 0])


def test_nearest_gives_the_whole_period_to_one_row():
    sales = rows(("2020-04-01", "2021-03-31", 120), ("2021-04-01", "2022-03-31", 240))
    lines = sales.calendarize(values="value").fit("Y", method="nearest").explain()
    assert_allclose(lines[["amount", "prorata"]], [[0, 30], [240, 180]])
    assert lines["note"].str.contains("whole period").tolist() == [False, True]


@pytest.mark.parametrize(("incomplete", "amount"), [("estimate", 30), ("partial", 0)])
def test_uncovered_days_have_a_row_of_their_own(incomplete, amount):
    described = rows(("2021-01-01", "2021-09-30", 90)).calendarize(values="value")
    gap = described.fit("Y", incomplete=incomplete).explain().iloc[-1]
    assert (gap["row"], gap["start"], gap["days_inside"]) == (None, pd.Timestamp("2021-10-01"), 92)
    assert gap["amount"] == pytest.approx(amount)
    assert "No row covers" in gap["note"]


def test_a_fourth_quarter_names_the_rows_that_it_is_derived_from():
    filed = rows(
        ("2021-01-01", "2021-09-30", 330, False),
        ("2021-01-01", "2021-12-31", 1460, True),
        columns=("start", "end", "value", "guess"),
    )
    lines = filed.calendarize(values="value", estimated="guess").fit("Y").explain()
    assert lines[["row", "value", "amount", "days_inside", "estimated", "note"]].to_numpy().tolist() == [
        ["a", 330, 330, 273, False, ""],
        ["b", 1130, 1130, 92, True, "Derived: 1,460 (row b) - 330 (row a)."],
    ]
    assert lines["start"].iloc[1] == pd.Timestamp("2021-10-01")


def test_a_derived_quarter_names_the_figure_from_before_a_restatement():
    filed = rows(
        ("2021-01-01", "2021-09-30", 330, 1),
        ("2021-01-01", "2021-12-31", 460, 2),
        ("2021-01-01", "2021-12-31", 400, 3),
        columns=("start", "end", "value", "filed"),
    )
    described = filed.calendarize(values="value", vintage="filed")
    assert_rows_and_gaps_suffice(described.fit("Q"))
    fit = quietly(described, "Q", conflicts="shortest")
    assert_rows_and_gaps_suffice(fit)
    (line,) = fit.explain(period="2021Q4").itertuples()
    assert (line.amount, line.note) == (130, "Derived: 460 (row b, before its restatement) - 330 (row a).")


def test_reconciled_rows_show_their_reported_value():
    given = rows(("2021-01-01", "2021-06-30", 40), ("2021-07-01", "2021-12-31", 50), ("2021-01-01", "2021-12-31", 96))
    lines = quietly(given.calendarize(values="value"), "Y", conflicts="reconcile").explain()
    assert_allclose(lines[["value", "amount"]], [[40, 42], [50, 52]])  # each of three rows gives way by 2
    assert lines["note"].str.startswith("Reconciled").all()


def test_a_row_inside_another_takes_its_own_days():
    given = rows(("2021-01-01", "2021-12-31", 100), ("2021-04-01", "2021-06-30", 40))
    lines = given.calendarize(values="value", overlap="same").fit("Y").explain()
    assert_allclose(lines[["days_inside", "amount", "prorata"]], [[274, 60, 60], [91, 40, 40]])
    assert "shares with another row" in lines["note"].iloc[0]


def test_each_row_of_a_ledger_has_its_own_amount():
    given = rows(("2021-01-01", "2021-06-30", 60), ("2021-04-01", "2021-12-31", 90), ("2021-04-01", "2021-12-31", -9))
    lines = given.calendarize(values="value", overlap="add").fit("Q").explain(period="2021Q2")
    assert_allclose(lines[["value", "amount", "days_inside"]], [[60, 30, 91], [90, 30, 91], [-9, -3, 91]])


def test_a_register_shows_the_use_between_reads():
    reads = pd.Series([1000.0, 1030, 1100], pd.to_datetime(["2021-01-01", "2021-02-01", "2021-04-01"]))
    lines = reads.calendarize(kind="cumulative").fit("Q").explain()
    assert lines["row"].tolist() == reads.index[1:].tolist()
    assert lines[["value", "amount", "days_inside"]].to_numpy().tolist() == [[30, 30, 31], [70, 70, 59]]
    assert lines["note"].str.contains("use between").all()


def test_alterable_rows_say_so():
    frame = simulated(2, "nested").assign(loose=lambda rows: 0.1 * ((rows["end"] - rows["start"]).dt.days < 100))
    frame.loc[frame["loose"] > 0, "x"] *= 1.1
    fit = quietly(frame.calendarize(values="x", by="id", alterability="loose"), "Y", incomplete="estimate")
    lines = assert_rows_and_gaps_suffice(fit)
    assert set(lines.loc[lines["note"].str.contains("altered"), "row"]) == set(frame.index[frame["loose"] > 0])
    assert lines["prorata"].notna().all()


@pytest.mark.parametrize("method", ["log", "nearest"])
def test_raking_and_rounding_have_lines_of_their_own(method):
    described = simulated(3, "year to date").assign(z=lambda rows: rows["x"] + rows["y"]).calendarize(by="id")
    options = {"method": {"x": method, "y": "prorata", "z": "log"}, "incomplete": "estimate"}
    fit = quietly(described, "Y", identities="z = x + y", round_to=0.1, **options)
    lines = assert_adds_up(fit)
    assert lines["note"].str.contains("identities").any()
    assert lines["note"].str.contains("Rounding").any()
    own = lines[lines["start"].notna()].groupby(["id", "column", "period"])["amount"].sum()
    assert_allclose(own, (fit.table()["estimate"] - fit.table()["moved"]).sort_index(), rtol=1e-9)


def test_totals_add_up():
    parts = simulated(4, "year to date").query("id == 'p'")
    frame = pd.concat([parts, parts.assign(id="q", x=parts["y"]), parts.assign(id="all", x=parts["x"] + parts["y"])])
    fit = quietly(frame.calendarize(values="x", by="id"), "M", method="log", totals={"id": "all"})
    assert assert_adds_up(fit)["note"].str.contains("totals=").any()


@pytest.mark.parametrize("target", ["LTM", "NTM", "Y"])
def test_as_of_names_only_rows_that_were_published(target):
    frame = simulated(5, "year to date").assign(filed=lambda rows: rows["end"] + pd.Timedelta(days=40))
    described = frame.calendarize(values="x", by="id", vintage="filed")
    fit = quietly(described, target, as_of=pd.to_datetime(["2019-06-30", "2020-12-31"]), incomplete="estimate")
    lines = assert_rows_and_gaps_suffice(fit).dropna(subset="row")
    named = frame.loc[lines["row"]]
    assert (named["filed"].to_numpy() <= lines["as_of"].to_numpy()).all()
    assert named["id"].tolist() == lines["id"].tolist()


def test_a_ratio_is_explained_by_each_rows_share_of_the_denominator():
    given = rows(
        ("2021-01-01", "2021-06-30", 100, 0.1),
        ("2021-01-01", "2021-12-31", 400, 0.25),
        columns=("start", "end", "revenue", "margin"),
    )
    lines = given.calendarize(per={"margin": "revenue"}).fit("Y").explain().query("column == 'margin'")
    assert_allclose(lines[["value", "amount"]], [[0.1, 10 / 400], [90 / 300, 90 / 400]])
    assert lines["note"].iloc[1] == "Derived from the totals behind them: 0.25 (row b) - 0.1 (row a)."


@pytest.mark.parametrize("incomplete", ["estimate", "partial"])
@pytest.mark.parametrize("shape", ["gaps", "year to date"])
def test_ratios_add_up_and_so_do_pro_ratas(shape, incomplete):
    frame = simulated(6, shape).assign(y=lambda rows: rows["y"] / rows["x"])
    described = frame.calendarize(by="id", per={"y": "x"})
    fit = quietly(described, "Y", incomplete=incomplete, pattern=SEASON)
    lines = assert_rows_and_gaps_suffice(fit)
    assert_sums(lines, "prorata", quietly(described, "Y", incomplete=incomplete, method="prorata"))


def test_a_stock_lists_the_levels_either_side():
    levels = pd.Series([10.0, 22, 34], pd.period_range("2020", periods=3, freq="Y-JUN"))
    fit = levels.calendarize(kind="stock").fit("Q")
    between, exact = fit.explain(period="2020Q4"), fit.explain(period="2021Q2")
    assert between["end"].astype(str).tolist() == ["2020-06-30", "2020-12-31", "2021-06-30"]
    assert_allclose(between[["value", "amount"]], [[10, np.nan], [np.nan, 16], [22, np.nan]])
    assert exact[["row", "amount", "days_inside"]].to_numpy().tolist() == [[levels.index[1], 22, 1]]


@pytest.fixture(scope="module")
def quarters():
    return PANEL.calendarize(by="id").fit("Q", incomplete="estimate")


@pytest.fixture(scope="module")
def whole(quarters):
    return quarters.explain()


def test_the_lines_are_in_the_order_of_the_table(quarters, whole):
    periods = whole[["id", "column", "period"]].drop_duplicates()
    assert list(periods.itertuples(index=False, name=None)) == quarters.table()["estimate"].dropna().index.tolist()


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("2017Q2", ["2017Q2"]),
        (pd.Period("2017Q2"), ["2017Q2"]),
        (pd.Timestamp("2017-06-30 23:00", tz="US/Pacific"), ["2017Q2"]),
        (["2017q3", "2016-12-31"], ["2016Q4", "2017Q3"]),
        (2017, ["2017Q1", "2017Q2", "2017Q3", "2017Q4"]),
    ],
)
def test_a_choice_gives_those_lines_of_the_whole(quarters, whole, period, expected):
    chosen = whole[(whole["id"] == "q") & whole["period"].astype(str).isin(expected)]
    pd.testing.assert_frame_equal(quarters.explain("q", period), chosen.reset_index(drop=True))


@pytest.mark.parametrize(
    ("choice", "problem"),
    [
        ({"series": "pp"}, ("argument", "series='pp'", "'p'")),
        ({"period": "2017Q5"}, ("argument", "period='2017Q5'")),
        ({"series": "p", "period": "2014Q1"}, ("argument", "period='2014Q1'")),
        ({"period": "LTM"}, ("argument", "'2015Q1'")),
        ({"period": []}, ("argument", "period=")),
        ({"period": 1.5}, ("argument", "period=1.5")),
    ],
)
def test_an_unknown_choice_is_refused(quarters, choice, problem):
    with refused(*problem):
        quarters.explain(**choice)


def test_an_empty_result_has_an_empty_explanation():
    fit = quietly(rows(("2021-01-01", "2021-03-31", 1)).assign(id="p").calendarize(by="id"), "Y")
    assert fit.explain().shape == (0, 12)
    with refused("argument", "series='p'"):
        fit.explain("p")


def test_one_series_rebuilds_only_its_own_chunk(monkeypatch):
    mixed = pd.concat([PANEL, rows(("2020-12-20", "2022-01-09", 5.0), columns=("start", "end", "a")).assign(id="r")])
    fit = pickle.loads(pickle.dumps(mixed.calendarize(values="a", by="id").fit("Y")))
    solved, solve = [], Fit.__init__
    monkeypatch.setattr(
        Fit, "__init__", lambda self, batch, *rest: solved.append(len(batch)) or solve(self, batch, *rest)
    )
    assert fit.explain("r")["row"].tolist() == ["a"]
    assert set(solved) == {1}
