"""A weight for each weekday, month or quarter, as users write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, name_number
from pdcal.core.errors import CalendarizeError

_QUARTER = re.compile(r"q(?P<number>[1-4])", re.IGNORECASE)


def read_factors(
    values: Iterable[float], argument: str, names: tuple[str, ...], counts: tuple[int, ...]
) -> tuple[float, ...]:
    """Weights in calendar order, from a sequence, or from a mapping or Series keyed by name or number."""
    if isinstance(values, Set | pd.DataFrame):
        raise CalendarizeError(
            f"{argument} is a {type(values).__name__}. Pass a list with {names[0].title()} first, a dict or a Series."
        )
    if isinstance(values, Mapping | pd.Series):
        values = _in_calendar_order(values, argument, names)
    try:
        factors = np.array(list(values), dtype=float)
    except (TypeError, ValueError) as error:
        raise CalendarizeError(f"{argument} must be a list of numbers, with {names[0].title()} first.") from error
    if factors.ndim != 1 or len(factors) not in counts:
        wanted = " or ".join(map(str, counts))
        raise CalendarizeError(f"{argument} has {factors.size} values. Give {wanted}, with {names[0].title()} first.")
    wrong = ~np.isfinite(factors) | (factors < 0)
    if wrong.any() or not factors.any():
        raise CalendarizeError(
            f"{argument} has {factors[wrong.argmax()]} in place {wrong.argmax() + 1}. "
            "Use finite numbers of 0 or more, at least one of them above 0."
        )
    return tuple(factors.tolist())


def _in_calendar_order(values: Mapping[Any, Any] | pd.Series[Any], argument: str, names: tuple[str, ...]) -> list[Any]:
    labels = list(values.keys())
    quarters = [_QUARTER.fullmatch(str(label).strip()) for label in labels]
    named = [position for label in labels if (position := name_number(label, names)) is not None]
    if names == MONTH_NAMES and len(labels) == 4 and all(quarters):
        positions = [int(quarter["number"]) for quarter in quarters if quarter]
    elif labels and len(named) == len(labels):
        _require_every_name(named, argument, names)
        positions = named
    else:
        positions = [int(label) for label in labels if isinstance(label, int | np.integer)]
    from_zero, from_one = list(range(len(labels))), list(range(1, len(labels) + 1))
    if sorted(positions) not in (from_zero, from_one):
        raise CalendarizeError(
            f"{argument} has the labels {labels[:12]}, which do not say their order. Label each by its "
            f"English name or its number, or pass a list with {names[0].title()} first."
        )
    return [values[labels[i]] for i in np.argsort(positions)]


def _require_every_name(named: list[int], argument: str, names: tuple[str, ...]) -> None:
    missing = [name.title() for position, name in enumerate(names) if position not in named]
    if missing:
        quarters = " If they are quarters, label them 'Q1' to 'Q4'." if names == MONTH_NAMES and len(named) == 4 else ""
        raise CalendarizeError(
            f"{argument} has no value for {', '.join(missing)}. Give all {len(names)}, with 0 where nothing happens."
            + quarters
        )
