"""What is drawn of one series, the dates to which a plot is limited, and what the path and totals views share."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.kinds import Kind
from pdcal.core.problems import warn
from pdcal.core.ranges import FAR, Ranges

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEANS = "leans on estimates"
MIXED = "mixed units"
STEPS = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}
"""By the first letter of a grid's name."""
UNITS = {
    "flow": "total",
    "mean": "mean",
    "peak": "peak",
    "ratio": "ratio",
    "stock": "closing level",
    "opening": "opening level",
}
_OWN_LABEL = "|".join([r"average per \w+", "level", f"{MIXED}.*", *UNITS.values()])


def as_dates(days: Any) -> Any:
    """In seconds, which reach years that nanoseconds do not."""
    return np.multiply(days, 86_400).astype("M8[s]")


def marks(days: Ranges, kind: Kind, **columns: Any) -> pd.DataFrame:
    """Things to draw. Each shows if a day from `start` to `stop` does, and lies at the dates `left`, `x` and `right`.

    A stock is a point, on the day of its level.
    """
    left = kind.days(days).start
    right = left if kind.day else days.stop
    dates = {"left": as_dates(left), "x": as_dates((left + right) / 2), "right": as_dates(right)}
    return pd.DataFrame({"start": days.start, "stop": days.stop} | dates | columns)


def level_lines(rows: pd.DataFrame, *columns: str) -> Iterator[Any]:
    """The dates, and then each column's heights, of one line that is broken by a NaN after each row."""
    yield rows[["left", "right", "right"]].to_numpy().ravel()
    for name in columns:
        yield np.outer(rows[name], [1, 1, np.nan]).ravel()


class Shown(NamedTuple):
    """The half-open range of days to show."""

    start: int = -FAR
    stop: int = FAR

    def among(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[(rows["stop"] > self.start) & (rows["start"] < self.stop)]


class Picture(NamedTuple):
    """All that is drawn of one series. The three frames are `marks`."""

    name: str
    spans: pd.DataFrame
    """The `value` of each reported figure, and whether it is `estimated` or `derived`."""
    path: pd.DataFrame
    """The `value` of each step of the grid."""
    periods: pd.DataFrame
    """`estimate`, `lower`, `upper`, `name`, `period_start` and `period_stop`; and whether each is `extrapolated`,
    `leans` on estimates, or is `partial`: an estimate of its covered part only."""
    unit: str
    """One of the values of `UNITS`."""
    is_flow: bool
    is_stock: bool
    step: str
    """One of the values of `STEPS`."""
    interval_label: str
    partial: bool
    """Whether estimates leave out the days that no span covers."""
    table_has_estimates: bool
    """Whether any row, of this series or another, is marked as an estimate."""
    is_percent: bool
    """Whether its values were given with a % sign, and so are shown with one."""


def period_groups(
    periods: pd.DataFrame, plain: str, extrapolated_label: str, leans_label: str = LEANS
) -> Iterator[tuple[pd.DataFrame, str, bool, bool]]:
    """Periods that are drawn alike, their label, whether they lack days, and whether they lean on estimates.

    To keep the legend small, a group has no label if those before it explain each of its marks.
    """
    explained: set[str] = set()
    for flags, own in periods.groupby(["leans", "extrapolated", "partial"]):
        phrases = list(itertools.compress([leans_label, extrapolated_label, "covered days only"], flags))
        label = "" if explained.issuperset(phrases) else ", ".join(filter(None, phrases))
        explained.update(phrases)
        yield own, label if phrases else plain, any(flags[1:]), bool(flags[0])


def label_with_earlier_plots(ax: Axes, unit: str) -> str:
    """Axes that an earlier call drew on may be in another unit."""
    earlier = ax.get_ylabel()
    if earlier == unit or not ax.has_data() or not re.fullmatch(_OWN_LABEL, earlier):
        return unit
    warn("other_unit_on_axes", earlier=earlier, unit=unit)
    return f"{MIXED}: {earlier.removeprefix(f'{MIXED}: ')}; {unit}"
