import io
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pdcal
from tests.cases import years
from tests.expect import refused, warned

NASTY = "<b>$x$ $\\frac$"
SALES = years([508.0, 452, 493, 529], "1981", "Y-JUN", "sales")


def drawn(ax, label):
    return next(artist for artist in ax.get_children() if artist.get_label() == label)


def test_the_plot_shows_spans_and_estimates_as_averages_per_step():
    fit, ax = SALES.calendarize.fit("Y", incomplete="estimate"), Figure().subplots()
    assert fit.plot(ax) is ax
    assert ax.get_ylabel() == "average per month"
    assert_allclose([bar[0, 1] for bar in drawn(ax, "reported").get_segments()], SALES / 12)
    assert_allclose([bar[0, 1] for bar in drawn(ax, "estimate").get_segments()], fit.estimates[1:4] / 12)
    assert len(drawn(ax, "estimate, partly extrapolated").get_segments()) == 2
    assert np.isfinite(drawn(ax, "interpolated").get_ydata()).sum() == 48


@pytest.mark.parametrize("kind", ["flow", "mean", "stock", "opening"])
@pytest.mark.parametrize("plot", ["plot", "plot_revisions"])
def test_each_series_and_column_gets_a_panel(kind, plot):
    frame = pd.concat({"a": SALES.to_frame(), "b": SALES.to_frame()}).assign(cost=1.0)
    draw = getattr(frame.calendarize(kind=kind).fit("Y"), plot)
    assert [ax.get_title() for ax in draw()] == ["a, sales", "a, cost", "b, sales", "b, cost"]
    assert draw(series="b", column="cost").get_title() == "b, cost"
    assert "b, cost" in draw(Figure().subplots()).get_legend().get_texts()[-1].get_text()


def test_too_many_series_and_unknown_ones_are_pointed_out():
    fit = pd.concat({f"s{i}": SALES for i in range(9)}).calendarize.fit("Y")
    with warned("too_many_panels"):
        assert len(fit.plot()) == 8
    with refused("argument", "series='s10'"):
        fit.plot(series="s10")


@pytest.mark.parametrize("shared", [False, True])
def test_names_stay_text_in_plots(shared):
    ax = (
        pd.concat({NASTY: SALES, "_b": SALES})
        .rename(NASTY)
        .calendarize.fit("Y")
        .plot(Figure().subplots() if shared else None)
    )
    ax = np.ravel(ax)[0]
    ax.figure.savefig(io.BytesIO())  # as mathtext, \frac without arguments would raise
    texts = ax.get_legend().get_texts() if shared else [ax.title]
    assert [text.get_parse_math() for text in texts] == [False] * (1 + shared)
    assert NASTY in texts[0].get_text()


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pdcal\[plot\]"):
        SALES.calendarize.fit("Y").plot()


def test_a_path_that_swings_over_many_days_is_faint_and_behind_the_spans():
    fit = SALES.calendarize.fit("Y", pattern=pdcal.DailyPattern([1, 1, 1, 1, 1, 0, 0]))
    whole, month = fit.plot(Figure().subplots()), fit.plot(Figure().subplots(), start="1982-03", end="1982-03")
    dense, sparse = drawn(whole, "interpolated"), drawn(month, "interpolated")
    assert dense.get_zorder() < drawn(whole, "reported").get_zorder()
    assert dense.get_linewidth() * dense.get_alpha() < sparse.get_linewidth() / 3
    smooth = drawn(SALES.calendarize.fit("Y", grid="D").plot(Figure().subplots()), "interpolated")
    assert sparse.get_alpha() is smooth.get_alpha() is None
    assert np.isfinite(dense.get_ydata()).sum() == 1461


@pytest.mark.parametrize(("kind", "side"), [("stock", "end"), ("opening", "start")])
def test_a_ratio_of_levels_with_one_date_each_is_drawn_among_its_dates(kind, side):
    rows = pd.DataFrame({side: ["2021-06-30", "2021-09-12", "2023-01-30"], "assets": 100.0, "leverage": 0.3})
    fit = rows.calendarize(**{side: side}, kind=kind, per={"leverage": "assets"}).fit("Y")
    ax = fit.plot(Figure().subplots(), column="leverage")
    assert np.ptp(ax.get_xlim()) < 1200


@pytest.mark.parametrize("kind", ["flow", "stock"])
def test_the_marks_stay_with_the_path_on_axes_that_pandas_has_given_periods(kind):
    months = pd.Series(40.0, pd.period_range("1980-07", "1984-06", freq="M"))
    ax = SALES.calendarize(kind=kind).fit("Y").plot(months.plot(ax=Figure().subplots()))
    assert_allclose(ax.dataLim.x1, drawn(ax, "interpolated").get_xydata()[-1, 0], rtol=0.01)
