"""What `pattern=` takes, and the pattern that each column then gets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pdcal.core.problems import Problem, Reason
from pdcal.patterns.base import Pattern
from pdcal.patterns.by_key import PatternsByKey
from pdcal.patterns.choices import Choice, ChoicesByKey, asks_for, read_choices
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.patterns.learning.own import learn_own_seasons
from pdcal.patterns.learning.panel import peer_patterns
from pdcal.reading.table import AS_OF, Table
from pdcal.resolve.rules import Conflicts
from pdcal.resolve.table import start_log

OnePattern: TypeAlias = "Pattern | pd.Series[Any] | Literal['own', 'peers'] | None"
PatternLike: TypeAlias = "OnePattern | Mapping[Any, OnePattern | Mapping[Any, OnePattern]] | pd.DataFrame"

_LEFT_OUT = Reason(
    "the dict in pattern= leaves this series out, so its pattern is flat. Add its key, with None if that is meant."
)
_FLOWS_AND_STOCKS = (
    "pattern= serves flows and stocks alike, so each stock moves in proportion to it: on a closed day it would be 0. "
    "Pass a dict that names the columns, or the items, that it is meant for, as in pattern={'sales': shop}."
)


class Patterns(NamedTuple):
    by_column: list[Pattern | None]
    problems: list[Problem]
    """The series that go without a pattern, each with its column. None of the table's own problems is among them."""
    warnings: list[str]


def depends_on_other_series(given: object) -> bool:
    """Whether a `pattern=` makes one series' result depend on the rows of others."""
    if isinstance(given, Mapping):
        return any(map(depends_on_other_series, given.values()))
    return isinstance(given, str) and given == "peers"


def read_patterns(
    given: PatternLike, table: Table, *, conflicts: Conflicts, skip: bool, all_series: bool = True
) -> Patterns:
    """A pattern for each column, learned from the table where that is asked for.

    `all_series=False` says that the table is only a part of the data, so that it may lack some keys of a dict.
    """
    if given is None:
        return Patterns([None] * len(table.kinds), [], [])
    choices = read_choices(given, table, all_series)
    choices = [None if kind == "peak" else choice for kind, choice in zip(table.kinds, choices, strict=True)]
    learned: list[dict[str, Pattern]] = [{} for _ in choices]
    problems = _left_out(choices)
    warnings = [_FLOWS_AND_STOCKS] if _serves_flows_and_stocks(given, choices, table) else []

    if own_columns := _columns_that_name("own", choices):
        seasons = learn_own_seasons(table, np.array(own_columns), conflicts)
        for column in own_columns:
            learned[column]["own"] = seasons.pattern(table, column)
        problems += seasons.problems(np.column_stack([asks_for("own", each, table.series_count) for each in choices]))

    if peer_columns := _columns_that_name("peers", choices):
        log = start_log(table, skip)  # the conversion reports the same problems, so only the warnings are kept
        within = AS_OF if table.selection is not None and table.selection.is_key else None
        pooled = peer_patterns(table, log, np.array(peer_columns), within=within, conflicts=conflicts)
        for column, pattern in zip(peer_columns, pooled, strict=True):
            learned[column]["peers"] = pattern
        warnings += log.warnings

    by_column = [_pattern(choice, words, table) for choice, words in zip(choices, learned, strict=True)]
    return Patterns(by_column, [problem for problem in problems if len(problem)], warnings)


def _serves_flows_and_stocks(given: object, choices: list[Choice | ChoicesByKey], table: Table) -> bool:
    """Whether the table has both, and nothing in `pattern=` could tell them apart. Learned patterns are their own."""
    kinds = set(table.all_kinds)
    if "flow" not in kinds or kinds.isdisjoint({"stock", "opening"}):
        return False
    choice = next(each for each, kind in zip(choices, table.kinds, strict=True) if kind != "peak")
    if isinstance(given, Mapping | pd.DataFrame):
        goes_by_column = any(name in list(table.values.columns) for name in given)
        is_given = isinstance(choice, ChoicesByKey) and any(isinstance(each, Pattern) for each in choice.choices)
        return is_given and not goes_by_column and table.series_kinds is None
    return isinstance(choice, Pattern) and not (choice._keyed and table.series_kinds is not None)


def _columns_that_name(word: str, choices: list[Choice | ChoicesByKey]) -> list[int]:
    listed = [choice.choices if isinstance(choice, ChoicesByKey) else [choice] for choice in choices]
    return [column for column, own in enumerate(listed) if word in own]


def _left_out(choices: list[Choice | ChoicesByKey]) -> list[Problem]:
    problems = []
    for column, choice in enumerate(choices):
        if isinstance(choice, ChoicesByKey):
            series = np.flatnonzero(choice.choice_of_series < 0)
            problems.append(Problem(_LEFT_OUT, series=series, columns=np.full(len(series), column), action="kept"))
    return problems


def _pattern(choice: Choice | ChoicesByKey, learned: dict[str, Pattern], table: Table) -> Pattern | None:
    """A column's choice, with what was learned in place of "own" and "peers"."""
    if not isinstance(choice, ChoicesByKey):
        return learned[choice] if isinstance(choice, str) else choice
    assert table.names.keys is not None
    patterns = tuple(_pattern(each, learned, table) for each in choice.choices)
    return PatternsByKey(Keys(table.names.keys), FrozenArray.of(choice.choice_of_series), patterns)
