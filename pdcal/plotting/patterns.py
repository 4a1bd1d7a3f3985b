"""A pattern by itself: its daily weights, or its seasonal factors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdcal.plotting.axes import BLUE, GREY, finish, get_axes, series_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GROUPS_IN_LEGEND = 12


def draw_daily_weights(given: Any, weights: pd.Series[float]) -> Axes:
    (ax,) = get_axes(given, 1)
    ax.plot(weights.index.to_numpy(), weights.to_numpy(), drawstyle="steps-mid", lw=1, color=BLUE)
    ax.set_ylim(bottom=min(0, weights.min()))
    finish(ax, "Daily pattern", "weight", legend=False)
    return ax


def draw_factors(given: Any, names: Sequence[str], factors: Sequence[float]) -> Axes:
    (ax,) = get_axes(given, 1)
    ax.bar(names, factors, color=BLUE)
    ax.axhline(float(np.mean(factors)), color=GREY, lw=0.8, ls="--")
    finish(ax, "Seasonal pattern", "factor", legend=False)
    return ax


def draw_factors_by_group(given: Any, factors: pd.DataFrame) -> Axes:
    """`factors` has a row for each group, and a column for each month."""
    (ax,) = get_axes(given, 1)
    for group, own in factors.iterrows():
        ax.plot(own.index, own.to_numpy(), marker="o", ms=3, label=series_label(group))
    finish(ax, "Seasonal patterns", "factor", legend=len(factors) <= _MOST_GROUPS_IN_LEGEND)
    return ax
