import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pdcal
from tests import dense
from tests.cases import Case, cases, table, years
from tests.expect import refused, warned
from tests.resolve.test_restatements import ORIGINAL, TO_DATE, filed

SALES = years([508.0, 452, 493, 529], "1981", "Y-JUN", "sales")
quiet = pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")


@quiet
@given(
    cases(),
    st.sampled_from(
        [pdcal.Denton(), pdcal.Denton(), pdcal.Denton(power=0), pdcal.Denton(rho=0.8), pdcal.Denton(order=2)]
    ),
    st.sampled_from([0, 0, (0, 0.5)]),
    st.sampled_from(["estimate", "partial"]),
)
def test_standard_errors_agree_with_the_dense_covariance(case, method, alterability, incomplete):
    size, alterability = len(case.grid), np.resize(alterability, len(case.bounds))
    trend = case.sums * case.pattern @ np.vander(np.arange(size), 2)
    assume(method.order == 1 or np.linalg.matrix_rank(trend, tol=1e-4) == 2)
    wanted = Case(
        case.grid, [(a, b) for a in range(0, size, 4) for b in range(a + 1, size + 1, 7)], case.truth, case.pattern
    )
    sums = wanted.sums * (case.sums.any(axis=0) if incomplete == "partial" else 1)
    covariance = dense.covariance(
        case.sums, case.values, case.pattern, method.power, method.rho, method.order, alterability * np.abs(case.values)
    )
    grid = case.grid.freqstr
    fit = case.described(alterability=alterability).fit(
        wanted.spans, method=method, pattern=case.indicator, grid=grid, incomplete=incomplete, nonnegative=False
    )
    found = fit.table()
    shown = found["estimate"].notna() & (found["status"] != "exact")
    expected = np.einsum("ij,jk,ik->i", sums, covariance, sums)
    # Variances are differences of sums of squares, so they are good to a share of the largest.
    assert_allclose(
        found["std_error"][shown] ** 2, expected[shown], rtol=1e-6, atol=1e-8 * np.nanmax([*expected, 1e-9])
    )
    assert (found["std_error"][found["status"] == "exact"] == 0).all()


def test_intervals_use_students_t_with_one_less_than_the_spans():
    found = SALES.calendarize.fit("Y", method="proportional").table(level=0.9)
    assert list(found) == [
        "estimate",
        "std_error",
        "lower",
        "upper",
        "coverage",
        "status",
        "start",
        "end",
        "estimated_share",
        "filled",
    ]
    assert_allclose(found["upper"] - found["estimate"], stats.t.ppf(0.95, 3) * found["std_error"])
    assert_allclose(found["upper"] + found["lower"], 2 * found["estimate"])
    with refused("argument", "level=95"):
        SALES.calendarize.fit("Y").table(95)


def test_status_coverage_and_days():
    frame = table(
        ("2023-01-01", "2023-03-31", 90.0), ("2023-04-01", "2023-08-15", 150.0), ("2024-01-01", "2024-03-31", 80.0)
    )
    found = frame.calendarize(values="value").fit("Q").table()
    assert found["status"].tolist() == ["exact", "interpolated", "extrapolated", "extrapolated", "exact"]
    assert found["coverage"].tolist() == [1, 1, 0.5, 0, 1]
    assert found["estimate"].isna().tolist() == [False, False, True, True, False]
    assert found.iloc[0, :4].tolist() == [90, 0, 90, 90]
    assert found.loc["2023Q2", ["start", "end"]].tolist() == list(pd.to_datetime(["2023-04-01", "2023-06-30"]))


@pytest.mark.parametrize(
    ("data", "method"), [(SALES, "prorata"), (SALES, "nearest"), (SALES[:1], "log"), (SALES[:1], "proportional")]
)
def test_without_an_error_model_or_a_second_span_the_standard_error_is_nan(data, method):
    assert data.calendarize.fit("Q", method=method).table()[["std_error", "lower", "upper"]].isna().all(axis=None)
    assert data.calendarize.fit("Y-JUN", method=method).table().eval("std_error == 0 and lower == estimate").all()


def test_an_interval_stops_at_zero_and_a_zero_span_is_certain():
    found = years([100.0, 0, 2000, 500], "2023Q1", "Q").calendarize.fit("M").table()
    assert found["lower"].min() == 0
    assert found.loc["2023-04":"2023-06", "upper"].tolist() == [0, 0, 0]


def test_the_error_of_a_mean_is_that_of_the_total_over_its_steps():
    totals, means = (
        data.calendarize(kind=kind).fit("Q").table() for data, kind in ((SALES, "flow"), (SALES / 12, "mean"))
    )
    assert_allclose(means["std_error"] * 3, totals["std_error"])


def test_a_panel_has_a_row_for_each_series_column_and_period():
    frame = pd.concat({"a": SALES.to_frame(), "b": SALES.to_frame() * 2}, names=["firm", "fy"]).assign(
        cost=[1, 3, 2, np.nan] * 2
    )
    fit = frame.calendarize.fit("Y")
    found = fit.table()
    assert found.index.names == ["firm", "column", "period"]
    pd.testing.assert_frame_equal(found.loc["b", "sales"], (SALES * 2).calendarize.fit("Y").table())
    assert fit.params["spans"].to_dict() == {("a", "sales"): 4, ("a", "cost"): 3, ("b", "sales"): 4, ("b", "cost"): 3}


def test_params_gives_the_step_size_and_the_bias():
    fit = SALES.calendarize.fit("Y", method=pdcal.Denton(bias="estimate"))
    steps = np.diff(fit.interpolated) / fit.params["bias"].item()
    assert fit.params.loc["sales"].drop("method").to_dict() == pytest.approx(
        {"grid": "M", "spans": 4, "sigma": np.sqrt(steps @ steps / 3), "bias": SALES.sum() / 48, "bounded": False}
    )


def test_interpolated_gives_each_series_on_its_own_grid():
    frame = table(("2023-01-01", "2023-03-31", 15.0), ("2023-01-30", "2023-02-28", 60.0)).assign(key=["months", "days"])
    path = frame.calendarize(values="value", by="key").fit("M", incomplete="partial").interpolated
    assert path["months"].to_dict() == pytest.approx(dict.fromkeys(pd.period_range("2023-01", periods=3, freq="M"), 5))
    assert path["days"].tolist() == pytest.approx([2] * 30)


@quiet
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "log"},
        {"method": "prorata"},
        {"method": "nearest"},
        {"method": pdcal.Denton(rho=0.9, bias="estimate")},
        {"method": pdcal.Denton(window=3)},
        {"forecast": "auto", "incomplete": "estimate"},
        {"pattern": pdcal.SeasonalPattern([1, 2, 3, 4]), "incomplete": "partial"},
        {"conflicts": "reconcile"},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["flow", "mean"])
def test_weights_times_values_give_the_estimates(options, kind):
    yearly = table(
        *[(f"{2019 + i}-04-01", f"{2020 + i}-03-31", v) for i, v in enumerate([900.0, 30, 1000, 1200, 1100])]
    )
    parts = [
        yearly.assign(filed="2025-01-01"),
        pd.concat([ORIGINAL, filed(2, FY=400)]),
        pd.concat([TO_DATE, filed(1, Q1=80)]),
    ]
    frame = pd.concat(parts, keys=list("abc"), names=["key", None]).reset_index("key").reset_index(drop=True)
    fit = frame.calendarize(values="value", by="key", vintage="filed", kind=kind).fit("M", **options)
    # Central differences of 1e-5 leave about 1e-10 for the methods that are not linear.
    assert_allclose(fit.weights() @ frame["value"], fit.estimates, rtol=1e-7, atol=1e-6)


def test_weights_show_a_fourth_quarter_as_the_year_less_the_rest_before_its_restatement():
    with warned("restated_alone"):
        fit = (
            pd.concat([ORIGINAL, filed(2, FY=400)], ignore_index=True)
            .calendarize(values="value", vintage="filed")
            .fit("Q", conflicts="shortest")
        )
    assert fit.weights().loc["2023Q4"].tolist() == pytest.approx([-1, -1, -1, 1, 0])


def test_weights_of_several_columns():
    frame = SALES.to_frame().assign(cost=[1, 3, 2, np.nan])
    fit = frame.calendarize.fit("Y")
    for column in frame:
        assert_allclose(fit.weights().loc[column] @ frame[column].fillna(0), fit.estimates[column])


@quiet
@pytest.mark.parametrize("options", [{}, {"incomplete": "estimate", "forecast": "auto"}])
def test_revisions_are_what_each_shorter_series_would_have_given(options):
    history = pd.concat({"a": SALES, "b": SALES[1:] * 2}).calendarize.fit("Y", **options).revisions()
    assert history.columns.strftime("%Y-%m-%d").tolist() == [f"{year}-06-30" for year in range(1981, 1985)]
    for count, day in enumerate(history, 1):
        assert_allclose(history[day]["a"].dropna(), SALES[:count].calendarize.to("Y", **options))
    assert history.loc["b"].iloc[:, 0].isna().all()


def test_revisions_follow_the_vintages():
    frame = pd.concat([filed(Q1=100, Q2=110), filed(1, Q1=105)])
    history = frame.calendarize(values="value", vintage="filed").fit("Q").revisions()
    assert history.loc["2023Q1"].to_dict() == {
        pd.Timestamp(day): v for day, v in [("2023-05-10", 100), ("2023-08-10", 100), ("2024-05-10", 105)]
    }


def test_a_figure_that_an_estimated_total_sets_rests_on_an_estimate():
    rows = [("a", label, "JUN", 100, "A") for label in ("FY23", "FY24", "FY25")]
    rows += [("b", label, "DEC", 200, "A") for label in ("FY23", "FY24")]
    rows += [("all", "FY23", "DEC", 300, "A"), ("all", "FY24", "DEC", 340, "E")]
    table = pd.DataFrame(rows, columns=["part", "label", "year_end", "sales", "mark"])
    described = table.calendarize(by="part", period="label", year_end="year_end", estimated="mark")
    fit = described.fit("Y", totals={"part": "all"})
    found = fit.table()
    assert found.loc["a", "estimate"].tolist() == pytest.approx([100, 340 - 200])
    assert found.loc["a", "estimated_share"].tolist() == [0, 1]
    assert found.loc["b", "estimated_share"].tolist() == [0, 0]  # its own actuals give both years
    assert fit.explain(series="a", period="2024")["estimated"].tolist() == [False, False, True]
