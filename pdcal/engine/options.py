"""The options of step 2, checked once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import numpy as np

from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.targets import Target, read_target
from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.read import ForecastLike, read_forecast
from pdcal.constraints.known_errors import WithKnownErrors
from pdcal.core.arguments import is_number, one_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.models.base import Model, Plan
from pdcal.models.names import DEFAULT_METHOD, MethodLike, name_of, read_method
from pdcal.patterns.base import Pattern
from pdcal.patterns.option import PatternLike, read_patterns
from pdcal.reading.table import Table
from pdcal.resolve.block import Block
from pdcal.resolve.rules import Conflicts
from pdcal.resolve.table import default_conflicts

Incomplete: TypeAlias = Literal["drop", "estimate", "partial"]


class Options(TypedDict, total=False):
    """The keywords of step 2, as the user gave them."""

    method: MethodLike
    pattern: PatternLike
    grid: str | None
    incomplete: Incomplete
    min_coverage: float
    nonnegative: bool | None
    forecast: ForecastLike
    conflicts: Conflicts | None
    errors: Literal["raise", "skip"]


DEFAULTS = Options(
    method=DEFAULT_METHOD,
    pattern=None,
    grid=None,
    incomplete="drop",
    min_coverage=0.9,
    nonnegative=None,
    forecast=None,
    conflicts=None,
    errors="raise",
)


@dataclass(frozen=True)
class Settings:
    """The same, checked and read."""

    target: Target
    method_name: str
    model: Model[Any]
    plan: Plan
    """What the model wants from the engine."""
    patterns: list[Pattern | None]
    """One for each of the table's columns."""
    pattern_problems: list[Problem]
    """The series that go without the pattern that was asked for."""
    pattern_warnings: list[str]
    grid: Frequency | None
    incomplete: Incomplete
    min_coverage: float
    nonnegative: bool | None
    """None leaves it to each series: yes if it has no negative value."""
    forecast: Forecast
    conflicts: Conflicts
    skip: bool

    def pattern_of(self, block: Block) -> Pattern | None:
        """All the columns of a block share one pattern."""
        any_column = block.table_columns[0, 0]
        return self.patterns[any_column]


def read_settings(target: object, options: Options, table: Table, *, all_series: bool = True) -> Settings:
    """`all_series=False` is for a table that holds only some of the series, as a partition does."""
    options = DEFAULTS | options
    min_coverage, nonnegative = options["min_coverage"], options["nonnegative"]
    if not is_number(min_coverage) or not 0 <= min_coverage <= 1:
        raise CalendarizeError(f"min_coverage={min_coverage!r} must be a share from 0 to 1, such as 0.9.")
    if not isinstance(nonnegative, bool | np.bool_ | None):
        raise CalendarizeError(
            f"nonnegative={nonnegative!r} must be True, False, or None to go by each series' values."
        )
    model, forecast = read_method(options["method"]), read_forecast(options["forecast"], table)
    plan = model.plan()
    has_known_errors = plan.alterable and table.alterability is not None and table.alterability.is_relative
    forecast.check(plan, has_pattern=options["pattern"] is not None)
    conflicts = default_conflicts(table) if options["conflicts"] is None else options["conflicts"]
    conflicts = one_of("conflicts", conflicts, get_args(Conflicts))
    skip = one_of("errors", options["errors"], ("raise", "skip")) == "skip"
    patterns = read_patterns(options["pattern"], table, conflicts=conflicts, skip=skip, all_series=all_series)
    return Settings(
        target=read_target(target),
        method_name=name_of(model),
        model=WithKnownErrors(model) if has_known_errors else model,
        plan=plan,
        patterns=patterns.by_column,
        pattern_problems=patterns.problems,
        pattern_warnings=patterns.warnings,
        grid=None if options["grid"] is None else read_frequency(options["grid"], "grid"),
        incomplete=one_of("incomplete", options["incomplete"], get_args(Incomplete)),
        min_coverage=min_coverage,
        nonnegative=None if nonnegative is None else bool(nonnegative),
        forecast=forecast,
        conflicts=conflicts,
        skip=skip,
    )
