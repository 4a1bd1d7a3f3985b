"""What `pattern=` takes, and the pattern that each column then gets."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.dates import first_value, holds_time
from pdcal.calendars.days import intervals
from pdcal.calendars.fiscal import month_number
from pdcal.calendars.labels import CALENDAR_YEARS, parse_label
from pdcal.calendars.periods import require_whole
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import FLOW, OPENING, PEAK, REGISTER, STOCK, YEAR_TO_DATE
from pdcal.core.problems import OnError, Problem, flagged
from pdcal.patterns.base import Pattern, PatternsByKey, SeriesPattern, as_pattern
from pdcal.patterns.learn_seasons import OwnSeasons, learn_own_seasons, peer_patterns
from pdcal.patterns.series import key_positions, split_index
from pdcal.reading.fiscal import Calendars, read_labels
from pdcal.reading.keys import name_of_each_key
from pdcal.reading.marks import for_each_column
from pdcal.reading.rows import AS_OF, Rows
from pdcal.reading.wide import is_period
from pdcal.resolve.overlaps import Conflicts

OnePattern: TypeAlias = "Pattern | pd.Series[Any] | Literal['own', 'peers'] | None"

PatternLike: TypeAlias = "OnePattern | Mapping[Any, OnePattern | Mapping[Any, OnePattern]] | pd.DataFrame"


class _Choices(NamedTuple):
    """What is asked for in one column: patterns, "own", "peers" or None."""

    listed: list[Any]
    of_key: Ints | None = None
    """For a dict by key: the place of each key's choice, or -1 if it is left out."""
    entry: Ints | None = None
    """The same for its entry in the dict. Several entries may have one choice."""


def depends_on_other_series(given: object) -> bool:
    """Whether a `pattern=` makes one series' result depend on the rows of others."""
    if isinstance(given, Mapping):
        return any(map(depends_on_other_series, given.values()))
    return isinstance(given, str) and given == "peers"


def split_off_columns(given: Any, table: Rows) -> tuple[list[int | None], Any]:
    """For each column, the one whose result is its pattern, if any; and `pattern=` with None in those entries."""
    columns = list(table.names.items) if isinstance(given, Mapping) else []
    named = {name: given[name] for name in columns if name in given and isinstance(given[name], str)}
    named = {name: leader for name, leader in named.items() if leader in columns}
    if not named:
        return [None] * len(table.names.items), given
    keys = None if "item" in table.given else table.own_keys
    for name, leader in named.items():
        if leader in named:
            raise CalendarizeError(
                f"pattern[{name!r}] is the column {leader!r}, which itself follows a column. Name one that does not."
            )
        if leader in ("own", "peers") or (keys is not None and any(leader in level for level in keys.levels)):
            raise CalendarizeError(
                f"pattern[{name!r}] is {leader!r}, which is a column, and a key or a pattern too. Rename the column."
            )
    leaders = [columns.index(named[name]) if name in named else None for name in columns]
    return leaders, {name: None if name in named else each for name, each in given.items()}


def _has_periods_across(frame: pd.DataFrame, table: Rows) -> bool:
    """Its rows are then the keys. Otherwise its columns are the table's own, or its keys."""
    are_periods = all(is_period(name, None) and name not in table.names.items for name in frame.columns)
    return are_periods and not holds_time(split_index(frame.index)[0]) and not frame.empty


def _with_days(given: Any, table: Rows, argument: str) -> Any:
    """An indicator's labels, such as "2023Q1", are the calendar's where the table's own years end in December."""
    if not isinstance(given, pd.Series) or month_number(table.given.get("year_end")) != 12:
        return given
    time, keys = split_index(given.index)
    label = parse_label(first) if isinstance(first := first_value(time), str) else None
    if label is None or label.basis in ("month", "ending"):  # those are dates
        return given
    zeros = np.zeros(len(time), dtype=np.int64)
    times = read_labels([time], zeros, Calendars([CALENDAR_YEARS], zeros), argument, points=True)
    days = intervals(*require_whole(times, argument))
    return given.set_axis(pd.MultiIndex.from_arrays([*keys, days]) if keys else days)


def read_choices(given: Any, table: Rows, all_series: bool) -> list[_Choices]:
    """For each column. Those that were given one object get one choice, and go on to share a solve.

    `all_series=False` says that the table is only a part of the data, so that it may lack some keys of a dict.
    """
    if isinstance(given, pd.DataFrame) and _has_periods_across(given, table):
        given = pd.concat([column for _, column in given.items()], keys=given.columns, names=["period"])
        given = given.reorder_levels(np.roll(range(given.index.nlevels), -1))
    elif isinstance(given, pd.DataFrame):
        if len(given.columns) and split_index(given.index)[0].dtype.kind in "iu":
            raise CalendarizeError(
                "pattern is a long table, with no dates in its index. Make it a Series indexed by its keys and time: "
                f"pattern=table.set_index({list(given.columns[:-1])})[{given.columns[-1]!r}]."
            )
        given = dict(given.items())
    known: dict[int, Any] = {}

    def read(own: Any, argument: str) -> Any:
        if isinstance(own, str) and own not in ("own", "peers"):
            raise CalendarizeError(
                f"{argument}={own!r} is not known. Use 'own', 'peers', a Series indexed by time, or a pattern object; "
                "for a ready season, pdcal.SeasonalPattern.named(...). A dict by column may also name a column in "
                "values=."
            )
        if id(own) not in known:
            known[id(own)] = (
                own if isinstance(own, str | None) else as_pattern(_with_days(own, table, argument), argument)
            )
        return known[id(own)]

    def for_a_column(own: Any, argument: str) -> _Choices:
        if not isinstance(own, Mapping):
            return _Choices([read(own, argument)])
        if table.own_keys is None or not goes_by_key(own, table, argument, all_series):
            raise CalendarizeError(
                f"{argument} is a dict, so it must name keys from by=. For monthly factors, use pdcal.SeasonalPattern."
            )
        listed = {id(each): read(each, f"{argument}[{name!r}]") for name, each in own.items()}
        place = np.append(pd.factorize(np.array(list(map(id, own.values()))))[0], -1)
        entry = name_of_each_key(list(own), table.own_keys, argument)
        return _Choices(list(listed.values()), place[entry], entry)

    if not isinstance(given, Mapping) or goes_by_key(given, table, "pattern", all_series):
        return [for_a_column(given, "pattern")] * table.width
    columns = table.names.columns
    by_column = for_each_column(given, columns, "pattern", None)
    return [for_a_column(own, f"pattern[{name!r}]") for name, own in zip(columns, by_column, strict=True)]


def goes_by_key(names: Collection[Hashable], table: Rows, argument: str, all_series: bool) -> bool:
    """Whether the names are keys, and not columns. A key is a label of any one level, or a whole one as a tuple."""
    keys, columns = table.own_keys, set(table.names.columns)
    if keys is None:
        return False
    labels = set(keys).union(*map(keys.get_level_values, range(keys.nlevels)))
    for name in names:
        if name in columns and name in labels:
            raise CalendarizeError(
                f"{argument} names {name!r}, which is both a column and a key. Rename the column, or write each key "
                "whole, as a tuple."
            )
        if all_series and name not in columns and name not in labels:
            known = [
                each
                for each in columns | labels
                if isinstance(each, tuple) == isinstance(name, tuple) and each is not None
            ]
            raise CalendarizeError(
                f"{argument} names {name!r}, which is not a column being converted, nor the key of a series. "
                f"{near_matches(name, sorted(known, key=str))}"
            )
    others = set(names) - columns
    if others and set(names) & columns:
        raise CalendarizeError(
            f"{argument} names the columns {set(names) & columns} and also {others}. Go by column or by "
            "key; for both, give each column a dict by key."
        )
    return bool(others)


def read_patterns(
    given: Any, table: Rows, *, conflicts: Conflicts | None, errors: OnError, all_series: bool = True
) -> tuple[list[Pattern | None], list[Problem], Bools]:
    """A pattern for each column, learned from the table where that is asked for; the series that lack the one that
    was asked for; and the stocks that are spared it.
    """
    if given is None:
        return [None] * table.width, [], table.kinds < 0
    keys = table.names.keys
    is_peak = np.all(table.is_kind(PEAK).reshape(-1, table.width), axis=0) & (table.key_count > 0)
    choices = [
        _Choices([None]) if skipped else own
        for own, skipped in zip(read_choices(given, table, all_series), is_peak, strict=True)
    ]
    learned: dict[str, dict[int, Pattern]] = {}  # by word and column

    def asking_for(word: str) -> Bools:
        """For each series. With "left out", those that a dict does not name."""
        found = np.zeros((table.key_count, table.width), dtype=bool)
        for column, (listed, of_key, _) in enumerate(choices):
            found[:, column] = np.array([own == word for own in [*listed, "left out"]])[0 if of_key is None else of_key]
        return found.ravel()

    names_items = isinstance(given, Mapping) and "item" in table.given and set(given) <= set(table.names.items)
    problems = [flagged("left_out_of_pattern", asking_for("left out") & (not names_items))]
    if any("own" in own.listed for own in choices):
        factors, without = learn_own_seasons(table, asking_for("own"), conflicts)
        problems += without
        learned["own"] = {column: OwnSeasons(keys, factors[column :: table.width]) for column in range(table.width)}
    if columns := [column for column, own in enumerate(choices) if "peers" in own.listed]:
        log = table.start_log(errors)  # the conversion reports the rows' problems too
        within = AS_OF if table.published and table.published.is_key else None
        learned["peers"] = peer_patterns(table, log, columns, within, conflicts)
        problems += [line.problem for line in log.lines if line.problem.code == "two_phases"]
    found = []
    for column, (listed, of_key, _) in enumerate(choices):
        patterns = tuple(learned[own][column] if isinstance(own, str) else own for own in listed)
        found.append(patterns[0] if of_key is None or keys is None else PatternsByKey(keys, of_key, patterns))
    return found, list(filter(len, problems)), _spared_stocks(given, choices, table, all_series)


def _spared_stocks(given: Any, choices: list[_Choices], table: Rows, all_series: bool) -> Bools:
    """A pattern that serves a flow is no stock's, which would be 0 on a closed day. Learned patterns are their own."""
    is_stock = table.is_kind(STOCK, OPENING).reshape(-1, table.width)
    if not is_stock.any() or (isinstance(given, Mapping | pd.DataFrame) and set(given) & set(table.names.columns)):
        return table.kinds < 0
    listed, of_key, entry = choices[0]
    if entry is None:
        own_keys = listed[0].keys if isinstance(listed[0], SeriesPattern) else None
        entry = key_positions(own_keys, table.names.keys, table.key_count)
    has_flow = table.is_kind(FLOW, YEAR_TO_DATE, REGISTER).reshape(-1, table.width).any(axis=1)
    # Where each row has its kind, the flows may lie in another partition.
    is_shared = np.isin(entry, entry[has_flow]) | (
        not all_series and of_key is None and table.given.get("kind") not in ("stock", "opening")
    )
    is_shared &= np.array([isinstance(own, Pattern) for own in [*listed, None]])[0 if of_key is None else of_key]
    return (is_stock & is_shared[:, np.newaxis]).ravel()
