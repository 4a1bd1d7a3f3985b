"""The catalogue, and the one place in which wording is checked: each message names the row, the argument and a cure."""

import ast
import pickle
import re
import string
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pdcal
from pdcal.core.catalogue import CATALOGUE, GENERAL_CODES
from pdcal.core.problems import Problem
from tests.expect import refused, warned

SOURCE = [path.read_text(encoding="utf-8") for path in Path(pdcal.__file__).parent.rglob("*.py")]
TEXTS = [node.value for text in SOURCE for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Constant)]
CURES = (
    ""
    "add|ask|call|carry|check|choose|clear|confirm|convert|correct|drop|extend|fill|give|index|install|keep|label|leave|lower|make|move|multiply|name|pass|pivot|put|read|rename|replace|say|simplify|tell|turn|use|write|draw|let|accepts|divide|take"
)
WORDED_ELSEWHERE = {
    "holidays_incomplete",
    "method_refuses_kind",
    "backtest_grid",
    "backtest_incomplete",
    "off_the_grid",
}
"""Their cure is part of their data."""
NEED_NO_CURE = {
    "no_values", "no_rows", "nothing_published", "no_row_left", "reconciled", "estimate_gives_way", "two_phases",
    "temperatures_filled", "left_out_with_group", "few_single_steps", "nothing_to_keep", "nothing_to_grow_from",
    "too_short_to_forecast", "window_too_short_to_forecast", "shorter_rows_win", "restated_alone",
    "no_period_between_levels",
}  # fmt: skip
"""They say what was done, or what the table lacks."""
BILLS = pd.DataFrame(
    [
        ("shop", "2024-01-11", "2024-02-29", 500),
        ("shop", "2024-02-01", "2024-03-10", 780),
        ("kiosk", "2024-01-01", "2024-01-31", 31),
    ],
    index=["first", "second", "third"],
    columns=["meter", "start", "end", "kwh"],
)


@pytest.mark.parametrize("code", CATALOGUE)
def test_each_entry_is_used_and_offers_a_cure(code):
    level, action, wording = CATALOGUE[code]
    assert re.fullmatch("[a-z_]+", code)
    assert code not in GENERAL_CODES
    assert TEXTS.count(code) > (not any(f"{code}=" in text for text in SOURCE))
    assert (level == "refusal") == (action == "skipped")
    assert all(name is None or name.isidentifier() for _, name, *_ in string.Formatter().parse(wording))
    if level not in ("convention", "note") and code not in WORDED_ELSEWHERE | NEED_NO_CURE:
        assert re.search(rf"[.;:] .*\b({CURES})\b", wording, re.IGNORECASE)


def test_each_argument_that_a_cure_names_exists():
    known = {name for text in SOURCE for name in re.findall(r"(\w+): ", text)}
    of_pandas = {"index_col", "dtype", "append", "axis", "freq", "id_vars", "var_name", "origin"}
    named = {name for entry in CATALOGUE.values() for name in re.findall(r"\b([a-z_]+)=", entry.wording)}
    assert len(named) > 30
    assert named - of_pandas <= known


def test_an_error_names_the_row_its_series_and_days_the_cause_and_the_cures():
    with refused("overlap") as caught:
        BILLS.calendarize(by="meter").to("M")
    assert str(caught.value) == (
        "row 'second' (meter='shop', column 'kwh', 2024-02-01 to 2024-03-10): it overlaps row 'first', so the days "
        "that they share would be counted once. If they are different series, add the column that tells them apart "
        "to by=. If they are separate amounts, such as contracts, pass overlap='add'. If the newer one replaces the "
        "older, pass overlap='replace' with vintage=. If they measure the same thing, pass overlap='same'. To "
        "convert it as it stands, pass accept='overlap'. To convert the other series regardless, pass errors='skip'."
    )
    assert pickle.loads(pickle.dumps(caught.value)).code == "overlap"


def test_a_doubt_is_refused_skipped_or_accepted():
    with warned("overlap", "skipped a series", "row 'second'") as caught:
        skipped = BILLS.calendarize(by="meter").fit("M", errors="skip")
    assert pickle.loads(pickle.dumps(caught[0].message)).code == "overlap"
    assert skipped.estimates["kwh"].tolist() == [31]
    accepted = BILLS.calendarize(by="meter", accept="overlap").fit("M")
    assert accepted.estimates.equals(BILLS.calendarize(by="meter", overlap="same").to("M"))
    for fit, action in (skipped, "skipped"), (accepted, "kept"):
        assert fit.problems[["row", "action", "code"]].to_numpy().tolist() == [["second", action, "overlap"]]


@pytest.mark.parametrize("code", ["overlaps", "conflict", 3])
def test_only_a_doubt_can_be_accepted(code):
    with refused("argument", f"accept={code!r}"):
        BILLS.calendarize(by="meter", accept=[code])


def test_a_problem_is_worded_case_by_case_and_users_text_stays_text():
    problem = Problem("placeholder_date", rows=np.array([7, 9]), argument="{x!r}", day=np.arange(2))
    assert problem.reason(1).startswith("{x!r} is 1970-01-02,")
    taken = problem.take(np.array([1, 1, 0]))
    assert taken.rows.tolist() == [9, 9, 7]
    assert [taken.reason(case) for case in range(3)] == [problem.reason(case) for case in (1, 1, 0)]
