"""Refusals of rows that disagree, or that probably mean something else, each with its cures."""

import numpy as np
import pandas as pd

from tests.cures.cases import BILLS, FEB, JAN, MAR, NAN, TEN_A_DAY, case, dated, rows, second, series, to

PARTIAL, ESTIMATE, DECEMBER = {"incomplete": "partial"}, {"incomplete": "estimate"}, {"year_end": "DEC"}
CLEAN = to("M", BILLS)

rivals = rows((*JAN, 310, "a", 1), (*JAN, 100, "b", 2), columns=("kwh", "id", "filed"))
KWH = {"values": "kwh"}
year = pd.Series([100, 100, 100, 100, 440], ["1Q24", "2Q24", "3Q24", "4Q24", "FY24"])
balance = year.replace(440, 100)
restated = pd.DataFrame({"period": ["9M24", "FY24", "FY24"], "v": [330, 460, 400], "filed": [1, 2, 3]})
FILED = {"vintage": "filed", **DECEMBER}
sources = pd.DataFrame({"period": ["FY11", "FY11", "FY12", "9M12"], "v": [90, 100, 110, 80], "concept": list("ABAB")})
PREFER = {"prefer": {"concept": ["A", "B"]}, **DECEMBER}
contracts = rows(
    ("2024-01-11", FEB[1], 500, "a", 1), (FEB[0], "2024-03-10", 780, "b", 2), columns=("kwh", "id", "filed")
)
rebill = rows((*FEB, 900, 1), (FEB[0], "2024-03-04", 660, 2), ("2024-03-05", MAR[1], 540, 2), columns=("kwh", "filed"))
reversal = rows((*JAN, 310, 1), (*FEB, 290, 1), (*FEB, -290, 2), (*MAR, 310, 1), columns=("kwh", "filed"))
units = pd.DataFrame({"period": ["FY22", "FY23", "FY23"], "v": [410e6, 440e6, 440e3], "filed": [1, 1, 2]})
ratio = pd.DataFrame({"period": "FY24", "revenue": [200, 160], "margin": [0.1, NAN], "filed": [1, 2]})
PER = {"per": {"margin": "revenue"}, **FILED}
OVERLAPS = [
    case(
        "rival_values",
        to("M", rivals, **KWH),
        [100],
        to("M", rivals, vintage="filed", **KWH),
        (to("M", rivals, by="id", **KWH), [310, 100]),
        (to("M", rivals, overlap="add", **KWH), [410]),
    ),
    case(
        "rival_values_of_one_vintage",
        to("M", rivals, vintage=[1, 1], **KWH),
        [410],
        to("M", rivals, vintage=[1, 1], overlap="add", **KWH),
        (to("M", rivals, vintage=[1, 1], by="id", **KWH), [310, 100]),
    ),
    case(
        "conflict",
        to("Y", year, **DECEMBER),
        [400],
        to("Y", year, {"conflicts": "shortest"}, **DECEMBER),
        (to("Y", year, {"conflicts": "reconcile"}, **DECEMBER), [432]),
        (to("Y", year, vintage=[1, 1, 1, 1, 2], **DECEMBER), [440]),
        (to("Y", year, overlap="add", accept="bill_twice", **DECEMBER), [840]),
        (to("Y", year, by=list("aaaab"), **DECEMBER), [400, 440]),
        (to("Y", balance, kind="stock", **DECEMBER), [100]),
        (to("Y", balance, kind="mean", **DECEMBER), [100]),
    ),
    case(
        "restated_alone_refused",
        to("Y", restated, {"conflicts": "raise"}, **FILED),
        [460],
        to("Y", restated, {"conflicts": "shortest"}, **FILED),
        (to("Y", restated, {"conflicts": "reconcile"}, **FILED), [420]),
    ),
    case("mixed_sources", to("Y", sources, **PREFER), [90, 110], to("Y", sources[:3], **PREFER)),
    case(
        "overlap",
        to("M", contracts, **KWH),
        [210, 870, 200],
        to("M", contracts, PARTIAL, overlap="add", **KWH),
        (to("M", contracts, PARTIAL, by="id", **KWH), [210, 290, 580, 200]),
        (to("M", contracts, PARTIAL, overlap="replace", vintage="filed", **KWH), [580, 200]),
        (to("M", contracts.assign(kwh=[500, 390]), PARTIAL, overlap="same", **KWH), [210, 290, 100]),
    ),
    case(
        "odd_remainder",
        to("M", rebill, vintage="filed"),
        [580, 620],
        to("M", rebill, vintage="filed", overlap="replace"),
        (to("M", rebill, vintage="filed", overlap="add"), [1480, 620]),
        (to("M", rebill, {"nonnegative": False}, vintage="filed", overlap="same"), [900, 300]),
    ),
    case(
        "restated_with_other_sign",
        to("M", reversal, vintage="filed"),
        [310, NAN, 310],
        to("M", reversal, vintage="filed", overlap="add"),
        (to("M", reversal, vintage="filed", overlap="same"), [310, -290, 310]),
    ),
    case(
        "restated_in_other_units",
        to("Y", units, **FILED),
        [410e6, 440e6],
        to("Y", units.replace(440e3, 440e6), **FILED),
        (to("Y", units.drop(1), **FILED), [410e6, 440e3]),
    ),
    case("old_denominator", to("Y", ratio, **PER), [160, 0.1], to("Y", ratio.assign(margin=0.1), **PER)),
]

doubled = pd.concat([BILLS, BILLS[1:2]])
guessed = rows((*JAN, 700, "E"), (*FEB, -100, "A"), columns=("kwh", "read"))
partly = rows((*JAN, 310, "E", "a"), ("2024-01-11", FEB[1], 500, "A", "b"), columns=("kwh", "read", "id"))
LEDGER = {"overlap": "add", "estimated": "read", "true_up": True}
fee = rows((*JAN, 310, 31), (*FEB, 290, 29), (MAR[0], "2024-03-05", 0, 5), columns=("kwh", "cost"))
ENDS = "2023-12-31", JAN[1], FEB[1], MAR[1]
REGISTER = {"kind": "cumulative"}
slipped = dated([1000, 1310, 1290, 1600], *ENDS)
overshot = dated([1000, 1700, 1600, 1910], *ENDS)
so_far = pd.Series([10, 20, 30, 40] * 3, pd.date_range("2021-09-30", periods=12, freq="QE"))
LEDGERS = [
    case(
        "bill_twice",
        to("M", doubled, overlap="add"),
        TEN_A_DAY,
        to("M", doubled.drop_duplicates(), overlap="add"),
        (to("M", second("kwh", 580), overlap="add"), [310, 580, 310]),
    ),
    case(
        "needs_true_up",
        to("M", guessed, estimated="read"),
        [310, 290],
        to("M", guessed, estimated="read", true_up=True),
    ),
    case(
        "estimate_overlaps_actual",
        to("M", partly, **LEDGER),
        [210, 290],
        to("M", partly[1:], PARTIAL, **LEDGER),
        to("M", pd.concat([partly, partly[:1].assign(kwh=-310)]), PARTIAL, **LEDGER),
        (to("M", partly, PARTIAL, by="id", **LEDGER), [310, 210, 290]),
    ),
    case(
        "fee_or_bill",
        to("M", fee, ESTIMATE),
        [310, 31, 290, 29, 310, 36],
        to("M", fee, ESTIMATE | {"grid": "D"}, overlap="add"),
        (to("M", fee, ESTIMATE, overlap="same"), [310, 31, 290, 29, 0, 31]),
    ),
    case(
        "beyond_rollover",
        to("M", dated([700, 1010], *ENDS[:2]), rollover=1000, **REGISTER),
        [310],
        to("M", dated([700, 10], *ENDS[:2]), rollover=1000, **REGISTER),
    ),
    case(
        "falls_every_year",
        to("Q", so_far, **REGISTER),
        [10] * 12,
        to("Q", so_far, year_end="JUN", **REGISTER),
        (to("Q", so_far - 10, rollover=40, **REGISTER), [10] * 11),
    ),
    case(
        "rollover_too_large",
        to("M", slipped, rollover=100_000, **REGISTER),
        TEN_A_DAY,
        to("M", dated([1000, 1310, 1600, 1910], *ENDS), rollover=100_000, **REGISTER),
        (to("M", slipped, rollover=[1e5, 1e5, NAN, 1e5], **REGISTER), [310, NAN, 310]),
    ),
    case(
        "estimate_too_high",
        to("M", overshot, estimated=[0, 1, 0, 0], **REGISTER),
        TEN_A_DAY,
        to("M", overshot, estimated=[0, 1, 0, 0], true_up=True, **REGISTER),
    ),
    case(
        "last_estimate_too_high",
        to("M", overshot[:3], estimated=[0, 1, 1], **REGISTER),
        [310, 290],
        to("M", overshot[:3].drop(JAN[1]), estimated=[0, 1], **REGISTER),
    ),
]

months = rows(
    *(
        (str(own.start_time.date()), str(own.end_time.date()), 300)
        for own in pd.period_range("2023-01", periods=5, freq="M")
    )
)
far = months.replace({"2023-05-01": "2032-05-01", "2023-05-31": "2032-05-31"})
long = months.replace("2023-05-31", "2032-05-31")
halves = series([100, 205, 98, 200] * 3, "2021Q1", "Q")
estimate = pd.DataFrame(
    {
        "end": ["2023-12-31", "2024-03-31", "2024-06-30", "2024-09-30", "2024-12-31"],
        "v": [100, 60, 100, 140, 400],
        "e": [0] * 4 + [1],
    }
)
hidden = series([100, 110, 120, 460, 105, 115, 125, 480], "2022Q1", "Q")
running = series([25, 50, 75, 100] * 3, "2021Q1", "Q")
grant = rows(("2023-01-20", "2023-12-31", 3460))
pivoted = pd.DataFrame(
    {
        "A": pd.Series(100, pd.date_range("2021-06-30", periods=3, freq="YE-JUN")),
        "B": pd.Series(200, pd.date_range("2021-12-31", periods=3, freq="YE")),
    }
)
misread = pd.Series([1_000, 1_310, 1_600, 1_910, 22_100], pd.date_range("2023-12-31", periods=5, freq="ME"))
new_meter = pd.concat([misread, dated([22_410], "2024-05-31")])
two_lines = pd.concat([BILLS.assign(cost=20), BILLS.assign(cost=10)], ignore_index=True)
calendar_quarters = pd.DataFrame({"calendar_year": 2023, "quarter": [1, 2, 3, 4], "v": 100})
fiscal_quarters = calendar_quarters.rename(columns={"calendar_year": "fiscal_year"})

SUSPECTS = [
    case("far_date", to("M", far), [300] * 5, to("M", months), to("M", far, by=list("aaaab"))),
    case(
        "long_row",
        to("M", long),
        [300] * 5,
        to("M", months),
        (to(pd.Period("2023-04"), long, by=list("aaaab")), [300, NAN]),
    ),
    case(
        "other_year_end",
        to("Q", so_far, kind="cumulative", **DECEMBER),
        [10] * 12,
        to("Q", so_far, kind="cumulative", year_end="JUN"),
    ),
    case("starts_again", to("Y", halves, kind="cumulative", **DECEMBER), [405] * 3, to("Y", halves, months=[3, 6] * 6)),
    case(
        "year_among_parts",
        to("Q", estimate, estimated="e"),
        [100, 60, 100, 140, 100],
        to("Q", estimate, estimated="e", months=[3, 3, 3, 3, 12]),
    ),
    case(
        "year_in_a_part",
        to("Y", hidden),
        [460, 480],
        to("Y", hidden, months=np.where(hidden.index.quarter == 4, 12, 3)),
    ),
    case(
        "running_totals",
        to("Y", running),
        [100] * 3,
        to("Y", running, kind="cumulative", **DECEMBER),
        (to("Y", running, kind="flow"), [250] * 3),
    ),
    case(
        "blank_rows",
        to("Y", pivoted),
        [100, 100, 200, 200, 200],
        to("Y", pivoted.stack().dropna()),
    ),
    case(
        "register_leaps",
        to("M", misread, kind="cumulative"),
        [310, 290, 310, 300],
        to("M", misread.replace(22_100, 2_210), kind="cumulative"),
        (to("M", misread[:-1], kind="cumulative"), TEN_A_DAY),
        (to("M", new_meter, kind="cumulative", by=list("aaaabb")), [*TEN_A_DAY, 310]),
    ),
    case(
        "figure_twice",
        to("Q", two_lines, overlap="add"),
        [910, 90],
        to("Q", two_lines.assign(kwh=[*TEN_A_DAY, NAN, NAN, NAN]), overlap="add"),
    ),
    case(
        "named_for_other_calendar",
        to("Y", calendar_quarters, period=["calendar_year", "quarter"], year_end="JUN"),
        [400],
        to("Y", calendar_quarters, period=["calendar_year", "quarter"], **DECEMBER),
        (to("Y", fiscal_quarters, PARTIAL, period=["fiscal_year", "quarter"], year_end="JUN"), [200, 200]),
    ),
    case("other_units", to("M", second("kwh", 300_000, months)), [300] * 5, to("M", months)),
    case(
        "may_begin_here",
        to("Y", grant),
        [3460],
        to("Y", grant, active=("2023-01-20", None)),
        to("Y", grant, PARTIAL),
        (to("Y", grant, ESTIMATE), [3650]),
    ),
]

CASES = OVERLAPS + LEDGERS + SUSPECTS
