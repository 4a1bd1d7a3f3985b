"""Whole numbers, and lists of them, as users give them."""

from __future__ import annotations

import numbers
import re

import numpy as np

from pdcal.core.errors import CalendarizeError


def whole_number(value: object) -> int | None:
    if isinstance(value, str) and re.fullmatch(r"\d{1,100}", value.strip()):
        return int(value.strip())
    is_whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
    return int(float(value)) if is_whole else None  # type: ignore[arg-type]


def read_counts(given: object, argument: str) -> tuple[int, ...]:
    """Read 4, (4, 5, 4) or "4-5-4"."""
    parts = re.split(r"\W+", given.strip()) if isinstance(given, str) else np.atleast_1d(given).tolist()  # type: ignore[call-overload]
    counts = tuple(whole_number(part) or 0 for part in parts)
    if not counts or min(counts) < 1:
        raise CalendarizeError(f"{argument}={given!r} must list whole numbers above 0, such as (4, 5, 4).")
    return counts
