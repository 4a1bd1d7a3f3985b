"""The promises in docs/promises.md, on simulated spans.

A tolerance of 1e-9 of the largest value allows for rounding in systems of up to 200 cells.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pdcal
from tests.cases import AS_GIVEN, cases, years
from tests.engine.test_as_of import simulated_filings
from tests.expect import warned

pytestmark = pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")

ANY_SIGN = [
    "auto",
    "structural",
    "proportional",
    "additive",
    "prorata",
    pdcal.Denton(rho=0.8, bias=2.0),
    pdcal.Denton(power=0.5, rho=0),
]
methods = st.sampled_from(ANY_SIGN)


def close(result, expected, scale=None):
    scale = np.nanmax(np.abs(expected), initial=0) if scale is None else scale
    assert_allclose(result, expected, rtol=0, atol=1e-9 * scale)


@given(cases(), methods)
def test_1_the_result_sums_back_to_every_binding_value(case, method):
    result = case.described().to(case.grid, method=method, pattern=case.indicator, incomplete="estimate")
    close(case.sums @ result.to_numpy(), case.values, np.abs(case.truth).sum())


@given(cases(signs=False))
def test_1_holds_for_the_log_variant(case):
    case.truth, case.pattern = case.truth + 1, case.pattern + 0.5
    result = case.described().to(case.grid, method="log", pattern=case.indicator, incomplete="estimate")
    close(case.sums @ result.to_numpy(), case.values)


@given(cases(signs=False, zeros=False), st.sampled_from([*ANY_SIGN, "log", "nearest"]))
def test_2_a_period_that_the_values_determine_comes_back_exactly(case, method):
    case.truth = np.ceil(case.truth * 100)  # whole numbers add up without rounding, so equality is strict
    cuts = sorted({cut for pair in case.bounds for cut in pair})
    rank = np.linalg.matrix_rank(case.sums)
    wanted = type(case)(case.grid, [(a, b) for a in cuts for b in cuts if a < b], case.truth, case.pattern)
    known = [np.linalg.matrix_rank(np.vstack([case.sums, row])) == rank for row in wanted.sums]
    result = case.described().to(wanted.spans, method=method, pattern=case.indicator, incomplete="estimate")
    assert_array_equal(result[known], wanted.values[known])


@given(st.lists(cases(), min_size=2, max_size=4), methods, st.sampled_from(["M", "Q"]), st.randoms())
def test_3_a_series_does_not_depend_on_row_order_or_on_its_neighbours(panel, method, target, random):
    sizes = [1e-3, 1e12, 1.0, 1e6]
    frames = [case.frame.assign(key=i, value=case.values * sizes[i]) for i, case in enumerate(panel)]
    shuffled = pd.concat(frames).sample(frac=1, random_state=random.randrange(1000))
    together = panel[0].described(shuffled, by="key").to(target, method=method, incomplete="estimate")
    for key, (case, frame) in enumerate(zip(panel, frames, strict=True)):
        alone = case.described(frame).to(target, method=method, incomplete="estimate")
        assert together[key].index.equals(alone.index)
        close(together[key], alone)


@given(cases(least=3), methods, st.integers(0, 2))
def test_3_a_column_does_not_depend_on_the_other_columns(case, method, hole):
    frame = case.frame.assign(other=case.values * 1e9, holed=case.values)
    frame.loc[hole, "holed"] = np.nan
    options = {"method": method, "incomplete": "estimate"}
    together = frame.calendarize(**AS_GIVEN).to(case.grid, **options)
    for column in together:
        close(
            together[column],
            frame.dropna(subset=column).calendarize(values=column, **AS_GIVEN).to(case.grid, **options),
        )


@given(cases(), st.sampled_from([1e-3, 7.0, 1e12]), st.sampled_from([1e-6, 3.0, 1e9]))
def test_4_scaling_the_values_scales_the_result_and_scaling_the_pattern_does_nothing(case, a, b):
    plain = case.described().to(case.grid, pattern=case.indicator, incomplete="estimate")
    scaled = case.described(case.frame.assign(value=case.values * a))
    close(scaled.to(case.grid, pattern=case.indicator * b, incomplete="estimate"), plain * a)


@given(cases(overlaps=False, zeros=False, signs=False, least=2), methods, st.sampled_from(["drop", "partial"]))
def test_5_a_gap_or_a_missing_value_never_becomes_zero(case, method, incomplete):
    frame = case.frame
    frame.loc[0, "value"] = np.nan
    result = case.described(frame).to(case.grid, method=method, incomplete=incomplete)
    assert_array_equal(result.isna(), ~case.sums[1:].any(axis=0))


@given(st.sampled_from(["FEB", "MAR", "JUN", "OCT"]), st.sampled_from([5.0, np.nan]), st.integers(0, 1))
def test_5_an_empty_result_comes_with_a_warning_that_says_why(year_end, value, count):
    with warned("no_rows" if not count else "no_values" if np.isnan(value) else "no_period_covered"):
        assert years(np.full(count, value), freq=f"Y-{year_end}").calendarize.to_calendar_year().empty


@given(cases(), methods, st.sampled_from(["flow", "mean", "stock"]), st.booleans())
def test_6_the_callers_objects_are_never_changed(case, method, kind, indexed):
    data = pd.Series(case.values, case.spans) if indexed else case.frame
    pattern, target = case.indicator, case.grid
    before = data.copy(deep=True), pattern.copy(deep=True)
    try:
        result = data.calendarize(kind=kind, overlap="same", closed="both").to(target, method=method, pattern=pattern)
        result.iloc[:] = -1.0
        result.index.name = "changed"
    except pdcal.CalendarizeError:
        # Totals that agree need not agree as means or stocks, and a refusal must change nothing either.
        assert kind != "flow"
    assert data.equals(before[0])
    assert pattern.equals(before[1])
    assert (data.index.name, target.name, data.attrs) == (None, None, {})


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@pytest.mark.parametrize("seed", range(24))
def test_all_that_a_fit_shows_agrees_with_its_estimates(seed):
    """Promise 8, on simulated filings with restatements and estimates, under options drawn at random."""
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    target, method = (
        one_of("Y", "Q", "M", "LTM"),
        one_of("auto", "structural", "prorata", "log", pdcal.Denton(window=3)),
    )
    options = one_of({}, {"pattern": "own"}, {"forecast": "auto"}, {"round_to": 1}, {"totals": {"firm": "c"}})
    options |= {"incomplete": one_of("drop", "estimate", "partial"), "as_of": one_of(None, "2021-06-30")}
    described = simulated_filings(rng).calendarize(values="value", by="firm", vintage="filed", estimated="guess")
    fit = described.fit(target, method=method, nonnegative=False, **options)
    table, estimates = fit.table().loc["a"], fit.estimates.loc["a"]
    assert table["estimate"].equals(estimates.rename("estimate"))

    amounts = fit.explain(series="a").groupby("period", sort=False)["amount"].sum()
    assert amounts.tolist() == pytest.approx(estimates.dropna().tolist(), rel=1e-10)
    variances = np.diag(fit.covariance(series="a"))
    assert variances.tolist() == pytest.approx((table["std_error"] ** 2).tolist(), rel=1e-6, abs=1e-9, nan_ok=True)
    ax = fit.plot(series="a", view="totals")
    assert sorted(bar.get_height() for bars in ax.containers for bar in bars) == pytest.approx(
        sorted(estimates.dropna())
    )
    plt.close(ax.figure)


def covered_cells(case, target, **options):
    """The grid's cells, as `interpolated` has them, that some span covers."""
    fit = case.described().fit(target, grid=case.grid.freqstr, **options)
    return fit.interpolated.reindex(case.grid)[case.sums.any(axis=0)]


@given(cases(zeros=False), st.sampled_from(["auto", "structural", "proportional"]), st.integers(0, 2**16))
def test_9_a_covered_day_does_not_depend_on_the_target_or_on_incomplete(case, method, seed):
    case.truth = case.truth * np.random.default_rng(seed).choice([0, 1, 1, 1, 5], len(case.truth))
    expected = covered_cells(case, case.grid.freqstr, method=method, incomplete="partial")
    far = pd.period_range("2016", "2035", freq="Y")
    for target, incomplete in [("Q", "drop"), ("Y", "estimate"), (far, "estimate")]:
        close(covered_cells(case, target, method=method, incomplete=incomplete), expected, np.abs(case.truth).sum())


@given(cases(zeros=False, overlaps=False, least=3), st.integers(0, 2**16))
def test_9_holds_for_columns_whose_sum_is_kept(case, seed):
    other = case.sums @ (case.truth * np.random.default_rng(seed).uniform(-1, 3, len(case.truth)))
    described = case.frame.assign(other=other, total=case.values + other).calendarize(**AS_GIVEN)
    options = {"grid": case.grid.freqstr, "nonnegative": False}
    cells = described.to(case.grid, incomplete="partial", **options)
    for incomplete in ("partial", "estimate"):
        fit = described.fit("Q", incomplete=incomplete, **options)
        is_covered = (fit.table().loc["total", "coverage"] == 1).to_numpy()
        expected = cells.groupby(case.grid.asfreq("Q")).sum().loc[fit.estimates.index[is_covered]]
        close(fit.estimates[is_covered], expected, np.abs(case.truth).sum())


@given(cases(zeros=False), st.sampled_from(["flow", "mean"]), st.sampled_from([1, 7.5]))
def test_a_flat_pattern_changes_nothing_on_the_same_grid(case, kind, weight):
    lengths = 1 if kind == "flow" else case.sums.sum(axis=1)
    described = case.described(case.frame.assign(value=case.values / lengths), kind=kind)
    flat = pdcal.SeasonalPattern([weight] * 12) if case.grid.freqstr == "M" else pdcal.DailyPattern([weight] * 7)
    options = {"grid": case.grid.freqstr, "incomplete": "estimate"}
    found, expected = (described.fit("Q", pattern=pattern, **options).table() for pattern in (flat, None))
    close(found["estimate"], expected["estimate"])
    assert_allclose(found["std_error"], expected["std_error"], rtol=1e-4, atol=1e-6 * expected["estimate"].abs().max())
