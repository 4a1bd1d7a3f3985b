"""The totals view and the range of dates. Figures are simulated, but for those read from `shared`."""

import io
from functools import cache

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pdcal
from pdcal.plotting.axes import length_text, number_format, tick_text
from tests.expect import refused, warned
from tests.plotting.test_conversion import NASTY, SALES, drawn

COMPANY = pd.DataFrame(
    {
        "period": ["FY22", "FY23", "FY24", "Q1 FY25", "FY25E", "FY26E"],
        "revenue": [1.1e9, 1.3e9, 1.2e9, 0.3e9, 1.4e9, 1.6e9],
        "profit": [-80e6, -30e6, 90e6, 20e6, 120e6, 150e6],
        "margin": [0.31, 0.33, 0.34, 0.35, 0.37, 0.38],
        "inventory": [200.0, 230, 240, 255, 270, 300],
    }
)
CONCEPTS = ["Revenues", "RevenueFromContractWithCustomerExcludingAssessedTax", "SalesRevenueNet"]


@cache
def company(target="Y", **options):
    read = COMPANY.calendarize(period="period", year_end="JUN", kind={"inventory": "stock"}, per={"margin": "revenue"})
    return read.fit(target, **options)


def new_ax():
    return Figure(figsize=(9, 4.4)).subplots()


def totals(fit, **options):
    return fit.plot(new_ax(), view="totals", **options)


def bars(ax):
    return sorted(ax.patches, key=lambda bar: bar.get_x())


def figures(ax):
    """The periods' figures from left to right, whether bars or markers."""
    points = [(bar.get_x(), bar.get_height()) for bar in ax.patches]
    points += [tuple(point) for line in ax.lines if line.get_marker() in ("D", "s") for point in line.get_xydata()]
    return [height for _, height in sorted(points)]


def levels(ax, *labels):
    """The left, right and height of the level lines whose labels start so."""
    groups = [group for group in ax.collections if group.get_label().startswith(labels)]
    return np.array(sorted((*line[:, 0], line[0, 1]) for group in groups for line in group.get_segments()))


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("column", "unit"), [("revenue", "total"), ("profit", "total"), ("margin", "ratio"), ("inventory", "closing level")]
)
@pytest.mark.parametrize("target", ["Y", "Q", "LTM", "NTM"])
def test_each_kind_is_drawn_as_it_is_in_estimates(column, unit, target):
    fit = company(target, incomplete="estimate")
    ax = totals(fit, column=column)
    assert_allclose(figures(ax), fit.estimates[column], rtol=1e-14)  # a bar's height is a difference
    assert ax.get_ylabel() == unit
    assert bool(ax.patches) == (unit == "total")


def test_intervals_are_those_of_the_table():
    fit = SALES.calendarize.fit("Y")
    ends = [line[:, 1] for line in drawn(totals(fit, level=0.8), "80% interval").get_segments()]
    assert np.array_equal(ends, fit.table(0.8)[["lower", "upper"]])


def test_estimates_and_extrapolations_are_told_from_actuals():
    fit = company(incomplete="estimate")
    ax, table = totals(fit, column="revenue"), fit.table().xs("revenue", level="column")
    leans = (table["estimated_share"] > 0).tolist()
    assert leans == [False] * 3 + [True] * 3
    assert [bool(bar.get_hatch()) for bar in bars(ax)] == leans
    assert [text.get_text().endswith("E") for text in ax.texts[:6]] == leans
    assert [bar.get_linestyle() == "--" for bar in bars(ax)] == [True, False, False, False, False, True]
    assert levels(ax, "reported (")[:, 2].tolist() == [1.1e9, 1.3e9, 1.2e9, 0.3e9]
    whole, rest = (group for group in ax.collections if group.get_label() == "reported estimate (9 to 12 months)")
    assert [line[0, 1] for line in rest.get_segments()] == [1.4e9 - 0.3e9]
    assert [line[0, 1] for line in whole.get_segments()] == [1.6e9]
    assert rest.get_alpha() < whole.get_alpha()


def test_the_path_view_tells_estimates_from_actuals_too():
    fit = company()
    ax = fit.plot(new_ax(), column="revenue")
    assert_allclose(levels(ax, "reported estimate")[:, 2] * 12, [1.4e9, 1.6e9])
    assert_allclose(levels(ax, "leans on estimates")[:, 2] * 12, fit.estimates["revenue"]["2024":])
    assert drawn(fit.plot(new_ax(), column="inventory"), "reported estimate").get_ydata().tolist() == [270, 300]


def test_orange_and_the_word_estimate_mean_the_same_in_both_views():
    path, bar_chart = company().plot(new_ax(), column="revenue"), totals(company(), column="revenue")
    actual, leaning = bars(bar_chart)[0].get_facecolor()[:3], bars(bar_chart)[-1].get_facecolor()[:3]
    assert actual != leaning
    assert tuple(drawn(path, "calendarized").get_color()[0, :3]) == actual
    assert tuple(drawn(path, "leans on estimates").get_color()[0, :3]) == leaning
    assert "estimate" not in legend(path)


def test_reported_ratios_and_stocks_are_drawn_as_given():
    assert levels(totals(company(), column="margin"), "reported")[:, 2].tolist() == COMPANY["margin"].tolist()
    assert drawn(totals(company(), column="inventory"), "reported").get_ydata().tolist() == [200, 230, 240, 255]


def test_a_total_of_covered_days_only_says_so():
    ax = totals(SALES.calendarize.fit("Y", incomplete="partial"))
    assert "covered days only" in legend(ax)
    assert [bar.get_linestyle() == "--" for bar in bars(ax)] == [True, False, False, False, True]


def test_filings_are_drawn_once_each_and_add_up_to_the_year(shared):
    facts = pd.read_csv(shared / "data" / "spans_sec_revenue.csv").query("ticker == 'AAPL'")
    read = facts.calendarize(values="val", by="ticker", vintage="filed", prefer={"concept": CONCEPTS})
    years, last = read.fit("Y"), read.fit("LTM", as_of=["2022-12-31", "2023-12-31"])
    lines = levels(totals(years), "reported")
    assert (lines[1:, 0] > lines[:-1, 1]).all()
    axes = last.plot(view="totals")
    assert [ax.get_title() for ax in axes] == ["AAPL, as of 2022-12-31, val", "AAPL, as of 2023-12-31, val"]
    for ax, in_the_10k in zip(axes, [394_328e6, 383_285e6], strict=True):
        assert figures(ax) == [in_the_10k] == [levels(ax, "reported or derived (3 months)")[:, 2].sum()]


def test_restated_and_year_to_date_rows_are_not_drawn_twice():
    rows = pd.DataFrame({"start": "2023-01-01", "end": ["2023-03-31", "2023-03-31", "2023-06-30", "2023-12-31"]})
    rows = rows.assign(sales=[9.0, 10, 25, 60], filed=[1, 2, 2, 2])
    ax = totals(rows.calendarize(values="sales", vintage="filed").fit("Y"))
    assert levels(ax, "reported or derived")[:, 2].tolist() == [10, 15, 35]
    assert figures(ax) == [60]


def test_raked_and_rounded_figures_are_the_ones_drawn():
    parts = pd.DataFrame({"a": SALES, "b": [3.0, 90, 7, 50]})
    fit = parts.assign(whole=parts.sum(axis=1)).calendarize.fit(
        "Q", method="log", identities=["whole = a + b"], round_to=1
    )
    assert [figures(ax) for ax in fit.plot(view="totals")] == fit.estimates.T.to_numpy().tolist()


def test_kinds_by_row_get_their_own_forms():
    rows = COMPANY.melt("period", ["revenue", "inventory"], "item")
    rows["kind"] = rows["item"].map({"revenue": "flow", "inventory": "stock"})
    fit = rows.calendarize(values="value", period="period", by="item", kind="kind", year_end="JUN").fit("Y")
    for item, unit in [("revenue", "total"), ("inventory", "closing level")]:
        ax = totals(fit, series=item)
        assert ax.get_ylabel() == unit
        assert_allclose(figures(ax), fit.estimates[item], rtol=1e-14)


def test_many_periods_get_no_values_and_overlapping_ones_no_bars():
    fit = pd.Series(np.arange(50.0) + 99, pd.period_range("2000Q1", periods=50, freq="Q")).calendarize.fit("M")
    ax = totals(fit)
    assert (len(ax.patches), len(ax.texts)) == (150, 0)
    assert len(ax.get_xticks()) < 15
    rolling = SALES.calendarize.fit(pdcal.last_twelve_months(["1982-03-31", "1982-09-30"]))
    ax = totals(rolling)
    assert (figures(ax), len(ax.patches)) == (rolling.estimates.tolist(), 0)


@pytest.mark.parametrize("column", ["revenue", "profit", "margin", "inventory"])
@pytest.mark.parametrize("view", ["path", "totals"])
def test_the_legend_covers_no_data(column, view):
    ax = company(incomplete="estimate").plot(column=column, view=view)
    ax.figure.draw_without_rendering()
    tops = [ax.transData.transform((0, ax.dataLim.y1))[1], *(text.get_window_extent().y1 for text in ax.texts)]
    assert max(tops) < ax.get_legend().get_window_extent().y0


@pytest.mark.parametrize("view", ["path", "totals"])
@pytest.mark.parametrize("year", ["2012", pd.Period("2012", "Y")])
def test_the_y_axis_fits_the_dates_chosen(view, year):
    falling = pd.Series([1e5, 1e4, 1e3, 100, 100, 100], pd.period_range("2008", periods=6, freq="Y"))
    ax = falling.calendarize.fit("Y", method="prorata").plot(
        new_ax(), view=view, start=year, end=pd.Timestamp("2012-12-31")
    )
    assert ax.get_ylim()[1] < 200
    assert_allclose(ax.get_xlim(), mdates.date2num(pd.to_datetime(["2012-01-01", "2013-01-01"])), atol=10)  # a margin


@pytest.mark.parametrize("view", ["path", "totals"])
def test_a_panel_with_nothing_in_the_range_is_left_blank(view):
    later = SALES.set_axis(SALES.index + 20)
    early, late = pd.concat({"a": SALES, "b": later}).calendarize.fit("Y").plot(view=view, start="2000")
    assert (len(levels(early, "reported")), len(levels(late, "reported"))) == (0, 4)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"view": "bars"}, ("argument", "view='bars'", "'path'", "'totals'")),
        ({"start": "soon"}, ("argument", "start='soon'")),
        ({"start": "1983", "end": "1982"}, ("argument", "start='1983'", "end='1982'")),
        ({"start": "2020"}, ("argument", "1980-07-01", "1984-06-30")),
    ],
)
def test_bad_arguments_are_named(options, problem):
    with refused(*problem):
        SALES.calendarize.fit("Y").plot(**options)


def test_paths_on_different_grids_share_an_axis_per_day():
    rows = pd.DataFrame({"firm": ["months", "weeks"], "start": ["2023-01-01", "2022-12-29"], "sales": [730.0, 1113]})
    fit = rows.assign(end=["2023-12-31", "2024-01-03"]).calendarize(by="firm").fit("Y", method="prorata")
    assert [ax.get_ylabel() for ax in fit.plot()] == ["average per month", "average per day"]
    ax = fit.plot(new_ax())
    assert ax.get_ylabel() == "average per day"
    assert_allclose(sorted(line[0, 1] for group in ax.collections for line in group.get_segments()), [2, 2, 3, 3])
    assert_allclose(
        drawn(ax, " months, sales").get_ydata()
        @ pd.period_range("2023", periods=12, freq="M").days_in_month.to_numpy(),
        730,
    )


def test_kinds_do_not_share_an_axis_in_silence():
    with refused("argument", "'margin'", "'revenue'"):
        totals(company(), column=["revenue", "margin"])
    ax = company().plot(new_ax(), column=["revenue", "margin"])
    assert ax.get_ylabel() == "mixed units: see the legend"
    assert legend(ax)[:2] == ["revenue (average per month)", "margin (ratio)"]
    with warned("other_unit_on_axes", "'total'"):
        ax = company().plot(totals(company(), column="revenue"), column="margin", view="totals")
    assert ax.get_ylabel() == "mixed units: total; ratio"


def test_overlaid_bars_stand_side_by_side_and_names_stay_text():
    fit = pd.concat({NASTY: SALES, "_b": SALES * 2}).calendarize.fit("Y")
    ax = totals(fit)
    ax.figure.savefig(io.BytesIO())  # as mathtext, \frac without arguments would raise
    assert legend(ax)[:2] == [f"{NASTY}, sales", "_b, sales"]
    assert_allclose(figures(ax), np.column_stack([fit.estimates[NASTY], fit.estimates["_b"]]).ravel(), rtol=1e-14)


@pytest.mark.parametrize("view", ["path", "totals"])
def test_large_ticks_have_no_offset(view):
    ax = (SALES * 1e8).calendarize.fit("Y").plot(new_ax(), view=view)
    ax.figure.draw_without_rendering()
    assert ax.yaxis.get_offset_text().get_text() == ""
    assert ax.get_yticklabels()[-1].get_text().endswith("bn")


def written(*values):
    form = number_format(np.array(values, dtype=float), np.array([]))
    return [form(value) for value in values]


def test_one_chart_has_one_scale_and_one_number_of_decimals():
    assert written(544, 666.8, 1382.4) == ["544", "667", "1,382"]
    assert written(8.22, 7.5, 37.3) == ["8.22", "7.50", "37.30"]
    assert written(0.9e9, 1.25e9, 1.5e9) == ["0.90bn", "1.25bn", "1.50bn"]
    assert written(-1e-14, 0, 5) == ["0", "0", "5"]
    earnings = pd.Series([8.22, 7.5, 12.0], pd.period_range("2021", periods=3, freq="Y"))
    assert [text.get_text() for text in totals(earnings.calendarize.fit("Y")).texts] == ["8.22", "7.50", "12.00"]


def test_the_legend_has_one_entry_for_actuals_one_for_estimates_and_none_for_what_cannot_be_seen():
    rows = pd.Series(
        [100.0, 201, 303, 406, 104, 424, 440], ["Q1 FY23", "H1 FY23", "9M FY23", "FY23", "Q1 FY24", "FY24E", "FY25E"]
    )
    ax = totals(rows.calendarize(year_end="JUN").fit("Y"))
    assert legend(ax) == [
        "calendarized (12 months)",
        "reported or derived (3 months)",
        "reported estimate (9 to 12 months)",
    ]
    assert "95% interval" in legend(totals(SALES.calendarize.fit("Y")))


def trued_up(use):
    """Bills from the 20th of each month. The fourth is an estimate, which the fifth makes good."""
    reads = pd.date_range("2023-01-01", periods=len(use) + 1, freq="MS") + pd.Timedelta(days=19)
    bills = pd.DataFrame({"start": reads[:-1], "end": reads[1:], "kwh": use})
    return bills.calendarize(closed="left", estimated=bills.index == 3, true_up=True).fit("M")


def test_a_trued_up_pair_is_as_high_as_one_bill_and_says_its_total():
    ax = totals(trued_up([310.0, 280, 310, 200, 410, 300, 310]))
    assert_allclose(levels(ax, "reported")[:, 2], [310, 280, 310, 610 * 31 / 61, 300, 310])
    assert "reported (1 month, longer ones pro rata)" in legend(ax)
    assert "610\n2 months" in [text.get_text() for text in ax.texts]


def test_spans_of_the_usual_length_keep_their_totals_beside_shorter_periods():
    assert levels(totals(SALES.calendarize.fit("Q")), "reported (12 months)")[:, 2].tolist() == SALES.tolist()


def test_a_span_is_not_written_over_a_period():
    ax = Figure(figsize=(9, 3), layout="constrained").subplots()  # the layout brings the texts closer
    trued_up([4300.0, 4300, 2500, 300, 300, 300, 300]).plot(ax, view="totals")
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_numbers_are_written_as_they_are_said():
    assert [written(value)[0] for value in (383_285e6, -1.2e6, 12_345.6, 0.4312, 7, -0.0)] == [
        "383.3bn",
        "\N{MINUS SIGN}1.2m",
        "12,346",
        "0.431",
        "7",
        "0",
    ]
    assert [tick_text(value) for value in (1.2e9, 1.2005e9, 2500, -1e-12)] == ["1.2bn", "1.2005bn", "2,500", "0"]
    assert [length_text(days) for days in (1, 7, 91, 98, 112, 371)] == [
        "1 day",
        "1 week",
        "3 months",
        "3 months",
        "4 months",
        "12 months",
    ]


def test_a_column_given_in_percent_is_drawn_in_percent():
    rows = pd.DataFrame({"margin": ["15.7%", "16%"], "price": [0.157, 0.16]}, ["FY23", "FY24"])
    fit = rows.calendarize(year_end="DEC", kind="mean").fit("Y")
    ax = totals(fit, column="margin")
    assert [text.get_text() for text in ax.texts] == ["15.7%", "16.0%"]
    assert ax.yaxis.get_major_formatter()(0.155) == "15.5%"
    path = fit.plot(new_ax(), column="margin")
    assert path.yaxis.get_major_formatter()(0.155) == "15.5%"
    assert fit.plot(path, column="price").yaxis.get_major_formatter()(0.155) == "0.155"
