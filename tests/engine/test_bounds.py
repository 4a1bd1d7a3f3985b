import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pdcal.models.denton import Denton
from pdcal.models.linear import KnotsPosterior
from pdcal.solver import active_set
from tests import dense
from tests.cases import cases, table, years
from tests.expect import refused, warned
from tests.peers import Peer

QUARTERS = years([100.0, 1000, 2000, 500], "2023Q1", "Q")
LOSS = table(("2023-01-01", "2023-09-30", 100.0), ("2023-01-01", "2023-12-31", 90.0))


def spiky(case, seed):
    """Let each stretch between boundaries be tiny, large or 0, so that smoothing overshoots."""
    cuts = np.unique(case.bounds)
    levels = np.random.default_rng(seed).choice([0, 0.01, 0.1, 1, 1, 5], len(cuts) + 1)
    case.truth = case.pattern * levels[cuts.searchsorted(np.arange(len(case.grid)), side="right")]
    return case


def check(case, method=None, alterability=0):
    """The reference gives its bounds 1e-10 of room, which second differences can magnify a thousandfold."""
    method, alterability = method or Denton(), np.resize(alterability, len(case.bounds))
    variance = alterability * case.values
    expected = dense.nonnegative(case.sums, case.values, case.pattern, method.power, method.rho, method.order, variance)
    result = case.described(alterability=alterability).to(
        case.grid, method=method, pattern=case.indicator, incomplete="estimate", nonnegative=True
    )
    assert result.min() >= 0
    assert_allclose(result, expected, rtol=0, atol=1e-6 * max(expected.max(), 1))
    binds = variance == 0
    assert_allclose((case.sums @ result)[binds], case.values[binds], rtol=1e-9, atol=1e-12)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
class TestAgainstAGeneralSolver:
    @given(cases(overlaps=False), st.integers(0, 999))
    def test_on_the_knots(self, case, seed):
        check(spiky(case, seed))

    @given(cases(overlaps=False), st.integers(0, 999))
    def test_where_the_knots_do_not_settle(self, case, seed):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(active_set, "_ROUNDS", 1)
            check(spiky(case, seed))

    @given(
        cases(least=2),
        st.integers(0, 999),
        st.sampled_from([Denton(), Denton(power=0), Denton(rho=0.9), Denton(power=0.5, order=2)]),
        st.sampled_from([0, (0, 0.5)]),
    )
    def test_on_the_grid(self, case, seed, method, alterability):
        case = spiky(case, seed)
        assume(max(stop - start for start, stop in case.bounds) < 20 or case.grid.freqstr == "M")  # no mistyped dates
        trend = case.sums * case.pattern**method.power @ np.vander(np.arange(len(case.grid)), 2)
        assume(method.order == 1 or np.linalg.matrix_rank(trend, tol=1e-4) == 2)
        check(case, method, alterability)


def test_quarters_to_days_stay_at_or_above_zero_and_keep_their_totals():
    assert QUARTERS.calendarize.to("D", method="proportional", nonnegative=False).min() < 0
    days = QUARTERS.calendarize.to("D", method="proportional")
    assert days.min() == 0
    assert_allclose(days.groupby(days.index.quarter).sum(), QUARTERS, rtol=1e-12)


def test_tempdisaggs_negative_case(shared):
    peer = Peer(shared / "reference" / "peers" / "td_issue42_goes_negative")
    result = peer.fit().estimates
    assert result.min() >= 0
    assert_allclose(result.to_numpy().reshape(-1, 4).mean(axis=1), pd.read_csv(peer.folder / "spans.csv")["value"])


@pytest.mark.parametrize("method", ["auto", "proportional", Denton(order=2), Denton(rho=0.9, bias="estimate")], ids=str)
def test_a_zero_span_gives_zero_days(method):
    days = years([100.0, 0, 2000, 500], "2023Q1", "Q").calendarize.to("D", method=method)
    assert (days["2023-04-01":"2023-06-30"] == 0).all()


def test_only_the_series_that_would_go_negative_are_solved_again(monkeypatch):
    sizes, solve = [], KnotsPosterior.above_zero

    def counted(posterior, scale):
        sizes.append(len(posterior.data))
        return solve(posterior, scale)

    monkeypatch.setattr(KnotsPosterior, "above_zero", counted)
    frame = pd.DataFrame({"steady": QUARTERS + 5000, "steep": QUARTERS, "loss": QUARTERS - 200})
    result = frame.calendarize.to("D", method="proportional")
    assert sizes == [1]
    assert result[["steady", "loss"]].equals(
        frame.calendarize.to("D", method="proportional", nonnegative=False)[["steady", "loss"]]
    )
    assert_allclose(result["steep"], QUARTERS.calendarize.to("D", method="proportional"))


@pytest.mark.parametrize("method", ["prorata", "nearest"])
def test_sharing_out_crossing_spans_stays_at_or_above_zero(method):
    frame = table(("2023-01-01", "2023-08-31", 1.0), ("2023-05-01", "2023-12-31", 100.0))
    assert frame.calendarize(overlap="same").to("M", method=method, nonnegative=False)["value"].min() < 0
    assert_allclose(
        frame.calendarize(overlap="same").to("M", method=method)["value"], np.repeat([0, 0.25, 24.75], 4), atol=1e-9
    )


@pytest.mark.parametrize("method", ["proportional", "prorata", Denton(order=2)], ids=str)
@pytest.mark.parametrize(
    "frame", [LOSS, table(("2023-04-01", "2023-06-30", 100.0), ("2023-01-01", "2024-03-31", 90.0))]
)
def test_totals_that_force_a_negative_are_reported_or_refused(frame, method):
    with warned("goes_negative", "row 1"):
        fit = frame.calendarize.fit("Q", method=method)
    assert fit.estimates.equals(frame.calendarize.to("Q", method=method, nonnegative=False))
    assert fit.problems["action"].tolist() == ["kept"]
    with refused("cannot_stay_above_zero", "row 1", "nonnegative=True"):
        frame.calendarize.to("Q", method=method, nonnegative=True)


def test_a_gap_that_the_bound_sets_to_zero_is_reported():
    with warned("estimated_as_zero", "method='prorata'"):
        years([1000, 100, np.nan, 100, 1000], "2023Q1", "Q").calendarize.to(
            "Q", method="proportional", incomplete="estimate"
        )


def test_the_bound_weighs_alterable_values_as_the_unbounded_method_does():
    values, pattern = QUARTERS.to_numpy(float), np.full(12, 2.0)
    sums = dense.sum_operator([(i, i + 3) for i in range(0, 12, 3)], 12)
    expected = dense.nonnegative(sums, values, pattern, rho=0.9, variance=0.001 * values)
    assert expected.min() < 1e-9
    found = QUARTERS.calendarize(alterability=0.001).to("M", method=Denton(rho=0.9, bias=2.0))
    assert_allclose(found, expected, rtol=0, atol=1e-6)  # the general solver's tolerance, on values of hundreds
