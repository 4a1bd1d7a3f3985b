"""A method's indicators, read as patterns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.models.base import Method
from pdcal.patterns.base import Pattern, as_pattern
from pdcal.patterns.effects import named_effects

_TAKEN = ("series", "column", "grid", "spans", "sigma", "bounded", "rho", "log_likelihood", "aic", "converged")


def _named(given: object) -> Iterator[tuple[object, object]]:
    if isinstance(given, pd.DataFrame | Mapping):
        yield from given.items()
    elif isinstance(given, list | tuple):
        for item in given:
            yield from _named(item)
    elif given is not None:
        yield getattr(given, "name", None), given


def read_regressors(method: Method) -> dict[str, Pattern | None]:
    """Each regressor under the name that `params` gives it. A constant is None."""
    found: dict[str, Pattern | None] = {}
    for name, item in _named(method._indicators):
        label = f"x{sum(map(bool, found.values())) + 1}" if name is None else str(name)
        if isinstance(item, str):
            new = named_effects("constant" if item == "intercept" and method._seasonal_grid else item)
        else:
            new = {label: as_pattern(item, f"the indicator {label!r}")}
        for taken in new.keys() & {*found, *_TAKEN, *(() if isinstance(item, str) else ["constant"])}:
            raise CalendarizeError(f"the name {taken!r} is taken. Rename that indicator, or pass a dict by name.")
        found |= new
    return found
