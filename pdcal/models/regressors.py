"""A model's indicators, read as patterns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from pdcal.core.arguments import as_indexed
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern, as_pattern
from pdcal.patterns.effects import named_effects

_RESERVED = ("series", "column", "grid", "spans", "sigma", "bounded", "rho", "log_likelihood", "aic", "converged")


def _with_names(given: object) -> list[tuple[object, object]]:
    given = as_indexed(given)
    if isinstance(given, pd.DataFrame | Mapping):
        return list(given.items())
    if isinstance(given, list | tuple):
        return [pair for item in given for pair in _with_names(item)]
    return [] if given is None else [(getattr(given, "name", None), given)]


@dataclass(frozen=True)
class Regressors:
    patterns: tuple[tuple[str, Pattern | None], ...]
    """Each under the name that `params` gives it. A constant is None."""
    words: tuple[str, ...] = field(compare=False)
    """Those that were asked for by a word, such as "easter"."""
    own: tuple[str, ...] = field(compare=False)
    """The names of the others."""

    @staticmethod
    def read(given: object, intercept: str = "intercept") -> Regressors:
        found: dict[str, Pattern | None] = {}
        words, own = [], []
        for name, item in _with_names(given):
            if isinstance(item, str):
                words.append(item)
                new = named_effects(intercept if item == "intercept" else item)
            else:
                own.append(f"x{sum(each is not None for each in found.values()) + 1}" if name is None else str(name))
                new = {own[-1]: as_pattern(item, f"the indicator {own[-1]!r}")}
            for label in new.keys() & {*found, *_RESERVED, *{"constant"}.intersection(own)}:
                raise CalendarizeError(f"the name {label!r} is taken. Rename that indicator, or pass a dict by name.")
            found |= new
        return Regressors(tuple(found.items()), tuple(words), tuple(own))

    def with_others(self, given: object) -> dict[str, Pattern | None]:
        """With other values for the user's own indicators.

        A DataFrame or a dict goes by name, and a list by position.
        """
        items = [
            (name, item) for name, item in _with_names(given) if not (isinstance(item, str) and item in self.words)
        ]
        labels = [str(name) for name, _ in items] if isinstance(given, pd.DataFrame | Mapping) else list(self.own)
        if sorted(labels) != sorted(self.own) or len(items) != len(labels):
            raise CalendarizeError(
                f"indicators has {len(items)} series, {[name for name, _ in items]}, but the regression was fitted on "
                f"{list(self.own)}. Pass a DataFrame or a dict with those names, or a list in that order."
            )
        others = {
            label: as_pattern(item, f"the indicator {label!r}") for label, (_, item) in zip(labels, items, strict=True)
        }
        return dict(self.patterns) | others
