"""How estimates moved as rows arrived."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from pdcal.plotting.axes import series_label
from pdcal.plotting.dates import period_days

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_revisions(ax: Axes, history: pd.DataFrame, periods: int, name: str | None) -> str:
    """Draw a line for each of the latest periods, and return the label of the y axis."""
    history = history.dropna(how="all").tail(periods)
    stages = history.columns
    when = period_days(stages, "end") if isinstance(stages, pd.PeriodIndex) else stages.to_numpy()
    for period, estimates in zip(history.index, history.to_numpy(), strict=True):
        text = f"{period.left:%Y-%m-%d} to {period.right:%Y-%m-%d}" if isinstance(period, pd.Interval) else str(period)
        label = text if name is None else series_label(f"{name}, {text}")
        ax.plot(when, estimates, marker="o", ms=3.5, lw=1.2, label=label)
    ax.set_xlabel("data up to")
    return "estimate"
