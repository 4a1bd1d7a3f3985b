"""A weight for each weekday, month or quarter, as users write them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import name_number
from pdcal.core.errors import CalendarizeError


def read_factors(
    values: Iterable[float], argument: str, names: tuple[str, ...], counts: tuple[int, ...]
) -> tuple[float, ...]:
    """Weights in calendar order, from a sequence, or from a dict or Series keyed by name or number."""
    if isinstance(values, dict | pd.Series):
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


def _in_calendar_order(values: dict[Any, Any] | pd.Series[Any], argument: str, names: tuple[str, ...]) -> list[Any]:
    labels = list(values.keys())
    places: list[Any] = [key if isinstance(key, int | np.integer) else name_number(key, names) for key in labels]
    from_zero, from_one = list(range(len(labels))), list(range(1, len(labels) + 1))
    if None in places or sorted(places) not in (from_zero, from_one):
        raise CalendarizeError(
            f"{argument} has the labels {labels[:12]}, which do not say their order. Label each by its "
            f"English name or its number, or pass a list with {names[0].title()} first."
        )
    return [values[labels[i]] for i in np.argsort(places)]
