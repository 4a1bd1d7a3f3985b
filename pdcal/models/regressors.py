"""A model's indicators, read as patterns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern, as_pattern
from pdcal.patterns.effects import named_effects

_RESERVED = ("series", "column", "grid", "spans", "sigma", "bounded", "rho", "log_likelihood", "aic", "converged")


def own_copy(given: object) -> object:
    """The same indicators, out of reach of later changes to the caller's objects."""
    if isinstance(given, pd.Series | pd.DataFrame):
        return given.copy()
    if isinstance(given, Mapping):
        return {name: own_copy(item) for name, item in given.items()}
    if isinstance(given, list):
        return [own_copy(item) for item in given]
    if isinstance(given, tuple):
        return tuple(own_copy(item) for item in given)
    return given


def _with_names(given: object) -> Iterator[tuple[object, object]]:
    if isinstance(given, pd.DataFrame | Mapping):
        yield from given.items()
    elif isinstance(given, list | tuple):
        for item in given:
            yield from _with_names(item)
    elif given is not None:
        yield getattr(given, "name", None), given


def read_regressors(given: object, synonyms: Mapping[str, str] | None = None) -> dict[str, Pattern | None]:
    """Each regressor under the name that `params` gives it. A constant is None."""
    found: dict[str, Pattern | None] = {}
    for name, item in _with_names(given):
        taken = {*found, *_RESERVED}
        if isinstance(item, str):
            new = named_effects((synonyms or {}).get(item, item))
        else:
            number = sum(pattern is not None for pattern in found.values()) + 1
            label = f"x{number}" if name is None else str(name)
            new = {label: as_pattern(item, f"the indicator {label!r}")}
            taken.add("constant")
        clashes = [label for label in new if label in taken]
        if clashes:
            raise CalendarizeError(f"the name {clashes[0]!r} is taken. Rename that indicator, or pass a dict by name.")
        found |= new
    return found
