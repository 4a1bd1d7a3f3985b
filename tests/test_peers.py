"""G-Series, tempdisagg and JDemetra+, each within the tolerance that its case states."""

import pytest

import pdcal
from tests.peers import Peer, names


@pytest.mark.parametrize(
    "name", [n for n in names("cholette", "denton-cholette", "calendarization") if n != "gs_overlap_conflicting"]
)
def test_values_match(shared, name):
    peer = Peer(shared / "reference" / "peers" / name)
    peer.check(peer.fit(nonnegative=False).estimates)
    if "expected_calendar_freq" in peer.case:
        peer.check(peer.fit(peer.case["expected_calendar_freq"]).estimates, file="expected_calendar.csv")


@pytest.mark.parametrize("name", names("calendarization"))
def test_standard_errors_match(shared, name):
    peer = Peer(shared / "reference" / "peers" / name)
    peer.check(peer.fit(nonnegative=False).table()["std_error"], "stdev")
    if "expected_calendar_freq" in peer.case:
        peer.check(peer.fit(peer.case["expected_calendar_freq"]).table()["std_error"], "stdev", "expected_calendar.csv")


@pytest.mark.parametrize("name", names("grp-log"))
def test_growth_matches(shared, name):
    peer = Peer(shared / "reference" / "peers" / name)
    peer.check(peer.fit(method="growth").estimates)


@pytest.mark.parametrize(
    "name", names("chow-lin-fixed", "chow-lin-maxlog", "fernandez", "litterman-fixed", "litterman-maxlog")
)
def test_regressions_match_with_their_coefficients_and_rho(shared, name):
    peer = Peer(shared / "reference" / "peers" / name)
    params, theirs = peer.case["params"], peer.case["peer_output"]
    residuals = {"chow": "ar1", "fern": "random_walk", "litt": "litterman"}[peer.case["method"][:4]]
    rho = (-0.999, 0.999) if "truncated.rho" in params else params.get("fixed.rho")
    fit = peer.fit(method=pdcal.Regression(peer.pattern().rename("x"), residuals, rho), pattern=None)
    peer.check(fit.estimates)
    ours = fit.params.iloc[0][["rho", "intercept", "x", "intercept_std_error", "x_std_error", "log_likelihood"]]
    expected = [theirs["rho"], *theirs["coefficients"].values(), *theirs["se"].values(), theirs["loglik"]]
    assert ours.tolist() == pytest.approx(expected, rel=peer.case["tolerance"]["rtol"])
