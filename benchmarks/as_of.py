"""A history as it was known on each of 156 month ends, in one call and in a loop over filtered frames.

The data are the SEC's revenue facts for ten companies.

python benchmarks/as_of.py
"""

import warnings

import pandas as pd
import truth
from measure import HEADING, best_times, ms, report

import pdcal

CONCEPTS = ["Revenues", "RevenueFromContractWithCustomerExcludingAssessedTax", "SalesRevenueNet"]
DESCRIPTION = {"values": "val", "by": "ticker", "vintage": "filed", "prefer": {"concept": CONCEPTS}}
MONTH_ENDS = pd.date_range(end="2024-12-31", periods=156, freq="ME")


def compare(facts, target):
    results = {}

    def at_once():
        results["at once"] = facts.calendarize(**DESCRIPTION).to(target, as_of=MONTH_ENDS)

    def loop():
        results["loop"] = [facts[facts["filed"] <= day].calendarize(**DESCRIPTION).to(target) for day in MONTH_ENDS]

    ours, theirs = best_times(at_once, loop, least=2)
    assert abs(results["at once"].sum() / pd.concat(results["loop"]).sum() - 1) < 1e-12
    name = f"156 month ends of `as_of`, to `{target!r}`: times as fast as a loop"
    report(name, theirs / ours, f"{ms(ours)}, {ms(theirs)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pdcal.CalendarizeWarning)
    facts = pd.read_csv(truth.DATA / "spans_sec_revenue.csv", parse_dates=["start", "end", "filed"])
    print(HEADING)
    for target in ("LTM", "Y"):
        compare(facts, target)
