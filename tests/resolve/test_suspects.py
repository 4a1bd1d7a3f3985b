"""Tables that convert, but probably not as meant. Each is flagged, and the advice gives the right answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.cases import table, years
from tests.expect import doubted, refused, warned


def filings(values, *refiled):
    """June years, each filed once, and then some (place, value) filed again."""
    rows = years(values, "2021", "Y-JUN", "v").rename_axis("period").reset_index().assign(filed=range(len(values)))
    again = [rows.iloc[[place]].assign(v=value, filed=len(values)) for place, value in refiled]
    return pd.concat([rows, *again], ignore_index=True)


@pytest.mark.parametrize(
    ("values", "refiled", "factor"),
    [
        ([410e6, 440e6, 470e6], [(1, 440e3)], 1000),
        ([410.0, 440, 470], [(0, 411e6)], 1e-6),
        ([8.31, 9.21, 11.91, 11.89], [(2, 2.98), (3, 2.97)], 4),
        ([1.2, 1.26, 1.35], [(1, 0.84), (2, 0.9)], 1.5),
        ([0.31, 0.25, 0.27], [(1, 2.5), (2, 2.7)], 0.1),
    ],
    ids=["thousands", "units", "a split", "three for two", "a reverse split"],
)
def test_a_restatement_in_other_units_is_flagged(values, refiled, factor):
    frame = filings(values, *refiled)
    row = f"row {len(values)}"
    with refused("restated_in_other_units", row) if len(refiled) == 1 else warned("stock_split", row):
        frame.calendarize(vintage="filed").to("Y")
    frame.loc[len(values) :, "v"] *= factor
    assert_allclose(frame.calendarize(vintage="filed").to("Y-JUN")["v"], values, rtol=0.003)  # they are rounded


@pytest.mark.parametrize(
    "refiled",
    [[(1, 431.0)], [(0, 0.41), (1, 4.4e-3 * 1e2), (2, 0.47)], [(1, 610.0)]],
    ids=["a little", "all rows alike", "by no round factor"],
)
def test_ordinary_restatements_are_quiet(refiled):
    found = filings([410.0, 440, 470], *refiled).calendarize(vintage="filed").to("Y-JUN")["v"]
    assert [found.iloc[place] for place, _ in refiled] == [value for _, value in refiled]


def test_the_correction_of_a_slip_in_units_is_quiet():
    assert filings([410.0, 0.44, 470], (1, 440.0)).calendarize(vintage="filed").to("Y-JUN")["v"].iloc[1] == 440


def bills():
    months = pd.period_range("2024-01", periods=12, freq="M")
    return pd.DataFrame({"start": months.start_time + pd.Timedelta(days=9), "kwh": 10.0 * months.days_in_month}).assign(
        end=(months + 1).start_time + pd.Timedelta(days=8)
    )


@pytest.mark.parametrize(
    ("row", "columns", "shift"),
    [(5, ["start", "end"], 180), (0, ["start", "end"], -10), (5, ["end"], 18), (11, ["end"], 1), (0, ["start"], -20)],
    ids=["2204", "2014", "ends in 2042", "ends a year late", "starts in 2004"],
)
def test_a_bill_with_a_mistyped_year_is_flagged(row, columns, shift):
    frame = bills()
    assert_allclose(frame.calendarize.to("M")["kwh"], frame["kwh"][1:], rtol=1e-12)
    for column in columns:
        frame.loc[row, column] += pd.DateOffset(years=shift)
    code = "far_date" if len(columns) == 2 else "long_row"
    with refused(code, f"row {row} "):
        frame.calendarize.to("M")


def test_a_stock_or_a_fiscal_year_dated_far_off_is_flagged():
    levels = pd.DataFrame({"end": pd.to_datetime(["2024-01-31", "2024-02-29", "2024-03-31", "2042-04-30"]), "v": 1.0})
    with doubted("far_date", "row 3", "18"):
        levels.calendarize(kind="stock").to("M")
    with doubted("far_date", "row 2204"):
        pd.concat([years([1.0, 2, 3]), years([4.0], "2204")]).calendarize.to("Y")


def test_years_before_months_and_a_long_break_are_ordinary():
    mixed = pd.concat([years([120.0], "2020", "Y"), years([10.0] * 12, "2021-01", "M")])
    assert mixed.calendarize.to("Y").tolist() == [120, 120]
    broken = pd.concat([years([10.0] * 12, "2011-01", "M"), years([10.0] * 12, "2021-01", "M")])
    assert broken.calendarize.to("Y").dropna().tolist() == [120, 120]


@pytest.mark.parametrize(
    "rows",
    [
        [("2023-01-20", "2023-12-31", 3460.0)],
        [("2023-01-01", "2023-12-12", 3460.0)],
        [("2023-01-20", "2023-12-31", 3460.0), ("2024-01-01", "2024-12-31", 3660.0)],
        [("2022-01-01", "2022-12-31", 3650.0), ("2023-01-01", "2023-12-12", 3460.0)],
    ],
    ids=["a late start", "an early end", "a stub first", "a stub last"],
)
def test_days_made_up_beside_a_lone_span_or_a_stub_are_flagged(rows):
    described = table(*rows).calendarize(values="value")
    if rows[0][0] == "2022-01-01":  # the rest of a nearly complete year is estimated, as for any series
        assert described.fit("Y").problems["code"].tolist() == ["days_made_up"]
    else:
        with refused("may_begin_here", "19", "active=", "incomplete='partial'"):
            described.to("Y")
    assert described.to("Y", incomplete="partial")["2023"] == pytest.approx(3460)
    assert table(*rows).calendarize(values="value", accept="may_begin_here").to("Y")["2023"] == pytest.approx(3650)


def test_the_ends_of_a_regular_series_and_a_few_days_need_no_warning():
    assert years([120.0] * 3, "2021", "Y-JAN").calendarize.to("Y").tolist() == pytest.approx([120] * 3)
    assert table(("2023-01-06", "2023-12-31", 3600.0)).calendarize.to("Y")["value"].tolist() == pytest.approx([3650])


@pytest.mark.parametrize(("quarters", "year"), [([0.61, 0.62, 0.64, 0.66], 2.5), ([1.46, 1.52, 1.26, 2.01], 6.13)])
def test_earnings_per_share_that_miss_their_year_get_their_own_cure(quarters, year):
    eps = pd.concat([years(quarters, "2023Q1", "Q"), years([year], "2023", "Y")])
    frame = pd.DataFrame({"eps": eps, "sales": [1.0, 2, 3, 4, 10]})
    with refused("conflict", "conflicts='shortest'", "errors='skip'"):
        frame.calendarize.to("Q")
    with warned("shorter_rows_win"):
        assert frame.calendarize.to("Q", conflicts="shortest")["eps"].tolist() == quarters
    with warned("conflict"):
        assert frame.calendarize.to("Q", errors="skip")["sales"].tolist() == [1, 2, 3, 4]


def test_the_summary_says_which_way_each_series_was_shared():
    whole = table(("2024-01-01", "2024-03-31", 910.0), ("2024-04-01", "2024-04-30", 300.0))
    longer = pd.concat([whole, table(("2024-05-01", "2024-05-20", 200.0))])
    described = pd.concat([whole.assign(meter="a"), longer.assign(meter="b")]).calendarize(values="value", by="meter")
    fit = described.fit("M", method="prorata")
    assert fit.estimates.tolist() == pytest.approx([910 / 3] * 3 + [300, 310, 290, 310, 300])
    assert "by months for 1 (a); by days for 1 (b)" in fit.summary()
    by_day = described.fit("M", method="prorata", grid="D")
    assert by_day.estimates.tolist() == pytest.approx([310, 290, 310, 300] * 2)
    assert "Shared    by days\n" in by_day.summary()


def test_an_error_quotes_no_last_day_that_was_never_typed():
    frame = table(("2024-03-05", "2024-03-05", 1.0), ("2024-04-09", "2024-04-02", 1.0))
    for rows in (frame[:1], frame[1:]):
        with refused("no_days") as caught:
            rows.calendarize(closed="left").to("M")
        assert not {"2024-03-04", "2024-04-01"} & set(str(caught.value).replace(",", " ").split())


@pytest.mark.parametrize("name", ["us_retail_sales", "au_retail_turnover"])
@pytest.mark.parametrize("frequency", ["Y-JAN", "Y-JUN", "Y-NOV", "Q-JAN", "Q-FEB"])
def test_real_retail_series_in_fiscal_periods_give_no_warning(shared, name, frequency):
    months = pd.read_csv(shared / "data" / f"truth_monthly_{name}.csv", index_col=0)
    fiscal = months.groupby(pd.PeriodIndex(months.index, freq="M").asfreq(frequency))
    totals = fiscal.sum(min_count=12 if frequency[0] == "Y" else 3).dropna(how="all").dropna(axis=1, how="all")
    fit = totals.calendarize.fit(frequency[0])  # any warning is an error here
    assert fit.problems["reason"].str.contains("one-off|new level|is the sum of").all()
    assert np.isfinite(fit.estimates).any().all()


def test_rolling_years_before_1970():
    starts = pd.date_range("1950", periods=6, freq="QS")
    frame = pd.DataFrame({"start": starts, "end": starts + pd.offsets.MonthEnd(12), "value": 120.0})
    assert_allclose(frame.calendarize.to("Q", method="proportional")["value"], 30)
