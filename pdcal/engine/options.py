"""The options of step 2, checked once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.targets import Target, read_target
from pdcal.core.arguments import is_number, near_matches, one_of
from pdcal.core.errors import CalendarizeError
from pdcal.engine.forecasting import Forecast, ForecastLike, SeasonalTerm, read_forecast
from pdcal.engine.regressors import read_regressors
from pdcal.models.arima.model import Arima
from pdcal.models.base import Method
from pdcal.models.denton import Denton
from pdcal.models.growth import Growth
from pdcal.models.logarithmic import LogDenton
from pdcal.models.nearest import Nearest
from pdcal.models.prorata import ProRata
from pdcal.patterns.base import Pattern, as_pattern
from pdcal.reading.table import Table
from pdcal.reading.values import Values

METHODS: dict[str, Method] = {
    "proportional": Denton(),
    "additive": Denton(power=0),
    "log": LogDenton(),
    "growth": Growth(),
    "prorata": ProRata(),
    "nearest": Nearest(),
    "arima": Arima(),
}

MethodLike: TypeAlias = Literal["proportional", "additive", "log", "growth", "prorata", "nearest", "arima"] | Method
PatternLike: TypeAlias = (
    "Pattern | pd.Series[Any] | Mapping[Any, Pattern | pd.Series[Any] | None] | pd.DataFrame | None"
)
Conflicts: TypeAlias = Literal["raise", "shortest", "reconcile"]
Incomplete: TypeAlias = Literal["drop", "estimate", "partial"]


class Options(TypedDict, total=False):
    """The keywords of step 2."""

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
    method="proportional",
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
    target: Target
    method: Method
    patterns: list[Pattern | None]
    """One for each column."""
    regressors: dict[str, Pattern | None]
    grid: Frequency | None
    incomplete: str
    min_coverage: float
    nonnegative: bool | None
    """None leaves it to each series: yes if it has no negative value."""
    forecast: Forecast
    conflicts: str
    skip: bool


def _read_method(method: object) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        raise CalendarizeError(f"method is the class {method.__name__}. Call it: method=pdcal.{method.__name__}().")
    if not isinstance(method, str) or method not in METHODS:
        raise CalendarizeError(f"method={method!r} is not known. {near_matches(method, METHODS)}")
    return METHODS[method]


def _read_patterns(pattern: PatternLike, figures: Values) -> list[Pattern | None]:
    if isinstance(pattern, pd.DataFrame):
        pattern = dict(pattern.items())
    if not isinstance(pattern, Mapping):
        return [None if pattern is None else as_pattern(pattern)] * len(figures.columns)
    read: dict[int, Pattern] = {}  # columns that share one object go on to share one solve
    for name, value in pattern.items():
        if value is not None and id(value) not in read:
            read[id(value)] = as_pattern(value, f"pattern[{name!r}]")
    return [read.get(id(value)) for value in figures.for_each(pattern, "pattern", None)]


def read_settings(target: object, options: Options, table: Table) -> Settings:
    options = DEFAULTS | options
    grid, min_coverage = options["grid"], options["min_coverage"]
    if not is_number(min_coverage) or not 0 <= min_coverage <= 1:
        raise CalendarizeError(f"min_coverage={min_coverage!r} must be a share from 0 to 1, such as 0.9.")
    nonnegative, conflicts = options["nonnegative"], options["conflicts"]
    if not isinstance(nonnegative, bool | np.bool_ | None):
        raise CalendarizeError(
            f"nonnegative={nonnegative!r} must be True, False, or None to go by each series' values."
        )
    if conflicts is None:
        conflicts = "raise" if table.vintage is None else "shortest"
    method, forecast = _read_method(options["method"]), read_forecast(options["forecast"], table)
    for name in ("pattern", "forecast"):
        if options.get(name) is not None and not method._takes_pattern:
            raise CalendarizeError(
                f"{name}= does not go with {type(method).__name__}, which has its own model of the movement and of the "
                "ends. Leave it out, and pass a pattern as one more regressor."
            )
    proportional = isinstance(method, Denton) and method.rho == 1 and (method.power == 1 or options["pattern"] is None)
    if isinstance(forecast, SeasonalTerm) and not proportional:
        raise CalendarizeError("forecast=SeasonalTerm(...) is a term of the proportional method. Leave method out.")
    return Settings(
        read_target(target),
        method,
        _read_patterns(options["pattern"], table.values),
        read_regressors(method),
        None if grid is None else read_frequency(grid, "grid"),
        one_of("incomplete", options["incomplete"], ("drop", "estimate", "partial")),
        min_coverage,
        None if nonnegative is None else bool(nonnegative),
        forecast,
        one_of("conflicts", conflicts, ("raise", "shortest", "reconcile")),
        one_of("errors", options["errors"], ("raise", "skip")) == "skip",
    )
