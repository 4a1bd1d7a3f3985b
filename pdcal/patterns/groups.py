"""`GroupPatterns`: a seasonal pattern for each group of series."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.base import Pattern
from pdcal.patterns.by_key import weights_by_series
from pdcal.patterns.keys import Keys
from pdcal.patterns.request import Request
from pdcal.patterns.saved.labels import read_keys, saved_labels
from pdcal.patterns.saved.node import Node, Saved
from pdcal.patterns.seasonal import MONTH_LABELS, SeasonalPattern
from pdcal.plotting.patterns import draw_factors_by_group


@dataclass(frozen=True, init=False, repr=False)
class GroupPatterns(Pattern):
    """A `SeasonalPattern` for each group of series. `pattern[group]` gives one, and `factors` shows them all."""

    _groups: Keys
    _patterns: tuple[SeasonalPattern, ...]
    _saved_types = ("seasonal_by_group",)

    def __init__(self, groups: pd.MultiIndex, patterns: Iterable[SeasonalPattern]) -> None:
        object.__setattr__(self, "_groups", Keys(groups))
        object.__setattr__(self, "_patterns", tuple(patterns))

    @property
    def factors(self) -> pd.DataFrame:
        groups = self._groups.to_index()
        return pd.DataFrame(
            [pattern.factors for pattern in self._patterns],
            index=groups.get_level_values(0) if groups.nlevels == 1 else groups,
            columns=list(MONTH_LABELS),
        )

    def __getitem__(self, group: object) -> SeasonalPattern:
        labels = self.factors.index.tolist()
        if group not in labels:
            raise CalendarizeError(f"there is no group {group!r}. {near_matches(group, labels)}")
        return self._patterns[labels.index(group)]

    def __repr__(self) -> str:
        return f"Seasonal patterns by {', '.join(map(str, self._groups.names))}\n{self.factors.round(2)}"

    def plot(self, ax: Any = None) -> Any:  # type: ignore[override]
        """Draw each group's factors as a line, and return the axes."""
        return draw_factors_by_group(ax, self.factors)

    def _saved(self) -> Saved:
        groups = [
            {"key": saved_labels(key), "factors": list(pattern.factors), "per_day": pattern.per_day}
            for key, pattern in zip(self._groups.labels(), self._patterns, strict=True)
        ]
        return {"type": "seasonal_by_group", "key_names": saved_labels(self._groups.names), "groups": groups}

    @classmethod
    def _from_saved(cls, node: Node) -> GroupPatterns:
        _, key_names, groups = node.fields("type", "key_names", "groups")
        rows = [group.fields("key", "factors", "per_day") for group in groups.some_items()]
        patterns = [SeasonalPattern(factors.weights(12), per_day=per_day.flag()) for _, factors, per_day in rows]
        return cls(read_keys(key_names, [key for key, _, _ in rows]).to_index(), patterns)

    @property
    def _frequency(self) -> Frequency:
        return MONTH

    @property
    def _keyed(self) -> bool:
        return True

    def _weights(self, request: Request) -> Floats:
        group_of_series = self._groups.positions(request.keys, "pattern")
        return weights_by_series(self._patterns, group_of_series, request, default=np.nan)
