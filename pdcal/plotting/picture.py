"""What is drawn of one series, and the dates to which a plot is limited."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.arrays import Bools

DAY = np.timedelta64(1, "D")
LEANS = "leans on estimates"
_STEPS = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}


def step_name(steps: pd.PeriodIndex) -> str:
    return _STEPS[str(steps.freqstr)[0]]


class DateRange(NamedTuple):
    """The first and last days to show. None leaves that side open."""

    first: np.datetime64 | None = None
    last: np.datetime64 | None = None

    @property
    def is_limited(self) -> bool:
        return self.first is not None or self.last is not None

    def touches(self, first: Any, last: Any) -> Bools:
        """Which stretches of days have a day in the range."""
        inside = np.ones(len(first), dtype=bool)
        if self.first is not None:
            inside &= np.asarray(last) >= self.first
        if self.last is not None:
            inside &= np.asarray(first) < self.last + DAY
        return inside


@dataclass(frozen=True)
class Picture:
    """All that is drawn of one series."""

    spans: pd.DataFrame
    """The `start`, `end` and `value` of the reported figures, and whether each is `estimated` or `derived`."""
    path: pd.Series[float]
    """The values on the grid."""
    periods: pd.DataFrame
    """`start`, `end`, `estimate`, `lower`, `upper`, a `name`, and whether each is
    `extrapolated`, `leans` on estimates, or is `partial`: an estimate of its covered part only."""
    kind: str
    """A kind of the result, or "ratio"."""
    level: float
    partial: bool
    """Whether estimates leave out the days that no span covers."""
    table_has_estimates: bool
    """Whether any row, of this series or another, is marked as an estimate."""
    is_percent: bool
    """Whether its values were given with a % sign, and so are shown with one."""

    @property
    def stock_column(self) -> str | None:
        """Which of `start` and `end` is the day on which a stock is taken. None for any other kind."""
        return {"stock": "end", "opening": "start"}.get(self.kind)

    @property
    def step(self) -> str:
        return step_name(pd.PeriodIndex(self.path.index))

    @property
    def has_estimates(self) -> bool:
        return bool(self.spans["estimated"].any() or self.periods["leans"].any())

    @property
    def interval_label(self) -> str:
        return f"{self.level * 100:g}% interval"

    def within(self, rows: pd.DataFrame, dates: DateRange) -> pd.DataFrame:
        """Those of the spans or the periods that show in a range of dates."""
        return rows[dates.touches(rows[self.stock_column or "start"], rows[self.stock_column or "end"])]


class PeriodGroup(NamedTuple):
    """Periods that are drawn alike."""

    chosen: Bools
    label: str
    extrapolated: bool
    """Also true of a period whose estimate is of its covered days only."""
    leans: bool
    """Whether they rest in part on rows that are estimates."""


def period_groups(
    periods: pd.DataFrame, plain: str, extrapolated_label: str, leans_label: str = LEANS
) -> list[PeriodGroup]:
    """To keep the legend small, a group has no label if those before it explain each of its marks."""
    groups: list[PeriodGroup] = []
    explained: set[str] = set()
    flags = periods[["leans", "extrapolated", "partial"]].to_numpy(dtype=bool)
    for leans, extrapolated, partial in sorted(set(map(tuple, flags.tolist()))):
        applies = [(leans, leans_label), (extrapolated, extrapolated_label), (partial, "covered days only")]
        phrases = [phrase for flag, phrase in applies if flag]
        if not phrases:
            label = plain
        elif explained.issuperset(phrases):
            label = ""
        else:
            label = ", ".join(phrase for phrase in phrases if phrase)
        explained.update(phrases)
        chosen = (flags == (leans, extrapolated, partial)).all(axis=1)
        groups.append(PeriodGroup(chosen, label, extrapolated or partial, leans))
    return groups
