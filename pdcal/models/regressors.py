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


def read_other_regressors(
    fitted: Mapping[str, Pattern | None], fitted_indicators: object, given: object
) -> dict[str, Pattern | None]:
    """The fitted regressors, with other values in place of the user's own indicators.

    A DataFrame or a dict goes by name, and anything else by position. What was asked for by a word, such as the
    intercept or "easter", stays as it is.
    """
    words = [item for _, item in _with_names(fitted_indicators) if isinstance(item, str)]
    kept = {name for word in words for name in named_effects(word)}
    names = [name for name, regressor in fitted.items() if regressor is not None and name not in kept]
    items = [(name, item) for name, item in _with_names(given) if not (isinstance(item, str) and item in words)]
    if isinstance(given, pd.DataFrame | Mapping):
        labels = [str(name) for name, _ in items]
        _require_same_names(labels, names)
    elif len(items) == len(names):
        labels = names
    else:
        raise CalendarizeError(
            f"indicators has {len(items)} series, but the regression was fitted on {len(names)}: {names}. Pass a "
            "DataFrame or a dict with those names, or a list in that order."
        )
    others = {
        label: as_pattern(item, f"the indicator {label!r}") for label, (_, item) in zip(labels, items, strict=True)
    }
    return {**fitted, **others}


def _require_same_names(given: list[str], fitted: list[str]) -> None:
    mismatches = [f"has {name!r}, which was not fitted" for name in given if name not in fitted]
    mismatches += [f"lacks {name!r}" for name in fitted if name not in given]
    mismatches += [f"has {name!r} more than once" for name in fitted if given.count(name) > 1]
    if mismatches:
        raise CalendarizeError(f"indicators {', and '.join(mismatches)}. Pass one series for each of {fitted}.")
