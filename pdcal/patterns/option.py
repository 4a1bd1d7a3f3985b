"""What `pattern=` takes, and the pattern that each column then gets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pdcal.core.kinds import PEAK
from pdcal.core.problems import OnError, Problem
from pdcal.patterns.base import Pattern
from pdcal.patterns.by_key import PatternsByKey
from pdcal.patterns.choices import Choice, ChoicesByKey, asks_for, read_choices
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.patterns.learning.own import learn_own_seasons
from pdcal.patterns.learning.panel import peer_patterns
from pdcal.reading.rows import AS_OF, Rows
from pdcal.resolve.overlaps import Conflicts

OnePattern: TypeAlias = "Pattern | pd.Series[Any] | Literal['own', 'peers'] | None"
PatternLike: TypeAlias = "OnePattern | Mapping[Any, OnePattern | Mapping[Any, OnePattern]] | pd.DataFrame"


class Patterns(NamedTuple):
    by_column: list[Pattern | None]
    problems: list[Problem]
    """The series that go without a pattern, each with its column. None of the table's own problems is among them."""


def depends_on_other_series(given: object) -> bool:
    """Whether a `pattern=` makes one series' result depend on the rows of others."""
    if isinstance(given, Mapping):
        return any(map(depends_on_other_series, given.values()))
    return isinstance(given, str) and given == "peers"


def read_patterns(
    given: PatternLike, table: Rows, *, conflicts: Conflicts | None, errors: OnError, all_series: bool = True
) -> Patterns:
    """A pattern for each column, learned from the table where that is asked for.

    `all_series=False` says that the table is only a part of the data, so that it may lack some keys of a dict.
    """
    if given is None:
        return Patterns([None] * table.width, [])
    choices = read_choices(given, table, all_series)
    is_peak = table.is_kind(PEAK).reshape(-1, table.width)
    choices = [None if is_peak[:, column].all() and len(is_peak) else choice for column, choice in enumerate(choices)]
    learned: list[dict[str, Pattern]] = [{} for _ in choices]
    problems = _left_out(choices)
    if _serves_flows_and_stocks(given, choices, table):
        problems.append(Problem("pattern_for_flows_and_stocks"))

    if own_columns := _columns_that_name("own", choices):
        seasons = learn_own_seasons(table, np.array(own_columns), conflicts)
        for column in own_columns:
            learned[column]["own"] = seasons.pattern(table, column)
        problems += seasons.problems(np.column_stack([asks_for("own", each, table.key_count) for each in choices]))

    if peer_columns := _columns_that_name("peers", choices):
        log = table.start_log(errors)  # the conversion reports the rows' problems too
        within = AS_OF if table.published is not None and table.published.is_key else None
        pooled = peer_patterns(table, log, np.array(peer_columns), within=within, conflicts=conflicts)
        for column, pattern in zip(peer_columns, pooled, strict=True):
            learned[column]["peers"] = pattern
        problems += [line.problem for line in log.lines if line.problem.code == "two_phases"]

    by_column = [_pattern(choice, words, table) for choice, words in zip(choices, learned, strict=True)]
    return Patterns(by_column, [problem for problem in problems if len(problem)])


def _serves_flows_and_stocks(given: object, choices: list[Choice | ChoicesByKey], table: Rows) -> bool:
    """Whether the table has both, and nothing in `pattern=` could tell them apart. Learned patterns are their own."""
    kinds = {kind.name for kind in table.kinds_present}
    if "flow" not in kinds or kinds.isdisjoint({"stock", "opening"}):
        return False
    choice = next((each for each in choices if each is not None), None)
    goes_by_key = len(set(table.kinds[:: table.width].tolist())) > 1
    if isinstance(given, Mapping | pd.DataFrame):
        goes_by_column = any(name in list(table.names.columns) for name in given)
        is_given = isinstance(choice, ChoicesByKey) and any(isinstance(each, Pattern) for each in choice.choices)
        return is_given and not goes_by_column and not goes_by_key
    return isinstance(choice, Pattern) and not (choice._keyed and goes_by_key)


def _columns_that_name(word: str, choices: list[Choice | ChoicesByKey]) -> list[int]:
    listed = [choice.choices if isinstance(choice, ChoicesByKey) else [choice] for choice in choices]
    return [column for column, own in enumerate(listed) if word in own]


def _left_out(choices: list[Choice | ChoicesByKey]) -> list[Problem]:
    problems = []
    for column, choice in enumerate(choices):
        if isinstance(choice, ChoicesByKey):
            series = np.flatnonzero(choice.choice_of_series < 0)
            problems.append(Problem("left_out_of_pattern", series * len(choices) + column))
    return problems


def _pattern(choice: Choice | ChoicesByKey, learned: dict[str, Pattern], table: Rows) -> Pattern | None:
    """A column's choice, with what was learned in place of "own" and "peers"."""
    if not isinstance(choice, ChoicesByKey):
        return learned[choice] if isinstance(choice, str) else choice
    assert table.names.keys is not None
    patterns = tuple(_pattern(each, learned, table) for each in choice.choices)
    return PatternsByKey(Keys(table.names.keys), FrozenArray.of(choice.choice_of_series), patterns)
