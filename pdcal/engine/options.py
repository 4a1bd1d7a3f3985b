"""The options of step 2, checked once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.targets import Target, read_target
from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.read import ForecastLike, read_forecast
from pdcal.core.arguments import is_number, one_of
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Errors, Problem
from pdcal.engine.methods import PEAKS, Method, read_methods
from pdcal.engine.ratio_checks import require_usable_denominators
from pdcal.engine.totals.linking import Linking, read_linking
from pdcal.engine.twelve_months import own_twelve_months
from pdcal.models.names import AUTO, MethodLike
from pdcal.patterns.base import Pattern
from pdcal.patterns.choices import read_choices
from pdcal.patterns.columns import split_off_columns
from pdcal.patterns.option import PatternLike, read_patterns
from pdcal.reading.marks import for_each_column
from pdcal.reading.read import as_known, is_listed
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block
from pdcal.resolve.overlaps import Conflicts

Incomplete: TypeAlias = Literal["drop", "estimate", "partial", "extrapolate"]


class Options(TypedDict, total=False):
    """The keywords of step 2, as the user gave them."""

    method: MethodLike | Mapping[Any, MethodLike]
    pattern: PatternLike
    grid: str | None
    incomplete: Incomplete
    min_coverage: float
    nonnegative: bool | Mapping[Any, bool | None] | None
    forecast: ForecastLike
    conflicts: Conflicts | None
    errors: Errors
    identities: str | Sequence[str] | Literal[False] | None
    totals: Mapping[Any, Any] | None
    round_to: float | Mapping[Any, float | None] | None
    as_of: object


DEFAULTS = Options(
    method=AUTO,
    pattern=None,
    grid=None,
    incomplete="drop",
    min_coverage=0.9,
    nonnegative=None,
    forecast=None,
    conflicts=None,
    errors="raise",
    identities=None,
    totals=None,
    round_to=None,
    as_of=None,
)


@dataclass(frozen=True)
class Settings:
    """The same, checked and read."""

    target: Target
    methods: list[Method]
    """One for each of the table's columns, as with `patterns`, `nonnegative` and `round_to`."""
    patterns: list[Pattern | None]
    leaders: list[int | None]
    """For each column, the one whose result is its pattern."""
    pattern_problems: list[Problem]
    """The series that go without the pattern that was asked for."""
    grid: Frequency | None
    incomplete: Incomplete
    min_coverage: float
    nonnegative: list[bool | None]
    """None leaves it to each series, which then keeps the sign of its values if they have only one."""
    forecast: Forecast
    conflicts: Conflicts | None
    errors: Errors
    linking: Linking
    round_to: list[float | None]
    indicator_stops: Ints | None = None
    """Under "extrapolate", for each of the table's series and columns; see `Pattern._stop_days`."""

    @property
    def estimates_all(self) -> bool:
        """Whether a period is estimated whole, however little of it the spans cover."""
        return self.incomplete in ("estimate", "extrapolate")

    @property
    def has_followers(self) -> bool:
        return self.leaders.count(None) < len(self.leaders)

    def depends_on_others(self, column: int) -> bool:
        """Or others on it. Its series are then each solved alone, on one grid with those others."""
        return self.linking.has_column(column) or self.leaders[column] is not None or column in self.leaders

    @property
    def rounds(self) -> bool:
        return any(self.round_to)

    @property
    def needs_sheet(self) -> bool:
        """Whether the result's own values are rounded or raked, after the cells have been summed."""
        return self.rounds or (bool(self.linking) and not all(method.plan.sums_cells for method in self.methods))

    # All the columns of a block share these, so its first column answers for them.

    def method_of(self, block: Block) -> Method:
        return PEAKS if block.kind.is_peak else self.methods[block.table_columns[0, 0]]

    def pattern_of(self, block: Block) -> Pattern | None:
        return None if block.kind.is_peak else self.patterns[block.table_columns[0, 0]]

    def leader_of(self, block: Block) -> int | None:
        return None if block.kind.is_peak else self.leaders[block.table_columns[0, 0]]

    def nonnegative_of(self, block: Block) -> bool | None:
        return False if block.kind.is_peak else self.nonnegative[block.table_columns[0, 0]]


def _read_nonnegative(given: object, table: Rows) -> list[bool | None]:
    listed = for_each_column(given, table.names.columns, "nonnegative", None)
    for each in listed if isinstance(given, Mapping) else [given]:
        if not isinstance(each, bool | np.bool_ | None):
            raise CalendarizeError(f"nonnegative={each!r} must be True, False, or None to go by each series' values.")
    return listed if given is None else [None if each is None else bool(each) for each in listed]


def _read_round_to(given: object, table: Rows) -> list[float | None]:
    listed = for_each_column(given, table.names.columns, "round_to", None)
    if given is None:
        return listed
    for each in listed:
        if each is not None and not (is_number(each) and each > 0):
            raise CalendarizeError(
                f"round_to={each!r} must be a step above 0, such as 1 for whole numbers, 0.01 for cents or 1000."
            )
    return [None if each is None else float(each) for each in listed]


def _as_denominators(given: Any, table: Rows) -> Any:
    """A dict of patterns that names a denominator serves its ratios too, so that a steady ratio stays so."""
    if table.ratios is None or not isinstance(given, Mapping):
        return given
    per = table.given.get("per") or {}
    return {**{ratio: given[denominator] for ratio, denominator in per.items() if denominator in given}, **given}


def read_table_target(target: object, table: Rows) -> Target:
    name = target.strip().upper() if isinstance(target, str) else None
    return own_twelve_months(name, table) if name in ("LTM", "NTM") else read_target(target)


def require_one_date(options: Options) -> None:
    if is_listed(options.get("as_of")) and isinstance(options.get("forecast"), pd.Series | pd.DataFrame):
        raise CalendarizeError(
            "forecast= has figures of your own, which belong to one date, and as_of lists several. Add them to the "
            "table as rows with a vintage, and mark them with estimated=."
        )


def read_call(
    target: object, options: Options, table: Rows, *, all_series: bool = True, only_changes: bool = False
) -> tuple[Rows, Settings]:
    """The rows that a conversion may see, and its settings. Patterns are learned from those rows alone."""
    if options.get("as_of") is not None:
        # Names are checked against the whole table, since a series may not have begun by then.
        read_linking(options.get("identities"), options.get("totals"), table, all_series)
        read_choices(split_off_columns(options.get("pattern"), table)[1], table, all_series)
        require_one_date(options)
        table, all_series = as_known(table, options["as_of"], only_changes), False
    return table, read_settings(target, options, table, all_series=all_series)


def read_settings(target: object, options: Options, table: Rows, *, all_series: bool = True) -> Settings:
    """`all_series=False` is for a table that holds only some of the series, as a partition does."""
    options = DEFAULTS | options
    min_coverage, has_pattern = options["min_coverage"], options["pattern"] is not None
    if not is_number(min_coverage) or not 0 <= min_coverage <= 1:
        raise CalendarizeError(f"min_coverage={min_coverage!r} must be a share from 0 to 1, such as 0.9.")
    nonnegative = _read_nonnegative(options["nonnegative"], table)
    methods = read_methods(options["method"], table)
    if table.ratios is not None:
        require_usable_denominators(table.ratios, table, methods)
    forecast = read_forecast(options["forecast"], table)
    for method in dict.fromkeys(methods):
        forecast.check(method.plan, has_pattern)
    conflicts = options["conflicts"] and one_of("conflicts", options["conflicts"], get_args(Conflicts))
    errors = one_of("errors", options["errors"], get_args(Errors))
    leaders, pattern = split_off_columns(_as_denominators(options["pattern"], table), table)
    if not isinstance(options["method"], Mapping) and methods and methods[0].plan.regressors:
        # A regression for all columns has reached a follower through its pattern already.
        (usual, *_) = read_methods(AUTO, table)
        methods = [method if leader is None else usual for method, leader in zip(methods, leaders, strict=True)]
    patterns = read_patterns(pattern, table, conflicts=conflicts, errors=errors, all_series=all_series)
    return Settings(
        target=read_table_target(target, table),
        methods=methods,
        patterns=patterns.by_column,
        leaders=leaders,
        pattern_problems=patterns.problems,
        grid=None if options["grid"] is None else read_frequency(options["grid"], "grid"),
        incomplete=one_of("incomplete", options["incomplete"], get_args(Incomplete)),
        min_coverage=min_coverage,
        nonnegative=nonnegative,
        forecast=forecast,
        conflicts=conflicts,
        errors=errors,
        linking=read_linking(options["identities"], options["totals"], table, all_series),
        round_to=_read_round_to(options["round_to"], table),
    )
