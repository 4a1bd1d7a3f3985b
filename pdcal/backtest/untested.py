"""The words for what a backtest could not test."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from pdcal.core.arrays import Bools
from pdcal.core.problems import Log, Problem
from pdcal.reading.rows import Rows

TOO_SHORT = (
    "too short. A series needs three spans, of which two touch and overlap no other, or a stock three levels in a row."
)
UNREADABLE = "no span is left once missing values and invalid rows are set aside."
ALL_ZERO = "all the values that could be hidden are 0, so there is no error in percent."
_NAMES_SHOWN = 10


def left_out(table: Rows, which: Bools, reason: str) -> list[str]:
    """A line that names the flagged series, if there are any. They are numbered as in `TrueSpans`."""
    series = np.flatnonzero(which)
    if not len(series):
        return []
    if len(table.kinds) == 1:
        return [f"left out the series: {reason}"]
    shown = min(len(series), _NAMES_SHOWN)
    names = list(map(table.names.subject, series[:shown]))
    if len(series) > shown:
        names.append(f"and {len(series) - shown:,} more")
    return [f"left out {len(series):,} series ({'; '.join(names)}): {reason}"]


def refusal(table: Rows, label: Hashable, log: Log) -> str:
    """Why a method gave no estimates for some series, with the first of them as the example."""
    skipped = [line.problem for line in log.shown() if line.action == "skipped"]
    example = _sentence(table, skipped[0]) if skipped else "its estimates are not finite."
    return f"refused by {label!r}, so no method is scored there. Drop {label!r} from methods, or see why: {example}"


def method_warnings(table: Rows, label: Hashable, log: Log) -> list[str]:
    """What may have kept a method from running as it was asked to, with one example of each kind."""
    examples: dict[str, str] = {}
    for problem, action, warns in log.shown():
        if warns and action != "skipped":
            examples.setdefault(problem.code, _sentence(table, problem))
    lines = examples.values()
    return [f"{label!r}, on the merged spans: {line}" for line in lines]


def _sentence(table: Rows, problem: Problem) -> str:
    """By its series alone, because its rows are those of a merged table, which the user has never seen."""
    return Problem(problem.code, problem.series, **problem.data).sentence(table.names)
