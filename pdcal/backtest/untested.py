"""The words for what a backtest could not test."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Bools
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.reading.table import Table

TOO_SHORT = (
    "too short. A series needs three spans, of which two touch and overlap no other, or a stock three levels in a row."
)
UNREADABLE = "no span is left once missing values and invalid rows are set aside."
ALL_ZERO = "all the values that could be hidden are 0, so there is no error in percent."
_NAMES_SHOWN = 10


def left_out(table: Table, which: Bools, reason: str) -> list[str]:
    """A line that names the flagged series, if there are any. They are numbered as in `TrueSpans`."""
    series, columns = np.divmod(np.flatnonzero(which), len(table.kinds))
    if not len(series):
        return []
    if not table.names.has_several:
        return [f"left out the series: {reason}"]
    cases = Problem("", series=series, columns=columns)
    shown = min(len(series), _NAMES_SHOWN)
    names = [table.names.sentence(cases, case).removesuffix(": ") for case in range(shown)]
    if len(series) > shown:
        names.append(f"and {len(series) - shown:,} more")
    return [f"left out {len(series):,} series ({'; '.join(names)}): {reason}"]


def refusal(table: Table, label: Hashable, log: Log) -> str:
    """Why a method gave no estimates for some series, with the first of them as the example."""
    skipped = [problem for problem in log.problems if problem.action == "skipped"]
    example = _sentence(table, skipped[0]) if skipped else "its estimates are not finite."
    return f"refused by {label!r}, so no method is scored there. Drop {label!r} from methods, or see why: {example}"


def method_warnings(table: Table, label: Hashable, log: Log) -> list[str]:
    """What may have kept a method from running as it was asked to, with one example of each kind."""
    examples: dict[str, str] = {}
    for problem in log.problems:
        if problem.warn and problem.action != "skipped":
            examples.setdefault(problem.code, _sentence(table, problem))
    lines = dict.fromkeys([*log.warnings, *examples.values()])
    return [f"{label!r}, on the merged spans: {line}" for line in lines]


def _sentence(table: Table, problem: Problem) -> str:
    """By its series alone, because its rows are those of a merged table, which the user has never seen."""
    return table.names.sentence(replace(problem, rows=None, rivals=None))
