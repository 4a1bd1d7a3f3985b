"""The options of the second step, checked once."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.targets import Regular, Target, read_target
from pdcal.core.arguments import one_of, require_flag, require_number
from pdcal.core.arrays import Bools
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import PEAK
from pdcal.core.problems import OnError, Problem, error
from pdcal.core.ranges import FAR
from pdcal.engine.links import Linking, read_linking
from pdcal.engine.rates import Rates, RatesLike, read_rates
from pdcal.engine.twelve_months import own_twelve_months, twelve_months_name
from pdcal.forecasts.forecast import Forecast, ForecastLike, read_forecast
from pdcal.models.base import Model, Plan
from pdcal.models.known_errors import WithKnownErrors
from pdcal.models.names import MethodLike, name_of, read_method
from pdcal.models.peak import Peak
from pdcal.patterns.base import Pattern, known_days
from pdcal.patterns.option import PatternLike, read_choices, read_patterns, split_off_columns
from pdcal.reading.marks import for_each_column
from pdcal.reading.read import as_known, is_listed
from pdcal.reading.rows import Rows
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
    errors: OnError
    identities: str | Sequence[str] | Literal[False] | None
    totals: Mapping[Any, Any] | None
    round_to: float | Mapping[Any, float | None] | None
    as_of: object
    multiply_by: RatesLike
    hold: object
    progress: bool | None


@dataclass(frozen=True, eq=False)
class Method:
    """A model as the engine runs it."""

    name: str
    model: Model
    plan: Plan

    @staticmethod
    def of(given: object, has_known_errors: bool = False) -> Method:
        model = read_method(given)
        plan = model.plan()
        return Method(name_of(model), WithKnownErrors(model) if has_known_errors and plan.alterable else model, plan)


PEAKS = Method("peak", Peak(), Peak().plan())


@dataclass(frozen=True)
class Settings:
    """The same, checked and read. Each list has an entry for each of the table's `Names.items`."""

    target: Target
    methods: list[Method]
    patterns: list[Pattern | None]
    leaders: list[int | None]
    """The column whose result is this one's pattern."""
    nonnegative: list[bool | None]
    """None leaves it to each series, which then keeps the sign of its values if they have only one."""
    round_to: list[float | None]
    pattern_problems: list[Problem]
    """The series that go without the pattern or the rates that were asked for."""
    is_spared: Bools
    """The stocks that a pattern for flows leaves alone."""
    grid: Frequency | None
    incomplete: Incomplete
    min_coverage: float
    forecast: Forecast
    conflicts: Conflicts | None
    errors: OnError
    linking: Linking
    rates: Rates | None
    progress: bool | None

    @property
    def has_followers(self) -> bool:
        return self.leaders.count(None) < len(self.leaders)

    def indicators(self, column: int) -> list[Pattern | None]:
        """All that a column is extrapolated along."""
        leader = self.leaders[column]
        return [
            self.patterns[column],
            *self.methods[column].plan.regressors.values(),
            *([] if leader is None else self.indicators(leader)),
        ]


def _by_column(given: object, rows: Rows, argument: str, default: object, read: Callable[[Any], Any]) -> list[Any]:
    """Each distinct setting is read once, and None stays None."""
    if not isinstance(given, Mapping):
        return [given if given is default is None else read(given)] * len(rows.names.items)
    listed = for_each_column(given, rows.names.items, argument, default)
    known = {id(each): each if each is default is None else read(each) for each in listed}
    return [known[id(each)] for each in listed]


def read_table_target(target: object, rows: Rows) -> Target:
    return own_twelve_months(name, rows) if (name := twelve_months_name(target)) else read_target(target)


def require_one_date(options: Options) -> None:
    if is_listed(options.get("as_of")) and isinstance(options.get("forecast"), pd.Series | pd.DataFrame):
        raise CalendarizeError(
            "forecast= has figures of your own, which belong to one date, and as_of lists several. Add them to the "
            "table as rows with a vintage, and mark them with estimated=."
        )


def read_call(
    target: object, options: Options, rows: Rows, *, all_series: bool = True, only_changes: bool = False
) -> tuple[Rows, Settings]:
    """The rows that a conversion may see, and its settings. Patterns are learned from those rows alone."""
    if options.get("as_of") is not None:
        # Names are checked against the whole table, since a series may not have begun by then.
        read_linking(options, rows, all_series)
        read_choices(split_off_columns(options.get("pattern"), rows)[1], rows, all_series)
        read_rates(options.get("multiply_by"), rows, all_series)
        require_one_date(options)
        rows, all_series = as_known(rows, options["as_of"], only_changes, twelve_months_name(target) == "NTM"), False
    return rows, read_settings(target, options, rows, all_series=all_series)


def read_settings(target: object, options: Options, rows: Rows, *, all_series: bool = True) -> Settings:
    """`all_series=False` is for a table that holds only some of the series, as a partition does."""
    given: Any = options.get
    method, pattern = given("method", "auto"), given("pattern")
    conflicts = given("conflicts") and one_of("conflicts", given("conflicts"), get_args(Conflicts))
    errors = one_of("errors", given("errors", "raise"), get_args(OnError))
    methods = _by_column(
        method, rows, "method", "auto", partial(Method.of, has_known_errors="relative_error" in rows.given)
    )
    if rows.ratios is not None and isinstance(pattern, Mapping):  # so that a steady ratio stays so
        pattern = {ratio: pattern[own] for ratio, own in rows.given["per"].items() if own in pattern} | dict(pattern)
    leaders, pattern = split_off_columns(pattern, rows)
    if not isinstance(method, Mapping) and methods and methods[0].plan.regressors:
        # A regression for all columns has reached a follower through its pattern already.
        usual = Method.of("auto", "relative_error" in rows.given)
        methods = [methods[0] if leader is None else usual for leader in leaders]
    patterns, pattern_problems, is_spared = read_patterns(
        pattern, rows, conflicts=conflicts, errors=errors, all_series=all_series
    )
    rates, without_rates = read_rates(given("multiply_by"), rows, all_series)
    step = partial(
        require_number, "round_to", least=1e-300, most=math.inf, hint="1 gives whole numbers, and 0.01 cents."
    )
    settings = Settings(
        read_table_target(target, rows),
        methods,
        patterns if rows.names.item_level is None else patterns * len(methods),
        leaders,
        _by_column(given("nonnegative"), rows, "nonnegative", None, partial(require_flag, "nonnegative")),
        _by_column(given("round_to"), rows, "round_to", None, step),
        pattern_problems + without_rates,
        is_spared,
        None if given("grid") is None else read_frequency(given("grid"), "grid"),
        one_of("incomplete", given("incomplete", "drop"), get_args(Incomplete)),
        require_number("min_coverage", given("min_coverage", 0.9), 0, 1),
        read_forecast(given("forecast"), rows),
        conflicts,
        errors,
        read_linking(options, rows, all_series),
        rates,
        None if given("progress") is None else require_flag("progress", given("progress")),
    )
    _refuse_clashes(settings, rows, given("pattern") is not None)
    return settings


def _refuse_clashes(settings: Settings, rows: Rows, has_pattern: bool) -> None:
    for plan in (method.plan for method in set(settings.methods) if settings.forecast.term):
        if not plan.takes_seasonal_term or (has_pattern and plan.pattern_power != 1):
            raise CalendarizeError("forecast=SeasonalTerm(...) is a term of the proportional method. Leave method out.")
    if settings.incomplete == "extrapolate":
        if not isinstance(settings.target, Regular) or rows.kinds_present == [PEAK]:
            raise CalendarizeError(
                "incomplete='extrapolate' goes on along an indicator, so the target must be a frequency such as 'M', "
                "and a peak follows none. For listed periods, 'LTM', 'NTM' or peaks, pass incomplete='estimate'."
            )
        indicators = [own for column in range(len(settings.methods)) for own in settings.indicators(column)]
        if not any(own and (own._keyed or known_days([own], None, 1).stop < FAR) for own in indicators):
            raise error("no_indicator", subject="this call")
    if settings.rates and settings.linking:
        links = settings.linking.links(rows)
        for name in links.name[links.equation][
            settings.rates.number[links.member] != settings.rates.number[links.head[links.equation]]
        ]:
            raise CalendarizeError(
                f"multiply_by= gives the series of {name} different rates, so it would not hold. Leave out the total, "
                "and add up the results."
            )
    if rows.ratios is not None and rows.given.get("overlap") == "add":
        # Where a ratio is a series of its own, its rows find their denominators by days, vintage and `estimated`.
        theirs = rows.ratios.denominator[rows.ratios.denominator // rows.width != rows.ratios.series // rows.width]
        spans = rows.spans.take(np.isin(rows.spans.series, theirs))
        marks = [mark[spans.row] for mark in (rows.vintage, rows.estimated) if mark is not None]
        if (pd.Series(spans.value).groupby([spans.series, spans.start, spans.stop, *marks]).nunique() > 1).any():
            raise CalendarizeError(
                "per= cannot tell which row a ratio belongs to, since under overlap='add' its denominator has several "
                "for the same days. Give the ratio and its denominator a column each, so that they share a row."
            )
