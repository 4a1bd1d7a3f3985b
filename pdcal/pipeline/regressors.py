"""A method's indicators, read as patterns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from pdcal.errors import CalendarizeError
from pdcal.methods.base import Method
from pdcal.patterns.base import Pattern, as_pattern

_TAKEN = ("series", "column", "grid", "spans", "sigma", "bounded", "rho", "log_likelihood")


def _named(given: object) -> Iterator[tuple[object, object]]:
    if isinstance(given, pd.DataFrame | Mapping):
        yield from given.items()
    elif isinstance(given, list | tuple):
        for item in given:
            yield from _named(item)
    elif given is not None:
        yield getattr(given, "name", None), given


def read_regressors(method: Method) -> dict[str, Pattern | None]:
    """Each regressor under the name that `params` gives it. The intercept is None."""
    found: dict[str, Pattern | None] = {}
    for name, item in _named(method._indicators):
        is_intercept = isinstance(item, str) and item == "intercept"
        label = "intercept" if is_intercept else f"x{sum(map(bool, found.values())) + 1}" if name is None else str(name)
        if label in found or label in _TAKEN:
            raise CalendarizeError(f"indicators: the name {label!r} is taken. Rename that one, or pass a dict by name.")
        found[label] = None if is_intercept else as_pattern(item, f"indicators[{label!r}]")
    return found
