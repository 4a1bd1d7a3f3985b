"""Figures, ledgers, patterns and baselines that easily give a wrong result, each beside another of its kind."""

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal import DailyPattern, DegreeDays
from tests.cures.cases import APR, FEB, JAN, MAR, NAN, dated, rows, series
from tests.cures.methods import CELSIUS, USE
from tests.expect import refused, warned

PRORATA, ESTIMATE, DECEMBER = {"method": "prorata"}, {"incomplete": "estimate"}, {"year_end": "DEC"}
SHOP = DailyPattern([1, 1, 1, 1, 2, 3, 0])


def ends(values, freq="QE"):
    return pd.Series(values, pd.date_range("2022-01-01", periods=len(values), freq=freq))


@pytest.mark.parametrize(
    ("figures", "months", "years"),
    [
        (ends([100, 110, 120, 460, 105, 115, 125, 480]), [3, 3, 3, 12] * 2, [460, 480]),
        (-ends([100, 110, 120, 460]), [3, 3, 3, 12], [-460]),
        (ends([100] * 11 + [1210], "ME"), [1] * 11 + [12], [1210]),
        (ends([100, 205, 110, 230], "2QE-JUN").shift(1, "QE"), [6, 12] * 2, [205, 230]),
        (ends(([NAN] * 11 + [1200]) * 2 + [100] * 12, "ME"), [12] * 24 + [1] * 12, [1200] * 3),
        (ends([100] * 12 + [NAN, NAN, 300] * 4, "ME"), [1] * 12 + [3] * 12, [1200] * 2),
    ],
)
def test_a_longer_periods_figure_in_the_place_of_its_last_part(figures, months, years):
    with refused("year_in_a_part", "months="):
        figures.calendarize.to("Y", **ESTIMATE)
    assert_allclose(figures.calendarize(months=months).to("Y"), years)


@pytest.mark.parametrize(
    ("figures", "year_end", "part"),
    [
        (ends([25, 50, 75, 100] * 3), "DEC", 25),
        (ends([70, 80, 90, 100, 110, 120, *range(10, 130, 10), 10, 20], "ME"), "JUN", 10),
    ],
)
def test_running_totals_are_not_added_up(figures, year_end, part):
    with refused("running_totals", f"year_end={year_end!r}"):
        figures.calendarize.to("Y")
    assert_allclose(figures.calendarize(kind="cumulative", year_end=year_end).to(figures.index.freq), part)


@pytest.mark.parametrize(
    ("figures", "months", "year"),
    [(ends([100, 205, 98, 200] * 3), [3, 6] * 6, 405), (ends([10, 21, 33] * 12, "ME"), [1, 2, 3] * 12, 132)],
)
def test_totals_that_start_again_within_the_year(figures, months, year):
    with refused("starts_again", "months="):
        figures.calendarize(kind="cumulative", **DECEMBER).to("Y")
    assert_allclose(figures.calendarize(months=months).to("Y"), [year] * 3)


@pytest.mark.parametrize(
    "values",
    [
        [100, 100, 100, 200] * 3,
        [400, 90, 40, 260] * 3,
        [100, 105, 110, -900, 108, 112, 115, 118],
        [100, 104, 98, 102, 90, 25, 70, 95],
        [100, 200, 300, 400],
    ],
    ids=["a season", "heating", "a write-off", "2020", "growth"],
)
def test_real_movements_are_no_mistakes(values):
    assert_allclose(ends(values).calendarize.to("Q"), values)


@pytest.mark.parametrize("values", [[1200, 300, 250, 320, 280], [100, 210, 290, 400, 120]], ids=["winter", "rising"])
def test_quarterly_bills_with_their_own_dates_are_no_years_or_running_totals(values):
    reads = pd.Timestamp("2018-01-05") + pd.to_timedelta([0, 88, 180, 273, 366, 456], "D")
    bills = pd.DataFrame({"start": reads[:-1], "end": reads[1:], "kwh": values})
    assert bills.calendarize.to("Y", incomplete="partial")["kwh"].sum() == pytest.approx(sum(values))


@pytest.mark.parametrize(("changed", "factor"), [(slice(3, 4), 1000), (slice(7, 8), 1e6), (slice(4, 8), 1e-3)])
def test_a_slip_of_units_is_refused(changed, factor):
    figures = ends([100.0, 104, 98, 110, 103, 108, 101, 115])
    figures.iloc[changed] *= factor
    with refused("other_units"):
        figures.calendarize.to("Y")


@pytest.mark.parametrize("factor", [-1, 10, 0.1, 100])
def test_a_slip_of_the_sign_or_of_a_digit_is_kept_with_a_warning(factor):
    figures = ends([310, 290, 310, 300 * factor, 310, 300, 310], "ME")
    with warned("unusual_value", "2022-04-30", "300 would"):
        assert_allclose(figures.calendarize.to("M"), figures)


@pytest.mark.parametrize(
    ("kind", "year_end", "level"), [("stock", "SEP", 130), ("stock", "MAR", 190), ("opening", "SEP", 130)]
)
def test_pro_rata_draws_a_straight_line_between_levels(kind, year_end, level):
    assert pd.Series({"FY20": 100, "FY21": 220}).calendarize(year_end=year_end, kind=kind).to(
        "Y", **PRORATA
    ).tolist() == [level]


BILLED = [(*JAN, 930, 93), (*FEB, 870, 87), (*MAR, 930, 93)]
MONTHS = pd.period_range("2024-01", "2024-04", freq="M")


def ledger(*listed):
    return rows(*listed, columns=("kwh", "cost")).calendarize(overlap="add")


@pytest.mark.parametrize("use", [0, NAN])
def test_a_fee_does_not_make_a_reversed_bill_a_month_without_use(use):
    found = ledger(*BILLED, (*FEB, -870, -87), (*FEB, use, 5))
    assert_allclose(found.to("M").loc["2024-02"], [NAN, 5])


@pytest.mark.parametrize(
    ("fee", "extra"), [((APR[0], "2024-04-05", 0, 5), 5), ((APR[0], APR[0], NAN, 40), 40), ((*MAR, 0, 50), 0)]
)
@pytest.mark.parametrize("pattern", [None, {"cost": "kwh"}])
def test_a_fee_is_no_bill_to_accrue_from(fee, extra, pattern):
    april = ledger(*BILLED, fee).to(MONTHS, grid="D", pattern=pattern, **ESTIMATE).loc["2024-04"]
    assert_allclose(april, [900, 90 + extra], rtol=0.02)


@pytest.mark.parametrize("credit", [FEB, (JAN[0], MAR[1])])
def test_a_credit_over_a_missing_bill_leaves_a_gap(credit):
    found = ledger(BILLED[0], BILLED[2], (*credit, 0, -10))
    assert found.to("M").loc["2024-02"].isna().all()
    assert found.to("M", incomplete="partial")["cost"].sum() == pytest.approx(176)


@pytest.mark.parametrize("use", [(1800, 600), (600, 1800), (1800, 1200, 600)])
def test_a_change_of_price_is_no_standing_charge(use):
    prices = np.array([0.2, 0.3, 0.3][: len(use)])
    bills = pd.DataFrame({"kwh": use, "cost": prices * use}, pd.period_range("2024-07", periods=len(use), freq="2M"))
    months = bills.calendarize.to("M", pattern={"cost": "kwh"}, method={"cost": "prorata"})
    assert_allclose(months["cost"] / months["kwh"], prices.repeat(2))


@pytest.mark.parametrize(
    "listed", [[(*JAN, 700, "E"), (*FEB, -100, "A")], [(*JAN, 500, "E"), (*FEB, 450, "E"), (*MAR, -40, "A")]]
)
def test_an_actual_that_takes_back_an_estimate(listed):
    bills = rows(*listed, columns=("kwh", "read"))
    with refused("needs_true_up", "true_up=True"):
        bills.calendarize(estimated="read").to("M")
    assert_allclose(
        bills.calendarize(estimated="read", true_up=True).to("M", grid="D")["kwh"], [310, 290, 310][: len(bills)]
    )


@pytest.mark.parametrize(
    "figures",
    [
        pd.Series({"4Q20": 30, "FY21": 120, "FY22": 120}),
        pd.Series({"2H20": 30, "FY21": 120}),
        pd.Series({"P12 FY20": 30, "1Q21": 90, "2Q21": 90}),
    ],
)
def test_the_days_before_a_firms_short_first_year_are_not_made_up(figures):
    with refused("may_begin_here", "active="):
        figures.calendarize(**DECEMBER).to("Y", **ESTIMATE)
    opened = figures.calendarize(**DECEMBER).spans["start"].min()
    assert figures.calendarize(active=(opened, None), **DECEMBER).to("Y", **ESTIMATE)["2020"] == 30


def test_any_advice_to_estimate_names_active():
    for target in "Y", "NTM":
        with pytest.warns(pdcal.CalendarizeWarning, match="incomplete='estimate'.*active="):
            series([30], "2020Q4", "Q").calendarize.to(target)


def test_a_lone_fiscal_year_and_a_meters_short_first_bill_are_ordinary():
    assert_allclose(series([120], "2024", "Y-JAN").calendarize.to("Y"), [120])
    bills = rows(
        ("2024-01-15", JAN[1], 170),
        *(
            (str(own.start_time), str(own.end_time.date()), 10 * own.day)
            for own in pd.period_range("2024-02", "2024-12", freq="M")
        ),
    )
    assert bills.calendarize.fit("Y").problems["code"].tolist() == ["days_made_up"]


def test_bills_of_two_whole_months_go_by_days():
    assert_allclose(rows((FEB[0], MAR[1], 600)).calendarize.to("M")["kwh"], [290, 310])
    assert_allclose(dated([0, 910], "2023-12-31", MAR[1]).calendarize(kind="cumulative").to("M"), [310, 290, 310])
    assert_allclose(rows((JAN[0], MAR[1], 900)).calendarize.to("M")["kwh"], [300] * 3)


@pytest.mark.parametrize("mean", [35, 12])
def test_a_winter_in_fahrenheit(mean):
    days = pd.date_range("2023-11-01", "2024-03-31")
    winter = pd.Series(
        mean
        + 5 * np.cos(np.arange(len(days)) / 24)
        + np.random.default_rng(0).uniform(-1, 1, len(days)) * (45 - mean) / 3,
        days,
    )
    bills = (100 + 2 * (60 - winter)).resample("ME").sum()
    with refused("temperature_unit", "unit="):
        DegreeDays(winter)
    found = bills.calendarize.fit("M", method=DegreeDays(winter, heating=60, unit="F")).params
    assert_allclose(found[["base_load", "heating"]], [[100, 2]], rtol=1e-6)
    with refused("argument", "unit='C'"):
        DegreeDays(CELSIUS * 1.8 + 32, unit="C")


@pytest.mark.parametrize(
    ("baseline", "code"),
    [
        (USE[5:9], "weather_not_in_baseline"),
        (USE[3:10], "weather_not_in_baseline"),
        (USE.mask(USE.index == "2023-02", 10 * USE), "bends_the_line"),
        (USE.mask(USE.index == "2023-07", 10 * USE), "bends_the_line"),
    ],
)
def test_a_baseline_that_cannot_support_a_prediction(baseline, code):
    with refused(code):
        baseline.calendarize.fit("M", method=DegreeDays(CELSIUS)).predict(CELSIUS, "Y")


INDICATOR = series((100 + np.arange(39.0)) * np.resize([1] * 11 + [1.6], 39), "2021-01", "M")
BENCHMARKS = 1.1 * INDICATOR[:36].groupby(INDICATOR.index[:36].asfreq("Y")).sum()


@pytest.mark.parametrize("wrong", [slice(38, 39), slice(35, 36), slice(37, 39)])
@pytest.mark.parametrize("argument", ["pattern", "method"])
def test_an_indicator_that_is_ten_times_too_large(wrong, argument):
    slipped = INDICATOR.copy()
    slipped.iloc[wrong] *= 10
    given = slipped if argument == "pattern" else pdcal.Regression(slipped)
    with refused("indicator_leaps", INDICATOR.index[wrong.start]):
        BENCHMARKS.calendarize.to("M", incomplete="extrapolate", **{argument: given})


@pytest.mark.parametrize("factor", [1.5, 0.6])
def test_a_last_benchmark_that_leaves_its_indicator(factor):
    with warned("last_benchmark_differs", "row 2023", f"{factor - 1:+.0%}"):
        (BENCHMARKS * [1, 1, factor]).calendarize.to("M", pattern=INDICATOR, incomplete="extrapolate")


@pytest.mark.parametrize("pattern", [None, pdcal.SeasonalPattern([1] * 12)])
def test_one_series_pattern_does_not_move_anothers_months(pattern):
    both = pd.concat(dict.fromkeys(["shop", "mill"], series([300, 300], "2024Q1", "Q")))
    assert_allclose(both.calendarize.to("M", pattern={"shop": SHOP, "mill": pattern})["mill"], 100)


@pytest.mark.parametrize("pattern", [SHOP, pdcal.SeasonalPattern([1] * 11 + [2]), {"a": SHOP}])
def test_a_pattern_for_flows_leaves_stocks_alone(pattern):
    table = pd.concat(
        {"a": pd.DataFrame({"sales": 300, "stock": 5000}, series([0] * 5, "2024Q1", "Q").index)}, names=["id"]
    )
    for layout in table, table.rename_axis(columns="item").stack():
        found = layout.calendarize(kind={"stock": "stock"}).to("M", pattern=pattern)
        assert_allclose((found if found.ndim == 2 else found.unstack("item"))["stock"].dropna(), 5000)


@pytest.mark.parametrize(("freq", "season"), [("M", [9, 8, 6, 3, 2, 1, 1, 1, 1, 2, 5, 8]), ("Q", [9, 2, 1, 6])])
def test_adjusting_in_logarithms_keeps_a_years_total(freq, season):
    raw = series(np.tile(season, 10) * np.random.default_rng(0).normal(100, 2, 10 * len(season)), "2010-01", freq)
    adjustment = raw.calendarize.seasonal_adjust(pdcal.Arima(log=True), henderson=5)
    adjusted = adjustment.table()["adjusted"]
    assert_allclose(adjusted.groupby(raw.index.year).sum(), raw.groupby(raw.index.year).sum(), rtol=0.02)
    assert_allclose(adjustment.changes()["adjusted"], adjusted.pct_change(), atol=1e-12)


@pytest.mark.parametrize("place", ["NP", "MU", "XNSE", "GY"])
def test_years_that_a_places_tables_do_not_reach(place):
    pattern = DailyPattern(holidays=place)
    assert (pattern.to_series("2030", "2030") == 0).sum() > 8
    with refused("holidays_unknown", "2035", "2040"):
        series([1], "2040").calendarize.to("M", pattern=pattern)


@pytest.mark.parametrize("place", ["US", "JP", "NYSE", "XETR", "AE"])
def test_a_holiday_that_falls_on_a_weekend_has_not_vanished(place):
    if place == "XETR" and not hasattr(holidays, "XETR"):
        pytest.skip("this version of holidays lacks the exchange")
    assert (DailyPattern(holidays=place).to_series("2040", "2040") == 0).sum() > 3


@pytest.mark.parametrize(("name", "code"), [("Guinea-Bissau", "GW"), ("Timor-Leste", "TL")])
def test_a_country_with_a_hyphen(name, code):
    assert DailyPattern(holidays=name) == DailyPattern(holidays=code)


@pytest.mark.parametrize(("place", "category", "day"), [("AT", "bank", "2024-12-24"), ("DK", "optional", "2024-06-05")])
def test_a_category_adds_to_the_public_holidays(place, category, day):
    weights = DailyPattern(holidays=place, categories=category).to_series("2024", "2024")
    assert weights[["2024-12-25", day]].tolist() == [0, 0]


def filed(*listed, name="v"):
    return pd.DataFrame(listed, columns=["period", name, "filed"]).calendarize(values=name, vintage="filed", **DECEMBER)


QUARTERS = [(f"{number}Q24", 100, 1) for number in range(1, 5)]


@pytest.mark.parametrize(
    ("listed", "quarters"),
    [
        ([*QUARTERS, ("FY24", 400, 1), ("FY24", 360, 2)], [90] * 4),
        ([*QUARTERS, ("FY24", 360, 2)], [90] * 4),
        ([*QUARTERS, ("FY24", 400, 1), ("FY24", 380, 2), ("FY24", 360, 3)], [90] * 4),
        ([*QUARTERS[:3], ("4Q24", -200, 1), ("FY24", 100, 1), ("FY24", 50, 2)], [90, 90, 90, -220]),
        ([("1Q24", 100, 1), ("6M24", 200, 1), ("9M24", 300, 1), ("FY24", 400, 2), ("FY24", 360, 3)], [90] * 4),
    ],
)
def test_the_parts_share_their_years_restatement(listed, quarters):
    fit = filed(*listed).fit("Q")
    assert_allclose(fit.estimates, quarters)
    assert "exact" not in fit.table()["status"].tolist()
    assert filed(*listed).fit("Y").table()[["estimate", "status"]].to_numpy().tolist() == [
        [pytest.approx(sum(quarters)), "exact"]
    ]
    assert_allclose(fit.weights() @ [value for _, value, _ in listed], quarters)


@pytest.mark.parametrize(
    ("first", "name", "options"),
    [(400, "Diluted EPS", {}), (400, "dividends per share", {}), (400, "v", {"conflicts": "shortest"}), (440, "v", {})],
)
def test_parts_that_do_not_share_it(first, name, options):
    with warned("shorter_rows_win"):
        assert (
            filed(*QUARTERS, ("FY24", first, 1), ("FY24", 360, 2), name=name).to("Q", **options).tolist() == [100] * 4
        )


def test_parts_that_were_filed_again_with_their_total_stand():
    with warned("shorter_rows_win"):
        assert filed(*QUARTERS[:2], ("6M24", 200, 1), ("6M24", 100, 2), ("1Q24", 100, 2)).to("Q").tolist() == [100] * 2


@pytest.mark.parametrize(("year", "nine_months", "last"), [(1790, 1300, 490), (1500, 1100, 400)])
def test_a_quarter_comes_from_the_concept_that_has_both_its_terms(year, nine_months, last):
    table = pd.DataFrame({"period": ["FY23", "FY23", "9M23"], "concept": list("ABB"), "v": [1650, year, nine_months]})
    with warned("source_lacks_parts"):
        assert table.calendarize(prefer={"concept": ["A", "B"]}, **DECEMBER).to("Q")["v"].iloc[-1] == last


@pytest.mark.parametrize(
    "figures", [{"1Q25": 110, "2Q25": 120, "FY25E": 200}, {"9M25": 330, "FY25E": 300, "FY26E": 450}]
)
def test_a_stale_estimate_is_left_out(figures):
    with warned("stale_estimate", "FY25E"):
        found = pd.Series(figures).calendarize(**DECEMBER).to("Q")
    assert found[:"2025"].sum() == pytest.approx(sum(value for label, value in figures.items() if "E" not in label))


@pytest.mark.parametrize("values", [(2, 3), (0.4, 1.6)])
def test_a_revised_forecast_is_no_stock_split(values):
    assert filed(("FY23", 2, 1), ("FY24E", values[0], 1), ("FY24E", values[1], 2)).to("Y").tolist() == [2, values[1]]


@pytest.mark.parametrize("gap", [0, 2])
def test_bills_that_share_or_skip_a_day_lose_and_gain_nothing(gap):
    starts = pd.date_range("2024-01-05", periods=9, freq="30D")
    bills = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(days=30 - gap), "kwh": 300})
    fit = bills.calendarize.fit("M", **PRORATA)
    assert_allclose(fit.estimates["kwh"][:-1], 10 * fit.estimates.index.days_in_month[:-1])
    assert fit.problems.empty
    assert "Dates" in repr(bills.calendarize())


@pytest.mark.parametrize("lengths", [(27, 33, 35, 200, 38, 30), (45, 21, 60, 200, 52)])
def test_fuel_deliveries_are_irregular(lengths):
    days = pd.Timestamp("2023-01-05") + pd.to_timedelta(np.cumsum([0, *lengths]), "D")
    deliveries = pd.DataFrame({"start": days[:-1] + pd.Timedelta(days=1), "end": days[1:], "litres": 500})
    assert deliveries.calendarize.to("M", incomplete="partial").sum().item() == pytest.approx(500 * len(lengths))
    with warned("unknown_side"):
        found = deliveries.drop(columns="start").calendarize.to("M", incomplete="partial")
    assert found.sum().item() == pytest.approx(500 * len(lengths) - 500)


def test_repeats_in_filings_are_no_problems_and_a_warning_names_the_series(shared):
    facts = pd.read_csv(shared / "data" / "spans_sec_revenue.csv")
    with pytest.warns(pdcal.CalendarizeWarning, match="more like it, in .*ticker='NKE'.*ticker='PG'"):
        fit = facts.calendarize(values="val", by=["ticker", "concept"], vintage="filed").fit("Y")
    assert not fit.problems["code"].isin(["duplicate", "filed_again"]).any()
    assert len(fit.problems) < len(facts) / 10 < (~fit.spans["used"]).sum()


@pytest.mark.parametrize(
    "so_far",
    [
        series([NAN, *range(200, 1201, 100)] * 2, "2023-01", "M"),
        series([*np.cumsum([300, 260, 200, 60, 30, 10, 10, 10, 20, 40, 100, 160])] * 2, "2023-01", "M"),
        pd.Series({"1Q24": 290, "2Q24": 600, "3Q24": 890, "FY24": 1200}),
    ],
)
def test_running_totals_with_a_blank_a_strong_season_or_their_year(so_far):
    with refused("running_totals", "year_end='DEC'"):
        so_far.calendarize(**({} if isinstance(so_far.index, pd.PeriodIndex) else DECEMBER)).to("Y")
    assert so_far.calendarize(kind="cumulative", **DECEMBER).to("Y")["2024"] == 1200


def test_slips_in_a_ledgers_dates():
    with refused("figure_twice"):
        ledger(*BILLED, ("2024-01-31", *BILLED[1][1:])).to("M")
    with refused("long_row"):
        ledger(BILLED[0], ("2023-02-01", *BILLED[1][1:]), BILLED[2]).to("M")
