"""G-Series, tempdisagg and JDemetra+, each within the tolerance that its case states."""

import pytest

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
